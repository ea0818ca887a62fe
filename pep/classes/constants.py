"""The constants of a weighted sum of functions or operators, as a method's steps may read them."""

from __future__ import annotations

import math
from collections.abc import Sequence

from pep.classes.base import ProblemClass


def constants_of(parts: Sequence[tuple[ProblemClass, float]]) -> dict[str, float]:
    """L and B of the summands that have them, and the least curvature mu of the whole sum.

    One function whose class has no mu has the mu 0. A sum with no least curvature has none.
    """
    constants = {}
    for name in ("L", "B"):
        sizes = [(getattr(member, name, None), weight) for member, weight in parts]
        if known := [abs(weight) * size for size, weight in sizes if size is not None]:
            constants[name] = sum(known)
    least = sum(_least_curvature(member, weight) for member, weight in parts)
    if len(parts) == 1 and parts[0][1] > 0 and not hasattr(parts[0][0], "mu"):
        least = 0.0
    return constants | {"mu": least} if math.isfinite(least) else constants


def _least_curvature(member: ProblemClass, weight: float) -> float:
    """A negative weight turns the largest curvature into the least."""
    low, high = member.curvatures() or (0.0, math.inf)
    if weight < 0:
        return weight * high
    mu = getattr(member, "mu", None)
    return weight * (min(low, 0.0) if mu is None else mu)
