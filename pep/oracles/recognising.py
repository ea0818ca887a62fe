"""Rules that read numbers, and yet are steps with a convex program.

The method runs on unknown readings, of which it may take products and powers only. Each multiple
of a subgradient that it then uses must be a constant, or one of the forms in `_CALLS`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from numbers import Real
from typing import Any, NoReturn

from pep.gram.algebra import Point
from pep.gram.operators import LinearOperators
from pep.model.model import Combination
from pep.oracles.symbolic import SymbolicOracle

# By the powers of the gap and of the norm in the factor of the subgradient.
_CALLS = {
    (0, 0): "subgradient",
    (0, -1): "direction",
    (1, -2): "polyak_direction",
    (1, 0): "gap_subgradient",
}


class Unrecognised(BaseException):
    """The rule does more than this with its readings. No `except Exception` may hide this."""


def _give_up(*_: object, **__: object) -> NoReturn:
    raise Unrecognised


class Monomial(LinearOperators):
    """A number times powers of readings."""

    def __init__(self, coefficient: float, powers: dict[Hashable, float]) -> None:
        self.coefficient, self.powers = coefficient, powers

    @staticmethod
    def of(value: Any) -> Monomial:
        if not isinstance(value, Monomial | Real):
            raise Unrecognised
        return value if isinstance(value, Monomial) else Monomial(float(value), {})

    def _simplest(self) -> Any:
        powers = {reading: power for reading, power in self.powers.items() if power}
        return (
            Monomial(self.coefficient, powers) if powers and self.coefficient else self.coefficient
        )

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, Deferred):
            return other * self
        a, b = self.powers, (other := Monomial.of(other)).powers
        powers = {reading: a.get(reading, 0) + b.get(reading, 0) for reading in a | b}
        return Monomial(self.coefficient * other.coefficient, powers)._simplest()

    def __pow__(self, exponent: Any) -> Any:
        """A root is taken of norms only, since other readings may be negative."""
        signed = self.coefficient < 0 or any(key[0] != "norm" for key in self.powers)  # type: ignore[index]
        if not isinstance(exponent, Real) or (signed and exponent % 1):
            raise Unrecognised
        powers = {reading: power * float(exponent) for reading, power in self.powers.items()}
        return Monomial(self.coefficient ** float(exponent), powers)._simplest()

    def __add__(self, other: Any) -> Any:
        other = Monomial.of(other)
        if other.coefficient and other.powers != self.powers:
            raise Unrecognised
        return Monomial(self.coefficient + other.coefficient, self.powers)._simplest()

    def __truediv__(self, other: Any) -> Any:
        return self * other**-1.0

    def __rtruediv__(self, other: Any) -> Any:
        return self**-1.0 * other

    def map(self, function: Callable[[float], Any]) -> Any:
        return self**0.5 if function is math.sqrt else _give_up()

    __array_ufunc__ = None
    __float__ = __bool__ = __abs__ = __hash__ = _give_up
    __eq__ = __ne__ = __lt__ = __le__ = __gt__ = __ge__ = _give_up


class Deferred(Point):
    """`factor` times the subgradient at the node `at`. The oracle is asked at its first use."""

    def __init__(self, f: Combination, at: int, factor: Any) -> None:
        self.space, self.size, self._f, self.at = f.trace.space, None, f, at
        self.factor = factor  # None once the method has changed the point in place
        self._terms: list[Any] | None = None

    @property
    def terms(self) -> list[Any]:
        if self._terms is None:
            factor = Monomial.of(self.factor)
            others = dict(factor.powers)
            form = others.pop(("gap", self.at), 0), others.pop(("norm", self.at), 0)
            if others or form not in _CALLS:
                raise Unrecognised
            answer = getattr(SymbolicOracle(self._f), _CALLS[form])(self._f.trace.point(self.at))  # type: ignore[index]
            self._terms = (factor.coefficient * answer).terms
        return self._terms

    @terms.setter
    def terms(self, terms: list[Any]) -> None:
        self._terms, self.factor = terms, None

    def __mul__(self, other: Any) -> Any:
        if self.factor is None or not isinstance(other, Monomial | Real):
            return super().__mul__(other)
        return Deferred(self._f, self.at, self.factor * other)

    def __truediv__(self, other: Any) -> Any:
        return self * (1 / other)


class Recogniser(SymbolicOracle):
    """Of the whole sum. A reading of one summand goes the usual way."""

    def __getitem__(self, index: Any) -> Any:
        return SymbolicOracle(self._f)[index]

    @property
    def mirror(self) -> Any:
        return SymbolicOracle(self._f).mirror

    def subgradient(self, x: Point, **options: Any) -> Any:
        if options:
            return SymbolicOracle(self._f).subgradient(x, **options)
        return Deferred(self._f, self._f.trace.node(x), 1.0)

    gradient = subgradient

    def gap(self, x: Point) -> Monomial:
        return Monomial(1.0, {("gap", self._f.trace.node(x)): 1})

    def norm(self, vector: Point) -> Any:
        return self.inner(vector, vector) ** 0.5

    def inner(self, u: Point, v: Point) -> Any:
        if not (isinstance(u, Deferred) and isinstance(v, Deferred) and u.at == v.at):
            raise Unrecognised
        return Monomial(1.0, {("norm", u.at): 2}) * u.factor * v.factor
