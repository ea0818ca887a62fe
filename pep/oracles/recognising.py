"""Extends `symbolic`: rules that read numbers, and yet are steps with a convex program.

The method runs on unknown readings, of which it may take products and powers only. Each multiple
of a subgradient that it then uses must be a constant, or one of the forms in `_CALLS`.

Anything else takes the readings as numbers. The ordinary oracle is then asked for them, and since
the model has no tape, it notes `Need.READINGS` and stops the run.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from numbers import Real
from typing import Any, Literal, NamedTuple

from pep.gram.algebra import Point, Terms
from pep.gram.operators import LinearOperators
from pep.model.model import Combination
from pep.model.needs import Need
from pep.oracles.symbolic import SymbolicOracle

# By the powers of the gap and of the norm in the factor of the subgradient.
_CALLS: dict[tuple[float, float], str] = {
    (0, 0): "subgradient",
    (0, -1): "direction",
    (1, -2): "polyak_direction",
    (1, 0): "gap_subgradient",
}


class Unknown(NamedTuple):
    """The gap, or the norm of the subgradient, at a node."""

    what: Literal["gap", "norm"]
    at: int


class Monomial(LinearOperators):
    """A number times powers of unknown readings of f."""

    __array_ufunc__ = None

    def __init__(self, f: Combination, coefficient: float, powers: dict[Unknown, float]) -> None:
        self._f = f
        self.coefficient = coefficient
        self.powers = powers

    def _like(self, coefficient: float, powers: dict[Unknown, float]) -> Monomial | float:
        """Another monomial, or a plain number if no reading is left in it."""
        powers = {reading: power for reading, power in powers.items() if power}
        if powers and coefficient:
            return Monomial(self._f, coefficient, powers)
        return coefficient

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, Deferred):
            return other * self
        if isinstance(other, Real):
            return self._like(self.coefficient * float(other), self.powers)
        if not isinstance(other, Monomial):
            return float(self) * other
        powers = dict(self.powers)
        for reading, power in other.powers.items():
            powers[reading] = powers.get(reading, 0) + power
        return self._like(self.coefficient * other.coefficient, powers)

    def __pow__(self, exponent: Any) -> Any:
        """A root is taken of norms only, since a gap may be negative."""
        has_gap = any(reading.what == "gap" for reading in self.powers)
        may_be_negative = has_gap or self.coefficient < 0
        if not isinstance(exponent, Real) or (may_be_negative and exponent % 1):
            return float(self) ** exponent
        powers = {reading: power * float(exponent) for reading, power in self.powers.items()}
        return self._like(self.coefficient ** float(exponent), powers)

    def __add__(self, other: Any) -> Any:
        if isinstance(other, Real) and other == 0:
            return self
        if isinstance(other, Monomial) and other.powers == self.powers:
            return self._like(self.coefficient + other.coefficient, self.powers)
        return float(self) + other

    def __truediv__(self, other: Any) -> Any:
        return self * other**-1.0

    def __rtruediv__(self, other: Any) -> Any:
        return self**-1.0 * other

    def map(self, function: Callable[[float], float]) -> Monomial | float:
        """How a formula for a step applies a function to a reading."""
        if function is math.sqrt:
            return self**0.5
        return function(float(self))

    def __float__(self) -> float:
        self._f.model.stop_for(Need.READINGS)
        # The method has caught that, and goes on with stand-ins.
        oracle = SymbolicOracle(self._f)
        value = self.coefficient
        for (what, at), power in self.powers.items():
            x = self._f.trace.point(at)
            reading = oracle.gap(x) if what == "gap" else oracle.norm(oracle.subgradient(x))
            value *= reading**power
        return float(value)

    def __bool__(self) -> bool:
        return bool(float(self))

    def __abs__(self) -> float:
        return abs(float(self))

    def __hash__(self) -> int:
        return hash(float(self))

    def __eq__(self, other: object) -> bool:
        return float(self) == other

    def __lt__(self, other: float) -> bool:
        return float(self) < other

    def __le__(self, other: float) -> bool:
        return float(self) <= other

    def __gt__(self, other: float) -> bool:
        return float(self) > other

    def __ge__(self, other: float) -> bool:
        return float(self) >= other


class Deferred(Point):
    """`factor` times the subgradient at the node `at`. The oracle is asked at its first use."""

    def __init__(self, f: Combination, at: int, factor: Monomial | float) -> None:
        self.space = f.trace.space
        self.size = None
        self._f = f
        self.at = at
        self.factor = factor
        self.is_changed = False  # whether the method has changed the point in place
        self._terms: Terms | None = None

    @property
    def terms(self) -> Terms:
        if self._terms is None:
            coefficient, call = self._as_call()
            answer = getattr(SymbolicOracle(self._f), call)(self._f.trace.point(self.at))
            self._terms = (coefficient * answer).terms
        return self._terms

    @terms.setter
    def terms(self, terms: Terms) -> None:
        self._terms = terms
        self.is_changed = True

    def _as_call(self) -> tuple[float, str]:
        """This vector as a number times the answer to one call."""
        if isinstance(self.factor, Monomial):
            others = dict(self.factor.powers)
            gap_power = others.pop(Unknown("gap", self.at), 0)
            norm_power = others.pop(Unknown("norm", self.at), 0)
            if not others and (gap_power, norm_power) in _CALLS:
                return self.factor.coefficient, _CALLS[gap_power, norm_power]
        return float(self.factor), "subgradient"

    def __mul__(self, other: Any) -> Any:
        if self.is_changed or not isinstance(other, Monomial | Real):
            return super().__mul__(other)
        if not isinstance(other, Monomial):
            other = float(other)
        return Deferred(self._f, self.at, self.factor * other)

    def __truediv__(self, other: Any) -> Any:
        return self * (1 / other)


class Recogniser(SymbolicOracle):
    """Of the whole sum. A reading of one summand goes the usual way."""

    def __getitem__(self, index: object) -> Any:
        return SymbolicOracle(self._f)[index]

    @property
    def mirror(self) -> Any:
        return SymbolicOracle(self._f).mirror

    def subgradient(self, x: Point, **options: bool) -> Point:
        if options:
            return SymbolicOracle(self._f).subgradient(x, **options)
        return Deferred(self._f, self._f.trace.node(x), 1.0)

    gradient = subgradient

    def gap(self, x: Point) -> Monomial:
        return Monomial(self._f, 1.0, {Unknown("gap", self._f.trace.node(x)): 1})

    def norm(self, vector: Point) -> Monomial | float:
        return self.inner(vector, vector) ** 0.5

    def inner(self, u: Point, v: Point) -> Monomial | float:
        if isinstance(u, Deferred) and isinstance(v, Deferred):
            are_parallel = u.at == v.at and not (u.is_changed or v.is_changed)
            if are_parallel:
                return Monomial(self._f, 1.0, {Unknown("norm", u.at): 2}) * u.factor * v.factor
        self._f.model.stop_for(Need.READINGS)
        return SymbolicOracle(self._f).inner(u, v)
