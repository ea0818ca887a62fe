"""The dual (multiplier) form of a program, on some of its rows.

For rows ⟨A_r, G⟩ + a_r·u + c_r ≤ 0 and objective ⟨A₀, G⟩ + a₀·u + c₀ it reads

    minimise c₀ − Σ λ_r c_r  subject to  Σ λ_r a_r = a₀,  S = Σ λ_r A_r − A₀ ⪰ 0,  λ ≥ 0.

Any feasible λ is a guarantee, whichever rows were left out. The solver's own multipliers
are the primal G and u.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pep.gram.problem import Table
from pep.gram.rows import owners, triangle
from pep.gram.space import Array, Indices, Mask
from pep.solving.conic.backends import Answer, Conic
from pep.solving.conic.layout import Layout, lay_out
from pep.solving.conic.running_sums import RunningSums, running_sums
from pep.solving.memory import for_expansion, require_memory


@dataclass(frozen=True, eq=False)
class Frame:
    """The units of a solve: each node in a scaled basis, each scalar's size, the objective's."""

    coordinates: Array
    units: Array
    goal: float


@dataclass(frozen=True, eq=False)
class Candidate:
    """A primal and a dual point, not yet judged. `vectors` is the basis in the frame's units."""

    vectors: Array
    scalars: Array
    multipliers: Array


@dataclass(frozen=True, eq=False)
class DualForm:
    """The conic program, whose variables are the multipliers of the rows `kept`, times `norms`."""

    conic: Conic
    layout: Layout
    frame: Frame
    kept: Indices
    free: Mask
    norms: Array
    total: int
    sums: RunningSums | None

    def decode(self, answer: Answer) -> Candidate:
        multipliers = np.zeros(self.total)
        found = answer.x[: len(self.kept)]
        found = np.where(self.free, found, np.maximum(found, 0))
        multipliers[self.kept] = found * self.frame.goal / self.norms
        return Candidate(
            self.layout.vectors(answer.y[self.conic.zeros + self.conic.signs :]),
            -answer.y[: len(self.frame.units)] * self.frame.units,
            multipliers,
        )

    def encode(self, candidate: Candidate) -> Answer:
        """A warm start from a candidate in this form's frame. The cones must not be chained."""
        conic = self.conic
        cones = []
        for stage in self.layout.stages:
            rows, columns, weights = triangle(stage.size)
            vectors = candidate.vectors[stage.fresh]
            cones.append((vectors @ vectors.T)[rows, columns] * weights)
        x = candidate.multipliers[self.kept] * self.norms / self.frame.goal
        products = np.zeros(0)
        if self.sums is not None:
            sums, products = self.sums.start(x, self.layout.products @ np.concatenate(cones))
            x = np.append(x, sums)
        scalars = -candidate.scalars / self.frame.units
        y = np.concatenate([scalars, -products, np.zeros(conic.signs), *cones])
        room = (conic.c + conic.A.T @ y)[: len(self.kept)][~self.free]
        y[conic.zeros : conic.zeros + conic.signs] = np.maximum(room, 0)
        return Answer("stopped", x, y, conic.b - conic.A @ x)


def dual_form(
    table: Table, frame: Frame, keep: Mask, free: Mask, chain: int = 0
) -> DualForm | None:
    """The dual on the rows `keep`, of which those in `free` are equalities.

    None means that `chain` found no chain of cones.
    """
    kept = np.flatnonzero(keep)
    rows = table.rows.take(kept).stacked(table.objective)
    coordinates = frame.coordinates
    weights, left, right = rows.pairs()
    scalars = rows.scalars
    scalars.data *= frame.units[scalars.indices]
    norms = np.sqrt(_squared_norms(weights, coordinates, left, right) + (scalars**2).sum(axis=1))
    norms[-1] = frame.goal
    weights, scalars = (sparse.diags_array(1 / norms) @ part for part in (weights, scalars))
    sums = None if chain else running_sums(coordinates, left, right, weights)
    if sums is not None:
        coordinates = sums.coordinates
        left = sums.left
        right = sums.right
    if not chain:
        count = np.count_nonzero(coordinates, axis=1)
        require_memory(for_expansion(float(count[left] @ count[right]), len(kept)))
    layout = lay_out(coordinates, left, right, chain)
    if layout is None:
        return None

    signed = sparse.eye_array(len(kept), format="csr")[np.flatnonzero(~free[kept])]
    target = weights[[-1]].toarray()[0]
    blocks: list[list[sparse.sparray | None]] = [[scalars[:-1].T, None], [-signed, None]]
    b = [scalars[[-1]].toarray()[0], np.zeros(signed.shape[0])]
    if sums is None:
        entries = weights[:-1] @ layout.products
        entries.data[np.abs(entries.data) < 1e-14] = 0.0
        entries.eliminate_zeros()
        blocks.append([-entries.T, layout.links.T])
        b.append(-(target @ layout.products))
    else:
        blocks.insert(1, [weights[:-1].T, -sums.triangular.T])
        blocks.append([None, -layout.products.T])
        b = [b[0], target, b[1], np.zeros(layout.products.shape[1])]
    matrix = sparse.block_array(blocks, format="csc")
    c = np.append(-rows.constant[:-1] / norms[:-1], np.zeros(matrix.shape[1] - len(kept)))
    zeros = len(frame.units) + (0 if sums is None else len(left))
    sizes = tuple(stage.size for stage in layout.stages)
    conic = Conic(matrix, np.concatenate(b), c, zeros, signed.shape[0], sizes)
    return DualForm(conic, layout, frame, kept, free[kept], norms[:-1], len(keep), sums)


def _squared_norms(
    weights: sparse.csr_array, coordinates: Array, left: Indices, right: Indices
) -> Array:
    """‖A_r‖² for each row, from the inner products of the nodes' coordinates."""
    row = owners(weights)
    widths = np.diff(weights.indptr)
    first = np.repeat(np.arange(len(row)), widths[row])
    starts = np.cumsum(widths[row]) - widths[row]
    second = np.arange(len(first)) - starts[first] + weights.indptr[row[first]]
    p = weights.indices[first]
    q = weights.indices[second]
    gram = coordinates @ coordinates.T
    terms = gram[left[p], left[q]] * gram[right[p], right[q]]
    terms += gram[left[p], right[q]] * gram[right[p], left[q]]
    terms *= weights.data[first] * weights.data[second] / 2
    total, size = (np.bincount(row[first], t, len(widths)) for t in (terms, np.abs(terms)))
    return np.maximum(total, 1e-15 * size)
