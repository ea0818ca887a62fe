"""The symbolic oracles that a method, and a start or a metric, receive."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any, Self

from pep.classes.constants import constants_of
from pep.errors import InputError, ModelError, NotOffered
from pep.gram.algebra import Expression, Point
from pep.gram.space import ORIGIN
from pep.model.model import Combination
from pep.model.trace import Trace
from pep.model.transcript import Exchange
from pep.protocol import documented
from pep.real import selected
from pep.steps import BY_NAME


class SymbolicOracle:
    """It has every step and the constants of the whole sum; `oracle[i]` is summand i alone.

    `oracle[i, j]` and `oracle[i:]` are partial sums.
    """

    def __init__(self, f: Combination) -> None:
        self._f = f

    def __getitem__(self, index: Any) -> Self:
        parts = list(self._f.weights.items())
        numbers = selected(index, len(parts))
        if numbers is None:
            raise ModelError(f"there is no summand {index!r}: count from 0 to {len(parts) - 1}")
        return type(self)(Combination(self._f.model, dict(parts[k] for k in numbers)))

    @property
    def mirror(self) -> Self:
        """The mirror map, on the sets of this sum."""
        model = self._f.model
        if model.mirror is None:
            raise ModelError("there is no mirror map: add Mirror(StronglyConvex(1)) to the class")
        sets = {k: w for k, w in self._f.weights.items() if model.summands[k].kind == "set"}
        return type(self)(Combination(model, {model.mirror: 1.0} | sets))

    @property
    def _numbers(self) -> tuple[int, ...]:
        """Of its summands."""
        return tuple(self._f.weights)

    def _step(self, name: str, *arguments: Any, **options: Any) -> Any:
        model = self._f.model
        call = partial(BY_NAME[name].symbolic, self._f, *arguments, **options)
        if model.choices is None or name == "choice" or model.tape:
            answer = call()
        else:
            given = [*arguments, *options.values()]
            answer = model.choices.remembered((name, self._f.weights), given, call)
        if model.running and model.transcripts:
            exchange = Exchange.of(name, self._numbers, arguments, options, answer)
            model.transcripts[-1].exchanges.append(exchange)
        return answer

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name in BY_NAME:
            return documented(name, self._step, name)
        parts = [(summand.member, weight) for summand, weight in self._f.parts()]
        constants = {"R": self._f.trace.R} | constants_of(parts)
        if name in constants:
            return constants[name]
        if name == "value":
            raise NotOffered(
                "the method reads a function value, which the class fixes only up to a constant: "
                "use oracle.gap(x) for f(x) - f*, or oracle.polyak_direction for a Polyak step"
            )
        offered = ", ".join(sorted([*constants, *BY_NAME]))
        raise NotOffered(
            f"this oracle has no {name!r}: use {offered}, or choose a class with over="
        )


@dataclass(frozen=True, eq=False)
class Membership:
    """The assumption that the set `f` holds x."""

    f: Combination
    x: Point

    def __post_init__(self) -> None:
        if self.f.only("contains")[0].kind != "set":
            raise ModelError("only a set contains points: declare it as ConvexSet()")

    def impose(self, trace: Trace, name: str) -> None:
        if trace is not self.f.trace:
            raise InputError("this set belongs to another model: use one Model")
        summand = self.f.parts()[0][0]
        if not summand.contains(node := trace.node(self.x)):
            summand.add(node, ORIGIN)


class Observer(SymbolicOracle):
    """The oracle of a start or a metric, which may also see the solution and the values."""

    @property
    def solution(self) -> Point:
        return self._f.trace.point(next(iter(self._f.model.solutions.values())))

    def gap(self, x: Point) -> Expression:
        """f(x) − f(x*)."""
        if self._f.is_two_sets:
            raise ModelError(
                "the gap between two sets is a norm, which is not linear in the Gram matrix: use "
                "its square, (x - oracle.project_onto(1, x)) ** 2"
            )
        return self._f.value(x)

    def contains(self, x: Point) -> Membership:
        """For a start: this set holds x."""
        return Membership(self._f, x)
