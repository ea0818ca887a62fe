"""An extension of `path`: every iterate offers the ends that it proves, and not only the last.

So a solve that is cut short, or whose last steps are spoilt by rounding, keeps the best that it
saw. The tests are those of `verify`. This file decides when they are worth their cost.
"""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

import numpy as np

from pep.gram.space import Indices
from pep.solving.ends import Ends, close
from pep.solving.interior import verify
from pep.solving.interior.iterate import Iterate, Residuals
from pep.solving.interior.pace import SMALLEST, aimed_gap
from pep.solving.interior.waiting import WaitingRows
from pep.solving.program import Program
from pep.solving.request import Request

LEEWAY = 1.2  # times the aimed gap: verified ends are a little further apart than the iterate's

# An estimate is right only to first order, so it needs an iterate near the optimum. These are
# tuned: wider limits give ends to more solves that stop short, and less reliable ones.
NEAR = 1e-2  # of the value: an error at which an iterate can overrule an earlier estimate
ESTIMATE_TOLERANCES = 30  # an iterate gives estimates if its error is within so many tolerances,
ESTIMATE_ERROR = 1e-3  # and within this share of the value
KEPT = 3  # the latest such iterates that are kept, as the very last may be spoilt

# A value of 0 has no relative error, so there the error is measured against a floor. These are
# tuned: a higher floor recognises more zeros, and bounds them less tightly.
FLOOR_NOISES = 1e3  # the floor is this many times the noise,
HIGHEST_FLOOR = 1e-9  # and at most this share of the objective's natural size
ZERO = 20  # times the floor: a smaller value cannot be told from 0


class Candidate(NamedTuple):
    """An iterate whose multipliers, on these `rows`, may prove `bound`."""

    bound: float
    rows: Indices
    point: Iterate


class Offers:
    """Adds to `ends` what the iterates of one path prove.

    `noise` is the share of the value that rounding left open when the path last came near it.
    """

    def __init__(
        self, program: Program, request: Request, ends: Ends, waiting: WaitingRows
    ) -> None:
        self.noise = 0.0
        self._program = program
        self._request = request
        self._ends = ends
        self._waiting = waiting
        self._unverified: list[Candidate] = []
        self._unestimated: deque[Residuals] = deque(maxlen=KEPT)

    def offer_verified(self, at: Residuals) -> bool:
        """Offer the iterate's point, and its multipliers. Returns whether the point is feasible.

        The test of the multipliers is not cheap, so it is put off until they could end the path.
        """
        primal = verify.feasible_point(at)
        if primal:
            self._ends.interior = True
            self._ends.offer(primal)
        if (np.abs(at.scalars) <= verify.EQUAL * at.scalar_terms).all():
            self._unverified.append(Candidate(at.bound, at.rows.index, at.point))
        lower, _ = self._ends.verified()
        if at.bound + at.constant < max(self._request.enough, lower + self._allowed_gap(at)):
            self._verify_multipliers()
        return primal is not None

    def meet_the_aim(self, at: Residuals) -> bool:
        """Whether the verified ends are as close as the path aims for, and within the tolerance."""
        lower, upper = self._ends.verified()
        return upper - lower <= self._allowed_gap(at) and close(lower, upper, self._request.tol)

    def offer_estimates(self, at: Residuals, feasible: bool) -> None:
        """Offer the ends of a nearly optimal iterate, in case none are ever verified.

        A `feasible` iterate is heading for verified ends, so its estimates are only put aside.
        """
        error = max(at.error, at.noise)
        if at.complementarity < NEAR * at.size:
            self.noise = at.noise / at.size
        if error < NEAR * at.size:
            self._ends.retract(*verify.widened(at))

        goal = self._program.goal
        floor = min(max(FLOOR_NOISES * at.noise, SMALLEST * goal), HIGHEST_FLOOR * goal)
        allowed = min(ESTIMATE_TOLERANCES * self._request.tol, ESTIMATE_ERROR) * at.size
        if not error < max(allowed, floor) or len(self._waiting.violated(at)):
            return
        self._unestimated.append(at)
        if not feasible or error < floor:
            self._estimate()
        if error < floor and at.size < ZERO * floor:
            self._ends.exhausted = True

    def finish(self) -> None:
        """Offer what was put aside. A path that ends verified needs no estimates."""
        self._verify_multipliers()
        lower, upper = self._ends.verified()
        if not close(lower, upper, self._request.tol):
            self._estimate()

    def _allowed_gap(self, at: Residuals) -> float:
        return LEEWAY * aimed_gap(at, self._request.tol)

    def _verify_multipliers(self) -> None:
        """Offer the best of the multipliers put aside that passes the test."""
        for candidate in sorted(self._unverified, key=lambda candidate: candidate.bound):
            point = candidate.point
            multipliers = verify.spread(self._program.table, candidate.rows, point.lam)
            dual = verify.feasible_multipliers(
                self._program, multipliers, point.K.astype(float), point.u.astype(float)
            )
            if dual:
                self._ends.offer(dual)
                break
        self._unverified.clear()

    def _estimate(self) -> None:
        for at in self._unestimated:
            for end in verify.estimates(self._program.table, at, self._request.tol):
                self._ends.offer(end, if_better=True)
        self._unestimated.clear()
