"""What an iterate proves. Nothing here relies on how the iterate was found.

A point that satisfies every row shows that the worst case is at least its objective. Multipliers
with λ ≥ 0, Σ λ_r B_r = c and S = Σ λ_r A_r − C ⪰ 0 show that it is at most b·λ, since any feasible
point has ⟨C, G⟩ + c·u = Σ λ_r (⟨A_r, G⟩ + B_r·u) − ⟨S, G⟩ ≤ b·λ. Each test leaves room for its own
rounding, and each end is moved outwards by what rounding may be worth.
"""

from __future__ import annotations

import numpy as np

from pep.gram.problem import Table
from pep.gram.space import Array, Indices
from pep.solving.definite import positive_definite
from pep.solving.ends import Dual, Primal
from pep.solving.inflation import hidden_violation
from pep.solving.interior.iterate import ROUNDING, Iterate, Residuals
from pep.solving.program import Program

EQUAL = 1e-12  # an equality holds if it misses by this much of its terms
# Times the first-order worth of a residual. Where there is no interior, a residual ε can be worth
# as much as ε^(1/k), which is k times its slope times ε. This allows for k up to 4.
SAFETY = 4.0


def spread(table: Table, index: Indices, values: Array) -> Array:
    """Values for the rows `index`, as an array over all rows."""
    whole = np.zeros(len(table.rows))
    whole[index] = values
    return whole


def _primal(point: Iterate, value: float, verified: bool) -> Primal:
    return Primal(float(value), verified, point.nodes().astype(float), point.u.astype(float))


def feasible_point(at: Residuals) -> Primal | None:
    """The iterate, if every inequality holds by more than its rounding error."""
    equalities = at.rows.index[: at.rows.equalities]
    misses = np.abs(at.values[equalities])
    excess = at.values + ROUNDING * at.terms
    excess[equalities] = misses - EQUAL * at.terms[equalities]
    if not (np.isfinite(at.terms).all() and (excess <= 0).all()):
        return None
    price_of_misses = np.abs(at.point.lam[: len(equalities)]) @ misses
    value = at.objective + at.constant - at.noise - SAFETY * price_of_misses
    return _primal(at.point, value, verified=True)


def feasible_multipliers(program: Program, multipliers: Array, K: Array, u: Array) -> Dual | None:
    """The bound, if the scalars cancel and S is positive definite by more than its rounding error.

    The test is in the basis K, where the eigenvalues of S are alike. `u` weighs what rounding
    leaves of the scalars.
    """
    table = program.table
    rows = table.rows
    # The bound is the sum of these: the objective's constant, and each λ_r b_r.
    constants = np.append(table.objective.constant, -multipliers * rows.constant)
    size = np.abs(constants).sum()

    c = table.objective.scalars.toarray()[0]
    uncancelled = np.abs(multipliers @ rows.scalars - c)
    # A residual e of a scalar is worth e·u in the bound, so size/u counts among its terms.
    terms = np.abs(multipliers) @ abs(rows.scalars) + size / np.maximum(program.units, np.abs(u))
    if not (uncancelled <= EQUAL * terms).all():
        return None
    if not (multipliers[~table.equality] >= 0).all():
        return None
    if not _has_definite_slack(table, multipliers, K):
        return None
    value = constants.sum() + ROUNDING * size + uncancelled @ np.abs(u)
    if not np.isfinite(value):
        return None
    return Dual(float(value), True, multipliers)


def _has_definite_slack(table: Table, multipliers: Array, K: Array) -> bool:
    """Whether S, scaled to a diagonal of ones, is positive definite by more than its rounding."""
    S = table.slack_matrix(multipliers, K)
    diagonal = S.diagonal()
    if not (diagonal > 0).all():
        return False
    # The terms that were summed into S, with the nodes' lengths in the scaled basis.
    norms = np.linalg.norm(K / np.sqrt(diagonal), axis=1)
    no_scalars = np.zeros(table.rows.scalars.shape[1])
    of_rows = table.rows.homogeneous.magnitude(norms, no_scalars)
    of_objective = table.objective.homogeneous.magnitude(norms, no_scalars)[0]
    margin = ROUNDING * (np.linalg.norm(multipliers * of_rows) + of_objective)
    scaled = S / np.sqrt(np.outer(diagonal, diagonal))
    return positive_definite(scaled - margin * np.eye(len(S)))


def widened(at: Residuals) -> tuple[float, float]:
    """The objective and the bound, each widened by what its residuals are worth."""
    low = at.objective - SAFETY * at.primal_price - at.noise
    high = at.bound + SAFETY * at.dual_price + at.noise
    return low + at.constant, high + at.constant


def estimates(table: Table, at: Residuals, tol: float) -> list[Primal | Dual]:
    """Both widened ends, or neither if a long vector hides a violation."""
    point = at.point
    multipliers = spread(table, at.rows.index, point.lam)
    excess = np.where(table.equality, np.abs(at.values), at.values)
    hidden = hidden_violation(table, multipliers, at.norms.astype(float), point.u, excess)
    if not (np.isfinite(excess).all() and (hidden <= tol).all()):
        return []
    low, high = widened(at)
    # An objective above the bound shows that one of them is wrong by as much, and not which.
    crossed = max(at.objective - at.bound, 0.0)
    return [
        _primal(point, low - crossed, verified=False),
        Dual(float(high + crossed), False, multipliers),
    ]
