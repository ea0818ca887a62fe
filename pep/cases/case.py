"""`Case`: one worst-case question, checked, with its steps turned into numbers."""

from __future__ import annotations

import copy
import inspect
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from pep.cases.base import BaseCase, Parameter, Rule
from pep.cases.confirmation import confirm, keeping_symbols
from pep.cases.formulate import formulate
from pep.cases.measures import GAPS, NORMS, STARTS, Measure
from pep.cases.method import CONSTANTS, USUAL_START, Method, Unstated, home_of
from pep.cases.settings import SETTINGS, options_of
from pep.classes.base import ProblemClass
from pep.classes.constants import constants_of
from pep.errors import InputError, ModelError
from pep.model.lanczos import well_conditioned
from pep.model.lipschitz import Norms
from pep.model.model import BaseModel
from pep.model.readings import Tape
from pep.model.trace import Generator
from pep.numbers import LARGEST_N, constant, entries, finite, whole

_CATALOGUE = Path(__file__).parents[2] / "methods"


@dataclass(frozen=True, kw_only=True)
class Case(BaseCase):
    """One worst-case question, as a `Result` keeps it and `Method.closed_form` receives it.

    `steps` and `momentum` are the numbers used, and None for a plain generator or a `rule`.
    """

    method: Method | Generator
    N: int
    B: float
    R: float
    metric: Measure
    start: Measure | None
    over: str | ProblemClass
    projected: bool
    norms: str
    sets: int | None
    L: float | None
    mu: float | None
    params: dict[str, Parameter]
    steps: tuple[float, ...] | None = None
    momentum: tuple[float, ...] | None = None
    without: tuple[str, ...] = ()
    dimension: int | None = None

    @staticmethod
    def of(
        method: Any,
        N: int | None = None,
        *,
        params: Mapping[str, Any] | None = None,
        **options: Any,
    ) -> Case:
        """The options are those of `worst_case` that describe the question."""
        return Case.outline(method, N, **options).with_params(params or {})

    @staticmethod
    def outline(
        method: Any,
        N: int | None = None,
        *,
        B: float = 1.0,
        R: float = 1.0,
        metric: Measure | None = None,
        start: Measure | None = USUAL_START,
        over: str | ProblemClass | None = None,
        projected: bool = True,
        norms: str = "constant",
        sets: int | None = None,
        L: float | None = None,
        mu: float | None = None,
        without: str | Iterable[str] = (),
        dimension: int | None = None,
        **unknown: Any,
    ) -> Case:
        """A case whose steps are not worked out yet: `with_params` completes it."""
        if unknown:
            options = "B, R, metric, start, over, projected, norms, sets, L, mu, without, dimension"
            raise InputError(f"there is no option {next(iter(unknown))!r}: use {options}")
        if isinstance(over, type):
            raise InputError(f"over is a class: call it, as in {over.__name__}(...)")
        if isinstance(method, type) and issubclass(method, Method):
            method = method()
        if not callable(method):
            raise InputError(f"the method is {method!r}: give one from `methods`, or a generator")
        known = method if isinstance(method, Method) else Method()
        B, R = constant("B", B), constant("R", R)
        for name, value in (("L", L), ("mu", mu)):
            if value is not None and (name not in known.constants or over is not None):
                has_a_class = over is not None or not isinstance(method, Method)
                example = "SmoothConvex(L=2)" if mu is None else "SmoothStronglyConvex(L=2, mu=1)"
                fix = f"give it in the class, as in --over '{example}' or over={example}"
                fix = fix if has_a_class else "leave it out"
                raise InputError(f"{name} does not apply to {name_of(method)} here: {fix}")
        takes_B = over is None and "B" in known.constants
        if over is None:
            L = constant("L", 1.0 if L is None else L) if "L" in known.constants else None
            mu = constant("mu", mu or 0.0, True) if "mu" in known.constants else None
            over = home_of(known, L or 1.0, mu or 0.0, R, B)
        elif isinstance(over, ProblemClass):
            own = _constants_of(over)
            L, mu = own.get("L"), own["mu"]
        elif over not in SETTINGS:
            raise InputError(f"over is {over!r}: give one from pep.classes, or {_either(SETTINGS)}")
        if N is None and (N := known.horizon()) is None:
            raise InputError("N is missing: give the number of steps, or a list of steps")
        case = Case(
            method=method,
            N=whole("N", N, most=LARGEST_N),
            B=B,
            R=R,
            metric=known.default_metric if metric is None else metric,
            start=known.default_start if isinstance(start, Unstated) else start,
            over=over,
            projected=bool(projected),
            norms=norms,
            sets=None if sets is None else whole("the number of sets", sets, least=1),
            L=L or None,
            mu=mu,
            params={},
            without=row_names(without),
            dimension=None if dimension is None else whole("the dimension", dimension, least=1),
        )
        case._check_options(takes_B)
        if isinstance(over, ProblemClass):
            case = replace(case, B=_constants_of(over).get("B", B))
        for schedule in known.schedules():
            if schedule.length not in (None, count := known.entries(case.N)) and count != case.N:
                raise InputError(
                    f"the list has {schedule.length} entries, but {case.name} needs {count} for "
                    f"N = {case.N}: give one for each subgradient at each step"
                )
            if schedule.length is not None:
                schedule.values(count, {})
        return case

    def _check_options(self, takes_B: bool) -> None:
        for what, given, names in (
            ("metric", self.metric, GAPS + NORMS),
            ("start", "distance" if self.start is None else self.start, STARTS),
        ):
            if not callable(given) and given not in names:
                raise InputError(f"the {what} is {given!r}: use {_either(names)}, or a function")
        if self.norms not in ("constant", "any"):
            raise InputError(f"norms is {self.norms!r}: use 'constant' or 'any'")
        used = {"B": self.B != 1 and not takes_B, "projected": not self.projected}
        used |= {"norms": self.norms != "constant", "sets": self.sets is not None}
        for option in used:
            if used[option] and option not in options_of(self.over):
                option = option.replace("projected", "unconstrained")
                raise InputError(f"the option {option} does not apply to {self.name}: leave it out")

    def with_params(self, params: Mapping[str, Any]) -> Case:
        """The same case with these values of the named parameters, and its steps worked out."""
        values = {name: _parameter(name, value) for name, value in params.items()}
        method = self.method
        if not isinstance(method, Method):
            try:
                inspect.signature(method).bind(None, None, None, **values)
            except TypeError as error:
                raise InputError(
                    f"{self.name} cannot be called as (oracle, x, N, **params): {error}"
                ) from None
            return replace(self, params=values)
        for name in values:
            if name not in method.names() or name in CONSTANTS:
                raise InputError(
                    f"{name!r} is not a free name in the formulas for the steps or the momentum: "
                    "use it there, or leave it out"
                )
        constants = self.constants()
        missing = sorted(method.names() & set(CONSTANTS) - set(constants))
        if missing and self.N:
            raise InputError(
                f"a formula uses {missing[0]}, but the problems of {self.name} here have only "
                f"{' and '.join(constants)}: write a number in its place, or a parameter of "
                "another name"
            )
        values = method.completed(values, lambda name: constants.get(name, 1.0))
        if method.readings(values) and self.N:
            return replace(self, params=values, steps=None, momentum=None)
        numbers = list(method.numbers(self.N, constants | values))
        steps, momentum = (tuple(pair[side] for pair in numbers) for side in (0, 1))
        return replace(self, params=values, steps=steps, momentum=momentum)

    def constants(self) -> dict[str, float]:
        """What the names in a formula mean, which is what the oracle calls them."""
        values = {name: getattr(self, name) for name in CONSTANTS}
        return {name: value for name, value in values.items() if value is not None}

    @property
    def scalar_params(self) -> dict[str, float]:
        """Those that a formula can use. Only a generator takes a list."""
        return {name: value for name, value in self.params.items() if not isinstance(value, tuple)}

    @property
    def rule(self) -> Rule | None:
        """The steps and the momentum as they were given, if a formula reads the oracle."""
        method = self.method
        if not isinstance(method, Method) or self.steps is not None:
            return None
        steps, momentum = (schedule.stated(self.N) for schedule in method.schedules())
        return Rule(steps=steps, momentum=momentum) if method.readings(self.params) else None

    def prefix(self, n: int) -> Case:
        """The first n steps."""
        count = self.method.entries(n) if isinstance(self.method, Method) else n
        steps, momentum = (part and part[:count] for part in (self.steps, self.momentum))
        return replace(self, N=n, steps=steps, momentum=momentum)

    def as_numbers(self) -> Case:
        """The same case, without the formulas and parameters that no longer give its numbers."""
        if not isinstance(self.method, Method) or self.rule:
            return self
        try:
            again = self.with_params(self.params)
        except InputError:
            again = replace(self, steps=None, momentum=None)
        changed = [n for n in ("steps", "momentum") if getattr(again, n) != getattr(self, n)]
        lists = {n: getattr(self, n) for n in changed}
        if self.method.default_momentum is None:
            lists.pop("momentum", None)
        method = copy.copy(self.method)  # a subclass may have its own __init__
        for name, values in lists.items():
            object.__setattr__(method, name, values)
        params = {name: value for name, value in self.params.items() if name in method.names()}
        return replace(self, method=method, params=params)

    @property
    def name(self) -> str:
        """The method's name."""
        return name_of(self.method)

    @property
    def in_catalogue(self) -> bool:
        source = getattr(sys.modules.get(type(self.method).__module__), "__file__", None)
        return source is not None and Path(source).is_relative_to(_CATALOGUE)

    def confirm(self, model: BaseModel) -> str:
        if self.in_catalogue:
            return ""
        method = self.method
        runs: Generator = self.generator
        if isinstance(method, Method) and type(method).__call__ is not Method.__call__:
            own: Generator = method  # with its own `__call__`, which is what `pep.run` runs
            runs = partial(own, **self.params)
        with keeping_symbols(method):
            return confirm(self.name, runs, model)

    def closed_form(self) -> float | None:
        """The rates of the paper's settings are all for a gap, from a bound on the distance."""
        is_plain = not (self.without or self.dimension or self.rule)
        is_covered = self.is_standard or isinstance(self.over, ProblemClass)
        if is_plain and is_covered and isinstance(self.method, Method):
            return self.method.closed_form(self)
        return None

    def generator(self, oracle: Any, x: Any, N: int) -> Iterable[Any]:
        if isinstance(self.method, Method):
            if self.steps is None:
                return self.method.with_values(oracle, x, N, self.constants() | self.params)
            schedule = zip(self.steps, self.momentum or (), strict=True)
            return self.method.iterates(oracle, x, N, schedule)
        return self.method(oracle, x, N, **self.params)

    def formulate(
        self, norms: Norms | None = None, order: tuple[int, ...] = (), tape: Tape | None = None
    ) -> BaseModel:
        """One SDP: for these bounds on the norms, this order of the sets or these readings."""
        options = {name: getattr(self, name) for name in ("B", "R", "start", "metric", "projected")}
        try:
            model = formulate(
                self.generator, self.N, self.over, norms=norms, order=order, tape=tape, **options
            )
        except ValueError as error:
            if isinstance(error.__cause__, ModelError):  # NumPy hides it behind an error of its own
                raise error.__cause__ from None
            raise
        return model if model.tape else finished(model, self.without)


def _constants_of(over: ProblemClass) -> dict[str, float]:
    return constants_of([(term, 1.0) for term in over.terms if term.kind != "mirror"])


def finished(model: BaseModel, without: tuple[str, ...]) -> BaseModel:
    """With some rows left out, after which the worst case may be no real one; or ready to solve."""
    if without:
        model.problem.switch_off(without)
        model.exact = False
    else:
        model.problem = well_conditioned(model)
    return model


def listed_params(case: BaseCase) -> dict[str, Any]:
    """As JSON holds them."""
    return {k: list(v) if isinstance(v, tuple) else v for k, v in case.params.items()}


def row_names(given: Any) -> tuple[str, ...]:
    names = tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)
    if not all(isinstance(name, str) for name in names):
        raise InputError(f"without is {given!r:.60}: give names of rows, as in 'convexity: x1, x2'")
    return names


def name_of(method: Any) -> str:
    if isinstance(method, Method):
        return method.name
    return str(getattr(getattr(method, "func", method), "__name__", "method"))


def _parameter(name: str, value: Any) -> float | tuple[float, ...]:
    if isinstance(value, Iterable) and not isinstance(value, str) and getattr(value, "ndim", 1) > 0:
        return tuple(finite(f"an entry of {name}", entry) for entry in entries(name, value))
    return finite(f"the parameter {name}", value)


def _either(names: Iterable[str]) -> str:
    *others, last = map(repr, names)
    return f"{', '.join(others)} or {last}" if others else last
