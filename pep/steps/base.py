"""What a step has to state.

A method is one piece of code that is read in four ways: on symbols to bound it, on arrays to run
it, with k left open to prove it for every N, and on formulas to print it. A step says what its call
means in each, so no other part of the toolkit has to know it by name.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Concatenate, NoReturn

import numpy as np

from pep.errors import NotOffered
from pep.model.model import Combination
from pep.real import RealProblem
from pep.steps.primitives import Recording, Writing


@dataclass(frozen=True, kw_only=True)
class Step:
    """The call `oracle.name(...)`.

    Each meaning is a function. It takes the problem as that reading sees it, and then the
    arguments that the method gave.

    Attributes:
        name: What a method calls it by.
        help: The text that `help(oracle.name)` shows.
        symbolic: Adds the samples and assumptions that describe the answer, and returns that.
            They are also what a certificate and an instance say of the step. If some answers
            that they allow cannot occur, set `f.model.exact = False`: then only an upper bound is
            reported.
        on_arrays: Computes the answer on a real problem.
        recorded: States the answer for a theorem, or is an `Unprovable` that says why it cannot.
        written: Gives the answer as a formula and states its assumptions, or is `no_formula`.
        same_as: The name of a step that gives the same answer to the same question.
        improvised: While a method is confirmed on arrays, this answers a question that it did not
            ask on symbols, as in a line that only prints. Without it such a method is refused.
    """

    name: str
    help: str
    symbolic: Callable[Concatenate[Combination, ...], object]
    on_arrays: Callable[Concatenate[RealProblem, ...], object]
    recorded: Callable[Concatenate[Recording, ...], object]
    written: Callable[Concatenate[Writing, ...], object]
    same_as: str | None = None
    improvised: Callable[Concatenate[np.random.Generator, ...], object] | None = None


class NotProvable(NotOffered):
    """A theorem cannot state this call. The argument says why, and what to do."""

    def __str__(self) -> str:
        return f"a proof for every N cannot follow {self.args[0]}, or bound the method at a fixed N"


@dataclass(frozen=True)
class Unprovable:
    """The recorded meaning of a step that no theorem can state, whatever its arguments are.

    The `reason` completes "a proof for every N cannot follow", and ends with a way out.
    """

    reason: str

    def __call__(self, *arguments: object, **options: object) -> NoReturn:
        raise NotProvable(self.reason)


class NoFormula(Exception):
    """This call has no formula, so a certificate lists the samples that the method leaves."""


def no_formula(f: Writing, /, *arguments: object, **options: object) -> NoReturn:
    """The written meaning of a step that never has a formula."""
    raise NoFormula
