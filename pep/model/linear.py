"""Extends `summand`: a linear operator with its transpose, and a function composed with it."""

from __future__ import annotations

import numpy as np

from pep.classes.base import Composition
from pep.classes.linear import Linear
from pep.gram.algebra import Expression, Point, node_batch
from pep.gram.space import ORIGIN, Indices
from pep.model.references import add_origin
from pep.model.sample import ZERO_VALUE, Sample
from pep.model.summand import Summand


class LinearSummand(Summand):
    """Unless Mᵀ = ±M, the transpose is a summand of its own, with ⟨Mx, u⟩ = ⟨x, Mᵀu⟩."""

    member: Linear
    other: LinearSummand | None = None
    is_transpose = False

    def transposed(self, summands: list[Summand]) -> tuple[LinearSummand, float]:
        """Mᵀ, as a multiple of one of the `summands`."""
        if self.member.transpose:
            return self, self.member.transpose
        if self.other is None:
            self.other = LinearSummand(self.trace, self.member, self.tag + "T", self.stiffness)
            self.other.other = self
            self.other.is_transpose = True
            add_origin(self.other)
            summands.append(self.other)
        return self.other, 1.0

    def add_linear_rows(self) -> None:
        super().add_linear_rows()
        if self.other is None or not self.is_transpose:
            return
        points, images, _ = self.other.columns()
        own_points, own_images, _ = self.columns()
        i, j = np.indices((len(points) - 1, len(own_points) - 1)).reshape(2, -1) + 1
        x = self._from_first(points, i)
        Mx = self._from_first(images, i)
        u = self._from_first(own_points, j)
        MTu = self._from_first(own_images, j)
        name = f"transpose {self.other.tag}".rstrip()
        self.trace.rows(name, Mx @ u == x @ MTu, points[i], own_points[j])

    def _from_first(self, nodes: Indices, index: Indices) -> Point:
        return node_batch(self.trace.space, nodes[index]) - self.trace.nonzero(int(nodes[0]))


class Composed(Summand):
    """x ↦ f(factor·Mx). It has no samples of its own: it leaves them on f, M and Mᵀ.

    With the solution at the origin, M is applied to x − x*. That only shifts f.
    """

    def __init__(
        self,
        member: Composition,
        outer: Summand,
        inner: LinearSummand,
        back: LinearSummand,
        sign: float,
    ) -> None:
        """f is `outer`, M is `inner`, and Mᵀ is `sign` times `back`."""
        super().__init__(outer.trace, member, outer.tag, outer.stiffness)
        self._outer = outer
        self._inner = inner
        self._back = back
        self._factor = member.factor
        self._weight = sign * member.factor
        self._images: dict[int, int] = {}

    def _times(self, factor: float, node: int) -> int:
        if factor == 1 and node != ORIGIN:
            return node
        return self.trace.find(factor * self.trace.nonzero(node), float(not self.trace.centred))

    def _image(self, x: int) -> int:
        if x not in self._images:
            moved = self.trace.find(self.trace.nonzero(x), 0.0) if self.trace.centred else x
            self._images[x] = self._times(self._factor, self._inner.gradient(moved))
        return self._images[x]

    def _pulled(self, x: int) -> int:
        """What the transpose is applied to."""
        return self._times(self._weight, self._outer.gradient(self._image(x)))

    def new_answer(self, x: int) -> int:
        return self._back.gradient(self._pulled(x))

    def add(self, x: int, g: int, f: int = ZERO_VALUE) -> Sample:
        u = self._pulled(x)
        known = self._back.at.get(u)
        if known is None:
            self._back.prescribe(u, g)
        elif known.g != g:
            same = self.trace.nonzero(known.g) == self.trace.nonzero(g)
            self.trace.assume(same, "gradient of a composition", numbered=True)
        return self.at.setdefault(x, Sample(x, g))

    def add_solution(self, x: int, g: int, partners: list[Summand]) -> None:
        self.add(x, g)

    def twin(self, x: int) -> int:
        twin = self.chosen.get(x)
        if twin is None:
            twin = self.trace.derive("", self.trace.point(x), 1.0)
            self.chosen[x] = twin
            self._images[twin] = self._outer.twin(self._image(x))
        return twin

    def prox(self, y: int, step: float) -> int:
        trace = self.trace
        g = trace.vector(self.label("g", y), trace.length(y) / step)
        x = trace.derive("", trace.point(y) - step * trace.point(g), 1.0)
        return self.add(x, g).x

    def value(self, x: int) -> Expression:
        value = self._outer.value(self._image(x))
        if self.trace.centred:
            return value - self._outer.value(self._image(ORIGIN))
        return value
