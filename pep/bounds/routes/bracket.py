"""From a run of branch and bound to `Bounds`."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

from pep.bounds.route import Bounds, Ending, Means
from pep.cases.case import Case
from pep.pool import Pool, WorkerError
from pep.search.branching import Bracket, Progress
from pep.solving.ends import INTERIOR_POINT
from pep.solving.memory import TooLarge
from pep.solving.solution import Contradictory

if TYPE_CHECKING:
    from pep.bounds.plan import Plan

SECONDS = 600.0  # of a search that is given no time limit
LOOSE = 1e-3  # a tolerance above this is worth a note
CROSSING = 1e-4  # relative: by how much the errors of two estimates may put them in the wrong order
ZERO = 1e-8  # of B·R: a gap that is 0 up to rounding
CROSSED = "the upper bound found lies below a value that is attained, so it is wrong and left out"
STOPPED_AFTER = "the search stopped after"

# Of the bracket to narrow, the case, its divisions, the solver, tolerance, pool and deadline.
Search = Callable[[Bracket, Case, int, str | None, float, Pool, float], None]


def progress_of(means: Means) -> Progress:
    """The library prints nothing of its own."""
    return means.progress or (lambda text: None)


def ordered(upper: float | None, lower: float | None, zero: float = 0.0) -> float | None:
    """The upper end, raised to the lower one if rounding explains the difference, and else None."""
    if upper is None or lower is None or upper >= lower:
        return upper
    return lower if lower - upper <= CROSSING * abs(lower) + zero else None


def upper_of(bracket: Bracket) -> float | None:
    return None if bracket.upper == math.inf else bracket.upper


def failure_of(search: Callable[[], None], bracket: Bracket, pool: Pool) -> str:
    """Run a search, and say why it failed, if it did. After Ctrl-C its bracket is an answer."""
    try:
        search()
    except KeyboardInterrupt:
        pool.interrupted = True
    except WorkerError as error:
        return str(error)
    except TooLarge as error:
        if bracket.lower == -math.inf:
            raise
        return str(error)
    return pool.closed


def branch_and_bound(
    search: Search, plan: Plan, means: Means, solver: str | None, deadline: float
) -> tuple[Bounds, Bracket]:
    """Run a search over the plan's divisions. The bracket has the witness of the lower end."""
    bracket = Bracket(progress_of(means))

    def run() -> None:
        search(bracket, plan.method_case, plan.divisions, solver, plan.tol, means.pool, deadline)

    failure = failure_of(run, bracket, means.pool)
    return _bounds_of(bracket, failure, plan, solver), bracket


def _bounds_of(bracket: Bracket, failure: str, plan: Plan, solver: str | None) -> Bounds:
    """Both ends are estimates, as those of the nodes may be."""
    case = plan.method_case
    lower = None if bracket.witness is None else bracket.lower
    if bracket.upper == -math.inf and lower is None:
        raise Contradictory("the rows contradict each other in every case that the search has")
    zero = ZERO * case.B * case.R
    upper = ordered(upper_of(bracket), lower, zero)
    if upper is None and upper_of(bracket) is not None:
        failure = CROSSED

    def ended(ending: Ending, note: str = "", on_lower: str = "") -> Bounds:
        name = f"branch and bound ({solver or INTERIOR_POINT})"
        return Bounds(upper, lower, ending, False, name, note, on_lower)

    stopped = f"{STOPPED_AFTER} {bracket.nodes} nodes"
    if (
        upper is not None
        and lower is not None
        and (bracket.closes(upper, plan.tol) or upper <= zero)
    ):
        remark = f"tight to {plan.tol:g} relative only" if plan.tol > LOOSE else ""
        return ended(Ending.MET, on_lower=remark)
    if failure:
        return ended(Ending.FAILED, f"{stopped}, because {failure}")
    if upper is None or lower is None:
        note = "the search stopped before it had both ends: allow more time, or use a smaller N"
        return ended(Ending.FAILED, note)
    return ended(Ending.OPEN, stopped, ": the worst case is in [lower, value]")
