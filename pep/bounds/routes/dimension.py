"""The route for a given dimension: a local search there, under the worst case in any dimension."""

from __future__ import annotations

import time
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from pep.bounds.accuracy import TOL
from pep.bounds.route import Bounds, Ending, Means, Route
from pep.bounds.routes.bracket import SECONDS, ordered, progress_of
from pep.bounds.routes.local import Ceiling, instance_of, require_instances, searched_locally, under
from pep.errors import SolveError
from pep.io.deadlines import deadline_in
from pep.solving.solution import Interrupted

if TYPE_CHECKING:
    from pep.bounds.plan import Plan


def bounds(plan: Plan, means: Means) -> Bounds:
    """Half of the time goes to the bound in any dimension, and a quarter to its instance."""
    case = plan.method_case
    deadline = deadline_in(means.time_limit)
    half = means.time_limit and means.time_limit / 2
    tol = plan.tol if plan.has_free_norms else min(plan.tol, TOL)
    anywhere = replace(plan.in_any_dimension(), accuracy=replace(plan.accuracy, tol=tol))
    try:
        above = anywhere.route.bounds(anywhere, means._replace(time_limit=half))
    except Interrupted as stop:  # its worst case so far may need more dimensions
        stop.found = replace(stop.found, lower=None, ending=Ending.FAILED)
        raise
    with suppress(SolveError):
        instance = instance_of(anywhere, above, deadline - (half or 0.0) / 2)
        fits = len(instance.x1) <= (case.dimension or 0)
        upper = ordered(above.upper, instance.gap) if above.ending is not Ending.FAILED else None
        if fits and upper is not None and upper - instance.gap <= plan.tol * abs(upper):
            return replace(above, upper=upper, lower=instance.gap, ending=Ending.MET)
    if means.time_limit is None:
        deadline = time.monotonic() + SECONDS
    found = searched_locally(case, plan.model, means.pool, progress_of(means), deadline)
    ceiling = Ceiling(
        value=above.upper,
        meaning=f"in dimension {case.dimension} the worst case is at least lower, which a local "
        "search found, and at most value, which holds in any dimension",
        failure=f"in any dimension, {above.note}" if above.ending is Ending.FAILED else "",
        verified=above.verified,
        solver=above.solver,
    )
    return under(ceiling, found, plan.tol)


def serves(plan: Plan) -> bool:
    return plan.case.dimension is not None


ROUTE = Route(serves, bounds, is_search=True, require=require_instances)
