"""Turn a direction that is nearly a ray into one that holds to rounding, if there is one nearby.

Diverging iterates approach a ray only slowly, and rounding stops them short of it. To a tolerance,
though, the ray of an unbounded program cannot be told from a worst case that is merely large.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.linalg import null_space

from pep.gram.rows import Rows, owners
from pep.gram.space import Array
from pep.solving.program import Program
from pep.solving.squares import squared_vectors

STEPS = 25  # where a row only touches 0, each step divides its violation by no more than 4
MOST_ENTRIES = 4_000_000  # of the Jacobian, whose least-squares solve then takes about a second
DEPENDENT = 1e-14  # of the largest singular value: one that only rounding keeps from 0
FADED = 1e-4  # of the leading axis: below it, the gaps between axes mean nothing
ACTIVE = 1e-15  # of its terms: a row that holds by less than this may not hold at all


def flattened(points: Array) -> Iterator[Array]:
    """The nodes on their leading axis, on those above the widest gap in length, and on all axes.

    A ray often has few dimensions. The others then hold only the error, and fade slowly.
    """
    norms = np.linalg.norm(points, axis=1)
    moving = norms > 0
    if not moving.any():
        yield points
        return
    _, lengths, axes = np.linalg.svd(points[moving] / norms[moving, None], full_matrices=False)
    lengths = np.maximum(lengths, FADED * lengths[0])
    widest = 1 + int(np.argmax(lengths / np.append(lengths[1:], lengths[-1])))
    for count in sorted({1, widest, len(lengths)}):
        yield points @ axes[:count].T


def polished(program: Program, points: Array, scalars: Array) -> tuple[Array, Array]:
    """Gauss–Newton steps on the rows that are violated. What is at 0 stays there.

    Each node and scalar moves as little as it can, relative to its own size.
    """
    rows = program.table.rows.homogeneous
    norms = np.linalg.norm(points, axis=1)
    terms = rows.magnitude(norms, np.abs(scalars))
    moves = _moves(program, norms, scalars)
    scaled = points / np.where(norms > 0, norms, 1.0)[:, None]
    factor = moves.T @ scaled
    nodes = norms[:, None] * moves
    active = program.table.equality & (terms > 0)
    terms[terms == 0] = 1.0
    misses: list[float] = []
    for _ in range(STEPS):
        points = nodes @ factor
        values = rows.evaluate(points @ points.T, scalars) / terms
        active |= values > ACTIVE
        misses.append(np.abs(values[active]).max(initial=0.0))
        stalled = len(misses) > 4 and not misses[-1] < misses[-5] / 2
        index = np.flatnonzero(active)
        if stalled or not misses[-1] > ACTIVE or len(index) * points.size > MOST_ENTRIES:
            break
        part = rows.take(index)
        slopes = (nodes.T @ _gradients(part, points)).reshape(len(index), -1)
        jacobian = np.hstack([slopes, part.scalars.toarray() * scalars]) / terms[index, None]
        step = np.linalg.lstsq(jacobian, -values[index], rcond=1e-10)[0]
        factor = factor + step[: factor.size].reshape(factor.shape)
        scalars = scalars * (1 + step[factor.size :])
    return nodes @ factor, scalars


def _moves(program: Program, norms: Array, scalars: Array) -> Array:
    """An orthonormal basis of the ways in which the nodes can move, each in units of its norm.

    They keep their definitions, and the vectors of a row that is a sum of squares stay at 0.
    """
    vanishing = squared_vectors(program.table.rows, norms, scalars)
    equations = np.vstack([program.relations.toarray(), vanishing]) * norms
    lengths = np.linalg.norm(equations, axis=1)
    equations = equations[lengths > 0] / lengths[lengths > 0, None]
    moving = np.eye(len(norms))[:, norms > 0]
    if not len(equations):
        return moving
    return moving @ null_space(equations @ moving, rcond=DEPENDENT)


def _gradients(rows: Rows, points: Array) -> Array:
    """Entry [r, a] is the gradient of row r in node a: ⟨a, b⟩ has the gradient b there."""
    left, right = np.divmod(rows.products.indices, rows.nodes)
    start = owners(rows.products) * rows.nodes
    where = (np.append(start + left, start + right), np.append(right, left))
    shape = (len(rows) * rows.nodes, rows.nodes)
    both = sparse.csr_array((np.tile(rows.products.data, 2), where), shape=shape)
    return np.reshape(both @ points, (len(rows), *points.shape))
