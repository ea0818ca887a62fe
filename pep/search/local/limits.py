"""What a rule does beyond the worst case found: diverge, divide by zero, or take endless steps."""

from __future__ import annotations

import numpy as np

from pep.errors import DivisionByZero
from pep.model.readings import DEGENERATE, Tape
from pep.search.local.trial import Trial, time_left

LONG = 100.0  # times R, for an answer of the usual size
RUNAWAY = 1e3  # times the usual size of the objective


def runs_away(trial: Trial, objective: float) -> bool:
    return bool(len(trial.levels) and objective > RUNAWAY * trial.usual_sizes[-1])


def _longest_step(trial: Trial) -> float:
    trace = trial.model.trace
    return float(
        np.abs(trial.coordinates[trial.model.iterates] * trace.space.scales).max() / trace.R
    )


def steps_grow(trial: Trial) -> bool:
    """Whether a step is long here, and far longer still once the small readings shrink further."""
    if not len(trial.levels) or _longest_step(trial) < LONG:
        return False
    shares = np.abs(trial.levels) / trial.usual_sizes[trial.reading_rows]
    beyond = trial.moved(trial.levels * np.where(shares < 0.1, np.sqrt(shares), 1.0))
    return beyond is None or _longest_step(beyond) > 3 * _longest_step(trial)


def divides_by_zero(trial: Trial) -> bool:
    """Whether it does so when one reading is 0."""
    for keep in 1 - np.eye(len(trial.levels)):
        time_left(trial.stop)
        try:
            with np.errstate(divide="raise"):
                trial.case.formulate(tape=Tape(trial.tape.source, (keep * trial.levels).tolist()))
        except DEGENERATE as error:
            if isinstance(error, DivisionByZero | ZeroDivisionError | FloatingPointError):
                return True
    return False
