"""Points that are known before any solve, tested against every row like any other."""

from __future__ import annotations

import numpy as np

from pep.gram.problem import Table
from pep.gram.space import Array, Space
from pep.solving.ends import Primal
from pep.solving.interior.iterate import ROUNDING


def origin(table: Table) -> Primal | None:
    """The point at which every unknown is 0, if it is feasible. It attains a worst case of 0."""
    constant = table.rows.constant
    if np.where(table.equality, constant != 0, constant > 0).any():
        return None
    points = np.zeros((table.rows.nodes, 1))
    scalars = np.zeros(table.rows.scalars.shape[1])
    return Primal(float(table.objective.constant[0]), True, points, scalars)


def best_example(space: Space, table: Table) -> Primal | None:
    """The best of the model's examples that is feasible, each scaled up as far as the rows allow.

    Where a quadratic is the worst case, nearly every row is active there. A solver would need them
    all to find a feasible point, though a few of them give the bound.
    """
    shape = table.rows.nodes, table.rows.scalars.shape[1]
    with np.errstate(all="ignore"):
        found = [_scaled(table, x, u) for x, u in space.examples if (len(x), len(u)) == shape]
    return max(filter(None, found), key=lambda primal: primal.value, default=None)


def _scaled(table: Table, nodes: Array, scalars: Array) -> Primal | None:
    rows = table.rows.homogeneous
    objective = table.objective.homogeneous
    gram = np.outer(nodes, nodes)
    sizes = (np.abs(nodes), np.abs(scalars))
    gain = objective.evaluate(gram, scalars)[0] - 10 * ROUNDING * objective.magnitude(*sizes)[0]
    if not gain > 0:
        return None
    values = rows.evaluate(gram, scalars) + 10 * ROUNDING * rows.magnitude(*sizes)
    square = np.min(-table.rows.constant[values > 0] / values[values > 0], initial=np.inf)
    excess = square * (1 - ROUNDING) * values + table.rows.constant
    if not (0 < square * gain < np.inf and (excess <= 0).all()) or table.equality.any():
        return None
    value = square * gain + table.objective.constant[0]
    return Primal(float(value), True, np.sqrt(square) * nodes[:, None], square * scalars)
