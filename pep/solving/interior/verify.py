"""What an iterate proves. Nothing here relies on how the iterate was found."""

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
SAFETY = 4.0  # where there is no interior, a residual ε can be worth as much as ε^(1/SAFETY)


def spread(table: Table, index: Indices, values: Array) -> Array:
    """Values for the rows `index`, as an array over all rows."""
    whole = np.zeros(len(table.rows))
    whole[index] = values
    return whole


def _primal(point: Iterate, value: float, verified: bool) -> Primal:
    points = point.K * np.sqrt(point.v)
    return Primal(float(value), verified, points.astype(float), point.u.astype(float))


def feasible_point(table: Table, index: Indices, point: Iterate, at: Residuals) -> Primal | None:
    """The iterate, if every inequality holds by more than its rounding error."""
    fixed = index[: np.count_nonzero(table.equality[index])]
    excess = at.values + ROUNDING * at.terms
    excess[fixed] = np.abs(at.values[fixed]) - EQUAL * at.terms[fixed]
    if not (np.isfinite(at.terms).all() and (excess <= 0).all()):
        return None
    missed = np.abs(point.lam[: len(fixed)]) @ np.abs(at.values[fixed])
    value = at.objective + table.objective.constant[0] - at.noise - SAFETY * missed
    return _primal(point, value, True)


def feasible_multipliers(program: Program, multipliers: Array, K: Array, u: Array) -> Dual | None:
    """The bound, if the scalars cancel and S is positive definite by more than its rounding error.

    The test is in the basis K, where the eigenvalues of S are alike. `u` weighs what rounding
    leaves of the scalars.
    """
    table, rows, objective = program.table, program.table.rows, program.table.objective
    constants = np.append(objective.constant, -multipliers * rows.constant)
    gain = objective.scalars.toarray()[0]
    left = np.abs(multipliers @ rows.scalars - gain)
    least = np.abs(constants).sum() / np.maximum(program.units, np.abs(u))
    if not (left <= EQUAL * (np.abs(multipliers) @ abs(rows.scalars) + least)).all():
        return None
    slack = table.slack_matrix(multipliers, K)
    diagonal = slack.diagonal()
    if not (diagonal > 0).all() or not (multipliers[~table.equality] >= 0).all():
        return None
    norms, none = np.linalg.norm(K / np.sqrt(diagonal), axis=1), np.zeros(len(u))
    terms = [part.homogeneous.magnitude(norms, none) for part in (rows, objective)]
    margin = ROUNDING * (np.linalg.norm(multipliers * terms[0]) + terms[1][0])
    scaled = slack / np.sqrt(np.outer(diagonal, diagonal)) - margin * np.eye(len(slack))
    if not positive_definite(scaled):
        return None
    value = constants.sum() + ROUNDING * np.abs(constants).sum() + left @ np.abs(u)
    return Dual(float(value), True, multipliers) if np.isfinite(value) else None


def widened(table: Table, at: Residuals) -> tuple[float, float]:
    """The objective and the bound, each widened by what its residuals are worth."""
    low = at.objective - SAFETY * at.primal_price - at.noise
    high = at.bound + SAFETY * at.dual_price + at.noise
    return low + table.objective.constant[0], high + table.objective.constant[0]


def estimates(
    table: Table, index: Indices, point: Iterate, at: Residuals, tol: float
) -> list[Primal | Dual]:
    """Both widened ends, or neither if a long vector hides a violation."""
    multipliers = spread(table, index, point.lam)
    excess = np.where(table.equality, np.abs(at.values), at.values)
    hidden = hidden_violation(table, multipliers, at.norms.astype(float), point.u, excess)
    if not (np.isfinite(excess).all() and (hidden <= tol).all()):
        return []
    (low, high), crossed = widened(table, at), max(at.objective - at.bound, 0.0)
    primal = _primal(point, low - crossed, False)
    return [primal, Dual(float(high + crossed), False, multipliers)]
