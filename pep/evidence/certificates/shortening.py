"""A proof in a few short fractions, in place of a certificate's many long ones.

A certificate keeps a margin. Where the worst case and a sparse proof of it are rational, the
simplest fractions near the solver's multipliers are that proof, and need none.
"""

from __future__ import annotations

from contextlib import suppress
from fractions import Fraction
from typing import Any

import numpy as np

from pep.checker import checker
from pep.errors import PepError
from pep.evidence.certificates.balancing import balanced
from pep.gram.algebra import Expression
from pep.gram.problem import Problem
from pep.numbers import simplest
from pep.solving.sparse import sparse_multipliers
from pep.solving.strategy import solve

MOST_UNKNOWNS = 40
LONGEST = 10  # characters of a short fraction


def shortened(file: dict[str, Any]) -> dict[str, Any] | None:
    """A certificate that the checker accepts, for the same hypotheses and no larger a bound.

    Where the metric is a root, it bounds the square.
    """
    algebra = checker.Algebra(file)
    if len(algebra.unknowns) > MOST_UNKNOWNS or not file["multipliers"]:
        return None
    rows = {name: algebra.row(name) for name in file["multipliers"]}
    with suppress(PepError), np.errstate(all="ignore"):  # few rows can make a degenerate program
        solution = solve(_program(algebra.goal, rows), tol=1e-8)
        for found in (sparse_multipliers(solution, 1e-8), solution.multipliers):
            weights = {name: float(found[name]) for name in rows}
            for width in (3e-2, 1e-2, 3e-3, 1e-3, 1e-4, 1e-5, 1e-6):
                if short := _simplified(algebra, weights, width):
                    return short
    return None


def _program(goal: checker.Sum, rows: dict[str, tuple[checker.Sum, bool]]) -> Problem:
    """The SDP of these rows. An unknown that is only ever multiplied by 1 is a scalar."""
    problem, forms = Problem(), [goal, *(form for form, _ in rows.values())]
    products = {key for form in forms for key in form if key[0]}
    vectors = {i: problem.vector(f"v{i}") for i in sorted({i for key in products for i in key})}
    alone = sorted({j for form in forms for i, j in form if j and not i})
    if set(alone) & set(vectors):
        vectors[0] = problem.vector("unit")
        problem.add("", vectors[0] @ vectors[0] == 1)
    numbers = {
        j: vectors[0] @ vectors[j] if j in vectors else problem.scalar(f"s{j}") for j in alone
    }

    def expression(form: checker.Sum) -> Any:
        terms = (
            float(weight) * (vectors[i] @ vectors[j] if i else numbers[j] if j else 1.0)
            for (i, j), weight in form.items()
        )
        return sum(terms, Expression(problem.space))

    for name, (form, equation) in rows.items():
        problem.add(name, expression(form) == 0 if equation else expression(form) <= 0)
    problem.maximize(expression(goal))
    return problem


def _simplified(
    algebra: checker.Algebra, weights: dict[str, float], width: float
) -> dict[str, Any] | None:
    file, largest = algebra.file, max(map(abs, weights.values()))
    simple = {
        name: simplest(weight - width * abs(weight), weight + width * abs(weight))
        for name, weight in sorted(weights.items(), key=lambda entry: -abs(entry[1]))
        if abs(weight) > width * largest * 1e-2
    }
    goal, multipliers = balanced(algebra, simple)
    limit = Fraction(file["bound"]) ** (1 + file["metric"]["root"])
    if goal > limit or any(len(weight) > LONGEST for weight in multipliers.values()):
        return None
    metric = file["metric"] | {"root": False}
    short = file | {"bound": str(goal), "metric": metric, "multipliers": multipliers}
    with suppress(checker.NotProved, checker.Malformed):
        checker.verify(short)
        return short
    return None
