"""A real problem, as the steps see it. Every answer of the user's functions is checked."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import Any, NoReturn, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pep.errors import InputError, NotOffered
from pep.gram.space import Array

# A user's function gets an array, and may return anything. `Watch` checks what it returns.
Map: TypeAlias = Callable[[Any], Any]


@dataclass(frozen=True)
class Term:
    """One summand of a real problem; give what the method asks of it.

    For an operator, `gradient` is the operator and `prox(x, step)` its resolvent.
    `shifted_minimizer(d)` minimises f − ⟨d, ·⟩, and `bregman_prox(x, step)` knows its mirror map.
    """

    value: Map | None = None
    gradient: Map | None = None
    prox: Callable[[Any, float], Any] | None = None
    linear_minimizer: Map | None = None
    shifted_minimizer: Map | None = None
    bregman_prox: Callable[[Any, float], Any] | None = None


class Stationary(Exception):
    """The current iterate has a zero subgradient."""


class Watch:
    """Where a run stands, so that a message can name the step."""

    def __init__(self, start: Array) -> None:
        self.step = 1
        self.current = start

    def fail(self, cause: str) -> NoReturn:
        raise InputError(f"at step {self.step}, {cause}")

    def array(self, source: str, answer: object, shape: tuple[int, ...] | None = None) -> Array:
        """What the `source` gave, as finite numbers of this shape, or else of the start's."""
        if shape is None:
            shape = self.current.shape
        try:
            array = np.array(answer, dtype=float)
        except (TypeError, ValueError):
            self.fail(f"{source} gave a {type(answer).__name__}: return real numbers")
        if array.shape != shape and not (shape == () and array.size == 1):
            self.fail(f"{source} gave shape {array.shape}: return shape {shape}")
        if not np.isfinite(array).all():
            self.fail(f"{source} gave NaN or infinity: check it, or use smaller steps")
        return array

    def number(self, source: str, answer: object) -> float:
        return float(self.array(source, answer, ()).item())

    def call(
        self, source: str, function: Callable[..., object] | None, x: ArrayLike, *more: float
    ) -> object:
        """The user's function gets a copy of x, which it may change."""
        if function is None:
            self.fail(f"the method needs {source}: pass it to the run")
        try:
            return function(np.array(x, dtype=float), *more)
        except InputError as error:
            self.fail(str(error))

    def vector(
        self, source: str, function: Callable[..., object] | None, x: ArrayLike, *more: float
    ) -> Array:
        return self.array(source, self.call(source, function, x, *more))


@dataclass(frozen=True, eq=False)
class RealProblem:
    """A sum of `terms` with the `least` value, on the set of `project`; or `sets` to intersect.

    A zero subgradient ends the run only if this is the `whole` problem. `sums` has what is known
    of partial sums, by the `numbers` of their terms.
    """

    watch: Watch
    constants: dict[str, float]
    terms: Sequence[Term] = ()
    least: float = 0.0
    project: Map | None = None
    sets: Sequence[Map] = ()
    whole: bool = True
    on_division: Callable[[Array], None] = lambda x: None
    random: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))
    mirror: Term | None = None
    blocks: Sequence[NDArray[np.intp]] = ()
    sums: Mapping[tuple[int, ...], Term] = field(default_factory=dict)
    numbers: Sequence[int] = ()

    def restricted(self, index: object) -> Self:
        """The problem behind `oracle[index]`. One of the `sets` becomes a term with a prox."""
        places = selected(index, len(self.terms or self.sets))
        if places is None or (len(places) > 1 and not self.terms):
            self.watch.fail(f"the method asks for summand {index}: pass that many more `terms`")
        if not self.terms:
            project = self.sets[places[0]]
            term = Term(prox=lambda x, step: project(x))
            return replace(self, terms=[term], project=project, whole=False)
        numbers = self.numbers or range(len(self.terms))
        return replace(
            self,
            terms=[self.terms[k] for k in places],
            numbers=[numbers[k] for k in places],
            least=self.least if len(places) == len(self.terms) else 0.0,
            whole=False,
        )

    def mirror_map(self) -> Self:
        if self.mirror is None:
            self.watch.fail("the method needs a mirror map: pass mirror=Term(...)")
        return replace(self, terms=[self.mirror], whole=False)

    def constant(self, name: str) -> float:
        if name in self.constants:
            return self.constants[name]
        if name in ("B", "R", "L", "mu"):
            raise NotOffered(f"the method's steps use {name}: pass {name}= to the run")
        raise NotOffered(f"the oracle of this run has no {name!r}: check the kind of problem")

    def value(self, x: Array) -> float:
        watch = self.watch
        return sum(watch.number("f", watch.call("f", term.value, x)) for term in self._functions())

    def gradient(self, x: Array) -> Array:
        parts = [self.watch.vector("a subgradient", term.gradient, x) for term in self._functions()]
        return sum(parts[1:], parts[0])

    def nearest(self, number: int, x: Array) -> Array:
        return self.watch.vector(f"the projection onto set {number}", self.sets[number - 1], x)

    def only(self, step: str) -> Term:
        """The one term that answers this step: the only summand, or what `sums` has for all."""
        if len(self._functions()) == 1:
            return self.terms[0]
        key = tuple(sorted(self.numbers or range(len(self.terms))))
        if key not in self.sums:
            self.watch.fail(
                f"{step} of a sum is unknown: write oracle[i].{step}(...) for one summand, or pass "
                f"sums={{{key}: Term({step}=...)}}"
            )
        return self.sums[key]

    def _functions(self) -> Sequence[Term]:
        if not self.terms:
            self.watch.fail("the method asks for a function, and this problem has only sets")
        return self.terms


def selected(index: object, count: int) -> list[int] | None:
    """The summands that `oracle[index]` means: one, several or a slice. None if there are none."""
    given: Sequence[object]
    if isinstance(index, slice):
        given = range(count)[index]
    elif isinstance(index, list | tuple):
        given = index
    else:
        given = [index]
    numbers: set[int] = set()
    for number in given:
        if not (isinstance(number, Integral) and 0 <= int(number) < count):
            return None
        numbers.add(int(number))
    return sorted(numbers) or None
