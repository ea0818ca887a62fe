"""`Program`: what a solver receives, in units that come from the rows alone."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pep.gram.problem import Table
from pep.gram.rows import Rows
from pep.gram.space import Array, Indices, Mask
from pep.solving.definite import positive_definite
from pep.solving.sizes import natural_sizes

__all__ = ["Program", "groups", "natural_sizes"]

CANCELLED = 4e-15  # of its terms: what rounding leaves of a row that is 0
COLUMNS = 32  # basis vectors that are looked at together, which bounds the memory
TERMS = 100.0  # in a metric: up to so many of the usual size explain the size of its row
PROBE_DIMENSION = 3  # of a random point: any will do, as rows that seem to cancel are tested again
INDEPENDENT = 1e-10  # of its own square: how much of a scalar's column the others must leave over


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
        own = float(objective.homogeneous.magnitude(norms, self.units)[0])
        if own == 0:  # a constant objective has no size of its own
            own = 1.0
        if objective.products.nnz or objective.scalars.nnz != 1:
            return own
        # The objective is c·t, and a row β·t ≤ metric bounds it by c²·metric/(β·c).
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
        points = self.coordinates @ random.normal(size=(self.coordinates.shape[1], PROBE_DIMENSION))
        scalars = self.units * random.normal(size=len(self.units))
        terms = rows.magnitude(np.linalg.norm(points, axis=1), np.abs(scalars))
        values = rows.evaluate(points @ points.T, scalars)
        cancels = np.abs(values) <= CANCELLED * terms
        varying = ~cancels
        doubtful = np.flatnonzero(cancels & (terms > 0))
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
        return positive_definite(gram - INDEPENDENT * np.diag(gram.diagonal()))

    def without(self, vectors: Mask) -> Program:
        """The program with these basis vectors fixed at 0."""
        if not vectors.any():
            return self
        return replace(self, coordinates=self.coordinates * ~vectors)

    def cones(self) -> list[Indices]:
        """The sets of basis vectors that some row joins: each has a PSD cone of its own."""
        table = self.table
        used = np.zeros(table.rows.nodes**2, bool)
        used[table.rows.products.indices] = True
        used[table.objective.products.indices] = True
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
    nodes, vectors = coordinates.shape
    used = np.zeros(nodes, bool)
    used[left] = True
    used[right] = True
    # A graph on the nodes and, after them, the basis vectors. Each node is joined to the vectors
    # that it is made of, and to its partners.
    node, vector = np.nonzero(coordinates * used[:, None])
    tails = np.concatenate([node, left])
    heads = np.concatenate([nodes + vector, right])
    order = nodes + vectors
    graph = sparse.csr_array((np.ones(len(tails)), (tails, heads)), shape=(order, order))
    _, label = connected_components(graph, directed=False)
    return [np.flatnonzero(label[nodes:] == group) for group in np.unique(label[left])]
