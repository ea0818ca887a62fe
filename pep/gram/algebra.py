"""The symbols that a method and a class compute with: points, expressions and constraints.

A `Point` is a weighted sum of nodes. The inner product of two is an `Expression`, which is linear
in the Gram matrix, and comparing expressions gives a `Constraint`: a row of the SDP.

A point or an expression is one object or a batch. In a batch the nodes and weights are arrays, so
one line of algebra describes the rows of all pairs at once. `symbol` adds what NumPy expects.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from pep.errors import ModelError
from pep.gram.space import CANCELLED, Indices, Space
from pep.gram.symbol import Symbol, refuse_branch, refuse_number
from pep.numbers import real

# In a batch either one may be an array. The size of the symbol tells, and no static type can.
Unknown: TypeAlias = Any  # the number of a node or of a scalar
Weight: TypeAlias = Any  # a float, or a fraction in an exact space
Terms: TypeAlias = Sequence[tuple[Unknown, Weight]]
Dot: TypeAlias = tuple[Terms, Terms, Weight]  # a weight times the inner product of two sums


class Point(Symbol):
    """A vector: a weighted sum of nodes. `x @ y` and `x * y` are the inner product.

    `x += y` changes `x` in place, as it does for a NumPy array, so that a generator means
    the same thing on both.
    """

    _is_number = False

    def __init__(
        self, space: Space, terms: Iterable[tuple[Unknown, Weight]] = (), size: int | None = None
    ) -> None:
        self.space = space
        self.terms: Terms = list(terms)
        self.size = size

    def __add__(self, other: object) -> Point:
        if _is_zero(other):
            return self.copy()
        if not isinstance(other, Point):
            raise ModelError(
                f"a point is added to a {type(other).__name__}: the analysis is free of "
                "coordinates, so add only points and oracle answers"
            )
        return Point(self.space, _merged(self.terms, other.terms), self._joint_size(other))

    def __mul__(self, other: object) -> Any:
        if isinstance(other, Point):
            return self @ other
        factor = self._factor(other)
        if isinstance(factor, np.ndarray) and self.size is None:
            refuse_number()
        if _is_zero(factor):
            return Point(self.space, size=self.size)
        return Point(self.space, [(node, w * factor) for node, w in self.terms], self.size)

    def __matmul__(self, other: Point) -> Expression:
        if not isinstance(other, Point):
            refuse_number()
        size = self._joint_size(other)
        if not self.terms or not other.terms:
            return Expression(self.space, size=size)
        return Expression(self.space, [(self.terms, other.terms, 1)], size=size)

    def __pow__(self, power: object) -> Expression:
        """`x ** 2` is the squared norm."""
        if real(power) != 2:
            refuse_number()
        return self @ self

    def _become(self, other: Point) -> Point:
        self.terms = other.terms
        return self

    def __iadd__(self, other: object) -> Point:
        return self._become(self + other)

    def __isub__(self, other: Any) -> Point:
        return self._become(self - other)

    def __imul__(self, other: object) -> Point:
        return self._become(self * self._factor(other))

    def __itruediv__(self, other: object) -> Point:
        return self._become(self / other)

    def __getitem__(self, index: Indices) -> Point:
        if self.size is None:
            refuse_number()
        return Point(self.space, _picked(self.terms, index), len(index))

    def __eq__(self, other: object) -> Constraint:  # type: ignore[override]
        """Two vectors are equal if ‖x − y‖² ≤ 0."""
        return (self - other).square() <= 0

    __ne__ = __le__ = __ge__ = refuse_branch

    def copy(self) -> Point:
        return Point(self.space, self.terms, self.size)

    def square(self) -> Expression:
        """‖x‖²."""
        return self @ self

    def __repr__(self) -> str:
        if self.size is not None:
            return f"<{self.size} points>"
        return " ".join(f"{w:+g} {self.space.name(node)}" for node, w in self.terms) or "0"


def _is_zero(value: object) -> bool:
    return isinstance(value, Real) and value == 0


def _pick(value: Weight, index: Indices) -> Weight:
    """These entries of a batch. A single number holds for all of them."""
    return value[index] if isinstance(value, np.ndarray) else value


def _picked(terms: Terms, index: Indices) -> Terms:
    return [(_pick(node, index), _pick(weight, index)) for node, weight in terms]


def _merged(first: Terms, second: Terms) -> Terms:
    """The terms of a sum. Those of a single unknown add up, and vanish if they cancel.

    What rounding leaves of 3 − t·(3/t) would make a potential that never rises unbounded.
    """
    single: dict[int, Weight] = {}
    batches = []
    for node, weight in (*first, *second):
        if isinstance(node, np.ndarray) or isinstance(weight, np.ndarray):
            batches.append((node, weight))
            continue
        total = single.get(node, 0) + weight
        if isinstance(total, float) and abs(total) < CANCELLED * abs(weight):
            total = 0
        single[node] = total
    return batches + [(node, weight) for node, weight in single.items() if weight != 0]


def node_point(space: Space, node: int) -> Point:
    return Point(space, [(node, 1.0)])


def node_batch(space: Space, nodes: Sequence[int] | Indices) -> Point:
    return Point(space, [(np.asarray(nodes, dtype=np.intp), 1.0)], len(nodes))


def scalar_batch(space: Space, scalars: Sequence[int] | Indices) -> Expression:
    """Scalars by their number; -1 stands for the constant 0."""
    index = np.asarray(scalars, dtype=np.intp)
    is_scalar = index >= 0
    if not is_scalar.any():
        return Expression(space, size=len(index))
    # The constant 0 is written as scalar 0 with the weight 0.
    term = (np.where(is_scalar, index, 0), is_scalar.astype(float))
    return Expression(space, linear=[term], size=len(index))


class Expression(Symbol):
    """A number: inner products, scalars and a constant, each with a weight.

    `dots` keeps the inner products as they were written, so that a theorem can quote them.
    """

    _is_number = True

    def __init__(
        self,
        space: Space,
        dots: Sequence[Dot] = (),
        linear: Terms = (),
        constant: Weight = 0,
        size: int | None = None,
    ) -> None:
        self.space = space
        self.dots = tuple(dots)
        self.linear = tuple(linear)
        self.constant = constant
        self.size = size

    @property
    def products(self) -> list[tuple[Unknown, Unknown, Weight]]:
        """The inner products of single nodes, with their weights."""
        return [
            (a, b, u * v * w) for left, right, w in self.dots for a, u in left for b, v in right
        ]

    def __add__(self, other: object) -> Expression:
        if not isinstance(other, Expression):
            other = Expression(self.space, constant=self._factor(other))
        return Expression(
            self.space,
            self.dots + other.dots,
            _merged(self.linear, other.linear),
            self.constant + other.constant,
            self._joint_size(other),
        )

    def __mul__(self, other: object) -> Expression:
        factor = self._factor(other)
        if _is_zero(factor):
            return Expression(self.space, size=self.size)
        return Expression(
            self.space,
            [(a, b, w * factor) for a, b, w in self.dots],
            [(s, w * factor) for s, w in self.linear],
            self.constant * factor,
            self.size,
        )

    def __getitem__(self, index: Indices) -> Expression:
        return Expression(
            self.space,
            [(_picked(a, index), _picked(b, index), _pick(w, index)) for a, b, w in self.dots],
            _picked(self.linear, index),
            _pick(self.constant, index),
            len(index),
        )

    def __le__(self, other: object) -> Constraint:
        return Constraint(self - other)

    def __ge__(self, other: object) -> Constraint:
        return Constraint(-self + other)

    def __eq__(self, other: object) -> Constraint:  # type: ignore[override]
        return Constraint(self - other, equality=True)

    __ne__ = refuse_branch

    def __repr__(self) -> str:
        if self.size is not None:
            return f"<{self.size} expressions>"
        space = self.space
        parts = [f"{w:+g} <{space.name(a)}, {space.name(b)}>" for a, b, w in self.products]
        parts += [f"{w:+g} {space.text(space.scalar_labels[s])}" for s, w in self.linear]
        if self.constant or not parts:
            parts.append(f"{self.constant:+g}")
        return " ".join(parts)


@dataclass(frozen=True, eq=False)
class Constraint:
    """`expression <= 0`, or `expression == 0`."""

    expression: Expression
    equality: bool = False

    __bool__ = refuse_branch
