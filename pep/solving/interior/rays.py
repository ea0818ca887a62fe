"""Rays that show a program to be unbounded or contradictory, taken from diverging iterates.

A part of an iterate that grows more slowly than the objective is set to exactly 0. What remains is
a ray only if each row holds on it to rounding. A worst case that is finite, however large, fails
this at the first row that joins a part at 0 to one that is not, or that the ray tightens slightly.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain

import numpy as np

from pep.gram.space import Array, Mask
from pep.solving.definite import positive_definite
from pep.solving.interior.iterate import ROUNDING
from pep.solving.interior.polish import flattened, polished
from pep.solving.program import Program
from pep.solving.rays import Direction, Ray
from pep.solving.relations import Relations
from pep.solving.squares import squares_vanish

NEAR = 1e-9  # of the terms of a row: a miss from which polishing is tried
MISS = 5e-15  # of the terms of a row: what a few roundings leave of one that holds as an equation
CANCELLED = 1e-13  # of its terms: the same for a sum over all rows
CLEAR = 1e-5  # of its terms: a gain that dwarfs any miss


def lagging(now: Array, before: Array, growth: float) -> Mask:
    """The entries that have fallen behind while the objective grew by the factor `growth`."""
    return np.abs(now) < np.abs(before) * growth**0.8


def without(points: Array, still: Mask, relations: Relations) -> Iterator[Array]:
    """The nodes with those that are `still` at 0, in two ways that keep their definitions."""
    norms = np.linalg.norm(points, axis=1)
    still = still & (norms > 0)
    _, lengths, axes = np.linalg.svd(points[still] / norms[still, None], full_matrices=False)
    axes = axes[lengths > 1e-13]
    projected = points - points @ axes.T @ axes
    yield projected * (np.linalg.norm(projected, axis=1) > 1e-12 * norms)[:, None]
    moved = relations.restore(points * ~still[:, None], norms * ~still)
    if relations.hold(moved):
        yield moved


def levelled(program: Program, points: Array, scalars: Array) -> Array:
    """The scalars, moved so that the rows which nearly hold as equations do so exactly."""
    rows, gram = program.table.rows.homogeneous, points @ points.T
    values = rows.evaluate(gram, scalars)
    terms = rows.magnitude(np.sqrt(gram.diagonal()), np.abs(scalars))
    near = np.flatnonzero((values > -1e-2 * terms) & (np.diff(rows.scalars.indptr) > 0))
    if not 0 < len(near) * len(scalars) < 1e6:
        return scalars
    matrix = rows.scalars[near].toarray() * scalars / terms[near, None]
    return scalars * (1 - np.linalg.lstsq(matrix, values[near] / terms[near], rcond=1e-10)[0])


def ray_near(program: Program, points: Array, scalars: Array) -> Ray | None:
    """This point if it is a ray, or else a ray that polishing finds next to it."""
    if not _improves(program, points, scalars, NEAR):
        return None
    candidates = chain(
        [(points, scalars)], (polished(program, flat, scalars) for flat in flattened(points))
    )
    for candidate in candidates:
        if _is_ray(program, *candidate):
            return Ray((Direction(*candidate),))
    return None


def _is_ray(program: Program, points: Array, scalars: Array) -> bool:
    norms = np.linalg.norm(points, axis=1)
    rows = program.table.rows
    return _improves(program, points, scalars, MISS) and squares_vanish(
        rows, points, norms, scalars
    )


def _improves(program: Program, points: Array, scalars: Array, miss: float) -> bool:
    """Whether this point raises the objective, and tightens no row beyond `miss` of its terms."""
    table, gram = program.table, points @ points.T
    rows, objective = table.rows.homogeneous, table.objective.homogeneous
    sizes = np.sqrt(gram.diagonal()), np.abs(scalars)
    gain, values = objective.evaluate(gram, scalars)[0], rows.evaluate(gram, scalars)
    own, terms = objective.magnitude(*sizes)[0], rows.magnitude(*sizes)
    if not np.isfinite(terms).all():
        return False
    if not gain > CLEAR * own:
        strict = (values <= -ROUNDING * terms).all() and not terms[table.equality].any()
        return bool(strict and gain > 1e4 * ROUNDING * own)
    # A miss counts against the size that the gain calls for too, so a long vector excuses nothing.
    allowed = np.minimum(miss * terms, 1e-6 * program.sizes * gain / program.goal)
    return bool((np.where(table.equality, np.abs(values), values) <= allowed).all())


def contradicts(program: Program, multipliers: Array) -> bool:
    """Whether these multiples of the rows add up to: squares + a positive number ≤ 0."""
    rows, coordinates = program.table.rows, program.coordinates
    weights = np.abs(multipliers)
    if not multipliers @ rows.constant > CLEAR * (weights @ np.abs(rows.constant)):
        return False
    if not (np.abs(multipliers @ rows.scalars) <= CANCELLED * (weights @ abs(rows.scalars))).all():
        return False
    pairs = (weights @ abs(rows.products)).reshape(rows.nodes, rows.nodes)
    terms = np.einsum("ak,ak->k", pairs @ np.abs(coordinates), np.abs(coordinates))
    form, squared = rows.quadratic_form(multipliers, coordinates), terms > 0
    if form[~squared].any():
        return False
    scaled = form[np.ix_(squared, squared)] / np.sqrt(np.outer(terms[squared], terms[squared]))
    return positive_definite(scaled + CANCELLED * np.eye(len(scaled)))
