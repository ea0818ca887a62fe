"""Simplify a problem so that both it and its dual have an interior, where simple tests can.

| found                                              | done                                      |
|----------------------------------------------------|-------------------------------------------|
| summands can trade a linear function ⟨e, x⟩        | their gradients are counted from e        |
| a row says ‖v‖² ≤ 0                                | v is fixed at 0                           |
| a row's terms cancel                               | it is dropped                             |
| a scalar only ever loosens rows                    | those rows are dropped                    |
| a basis vector's square only ever loosens rows     | the same; its products become scalars     |
| a scalar acts as a combination of others           | it is fixed at 0                          |

Multipliers of the simpler program are multipliers of the problem. The way back for a point is in
`reductions`. It is exact too, except that a vector with given products needs the other vectors to
be independent. Each step decides with a tolerance, so `confirm` tests what it restores again.
"""

from __future__ import annotations

from dataclasses import replace
from enum import Enum, auto

import numpy as np
from scipy import sparse

from pep.gram.problem import Table
from pep.gram.rows import Rows
from pep.gram.space import Array, Indices, Mask, Space
from pep.solving.directions import (
    cross_weights,
    independent,
    one_signed,
    recession,
    without_rounding,
)
from pep.solving.ends import Primal, square_weights
from pep.solving.program import Program
from pep.solving.rays import Contradiction, Direction, Ray, evened
from pep.solving.reductions import (
    DroppedScalars,
    FreedVector,
    LoosenedRows,
    Reduction,
    SeparatedTilt,
)
from pep.solving.sizes import natural_sizes
from pep.solving.squares import Squares

HINTS = 100.0  # the factor by which a hint may differ from the natural size
PROBES = 32  # random points: the more, the fewer rows are diagonalised in vain
COLUMNS = 256  # basis vectors that are looked at together, which bounds the memory

# A sum counts as 0 if it is within this share of its terms. The more steps of arithmetic lie behind
# it, the more rounding is allowed for. A wrong decision costs a second attempt, not a wrong value.
CANCELLED = 1e-13  # in a coefficient or a coordinate
FLAT = 1e-12  # in the slope of a row along a direction
FITTED = 1e-11  # in what a least-squares fit leaves over


class Depth(Enum):
    """How far to simplify."""

    FULL = auto()
    KEEP_VECTORS = auto()  # no products become scalars
    PLAIN = auto()  # only what no solver can do without: no constant row, and no dependent scalar


class Presolve:
    """`program` is the simpler program. The basis vectors `absent` are fixed at 0.

    `freed` says that products have become scalars. `ray` is set if the presolve itself finds a
    direction which raises the objective and tightens no row, or a row that reads 1 ≤ 0. `vanishing`
    lists the rows that have fixed vectors at 0, group after group.
    """

    def __init__(
        self,
        space: Space,
        table: Table,
        absent: Mask | None = None,
        depth: Depth = Depth.FULL,
        heed_faint: bool = False,
    ) -> None:
        self.freed = False
        self.ray: Ray | Contradiction | None = None
        self.vanishing: list[Indices] = []
        self._lost_a_vector = False  # as `freed`, but also if the vector had no products
        self._reductions: list[Reduction] = []
        self._total = len(table.rows)
        self._rows = np.arange(len(table.rows))  # those that are left
        self._basis = space.basis
        self._own_scalars = len(space.scalar_labels)  # the scalars after these stand for products

        coordinates = space.coordinates()
        optional = np.array(space.optional, dtype=bool)
        if absent is not None:
            coordinates[:, absent] = 0.0
            optional[:] = False
        relations = space.relations()
        leading = space.relations(leading=True) if space.leading else relations
        self.sizes = natural_sizes(table, leading, np.asarray(coordinates.any(axis=1)), heed_faint)
        self._lengths = self.sizes.nodes[space.basis]
        self.program = Program(
            table=table,
            coordinates=coordinates * self._lengths,
            relations=relations,
            units=self.sizes.scalars,
            optional=optional,
            hints=self._hints(space),
        )

        if depth is not Depth.PLAIN:
            for node in space.tilts:
                self._separate_tilt(space.basis.index(node))
            while self._fix_vectors():
                pass
        self._drop_constant_rows()
        while not self.ray and self._simplify(depth):
            pass

    def restore_primal(self, primal: Primal) -> Primal:
        """A point of the problem, from one of `program`."""
        for reduction in reversed(self._reductions):
            primal = reduction.restore_primal(primal)
        return primal

    def restore_rows(self, values: Array) -> Array:
        """A number for each row that is left, among zeros for those that were dropped."""
        restored = np.zeros(self._total)
        restored[self._rows] = values
        return restored

    def restore_ray(self, ray: Ray) -> Ray:
        """A ray of `program` has a row for each node. It follows the directions of the presolve."""
        directions = [replace(d, vectors=evened(d.vectors[self._basis])) for d in ray.directions]
        for reduction in reversed(self._reductions):
            directions = reduction.restore_directions(directions)
        return Ray(tuple(direction.evened() for direction in directions))

    def _hints(self, space: Space) -> Array:
        """The sizes that the model expects, over the natural ones, as `Program` holds them."""
        units = self.sizes.scalars
        of_vectors = np.array(space.scales) / self._lengths
        of_scalars = np.median(space.scalar_scales / units) if len(units) else 1.0
        return np.clip(np.append(of_vectors, of_scalars), 1 / HINTS, HINTS)

    def _simplify(self, depth: Depth) -> bool:
        """Take the first step that applies. Like each step, it returns whether anything did."""
        if depth is Depth.PLAIN:
            return self._drop_dependent_scalars()
        if self._drop_loosened_rows(one_signed(self.program.table)):
            return True
        if depth is Depth.FULL and self._free_a_vector():
            return True
        if self._drop_dependent_scalars():
            return True
        # This takes a linear program, so it is tried only after a vector has gone.
        return self._lost_a_vector and self._drop_loosened_rows(recession(self.program))

    def _improve_along(self, scalars: Array, vector: Array | None = None) -> None:
        """Record a direction that raises the objective and tightens no row."""
        nodes = np.zeros((self.program.table.rows.nodes, 0)) if vector is None else vector[:, None]
        self.ray = Ray((Direction(nodes, scalars),))

    def _keep_rows(self, keep: Mask) -> None:
        if not keep.all():
            self._rows = self._rows[keep]
            table = self.program.table.take(np.flatnonzero(keep))
            self.program = replace(self.program, table=table)

    def _drop_rows_along(self, direction: Direction, slopes: Array) -> LoosenedRows:
        """Drop the rows that have a slope along this direction, which tightens none."""
        loosened = np.flatnonzero(slopes)
        rows = self.program.table.rows.take(loosened)
        self._keep_rows(slopes == 0)
        return LoosenedRows(rows, slopes[loosened], direction)

    def _separate_tilt(self, k: int) -> None:
        """Count the gradients and values of each summand from the linear function ⟨e, x⟩.

        Here e is basis vector k. Otherwise gradients that converge would be tiny differences of
        vectors near e. With each node written as share·e + rest, a row gets terms in ‖e‖² and in
        each ⟨e, rest⟩. In the rows with scalars, those must vanish into a shift of the scalars.
        """
        program = self.program
        table = program.table
        node = self._basis[k]
        share = program.coordinates[:, k] / self._lengths[k]
        rest = program.coordinates * (np.arange(len(self._basis)) != k)
        both = table.rows.stacked(table.objective)
        squares = square_weights(both, share)
        all_crosses = cross_weights(both, share)
        used = np.flatnonzero(rest.any(axis=1) & (abs(all_crosses).sum(axis=0) > 0))
        crosses = all_crosses[:, used]

        # Express the column of each ⟨e, rest⟩ by those of the scalars, which come first.
        count = len(program.units)
        has_scalars = np.diff(both.scalars.indptr) > 0
        scale = sparse.diags_array(1 / np.append(program.sizes, program.goal)[has_scalars])
        kept, fit = independent(scale @ sparse.hstack([both.scalars, crosses], "csr")[has_scalars])
        if (kept >= count).any() or squares[has_scalars].any():
            return
        # Nor may e stay in a row about a pair of points.
        about_a_pair = np.append(table.offset != 0, False) & ~has_scalars
        if squares[about_a_pair].any() or crosses[about_a_pair].nnz:
            return

        both = _with_terms_of(both, node, squares, used, crosses.multiply(~has_scalars[:, None]))
        rest[node, k] = self._lengths[k]
        self.program = replace(
            program,
            table=replace(table, rows=both.take(slice(-1)), objective=both.take(slice(-1, None))),
            coordinates=rest,
            relations=program.relations.multiply(np.arange(both.nodes) != node).tocsr(),
        )
        self._reductions.append(
            SeparatedTilt(
                index=k,
                node=node,
                share=share,
                used=used,
                coordinates=rest[used] / self._lengths,
                shifted=kept,
                shifts=fit[:, count:],
            )
        )

    def _fix_vectors(self) -> bool:
        """If a row says Σ ‖v‖² ≤ 0, or that such a sum is 0, fix each of its vectors v at 0."""
        table = self.program.table
        coordinates = self.program.coordinates
        candidates = self._possible_sums_of_squares()
        if not len(candidates):
            return False
        squares = Squares.of(table.rows.products[candidates], np.linalg.norm(coordinates, axis=1))
        vectors = without_rounding(squares.sides, coordinates, CANCELLED)
        signs = np.where(vectors.any(axis=1), squares.signs, 0.0)
        has_positive = np.bincount(squares.owner, signs == 1, squares.count) > 0
        has_negative = np.bincount(squares.owner, signs == -1, squares.count) > 0
        definite = ~has_negative | (~has_positive & table.equality[candidates])
        vanishes = definite[squares.owner] & (signs != 0)
        if not vanishes.any():
            return False
        self.vanishing.append(candidates[np.unique(squares.owner[vanishes])])
        self._eliminate(vectors[vanishes])
        return True

    def _possible_sums_of_squares(self) -> Indices:
        """The rows of products alone that keep their sign at some random points."""
        table = self.program.table
        coordinates = self.program.coordinates
        rows = table.rows
        no_scalars = np.diff(rows.scalars.indptr) == 0
        bare = np.flatnonzero((rows.constant == 0) & no_scalars & (table.offset == 0))
        pairs, left, right = rows.take(bare).pairs()
        probes = coordinates @ np.random.default_rng(0).normal(size=(coordinates.shape[1], PROBES))
        values = without_rounding(pairs, probes[left] * probes[right], CANCELLED)
        never_negative = (values >= 0).all(axis=1)
        never_positive = (values <= 0).all(axis=1)
        return bare[never_negative | (never_positive & table.equality[bare])]

    def _eliminate(self, vectors: Array) -> None:
        """Gaussian elimination: the largest term of each v = 0 defines its basis vector."""
        nodes = len(self.program.coordinates)
        # The later vectors are rewritten along with the nodes, so they share one matrix.
        both = np.vstack([self.program.coordinates, vectors])
        relations = self.program.relations.tolil()
        for v in both[nodes:]:
            if not v.any():  # it follows from the earlier ones
                continue
            k = int(np.argmax(np.abs(v)))
            relations[[self._basis[k]], self._basis] = v / self._lengths
            holding = np.flatnonzero(both[:, k])
            old = both[holding]
            change = np.outer(both[holding, k], v / v[k])
            remains = np.abs(old - change) > CANCELLED * (np.abs(old) + np.abs(change))
            both[holding] = np.where(remains, old - change, 0.0)
        self.program = replace(self.program, coordinates=both[:nodes], relations=relations.tocsr())

    def _drop_constant_rows(self) -> None:
        """Such a row either always holds, or is a contradiction by itself."""
        table = self.program.table
        varying = self.program.varying
        violated = np.where(table.equality, table.rows.constant != 0, table.rows.constant > 0)
        impossible = violated & ~varying
        if impossible.any():
            multipliers = np.zeros(len(violated))
            row = np.argmax(impossible)
            multipliers[row] = np.sign(table.rows.constant[row])
            self.ray = Contradiction(multipliers)
        else:
            self._keep_rows(varying)

    def _drop_loosened_rows(self, change: Array) -> bool:
        """If this change of the scalars tightens no row, drop the rows that it loosens."""
        table = self.program.table
        slopes = without_rounding(table.rows.scalars, change, FLAT)
        gain = without_rounding(table.objective.scalars, change, FLAT)[0]
        if _tightens(table, slopes) or gain < 0:
            return False
        if gain > 0:
            self._improve_along(change)
            return True
        if not slopes.any():
            return False
        direction = Direction(np.zeros((len(self._basis), 0)), change)
        self._reductions.append(self._drop_rows_along(direction, slopes))
        return True

    def _free_a_vector(self) -> bool:
        """Free the first basis vector whose square tightens no row and costs no objective."""
        program = self.program
        table = program.table
        for k in np.flatnonzero(self._possibly_free()):
            share = program.coordinates[:, k]
            slopes = square_weights(table.rows, share)
            gain = square_weights(table.objective, share)[0]
            if _tightens(table, slopes) or gain < 0:
                continue
            if gain > 0:
                self._improve_along(np.zeros(len(program.units)), share / self._lengths[k])
            else:
                self._free(int(k), slopes)
            return True
        return False

    def _possibly_free(self) -> Mask:
        """The rows between neighbours rule out nearly every vector, and are quick to look at."""
        table = self.program.table
        coordinates = self.program.coordinates
        pairs, left, right = table.rows.take(np.flatnonzero(np.abs(table.offset) <= 1)).pairs()
        magnitudes = abs(pairs)
        possible = np.asarray(coordinates.any(axis=0))
        for first in range(0, len(possible), COLUMNS):
            columns = slice(first, first + COLUMNS)
            part = coordinates[:, columns]
            terms = part[left] * part[right]
            tightened = pairs @ terms > FLAT * (magnitudes @ np.abs(terms))
            possible[columns] &= ~tightened.any(axis=0)
        return possible

    def _free(self, k: int, slopes: Array) -> None:
        """Replace basis vector k, e, by its products with some independent nodes.

        The rows have these `slopes` in ‖e‖². A long enough e satisfies all that have one, and can
        have any products with independent vectors.
        """
        length = self._lengths[k]
        share = self.program.coordinates[:, k]
        scalars = len(self.program.units)
        lengthening = Direction((share[self._basis] / length)[:, None], np.zeros(scalars))
        loosened = self._drop_rows_along(lengthening, slopes)

        program = self.program
        table = program.table
        rest = program.coordinates.copy()
        rest[:, k] = 0.0
        in_rows = cross_weights(table.rows, share)
        in_objective = cross_weights(table.objective, share)
        used = np.unique(np.concatenate([in_rows.indices, in_objective.indices]))
        used = used[rest[used].any(axis=1)]
        chosen, expansion = independent(rest[used].T)
        pivots = used[chosen]

        def with_new_scalars(rows: Rows, crosses: sparse.csr_array) -> Rows:
            new = sparse.csr_array(without_rounding(crosses[:, used], expansion.T, CANCELLED))
            return replace(rows, scalars=sparse.hstack([rows.scalars, new], format="csr"))

        extended = replace(
            table,
            rows=with_new_scalars(table.rows, in_rows),
            objective=with_new_scalars(table.objective, in_objective),
        )
        units = np.append(program.units, np.linalg.norm(rest[pivots], axis=1))
        self.program = replace(program, table=extended, coordinates=rest, units=units)
        self._lost_a_vector = True
        if len(used):
            self.freed = True
        self._reductions.append(
            FreedVector(
                index=k,
                length=length,
                share=share,
                rest=rest,
                basis=self._basis,
                used=used,
                pivots=pivots,
                expansion=expansion,
                scalars=scalars,
                loosened=loosened,
            )
        )

    def _drop_dependent_scalars(self) -> bool:
        """Fix at 0 each scalar whose column in the rows is a combination of other columns."""
        program = self.program
        table = program.table
        if program.determines_scalars(np.abs(table.offset) <= 1):
            return False
        count = len(program.units)
        scaled = sparse.diags_array(1 / program.sizes) @ table.rows.scalars
        # Values that are known only up to a shift are best counted from the first of them.
        own = self._own_scalars
        order = np.append(np.arange(own)[::-1], np.arange(own, count))
        chosen, expansion = independent(scaled[:, order])
        kept = order[chosen]
        if len(kept) == count:
            return False

        # For each scalar: the gain of the combination that acts like it, less its own gain.
        gain = table.objective.scalars.toarray()[0]
        surplus = without_rounding(
            np.append(gain[kept], -1.0), np.vstack([expansion, gain[order]]), FITTED
        )
        if surplus.any():
            # Trading the one for the other then changes only the objective.
            column = np.argmax(np.abs(surplus) * program.units[order])
            change = np.zeros(count)
            change[kept] = expansion[:, column]
            change[order[column]] = -1.0
            self._improve_along(np.sign(surplus[column]) * change)
            return True

        kept = np.sort(kept)
        self._own_scalars = int(np.count_nonzero(kept < own))
        reduced = replace(
            table,
            rows=replace(table.rows, scalars=table.rows.scalars[:, kept]),
            objective=replace(table.objective, scalars=table.objective.scalars[:, kept]),
        )
        self.program = replace(program, table=reduced, units=program.units[kept])
        self._reductions.append(DroppedScalars(count, kept))
        return True


def _tightens(table: Table, slopes: Array) -> bool:
    """Whether a direction with these slopes raises an inequality, or moves an equality."""
    return bool((slopes > 0).any() or slopes[table.equality].any())


def _with_terms_of(
    rows: Rows, node: int, squares: Array, partners: Indices, crosses: sparse.sparray
) -> Rows:
    """The rows with new terms in this node, e: `squares` of ‖e‖², and `crosses` of ⟨e, partner⟩."""
    old = rows.products.tocoo()
    others = (old.col // rows.nodes != node) & (old.col % rows.nodes != node)
    crosses = crosses.tocoo()
    pairs = np.minimum(partners, node) * rows.nodes + np.maximum(partners, node)
    squared = np.flatnonzero(squares)
    square = node * rows.nodes + node
    data = np.concatenate([old.data[others], crosses.data, squares[squared]])
    row = np.concatenate([old.row[others], crosses.row, squared])
    column = np.concatenate([old.col[others], pairs[crosses.col], np.full(len(squared), square)])
    products = sparse.csr_array((data, (row, column)), shape=old.shape)
    products.eliminate_zeros()
    return replace(rows, products=products)
