"""Simplify a problem so that both it and its dual have an interior, where simple tests can.

| found                                              | done                                      |
|----------------------------------------------------|-------------------------------------------|
| a row says ‖v‖² ≤ 0                                | v is fixed at 0                           |
| a row's terms cancel                               | it is dropped                             |
| a scalar only ever loosens rows                    | those rows are dropped                    |
| a basis vector's square only ever loosens rows     | the same; its products become scalars     |
| a scalar acts as a combination of others           | it is fixed at 0                          |

Multipliers of the simpler program are multipliers of the problem. The reverse step for a point is
exact too, except that a vector with given products needs the other vectors to be independent.
Each step decides with a tolerance, so what it restores is tested again by `confirm`.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from enum import Enum, auto

import numpy as np
from scipy import sparse

from pep.gram.problem import Table
from pep.gram.space import Array, Indices, Mask, Space
from pep.solving.directions import (
    cross_weights,
    independent,
    one_signed,
    recession,
    sparse_solution,
    without_rounding,
)
from pep.solving.ends import FreeVector, Primal, square_weights
from pep.solving.program import Program
from pep.solving.rays import Contradiction, Direction, Ray, evened
from pep.solving.sizes import natural_sizes
from pep.solving.squares import Squares

HINTS = 100.0  # the factor by which a hint may differ from the natural size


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
        self.freed = self._lost_a_vector = False
        self.ray: Ray | Contradiction | None = None
        self.vanishing: list[Indices] = []
        self._total, self._rows = len(table.rows), np.arange(len(table.rows))
        self._undo: list[Callable[[Primal], Primal]] = []
        self._undo_directions: list[Callable[[list[Direction]], list[Direction]]] = []
        self._basis, self._own = space.basis, len(space.scalar_labels)
        coordinates, relations = space.coordinates(), space.relations()
        if absent is not None:
            coordinates[:, absent] = 0.0
        leading = space.relations(leading=True) if space.leading else relations
        self.sizes = natural_sizes(table, leading, np.asarray(coordinates.any(axis=1)), heed_faint)
        sizes, units = self.sizes
        self._lengths = sizes[space.basis]
        optional = np.array(space.optional, dtype=bool) & (absent is None)
        hints = np.array(space.scales) / self._lengths
        scalar_hint = np.median(space.scalar_scales / units) if len(units) else 1.0
        hints = np.clip(np.append(hints, scalar_hint), 1 / HINTS, HINTS)
        self.program = Program(
            table, coordinates * self._lengths, relations, units, optional, hints
        )
        if depth is not Depth.PLAIN:
            for node in space.tilts:
                self._separate_tilt(space.basis.index(node))
            while self._fix_vectors():
                pass
        self._drop_constant_rows()
        while not self.ray and self._simplify(depth):
            pass

    def _simplify(self, depth: Depth) -> bool:
        if depth is Depth.PLAIN:
            return self._drop_dependent_scalars()
        return (
            self._drop_loosened_rows(one_signed(self.program.table))
            or (depth is Depth.FULL and self._free_a_vector())
            or self._drop_dependent_scalars()
            or (self._lost_a_vector and self._drop_loosened_rows(recession(self.program)))
        )

    def restore_primal(self, primal: Primal) -> Primal:
        for undo in reversed(self._undo):
            primal = undo(primal)
        return primal

    def restore_rows(self, values: Array) -> Array:
        """A number for each row that is left, among zeros for those that were dropped."""
        restored = np.zeros(self._total)
        restored[self._rows] = values
        return restored

    def restore_ray(self, ray: Ray) -> Ray:
        """A ray of `program` has a row for each node. It follows the directions of the presolve."""
        directions = [replace(d, vectors=evened(d.vectors[self._basis])) for d in ray.directions]
        for undo in reversed(self._undo_directions):
            directions = undo(directions)
        return Ray(tuple(direction.evened() for direction in directions))

    def _improve_along(self, scalars: Array, vector: Array | None = None) -> None:
        nodes = np.zeros((self.program.table.rows.nodes, 0)) if vector is None else vector[:, None]
        self.ray = Ray((Direction(nodes, scalars),))

    def _keep_rows(self, keep: Mask) -> None:
        if not keep.all():
            self._rows = self._rows[keep]
            self.program = replace(
                self.program, table=self.program.table.take(np.flatnonzero(keep))
            )

    def _separate_tilt(self, k: int) -> None:
        """Count the gradients and values of each summand from the linear function ⟨e, x⟩.

        Otherwise gradients that converge would be tiny differences of vectors near e.
        """
        program, table, node = self.program, self.program.table, self._basis[k]
        share, count = program.coordinates[:, k] / self._lengths[k], len(program.units)
        both = table.rows.stacked(table.objective)
        squares, cross = square_weights(both, share), cross_weights(both, share)
        rest = program.coordinates * (np.arange(len(self._basis)) != k)
        used = np.flatnonzero(rest.any(axis=1) & (abs(cross).sum(axis=0) > 0))
        valued = np.diff(both.scalars.indptr) > 0
        scale = sparse.diags_array(1 / np.append(program.sizes, program.goal)[valued])
        kept, fit = independent(
            scale @ sparse.hstack([both.scalars, cross[:, used]], "csr")[valued]
        )
        distant = np.append(table.offset != 0, False) & ~valued
        if squares[valued | distant].any() or (kept >= count).any() or cross[distant][:, used].nnz:
            return
        cross = cross[:, used].multiply(~valued[:, None]).tocoo()
        old, own = both.products.tocoo(), np.flatnonzero(squares)
        others = (old.col // both.nodes != node) & (old.col % both.nodes != node)
        pairs = np.minimum(used, node) * both.nodes + np.maximum(used, node)
        terms = (
            (old.data[others], old.row[others], old.col[others]),
            (cross.data, cross.row, pairs[cross.col]),
            (squares[own], own, np.full(len(own), node * (both.nodes + 1))),
        )
        data, *where = map(np.concatenate, zip(*terms, strict=True))
        both = replace(both, products=sparse.csr_array((data, where), shape=old.shape))
        both.products.eliminate_zeros()
        rest[node, k] = self._lengths[k]
        self.program = replace(
            program,
            table=replace(table, rows=both.take(slice(-1)), objective=both.take(slice(-1, None))),
            coordinates=rest,
            relations=program.relations.multiply(np.arange(both.nodes) != node).tocsr(),
        )

        def undo(primal: Primal) -> Primal:
            nodes, points = primal.nodes(), primal.points.copy()
            vector, nodes[node], points[node] = nodes[node].copy(), 0.0, 0.0
            e, scalars = FreeVector(k, vector, share, nodes @ vector), primal.scalars.copy()
            scalars[kept] -= fit[:, count:] @ e.products[used]
            others = (other for other in primal.free if other.index != k)
            return replace(primal, points=points, scalars=scalars, free=(*others, e))

        def undo_direction(direction: Direction) -> Direction:
            left, right = direction.factors()
            products = (rest[used] / self._lengths) @ (right @ left[k])
            scalars = direction.scalars.copy()
            scalars[kept] -= fit[:, count:] @ products
            return replace(direction, scalars=scalars)

        self._undo.append(undo)
        self._undo_directions.append(lambda directions: list(map(undo_direction, directions)))

    def _fix_vectors(self) -> bool:
        program, table = self.program, self.program.table
        rows, coordinates = table.rows, program.coordinates
        bare = (rows.constant == 0) & (np.diff(rows.scalars.indptr) == 0) & (table.offset == 0)
        # A row that is negative at some random point is no sum of squares.
        pairs, left, right = rows.take(bare := np.flatnonzero(bare)).pairs()
        probes = coordinates @ np.random.default_rng(0).normal(size=(coordinates.shape[1], 32))
        values = without_rounding(pairs, probes[left] * probes[right], 1e-13)
        bare = bare[(values >= 0).all(axis=1) | ((values <= 0).all(axis=1) & table.equality[bare])]
        if not len(bare):
            return False
        squares = Squares.of(rows.products[bare], np.linalg.norm(coordinates, axis=1))
        sides = without_rounding(squares.sides, coordinates, 1e-13)
        signs = squares.signs * sides.any(axis=1)
        positive, negative = (
            np.bincount(squares.owner, signs == sign, squares.count) > 0 for sign in (1, -1)
        )
        definite = ~negative | (~positive & table.equality[bare])
        fixing = definite[squares.owner] & (signs != 0)
        sides = sides[fixing]
        if not len(sides):
            return False
        self.vanishing.append(bare[np.unique(squares.owner[fixing])])
        both, relations = np.vstack([coordinates, sides]), program.relations.tolil()
        for side in both[len(coordinates) :]:
            if side.any():
                # The largest term of v = 0 defines its basis vector by the others.
                k = int(np.argmax(np.abs(side)))
                relations[[self._basis[k]], self._basis] = side / self._lengths
                holding = np.flatnonzero(both[:, k])
                old, change = both[holding], np.outer(both[holding, k], side / side[k])
                kept = np.abs(old - change) > 1e-13 * (np.abs(old) + np.abs(change))
                both[holding] = np.where(kept, old - change, 0.0)
        coordinates = both[: len(coordinates)]
        self.program = replace(program, coordinates=coordinates, relations=relations.tocsr())
        return True

    def _drop_constant_rows(self) -> None:
        table, varying = self.program.table, self.program.varying
        violated = np.where(table.equality, table.rows.constant != 0, table.rows.constant > 0)
        impossible = violated & ~varying
        if impossible.any():
            multipliers = np.zeros(len(violated))
            row = np.argmax(impossible)
            multipliers[row] = np.sign(table.rows.constant[row])
            self.ray = Contradiction(multipliers)
        else:
            self._keep_rows(varying)

    def _drop_loosened_rows(self, direction: Array) -> bool:
        """If this change of the scalars tightens no row, drop the rows that it loosens."""
        table = self.program.table
        slopes, gain = (
            without_rounding(rows.scalars, direction, 1e-12)
            for rows in (table.rows, table.objective)
        )
        if (slopes > 0).any() or slopes[table.equality].any() or gain[0] < 0:
            return False
        if gain[0] > 0:
            self._improve_along(direction)
            return True
        if not slopes.any():
            return False
        dropped = table.rows.take(np.flatnonzero(slopes))

        def undo(primal: Primal) -> Primal:
            length = np.max(primal.evaluate(dropped) / -slopes[slopes != 0], initial=0.0)
            return replace(primal, scalars=primal.scalars + 2 * length * direction)

        first = Direction(np.zeros((len(self._basis), 0)), direction)
        self._undo.append(undo)
        self._undo_directions.append(lambda directions: [first, *directions])
        self._keep_rows(slopes == 0)
        return True

    def _free_a_vector(self) -> bool:
        program, table = self.program, self.program.table
        # The rows between neighbours rule out nearly every vector, and are quick to look at.
        pairs, left, right = table.rows.take(np.flatnonzero(np.abs(table.offset) <= 1)).pairs()
        possible, magnitudes = np.asarray(program.coordinates.any(axis=0)), abs(pairs)
        for first in range(0, len(possible), 256):
            part = program.coordinates[:, first : first + 256]
            terms = part[left] * part[right]
            tightened = pairs @ terms > 1e-12 * (magnitudes @ np.abs(terms))
            possible[first : first + 256] &= ~tightened.any(axis=0)
        for k in np.flatnonzero(possible):
            share = program.coordinates[:, k]
            weights = square_weights(table.rows, share)
            gain = square_weights(table.objective, share)[0]
            if gain >= 0 and not ((weights > 0).any() or weights[table.equality].any()):
                if gain > 0:
                    self._improve_along(np.zeros(len(program.units)), share / self._lengths[k])
                else:
                    self._free(int(k), weights)
                return True
        return False

    def _free(self, k: int, weights: Array) -> None:
        """Replace basis vector k, e, by its products with some independent nodes."""
        loosened = self.program.table.rows.take(np.flatnonzero(weights))
        self._keep_rows(weights == 0)
        self._lost_a_vector = True
        program, table = self.program, self.program.table
        share, rest = program.coordinates[:, k], program.coordinates.copy()
        rest[:, k] = 0.0
        crosses = [cross_weights(rows, share) for rows in (table.rows, table.objective)]
        used = np.unique(np.concatenate([cross.indices for cross in crosses]))
        used = used[rest[used].any(axis=1)]
        pivots, expansion = independent(rest[used].T)
        rows, objective = (
            replace(rows, scalars=sparse.hstack([rows.scalars, more], format="csr"))
            for rows, cross in zip((table.rows, table.objective), crosses, strict=True)
            for more in [sparse.csr_array(without_rounding(cross[:, used], expansion.T, 1e-13))]
        )
        old, sizes = len(program.units), np.linalg.norm(rest[used[pivots]], axis=1)
        extended = replace(table, rows=rows, objective=objective)
        units = np.append(program.units, sizes)
        self.program = replace(program, table=extended, coordinates=rest, units=units)
        self.freed, length = self.freed or len(used) > 0, self._lengths[k]

        def undo(primal: Primal) -> Primal:
            nodes, wanted = primal.nodes(), primal.scalars[old:]
            known = nodes[used[pivots]]
            if not np.abs(np.append(nodes, wanted)).max(initial=0.0) < 1e150:
                # Each freed vector must outgrow the last. The point exists, but no float holds it.
                return replace(primal, points=primal.points * np.nan, scalars=primal.scalars[:old])
            norms = np.maximum(np.linalg.norm(known, axis=1), 1e-300)
            vector = np.linalg.lstsq(known / norms[:, None], wanted / norms, rcond=1e-15)[0]
            products = nodes @ vector
            products[used] = wanted @ expansion
            e = FreeVector(k, vector * length, share / length, products * length)
            found = replace(primal, scalars=primal.scalars[:old], free=(*primal.free, e))
            # A dimension of its own keeps e independent, and is long enough for the dropped rows.
            square = np.max(found.evaluate(loosened) / -weights[weights != 0], initial=0.0)
            e = replace(
                e, vector=np.append(vector, np.sqrt(1 + 2 * square + vector @ vector)) * length
            )
            return replace(found, free=(*primal.free, e))

        own = share[self._basis] / length

        def undo_direction(direction: Direction) -> Direction:
            wanted = direction.scalars[old:]
            crosses = direction.crosses
            if wanted.any():
                partner = sparse_solution(rest[used[pivots]], wanted)
                crosses = (*crosses, (own, length * rest[self._basis] @ partner))
            return Direction(direction.vectors, direction.scalars[:old], crosses)

        first = Direction(own[:, None], np.zeros(old))
        self._undo.append(undo)
        self._undo_directions.append(lambda directions: [first, *map(undo_direction, directions)])

    def _drop_dependent_scalars(self) -> bool:
        program, table = self.program, self.program.table
        count, gain = len(program.units), table.objective.scalars.toarray()[0]
        if program.determines_scalars(np.abs(table.offset) <= 1):
            return False
        scaled = sparse.diags_array(1 / program.sizes) @ table.rows.scalars
        # Values that are known only up to a shift are best counted from the first of them.
        order = np.append(np.arange(self._own)[::-1], np.arange(self._own, count))
        kept, expansion = independent(scaled[:, order])
        kept, gain = order[kept], gain[order]
        if len(kept) == count:
            return False
        own = table.objective.scalars.toarray()[0, kept]
        missed = without_rounding(np.append(own, -1.0), np.vstack([expansion, gain]), 1e-11)
        if missed.any():
            # This scalar, less the combination that acts like it, changes only the objective.
            column = np.argmax(np.abs(missed) * program.units[order])
            direction = np.zeros(count)
            direction[kept] = expansion[:, column]
            direction[order[column]] = -1.0
            self._improve_along(np.sign(missed[column]) * direction)
            return True
        kept = np.sort(kept)
        self._own = int(np.count_nonzero(kept < self._own))
        rows, objective = (
            replace(part, scalars=part.scalars[:, kept]) for part in (table.rows, table.objective)
        )
        reduced = replace(table, rows=rows, objective=objective)
        self.program = replace(program, table=reduced, units=program.units[kept])

        def with_zeros(values: Array) -> Array:
            scalars = np.zeros(count)
            scalars[kept] = values
            return scalars

        self._undo.append(lambda primal: replace(primal, scalars=with_zeros(primal.scalars)))
        self._undo_directions.append(
            lambda directions: [replace(d, scalars=with_zeros(d.scalars)) for d in directions]
        )
        return True
