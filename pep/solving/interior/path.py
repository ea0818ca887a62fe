"""Follow the central path of a program, and offer each end that an iterate proves.

The path begins in the homogeneous self-dual embedding, which finds the size of the worst case or
a ray. Then τ is fixed, so that a full step removes the residuals and leaves a strictly feasible
pair. Rows that are not in use are evaluated at every iterate, and join once they are violated.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import nullcontext, suppress
from copy import deepcopy
from dataclasses import replace
from itertools import accumulate, pairwise

import numpy as np
from numpy.linalg import LinAlgError

from pep.gram.space import Array, Indices, Mask
from pep.solving.ends import Ends, close
from pep.solving.interior import rays, verify
from pep.solving.interior.iterate import ROUNDING, Iterate, Residuals, RowsInUse
from pep.solving.interior.newton import Newton
from pep.solving.interior.step import NewtonStep
from pep.solving.memory import for_factor, require_memory
from pep.solving.program import Program
from pep.solving.rays import Contradiction
from pep.solving.relations import Relations
from pep.solving.request import Request

ITERATIONS = 300
LARGE = 700  # rows from which a factorisation gains from every core
SMALLEST = 1e-80  # of the objective's natural size: below it a worst case counts as zero
GROWTH = 1e4  # of the objective between two iterates that are compared for a ray


class Path:
    """One run from the identity, with the rows `first` in use at the start.

    A `cautious` run stays in the embedding until it has converged. That is slower, and is what a
    program without an interior needs. `precision` is that of the iterate and its residuals.
    `noise` is the share of the value that rounding left open when the path last came near it.
    """

    def __init__(
        self,
        program: Program,
        first: Mask,
        request: Request,
        ends: Ends,
        cautious: bool = False,
        precision: type = float,
    ) -> None:
        self.program, self._request, self._ends, self._cautious = program, request, ends, cautious
        table, cones = program.table, program.cones()
        self._cones = [slice(*pair) for pair in pairwise(accumulate(map(len, cones), initial=0))]
        self.waiting = program.varying & ~first & ~table.equality
        index = np.flatnonzero(program.varying & ~self.waiting)
        self.rows = RowsInUse(program, index[np.argsort(~table.equality[index], kind="stable")])
        mu, K = program.goal, program.coordinates[:, np.concatenate([[], *cones]).astype(np.intp)]
        sizes = program.sizes[self.rows.index]
        s = np.where(table.equality[self.rows.index], 0.0, 0.2 * sizes)
        lam = np.where(s > 0, 5 * mu / sizes, 0.0)
        v, u = np.full(K.shape[1], mu**0.5), np.zeros(len(program.units))
        K, u, s, lam = (part.astype(precision) for part in (K / mu**0.25, u, s, lam))
        self.point, self.noise = Iterate(K, v, u, s, lam, mu), 0.0
        self._relations = Relations(program.relations, np.asarray(K.any(axis=1)))
        self._precise, self._kappa = False, mu
        self._unverified: list[tuple[float, Indices, Iterate]] = []
        self._unestimated: list[tuple[Indices, Iterate, Residuals]] = []
        self._diverging: list[tuple[float, Iterate, Array]] = []

    def follow(self, until: Callable[[Residuals], bool] = lambda at: False) -> None:
        """Stop when the ends meet, on a ray, when progress ends, or once `until` holds."""
        with np.errstate(all="ignore"):
            try:
                with suppress(LinAlgError):
                    self._iterate(until)
            finally:
                self._verify_multipliers()
                if not close(*self._ends.verified(), self._request.tol):
                    self._estimate()

    def _iterate(self, until: Callable[[Residuals], bool]) -> None:
        request, before, setbacks = self._request, None, 0.0
        for iteration in range(1, ITERATIONS):
            at = Residuals(self.program, self.rows, self.point)
            if not np.isfinite(at.error) or self._settles(at) or until(at):
                return
            if request.remaining <= 0 or setbacks >= 6 or not len(self.rows):
                return
            count = len(self.rows)
            at, before, crowded = self._add_rows(at, before), at.values, len(self.rows)
            at = self._fix_tau(at)
            least = self._least_reduction(at)
            with request.threads.all() if crowded > LARGE else nullcontext():
                length, error = self._step(at, least)
            if length < 0.1 or error > 1:
                setbacks += 1.5
            elif least < 1:
                setbacks = max(setbacks - 0.5, 0)
            else:
                setbacks += 0.5 if crowded == count else 0.15
            request.report(
                f"iteration {iteration}, {crowded} rows, error {at.error / (at.size or 1):.0e}"
            )

    def _step(self, at: Residuals, least: float) -> tuple[float, float]:
        """Returns the shorter step length, and the error of the linear equations."""
        rows = self.rows
        require_memory(for_factor(len(rows), len(self.point.K)))
        while True:
            system = Newton(rows, self.point, at, self._precise)
            step = NewtonStep(rows, self._cones, self.point, at, system)
            direction, *lengths = step.choose(least)
            self._precise = system.precise or not system.error < 0.1
            if system.precise == self._precise:
                break
        moved = step.take(direction, *lengths)
        K = self._relations.restore(moved.K, np.linalg.norm(moved.K, axis=1))
        self._kappa, self.point = self.point.kappa, replace(moved, K=K)
        return min(lengths), system.error

    def _aim(self, at: Residuals) -> float:
        """The gap to reach: well below `tol`, but wide enough to be verified despite rounding."""
        tol, count = self._request.tol, len(self.rows) + len(self.point.v)
        wanted = tol / (5 if len(self.rows) > 3 * LARGE else 50) * at.size
        verifiable = 30 * count * at.noise
        return (
            min(max(wanted, verifiable), 0.7 * tol * at.size)
            if verifiable < 10 * tol * at.size
            else wanted
        )

    def _least_reduction(self, at: Residuals) -> float:
        """The least factor on μ for the next step. At 1 the step only centres and restores."""
        aim = self._aim(at)
        if self.point.kappa:
            return 0.0
        if at.complementarity < 0.9 * aim:
            return 1.0
        # If μ fell faster than the violations, the iterate would jam against the boundary.
        violated = (at.values > 0) & ~self.program.table.equality
        if self._is_beaten(at):
            violated &= ~self.waiting
        held = 0.2 if violated.any() and at.complementarity < 0.5 * at.size else 0.0
        return min(max(0.5 * aim / at.complementarity, held), 0.9)

    def _fix_tau(self, at: Residuals) -> Residuals:
        level = 0.1 * self._aim(at) if self._cautious else 20 * at.size
        if not (0 < self.point.kappa < 0.5 * self._kappa and at.error < level):
            return at
        self.point = replace(self.point, kappa=0.0)
        return Residuals(self.program, self.rows, self.point)

    def _settles(self, at: Residuals) -> bool:
        """Offer what the iterate proves. Returns whether there is no more to gain."""
        table, point, index, ends = self.program.table, self.point, self.rows.index, self._ends
        tol = self._request.tol
        if primal := verify.feasible_point(table, index, point, at):
            ends.interior = True
            ends.offer(primal)
        if (np.abs(at.scalars) <= verify.EQUAL * at.scalar_terms).all():
            self._unverified.append((at.bound, index, point))
        aim, bound = 1.2 * self._aim(at), at.bound + table.objective.constant[0]
        if bound < max(self._request.enough, ends.verified()[0] + aim):
            self._verify_multipliers()
        lower, upper = ends.verified()
        if upper < self._request.enough or (upper - lower <= aim and close(lower, upper, tol)):
            return True
        floor = min(max(1e3 * at.noise, SMALLEST * self.program.goal), 1e-9 * self.program.goal)
        error = max(at.error, at.noise)
        if at.complementarity < 1e-2 * at.size:
            self.noise = at.noise / at.size
        if error < 1e-2 * at.size:
            ends.retract(*verify.widened(table, at))
        if error < max(min(30 * tol, 1e-3) * at.size, floor) and not len(self._violated(at)):
            self._unestimated = [*self._unestimated[-2:], (index, point, at)]
            if not primal or error < floor:
                self._estimate()
            ends.exhausted |= error < floor and at.size < 20 * floor
        if at.error < max(3 * at.noise, SMALLEST * self.program.goal):
            return True
        return bool(point.kappa) and self._finds_ray(at)

    def _estimate(self) -> None:
        """Offer the estimates put aside. A path that ends verified needs none."""
        for entry in self._unestimated:
            for end in verify.estimates(self.program.table, *entry, self._request.tol):
                self._ends.offer(end, if_better=True)
        self._unestimated.clear()

    def _verify_multipliers(self) -> None:
        """Offer the best of the multipliers put aside that passes. The test is not cheap."""
        for _, index, point in sorted(self._unverified, key=lambda entry: entry[0]):
            multipliers = verify.spread(self.program.table, index, point.lam)
            if dual := verify.feasible_multipliers(
                self.program, multipliers, point.K.astype(float), point.u.astype(float)
            ):
                self._ends.offer(dual)
                break
        self._unverified.clear()

    def _finds_ray(self, at: Residuals) -> bool:
        program, point, history = self.program, self.point, self._diverging
        size = max(at.objective, -at.bound)
        if not (point.kappa > self._kappa and size > 0 and point.K.dtype == float):
            return False
        history.append((size, point, at.norms))
        for earlier, then, norms in [entry for entry in history if size > GROWTH * entry[0]][-1:]:
            growth = size / earlier
            if at.bound < 0 and len(then.lam) == len(point.lam):
                lam = point.lam * ~rays.lagging(point.lam, then.lam, growth)
                multipliers = verify.spread(program.table, self.rows.index, lam)
                if rays.contradicts(program, multipliers):
                    self._ends.ray = Contradiction(multipliers)
                    return True
            still = rays.lagging(at.norms**2, norms**2, growth)
            u = point.u * ~rays.lagging(point.u, then.u, growth)
            options = rays.without(point.K * np.sqrt(point.v), still, deepcopy(self._relations))
            for points in options:
                for scalars in (u, rays.levelled(program, points, u)):
                    if ray := rays.ray_near(program, points, scalars):
                        self._ends.ray = ray
                        return True
        return False

    def _is_beaten(self, at: Residuals) -> bool:
        """Whether a feasible point is known that is as good. Then the waiting rows can wait."""
        objective = at.objective + self.program.table.objective.constant[0]
        return bool(objective < self._ends.verified()[0] + 0.3 * self._aim(at))

    def _violated(self, at: Residuals) -> Indices:
        """The waiting rows that are violated, by more than the rows in use can explain."""
        if not (self.waiting & (at.values > -ROUNDING * at.terms)).any():
            return np.zeros(0, np.intp)
        excess = at.values / at.terms + ROUNDING
        level = 2 * np.nanmax(excess[self.rows.index[self.rows.equalities :]], initial=0.0)
        return np.flatnonzero(self.waiting & (excess > level))

    def _add_rows(self, at: Residuals, before: Array | None) -> Residuals:
        """Take violated rows into use: for each point, those about its nearest neighbours first."""
        table, point, new = self.program.table, self.point, self._violated(at)
        if before is None or not len(new) or self._is_beaten(at):
            return at
        excess = at.values / at.terms
        diverging = point.kappa > self._kappa and at.objective > 1e3 * self.program.goal
        if (
            np.nanmax(excess[self.rows.index[self.rows.equalities :]], initial=0.0)
            > 0.05 * excess[new].max()
            and not diverging
        ):
            return at
        group = 2 * table.source[new] + (table.offset[new] > 0)
        order = np.lexsort((np.abs(table.offset[new]), group))
        turn = np.arange(len(new)) - np.searchsorted(group[order], group[order])
        new = new[order[np.argsort(turn, kind="stable")]][
            : max(2 * len(point.v), len(point.s) // 2)
        ]
        # A new row starts centred, with a slack as large as its last move.
        s = np.maximum(np.abs(at.values[new]), np.abs(at.values - before)[new])
        s = np.maximum(s, 100 * ROUNDING * at.terms[new])
        self.waiting[new] = False
        self.rows = RowsInUse(self.program, np.append(self.rows.index, new), self.rows)
        self.point = replace(point, s=np.append(point.s, s), lam=np.append(point.lam, at.mu / s))
        return Residuals(self.program, self.rows, self.point)
