"""Whether a worst case satisfies the rows as they were written. No test here passes a NaN."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pep.gram.problem import Table
from pep.gram.rows import owners
from pep.gram.space import Array
from pep.gram.written import Replaced

# Of the terms of a row. The presolve takes two columns for dependent if they agree to 1e-11.
ROUNDING = 1e-11


@dataclass(frozen=True, eq=False)
class GramPoint:
    """The Gram matrix of the nodes, and the scalars. A node has the rounding of its `sizes`."""

    gram: Array
    scalars: Array
    sizes: Array


def obeys(relations: sparse.csr_array, nodes: Array, reach: Array) -> bool:
    """Whether each node is the sum that defines it. `reach` is the size of a node's own terms."""
    errors = np.linalg.norm(relations @ nodes, axis=1)
    return bool((errors <= ROUNDING * (abs(relations) @ reach)).all())


def excess(table: Table, gram: Array, scalars: Array) -> Array:
    """By how much each row is violated. It is negative where an inequality holds strictly."""
    values = table.rows.evaluate(gram, scalars)
    return np.where(table.equality, np.abs(values), values)


def attains(table: Table, at: GramPoint, value: float, allowed: Array) -> bool:
    """Whether the objective reaches `value`, and no row is violated by more than is `allowed`."""
    terms = table.rows.magnitude(at.sizes, np.abs(at.scalars))
    holding = excess(table, at.gram, at.scalars) <= allowed + ROUNDING * terms
    if not (holding & np.isfinite(terms)).all():
        return False
    reached = table.objective.evaluate(at.gram, at.scalars)[0]
    own = table.objective.magnitude(at.sizes, np.abs(at.scalars))[0]
    return bool(value <= reached + ROUNDING * own < np.inf)


def satisfies_replaced(
    replaced: Replaced, nodes: Array, scalars: Array, sizes: Array, level: float
) -> bool:
    """Whether the old definitions hold, and the old rows to `level` of their terms.

    A row w·⟨v_i, v_j⟩ + rest = 0 asks for ⟨v_i, v_j⟩ = −rest/w. Such vectors exist if these numbers
    make a positive semidefinite matrix.
    """
    rows = replaced.rows
    nodes = nodes[: rows.nodes]
    sizes = sizes[: rows.nodes]
    if not obeys(replaced.relations, nodes, sizes):
        return False
    values = rows.evaluate(nodes @ nodes.T, scalars)
    terms = rows.magnitude(sizes, np.abs(scalars))
    left, right = np.divmod(rows.products.indices, rows.nodes)
    entry = np.isin(left, replaced.auxiliary)
    row = owners(rows.products)[entry]
    violated = np.where(replaced.equality, np.abs(values), values)
    if not np.delete(violated <= level * terms, row).all():
        return False
    where = tuple(np.searchsorted(replaced.auxiliary, side[entry]) for side in (left, right))
    matrix = np.zeros((len(replaced.auxiliary),) * 2)
    matrix[where] = -values[row] / rows.products.data[entry]
    matrix += np.triu(matrix, 1).T
    scales = np.zeros_like(matrix)
    scales[where] = terms[row] / np.abs(rows.products.data[entry])
    lengths = np.sqrt(scales.diagonal())
    lengths[lengths == 0] = 1.0
    scaled = matrix / np.outer(lengths, lengths)
    if not np.isfinite(scaled).all():
        return False
    return bool(np.linalg.eigvalsh(scaled).min(initial=0.0) >= -level * len(scaled))
