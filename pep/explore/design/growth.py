"""Long schedules from the best short ones that the search has found.

The local minima of a schedule differ mostly in the order of its long and short steps. So the best
schedule of each length is cut at its longest step, and one of the two sides is replaced by a longer
one: a whole schedule found before, or two earlier sides joined by a long step. All such starts take
a few steps, and the better ones go on.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from pep.bounds.gradient import assign
from pep.explore.design.trust import Descent
from pep.explore.design.variables import Best, Variables
from pep.pool import Pool, WorkerError

Lists = dict[str, list[float]]  # the tuned ones of "steps" and "momentum"
Schedules = list[list[float]]  # the same by steps
# The steps that each start takes, and how many go on after them if they are how near the best.
ROUNDS = ((2, 4, 0.04), (2, 3, 0.01), (25, 1, 0.0))


@dataclass(frozen=True)
class Elimination:
    """Descents from several starts, of which fewer go on after each round."""

    solver: str | None
    stop: float
    normals: bool
    pool: Pool

    def run(self, variables: Variables, points: list[Any], tally: Best) -> list[Best]:
        """The best one, if any start has a finite value. The solves are counted in the `tally`."""
        candidates = _distinct([Best(0.0, variables.feasible(point)) for point in points])
        descent = Descent(variables, self.solver, self.stop, self.normals)
        for steps, kept, near in ROUNDS:
            ends = dict(self.pool.completed(partial(_advanced, descent, steps), candidates))
            for end in ends.values():
                if isinstance(end, BaseException):
                    raise end
                tally.solves += end.solves
            if self.pool.closed:
                raise WorkerError(self.pool.closed)
            candidates = _distinct([ends[k] for k in sorted(ends)])[:kept]
            candidates = [
                candidate for candidate in candidates if candidate.loss <= candidates[0].loss + near
            ]
        return candidates


def _advanced(descent: Descent, steps: int, candidate: Best) -> Best:
    best = replace(candidate, solves=0)
    if not best.settled:
        best.loss = math.inf
        best.settled = descent.run(best, steps, 3e-4, lambda value: None)
    return best


def _distinct(candidates: list[Best]) -> list[Best]:
    found: list[Best] = []
    for candidate in sorted(candidates, key=lambda candidate: candidate.loss):
        apart = all(np.abs(candidate.point - other.point).max() > 0.03 for other in found)
        if apart and candidate.loss < math.inf:
            found.append(candidate)
    return found


def _cut(rows: Schedules) -> tuple[Schedules, Schedules, Schedules]:
    """Before the longest step, that step, and after it."""
    k = max(range(len(rows)), key=lambda k: rows[k][0])
    return rows[:k], rows[k : k + 1], rows[k + 1 :]


def _longer(
    side: Schedules, peak: Schedules, sides: dict[int, Schedules], whole: dict[int, Schedules]
) -> Iterator[Schedules]:
    """Candidates with one more step than this side."""
    size = len(side)
    yield from [whole[size + 1]] if size + 1 in whole else []
    before, middle, _ = _cut(side) if side else ([], [[0.9 * peak[0][0], *peak[0][1:]]], [])
    for first in dict.fromkeys((len(before), len(before) + 1, size // 2)):
        if first in sides and size - first in sides:
            yield sides[first] + _stretched(middle, 1.1 if side else 1.0) + sides[size - first]


def _stretched(peak: Schedules, factor: float) -> Schedules:
    return [[factor * peak[0][0], *peak[0][1:]]]


def _starts(whole: dict[int, Schedules], n: int) -> Iterator[Schedules]:
    cuts = [_cut(whole[m]) for m in range(1, n)]
    left, peak, right = cuts[-1]
    none = {0: Schedules()}
    lefts, rights = (none | {len(cut[k]): cut[k] for cut in cuts} for k in (0, 2))
    for side in _longer(left, peak, lefts, whole):
        yield side + _stretched(peak, 1.05) + right
    for side in _longer(right, peak, rights, whole):
        yield left + _stretched(peak, 1.05) + side


def grown(
    target: Variables,
    n: int,
    known: dict[int, Lists],
    flat: Lists,
    elimination: Elimination,
    tally: Best,
) -> tuple[Lists, float] | None:
    """The best schedule of length n that is found, and its value. `known` has all shorter ones."""
    names = sorted(flat, reverse=True)  # the steps first
    whole = {
        m: np.transpose([lists[name] for name in names]).tolist() for m, lists in known.items()
    }
    starts = list(_starts(whole, n)) if n > 1 else [[[flat[name][0] for name in names]]]
    lists = [dict(zip(names, np.transpose(rows).tolist(), strict=True)) for rows in starts]
    variables = Variables.of(assign(target.case.prefix(n), lists[0]), names, target.shape)
    for end in elimination.run(variables, list(map(variables.point_of, lists)), tally):
        return variables.values(end.point), math.exp(end.loss)
    return None
