"""Confirm that a model is of the method that runs on arrays."""

from __future__ import annotations

import inspect
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial

import numpy as np

from pep.gram.algebra import Expression, Point
from pep.gram.space import Array
from pep.model.model import BaseModel
from pep.model.trace import Generator
from pep.model.transcript import Exchange, Transcript
from pep.oracles.echo import Echoed, echoed, refusal, with_values
from pep.oracles.symbolic import SymbolicOracle

# The size and the dimension of each problem. What is recorded depends on neither, but code that
# computes in secret does, such as a cap on a norm.
PROBLEMS = ((1.0, 3), (1e-6, 2), (1e6, 5))
# Short runs are repeated up to this many steps, for counters and rare draws, while they are quick.
STEPS = 100
SECONDS = 0.25


def confirm(name: str, method: Generator, model: BaseModel) -> str:
    """Raises `ModelError` if the method acts otherwise on arrays. Gives a note if it fails."""
    errors = []
    for run in _runs(method, model, STEPS):
        outcome = run()
        if outcome.departs:
            raise refusal(name, outcome, run())
        errors.append(outcome.error)
    if not errors or None in errors:
        return ""
    return f"not confirmed on arrays, where the method raises {type(errors[0]).__name__}"


def is_confirmed(method: Generator, model: BaseModel) -> bool:
    """The same as a quick test, which code that cannot run on arrays does not fail."""
    return not any(run().departs for run in _runs(method, model, 0))


def _runs(method: Generator, model: BaseModel, steps: int) -> Iterator[Callable[[], Echoed]]:
    """Every outcome of the method's choices and every problem take part."""
    N = model.trace.N
    transcripts = model.transcripts
    if not (N and transcripts and model.whole):
        return
    valuations = [_Valuation(model, seed) for seed in range(len(PROBLEMS))]
    scripts = [
        valuations[k % len(valuations)].script(transcripts[k % len(transcripts)])
        for k in range(max(len(valuations), len(transcripts)))
    ]
    end = time.monotonic() + SECONDS
    for k in range(max(len(scripts), steps // N)):
        if k >= len(scripts) and time.monotonic() > end:
            return
        script = scripts[k % len(scripts)]
        yield partial(
            echoed, script, SymbolicOracle(model.whole), lambda oracle, x: method(oracle, x, N)
        )


class _Valuation:
    """Random values for the vectors of a model, each of about its expected size."""

    def __init__(self, model: BaseModel, seed: int) -> None:
        size, dimension = PROBLEMS[seed]
        space = model.trace.space
        self._model = model
        self._random = np.random.default_rng(seed)
        basis = self._random.normal(size=(len(space.basis), dimension))
        basis *= size * np.array(space.scales)[:, None]
        for call in model.trace.calls:
            if call.name == "direction":  # its last basis vector makes it a unit vector
                coordinates = space.expand([(call.gives, 1.0)])
                last = np.flatnonzero(coordinates)[-1]
                basis[last] += (self._unit(dimension) - coordinates @ basis) / coordinates[last]
        self._nodes = np.zeros((len(space.labels), dimension))
        self._nodes[space.basis] = basis
        for node, terms in enumerate(space.definitions):
            for part, weight in terms or ():
                self._nodes[node] += weight * self._nodes[part]

    def _unit(self, dimension: int) -> Array:
        vector = self._random.normal(size=dimension)
        return vector / np.linalg.norm(vector)

    def _value(self, symbol: object) -> object:
        if isinstance(symbol, Point):
            return sum((w * self._nodes[node] for node, w in symbol.terms), 0 * self._nodes[0])
        if isinstance(symbol, Expression):  # a method can only make assumptions about it
            return 1.0
        return float(symbol) if isinstance(symbol, float) else symbol  # a reading is a subclass

    def script(self, transcript: Transcript) -> Transcript:
        script = with_values(transcript, self._value)
        if self._model.recognised:
            script.exchanges += [read for one in script.exchanges for read in self._readings(one)]
        return script

    def _readings(self, exchange: Exchange) -> list[Exchange]:
        """A subgradient g and a gap from which a rule computes this answer, with any norm."""
        answer = exchange.answer
        if exchange.call not in ("direction", "polyak_direction", "gap_subgradient"):
            return []
        assert isinstance(answer, np.ndarray)
        length = float(np.linalg.norm(answer))
        norm = self._random.uniform(0.1, 1) * getattr(self._model.summands[0].member, "B", 1.0)
        gap = length / norm if exchange.call == "gap_subgradient" else length * norm
        return [
            exchange._replace(call="subgradient", answer=norm / length * answer),
            exchange._replace(call="gap", answer=gap),
        ]


@contextmanager
def keeping_symbols(method: object) -> Iterator[None]:
    """A method may put symbols aside, for `Result.evaluate`. Runs on arrays must not add to them.

    This restores the variables outside the method that hold symbols, or lists or dicts of them.
    """
    function = inspect.unwrap(getattr(method, "func", method))  # type: ignore[arg-type]
    with ExitStack() as undo:
        if inspect.isfunction(function):
            outside = function.__globals__
            for name in outside.keys() & function.__code__.co_names:
                _keep(outside[name], partial(outside.__setitem__, name), undo)
            for cell in function.__closure__ or ():
                with suppress(ValueError):  # the variable has no value yet
                    _keep(cell.cell_contents, partial(setattr, cell, "cell_contents"), undo)
        yield


def _keep(value: object, assign: Callable[[object], None], undo: ExitStack) -> None:
    if isinstance(value, Point | Expression):
        undo.callback(assign, value)
    elif isinstance(value, list) and _holds_symbols(value):
        undo.callback(value.__setitem__, slice(None), value.copy())
    elif isinstance(value, dict) and _holds_symbols(list(value.values())):
        undo.callback(value.update, value.copy())


def _holds_symbols(entries: list[object]) -> bool:
    """The last one tells, and may be a pair such as (x, g)."""
    last = entries[-1] if entries else None
    parts = last if isinstance(last, tuple) else (last,)
    return any(isinstance(part, Point | Expression) for part in parts)
