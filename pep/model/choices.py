"""Extends `model`: random choices among finitely many options. Every outcome is run."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeVar

from pep.errors import InputError, ModelError
from pep.gram.algebra import Point, Terms

MOST_OUTCOMES = 512  # each one adds its own samples, and the rows grow with their square
T = TypeVar("T")


class Choice(NamedTuple):
    option: int
    probabilities: Sequence[float]  # of all options


class _Remembered(NamedTuple):
    question: object
    shortened: list[Terms]  # the points of the question, as the trace has rewritten them
    answer: object


class Choices:
    """Walks the tree of choices, depth first.

    Runs that share their first choices also share the oracle's answers up to there, so the worst
    case cannot foresee a choice.
    """

    def __init__(self) -> None:
        self.made: list[Choice] = []  # in the current run
        self._planned: list[int] = []  # the options with which that run has to begin
        self._calls = 0  # of the oracle, in that run
        self._answers: dict[tuple[int, ...], _Remembered] = {}  # by the call and earlier options

    def choose(self, probabilities: Sequence[float]) -> int:
        depth = len(self.made)
        option = _possible(probabilities)[0]
        if depth < len(self._planned):
            option = self._planned[depth]
        self.made.append(Choice(option, probabilities))
        return option

    def outcomes(self, run: Callable[[], T]) -> Iterator[tuple[float, T]]:
        """What `run` returns after each sequence of choices, with its probability."""
        for _ in range(MOST_OUTCOMES):
            self.made = []
            self._calls = 0
            result = run()
            if math.prod(len(_possible(odds)) for _, odds in self.made) > MOST_OUTCOMES:
                break
            yield math.prod(odds[option] for option, odds in self.made), result
            self._planned = self._next_plan()
            if not self._planned:
                return
        raise InputError(
            f"the random choices have over {MOST_OUTCOMES} outcomes: use a smaller N, or bound a "
            "potential over one step"
        )

    def _next_plan(self) -> list[int]:
        """Change the last choice that has an option left. The plan is empty if none has."""
        while self.made:
            option, odds = self.made.pop()
            later = [other for other in _possible(odds) if other > option]
            if later:
                return [*(choice.option for choice in self.made), later[0]]
        return []

    def remembered(
        self, what: object, arguments: Sequence[object], call: Callable[[], object]
    ) -> object:
        """The answer to a call, which is made only the first time that a run comes to it."""
        self._calls += 1
        key = (self._calls, *(choice.option for choice in self.made))
        points = [argument for argument in arguments if isinstance(argument, Point)]
        numbers = [argument for argument in arguments if isinstance(argument, int | float | str)]
        question = (what, numbers, [point.terms for point in points])
        if key not in self._answers:
            answer = call()
            self._answers[key] = _Remembered(question, [point.terms for point in points], answer)
        known = self._answers[key]
        if known.question != question:
            raise ModelError(
                "the method acts differently after the same choices: draw all random numbers "
                "with oracle.choice"
            )
        for point, terms in zip(points, known.shortened, strict=True):
            point.terms = terms
        return _fresh(known.answer)


def _possible(probabilities: Sequence[float]) -> list[int]:
    return [option for option, probability in enumerate(probabilities) if probability]


def _fresh(answer: object) -> object:
    """A copy, since a method may change a point in place."""
    if isinstance(answer, tuple) and hasattr(answer, "_make"):  # a named tuple
        return answer._make(map(_fresh, answer))
    if isinstance(answer, Point):
        return answer.copy()
    return answer
