"""Whether the run in an instance of format 2 is that of a named method.

The method runs on the stored answers. Those meet their class only up to rounding, which a division
by a short gradient could turn into any step at all. So it runs again on answers that are shaken by
as much as the rounding could explain, and has to stay near its first run.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple, TypeAlias

import numpy as np

from pep.checker import checker, claim
from pep.checker.checker import Entry
from pep.errors import InputError
from pep.evidence.instances.conformity import Conformity
from pep.evidence.instances.replay import MOST_LOSS
from pep.gram.space import Array

# Takes a function's number, "value", "gradient", "prox" or "vertex", a point and perhaps a step.
Answers: TypeAlias = Callable[..., Array]


class Asked(NamedTuple):
    number: int
    part: str
    at: Array
    step: float
    answer: Array


class Noting:
    """Gives the stored answers, and keeps what was `asked`."""

    def __init__(self, answers: Answers) -> None:
        self._answers = answers
        self.asked: list[Asked] = []

    def __call__(self, number: int, part: str, x: Array, step: float = 0.0) -> Array:
        answer = self._answers(number, part, x, step)
        self.asked.append(Asked(number, part, np.array(x), step, answer))
        return answer


def is_a_true_prox(function: Entry, step: float) -> bool:
    """A sample shows a stationary point of the proximal problem. Is that its minimiser?"""
    properties = claim.properties_of(function)
    constants = {name: checker.number(text) for name, text in function["constants"].items()}
    if function["kind"] != "function" or properties & claim.CONVEX:
        return True
    if "hypoconvex" in properties:
        return step * constants["mu"] > -1
    return "smooth" in properties and step * constants["L"] < 1


def is_least_where_stationary(function: Entry) -> bool:
    return function["kind"] == "set" or bool(claim.properties_of(function) & claim.CONVEX)


def is_steady(
    run: Callable[[Answers], Array],
    noted: Noting,
    functions: list[Entry],
    conformity: Conformity,
    iterate: str,
) -> bool:
    """`run` gives the iterates from some answers. `iterate` names one of them."""
    asked = list(noted.asked)
    first = run(_repeating(asked))
    shaken = list(_shaken(asked, functions, conformity, iterate))
    with suppress(InputError, ArithmeticError), np.errstate(all="ignore"):
        moved = np.linalg.norm(run(_repeating(shaken)) - first, axis=1).max()
        return bool(moved <= MOST_LOSS * conformity.length(iterate))
    return False


def _shaken(
    asked: list[Asked], functions: list[Entry], conformity: Conformity, iterate: str
) -> Iterator[Asked]:
    """A row that holds the square of a gradient fixes it only to the root of the row's miss."""
    random = np.random.default_rng(0)
    share = math.sqrt(conformity.largest_share)
    length = conformity.length(iterate)
    for one in asked:
        function = functions[one.number]
        slope = conformity.slope(function["name"])
        if function["kind"] in ("polyak", "farthest"):
            # g is the stored w divided by its gap, so the least gap decides how well it is known.
            B = float(checker.number(function["constants"]["B"]))
            slope = B * max(1.0, B * length / conformity.least_gap(function))
        size = {"gradient": slope, "value": slope * length}.get(one.part, length)
        is_fixed = function["kind"] == "set" and one.part in ("gradient", "value")
        noise = 0.0 if is_fixed else share * size * random.normal(size=np.shape(one.answer))
        yield one._replace(answer=one.answer + noise)


def _repeating(asked: list[Asked]) -> Answers:
    """These answers in turn, wherever the questions are asked."""
    waiting = asked[::-1]

    def answer(number: int, part: str, x: Array, step: float = 0.0) -> Array:
        if not waiting or waiting[-1][:2] != (number, part):
            raise InputError("the method takes another branch")
        return waiting.pop().answer

    return answer
