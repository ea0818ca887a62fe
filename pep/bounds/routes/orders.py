"""The route for greedy projections onto so few sets that some must be the farthest twice."""

from __future__ import annotations

import time
from dataclasses import replace
from typing import TYPE_CHECKING

from pep.bounds.capacity import require_room
from pep.bounds.route import Bounds, Means, Route
from pep.bounds.routes.bracket import SECONDS, branch_and_bound
from pep.search.orders import cyclic_order, search_orders

if TYPE_CHECKING:
    from pep.bounds.plan import Plan


def serves(plan: Plan) -> bool:
    return plan.case.sets is not None and plan.case.sets < plan.divisions


def require(plan: Plan) -> None:
    """A set that is visited twice adds vectors, so the nodes are larger than the plan's model."""
    case = plan.method_case
    assert case.sets is not None
    node = case.formulate(order=cyclic_order(case.sets, plan.divisions))
    require_room(case, node.problem, plan.accuracy.solver)


def bounds(plan: Plan, means: Means) -> Bounds:
    deadline = time.monotonic() + (means.time_limit or SECONDS)
    found, bracket = branch_and_bound(search_orders, plan, means, plan.accuracy.solver, deadline)
    if found.lower is None:
        return found
    return replace(found, order=[label + 1 for label in bracket.witness])


ROUTE = Route(serves, bounds, is_search=True, require=require)
