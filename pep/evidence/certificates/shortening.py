"""A proof in a few short fractions, in place of a certificate's many long ones.

A certificate keeps a margin. Where the worst case and a sparse proof of it are rational, the
simplest fractions near the solver's multipliers are that proof, and need none.
"""

from __future__ import annotations

from contextlib import suppress
from fractions import Fraction

import numpy as np

from pep.checker import checker
from pep.checker.checker import Entry
from pep.errors import PepError
from pep.evidence.certificates.balancing import balanced
from pep.gram.algebra import Expression
from pep.gram.problem import Problem
from pep.numbers import simplest
from pep.solving.sparse import sparse_multipliers
from pep.solving.strategy import solve

MOST_UNKNOWNS = 40  # a larger proof is too long to read, however short its fractions
LONGEST = 10  # characters of a short fraction
TOLERANCE = 1e-8  # of the solve, so that its error lies well within the narrowest width
# How far, as a share of itself, a weight may move to a simple fraction. The simplest come first.
WIDTHS = (3e-2, 1e-2, 3e-3, 1e-3, 1e-4, 1e-5, 1e-6)
NEGLIGIBLE = 1e-2  # a weight counts as 0 below this share of how far the largest may move
ONE = 0  # the index of the unknown that stands for the number 1


def shortened(file: Entry) -> Entry | None:
    """A certificate that the checker accepts, for the same hypotheses and no larger a bound.

    Where the metric is a root, it bounds the square.
    """
    algebra = checker.Algebra(file)
    if len(algebra.unknowns) > MOST_UNKNOWNS or not file["multipliers"]:
        return None
    with suppress(PepError), np.errstate(all="ignore"):  # few rows can make a degenerate program
        solution = solve(_program(algebra), tol=TOLERANCE)
        for found in (sparse_multipliers(solution, TOLERANCE), solution.multipliers):
            weights = {name: float(found[name]) for name in file["multipliers"]}
            for width in WIDTHS:
                if short := _simplified(algebra, weights, width):
                    return short
    return None


class _Unknowns:
    """The checker's unknowns in an SDP. One that is only ever multiplied by 1 is a scalar."""

    def __init__(self, problem: Problem, forms: list[checker.Sum]) -> None:
        self._space = problem.space
        products = {product for form in forms for product in form}  # each is (i, j) with i <= j
        multiplied = {index for i, j in products if i != ONE for index in (i, j)}
        alone = {j for i, j in products if i == ONE and j != ONE}
        self._vectors = {index: problem.vector(f"v{index}") for index in sorted(multiplied)}
        if alone & multiplied:
            # A number that also occurs in products is a vector's part along a unit vector.
            unit = problem.vector("unit")
            problem.add("", unit @ unit == 1)
        self._numbers: dict[int, Expression] = {}
        for index in sorted(alone):
            if index in multiplied:
                self._numbers[index] = unit @ self._vectors[index]
            else:
                self._numbers[index] = problem.scalar(f"s{index}")

    def expression(self, form: checker.Sum) -> Expression:
        total = Expression(self._space)
        for (i, j), weight in form.items():
            total = total + float(weight) * self._product(i, j)
        return total

    def _product(self, i: int, j: int) -> Expression | float:
        if i != ONE:
            return self._vectors[i] @ self._vectors[j]
        if j != ONE:
            return self._numbers[j]
        return 1.0


def _program(algebra: checker.Algebra) -> Problem:
    """The SDP that has only the rows to which the certificate gives a weight."""
    rows = {name: algebra.row(name) for name in algebra.file["multipliers"]}
    problem = Problem()
    unknowns = _Unknowns(problem, [algebra.goal, *(form for form, _ in rows.values())])
    for name, (form, is_equation) in rows.items():
        left = unknowns.expression(form)
        problem.add(name, left == 0 if is_equation else left <= 0)
    problem.maximize(unknowns.expression(algebra.goal))
    return problem


def _simplified(algebra: checker.Algebra, weights: dict[str, float], width: float) -> Entry | None:
    """The certificate with the simplest fractions within this width, if it is short and holds."""
    file = algebra.file
    largest = max(map(abs, weights.values()))
    simple = {}
    for name, weight in sorted(weights.items(), key=lambda entry: -abs(entry[1])):
        if abs(weight) > width * largest * NEGLIGIBLE:
            reach = width * abs(weight)
            simple[name] = simplest(weight - reach, weight + reach)
    bound, multipliers = balanced(algebra, simple)
    limit = Fraction(file["bound"])
    if file["metric"]["root"]:
        limit = limit**2
    if bound > limit or any(len(weight) > LONGEST for weight in multipliers.values()):
        return None
    metric = file["metric"] | {"root": False}
    short = file | {"bound": str(bound), "metric": metric, "multipliers": multipliers}
    try:
        checker.verify(short)
    except (checker.NotProved, checker.Malformed):
        return None
    return short
