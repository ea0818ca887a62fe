"""Closed convex sets with their projections, for real runs. Calling a set projects onto it."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pep.errors import InputError
from pep.numbers import finite

__all__ = ["AffineSubspace", "Ball", "Box", "HalfSpace", "Hyperplane", "Polyhedron", "Simplex"]
_Array = NDArray[np.float64]


def _array(name: str, value: Any, *dimensions: int, infinite: bool = False) -> _Array:
    try:
        array = np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} is not an array of numbers: check its rows") from None
    if dimensions and array.ndim not in dimensions:
        raise InputError(f"{name} has shape {array.shape}: give {dimensions[0]} dimension(s)")
    if np.isnan(array).any() or (np.isinf(array).any() and not infinite):
        raise InputError(f"{name} holds NaN or infinity: give finite numbers")
    return array


def _point(x: ArrayLike, *shapes: tuple[int, ...]) -> _Array:
    point = np.array(x, dtype=float)
    for shape in shapes:
        if shape and point.shape != shape:
            raise InputError(f"the point has shape {point.shape} and the set {shape}: match them")
    return point


class Box:
    """lower ≤ x ≤ upper; a bound may be one number for all coordinates, or infinite."""

    def __init__(self, lower: ArrayLike, upper: ArrayLike) -> None:
        self.lower = _array("lower", lower, infinite=True)
        self.upper = _array("upper", upper, infinite=True)
        if self.lower.ndim and self.upper.ndim and self.lower.shape != self.upper.shape:
            raise InputError("the bounds of the box differ in shape: match them")
        if (self.lower > self.upper).any():
            raise InputError("the box is empty: make lower <= upper")

    def __call__(self, x: ArrayLike) -> _Array:
        return np.clip(_point(x, self.lower.shape, self.upper.shape), self.lower, self.upper)


class Ball:
    """‖x − center‖ ≤ radius."""

    def __init__(self, center: ArrayLike, radius: float) -> None:
        self.center, self.radius = _array("center", center), finite("radius", radius)
        if self.radius < 0:
            raise InputError(f"the radius is {radius}: give 0 or more")

    def __call__(self, x: ArrayLike) -> _Array:
        point = _point(x, self.center.shape)
        distance = np.linalg.norm(point - self.center)
        if distance <= self.radius:
            return point
        return self.center + (point - self.center) * (self.radius / distance)


class Hyperplane:
    """⟨normal, x⟩ = offset."""

    def __init__(self, normal: ArrayLike, offset: float) -> None:
        self.normal, self.offset = _array("normal", normal), finite("offset", offset)
        if not self.normal.any():
            raise InputError("the normal is zero: give a non-zero vector")

    def _excess(self, point: _Array) -> float:
        return float(np.vdot(self.normal, point) - self.offset)

    def __call__(self, x: ArrayLike) -> _Array:
        point = _point(x, self.normal.shape)
        return point - self._excess(point) / np.vdot(self.normal, self.normal) * self.normal


class HalfSpace(Hyperplane):
    """⟨normal, x⟩ ≤ offset."""

    def _excess(self, point: _Array) -> float:
        return max(super()._excess(point), 0.0)


def _system(A: ArrayLike, b: ArrayLike) -> tuple[_Array, _Array]:
    matrix = _array("A", A, 2)
    side = _array("b", b, 1)
    if len(matrix) != len(side):
        raise InputError(f"A has {len(matrix)} rows and b {len(side)} entries: match them")
    return matrix, side


class AffineSubspace:
    """Ax = b; the rows of A may be dependent."""

    def __init__(self, A: ArrayLike, b: ArrayLike) -> None:
        self.A, self.b = _system(A, b)
        self._inverse = np.linalg.pinv(self.A)
        miss = self.A @ (self._inverse @ self.b) - self.b
        if np.linalg.norm(miss) > 1e-8 * np.linalg.norm(self.b):
            raise InputError("Ax = b has no solution, so the set is empty: check A and b")

    def __call__(self, x: ArrayLike) -> _Array:
        point = _point(x, self.A.shape[1:])
        return point - self._inverse @ (self.A @ point - self.b)


class Simplex:
    """x ≥ 0 with Σ x = total."""

    def __init__(self, total: float = 1.0) -> None:
        self.total = finite("total", total)
        if self.total <= 0:
            raise InputError(f"the total is {total}: give a positive number")

    def __call__(self, x: ArrayLike) -> _Array:
        point = _point(x)
        ordered = np.sort(point, axis=None)[::-1]
        level = ((np.cumsum(ordered) - self.total) / np.arange(1, point.size + 1)).max()
        return np.maximum(point - level, 0)


class Polyhedron:
    """Ax ≤ b, which must not be empty."""

    def __init__(self, A: ArrayLike, b: ArrayLike) -> None:
        self.A, self.b = _system(A, b)
        self._norms = np.linalg.norm(self.A, axis=1)
        self._norms[self._norms == 0] = 1.0

    def __call__(self, x: ArrayLike) -> _Array:
        from scipy.optimize import nnls

        point = _point(x, self.A.shape[1:])
        excess = (self.A @ point - self.b) / self._norms
        unit = excess.max(initial=0.0)
        if unit <= 1e-14 * np.linalg.norm(point):
            return point
        # Lawson and Hanson's reduction of the least-distance problem to NNLS.
        system = np.vstack([-self.A.T / self._norms, excess / unit])
        target = np.append(np.zeros(len(point)), 1.0)
        residual = system @ nnls(system, target, maxiter=50 * len(excess) + 50)[0] - target
        if residual[-1] > -1e-14:
            raise InputError("the half-spaces have no common point: check A and b")
        return point - unit * residual[:-1] / residual[-1]
