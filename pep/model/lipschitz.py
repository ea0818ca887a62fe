"""Extends `summand`: a convex function with ‖g‖ ≤ B, the class on which steps may divide by ‖g‖.

Such a step takes ‖g‖ = B where it divides. For other given norms γB the samples are divided by γ.
The row f_j + ⟨g_j, x_i − x_j⟩ ≤ f_i, divided by γ_j, then has (γ_i/γ_j)·f_i on its right side.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pep.classes.base import ProblemClass, Samples
from pep.classes.convex import Lipschitz
from pep.classes.standard import as_standard
from pep.errors import ModelError
from pep.gram.algebra import Constraint, Expression, Point
from pep.gram.space import ORIGIN, Array, Indices
from pep.model.region import Region
from pep.model.sample import Sample
from pep.model.summand import Summand
from pep.model.trace import Trace

if TYPE_CHECKING:
    from pep.model.polyak import PolyakUnknowns

CONSTANT_NORMS = "constant norms: every subgradient whose norm the method divides by has norm B"
MIXED = (
    "the method mixes Polyak steps with fixed steps, and no convex program is known for that: use "
    "one kind throughout, and keep subgradients out of the start and the metric; or write the step "
    "with oracle.gap and oracle.norm to search for a worst case"
)


def is_lipschitz(member: ProblemClass) -> bool:
    """Whether the class has exactly the conditions of `Lipschitz`, on which this module relies."""
    return type(as_standard(member)) is Lipschitz


@dataclass(frozen=True, eq=False)
class Norms:
    """Upper bounds on the ratios of the norms that a method divides by.

    Entry (i, j) bounds log γ_i − log γ_j, where γ = ‖g‖/B. Index 0 stands for γ = 1 and the
    others count the points in the order of the calls. Infinity is no bound.
    """

    log_ratios: Array

    @staticmethod
    def exactly(logs: Array) -> Norms:
        """The norms B·exp(logs)."""
        padded = np.append(0.0, logs)
        return Norms(padded[:, None] - padded)


class RatioTerms(NamedTuple):
    """Row r of the block gains slope[r] for each unit of entry (i[r], j[r]) of the `Norms`."""

    block: str
    slope: Expression
    i: Indices
    j: Indices


class LipschitzSummand(Summand):
    """Its unknowns are either subgradients and values, or Polyak directions and their lengths.

    The first call away from the solution decides that for good. A Polyak step sets `polyak`, and
    any other call adds an ordinary sample. From then on, calls of the other kind are refused.
    """

    refusal = MIXED  # of a call for a subgradient, if the unknowns are Polyak directions

    def __init__(self, trace: Trace, member: ProblemClass, tag: str, stiffness: float) -> None:
        super().__init__(trace, member, tag, stiffness)
        assert isinstance(member, Lipschitz)
        self.B = member.B
        self.polyak: PolyakUnknowns | None = None
        self.divided: dict[int, None] = {}  # the points where the method divides by ‖g‖, in order
        self.undivided: set[int] = set()  # the points where it uses the length of g
        self.norms: Norms | None = None  # None stands for constant norms
        self.ratio_terms: list[RatioTerms] = []
        self.apart = False  # whether the rows against the solution have blocks of their own
        self.constraint: Region | None = None  # the set on which x* minimises f

    @property
    def squared(self) -> bool:
        """Whether `gaps` gives squares, as it does if the unknowns are Polyak directions."""
        return self.polyak is not None

    @property
    def projected(self) -> bool:
        """Whether any point has been projected on the constraint."""
        return self.constraint is not None and bool(self.constraint.normals)

    @property
    def conditions(self) -> ProblemClass:
        if self.polyak is not None:
            return self.polyak.conditions
        return super().conditions

    @property
    def assumes(self) -> Sequence[str]:
        if self.divided and self.norms is None:
            return [CONSTANT_NORMS]
        return []

    # Calls that need subgradients as the unknowns.

    def _require_subgradients(self) -> None:
        if self.polyak is not None:
            raise ModelError(self.refusal)

    def new_answer(self, x: int) -> int:
        self._require_subgradients()
        if not self.is_alone:
            return super().new_answer(x)
        # The one-dimensional example is B·|x|.
        example = self.B * np.sign(self.trace.example[x])
        return self.trace.vector(self.label("g", x), self.B, example)

    def gradient(self, x: int) -> int:
        self._require_subgradients()
        if x == ORIGIN and self.projected:
            raise ModelError("on a set, no one subgradient belongs to the solution: leave it out")
        return super().gradient(x)

    def prox(self, y: int, step: float) -> int:
        self._require_subgradients()
        return super().prox(y, step)

    def prescribe(self, x: int, g: int) -> Sample:
        self._require_subgradients()
        return super().prescribe(x, g)

    # Calls that both kinds of unknowns serve.

    def sample(self, x: int) -> Sample:
        if self.polyak is not None:
            return self.polyak.sample(x)
        return super().sample(x)

    def value(self, x: int) -> Expression:
        if self.polyak is not None:
            return self.polyak.value(x)
        return super().value(x)

    def batch(self) -> Samples:
        if self.polyak is not None:
            return self.polyak.batch()
        return super().batch()

    def restate(self, constraint: Constraint, fixed: bool = False) -> Constraint:
        if self.polyak is not None:
            return self.polyak.restate(constraint, fixed)
        return constraint

    def gaps(self, nodes: Sequence[int]) -> Expression:
        """f − f* at these points as a batch, or its square if the summand is `squared`."""
        index = np.array([self.samples.index(self.sample(x)) for x in nodes])
        slots = self._slots(nodes)
        ones = np.zeros_like(slots)  # the slot of γ = 1
        factor = self._ratios(slots, ones)  # undoes the division of the samples by γ
        power = 1
        if self.squared:
            factor = factor * self.B  # a gap is B times the length of its Polyak direction
            power = 2
        values = self.batch()[index].f * factor
        gaps = self._right_side(values, values)
        self.ratio_terms.append(RatioTerms("best", power * gaps, slots, ones))
        return gaps

    def _slots(self, nodes: Sequence[int]) -> Indices:
        """The place of each point in `Norms`. One that is not divided by takes γ = 1."""
        slot = {node: number for number, node in enumerate(self.divided, 1)}
        return np.array([slot.get(node, 0) for node in nodes], dtype=np.intp)

    def _ratios(self, i: Indices, j: Indices) -> float | Array:
        """γ_i/γ_j, for these slots."""
        if self.norms is None:
            return 1.0
        return np.exp(self.norms.log_ratios[i, j])

    @staticmethod
    def _right_side(f_i: Expression | Point, f_j: Expression | Point) -> Expression:
        """Of a convexity row: f_i, or ⟨a_i, a_j⟩ where the lengths a take the place of values."""
        if isinstance(f_i, Expression):
            return f_i
        assert isinstance(f_j, Point)
        return f_i @ f_j

    # Rows.

    def add_rows(self) -> None:
        if self.chosen:
            self._require_subgradients()  # an implicit or inexact step took a sample's g for one
        if (self.squared or self.norms) and self._may_leave_sets():
            raise ModelError(
                "the method uses a point that may lie outside X, where f − f* can be negative and "
                "the program for these steps is not convex: project it first, or go unconstrained"
            )
        if self.norms and self.undivided & set(self.divided):
            raise ModelError(
                "the method uses one subgradient both with and without its norm, so the norms "
                "cannot be left free: use constant norms"
            )
        # While all samples lie in the constraint, f can give way to max(f, f*), whose subgradient
        # at x* is 0. Otherwise that subgradient is one more unknown.
        if self.projected and self._may_leave_sets():
            self._free_the_subgradient_at_the_solution()
        elif self.projected and not self.squared:
            self.stated_kind = "minimised"
        super().add_rows()
        if self.polyak is not None:
            self.polyak.add_rows()

    def _may_leave_sets(self) -> bool:
        """Whether a sample may lie outside the constraint, or outside a set of its sum."""
        sets = [partner for partner in self.partners or () if partner.kind == "set"]
        if self.constraint is not None and self.projected:
            sets.append(self.constraint)
        return not all(X.contains(sample.x) for X in sets for sample in self.samples)

    def _free_the_subgradient_at_the_solution(self) -> None:
        """x* minimises f on the constraint if some subgradient there is minus a normal."""
        assert self.constraint is not None
        slope = self.trace.vector(("g({})", ORIGIN), self.B)
        normal = self.trace.derive(("n({})", ORIGIN), -self.trace.point(slope), 0.0)
        self.samples[0] = Sample(ORIGIN, slope)
        self.constraint.samples[0] = Sample(ORIGIN, normal)

    def add_single_rows(self, samples: Samples) -> None:
        """‖g‖ = B where the method divides by it, and ‖g‖ ≤ B elsewhere."""
        norm = self.conditions.single(samples, False)["norm"]
        assert isinstance(norm, Constraint)
        excess = norm.expression
        slots = self._slots([sample.x for sample in self.samples])
        constant = np.flatnonzero(slots > 0)
        bounded = np.flatnonzero(slots == 0)
        if self.apart:
            bounded = bounded[bounded > 0]
        self.add_block("constant norm", excess[constant] == 0, constant)
        self.add_block("norm", excess[bounded] <= 0, bounded)
        if self.apart and self.samples[0].g != ORIGIN:
            at_solution = excess[np.array([0])] <= 0
            self.add_block("norm at x*", at_solution, condition="norm", pattern="*")

    def add_pair_rows(self, samples: Samples) -> None:
        if not self.apart:
            super().add_pair_rows(samples)
            return
        solution = self._solution()
        others = np.arange(1, len(self.samples))
        below = self.conditions.pair(solution, samples[others])["convexity"]
        self.add_block("minimiser", below, others, condition="convexity", pattern="*i")
        self._add_convexity_rows(samples)
        if not self.squared:  # the length of a Polyak direction cannot be negative anyway
            above = self.conditions.pair(samples[others], solution)["convexity"]
            self.add_block("optimal", above, others, condition="convexity", pattern="i*")

    def _solution(self) -> Samples:
        """The first sample, measured from itself."""
        if self.polyak is not None:
            return self.polyak.solution()
        space = self.trace.space
        return Samples(Point(space), self.trace.nonzero(self.samples[0].g), Expression(space))

    def _add_convexity_rows(self, samples: Samples) -> None:
        """Between the samples other than the solution, with the ratios of their norms."""
        i, j = self.pairs(first=1)
        slots = self._slots([sample.x for sample in self.samples])
        if self.norms:
            is_bounded = np.isfinite(self._ratios(slots[i], slots[j]))
            i = i[is_bounded]
            j = j[is_bounded]
        at_i = samples[i]
        at_i = replace(at_i, f=at_i.f * self._ratios(slots[i], slots[j]))
        at_j = samples[j]
        self.add_block("convexity", self.conditions.pair(at_i, at_j)["convexity"], i, j)
        if self.norms:
            slope = self._right_side(at_i.f, at_j.f)
            self.ratio_terms.append(RatioTerms("convexity", slope, slots[i], slots[j]))
