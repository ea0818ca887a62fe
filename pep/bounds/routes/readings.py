"""The route for steps that read norms, products or gaps, and have no convex program.

A local search finds a bad problem. Only a formula with few steps is also bounded from above.
"""

from __future__ import annotations

import math
import time
from typing import TYPE_CHECKING

from pep.bounds.route import Bounds, Means, Route
from pep.bounds.routes import orders
from pep.bounds.routes.bracket import SECONDS, failure_of, ordered, progress_of, upper_of
from pep.bounds.routes.local import Ceiling, require_instances, searched_locally, under
from pep.errors import ModelError
from pep.search.boxes import search_boxes, whole_box
from pep.search.branching import Bracket

if TYPE_CHECKING:
    from pep.bounds.plan import Plan

FEW_STEPS = 3  # beyond these the boxes are too many to say anything
FEW_NODES = 240  # without a time limit: a few seconds of boxes


def require(plan: Plan) -> None:
    if orders.serves(plan):
        raise ModelError(
            "the search for steps that read the oracle cannot keep to a number of sets: leave sets "
            "out, or use fixed steps"
        )
    require_instances(plan)


def bounds(plan: Plan, means: Means) -> Bounds:
    case = plan.method_case
    seconds = means.time_limit or SECONDS
    deadline = time.monotonic() + seconds
    has_boxes = case.rule is not None and case.N <= FEW_STEPS
    end_of_search = deadline - seconds / 2 if has_boxes else deadline
    found = searched_locally(case, plan.model, means.pool, progress_of(means), end_of_search)
    if not has_boxes or found.witness is None or found.failure or means.pool.interrupted:
        return under(Ceiling(), found, plan.tol)
    return under(_over_boxes(plan, means, found.witness.instance.gap, deadline), found, plan.tol)


def _over_boxes(plan: Plan, means: Means, lower: float, deadline: float) -> Ceiling:
    case = plan.method_case
    bracket = Bracket(progress_of(means), lower=lower)
    nodes = math.inf if means.time_limit else FEW_NODES

    def search() -> None:
        box = whole_box(case, deadline)
        if box is not None:
            search_boxes(bracket, case, box, plan.tol, means.pool, deadline, nodes)

    failure = failure_of(search, bracket, means.pool)
    meaning = "the worst case is at least lower, and at most value"
    if ordered(upper_of(bracket), lower):
        meaning += f"; value is from branch and bound on {bracket.nodes} boxes"
    return Ceiling(upper_of(bracket), meaning, failure)


ROUTE = Route(lambda plan: plan.model.tape is not None, bounds, is_search=True, require=require)
