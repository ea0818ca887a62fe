"""Confirm that a recorded step is the one that the method takes on arrays, at many k."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from pep.cases.confirmation import PROBLEMS
from pep.errors import ModelError
from pep.evidence.theorems.recording import StepEntry
from pep.evidence.theorems.symbols import Coefficient, Form, InK, NamedSum, float_at
from pep.gram.space import Array
from pep.model.transcript import Transcript
from pep.oracles.echo import Echo, echoed, refusal, with_values
from pep.oracles.symbolic import SymbolicOracle

# The iterates from a start, where k takes these values in turn.
Iterates = Callable[[Echo, Array, range], Iterable[object]]
LAST_K = 1024  # every k up to here is tried, in order, which also shows a counter of the calls
FAR = tuple(10**power for power in range(4, 13))  # then these, if the method takes any k
LENGTH = 8  # of one run: enough for its points to differ, and too short for it to diverge


@dataclass(frozen=True, eq=False)
class RecordedStep:
    """The `statements` lead from the state to the names that are `following`.

    `transcript` has the calls that the method made meanwhile, to the oracle that `ordinary` stands
    for. `length` and `slope` are the usual sizes of a move and of a gradient.
    """

    statements: list[StepEntry]
    following: dict[str, str]
    transcript: Transcript
    ordinary: SymbolicOracle
    length: float
    slope: float

    def confirm(self, name: str, iterates: Iterates, firsts: Sequence[int]) -> None:
        """Raises `ModelError`, unless the runs that begin at these k are the recorded ones."""
        for number, first in enumerate(firsts):
            counts = range(first, first + LENGTH)
            size, dimension = PROBLEMS[number % len(PROBLEMS)]
            script = self._script(counts, np.random.default_rng(number), size, dimension)
            run = partial(echoed, script, self.ordinary, partial(_with_counts, iterates, counts))
            outcome = run()
            where = f"between k = {counts[0]} and {counts[-1]}"
            if outcome.departs:
                raise ModelError(f"{where}, {refusal(name, outcome, run())}")
            if outcome.error:
                raise ModelError(
                    f"{where}, {name} raises {outcome.error!r:.60} on arrays, so no theorem would "
                    "be about a method that runs: mend that"
                )

    def _script(
        self, counts: range, random: np.random.Generator, size: float, dimension: int
    ) -> Transcript:
        """The recorded steps, with a random answer to each call."""
        start = size * self.length * random.normal(size=dimension)
        script = Transcript([start])
        state = dict.fromkeys(self.following, start)
        for k in counts:
            values = dict(state)
            for statement in self.statements:
                if "sum" in statement:
                    vector = _sum_at(statement["sum"], values, k)
                else:
                    usual = self.slope if statement["call"] == "gradient" else self.length
                    vector = size * usual * random.normal(size=dimension)
                values[statement["name"]] = vector
            value = partial(_value_at, values=values, k=k)
            script.exchanges += with_values(self.transcript, value).exchanges
            state = {name: values[source] for name, source in self.following.items()}
            script.iterates.append(next(iter(state.values())))
        return script


def _sum_at(parts: Mapping[str, InK], values: dict[str, Array], k: int) -> Array:
    zero = 0 * next(iter(values.values()))
    return sum((float_at(weight, k) * values[name] for name, weight in parts.items()), zero)


def _value_at(symbol: object, values: dict[str, Array], k: int) -> object:
    if isinstance(symbol, Coefficient):
        return float_at(symbol.value, k)
    if isinstance(symbol, NamedSum):
        return _sum_at(symbol.parts, values, k)
    if isinstance(symbol, Form):  # a method can only make assumptions about it
        return 1.0
    return symbol


def _with_counts(iterates: Iterates, counts: range, oracle: Echo, x: Array) -> Iterable[object]:
    return iterates(oracle, x, counts)
