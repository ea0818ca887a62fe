"""An upper bound for a formula that reads the oracle, by branch and bound over its readings.

In a box of readings each step h lies in an interval [a, b]. The move h·g then lies in the ball
with the diameter from a·g to b·g, which is one more row of an SDP, and shrinks with the box.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from pep.cases.case import Case
from pep.cases.method import Method
from pep.errors import InputError
from pep.gram.algebra import Expression, Point
from pep.gram.space import Array
from pep.model.model import BaseModel
from pep.model.trace import Trace
from pep.pool import Pool
from pep.schedules.formula import Formula
from pep.schedules.intervals import Interval, enclosure
from pep.search.branching import Bracket, Outcome, branch_and_bound
from pep.solving.memory import TooLarge
from pep.solving.strategy import solve, solve_node
from pep.steps.readings import excess, gap_is_distance, residuals, squared_norm

BALL = "step in its interval"
NORM = 1  # the place of the norm in a step's part of a box, after the gap
WIDENED = 1.0001  # the range of a reading, beyond the tolerance of the solves that gave it
SHORTEST_SOLVE = 0.05  # seconds


class _StepInterval:
    """A number in an interval, which can only multiply a vector."""

    __array_ufunc__ = None

    def __init__(self, trace: Trace, k: int, low: float, high: float) -> None:
        self.trace = trace
        self.k = k
        self.low = low
        self.high = high

    def __mul__(self, vector: Any) -> Point:
        trace = self.trace
        radius = (self.high - self.low) / 2
        if not isinstance(vector, Point) or not math.isfinite(radius):
            raise InputError("this step has no bounded interval")
        size = float(np.linalg.norm(trace.scaled(vector)))
        if not (radius and size):
            return self.low * vector  # type: ignore[no-any-return]
        offset = trace.point(trace.vector(f"offset{len(trace.space.basis)}", size))
        trace.assume(offset.square() <= vector.square(), f"{BALL} {self.k}")
        return (self.low + radius) * vector + radius * offset  # type: ignore[no-any-return]


@dataclass(frozen=True, eq=False)
class _Relaxed:
    """A box has the two ends of the gap and of the norm for each step. Unread ones are 0."""

    case: Case
    box: Array

    @property
    def method(self) -> Method:
        assert isinstance(self.case.method, Method)
        return self.case.method

    @property
    def read(self) -> tuple[bool, bool]:
        names = self.method.readings(self.case.params)
        return "gap" in names, names != ["gap"]

    def intervals(self, k: int) -> list[Interval]:
        """Of the step and of the momentum."""
        case = self.case
        gap, norm = self.box[k - 1]
        fixed = case.constants() | case.params
        values = {"gap": gap, "norm": norm, "sumsq": (self.box[:k, 1] ** 2).sum(axis=0)}
        values |= {name: (value, value) for name, value in (fixed | {"k": k, "N": case.N}).items()}
        return [
            enclosure(s.rule, values) if isinstance(s.rule, Formula) else (s.at(k, case.N, {}),) * 2
            for s in self.method.schedules()
        ]

    def __call__(self, oracle: Any, x: Any, N: int) -> Iterator[Any]:
        """The first N steps of the whole run: a method may treat its last step differently."""
        trace = oracle._f.trace

        def numbers(k: int, point: Point) -> tuple[Any, Any]:
            for which in np.flatnonzero(self.read):
                _confine(trace, _reading(oracle, point, int(which)), self.box[k - 1, which])
            step, beta = (
                a if a == b else _StepInterval(trace, k, a, b) for a, b in self.intervals(k)
            )
            return step, beta

        return islice(self.method.adapting(oracle, x, self.case.N, numbers), N)

    def formulate(self, **changes: Any) -> BaseModel:
        return replace(self.case, method=self, params={}, dimension=None, **changes).formulate()

    def widths(self) -> Array:
        steps = range(1, self.case.N + 1)
        return np.array([sum(b - a for a, b in self.intervals(k)) for k in steps])

    def extent(self, k: int, which: int, deadline: float) -> tuple[float, float] | None:
        """The range of a reading after k steps in this box, if the solver finds both its ends."""
        start = self.case.start
        if callable(start):
            start = partial(_start_of_whole_run, start, self.case.N)
        readings: list[_ReadingParts] = []

        def largest(sign: float) -> float | None:
            def metric(oracle: Any, points: list[Point]) -> Expression:
                readings.append(_reading(oracle, points[-1], which))
                return sign * readings[-1].total

            problem = self.formulate(N=k, start=start, metric=metric).problem
            found = solve(problem, time_limit=max(deadline - time.monotonic(), SHORTEST_SOLVE))
            return found.value if found.verified or found.status == "tight" else None

        high = largest(1.0)
        if high is None:
            return None
        if readings[-1].squared:
            return 0.0, math.sqrt(WIDENED * max(high, 0.0))
        depth = largest(-1.0)
        if depth is None:
            return None
        low = -depth if depth > 1e-6 * high else 0.0  # a gap is negative only outside the set
        return WIDENED * low, WIDENED * high


class _ReadingParts(NamedTuple):
    """The number that the method reads is the largest of the `parts`, or the root of that."""

    parts: list[Expression]
    squared: bool

    @property
    def total(self) -> Expression:
        """At least the largest part, since only squares come in several."""
        return sum(self.parts[1:], self.parts[0])


def _reading(oracle: Any, point: Point, which: int) -> _ReadingParts:
    """The gap or the norm at a point, in the same symbols as the oracle's own steps use."""
    f = oracle._f
    if which == NORM:
        return _ReadingParts([squared_norm(f, oracle.subgradient(point))], True)
    if gap_is_distance(f):
        return _ReadingParts([squared_norm(f, residual) for residual in residuals(f, point)], True)
    return _ReadingParts([excess(f, point)], False)


def _confine(trace: Trace, reading: _ReadingParts, ends: Array) -> None:
    """That some part reaches the lower end is no convex condition. That their sum does, is."""
    low, high = ends**2 if reading.squared else ends
    room = 0.01 * (high - low)  # a box that runs only touch would defeat the solver
    for part in reading.parts:
        trace.assume(part <= high + room, "box", numbered=True)
    trace.assume(reading.total >= low - room, "box", numbered=True)


def _start_of_whole_run(
    start: Callable[[Any, list[Point]], Any], N: int, oracle: Any, points: list[Point]
) -> Any:
    """A start of one's own may speak of later iterates. Those not yet made can be anywhere."""
    trace = oracle._f.trace
    later = [trace.vector("", trace.R, weight=1.0) for _ in range(N + 1 - len(points))]
    return start(oracle, [*points, *map(trace.point, later)])


def whole_box(case: Case, deadline: float = math.inf) -> Array | None:
    """Each reading's range follows from those before it. None if the boxes give no bound."""
    relaxed = _Relaxed(case, np.zeros((case.N, 2, 2)))
    try:
        for k, which in np.argwhere(np.tile(relaxed.read, (case.N, 1))).tolist():
            extent = relaxed.extent(k, which, deadline) if time.monotonic() < deadline else None
            if extent is None:
                return None
            relaxed.box[k, which] = extent
        model = relaxed.formulate()
    except TooLarge:
        raise
    except (InputError, TypeError):  # or the method does more with a step than multiply by it
        return None
    # Without readings, a step that divides by ‖g‖ assumes constant norms. The rule meets any norms.
    if any(summand.assumes for summand in model.summands):
        return None
    return relaxed.box


def _halves(box: Array, k: int, which: int) -> tuple[Array, Array]:
    low = box.copy()
    high = box.copy()
    low[k, which, 1] = high[k, which, 0] = box[k, which].mean()
    return low, high


def _bound(case: Case, tol: float, stop: float, enough: float, box: Array) -> Outcome:
    relaxed = _Relaxed(case, box)
    problem = relaxed.formulate().problem
    weights = np.ones(case.N)
    found = solve_node(problem, "CLARABEL", tol, stop - time.time(), enough)
    widths = relaxed.widths()
    if found.status == "tight":
        worth = np.abs(found.weights()) * found.sizes(problem.table().rows)
        rows = [problem.slices().get(f"{BALL} {k + 1}", slice(0)) for k in range(case.N)]
        weights = np.array([worth[part].sum() for part in rows])
        weights = (weights + 0.02 * weights.max() + 1e-300) / np.where(widths > 0, widths, 1.0)

    def left(halves: tuple[Array, Array]) -> float:
        """About how much the balls add to the bound after this split."""
        parts = (_Relaxed(case, half).widths() for half in halves)
        return sum(float(weights @ part) for part in parts)

    splits = (_halves(box, *index) for index in np.ndindex(case.N, 2) if np.ptp(box[index]))
    return Outcome(found.value, min(splits, key=left, default=()))


def search_boxes(
    bracket: Bracket, case: Case, box: Array, tol: float, pool: Pool, deadline: float, nodes: float
) -> None:
    stop = time.time() + deadline - time.monotonic()
    evaluate = partial(_bound, case, min(tol / 30, 1e-5), stop)
    branch_and_bound(bracket, (box,), evaluate, tol, pool, deadline, nodes)
