"""The two ends of a value, with the point and the multipliers that bear them out."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pep.gram.rows import Rows
from pep.gram.space import Array
from pep.solving.rays import Contradiction, Ray
from pep.solving.request import INTERIOR_POINT, Request

__all__ = ["INTERIOR_POINT", "Dual", "Ends", "FreeVector", "Primal", "close", "square_weights"]

CANCELLED = 1e-13  # of its terms: a weight that is 0 but for the rounding of a long sum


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
        """The nodes, a row each, with their shares of the free vectors."""
        width = max([self.points.shape[1], *(len(e.vector) for e in self.free)])
        nodes = np.pad(self.points, ((0, 0), (0, width - self.points.shape[1])))
        for e in self.free:
            nodes[:, : len(e.vector)] += np.outer(e.share, e.vector)
        return nodes

    def evaluate(self, rows: Rows) -> Array:
        """These rows at the point. Each ‖e‖² is added apart, so that it drowns no other term."""
        gram = self.points @ self.points.T
        for e in self.free:
            gram += np.outer(e.share, e.products) + np.outer(e.products, e.share)
        values = rows.evaluate(gram, self.scalars)
        for e in self.free:
            values = values + square_weights(rows, e.share) * (e.vector @ e.vector)
        return values


def square_weights(rows: Rows, share: Array) -> Array:
    """The weight of ‖e‖² in each row, if node a holds `share[a]`·e. Rounding counts as 0."""
    weights = rows.products @ np.outer(share, share).ravel()
    terms = rows.magnitude(np.abs(share), np.zeros(rows.scalars.shape[1])) - np.abs(rows.constant)
    return np.where(np.abs(weights) > CANCELLED * terms, weights, 0.0)


@dataclass(frozen=True, eq=False)
class Dual:
    """Multipliers that bound the problem by `value`. If `verified`, they are feasible."""

    value: float
    verified: bool
    multipliers: Array


class Ends:
    """The best that the solvers have found so far. It is valid at every moment.

    Each side keeps its best verified end, and an estimate in case the verified ones never meet.
    """

    def __init__(self) -> None:
        self.verified_primal: Primal | None = None
        self.estimated_primal: Primal | None = None
        self.verified_dual: Dual | None = None
        self.estimated_dual: Dual | None = None
        self.interior = False  # whether some point satisfied every inequality strictly
        self.exhausted = False  # whether the ends came as close to 0 as rounding lets them
        self.ray: Ray | Contradiction | None = None
        self.solver = "none"

    @property
    def primals(self) -> list[Primal]:
        """The lower ends that there are, with the verified one first."""
        return [end for end in (self.verified_primal, self.estimated_primal) if end]

    @property
    def duals(self) -> list[Dual]:
        """The upper ends that there are, with the verified one first."""
        return [end for end in (self.verified_dual, self.estimated_dual) if end]

    def offer(self, end: Primal | Dual, if_better: bool = False) -> None:
        """A verified end replaces a worse one. An estimate replaces any, unless `if_better`."""
        if not math.isfinite(end.value):
            return
        if isinstance(end, Primal):
            if end.verified:
                if _is_higher(end, self.verified_primal):
                    self.verified_primal = end
            elif not if_better or _is_higher(end, self.estimated_primal):
                self.estimated_primal = end
        elif end.verified:
            if _is_lower(end, self.verified_dual):
                self.verified_dual = end
        elif not if_better or _is_lower(end, self.estimated_dual):
            self.estimated_dual = end

    def take_primals(
        self, other: Ends, carry: Callable[[Primal], Primal | None] = lambda primal: primal
    ) -> None:
        """Take over the points of a related program, except those that `carry` turns into None."""
        for primal in other.primals:
            if carried := carry(primal):
                self.offer(carried)
        self.interior |= other.interior

    def take_duals(
        self, other: Ends, carry: Callable[[Dual], Dual | None] = lambda dual: dual
    ) -> None:
        """Take over the bounds of a related program, except those that `carry` turns into None."""
        for dual in other.duals:
            if carried := carry(dual):
                self.offer(carried)
        self.exhausted |= other.exhausted

    def retract(self, low: float, high: float) -> None:
        """Forget an estimate that these later, rougher ends contradict."""
        if self.estimated_primal and self.estimated_primal.value > high:
            self.estimated_primal = None
        if self.estimated_dual and self.estimated_dual.value < low:
            self.estimated_dual = None

    def verified(self) -> tuple[float, float]:
        """The verified lower and upper end. One that is missing is infinite."""
        lower = self.verified_primal.value if self.verified_primal else -math.inf
        upper = self.verified_dual.value if self.verified_dual else math.inf
        return lower, upper

    def best(self, tol: float) -> tuple[Primal | None, Dual | None]:
        """Verified ends if they meet `tol`; else with as few estimates as make a closer pair."""
        lower, upper = self.verified()
        # An estimate that contradicts a verified end is wrong.
        primals = [end for end in self.primals if end.verified or end.value <= upper]
        duals = [end for end in self.duals if end.verified or end.value >= lower]
        for primal in primals:
            for dual in duals:
                if close(primal.value, dual.value, tol):
                    return primal, dual
        highest = max(primals, key=lambda end: end.value, default=None)
        lowest = min(duals, key=lambda end: end.value, default=None)
        if highest and lowest and highest.value > lowest.value:
            return self.verified_primal, self.verified_dual  # the estimates contradict each other
        return highest, lowest

    def tight(self, tol: float) -> bool:
        """Whether some pair of ends, verified or not, meets the tolerance."""
        primal, dual = self.best(tol)
        return primal is not None and dual is not None and close(primal.value, dual.value, tol)

    def zero(self) -> bool:
        """Whether the ends hold 0 between them, and rounding keeps them from coming closer."""
        if not self.exhausted:
            return False
        primal, dual = self.best(0.0)
        return primal is not None and dual is not None and primal.value <= 0 <= dual.value

    def settled(self, request: Request) -> bool:
        """Whether there is no need for another solver."""
        low_enough = any(dual.value < request.enough for dual in self.duals)
        return bool(self.ray) or low_enough or self.tight(request.tol) or self.zero()


def _is_higher(end: Primal, earlier: Primal | None) -> bool:
    return earlier is None or end.value > earlier.value


def _is_lower(end: Dual, earlier: Dual | None) -> bool:
    return earlier is None or end.value < earlier.value


def close(lower: float, upper: float, tol: float) -> bool:
    """Whether both are finite, and differ by at most `tol` of the smaller in size."""
    return abs(upper - lower) <= tol * min(abs(lower), abs(upper)) < math.inf
