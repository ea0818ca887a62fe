"""The plainest form of a small program: each row multiplied out in the basis, without rounding.

A contraction T = x + e has the row ‖Tx‖² − c‖x‖² ≤ 0. If c is 1 − 1e-9, the worst case is so long
that the rounding of these two terms hides all the rest. Multiplied out, the row reads
(1 − c)‖x‖² + 2⟨x, e⟩ + ‖e‖² ≤ 0, and nothing in it cancels any more.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from pep.gram.problem import Table
from pep.gram.rows import Rows
from pep.gram.space import Array, Indices
from pep.solving.ends import Dual, Ends, Primal
from pep.solving.integers import Exact, product

MOST_PRODUCTS = 400_000  # of Python's integers, which take a tenth of a second
EPSILON = float(np.finfo(float).eps)
THIRD_DIGIT = 1e-3  # of a coefficient: an error large enough for a ray to hold to rounding
FIRST_ORDER = 0.1  # of the value: a larger doubt says only that rounding decides the value


@dataclass(frozen=True, eq=False)
class Expansion:
    """`table` has products of basis vectors only.

    The coefficients that went into it were rounded, and what is left of them after cancellation
    has fewer digits. `doubts` has the error of each one, in the rows and last in the objective.
    `delicate` says that some coefficient is left with only its first one to three digits.
    """

    table: Table
    doubts: Rows
    delicate: bool

    @staticmethod
    def of(table: Table, coordinates: Array, basis: Indices) -> Expansion | None:
        """None if the program is too large."""
        size = len(basis)
        if table.rows.products.nnz * size * (size + 1) / 2 > MOST_PRODUCTS:
            return None
        both = table.rows.stacked(table.objective)
        pairs, left, right = both.pairs()
        i, j = np.triu_indices(size)
        # ⟨a, b⟩ has ⟨e_i, e_j⟩ with the weight a_i·b_j + a_j·b_i, and half of that if i = j.
        halves = np.where(i == j, 0.5, 1.0)
        exact = Exact.of(coordinates)
        shares = exact[np.ix_(left, i)] * exact[np.ix_(right, j)]
        shares += exact[np.ix_(left, j)] * exact[np.ix_(right, i)]
        weights = product(pairs, shares).rounded() * halves
        a = np.abs(coordinates[left])
        b = np.abs(coordinates[right])
        terms = abs(pairs) @ (a[:, i] * b[:, j] + a[:, j] * b[:, i]) * halves
        columns = np.minimum(basis[i], basis[j]) * both.nodes + np.maximum(basis[i], basis[j])

        def spread(dense: Array) -> sparse.csr_array:
            row, pair = np.nonzero(dense)
            where = (row, columns[pair])
            return sparse.csr_array((dense[row, pair], where), shape=both.products.shape)

        rows = replace(both, products=spread(weights))
        sizes = np.abs(weights)
        errors = np.minimum(EPSILON / 2 * terms, sizes)
        return Expansion(
            replace(table, rows=rows.take(slice(-1)), objective=rows.take(slice(-1, None))),
            replace(both.times(0.0), products=spread(errors)),
            bool(((errors > THIRD_DIGIT * sizes) & (errors <= FIRST_ORDER * sizes)).any()),
        )

    def widened(self, ends: Ends, tol: float) -> list[Primal | Dual]:
        """The best two ends, each moved out by what the `doubts` are worth to first order.

        An error δ in row r at the worst case changes the value by λ_r·δ.
        """
        primal, dual = ends.best(tol)
        if primal is None or dual is None:
            return []
        with np.errstate(all="ignore"):
            errors = self.doubts.magnitude(np.linalg.norm(primal.nodes(), axis=1), primal.scalars)
            doubt = float(np.append(np.abs(dual.multipliers), 1.0) @ errors)
        if not doubt + dual.value - primal.value <= FIRST_ORDER * abs(dual.value):
            return []
        return [
            replace(primal, value=primal.value - doubt),
            replace(dual, value=dual.value + doubt),
        ]
