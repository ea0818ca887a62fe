"""The oracle that a method receives in an analysis.

It stands between the method and the model. A call such as `oracle.gradient(x)` is looked up among
the steps of `pep.steps`, and that step adds its samples to the model and returns a symbol. The
oracle itself knows no step. It offers the constants of the class, and keeps a transcript.

Extensions: `observer` (for starts and metrics), `function` (for models by hand) and `recognising`.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any, Self

from pep.classes.constants import constants_of
from pep.errors import ModelError, NotOffered
from pep.model.model import Combination
from pep.model.transcript import Exchange
from pep.real import selected
from pep.steps import BY_NAME
from pep.steps.oracle import documented


class SymbolicOracle:
    """It has every step and the constants of the whole sum; `oracle[i]` is summand i alone.

    `oracle[i, j]` and `oracle[i:]` are partial sums.
    """

    def __init__(self, f: Combination) -> None:
        self._f = f

    def __getattr__(self, name: str) -> Any:
        """A step as a function, or a constant such as L."""
        if name.startswith("_"):
            raise AttributeError(name)
        if name in BY_NAME:
            return documented(name, self._step, name)
        members = [(summand.member, weight) for summand, weight in self._f.parts()]
        constants = {"R": self._f.trace.R} | constants_of(members)
        if name in constants:
            return constants[name]
        if name == "value":
            raise NotOffered(
                "the method reads a function value, which the class fixes only up to a constant: "
                "use oracle.gap(x) for f(x) - f*, or oracle.polyak_direction for a Polyak step"
            )
        offered = ", ".join(sorted([*constants, *BY_NAME]))
        raise NotOffered(
            f"this oracle has no {name!r}: use {offered}, or choose a class with over="
        )

    def _step(self, name: str, *arguments: object, **options: object) -> object:
        """Take a step on symbols, and write it into the transcript of the run."""
        model = self._f.model
        call = partial(BY_NAME[name].symbolic, self._f, *arguments, **options)
        if model.choices is None or name == "choice" or model.tape:
            answer = call()
        else:
            # The runs for several outcomes of random choices share their answers until they part.
            given = [*arguments, *options.values()]
            answer = model.choices.remembered((name, self._f.weights), given, call)
        if model.running and model.transcripts:
            exchange = Exchange.of(name, self._numbers, arguments, options, answer)
            model.transcripts[-1].exchanges.append(exchange)
        return answer

    @property
    def _numbers(self) -> tuple[int, ...]:
        """The numbers of its summands in the model."""
        return tuple(self._f.weights)

    def __getitem__(self, index: object) -> Self:
        parts = list(self._f.weights.items())
        places = selected(index, len(parts))
        if places is None:
            raise ModelError(f"there is no summand {index!r}: count from 0 to {len(parts) - 1}")
        return self._of(dict(parts[place] for place in places))

    @property
    def mirror(self) -> Self:
        """The mirror map, on the sets of this sum."""
        model = self._f.model
        if model.mirror is None:
            raise ModelError("there is no mirror map: add Mirror(StronglyConvex(1)) to the class")
        weights = {model.mirror: 1.0}
        for number, weight in self._f.weights.items():
            if model.summands[number].kind == "set":
                weights[number] = weight
        return self._of(weights)

    def _of(self, weights: dict[int, float]) -> Self:
        """The same kind of oracle, for another sum of the model's summands."""
        return type(self)(replace(self._f, weights=weights))
