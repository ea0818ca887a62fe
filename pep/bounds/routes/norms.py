"""The route for steps that divide by subgradient norms, where those may be any."""

from __future__ import annotations

import time
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from pep.bounds.route import Bounds, Means, Route
from pep.bounds.routes.bracket import branch_and_bound
from pep.bounds.routes.local import GRACE, instance_of
from pep.errors import SolveError
from pep.search.norms import search_norms

if TYPE_CHECKING:
    from pep.bounds.plan import Plan

SECONDS = 60.0  # without a time limit: beyond a few norms the bracket would never close
FEW_NORMS = 6  # up to here the SDPs are so small that a compiled solver is quicker than ours


def bounds(plan: Plan, means: Means) -> Bounds:
    deadline = time.monotonic() + (means.time_limit or SECONDS)
    solver = plan.accuracy.solver
    if solver is None and plan.divisions <= FEW_NORMS:
        solver = "CLARABEL"
    found, bracket = branch_and_bound(search_norms, plan, means, solver, deadline)
    if found.lower is None:
        return found
    lower = found.lower
    found = replace(found, worst_norms=np.exp(bracket.witness).tolist())
    if plan.model.free_norms:  # as for any rule that reads numbers, an instance reaches `lower`
        with suppress(SolveError):
            instance = instance_of(plan, found, max(deadline, time.monotonic()) + GRACE)
            return replace(found, lower=min(lower, instance.gap))
    return found


def serves(plan: Plan) -> bool:
    return plan.has_free_norms and plan.divisions > 0


ROUTE = Route(serves, bounds, is_search=True)
