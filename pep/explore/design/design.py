"""`design`: the steps, momentum or parameters that make a worst case smallest."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from pathlib import Path
from typing import Any

from pep.bounds.accuracy import TOL, Accuracy
from pep.bounds.capacity import require_room_for_design
from pep.bounds.plan import Plan
from pep.bounds.result import Result
from pep.cases.case import Case
from pep.cases.settings import FEASIBILITY, LIPSCHITZ
from pep.errors import InputError, SolveError, warn
from pep.explore.design import design_file, tuning
from pep.explore.design.clock import FreshSolves
from pep.explore.design.designed import Design
from pep.explore.design.designing import Designer
from pep.explore.design.shapes import Shape
from pep.explore.design.start import start_of
from pep.explore.design.variables import Best, Variables
from pep.io.deadlines import OutOfTime, within
from pep.io.files import PathLike, is_stream, prepare
from pep.io.stopping import sigterm_interrupts
from pep.numbers import whole
from pep.pool import Pool, WorkerError
from pep.search.branching import Progress

STARTS = 8
FEW_VARIABLES = 8
LAST_STEP = 0.5  # seconds past its time, in which a search can end by itself
# The lower bound BR/√(n+1) is for methods that learn of f through n subgradients and nothing else.
# An exact subgradient is one of the answers that an inexact call may give.
SUBGRADIENT_CALLS = {
    "subgradient",
    "direction",
    "polyak_direction",
    "gap_subgradient",
    "inexact_gradient",
    "epsilon_subgradient",
}


def design(
    method: Any,
    N: int | None = None,
    *,
    tune: str | Sequence[str] | None = None,
    anytime: bool = False,
    starts: int | None = None,
    params: Mapping[str, Any] | None = None,
    solver: str | None = None,
    tol: float | None = None,
    time_limit: float | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    rate: bool = False,
    bounds: tuple[float | None, float | None] | None = None,
    decreasing: bool = False,
    period: int | None = None,
    output: PathLike | None = None,
    **options: Any,
) -> Any:
    """The steps or parameters that make a worst case smallest, by a local search.

    Args:
        method: As in `worst_case`. Steps that it is given are the start, and else a flat schedule.
        N: The number of steps.
        tune: "steps", "momentum" or names of parameters. By default the free names of the formulas
            that have no value, or else the steps; for a generator, all of `params`, or else its
            arguments with float defaults.
        anytime: Minimise the largest ratio to BR/√(n+1) over all n ≤ N.
        starts: Further seeded starts. With 0, schedules are not grown from shorter ones either.
        params: Fixed values, and the starting values of what is tuned.
        solver: As in `worst_case`.
        tol: Of the final solve.
        time_limit: Seconds, after which the best so far is returned, as on Ctrl-C.
        jobs: Local processes for the starts.
        scheduler: The address of a Dask scheduler, in their place.
        executor: Any `concurrent.futures.Executor`, in their place.
        progress: Is called with a line of text.
        rate: Tune named parameters for the best proved linear rate. It takes no N.
        bounds: A range for the steps, or else for each parameter. An end may be None.
        decreasing: No step may be longer than the one before.
        period: The steps repeat after this many.
        output: A file that keeps the best so far. The same call resumes from it.
        **options: Those of `worst_case` that describe the problem.

    Returns:
        A `Design`; with `rate`, the `Theorem` of the best parameters.

    Examples:
        >>> [round(step, 3) for step in pep.design(pep.methods.GradientDescent(), 1).steps]
        [1.5]
    """
    accuracy = Accuracy(solver, tol, time_limit)
    report = progress or (lambda text: None)
    shape = Shape.of(bounds, decreasing, period)
    deadline = accuracy.deadline()
    if rate:
        from pep.explore.design.rate import best_rate

        if N is not None:
            raise InputError("a rate is tuned for every N: leave N out")
        theorem = best_rate(method, tune, dict(params or {}), shape, report, deadline, options)
        if output is not None:
            theorem.save(output)
        return theorem
    outline = Case.outline(method, N, **options)
    if outline.may_search or outline.N == 0:
        raise InputError(
            "a design needs N >= 1, constant norms and any number of sets: change those"
        )
    horizons = tuple(range(1, outline.N + 1)) if anytime else (outline.N,)

    def set_up() -> tuple[Variables, bool, list[float | None]]:
        case, names = start_of(outline, tune, dict(params or {}), deadline)
        variables = Variables.of(case, names, shape)
        require_room_for_design(case, len(variables.units))
        local = Plan.to_solve(case, accuracy, every_n=anytime).route.is_search
        floors = [None if local else _lower_bound(case.prefix(n)) for n in horizons]
        return variables, local, floors

    variables, local, floors = within(deadline, set_up)
    if anytime and None in floors:
        raise InputError(
            "anytime needs fixed steps, and the lower bound BR/sqrt(N+1), which "
            f"{outline.name} lacks here: leave it out"
        )
    path = None if output is None else prepare(output)
    asked = design_file.asked(variables, anytime)
    point, known = design_file.read(path, variables, asked) if path else (variables.first, {})
    pool = Pool(jobs, scheduler, executor)
    best = Best(math.inf, point)
    fresh = FreshSolves(horizons, accuracy, deadline)
    stop = time.time() + fresh.end_of_search(variables.at(point), local) - time.monotonic()
    designer = Designer(
        variables,
        horizons,
        tuple(f or 1.0 for f in floors),
        accuracy.solver,
        stop,
        report,
        best,
        known,
    )
    if path and not is_stream(path):
        designer.changed = _saver(path, designer, asked)
    with sigterm_interrupts(then_end=True):
        finished = _searched(designer, local, starts, None in floors, pool)
        if math.isinf(best.loss) and finished:
            raise SolveError(
                "the worst case is not finite, or not solved, at any start: give other steps"
            )
        results = fresh.of(variables.at(best.point))
        state = design_file.progress_of(asked, variables.values(best.point), known)
        found = Design(results, best.solves, finished, floors, variables, state)
        # A run that had no time for anything must not replace the value that an earlier one saved.
        has_news = found.result.ok or math.isfinite(best.loss)
        if path and (has_news or is_stream(path) or not path.exists()):
            found.save(path)
    return found


def _searched(
    designer: Designer, local: bool, starts: int | None, multimodal: bool, pool: Pool
) -> bool:
    """Whether the search came to its end.

    Where a lower bound exists, one descent has always met it. Other classes are `multimodal`.
    """
    size = len(designer.best.point)
    grow = multimodal and designer.grows and starts != 0
    usual = STARTS if multimodal and not grow and 1 < size <= FEW_VARIABLES else 0
    count = usual if starts is None else whole("starts", starts, most=10_000)
    if not (count or grow or local or pool.in_process):
        warn(
            "jobs, scheduler and executor are ignored, since this design has one start: give starts"
        )
    if local:
        search = partial(
            tuning.tune, designer.variables, designer.best, pool, designer.report, designer.stop
        )
    else:
        search = partial(designer.run, count, grow, pool)
    if (left := designer.stop - time.time()) <= 0:
        return False
    try:
        with pool:
            within(time.monotonic() + left, search, LAST_STEP)
    except (KeyboardInterrupt, TimeoutError, OutOfTime):
        return False
    except WorkerError as error:
        warn(f"the design stopped early, because {error}")
        return False
    return time.time() <= designer.stop


def _saver(path: Path, designer: Designer, asked: dict[str, Any]) -> Callable[[], None]:
    def save() -> None:
        variables = designer.variables
        point = designer.best.point
        unsolved = Result(variables.at(point).as_numbers(), TOL, note="the search is still running")
        design_file.write(
            path, unsolved, design_file.progress_of(asked, variables.values(point), designer.known)
        )

    return save


def _lower_bound(case: Case) -> float | None:
    """BR/√(n+1) for n subgradients, in the classes where no method beats it."""
    if case.over not in (LIPSCHITZ, FEASIBILITY) or not case.is_standard:
        return None
    model = case.formulate()
    calls = [call for call in model.trace.calls[: model.method_calls] if call.name != "project"]
    if model.outcomes > 1 or any(call.name not in SUBGRADIENT_CALLS for call in calls):
        return None
    return case.B * case.R / math.sqrt(max(len({call.at for call in calls}), case.N) + 1)
