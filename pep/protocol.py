"""`Oracle`: what a method may ask, for annotations and editors.

Editors read this file without running it, so it repeats the help text of the released steps. The
steps themselves are in `pep/steps`, and one that is not listed here works all the same.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Protocol, Self


class Vector(Protocol):
    """A point or a direction: a symbol in an analysis, and a NumPy array in a run."""

    def __add__(self, other: Any, /) -> Self: ...
    def __sub__(self, other: Any, /) -> Self: ...
    def __mul__(self, factor: float, /) -> Self: ...
    def __rmul__(self, factor: float, /) -> Self: ...
    def __truediv__(self, divisor: float, /) -> Self: ...
    def __neg__(self) -> Self: ...


class Oracle(Protocol):
    """The first argument of a method. It answers for an unknown problem, or for a real one.

    `R` bounds the start. `L`, `mu` and `B` are the smoothness, the strong convexity and the bound
    on the subgradients, where the class has them.

    Examples:
        >>> def descent(oracle: pep.Oracle, x: pep.Vector, N: int):
        ...     for _ in range(N):
        ...         x = x - oracle.gradient(x) / oracle.L
        ...         yield x
        >>> round(pep.worst_case(descent, 2, over=pep.classes.SmoothConvex(1)).value, 5)
        0.1
    """

    R: float
    L: float
    mu: float
    B: float

    def __getitem__(self, index: int | slice | tuple[int, ...]) -> Oracle:
        """One summand of the objective, counted from 0, or the sum of several."""

    @property
    def mirror(self) -> Oracle:
        """The mirror map of a class with `Mirror`."""

    def gradient(self, x: Vector, *, chosen: bool = False) -> Vector:
        """The gradient at x. With `chosen`, the subgradient that made x a proximal point."""

    def subgradient(self, x: Vector, *, chosen: bool = False) -> Vector:
        """A subgradient at x: the worst one, and the same whenever x is asked again."""

    def apply(self, x: Vector) -> Vector:
        """The image of x under an operator or a map."""

    def prox(self, x: Vector, step: float) -> Vector:
        """The minimiser over z of f(z) + ‖z − x‖²/(2·step). For a set, the projection."""

    def resolvent(self, x: Vector, step: float) -> Vector:
        """The point z with z + step·A(z) = x, for an operator A."""

    def project(self, x: Vector) -> Vector:
        """The point of the feasible set that is nearest to x."""

    def project_onto(self, number: int, x: Vector) -> Vector:
        """The point nearest to x in one of several sets, counted from 1."""

    def linear_minimizer(self, direction: Vector) -> Vector:
        """A point of the set whose inner product with the direction is least."""

    def shifted_minimizer(self, direction: Vector) -> Vector:
        """A minimiser over z of f(z) − ⟨direction, z⟩."""

    def line_search(self, x: Vector, *directions: Vector) -> Vector:
        """The minimiser of f on x plus the span of the directions."""

    def bregman_step(self, x: Vector, direction: Vector, step: float) -> Vector:
        """On `oracle.mirror`: the minimiser over z of step·⟨direction, z⟩ + D(z, x)."""

    def bregman_prox(self, x: Vector, step: float, mirror: Oracle) -> Vector:
        """The minimiser over z of step·f(z) + D(z, x), with the divergence D of the mirror map."""

    def divergence(self, z: Vector, x: Vector) -> Any:
        """On `oracle.mirror`: D(z, x) = h(z) − h(x) − ⟨∇h(x), z − x⟩, for a start or a metric."""

    def inexact_gradient(self, x: Vector, error: float = 0, *, absolute: float = 0) -> Vector:
        """Any vector within error·‖g‖ + absolute of the gradient g at x."""

    def epsilon_subgradient(self, x: Vector, epsilon: float) -> Vector:
        """Any g with f(z) ≥ f(x) + ⟨g, z − x⟩ − epsilon for all z."""

    def inexact_prox(self, x: Vector, step: float, **criterion: Any) -> tuple[Vector, Vector, Any]:
        """An approximate proximal point, its dual vector, and the gap between the two."""

    def block(self, vector: Vector, number: int, count: int) -> Vector:
        """One of `count` blocks of the vector's coordinates, counted from 0."""

    def choice(self, count: int, weights: Sequence[float] | None = None) -> int:
        """A random one of 0 … count − 1. The worst case is then that of the expected metric."""

    def assume(self, constraint: Any) -> None:
        """Take an inequality for granted. The result lists it, and a run tests it."""

    def direction(self, x: Vector) -> Vector:
        """g/‖g‖, for a subgradient g at x."""

    def polyak_direction(self, x: Vector) -> Vector:
        """(f(x) − f*)·g/‖g‖², for a subgradient g at x: the move of a Polyak step."""

    def gap_subgradient(self, x: Vector) -> Vector:
        """(f(x) − f*)·g, for a subgradient g at x."""

    def gap(self, x: Vector) -> float:
        """f(x) − f*, as a number to compute with. The result is then as a rule a lower bound."""

    def norm(self, vector: Vector) -> float:
        """The length, as a number to compute with. The result is then as a rule a lower bound."""

    def inner(self, u: Vector, v: Vector) -> float:
        """⟨u, v⟩, as a number to compute with. The result is then as a rule a lower bound."""
