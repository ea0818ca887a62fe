"""What a recurrence computes with when k is left open."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from contextvars import ContextVar
from fractions import Fraction
from numbers import Rational, Real
from typing import Any, NoReturn, Self, TypeAlias

from sympy import QQ
from sympy.polys.fields import field

from pep.errors import ModelError
from pep.gram.operators import LinearOperators

# SymPy gives no types to its fractions, nor to the rational functions of k that it makes of them.
Exact: TypeAlias = Any
InK: TypeAlias = Any

FIELD, K = field("k", QQ)
RING = FIELD.ring
DIGITS = 12  # of a number that is no simple fraction
ROUNDED: ContextVar[list[float]] = ContextVar("ROUNDED")  # such numbers, while a step is recorded
REFUSED: ContextVar[list[ModelError]] = ContextVar("REFUSED")  # which the method may have caught

# A float was typed as a fraction if it is one of these, to within the rounding of a few operations.
# Such fractions are so far apart that another number is seldom this near to one.
LARGEST_DENOMINATOR = 10**5
SAME_FLOAT = 1e-14
ORDINARY_SIZE = 1e3  # beyond this or its inverse, the fraction may come with a power of 10
HIGHEST_POWER = 8  # of a coefficient; exact arithmetic on higher degrees takes too long


def rational(value: Exact | float) -> Exact:
    """The fraction that a float was typed as, or else its first digits."""
    if QQ.of_type(value):
        return value
    if not isinstance(value, Rational):
        value = _typed_as(float(value))
    return QQ(int(value.numerator), int(value.denominator))


def _typed_as(value: float) -> Fraction:
    if not math.isfinite(value):
        raise ModelError(f"a coefficient is {value}: use finite numbers")
    powers = [Fraction(1)]
    if value and not 1 / ORDINARY_SIZE < abs(value) < ORDINARY_SIZE:
        powers.append(Fraction(10) ** round(math.log10(abs(value))))
    for power in powers:
        simple = (Fraction(value) / power).limit_denominator(LARGEST_DENOMINATOR) * power
        if abs(simple - value) <= SAME_FLOAT * abs(value):
            return simple
    decimal = Fraction(f"{value:.{DIGITS}g}")
    if float(decimal) != value:
        ROUNDED.get([]).append(value)
    return decimal


def fraction(value: Exact) -> Fraction:
    """SymPy takes its rationals from python-flint or gmpy2 if it can. Flint's refuse floats."""
    return Fraction(int(value.numerator), int(value.denominator))


def is_constant(value: InK) -> bool:
    return bool(value.numer.is_ground and value.denom.is_ground)


def later(value: InK, by: int) -> InK:
    """The function of k + by."""
    k = RING.gens[0]
    if is_constant(value):
        return value
    return FIELD(value.numer.compose(k, k + by)) / FIELD(value.denom.compose(k, k + by))


def evaluated(value: InK, k: int) -> Exact:
    if not value.denom(k):
        raise ModelError(f"a coefficient divides by zero at k = {k}: k starts at 1")
    return value.numer(k) / value.denom(k)


def first_zero(value: InK) -> int | None:
    """The least whole k ≥ 1 at which it is 0, if there is one."""
    _, factors = value.numer.factor_list()
    roots = [fraction(-factor(0) / factor.LC) for factor, _ in factors if factor.degree() == 1]
    return min((int(root) for root in roots if root >= 1 and root.denominator == 1), default=None)


def float_at(value: InK, k: int) -> float:
    exact = evaluated(value, k)
    return int(exact.numerator) / int(exact.denominator)


def stored(value: InK) -> str | list[list[str]]:
    """As a theorem file holds it: a fraction, or the coefficients of two polynomials."""
    value = FIELD(value)
    if is_constant(value):
        return str(evaluated(value, 1))
    return [[str(c) for c in reversed(p.to_dense())] for p in (value.numer, value.denom)]


def _not_rational(*_: object) -> NoReturn:
    error = ModelError(
        "a proof for every N needs coefficients that are rational in k, and no branch on k: use "
        "only + - * / and whole powers of k"
    )
    REFUSED.get([]).append(error)
    raise error


def coefficient(value: object) -> InK:
    if isinstance(value, Coefficient):
        return value.value
    if not isinstance(value, Real):
        raise ModelError(f"a coefficient is a {type(value).__name__}: use numbers and k")
    return FIELD(rational(value))


def _arithmetic(
    operation: Callable[[InK, InK], InK], reflected: bool = False
) -> Callable[[Coefficient, object], Coefficient]:
    def apply(self: Coefficient, other: object) -> Coefficient:
        if not isinstance(other, Coefficient | Real):
            return NotImplemented
        if reflected:
            return Coefficient(operation(coefficient(other), self.value))
        return Coefficient(operation(self.value, coefficient(other)))

    return apply


class Coefficient:
    """A rational function of k."""

    def __init__(self, value: InK) -> None:
        self.value = value

    __add__ = __radd__ = _arithmetic(operator.add)
    __mul__ = __rmul__ = _arithmetic(operator.mul)
    __sub__ = _arithmetic(operator.sub)
    __rsub__ = _arithmetic(operator.sub, reflected=True)
    __truediv__ = _arithmetic(operator.truediv)
    __rtruediv__ = _arithmetic(operator.truediv, reflected=True)

    def __neg__(self) -> Coefficient:
        return Coefficient(-self.value)

    def __pow__(self, exponent: object) -> Coefficient:
        if not isinstance(exponent, Real) or exponent % 1 or abs(float(exponent)) > HIGHEST_POWER:
            _not_rational()
        return Coefficient(self.value ** round(exponent))

    __array_ufunc__ = None  # a NumPy number then leaves the operation to us
    # All else would give what is not rational in k, or would let the method branch on k.
    map = __float__ = __index__ = __bool__ = __abs__ = __rpow__ = _not_rational
    __eq__ = __lt__ = __le__ = __gt__ = __ge__ = __mod__ = __floordiv__ = __hash__ = _not_rational


class _Linear(LinearOperators):
    __array_ufunc__ = None

    def __truediv__(self, other: object) -> Self:
        return self * Coefficient(1 / coefficient(other))


class NamedSum(_Linear):
    """A weighted sum of names. `x += y` changes it in place, as it does an array."""

    def __init__(self, parts: dict[str, InK]) -> None:
        self.parts = {name: weight for name, weight in parts.items() if weight}

    @staticmethod
    def of(name: str) -> NamedSum:
        return NamedSum({name: FIELD.one})

    def __add__(self, other: Any) -> NamedSum:
        if isinstance(other, int) and other == 0:  # as `sum` begins
            return self.copy()
        total = dict(self.parts)
        for name, weight in other.parts.items():
            total[name] = total.get(name, 0) + weight
        return NamedSum(total)

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, NamedSum):
            return self @ other
        factor = coefficient(other)
        return NamedSum({name: factor * weight for name, weight in self.parts.items()})

    def __matmul__(self, other: NamedSum) -> Form:
        if not self.parts or not other.parts:
            return Form([])
        return Form([(FIELD.one, self.parts, other.parts)])

    def __pow__(self, power: int) -> Form:
        if power != 2:
            raise ModelError("only the square of a point is a number: write x ** 2")
        return self @ self

    def _become(self, other: NamedSum) -> Self:
        self.parts = other.parts
        return self

    def __iadd__(self, other: Any) -> NamedSum:
        return self._become(self + other)

    def __isub__(self, other: Any) -> NamedSum:
        return self._become(self - other)

    def __imul__(self, other: Any) -> NamedSum:
        return self._become(self * Coefficient(coefficient(other)))

    def __itruediv__(self, other: object) -> Self:
        return self._become(self / other)

    def copy(self) -> NamedSum:
        return NamedSum(self.parts)

    def square(self) -> Form:
        return self @ self


class Comparison:
    """An inequality between forms. A method can assume it, but cannot branch on it."""

    def __bool__(self) -> NoReturn:
        error = ModelError("a proof for every N cannot follow a branch on the points: take it out")
        REFUSED.get([]).append(error)
        raise error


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
        if power == 1:
            return self
        return self * self ** (power - 1)

    def _compared(self, other: object) -> Comparison:
        if not isinstance(other, Form | Coefficient | Real):
            return NotImplemented
        return Comparison()

    __le__ = __ge__ = __eq__ = _compared  # type: ignore[assignment]
    __hash__ = object.__hash__  # the search keeps its forms as keys
