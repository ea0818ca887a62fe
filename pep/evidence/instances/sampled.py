"""An instance of format 2: the statement of a certificate, with a value for each variable.

This file checks and replays it, on the problem that `sampled_problem` makes of its samples.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

import numpy as np

from pep.cases.method import CONSTANTS
from pep.checker import checker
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
from pep.evidence.instances.conformity import Miss, exact_goal, interpolates
from pep.evidence.instances.evaluation import form_at, is_replayable
from pep.evidence.instances.replay import CLAIM, Check, Replay, described, numbers, require_header
from pep.evidence.instances.sampled_problem import SAME, SampledProblem
from pep.gram.space import Array
from pep.model.trace import Generator, iterates
from pep.numbers import finite
from pep.oracles.on_arrays import RealOracle
from pep.real import RealProblem, Watch

MEETS = 1e-7  # of the largest value: a formula passes through a sample if it is this close
UNASCRIBED = "The samples are too few or too rough to ascribe this to a method"


class _Constants(dict[str, float]):
    """The constants in a file's header, which nothing checks. `read` has those that a run used."""

    def __init__(self, data: dict[str, Any]) -> None:
        super().__init__({k: finite(k, data[k]) for k in CONSTANTS if data.get(k) is not None})
        self.read: dict[str, float] = {}

    def __getitem__(self, name: str) -> float:
        self.read[name] = super().__getitem__(name)
        return self.read[name]


@dataclass(frozen=True, eq=False, repr=False)
class Sampled(SampledProblem):
    """The problem, with the run and the claim that the file states about it."""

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
            shape = self.x1.shape if sorts[name] == "vector" else ()
            if self.values[name].shape != shape:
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
