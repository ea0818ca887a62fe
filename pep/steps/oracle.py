"""An oracle is a problem together with one of the four meanings of the steps."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Generic, Literal, Self, TypeAlias, TypeVar

from pep import steps
from pep.classes.constants import constants_of
from pep.errors import ModelError, NotOffered
from pep.model.model import Combination
from pep.real import selected
from pep.steps.primitives import Problem

P = TypeVar("P", bound=Problem)
Meaning: TypeAlias = Literal["symbolic", "on_arrays", "recorded", "written"]  # fields of a step


def documented(name: str, meaning: Callable[..., object], first: object) -> Callable[..., object]:
    """A step's meaning with its first argument bound, under the name and text that `help` shows."""

    def call(*arguments: object, **options: object) -> object:
        return meaning(first, *arguments, **options)

    call.__name__ = name
    call.__doc__ = steps.BY_NAME[name].help
    return call


class StepOracle(Generic[P]):
    """It answers each call for the problem `f`, by this meaning of the step."""

    def __init__(self, f: P, meaning: Meaning) -> None:
        self._f = f
        self._meaning = meaning

    def __getitem__(self, index: object) -> Self:
        return type(self)(self._f.restricted(index), self._meaning)

    @property
    def mirror(self) -> Self:
        return type(self)(self._f.mirror_map(), self._meaning)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name in steps.BY_NAME:
            return documented(name, getattr(steps.BY_NAME[name], self._meaning), self._f)
        return self._f.constant(name)


class UnknownProblem(Combination):
    """A sum of a model's summands, as the problem of an oracle."""

    @classmethod
    def of(cls, f: Combination) -> Self:
        return cls(f.model, f.weights)

    def restricted(self, index: object) -> Self:
        keys = list(self.weights)
        places = selected(index, len(keys))
        if places is None:
            raise ModelError(f"there is no summand {index!r}: count from 0 to {len(keys) - 1}")
        return type(self)(self.model, {keys[k]: self.weights[keys[k]] for k in places})

    def mirror_map(self) -> Self:
        if self.model.mirror is None:
            raise ModelError("there is no mirror map: add Mirror(StronglyConvex(1)) to the class")
        weights = {self.model.mirror: 1.0}
        for number, weight in self.weights.items():
            if self.model.summands[number].kind == "set":
                weights[number] = weight
        return type(self)(self.model, weights)

    def constant(self, name: str) -> float:
        members = [(summand.member, weight) for summand, weight in self.parts()]
        known = {"R": self.trace.R} | constants_of(members)
        if name not in known:
            raise NotOffered(
                f"this oracle has no {name!r}: use a step, one of {', '.join(known)}, or choose "
                "another class with over="
            )
        return known[name]
