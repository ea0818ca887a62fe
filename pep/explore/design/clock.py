"""How a design shares its time limit between the search and the fresh solve of what that finds."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

from pep.bounds.accuracy import Accuracy
from pep.bounds.answer import answer
from pep.bounds.finish import unanswered
from pep.bounds.result import Result
from pep.cases.case import Case
from pep.explore.sweep.results import Results
from pep.io.deadlines import GRACE, OutOfTime, within

UNSOLVED = "the time limit came before these steps were solved afresh: allow more time"
SLOWER = 2.0  # designed steps take longer to solve than the start, since many worst cases tie there
LEAST_SHARE = 0.05  # of the time, kept for the last solve in case it is slower still
LOCAL_SHARE = 0.3  # kept where that is itself a search, which is too long to be timed beforehand


@dataclass
class FreshSolves:
    """The worst cases of a design at its `horizons`, as far as the time allows."""

    horizons: Sequence[int]
    accuracy: Accuracy
    deadline: float
    _timed: tuple[Case, Results] | None = field(default=None, init=False)

    def end_of_search(self, start: Case, local: bool) -> float:
        """When the search has to stop. The solve of the start shows how long the last will take."""
        if math.isinf(self.deadline):
            return math.inf
        begun = time.monotonic()
        allowed = self.deadline - begun
        if local:
            return self.deadline - LOCAL_SHARE * allowed
        self._timed = (start, self.of(start))
        needed = SLOWER * (time.monotonic() - begun)
        return self.deadline - max(needed - GRACE, LEAST_SHARE * allowed)

    def of(self, case: Case) -> Results:
        if self._timed is not None and _numbers(self._timed[0]) == _numbers(case):
            return self._timed[1]
        return Results(self._one(case.prefix(n).as_numbers()) for n in self.horizons)

    def _one(self, case: Case) -> Result:
        if time.monotonic() < self.deadline + GRACE:
            # A search that is told of a time limit would use all of it.
            solve = partial(answer, case, replace(self.accuracy, time_limit=None))
            with suppress(OutOfTime):
                return within(self.deadline, solve)
        return unanswered(case, self.accuracy, UNSOLVED)


def _numbers(case: Case) -> tuple[object, ...]:
    return case.steps, case.momentum, case.params
