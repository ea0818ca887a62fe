"""What a result keeps of a local search."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

from pep.errors import SolveError
from pep.search.local.ascent import LocalMaximum
from pep.search.local.trial import State, Trial
from pep.solving.ends import Primal
from pep.solving.solution import Solution

if TYPE_CHECKING:
    from pep.evidence.instances.instance import Instance

LOCAL_SEARCH = "local search"
STOPPED = "the search was stopped early"


class Witness(NamedTuple):
    """`state` is the run from which the instance was made.

    `ascent` is the local maximum with its value. A simple problem may have none.
    """

    instance: Instance
    ascent: LocalMaximum | None
    state: State

    @property
    def maximum(self) -> LocalMaximum:
        if self.ascent is None:
            raise SolveError(
                "this worst case is a simple problem and no local maximum, so it has no "
                "derivatives: compare the results for nearby parameters"
            )
        return self.ascent


def solution_of(trial: Trial) -> Solution:
    """A worst case without multipliers."""
    problem = trial.model.problem
    value = trial.objective
    primal = Primal(value, True, trial.nodes, trial.scalars)
    lower = math.sqrt(max(value, 0.0)) if problem.root else value
    note = "a local search finds a bad problem, and proves no bound"
    return Solution(None, lower, "bracket", True, LOCAL_SEARCH, note, {}, problem, primal, None)
