"""The parameters with the best proved linear rate."""

from __future__ import annotations

import time
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from pep.cases.case import Case
from pep.errors import InputError, PepError, SolveError
from pep.evidence.theorems.attempt import Attempt, linear_theorem, stationary
from pep.evidence.theorems.question import TRIAL_N, question_of
from pep.evidence.theorems.theorem import Theorem
from pep.explore.design.shapes import Shape
from pep.explore.design.start import start_of
from pep.explore.design.variables import Best, Variables
from pep.gram.space import Array
from pep.io.deadlines import OutOfTime, within
from pep.search.branching import Progress

PROOF_SHARE = 0.2  # of a time limit, kept for the exact proof of the best rate


def best_rate(
    method: Any,
    tune: Any,
    params: dict[str, Any],
    shape: Shape,
    report: Progress,
    deadline: float,
    options: dict[str, Any],
) -> Theorem:
    """By Nelder and Mead's method, since the rate has kinks and ends at the edge of the proofs."""
    from scipy.optimize import minimize

    now = time.monotonic()
    end_of_search = now + (1 - PROOF_SHARE) * (deadline - now)
    outline = Case.outline(method, TRIAL_N, **options)
    case, names = within(deadline, partial(start_of, outline, tune, params, deadline))
    if not all(isinstance(case.params.get(name), float) for name in names):
        raise InputError("a rate is tuned over named numbers: write the steps so, as in --steps h")
    variables = Variables.of(case, names, shape)
    best = Best(1.0, variables.first)
    stationary(case)

    def loss(point: Array) -> float:
        try:
            found = Attempt().rates(
                question_of(variables.at(variables.feasible(np.round(point, 4)))), 1e-5
            )
        except PepError:
            found = []
        rate = found[0][0] if found else 1.0 + np.abs(point).sum()
        best.solves = best.solves + 1
        if rate < best.loss:
            best.loss, best.point = rate, variables.feasible(np.round(point, 4))
        report(f"the rate {best.loss:.6g} after {best.solves} tries")
        return float(rate)

    def search() -> None:
        for size in (0.3, 0.05):
            simplex = best.point + size * np.vstack([0 * best.point, np.eye(len(best.point))])
            limits = {
                "initial_simplex": simplex,
                "xatol": size / 100,
                "fatol": 1e-3,
                "maxfev": 30 * len(simplex),
            }
            minimize(loss, best.point, method="Nelder-Mead", options=limits)

    with suppress(KeyboardInterrupt, OutOfTime):
        within(end_of_search, search, grace=0.0)
    tuned = variables.at(best.point)
    short = {
        name: float(f"{value:.6g}") if name in variables.shapes else value
        for name, value in tuned.scalar_params.items()
    }
    try:
        theorem = within(deadline, partial(linear_theorem, tuned, short))
    except OutOfTime:
        values = ", ".join(f"{name} = {short[name]}" for name in variables.shapes)
        raise OutOfTime(
            f"the time limit came before a rate was proved for the best so far, {values}: prove "
            "that on its own, or allow more time"
        ) from None
    if theorem:
        return theorem
    raise SolveError("no proof of a linear rate was found near these parameters: start elsewhere")
