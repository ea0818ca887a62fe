"""An instance of format 2: the statement of a certificate, with a value for each variable.

Samples that satisfy the conditions of their class come from a real member of it. For a class of
functions or sets from `pep.classes`, that member is written out too.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

import numpy as np

from pep import classes
from pep.checker import checker
from pep.classes.base import Standard
from pep.classes.members import Envelope, Hull, Member
from pep.errors import InputError
from pep.evidence.instances.ascription import (
    Answers,
    Asked,
    Noting,
    is_a_true_prox,
    is_least_where_stationary,
    is_steady,
)
from pep.evidence.instances.conditioning import rounding_error
from pep.evidence.instances.conformity import Conformity, Miss, exact_goal, interpolates, samples_of
from pep.evidence.instances.evaluation import CANCELLING, form_at, is_replayable
from pep.evidence.instances.replay import CLAIM, Check, Replay, described, numbers, require_header
from pep.gram.space import Array
from pep.model.trace import Generator, iterates
from pep.numbers import finite
from pep.oracles.on_arrays import RealOracle
from pep.real import Map, RealProblem, Term, Watch

SAME = 1e-7  # of the largest distance: points this close are one
MEETS = 1e-7  # of the largest value: a formula passes through a sample if it is this close
UNASCRIBED = "The samples are too few or too rough to ascribe this to a method"
CONSTANTS = ("B", "R", "L", "mu")


class _Constants(dict[str, float]):
    """The constants in a file's header, which nothing checks. `read` has those that a run used."""

    def __init__(self, data: dict[str, Any]) -> None:
        super().__init__({k: finite(k, data[k]) for k in CONSTANTS if data.get(k) is not None})
        self.read: dict[str, float] = {}

    def __getitem__(self, name: str) -> float:
        self.read[name] = super().__getitem__(name)
        return self.read[name]


@dataclass(frozen=True, eq=False, repr=False)
class Sampled:
    """`data` is the content of the file."""

    data: dict[str, Any]

    def validate(self) -> None:
        data = self.data
        nothing = type(None)
        needed: checker.Keys = {
            **dict.fromkeys(("statement", "values"), dict),
            **dict.fromkeys(("iterates", "classes", "formulas"), list),
            **dict.fromkeys(CONSTANTS, (int, float, nothing)),
            "solution": (str, nothing),
        }
        require_header(data, needed, {"objective": (list, nothing)})
        checker.require_keys(data["statement"], "the statement", checker.STATEMENT)
        checker.statement(data["statement"])
        sorts = checker.sorts_of(data["statement"])
        checker.require(self.values.keys() == sorts.keys(), "the values are not of the variables")
        for name in sorts:
            if self.values[name].shape != self.x1.shape * (sorts[name] == "vector"):
                raise ValueError
        points = [*data["iterates"], *filter(None, [data["solution"]])]
        shapes = [
            self.x1.ndim == 1,
            self.x1.size,
            is_replayable(data["statement"]),
            len(data["formulas"]) == len(self.members),
            *(sorts[name] == "vector" for name in points),
            *(type(k) is int and 0 <= k < len(self._functions) for k in self._objective or ()),
        ]
        if not all(shapes):
            raise ValueError
        for formula in filter(None, data["formulas"]):
            list(map(numbers, formula.values()))
        self.fault()  # which raises an error for a number that no float holds
        self.metric()

    @property
    def gap(self) -> float:
        return float(self.data["gap"])

    @cached_property
    def values(self) -> dict[str, Array]:
        return {name: numbers(value) for name, value in self.data["values"].items()} | {
            "1": np.ones(())
        }

    @property
    def x1(self) -> Array:
        return self.values[self.data["iterates"][0]]

    @property
    def solution(self) -> Array:
        if self.data["solution"] is None:
            raise InputError("this instance has no solution, since its model asked for none")
        return self.values[self.data["solution"]]

    @property
    def _functions(self) -> list[dict[str, Any]]:
        return self.data["statement"]["functions"]

    def _samples(self, function: dict[str, Any]) -> tuple[Array, Array, Array]:
        return samples_of(function, self.values, self.x1)

    def _gradients(self, function: dict[str, Any]) -> tuple[Array, Array, Array]:
        """The samples, with a Polyak direction turned back into its subgradient."""
        x, g, f = self._samples(function)
        if function["kind"] in ("polyak", "farthest"):
            B = float(checker.number(function["constants"]["B"]))
            g = g * B**2 / np.where(f > 0, f, np.inf)[:, None]
        return x, g, f

    @cached_property
    def members(self) -> list[Member | None]:
        """For each function its formula, where its class has one."""
        found: list[Member | None] = []
        for function, name in zip(self._functions, self.data["classes"], strict=True):
            kind: Any = getattr(classes, name) if name in classes.__all__ else object
            constants = {k: float(checker.number(v)) for k, v in function["constants"].items()}
            minimised = any(key.startswith("descent") for key in function["conditions"])
            member = kind(**constants) if issubclass(kind, Standard) else None
            found.append(
                member.extension(*self._gradients(function), minimised) if member else None
            )
        return found

    @cached_property
    def _conformity(self) -> Conformity:
        return Conformity(self.data["statement"], self.values, self.x1)

    def _near(self, largest_distance: float, like: str | None = None) -> float:
        """The distance up to which two points are one, or two vectors `like` this variable."""
        most = self._conformity.most_for(like or self.data["iterates"][0], CANCELLING)
        return min(SAME * largest_distance, most)

    def _stored(self, points: Array, answers: Array, x: Array, step: float) -> int | None:
        """The last sample that is the prox of x for this step; with the step 0, x itself."""
        misses = np.linalg.norm(points + step * answers - x, axis=1)
        sizes = np.linalg.norm(points - points[0], axis=1) + step * np.linalg.norm(answers, axis=1)
        near = misses <= np.minimum(misses.min() + 1e-13 * sizes, self._near(sizes.max()))
        return int(np.flatnonzero(near)[-1]) if near.any() else None

    def _answer(self, number: int, part: str, x: Array, step: float = 0.0) -> Any:
        """The formula answers, except that a stored sample decides between subgradients."""
        if part == "vertex":
            return self._vertex(number, x)
        member = self.members[number]
        kinked = isinstance(member, Envelope) and member.smoothing == 0 and part == "gradient"
        if member and not kinked:
            answer = getattr(member, part)
            return answer(x, step) if part == "prox" else answer(x)
        try:
            return self._sample(number, part, x, step)
        except InputError:
            if member:
                return member.gradient(x)
            raise

    def _sample(self, number: int, part: str, x: Array, step: float = 0.0) -> Any:
        """The samples alone answer, as the verdict shows only those. A set is their convex hull."""
        if part == "vertex":
            return self._vertex(number, x)
        function = self._functions[number]
        points, answers, values = self._gradients(function)
        if function["kind"] == "set" and part != "prox":
            return getattr(Hull(points), part)(x)
        k = self._stored(points, answers, x, step)
        if k is not None:
            return {"value": values, "gradient": answers, "prox": points}[part][k]
        if function["kind"] == "set" and isinstance(self.members[number], Hull):
            return Hull(points).prox(x)
        raise InputError(f"{function['name']} is known at its samples only, and this is none")

    def _vertex(self, number: int, direction: Array) -> Array:
        """The sample with the opposite normal, or else the best vertex."""
        function = self._functions[number]
        member = self.members[number]
        points, normals, _ = self._samples(function)
        misses = np.linalg.norm(normals + direction, axis=1)
        k = int(np.argmin(misses))
        if misses[k] <= self._near(float(np.linalg.norm(direction)), function["samples"][k][1]):
            return np.array(points[k])
        if isinstance(member, Hull):
            return member.linear_minimizer(direction)
        raise InputError(f"{function['name']} is known at its samples only, and this is none")

    def _terms(self, answer: Answers) -> list[Term]:
        return [
            Term(
                partial(answer, k, "value"),
                partial(answer, k, "gradient"),
                partial(answer, k, "prox"),
                partial(answer, k, "vertex"),
            )
            for k in range(len(self._functions))
        ]

    @cached_property
    def terms(self) -> list[Term]:
        return self._terms(self._answer)

    @property
    def _objective(self) -> Any:
        """The functions whose sum is the objective; None if it is no such sum."""
        return self.data.get("objective", range(len(self._functions)))

    def _numbers_of(self, sets: bool) -> list[int]:
        if self._objective is None and not sets:
            raise InputError("this instance's objective is a composition: use instance.terms")
        numbers = range(len(self._functions)) if sets else self._objective
        return [k for k in numbers if (self._functions[k]["kind"] == "set") == sets]

    @property
    def sets(self) -> list[Map]:
        return [partial(self._answer, k, "prox", step=1.0) for k in self._numbers_of(sets=True)]

    @property
    def minimises(self) -> bool:
        kinds = {self._functions[k]["kind"] for k in self._objective or ()}
        return bool(kinds & {"function", "minimised", "polyak"})

    def f(self, x: Array) -> float:
        return float(sum(self._answer(k, "value", x) for k in self._numbers_of(sets=False)))

    def subgradient(self, x: Array) -> Array:
        return sum((self._answer(k, "gradient", x) for k in self._numbers_of(sets=False)), 0.0 * x)

    def prox(self, x: Array, step: float) -> Array:
        parts = self._numbers_of(sets=False)
        if len(parts) != 1:
            raise InputError("a prox serves one summand: use instance.terms[i].prox")
        return self._answer(parts[0], "prox", x, step)

    def project(self, x: Array) -> Array:
        return self.sets[-1](x) if self.sets else np.array(x, dtype=float)

    def metric(self) -> tuple[float, float]:
        """Its value, and by how much rounding may have raised it."""
        metric = self.data["statement"]["metric"]
        goals = [form_at(terms, self.values) for terms in metric["least"]]
        high = min(float(goal.value) for goal in goals)
        low = min(float(goal.value - goal.room) for goal in goals)
        if metric["root"]:
            high = math.sqrt(max(high, 0.0))
            low = math.sqrt(max(low, 0.0))
        return high, high - low

    def _misses_of_formulas(self) -> Iterator[Miss]:
        stored = zip(self._functions, self.members, self.data["formulas"], strict=True)
        for function, member, formula in stored:
            x, g, f = self._samples(function)
            own = asdict(member) if member else {}
            if own.keys() != (formula or {}).keys() or not all(
                np.shape(formula[key]) == np.shape(value)
                and np.allclose(formula[key], value, rtol=1e-6, atol=1e-9 * np.abs(value).max())
                for key, value in own.items()
            ):
                yield Miss(
                    0.0, f"the formula of {function['name']} is not the one through its samples"
                )
            largest = (np.abs(f) + np.abs(x * g).sum(axis=1)).max()
            if member and not np.allclose([*map(member.value, x)], f, rtol=0, atol=MEETS * largest):
                yield Miss(0.0, f"the formula of {function['name']} misses its samples")

    @cached_property
    def _miss(self) -> Miss:
        """The first fault, or else the largest miss."""
        largest = 0.0
        with np.errstate(all="ignore"):
            for part in (self._conformity.misses(), self._misses_of_formulas()):
                for miss in part:
                    if miss.fault:
                        return miss
                    largest = max(largest, miss.size)
        return Miss(largest)

    def fault(self) -> str | None:
        return self._miss.fault

    def _distance_to_stored(self, points: Array) -> float:
        """From the stored iterates. It is infinite if these are others."""
        stored = np.array([self.values[name] for name in self.data["iterates"]])
        others = [*stored, *([self.solution] if self.data["solution"] else [])]
        reach = np.linalg.norm(others - self.x1, axis=1).max()
        if points.shape != stored.shape:
            return math.inf
        distance = float(np.linalg.norm(points - stored, axis=1).max())
        return distance if np.abs(points - stored).max() <= self._near(reach) else math.inf

    def _least(self, answer: Answers) -> float:
        if not (self.minimises and self.data["solution"]):
            return 0.0
        return float(sum(answer(k, "value", self.solution) for k in self._numbers_of(sets=False)))

    def _run(
        self, method: Generator, constants: _Constants, least: float, answer: Answers
    ) -> Array:
        """The iterates of a method, on the problem that gives these answers."""
        watch = Watch(self.x1)
        oracle = self._oracle(constants, least, answer)
        made = iterates(method, oracle, self.x1.copy(), int(self.data["N"]))
        return np.array([self.x1, *(watch.array("the method", x) for x in made)])

    def _oracle(self, constants: _Constants, least: float, answer: Answers) -> RealOracle:
        sets = [partial(answer, k, "prox", step=1.0) for k in self._numbers_of(sets=True)]
        watch = Watch(self.x1)
        project = sets[-1] if sets else None
        problem = RealProblem(watch, constants, self._terms(answer), least, project, sets, False)
        return RealOracle(problem)

    def replay(self, method: Generator | None = None) -> Replay:
        data = self.data
        real = all(self.members) and self.minimises and self.data["solution"]
        points = np.array([self.values[name] for name in data["iterates"]])
        least = self._least(self._answer)
        if method is not None:
            points = self._run(method, _Constants(data), least, self._answer)
        gaps = np.array([self.f(x) - least for x in points] if real else [])
        if math.isfinite(self._distance_to_stored(points)):
            gap = self.metric()[0]
        elif real and data["metric"] in ("last", "best", "average"):
            ends = {"last": gaps[-1], "best": gaps.min(), "average": self.f(points.mean(0)) - least}
            gap = ends[data["metric"]]
        elif data["metric"] == "distance":
            gap = math.dist(points[-1], self.solution)
        else:
            raise InputError(
                "this run is not the stored one, and the metric belongs to that: use pep.run with "
                "terms=instance.terms, and a gap of your own"
            )
        return Replay(float(gap), gaps, points, [], [], [])

    def check(self, method: Generator | None = None) -> Check:
        if fault := self.fault():
            return Check(False, f"the instance is not in its class: {fault}")
        statement = self.data["statement"]
        unnamed = [function["name"] for function in self._functions if not interpolates(function)]
        lines, measure = checker.statement(statement, in_full=unnamed)
        value = exact_goal(statement, self.values)
        if statement["metric"]["root"]:
            value = math.sqrt(max(value, 0.0))
        if not self.gap - CLAIM * abs(self.gap) <= value - self.metric()[1] < math.inf:
            return Check(False, f"{measure} is {value:.9g}, below the {self.gap:.9g} claimed")
        miss = self._miss.size
        ending = ""
        if method is not None:
            run, distance = self._check_run(method)
            if not run:
                return run
            miss = max(miss, distance)
            ending = f". {run.message}"
        lines[0] = (
            f"the stored values, in dimension {len(self.x1)}, meet what follows up to rounding."
        )
        most = checker.rounded_up(Fraction(miss), 1)
        lines.append(f"No row, here or of a named class, is off by more than {most}.")
        lines.append(f"There {measure} is {value:.9g}, which reaches the claim{ending}")
        return Check(True, "\n".join(lines))

    def _check_run(self, method: Generator) -> tuple[Check, float]:
        """The verdict on the method's run, and how far that is from the stored one."""
        name = described(method, self.data)
        constants = _Constants(self.data)
        least = self._least(self._sample)
        run = partial(self._run, method, constants, least)
        noted = Noting(self._sample)
        try:
            distance = self._distance_to_stored(run(noted))
        except InputError as error:
            return Check(False, f"{name} cannot be replayed: {error}"), math.inf
        if math.isinf(distance):
            return Check(False, f"{name} gives other iterates than the stored ones"), distance
        oracle = self._oracle(constants, least, self._sample)
        rounding = rounding_error(method, oracle, self.x1, int(self.data["N"]))
        doubt = max([rounding, *map(self._distance_to_a_sample, noted.asked)])
        start = self.data["iterates"][0]
        proxes = [one for one in noted.asked if one.part == "prox"]
        if not (
            doubt <= CLAIM * min(self._extent(), self._conformity.length(start))
            and all(is_a_true_prox(self._functions[one.number], one.step) for one in proxes)
            and is_steady(run, noted, self._functions, self._conformity, start)
        ):
            return Check(True, UNASCRIBED), 0.0
        distance = max(distance, doubt)
        given = [f"{constant} = {value:.15g}" for constant, value in constants.read.items()]
        if any(one.part == "value" for one in noted.asked) and not self._names_a_minimiser():
            given.append(f"{least:.15g} as the least value")
        listed = ", ".join(map(checker.shown, self.data["iterates"]))
        ending = f", given {' and '.join(given)}" if given else ""
        return Check(True, f"The iterates {listed} are those of {name}{ending}"), distance

    def _extent(self) -> float:
        """Of the run itself, which no other point of the file can widen. It may hardly move."""
        stored = np.array([self.values[name] for name in self.data["iterates"]])
        moved = float(np.linalg.norm(stored - self.x1, axis=1).max())
        return max(moved, SAME * float(np.linalg.norm(self.x1)))

    def _distance_to_a_sample(self, asked: Asked) -> float:
        """Of the point that the method asked at. A direction counts as a share of `_extent`."""
        function = self._functions[asked.number]
        points, answers, _ = self._gradients(function)
        if asked.part == "vertex":
            own = (points == asked.answer).all(axis=1)
            miss = np.linalg.norm(answers[own] + asked.at, axis=1).min(initial=math.inf)
            return float(miss / (np.linalg.norm(asked.at) or 1.0) * self._extent())
        miss = float(np.linalg.norm(points + asked.step * answers - asked.at, axis=1).min())
        if function["kind"] == "set":  # it has no values, and holds a point that it leaves alone
            stays = float(np.linalg.norm(asked.answer - asked.at))
            return min(miss, stays) if asked.part == "prox" else 0.0
        return miss

    def _names_a_minimiser(self) -> bool:
        """Whether the statement shows that the header's solution minimises the whole sum."""
        functions = self._functions
        firsts = [function["samples"][0] for function in functions]
        is_whole = sorted(self._objective or ()) == list(range(len(firsts)))
        if not is_whole or any(first[0] != self.data["solution"] for first in firsts):
            return False
        kinds = [function["kind"] for function in functions if function["kind"] != "set"]
        if len(kinds) == 1 and kinds[0] in checker.ON_THE_SET:
            return True
        sums = {v["name"]: v["sum"] for v in self.data["statement"]["variables"] if "sum" in v}
        total = checker.Sum()
        for answer in (first[1] for first in firsts if first[1] != "0"):
            for name, weight in sums.get(answer, {answer: "1"}).items():
                total.add(checker.number(weight), checker.Sum({name: Fraction(1)}))
        return not total and all(map(is_least_where_stationary, functions))
