"""One unknown member of a class: the samples that the steps leave on it, and their rows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from pep.classes.base import Conditions, ProblemClass, Samples
from pep.errors import InputError, ModelError
from pep.gram.algebra import Constraint, Expression, Point, node_batch, scalar_batch
from pep.gram.matrices import MatrixInequality
from pep.gram.space import ORIGIN, Indices
from pep.model.partition import Partition
from pep.model.trace import MOST_CALLS, Trace

# Shares of the range of curvatures. The outer two stay inside it, so that their rows hold strictly.
EXAMPLES = np.array([1e-11, 0.13, 0.37, 0.71, 1 - 1e-11])
REFERENCES = (None, "first", "minimiser", "origin", "any")


class Sample(NamedTuple):
    """The nodes of a point and of its answer, and the number of its value; -1 is the value 0."""

    x: int
    g: int
    f: int = -1


class Summand:
    """Answers are written g = g₀ + shift·(x − x₀) + (a new basis vector), from a first sample.

    That makes a tilt, a linear function added to the summand, a single direction of the basis.
    The shift takes out the part of g that a narrow range of curvatures fixes (for a map, x itself).
    When the range is one number there is no new vector, and no equality for the solver to find.

    A solution, if there is one, is `samples[0]` until the class's reference takes that place.
    `partners` are the others in its sum.
    `blocks` gives the condition behind each block of rows, and the samples that its keys stand for.
    """

    assumes: Sequence[str] = ()

    def __init__(self, trace: Trace, member: ProblemClass, tag: str, stiffness: float) -> None:
        self.trace, self.member, self.tag, self.stiffness = trace, member, tag, stiffness
        self.kind = self.stated_kind = member.kind
        self.name = {"set": "X", "operator": "A", "map": "T"}.get(self.kind, "f") + tag
        self.curvatures = member.curvatures()
        low, high = self.curvatures or (0.0, stiffness)
        self.shift = 1.0 if self.kind == "map" else low if low > high / 2 else 0.0
        self.is_linear = type(member).combinations is not ProblemClass.combinations
        if self.is_linear and self.kind != "map":  # powers of M − shift are far from parallel
            self.shift = (low + high) / 2 if self.curvatures else 0.0
        self.spread = max(high - self.shift, self.shift - low)
        self.examples = (low + (high - low) * EXAMPLES) * (self.curvatures is not None)
        self.samples: list[Sample] = []
        self.at: dict[int, Sample] = {}
        self.anchor: Sample | None = None
        self.partners: list[Summand] | None = None
        self.chosen: dict[int, int | None] = {}  # where a step chose g, and a twin for another g
        self.proxes: dict[tuple[int, float], int] = {}
        self.blocks: dict[str, tuple[str, str]] = {}
        self.reference: Sample | None = None
        self.explicit: dict[
            int, int
        ] = {}  # an answer that its point is free of, and its new vector
        self.auxiliary: list[int] = []  # the vectors of the conditions on combinations
        self._inside: set[int] = set()

    def add(self, x: int, g: int, f: int = -1) -> Sample:
        trace = self.trace
        if self.kind == "function" and f < 0 and not (trace.centred and x == ORIGIN):
            scale = trace.space.scales[-1] + self.shift * trace.length(x)
            f = trace.space.add_scalar((f"f{self.tag}({{}})", x), scale * trace.length(x))
        self.samples.append(sample := Sample(x, g, f))
        self.at.setdefault(x, sample)
        self._inside.add(x)
        if not self.anchor and (self.curvatures or not (self.kind == "set" or self.member.slope())):
            self.anchor = sample
        return sample

    def add_origin(self) -> None:
        """The sample at the point 0, where the value is 0, as is the image of an operator."""
        zero = self.trace.find(Point(self.trace.space), 0.0 if self.trace.centred else 1.0)
        self.reference = Sample(zero, self.new_answer(zero) if self.kind == "function" else ORIGIN)
        self.samples.append(self.reference)
        self.at[zero], self.anchor = self.reference, None if self.member.slope() else self.reference

    def prescribe(self, x: int, g: int) -> Sample:
        """A sample whose answer is given."""
        if self.anchor and not self.spread:
            known = self._answer(x, 0.0, 0.0)[0] + self.shift * self.trace.point(x)
            self.trace.assume(known == self.trace.nonzero(g), "affine gradient", numbered=True)
        return self.add(x, g)

    def twin(self, x: int) -> int:
        """A copy of a point where a step chose the subgradient, with any other one."""
        if (twin := self.chosen.get(x)) is None:
            self.chosen[x] = twin = self.trace.derive("", self.trace.point(x), self.trace.weight[x])
            self.add(twin, self.new_answer(twin), self.at[x].f)
        return twin

    def add_solution(self, x: int, g: int, partners: list[Summand]) -> None:
        sample = self.prescribe(x, g)
        self.anchor = self.anchor or sample
        if self.partners is None or not partners:
            self.samples.insert(0, self.samples.pop())
            self.partners = partners

    def _answer(self, x: int, rate: float, example: Any) -> tuple[Point, int | None]:
        """The part of an answer that does not depend on its point, and the new vector in it."""
        trace, anchor = self.trace, self.anchor
        known = Point(trace.space)
        # An answer is about `rate` times a move, and N moves cover about R.
        scale = max(rate * trace.R / (trace.N + 1), float(np.abs(example).max()))
        if anchor is None:
            scale = self.stiffness * trace.length(x)
        else:
            known = trace.nonzero(anchor.g) - self.shift * trace.nonzero(anchor.x)
            example = example - trace.example[anchor.g] + self.shift * trace.example[anchor.x]
        if anchor and not self.spread:
            return known, None
        new = trace.vector((f"e{self.tag}({{}})", x), self.member.slope() or scale, example)
        trace.space.tilts += [new] * (anchor is None and self.kind != "map")
        return known + trace.point(new), new

    def _shift(self) -> float:
        return self.shift if self.anchor or self.kind == "map" else 0.0

    def _named(self, g: Point, x: int, new: int | None) -> int:
        trace, is_map = self.trace, self.kind == "map"
        label = (f"{'g' + self.tag if self.kind in ('function', 'set') else self.name}({{}})", x)
        if new is not None and g.terms == [(new, 1.0)] and not is_map:
            trace.space.labels[new] = label
            return new
        node = trace.derive(label, g, float(is_map))
        if new is not None:
            trace.stated[node] = x if is_map else (self.anchor and self.anchor.g) or None
            if is_map and self.anchor and self.anchor.g != self.anchor.x:
                trace.stated[node] = trace.derive("", g - trace.point(new), 1.0)
        return node

    def new_answer(self, x: int) -> int:
        """An unknown (sub)gradient, normal or image at x, which is no sample yet."""
        trace, shift = self.trace, self._shift()
        rest, new = self._answer(x, self.spread, (self.examples - shift) * trace.example[x])
        g = self._named(rest + shift * trace.nonzero(x), x, new)
        self.explicit |= {g: new} if self.anchor and new else {}
        return g

    def gradient(self, x: int) -> int:
        if self.kind == "set":
            raise ModelError("a set has no gradient: use prox or linear_minimizer on that summand")
        return self.sample(x).g

    def sample(self, x: int) -> Sample:
        return self.at.get(x) or self.add(x, self.new_answer(x))

    def prox(self, y: int, step: float) -> int:
        """x = y − step·g, with g an answer at x."""
        trace, shift = self.trace, self._shift()
        example = (self.examples - shift) * trace.example[y] / (1 + step * np.abs(self.examples))
        rate = min(1 / step, self.spread) if self.curvatures else 1 / step
        rest, new = self._answer(y, rate, example)
        base = ORIGIN
        if self.kind == "set" and self.anchor and new:
            # A normal may have any length. It takes up the tilts in y, so that they leave x alone.
            at = dict(zip(trace.space.basis, trace.space.expand([(y, 1 / step)]), strict=True))
            tilts = Point(trace.space, [(t, float(at[t])) for t in trace.space.tilts if at[t]])
            rest = tilts + trace.point(new)
            base = trace.node(tilts, 0.0) if tilts.terms else ORIGIN
        x = trace.derive("", (trace.point(y) - step * rest) / (1 + step * shift), 1.0)
        g = self._named(rest + shift * trace.point(x), x, new)
        if new is not None:
            trace.stated[x] = [(y, 1.0), (g, -step)]
        if base:
            trace.stated[g] = base
        return self.add(x, g).x

    def contains(self, x: int) -> bool:
        """Whether x is a sample of this set, or plainly a convex combination of such points."""
        waiting, met = [x], set()
        while waiting:  # no recursion: the last iterate of a long run is made of all the others
            node = waiting.pop()
            if node in self._inside or node in met:
                continue
            terms = self.trace.space.definitions[node] or ()
            if abs(sum(w for _, w in terms) - 1) >= 1e-11 or any(w <= 0 for _, w in terms):
                return False
            met.add(node)
            waiting += [part for part, _ in terms]
        self._inside |= met
        return True

    def value(self, x: int) -> Expression:
        space = self.trace.space
        if self.kind in ("operator", "map"):
            raise ModelError("an operator has no values: measure a distance, gradient or residual")
        if self.kind == "set" and not self.contains(x):
            raise ModelError(
                f"{space.name(x) or 'a point'} may lie outside the set, where the gap is infinite: "
                "measure a projection, a point that the set is assumed to hold, or a convex "
                "combination of such points"
            )
        scalar = self.sample(x).f if self.kind == "function" else -1
        return Expression(space, linear=[] if scalar < 0 else [(scalar, 1.0)])

    def restate(self, constraint: Constraint, fixed: bool = False) -> Constraint:
        """An assumption in the terms that this summand's rows can use, unless it is `fixed`."""
        return constraint

    def place_reference(self) -> None:
        """Put the class's reference first among the samples, and make it if there is none."""
        trace, wanted, first = self.trace, self.member.reference, self.samples[0]
        if wanted not in REFERENCES:
            raise InputError(f"the reference is {wanted!r}: use one of {REFERENCES}")
        solved = self.partners == [] and self.kind != "set" and wanted in ("minimiser", "any")
        # With a solution at the origin, an affine operator is as bad as a linear one.
        affine = wanted == "origin" and self.kind == "operator"
        if wanted in (None, "first") or solved or affine:
            return
        if self.reference is None:
            name = {"minimiser": "center" if self.kind == "set" else "argmin"}.get(wanted, wanted)
            x = trace.vector(f"{name}{self.tag}", trace.R, weight=trace.weight[first.x])
            self.reference = self.add(x, ORIGIN) if wanted == "minimiser" else self.sample(x)
        self.samples.remove(self.reference)
        self.samples.insert(0, self.reference)

    def measured(self, samples: Samples, first: Samples) -> Samples:
        """The samples as the class sees them, given the first of them."""
        if self.partners is None and not self.member.reference:
            return replace(samples, g0=first.g)
        shift = first.x * (self.kind == "map")
        moved = samples.x - first.x, samples.g - shift, samples.f - first.f
        return Samples(*moved, first.g - shift, samples.blocks)

    def gradient_blocks(self) -> list[list[int]]:
        count = self.member.block_count()
        return [Partition.of(self.trace, count).split(s.g) if count else [] for s in self.samples]

    def batch(self) -> Samples:
        trace, space = self.trace, self.trace.space
        x, g, f = np.array(self.samples).T
        blocks = tuple(
            node_batch(space, part) for part in zip(*self.gradient_blocks(), strict=True)
        )
        values = scalar_batch(space, f)
        samples = Samples(node_batch(space, x), node_batch(space, g), values, blocks=blocks)
        least = Expression(space, linear=[(int(f[0]), 1.0)] * int(f[0] >= 0))
        first = Samples(trace.nonzero(int(x[0])), trace.nonzero(int(g[0])), least)
        return self.measured(samples, first)

    def pairs(self, first: int = 0) -> tuple[Indices, Indices]:
        """All i ≠ j from `first` on, or i < j if swapping them gives the same rows."""
        wanted = ~np.eye(len(self.samples), dtype=bool)
        wanted[:first] = wanted[:, :first] = False
        i, j = np.nonzero(np.triu(wanted) if self.member.symmetric else wanted)
        return i, j

    def add_block(self, name: str, row: Any, *about: Indices, of: str = "") -> None:
        """Rows about these samples. `of` names their condition and samples, as "norm: *"."""
        condition, _, pattern = (of or f"{name}: {'ijkl'[: len(about)]}").rpartition(": ")
        name, points = f"{name} {self.tag}".rstrip(), np.array(self.samples)[:, 0]
        offset = np.where(about[0] * about[1], about[0] - about[1], 0) if len(about) == 2 else 0
        rows = {"": row}
        if isinstance(row, MatrixInequality):
            v = [self.trace.auxiliaries(len(about[0])) for _ in row.entries]
            # A larger diagonal keeps a matrix semidefinite, so those rows can be inequalities.
            rows = {
                f" [{a + 1},{b + 1}]": v[a] @ v[b] == entry if a < b else v[a] @ v[b] <= entry
                for a, b, entry in row.upper()
            }
            offset = 0
        for entry, one in rows.items():
            self.trace.rows(name + entry, one, *(points[index] for index in about), offset=offset)
            self.blocks[name + entry] = condition, pattern

    def _add_blocks(self, conditions: Conditions, *about: Indices) -> None:
        for name, row in conditions.items():
            self.add_block(name, row, *about)

    def add_single_rows(self, samples: Samples) -> None:
        conditions = self.member.single(samples, self.partners == [])
        self._add_blocks(conditions, np.arange(len(self.samples)))

    def add_pair_rows(self, samples: Samples) -> None:
        i, j = self.pairs()
        self._add_blocks(self.member.pair(samples[i], samples[j]), i, j)

    def _add_triple_rows(self, samples: Samples) -> None:
        count = len(self.samples)
        if count**3 > 2 * MOST_CALLS:
            raise InputError(f"{count} samples make too many triples: use a smaller N")
        triples = [
            (i, *pair)
            for i in range(count)
            for pair in combinations(range(count), 2)
            if i not in pair
        ]
        about = np.array(triples, np.intp).reshape(-1, 3).T
        self._add_blocks(self.member.triple(*(samples[index] for index in about)), *about)

    def _add_combination_rows(self) -> None:
        """A form vanishes on a span, or keeps its sign, if its matrix on a basis does.

        Each sample is taken from the first with the same tilts, so that few rows hold a tilt.
        """
        trace, space, (x, g, _) = self.trace, self.trace.space, np.array(self.samples).T
        tilts = np.round(space.coordinates()[x][:, np.isin(space.basis, space.tilts)], 9)
        base = np.array([np.flatnonzero((tilts == own).all(axis=1))[0] for own in tilts])
        base[base == np.arange(len(x))] = 0
        dx, dg = (node_batch(space, part) - node_batch(space, part[base]) for part in (x, g))
        i, j = np.array(np.triu_indices(len(x) - 1)) + 1
        left, right = (self.member.combinations(dx[index], dg[index]) for index in (i, j))
        for name, row in left.items():
            form, other = row.expression, right[name].expression
            if form.linear or np.any(form.constant):
                raise InputError(f"{name!r} is no quadratic form: use only products of x and g")
            dots = [
                crossed
                for (a, b, w), (c, d, _) in zip(form.dots, other.dots, strict=True)
                for crossed in ((a, d, w / 2), (c, b, w / 2))
            ]
            entries, about = (
                Expression(space, dots, size=len(i)),
                np.array([i, j, base[i], base[j]]),
            )
            if row.equality:
                self.add_block(name, entries == 0, *about)
                continue
            v = trace.auxiliaries(len(x) - 1)
            self.auxiliary += v.terms[0][0].tolist()
            entries += v[i - 1] @ v[j - 1]
            on, off, of = np.flatnonzero(i == j), np.flatnonzero(i != j), f"{name}: ijkl"
            self.add_block(name, entries[on] <= 0, *about[:, on])
            self.add_block(f"{name} products", entries[off] == 0, *about[:, off], of=of)

    def add_linear_rows(self) -> None:
        """The rows about several samples, for a class in which they are bilinear."""
        self.add_pair_rows(self.batch())
        if self.spread:
            self._add_combination_rows()

    def add_rows(self) -> None:
        self.place_reference()
        self.add_single_rows(samples := self.batch())
        if self.is_linear:
            self.add_linear_rows()
        else:
            self.add_pair_rows(samples)
        if type(self.member).triple is not ProblemClass.triple:
            self._add_triple_rows(samples)
