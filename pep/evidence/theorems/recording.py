"""The oracle that writes down one step of a method, with k left open."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

from pep.errors import ModelError, NotOffered
from pep.evidence.theorems.symbols import FIELD, Form, NamedSum, coefficient, evaluated
from pep.real import selected

StepEntry = dict[str, Any]
POLYAK = ("polyak", "farthest")  # kinds whose answer is (f − f*) g/B², and whose value is f − f*


@dataclass
class Names:
    """The names in use, with 1 for a position and 0 for a direction."""

    weights: dict[str, int]

    def new(self, stem: str, weight: int) -> str:
        name, count = stem, 1
        while name in self.weights:
            name = f"{stem}{(count := count + 1)}"
        self.weights[name] = weight
        return name

    def weight(self, parts: dict[str, Any]) -> Any:
        return sum((w * self.weights[name] for name, w in parts.items()), FIELD.zero)


@dataclass(frozen=True)
class Recorder:
    """Of the functions with these `numbers`. `ordinary` is the usual oracle, for its constants."""

    functions: list[dict[str, Any]]
    numbers: list[int]
    ordinary: Any
    names: Names
    statements: list[StepEntry] = field(default_factory=list)

    def __getitem__(self, index: Any) -> Recorder:
        chosen = selected(index, len(self.numbers)) or []
        return replace(
            self, numbers=[self.numbers[n] for n in chosen], ordinary=self.ordinary[index]
        )

    def __getattr__(self, name: str) -> Any:
        if name in ("R", "B", "L", "mu"):
            return getattr(self.ordinary, name)
        if name.startswith("_"):
            raise AttributeError(name)
        raise NotOffered(
            f"a proof for every N cannot follow oracle.{name}: use gradients, proximal steps, "
            "projections, linear minimisers and Polyak steps, or bound the method at a fixed N"
        )

    def _of(self, sets: bool) -> list[int]:
        return [n for n in self.numbers if (self.functions[n]["kind"] == "set") == sets]

    def named(self, vector: NamedSum, weight: int = 1) -> str:
        """Rounding may have moved the weights of the positions off their sum, by a little."""
        if not isinstance(vector, NamedSum):
            raise ModelError(f"the method gave a {type(vector).__name__} where a point belongs")
        parts = dict(vector.parts)
        if excess := self.names.weight(parts) - weight:
            if any(abs(evaluated(excess, k)) > 1e-9 for k in (1, 2, 1000)):
                raise ModelError("a point depends on the origin: combine them as x + c * (x - y)")
            parts[next(name for name in parts if self.names.weights[name])] -= excess
        if list(parts.values()) == [1]:
            return next(iter(parts))
        return self._stated("y" if weight else "d", weight, {"sum": parts})

    def _stated(self, stem: str, weight: int, statement: StepEntry) -> str:
        for known in self.statements:
            if known == statement | {"name": known["name"]}:
                return str(known["name"])
        self.statements.append({"name": (name := self.names.new(stem, weight))} | statement)
        return name

    def _call(self, call: str, n: int, at: str, **more: Any) -> NamedSum:
        kind = self.functions[n]["kind"]
        stem, weight = ("g", int(kind == "map")) if call == "gradient" else ("z", 1)
        name = self._stated(stem, weight, {"call": call, "of": n, "at": at} | more)
        if kind not in ("set", "operator", "map"):
            self.value(n, at if call == "gradient" else name)
        return NamedSum({name: FIELD.one})

    def value(self, n: int, at: str) -> str:
        return self._stated("f", 0, {"call": "value", "of": n, "at": at})

    def gradient(self, x: NamedSum) -> Any:
        return sum(self._call("gradient", n, self.named(x)) for n in self._of(sets=False))

    subgradient = apply = polyak_direction = gradient

    def gap_subgradient(self, x: NamedSum) -> Any:
        return self.gradient(x) * self.B * self.B

    def direction(self, x: NamedSum) -> Any:
        return self.gradient(x) / self.B

    def prox(self, x: NamedSum, step: Any) -> NamedSum:
        if len(self.numbers) != 1:
            raise ModelError("a proof takes the prox of one summand: write oracle[i].prox")
        size = coefficient(1 if self._of(sets=True) else step)
        return self._call("prox", self.numbers[0], self.named(x), step=size) if size else x.copy()

    resolvent = prox

    def project(self, x: NamedSum) -> NamedSum:
        sets = [n for n, function in enumerate(self.functions) if function["kind"] == "set"]
        return replace(self, numbers=self._of(sets=True) or sets).prox(x, 1) if sets else x.copy()

    def project_onto(self, number: int, x: NamedSum) -> NamedSum:
        return replace(self, numbers=[self._of(sets=True)[number - 1]]).prox(x, 1)

    def linear_minimizer(self, direction: NamedSum) -> NamedSum:
        if len(self._of(sets=True)) != 1 or self._of(sets=False):
            raise ModelError("a proof takes the linear minimiser of one set: write oracle[i]")
        return self._call("vertex", self.numbers[0], self.named(direction, 0))


@dataclass(frozen=True)
class RecordingObserver(Recorder):
    """For a start, a metric or a potential. The iterate has a sample of the functions `sampled`."""

    sampled: tuple[int, ...] = ()

    @property
    def solution(self) -> NamedSum:
        return NamedSum({"x*": FIELD.one})

    def gap(self, x: NamedSum) -> Form:
        parts = {}
        for n in self._of(sets=False):
            if n not in self.sampled:
                self._call("gradient", n, self.named(x))
            parts[self.value(n, self.named(x))] = FIELD.one
            parts |= {} if self.functions[n]["kind"] in POLYAK else {f"f*{n}": -FIELD.one}
        return Form([(FIELD.one, parts)])
