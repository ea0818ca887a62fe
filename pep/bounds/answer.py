"""`worst_case`, from the question to its answer. Everything else in the core is called from here.

1. `Case.of` checks the options, and works out the steps.
2. `Plan` runs the method on symbols, which gives a model and its SDP, and picks a route.
3. The route bounds the worst case: as a rule by solving that SDP.
4. `finish` turns the bounds into a `Result`.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager

from numpy.typing import ArrayLike

from pep.bounds.accuracy import Accuracy
from pep.bounds.capacity import naming_a_smaller_N
from pep.bounds.finish import finish, unanswered
from pep.bounds.plan import Plan
from pep.bounds.result import Result
from pep.bounds.route import Bounds, Means
from pep.cases.base import BaseCase
from pep.cases.case import Case
from pep.cases.measures import Measure
from pep.cases.method import USUAL_START, Method
from pep.classes.base import ProblemClass
from pep.errors import warn
from pep.io.deadlines import OutOfTime, seconds_until, within
from pep.model.trace import Generator
from pep.pool import Pool
from pep.search.branching import Progress
from pep.solving.solution import Interrupted
from pep.solving.termination import CUT_SHORT

SEARCH_GRACE = 4.0  # seconds past its limit, in which a search makes an instance of what it found

Workers = Callable[[Plan], Pool]  # gives the pool for a plan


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
    params: Mapping[str, ArrayLike] | None = None,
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
    accuracy = Accuracy(solver, tol, time_limit)
    with _on_demand(Pool(jobs, scheduler, executor)) as workers:
        return answer(case, accuracy, workers, progress)


def answer(
    case: BaseCase,
    accuracy: Accuracy,
    workers: Workers = lambda plan: Pool(),
    progress: Progress | None = None,
) -> Result:
    """Plan, bound and finish. `within` stops its task if that runs past the time limit."""
    begun = time.perf_counter()
    deadline = accuracy.deadline()
    with naming_a_smaller_N(case.N):
        try:
            plan = within(deadline, lambda: Plan.to_solve(case, accuracy))
            bounds = _by_its_route(plan, workers(plan), progress, deadline)
        except OutOfTime:
            return unanswered(case, accuracy, CUT_SHORT)
        except Interrupted as stop:  # Ctrl-C goes on, and takes the result so far along
            stop.found = finish(plan, stop.found, time.perf_counter() - begun)
            raise
    return finish(plan, bounds, time.perf_counter() - begun)


def _by_its_route(plan: Plan, pool: Pool, progress: Progress | None, deadline: float) -> Bounds:
    means = Means(seconds_until(deadline), pool, progress)
    if plan.route.is_search:
        return within(deadline, lambda: plan.route.bounds(plan, means), SEARCH_GRACE)
    return plan.route.bounds(plan, means)  # one solve keeps its own limit


@contextmanager
def _on_demand(pool: Pool) -> Iterator[Workers]:
    """Workers are started only once the plan shows that they are of use."""
    with ExitStack() as started:

        def workers(plan: Plan) -> Pool:
            if plan.route.is_search or pool.in_process:
                return started.enter_context(pool)
            warn("jobs, scheduler and executor are ignored, since one SDP is not split")
            return Pool()

        yield workers
