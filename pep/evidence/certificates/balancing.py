"""From rational multipliers to the bound that they prove.

The remainder bound - goal + sum(weight * row) must be a sum of squares. Unknowns that have no
square in it, such as function values, have no margin for rounding. Their coefficients must vanish
exactly, so a few large multipliers are adjusted until they do.
"""

from __future__ import annotations

import math
from collections import defaultdict
from decimal import ROUND_CEILING, Context, Decimal
from fractions import Fraction
from typing import NamedTuple

from pep.checker import checker

CONSTANT = (0, 0)  # the term of a form that is the unknown 1 times itself
SPARE = ""  # the name of a weight on 1 ≤ 1, which only adds room to the bound
_GOAL = ""  # in an equation on the weights, the term that has no weight


class Balanced(NamedTuple):
    """The bound on the goal, and the multipliers as a certificate holds them."""

    bound: Fraction
    multipliers: dict[str, str]


class _Solved(NamedTuple):
    """An equation on the weights, scaled so that its `pivot` has the coefficient 1."""

    pivot: str
    equation: checker.Sum


def balanced(algebra: checker.Algebra, weights: dict[str, Fraction]) -> Balanced:
    """Adjusts the weights, which are given with the weightiest first."""
    weights = dict(weights)
    spare = weights.pop(SPARE, Fraction(0))
    rows = {name: algebra.row(name)[0] for name in weights}
    _adjust(weights, _vanishing(algebra.goal, rows))
    # The bound is what leaves the remainder the constant term `spare`.
    bound = spare + algebra.goal.get(CONSTANT, 0)
    bound -= sum(weight * rows[name].get(CONSTANT, 0) for name, weight in weights.items())
    used = [name for name in sorted(weights, key=_reading_order) if weights[name]]
    return Balanced(bound, {name: str(weights[name]) for name in used})


def rounded_up(value: Fraction, digits: int, root: bool = False) -> Fraction:
    """The value, or its square root, as a decimal that is no smaller."""
    upward = Context(prec=digits, rounding=ROUND_CEILING)
    decimal = upward.divide(Decimal(value.numerator), Decimal(value.denominator))
    if not root or decimal == 0:
        return Fraction(decimal)
    # `sqrt` rounds to the nearest whatever the context says, so the next decimal is taken.
    return Fraction(upward.next_plus(upward.sqrt(decimal.max(0))))


def _reading_order(name: str) -> tuple[str, int, str]:
    """By condition, and then with x2 before x10."""
    condition, _, _ = name.partition(":")
    return condition, len(name), name


def _vanishing(goal: checker.Sum, rows: dict[str, checker.Sum]) -> list[checker.Sum]:
    """The linear equations on the weights under which unknowns without a square drop out.

    There is one for each product with such an unknown: its coefficient in the remainder is 0.
    """
    forms = {**rows, _GOAL: -1 * goal}
    squared = {0}  # the bound itself is a square of the unknown 1
    for form in forms.values():
        squared.update(i for (i, j), value in form.items() if i == j and value)
    equations: dict[tuple[int, int], checker.Sum] = defaultdict(checker.Sum)
    for name, form in forms.items():
        for (i, j), value in form.items():
            if i not in squared or j not in squared:
                equation = equations[min(i, j), max(i, j)]
                equation[name] = equation.get(name, 0) + value
    return list(equations.values())


def _adjust(weights: dict[str, Fraction], equations: list[checker.Sum]) -> None:
    """Meets the equations by Gaussian elimination, which changes one weight for each."""
    rank = {name: number for number, name in enumerate(weights)}
    solved: list[_Solved] = []
    for equation in equations:
        for pivot, earlier in solved:
            if equation.get(pivot):
                equation = equation - equation[pivot] * earlier
        if (chosen := _pivot(equation, rank)) is not None:
            solved.append(_Solved(chosen, 1 / equation[chosen] * equation))
    # No equation holds the pivots before it, so mending them from the last undoes none.
    for pivot, equation in reversed(solved):
        residual = equation.get(_GOAL, Fraction(0))
        residual += sum(value * weights[name] for name, value in equation.items() if name != _GOAL)
        weights[pivot] -= residual


def _pivot(equation: checker.Sum, rank: dict[str, int]) -> str | None:
    """The weight that can best take up the equation's residual.

    It moves by residual/coefficient, and must not turn negative. So a weighty one with a large
    coefficient is best: the one with the least (1 + rank)/|coefficient|.
    """

    def risk(name: str) -> float:
        return math.log1p(rank[name]) - math.log(abs(equation[name]))

    candidates = [name for name, value in equation.items() if name != _GOAL and value]
    return min(candidates, key=risk, default=None)
