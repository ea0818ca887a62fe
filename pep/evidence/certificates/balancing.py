"""From rational multipliers to the bound that they prove.

Unknowns with no square in the remainder, such as function values, have no margin for rounding.
Their coefficients must vanish exactly, so a few large multipliers are adjusted until they do.
"""

from __future__ import annotations

import math
from collections import defaultdict
from decimal import ROUND_CEILING, Context, Decimal
from fractions import Fraction

from pep.checker import checker


def balanced(
    algebra: checker.Algebra, weights: dict[str, Fraction]
) -> tuple[Fraction, dict[str, str]]:
    """The bound on the goal, and the adjusted multipliers, which are given the weightiest first.

    The weight named "" is that of 1 ≤ 1, and only adds room.
    """
    constant = weights.pop("", Fraction(0)) + algebra.goal.get((0, 0), 0)
    rows = {name: algebra.row(name)[0] for name in weights}
    _cancel(algebra.goal, rows, weights)
    constant -= sum(weight * rows[name].get((0, 0), 0) for name, weight in weights.items())
    in_order = {name: str(weights[name]) for name in sorted(weights, key=_natural) if weights[name]}
    return constant, in_order


def rounded_up(value: Fraction, digits: int, root: bool = False) -> Fraction:
    """The value, or its square root, as a decimal that is no smaller."""
    upward = Context(prec=digits, rounding=ROUND_CEILING)
    decimal = upward.divide(Decimal(value.numerator), Decimal(value.denominator))
    return Fraction(upward.next_plus(upward.sqrt(decimal.max(0))) if root and decimal else decimal)


def _natural(name: str) -> tuple[str, int, str]:
    return name.partition(":")[0], len(name), name


def _cancel(goal: checker.Sum, rows: dict[str, checker.Sum], weights: dict[str, Fraction]) -> None:
    """Adjust `weights` so that unknowns without a square drop out of the remainder."""
    forms = {**rows, "": -1 * goal}
    squared = {0} | {i for form in forms.values() for (i, j), v in form.items() if i == j and v}
    equations: dict[tuple[int, int], checker.Sum] = defaultdict(checker.Sum)
    for name, form in forms.items():
        for (i, j), value in form.items():
            if i not in squared or j not in squared:
                equation = equations[min(i, j), max(i, j)]
                equation[name] = equation.get(name, 0) + value
    rank = {name: number for number, name in enumerate(weights)}
    solved: list[tuple[str, checker.Sum]] = []
    for equation in equations.values():
        for pivot, earlier in solved:
            if equation.get(pivot):
                equation = equation - equation[pivot] * earlier
        names = [name for name, value in equation.items() if name and value]
        if names:
            pivot = min(names, key=lambda n: math.log1p(rank[n]) - math.log(abs(equation[n])))
            solved.append((pivot, 1 / equation[pivot] * equation))
    for pivot, equation in reversed(solved):
        weights[pivot] -= sum(value * weights.get(name, 1) for name, value in equation.items())
