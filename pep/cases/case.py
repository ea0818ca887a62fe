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

from pep.cases import options
from pep.cases.base import BaseCase, Parameter, Rule
from pep.cases.confirmation import confirm, keeping_symbols
from pep.cases.formulate import formulate
from pep.cases.measures import Measure
from pep.cases.method import CONSTANTS, USUAL_START, Method, Unstated
from pep.classes.base import ProblemClass
from pep.errors import InputError, ModelError
from pep.model.lanczos import well_conditioned
from pep.model.lipschitz import Norms
from pep.model.model import BaseModel
from pep.model.readings import Tape
from pep.model.trace import Generator
from pep.numbers import LARGEST_N, constant, whole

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
        method: Method | Generator,
        N: int | None = None,
        *,
        params: Mapping[str, object] | None = None,
        **question: Any,
    ) -> Case:
        """The options are those of `worst_case` that describe the question."""
        return Case.outline(method, N, **question).with_params(params or {})

    @staticmethod
    def outline(
        method: Method | Generator,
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
        **unknown: object,
    ) -> Case:
        """A case whose steps are not worked out yet: `with_params` completes it."""
        if unknown:
            raise InputError(f"there is no option {next(iter(unknown))!r}: use {options.OPTIONS}")
        method = options.method_of(method)
        defaults = options.defaults_of(method)
        B = constant("B", B)
        R = constant("R", R)
        problems = options.problems_of(method, over, B, R, L, mu)
        if N is None:
            N = defaults.horizon()
        if N is None:
            raise InputError("N is missing: give the number of steps, or a list of steps")
        case = Case(
            method=method,
            N=whole("N", N, most=LARGEST_N),
            over=problems.over,
            B=problems.B,
            R=R,
            L=problems.L,
            mu=problems.mu,
            metric=defaults.default_metric if metric is None else metric,
            start=defaults.default_start if isinstance(start, Unstated) else start,
            projected=bool(projected),
            norms=norms,
            sets=None if sets is None else whole("the number of sets", sets, least=1),
            dimension=None if dimension is None else whole("the dimension", dimension, least=1),
            without=options.row_names(without),
            params={},
        )
        takes_B = over is None and "B" in defaults.constants
        options.check_options(case, has_stray_B=B != 1 and not takes_B)
        options.check_lists(defaults, case.N)
        return case

    def with_params(self, params: Mapping[str, object]) -> Case:
        """The same case with these values of the named parameters, and its steps worked out."""
        values = {name: options.parameter(name, value) for name, value in params.items()}
        method = self.method
        if not isinstance(method, Method):
            self._require_signature(method, values)
            return replace(self, params=values)
        self._require_names(method, values)
        constants = self.constants()
        values = method.completed(values, lambda name: constants.get(name, 1.0))
        if method.readings(values) and self.N:  # then the steps are known only in a run
            return replace(self, params=values, steps=None, momentum=None)
        numbers = list(method.numbers(self.N, constants | values))
        steps = tuple(step for step, _ in numbers)
        momentum = tuple(beta for _, beta in numbers)
        return replace(self, params=values, steps=steps, momentum=momentum)

    def _require_signature(self, method: Generator, values: Mapping[str, Parameter]) -> None:
        try:
            inspect.signature(method).bind(None, None, None, **values)
        except TypeError as error:
            raise InputError(
                f"{self.name} cannot be called as (oracle, x, N, **params): {error}"
            ) from None

    def _require_names(self, method: Method, values: Mapping[str, Parameter]) -> None:
        """Each parameter is used by a formula, and each constant of a formula exists."""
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

    def constants(self) -> dict[str, float]:
        """What the names in a formula mean, which is what the oracle calls them."""
        values = {"B": self.B, "R": self.R, "L": self.L, "mu": self.mu}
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
        steps = None if self.steps is None else self.steps[:count]
        momentum = None if self.momentum is None else self.momentum[:count]
        return replace(self, N=n, steps=steps, momentum=momentum)

    def as_numbers(self) -> Case:
        """The same case, without the formulas and parameters that no longer give its numbers."""
        if not isinstance(self.method, Method) or self.rule:
            return self
        try:
            again = self.with_params(self.params)
        except InputError:
            again = replace(self, steps=None, momentum=None)
        method = copy.copy(self.method)  # and not `replace`: a subclass may have its own __init__
        if again.steps != self.steps:
            object.__setattr__(method, "steps", self.steps)
        if again.momentum != self.momentum and method.default_momentum is not None:
            object.__setattr__(method, "momentum", self.momentum)
        params = {name: value for name, value in self.params.items() if name in method.names()}
        return replace(self, method=method, params=params)

    @property
    def name(self) -> str:
        """The method's name."""
        return options.name_of(self.method)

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
        """The method with this case's numbers. It runs on symbols, arrays and formulas alike."""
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
        try:
            model = formulate(
                self.generator,
                self.N,
                self.over,
                B=self.B,
                R=self.R,
                start=self.start,
                metric=self.metric,
                projected=self.projected,
                norms=norms,
                order=order,
                tape=tape,
            )
        except ValueError as error:
            if isinstance(error.__cause__, ModelError):  # NumPy hides it behind an error of its own
                raise error.__cause__ from None
            raise
        return model if model.tape else finished(model, self.without)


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
