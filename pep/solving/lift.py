"""Extend a proof found with the optional vectors at zero to the program that has them.

Projection normals are the case in point. If the unconstrained worst case is the projected one
too, the rows of the normals need multipliers μ ≥ 0 that cancel the cross terms between each
normal and the other vectors, wherever S has no room for them. That is one small non-negative
least-squares problem for each normal. The outcome is tested like any other multipliers.
"""

from __future__ import annotations

import numpy as np

from pep.gram.problem import Table
from pep.gram.space import Array, Mask


def _costs(slack: Array, zeroed: Mask, floor: float) -> Array:
    """T such that a cross term b costs ‖bT‖² = bᵀS⁻¹b in the Schur complement."""
    values, directions = np.linalg.eigh(slack[np.ix_(~zeroed, ~zeroed)])
    return directions / np.sqrt(np.maximum(values, 0) + floor)


def lift(table: Table, coordinates: Array, multipliers: Array, zeroed: Mask, floor: float) -> Array:
    """`zeroed` marks columns of `coordinates`. No eigenvalue of S counts below `floor`."""
    from scipy.optimize import nnls

    rows = table.rows
    slack = table.slack_matrix(multipliers, coordinates)
    metric = _costs(slack, zeroed, floor)
    seen = coordinates[:, ~zeroed] @ metric

    # Take the rows made of products ⟨c·n, z⟩ with one optional vector n.
    pure = (np.count_nonzero(coordinates, axis=1) == 1) & coordinates[:, zeroed].any(axis=1)
    entries = rows.products.tocoo()
    left, right = np.divmod(entries.col, rows.nodes)
    wanted = (table.offset[entries.row] <= 0) & (pure[left] | pure[right])
    row = entries.row[wanted]
    left = left[wanted]
    right = right[wanted]
    normal = np.where(pure[left], left, right)
    other = np.where(pure[left], right, left)
    vector = np.argmax(coordinates != 0, axis=1)[normal]
    weight = entries.data[wanted] * coordinates[normal, vector] / 2

    multipliers = multipliers.copy()
    for index in np.flatnonzero(zeroed):
        terms = vector == index
        mine, firsts = np.unique(row[terms], return_index=True)
        matrix = np.add.reduceat(weight[terms, None] * seen[other[terms]], firsts).T
        scale = np.linalg.norm(matrix, axis=0)
        if not scale.any():
            continue
        scale[scale == 0] = 1.0
        target = -slack[index, ~zeroed] @ metric
        try:
            multipliers[mine] += nnls(matrix / scale, target, maxiter=30 * len(mine))[0] / scale
        except RuntimeError:  # no convergence: the test will find the proof wanting
            continue
    return multipliers


def still_needed(slack: Array, zeroed: Mask, floor: float) -> Mask:
    """The zeroed vectors for which the extended proof has no room, or all if none stands out."""
    cost = np.square(slack[:, ~zeroed] @ _costs(slack, zeroed, floor)).sum(axis=1)
    needed = zeroed & (cost > 0.5 * np.diag(slack) + 1e-3 * floor)
    return needed if needed.any() else zeroed
