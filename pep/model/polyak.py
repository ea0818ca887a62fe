"""Extends `lipschitz`: the unknowns in which Polyak steps are linear.

They are the directions w_j = f_j g_j/‖g_j‖² and their lengths a_j = f_j/‖g_j‖. Multiplying the
convexity row by a_j/‖g_j‖ gives, for constant norms,

    a_j² + ⟨w_j, x_i − x_j⟩ ≤ a_i a_j,    ‖w_j‖ = a_j.

The a_j join the Gram basis as vectors of their own. That loses nothing, because
⟨a_i, a_j⟩ ≤ ‖a_i‖‖a_j‖. For the same reason a gap can be B⟨a_j, u⟩ with ‖u‖ ≤ 1, wherever a
larger gap is never worse for the adversary.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, cast

import numpy as np

from pep.classes.base import Conditions, ProblemClass, Samples
from pep.errors import ModelError
from pep.gram.algebra import Constraint, Expression, Point, Terms, node_batch
from pep.gram.space import ORIGIN
from pep.model.lipschitz import MIXED, LipschitzSummand
from pep.model.sample import Sample

if TYPE_CHECKING:
    from pep.model.model import Combination

NO_LENGTH_YET = -1  # in place of the node of a sample's a


def lipschitz_part(f: Combination, step: str) -> LipschitzSummand:
    """The one function of a sum, for a step that divides by the norm of its subgradient."""
    parts = f.parts("function", "operator", "map")
    if len(parts) == 1:
        summand, weight = parts[0]
        if isinstance(summand, LipschitzSummand) and weight == 1:
            return summand
    raise ModelError(
        f"{step} is not linear in the subgradient, and a convex program for it is known "
        "only on one function of the class Lipschitz(B), alone or with sets: use that "
        "class, or write the step with oracle.norm and oracle.gap to search for a worst case"
    )


def polyak_part(f: Combination, step: str) -> LipschitzSummand:
    """That function, for a step that also needs its least value."""
    summand = lipschitz_part(f, step)
    if summand.partners is None:
        f.solution()
    if any(partner.kind != "set" for partner in summand.partners or ()):
        raise ModelError(f"{step} needs the least value of this function, not of a sum with it")
    choose_polyak_unknowns(summand)
    return summand


def choose_polyak_unknowns(summand: LipschitzSummand) -> None:
    """The choice is open only while the solution is the summand's one sample."""
    if summand.polyak is not None:
        return
    if len(summand.samples) > 1:
        raise ModelError(MIXED)
    solution = summand.samples[0].x
    summand.polyak = PolyakUnknowns(summand, least=summand.value(solution))
    summand.stated_kind = "polyak"
    summand.apart = True
    # At the solution the gap is 0, and so are w and a.
    summand.samples[0] = Sample(solution, ORIGIN, ORIGIN)
    summand.at[solution] = summand.samples[0]


def _samples(x: Point, w: Point, a: Point) -> Samples:
    """The vector a takes the place of the value. Only `PolyakSamples` reads it."""
    return Samples(x, w, cast(Expression, a))


def _lengths(samples: Samples) -> Point:
    return cast(Point, samples.f)


@dataclass(frozen=True)
class PolyakSamples(ProblemClass):
    """The conditions of `Lipschitz`, for samples whose g is w and whose f is the vector a."""

    B: float

    def single(self, s: Samples, alone: bool) -> Conditions:
        return {"norm": s.g.square() <= _lengths(s).square()}

    def pair(self, i: Samples, j: Samples) -> Conditions:
        a_i = _lengths(i)
        a_j = _lengths(j)
        return {"convexity": a_j.square() + j.g @ (i.x - j.x) <= a_i @ a_j}


class PolyakUnknowns:
    """Keeps the samples of a summand as the nodes (x, w, a). `least` is the value f*."""

    def __init__(self, summand: LipschitzSummand, least: Expression) -> None:
        self._summand = summand
        self._trace = summand.trace
        self._least = least
        self.conditions = PolyakSamples(summand.B)
        self.unit: int | None = None  # the node of u, once a gap has been asked for

    def sample(self, x: int) -> Sample:
        summand = self._summand
        trace = self._trace
        if x not in summand.at:
            # On the one-dimensional example B·|x|, the Polyak direction is x.
            w = trace.vector(summand.label("w", x), trace.length(x), trace.example[x])
            summand.at[x] = Sample(x, w, NO_LENGTH_YET)
            summand.samples.append(summand.at[x])
        return summand.at[x]

    def _add_lengths(self) -> None:
        """They come as late as they can, so that the iterates depend on the first vectors only."""
        summand = self._summand
        for number, (x, w, a) in enumerate(summand.samples):
            if a == NO_LENGTH_YET:
                length = self._trace.vector(summand.label("a", x), self._trace.length(x))
                summand.at[x] = Sample(x, w, length)
                summand.samples[number] = summand.at[x]

    def batch(self) -> Samples:
        self._add_lengths()
        x, w, a = (node_batch(self._trace.space, nodes) for nodes in self._summand.columns())
        return _samples(x - self._trace.nonzero(self._summand.samples[0].x), w, a)

    def solution(self) -> Samples:
        zero = Point(self._trace.space)
        return _samples(zero, zero, zero)

    def value(self, x: int) -> Expression:
        """f* + B⟨a, u⟩."""
        summand = self._summand
        trace = self._trace
        self.sample(x)
        self._add_lengths()
        if self.unit is None:
            self.unit = trace.vector(f"unit{summand.tag}", 1.0)
        a = trace.nonzero(summand.at[x].f)
        return self._least + (summand.B * a) @ trace.point(self.unit)

    def restate(self, constraint: Constraint, fixed: bool) -> Constraint:
        """A short u would meet any upper bound on a gap. So c⟨a, u⟩ ≤ r becomes ‖c·a‖² ≤ r²."""
        row = constraint.expression
        gaps = [(a, weight) for a, other, weight in row.dots if self._is_unit(other)]
        larger_gaps_help = all(weight < 0 for _, weight in gaps) and not constraint.equality
        if not gaps or larger_gaps_help:
            return constraint
        if fixed or constraint.equality or len(row.dots) > 1 or row.linear or row.constant > 0:
            raise ModelError(
                "with Polyak steps a gap is a norm, so the program is convex only if larger gaps "
                "suit the worst case: add gaps in the metric, or bound a single gap by a number"
            )
        a, weight = gaps[0]
        return (weight * Point(row.space, a)).square() <= row.constant**2

    def _is_unit(self, terms: Terms) -> bool:
        node, _ = terms[0]
        return self.unit is not None and bool(np.all(node == self.unit))

    def add_rows(self) -> None:
        """‖u‖ ≤ 1, which is no condition of the class."""
        if self.unit is not None:
            row = self._trace.point(self.unit).square() <= 1
            self._summand.add_block("unit", row, condition="")
