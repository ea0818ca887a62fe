"""The oracle of a real run."""

from __future__ import annotations

from pep.gram.space import Array
from pep.real import RealProblem
from pep.steps.oracle import Meaning, StepOracle


class RealOracle(StepOracle[RealProblem]):
    """It has every step, the constants that the run was given, and `oracle[i]` for summand i."""

    def __init__(self, problem: RealProblem, meaning: Meaning = "on_arrays") -> None:
        super().__init__(problem, meaning)

    def value(self, x: Array) -> float:
        return self._f.value(x)
