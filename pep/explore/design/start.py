"""Where a design begins, and which names it tunes."""

from __future__ import annotations

import inspect
import math
import time
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from pep.bounds.gradient import SCHEDULES, assign
from pep.cases.case import Case
from pep.cases.method import CONSTANTS, READINGS, Method
from pep.errors import InputError, warn
from pep.io.deadlines import OutOfTime, within
from pep.schedules.formula import LOOKALIKES
from pep.search.local.multistart import short_ascent
from pep.solving.strategy import solve

SCAN_SHARE = 0.3  # of a time limit, for choosing where parameters start


def start_of(
    outline: Case, tune: Any, params: dict[str, Any], deadline: float
) -> tuple[Case, list[str]]:
    """The case to start from, and the names to tune."""
    method = outline.method
    if isinstance(method, Method):
        usual = sorted(method.names() - {*CONSTANTS, *READINGS, *params}) or ["steps"]
    else:
        arguments = list(inspect.signature(method).parameters.values())[3:]
        defaults = {a.name: a.default for a in arguments if isinstance(a.default, float)}
        usual = list(params or defaults)
        params = {name: defaults[name] for name in defaults if name in (tune or usual)} | params
    names = (
        usual if tune is None else [tune] if isinstance(tune, str) else list(dict.fromkeys(tune))
    )
    lists = [name for name in names if name in SCHEDULES and isinstance(method, Method)]
    if not names:
        raise InputError("there is nothing to tune: give the generator's arguments as params=")
    for name in set(names) & set(LOOKALIKES) - set(params) if tune is None else ():
        warn(f"{name} is tuned as a free parameter: write {LOOKALIKES[name]} if you meant that")
    if lists and len(lists) < len(names):
        raise InputError("a schedule and a parameter cannot be tuned together: choose one kind")
    if not isinstance(method, Method) or not lists:
        known = {*params, *getattr(method, "default_params", ())}
        unknown = [name for name in names if name not in known]
        return _scanned(outline, params, unknown, deadline), names
    if method.readings(params):
        raise InputError("these steps read the oracle: give the formula a free name to tune")
    if method.default_steps is None:
        raise InputError(f"{outline.name} chooses its own steps: design another method")
    if "momentum" in lists and method.default_momentum is None:
        raise InputError(f"{outline.name} takes no momentum: tune its steps alone")
    case = outline.with_params(params)
    own = dict(zip(SCHEDULES, method.schedules(), strict=True))
    if seeds := sorted(set(params) & {name for n in lists for name in own[n].names}):
        warn(
            f"each of the {' and '.join(lists)} is tuned on its own, and the formula with "
            f"{', '.join(seeds)} only gives the start: to tune a name, give it no value "
            f"(--param {seeds[0]}), or list it in tune="
        )
    # A default schedule may be a known optimum, so only its mean is used.
    unset = [n for n in lists if getattr(method, n) is None and method.entries(case.N) == case.N]
    flat = {n: [np.mean(getattr(case, n))] * case.N for n in unset}
    return assign(case, flat), names


def _scanned(outline: Case, params: dict[str, Any], unset: list[str], deadline: float) -> Case:
    """Parameters without a starting value take the best of a few common sizes."""
    best = None
    least = math.inf
    fault = None
    now = time.monotonic()
    end_of_scan = now + SCAN_SHARE * (deadline - now)
    for size in (
        (0.5, 0.05, 5.0, 0.5 * outline.R / outline.B / (outline.L or 1.0)) if unset else (0,)
    ):
        try:
            case = outline.with_params(params | dict.fromkeys(unset, size))
            value = _in_time(case, end_of_scan) if unset else 0.0
        except InputError as error:
            fault = fault or error
            continue
        if best is None or (value is not None and value < least):
            best = case
            least = math.inf if value is None else value
    if best is None:
        raise fault or InputError("no starting value works: give one in params")
    return best


def _in_time(case: Case, deadline: float) -> float | None:
    if time.monotonic() < deadline:
        with suppress(OutOfTime):
            return within(deadline, partial(_roughly, case), grace=0.0)
    return None


def _roughly(case: Case) -> float | None:
    model = case.formulate()
    if not model.tape:
        return solve(model.problem, tol=1e-3).value
    maximum = short_ascent(case, True, math.inf, 0)
    return maximum.objective if maximum else None
