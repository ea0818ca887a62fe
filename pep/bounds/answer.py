"""`worst_case`: answer a case with one SDP, or with a search where it takes many."""

from __future__ import annotations

import time
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from pep.bounds.capacity import require_room, require_room_beforehand, smaller
from pep.bounds.result import Result
from pep.bounds.routes.local import require_instances, require_room_to_search
from pep.bounds.searched import DIMENSION_TOL, NORMS_TOL, Search
from pep.cases.case import Case, confirmed
from pep.cases.measures import Measure
from pep.cases.method import Method
from pep.cases.scheduled import USUAL_START
from pep.classes.base import ProblemClass
from pep.errors import InputError, SolveError, warn
from pep.io.deadlines import OutOfTime, deadline_in, seconds_until, within
from pep.model.model import BaseModel
from pep.model.trace import Generator
from pep.pool import Pool
from pep.search.branching import Progress
from pep.solving.conic.backends import solver_name
from pep.solving.limited import CUT_SHORT, on_time
from pep.solving.memory import TooLarge
from pep.solving.request import Request
from pep.solving.solution import Interrupted, Solution
from pep.solving.strategy import check_accuracy, fulfil

TOL = 1e-6
SEARCH_GRACE = 4.0  # seconds past its limit, in which a search makes an instance of what it found
UPPER_ONLY = "only an upper bound: the conditions of this class or step may not be sufficient"


@dataclass(frozen=True)
class Accuracy:
    """How to solve. None takes the default of the case."""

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

    def tol_for(self, case: Case, free_norms: bool = False) -> float:
        bounded = free_norms or case.norms == "any" or case.rule
        return self.tol or (NORMS_TOL if bounded else DIMENSION_TOL if case.dimension else TOL)


def worst_case(
    method: Method | Generator,
    N: int | None = None,
    *,
    B: float = 1.0,
    R: float = 1.0,
    metric: Measure | None = None,
    projected: bool = True,
    norms: str = "constant",
    sets: int | None = None,
    over: str | ProblemClass | None = None,
    start: Measure | None = USUAL_START,
    L: float | None = None,
    mu: float | None = None,
    params: Mapping[str, Any] | None = None,
    solver: str | None = None,
    tol: float | None = None,
    time_limit: float | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    without: str | Iterable[str] = (),
    dimension: int | None = None,
) -> Result:
    """The worst case of N steps of a method, over a class of problems.

    By default f is convex with ‖g‖ ≤ B on any closed convex set, ‖x₁ − x*‖ ≤ R, and the metric is
    the last gap f(x_{N+1}) − f*.

    Args:
        method: One from `methods`, or a generator of (oracle, x, N) that yields each iterate.
        N: The number of steps. A list of steps sets it.
        B: The bound on the subgradients.
        R: The bound at the start.
        metric: "last", "best", "average", "distance", "gradient", "residual", or a function.
        projected: False leaves out the feasible set.
        norms: "constant" or "any": what is assumed of ‖g‖ where a step divides by it.
        sets: How many sets a greedy method faces. By default any number.
        over: A class from `pep.classes`, or "lipschitz", "feasibility" or "two-sets".
        start: What R bounds: "distance", "gap", "gradient", "residual", a function, or None.
        L: The smoothness, for a method of the catalogue.
        mu: The strong convexity, likewise.
        params: Values for the free names of a formula, or for a generator's further arguments.
        solver: "interior", or an SDP solver of cvxpy. By default it is chosen for the case.
        tol: The relative distance of the two bounds at which to stop.
        time_limit: Seconds, after which the bounds so far are returned.
        jobs: Local processes for a search.
        scheduler: The address of a Dask scheduler, in their place.
        executor: Any `concurrent.futures.Executor`, in their place.
        progress: Is called with a line of text during a search or a long solve.
        without: Inequalities to leave out, as in "convexity: x1, x2".
        dimension: Search for the worst case in this dimension.

    Returns:
        A `Result`, whose `value` is the guarantee. A missed tolerance does not raise: see `ok`.

    Examples:
        >>> round(pep.worst_case(pep.methods.GradientDescent(), N=2).value, 5)
        0.1
    """
    case = Case.of(
        method, N, B=B, R=R, metric=metric, projected=projected, norms=norms, sets=sets,
        over=over, start=start, L=L, mu=mu, params=params, without=without, dimension=dimension,
    )  # fmt: skip
    accuracy, pool = Accuracy(solver, tol, time_limit), Pool(jobs, scheduler, executor)
    deadline = accuracy.deadline()
    with suppress(OutOfTime):  # the answer will say so
        if not (pool.in_process or within(deadline, partial(is_search, case), grace=0.0)):
            warn("jobs, scheduler and executor are ignored, since one SDP is not split")
            pool = Pool()
    with pool:
        return answer(case, accuracy.until(deadline), pool, progress)


def is_search(case: Case) -> bool:
    """Whether the answer may take many SDPs. A method shows that only when it runs."""
    return bool(case.searches or case.dimension) or case.formulate().reads


def answer(
    case: Case, accuracy: Accuracy, pool: Pool | None = None, progress: Progress | None = None
) -> Result:
    try:
        return _answer(case, accuracy, pool, progress)
    except OutOfTime:
        return Result(case, accuracy.tol_for(case), note=CUT_SHORT, verified=False)
    except TooLarge as error:
        if "N = " in str(error):
            raise
        fitting = int(case.N * (error.available / error.needed / 2) ** 0.5)
        raise TooLarge(error.needed, error.available, smaller(fitting)) from None
    except MemoryError:
        raise InputError(
            f"the memory ran out at N = {case.N}: use a smaller N, or allow more"
        ) from None


def _answer(case: Case, accuracy: Accuracy, pool: Pool | None, progress: Progress | None) -> Result:
    begun = time.perf_counter()
    deadline = accuracy.deadline()
    within(deadline, partial(require_room_beforehand, case, accuracy.solver))
    model = within(deadline, case.formulate)
    if model.tape or case.dimension:  # it needs more than one SDP does, and names a smaller N
        require_room_to_search(model, case.dimension)
    within(deadline, partial(require_room, case, model.problem, accuracy.solver))
    doubt = within(deadline, partial(confirmed, case, model))
    accuracy = accuracy.until(deadline)

    def completed(result: Result) -> Result:
        known, seconds = closed_form(case), time.perf_counter() - begun
        note = "; ".join(filter(None, (result.note, model.note, doubt)))
        return replace(
            result, note=note, closed_form=known, projected=model.projected, seconds=seconds
        )

    count, tol = case.unknowns_searched(model), accuracy.tol_for(case, model.free_norms)
    if case.rule and not (count or model.tape or case.dimension):
        tol = accuracy.tol or TOL
    search = Search(
        case, model, accuracy.solver, tol, accuracy.time_limit, pool or Pool(), progress or _silent
    )
    if model.tape or case.dimension:
        within(deadline, partial(require_instances, model))
        local = search.locally if model.tape else partial(_in_dimension, search, accuracy)
        return completed(within(deadline, local, SEARCH_GRACE))
    if count:
        branching = partial(search.over_norms_or_orders, count)
        return completed(within(deadline, branching, SEARCH_GRACE))
    request = Request(accuracy.solver, accuracy.tol or TOL, accuracy.time_limit, progress=progress)
    try:
        found = on_time(request, partial(fulfil, model.problem, request))
        return completed(_solved(case, model, tol, found))
    except Interrupted as stop:
        stop.found = completed(_solved(case, model, tol, stop.found))
        raise


def _in_dimension(search: Search, accuracy: Accuracy) -> Result:
    """The worst case in any dimension may fit already."""
    case, half = search.case, accuracy.time_limit and accuracy.time_limit / 2
    tol = search.tol if case.norms == "any" or search.model.free_norms else min(search.tol, TOL)
    deadline = accuracy.deadline()
    limited = replace(accuracy, tol=tol, time_limit=half)
    above = _answer(replace(case, dimension=None), limited, search.pool, search.progress)
    with suppress(SolveError):
        instance = search.instance_of(above, deadline - (half or 0.0) / 2)
        if above.ok and len(instance.x1) <= (case.dimension or 0) and above.value is not None:
            lower = min(instance.gap, above.value)
            tight = above.value - lower <= search.tol * abs(above.value)
            if tight:
                return replace(above, case=case, tol=search.tol, lower=lower, status="tight")
    return replace(search, time_limit=seconds_until(deadline)).locally(above)


def closed_form(case: Case) -> float | None:
    """The rates of the paper's settings are all for a gap, from a bound on the distance."""
    applies = isinstance(case.method, Method) and not (case.without or case.dimension or case.rule)
    applies &= case.is_standard or not isinstance(case.over, str)
    return case.method.closed_form(case) if applies else None  # type: ignore[union-attr]


def _silent(_: str) -> None:
    """The library prints nothing of its own."""


def _solved(case: Case, model: BaseModel, tol: float, found: Solution) -> Result:
    result = Result(
        case,
        tol,
        found.value,
        found.lower,
        found.status,
        assumes=list(model.assumes),
        solver=found.solver,
        verified=found.verified,
        ok=found.status != "bracket",
        note=found.note,
        _solved=(model, found),
    )
    if model.exact:
        return result
    reason = UPPER_ONLY
    if case.without:
        reason = f"only an upper bound, which does without {' and '.join(case.without)}"
    cause = "no finite bound was found" if found.status == "unbounded" else found.note
    note = "; ".join(filter(None, (cause, reason)))
    verified = found.verified and found.value is not None
    return replace(result, status="bracket", lower=None, verified=verified, note=note)
