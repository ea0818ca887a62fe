"""The way back from each step of the presolve, for a point and for the directions of a ray.

Multipliers need no way back: a dropped row gets the multiplier 0.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from pep.gram.rows import Rows
from pep.gram.space import Array, Indices
from pep.solving.directions import sparse_solution
from pep.solving.ends import FreeVector, Primal
from pep.solving.rays import Direction

OVERSHOOT = 2  # times the move that would just satisfy the dropped rows, so that they hold strictly
LONGEST = 1e150  # of a vector, so that its square is still a float
TINY = 1e-300  # stands for a length of 0 in a division
DEPENDENT = 1e-15  # of the largest singular value: one that only rounding keeps from 0


class Reduction(Protocol):
    """One step of the presolve. It maps what holds after the step to what holds before it."""

    def restore_primal(self, primal: Primal) -> Primal: ...

    def restore_directions(self, directions: list[Direction]) -> list[Direction]: ...


@dataclass(frozen=True, eq=False)
class DroppedScalars:
    """Of `count` scalars, all but those `kept` were fixed at 0."""

    count: int
    kept: Indices

    def restore_primal(self, primal: Primal) -> Primal:
        return replace(primal, scalars=self._with_zeros(primal.scalars))

    def restore_directions(self, directions: list[Direction]) -> list[Direction]:
        return [replace(d, scalars=self._with_zeros(d.scalars)) for d in directions]

    def _with_zeros(self, values: Array) -> Array:
        scalars = np.zeros(self.count)
        scalars[self.kept] = values
        return scalars


@dataclass(frozen=True, eq=False)
class LoosenedRows:
    """Rows that were dropped, since one `direction` lowers them at these `slopes` and no other."""

    rows: Rows
    slopes: Array
    direction: Direction

    def length(self, primal: Primal) -> float:
        """How far to go along the direction from this point, for all the rows to hold."""
        return OVERSHOOT * np.max(primal.evaluate(self.rows) / -self.slopes, initial=0.0)

    def restore_primal(self, primal: Primal) -> Primal:
        """For a direction in the scalars. One in a vector is restored by `FreedVector`."""
        scalars = primal.scalars + self.length(primal) * self.direction.scalars
        return replace(primal, scalars=scalars)

    def restore_directions(self, directions: list[Direction]) -> list[Direction]:
        return [self.direction, *directions]


@dataclass(frozen=True, eq=False)
class SeparatedTilt:
    """Basis vector `index`, e, was taken out of the nodes, of which node a held `share[a]`·e.

    Only its own `node` still holds it. Its products with the nodes `used`, which have these
    `coordinates`, went into the scalars `shifted`: each grew by its row of `shifts` times them.
    """

    index: int
    node: int
    share: Array
    used: Indices
    coordinates: Array
    shifted: Indices
    shifts: Array

    def restore_primal(self, primal: Primal) -> Primal:
        nodes = primal.nodes()
        vector = nodes[self.node].copy()
        nodes[self.node] = 0.0
        e = FreeVector(self.index, vector, self.share, nodes @ vector)
        points = primal.points.copy()
        points[self.node] = 0.0
        scalars = self._unshifted(primal.scalars, e.products[self.used])
        others = [other for other in primal.free if other.index != self.index]
        return replace(primal, points=points, scalars=scalars, free=(*others, e))

    def restore_directions(self, directions: list[Direction]) -> list[Direction]:
        restored = []
        for direction in directions:
            left, right = direction.factors()
            products = self.coordinates @ (right @ left[self.index])
            scalars = self._unshifted(direction.scalars, products)
            restored.append(replace(direction, scalars=scalars))
        return restored

    def _unshifted(self, scalars: Array, products: Array) -> Array:
        scalars = scalars.copy()
        scalars[self.shifted] -= self.shifts @ products
        return scalars


@dataclass(frozen=True, eq=False)
class FreedVector:
    """Basis vector `index`, e, was replaced by new scalars: its products with the nodes `pivots`.

    Here e is in units of its natural `length`. Node a held `share[a]`·e, and has the coordinates
    `rest[a]` without it. The products with all nodes `used` are the new scalars times `expansion`.
    The rows that held ‖e‖² are `loosened` by it. `basis` lists the nodes of the basis vectors, and
    there were `scalars` scalars before.
    """

    index: int
    length: float
    share: Array
    rest: Array
    basis: list[int]
    used: Indices
    pivots: Indices
    expansion: Array
    scalars: int
    loosened: LoosenedRows

    def restore_primal(self, primal: Primal) -> Primal:
        """Find a vector e that has these products, and is long enough for the dropped rows."""
        nodes = primal.nodes()
        wanted = primal.scalars[self.scalars :]
        primal = replace(primal, scalars=primal.scalars[: self.scalars])
        if not np.abs(np.append(nodes, wanted)).max(initial=0.0) < LONGEST:
            # Each freed vector must outgrow the last. The point exists, but no float holds it.
            return replace(primal, points=primal.points * np.nan)
        known = nodes[self.pivots]
        norms = np.maximum(np.linalg.norm(known, axis=1), TINY)
        vector, *_ = np.linalg.lstsq(known / norms[:, None], wanted / norms, rcond=DEPENDENT)
        products = nodes @ vector
        products[self.used] = wanted @ self.expansion
        length = self.length
        e = FreeVector(self.index, vector * length, self.share / length, products * length)
        # A dimension of its own keeps e independent, and adds to ‖e‖² without changing a product.
        square = self.loosened.length(replace(primal, free=(*primal.free, e)))
        own = np.sqrt(1 + square + vector @ vector)
        e = replace(e, vector=np.append(vector, own) * length)
        return replace(primal, free=(*primal.free, e))

    def restore_directions(self, directions: list[Direction]) -> list[Direction]:
        return self.loosened.restore_directions([self._with_cross(d) for d in directions])

    def _with_cross(self, direction: Direction) -> Direction:
        """A change of the new scalars is one of the product of e with some partner."""
        wanted = direction.scalars[self.scalars :]
        crosses = direction.crosses
        if wanted.any():
            partner = sparse_solution(self.rest[self.pivots], wanted)
            e = self.share[self.basis] / self.length
            crosses = (*crosses, (e, self.length * self.rest[self.basis] @ partner))
        return Direction(direction.vectors, direction.scalars[: self.scalars], crosses)
