"""A run on a random real problem, whose readings a search starts from."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np

from pep.classes.members import Envelope
from pep.gram.algebra import Expression, Terms
from pep.gram.space import Array
from pep.model.realisation import Realisation, RealSummand
from pep.model.simple import Box

if TYPE_CHECKING:
    from pep.model.model import BaseModel

MOST_PIECES = 200  # so that a reading of a long run stays cheap
ANGLES = (0.2, 1.3)  # between two lines: neither parallel nor perpendicular, where gaps vanish
# A model has one tape, and so one source. Keeping its run spares each reading the earlier steps.
_RUNS: WeakKeyDictionary[BaseModel, Realisation] = WeakKeyDictionary()


@dataclass(frozen=True)
class Plausible:
    """A diagonal quadratic where a class has a range of curvatures, and else a maximum of linear
    functions. Sets are lines if they are alone, and else the whole space. For other classes the run
    is only of the right size.
    """

    seed: int = 0

    def __call__(self, model: BaseModel, expression: Expression) -> float:
        random = np.random.default_rng(self.seed)
        if any(summand.curvatures for summand in model.summands):
            return _on_a_quadratic(model, expression, random)
        if model not in _RUNS:
            only_sets = all(summand.kind == "set" for summand in model.summands)
            _RUNS[model] = (_lines if only_sets else _polyhedral)(model, random)
        return _RUNS[model](model, expression)


def _on_a_quadratic(model: BaseModel, expression: Expression, random: np.random.Generator) -> float:
    """Its coordinates are the trace's one-dimensional examples, where f = ⟨g, x⟩/2."""
    example = model.trace.example
    shares = random.dirichlet([0.05, 0.7, 0.7, 0.7, 0.7])

    def vector(terms: Terms) -> Array:
        return sum((weight * example[node] for node, weight in terms), np.zeros(len(shares)))

    total = sum(weight * shares @ (vector(a) * vector(b)) for a, b, weight in expression.dots)
    for scalar, weight in expression.linear:
        x, g, _ = next(s for summand in model.summands for s in summand.samples if s.f == scalar)
        total += weight * (shares * example[x] * example[g]).sum() / 2
    return float(total + expression.constant)


def _lines(model: BaseModel, random: np.random.Generator) -> Realisation:
    """The set that holds the start is the first axis."""
    lines = [
        Box.line(0.0 if model.iterates[0] in summand.at else random.uniform(*ANGLES))
        for summand in model.summands
    ]
    return Realisation(lines, np.array([model.trace.R, 0.0]))


def _polyhedral(model: BaseModel, random: np.random.Generator) -> Realisation:
    """At the start all pieces have about one height, so a short slope may well come first."""
    trace = model.trace
    count = min(2 * trace.N + 4, MOST_PIECES)
    norms = np.exp(-random.choice([0.03, 0.4, 1.0]) * np.minimum(random.exponential(size=count), 2))
    along = norms.min() * random.uniform(0.3, 0.9) * random.uniform(0.7, 1.0, count)
    across = random.normal(size=(count, random.choice([2, 4, count])))
    across *= (np.sqrt(norms**2 - along**2) / np.linalg.norm(across, axis=1))[:, None]
    slopes = np.hstack([along[:, None], across])
    zero = np.zeros(slopes.shape[1])
    slopes = np.vstack([zero, slopes])
    members: list[RealSummand] = []
    for summand in model.summands:
        if summand.kind == "set":
            members.append(Box.whole(len(zero)))
            continue
        mu = getattr(summand.member, "mu", 0.0)
        scaled = summand.stiffness * trace.R * slopes
        members.append(Envelope(zero, 0.0, zero, mu, 1.0, 0.0, scaled, np.zeros(len(slopes))))
    start = zero.copy()
    start[0] = trace.R
    return Realisation(members, start)
