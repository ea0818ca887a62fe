"""A step that is made of other calls. Its one definition serves as all four meanings."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import partial

from pep.errors import ModelError
from pep.model.model import Combination
from pep.model.transcript import is_named_tuple, kept
from pep.steps.base import Step
from pep.steps.oracle import Meaning, StepOracle, UnknownProblem
from pep.steps.primitives import Problem


def made_of_calls(definition: Callable[..., object]) -> Step:
    """The step that a function of (oracle, ...) defines, under its name and with its docstring.

    The function is written like a piece of a method. It returns a vector, or several of them in a
    `NamedTuple`.
    """
    return Step(
        name=definition.__name__,
        help=inspect.getdoc(definition) or "",
        symbolic=partial(_on_symbols, definition),
        on_arrays=partial(_follow, definition, "on_arrays"),
        recorded=partial(_follow, definition, "recorded"),
        written=partial(_follow, definition, "written"),
    )


def _follow(
    definition: Callable[..., object],
    meaning: Meaning,
    f: Problem,
    /,
    *arguments: object,
    **options: object,
) -> object:
    """Run the definition with an oracle whose calls have this meaning.

    It gets copies, so that `x -= ...` in it leaves the method's own point alone.
    """
    oracle = StepOracle(f, meaning)
    copied_options = {name: kept(value) for name, value in options.items()}
    return definition(oracle, *map(kept, arguments), **copied_options)


def _on_symbols(
    definition: Callable[..., object], f: Combination, /, *arguments: object, **options: object
) -> object:
    choices_before = _choices_made(f)
    answer = _follow(definition, "symbolic", UnknownProblem.of(f), *arguments, **options)
    if _choices_made(f) != choices_before:
        # The outcomes of a method share the answer of a call, so only one option would be seen.
        raise ModelError(
            f"the step {definition.__name__} makes a random choice: call oracle.choice in the "
            "method, and pass the option to the step"
        )
    if isinstance(answer, tuple | list) and not is_named_tuple(answer):
        raise ModelError(
            f"the step {definition.__name__} returns a {type(answer).__name__}: return several "
            "vectors in a NamedTuple"
        )
    return answer


def _choices_made(f: Combination) -> int:
    return len(f.model.choices.made) if f.model.choices else 0
