"""How far the rounding in a method's own arithmetic moves its run.

A large momentum can turn the last digit of one step into the whole of the next. So the method runs
again on the same answers, while each of its operations errs at random by a few last digits.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from functools import partial

import numpy as np

from pep.errors import InputError
from pep.gram.space import Array
from pep.model.trace import Generator, iterates
from pep.steps import BY_NAME

NOISE = 16 * float(np.finfo(float).eps)  # of each result
ATTEMPTS = 3  # in one, the errors of a step may happen to cancel
NONEXPANSIVE = ("project", "project_onto", "prox", "resolvent")  # they pass an error on
# Gives an answer, for which it may ask the oracle. The array is the point whose error is passed on.
_Call = Callable[[Callable[[], object], Array], object]


class _Noisy(np.ndarray):
    """An array whose sums and products err."""

    def __array_ufunc__(
        self, ufunc: np.ufunc, method: str, *inputs: object, **options: object
    ) -> object:
        plain = [np.asarray(part) if isinstance(part, _Noisy) else part for part in inputs]
        outputs = options.pop("out", ())
        result = getattr(ufunc, method)(*plain, **options)
        if not (isinstance(result, np.ndarray) and result.dtype == float):
            return result
        random = np.random.default_rng(np.abs(result).view(np.uint64).ravel()[:8])
        noisy = (result * (1 + NOISE * random.normal(size=result.shape))).view(_Noisy)
        if isinstance(outputs, tuple) and outputs:
            outputs[0][...] = noisy
            return outputs[0]
        return noisy


class _Through:
    """An oracle whose calls pass through `call`."""

    def __init__(self, oracle: object, call: _Call) -> None:
        self._oracle = oracle
        self._call = call

    def __getitem__(self, index: object) -> _Through:
        return _Through(self._oracle[index], self._call)  # type: ignore[index]

    def __getattr__(self, name: str) -> object:
        found = getattr(self._oracle, name)
        if name not in BY_NAME:
            return found

        def call(*given: object, **options: object) -> object:
            points = [np.array(part) for part in given if isinstance(part, np.ndarray)]
            passed_on = points[0] if name in NONEXPANSIVE else np.zeros(())
            return self._call(partial(found, *given, **options), passed_on)

        return call


def rounding_error(method: Generator, oracle: object, x1: Array, N: int) -> float:
    """The largest distance from the plain run. It is infinite if they take other branches."""
    noted: deque[tuple[object, Array]] = deque()

    def noting(ask: Callable[[], object], point: Array) -> object:
        answer = ask()
        noted.append((answer.copy() if isinstance(answer, np.ndarray) else answer, point))
        return answer

    def repeating(_: Callable[[], object], point: Array) -> object:
        if not noted:
            raise InputError("the method takes another branch")
        answer, before = noted.popleft()
        if not isinstance(answer, np.ndarray):
            return answer
        return (answer + (point - before)).view(_Noisy)

    def run(call: _Call, start: Array) -> Array:
        made = iterates(method, _Through(oracle, call), start, N)
        return np.array([x1, *(np.array(x, dtype=float) for x in made)])

    with np.errstate(all="ignore"):
        first = run(noting, x1.copy())
        answers = noted.copy()
        distances = []
        for attempt in range(ATTEMPTS):
            noted = answers.copy()
            try:
                second = run(repeating, (x1 * (1 + attempt * NOISE)).view(_Noisy))
            except (InputError, ArithmeticError):
                return math.inf
            distances.append(np.linalg.norm(second - first, axis=1).max())
    return float(np.max(distances)) if np.isfinite(distances).all() else math.inf
