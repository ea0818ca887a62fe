"""PEPit's constraints as it stores them: every product is expanded in its leaf points."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace

import numpy as np
from PEPit import Constraint, Expression, Point, PSDMatrix
from scipy import sparse

from pep.errors import InputError
from pep.gram.rows import Rows, owners
from pep.gram.space import Array, Indices
from pep.solving.directions import independent

ROUNDING = 2e-14  # two sums are the same if they differ by this much of their terms
EIGENVALUE_ROUNDING = 1e-15  # of the largest eigenvalue: the error of any other
SEMIDEFINITE = 1e-12  # of its largest term: a negative eigenvalue that needs no mending
WEIGHTS = (0.0, *np.logspace(-1, 11, 13))  # of the largest term: those tried on a row ‖v‖² = 0


@dataclass(frozen=True, eq=False)
class Matrix:
    """The rows that make one matrix positive semidefinite.

    The rows `entries` equate the upper triangle of its symmetric part with ⟨v_i, v_j⟩, for vectors
    of its own. Row `mirrors[k]` says that the entry (j, i) = `mirrored[k]` equals the entry (i, j).
    """

    name: str
    size: int
    entries: Indices
    mirrors: Indices
    mirrored: Indices

    def dual(self, multipliers: Array) -> Array:
        """Z, which enters the proof as ⟨Z, matrix⟩. It is symmetric if there are no `mirrors`."""
        dual = np.zeros((self.size, self.size))
        dual[np.triu_indices(self.size)] = multipliers[self.entries] / 2
        dual += dual.T
        j, i = self.mirrored.T
        dual[i, j] += multipliers[self.mirrors]
        dual[j, i] -= multipliers[self.mirrors]
        return dual


class Expanded:
    """`rows` has PEPit's constraints in their order, then those of the matrices.

    Its nodes are PEPit's `leaves`, and then the vectors of the matrices.
    """

    def __init__(
        self,
        constraints: Sequence[Constraint],
        matrices: Sequence[PSDMatrix],
        objective: Expression,
    ) -> None:
        self.constraints = constraints
        self.leaves = Point.counter
        self.points = list(Point.list_of_leaf_points)
        self.values = Expression.counter
        self.nodes = self.leaves + sum(matrix.shape[0] for matrix in matrices)
        self.objective = self._read([objective])
        self.rows = self._read([constraint.expression for constraint in constraints])
        kinds = [constraint.equality_or_inequality == "equality" for constraint in constraints]
        self.equality = np.array(kinds, bool)
        self.matrices: list[Matrix] = []
        if matrices:
            self._add_matrices(matrices)

    def _read(self, expressions: Sequence[Expression]) -> Rows:
        columns = {id(point): k for k, point in enumerate(self.points)}
        scalars = {id(value): k for k, value in enumerate(Expression.list_of_leaf_expressions)}
        products: list[float] = []  # a row, two leaves and a weight, again and again
        linear: list[float] = []
        constant = np.zeros(len(expressions))
        try:
            for row, expression in enumerate(expressions):
                for key, weight in expression.decomposition_dict.items():
                    if type(key) is tuple:
                        products += row, columns[id(key[0])], columns[id(key[1])], weight
                    elif isinstance(key, Expression):
                        linear += row, scalars[id(key)], weight
                    else:
                        constant[row] = weight
        except KeyError:
            raise InputError(
                "a constraint has a point or a value of another PEP: PEPit keeps only the latest "
                "one, so solve each problem before making the next"
            ) from None
        terms = np.reshape(products, (-1, 4))
        others = np.reshape(linear, (-1, 3))
        if not all(np.isfinite(part).all() for part in (terms, others, constant)):
            raise InputError("a constraint has an infinite or undefined coefficient: leave it out")
        index, a, b = terms[:, :3].astype(np.intp).T
        where = tuple(others[:, :2].astype(np.intp).T)
        values = sparse.csr_array((others[:, 2], where), shape=(len(constant), self.values))
        values.eliminate_zeros()
        matrix = product_matrix(index, a, b, terms[:, 3], len(constant), self.nodes)
        return Rows(matrix, values, constant, self.nodes)

    def _add_matrices(self, matrices: Sequence[PSDMatrix]) -> None:
        sizes = [matrix.shape[0] for matrix in matrices]
        places = [
            (k, i, j) for k, size in enumerate(sizes) for i in range(size) for j in range(i, size)
        ]
        upper = self._read([matrices[k][i, j] for k, i, j in places])
        lower = self._read([matrices[k][j, i] for k, i, j in places])
        owner, i, j = np.transpose(places)
        count = len(places)
        start = len(self.rows)
        first = (self.leaves + np.cumsum(sizes) - sizes)[owner]
        own = product_matrix(
            np.arange(count), first + i, first + j, np.ones(count), count, self.nodes
        )
        negated = _sum(upper, lower).times(-0.5)
        entries = replace(negated, products=own + negated.products)
        # Like PEPit's own wrappers, this makes a matrix symmetric if it is not written so.
        mirrors = _sum(lower, upper.times(-1.0))
        needed = _not_implied(mirrors, self.rows.take(np.flatnonzero(self.equality)))
        self.rows = self.rows.stacked(entries).stacked(mirrors.take(needed))
        self.equality = np.append(self.equality, np.ones(count + len(needed), bool))
        for k, matrix in enumerate(matrices):
            mine = np.flatnonzero(owner[needed] == k)
            its_entries = start + np.flatnonzero(owner == k)
            its_mirrors = start + count + mine
            mirrored = np.column_stack([j, i])[needed[mine]]
            name = str(matrix.name or f"Matrix {k + 1}")
            self.matrices.append(Matrix(name, sizes[k], its_entries, its_mirrors, mirrored))

    def without_residues(self, rows: Indices) -> Expanded | None:
        """Without the terms of these rows that are within rounding of the row's largest, if any."""
        parts = [self.rows.products.copy(), self.rows.scalars.copy()]
        largest = np.zeros(len(self.rows))
        for part in parts:
            np.maximum.at(largest, owners(part), np.abs(part.data))
        level = np.zeros(len(self.rows))
        level[rows] = ROUNDING * largest[rows]
        for part in parts:
            part.data[np.abs(part.data) <= level[owners(part)]] = 0.0
            part.eliminate_zeros()
        if sum(part.nnz for part in parts) == self.rows.products.nnz + self.rows.scalars.nnz:
            return None
        cleaned = copy(self)
        cleaned.rows = replace(self.rows, products=parts[0], scalars=parts[1])
        return cleaned

    def slack(self, multipliers: Array) -> Array:
        """The dual of the nodes' Gram matrix. The objective is a leaf, and has no products."""
        half = (self.rows.products.T @ multipliers).reshape(self.nodes, self.nodes)
        return (half + half.T) / 2

    def largest_term(self, multipliers: Array) -> float:
        """What the entries of `slack` are measured against."""
        return float((abs(self.rows.products).T @ np.abs(multipliers)).max(initial=0.0))

    def completed(self, multipliers: Array) -> Array:
        """With weights for the rows that say ‖v‖² = 0, which the presolve leaves at 0.

        The proof then holds for v ≠ 0 too. It may need infinite weights for that, so these are the
        ones at which rounding overtakes what is left.
        """
        rows = self.rows
        bare = (multipliers == 0) & (rows.constant == 0) & (np.diff(rows.scalars.indptr) == 0)
        slack = self.slack(multipliers)
        size = self.largest_term(multipliers)

        def error(matrix: Array) -> float:
            values = np.linalg.eigvalsh(matrix)
            return max(-values[0], EIGENVALUE_ROUNDING * np.abs(values).max())

        if not (bare.any() and size) or error(slack) <= SEMIDEFINITE * size:
            return multipliers
        signs = np.zeros(len(multipliers))
        for row in np.flatnonzero(bare & (np.diff(rows.products.indptr) > 0)):
            signs[row] = self._definite(int(row)) * size
        more = self.slack(signs)
        best = min(WEIGHTS, key=lambda weight: error(slack + weight * more))
        return multipliers + signs * best

    def _definite(self, row: int) -> float:
        """The multiplier that makes a row's products a sum of squares of norm 1, or else 0."""
        products = self.rows.products
        part = slice(*products.indptr[row : row + 2])
        used, where = np.unique(np.divmod(products.indices[part], self.nodes), return_inverse=True)
        half = np.zeros((len(used), len(used)))
        half[tuple(where.reshape(2, -1))] = products.data[part]
        low, high = np.linalg.eigvalsh((half + half.T) / 2)[[0, -1]]
        if low >= -ROUNDING * high:
            return 1 / high
        if self.equality[row] and high <= -ROUNDING * low:
            return 1 / low
        return 0.0


def product_matrix(
    row: Indices, a: Indices, b: Indices, weights: Array, count: int, nodes: int
) -> sparse.csr_array:
    """`Rows.products` for the terms weights·⟨a, b⟩."""
    where = (row, np.minimum(a, b) * nodes + np.maximum(a, b))
    matrix = sparse.csr_array((weights, where), shape=(count, nodes * nodes))
    matrix.eliminate_zeros()
    return matrix


def cancelled(total: sparse.sparray, terms: sparse.sparray) -> sparse.csr_array:
    """A sparse sum, with 0 wherever it is within rounding of its `terms`."""
    kept = sparse.csr_array(total.multiply(abs(total) - ROUNDING * terms > 0))
    kept.eliminate_zeros()
    return kept


def _sum(first: Rows, second: Rows) -> Rows:
    def add(a: sparse.csr_array, b: sparse.csr_array) -> sparse.csr_array:
        return cancelled(a + b, abs(a) + abs(b))

    products = add(first.products, second.products)
    scalars = add(first.scalars, second.scalars)
    constant = first.constant + second.constant
    constant[np.abs(constant) <= ROUNDING * np.abs(first.constant)] = 0.0
    return Rows(products, scalars, constant, first.nodes)


def _not_implied(new: Rows, equalities: Rows) -> Indices:
    """Those of the equations `new` that are no combination of the others and of `equalities`."""
    widths = np.diff(new.products.indptr) + np.diff(new.scalars.indptr) + (new.constant != 0)
    if not widths.any():
        return np.zeros(0, np.intp)
    index = np.flatnonzero(widths)
    rows = equalities.stacked(new.take(index))
    matrix = sparse.hstack([rows.pairs()[0], rows.scalars, rows.constant[:, None]], format="csr")
    kept = independent(sparse.csr_array(matrix.T))[0] - len(equalities)
    return index[kept[kept >= 0]]
