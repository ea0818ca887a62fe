"""A Lipschitz convex function, in the unknowns of Polyak steps.

The unknowns are w_j = f_j g_j/‖g_j‖² and the lengths a_j = f_j/‖g_j‖. Multiplying the convexity
row by a_j/‖g_j‖ gives, for constant norms,

    a_j² + ⟨w_j, x_i − x_j⟩ ≤ a_i a_j,    ‖w_j‖ = a_j.

The a_j join the Gram basis as vectors of their own. That loses nothing, because
⟨a_i, a_j⟩ ≤ ‖a_i‖‖a_j‖. For the same reason a gap can be B⟨a_j, u⟩ with ‖u‖ ≤ 1, wherever a
larger gap is never worse for the adversary.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from pep.classes.base import Conditions, ProblemClass, Samples
from pep.errors import ModelError
from pep.gram.algebra import Constraint, Expression, Point, node_batch
from pep.gram.space import ORIGIN
from pep.model.lipschitz import LipschitzSummand
from pep.model.summand import Sample

MIXED = (
    "the method mixes Polyak steps with fixed steps, and no convex program is known for that: use "
    "one kind throughout, and keep subgradients out of the start and the metric; or write the step "
    "with oracle.gap and oracle.norm to search for a worst case"
)


@dataclass(frozen=True)
class PolyakSamples(ProblemClass):
    """Here a sample's g is w, and its f is the vector a."""

    B: float

    def single(self, s: Any, alone: bool) -> Conditions:
        return {"norm": s.g.square() <= s.f.square()}

    def pair(self, i: Any, j: Any) -> Conditions:
        return {"convexity": j.f.square() + j.g @ (i.x - j.x) <= i.f @ j.f}


class PolyakSummand(LipschitzSummand):
    """It takes the place of a summand that has no sample but its solution. `unit` is u."""

    squared, refusal = True, MIXED

    def __init__(self, plain: LipschitzSummand) -> None:
        vars(self).update(vars(plain))
        self.member, self.stated_kind, self.apart = PolyakSamples(self.B), "polyak", True
        self._least = plain.value(plain.samples[0].x)
        self.samples = [Sample(plain.samples[0].x, ORIGIN, ORIGIN)]
        self.at, self.unit = {self.samples[0].x: self.samples[0]}, -1

    def gradient(self, *_: Any, **__: Any) -> NoReturn:
        raise ModelError(self.refusal)

    prox = new_answer = add_solution = gradient

    def sample(self, x: int) -> Sample:
        if x not in self.at:
            trace, label = self.trace, (f"w{self.tag}({{}})", x)
            self.at[x] = Sample(x, trace.vector(label, trace.length(x), trace.example[x]))
            self.samples.append(self.at[x])
        return self.at[x]

    def batch(self) -> Samples:
        trace, space = self.trace, self.trace.space
        for k, (x, w, a) in enumerate(self.samples):
            if a < 0:
                a = trace.vector((f"a{self.tag}({{}})", x), trace.length(x))
                self.samples[k] = self.at[x] = Sample(x, w, a)
        points, *answers = (node_batch(space, nodes) for nodes in np.array(self.samples).T)
        return Samples(points - trace.nonzero(self.samples[0].x), *answers)  # type: ignore[arg-type]

    def _level(self, f: Any, other: Any) -> Expression:
        assert isinstance(f, Point)
        return f @ other

    def value(self, x: int) -> Expression:
        trace = self.trace
        self.sample(x)
        self.batch()
        if self.unit < 0:
            self.unit = trace.vector(f"unit{self.tag}", 1.0)
        return self._least + (self.B * trace.nonzero(self.at[x].f)) @ trace.point(self.unit)

    def restate(self, constraint: Constraint, fixed: bool = False) -> Constraint:
        """An upper bound on one gap becomes a bound on its square."""
        row, space = constraint.expression, self.trace.space
        gaps = [(a, weight) for a, other, weight in row.dots if np.all(other[0][0] == self.unit)]
        if not gaps or (all(weight < 0 for _, weight in gaps) and not constraint.equality):
            return constraint
        if fixed or constraint.equality or len(row.dots) > 1 or row.linear or row.constant > 0:
            raise ModelError(
                "with Polyak steps a gap is a norm, so the program is convex only if larger gaps "
                "suit the worst case: add gaps in the metric, or bound a single gap by a number"
            )
        return (gaps[0][1] * Point(space, gaps[0][0])).square() <= row.constant**2

    def add_rows(self) -> None:
        super().add_rows()
        if self.unit >= 0:
            self.add_block("unit", self.trace.point(self.unit).square() <= 1, of=": ")
