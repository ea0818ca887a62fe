"""Trust-region steps on the linearised SDP (Kamri, Hendrickx and Glineur).

At good steps many worst cases tie, and a gradient sees only one of them. Here the adversary picks a
worst case first, and then pays for the best reply that the steps have within the region, to first
order. That is one SDP, whose multipliers give the reply that serves against all of them at once.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from pep.errors import PepError, SolveError
from pep.explore.design.derivatives import Derivatives
from pep.explore.design.variables import Best, Variables
from pep.gram.problem import Problem
from pep.gram.space import Array
from pep.solving.request import Request
from pep.solving.solution import Solution
from pep.solving.strategy import fulfil

WIDEST = 0.4  # of a region, relative to each variable
SMALL = 24  # basis vectors, up to which a compiled solver is quicker


@dataclass
class Descent:
    """Without `normals` no projection acts, which halves the program and seldom matters."""

    variables: Variables
    solver: str | None
    stop: float
    normals: bool = False
    _derivatives: Derivatives = field(init=False)

    def __post_init__(self) -> None:
        self._derivatives = Derivatives(self._build)

    def _build(self, point: Array) -> Problem:
        return self.variables.at(point).formulate().problem

    def _solve(self, problem: Problem, tol: float, best: Best) -> Solution | None:
        if (seconds := self.stop - time.time()) <= 0:
            raise TimeoutError
        best.solves += 1
        absent = (
            None
            if self.normals or not any(problem.space.optional)
            else np.array(problem.space.optional)
        )
        size = len(problem.space.basis) - sum(problem.space.optional)
        solver = self.solver or ("CLARABEL" if size <= SMALL else None)
        found = fulfil(
            problem, Request(solver, tol, seconds if seconds < math.inf else None), None, absent
        )
        close = (
            found.value
            and found.lower
            and found.lower > 0
            and found.value - found.lower < 30 * tol * found.value
        )
        return found if close else None

    def _reply(
        self, point: Array, here: Solution, radius: float, tol: float, best: Best
    ) -> tuple[Array, float] | None:
        """The move, and the share of the value that it should gain."""
        problem = self._build(point)
        variables = self.variables
        value = here.value or 0.0
        slopes = self._derivatives.of_lagrangian(point, problem, here.weights())
        reach = radius * np.maximum(np.abs(point), 0.3 * np.abs(point).mean() + 1e-2)
        falls, rises = (np.minimum(room, reach) for room in variables.room(point))
        unit = value ** (1 + problem.root) / len(point)
        goal = problem.objective
        assert goal is not None
        for n in np.flatnonzero(variables.shaped)[1:] if variables.shape.decreasing else ():
            price = problem.scalar(f"order {n}", unit)
            problem.add(f"order {n}", price >= 0)
            slopes[n], slopes[n - 1] = slopes[n] + price, slopes[n - 1] - price
            goal = goal - price * float(point[n - 1] - point[n])
        for n, slope in enumerate(slopes):
            gain = problem.scalar(f"gain {n}", unit * radius)
            problem.add(f"fall {n}", float(falls[n]) * slope <= gain)
            problem.add(f"rise {n}", float(-rises[n]) * slope <= gain)
            goal = goal - gain
        problem.maximize(goal, root=problem.root)
        if (found := self._solve(problem, tol, best)) is None:
            return None
        weights = found.weights()[-2 * len(point) :]
        return weights[1::2] * rises - weights[::2] * falls, 1 - (found.value or 0.0) / value

    def _at(self, point: Array, tol: float, best: Best) -> Solution | None:
        try:
            return self._solve(self._build(point), tol, best)
        except PepError:
            return None

    def projections_matter(self, best: Best) -> bool:
        if best.loss == math.inf or not any(self._build(best.point).space.optional):
            return False
        found = replace(self, normals=True)._at(best.point, 1e-6, best)
        return found is None or math.log(found.value or 0.0) > best.loss + 3e-5

    def run(self, best: Best, steps: int, stall: float, report: Callable[[float], None]) -> bool:
        """From `best.point`. True if it ends because no step promises `stall`, relative."""
        radius = WIDEST / 2
        tol = max(stall / 5, 1e-5)
        if (here := self._at(best.point, tol, best)) is None:
            return True
        best.loss = math.log(here.value or 0.0)
        report(math.exp(best.loss))
        for _ in range(steps):
            try:
                reply = self._reply(best.point, here, radius, tol, best)
            except SolveError:  # points coincide here, and part as soon as a step moves
                nudged = self.variables.feasible(best.point + 1e-3)
                if (here := self._at(nudged, tol, best)) is None:
                    return True
                best.point, best.loss = nudged, math.log(here.value or 0.0)
                continue
            move, hoped = reply or (0 * best.point, math.inf)
            tol = min(1e-4, max(hoped**2 / 3, stall / 5, 2e-8))
            point = self.variables.feasible(best.point + move)
            there = self._at(point, tol, best) if reply else None
            gained = 1 - (there.value or 0.0) / (here.value or 0.0) if there else -math.inf
            if there and gained > 0:
                here, best.point, best.loss = there, point, math.log(there.value or 0.0)
                report(math.exp(best.loss))
            if hoped < stall or radius < 1e-5:
                return True
            radius = min(
                radius * (2 if gained > 0.7 * hoped else 1 if gained > 0.3 * hoped else 0.35),
                WIDEST,
            )
        return False
