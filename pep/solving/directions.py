"""For the presolve: directions in which the unknowns can move without tightening any row."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.linalg import lapack, qr

from pep.gram.problem import Table
from pep.gram.rows import Rows, owners
from pep.gram.space import Array, Indices
from pep.solving.program import Program

CANCELLED = 1e-13  # of its terms, or of the largest entry: a number that is 0 but for rounding
LP_ROUNDING = 1e-12  # the same in the solution of a linear program
RIDGE = 1e-13  # on a Gram matrix of unit columns: a dependent one gets a pivot near its root
DOUBTFUL = 3e-5  # a pivot within a hundred times that root, whose column may be dependent
REFINEMENTS = 3  # of a fit by the normal equations, which square the condition number
FITTED = 1e-11  # of its terms: what rounding leaves of an entry that the fit explains


def one_signed(table: Table) -> Array:
    """A direction in the scalars that have the same sign in every row, and do not matter else."""
    scalars = table.rows.scalars
    gain = table.objective.scalars.toarray()[0]
    fixed = table.equality[owners(scalars)]
    rise_tightens = np.bincount(scalars.indices, (scalars.data > 0) | fixed, len(gain)) > 0
    fall_tightens = np.bincount(scalars.indices, (scalars.data < 0) | fixed, len(gain)) > 0
    direction = np.zeros(len(gain))
    direction[(gain == 0) & fall_tightens & ~rise_tightens] = 1.0
    direction[(gain == 0) & rise_tightens & ~fall_tightens] = -1.0
    return direction


def recession(program: Program) -> Array:
    """The direction in the scalars that loosens the most rows, by linear programming.

    It maximises Σ t_r subject to B_r·d + t_r ≤ 0 and 0 ≤ t_r ≤ 1, with the negated objective as one
    more row. Since d may be scaled up at will, the optimum counts the rows that can be loosened.
    """
    from scipy.optimize import linprog

    table = program.table
    count = len(program.units)
    rows = sparse.vstack([table.rows.scalars, -table.objective.scalars], format="csr")
    rows = rows @ sparse.diags_array(program.units)
    used = np.flatnonzero(np.diff(rows.indptr))
    if not len(used):
        return np.zeros(count)
    rows = rows[used]
    fixed = np.append(table.equality, False)[used]
    rows = sparse.diags_array(1 / abs(rows).sum(axis=1)) @ rows
    loosening = sparse.hstack([rows, sparse.eye_array(len(used))], format="csr")
    found = linprog(
        np.append(np.zeros(count), -np.ones(len(used))),
        A_ub=loosening[~fixed],
        b_ub=np.zeros(np.count_nonzero(~fixed)),
        A_eq=loosening[fixed],
        b_eq=np.zeros(np.count_nonzero(fixed)),
        bounds=[(None, None)] * count + [(0, 0 if row else 1) for row in fixed],
    )
    if found.status or found.fun > -0.5:  # it failed, or the count is 0
        return np.zeros(count)
    direction = found.x[:count]
    return direction * (np.abs(direction) > LP_ROUNDING * np.abs(direction).max()) * program.units


def cross_weights(rows: Rows, share: Array) -> sparse.csr_array:
    """The weight in each row of ⟨e, the rest of node a⟩, if node a holds `share[a]`·e."""
    left, right = np.divmod(rows.products.indices, rows.nodes)
    terms = np.tile(rows.products.data, 2) * np.append(share[left], share[right])
    where = (np.tile(owners(rows.products), 2), np.append(right, left))
    total = sparse.csr_array((terms, where), shape=(len(rows), rows.nodes))
    size = sparse.csr_array((np.abs(terms), where), shape=total.shape)
    total.data[np.abs(total.data) <= CANCELLED * size.data] = 0.0
    total.eliminate_zeros()
    return total


def without_rounding(left: Array, right: Array, level: float) -> Array:
    """A product of matrices, with 0 wherever its terms cancel to `level` of their size."""
    product = left @ right
    return np.where(np.abs(product) > level * (abs(left) @ np.abs(right)), product, 0.0)


def sparse_solution(matrix: Array, target: Array) -> Array:
    """Some z with `matrix @ z = target`, on few columns, and with 0 in place of rounding errors."""
    lengths = np.linalg.norm(matrix, axis=1)
    scaled = matrix / lengths[:, None]
    columns = qr(scaled, mode="r", pivoting=True)[1][: len(matrix)]
    found = np.linalg.lstsq(scaled[:, columns], target / lengths, rcond=None)[0]
    solution = np.zeros(matrix.shape[1])
    solution[columns] = np.where(np.abs(found) > CANCELLED * np.abs(found).max(), found, 0.0)
    return solution


def independent(matrix: Array | sparse.csr_array) -> tuple[Indices, Array]:
    """The earliest columns that span the others, and X with `matrix = matrix[:, kept] @ X`.

    A column counts as dependent only if that equation holds to rounding in each of its entries.
    """
    matrix = sparse.csc_array(matrix)
    count = matrix.shape[1]
    gram = (matrix.T @ matrix).toarray()
    lengths = np.sqrt(gram.diagonal())
    lengths[lengths == 0] = 1.0
    gram /= np.outer(lengths, lengths)
    # With a small ridge the factorisation goes on past a dependent column, which gets a tiny pivot.
    pivots = np.diagonal(lapack.dpotrf(gram + RIDGE * np.eye(count))[0]) if count else lengths
    doubtful = pivots < DOUBTFUL
    expansion = np.eye(count)
    if doubtful.any() and not doubtful.all():
        base = matrix[:, ~doubtful]
        others = matrix[:, doubtful].toarray()
        normal = gram[np.ix_(~doubtful, ~doubtful)]
        own = lengths[~doubtful, None]
        fit = np.zeros((base.shape[1], others.shape[1]))
        for _ in range(REFINEMENTS):
            fit += np.linalg.solve(normal, base.T @ (others - base @ fit) / own) / own
        fit[np.abs(fit) * own < CANCELLED * lengths[doubtful]] = 0.0
        missed = np.abs(others - base @ fit) > FITTED * (np.abs(others) + abs(base) @ np.abs(fit))
        spanned = np.flatnonzero(doubtful)
        exact = ~missed.any(axis=0)
        expansion[np.ix_(~doubtful, spanned[exact])] = fit[:, exact]
        doubtful[spanned[~exact]] = False
    return np.flatnonzero(~doubtful), expansion[~doubtful]
