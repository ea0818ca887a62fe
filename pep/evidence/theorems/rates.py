"""Proved linear rates over ranges of parameters."""

from __future__ import annotations

import itertools
import time
from collections.abc import Mapping
from concurrent.futures import Executor
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from pep.bounds.accuracy import Accuracy
from pep.cases.case import Case
from pep.errors import InputError
from pep.evidence.theorems.attempt import linear_theorem
from pep.evidence.theorems.question import TRIAL_N
from pep.evidence.theorems.theorem import Theorem
from pep.explore.sweep.sweep import SweepProgress, require_size, values_of
from pep.io.deadlines import OutOfTime, within
from pep.io.files import PathLike
from pep.pool import Pool

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Rate(NamedTuple):
    """`theorem` is None where no proof was found, which does not mean that the method diverges."""

    params: dict[str, float]
    theorem: Theorem | None


class Rates(list[Rate]):
    """The linear rates that `rates` proved, as pairs of `params` and `theorem`.

    In the order of their cases. `total` counts those asked, finished or not.
    """

    total = 0

    def records(self) -> list[dict[str, Any]]:
        """For each combination its `params`, `rate` and `constant`; None without a proof."""
        return [
            {"params": params, "rate": found and found.rate, "constant": found and found.constant}
            for params, found in self
        ]

    def plot(self, path: PathLike | None = None) -> Figure:
        """A curve for one parameter, or a map for two. Saved if `path` is given."""
        from pep.explore.sweep.plots import draw_rates
        from pep.io.images import saved

        return saved(draw_rates(self.records()), path)

    def __repr__(self) -> str:
        rows = [[*(self[0].params if self else ()), "rate", "constant"]]
        for params, found in self:
            ends = [found._figures(7)[0], found._figures(4)[1]] if found else ["no proof", "-"]
            rows.append([*(f"{value:.7g}" for value in params.values()), *ends])
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join("  ".join(map(str.rjust, row, widths)) for row in rows)


def rates(
    method: Any,
    params: Mapping[str, Any],
    *,
    time_limit: float | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    executor: Executor | None = None,
    progress: SweepProgress | None = None,
    **options: Any,
) -> Rates:
    """The linear rate that `prove` finds, for every combination of the values in `params`.

    Args:
        method: As in `prove`, with constant coefficients.
        params: For each name one value, or several.
        time_limit: Seconds, after which what is finished is returned, as on Ctrl-C.
        jobs: Local processes.
        scheduler: The address of a Dask scheduler, in their place.
        executor: Any `concurrent.futures.Executor`, in their place.
        progress: Is called with the cases done, their total and a line of text.
        **options: Those of `worst_case` that describe the problem.

    Returns:
        The `Rates`: for each combination its theorem, or None where no proof was found.

    Examples:
        >>> descent = pep.methods.GradientDescent("h")
        >>> [row["rate"] for row in pep.rates(descent, {"h": 1}, mu=0.5).records()]
        [0.25]
    """
    deadline = Accuracy(time_limit=time_limit).deadline()
    outline = Case.outline(method, TRIAL_N, **options)
    require_size(axes := [values_of(name, values) for name, values in params.items()])
    grid = [dict(zip(params, values, strict=True)) for values in itertools.product(*axes)]
    done: dict[int, Any] = {}
    task = partial(_one, outline, time.time() + deadline - time.monotonic())
    with suppress(KeyboardInterrupt), Pool(jobs, scheduler, executor) as pool:
        for index, found in pool.completed(task, grid, deadline):
            if isinstance(found, OutOfTime):
                continue  # cut short, which is not the same as no proof
            done[index] = found
            if progress:
                progress(len(done), len(grid), "")
    faults = [found for found in done.values() if isinstance(found, BaseException)]
    for fault in faults:  # where only some values are out of range, they just have no proof
        if len(faults) == len(done) or not isinstance(fault, InputError):
            raise fault
    made = Rates(Rate(grid[k], None if done[k] in faults else done[k]) for k in sorted(done))
    made.total = len(grid)
    return made


def _one(outline: Case, stop: float, params: dict[str, float]) -> Theorem | None:
    """`stop` is on the wall clock, which workers share."""
    deadline = time.monotonic() + stop - time.time()
    return within(deadline, partial(linear_theorem, outline, params))
