"""`Program`: what a solver receives, in units that come from the rows alone."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import cg

from pep.gram.problem import Table
from pep.gram.rows import Rows, owners
from pep.gram.space import Array, Indices, Mask
from pep.solving.definite import positive_definite

DISTANT_ROWS = 6  # for each node: enough to keep the sizes from drifting along the iterates
CANCELLED = 4e-15  # of its terms: what rounding leaves of a row that is 0
COLUMNS = 32  # basis vectors that are looked at together, which bounds the memory
TERMS = 100.0  # in a metric: up to so many of the usual size explain the size of its row
FAINT = 1e-13  # of the largest coefficient in a row: one that may be a rounding error
FAINT_SAY = 1e-4  # of such a term in the first fit: it decides only what no other term does
OUTLIER = 1e-8  # of the largest term in a row, in natural sizes: no units explain one so small


@dataclass(frozen=True, eq=False)
class Program:
    """Maximise `table.objective` over the Gram matrix of a basis, and over the scalars.

    `coordinates` gives each node in the basis, and `relations @ coordinates` is 0. The basis
    vectors have their natural size, as the scalars have `units`. `optional` marks the basis
    vectors that a worst case may well leave at zero. `hints` are the model's expected sizes, over
    the natural ones: one for each basis vector, and last one for all scalars. Only the general
    solvers start from them, and no test of an answer reads them.
    """

    table: Table
    coordinates: Array
    relations: sparse.csr_array
    units: Array
    optional: Mask
    hints: Array

    @cached_property
    def sizes(self) -> Array:
        """The natural size of each row's terms."""
        return self.table.rows.magnitude(np.linalg.norm(self.coordinates, axis=1), self.units)

    @cached_property
    def goal(self) -> float:
        """The natural size of the objective's terms, its constant aside.

        An objective t under rows t ≤ metric stands for the least of those metrics. If their terms
        are large and cancel, the unit of t does not show it.
        """
        objective = self.table.objective
        norms = np.linalg.norm(self.coordinates, axis=1)
        own = float(objective.homogeneous.magnitude(norms, self.units)[0]) or 1.0
        if objective.products.nnz or objective.scalars.nnz != 1:
            return own
        slopes = self.table.rows.scalars @ objective.scalars.toarray()[0]
        bounding = slopes > 0
        if not bounding.any():
            return own
        metrics = self.sizes[bounding] * objective.scalars.data[0] ** 2 / slopes[bounding]
        least = float(metrics.min())
        return least if least > TERMS * own else own

    @cached_property
    def varying(self) -> Mask:
        """The rows whose terms do not cancel, found by evaluating them at one random point.

        Where some vectors are far longer than others, the rounding of their terms hides the rest
        of a row. So a row that seems to cancel must do so for each unknown by itself.
        """
        random = np.random.default_rng(0)
        rows = self.table.rows.homogeneous
        points = self.coordinates @ random.normal(size=(self.coordinates.shape[1], 3))
        scalars = self.units * random.normal(size=len(self.units))
        terms = rows.magnitude(np.linalg.norm(points, axis=1), np.abs(scalars))
        varying = ~(np.abs(rows.evaluate(points @ points.T, scalars)) <= CANCELLED * terms)
        doubtful = np.flatnonzero(~varying & (terms > 0))
        if len(doubtful):
            varying[doubtful] = _has_a_slope(rows.take(doubtful), self.coordinates, random)
        return varying

    def determines_scalars(self, rows: Mask) -> bool:
        """Whether no change of the scalars leaves all these rows as they are."""
        if not len(self.units):
            return True
        index = np.flatnonzero(rows & self.varying)
        scaled = self.table.rows.scalars[index].toarray() * self.units / self.sizes[index, None]
        gram = scaled.T @ scaled
        return positive_definite(gram - 1e-10 * np.diag(gram.diagonal()))

    def without(self, vectors: Mask) -> Program:
        """The program with these basis vectors fixed at 0."""
        if not vectors.any():
            return self
        return replace(self, coordinates=self.coordinates * ~vectors)

    def cones(self) -> list[Indices]:
        """The sets of basis vectors that some row joins: each has a PSD cone of its own."""
        table = self.table
        used = np.zeros(table.rows.nodes**2, bool)
        used[table.rows.products.indices] = used[table.objective.products.indices] = True
        left, right = np.divmod(np.flatnonzero(used), table.rows.nodes)
        present = np.asarray(self.coordinates.any(axis=1))
        live = present[left] & present[right]
        return groups(self.coordinates, left[live], right[live])


def _has_a_slope(rows: Rows, coordinates: Array, random: np.random.Generator) -> Mask:
    """The rows with a derivative, at a random point, in some scalar or some basis vector.

    If node a is Σ c_ak·e_k, the derivative of ⟨a, b⟩ in e_k is c_ak·b + c_bk·a.
    """
    pairs, left, right = rows.pairs()
    probe: Array = random.normal(size=len(coordinates.T))
    values = (coordinates @ probe)[:, None]
    sizes = (np.abs(coordinates) @ np.abs(probe))[:, None]
    sloping = np.diff(rows.scalars.indptr) > 0
    for first in range(0, coordinates.shape[1], COLUMNS):
        part = coordinates[:, first : first + COLUMNS]
        slopes = pairs @ (part[left] * values[right] + part[right] * values[left])
        terms = abs(pairs) @ (abs(part[left]) * sizes[right] + abs(part[right]) * sizes[left])
        sloping |= (np.abs(slopes) > CANCELLED * terms).any(axis=1)
    return sloping


def groups(coordinates: Array, left: Indices, right: Indices) -> list[Indices]:
    """The sets of basis vectors that the pairs of nodes join. Unused vectors are in none."""
    count, size = coordinates.shape
    used = np.zeros(count, bool)
    used[left] = used[right] = True
    node, vector = np.nonzero(coordinates * used[:, None])
    edges = (np.concatenate([node, left]), np.concatenate([count + vector, right]))
    graph = sparse.csr_array((np.ones(len(edges[0])), edges), shape=(count + size,) * 2)
    label = connected_components(graph, directed=False)[1]
    return [np.flatnonzero(label[count:] == group) for group in np.unique(label[left])]


class Sizes(NamedTuple):
    nodes: Array
    scalars: Array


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
    near, nodes = np.abs(table.offset) <= 1, table.rows.nodes
    distant = np.random.default_rng(0).permutation(np.flatnonzero(~near))[: DISTANT_ROWS * nodes]
    rows = table.rows.take(np.append(np.flatnonzero(near), distant))
    one = nodes + rows.scalars.shape[1]  # the index that stands for the factor 1
    row, first, second, weight = _terms(rows, relations, one)
    live = np.append(present, np.ones(one + 1 - nodes, bool))
    kept = live[first] & live[second] & (weight != 0)
    row = row[kept]
    factors = np.array([first[kept], second[kept]])
    logs = np.log(np.abs(weight[kept]))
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
    # Rows without constants leave the overall size open, which a small ridge settles.
    if one < 500:
        found = lapack.dposv(normal.toarray() + 1e-9 * np.eye(one), target)[1]
    else:
        found = cg(normal + 1e-9 * sparse.eye_array(one), target, rtol=1e-8)[0]
    return np.append(found, 0.0)


def _terms(rows: Rows, relations: sparse.csr_array, one: int) -> tuple[np.ndarray, ...]:
    """Each term of each row and relation: its row, its two factors and its weight."""
    fixed = np.flatnonzero(rows.constant)
    parts = [
        (owners(rows.products), *np.divmod(rows.products.indices, rows.nodes), rows.products.data),
        (owners(rows.scalars), rows.nodes + rows.scalars.indices, one, rows.scalars.data),
        (fixed, one, one, rows.constant[fixed]),
        (len(rows) + owners(relations), relations.indices, one, relations.data),
    ]
    columns = zip(*(np.broadcast_arrays(*part) for part in parts), strict=True)
    return tuple(map(np.concatenate, columns))
