"""`Method`: a generator with a schedule of steps and momentum, and its known rates."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

from pep.cases.settings import LIPSCHITZ
from pep.classes.base import ProblemClass
from pep.errors import InputError
from pep.gram.problem import Problem
from pep.schedules.formula import Formula
from pep.schedules.schedule import Schedule, Steps

if TYPE_CHECKING:
    from pep.cases.case import Case

CONSTANTS = ("B", "R", "L", "mu")
READINGS = ("gap", "norm", "sumsq")  # f(x_k) − f*, ‖g_k‖, and the sum of ‖g_i‖² over i ≤ k


class Unstated(str):
    """A default that reads as its text in a signature, and yields to the method's own."""


USUAL_START = Unstated("distance")


@dataclass(frozen=True)
class Method:
    """A method with a schedule of steps and momentum, such as those in `methods`.

    Subclass this, set `name` and `default_steps`, and write `iterates`.

    `steps` and `momentum` take a number, a sequence, a formula as text, or a function of
    (k, N). An instance is itself a generator function of (oracle, x, N).
    """

    steps: Steps | None = None
    momentum: Steps | None = None

    name: ClassVar[str] = "method"
    default_steps: ClassVar[Any] = 1.0  # None for a method that takes no steps, and no momentum
    default_momentum: ClassVar[Any] = 0.0  # None for a method that takes no momentum
    default_metric: ClassVar[str] = "last"
    default_start: ClassVar[str] = "distance"
    constants: ClassVar[tuple[str, ...]] = ()  # which of L, mu and B its class takes
    state: ClassVar[tuple[str, ...]] = ("x",)  # the points of `advance`, the iterate first
    default_params: ClassVar[dict[str, str]] = {}  # for free names, as formulas in the constants

    def __post_init__(self) -> None:
        if self.steps is not None and self.default_steps is None:
            raise InputError(f"{self.name} chooses its own steps: leave them out")
        if self.momentum is not None and self.default_momentum is None:
            raise InputError(f"{self.name} takes no momentum: leave it out")
        for what in ("steps", "momentum"):
            given = getattr(self, what)
            if given is not None and isinstance(rule := Schedule.of(what, given).rule, tuple):
                object.__setattr__(self, what, rule)

    def iterates(
        self, oracle: Any, x: Any, N: int, schedule: Iterable[tuple[float, float]]
    ) -> Iterator[Any]:
        """Yield x₂ … x_{N+1}, given the step and the momentum of each iteration."""
        points = (x,) * len(self.state)
        for step, beta in schedule:
            points = self.advance(oracle, step, beta, *points)
            yield points[0]

    def advance(self, oracle: Any, step: Any, beta: Any, *points: Any) -> tuple[Any, ...]:
        """The next `state`. A method that has this in place of `iterates` can be proved."""
        raise InputError(f"{type(self).__name__} has no `iterates`: write that generator")

    def over(self, L: float, mu: float, R: float) -> str | ProblemClass:
        """The problems that the method is meant for."""
        return LIPSCHITZ

    def closed_form(self, case: Case) -> float | None:
        """The known worst case, where one applies. No computed value ever reads it."""
        return None

    def formulate(self, N: int | None = None, **options: Any) -> Problem:
        """The Gram-matrix SDP. The options are those of `worst_case` that describe the case."""
        from pep.bounds.plan import Plan
        from pep.cases.case import Case

        plan = Plan.of(Case.of(self, N, **options))
        if plan.route.is_search or plan.case.may_search:
            raise InputError(
                "free norms, few sets, a dimension or steps that read the oracle need many SDPs, "
                "not one: use pep.worst_case"
            )
        return plan.model.problem

    def schedules(self) -> tuple[Schedule, Schedule]:
        kind = type(self)
        usual = 0.0 if kind.default_steps is None else kind.default_steps
        steps = usual if self.steps is None else self.steps
        momentum = (kind.default_momentum or 0.0) if self.momentum is None else self.momentum
        return Schedule.of("steps", steps), Schedule.of("momentum", momentum)

    def entries(self, N: int) -> int:
        """How many numbers a list has for N steps."""
        return N

    def horizon(self) -> int | None:
        """The N that a list sets, if one is given."""
        for schedule in self.schedules():
            length = schedule.length
            if length is not None:
                return next((N for N in range(length + 1) if self.entries(N) >= length), None)
        return None

    def numbers(self, N: int, constants: Mapping[str, Any]) -> Iterator[tuple[float, float]]:
        if self.default_steps is None:
            return iter(())
        steps, momentum = self.schedules()
        return zip(steps.values(N, constants), momentum.values(N, constants), strict=True)

    def names(self) -> frozenset[str]:
        """The names that the formulas use, besides k and N."""
        steps, momentum = self.schedules()
        return steps.names | momentum.names

    def readings(self, params: Mapping[str, Any]) -> list[str]:
        """The names in the formulas that stand for numbers read from the oracle."""
        return [name for name in READINGS if name in self.names() and name not in params]

    def completed(
        self, params: Mapping[str, Any], constant: Callable[[str], Any]
    ) -> dict[str, Any]:
        """With the defaults of the free names that have no value."""
        unset = [name for name in self.default_params if name in self.names() - set(params)]
        formulas = {name: Formula(self.default_params[name]) for name in unset}
        usual = {name: f(**{key: constant(key) for key in f.names}) for name, f in formulas.items()}
        return usual | dict(params)

    def adapting(
        self, oracle: Any, x: Any, N: int, numbers: Callable[[int, Any], tuple[Any, Any]]
    ) -> Iterator[Any]:
        """The iterates, where `numbers` gives the step and the momentum from k and x_k."""
        points = [x]

        def schedule() -> Iterator[tuple[Any, Any]]:
            for k in range(1, N + 1):
                if not points:
                    raise InputError(
                        f"{self.name} takes a step of its schedule before it yields the point that "
                        "the formula reads: take one step for each yield, or use fixed steps"
                    )
                yield numbers(k, points.pop())

        for point in self.iterates(oracle, x, N, schedule()):
            points[:] = [point]
            yield point

    def with_values(self, oracle: Any, x: Any, N: int, values: Mapping[str, Any]) -> Iterator[Any]:
        """The iterates, given the constants and the parameters of the formulas."""
        names = self.readings(values)
        if not names:
            return self.iterates(oracle, x, N, self.numbers(N, values))
        steps, momentum = self.schedules()
        total = 0.0

        def numbers(k: int, point: Any) -> tuple[Any, Any]:
            nonlocal total
            read = {"gap": oracle.gap(point)} if "gap" in names else {}
            if names != ["gap"]:
                read["norm"] = oracle.norm(oracle.subgradient(point))
            if "sumsq" in names:
                total = total + read["norm"] ** 2
                read["sumsq"] = total
            return steps.at(k, N, read | dict(values)), momentum.at(k, N, read | dict(values))

        return self.adapting(oracle, x, N, numbers)

    def __call__(self, oracle: Any, x: Any, N: int, **params: float) -> Iterator[Any]:
        return self._with_params(oracle, x, N, params)

    def _with_params(
        self, oracle: Any, x: Any, N: int, params: Mapping[str, float]
    ) -> Iterator[Any]:
        constants = {name: getattr(oracle, name) for name in self.names() if name in CONSTANTS}
        values = self.completed(params, partial(getattr, oracle))
        return self.with_values(oracle, x, N, constants | values)


def home_of(method: Method, L: float, mu: float, R: float, B: float) -> str | ProblemClass:
    """The method's own class. Only a method with B among its constants receives it."""
    if "B" in method.constants:
        return method.over(L, mu, R, B=B)  # type: ignore[call-arg]
    return method.over(L, mu, R)
