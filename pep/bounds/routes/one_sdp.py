"""The usual route: the model's program is the worst case."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from pep.bounds.accuracy import TOL
from pep.bounds.route import Bounds, Ending, Means, Route
from pep.solving.limited import on_time
from pep.solving.request import Request
from pep.solving.solution import Interrupted, Solution
from pep.solving.strategy import fulfil
from pep.solving.termination import Status

if TYPE_CHECKING:
    from pep.bounds.plan import Plan

ENDING: dict[Status, Ending] = {
    "tight": Ending.MET,
    "unbounded": Ending.UNBOUNDED,
    "bracket": Ending.FAILED,
}


def bounds(plan: Plan, means: Means) -> Bounds:
    tol = plan.accuracy.tol or TOL
    request = Request(plan.accuracy.solver, tol, means.time_limit, progress=means.progress)
    try:
        return _of(on_time(request, partial(fulfil, plan.model.problem, request)))
    except Interrupted as stop:  # Ctrl-C goes on to the caller, and takes the bounds so far along
        stop.found = _of(stop.found)
        raise


def _of(solution: Solution) -> Bounds:
    return Bounds(
        upper=solution.value,
        lower=solution.lower,
        ending=ENDING[solution.status],
        verified=solution.verified,
        solver=solution.solver,
        note=solution.note,
        solution=solution,
    )


ROUTE = Route(serves=lambda plan: True, bounds=bounds, is_search=False)
