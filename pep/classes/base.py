"""What a class of functions or operators has to state: its interpolation conditions."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any, ClassVar, TypeAlias

from pep.classes.members import Member
from pep.errors import InputError
from pep.gram.algebra import Constraint, Expression, Point, scalar_batch
from pep.gram.matrices import MatrixInequality
from pep.gram.space import Array, Indices
from pep.numbers import constant, finite

Conditions: TypeAlias = dict[str, Constraint | MatrixInequality]


@dataclass(frozen=True, eq=False)
class Samples:
    """A batch of points x, with the (sub)gradients or images g and the values f there.

    Points and values are measured from the class's `reference`, where the answer is `g0`. Without
    one they are measured from the solution, if there is one. `blocks` are those of g.
    """

    x: Point
    g: Point
    f: Expression
    g0: Any = None
    blocks: tuple[Point, ...] = ()

    def __getitem__(self, index: Indices) -> Samples:
        blocks = tuple(block[index] for block in self.blocks)
        return Samples(self.x[index], self.g[index], self.f[index], self.g0, blocks)

    def unknown(self) -> Expression:
        """An auxiliary number: the conditions need to hold for some value of it."""
        space = self.x.space
        size = self.x.size
        first = 1 + sum(str(label).startswith("u") for label in space.scalar_labels)
        new = [space.add_scalar(f"u{first + k}", 1.0) for k in range(1 if size is None else size)]
        if size is None:
            return Expression(space, linear=[(new[0], 1)])
        return scalar_batch(space, new)


@dataclass(frozen=True)
class ProblemClass:
    """Subclass this as a frozen dataclass, with the constants as fields, and write `pair`.

    `kind` is "function", "set" (values are 0 on it), "operator" (no values; x* is a zero), or
    "map" (no values; x* is a fixed point). Set `exact` to False if the conditions are necessary
    but not sufficient, and `symmetric` to True if swapping i and j gives the same rows.

    `reference` names a sample from which the others are measured: "first" (any one), "minimiser"
    (one with g = 0, also in a sum), "origin" (the point 0), or "any" (one with any answer, which is
    the solution if there is one).
    """

    kind: ClassVar[str] = "function"
    exact: ClassVar[bool] = True
    symmetric: ClassVar[bool] = False
    reference: ClassVar[str | None] = None

    def __post_init__(self) -> None:
        for entry in fields(self):
            value = getattr(self, entry.name)
            if value is not None:
                object.__setattr__(self, entry.name, self._checked(entry.name, value))

    def _checked(self, name: str, value: float) -> float:
        return finite(name, value)

    def pair(self, i: Samples, j: Samples) -> Conditions:
        """The named conditions between two samples. x* is one of the samples."""
        raise NotImplementedError

    def single(self, s: Samples, alone: bool) -> Conditions:
        """The conditions on each sample; `alone` says that this class is the only summand."""
        return {}

    def triple(self, i: Samples, j: Samples, k: Samples) -> Conditions:
        """The conditions on three samples. Of the two orders of j and k, only one is used."""
        return {}

    def combinations(self, x: Point, g: Point) -> dict[str, Constraint]:
        """Quadratic forms in each linear combination (x, g) of the differences of samples."""
        return {}

    def block_count(self) -> int:
        """Into how many blocks of coordinates the conditions split g."""
        return 0

    def curvatures(self) -> tuple[float, float] | None:
        """The range of ⟨g_i − g_j, x_i − x_j⟩/‖x_i − x_j‖², if it is bounded."""
        return None

    def slope(self) -> float | None:
        """A bound on ‖g‖, if there is one."""
        return None

    @property
    def terms(self) -> tuple[ProblemClass, ...]:
        return (self,)

    def __add__(self, other: ProblemClass) -> ProblemClass:
        if not isinstance(other, ProblemClass):
            return NotImplemented
        terms = self.terms + other.terms
        if any(term.kind == "map" for term in terms):
            raise InputError("a map with a fixed point is no summand: use LipschitzOperator(1)")
        for side, rest in ((self, other), (other, self)):
            if isinstance(side, CommonMinimizer):
                if any(term.kind not in ("set", "mirror") for term in rest.terms):
                    raise InputError("CommonMinimizer is about a whole sum: put all of it inside")
                return CommonMinimizer(Sum(terms))
        return Sum(terms)

    def __radd__(self, other: int) -> ProblemClass:
        return self if other == 0 else NotImplemented  # as `sum` begins

    def __matmul__(self, linear: ProblemClass) -> ProblemClass:
        if not isinstance(linear, ProblemClass):
            return NotImplemented
        return Composition(self, linear)


@dataclass(frozen=True)
class Standard(ProblemClass):
    """A class of this package. Its constants are positive, and μ may be 0."""

    def __post_init__(self) -> None:
        super().__post_init__()
        constants = vars(self)
        if {"mu", "L"} <= constants.keys():
            require_order(constants["mu"], constants["L"])

    def _checked(self, name: str, value: float) -> float:
        return constant(name, value, name == "mu")

    def extension(self, x: Array, g: Array, f: Array, minimised: bool) -> Member | None:
        """A member through these samples, if one is known. `minimised`: the first is least."""
        return None


@dataclass(frozen=True)
class Compound(ProblemClass):
    """A class that is made of others."""

    def __post_init__(self) -> None:
        for entry in fields(self):
            value = getattr(self, entry.name)
            if not isinstance(value, ProblemClass | tuple):
                name = type(self).__name__
                raise InputError(f"{name} got {value!r}: give a class, such as StronglyConvex(1)")


@dataclass(frozen=True, repr=False)
class Sum(Compound):
    """The summands' subgradients add up to 0 at x*; none of them need vanish there."""

    summands: tuple[ProblemClass, ...]

    @property
    def terms(self) -> tuple[ProblemClass, ...]:
        return self.summands

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.summands))


@dataclass(frozen=True, repr=False)
class CommonMinimizer(Compound):
    """A sum in which x* minimises every summand, as under interpolation in machine learning."""

    problems: ProblemClass

    @property
    def terms(self) -> tuple[ProblemClass, ...]:
        return self.problems.terms

    def __repr__(self) -> str:
        return f"CommonMinimizer({self.problems!r})"


@dataclass(frozen=True, repr=False)
class Mirror(Compound):
    """A mirror map h from a class of convex functions. In a sum it is no part of the objective."""

    function: ProblemClass
    kind = "mirror"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.function.kind != "function" or isinstance(self.function, Compound):
            raise InputError("a mirror map is one function: write Mirror(StronglyConvex(1))")

    def __repr__(self) -> str:
        return f"Mirror({self.function!r})"


@dataclass(frozen=True, repr=False)
class Composition(Compound):
    """`outer @ linear`: x ↦ f(factor·Mx), after Bousselmi, Hendrickx and Glineur (2024)."""

    outer: ProblemClass
    linear: Any
    factor: float = 1.0

    def __post_init__(self) -> None:
        if not hasattr(self.linear, "transpose"):
            raise InputError("only a linear operator can follow @: write it as f @ Linear(L)")
        if self.outer.kind != "function" or len(self.outer.terms) > 1:
            raise InputError("@ composes one function: write f @ Linear(L) + h, or use a Model")

    @property
    def _norm(self) -> float:
        return float(abs(self.factor) * self.linear.norm)

    @property
    def L(self) -> float:
        return self.outer.L * self._norm**2  # type: ignore[attr-defined, no-any-return]

    @property
    def B(self) -> float:
        return self.outer.B * self._norm  # type: ignore[attr-defined, no-any-return]

    def curvatures(self) -> tuple[float, float] | None:
        bounds = self.outer.curvatures()
        if bounds is None:
            return None
        low, high = bounds
        return min(low, 0) * self._norm**2, high * self._norm**2

    def __repr__(self) -> str:
        linear = repr(self.linear) if self.factor == 1 else f"({self.factor:g} * {self.linear!r})"
        return f"{self.outer!r} @ {linear}"


def require_order(low: float, high: float, names: str = "mu L") -> None:
    small, large = names.split()
    if low > high:
        raise InputError(f"{small} = {low:g} is above {large} = {high:g}: give {small} <= {large}")
