"""Whether multipliers prove a bound from the rows as they were written.

objective = bound + Σ λ_r·row_r − ⟨S, G⟩ − residual·u, where S = Σ λ_r A_r − C. So the bound holds
if λ_r ≥ 0 for each inequality, S is positive semidefinite, and the residual is 0.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pep.gram.problem import Table
from pep.gram.rows import Rows
from pep.gram.space import Array, Indices
from pep.solving.definite import positive_definite

FLAT = 1e-12  # of its terms: an eigenvalue of a sum of squares that counts as 0


@dataclass(frozen=True, eq=False)
class Unknowns:
    """The `coordinates` of the nodes in a basis of the usual lengths, and the scalars' `units`."""

    coordinates: Array
    units: Array


def on_face(table: Table, coordinates: Array, vanishing: Sequence[Indices]) -> Array | None:
    """The coordinates on the vectors that these rows leave, or None if one is no sum of squares.

    A row Σ‖v‖² ≤ 0 puts each v at 0, and may have no finite multiplier. After one group of such
    rows, the next may have become a sum of squares too.
    """
    for index in vanishing:
        rows = table.rows.take(index)
        if rows.constant.any() or rows.scalars.count_nonzero():
            return None
        form = np.zeros((coordinates.shape[1],) * 2)
        squares = np.zeros(len(form))
        for weights, equality in zip(np.eye(len(index)), table.equality[index], strict=True):
            own = rows.quadratic_form(weights, coordinates)
            terms = rows.absolute.quadratic_form(weights, np.abs(coordinates)).diagonal()
            if equality and own.trace() < 0:
                own = -own
            form += own / (terms.sum() or 1.0)
            squares += terms / (terms.sum() or 1.0)
        used = squares > 0
        if form[~used].any():
            return None
        lengths = np.sqrt(squares[used])
        values, axes = np.linalg.eigh(form[np.ix_(used, used)] / np.outer(lengths, lengths))
        if not values.min(initial=0.0) >= -FLAT:
            return None
        left = axes[:, values <= FLAT] / lengths[:, None]
        left /= np.linalg.norm(left, axis=0)
        coordinates = np.hstack([coordinates[:, ~used], coordinates[:, used] @ left])
    return coordinates


def proves(
    table: Table, unknowns: Unknowns, multipliers: Array, value: float, level: float, floor: float
) -> bool:
    """Whether the objective is at most `value`, if each sum may miss by `level` of its terms.

    A multiplier that should be 0 has nothing to cancel against. So the terms count as at least
    `floor`, in the units of the objective.
    """
    if not (multipliers[~table.equality] >= 0).all():
        return False
    constants = np.append(table.objective.constant, -multipliers * table.rows.constant)
    if not constants.sum() - level * np.abs(constants).sum() <= value:
        return False
    parts = ((table.rows, multipliers), (table.objective, -np.ones(1)))
    return _cancel(parts, unknowns, level, floor)


def contradicts(table: Table, unknowns: Unknowns, multipliers: Array, level: float) -> bool:
    """Whether the rows add up to: squares + a positive number ≤ 0.

    The squares are known only to `level` of their terms. That must stay below the number even at a
    point that is long enough for the rows which call for length, as ‖x‖² ≥ 1e20 does.
    """
    if not (multipliers[~table.equality] >= 0).all():
        return False
    constants = multipliers * table.rows.constant
    if not constants.sum() > level * np.abs(constants).sum():
        return False
    norms = np.linalg.norm(unknowns.coordinates, axis=1)
    terms = np.abs(multipliers) * table.rows.homogeneous.magnitude(norms, unknowns.units)
    calling = (constants > 0) & (terms > 0)
    if calling.any():
        growth = constants[calling].sum() / terms[calling].sum()
        if not level * growth * terms.sum() < constants.sum():
            return False
    return _cancel([(table.rows, multipliers)], unknowns, level, 0.0)


def _cancel(
    parts: Sequence[tuple[Rows, Array]], unknowns: Unknowns, level: float, floor: float
) -> bool:
    """Whether the weighted rows leave no scalar, and a positive semidefinite matrix S.

    If each entry of S is off by at most level·T_kj, then adding level·Σ_j T_kj to each diagonal
    entry makes up for it, since a diagonally dominant matrix is positive semidefinite.
    """
    coordinates = unknowns.coordinates
    residual = np.zeros(len(unknowns.units))
    scalar_terms = floor / unknowns.units
    slack = np.zeros((coordinates.shape[1],) * 2)
    terms = np.full(len(slack), floor)
    for rows, weights in parts:
        residual += weights @ rows.scalars
        scalar_terms += np.abs(weights) @ rows.absolute.scalars
        slack += rows.quadratic_form(weights, coordinates)
        terms += rows.absolute.quadratic_form(np.abs(weights), np.abs(coordinates)).sum(axis=1)
    if not (np.abs(residual) <= level * scalar_terms).all():
        return False
    lengths = np.sqrt(np.where(terms == 0, 1.0, terms))
    return positive_definite(slack / np.outer(lengths, lengths) + level * np.eye(len(slack)))
