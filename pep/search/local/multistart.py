"""Ascents from many seeded starts, and from the best of them on."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TypeVar

import numpy as np

from pep.cases.case import Case
from pep.errors import ModelError
from pep.model.model import BaseModel
from pep.model.readings import DEGENERATE, FAILURES
from pep.pool import Pool, WorkerError
from pep.search.branching import Progress
from pep.search.local.ascent import LocalMaximum, ascend, blocking
from pep.search.local.cost import Cost
from pep.search.local.limits import runs_away, steps_grow
from pep.search.local.linearised import Chart
from pep.search.local.screening import SimpleRun, simple_runs
from pep.search.local.starts import start, start_at, tape_of
from pep.search.local.trial import Stuck, Trial
from pep.solving.memory import require_memory
from pep.solving.threads import Threads

AGREE = 5e-3  # the relative distance at which two starts found the same worst case
SMALL = 12  # basis vectors, up to which starts are cheap
BATCH = 6  # seeded starts that run together
SIMPLE_STARTS = 2  # ascents from simple problems
MISREAD = 0.5  # the share by which a reading may be off on the way, for later steps to mend
FEWEST_SUBPROBLEMS = 2  # that give a point of an ascent: one for its start, and one step
SCREENING = 0.1  # the share of the time for simple problems, which as a rule need far less
LEAST_SCREENING = 0.5  # seconds, so that even the shortest time limit gets an answer as a rule
# The shares of the time at which the seeded starts end, and the other branches. Polishing follows.
STARTS_END = 0.7
BRANCHES_END = 0.8
RETURN_SECONDS = 1.0  # for a worker that has stopped, to send what it has
Item = TypeVar("Item")


@dataclass
class Findings:
    """The state of a search, which can stop anywhere. `ends` are the objectives of its starts.

    The `maxima` and the `simple` runs have the worst first. A search has `stopped` if it left out
    work for lack of time.
    """

    report: Progress
    root: bool
    maxima: list[LocalMaximum] = field(default_factory=list)
    ends: list[float] = field(default_factory=list)
    simple: list[SimpleRun] = field(default_factory=list)
    screened: bool = False
    stopped: bool = False

    def offer_simple(self, simple: SimpleRun) -> None:
        self.simple = sorted([*self.simple, simple], key=lambda s: -s.objective)

    def metric(self, objective: float) -> float:
        return math.sqrt(max(objective, 0.0)) if self.root else objective

    def offer(self, maximum: LocalMaximum | None, is_start: bool = False) -> None:
        if is_start:
            self.ends.append(maximum.objective if maximum else -math.inf)
        if maximum:
            self.maxima = sorted([*self.maxima, maximum], key=lambda s: -s.objective)[:8]
        if self.maxima:
            best = self.metric(max([self.best, *(simple.objective for simple in self.simple)]))
            self.report(f"about {best:.6g} or more, after {len(self.ends)} starts")

    @property
    def best(self) -> float:
        return self.maxima[0].objective if self.maxima else -math.inf

    def agreeing(self, objective: float) -> int:
        return sum(abs(end - objective) <= AGREE * abs(objective) for end in self.ends)


@contextmanager
def exploring() -> Iterator[None]:
    """Far from a worst case, a rule may fail and a subproblem may have no answer."""
    with np.errstate(all="ignore"), Threads():
        try:
            yield
        except ModelError:
            raise
        except (Stuck, *FAILURES):
            return


def _reads_truly(trial: Trial, chart: Chart) -> bool:
    """Whether its vectors give about its readings. If not, a huge objective means nothing."""
    misses = trial.violations[trial.reading_rows]
    return bool((misses <= MISREAD * np.hypot(trial.levels, chart.widths)).all())


def _climbed(trial: Trial, chart: Chart, tol: float, most: int) -> LocalMaximum | None:
    maximum = None
    with exploring():
        for point in ascend(trial, chart, tol, most):
            if runs_away(trial, point.objective):
                if _reads_truly(Trial.resume(trial.case, point.state), chart):
                    maximum = point
                break
            maximum = point
    return maximum if maximum and math.isfinite(maximum.objective) else None


def short_ascent(case: Case, reads: bool, stop: float, seed: int) -> LocalMaximum | None:
    with exploring():
        tape = tape_of(case, seed) if reads else None
        return _climbed(*start(case, tape, seed, stop), 3e-4, 12)
    return None


def follow(case: Case, stop: float, maximum: LocalMaximum) -> LocalMaximum | None:
    """A worst case of other parameters, moved to these."""
    with exploring():
        return _climbed(Trial.resume(case, maximum.state, stop), maximum.chart, 1e-5, 10)
    return None


def _polish(case: Case, stop: float, maximum: LocalMaximum) -> LocalMaximum | None:
    """Go on, and again with a fresh model of the curvature for as long as that gains."""
    best = None
    tol = 3e-7
    with exploring():
        for _ in range(4):
            found = _climbed(Trial.resume(case, maximum.state, stop), maximum.chart, tol, 20)
            if found is None or (best and found.objective < best.objective):
                break
            gain = found.objective - maximum.objective
            best = found
            maximum = found
            if abs(gain) < 30 * tol * abs(found.objective):
                break
    return best


def _varied(
    case: Case, maximum: LocalMaximum, stop: float, comparison: int | None
) -> LocalMaximum | None:
    """With the other outcome of a comparison, which may change what is asked; or with normals."""
    with exploring():
        trial = Trial.resume(case, maximum.state, stop)
        chart = replace(maximum.chart, normals=True)
        if comparison is not None:
            trial, chart = start(case, trial.other_branch(comparison), 0, stop)
        return _climbed(trial, chart, 3e-4, 12)
    return None


def _from_simple(case: Case, stop: float, simple: SimpleRun) -> LocalMaximum | None:
    with suppress(*DEGENERATE), exploring():
        return _climbed(*start_at(case, simple.state, stop), 3e-4, 12)
    return None


def _has_time_to_ascend(cost: Cost, seconds: float) -> bool:
    return STARTS_END * seconds > FEWEST_SUBPROBLEMS * cost.seconds


def screen(found: Findings, case: Case, model: BaseModel, seconds: float) -> None:
    """Run the method on simple problems: for a part of the time, or for all if no ascent fits."""
    share = SCREENING if _has_time_to_ascend(Cost.of(model, case.dimension), seconds) else 1.0
    stop = time.time() + max(share * seconds, LEAST_SCREENING)
    found.screened = True
    with exploring():
        for simple in simple_runs(case, model, stop):
            found.offer_simple(simple)
    found.stopped |= time.time() >= stop


def _promising(found: Findings) -> list[SimpleRun]:
    """The worst run of each of the leading families.

    However far ahead the seeded starts are: from a mild problem an ascent may climb far above them.
    """
    leaders: dict[int, SimpleRun] = {}
    for simple in found.simple:
        leaders.setdefault(simple.family, simple)
    return list(leaders.values())[:SIMPLE_STARTS]


@dataclass(frozen=True)
class _Stages:
    """Runs the ascents of a search, in stages that each end at a share of its time."""

    found: Findings
    pool: Pool
    cost: Cost
    begun: float  # on the monotonic clock
    seconds: float

    def left(self, share: float) -> float:
        return self.begun + share * self.seconds - time.monotonic()

    def run(
        self,
        task: Callable[[float, Item], LocalMaximum | None],
        items: Sequence[Item],
        share: float,
        starts: bool = False,
    ) -> None:
        """The task takes the wall-clock time at which it must stop, and an item."""
        found = self.found
        ends: dict[int, LocalMaximum | BaseException | None] = {}
        left = self.left(share)
        limit = time.monotonic() + left + (0.0 if self.pool.in_process else RETURN_SECONDS)
        try:
            for index, end in self.pool.completed(partial(task, time.time() + left), items, limit):
                ends[index] = end
                if not isinstance(end, BaseException):
                    found.offer(end, starts)
        finally:
            found.maxima.sort(key=lambda s: (-s.objective, s.weights.tobytes()))
        found.stopped |= bool(items) and self.left(share) <= self.cost.seconds
        for end in ends.values():
            if isinstance(end, BaseException):
                raise end
        if self.pool.closed:
            raise WorkerError(self.pool.closed)


def search_locally(found: Findings, case: Case, reads: bool, pool: Pool, deadline: float) -> None:
    """Starts come in batches of a fixed size, so that the workers do not change the answer."""
    model = case.formulate()
    cost = Cost.of(model, case.dimension)
    require_memory(cost.memory)
    if not found.screened:
        screen(found, case, model, deadline - time.monotonic())
    stages = _Stages(found, pool, cost, time.monotonic(), deadline - time.monotonic())
    if not _has_time_to_ascend(cost, stages.seconds):
        found.stopped = True
        return
    small = cost.vectors <= SMALL
    least, most = (12, 18) if small else (6, 6)
    least, most = (2 * least, 4 * most) if case.dimension and not reads else (least, most)
    for first in range(0, most, BATCH):
        seeds = range(first, first + BATCH)
        stages.run(partial(short_ascent, case, reads), seeds, STARTS_END, starts=True)
        agreeing = found.agreeing(found.best)
        if (first + BATCH >= least and agreeing >= 3) or (reads and agreeing == first + BATCH):
            break
        if stages.left(STARTS_END) <= cost.seconds:
            break
        if found.maxima and steps_grow(Trial.resume(case, found.maxima[0].state)):
            break  # no start comes to an end, so none will agree
    stages.run(partial(_from_simple, case), _promising(found), BRANCHES_END, starts=True)
    for _ in range(case.N if found.maxima else 0):
        before = found.best
        leader = found.maxima[0]
        with suppress(Stuck):
            comparisons = np.flatnonzero(blocking(Trial.resume(case, leader.state), leader.weights))
            stages.run(partial(_varied, case, leader), comparisons[-8:].tolist(), BRANCHES_END)
        if found.best <= before + AGREE * abs(before):
            break
    rivals = [s for s in found.maxima[:3] if s.objective > found.best - 0.02 * abs(found.best)]
    stages.run(partial(_polish, case), rivals[: 2 if small else 1], 1.0)
    if any(model.trace.space.optional) and found.maxima and not found.maxima[0].chart.normals:
        before = found.best
        stages.run(partial(_varied, case, found.maxima[0]), [None], 1.0)
        if found.best > before + 1e-5 * abs(before):
            stages.run(partial(_polish, case), found.maxima[:1], 1.0)
