"""An instance of format 1: a maximum of affine functions on a polyhedron, or some polyhedra."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from pep.cases.settings import FEASIBILITY, LIPSCHITZ, SETTINGS, TWO_SETS
from pep.checker import checker
from pep.classes.members import Envelope
from pep.errors import InputError
from pep.evidence.instances.answers import division_holds, projections_hold
from pep.evidence.instances.conditioning import rounding_error
from pep.evidence.instances.program import interpret
from pep.evidence.instances.replay import (
    CLAIM,
    ROUNDING,
    Check,
    Replay,
    described,
    numbers,
    require_header,
)
from pep.gram.space import Array
from pep.model.trace import Generator, iterates
from pep.numbers import constant, finite, whole
from pep.oracles.on_arrays import RealOracle
from pep.real import RealProblem, Term, Watch
from pep.sets import Polyhedron

CALL: checker.Keys = {"name": str, "call": str, "at": str}


@dataclass(frozen=True, eq=False, repr=False)
class PiecewiseLinear:
    """`data` is the content of the file."""

    data: dict[str, Any]

    def validate(self) -> None:
        data = self.data
        lists = ["x1", "solution", "program", "iterates"]
        lists += ["slopes", "intercepts", "halfspaces"] if self.minimises else ["sets"]
        needed: checker.Keys = {"B": (int, float), "R": (int, float), **dict.fromkeys(lists, list)}
        require_header(data, needed, {})
        N = int(data["N"])
        for name in ("B", "R"):
            constant(name, data[name])
        if data["class"] not in SETTINGS or data["metric"] not in ("last", "best", "average"):
            raise InputError("the instance has an unknown class or metric: write it again")
        shapes = [self.x1.ndim == 1, self.x1.size, self.solution.shape == self.x1.shape, self.sets]
        shapes += [len(data["iterates"]) == N + 1]
        shapes += [data["class"] != TWO_SETS or len(self.sets) == 2]
        if self.minimises:
            shapes += [self.slopes.shape == (*self.intercepts.shape, *self.x1.shape)]
            shapes += [self.intercepts.ndim == 1, self.intercepts.size]
        if not all(shapes):
            raise ValueError
        if not self.minimises and data["B"] != 1:
            raise InputError("a feasibility instance has B = 1: write it again")
        for name in ("steps", "momentum"):
            if data.get(name) is not None and numbers(data[name]).shape not in (
                (N,),
                (N * (N + 1) // 2,),
            ):
                raise InputError(f"the instance's {name} are not {N} numbers: write it again")
        names = {"x1"}
        for statement in data["program"]:
            if "sum" in statement:
                checker.require_keys(statement, "a sum", {"name": str, "sum": dict})
            elif statement["call"] == "project_onto":
                checker.require_keys(statement, "a projection", {**CALL, "set": int})
                whole("a set's number", statement["set"], 1, 2)
            else:
                checker.require_keys(statement, "a call", CALL)
            parts = statement["sum"] if "sum" in statement else {statement["at"]: 1}
            if not names.issuperset(parts) or statement["name"] in names:
                raise ValueError
            for weight in parts.values():
                finite("a coefficient", weight)
            names.add(statement["name"])
        if not names.issuperset(data["iterates"]):
            raise ValueError

    @property
    def minimises(self) -> bool:
        return bool(self.data["class"] == LIPSCHITZ)

    @property
    def gap(self) -> float:
        """The gap claimed."""
        return float(self.data["gap"])

    @cached_property
    def x1(self) -> Array:
        return numbers(self.data["x1"])

    @cached_property
    def solution(self) -> Array:
        return numbers(self.data["solution"])

    @cached_property
    def slopes(self) -> Array:
        return numbers(self.data["slopes"])

    @cached_property
    def intercepts(self) -> Array:
        return numbers(self.data["intercepts"])

    @cached_property
    def sets(self) -> list[Polyhedron]:
        """The sets to intersect; for minimisation, X alone."""
        found = []
        for entry in [self.data] if self.minimises else self.data["sets"]:
            if not self.minimises:
                checker.require_keys(entry, "a set", {"halfspaces": list})
            for half in entry["halfspaces"]:
                checker.require_keys(half, "a half-space", {"normal": list, "offset": (int, float)})
            normals = numbers([half["normal"] for half in entry["halfspaces"]])
            offsets = numbers([half["offset"] for half in entry["halfspaces"]])
            found.append(Polyhedron(normals.reshape(len(offsets), len(self.x1)), offsets))
        return found

    def f(self, x: Array) -> float:
        """The objective: for feasibility, the distance to the farthest set, or to C₁ of two."""
        if self.minimises:
            return float(np.max(self.slopes @ x + self.intercepts))
        sets = self.sets[:1] if self.data["class"] == TWO_SETS else self.sets
        return max(float(np.linalg.norm(x - project(x))) for project in sets)

    def subgradient(self, x: Array) -> Array:
        return self.slopes[np.argmax(self.slopes @ x + self.intercepts)]

    def prox(self, x: Array, step: float) -> Array:
        if not self.minimises:
            raise InputError("this instance has only sets: project with those in `sets`")
        zero = np.zeros_like(self.x1)
        return Envelope(zero, 0.0, zero, 0.0, 1.0, 0.0, self.slopes, self.intercepts).prox(x, step)

    @property
    def terms(self) -> list[Term]:
        if self.minimises:
            return [Term(self.f, self.subgradient, self.prox)]
        return [Term(prox=lambda x, step, nearest=nearest: nearest(x)) for nearest in self.sets]  # type: ignore[misc]

    def project(self, x: Array) -> Array:
        return self.sets[0](x)

    def _stored(self, oracle: RealOracle, x: Array, N: int) -> Iterator[Array]:
        return interpret(self.data["program"], self.data["iterates"], oracle, x)

    def _rounding_error(self, method: Generator | None) -> float:
        watch = Watch(self.x1)
        constants = {"B": self.data["B"], "R": self.data["R"]}
        problem = RealProblem(watch, constants, sets=self.sets)
        if self.minimises:
            least = self.f(self.solution)
            problem = RealProblem(watch, constants, self.terms, least, self.project, whole=False)
        return rounding_error(
            method or self._stored, RealOracle(problem), self.x1, int(self.data["N"])
        )

    def replay(self, method: Generator | None = None) -> Replay:
        """Run the stored method, or any other, for N steps."""
        data = self.data
        projections: list[list[tuple[Array, Array]]] = [[] for _ in self.sets]
        asked: list[Array] = []

        def onto(number: int, x: Array) -> Array:
            projections[number].append((x, self.sets[number](x)))
            return projections[number][-1][1]

        def noted(function: Callable[[Array], Array]) -> Callable[[Array], Array]:
            def call(x: Array) -> Array:
                asked.append(x)
                return function(x)

            return call

        def objective(x: Array) -> float:
            if self.minimises:
                return self.f(x) - least
            measured = sets[:1] if data["class"] == TWO_SETS else sets
            return max(float(np.linalg.norm(x - project(x))) for project in measured)

        watch = Watch(self.x1)
        constants = {"B": data["B"], "R": data["R"]}
        least = self.f(self.solution) if self.minimises else 0.0
        sets = [partial(onto, number) for number in range(len(self.sets))]
        divided: list[Array] = []
        problem = RealProblem(watch, constants, sets=[noted(sets[0]), *sets[1:]])
        if self.minimises:
            terms = [Term(self.f, noted(self.subgradient))]
            problem = RealProblem(
                watch, constants, terms, least, sets[0], (), False, divided.append
            )
        oracle = RealOracle(problem)
        with np.errstate(over="ignore", invalid="ignore"):
            made = iterates(method or self._stored, oracle, self.x1.copy(), int(data["N"]))
            points = np.array([self.x1, *(watch.array("the method", x) for x in made)])
            gaps = np.array([objective(x) for x in points])
            gap = {"last": gaps[-1], "best": gaps.min(), "average": objective(points.mean(0))}
        return Replay(float(gap[data["metric"]]), gaps, points, asked, divided, projections)

    def check(self, method: Generator | None = None) -> Check:
        """Verify B, R and the solution, and that the method reaches the gap claimed."""
        fault = self.fault()
        data = self.data
        if fault is None:
            replay = self.replay(method)
            fault = self.fault_of(replay)
        if fault is not None:
            return Check(False, f"the instance is not in its class: {fault}")
        reached = (
            f"after {data['N']} steps of {described(method, data)} the {data['metric']} gap is "
        )
        reached += f"{replay.gap:.9g}"
        if not self.gap - CLAIM * abs(self.gap) <= replay.gap < math.inf:
            return Check(False, f"{reached}, below the {self.gap:.9g} claimed")
        reach = np.linalg.norm(replay.iterates - self.solution, axis=1).max()
        if not self._rounding_error(method) <= CLAIM * max(reach, data["R"]):
            return Check(False, f"{reached}, but rounding decides those steps")
        meaning = {
            LIPSCHITZ: self._about_the_set(replay),
            FEASIBILITY: ". The gap is the distance to the farthest of some convex sets",
            TWO_SETS: ". The gap is the distance to the first of two convex sets",
        }
        return Check(
            True,
            f"{reached}, which reaches the claim, on a problem in dimension {len(self.x1)} with "
            f"B = {data['B']:.15g} and R = {data['R']:.15g}{meaning[data['class']]}",
        )

    def _about_the_set(self, replay: Replay) -> str:
        """Outside it the gap may be negative, and a step that reads it may go anywhere."""
        region = self.sets[0]
        if not (self.minimises and len(region.b)):
            return ""
        points = np.array([*replay.iterates, *replay.asked])
        room = CLAIM * self.data["R"] * np.linalg.norm(region.A, axis=1)
        leaves = ", which the run leaves" if (points @ region.A.T - region.b > room).any() else ""
        return f". The gap is from the least value on a convex set{leaves}"

    def fault_of(self, replay: Replay) -> str | None:
        B = self.data["B"]
        R = self.data["R"]
        start = [] if self.data["class"] == FEASIBILITY else [self.x1]
        for number, pairs in enumerate(replay.projections, 1):
            members = [self.solution, *start * (number == len(self.sets))]
            if not projections_hold(pairs, members, R):
                return "a projection shows that the solution or the start lies outside its set"
        if not self.minimises:
            return None
        points = [self.x1, *(landed for _, landed in replay.projections[0])]
        for x in points if len(self.sets[0].b) else replay.iterates:
            reach = max(R, math.dist(x, self.solution))
            if self.f(x) < self.f(self.solution) - 10 * ROUNDING * B * reach:
                return "the method reaches a point of X that is better than the solution"
        for x in replay.divided:
            if not division_holds(self.slopes, self.intercepts, x, self.solution, B, R):
                return "the method divides by a slope so short that rounding decides the step"
        return None

    def fault(self) -> str | None:
        B = self.data["B"]
        R = self.data["R"]

        def outside(region: Polyhedron, x: Array) -> bool:
            room = ROUNDING * R * np.linalg.norm(region.A, axis=1)
            return bool((region.A @ x - region.b > room).any())

        size = np.abs(self.solution).sum() + (
            np.abs(self.intercepts).max() / B if self.minimises else 0
        )
        if size > 1e6 * R:
            return "its numbers are so large beside B and R that rounding would hide the gaps"
        if (distance := math.dist(self.x1, self.solution)) > R * (1 + ROUNDING):
            return f"the start is {distance:.9g} from the solution, more than R = {R:g}"
        if any(outside(region, self.solution) for region in self.sets):
            return "the solution lies outside a set"
        if self.data["class"] != FEASIBILITY and outside(self.sets[-1], self.x1):
            return "the start lies outside its set"
        if not self.minimises:
            return None
        if (steepest := np.linalg.norm(self.slopes, axis=1).max()) > B * (1 + ROUNDING):
            return f"a slope has norm {steepest:.9g}, more than B = {B:g}"
        return None if self._is_minimiser(B, R) else "the solution does not minimise f"

    def _is_minimiser(self, B: float, R: float) -> bool:
        """Whether 0 is a mean of the active slopes plus a normal to X."""
        from scipy.optimize import nnls

        values = self.slopes @ self.solution + self.intercepts
        region = self.sets[0]
        slopes = self.slopes[values >= values.max() - ROUNDING * B * R] / B
        norms = np.linalg.norm(region.A, axis=1)
        active = (region.b - region.A @ self.solution <= ROUNDING * R * norms) & (norms > 0)
        columns = np.vstack([slopes, region.A[active] / norms[active, None]]).T
        system = np.vstack([columns, np.arange(columns.shape[1]) < len(slopes)])
        target = np.append(np.zeros(len(columns)), 1.0)
        return bool(nnls(system, target, maxiter=100 * len(system.T))[1] <= ROUNDING)
