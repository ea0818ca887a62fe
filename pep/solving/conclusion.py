"""From the ends that the solvers found to the `Solution` that they support."""

from __future__ import annotations

import math
from typing import NamedTuple

from pep.gram.problem import Problem
from pep.solving.ends import Dual, Ends, Primal
from pep.solving.memory import TooLarge
from pep.solving.rays import Ray
from pep.solving.request import Request
from pep.solving.solution import Solution
from pep.solving.termination import Termination, note_on

# A verified bound on a zero is reported unless it is this many times the estimated one. The factor
# trades a proof against a bound that says more.
LOOSEST_ZERO = 1e4


class Reported(NamedTuple):
    """The two numbers to report, and the point and the multipliers that go with them."""

    lower: float | None
    upper: float | None
    verified: bool
    primal: Primal | None
    dual: Dual | None


def conclude(
    problem: Problem,
    ends: Ends,
    request: Request,
    *,
    refuted: bool,
    interrupted: bool,
    shortage: TooLarge | None,
) -> Solution:
    """The best that the ends support. If they answer the question, no mishap is held against them.

    `refuted` says that other ends have failed on the rows as they were written. `shortage` is the
    lack of memory that cut the solve short, if one did.
    """
    if isinstance(ends.ray, Ray):
        termination = Termination.UNBOUNDED
    elif ends.tight(request.tol):
        termination = Termination.TOLERANCE_MET
    elif ends.zero():
        termination = Termination.ZERO
    elif interrupted:
        termination = Termination.INTERRUPTED
    elif shortage is not None:
        termination = Termination.OUT_OF_MEMORY
    elif request.remaining <= 0:
        termination = Termination.TIME_LIMIT
    elif refuted:
        termination = Termination.REFUTED
    else:
        termination = Termination.STALLED

    reported = _reported(ends, request.tol, termination)
    return Solution(
        value=_in_users_terms(problem, reported.upper),
        lower=_in_users_terms(problem, reported.lower),
        status=termination.status,
        verified=reported.verified,
        solver=ends.solver,
        note=note_on(termination, request, ends.solver, reported.verified, shortage),
        seconds=dict(request.seconds),
        problem=problem,
        _primal=reported.primal,
        _dual=reported.dual,
        _refuted=refuted,
        _termination=termination,
    )


def _reported(ends: Ends, tol: float, termination: Termination) -> Reported:
    if isinstance(ends.ray, Ray):
        return Reported(None, None, ends.ray.verified, None, None)
    primal, dual = ends.best(tol)
    if primal is None or dual is None:
        only = primal or dual
        lower = primal.value if primal else None
        upper = dual.value if dual else None
        return Reported(lower, upper, only is not None and only.verified, primal, dual)
    if termination is Termination.ZERO:
        return _zero(ends, primal, dual)
    verified = primal.verified and dual.verified
    if termination is Termination.TOLERANCE_MET and primal.value > dual.value:
        return Reported(dual.value, primal.value, verified, primal, dual)  # estimates may cross
    return Reported(primal.value, dual.value, verified, primal, dual)


def _zero(ends: Ends, primal: Primal, dual: Dual) -> Reported:
    """The value lies between 0 and an absolute bound, which is verified if that costs little."""
    estimated = max(dual.value, -primal.value)
    attained, proved = ends.verified()
    if attained == 0 and proved <= LOOSEST_ZERO * estimated:
        return Reported(0.0, proved, True, ends.verified_primal, ends.verified_dual)
    return Reported(0.0, estimated, False, primal, dual)


def _in_users_terms(problem: Problem, end: float | None) -> float | None:
    """Where the user asks for a norm, the program maximises its square."""
    if end is None or not problem.root:
        return end
    return math.sqrt(max(end, 0.0))
