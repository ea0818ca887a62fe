"""The method's own runs on simple real problems, of which the worst become starts of the search.

An ascent moves the logarithms of the readings a little at a time. So it seldom finds a problem on
which a reading all but vanishes, as a change of the gradient does on a Huber function.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from pep.cases.case import Case
from pep.gram.space import Array
from pep.model.linear import LinearSummand
from pep.model.model import BaseModel
from pep.model.readings import DEGENERATE, FAILURES
from pep.search.local.families import Bends, Family, families, realisation
from pep.search.local.trial import State, Trial

REFINED = 2  # families whose worst shape is improved
REFINEMENTS = 50  # runs for each of them
FIRST_MOVE = 0.08  # of a family's numbers: about the distance between the shapes tried first
RESCALINGS = 3  # of a start that is not bounded by its distance
INSIDE = 1 - 1e-12  # keeps the start within its bound after rounding
OFF_THE_KINK = 1 - 1e-7  # a first step of length R would end in a tie at the solution
ROUNDING = 1e-9  # by which share of its terms a row may be violated


class SimpleRun(NamedTuple):
    """A run that satisfies every row, on a problem of the family with this number."""

    objective: float
    state: State
    family: int


class _Leader(NamedTuple):
    """The worst shape of a family so far. The last of its numbers scales the start's distance."""

    objective: float
    numbers: Array


@dataclass
class _Screening:
    """`model` is any run of the case, and tells its classes."""

    case: Case
    model: BaseModel
    stop: float
    families: list[Family]
    leaders: dict[int, _Leader] = field(default_factory=dict)

    def tried(self, family: int, numbers: Array) -> SimpleRun | None:
        """The run on this shape, if it is the worst of its family so far."""
        shape = self.families[family].shape(*numbers[:-1].tolist())
        record = self.leaders[family].objective if family in self.leaders else -math.inf
        try:
            trial = self._started(shape, float(numbers[-1]))
            if not (record < trial.objective < math.inf and _is_feasible(trial)):
                return None
        except DEGENERATE:
            return None
        self.leaders[family] = _Leader(trial.objective, numbers)
        return SimpleRun(trial.objective, trial.state, family)

    def refined(self, family: int) -> Iterator[SimpleRun]:
        """A compass search: each number in turn goes up or down, by a move that halves."""
        count = len(self.leaders[family].numbers)
        moves = np.full(count, FIRST_MOVE)
        runs = 0
        while runs < REFINEMENTS:
            for index in range(count):
                found = None
                for move in (moves[index], -moves[index]):
                    numbers = self.leaders[family].numbers.copy()
                    numbers[index] += move
                    if 0 <= numbers[index] <= 1:
                        runs += 1
                        found = self.tried(family, numbers)
                    if found:
                        moves[index] = 1.5 * move
                        yield found
                        break
                if not found:
                    moves[index] /= 2

    def _started(self, shape: Bends, share: float) -> Trial:
        """The run from this share of the largest distance that the start allows."""
        kinked = any(s.stated_kind != "set" and not s.curvatures for s in self.model.summands)
        share *= OFF_THE_KINK if kinked else INSIDE
        distance = self.case.R
        if self.case.start == "distance" and self.model.mirror is None:
            return self._run(shape, share * distance)
        trial = self._run(shape, distance)
        # A start bounds what grows like a power of the distance: at first, its square is assumed.
        power = 2.0
        for _ in range(RESCALINGS):
            used = _share_of_start(trial)
            if not used > 0 or abs(used / share**2 - 1) < 1 - INSIDE:
                break
            factor = (share**2 / used) ** (1 / power)
            distance *= factor
            trial = self._run(shape, distance)
            with suppress(*FAILURES):
                power = max(math.log(_share_of_start(trial) / used) / math.log(factor), 1.0)
        return trial

    def _run(self, shape: Bends, distance: float) -> Trial:
        problem = realisation(self.model, shape, distance)
        return Trial.on(problem, self.case, bool(self.model.tape), self.stop)


def _share_of_start(trial: Trial) -> float:
    """How much of its bound the tightest condition on the start uses."""
    problem = trial.model.problem
    shares = [0.0]
    for name, rows in problem.slices().items():
        bound = -problem.blocks[name].constraint.expression.constant
        if name.split()[0] == "start" and np.all(bound > 0):
            shares.append(float(np.max(1 + trial.values[rows] / bound)))
    return max(shares)


def _is_feasible(trial: Trial) -> bool:
    """A row between near points has small terms, and the rounding errors of the large ones."""
    room = ROUNDING * (trial.terms + 1e-4 * trial.terms.max())
    return bool((trial.violations <= room).all())


def simple_runs(case: Case, model: BaseModel, stop: float) -> Iterator[SimpleRun]:
    """Each run that is the worst of its family so far, until `NoTimeLeft` at the time `stop`."""
    if any(isinstance(summand, LinearSummand) or summand.is_linear for summand in model.summands):
        return  # their conditions have unknowns that no sample decides
    screening = _Screening(case, model, stop, list(families(model)))
    # The families take turns, so that a short time limit still sees some of each.
    for points in zip_longest(*(family.points for family in screening.families)):
        for number, point in enumerate(points):
            if point is not None and (found := screening.tried(number, np.append(point, 1.0))):
                yield found
    ranked = sorted(screening.leaders, key=lambda number: -screening.leaders[number].objective)
    for number in ranked[:REFINED]:
        yield from screening.refined(number)
