"""The checks of what a user passes to `worst_case`, and the defaults that depend on the method."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

from pep.cases.base import BaseCase, Parameter
from pep.cases.measures import GAPS, NORMS, STARTS
from pep.cases.method import Method, home_of
from pep.cases.settings import SETTINGS, options_of
from pep.classes.base import ProblemClass
from pep.classes.constants import constants_of
from pep.errors import InputError
from pep.model.trace import Generator
from pep.numbers import constant, entries, finite

OPTIONS = "B, R, metric, start, over, projected, norms, sets, L, mu, without, dimension"


class Problems(NamedTuple):
    """The class that a question is about, and its constants as a formula sees them."""

    over: str | ProblemClass
    B: float
    L: float | None
    mu: float | None


def method_of(given: object) -> Method | Generator:
    if isinstance(given, type) and issubclass(given, Method):
        return given()
    if not callable(given):
        raise InputError(f"the method is {given!r}: give one from `methods`, or a generator")
    return given


def defaults_of(method: Method | Generator) -> Method:
    """A plain generator has the defaults of the base class."""
    return method if isinstance(method, Method) else Method()


def name_of(method: object) -> str:
    if isinstance(method, Method):
        return method.name
    function = method.func if isinstance(method, partial) else method
    return str(getattr(function, "__name__", "method"))


def problems_of(
    method: Method | Generator,
    over: str | ProblemClass | None,
    B: float,
    R: float,
    L: float | None,
    mu: float | None,
) -> Problems:
    """Without `over` they are the method's own, with L and mu if it takes those."""
    if isinstance(over, type):
        raise InputError(f"over is a class: call it, as in {over.__name__}(...)")
    _refuse_stray_constants(method, over, L, mu)
    if over is None:
        own = defaults_of(method)
        if "L" in own.constants:
            L = constant("L", 1.0 if L is None else L)
        if "mu" in own.constants:
            mu = constant("mu", mu or 0.0, True)
        over = home_of(own, L or 1.0, mu or 0.0, R, B)
    elif isinstance(over, ProblemClass):
        stated = _constants_of(over)
        L = stated.get("L")
        mu = stated["mu"]
    elif over not in SETTINGS:
        raise InputError(f"over is {over!r}: give one from pep.classes, or {_either(SETTINGS)}")
    if isinstance(over, ProblemClass):
        B = _constants_of(over).get("B", B)
    return Problems(over, B, L or None, mu)


def _constants_of(over: ProblemClass) -> dict[str, float]:
    return constants_of([(term, 1.0) for term in over.terms if term.kind != "mirror"])


def _refuse_stray_constants(
    method: Method | Generator, over: str | ProblemClass | None, L: float | None, mu: float | None
) -> None:
    """L and mu go to the method's own class. Any other class is given with its constants."""
    for name, value in (("L", L), ("mu", mu)):
        is_taken = over is None and name in defaults_of(method).constants
        if value is None or is_taken:
            continue
        fix = "leave it out"
        if over is not None or not isinstance(method, Method):
            example = "SmoothConvex(L=2)" if mu is None else "SmoothStronglyConvex(L=2, mu=1)"
            fix = f"give it in the class, as in --over '{example}' or over={example}"
        raise InputError(f"{name} does not apply to {name_of(method)} here: {fix}")


def check_options(case: BaseCase, has_stray_B: bool) -> None:
    """`has_stray_B` says that a B was given which the method does not pass to its own class."""
    _require_measure("metric", case.metric, GAPS + NORMS)
    if case.start is not None:
        _require_measure("start", case.start, STARTS)
    if case.norms not in ("constant", "any"):
        raise InputError(f"norms is {case.norms!r}: use 'constant' or 'any'")
    is_used = {
        "B": has_stray_B,
        "projected": not case.projected,
        "norms": case.norms != "constant",
        "sets": case.sets is not None,
    }
    for option, used in is_used.items():
        if used and option not in options_of(case.over):
            flag = "unconstrained" if option == "projected" else option
            raise InputError(f"the option {flag} does not apply to {case.name}: leave it out")


def _require_measure(what: str, given: object, names: tuple[str, ...]) -> None:
    if not callable(given) and given not in names:
        raise InputError(f"the {what} is {given!r}: use {_either(names)}, or a function")


def check_lists(method: Method, N: int) -> None:
    """A schedule that is a list must have the right length, and finite entries."""
    count = method.entries(N)
    for schedule in method.schedules():
        if schedule.length is None:
            continue
        if schedule.length != count and count != N:  # else the schedule has its own error
            raise InputError(
                f"the list has {schedule.length} entries, but {method.name} needs {count} for "
                f"N = {N}: give one for each subgradient at each step"
            )
        schedule.values(count, {})


def row_names(given: str | Iterable[str]) -> tuple[str, ...]:
    is_several = isinstance(given, Iterable) and not isinstance(given, str)
    names = tuple(given) if is_several else (given,)
    if not all(isinstance(name, str) for name in names):
        raise InputError(f"without is {given!r:.60}: give names of rows, as in 'convexity: x1, x2'")
    return tuple(map(str, names))


def parameter(name: str, value: object) -> Parameter:
    is_scalar_array = getattr(value, "ndim", None) == 0
    if isinstance(value, Iterable) and not isinstance(value, str) and not is_scalar_array:
        return tuple(finite(f"an entry of {name}", entry) for entry in entries(name, value))
    return finite(f"the parameter {name}", value)


def _either(names: Iterable[str]) -> str:
    *others, last = map(repr, names)
    return f"{', '.join(others)} or {last}" if others else last
