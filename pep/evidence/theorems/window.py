"""`Window`: a few steps from any state or from the start, and the rows between their samples.

Everything is measured from the solution, and coefficients are functions of t = k − 1 ≥ 0.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property, reduce
from itertools import product
from typing import Any

from pep.evidence.theorems.question import Question
from pep.evidence.theorems.recording import POLYAK, StepEntry
from pep.evidence.theorems.symbols import FIELD, RING, Form, evaluated, later, rational

Sum = dict[int, Any]  # of the unknowns, of which number 0 is 1
Matrix = dict[tuple[int, int], Any]  # the polynomial weight of each product of two unknowns
Sample = tuple[Sum, Sum, Sum]


def added(total: dict[Any, Any], factor: Any, other: dict[Any, Any]) -> dict[Any, Any]:
    for key, weight in other.items():
        total[key] = total.get(key, 0) + factor * weight
        if not total[key]:
            del total[key]
    return total


def is_convex(weights: Sequence[Any]) -> bool:
    """Whether they add up to 1, and plainly none is negative for k ≥ 1."""
    shifted = (later(weight, 1) for weight in weights)
    return sum(weights) == 1 and all(c > 0 for w in shifted for c in (w.numer * w.denom).values())


def staying(question: Question) -> dict[int, list[str]]:
    """For the sets that hold the start, the states that never leave them."""
    found = {}
    for number in question.holding:
        states = question.state
        for _ in question.state:
            inside = set(states)
            for s in question.step:
                mixed = "sum" in s and s["sum"].keys() <= inside and is_convex([*s["sum"].values()])
                inside |= {s["name"]} if mixed or s.get("of") == number else set()
            following = dict(zip(question.state, question.next, strict=True))
            states = [name for name in states if following[name] in inside]
        found[number] = states
    return found


class Window:
    """`unknowns` has the name of each, and `units` its usual size. `numbers` are no vectors."""

    def __init__(self, question: Question, count: int, probed: Sequence[int], first: bool) -> None:
        self.question, self.first, self.kinds = (
            question,
            first,
            [f["kind"] for f in question.functions],
        )
        self.length = rational(question.case.R)
        if question.case.start != "distance":
            size = question.case.R / float(question.stiffness)
            self.length = rational(
                float(f"{size ** (0.5 if question.case.start == 'gap' else 1):.2g}")
            )
        self.unknowns, self.units, self.numbers = ["1"], [rational(1)], {0}
        self._known: dict[Any, Sum] = {}
        self.at: dict[str, Sum] = {"1": {0: FIELD.one}, "x*": {}}
        self.samples: list[dict[str, Sample]] = []
        self._solve()
        for name in question.state:
            self.at[f"{name}@0"] = self._unknown(f"{question.state[0] if first else name}@0", 0)
        for number, names in staying(question).items():
            self.samples[number] |= {f"{n}@0": (self.at[f"{n}@0"], {}, {}) for n in names}
        for j in range(count + 1):
            entries = question.step * (j < count) + question.metric.probes * (j in probed)
            for entry in entries + question.start.probes * (first and j == 0):
                self._execute(entry, j)
            for name, source in (
                zip(question.state, question.next, strict=True) if j < count else ()
            ):
                self.at[f"{name}@{j + 1}"] = self.at[f"{source}@{j}"]

    def _unknown(self, name: str, order: int, key: Any = None) -> Sum:
        """Of order 0 is a position, of 1 a gradient and of 2 a value."""
        if (key := key or name) not in self._known:
            self.numbers |= {len(self.unknowns)} if order == 2 else set()
            self._known[key] = {len(self.unknowns): FIELD.one}
            self.unknowns.append(name)
            slope = self.length * self.question.stiffness
            self.units.append((self.length, slope, slope * self.length)[order])
        return self._known[key]

    def _solve(self) -> None:
        free = {"function", "operator"} >= set(self.kinds) - {"set"} != set()
        answers = [self._unknown(f"g*{n}", 1) if free else {} for n in range(len(self.kinds) - 1)]
        answers.append(reduce(lambda total, g: added(total, -1, g), answers, {}))
        for n, answer in enumerate(answers):
            self.at |= {f"g*{n}": answer, f"f*{n}": {}}
            self.samples.append({"x*": ({}, answer, {})})

    def coefficient(self, value: Any, j: int) -> Any:
        return FIELD(evaluated(value, 1 + j)) if self.first else later(value, 1 + j)

    def _execute(self, entry: StepEntry, j: int) -> None:
        name = f"{entry['name']}@{j}"
        if "sum" in entry:
            self.at[name] = {}
            for part, weight in entry["sum"].items():
                added(self.at[name], self.coefficient(weight, j), self.at[f"{part}@{j}"])
            return
        call = entry["call"]
        n = entry["of"]
        y = self.at[f"{entry['at']}@{j}"]
        question = call, n, frozenset(y.items())
        if call == "value":
            self.at[name] = self._unknown(name, 2, question)
            self._attach(n, y, self.at[name])
        elif call == "gradient":
            order = int(self.kinds[n] not in ("map", *POLYAK))
            self.at[name] = added(dict(self._unknown(name, order, question)), 1, self.at[f"g*{n}"])
            self.samples[n][name] = y, self.at[name], {}
        else:
            step = self.coefficient(entry.get("step", FIELD.one), j)
            self.at[name] = x = self._unknown(
                name, 0, (*question, step) if call == "prox" else None
            )
            pull = added(dict(y), -1, x) if call == "prox" else added({}, -1, y)
            self.samples[n][name] = x, added({}, 1 / step, pull), {}

    def _attach(self, n: int, x: Sum, value: Sum) -> None:
        for name, (point, answer, _) in self.samples[n].items():
            if point == x and name != "x*":
                self.samples[n][name] = point, answer, value

    @cached_property
    def _scales(self) -> list[Any]:
        """For each unknown its unit, times a polynomial that clears its denominators."""
        sums = [
            *self.at.values(),
            *(part for own in self.samples for s in own.values() for part in s),
        ]
        bottoms = ([s[i].denom for s in sums if i in s] for i in range(len(self.unknowns)))
        common = (reduce(lambda a, b: a.lcm(b), own, RING.one).monic() for own in bottoms)
        return [FIELD(p * (unit / p(0))) for p, unit in zip(common, self.units, strict=True)]

    def cleared(self, vector: Sum) -> Sum:
        scaled = ((i, weight * self._scales[i]) for i, weight in vector.items())
        return {i: value.numer.quo_ground(value.denom.LC) for i, value in scaled}

    def matrix(self, form: Form, j: int = 0) -> Matrix:
        """Of a form in the names of a state that is j steps on, with polynomial coefficients."""

        def side(parts: dict[str, Any]) -> Sum:
            total: Sum = {}
            for name, weight in parts.items():
                base, _, offset = name.partition("@")
                moved = name if "*" in name or name == "1" else f"{base}@{int(offset or 0) + j}"
                added(total, self.coefficient(weight, j), self.at[moved])
            return total

        total: Matrix = {}
        for weight, *sides in form.terms:
            u, v = map(side, [*sides, {"1": FIELD.one}, {"1": FIELD.one}][:2])
            added(
                total,
                1,
                _product(self.cleared(added({}, self.coefficient(weight, j), u)), self.cleared(v)),
            )
        return total

    def rows(self) -> Iterator[tuple[str, Matrix, bool]]:
        """Each row that says something new: its key, its matrix, and if it is an equation."""
        seen: list[Matrix] = [{}]
        for function, samples in zip(self.question.functions, self.samples, strict=True):
            cleared = {name: tuple(map(self.cleared, s)) for name, s in samples.items()}
            for condition, row in function["conditions"].items():
                paired = bool(re.search("'[xgf]j'", str(row)))
                for names in product(cleared, repeat=1 + paired):
                    at = {"1": {0: RING.one}}
                    for letter, name in zip("*ij", ["x*", *names], strict=False):
                        at |= {
                            s + letter: part for s, part in zip("xgf", cleared[name], strict=True)
                        }
                    matrix = _row(row["terms"], at)
                    if matrix not in seen and set(matrix) != {(0, 0)}:
                        seen.append(matrix)
                        yield f"{condition}: {', '.join(names)}", matrix, row["equation"]


def _product(u: Sum, v: Sum) -> Matrix:
    total: Matrix = {}
    for a, weight in u.items():
        added(total, weight, {(min(a, b), max(a, b)): other for b, other in v.items()})
    return total


def _row(terms: list[Any], at: dict[str, Sum]) -> Matrix:
    total: Matrix = {}
    for weight, *sides in terms:
        u, v = (
            reduce(
                lambda s, part: added(s, rational(Fraction(part[1])), at[part[0]]),
                side.items(),
                Sum(),
            )
            for side in [*sides, {"1": "1"}, {"1": "1"}][:2]
        )
        added(total, rational(Fraction(weight)), _product(u, v))
    return total
