"""The search of a design: a descent from the start, and then from better starts."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from pep.bounds.gradient import SCHEDULES, gradient
from pep.cases.case import Case
from pep.errors import PepError, SolveError
from pep.explore.design.descent import descend
from pep.explore.design.growth import Elimination, Lists, grown
from pep.explore.design.trust import Descent
from pep.explore.design.variables import Best, Variables
from pep.gram.problem import Problem
from pep.gram.space import Array
from pep.pool import Pool
from pep.search.branching import Progress
from pep.solving.strategy import solve

STEPS, STALL = 80, 3e-8  # of a descent to the end


@dataclass
class Designer:
    """It minimises the largest value over its floor, at the `horizons`. It can stop anywhere.

    `known` has the best schedule of each shorter length. `changed` is called after each gain.
    """

    variables: Variables
    horizons: tuple[int, ...]
    floors: tuple[float, ...]
    solver: str | None
    stop: float
    report: Progress
    best: Best
    known: dict[int, Lists] = field(default_factory=dict)
    changed: Callable[[], None] = lambda: None
    _normals: bool = False

    @property
    def grows(self) -> bool:
        """Whether the variables are free schedules, of which a part is a schedule too."""
        shape = self.variables.shape
        lists = self.variables.shapes
        plain = all(
            name in SCHEDULES and size == (self.variables.case.N,) for name, size in lists.items()
        )
        free = len(self.horizons) == 1 and not (shape.decreasing or shape.period)
        return (
            plain
            and free
            and "steps" in lists
            and not self.variables.case.params.keys() & lists.keys()
        )

    def run(self, starts: int, grow: bool, pool: Pool) -> None:
        first = self.best.point
        problem = self.variables.case.formulate()
        if len(self.horizons) > 1 or problem.problem is not problem.trace.problem:
            self._by_gradients(starts, pool)
            return
        self._descend(first, 4 if grow else STEPS)
        elimination = Elimination(self.solver, self.stop, self._normals, pool)
        if grow:
            self._grow(elimination)
        if starts:
            for end in elimination.run(self.variables, self._around(first, starts), self.best)[:1]:
                self._descend(end.point, STEPS)

    def _around(self, point: Array, count: int) -> list[Array]:
        return list(point * np.random.default_rng(0).lognormal(0.3, 0.5, (count, len(point))))

    def _offer(self, rival: Best, value: float) -> None:
        loss = rival.loss - math.log(self.floors[-1])
        if loss < self.best.loss:
            self.best.loss, self.best.point = loss, rival.point
            self.changed()
        self.report(
            f"N = {self.horizons[-1]}: {value:.7g} after {self.best.solves + rival.solves} solves"
        )

    def _descend(self, point: Array, steps: int) -> None:
        """Again with projections, if they turn out to matter."""
        rival = Best(math.inf, point)
        try:
            descent = Descent(self.variables, self.solver, self.stop, self._normals)
            descent.run(rival, steps, STALL, partial(self._offer, rival))
            if not self._normals and descent.projections_matter(rival):
                self._normals, self.best.loss = True, math.inf
                self._descend(rival.point, steps)
        finally:
            self.best.solves += rival.solves

    def _grow(self, elimination: Elimination) -> None:
        case = self.variables.case
        flat = self.variables.values(self.variables.first)
        for n in range(1, case.N + 1):
            if n not in self.known:
                found = grown(self.variables, n, self.known, flat, elimination, self.best)
                if found is None:
                    break
                self.known[n], value = found
                self.report(f"N = {n} of {case.N}: {value:.7g} after {self.best.solves} solves")
                self.changed()
        before = self.best.point
        if case.N in self.known:
            self._descend(self.variables.point_of(self.known[case.N]), STEPS)
        if self.best.point is before:
            self._descend(before, STEPS)

    def _by_gradients(self, starts: int, pool: Pool) -> None:
        """For several horizons, and for classes whose program has a basis of its own."""
        improve = partial(
            _improve, self.variables, self.horizons, self.floors, self.solver, self.stop
        )
        points = self._around(self.best.point, starts)
        improve(self.best, 60, 1e-8, self._improved)
        ends = dict(pool.completed(partial(_short_descent, improve), points))
        for end in ends.values():
            if isinstance(end, BaseException):
                raise end
            self.best.solves += end.solves
        for _, end in sorted(ends.items(), key=lambda entry: (entry[1].loss, entry[0]))[:2]:
            if end.loss < self.best.loss + 0.01:
                improve(end, 60, 1e-8, lambda value: None)
                self.best.loss, self.best.point = min(
                    (self.best.loss, 0, self.best.point), (end.loss, 1, end.point)
                )[::2]

    def _improved(self, value: float) -> None:
        self.changed()
        self.report(f"N = {self.horizons[-1]}: {value:.7g} after {self.best.solves} solves")


def _short_descent(improve: Callable[..., None], point: Array) -> Best:
    improve(best := Best(math.inf, point), 12, 2e-3, lambda value: None)
    return best


def _improve(
    variables: Variables,
    horizons: tuple[int, ...],
    floors: tuple[float, ...],
    solver: str | None,
    stop: float,
    best: Best,
    effort: int,
    stall: float,
    report: Callable[[float], None],
) -> None:
    """BFGS, for about `effort` evaluations for each variable."""

    def loss(anywhere: Array) -> tuple[float, Callable[[], Array]]:
        if time.time() > stop:
            raise TimeoutError
        point = variables.feasible(anywhere)
        try:
            case = variables.at(point)
            problems = (case.prefix(n).formulate().problem for n in horizons)
            found = [solve(p, solver=solver, tol=max(1e-6, stall / 20)) for p in problems]
        except PepError:
            return math.inf, lambda: 0 * point
        best.solves += len(found)
        if any(solution.status != "tight" for solution in found):
            return math.inf, lambda: 0 * point
        values = [max(solution.value or 0.0, 1e-300) for solution in found]
        worst = int(np.argmax(np.divide(values, floors)))
        if (level := math.log(values[worst] / floors[worst])) < best.loss:
            best.loss = level
            best.point = point
        report(values[-1])

        def slope() -> Array:
            def build(moved: Case) -> Problem:
                return moved.prefix(horizons[worst]).formulate().problem

            parts = gradient(case, found[worst], list(variables.shapes), build, rough=True)
            inside = variables.slopes(parts) / values[worst]
            if np.array_equal(point, anywhere):
                return inside
            moved = variables.feasible(anywhere - 1e-7 * inside)
            return (point - moved) / 1e-7 + anywhere - point

        return level + float((anywhere - point) @ (anywhere - point)) / 2, slope

    with suppress(TimeoutError, SolveError):
        descend(loss, best.point, effort * (len(best.point) + 1), stall)
