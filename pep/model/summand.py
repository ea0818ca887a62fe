"""A summand: one unknown function, set, operator or map from a class.

The steps of a method leave *samples* (x, g, f) on it: a point, the unknown answer there, and the
unknown value. At the end `add_rows` applies the class's conditions to every sample and every pair.
Those rows say that some member of the class gives all these answers, and they are most of the SDP.

Extensions: `answers` (a well-conditioned basis), `references`, `matrix_rows` and `wide_rows` (rarer
kinds of conditions), and the subclasses in `lipschitz`, `region` and `linear`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pep.classes.base import Conditions, ProblemClass, Samples
from pep.classes.standard import as_standard
from pep.errors import ModelError
from pep.gram.algebra import Constraint, Expression, node_batch, scalar_batch
from pep.gram.matrices import MatrixInequality
from pep.gram.space import ORIGIN, Indices, Label
from pep.model import answers
from pep.model.examples import example_curvatures
from pep.model.matrix_rows import entry_rows
from pep.model.partition import Partition
from pep.model.references import place_reference
from pep.model.sample import ZERO_VALUE, Sample
from pep.model.trace import WEIGHT_ROUNDING, Trace
from pep.model.wide_rows import add_combination_rows, add_triple_rows

LETTERS = {"set": "X", "operator": "A", "map": "T"}  # a function is f


class RowSource(NamedTuple):
    """The condition behind a block of rows, as a certificate cites it."""

    condition: str
    pattern: str  # a letter for each sample of the condition, and * where that is the first sample


def _states(member: ProblemClass, conditions: str) -> bool:
    """Whether a class has conditions of this kind, in place of the base class's empty ones."""
    return getattr(type(member), conditions) is not getattr(ProblemClass, conditions)


class Summand:
    """`tag` ends each of its names. `stiffness` is the expected ‖g‖ for each unit of distance."""

    def __init__(self, trace: Trace, member: ProblemClass, tag: str, stiffness: float) -> None:
        self.trace = trace
        self.member = member
        self.tag = tag
        self.stiffness = stiffness
        self.kind = member.kind
        self.stated_kind = member.kind  # as a certificate calls it
        self.name = LETTERS.get(self.kind, "f") + tag
        self.curvatures = member.curvatures()
        self.is_linear = _states(member, "combinations")

        # What the steps leave. The first sample is the reference, or else the solution, if any.
        self.samples: list[Sample] = []
        self.at: dict[int, Sample] = {}  # by the node of their point
        self.partners: list[Summand] | None = None  # the rest of its sum, once that has a solution
        self.proxes: dict[tuple[int, float], int] = {}  # the proximal point of a node, for a step
        self.chosen: dict[int, int | None] = {}  # the points where a step chose g, with their twins
        self._inside: set[int] = set()  # the nodes that a set is known to hold
        self.blocks: dict[str, RowSource] = {}  # by the names of its blocks of rows

        # For the extensions. `answers` explains the first three.
        low, high = self.curvatures or (0.0, stiffness)
        self.anchor: Sample | None = None
        self.shift = answers.best_shift(self.kind, self.curvatures, self.is_linear)
        self.spread = max(high - self.shift, self.shift - low)
        self.examples = example_curvatures(self.curvatures)
        self.reference: Sample | None = None
        self.explicit: dict[int, int] = {}  # the new basis vector in each explicit answer
        self.auxiliary: list[int] = []  # the vectors of its conditions on combinations

    @property
    def conditions(self) -> ProblemClass:
        """The class whose conditions become the rows."""
        return as_standard(self.member)

    @property
    def assumes(self) -> Sequence[str]:
        """What its rows take for granted, in words for the result."""
        return ()

    @property
    def is_alone(self) -> bool:
        """Whether its first sample solves this summand alone, and not only a sum with others."""
        return self.partners == []

    @property
    def may_curve_down(self) -> bool:
        return self.curvatures is not None and self.curvatures[0] < 0

    def label(self, letter: str, x: int) -> Label:
        """A name such as g(x2), for something of this summand at the node x."""
        return (letter + self.tag + "({})", x)

    # Samples.

    def sample(self, x: int) -> Sample:
        """The sample at x. Asking twice gives the same one."""
        if x in self.at:
            return self.at[x]
        return self.add(x, self.new_answer(x))

    def new_answer(self, x: int) -> int:
        """The node of an unknown (sub)gradient, normal or image at x, which is no sample yet.

        As a rule that is a new basis vector. Where the class fixes much of the answer, as when μ is
        near L, only what is left open becomes one: see `answers`.
        """
        rest, shift, new = answers.explicit_answer(self, x)
        g = answers.answer_node(self, rest + shift * self.trace.nonzero(x), x, new)
        if self.anchor is not None and new is not None:
            self.explicit[g] = new
        return g

    def add(self, x: int, g: int, f: int = ZERO_VALUE) -> Sample:
        """Add a sample. A function gets a new unknown value, except for f(x*) = 0."""
        trace = self.trace
        is_centre = trace.centred and x == ORIGIN
        if self.kind == "function" and f == ZERO_VALUE and not is_centre:
            newest = trace.space.scales[-1]  # the size of the basis vector that came with g
            slope = newest + self.shift * trace.length(x)  # the expected ‖g‖
            f = trace.space.add_scalar(self.label("f", x), slope * trace.length(x))
        sample = Sample(x, g, f)
        self.samples.append(sample)
        self.at.setdefault(x, sample)
        self._inside.add(x)
        # The first sample is the anchor of `answers`, where the class gains by having one.
        notices_tilts = self.kind == "set" or self.member.slope()
        if self.anchor is None and (self.curvatures or not notices_tilts):
            self.anchor = sample
        return sample

    def prescribe(self, x: int, g: int) -> Sample:
        """Add a sample whose answer is given."""
        if self.anchor is not None and self.spread == 0:
            # With one curvature the anchor fixes every answer, so g has to agree with it.
            known = answers.known_part(self) + self.shift * self.trace.point(x)
            self.trace.assume(known == self.trace.nonzero(g), "affine gradient", numbered=True)
        return self.add(x, g)

    def add_solution(self, x: int, g: int, partners: list[Summand]) -> None:
        """Add the sample at the solution of its sum with the partners, as a rule as the first."""
        sample = self.prescribe(x, g)
        if self.anchor is None:
            self.anchor = sample
        if self.partners is None or not partners:
            self.samples.insert(0, self.samples.pop())
            self.partners = partners

    def gradient(self, x: int) -> int:
        if self.kind == "set":
            raise ModelError("a set has no gradient: use prox or linear_minimizer on that summand")
        return self.sample(x).g

    def prox(self, y: int, step: float) -> int:
        """The node of the proximal point x of y.

        x minimises f(x) + ‖x − y‖²/(2·step) exactly when x = y − step·g for an answer g at x.
        That answer is g = rest + shift·x, where the unknown `rest` is free of x. Solving for x,

            x = (y − step·rest)/(1 + step·shift),

        so the step needs no row of its own: it only adds the sample (x, g).
        """
        trace = self.trace
        rest, shift, new = answers.implicit_answer(self, y, step)
        base = ORIGIN
        if self.kind == "set" and self.anchor is not None and new is not None:
            # A normal may have any length. It takes up the tilts in y, so that they leave x alone.
            tilts = answers.tilts_in(self, y, step)
            rest = tilts + trace.point(new)
            if tilts.terms:
                base = trace.node(tilts, 0.0)
        x = trace.derive("", (trace.point(y) - step * rest) / (1 + step * shift), 1.0)
        g = answers.answer_node(self, rest + shift * trace.point(x), x, new)
        if new is not None:
            trace.stated[x] = [(y, 1.0), (g, -step)]
        if base != ORIGIN:
            trace.stated[g] = base
        self.add(x, g)
        return x

    def twin(self, x: int) -> int:
        """A copy of a point where a step chose the subgradient, with any other subgradient."""
        twin = self.chosen.get(x)
        if twin is None:
            twin = self.trace.derive("", self.trace.point(x), self.trace.weight[x])
            self.chosen[x] = twin
            self.add(twin, self.new_answer(twin), self.at[x].f)
        return twin

    def contains(self, x: int) -> bool:
        """Whether x is a sample of this set, or plainly a convex combination of such points."""
        waiting = [x]  # no recursion: the last iterate of a long run is made of all the others
        met = set()
        while waiting:
            node = waiting.pop()
            if node in self._inside or node in met:
                continue
            terms = self.trace.space.definitions[node] or ()
            weights = [weight for _, weight in terms]
            if abs(sum(weights) - 1) >= WEIGHT_ROUNDING or min(weights) <= 0:
                return False
            met.add(node)
            waiting += [part for part, _ in terms]
        self._inside |= met
        return True

    def value(self, x: int) -> Expression:
        space = self.trace.space
        if self.kind in ("operator", "map"):
            raise ModelError("an operator has no values: measure a distance, gradient or residual")
        if self.kind == "function":
            return self._value_of(self.sample(x))
        if self.kind == "set" and not self.contains(x):
            raise ModelError(
                f"{space.name(x) or 'a point'} may lie outside the set, where the gap is infinite: "
                "measure a projection, a point that the set is assumed to hold, or a convex "
                "combination of such points"
            )
        return Expression(space)

    def _value_of(self, sample: Sample) -> Expression:
        if sample.f == ZERO_VALUE:
            return Expression(self.trace.space)
        return Expression(self.trace.space, linear=[(sample.f, 1.0)])

    # Rows.

    def restate(self, constraint: Constraint, fixed: bool = False) -> Constraint:
        """An assumption in the terms that this summand's rows can use, unless it is `fixed`."""
        return constraint

    def add_rows(self) -> None:
        """State the class's conditions on all samples."""
        place_reference(self)
        samples = self.batch()
        self.add_single_rows(samples)
        if self.is_linear:
            self.add_linear_rows()
        else:
            self.add_pair_rows(samples)
        if _states(self.member, "triple"):
            add_triple_rows(self, samples)

    def add_single_rows(self, samples: Samples) -> None:
        everyone = np.arange(len(self.samples))
        self.add_blocks(self.conditions.single(samples, self.is_alone), everyone)

    def add_pair_rows(self, samples: Samples) -> None:
        i, j = self.pairs()
        self.add_blocks(self.conditions.pair(samples[i], samples[j]), i, j)

    def add_linear_rows(self) -> None:
        """The rows about several samples, for a class in which they are bilinear."""
        self.add_pair_rows(self.batch())
        if self.spread:
            add_combination_rows(self)

    def pairs(self, first: int = 0) -> tuple[Indices, Indices]:
        """All i ≠ j from `first` on, or i < j if swapping them gives the same rows."""
        wanted = ~np.eye(len(self.samples), dtype=bool)
        wanted[:first] = False
        wanted[:, :first] = False
        if self.member.symmetric:
            wanted = np.triu(wanted)
        i, j = np.nonzero(wanted)
        return i, j

    def columns(self) -> Indices:
        """The x, the g and the f of all samples, as three arrays."""
        return np.array(self.samples).T

    def batch(self) -> Samples:
        """All samples as one batch, so that a class states a condition once for all of them."""
        trace = self.trace
        space = trace.space
        x, g, f = self.columns()
        blocks = tuple(node_batch(space, b) for b in zip(*self.gradient_blocks(), strict=True))
        values = scalar_batch(space, f)
        samples = Samples(node_batch(space, x), node_batch(space, g), values, blocks=blocks)
        own = self.samples[0]
        first = Samples(trace.nonzero(own.x), trace.nonzero(own.g), self._value_of(own))
        return self.measured(samples, first)

    def measured(self, samples: Samples, first: Samples) -> Samples:
        """As the class sees them: measured from the first, if that is a solution or reference."""
        if self.partners is None and not self.member.reference:
            return replace(samples, g0=first.g)
        # The answers of a map are positions, so they move along with the points.
        shift = first.x if self.kind == "map" else 0
        x = samples.x - first.x
        f = samples.f - first.f
        return Samples(x, samples.g - shift, f, first.g - shift, samples.blocks)

    def gradient_blocks(self) -> list[list[int]]:
        """For each sample the nodes of the blocks of g, if the class splits it into any."""
        count = self.member.block_count()
        if not count:
            return [[] for _ in self.samples]
        return [Partition.of(self.trace, count).split(sample.g) for sample in self.samples]

    def add_blocks(self, conditions: Conditions, *about: Indices) -> None:
        for name, rows in conditions.items():
            self.add_block(name, rows, *about)

    def add_block(
        self,
        name: str,
        rows: Constraint | MatrixInequality,
        *about: Indices,
        condition: str | None = None,
        pattern: str | None = None,
    ) -> None:
        """Add a batch of rows, of which row r is about the samples about[0][r], about[1][r], …

        `condition` and `pattern` are those of `RowSource`, where the name and `about` do not tell.
        """
        if condition is None:
            condition = name
        if pattern is None:
            pattern = "ijkl"[: len(about)]
        name = f"{name} {self.tag}".rstrip()
        points = self.columns()[0]
        keys = [points[index] for index in about]
        offset: int | Indices = 0
        if isinstance(rows, MatrixInequality):
            entries = entry_rows(self.trace, rows, len(about[0]))
            blocks = {f"{name} {place}": entry for place, entry in entries.items()}
        else:
            blocks = {name: rows}
            if len(about) == 2:
                i, j = about
                offset = np.where((i > 0) & (j > 0), i - j, 0)  # x* is near every sample
        for block, constraint in blocks.items():
            self.trace.rows(block, constraint, *keys, offset=offset)
            self.blocks[block] = RowSource(condition, pattern)
