"""An extension of `path`: rows wait outside the program until an iterate violates them.

N steps give about N² rows, of which most proofs need about N, and an iteration costs the cube of
the rows in use. A row that waits has the multiplier 0, so every bound holds for the whole program.
Every iterate is evaluated on all rows, so a point counts as feasible only if it satisfies them all.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pep.gram.space import Array, Indices, Mask
from pep.solving.ends import Ends
from pep.solving.interior.iterate import ROUNDING, Iterate, Residuals, RowsInUse
from pep.solving.interior.pace import aimed_gap
from pep.solving.program import Program

# An early iterate violates even the rows in use, and its other violations may pass by themselves.
# These are tuned: a row that joins early may be needless, and one that joins late costs iterations.
VIOLATED = 2  # times the worst violation of a row in use: from there a waiting row is violated
SETTLED = 0.05  # of the worst waiting row: rows join once those in use are violated by less
RUNAWAY = 1e3  # times its natural size: a growing objective that only a missing row can stop
AS_GOOD = 0.3  # of the aimed gap: an iterate that is better by no more than this gains nothing
PER_VECTOR = 2  # rows that may join at once, for each basis vector,
GROWTH = 0.5  # or else as a share of the rows in use, if that is more
LEAST_SLACK = 100 * ROUNDING  # of its terms: a new row starts clear of its rounding error


class Joined(NamedTuple):
    """The rows in use after some have joined, and the iterate with their slacks and multipliers."""

    rows: RowsInUse
    point: Iterate


class WaitingRows:
    """`mask` marks the rows that wait. At the start these are the inequalities outside `first`."""

    def __init__(self, program: Program, first: Mask, ends: Ends, tol: float) -> None:
        self.mask = program.varying & ~first & ~program.table.equality
        self._program = program
        self._ends = ends
        self._tol = tol
        self._last_values: Array | None = None  # of all rows, at the iterate before

    def others(self) -> Indices:
        """The rows that do not wait, with the equalities first."""
        index = np.flatnonzero(self._program.varying & ~self.mask)
        is_inequality = ~self._program.table.equality[index]
        return index[np.argsort(is_inequality, kind="stable")]

    def violated(self, at: Residuals) -> Indices:
        """The waiting rows that are violated, by more than the rows in use can explain."""
        if not (self.mask & (at.values > -ROUNDING * at.terms)).any():
            return np.zeros(0, np.intp)
        excess = at.values / at.terms + ROUNDING
        return np.flatnonzero(self.mask & (excess > VIOLATED * _worst_in_use(excess, at.rows)))

    def has_pressing_violation(self, at: Residuals) -> bool:
        """Whether an inequality is violated, in use or waiting, that the path has yet to mend."""
        violated = (at.values > 0) & ~self._program.table.equality
        if self._is_beaten(at):
            violated &= ~self.mask
        return bool(violated.any())

    def admit(self, at: Residuals, kappa_grows: bool) -> Joined | None:
        """Take violated rows into use, if it is time. This is called once for each iterate."""
        last_values = self._last_values
        self._last_values = at.values
        violated = self.violated(at)
        if last_values is None or not len(violated) or self._is_beaten(at):
            return None
        excess = at.values / at.terms
        too_early = _worst_in_use(excess, at.rows) > SETTLED * excess[violated].max()
        runs_away = kappa_grows and at.objective > RUNAWAY * self._program.goal
        if too_early and not runs_away:
            return None

        point = at.point
        most = max(PER_VECTOR * len(point.v), int(GROWTH * len(point.s)))
        new = self._nearest_first(violated)[:most]
        self.mask[new] = False
        # A new row starts centred (sλ = μ), with a slack as large as its value or its last move.
        moves = np.abs(at.values - last_values)
        s = np.maximum(np.abs(at.values[new]), moves[new])
        s = np.maximum(s, LEAST_SLACK * at.terms[new])
        return Joined(
            RowsInUse(self._program, np.append(at.rows.index, new), at.rows),
            replace(point, s=np.append(point.s, s), lam=np.append(point.lam, at.mu / s)),
        )

    def _nearest_first(self, rows: Indices) -> Indices:
        """These rows in turns. In each, every answer gets its nearest earlier and later point."""
        table = self._program.table
        offset = table.offset[rows]
        group = 2 * table.source[rows] + (offset > 0)  # two groups for each answer
        order = np.lexsort((np.abs(offset), group))  # by group, and within it by distance
        group_start = np.searchsorted(group[order], group[order])
        turn = np.arange(len(rows)) - group_start
        return rows[order[np.argsort(turn, kind="stable")]]

    def _is_beaten(self, at: Residuals) -> bool:
        """Whether a feasible point is known that is as good. Then the waiting rows can wait."""
        lower, _ = self._ends.verified()
        return bool(at.objective + at.constant < lower + AS_GOOD * aimed_gap(at, self._tol))


def _worst_in_use(excess: Array, rows: RowsInUse) -> float:
    """The largest excess of an inequality in use, or 0."""
    return np.nanmax(excess[rows.index[rows.equalities :]], initial=0.0)
