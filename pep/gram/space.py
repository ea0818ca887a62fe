"""The vectors and numbers that one problem talks about."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
# A pair is a template and a node: ("g({})", 4) reads "g(x2)" once node 4 is called x2.
Label: TypeAlias = str | tuple[str, int]

ORIGIN = 0
CANCELLED = 1e-15  # the share of a term that rounding can leave of a sum that is 0


class Space:
    """A growing list of nodes, each a basis vector or a combination of earlier nodes.

    Rows mention nodes and not basis vectors, so a row stays short however long the history
    of an iterate is. Every unknown has a `scale`, its expected size. That is a hint
    for the general solvers, and never changes the answer.
    """

    def __init__(self) -> None:
        self.labels: list[Label] = ["x*"]
        self.definitions: list[Sequence[tuple[int, float]] | None] = [()]  # None in the basis
        self.basis: list[int] = []
        self.scales: list[float] = []
        self.optional: list[bool] = []
        self.tilts: list[int] = []  # basis nodes that are part of every gradient of a summand
        # The largest term of a node's definition, where the others are far smaller.
        self.leading: dict[int, Sequence[tuple[int, float]]] = {}
        # Where this is a copy: the space that it was made from, and its nodes and scalars then.
        self.original: tuple[Space, int, int] | None = None
        self.exact: Callable[[object], Fraction] | None = None  # makes each coefficient rational
        self.scalar_labels: list[Label] = []
        self.scalar_scales: list[float] = []
        self.examples: list[tuple[Array, Array]] = []  # nodes and scalars of one-dimensional cases
        self._coordinates: list[Array] = [np.zeros(0)]

    def add_vector(self, label: Label, scale: float, optional: bool = False) -> int:
        """Add a basis vector. `optional` says that a worst case may well leave it at zero."""
        unit = np.zeros(len(self.basis) + 1)
        unit[-1] = 1.0
        self.basis.append(len(self.labels))
        self.scales.append(scale)
        self.optional.append(optional)
        return self._append(label, None, unit)

    def add_combination(self, label: Label, terms: Sequence[tuple[int, float]]) -> int:
        """Add a node. A coordinate that cancels to rounding, as in x − (1/L)·L·x, is exactly 0."""
        coordinates = self.expand(terms)
        for node, weight in terms:
            part = self._coordinates[node]
            shared = coordinates[: len(part)]
            shared[np.abs(shared) < np.abs(part) * (CANCELLED * abs(weight))] = 0.0
        return self._append(label, tuple(terms), coordinates)

    def add_scalar(self, label: Label, scale: float) -> int:
        self.scalar_labels.append(label)
        self.scalar_scales.append(scale)
        return len(self.scalar_labels) - 1

    def pin(self, node: int) -> None:
        """Take a vector out of the basis, and put it at the origin."""
        k = self.basis.index(node)
        del self.basis[k]
        del self.scales[k]
        del self.optional[k]
        self.definitions[node] = ()
        self._coordinates = [np.append(part[:k], part[k + 1 :]) for part in self._coordinates]

    def rebase(
        self, basis: list[int], scales: list[float], optional: list[bool], coordinates: Array
    ) -> None:
        """Take another basis, once the definitions have been changed to match."""
        self.basis = basis
        self.scales = scales
        self.optional = optional
        self._coordinates = list(coordinates)

    def _append(
        self, label: Label, definition: Sequence[tuple[int, float]] | None, coordinates: Array
    ) -> int:
        self.labels.append(label)
        self.definitions.append(definition)
        self._coordinates.append(coordinates)
        return len(self.labels) - 1

    def expand(self, terms: Sequence[tuple[int, float]]) -> Array:
        """A combination of nodes in the basis as it stands."""
        total = np.zeros(len(self.basis))
        for node, weight in terms:
            part = self._coordinates[node]
            total[: len(part)] += weight * part
        return total

    def coordinates(self) -> Array:
        """Every node in the basis, a row each."""
        matrix = np.zeros((len(self.labels), len(self.basis)))
        for row, part in zip(matrix, self._coordinates, strict=True):
            row[: len(part)] = part
        return matrix

    def relations(self, leading: bool = False) -> sparse.csr_array:
        """Row a is the definition of node a, less the node itself. A basis vector's is empty."""
        definitions = dict(enumerate(self.definitions))
        if leading:
            definitions.update(self.leading)
        terms = [[*d, (node, -1.0)] if d else [] for node, d in definitions.items()]
        nodes, weights = np.reshape([term for row in terms for term in row], (-1, 2)).T
        ends = np.cumsum([0, *map(len, terms)])
        return sparse.csr_array((weights, nodes.astype(np.intp), ends), shape=(len(terms),) * 2)

    def text(self, label: Label) -> str:
        if isinstance(label, str):
            return label
        template, node = label
        return template.format(self.name(node))

    def name(self, node: int) -> str:
        return self.text(self.labels[node])
