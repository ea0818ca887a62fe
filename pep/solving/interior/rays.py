"""Rays that show a program to be unbounded or contradictory, taken from diverging iterates.

A part of an iterate that grows more slowly than the objective is set to exactly 0. What remains is
a ray only if each row holds on it to rounding. A worst case that is finite, however large, fails
this at the first row that joins a part at 0 to one that is not, or that the ray tightens slightly.
"""

from __future__ import annotations

from collections.abc import Iterator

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
STRICT_GAIN = 1e4 * ROUNDING  # of its terms: a gain that suffices if no row is missed at all
LONG_MISS = 1e-6  # of the size that the gain calls for in a row: a miss that no long vector excuses

# These only shape the guesses at a ray, which are all tested afterwards. They are tuned.
KEEPS_UP = 0.8  # an entry of a ray grows by at least this power of the objective's growth
NO_AXIS = 1e-13  # a singular value of unit vectors that only rounding keeps from 0
VANISHED = 1e-12  # of its length: what rounding leaves of a node that is projected away
NEARLY_EQUAL = 1e-2  # of its terms: a row with less slack is taken to hold as an equation
MOST_ENTRIES = 1e6  # of the least-squares problem that levels the scalars
DEPENDENT = 1e-10  # of its largest singular value: one that is left out


def lagging(now: Array, before: Array, growth: float) -> Mask:
    """The entries that have fallen behind while the objective grew by the factor `growth`."""
    return np.abs(now) < np.abs(before) * growth**KEEPS_UP


def without(points: Array, still: Mask, relations: Relations) -> Iterator[Array]:
    """The nodes with those that are `still` at 0, in two ways that keep their definitions."""
    norms = np.linalg.norm(points, axis=1)
    still = still & (norms > 0)
    _, lengths, axes = np.linalg.svd(points[still] / norms[still, None], full_matrices=False)
    axes = axes[lengths > NO_AXIS]
    projected = points - points @ axes.T @ axes
    remains = np.linalg.norm(projected, axis=1) > VANISHED * norms
    yield projected * remains[:, None]
    moved = relations.restore(points * ~still[:, None], norms * ~still)
    if relations.hold(moved):
        yield moved


def levelled(program: Program, points: Array, scalars: Array) -> Array:
    """The scalars, moved so that the rows which nearly hold as equations do so exactly."""
    rows = program.table.rows.homogeneous
    gram = points @ points.T
    values = rows.evaluate(gram, scalars)
    terms = rows.magnitude(np.sqrt(gram.diagonal()), np.abs(scalars))
    near = np.flatnonzero((values > -NEARLY_EQUAL * terms) & (np.diff(rows.scalars.indptr) > 0))
    if not 0 < len(near) * len(scalars) < MOST_ENTRIES:
        return scalars
    matrix = rows.scalars[near].toarray() * scalars / terms[near, None]
    shares, *_ = np.linalg.lstsq(matrix, values[near] / terms[near], rcond=DEPENDENT)
    return scalars * (1 - shares)


def ray_near(program: Program, points: Array, scalars: Array) -> Ray | None:
    """This point if it is a ray, or else a ray that polishing finds next to it."""
    if not _improves(program, points, scalars, NEAR):
        return None
    if _is_ray(program, points, scalars):
        return Ray((Direction(points, scalars),))
    for flat in flattened(points):
        new_points, new_scalars = polished(program, flat, scalars)
        if _is_ray(program, new_points, new_scalars):
            return Ray((Direction(new_points, new_scalars),))
    return None


def _is_ray(program: Program, points: Array, scalars: Array) -> bool:
    if not _improves(program, points, scalars, MISS):
        return False
    return squares_vanish(program.table.rows, points, np.linalg.norm(points, axis=1), scalars)


def _improves(program: Program, points: Array, scalars: Array, miss: float) -> bool:
    """Whether this point raises the objective, and tightens no row beyond `miss` of its terms."""
    table = program.table
    rows = table.rows.homogeneous
    objective = table.objective.homogeneous
    gram = points @ points.T
    norms = np.sqrt(gram.diagonal())
    gain = objective.evaluate(gram, scalars)[0]
    own = objective.magnitude(norms, np.abs(scalars))[0]
    values = rows.evaluate(gram, scalars)
    terms = rows.magnitude(norms, np.abs(scalars))
    if not np.isfinite(terms).all():
        return False
    if not gain > CLEAR * own:
        strict = (values <= -ROUNDING * terms).all() and not terms[table.equality].any()
        return bool(strict and gain > STRICT_GAIN * own)
    # A miss counts against the size that the gain calls for too, so a long vector excuses nothing.
    allowed = np.minimum(miss * terms, LONG_MISS * program.sizes * gain / program.goal)
    return bool((np.where(table.equality, np.abs(values), values) <= allowed).all())


def contradicts(program: Program, multipliers: Array) -> bool:
    """Whether these multiples of the rows add up to: squares + a positive number ≤ 0."""
    rows = program.table.rows
    coordinates = program.coordinates
    weights = np.abs(multipliers)
    if not multipliers @ rows.constant > CLEAR * (weights @ np.abs(rows.constant)):
        return False
    if not (np.abs(multipliers @ rows.scalars) <= CANCELLED * (weights @ abs(rows.scalars))).all():
        return False
    pairs = (weights @ abs(rows.products)).reshape(rows.nodes, rows.nodes)
    terms = np.einsum("ak,ak->k", pairs @ np.abs(coordinates), np.abs(coordinates))
    form = rows.quadratic_form(multipliers, coordinates)
    squared = terms > 0
    if form[~squared].any():
        return False
    scaled = form[np.ix_(squared, squared)] / np.sqrt(np.outer(terms[squared], terms[squared]))
    return positive_definite(scaled + CANCELLED * np.eye(len(scaled)))
