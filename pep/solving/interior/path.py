"""The main loop of the interior-point method: follow the central path of a program.

**The program and its dual.** G is the Gram matrix, and u holds the scalars, such as function
values. Row r has the slack s_r and the multiplier λ_r (`lam` in the code).

    maximise  ⟨C, G⟩ + c·u                      minimise  b·λ
    with      ⟨A_r, G⟩ + B_r·u + s_r = b_r      with      Σ λ_r A_r − C = S,   Σ λ_r B_r = c
              G ⪰ 0,   s ≥ 0                              S ⪰ 0,   λ ≥ 0

In an equality s_r is 0, and λ_r may have either sign. A feasible (G, u) is a problem on which the
method does this badly, and a feasible λ is a proof that it never does worse than b·λ. These are the
two *ends* of the value. Putting the equations into the objectives gives the gap between them:

    b·λ − ⟨C, G⟩ − c·u  =  ⟨G, S⟩ + s·λ  ≥  0.

**The central path** consists of the feasible pairs with GS = μI and s_r λ_r = μ. Their gap is a
multiple of μ, so they tend to an optimum as μ falls to 0. Each iteration takes one Newton step
(`step`) towards the point of the path with a smaller μ. The iterates keep G, S, s and λ strictly
positive. They need not satisfy the equations, and what they miss them by are the *residuals*.

**The homogeneous self-dual embedding** lets the path start anywhere, though the size of the worst
case is unknown and may be infinite. It multiplies b, C and c by a new unknown τ ≥ 0, and adds

    κ = ⟨C, G⟩ + c·u − b·λ,    κ ≥ 0,    and τκ = μ on the central path.

A solution with τ > 0 has κ = 0, and is an optimum once it is divided by τ. A solution with κ > 0
has τ = 0, and is a ray: the program is unbounded, or its rows contradict each other. We divide each
iterate by its τ. So τ is always 1, and a ray shows as iterates that diverge while κ grows.

In the embedding the residuals fall only as fast as μ, and never vanish. So once the size of the
worst case is known, τ is fixed and κ is set to 0. From then on a full step removes the residuals.
It leaves a strictly feasible pair, and that is what makes an answer verified.

Three extensions hook into the loop, and can be skipped on a first reading: `waiting`, `offers`
and `divergence`.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from enum import Enum, auto

import numpy as np
from numpy.linalg import LinAlgError

from pep.gram.space import Mask
from pep.solving.ends import Ends
from pep.solving.interior.divergence import RaySearch
from pep.solving.interior.iterate import Precision, Residuals, RowsInUse, diagonal_blocks, start
from pep.solving.interior.offers import Offers
from pep.solving.interior.pace import LARGE, Patience, aimed_gap, is_lost_in_rounding
from pep.solving.interior.step import Move, NewtonStep
from pep.solving.interior.waiting import WaitingRows
from pep.solving.memory import for_factor, require_memory
from pep.solving.program import Program
from pep.solving.relations import Relations
from pep.solving.request import Request

ITERATIONS = 300  # a last resort, since `Patience` ends a path that stalls

# When to fix τ. All three are tuned: fixing it early saves iterations, but a path with a fixed τ
# can neither find a ray nor rescale itself.
KAPPA_FALL = 0.5  # a step that multiplies κ by less than this is heading for an optimum
SIZE_KNOWN = 20  # times the value: an error below which the value's size counts as known
CONVERGED = 0.1  # of the aimed gap: the error that a cautious path waits for instead

# How far one step may reduce μ, once τ is fixed. These are tuned too: a larger reduction saves
# iterations, and leaves less room to become strictly feasible.
GAP_REACHED = 0.9  # of the aimed gap: below it, μ is small enough
GAP_TARGET = 0.5  # of the aimed gap: no step aims lower
NARROW_GAP = 0.5  # of the value: the gap below which violated rows hold μ back
SIGMA_IF_VIOLATED = 0.2  # the least factor on μ while they do
SIGMA_CAP = 0.9  # until the gap is reached, a step may always reduce μ by this factor


class Stop(Enum):
    """Why a path ended."""

    TOLERANCE_MET = auto()  # the verified ends are close enough
    LOW_ENOUGH = auto()  # the verified bound is below `Request.enough`
    ROUNDING = auto()  # the error is as small as rounding lets it be
    RAY = auto()  # the program is unbounded or contradictory
    AS_ASKED = auto()  # the caller's own condition holds
    TIME_LIMIT = auto()
    STALLED = auto()  # the steps gain too little, or there were too many
    NO_ROWS = auto()  # no row is in use, so there is no Newton system
    BREAKDOWN = auto()  # a factorisation failed, or a number overflowed


class Path:
    """One run of the method, which starts with the rows `first` and adds what it finds to `ends`.

    A `cautious` run stays in the embedding until it has converged. That is slower, and is what a
    program without an interior needs. `precision` is that of the iterate and its residuals.
    """

    def __init__(
        self,
        program: Program,
        first: Mask,
        request: Request,
        ends: Ends,
        cautious: bool = False,
        precision: Precision = float,
    ) -> None:
        self._program = program
        self._request = request
        self._ends = ends
        self._cautious = cautious
        self._precise = False  # whether the Newton systems need the slower, precise factorisation

        cones = program.cones()
        self._blocks = diagonal_blocks(cones)
        self.waiting = WaitingRows(program, first, ends, request.tol)
        self.rows = RowsInUse(program, self.waiting.others())
        self.point = start(program, cones, self.rows, precision)
        self._last_kappa = self.point.kappa  # κ before the latest step
        self._relations = Relations(program.relations, np.asarray(self.point.K.any(axis=1)))
        self.offers = Offers(program, request, ends, self.waiting)
        self._rays = RaySearch(program, self._relations)

    def follow(self, until: Callable[[Residuals], bool] = lambda at: False) -> Stop:
        """Iterate while there is something to gain and `until` is false, and say why that ended."""
        with np.errstate(all="ignore"):  # an overflow shows in the error, which is tested
            try:
                return self._iterate(until)
            except LinAlgError:
                return Stop.BREAKDOWN
            finally:
                self.offers.finish()  # after Ctrl-C too

    def _iterate(self, until: Callable[[Residuals], bool]) -> Stop:
        patience = Patience()
        for iteration in range(1, ITERATIONS):
            at = self._residuals()
            if stop := self._examine(at):
                return stop
            if until(at):
                return Stop.AS_ASKED
            if self._request.remaining <= 0:
                return Stop.TIME_LIMIT
            if patience.is_spent():
                return Stop.STALLED
            if not len(self.rows):
                return Stop.NO_ROWS

            joined = self.waiting.admit(at, self._kappa_grows())
            if joined:
                self.rows = joined.rows
                self.point = joined.point
                at = self._residuals()
            if self._can_fix_tau(at):
                self.point = replace(self.point, kappa=0.0)
                at = self._residuals()

            least_sigma = self._least_sigma(at)
            with self._request.threads.all() if len(self.rows) > LARGE else nullcontext():
                move = self._step(at, least_sigma)

            patience.record(move, only_centred=least_sigma >= 1, rows_joined=bool(joined))
            error = at.error / (at.size or 1)
            self._request.report(f"iteration {iteration}, {len(self.rows)} rows, error {error:.0e}")
        return Stop.STALLED

    def _residuals(self) -> Residuals:
        return Residuals(self._program, self.rows, self.point)

    def _kappa_grows(self) -> bool:
        """Whether the last step led towards a ray. It never does once τ is fixed."""
        return self.point.kappa > self._last_kappa

    def _examine(self, at: Residuals) -> Stop | None:
        """Offer the ends that this iterate proves, and say if there is no more to gain."""
        if not np.isfinite(at.error):
            return Stop.BREAKDOWN
        feasible = self.offers.offer_verified(at)
        _, upper = self._ends.verified()
        if upper < self._request.enough:
            return Stop.LOW_ENOUGH
        if self.offers.meet_the_aim(at):
            return Stop.TOLERANCE_MET
        self.offers.offer_estimates(at, feasible)
        if is_lost_in_rounding(at, self._program.goal):
            return Stop.ROUNDING
        if self._kappa_grows() and (ray := self._rays.look_at(at)):
            self._ends.ray = ray
            return Stop.RAY
        return None

    def _can_fix_tau(self, at: Residuals) -> bool:
        """Whether the embedding has done its work: κ is vanishing, and the error is small."""
        if not 0 < self.point.kappa < KAPPA_FALL * self._last_kappa:
            return False
        if self._cautious:
            return at.error < CONVERGED * aimed_gap(at, self._request.tol)
        return at.error < SIZE_KNOWN * at.size

    def _least_sigma(self, at: Residuals) -> float:
        """The least factor σ on μ for the next step. At 1 it only centres and removes residuals.

        A textbook lets μ fall as fast as it can. We want a pair that is feasible by more than
        rounding, and its distance from the boundary shrinks with μ. So μ stops at the aimed gap.
        """
        if self.point.kappa:
            return 0.0
        aim = aimed_gap(at, self._request.tol)
        if at.complementarity < GAP_REACHED * aim:
            return 1.0
        sigma = GAP_TARGET * aim / at.complementarity
        if at.complementarity < NARROW_GAP * at.size and self.waiting.has_pressing_violation(at):
            # If μ fell faster than the violations, the iterate would jam against the boundary.
            sigma = max(sigma, SIGMA_IF_VIOLATED)
        return min(sigma, SIGMA_CAP)

    def _step(self, at: Residuals, least_sigma: float) -> Move:
        """Replace the iterate by the next one, and return the move that led there."""
        require_memory(for_factor(len(self.rows), len(self.point.K)))
        step = NewtonStep(at, self._blocks, self._precise)
        move = step.choose(least_sigma)
        if step.system.is_too_rough():
            step = NewtonStep(at, self._blocks, precise=True)
            move = step.choose(least_sigma)
        self._precise = step.system.precise  # for good, as the conditioning worsens while μ falls

        moved = step.take(move)
        # The new basis has left a rounding error in each node, which must not outlive its size.
        K = self._relations.restore(moved.K, np.linalg.norm(moved.K, axis=1))
        self._last_kappa = self.point.kappa
        self.point = replace(moved, K=K)
        return move
