"""Write down one step of a method, with k left open, in the four calls of a theorem's file.

Each step of `pep.steps` says how it is made of those.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeAlias

from pep.checker import checker, claim
from pep.errors import ModelError
from pep.evidence.theorems.symbols import (
    FIELD,
    Form,
    InK,
    NamedSum,
    coefficient,
    evaluated,
    first_zero,
)
from pep.model.summand import Summand
from pep.steps.base import NotProvable
from pep.steps.oracle import StepOracle, UnknownProblem
from pep.steps.primitives import Recording

# Both are objects of the file. An entry has a "name", and a "sum" or else a "call" "of" a function
# "at" a name. A function has a "name", a "kind", "constants" and "conditions".
StepEntry: TypeAlias = dict[str, Any]
FunctionEntry: TypeAlias = dict[str, Any]

POLYAK = ("polyak", "farthest")  # kinds whose answer is (f − f*) g/B², and whose value is f − f*
POSITION = 1  # how far a vector moves when the whole problem is shifted by 1
DIRECTION = 0
SOLUTION = "x*"
# Coefficients are cut to 12 digits, so the weights of a point's positions may miss 1 by a little.
ROUNDING = 1e-9
TRIED_K = (1, 2, 1000)  # at which that is measured: the first steps, and one near the limit


@dataclass
class Names:
    """The names in use, with 1 for a position and 0 for a direction."""

    weights: dict[str, int]

    @staticmethod
    def of(state: list[str]) -> Names:
        return Names(dict.fromkeys((SOLUTION, *state), POSITION))

    def new(self, stem: str, weight: int) -> str:
        name = stem
        count = 1
        while name in self.weights:
            count += 1
            name = f"{stem}{count}"
        self.weights[name] = weight
        return name

    def weight(self, parts: dict[str, InK]) -> InK:
        return sum((w * self.weights[name] for name, w in parts.items()), FIELD.zero)


@dataclass(frozen=True)
class Recorder(Recording):
    """It adds to the `statements` what a method asks of the summands `problem`.

    `functions` has the theorem's entry for each summand that takes part in it, in the file's order.
    Those with the numbers `sampled` have a sample at the iterate already. The summands in `guessed`
    were asked for a chosen subgradient at a point where no prox of this step has landed.
    """

    problem: UnknownProblem
    functions: dict[Summand, FunctionEntry]
    names: Names
    sampled: tuple[int, ...] = ()
    statements: list[StepEntry] = field(default_factory=list)
    guessed: set[Summand] = field(default_factory=set)

    def oracle(self) -> StepOracle[Recorder]:
        return StepOracle(self, "recorded")

    @property
    def asked(self) -> UnknownProblem:
        return self.problem

    def restricted(self, index: object) -> Self:
        return replace(self, problem=self.problem.restricted(index))

    def mirror_map(self) -> Self:
        raise NotProvable("oracle.mirror, since a theorem has no mirror map: take Euclidean steps")

    def constant(self, name: str) -> float:
        return self.problem.constant(name)

    def is_zero(self, number: float) -> bool:
        return not coefficient(number)

    def is_convex(self, summand: Summand) -> bool:
        return bool(claim.CONVEX.intersection(claim.properties_of(self.functions[summand])))

    def gradient(self, summand: Summand, x: object, chosen: bool = False) -> NamedSum:
        at = self.named(x)
        if at == SOLUTION:  # only a potential knows it, and the file has its answers already
            return NamedSum.of(SOLUTION if summand.kind == "map" else f"g*{self._number(summand)}")
        if chosen:
            pull = self._pull(summand, at)
            if pull is not None:
                return pull
            self.guessed.add(summand)
        weight = POSITION if summand.kind == "map" else DIRECTION
        name = self._stated("g", weight, self._call("gradient", summand, at))
        self._value(summand, at)
        return NamedSum.of(name)

    def _pull(self, summand: Summand, at: str) -> NamedSum | None:
        """A prox from y lands at z = y − step·g, so it chose the subgradient (y − z)/step."""
        for entry in self._proxes(summand):
            if entry["name"] == at:
                return NamedSum({entry["at"]: 1 / entry["step"], at: -1 / entry["step"]})
        return None

    def _proxes(self, summand: Summand) -> list[StepEntry]:
        number = self._number(summand)
        return [s for s in self.statements if s.get("call") == "prox" and s["of"] == number]

    def require_known_choices(self) -> None:
        """Once the step is complete. Without a prox, a chosen subgradient is an ordinary one."""
        if any(map(self._proxes, self.guessed)):
            raise NotProvable(
                "chosen=True at a point where the prox of an earlier step may have landed: keep "
                "the point from which that prox began, and divide their difference by its step"
            )

    def prox(self, summand: Summand, x: object, step: float) -> NamedSum:
        size = coefficient(step)
        zero = first_zero(size)
        if zero is not None:
            raise NotProvable(f"a proximal step that is 0 at k = {zero}: make it positive")
        call = self._call("prox", summand, self.named(x)) | {"step": size}
        name = self._stated("z", POSITION, call)
        self._value(summand, name)
        return NamedSum.of(name)

    def vertex(self, summand: Summand, direction: object) -> NamedSum:
        """Each call gets a point of its own, as on symbols: several may minimise one direction."""
        call = self._call("vertex", summand, self.named(direction, DIRECTION))
        return NamedSum.of(self._added("z", POSITION, call))

    def gap(self, x: object) -> Form:
        at = self.named(x)
        if at == SOLUTION:
            return Form([])
        parts = {}
        for summand, _ in self.problem.parts():
            if summand.kind == "set":
                continue
            number = self._number(summand)
            if number not in self.sampled:
                self.gradient(summand, x)  # the conditions bound a value only at a sample
            parts[self._stated("f", DIRECTION, self._call("value", summand, at))] = FIELD.one
            if self.functions[summand]["kind"] not in POLYAK:
                parts[f"f*{number}"] = -FIELD.one
        return Form([(FIELD.one, parts)])

    def named(self, vector: object, weight: int = POSITION) -> str:
        """The name of a position, or of a direction. A sum that has none yet gets a statement."""
        if not isinstance(vector, NamedSum):
            raise ModelError(f"the method gave a {type(vector).__name__} where a point belongs")
        parts = dict(vector.parts)
        excess = self.names.weight(parts) - weight
        if excess:
            if any(abs(evaluated(excess, k)) > ROUNDING for k in TRIED_K):
                raise ModelError("a point depends on the origin: combine them as x + c * (x - y)")
            position = next(name for name in parts if self.names.weights[name] == POSITION)
            parts[position] -= excess
        if list(parts.values()) == [1]:
            return next(iter(parts))
        return self._stated("y" if weight == POSITION else "d", weight, {"sum": parts})

    def _number(self, summand: Summand) -> int:
        if summand not in self.functions:
            raise NotProvable(
                f"a call to {summand.name} that has no effect in the first steps: leave it out"
            )
        return list(self.functions).index(summand)

    def _call(self, call: str, summand: Summand, at: str) -> StepEntry:
        return {"call": call, "of": self._number(summand), "at": at}

    def _value(self, summand: Summand, at: str) -> None:
        """Give the sample at this point its value, if the summand has values."""
        if self.functions[summand]["kind"] in checker.VALUED:
            self._stated("f", DIRECTION, self._call("value", summand, at))

    def _stated(self, stem: str, weight: int, statement: StepEntry) -> str:
        """The name of this statement, which is added unless it has been made before."""
        for known in self.statements:
            if known == statement | {"name": known["name"]}:
                return str(known["name"])
        return self._added(stem, weight, statement)

    def _added(self, stem: str, weight: int, statement: StepEntry) -> str:
        name = self.names.new(stem, weight)
        self.statements.append({"name": name} | statement)
        return name


class RecordingObserver(StepOracle[Recorder]):
    """The oracle of a start, a metric or a potential, which may also see the solution and gaps."""

    @property
    def solution(self) -> NamedSum:
        return NamedSum.of(SOLUTION)

    def gap(self, x: NamedSum) -> Form:
        return self._f.gap(x)
