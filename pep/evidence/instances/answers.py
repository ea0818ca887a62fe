"""Whether the oracle of an instance answered as one of its class would.

The data of an instance meet B, R and optimality only to a tolerance. A division by a short slope,
or a projection onto a thin wedge, could turn that into any gap at all. So each answer that the
method received is tested too, relative to its own length.
"""

from __future__ import annotations

import numpy as np

from pep.gram.space import Array

EPSILON = 4e-16
ANSWER = 1e-8  # by how much of R rounding may move a step


def projections_hold(pairs: list[tuple[Array, Array]], members: list[Array], R: float) -> bool:
    """Whether ⟨x − Πx, z − Πx⟩ ≤ 0 for each z that is a projection or one of the `members`."""
    inside = np.array([*members, *(landed for _, landed in pairs)])
    for x, landed in pairs:
        others = inside - landed
        normal = x - landed
        reach = np.maximum(np.linalg.norm(others, axis=1), R)
        room = ANSWER * np.linalg.norm(normal) + 1e3 * EPSILON * (np.linalg.norm(x) + R)
        if not (others @ normal <= room * reach).all():
            return False
    return True


def division_holds(
    slopes: Array, intercepts: Array, x: Array, solution: Array, B: float, R: float
) -> bool:
    """Whether f(x) − f* has the right sign, and is known, to `ANSWER` of ‖g‖R.

    Outside X the gap may be negative, but not by so little that a tolerance could be the cause.
    """
    (value, error, piece), (least, its_error, _) = (
        _largest(slopes, intercepts, point) for point in (x, solution)
    )
    largest = np.abs(slopes[piece]).max()
    room = ANSWER * R * largest * np.linalg.norm(slopes[piece] / (largest or 1.0))
    clearly_outside = value - least < -1e-6 * B * max(R, float(np.linalg.norm(x - solution)))
    return not largest or (
        error + its_error <= room and (value - least >= -room or clearly_outside)
    )


def _largest(slopes: Array, intercepts: Array, x: Array) -> tuple[float, float, int]:
    """f(x), its rounding error, and the piece that attains it."""
    values = slopes @ x + intercepts
    errors = EPSILON * (np.abs(slopes) @ np.abs(x) + np.abs(intercepts))
    top = int(np.argmax(values))
    return values[top], errors[values + errors >= values[top] - errors[top]].max(), top
