"""One point of the interior-point method, the rows that are in use at it, and its residuals.

The program, its dual and their letters are stated in `path`. The rows are written on the *nodes*,
which are all points and gradients of the problem. Node a has the coordinates K[a] in the present
basis. So the nodes have the Gram matrix KGKᵀ, and a row with the matrix A on them has A_r = KᵀAK.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import TypeAlias

import numpy as np

from pep.gram.space import Array, Indices
from pep.solving.program import Program
from pep.solving.squares import Squares

Precision: TypeAlias = type[float] | type[np.longdouble]

ROUNDING = 1e-15  # the error of a sum, relative to the size of its terms
# In long doubles, what remains is the rounding of the rows' own coefficients.
EXTENDED_ROUNDING = ROUNDING / 10
DRIFT = 150.0  # by how much the ratio of two nodes may change before the squares are made anew
# Of the natural size of its row. It is tuned: it trades the first primal residual, which grows with
# the slack, against the first dual one, which grows with the multiplier μ/s.
FIRST_SLACK = 0.2


@dataclass(frozen=True, eq=False)
class Iterate:
    """In the basis in which the nodes have the coordinates `K`, both G and S are diag(`v`).

    `u` holds the scalars. The slacks `s` and the multipliers `lam` belong to the rows in use. The
    homogeneous embedding has τ = 1 and the slack `kappa`; once τ is fixed, `kappa` is 0.
    """

    K: Array
    v: Array
    u: Array
    s: Array
    lam: Array
    kappa: float

    def nodes(self) -> Array:
        """The nodes as vectors, a row each, whose Gram matrix is KGKᵀ."""
        return self.K * np.sqrt(self.v)


class RowsInUse:
    """The rows `index` of a program, as linear maps. The `equalities` among them come first."""

    def __init__(self, program: Program, index: Indices, earlier: RowsInUse | None = None) -> None:
        """`earlier` holds the first of these rows already."""
        table = program.table
        nodes = table.rows.nodes
        rows = table.rows.take(index)
        self.index = index
        self.equalities = int(table.equality[index].sum())
        self.products = rows.products  # row r holds its matrix on the nodes, flattened
        self._transposed = rows.products.T
        self.B = np.asfortranarray(rows.scalars.toarray())
        self.b = -rows.constant
        objective = table.objective.products.toarray().reshape(nodes, nodes)
        self.C = (objective + objective.T) / 2
        self.c = table.objective.scalars.toarray()[0]
        self.absolute_B = np.abs(self.B)
        self.absolute_C = np.abs(self.C)
        self._squares: Squares | None = earlier._squares if earlier else None
        self._sizes: Array = earlier._sizes if earlier else np.ones(nodes)

    def __len__(self) -> int:
        return len(self.index)

    def apply(self, K: Array, G: Array) -> Array:
        """⟨A_r, G⟩ for each row."""
        return self.products @ (K @ G @ K.T).ravel()

    def combine(self, K: Array, weights: Array, objective: bool = False) -> Array:
        """Σ weights_r A_r, less C if `objective` is set."""
        on_nodes = (self._transposed @ weights).reshape(self.C.shape)
        if objective:
            on_nodes = on_nodes - self.C
        matrix = K.T @ on_nodes @ K
        # A row holds each product ⟨a, b⟩ only once, so its matrix is the symmetric part.
        matrix += matrix.T
        matrix *= 0.5
        return matrix

    def squares(self, sizes: Array) -> Squares:
        """The rows as sums of squares that are accurate for nodes of these sizes."""
        change = sizes[sizes > 0] / self._sizes[sizes > 0]
        if self._squares is None or change.max(initial=0.0) > DRIFT * change.min(initial=np.inf):
            self._squares = Squares.of(self.products, sizes)
            self._sizes = np.where(sizes == 0, 1.0, sizes)
        elif self._squares.count < len(self):
            self._squares += Squares.of(self.products[self._squares.count :], sizes)
        return self._squares


def diagonal_blocks(cones: list[Indices]) -> list[slice]:
    """Where each cone lies in G and S, whose basis lists the vectors cone after cone."""
    edges = accumulate((len(cone) for cone in cones), initial=0)
    return [slice(first, last) for first, last in pairwise(edges)]


def start(program: Program, cones: list[Indices], rows: RowsInUse, precision: Precision) -> Iterate:
    """A point at which every product is μ, the natural size of the objective.

    In the program's own basis, whose vectors have their natural sizes, it has G = I and S = μI.
    Dividing the coordinates by μ^(1/4) turns both into √μ·I.
    """
    mu = program.goal
    basis = np.concatenate([[], *cones]).astype(np.intp)
    K = program.coordinates[:, basis] / mu**0.25
    sizes = program.sizes[rows.index]
    s = np.where(program.table.equality[rows.index], 0.0, FIRST_SLACK * sizes)
    lam = np.where(s > 0, (1 / FIRST_SLACK) * mu / sizes, 0.0)
    return Iterate(
        K=K.astype(precision),
        v=np.full(len(basis), mu**0.5),
        u=np.zeros(len(program.units), precision),
        s=s.astype(precision),
        lam=lam.astype(precision),
        kappa=mu,
    )


class Residuals:
    """How far the iterate `point`, with these `rows` in use, is from optimal.

    | attribute         | is                                                                 |
    |-------------------|--------------------------------------------------------------------|
    | `norms`           | the length of each node                                            |
    | `values`          | ⟨A_r, G⟩ + B_r·u − b_r for all rows, in use or not: ≤ 0 if it holds |
    | `terms`           | the size of the terms in each of those sums                        |
    | `primal`          | the residual `values` + s of the rows in use                       |
    | `dual`            | the residual Σ λ_r A_r − C − S                                     |
    | `scalars`         | the residual Σ λ_r B_r − c, whose terms have the `scalar_terms`    |
    | `complementarity` | ⟨G, S⟩ + s·λ, which is the duality gap once the residuals are 0    |
    | `mu`              | the mean of the products v_i², s_r λ_r and τκ                      |
    | `objective`       | ⟨C, G⟩ + c·u, which leaves out the objective's `constant`          |
    | `bound`           | b·λ, which leaves it out too                                       |
    | `size`            | the size of the value, as far as this iterate knows it             |
    | `noise`           | how uncertain rounding leaves the value                            |
    | `primal_price`    | what the primal residual is worth in the value, to first order     |
    | `dual_price`      | the same for the two dual residuals                                |
    | `error`           | the largest of the gap, the complementarity and the two prices     |
    """

    def __init__(self, program: Program, rows: RowsInUse, point: Iterate) -> None:
        self.rows = rows
        self.point = point
        table = program.table
        absolute_u = np.abs(point.u)
        absolute_lam = np.abs(point.lam)
        gram = (point.K * point.v) @ point.K.T
        self.norms = np.sqrt(gram.diagonal())

        self.complementarity = float(point.v @ point.v + point.s @ point.lam)
        products = len(point.v) + len(point.s) - rows.equalities
        if point.kappa > 0:
            products += 1
        self.mu = (self.complementarity + point.kappa) / max(products, 1)

        self.objective = float(np.vdot(rows.C, gram) + rows.c @ point.u)
        self.bound = float(rows.b @ point.lam)
        self.constant = table.objective.constant[0]
        self.size = max(abs(self.objective + self.constant), abs(self.bound + self.constant))

        self.values = table.rows.evaluate(gram, point.u)
        self.terms = table.rows.magnitude(self.norms, absolute_u)
        # An equality such as u = 0 has no terms to be measured against. So it gets a share of its
        # natural size, which fades with μ.
        equalities = rows.index[: rows.equalities]
        self.terms[equalities] += program.sizes[equalities] * min(self.mu / program.goal, 1.0)
        self.primal = _beyond_rounding(self.values[rows.index] + point.s, self.terms[rows.index])

        self.dual = rows.combine(point.K, point.lam, objective=True)
        self.dual.flat[:: len(point.v) + 1] -= point.v  # S is the diagonal
        self.scalar_terms = absolute_lam @ rows.absolute_B
        self.scalars = _beyond_rounding(point.lam @ rows.B - rows.c, self.scalar_terms)
        # A residual e of a scalar is worth e·u in the value, so size/u counts among its terms.
        self.scalar_terms += (self.size + self.mu) / np.maximum(program.units, absolute_u)

        self.noise = self._noise()
        self.primal_price = float(absolute_lam @ np.abs(self.primal))
        self.dual_price = float(
            np.abs(self.dual.diagonal()) @ point.v + np.abs(self.scalars) @ absolute_u
        )
        self.error = max(
            abs(self.bound - self.objective),
            self.complementarity,
            self.primal_price,
            self.dual_price,
        )

    def _noise(self) -> float:
        """The rounding error of the objective less the weighted rows, which is the value.

        The rows are rounded independently, so their errors add up as a root of squares.
        """
        rows = self.rows
        point = self.point
        weighted = point.lam * self.terms[rows.index]
        of_rows = math.sqrt(weighted @ weighted)
        of_objective = (
            self.norms @ rows.absolute_C @ self.norms
            + np.abs(rows.c) @ np.abs(point.u)
            + abs(self.constant)
        )
        rounding = ROUNDING if point.K.dtype == float else EXTENDED_ROUNDING
        return rounding * float(of_rows + of_objective)


def _beyond_rounding(residuals: Array, terms: Array) -> Array:
    """Set to 0 what two roundings explain. A step that chased that would only be spoilt by it."""
    return residuals * (np.abs(residuals) > 2 * np.finfo(residuals.dtype).eps * terms)
