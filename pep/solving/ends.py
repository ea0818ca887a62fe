"""The two ends of a value, with the point and the multipliers that bear them out."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pep.gram.rows import Rows
from pep.gram.space import Array
from pep.solving.rays import Contradiction, Ray
from pep.solving.request import Request

INTERIOR_POINT = "interior point"  # the name of our own solver


@dataclass(frozen=True, eq=False)
class FreeVector:
    """A basis vector e whose norm no row bounds, kept apart because it may be very long.

    Node a holds `share[a]`·e, and the rest of it has the inner product `products[a]` with e.
    """

    index: int
    vector: Array
    share: Array
    products: Array


@dataclass(frozen=True, eq=False)
class Primal:
    """A worst case that reaches `value`: the nodes, a row each, and the scalars.

    If it is `verified`, it satisfies every row. `points` leaves out the `free` vectors.
    """

    value: float
    verified: bool
    points: Array
    scalars: Array
    free: tuple[FreeVector, ...] = ()

    def nodes(self) -> Array:
        width = max([self.points.shape[1], *(len(e.vector) for e in self.free)])
        nodes = np.pad(self.points, ((0, 0), (0, width - self.points.shape[1])))
        for e in self.free:
            nodes[:, : len(e.vector)] += np.outer(e.share, e.vector)
        return nodes

    def evaluate(self, rows: Rows) -> Array:
        gram = self.points @ self.points.T
        for e in self.free:
            gram += np.outer(e.share, e.products) + np.outer(e.products, e.share)
        squares = (square_weights(rows, e.share) * (e.vector @ e.vector) for e in self.free)
        return sum(squares, rows.evaluate(gram, self.scalars))


def square_weights(rows: Rows, share: Array) -> Array:
    """The weight of ‖e‖² in each row, if node a holds `share[a]`·e. Rounding counts as 0."""
    weights = rows.products @ np.outer(share, share).ravel()
    terms = rows.magnitude(np.abs(share), np.zeros(rows.scalars.shape[1])) - np.abs(rows.constant)
    return np.where(np.abs(weights) > 1e-13 * terms, weights, 0.0)


@dataclass(frozen=True, eq=False)
class Dual:
    """Multipliers that bound the problem by `value`. If `verified`, they are feasible."""

    value: float
    verified: bool
    multipliers: Array


class Ends:
    """The best that the solvers have found so far. It is valid at every moment."""

    def __init__(self) -> None:
        self.primals: dict[bool, Primal] = {}  # the best verified one, and the latest estimate
        self.duals: dict[bool, Dual] = {}
        self.interior = False  # whether some point satisfied every inequality strictly
        self.exhausted = False  # whether the ends came as close to 0 as rounding lets them
        self.ray: Ray | Contradiction | None = None
        self.solver = "none"

    def absorb(
        self,
        other: Ends,
        primal_of: Callable[[Primal], Primal | None] | None,
        dual_of: Callable[[Dual], Dual | None] | None,
    ) -> None:
        """Take over the ends of a related program, on each side that has a way to carry over.

        An end that comes out as None is left behind, and so is the other program's ray.
        """
        if primal_of is not None:
            for primal in filter(None, map(primal_of, other.primals.values())):
                self.offer(primal)
            self.interior |= other.interior
        if dual_of is not None:
            for dual in filter(None, map(dual_of, other.duals.values())):
                self.offer(dual)
            self.exhausted |= other.exhausted
        self.solver = other.solver

    def offer(self, end: Primal | Dual, if_better: bool = False) -> None:
        """A verified end replaces a worse one. An estimate replaces any, unless `if_better`."""
        if not math.isfinite(end.value):
            return
        kept: dict[bool, Any] = self.primals if isinstance(end, Primal) else self.duals
        sign = 1 if isinstance(end, Primal) else -1
        earlier = kept.get(end.verified)
        if not (earlier and (end.verified or if_better)) or sign * (end.value - earlier.value) > 0:
            kept[end.verified] = end

    def retract(self, low: float, high: float) -> None:
        """Forget an estimate that these later, rougher ends contradict."""
        if False in self.primals and self.primals[False].value > high:
            del self.primals[False]
        if False in self.duals and self.duals[False].value < low:
            del self.duals[False]

    def verified(self) -> tuple[float, float]:
        primal, dual = self.primals.get(True), self.duals.get(True)
        return primal.value if primal else -math.inf, dual.value if dual else math.inf

    def best(self, tol: float) -> tuple[Primal | None, Dual | None]:
        """Verified ends if they meet `tol`; else with as few estimates as make a closer pair."""
        low, high = self.verified()
        # An estimate that contradicts a verified end is wrong.
        primals = [self.primals[v] for v in (True, False) if v in self.primals]
        primals = [p for p in primals if p.verified or p.value <= high]
        duals = [self.duals[v] for v in (True, False) if v in self.duals]
        duals = [d for d in duals if d.verified or d.value >= low]
        for primal in primals:
            for dual in duals:
                if close(primal.value, dual.value, tol):
                    return primal, dual
        highest = max(primals, key=lambda end: end.value, default=None)
        lowest = min(duals, key=lambda end: end.value, default=None)
        if highest and lowest and highest.value > lowest.value:
            return self.primals.get(True), self.duals.get(True)
        return highest, lowest

    def tight(self, tol: float) -> bool:
        primal, dual = self.best(tol)
        return primal is not None and dual is not None and close(primal.value, dual.value, tol)

    def zero(self) -> bool:
        """Whether the ends hold 0 between them, and rounding keeps them from coming closer."""
        primal, dual = self.best(0.0)
        return self.exhausted and bool(primal and dual and primal.value <= 0 <= dual.value)

    def settled(self, request: Request) -> bool:
        """Whether there is no need for another solver."""
        below = any(dual.value < request.enough for dual in self.duals.values())
        return bool(self.ray) or below or self.tight(request.tol) or self.zero()


def close(lower: float, upper: float, tol: float) -> bool:
    return abs(upper - lower) <= tol * min(abs(lower), abs(upper)) < math.inf
