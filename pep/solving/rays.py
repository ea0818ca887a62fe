"""What shows that a program has no finite value, or no feasible point."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pep.gram.space import Array

LAST_DIGITS = 2e-15  # of a number: a few roundings


@dataclass(frozen=True, eq=False)
class Direction:
    """A change of the scalars, and of the Gram matrix by VVᵀ + Σ (vwᵀ + wvᵀ).

    V is `vectors`, with a row for each basis vector. Each of the `crosses` is a pair (v, w), where
    v is the only column of V in an earlier direction of the same ray.
    """

    vectors: Array
    scalars: Array
    crosses: tuple[tuple[Array, Array], ...] = ()

    def factors(self) -> tuple[Array, Array]:
        """X and Y such that the Gram matrix changes by XYᵀ."""
        firsts = [v for v, _ in self.crosses]
        seconds = [w for _, w in self.crosses]
        return (
            np.column_stack([self.vectors, *firsts, *seconds]),
            np.column_stack([self.vectors, *seconds, *firsts]),
        )

    def evened(self) -> Direction:
        """With the scalars and the crosses `evened` together."""
        parts = [self.scalars, *(w for _, w in self.crosses)]
        values = evened(np.concatenate(parts))
        scalars, *partners = np.split(values, np.cumsum([len(part) for part in parts[:-1]]))
        crosses = tuple((v, w) for (v, _), w in zip(self.crosses, partners, strict=True))
        return Direction(self.vectors, scalars, crosses)

    def mapped(self, matrix: Array) -> Direction:
        """On other vectors, which have the rows of `matrix` as their coordinates."""
        crosses = tuple(((matrix @ v[:, None])[:, 0], matrix @ w) for v, w in self.crosses)
        return Direction(matrix @ self.vectors, self.scalars, crosses)


@dataclass(frozen=True, eq=False)
class Ray:
    """Directions, each of which is followed far further than the next. Often there is only one.

    So the first direction that changes a row decides it, and must loosen it. The first that changes
    the objective must raise it. To maximise ⟨g, x⟩ over ‖x‖ ≤ 1, say, raise ‖g‖², and then ⟨g, x⟩.

    No multipliers exist then. Suppose that λ ≥ 0 gave S = Σ λ_r A_r − C ⪰ 0. The first direction
    D has 0 ≤ ⟨S, D⟩ = Σ λ_r ⟨A_r, D⟩ − ⟨C, D⟩ ≤ 0. So the rows that it loosens have λ_r = 0, and
    Sv = 0 for its vectors, which is why later crosses do not count. The same follows for each
    direction in turn, until the one with ⟨C, D⟩ > 0 gives 0 < 0.

    It is `verified` once all this is known to hold exactly, and not just to rounding.
    """

    directions: tuple[Direction, ...]
    verified: bool = False


@dataclass(frozen=True, eq=False)
class Contradiction:
    """These multiples of the rows add up to: squares + a positive number ≤ 0."""

    multipliers: Array


def evened(values: Array) -> Array:
    """Numbers that differ only in their last digits become equal, as a row may need them to be."""
    order = np.argsort(np.abs(values), axis=None)
    sizes = np.abs(values.flat[order])
    starts = np.diff(sizes, prepend=-np.inf) > LAST_DIGITS * sizes
    least = np.empty(values.shape)
    least.flat[order] = sizes[starts][np.cumsum(starts) - 1]
    return np.sign(values) * least
