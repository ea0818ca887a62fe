"""The usual size of each variable of a statement, from its coefficients alone.

An instance is tested in floating point, so each row gets some room for rounding. If that room came
from the stored values alone, a file could widen it at will: by moving all points far from the
origin, say, or by tilting two summands against each other. These sizes bound it.

Terms that are added have one unit, so the sizes are those that make the terms within each row
alike, by least squares on their logarithms.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterator
from fractions import Fraction
from functools import partial

import numpy as np

from pep.checker import checker
from pep.checker.checker import Entry, Sum, Terms

Monomials = dict[tuple[Hashable, ...], float]  # the logarithm of the weight of each product
# Steps may be far shorter than the class allows. So a definition, which holds the step, only
# decides what no condition does: the size of a normal, or of a gradient that has no bound.
WEIGHT_OF_A_DEFINITION = 1e-4
CONSTANT = ("1", "1")
LOOSE = math.log(100)  # a constant this far above the other terms of its row is a loose bound
RIDGE = 1e-9  # settles the sizes that nothing decides, at 1


def _itself(name: str) -> Hashable:
    return name


def _part_of(function: str, symbol: str) -> Hashable:
    """All points of a function share one size, and so do its answers and its values."""
    return symbol if symbol == "1" else (function, symbol[0])


def _logarithm(weight: Fraction) -> float:
    """Of its size, which may lie beyond the range of a float."""
    return math.log(abs(weight.numerator)) - math.log(weight.denominator)


def _monomials(form: Sum, key: Callable[[str], Hashable]) -> Monomials:
    found: Monomials = {}
    for pair, weight in form.items():
        product = tuple(sorted(map(key, pair), key=str))
        found[product] = max(found.get(product, -math.inf), _logarithm(weight))
    return found


def expanded(terms: Terms) -> Sum:
    """In products of two names. Terms that cancel are gone, and so widen nothing."""
    names = checker.names_in(terms) | {"1"}
    return checker.expand(terms, {name: Sum({name: Fraction(1)}) for name in names})


def _rows(statement: Entry, slack: Collection[str]) -> Iterator[tuple[float, Monomials]]:
    """Each set of terms that have one unit, with its weight in the least squares."""
    for variable in statement["variables"]:
        weights = {name: checker.number(text) for name, text in variable.get("sum", {}).items()}
        parts: Monomials = {(name,): _logarithm(w) for name, w in weights.items() if w}
        yield WEIGHT_OF_A_DEFINITION, parts | {(variable["name"],): 0.0}
    for terms in statement["metric"]["least"]:
        yield WEIGHT_OF_A_DEFINITION, _monomials(expanded(terms), _itself)
    for name, row in statement["assumptions"].items():
        if name not in slack:
            yield 1.0, _monomials(expanded(row["terms"]), _itself)
    for function in statement["functions"]:
        part_of = partial(_part_of, function["name"])
        for row in function["conditions"].values():
            yield 1.0, _monomials(expanded(row["terms"]), part_of)
        for sample in function["samples"]:
            for name, symbol in zip(sample, "xgf", strict=False):
                if name != "0":
                    yield 1.0, {(name,): 0.0, (part_of(symbol),): 0.0}


def _fitted(rows: list[tuple[float, Monomials]]) -> dict[Hashable, float]:
    """The logarithm of each size."""
    keys = list({key: None for _, row in rows for product in row for key in product})
    place = {key: k for k, key in enumerate(keys)}
    normal = RIDGE * np.eye(len(keys))
    target = np.zeros(len(keys))
    for weight, row in rows:
        # The logarithm of term t is that of its weight, plus powers[t] @ (those of the sizes).
        used = list({key: None for product in row for key in product if key != "1"})
        powers = np.array([[product.count(key) for key in used] for product in row], float)
        powers -= powers.mean(axis=0)
        index = [place[key] for key in used]
        normal[np.ix_(index, index)] += weight * powers.T @ powers
        target[index] -= weight * powers.T @ np.array(list(row.values()))
    return defaultdict(float, zip(keys, np.linalg.solve(normal, target).tolist(), strict=True))


class Units:
    """For a statement whose conditions are on pairs of samples.

    A loose bound says nothing of the sizes. So the `slack` assumptions do not count, and of
    constants that disagree, the smallest decide.
    """

    def __init__(self, statement: Entry, slack: Collection[str]) -> None:
        rows = [(weight, row) for weight, row in _rows(statement, slack) if len(row) > 1]
        while True:
            self._logs = _fitted(rows)
            tight = [(weight, row) for weight, row in rows if not self._is_loose(row)]
            if len(tight) == len(rows):
                break
            rows = tight

    def _largest(self, terms: Monomials) -> float:
        logs = (w + sum(self._logs[key] for key in product) for product, w in terms.items())
        return max(logs, default=-math.inf)

    def _is_loose(self, row: Monomials) -> bool:
        others = {product: weight for product, weight in row.items() if product != CONSTANT}
        return row.get(CONSTANT, -math.inf) > self._largest(others) + LOOSE

    def of_answer(self, function: str) -> float:
        return float(np.exp(self._logs[_part_of(function, "g")]))

    def of_variable(self, name: str) -> float:
        return float(np.exp(self._logs[name]))

    def of_form(self, form: Sum, function: str | None = None) -> float:
        """Its largest term. The form is in the variables, or in the symbols of this function."""
        key = _itself if function is None else partial(_part_of, function)
        return float(np.exp(self._largest(_monomials(form, key))))
