"""Extends `model`: points where the answers of several summands must add up to a given vector.

With the weights w_k and the total t, all answers but one are new unknowns. The remaining one is
g_m = (t − Σ w_k g_k)/w_m, so the equation needs no row. At a solution t is 0.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, TypeAlias

from pep.errors import ModelError
from pep.gram.algebra import Point
from pep.gram.space import ORIGIN
from pep.model.linear import Composed

if TYPE_CHECKING:
    from pep.model.model import Combination

# The numbers and weights of a sum's summands, up to a positive factor, which moves no solution.
Proportions: TypeAlias = tuple[tuple[int, float], ...]
NAMED_SOLUTIONS = 4  # x*, x*', x*'' and x*'''; more primes would be hard to count


def prescribe(f: Combination, x: int, total: Point) -> None:
    """Give each summand a sample at the new node x, such that the answers add up to `total`."""
    summands = [summand for summand, _ in f.parts()]
    if f.parts("map") or not summands:
        raise ModelError("this step needs a function, a set or an operator")
    # The summand that is most free to give any answer takes what is left.
    freest = max(summands, key=lambda summand: (summand.kind == "set", summand.spread))
    answers = _answers(f, x, total, summands.index(freest))
    for summand, g in zip(summands, answers, strict=True):
        summand.prescribe(x, g)


def solution(f: Combination) -> int:
    """The node of the solution of f, which is made the first time that it is asked for."""
    model = f.model
    weights = list(f.weights.values())
    if not weights or (f.parts("map") and weights != [1]):
        raise ModelError("only a map itself has a fixed point, and 0 has no one solution")
    common = [group for group in model.common if f.weights.keys() <= group.keys()]
    if common and f.weights != common[0]:
        return solution(replace(f, weights=common[0]))
    key = tuple(sorted((number, w / abs(weights[0])) for number, w in f.weights.items()))
    if key not in model.solutions:
        model.solutions[key] = _new_solution(f, is_common=bool(common))
    return model.solutions[key]


def _new_solution(f: Combination, is_common: bool) -> int:
    x = _solution_node(f)
    parts = f.parts()
    for (summand, weight), g in zip(parts, _answers_at_solution(f, x, is_common), strict=True):
        # A summand without partners may take x as its own minimiser. One with a negative weight is
        # maximised there, so it counts as its own partner.
        partners = []
        if not is_common:
            partners = [other for other, _ in parts if other is not summand or weight < 0]
        summand.add_solution(x, g, partners)
        may_be_concave = weight < 0 or summand.may_curve_down
        is_only_stationary = bool(partners) or isinstance(summand, Composed)
        if summand.kind == "function" and may_be_concave and is_only_stationary:
            f.model.exact = False  # no row says that this stationary point is a minimiser
    return x


def _solution_node(f: Combination) -> int:
    if f.trace.centred:
        return ORIGIN
    earlier = len(f.model.solutions)
    name = ""
    if earlier < NAMED_SOLUTIONS:
        name = "x*" + "'" * earlier
    return f.trace.vector(name, f.trace.R, weight=1.0)


def _answers_at_solution(f: Combination, x: int, is_common: bool) -> list[int]:
    summands = [summand for summand, _ in f.parts()]
    count = len(summands)
    if count == 1 and summands[0].member.reference == "any":
        return [summands[0].new_answer(x)]  # the class has no solution, and x stands in for one
    if f.parts("map"):
        return [x]
    if count == 1 or is_common or len(f.parts("set")) == count:
        return [ORIGIN] * count
    return _answers(f, x, Point(f.trace.space), count - 1)


def _answers(f: Combination, x: int, total: Point, remaining: int) -> list[int]:
    """Answers at x that add up to `total`. The part at the index `remaining` makes up the rest."""
    others = f.parts()
    summand, weight = others.pop(remaining)
    answers = [other.new_answer(x) for other, _ in others]
    terms = [(g, -w / weight) for (_, w), g in zip(others, answers, strict=True)]
    rest = total / weight + Point(f.trace.space, terms)
    answers.insert(remaining, f.trace.derive(summand.label("g", x), rest, 0))
    return answers
