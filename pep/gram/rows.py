"""Expressions as sparse matrices."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np
from scipy import sparse

from pep.gram.algebra import Expression
from pep.gram.space import CANCELLED, Array, Indices, Space

# Rows of a matrix, with the column and the weight of one entry in each.
_Entries: TypeAlias = tuple[Indices, int | Indices, float | Array]
DENSE_NODES = 200  # with fewer nodes, a dense matrix of their pairs is quicker than a sparse one


@dataclass(frozen=True, eq=False)
class Rows:
    """Row r is `products[r] · vec(K) + scalars[r] · u + constant[r]`.

    K is the Gram matrix of all nodes and u holds the scalars. The inner product of nodes
    a ≤ b is column `a * nodes + b`.
    """

    products: sparse.csr_array
    scalars: sparse.csr_array
    constant: Array
    nodes: int

    @staticmethod
    def of(space: Space, expressions: Sequence[Expression]) -> Rows:
        nodes = len(space.labels)
        sizes = [1 if e.size is None else e.size for e in expressions]
        products: list[_Entries] = []
        scalars: list[_Entries] = []
        constant = np.zeros(sum(sizes))
        first = 0
        for expression, size in zip(expressions, sizes, strict=True):
            rows = np.arange(first, first + size)
            first += size
            constant[rows] = expression.constant
            terms = expression.products
            if expression.size is None:
                terms = _collected(terms)
            for a, b, weight in terms:
                products.append((rows, np.minimum(a, b) * nodes + np.maximum(a, b), weight))
            scalars.extend((rows, s, weight) for s, weight in expression.linear)
        return Rows(
            _assemble(products, (first, nodes * nodes)),
            _assemble(scalars, (first, len(space.scalar_labels))),
            constant,
            nodes,
        )

    def __len__(self) -> int:
        return len(self.constant)

    def take(self, index: Indices | slice) -> Rows:
        return Rows(self.products[index], self.scalars[index], self.constant[index], self.nodes)

    def evaluate(self, gram: Array, scalars: Array) -> Array:
        return self.products @ gram.ravel() + self.scalars @ scalars + self.constant

    def magnitude(self, norms: Array, scalars: Array) -> Array:
        """How large the terms of each row are, when nodes and scalars have these sizes."""
        return self.absolute.evaluate(np.outer(norms, norms), scalars)

    @cached_property
    def absolute(self) -> Rows:
        """With the size of each coefficient."""
        return Rows(abs(self.products), abs(self.scalars), np.abs(self.constant), self.nodes)

    def stacked(self, other: Rows) -> Rows:
        """These rows, and then the others."""
        products = sparse.vstack([self.products, other.products], format="csr")
        scalars = sparse.vstack([self.scalars, other.scalars], format="csr")
        return Rows(products, scalars, np.append(self.constant, other.constant), self.nodes)

    def times(self, factor: float) -> Rows:
        return Rows(
            factor * self.products, factor * self.scalars, factor * self.constant, self.nodes
        )

    @cached_property
    def homogeneous(self) -> Rows:
        """Without the constants."""
        return replace(self, constant=np.zeros(len(self)))

    def quadratic_form(self, weights: Array, coordinates: Array) -> Array:
        """The symmetric matrix of the weighted sum of the rows, in a basis."""
        data = self.products.data * weights[owners(self.products)]
        if self.nodes < DENSE_NODES:
            half = np.bincount(self.products.indices, data, self.nodes**2).reshape(self.nodes, -1)
        else:
            where = np.divmod(self.products.indices[data != 0], self.nodes)
            half = sparse.csr_array((data[data != 0], where), shape=(self.nodes, self.nodes))
        matrix = coordinates.T @ (half @ coordinates)
        return (matrix + matrix.T) / 2

    def pairs(self) -> tuple[sparse.csr_array, Indices, Indices]:
        """`products` cut down to the pairs of nodes in use, and the two nodes of each pair."""
        used, columns = np.unique(self.products.indices, return_inverse=True)
        parts = (self.products.data, columns, self.products.indptr)
        left, right = np.divmod(used.astype(np.intp), self.nodes)
        return sparse.csr_array(parts, shape=(len(self), len(used))), left, right


def owners(matrix: sparse.csr_array) -> Indices:
    """The row of each stored entry."""
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def _collected(terms: list[tuple[int, int, float]]) -> list[tuple[int, int, float]]:
    """One term for each inner product, and none where the terms cancel to rounding."""
    weights: dict[tuple[int, int], list[float]] = defaultdict(list)
    for a, b, weight in terms:
        weights[min(a, b), max(a, b)].append(weight)
    totals = ((pair, sum(parts), sum(map(abs, parts))) for pair, parts in weights.items())
    return [(*pair, total) for pair, total, size in totals if not abs(total) < CANCELLED * size]


def _assemble(terms: list[_Entries], shape: tuple[int, int]) -> sparse.csr_array:
    total = sum(len(rows) for rows, _, _ in terms)
    index = np.int32 if max(shape) < 2**31 else np.int64
    row = np.empty(total, index)
    column = np.empty(total, index)
    data = np.empty(total)
    first = 0
    for rows, columns, weights in terms:
        part = slice(first, first + len(rows))
        row[part] = rows
        column[part] = columns
        data[part] = weights
        first = part.stop
    matrix = sparse.csr_array((data, (row, column)), shape=shape)
    matrix.eliminate_zeros()
    return matrix


def triangle(size: int) -> tuple[Indices, Indices, Array]:
    """The order and weights of svec: the lower triangle by rows, off-diagonals times √2."""
    rows = np.repeat(np.arange(size), np.arange(1, size + 1))
    columns = np.arange(len(rows)) - rows * (rows + 1) // 2
    return rows, columns, np.where(rows == columns, 1.0, np.sqrt(2.0))


def inner_products(coordinates: Array, left: Indices, right: Indices) -> sparse.csr_array:
    """The matrix that takes svec(G) to ⟨a, b⟩ for each pair of rows a, b of `coordinates`.

    ⟨a, b⟩ = Σ a_k b_l G_kl, so a pair has an entry for each nonzero a_k with each nonzero b_l.
    """
    size = coordinates.shape[1]
    owner, column = np.nonzero(coordinates)
    values = coordinates[owner, column]
    count = np.bincount(owner, minlength=len(coordinates))
    start = np.cumsum(count) - count
    entries = count[left] * count[right]
    ends = np.cumsum(entries)
    # For each entry its pair, and where its a_k and its b_l lie among the `values`.
    pair = np.repeat(np.arange(len(left)), entries)
    in_left, in_right = np.divmod(np.arange(len(pair)) - (ends - entries)[pair], count[right][pair])
    in_left += start[left][pair]
    in_right += start[right][pair]
    low = np.minimum(column[in_left], column[in_right])
    high = np.maximum(column[in_left], column[in_right])
    data = values[in_left] * values[in_right] * np.where(low == high, 1.0, np.sqrt(0.5))
    parts = (data, high * (high + 1) // 2 + low, np.concatenate([[0], ends]))
    return sparse.csr_array(parts, shape=(len(left), size * (size + 1) // 2))
