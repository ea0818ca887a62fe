"""Run a method on arrays, and compare that with what was recorded of it on symbols.

The symbols of a transcript get random values. The method then runs on NumPy arrays, and each
question that it asked before gets the recorded answer. If it is the method that was recorded, it
asks just those questions and yields just those iterates. No real problem is needed for that, so
this serves every class and every call.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any, NamedTuple, NoReturn, TypeAlias

import numpy as np

from pep.errors import ModelError
from pep.gram.space import Array
from pep.model.transcript import Exchange, Transcript, each_part, kept
from pep.oracles.symbolic import SymbolicOracle
from pep.steps import BY_NAME
from pep.steps.oracle import StepOracle
from pep.steps.readings import any_gap

Runner: TypeAlias = Callable[["Echo", Array], Iterable[object]]  # from the start to the iterates

AGREE = 1e-9  # of the vectors so far; coefficients may have been cut to 12 digits
# The answers are fixed, so nothing damps rounding errors, and long steps make them grow. They grow
# by less than this from one comparison to the next, whereas another step shows at once.
DRIFT = 1e5
LAST_DIGITS = 1e-4  # of the iterates: with `AGREE`, what rounding leaves of a point that is x*


class Departure(BaseException):
    """Ends a run that is not the recorded one. The run notes that too, in case this is caught."""


class Echoed(NamedTuple):
    """The iterates of a run on arrays. It `departs` from the record, or its code has an `error`."""

    iterates: list[Array]
    departs: str = ""
    error: Exception | None = None


class Listener:
    """An oracle that passes each call on to another, and notes it in a transcript.

    `ordinary` is the usual oracle of the same summands, which numbers them.
    """

    def __init__(
        self, inner: StepOracle[Any], ordinary: SymbolicOracle, transcript: Transcript
    ) -> None:
        self._inner = inner
        self._ordinary = ordinary
        self._transcript = transcript

    def __getitem__(self, index: object) -> Listener:
        return Listener(self._inner[index], self._ordinary[index], self._transcript)

    @property
    def mirror(self) -> Listener:
        return Listener(self._inner.mirror, self._ordinary.mirror, self._transcript)

    def __getattr__(self, name: str) -> object:
        found = getattr(self._inner, name)
        if name in BY_NAME:
            return partial(self._call, name, found)
        return found

    def _call(
        self, name: str, call: Callable[..., object], /, *given: object, **options: object
    ) -> object:
        answer = call(*given, **options)
        exchange = Exchange.of(name, self._ordinary._numbers, given, options, answer)
        self._transcript.exchanges.append(exchange)
        return answer


def with_values(transcript: Transcript, value: Callable[[object], object]) -> Transcript:
    """With each symbol replaced by its value."""
    exchanges = []
    for exchange in transcript.exchanges:
        arguments = tuple(map(value, exchange.arguments))
        answer = each_part(value, exchange.answer)
        exchanges.append(exchange._replace(arguments=arguments, answer=answer))
    return Transcript(list(map(value, transcript.iterates)), exchanges)


def _form_of(exchange: Exchange) -> Hashable:
    """What questions must share to be compared: all but their vectors and numbers."""
    call = BY_NAME[exchange.call].same_as or exchange.call
    return call, exchange.summands, *map(_kind_of, exchange.arguments)


def _kind_of(argument: object) -> Hashable:
    if isinstance(argument, np.ndarray):
        return argument.shape
    if isinstance(argument, str):
        return argument
    return isinstance(argument, Real)


class _Questions:
    """Those of one form, in their order. Each vector or number in them has an array of all."""

    def __init__(self, exchanges: list[Exchange], floor: float) -> None:
        self.answers = [exchange.answer for exchange in exchanges]
        self.asked = 0
        self._values: dict[int, Array] = {}
        self._sizes: dict[int, Array] = {}
        for place, argument in enumerate(exchanges[0].arguments):
            if isinstance(argument, np.ndarray | Real):
                values = np.array([e.arguments[place] for e in exchanges], float)
                values = values.reshape(len(exchanges), -1)
                self._values[place] = values
                sizes = np.abs(values).max(axis=1)
                if isinstance(argument, np.ndarray):
                    sizes = np.maximum(np.maximum.accumulate(sizes), floor)
                self._sizes[place] = np.maximum(sizes, np.finfo(float).tiny)

    def errors(self, arguments: Sequence[object], among: slice) -> Array:
        """How far these arguments are from those of each question, relatively."""
        errors = np.zeros(len(self.answers[among]))
        for place, values in self._values.items():
            distances = np.abs(values[among] - np.ravel(np.asarray(arguments[place], float)))
            errors = np.maximum(errors, distances.max(axis=1) / self._sizes[place][among])
        return errors


@dataclass
class _Playback:
    """The state of one run on arrays."""

    script: Transcript
    tolerance: float = AGREE
    departs: str = ""

    def __post_init__(self) -> None:
        self.random = np.random.default_rng(0)
        self.recorded = np.array(self.script.iterates, float)
        self.sizes = np.maximum.accumulate(np.abs(self.recorded).max(axis=1))
        by_form = defaultdict(list)
        for exchange in self.script.exchanges:
            by_form[_form_of(exchange)].append(exchange)
        floor = LAST_DIGITS * self.sizes[0]
        self._questions = {form: _Questions(own, floor) for form, own in by_form.items()}

    def agrees(self, error: float) -> bool:
        """Whether rounding explains this relative error. The next one may then be larger."""
        has_no_digits_left = self.tolerance >= 1
        if not (error <= self.tolerance or has_no_digits_left):
            return False
        self.tolerance = max(self.tolerance, DRIFT * error)
        return True

    def depart(self, how: str) -> NoReturn:
        self.departs = self.departs or how
        raise Departure

    def compare(self, k: int, x: Array) -> None:
        """The iterate after k steps."""
        if k == len(self.recorded):
            self.depart("yields more points")
        if not self.agrees(np.abs(x - self.recorded[k]).max() / self.sizes[k]):
            self.depart("takes another step")

    def finish(self, steps: int) -> None:
        if steps < len(self.recorded) - 1:
            self.depart("yields fewer points")

    def answer(self, question: Exchange) -> object:
        """The answer to the next question of this form, or else to any like it; or None."""
        known = self._questions.get(_form_of(question))
        if known is None:
            return None
        next_one = slice(known.asked, known.asked + 1)
        if known.answers[next_one] and self.agrees(known.errors(question.arguments, next_one)[0]):
            known.asked += 1
            return kept(known.answers[known.asked - 1])
        errors = known.errors(question.arguments, slice(None))
        nearest = int(np.argmin(errors))
        if self.agrees(errors[nearest]):
            return kept(known.answers[nearest])
        return None


class Echo:
    """The oracle of a run on arrays. Its constants and summands are those of `ordinary`."""

    def __init__(self, replay: _Playback, ordinary: SymbolicOracle) -> None:
        self._replay = replay
        self._ordinary = ordinary

    def __getitem__(self, index: object) -> Echo:
        return Echo(self._replay, self._ordinary[index])

    @property
    def mirror(self) -> Echo:
        return Echo(self._replay, self._ordinary.mirror)

    def __getattr__(self, name: str) -> object:
        if name in BY_NAME:
            return partial(self._call, name)
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._ordinary, name)

    def value(self, x: Array) -> float:
        """A real oracle has values too, which a method on symbols cannot have used."""
        return any_gap(self._replay.random, x)

    def _call(self, name: str, /, *given: object, **options: object) -> object:
        """A new question gets any answer, and does harm only if the iterates depend on that."""
        question = Exchange.of(name, self._ordinary._numbers, given, options, None)
        answer = self._replay.answer(question)
        if answer is not None:
            return answer
        improvised = BY_NAME[name].improvised
        if improvised is None:
            self._replay.depart(f"calls oracle.{name} in another way")
        return improvised(self._replay.random, *given, **options)


def echoed(script: Transcript, ordinary: SymbolicOracle, run: Runner) -> Echoed:
    """Run the method against a transcript whose vectors are arrays."""
    replay = _Playback(script)
    made: list[Array] = []
    error = None
    try:
        with np.errstate(all="ignore"):
            for x in run(Echo(replay, ordinary), replay.recorded[0].copy()):
                made.append(np.array(x, float))
                replay.compare(len(made), made[-1])
        replay.finish(len(made))
    except Departure:
        pass
    except Exception as raised:  # the method's own code may fail on arrays in any way
        error = raised
    return Echoed(made, replay.departs, error)


def refusal(name: str, outcome: Echoed, again: Echoed) -> ModelError:
    """For a run that departs from its record. `again` is the same run once more."""
    is_repeated = len(outcome.iterates) == len(again.iterates) and all(
        np.array_equal(first, second, equal_nan=True)
        for first, second in zip(outcome.iterates, again.iterates, strict=True)
    )
    if not is_repeated:
        return ModelError(
            f"{name} takes other steps each time that it runs, so it has hidden state, such as a "
            "counter or random numbers: let it depend on its arguments alone, and draw with "
            "oracle.choice"
        )
    return ModelError(
        f"{name} {outcome.departs} on arrays than on symbols, so the analysis would be of another "
        "method: let it catch no exceptions, test no types, keep no hidden state, and copy a point "
        "before changing it in place"
    )
