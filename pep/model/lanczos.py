"""A better basis for long runs on a linear operator or a quadratic.

The iterates span a Krylov space, of which they are a basis as badly conditioned as a Vandermonde
matrix. The conditions hold on any basis of that span. So they are stated on the orthonormal one
that Lanczos's recurrence gives for a model operator, and the samples become its combinations. For
one start these are Chebyshev polynomials, in which no iterate has a coefficient much above its
worst case. The program has the same value; a certificate uses the plain one.
"""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pep.classes.linear import Linear
from pep.gram.problem import Problem
from pep.gram.rows import Rows
from pep.gram.space import ORIGIN, Array, Space
from pep.gram.written import Replaced
from pep.model.linear import LinearSummand
from pep.model.model import BaseModel
from pep.model.sample import Sample
from pep.model.summand import Summand

FEW = 8  # samples up to which the plain basis is good enough
ROUNDING = 1e-14  # the share of its largest term that rounding leaves of a long sum that is 0


class _Link(NamedTuple):
    """The nodes of a unit vector, of its image, and of the basis vector that is new in that."""

    unit: int
    image: int
    new: int | None


def _linear(model: BaseModel) -> list[Summand]:
    """Only this package's linear classes are known to hold on any basis of the span."""
    own = (s for s in model.summands if type(s.conditions).__module__ == Linear.__module__)
    return [summand for summand in own if summand.spread and summand.samples]


def well_conditioned(model: BaseModel) -> Problem:
    """The problem of a finished model. Its nodes and scalars keep their numbers."""
    if all(len(summand.samples) <= FEW for summand in _linear(model)):
        return model.problem
    plain = model.trace.space
    # The memo keeps the copy from following the link to an earlier space.
    model = copy.deepcopy(model, {id(plain.original): None})
    space = model.trace.space
    summands = _linear(model)
    space.original = (plain, len(plain.labels), len(plain.scalar_labels))
    space.examples = []
    replaced = [name for s in summands for name, (_, about) in s.blocks.items() if len(about) > 1]
    unused = {node for summand in summands for node in summand.auxiliary}
    replaced += [f"transpose {s.tag}".rstrip() for s in summands]
    source = _replaced(model.problem, replaced, summands)
    model.problem.remove(replaced)
    chains = _Rewriting(space, summands, unused).chains
    model.trace.weight |= dict.fromkeys(range(len(plain.labels), len(space.labels)), 0.0)
    for summand in summands:
        summand.samples = [Sample(ORIGIN, ORIGIN)]
        summand.samples += [Sample(link.unit, link.image) for link in chains[summand]]
    for summand in summands:
        summand.add_linear_rows()
    model.problem._source = source
    return model.problem


def _replaced(problem: Problem, names: list[str], summands: list[Summand]) -> Replaced:
    """These blocks in the plain basis, on which the worst case is judged in the end.

    An explicit answer can be any vector, so its definition by a new one says nothing.
    """
    blocks = [block for name, block in problem.blocks.items() if name in names]
    rows = Rows.of(problem.space, [block.constraint.expression for block in blocks])
    kinds = np.array([block.constraint.equality for block in blocks], bool)
    equality = np.repeat(kinds, [len(block) for block in blocks])
    explicit = [g for summand in summands for g in summand.explicit]
    relations = problem.space.relations()[np.setdiff1d(np.arange(rows.nodes), explicit)]
    auxiliary = sorted(node for summand in summands for node in summand.auxiliary)
    return Replaced(rows, equality, relations, np.array(auxiliary, np.intp))


class _Rewriting:
    """Gives a space its new basis. The chain of a summand is orthonormal, and spans its points."""

    def __init__(self, space: Space, summands: list[Summand], unused: set[int]) -> None:
        self._space = space
        self._count = len(space.labels)
        self.chains: dict[Summand, list[_Link]] = {s: [] for s in summands}
        hints = dict(zip(space.basis, zip(space.scales, space.optional, strict=True), strict=True))
        width = len(hints) + sum(len(summand.samples) for summand in summands)
        self._at = [np.zeros(width) for _ in space.labels]  # in units of the expected sizes
        self._basis: list[tuple[int, float, bool]] = []
        waiting = sorted(
            (max(sample.x, sample.g), number, sample)
            for number, summand in enumerate(summands)
            for sample in summand.samples
            if sample != summand.anchor
        )
        explicit = {g: new for summand in summands for g, new in summand.explicit.items()}
        for node in range(1, self._count):
            if node in unused or node in explicit.values() or node in explicit:
                space.definitions[node] = ()
            if node in hints and space.definitions[node] is None:
                self._enter(node, *hints[node])
            else:
                self._at[node] = self._sum(space.definitions[node] or ())
            while waiting and waiting[0][0] <= node:
                _, number, sample = waiting.pop(0)
                self._add(summands[number], sample, sample.g in explicit)
        nodes, scales, optional = map(list, zip(*self._basis, strict=True))
        space.rebase(nodes, scales, optional, np.array(self._at)[:, : len(nodes)] / scales)

    def _enter(self, node: int, scale: float, optional: bool = False) -> None:
        self._at[node][len(self._basis)] = scale
        self._basis.append((node, scale, optional))

    def _sum(self, terms: Sequence[tuple[int, float]]) -> Array:
        """A coordinate that cancels to rounding is exactly 0."""
        parts = np.array([0 * self._at[ORIGIN], *(w * self._at[node] for node, w in terms)])
        total: Array = parts.sum(axis=0)
        return total * (np.abs(total) > ROUNDING * np.abs(parts).max(axis=0))

    def _node(self, name: str, terms: list[tuple[int, float]] | None) -> int:
        self._space.labels.append(name)
        self._space.definitions.append(terms and [(n, float(w)) for n, w in terms if w])
        self._at.append(self._sum(terms or ()))
        return len(self._at) - 1

    def _add(self, summand: Summand, sample: Sample, explicit: bool) -> None:
        """The sample joins the chain. That defines an `explicit` answer; any other stays."""
        chain = self.chains[summand]
        base = summand.anchor
        assert base is not None
        shares, rest = self._split([(sample.x, 1.0), (base.x, -1.0)], chain)
        length = float(np.linalg.norm(rest))
        # x − x₀ = Σ share·unit + rest, so by linearity g = g₀ + Σ share·image + (image of rest).
        known = [(base.g, 1.0)]
        known += [(link.image, float(share)) for link, share in zip(chain, shares, strict=True)]
        if length or not explicit:
            name = f"q{summand.tag}_{len(chain) + 1}"
            divisor = length or 1.0
            direction = zip(self._basis, rest / divisor, strict=False)
            unit = self._node(name, [(node, w / scale) for (node, scale, _), w in direction])
            new = None
            if explicit:
                new = self._node(f"e({name})", None)
                self._enter(new, 1.0)
                terms = self._model_image(summand, unit, new)
            else:
                terms = [(node, -w / divisor) for node, w in [(sample.g, -1.0), *known]]
            image = self._node(f"g({name})", terms)
            chain.append(_Link(unit, image, new))
            known.append((image, length))
        if explicit:
            self._redefine(sample.g, known)
        if explicit and self._space.definitions[sample.x]:
            # Otherwise the rounding errors of large early iterates would stay in tiny late ones.
            parts = zip((link.unit for link in chain), [*shares, length], strict=False)
            self._redefine(sample.x, [(base.x, 1.0), *parts])

    def _split(self, move: list[tuple[int, float]], chain: list[_Link]) -> tuple[Array, Array]:
        """Gram–Schmidt: the shares of a move along the chain, and the rest of the move."""
        shares = np.zeros(len(chain))
        rest = self._sum(move)
        for _ in range(2):  # the second pass takes out what rounding has left of the first
            shares += [self._at[link.unit] @ rest for link in chain]
            along = [(link.unit, -share) for link, share in zip(chain, shares, strict=True)]
            rest = self._sum([*move, *along])
        return shares, rest

    def _redefine(self, node: int, terms: list[tuple[int, float]]) -> None:
        terms = [(part, float(w)) for part, w in terms if part and w]
        self._space.definitions[node] = terms
        self._at[node] = self._sum(terms)
        sizes = [abs(w) * np.linalg.norm(self._at[part]) for part, w in terms]
        self._space.leading[node] = [terms[np.argmax(sizes)]] if terms else []

    def _model_image(self, summand: Summand, unit: int, new: int) -> list[tuple[int, float]]:
        """If the basis is orthonormal, the operator then has the symmetry of its class.

        It is Chebyshev's recurrence on the range of curvatures: M·t is t times the middle of the
        range, and a quarter of its width times the next unit vector and times the previous one.
        """
        low, high = summand.curvatures or (0.0, 0.0)
        transpose, sign = _transpose(summand)
        quarter = (high - low) / 4
        terms = [(unit, (low + high) / 2), (new, quarter)]
        if transpose in self.chains:
            for link in self.chains[transpose]:
                if link.new is not None:
                    overlap = float(self._at[unit] @ self._at[link.new])
                    terms.append((link.unit, sign * quarter * overlap))
        return terms


def _transpose(summand: Summand) -> tuple[Summand | None, int]:
    """Mᵀ is the sign times this summand, if the model has one for it."""
    if not isinstance(summand, LinearSummand):
        return summand, 1  # the Hessian of a quadratic
    if summand.member.transpose:
        return summand, summand.member.transpose
    return summand.other, 1
