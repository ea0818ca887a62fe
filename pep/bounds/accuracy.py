"""`Accuracy`: the solver, the tolerance and the time limit that a user has asked for."""

from __future__ import annotations

from dataclasses import dataclass, replace

from pep.io.deadlines import deadline_in, seconds_until
from pep.solving.conic.backends import solver_name
from pep.solving.strategy import check_accuracy

TOL = 1e-6  # of one SDP: the relative distance of its two bounds


@dataclass(frozen=True)
class Accuracy:
    """None leaves the choice to the plan."""

    solver: str | None = None
    tol: float | None = None
    time_limit: float | None = None

    def __post_init__(self) -> None:
        check_accuracy(TOL if self.tol is None else self.tol, self.time_limit)
        if self.solver is not None:
            object.__setattr__(self, "solver", solver_name(self.solver))

    def deadline(self) -> float:
        """When the time limit ends, on the monotonic clock, if it starts now."""
        return deadline_in(self.time_limit)

    def until(self, deadline: float) -> Accuracy:
        """With the time that is left."""
        return replace(self, time_limit=seconds_until(deadline))
