"""The answer of a local search: a gap that an instance reaches, and what is known above it."""

from __future__ import annotations

import time
from bisect import bisect_right
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from pep.bounds.accuracy import TOL
from pep.bounds.capacity import MARGIN, smaller
from pep.bounds.route import Bounds, Ending, joined
from pep.bounds.routes.bracket import CROSSED, ordered
from pep.bounds.routes.witness import LOCAL_SEARCH, STOPPED, Witness, solution_of
from pep.cases.case import Case
from pep.errors import ModelError, SolveError
from pep.evidence.instances.attained import attained, realised_by
from pep.evidence.instances.evaluation import is_replayable
from pep.evidence.instances.instance import Instance
from pep.evidence.statement import Statement
from pep.model.lipschitz import Norms
from pep.model.model import BaseModel
from pep.pool import Pool, WorkerError
from pep.search.branching import Progress
from pep.search.local.ascent import LocalMaximum
from pep.search.local.cost import Cost
from pep.search.local.limits import divides_by_zero, runs_away, steps_grow
from pep.search.local.multistart import AGREE, BATCH, Findings, exploring, screen, search_locally
from pep.search.local.settling import interpolated, settled
from pep.search.local.trial import NoTimeLeft, Trial
from pep.solving import memory
from pep.solving.strategy import solve

if TYPE_CHECKING:
    from pep.bounds.plan import Plan

GRACE = 1.5  # seconds after the time limit in which an instance may still be begun
SETTLING_SUBPROBLEMS = 30  # for which time is kept: an unfinished ascent takes many to settle
SAME_VALUE = 1e-5  # relative: about what the margins of an instance cost
AT_LEAST = "no guarantee: the worst case is at least lower, and may be far larger"
DIVIDES = "the rule divides by zero if a number that it reads is 0: no such run counts"


@dataclass
class Local:
    """`notes` say how sure the search is, and `failure` why it has no witness or did not end."""

    witness: Witness | None = None
    notes: list[str] = field(default_factory=list)
    failure: str = ""


@dataclass(frozen=True)
class Ceiling:
    """What is known above a local search. `meaning` says what the bracket then is."""

    value: float | None = None
    meaning: str = ""
    failure: str = ""
    verified: bool = False
    solver: str = ""


def under(ceiling: Ceiling, found: Local, tol: float) -> Bounds:
    """The bounds of a local search. Its lower end is verified, since an instance reaches it."""
    lower = None if found.witness is None else found.witness.instance.gap
    upper = ordered(ceiling.value, lower)
    is_crossed = upper is None and ceiling.value is not None
    failure = joined(found.failure, ceiling.failure, CROSSED if is_crossed else "")
    ending = Ending.FAILED if failure or lower is None else Ending.OPEN
    if lower is None:
        notes = []
    elif upper is None:
        notes = [AT_LEAST, *found.notes]
    elif upper - lower <= tol * abs(upper) and not failure:
        notes = [f"tight to {tol:g} relative"]
        ending = Ending.MET
    else:
        notes = [ceiling.meaning, *found.notes]
    return Bounds(
        upper=upper,
        lower=lower,
        ending=ending,
        verified=lower is not None and (upper is None or ceiling.verified),
        solver=", ".join(filter(None, (LOCAL_SEARCH, ceiling.solver))),
        note=joined(*notes, failure),
        witness=found.witness,
    )


def instance_of(plan: Plan, bounds: Bounds, deadline: float) -> Instance:
    """Of a program's worst case, or a `SolveError` if its solves do not end by the deadline."""
    case = plan.method_case
    seconds = deadline - time.monotonic()
    if bounds.lower is None or seconds <= 0:
        raise SolveError("there is no worst case yet to make an instance of: allow more time")
    if bounds.solution is not None:
        return realised_by(deadline, case, plan.model, bounds.solution, None)
    logs = np.log(bounds.worst_norms or [])
    model = case.formulate(Norms.exactly(logs))
    solution = solve(model.problem, tol=min(plan.tol, TOL), time_limit=seconds)
    if solution.status != "tight" and time.monotonic() >= deadline:
        raise SolveError("the time limit came before the instance was made: allow more time")
    return realised_by(deadline, case, model, solution, logs)


def require_instances(plan: Plan) -> None:
    model = plan.model
    require_room_to_search(model, plan.case.dimension)  # first: a long statement is slow to write
    if not model.exact or not is_replayable(Statement(model, 17).data):
        raise ModelError(
            "a search for a worst case needs real problems, and this class or step gives no "
            "instances: use fixed steps in any dimension, or a class with exact conditions on pairs"
        )


def require_room_to_search(model: BaseModel, dimension: int | None, processes: int = 1) -> None:
    """Refuse a search whose subproblems do not fit in memory, and say which N would."""
    cost = Cost.of(model, dimension)
    if memory.fits(processes * cost.memory):
        return
    N = model.trace.N

    def need(steps: int) -> float:
        return processes * cost.shortened((steps + 2) / (N + 2)).memory  # with x* and x₁

    available = memory.available_memory()
    fix = smaller(bisect_right(range(N), MARGIN * available, key=need) - 1)
    if processes > 1:
        fix += "; or use fewer jobs"
    raise memory.TooLarge(processes * cost.memory, available, fix)


def searched_locally(
    case: Case, model: BaseModel, pool: Pool, progress: Progress, deadline: float
) -> Local:
    require_room_to_search(model, case.dimension, min(pool.jobs, BATCH))
    seconds = deadline - time.monotonic()
    stop = time.time() + seconds
    reserved = min(seconds / 4, SETTLING_SUBPROBLEMS * Cost.of(model, case.dimension).seconds)
    found = Findings(progress, model.problem.root)
    witness = None
    failure = ""
    try:
        # A simple problem is the answer if nothing else ends in time, so its instance comes first.
        screen(found, case, model, seconds - reserved)
        witness = _simple_witness(case, found, stop + GRACE)
        search_locally(found, case, model.reads or case.norms == "any", pool, deadline - reserved)
    except KeyboardInterrupt:  # the best so far is an answer
        pool.interrupted = True
        stop = min(stop, time.time() + reserved)
        witness = witness or _simple_witness(case, found, time.time() + GRACE)
    except WorkerError as error:
        failure = f"{STOPPED}, because {error}"
    try:
        witness = _best_witness(case, found, witness, stop + GRACE)
    except KeyboardInterrupt:  # the simple problem is still an answer
        if witness is None:
            raise
        pool.interrupted = True
    stopped = pool.interrupted or found.stopped or time.monotonic() >= deadline
    if witness is None:
        cause = "the rule fails at most readings, or no run survives rounding: try a smaller N"
        cause = f"{STOPPED}: allow more time" if stopped else cause
        return Local(failure=failure or f"no instance was found, because {cause}")
    return Local(witness, _notes(case, found, witness, stopped, stop + GRACE), failure)


def _notes(case: Case, found: Findings, witness: Witness, stopped: bool, stop: float) -> list[str]:
    trial = Trial.resume(case, witness.state)
    if runs_away(trial, max(found.best, trial.objective)):
        notes = ["the value grew for as long as the search followed it, and may be infinite"]
    elif witness.ascent is None:
        notes = ["a simple problem in one or two dimensions reaches it, and no ascent did"]
    else:
        agreed = max(found.agreeing(witness.ascent.objective), 1)
        notes = [f"{agreed} of {len(found.ends)} starts agreed"]
    if stopped:
        notes.append(STOPPED)
    with suppress(NoTimeLeft):
        trial = replace(trial, stop=stop)
        if steps_grow(trial):
            notes.append("the steps grow without bound near this worst case")
        if divides_by_zero(trial):
            notes.append(DIVIDES)
    return notes


def _reaches(witness: Witness | None, goal: float) -> bool:
    return witness is not None and witness.instance.gap >= goal - SAME_VALUE * abs(goal)


def _worse(
    known: Witness | None, trial: Trial, ascent: LocalMaximum | None, stop: float
) -> Witness | None:
    """The witness from this run, if it has an instance with a larger gap than the one known."""
    instance = attained(trial.case, trial.model, solution_of(trial), stop)
    if instance is None or (known is not None and instance.gap <= known.instance.gap):
        return known
    return Witness(instance, ascent, trial.state)


def _simple_witness(case: Case, found: Findings, stop: float) -> Witness | None:
    """The worst simple problem that survives rounding.

    Neighbours in the ranking tend to fail together, so each failure skips further down it.
    """
    best: Witness | None = None
    rank = 0
    while rank < len(found.simple):
        simple = found.simple[rank]
        if _reaches(best, found.metric(simple.objective)):
            break
        with exploring():
            best = _worse(best, Trial.resume(case, simple.state, stop), None, stop)
        rank += 1 + rank // 4
    return best


def _best_witness(
    case: Case, found: Findings, simple: Witness | None, stop: float
) -> Witness | None:
    """The best instance. A maximum that only rounding holds up gives way to the next."""
    best = simple
    for maximum in found.maxima:
        goal = found.metric(maximum.objective)
        if _reaches(best, goal):
            break
        with exploring():
            near_maximum = Trial.resume(case, maximum.state, stop - GRACE / 2)
            for trial in settled(near_maximum, maximum.chart):
                best = _worse(best, trial, maximum, stop)
                if _reaches(best, goal):
                    break
        if not _reaches(best, goal):
            with exploring():
                if real := interpolated(Trial.resume(case, maximum.state, stop)):
                    best = _worse(best, real, maximum, stop)
    if best is None or best.ascent is not None:
        return best
    # An ascent that ends at the value of the simple problem has its derivatives.
    gap = best.instance.gap
    near = (m for m in found.maxima if abs(found.metric(m.objective) - gap) <= AGREE * abs(gap))
    return best._replace(ascent=next(near, None))
