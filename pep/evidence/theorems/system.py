"""`System`: the three conditions on a potential, as matrices that are linear in its variables.

The variables are the coefficients, in powers of t = k − 1, of the potential, of the multipliers and
of the weight on the metric. Each is in a unit that makes 1 a usual size.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations_with_replacement
from typing import Any

from pep.evidence.theorems.question import Probed, Question
from pep.evidence.theorems.recording import POLYAK
from pep.evidence.theorems.symbols import FIELD, Form, K, stored
from pep.evidence.theorems.window import Matrix, Window, added, staying

PARTS = ("start", "step", "end")
Entry = tuple[str, int, int, int]  # a part, two of its unknowns, and a power of t
Column = dict[Entry, Any]


@dataclass(frozen=True)
class Variable:
    """`role` is "potential", "weight", "bound" or a part. It stands for `unit`·tᵖ times `what`."""

    role: str
    what: Any
    power: int
    unit: Any
    signed: bool
    column: Column
    decaying: Column = field(default_factory=dict)  # is multiplied by the factor


def _column(part: str, matrix: Matrix, factor: Any, power: int = 0) -> Column:
    return {
        (part, *key, n + power): factor * c for key, p in matrix.items() for (n,), c in p.terms()
    }


def _size(matrix: Matrix, numbers: set[int]) -> Any:
    """Its weight on a value, which makes a multiplier read as in a paper; or else the largest."""
    linear = [p for (i, j), p in matrix.items() if i == 0 and j in numbers - {0}]
    return max(abs(c) for p in linear or matrix.values() for c in p.values())


class System:
    def __init__(self, question: Question, depth: int, lag: int, degree: int) -> None:
        self.question = question
        self.depth = depth
        self.lag = lag
        self.degree = degree
        self.windows = {
            part: Window(
                question, depth + (part == "step"), (lag, lag + (part == "step")), part == "start"
            )
            for part in PARTS
        }
        start, _, end = self.windows.values()
        metric = end.matrix(question.metric.form, lag)
        plain = Window(question, 0, (0,), False).matrix(question.metric.form)
        self.metric_size = _size(plain, set())
        self.variables = [
            Variable("bound", None, 0, 1, True, {("start", 0, 0, 0): FIELD.domain.one})
        ]
        for p in range(degree + 1):
            unit = 1 / self.metric_size
            self.variables.append(
                Variable("weight", None, p, unit, True, _column("end", metric, -unit, p))
            )
        self.variables += self._potential()
        for part, window in self.windows.items():
            rows = list(window.rows())
            if part == "start":
                rows.append(("start", start.matrix(question.start.form), False))
            for key, matrix, equation in rows:
                unit = 1 / _size(matrix, window.numbers)
                self.variables += [
                    Variable(part, key, p, unit, not equation, _column(part, matrix, unit, p))
                    for p in range(1 if part == "start" else degree + 1)
                ]

    def _terms(self) -> Iterator[tuple[Form, Any]]:
        """The products and the values that a potential may hold, each with its unit."""
        end = self.windows["end"]
        weights = self.question.names.weights
        entries = {s["name"]: s for s in self.question.step + self.question.metric.probes}

        def measured(i: int) -> dict[str, Any]:
            name = end.unknowns[i]
            entry = entries.get(base := name.partition("@")[0], {})
            origin = (
                "x*"
                if weights.get(base)
                else f"{'f' if i in end.numbers else 'g'}*{entry.get('of')}"
            )
            hidden = "*" in name or (i in end.numbers and end.kinds[entry["of"]] in POLYAK)
            hidden |= origin.startswith("g") and not end.at.get(origin)
            return {name: FIELD.one} | ({} if hidden else {origin: -FIELD.one})

        squared = bool(set(end.kinds) & set(POLYAK))
        if any((0, 0) in matrix for _, matrix, _ in end.rows()):
            yield Form([(FIELD.one,)]), 1
        for i in sorted(end.numbers - {0}) if not squared else ():
            yield Form([(FIELD.one, measured(i))]), 1 / end.units[i]
        for i, j in combinations_with_replacement(range(1, len(end.unknowns)), 2):
            numbers = len({i, j} & end.numbers)
            tilts = "*" in end.unknowns[i] and "*" in end.unknowns[j]
            if not tilts and (not numbers or (squared and {i, j} <= end.numbers)):
                yield (
                    Form([(FIELD.one, measured(i), measured(j))]),
                    1 / (end.units[i] * end.units[j]),
                )

    def _potential(self) -> Iterator[Variable]:
        start, step, end = self.windows.values()
        given = self.question.potential
        terms = [(given, 1 / _size(end.matrix(given), set()))] if given else list(self._terms())
        for form, unit in terms:
            first = start.matrix(form)
            here = step.matrix(form)
            then = step.matrix(form, 1)
            last = end.matrix(form)
            for p in range(1 if given else self.degree + 1):
                later = {key: value * (FIELD.ring.gens[0] + 1) ** p for key, value in then.items()}
                column = _column("start", first if p == 0 else {}, -unit) | _column(
                    "end", last, unit, p
                )
                column |= _column("step", later, -unit)
                yield Variable(
                    "potential", form, p, unit, bool(given), column, _column("step", here, unit, p)
                )

    def weights(self) -> list[int]:
        """The variables of the weight, by rising power. Variable 0 is the bound."""
        return list(range(1, self.degree + 2))

    def columns(self, factor: Any) -> list[Column]:
        return [added(dict(v.column), factor, v.decaying) for v in self.variables]

    def file(self, values: Sequence[Any], factor: Any) -> dict[str, Any]:
        """The theorem with these values. A potential that was given keeps its scale."""
        question = self.question
        sums = defaultdict[Any, Any](int)
        scale = next(v.unit for v in self.variables if v.what == "start")
        if question.potential:
            scale = values[self.degree + 2] * self.variables[self.degree + 2].unit or scale
        for variable, value in zip(self.variables, values, strict=True):
            if value:
                sums[variable.role, variable.what] += (K - 1) ** variable.power * (
                    value * variable.unit / scale
                )
        potential = [
            (total * w, *sides)
            for (role, form), total in sums.items()
            if role == "potential"
            for w, *sides in form.terms
        ]
        return {
            "format": 1,
            "kind": "theorem",
            "label": question.case.name,
            "assumes": question.assumes,
            "functions": question.functions,
            "state": question.state,
            "inside": {str(number): names for number, names in staying(question).items()},
            "step": list(map(_statement, question.step)),
            "next": question.next,
            "start": _measure(question.start),
            "metric": _measure(question.metric) | {"root": question.root},
            "depth": self.depth,
            "lag": self.lag,
            "potential": _terms(potential),
            "factor": stored(factor),
            "weight": stored(sums["weight", None]),
            "bound": stored(sums["bound", None]),
            "multipliers": {
                part: {key: stored(total) for (role, key), total in sums.items() if role == part}
                for part in PARTS
            },
        }


def _statement(entry: Mapping[str, Any]) -> dict[str, Any]:
    found = dict(entry) | ({"step": stored(entry["step"])} if "step" in entry else {})
    return found | (
        {"sum": {n: stored(w) for n, w in entry["sum"].items()}} if "sum" in entry else {}
    )


def _terms(terms: list[tuple[Any, ...]]) -> list[Any]:
    def side(parts: dict[str, Any]) -> dict[str, Any]:
        return {n if "*" in n or "@" in n else f"{n}@0": stored(w) for n, w in parts.items()}

    return [[stored(weight), *map(side, sides)] for weight, *sides in terms]


def _measure(measure: Probed) -> dict[str, Any]:
    return {"probes": list(map(_statement, measure.probes)), "terms": _terms(measure.form.terms)}
