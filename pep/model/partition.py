"""Extends `trace`: a partition of the coordinates into blocks, known by their orthogonality."""

from __future__ import annotations

from itertools import combinations

import numpy as np

from pep.gram.algebra import Point, node_batch
from pep.gram.space import ORIGIN
from pep.model.trace import Trace

NEGLIGIBLE = 1e-13  # a weight this far below the largest is what least squares leaves of a 0
MISFIT = 1e-11  # a combination that misses by a larger share of its terms is not off by rounding


class Partition:
    """`_pieces` has the blocks of each vector that was not in the span of earlier blocks."""

    def __init__(self, trace: Trace, count: int) -> None:
        self._trace = trace
        self._count = count
        self._pieces: list[list[int]] = []
        self._known = {ORIGIN: [ORIGIN] * count}

    @staticmethod
    def of(trace: Trace, count: int) -> Partition:
        """A model has one partition for each number of blocks."""
        return trace.partitions.setdefault(count, Partition(trace, count))

    def split(self, node: int) -> list[int]:
        """The blocks of a direction, each filled up with zeros."""
        if self._count == 1:
            return [node]
        if node not in self._known:
            self._known[node] = self._linear(node) or self._new(node)
        return self._known[node]

    def _new(self, node: int) -> list[int]:
        trace = self._trace
        whole = trace.point(node)
        scale = float(np.linalg.norm(trace.scaled(whole))) / self._count**0.5
        labels = [(f"block{m}({{}})", node) for m in range(self._count)]
        pieces = [trace.vector(label, scale) for label in labels[:-1]]
        pieces.append(trace.derive(labels[-1], whole - sum(map(trace.point, pieces)), 0.0))
        self._pieces.append(pieces)
        return pieces

    def _linear(self, node: int) -> list[int] | None:
        """The blocks of a combination of blocks need no unknowns, and would leave no interior."""
        trace = self._trace
        found = _expressed(trace, node, [piece for pieces in self._pieces for piece in pieces])
        if found is None:
            return None
        parts = (
            [(pieces[m], found[pieces[m]]) for pieces in self._pieces if pieces[m] in found]
            for m in range(self._count)
        )
        return [trace.find(Point(trace.space, terms), 0.0) if terms else ORIGIN for terms in parts]

    def add_rows(self) -> None:
        trace = self._trace
        pieces = np.array(self._pieces, np.intp).reshape(-1, self._count)
        i, j = np.indices((len(pieces),) * 2).reshape(2, -1)
        for m, n in combinations(range(self._count), 2):
            left = pieces[i, m]
            right = pieces[j, n]
            products = node_batch(trace.space, left) @ node_batch(trace.space, right)
            trace.rows(f"blocks {m} and {n} of {self._count}", products == 0, left, right)


def _expressed(trace: Trace, node: int, others: list[int]) -> dict[int, float] | None:
    """A node as a combination of independent others, if it is one."""
    target = trace.scaled(trace.point(node))
    if not others:
        return None if target.any() else {}
    columns = np.array([trace.scaled(trace.point(other)) for other in others]).T
    out_of_reach = ~columns.any(axis=1)
    if target[out_of_reach].any():
        return None
    lengths = np.linalg.norm(columns, axis=0)
    weights = np.linalg.lstsq(columns / lengths, target, rcond=None)[0]
    weights[np.abs(weights) < NEGLIGIBLE * np.abs(weights).max()] = 0.0
    weights /= lengths
    terms = np.abs(columns) @ np.abs(weights) + np.abs(target)
    if (np.abs(columns @ weights - target) > MISFIT * terms).any():
        return None
    return {other: float(w) for other, w in zip(others, weights, strict=True) if w}
