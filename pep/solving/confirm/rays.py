"""Whether a `Ray` holds on the rows as they were written: exactly, to rounding, or not at all."""

from __future__ import annotations

from enum import Enum, auto

import numpy as np

from pep.gram.problem import Table
from pep.gram.rows import Rows
from pep.gram.space import Array, Indices, Mask
from pep.solving.integers import Exact, product
from pep.solving.rays import Direction, Ray
from pep.solving.squares import squares_vanish

# Of the terms of a row. A finite worst case is taken for unbounded only if a few dozen roundings
# of its coefficients could make it so.
ROUNDING = 1e-14
# Of the terms of a row: a change that no rounding explains, however many terms a node has.
STRICT = 1e-12
MOST_PRODUCTS = 3_000_000  # of Python's integers for one direction, which take about a second


class Holds(Enum):
    NOT = auto()
    TO_ROUNDING = auto()
    EXACTLY = auto()


def term_sizes(table: Table, coordinates: Array, ray: Ray) -> Array:
    """How large the terms of each row, and last of the objective, are along each direction."""
    rows = _signed(table).absolute
    sizes = []
    for direction in ray.directions:
        left, right = (np.abs(coordinates) @ np.abs(side) for side in direction.factors())
        sizes.append(rows.evaluate(left @ right.T, np.abs(direction.scalars)))
    return np.array(sizes)


def holds(table: Table, coordinates: Array, ray: Ray, terms: Array) -> Holds:
    """`terms` are at least the `term_sizes`."""
    rows = _signed(table)
    equality = np.append(table.equality, False)
    undecided = np.ones(len(rows), bool)
    exact = True
    outgrown: set[bytes] = set()
    for direction, sizes in zip(ray.directions, terms, strict=True):
        if not all(v.tobytes() in outgrown for v, _ in direction.crosses):
            return Holds.NOT
        outgrown.add(direction.vectors.tobytes())
        values = _changes(rows, equality, coordinates, direction)
        if not (np.isfinite(sizes) & (values <= ROUNDING * sizes))[undecided].all():
            return Holds.NOT
        undecided &= values >= -STRICT * sizes
        close = np.flatnonzero(undecided & (sizes > 0))
        if exact and len(close):
            signs = _signs(rows.take(close), coordinates, direction)
            exact = signs is not None and not ((signs > 0) | (equality[close] & (signs < 0))).any()
        if not (exact or _squares_vanish(rows.take(close), coordinates, direction)):
            return Holds.NOT
        if not undecided[-1]:
            return Holds.EXACTLY if exact else Holds.TO_ROUNDING
    return Holds.NOT


def loosened(table: Table, coordinates: Array, ray: Ray) -> Mask | None:
    """The rows that these directions loosen, or None if they tighten one or lower the objective."""
    rows = _signed(table)
    equality = np.append(table.equality, False)
    found = np.zeros(len(rows), bool)
    for direction, sizes in zip(ray.directions, term_sizes(table, coordinates, ray), strict=True):
        values = _changes(rows, equality, coordinates, direction)
        if not (found | (values <= STRICT * sizes)).all():
            return None
        found |= values < -STRICT * sizes
    return found[:-1]


def _changes(rows: Rows, equality: Mask, coordinates: Array, direction: Direction) -> Array:
    """By how much the direction tightens each row. Any change tightens an equality."""
    left, right = direction.factors()
    values = rows.evaluate((coordinates @ left) @ (coordinates @ right).T, direction.scalars)
    return np.where(equality, np.abs(values), values)


def _signed(table: Table) -> Rows:
    """The rows and the negated objective, without constants. A ray must raise none of them."""
    return table.rows.stacked(table.objective.times(-1.0)).homogeneous


def _squares_vanish(rows: Rows, coordinates: Array, direction: Direction) -> bool:
    """With crosses the Gram matrix changes by no squares, and there is nothing to test."""
    if direction.crosses:
        return True
    sizes = np.abs(coordinates) @ np.linalg.norm(direction.vectors, axis=1)
    return squares_vanish(rows, coordinates @ direction.vectors, sizes, direction.scalars)


def _signs(rows: Rows, coordinates: Array, direction: Direction) -> Array | None:
    """The sign of each row in exact arithmetic, or None if that would take too long."""
    left, right = direction.factors()
    pairs, first, second = rows.pairs()
    moved: Indices = np.flatnonzero(left.any(axis=1))
    count = pairs.nnz + left.shape[1] * (len(first) + 2 * len(coordinates) * len(moved))
    if count > MOST_PRODUCTS:
        return None
    total = product(rows.scalars, Exact.of(direction.scalars))
    if len(moved) and len(first):
        nodes = Exact.of(coordinates[:, moved])
        terms = (nodes @ Exact.of(left[moved]))[first] * (nodes @ Exact.of(right[moved]))[second]
        total += product(pairs, terms.row_sums())
    return total.signs()
