"""Simple real functions, operators and sets in the plane, each with its solution at the origin."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pep.errors import InputError
from pep.gram.space import Array


def axes_at(angle: float) -> Array:
    """The two axes as rows, turned by this angle."""
    cosine = math.cos(angle)
    sine = math.sin(angle)
    return np.array([[cosine, sine], [-sine, cosine]])


class Bend(NamedTuple):
    """From `position` on the slope rises as fast as it may, until it has risen by `gain`."""

    position: float
    gain: float


class Piece(NamedTuple):
    """A parabola from `start` on, with its value and its slope there."""

    start: float
    value: float
    slope: float
    curvature: float

    def continued(self, point: float, curvature: float) -> Piece:
        """The piece that joins this one smoothly at the point."""
        length = point - self.start
        slope = self.slope + self.curvature * length
        return Piece(point, self.value + (self.slope + slope) / 2 * length, slope, curvature)


@dataclass(frozen=True)
class HalfAxis:
    """A convex piecewise quadratic function of t ≥ 0, whose value and slope at 0 are 0."""

    pieces: list[Piece]

    @staticmethod
    def bent(bends: Sequence[Bend], flat: float, steep: float, bound: float) -> HalfAxis:
        """The curvature is `steep` in the bends and `flat` elsewhere, up to the slope `bound`."""
        pieces = [Piece(0.0, 0.0, 0.0, flat)]
        for bend in bends:
            start = max(bend.position, pieces[-1].start)
            pieces.append(pieces[-1].continued(start, steep))
            if math.isinf(bend.gain):
                break
            pieces.append(pieces[-1].continued(start + bend.gain / steep, flat))
        pieces = [piece for piece in pieces if piece.slope <= bound]
        last = pieces[-1]
        if last.curvature and math.isfinite(bound):
            end = last.start + (bound - last.slope) / last.curvature
            pieces.append(last.continued(end, 0.0)._replace(slope=bound))
        return HalfAxis(pieces)

    def at(self, point: float) -> Piece:
        index = bisect_right(self.pieces, point, key=lambda piece: piece.start)
        return self.pieces[index - 1].continued(point, 0.0)

    def prox(self, point: float, step: float) -> float:
        """It solves t + step·slope(t) = point, whose left side is linear on each piece."""

        def image(piece: Piece) -> float:
            return piece.start + step * piece.slope

        piece = self.pieces[bisect_right(self.pieces, point, key=image) - 1]
        return piece.start + (point - image(piece)) / (1 + step * piece.curvature)


@dataclass(frozen=True, eq=False)
class Separable:
    """A sum over the `axes`. Each has a function for its positive half and one for its negative."""

    axes: Array
    halves: Sequence[tuple[HalfAxis, HalfAxis]]

    def _split(self, x: Array) -> list[tuple[HalfAxis, float, float]]:
        """For each axis the half that x lies in, the sign of that half, and how far out x is."""
        parts = []
        for (positive, negative), t in zip(self.halves, (self.axes @ x).tolist(), strict=True):
            parts.append((positive, 1.0, t) if t >= 0 else (negative, -1.0, -t))
        return parts

    def value(self, x: Array) -> float:
        return sum(half.at(t).value for half, _, t in self._split(x))

    def gradient(self, x: Array) -> Array:
        return np.array([sign * half.at(t).slope for half, sign, t in self._split(x)]) @ self.axes

    def prox(self, y: Array, step: float) -> Array:
        return np.array([sign * half.prox(t, step) for half, sign, t in self._split(y)]) @ self.axes


@dataclass(frozen=True, eq=False)
class Rotation:
    """The operator that multiplies by a complex number: it turns and stretches. It has no value."""

    factor: complex

    def value(self, x: Array) -> float:
        return 0.0

    def gradient(self, x: Array) -> Array:
        image = self.factor * complex(*x)
        return np.array([image.real, image.imag])

    def prox(self, y: Array, step: float) -> Array:
        return Rotation(1 / (1 + step * self.factor)).gradient(y)


@dataclass(frozen=True, eq=False)
class Box:
    """The points with coordinates from `low` to `high` along the `axes`.

    With infinite ends it is a line, a half-plane or the whole space.
    """

    axes: Array
    low: Array
    high: Array

    @staticmethod
    def whole(dimension: int) -> Box:
        return Box(np.eye(dimension), np.full(dimension, -np.inf), np.full(dimension, np.inf))

    @staticmethod
    def line(angle: float) -> Box:
        """Through the origin, at this angle to the first axis."""
        return Box(axes_at(angle), np.array([-np.inf, 0.0]), np.array([np.inf, 0.0]))

    @staticmethod
    def half_plane(angle: float) -> Box:
        """What lies to the left of that line."""
        return Box(axes_at(angle), np.array([-np.inf, 0.0]), np.array([np.inf, np.inf]))

    def value(self, x: Array) -> float:
        return 0.0

    def gradient(self, x: Array) -> Array:
        return np.zeros_like(x)

    def prox(self, y: Array, step: float = 1.0) -> Array:
        coordinates = self.axes @ y
        return y + (np.clip(coordinates, self.low, self.high) - coordinates) @ self.axes

    def linear_minimizer(self, direction: Array) -> Array:
        """Along an axis on which there is no minimum, it takes 0."""
        corner = np.where(self.axes @ direction > 0, self.low, self.high)
        return np.where(np.isfinite(corner), corner, 0.0) @ self.axes


@dataclass(frozen=True, eq=False)
class FarthestDistance:
    """The distance to the farthest of some sets."""

    sets: Sequence[Box]

    def _residual(self, x: Array) -> Array:
        return max((x - box.prox(x) for box in self.sets), key=lambda residual: residual @ residual)

    def value(self, x: Array) -> float:
        return float(np.linalg.norm(self._residual(x)))

    def gradient(self, x: Array) -> Array:
        return self._residual(x) / (self.value(x) or 1.0)

    def prox(self, y: Array, step: float) -> Array:
        raise InputError("the distance to the farthest set has no prox")
