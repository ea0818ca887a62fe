"""Why a solve ended, and the sentence that tells its user so."""

from __future__ import annotations

from enum import Enum, auto
from typing import Literal, TypeAlias, assert_never

from pep.solving.ends import INTERIOR_POINT
from pep.solving.memory import TooLarge
from pep.solving.request import Request

Status: TypeAlias = Literal["tight", "bracket", "unbounded"]

CUT_SHORT = "the time limit came before the tolerance was reached: allow more time"


class Termination(Enum):
    """Why a solve ended. The first three answer the question, and the others leave a bracket."""

    TOLERANCE_MET = auto()
    ZERO = auto()  # the ends hold 0 between them, as closely as rounding allows
    UNBOUNDED = auto()
    TIME_LIMIT = auto()  # a solver saw that its time was up
    OVERDUE = auto()  # a step ran so far past the time limit that it was stopped from outside
    INTERRUPTED = auto()  # by Ctrl-C
    OUT_OF_MEMORY = auto()
    REFUTED = auto()  # what the solvers found has failed on the rows as they were written
    STALLED = auto()  # every solver gave up

    @property
    def status(self) -> Status:
        if self in (Termination.TOLERANCE_MET, Termination.ZERO):
            return "tight"
        if self is Termination.UNBOUNDED:
            return "unbounded"
        return "bracket"


def note_on(
    termination: Termination,
    request: Request,
    solver: str,
    verified: bool,
    shortage: TooLarge | None = None,
) -> str:
    """The note of a `Solution` from this `solver`. `shortage` is the memory that was lacking."""
    goal = f"the tolerance {request.tol:g}"
    match termination:
        case Termination.TOLERANCE_MET:
            if verified:
                return ""
            if solver != INTERIOR_POINT:
                return f"an estimate: {solver} meets the rows only to within the tolerance"
            return (
                "an estimate: no point and multipliers this close were found to be strictly "
                "feasible"
            )
        case Termination.ZERO:
            return "the worst case is 0 up to rounding: value is an absolute bound on it"
        case Termination.UNBOUNDED:
            if verified:
                return "the worst case is unbounded: no finite guarantee exists"
            return (
                "the worst case is unbounded up to rounding: the ray does not hold exactly, so a "
                "finite worst case too large for the digits of the coefficients is not ruled out"
            )
        case Termination.TIME_LIMIT:
            return f"the time limit came before {goal} was reached: allow more time"
        case Termination.OVERDUE:
            return CUT_SHORT
        case Termination.INTERRUPTED:
            return "the solve was interrupted before it reached the tolerance"
        case Termination.OUT_OF_MEMORY:
            return f"the solve stopped short, since {shortage}"
        case Termination.REFUTED:
            return (
                "what the solver found does not hold on the rows as they were written: "
                "try other units, or a smaller N"
            )
        case Termination.STALLED:
            if request.wants_general_solver:
                return (
                    f"{request.solver} did not reach {goal}: try a looser one, or the default "
                    "solver"
                )
            return f"no solver reached {goal}: try a looser one, or a smaller N"
    assert_never(termination)
