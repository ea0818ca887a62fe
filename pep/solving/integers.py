"""Sums of products of floats without rounding. Each float is an integer times a power of 2."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from pep.gram.rows import owners
from pep.gram.space import Array, Indices

Integers: TypeAlias = NDArray[np.object_]

BITS = 53  # in the mantissa of a float


@dataclass(frozen=True, eq=False)
class Exact:
    """The array `integers`·2^`power`."""

    integers: Integers
    power: int

    @staticmethod
    def of(values: Array) -> Exact:
        mantissas, exponents = np.frexp(values)
        least = int(exponents.min(initial=0))
        whole = np.ldexp(mantissas, BITS).astype(np.int64).astype(object)
        return Exact(whole << (exponents - least).astype(object), least - BITS)

    def __getitem__(self, index: Indices | tuple[Indices | slice, ...]) -> Exact:
        return Exact(self.integers[index], self.power)

    def __add__(self, other: Exact) -> Exact:
        power = min(self.power, other.power)
        own = self.integers << (self.power - power)
        return Exact(own + (other.integers << (other.power - power)), power)

    def __mul__(self, other: Exact) -> Exact:
        return Exact(self.integers * other.integers, self.power + other.power)

    def __matmul__(self, other: Exact) -> Exact:
        return Exact(self.integers @ other.integers, self.power + other.power)

    def row_sums(self) -> Exact:
        return Exact(self.integers.sum(axis=1), self.power)

    def signs(self) -> Array:
        return np.sign(self.integers).astype(float)

    def rounded(self) -> Array:
        """Python divides integers of any length with a single rounding."""
        return np.asarray(self.integers / (1 << -self.power), float)


def product(matrix: sparse.csr_array, factor: Exact) -> Exact:
    """`matrix @ factor`, for a vector or a matrix."""
    weights = Exact.of(matrix.data)
    terms = (weights.integers * factor.integers[matrix.indices].T).T
    total = np.zeros((matrix.shape[0], *terms.shape[1:]), object)
    np.add.at(total, owners(matrix), terms)
    return Exact(total, weights.power + factor.power)
