"""The values that the unknowns of a symbolic run take on one real problem."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Protocol

import numpy as np

from pep.classes.members import Hull
from pep.gram.algebra import Expression
from pep.gram.space import Array
from pep.model.lipschitz import LipschitzSummand
from pep.model.readings import Measured
from pep.model.sample import Sample
from pep.model.simple import Box
from pep.model.summand import Summand

if TYPE_CHECKING:
    from pep.model.model import BaseModel


class RealSummand(Protocol):
    """For an operator or a map, `gradient` is the image."""

    def value(self, x: Array) -> float: ...
    def gradient(self, x: Array) -> Array: ...
    def prox(self, y: Array, step: float) -> Array: ...


class Realisation:
    """It follows one model as that grows, with a real member for each of its summands.

    A sample decides the newest basis vector in its point or its answer. A vector that no sample
    decides, such as an error or the end of a line search, stays 0. The rows may then be violated.
    """

    def __init__(self, members: Sequence[RealSummand], start: Array) -> None:
        self._members = members
        self._vectors = start[None, :].copy()
        self._scalars = np.zeros(0)
        self._decided = {0}
        self._seen: set[tuple[int, Sample]] = set()

    def __call__(self, model: BaseModel, expression: Expression) -> float:
        return self.answers(model)(model, expression)

    def answers(self, model: BaseModel) -> Measured:
        """For the samples that the model has so far."""
        space = model.trace.space
        more_vectors = np.zeros((len(space.basis) - len(self._vectors), self._vectors.shape[1]))
        more_scalars = np.zeros(len(space.scalar_labels) - len(self._scalars))
        self._vectors = np.concatenate([self._vectors, more_vectors])
        self._scalars = np.concatenate([self._scalars, more_scalars])
        new = [
            (number, sample)
            for number, summand in enumerate(model.summands)
            for sample in summand.samples
            if (number, sample) not in self._seen
        ]
        self._seen.update(new)
        for number, sample in sorted(new, key=lambda entry: max(entry[1].x, entry[1].g)):
            self._decide(model.summands[number], self._members[number], sample)
        return Measured(self._vectors, self._scalars)

    def _decide(self, summand: Summand, member: RealSummand, sample: Sample) -> None:
        space = summand.trace.space
        x = space.expand([(sample.x, 1.0)])
        g = space.expand([(sample.g, 1.0)])
        if isinstance(summand, LipschitzSummand) and summand.polyak is not None:
            self._decide_polyak(member, x, g, space.expand([(max(sample.f, 0), 1.0)]))
            return
        newest = int(np.flatnonzero((x != 0) | (g != 0)).max(initial=0))
        if newest not in self._decided:
            self._decided.add(newest)
            self._vectors[newest] = _unknown(
                member, x @ self._vectors, x[newest], g @ self._vectors, g[newest]
            )
        if sample.f >= 0:
            self._scalars[sample.f] = member.value(x @ self._vectors)

    def _decide_polyak(self, member: RealSummand, x: Array, step: Array, length: Array) -> None:
        """The unknowns are the step f·g/‖g‖², and its length as a vector along the first axis."""
        point = x @ self._vectors
        slope = member.gradient(point)
        polyak = member.value(point) / (slope @ slope or 1.0) * slope
        self._vectors[step != 0] = polyak
        self._vectors[length != 0, 0] = np.linalg.norm(polyak)


def _unknown(member: RealSummand, point: Array, a: float, answer: Array, b: float) -> Array:
    """The vector e for which the member gives `answer` + b·e at `point` + a·e."""
    if not a:
        return (member.gradient(point) - answer) / b
    if a * b < 0:
        # With t = −a/b, the sum x + t·g is free of e, and x is its proximal point.
        step = -a / b
        return (member.prox(point + step * answer, step) - point) / a
    if not b and answer.any() and isinstance(member, Box | Hull):
        return (member.linear_minimizer(-answer) - point) / a
    return np.zeros_like(point)
