"""`sweep`: the worst case over ranges of N and of named parameters."""

from __future__ import annotations

import itertools
import math
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from pep.bounds.accuracy import Accuracy
from pep.bounds.answer import answer
from pep.bounds.finish import unanswered
from pep.bounds.plan import Plan
from pep.bounds.result import Result
from pep.cases.case import Case
from pep.cases.method import Method
from pep.errors import InputError, warn
from pep.explore.sweep.results import Results
from pep.explore.sweep.store import Store
from pep.io.deadlines import GRACE, REPEAT, OutOfTime, within
from pep.io.files import PathLike
from pep.io.stopping import sigterm_interrupts
from pep.numbers import entries
from pep.pool import Pool, describe
from pep.search.branching import Progress
from pep.solving.memory import TooLarge, available_memory, fits, for_schedules
from pep.solving.solution import Interrupted

MOST_CASES = 100_000
SweepProgress: TypeAlias = Callable[[int, int, str], None]


def sweep(
    method: Any,
    N: int | Iterable[int] | None = None,
    *,
    params: Mapping[str, Any] | None = None,
    solver: str | None = None,
    tol: float | None = None,
    time_limit: float | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    executor: Executor | None = None,
    output: PathLike | None = None,
    progress: SweepProgress | None = None,
    **options: Any,
) -> Results:
    """`worst_case` for every N and every combination of the values in `params`.

    Args:
        method: A method, or a list of them, whose entries may be pairs (method, its own options).
        N: One number of steps, or several.
        params: For each name one value, or several.
        solver: As in `worst_case`.
        tol: As in `worst_case`.
        time_limit: Seconds for the whole sweep. It then returns what is finished, as on Ctrl-C.
        jobs: Local processes.
        scheduler: The address of a Dask scheduler, in their place.
        executor: Any `concurrent.futures.Executor`, in their place.
        output: A file that keeps the results as they come. Those in it are not computed again.
        progress: Is called with the cases done, their total and a line of text.
        **options: Those of `worst_case` that describe the problem.

    Returns:
        The `Results`, in order. A case that failed has `ok` False.

    Examples:
        >>> [round(1 / result.value) for result in pep.sweep(pep.methods.GradientDescent(), [1, 2])]
        [6, 10]
    """
    deadline = Accuracy(solver, tol, time_limit).deadline()
    accuracy = Accuracy(solver, tol)
    pool = Pool(jobs, scheduler, executor)
    report = progress or (lambda done, total, text: None)
    methods = method if isinstance(method, list | tuple) else [method]
    horizons = values_of("N", N)
    axes = {name: values_of(name, values) for name, values in (params or {}).items()}
    total = require_size([methods, horizons, *axes.values()])
    try:
        cases, faults = within(deadline, partial(_cases, methods, horizons, axes, options))
    except OutOfTime:
        return Results([], total)
    done = {k: _failed(cases[k], accuracy, error) for k, error in faults.items()}
    store = Store(output)

    def note(text: str) -> None:
        report(len(done), len(cases), text)

    def recall() -> None:
        for k, case in enumerate(cases):
            if k not in done and (kept := store.recall(case, accuracy)):
                done[k] = kept

    def work() -> None:
        within(deadline, recall)
        waiting = [k for k in range(len(cases)) if k not in done]
        note("")
        for index, found in _answers([cases[k] for k in waiting], accuracy, pool, deadline, note):
            k = waiting[index]
            if isinstance(found, InputError):
                faults[k] = found
            is_cut_short = isinstance(found, OutOfTime) or (
                isinstance(found, Result) and not found.ok and time.monotonic() >= deadline
            )
            if isinstance(found, BaseException):
                found = _failed(cases[k], accuracy, found)
            if is_cut_short and len(cases) > 1:
                continue  # cut short, which is not the same as failed
            done[k] = replace(found, case=cases[k])
            store.keep(done[k])
            note("")
            if pool.interrupted or (pool.closed and cases[k].may_search):
                break

    with sigterm_interrupts(then_end=True):
        try:
            with pool:
                work()
        except Interrupted as stop:
            if len(cases) == 1 and isinstance(stop.found, Result):
                done[0] = stop.found.light()
        except (KeyboardInterrupt, OutOfTime):
            pass
        finally:
            store.close()
    if len(faults) == len(cases):
        raise faults[0]
    if pool.closed and len(done) < len(cases):
        warn(f"{pool.closed} after {len(done)} of {len(cases)} cases: run the others again")
    return Results([done[k] for k in sorted(done)], len(cases))


def _failed(case: Case, accuracy: Accuracy, error: BaseException) -> Result:
    return unanswered(case, accuracy, describe(error))


def _answers(
    cases: Sequence[Case],
    accuracy: Accuracy,
    pool: Pool,
    deadline: float,
    note: Callable[[str], None],
) -> Iterable[tuple[int, Any]]:
    is_spread = any(case.may_search for case in cases) or (
        not pool.in_process and within(deadline, partial(_one_search, cases))
    )
    if not is_spread:
        stop = time.time() + deadline - time.monotonic()
        if pool.in_process:
            task = partial(_one, accuracy, stop, pool, note)
        else:
            task = partial(_one, accuracy, stop, None, None)
        # The bracket of a single case is worth the moment that it takes to come back.
        waits = len(cases) == 1 and not pool.in_process
        return pool.completed(task, cases, deadline + GRACE + REPEAT if waits else deadline)

    def searched(index: int) -> Result:
        """A search spreads its own nodes over the pool, with its share of the time left."""
        share = max(deadline - time.monotonic(), 1e-3) / (len(cases) - index)
        limited = replace(accuracy, time_limit=None if math.isinf(share) else share)
        return _light(answer(cases[index], limited, lambda plan: pool, note), deadline)

    return Pool().completed(searched, range(len(cases)), deadline)


def _one_search(cases: Sequence[Case]) -> bool:
    """Of several local searches each goes to a worker, and of one each start does."""
    with suppress(Exception):  # the solve will report it
        return len(cases) == 1 and Plan.of(cases[0]).route.is_search
    return False


def _one(
    accuracy: Accuracy, stop: float, here: Pool | None, progress: Progress | None, case: Case
) -> Result:
    deadline = time.monotonic() + stop - time.time()
    found = answer(case, accuracy.until(deadline), lambda plan: here or Pool(), progress)
    return _light(found, deadline)


def _light(result: Result, deadline: float) -> Result:
    """That may run the method once more, which is of no use where nothing was found."""
    if not result.ok and result.value is None and result.lower is None:
        return replace(result, _solved=None)
    return within(max(deadline, time.monotonic()), result.light)


def _cases(
    methods: Sequence[Any],
    horizons: Sequence[Any],
    axes: Mapping[str, Sequence[Any]],
    options: dict[str, Any],
) -> tuple[list[Case], dict[int, InputError]]:
    """Every case in order, and the errors of those whose steps cannot be worked out."""
    outlines = []
    for entry in methods:
        one, own = entry if isinstance(entry, tuple) else (entry, {})
        outlines += [Case.outline(one, n, **options | own) for n in horizons]
    _require_room(outlines, math.prod(map(len, axes.values())))
    cases: list[Case] = []
    faults = {}
    for outline, *values in itertools.product(outlines, *axes.values()):
        chosen = dict(zip(axes, values, strict=True))
        try:
            cases.append(outline.with_params(chosen))
        except InputError as error:
            if not all(isinstance(v, int | float) and math.isfinite(v) for v in values):
                raise
            faults[len(cases)] = error
            cases.append(replace(outline, params=chosen))
    return cases, faults


def _require_room(outlines: Sequence[Case], combinations: int) -> None:
    """Every case holds its steps, from before the first solve to the end."""
    steps = sum(one.method.entries(one.N) for one in outlines if isinstance(one.method, Method))
    if not fits(needed := for_schedules(steps * combinations)):
        raise TooLarge(needed, available_memory(), "sweep fewer cases at a time")


def require_size(axes: Sequence[Sequence[Any]]) -> int:
    """The number of cases."""
    total = math.prod(map(len, axes))
    if not 0 < total <= MOST_CASES:
        raise InputError(f"a sweep takes 1 to {MOST_CASES:,} cases: change the ranges")
    return total


def values_of(name: str, given: Any) -> list[Any]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        return [given]
    # Each row of a matrix is one value of a parameter that is a list.
    rows = isinstance(given, np.ndarray) and given.ndim == 2 and name != "N"
    values = itertools.islice(given if rows else entries(name, given), MOST_CASES + 1)
    return [value.item() if isinstance(value, np.generic) else value for value in values]
