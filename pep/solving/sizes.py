"""The natural size of each unknown, taken from the rows alone so that no units matter."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import cg

from pep.gram.problem import Table
from pep.gram.rows import Rows, owners
from pep.gram.space import Array, Indices, Mask

DISTANT_ROWS = 6  # for each node: enough to keep the sizes from drifting along the iterates
FAINT = 1e-13  # of the largest coefficient in a row: one that may be a rounding error
FAINT_SAY = 1e-4  # of such a term in the first fit: it decides only what no other term does
OUTLIER = 1e-8  # of the largest term in a row, in natural sizes: no units explain one so small
RIDGE = 1e-9  # rows without constants leave the overall size open, and this settles it
MANY_UNKNOWNS = 500  # from which the fit is iterative, as a dense factor costs their cube
FIT_TOL = 1e-8  # of the iterative fit: ample, since only the order of a size matters


class Sizes(NamedTuple):
    nodes: Array
    scalars: Array


class Terms(NamedTuple):
    """Term k is in `row[k]`, and is `weight[k]` times the unknowns `first[k]` and `second[k]`.

    The unknowns are the nodes, then the scalars, and last the number 1.
    """

    row: Indices
    first: Indices
    second: Indices
    weight: Array


def natural_sizes(
    table: Table, relations: sparse.csr_array, present: Mask, heed_faint: bool = False
) -> Sizes:
    """A size for each node and each scalar. Only the nodes `present` are non-zero.

    The sizes make the terms within each row alike, by least squares on their logarithms (after
    Curtis and Reid, 1972). A change of units changes them by the same factors, and so leaves the
    scaled program as it was.

    A coefficient of 1e-16 that rounding has left would call for a vector of length 1e16. So a
    faint coefficient counts only if its term is like the others in a fit that hardly heeds it.
    With `heed_faint` it counts in any case.
    """
    nodes = table.rows.nodes
    near = np.abs(table.offset) <= 1
    distant = np.random.default_rng(0).permutation(np.flatnonzero(~near))[: DISTANT_ROWS * nodes]
    rows = table.rows.take(np.append(np.flatnonzero(near), distant))
    one = nodes + rows.scalars.shape[1]  # the index that stands for the factor 1
    terms = _terms(rows, relations, one)
    live = np.append(present, np.ones(one + 1 - nodes, bool))
    kept = live[terms.first] & live[terms.second] & (terms.weight != 0)
    row = terms.row[kept]
    factors = np.array([terms.first[kept], terms.second[kept]])
    logs = np.log(np.abs(terms.weight[kept]))
    say = np.ones(len(row))
    faint = _below_largest(row, logs) < np.log(FAINT)
    if faint.any() and not heed_faint:
        rough = _fitted(row, factors, logs, np.where(faint, FAINT_SAY, 1.0), one)
        levels = logs + rough[factors].sum(axis=0)
        say[faint & (_below_largest(row, levels) < np.log(OUTLIER))] = FAINT_SAY
    found = np.exp(_fitted(row, factors, logs, say, one))
    return Sizes(found[:nodes], found[nodes:one])


def _below_largest(row: Indices, logs: Array) -> Array:
    """Each logarithm, less the largest in its row."""
    largest = np.full(row.max(initial=0) + 1, -np.inf)
    np.maximum.at(largest, row, logs)
    return logs - largest[row]


def _fitted(row: Indices, factors: Indices, logs: Array, say: Array, one: int) -> Array:
    """The logarithms z of the sizes, with z[one] = 0.

    A term has the level logs + z[factors[0]] + z[factors[1]]. This z minimises the sum of
    say·(level − the mean level of its row)², where the mean is weighted by `say` too.

    Within a row, that sum is Σ say·level² − (Σ say·level)²/Σ say. So the normal equations have the
    matrix TᵀT − MᵀM, where T maps z to each √say·level, and M to each Σ say·level/√(Σ say).
    """
    total = np.bincount(row, say)
    total[total == 0] = 1.0
    logs = logs - (np.bincount(row, say * logs) / total)[row]
    root = np.sqrt(say)
    unknowns = factors.ravel()
    where = (np.tile(row, 2), unknowns)
    shares = np.tile(say * total[row] ** -0.5, 2)
    means = sparse.csr_array((shares, where), shape=(len(total), one + 1))
    where = (np.tile(np.arange(len(row)), 2), unknowns)
    terms = sparse.csr_array((np.tile(root, 2), where), shape=(len(row), one + 1))
    normal = (terms.T @ terms - means.T @ means)[:one, :one]
    target = -((root * logs) @ terms)[:one]
    if one < MANY_UNKNOWNS:
        _, found, _ = lapack.dposv(normal.toarray() + RIDGE * np.eye(one), target)
    else:
        found, _ = cg(normal + RIDGE * sparse.eye_array(one), target, rtol=FIT_TOL)
    return np.append(found, 0.0)


def _terms(rows: Rows, relations: sparse.csr_array, one: int) -> Terms:
    """Each term of each row, and of each relation as a further row."""

    def linear(row: Indices, unknown: Indices, weight: Array) -> Terms:
        return Terms(row, unknown, np.full(len(row), one), weight)

    left, right = np.divmod(rows.products.indices, rows.nodes)
    fixed = np.flatnonzero(rows.constant)
    parts = [
        Terms(owners(rows.products), left, right, rows.products.data),
        linear(owners(rows.scalars), rows.nodes + rows.scalars.indices, rows.scalars.data),
        linear(fixed, np.full(len(fixed), one), rows.constant[fixed]),
        linear(len(rows) + owners(relations), relations.indices, relations.data),
    ]
    return Terms(
        row=np.concatenate([part.row for part in parts]),
        first=np.concatenate([part.first for part in parts]),
        second=np.concatenate([part.second for part in parts]),
        weight=np.concatenate([part.weight for part in parts]),
    )
