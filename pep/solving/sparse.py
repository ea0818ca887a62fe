"""Multipliers with few non-zeros, from which a proof for every N is easier to guess."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pep.solving.multipliers import Multipliers
from pep.solving.request import Request
from pep.solving.solution import Solution
from pep.solving.strategy import fulfil

# These are tuned. They decide only which rows are tried, since a solve confirms the choice.
ROUNDS = 4  # of reweighting, each of which costs a solve
ROUND_TOL = 1e-7
BUDGET = 1e-3  # of the value: about what the prices of all rows may add to it
SMOOTHING = 1e-3  # of the largest share: it keeps the price of an unused row finite
THRESHOLDS = (1e-4, 1e-6, 1e-8)  # shares of the value below which rows are left out, in turn


def sparse_multipliers(solution: Solution, tol: float) -> Multipliers:
    """Reweighted ℓ₁ picks the rows; a solve on those alone confirms that they prove the value.

    A price on a multiplier in the dual is the same as slack on its row in the primal. If no
    smaller set of rows is confirmed, the plain multipliers come back.
    """
    problem = solution.problem
    table = problem.table()
    weights = solution.weights()
    sizes = solution.sizes(table.rows)
    value = solution.value or 0.0
    goal = abs(value) ** 2 if problem.root else abs(value)
    if not goal:
        goal = solution.sizes(table.objective)[0]
    # A proof is easiest to read from neighbouring points, and then from those with i < j.
    dislike = np.ones(len(sizes))
    dislike[table.offset < -1] = 2.0
    dislike[table.offset > 0] = 3.0
    for _ in range(ROUNDS):
        share = np.abs(weights) * sizes / goal
        price = BUDGET / len(share) * dislike * sizes / (share + SMOOTHING * share.max())
        price[table.equality] = 0.0
        loosened = replace(table.rows, constant=table.rows.constant - price)
        weights = fulfil(problem, Request(tol=ROUND_TOL), replace(table, rows=loosened)).weights()
    share = np.abs(weights) * sizes / goal
    for threshold in THRESHOLDS:
        fewer = table.only((share > threshold) | table.equality)
        found = fulfil(problem, Request(tol=tol / 2), fewer)
        if found.value is not None and found.value <= value + tol * abs(value):
            return found.multipliers
    return solution.multipliers
