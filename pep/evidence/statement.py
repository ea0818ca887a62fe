"""A model as data, in rational numbers: what a certificate proves, and what an instance meets."""

from __future__ import annotations

import copy
import re
from contextlib import suppress
from dataclasses import fields
from fractions import Fraction
from itertools import groupby
from numbers import Rational
from typing import Any

import numpy as np

from pep.classes.base import Samples
from pep.gram.algebra import Constraint, Expression, Point, Terms, node_point
from pep.gram.matrices import MatrixInequality
from pep.gram.space import ORIGIN, Space
from pep.model.lipschitz import LipschitzSummand
from pep.model.model import BaseModel
from pep.model.summand import Summand


class Statement:
    """`data` has the variables, functions, assumptions and metric.

    A number that is no simple fraction keeps its first `digits`, and `rounded` says if one moved.
    `vectors` and `numbers` give the name of each node and scalar that is used, and `gaps` the
    nodes that stand for a number, with their factor.
    """

    def __init__(self, model: BaseModel, digits: int) -> None:
        self._model, self._trace, self._digits, self.rounded = model, model.trace, digits, False
        self._variables: dict[str, dict[str, Any]] = {}
        self.vectors: dict[int, str] = {}
        self.numbers: dict[int, str] = {}
        self.gaps: dict[int, float] = {}
        self.least: dict[Summand, str] = {}  # the value at x*, where the model takes it as 0
        self.summands = [s for s in model.summands if s.samples and getattr(s, "normals", True)]
        for summand in self.summands:
            self._declare_values(summand)
        if self._trace.origin is not None:
            self.name(self._trace.origin)
        for node, terms in enumerate(self._trace.space.definitions):
            if node and (terms is not None or self._trace.weight.get(node)):
                self.name(node)
        functions = list(map(self._function, self.summands))
        blocks = model.trace.problem.blocks
        taken = {name for s in model.summands for name in s.blocks}
        assumptions = {
            self.key(name, row): self._row(self._trace.stated_rows.get(name, block.constraint), row)
            for name, block in blocks.items()
            if name not in taken and not self._is_goal(name)
            for row in range(len(block))
        }
        goals = [self._form(goal, row) for goal in model.goals for row in range(goal.size or 1)]
        self.data: dict[str, Any] = {
            "variables": [{"name": name} | entry for name, entry in self._variables.items()],
            "functions": functions,
            "assumptions": assumptions,
            "metric": {"least": goals, "root": model.trace.problem.root},
        }

    def _is_goal(self, block: str) -> bool:
        return bool(re.fullmatch(r"best( \d+)?", block)) and block not in self._trace.assumptions

    def key(self, block: str, row: int) -> str:
        """The name by which a multiplier refers to a row of the problem; "" if it needs none."""
        points = [self.name(int(key[row])) for key in self._trace.problem.blocks[block].keys]
        if self._is_goal(block):
            return f"best {row + 1}" if points else block
        for summand in self._model.summands:
            if block in summand.blocks:
                condition, pattern = summand.blocks[block]
                first = self.name(summand.samples[0].x)
                about = [first if letter == "*" else points.pop(0) for letter in pattern]
                entry = "".join(re.findall(r" \[\d+,\d+]$", block))
                return condition and f"{_condition(summand, condition)}: {', '.join(about)}{entry}"
        name = re.sub(r"^best ", "best-", block)
        return f"{name}: {', '.join(points)}" if points else name

    def rational(self, value: Any) -> Fraction:
        if isinstance(value, Rational):
            return Fraction(int(value.numerator), int(value.denominator))
        simple = Fraction(value := float(value)).limit_denominator(10**5)
        if abs(simple - value) > 10.0 ** -max(14, self._digits - 2) * abs(value):
            simple = Fraction(f"{value:.{self._digits}g}")
            self.rounded |= abs(simple - value) > 1e-15 * abs(value)
        return simple

    def _declare(self, label: str, entry: dict[str, Any]) -> str:
        name = re.sub(r"[^\w()*']", "_", label, flags=re.ASCII)[:30]
        name = name if name[:1].isalpha() else f"v{name}"
        stem = name
        count = 1
        while name in self._variables:
            name = f"{stem}_{(count := count + 1)}"
        self._variables[name] = entry
        return name

    def _declare_values(self, summand: Summand) -> None:
        space = self._trace.space
        if isinstance(summand, LipschitzSummand) and summand.polyak is not None:
            self.gaps |= {sample.f: summand.B for sample in summand.samples[1:]}
            if summand.polyak.unit is not None:
                self.vectors[summand.polyak.unit] = "1"
            for x, _, a in summand.samples[1:]:
                self.vectors[a] = self._declare(
                    f"gap{summand.tag}({space.name(x)})", {"is": "number"}
                )
        elif summand.kind == "function" and self._trace.centred:
            self.least[summand] = self._declare(f"f{summand.tag}(x*)", {"is": "number"})

    def _number(self, scalar: int) -> str:
        if scalar not in self.numbers:
            label = self._trace.space.text(self._trace.space.scalar_labels[scalar])
            self.numbers[scalar] = self._declare(label, {"is": "number"})
        return self.numbers[scalar]

    def name(self, node: int) -> str:
        """The name of a node, defining it first if need be."""
        trace = self._trace
        if node == ORIGIN and not trace.centred:
            return "0"
        if node not in self.vectors:
            stated = trace.stated.get(node, trace.space.definitions[node])
            weight = trace.weight.get(node, 0.0)
            if node == trace.origin:
                entry: dict[str, Any] = {"is": "vector"}
            elif stated is None or isinstance(stated, int):
                base = trace.origin if stated is None and weight == 1 else stated
                entry = {"is": "vector"} | ({} if base is None else {"from": self.name(base)})
            else:
                entry = {"sum": self._sum(stated, weight)}
            self.vectors[node] = self._declare(trace.space.name(node), entry)
        return self.vectors[node]

    def _sum(self, terms: Terms, weight: float) -> dict[str, str]:
        """Rounded so that the positions keep their total weight. In a centred model they are
        measured from the solution, which makes up what they lack of `weight`."""
        trace = self._trace
        total = dict[int, float]()
        for node, w in terms:
            total[node] = total.get(node, 0.0) + w
        shifts = {node: trace.weight.get(node, 0.0) for node in (*total, ORIGIN)}
        lacking = weight - sum(w * shifts[node] for node, w in total.items())
        if abs(lacking) > 1e-11 * sum(abs(w * shifts[node]) for node, w in total.items()):
            total[ORIGIN] = total.get(ORIGIN, 0.0) + lacking * trace.centred
            shifts = shifts if trace.centred else dict.fromkeys(shifts, 0.0)
        exact = {node: self.rational(w / self.gaps.get(node, 1)) for node, w in total.items() if w}
        if positions := [node for node in exact if shifts[node]]:
            excess = sum(exact[n] * self.rational(shifts[n]) for n in positions) - self.rational(
                weight
            )
            largest = max(positions, key=lambda node: abs(exact[node]))
            exact[largest] -= excess / self.rational(shifts[largest])
        return {name: str(w) for node, w in exact.items() if (name := self.name(node)) != "0" and w}

    def _form(self, expression: Expression, row: int) -> list[Any]:
        def pick(value: Any) -> Any:
            return value[row].item() if isinstance(value, np.ndarray) else value

        terms: list[Any] = []
        for *sides, weight in expression.dots:
            factors = [self._sum([(pick(n), pick(w)) for n, w in side], 0.0) for side in sides]
            if all(factors):
                terms.append(
                    [str(self.rational(pick(weight))), *(f for f in factors if f != {"1": "1"})]
                )
        values: dict[str, Fraction] = {}
        for scalar, weight in ((pick(s), self.rational(pick(w))) for s, w in expression.linear):
            if weight:
                values[self._number(scalar)] = weight
            for summand, least in self.least.items():
                if weight and any(sample.f == scalar for sample in summand.samples):
                    values[least] = values.get(least, 0) - weight
        if values:
            terms.append(["1", {name: str(w) for name, w in values.items() if w}])
        constant = self.rational(pick(expression.constant))
        if constant:
            terms.append([str(constant)])
        return terms

    def _row(self, constraint: Constraint, row: int) -> dict[str, Any]:
        return {"terms": self._form(constraint.expression, row), "equation": constraint.equality}

    def _function(self, summand: Summand) -> dict[str, Any]:
        samples = []
        for (x, g, f), blocks in zip(summand.samples, summand.gradient_blocks(), strict=True):
            if isinstance(summand, LipschitzSummand) and summand.polyak is not None:
                value = self.name(f) if f else "0"
            else:
                value = self._number(f) if f >= 0 else self.least.get(summand, "0")
            answers = [self.name(v) if v or summand.kind == "map" else "0" for v in (g, *blocks)]
            samples.append([self.name(x), answers[0], value, *answers[1:]])
        member = summand.conditions
        given = {entry.name: getattr(member, entry.name) for entry in fields(member)}
        constants: dict[str, Any] = {
            name: tuple(map(self.rational, v)) if isinstance(v, tuple) else self.rational(v)
            for name, v in given.items()
            if v is not None
        }
        conditions = None
        with suppress(TypeError, AttributeError):  # such as from np.sqrt of a fraction
            conditions = self._conditions(summand, constants)
        if conditions is None:
            conditions = self._conditions(summand, {})
        if isinstance(summand, LipschitzSummand) and summand.divided:
            constant = {"equation": True, "at": list(map(self.name, summand.divided))}
            norm = conditions[_condition(summand, "norm")]
            conditions[_condition(summand, "constant norm")] = norm | constant
        return {
            "name": summand.name,
            "kind": summand.stated_kind,
            "constants": {k: str(v) for k, v in constants.items() if not isinstance(v, tuple)},
            "conditions": conditions,
            "samples": samples,
        }

    def _conditions(self, summand: Summand, constants: dict[str, Fraction]) -> dict[str, Any]:
        """The class's own code, run in exact arithmetic on samples that stand for any."""
        member = copy.copy(summand.conditions)
        space = Space()
        vars(member).update(constants)
        space.exact = self.rational

        def vector(name: str) -> Point:
            return node_point(space, space.add_vector(name, 1.0))

        def number(name: str) -> Any:
            if isinstance(summand, LipschitzSummand) and summand.polyak is not None:
                return vector(name) / self.rational(summand.B) * (name != "f*")
            valued = summand.kind == "function"
            return Expression(space, linear=[(space.add_scalar(name, 1.0), 1)] * valued)

        def spelt(terms: Terms, labels: list[Any]) -> dict[str, str]:
            return {labels[k]: str(self.rational(weight)) for k, weight in terms}

        def terms_of(entry: Any) -> list[Any]:
            form = Expression(space) + entry
            terms: list[Any] = [
                [str(self.rational(w)), spelt(a, space.labels), spelt(b, space.labels)]
                for a, b, w in form.dots
                if a and b
            ]
            if form.linear:
                terms.append(["1", spelt(form.linear, space.scalar_labels)])
            if form.constant:
                terms.append([str(self.rational(form.constant))])
            return terms

        def stated(row: Any) -> dict[str, Any]:
            if not isinstance(row, MatrixInequality):
                return {"terms": terms_of(row.expression), "equation": row.equality}
            lines = groupby(row.upper(), key=lambda entry: entry[0])
            return {"matrix": [[terms_of(entry) for *_, entry in line] for _, line in lines]}

        def sample(k: str) -> Samples:
            blocks = tuple(vector(f"g{n}{k}") for n in range(member.block_count()))
            return Samples(vector(f"x{k}"), vector(f"g{k}"), number(f"f{k}"), blocks=blocks)

        first = sample("*")
        i, j, k = (summand.measured(sample(letter), first) for letter in "ijk")
        rows = member.pair(i, j) | member.single(i, summand.partners == []) | member.triple(i, j, k)
        found = {name: stated(row) for name, row in rows.items()}
        for name, row in member.combinations(vector("x"), vector("g")).items():
            found[name] = stated(row) | {"combinations": True}
        return {_condition(summand, name): row for name, row in found.items()}


def _condition(summand: Summand, name: str) -> str:
    """Its name in the file, which no other function's condition has."""
    return f"{getattr(summand, 'rows', name)} {summand.tag}".rstrip().replace(":", ";")
