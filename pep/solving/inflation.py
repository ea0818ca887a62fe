"""Keep a long vector, on which the objective does not depend, from excusing a violated row."""

from __future__ import annotations

import numpy as np

from pep.gram.problem import Table
from pep.gram.space import Array

NEGLIGIBLE = 1e-4  # of the mean share of a node in the Lagrangian
INFLATED = 30.0  # the ratio of all terms of a row to those that matter


def hidden_violation(
    table: Table,
    multipliers: Array,
    norms: Array,
    scalars: Array,
    excess: Array,
    doubt: float = 0.0,
) -> Array:
    """For each row whose terms are inflated, its `excess` relative to the terms that matter.

    A node matters if the objective, or the weighted sum of the rows, depends on it by more than
    the `doubt` in that sum. No scalar does.
    """
    weighted = np.flatnonzero(multipliers)
    violated = np.flatnonzero(excess > 0)
    pairs, left, right = table.rows.take(weighted).stacked(table.objective).pairs()
    weights = np.abs(multipliers[weighted] @ pairs[:-1]) + np.abs(pairs[-1:].toarray()[0])
    terms = np.tile(weights * norms[left] * norms[right], 2)
    shares = np.bincount(np.append(left, right), terms, len(norms))
    least = NEGLIGIBLE * (shares.sum() + abs(multipliers @ table.rows.constant)) / len(norms)
    rows = table.rows.take(violated)
    found = np.zeros(len(excess))
    real = INFLATED * rows.magnitude(norms * (shares > max(least, doubt)), 0 * scalars)
    inflated = (real > 0) & (real < rows.magnitude(norms, np.abs(scalars)))
    found[violated[inflated]] = excess[violated[inflated]] / real[inflated]
    return found
