"""Cut the Gram matrix into small PSD cones, as far as the rows in use allow.

Vectors that no row joins go to separate cones. Within a group, if the later rows see the
earlier vectors only through a few combinations (the *state*: for a momentum method, the last
two iterates), the group becomes a chain of small cones that agree on their states. This is a
chordal decomposition in the basis that makes the matrix banded, and it costs O(N).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pep.gram.rows import inner_products, triangle
from pep.gram.space import Array, Indices
from pep.solving.program import groups

LARGEST_STATE = 7


@dataclass(frozen=True, eq=False)
class Stage:
    """One cone: the Gram matrix of the state and of the basis vectors `fresh`.

    `carry` expresses the next stage's state in this stage's vectors.
    """

    state: int
    fresh: Indices
    carry: Array

    @property
    def size(self) -> int:
        return self.state + len(self.fresh)


@dataclass(frozen=True, eq=False)
class Layout:
    """`products` takes the cones to the inner products of the pairs; `links` must give 0."""

    stages: tuple[Stage, ...]
    products: sparse.csr_array
    links: sparse.csr_array
    dimension: int

    def vectors(self, packed: Array) -> Array:
        """Basis vectors, a row each, whose Gram matrix agrees with the cones."""
        vectors = np.zeros((self.dimension, self.dimension))
        state = np.zeros((0, self.dimension))
        first = 0
        used = 0
        for stage in self.stages:
            rows, columns, weights = triangle(stage.size)
            gram = np.empty((stage.size, stage.size))
            gram[rows, columns] = gram[columns, rows] = packed[first : first + len(rows)] / weights
            first += len(rows)
            known = stage.state
            count = len(stage.fresh)
            local = np.zeros((stage.size, self.dimension))
            factor = square_root(gram)
            if known:
                # Turn this cone's own factor so that its state lies on the state found so far.
                turn = np.linalg.qr(factor[:known].T, mode="complete")[0]
                factor = factor @ turn
                frame, upper = np.linalg.qr(state[:, :used].T)
                u, _, vt = np.linalg.svd(factor[:, :known][:known].T @ upper.T)
                local[known:, :used] = factor[known:, :known] @ (u @ vt) @ frame.T
                local[:known] = state
            local[known:, used : used + count] = factor[known:, known:]
            used += count
            vectors[stage.fresh] = local[known:]
            state = stage.carry @ local
        return vectors


def square_root(gram: Array) -> Array:
    """V with V Vᵀ the nearest PSD matrix; its columns come in decreasing order of length."""
    values, vectors = np.linalg.eigh(gram)
    return (vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1]


def lay_out(coordinates: Array, left: Indices, right: Indices, chain: int) -> Layout | None:
    """The cones for these pairs of nodes: whole, or adding `chain` basis vectors at a time.

    None means that there is no such chain.
    """
    present = np.count_nonzero(coordinates, axis=1) > 0
    live = np.flatnonzero(present[left] & present[right])
    stages: list[Stage] = []
    products: list[tuple[Indices, Indices, Array]] = []
    links: list[tuple[Indices, Indices, Array]] = []
    offset = linked = 0
    for group in groups(coordinates, left[live], right[live]):
        local = coordinates[:, group]
        pairs = live[np.count_nonzero(local, axis=1)[left[live]] > 0]
        width = chain or len(group)
        parts = _split(local, group, left[pairs], right[pairs], width)
        if parts is None:
            return None
        for stage, mine, matrix in parts:
            stages.append(stage)
            owner = np.repeat(pairs[mine], np.diff(matrix.indptr))
            products.append((owner, offset + matrix.indices, matrix.data))
            following = offset + matrix.shape[1]
            if len(stage.carry):
                a, b, weights = triangle(len(stage.carry))
                block = _dense_products(stage.carry[a], stage.carry[b]) * weights[:, None]
                row, column = np.nonzero(block)
                links.append((linked + row, offset + column, block[row, column]))
                # The state comes first in the next cone, so its entries open that cone's svec.
                index = np.arange(len(a))
                links.append((linked + index, following + index, -np.ones(len(a))))
                linked += len(a)
            offset = following
    return Layout(
        tuple(stages),
        _matrix(products, (len(left), offset)),
        _matrix(links, (linked, offset)),
        coordinates.shape[1],
    )


def _split(
    local: Array, group: Indices, left: Indices, right: Indices, width: int
) -> list[tuple[Stage, Indices, sparse.csr_array]] | None:
    """The stages of one group, each with its pairs and their inner products."""
    size = len(group)
    if width >= size:
        whole = Stage(0, group, np.zeros((0, size)))
        return [(whole, np.arange(len(left)), inner_products(local, left, right))]
    last = size - 1 - np.argmax(local[:, ::-1] != 0, axis=1)
    home = np.maximum(last[left], last[right]) // width
    parts = []
    state = np.zeros((0, size))
    for number in reversed(range((size + width - 1) // width)):
        low = number * width
        high = min(size, (number + 1) * width)
        mine = np.flatnonzero(home == number)
        nodes, inverse = np.unique(np.concatenate([left[mine], right[mine]]), return_inverse=True)
        needed = np.vstack([state[:, :high], local[nodes, :high]])
        carried = len(state)
        state = _span(needed, low)
        if len(state) > LARGEST_STATE:
            return None
        here = np.hstack([needed[:, :low] @ state.T, needed[:, low:]])
        matrix = inner_products(here[carried:], inverse[: len(mine)], inverse[len(mine) :])
        parts.append((Stage(len(state), group[low:high], here[:carried]), mine, matrix))
    return parts[::-1]


def _span(vectors: Array, count: int) -> Array:
    """An orthonormal basis for the first `count` coordinates of the rows."""
    norms = np.linalg.norm(vectors, axis=1)
    if not count or not norms.any():
        return np.zeros((0, count))
    _, values, basis = np.linalg.svd(vectors[norms > 0, :count] / norms[norms > 0, None], False)
    return basis[values > 1e-11]


def _dense_products(a: Array, b: Array) -> Array:
    rows, columns, weights = triangle(a.shape[1])
    return (a[:, rows] * b[:, columns] + a[:, columns] * b[:, rows]) * (weights / 2)


def _matrix(
    parts: list[tuple[Indices, Indices, Array]], shape: tuple[int, int]
) -> sparse.csr_array:
    if not parts:
        return sparse.csr_array(shape)
    rows, columns, data = (np.concatenate(part) for part in zip(*parts, strict=True))
    return sparse.csr_array((data, (rows, columns)), shape=shape)
