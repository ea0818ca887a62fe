"""Rows as short signed sums of squares, A_r = Σ ± q qᵀ, and their inner products ⟨A_r, A_s⟩."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.linalg import blas

from pep.gram.rows import Rows, owners
from pep.gram.space import Array, Indices

BLOCK = 192  # squares multiplied at a time, so that their products stay in the cache
VANISHED = 1e-13  # of its terms: a vector that is 0 but for the rounding of an eigenvector


@dataclass(frozen=True, eq=False)
class Squares:
    """Row `owner[k]`, of `count`, has the term `signs[k]`·‖`sides[k]` @ nodes‖², in order."""

    sides: Array
    signs: Array
    owner: Indices
    count: int

    @staticmethod
    def of(products: sparse.csr_array, sizes: Array) -> Squares:
        """Diagonalise each row on its own nodes, scaled to their `sizes` so that none is lost."""
        count = products.shape[0]
        nodes = len(sizes)
        row = owners(products)
        left, right = np.divmod(products.indices, nodes)
        weights = products.data * sizes[left] * sizes[right] / 2
        used = np.zeros((count, nodes), bool)
        used[row, left] = used[row, right] = True
        place = np.cumsum(used, axis=1) - 1
        widths = np.maximum(place[:, -1] + 1, 4)
        inverse = 1 / np.where(sizes > 0, sizes, np.inf)
        parts = [(np.zeros((0, nodes)), np.zeros(0), np.zeros(0, np.intp))]
        for width in np.unique(widths):
            rows = np.flatnonzero(widths == width)
            mine = widths[row] == width
            r = row[mine]
            a = left[mine]
            b = right[mine]
            local = np.zeros((len(rows), width, width))
            local[np.searchsorted(rows, r), place[r, a], place[r, b]] = weights[mine]
            values, vectors = np.linalg.eigh(local + local.transpose(0, 2, 1))
            which, k = np.nonzero(np.abs(values) > 1e-14 * np.abs(values).max(axis=1)[:, None])
            term, node = np.nonzero(used[rows[which]])
            sides = np.zeros((len(which), nodes))
            entries = vectors[which[term], place[rows[which[term]], node], k[term]]
            sides[term, node] = entries * np.sqrt(np.abs(values[which, k]))[term] * inverse[node]
            parts.append((sides, np.sign(values[which, k]), rows[which]))
        sides, signs, owner = map(np.concatenate, zip(*parts, strict=True))
        order = np.argsort(owner, kind="stable")
        return Squares(sides[order], signs[order], owner[order], count)

    def __add__(self, other: Squares) -> Squares:
        return Squares(
            np.vstack([self.sides, other.sides]),
            np.append(self.signs, other.signs),
            np.append(self.owner, self.count + other.owner),
            self.count + other.count,
        )

    @cached_property
    def _blocks(self) -> list[tuple[slice, slice, sparse.csr_array, sparse.csr_array]]:
        """Rows, their squares, and the matrices that sum squares: up to these rows, and on them."""
        ends = np.searchsorted(self.owner, np.arange(self.count + 1))
        cuts = np.unique(np.append(self.owner[BLOCK : -BLOCK // 2 : BLOCK], [0, self.count]))

        def summing(low: int, high: int) -> sparse.csr_array:
            signs = self.signs[ends[low] : ends[high]]
            parts = (signs, np.arange(len(signs)), ends[low : high + 1] - ends[low])
            return sparse.csr_array(parts, shape=(high - low, len(signs)))

        return [
            (slice(low, high), slice(ends[low], ends[high]), summing(0, high), summing(low, high))
            for low, high in pairwise(cuts)
        ]

    def inner_products(self, nodes: Array) -> Array:
        """The upper triangle of the matrix ⟨A_r, A_s⟩, for nodes with these coordinates.

        It is the entrywise square of the inner products of the q, summed in blocks. That takes
        O(m²n) operations for m rows on n vectors, where writing the A_r out would take O(m²n²).
        """
        vectors = self.sides @ nodes
        matrix = np.zeros((self.count, self.count))
        for rows, own, earlier, last in self._blocks if vectors.size else ():
            products = blas.dgemm(1.0, vectors[own].T, vectors[: own.stop].T, trans_a=True).T
            products *= products
            matrix[rows, : rows.stop] = last @ (earlier @ products).T
        return matrix.T

    def entries(self, nodes: Array, count: int) -> Array:
        """The entries of svec(A_r) that lie in the first `count` rows of A_r, as column r."""
        rank = np.arange(len(self.owner)) - np.searchsorted(self.owner, self.owner)
        vectors = np.zeros((self.count, rank.max(initial=0) + 1, nodes.shape[1]))
        signs = np.zeros(vectors.shape[:2])
        vectors[self.owner, rank], signs[self.owner, rank] = self.sides @ nodes, self.signs
        i, j = np.triu_indices(count, m=nodes.shape[1])
        signed = (vectors[:, :, :count] * signs[:, :, None]).transpose(0, 2, 1)
        found = np.empty((self.count, len(i)))
        for first in range(0, self.count, BLOCK):
            rows = slice(first, first + BLOCK)
            found[rows] = (signed[rows] @ vectors[rows])[:, i, j]
        found *= np.where(i == j, 1.0, np.sqrt(2.0))
        return found.T


def squared_vectors(rows: Rows, norms: Array, scalars: Array) -> Array:
    """The v, in the nodes, of the rows that read Σ‖v‖² without the nodes and scalars that are 0."""
    bare = np.flatnonzero(rows.absolute.scalars @ np.abs(scalars) == 0)
    squares = Squares.of(rows.products[bare], norms)
    mixed = np.bincount(squares.owner, squares.signs < 0, squares.count) > 0
    return squares.sides[~mixed[squares.owner]]


def squares_vanish(rows: Rows, points: Array, sizes: Array, scalars: Array) -> bool:
    """Whether each of the `squared_vectors` is 0 up to the rounding of nodes of these `sizes`.

    A ray may not raise ‖x − y‖². The row itself would hide a distance of up to 1e-8·‖x‖.
    """
    vectors = squared_vectors(rows, sizes, scalars)
    lengths = np.linalg.norm(vectors @ points, axis=1)
    return bool((lengths <= VANISHED * (np.abs(vectors) @ sizes)).all())
