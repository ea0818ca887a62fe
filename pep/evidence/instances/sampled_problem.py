"""The real problem through the samples of an instance of format 2.

Samples that satisfy the conditions of their class come from a real member of it. For a class of
functions or sets from `pep.classes`, that member is written out too.
"""

from __future__ import annotations

from dataclasses import dataclass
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
)
from pep.evidence.instances.conformity import Conformity, samples_of
from pep.evidence.instances.evaluation import CANCELLING
from pep.evidence.instances.replay import numbers
from pep.gram.space import Array
from pep.real import Map, Term

SAME = 1e-7  # of the largest distance: points this close are one
TIE = 1e-13  # relative: samples that differ from the nearest only by rounding are as near


@dataclass(frozen=True, eq=False, repr=False)
class SampledProblem:
    """`data` is the content of the file."""

    data: dict[str, Any]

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
        near = misses <= np.minimum(misses.min() + TIE * sizes, self._near(sizes.max()))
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
