"""What a recurrence computes with when k is left open."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from contextvars import ContextVar
from fractions import Fraction
from numbers import Rational, Real
from typing import Any, NoReturn

from sympy import QQ
from sympy.polys.fields import field

from pep.errors import ModelError
from pep.gram.operators import LinearOperators

FIELD, K = field("k", QQ)
RING = FIELD.ring
DIGITS = 12  # of a number that is no simple fraction
ROUNDED: ContextVar[list[float]] = ContextVar("ROUNDED")  # such numbers, while a step is recorded
REFUSED: ContextVar[list[ModelError]] = ContextVar("REFUSED")  # which the method may have caught


def rational(value: Any) -> Any:
    """The fraction that a float was typed as, or else its first digits."""
    if QQ.of_type(value):
        return value
    if not isinstance(value, Rational):
        if not math.isfinite(value := float(value)):
            raise ModelError(f"a coefficient is {value}: use finite numbers")
        exponent = round(math.log10(abs(value))) if value and not 1e-3 < abs(value) < 1e3 else 0
        power = Fraction(10) ** exponent
        tries = (
            Fraction(value).limit_denominator(10**5),
            (Fraction(value) / power).limit_denominator(10**5) * power,
        )
        near = [simple for simple in tries if abs(simple - value) <= 1e-14 * abs(value)]
        near += [d for d in [Fraction(f"{value:.{DIGITS}g}")] if float(d) == value]
        if not near:
            ROUNDED.get([]).append(value)
        value = near[0] if near else Fraction(f"{value:.{DIGITS}g}")
    return QQ(int(value.numerator), int(value.denominator))


def fraction(value: Any) -> Fraction:
    """SymPy takes its rationals from python-flint or gmpy2 if it can. Flint's refuse floats."""
    return Fraction(int(value.numerator), int(value.denominator))


def later(value: Any, by: int) -> Any:
    """The function of k + by."""
    k = RING.gens[0]
    if value.numer.is_ground and value.denom.is_ground:
        return value
    return FIELD(value.numer.compose(k, k + by)) / FIELD(value.denom.compose(k, k + by))


def evaluated(value: Any, k: int) -> Any:
    if not value.denom(k):
        raise ModelError(f"a coefficient divides by zero at k = {k}: k starts at 1")
    return value.numer(k) / value.denom(k)


def float_at(value: Any, k: int) -> float:
    exact = evaluated(value, k)
    return int(exact.numerator) / int(exact.denominator)


def stored(value: Any) -> Any:
    """As a theorem file holds it."""
    value = FIELD(value)
    if value.numer.is_ground and value.denom.is_ground:
        return str(evaluated(value, 1))
    return [[str(c) for c in reversed(p.to_dense())] for p in (value.numer, value.denom)]


def _not_rational(*_: object) -> NoReturn:
    error = ModelError(
        "a proof for every N needs coefficients that are rational in k, and no branch on k: use "
        "only + - * / and whole powers of k"
    )
    REFUSED.get([]).append(error)
    raise error


def coefficient(value: Any) -> Any:
    if not isinstance(value, Coefficient | Real):
        raise ModelError(f"a coefficient is a {type(value).__name__}: use numbers and k")
    return value.value if isinstance(value, Coefficient) else FIELD(rational(value))


def _arithmetic(operation: Callable[[Any, Any], Any], reflected: bool = False) -> Any:
    def apply(self: Coefficient, other: Any) -> Any:
        if not isinstance(other, Coefficient | Real):
            return NotImplemented
        sides = self.value, coefficient(other)
        return Coefficient(operation(*sides[:: -1 if reflected else 1]))

    return apply


class Coefficient:
    """A rational function of k."""

    def __init__(self, value: Any) -> None:
        self.value = value

    __add__ = __radd__ = _arithmetic(operator.add)
    __mul__ = __rmul__ = _arithmetic(operator.mul)
    __sub__, __rsub__ = _arithmetic(operator.sub), _arithmetic(operator.sub, True)
    __truediv__, __rtruediv__ = _arithmetic(operator.truediv), _arithmetic(operator.truediv, True)

    def __neg__(self) -> Coefficient:
        return Coefficient(-self.value)

    def __pow__(self, exponent: Any) -> Coefficient:
        if not isinstance(exponent, Real) or exponent % 1 or abs(float(exponent)) > 8:
            _not_rational()
        return Coefficient(self.value ** round(exponent))

    __array_ufunc__ = None
    map = __float__ = __index__ = __bool__ = __abs__ = __rpow__ = _not_rational
    __eq__ = __lt__ = __le__ = __gt__ = __ge__ = __mod__ = __floordiv__ = __hash__ = _not_rational


class _Linear(LinearOperators):
    __array_ufunc__ = None

    def __truediv__(self, other: Any) -> Any:
        return self * Coefficient(1 / coefficient(other))


class NamedSum(_Linear):
    """A weighted sum of names. `x += y` changes it in place, as it does an array."""

    def __init__(self, parts: dict[str, Any]) -> None:
        self.parts = {name: weight for name, weight in parts.items() if weight}

    def __add__(self, other: Any) -> NamedSum:
        if isinstance(other, int) and other == 0:  # as `sum` begins
            return self.copy()
        a, b = self.parts, other.parts
        return NamedSum({name: a.get(name, 0) + b.get(name, 0) for name in a | b})

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, NamedSum):
            return self @ other
        factor = coefficient(other)
        return NamedSum({name: factor * weight for name, weight in self.parts.items()})

    def __matmul__(self, other: NamedSum) -> Form:
        return Form([(FIELD.one, self.parts, other.parts)] if self.parts and other.parts else [])

    def __pow__(self, power: int) -> Form:
        if power != 2:
            raise ModelError("only the square of a point is a number: write x ** 2")
        return self @ self

    def _become(self, other: NamedSum) -> NamedSum:
        self.parts = other.parts
        return self

    def __iadd__(self, other: Any) -> NamedSum:
        return self._become(self + other)

    def __isub__(self, other: Any) -> NamedSum:
        return self._become(self - other)

    def __imul__(self, other: Any) -> NamedSum:
        return self._become(self * Coefficient(coefficient(other)))

    def __itruediv__(self, other: Any) -> NamedSum:
        return self._become(self / other)

    def copy(self) -> NamedSum:
        return NamedSum(self.parts)

    def square(self) -> Form:
        return self @ self


class Form(_Linear):
    """A number. Each term is a weight, with no factor, a sum of numbers, or two sums."""

    def __init__(self, terms: list[tuple[Any, ...]]) -> None:
        self.terms = terms

    def __add__(self, other: Any) -> Form:
        more = other.terms if isinstance(other, Form) else [(coefficient(other),)]
        return Form(self.terms + [term for term in more if term[0]])

    def __mul__(self, other: Any) -> Form:
        if not isinstance(other, Form):
            return Form([(coefficient(other) * weight, *sides) for weight, *sides in self.terms])
        terms = [(a[0] * b[0], *a[1:], *b[1:]) for a in self.terms for b in other.terms]
        if any(len(term) > 3 for term in terms):
            raise ModelError("a potential is quadratic: multiply at most two points or two gaps")
        return Form(terms)

    def __pow__(self, power: int) -> Form:
        return self if power == 1 else self * self ** (power - 1)
