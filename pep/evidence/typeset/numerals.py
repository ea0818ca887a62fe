"""Numbers and rational functions of k, as fractions or as decimals."""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

from pep.checker import checker
from pep.checker.polynomials import ONE, Polynomial, Ratio
from pep.latex.spelt import MINUS, PLUS, TIMES, ZERO, Spelt, bracketed, literal

LONGEST_FRACTION = 10  # characters: a longer one reads better as a decimal
MOST_DIGITS = 13  # of a decimal: a certificate's numbers seldom have more
FLOAT_RANGE = 1e300  # decimals are made through floats, which hold little more
LARGEST_SCALE = 10**6  # past this, whole coefficients are harder to read than fractions


class Signed(NamedTuple):
    """One term of a sum."""

    is_negative: bool
    size: Spelt


def added_up(terms: Iterable[Signed]) -> Spelt:
    pieces: list[Spelt] = []
    for term in terms:
        if pieces:
            pieces.append(MINUS if term.is_negative else PLUS)
        elif term.is_negative:
            pieces.append(literal("-"))
        pieces.append(term.size)
    return literal("").join(pieces) if pieces else ZERO


def is_long(value: Fraction) -> bool:
    """Whether it would read better as a decimal."""
    size = abs(value)
    return len(str(size)) > LONGEST_FRACTION and 1 / FLOAT_RANGE < size < FLOAT_RANGE


def count_terms(polynomial: Polynomial) -> int:
    return sum(1 for coefficient in polynomial if coefficient)


def top_and_bottom(value: Ratio) -> tuple[Polynomial, Polynomial]:
    """The numerator and the denominator, with whole coefficients if these are short."""
    scale = math.lcm(*(c.denominator for c in value.top + value.bottom))
    if value.bottom == ONE or scale >= LARGEST_SCALE:
        return value.top, value.bottom
    return tuple(scale * c for c in value.top), tuple(scale * c for c in value.bottom)


class Numerals:
    """Writes long fractions as decimals of so many `digits`, or else only where that is exact.

    It remembers whether it has met a long fraction, and whether it has rounded one.
    """

    def __init__(self, digits: int | None = None) -> None:
        self.digits = digits
        self.has_met_long = False
        self.has_rounded = False

    def number(self, value: Fraction) -> Spelt:
        if value < 0:
            return literal("-") + self.number(-value)
        if not is_long(value):
            return _fraction(value)
        self.has_met_long = True
        decimal = f"{float(value):.{self.digits or MOST_DIGITS}g}"
        if Fraction(decimal) != value:
            if self.digits is None:
                return _fraction(value)
            self.has_rounded = True
        return _scientific(decimal)

    def upper_bound(self, value: Fraction) -> Spelt:
        """A number that may be rounded up, but never down."""
        if self.digits is None or not is_long(value):
            return self.number(value)
        decimal = checker.rounded_up(value, self.digits)
        if Fraction(decimal) != value:
            self.has_rounded = True
        return _scientific(decimal)

    def polynomial(self, coefficients: Polynomial, variable: str = "k") -> Spelt:
        """With the highest power first."""
        terms = []
        for degree, coefficient in enumerate(coefficients):
            if coefficient:
                size = self._monomial(abs(coefficient), variable, degree)
                terms.append(Signed(coefficient < 0, size))
        return added_up(reversed(terms))

    def _monomial(self, size: Fraction, variable: str, degree: int) -> Spelt:
        if degree == 0:
            return self.number(size)
        power = literal(variable)
        if degree > 1:
            power += Spelt(f"^{degree}", f"^{{{degree}}}")
        return power if size == 1 else self.number(size) + TIMES + power

    def ratio(self, value: Ratio, variable: str = "k") -> Spelt:
        top, bottom = top_and_bottom(value)
        above = self.polynomial(top, variable)
        if bottom == ONE:
            return above
        below = self.polynomial(bottom, variable)
        numerator = above if top == ONE else bracketed(above)
        return Spelt(
            f"{numerator.text}/({below.text})", rf"\frac{{{above.latex}}}{{{below.latex}}}"
        )

    def coefficient(self, value: Ratio) -> Spelt:
        """A positive ratio that multiplies something, so that a sum needs brackets."""
        if value.bottom == ONE and count_terms(value.top) > 1:
            return bracketed(self.ratio(value))
        return self.ratio(value)

    def multiplier(self, value: Ratio) -> Spelt:
        """The weight of an inequality, which stands alone."""
        return self.ratio(value)


def _fraction(value: Fraction) -> Spelt:
    if value.denominator == 1:
        return literal(str(value))
    return Spelt(str(value), rf"\tfrac{{{value.numerator}}}{{{value.denominator}}}")


def _scientific(decimal: str) -> Spelt:
    """From Python's notation for a float, such as 0.25 or 1.5e-07."""
    mantissa, _, exponent = decimal.partition("e")
    if not exponent:
        return literal(mantissa)
    power = Spelt(f"10^({int(exponent)})", f"10^{{{int(exponent)}}}")
    if mantissa == "1":
        return power
    return literal(mantissa) + Spelt("*", r"{\cdot}") + power
