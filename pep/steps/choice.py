"""A random choice among finitely many options. A worst case is then one of the expectation."""

from __future__ import annotations

from collections.abc import Sequence

from pep.errors import InputError, ModelError
from pep.model.model import Combination
from pep.numbers import constant, entries, whole
from pep.real import RealProblem
from pep.steps.base import NoFormula, NotProvable, Step
from pep.steps.primitives import Recording, Writing


def probabilities(count: int, weights: Sequence[float] | None) -> list[float]:
    """In proportion to the weights, or else all equal."""
    count = whole("the number of options", count, least=1)
    given = [1.0] * count if weights is None else entries("weights", weights)
    odds = [constant("a weight", weight, may_be_zero=True) for weight in given]
    if len(odds) != count or not any(odds):
        raise InputError(f"there are {count} options: give that many weights, not all of them 0")
    return [weight / sum(odds) for weight in odds]


def choice(f: Combination, count: int, weights: Sequence[float] | None = None) -> int:
    """One of 0, …, count − 1."""
    if f.model.choices is None:
        raise ModelError("a choice belongs in a method, or in the function of model.expectation")
    return f.model.choices.choose(probabilities(count, weights))


def _on_arrays(f: RealProblem, count: int, weights: Sequence[float] | None = None) -> int:
    odds = probabilities(count, weights)
    return int(f.random.choice(len(odds), p=odds))


def _possible(count: int, weights: Sequence[float] | None) -> list[int]:
    return [option for option, odds in enumerate(probabilities(count, weights)) if odds > 0]


def _recorded(f: Recording, count: int, weights: Sequence[float] | None = None) -> int:
    options = _possible(count, weights)
    if len(options) > 1:
        raise NotProvable(
            "oracle.choice, since a theorem is about one run and not about an expectation: fix "
            "the option"
        )
    return options[0]


def _written(f: Writing, count: int, weights: Sequence[float] | None = None) -> int:
    options = _possible(count, weights)
    if len(options) > 1:
        raise NoFormula
    return options[0]


CHOICE = Step(
    name="choice",
    help="A random one of 0 … count − 1. The worst case is then that of the expected metric.",
    symbolic=choice,
    on_arrays=_on_arrays,
    recorded=_recorded,
    written=_written,
)
