"""Exact rational functions of k, and the test that a matrix of them is semidefinite for k >= 1.

Part of the checker of theorems, so it needs only the standard library and checker.py.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise, zip_longest

if __package__:
    from . import checker
else:
    import checker  # type: ignore[no-redef, import-not-found]

Polynomial = tuple[Fraction, ...]  # rising powers, and no zero at the end
ONE: Polynomial = (Fraction(1),)
MAX_DEGREE = 200


def trimmed(coefficients: Iterable[Fraction]) -> Polynomial:
    found = list(coefficients)
    while found and not found[-1]:
        found.pop()
    bits = max((c.numerator.bit_length() + c.denominator.bit_length() for c in found), default=0)
    checker.require(
        len(found) <= MAX_DEGREE and bits < checker.MAX_BITS, "the numbers grow too long"
    )
    return tuple(found)


def plus(p: Polynomial, q: Polynomial, sign: int = 1) -> Polynomial:
    return trimmed(a + sign * b for a, b in zip_longest(p, q, fillvalue=Fraction(0)))


def times(p: Polynomial, q: Polynomial) -> Polynomial:
    product = [Fraction(0)] * (len(p) + len(q))
    for i, a in enumerate(p):
        for j, b in enumerate(q):
            product[i + j] += a * b
    return trimmed(product)


def divided(p: Polynomial, q: Polynomial) -> tuple[Polynomial, Polynomial]:
    """The quotient and the remainder."""
    rest = list(p)
    quotient = []
    while len(rest) >= len(q):
        quotient.append(lead := rest.pop() / q[-1])
        for i, b in enumerate(q[:-1], len(rest) + 1 - len(q)):
            rest[i] -= lead * b
    return trimmed(reversed(quotient)), trimmed(rest)


def shifted(p: Polynomial, by: int) -> Polynomial:
    """p(k + by)."""
    found = list(p)
    for low in range(len(found)):
        for i in range(len(found) - 2, low - 1, -1):
            found[i] += by * found[i + 1]
    return tuple(found)


@dataclass(frozen=True)
class Ratio:
    """In lowest terms and with a monic `bottom`, so that equal functions compare equal."""

    top: Polynomial = ()
    bottom: Polynomial = ONE

    @staticmethod
    def of(top: Polynomial, bottom: Polynomial = ONE) -> Ratio:
        common = bottom
        rest = top if len(bottom) > 1 else ()
        while rest:
            common, rest = rest, divided(common, rest)[1]
        top = divided(top, common)[0]
        bottom = divided(bottom, common)[0]
        return Ratio(tuple(c / bottom[-1] for c in top), tuple(c / bottom[-1] for c in bottom))

    def __bool__(self) -> bool:
        return bool(self.top)

    @property
    def is_constant(self) -> bool:
        return len(self.top) <= 1 and self.bottom == ONE

    def __add__(self, other: Ratio) -> Ratio:
        if self.bottom == other.bottom:
            return Ratio.of(plus(self.top, other.top), self.bottom)
        top = plus(times(self.top, other.bottom), times(other.top, self.bottom))
        return Ratio.of(top, times(self.bottom, other.bottom))

    def __mul__(self, other: Ratio) -> Ratio:
        return Ratio.of(times(self.top, other.top), times(self.bottom, other.bottom))

    def __neg__(self) -> Ratio:
        return Ratio(tuple(-c for c in self.top), self.bottom)

    def inverse(self) -> Ratio:
        return Ratio.of(self.bottom, self.top)

    def later(self, by: int) -> Ratio:
        return Ratio(shifted(self.top, by), shifted(self.bottom, by))

    def at(self, k: int) -> Fraction:
        top, bottom = (sum(c * k**n for n, c in enumerate(p)) for p in (self.top, self.bottom))
        return Fraction(top) / bottom


def telling(p: Polynomial) -> set[int]:
    """Integers k >= 1 that include the roots of p among those, and one from each run between roots.

    By the theorem of Budan and Fourier, p has no root in (a, b] if the coefficients of p(k + a) and
    of p(k + b) change their sign equally often.
    """

    def changes(by: int) -> int:
        return sum(a != b for a, b in pairwise(c > 0 for c in shifted(p, by) if c))

    last = 2
    while changes(last):
        checker.require((last := last * last) < 10**80, "a polynomial has too large a root")
    found = {1, 2}
    waiting = [(1, last)]
    while waiting:
        low, high = waiting.pop()
        if changes(low) != changes(high):
            middle = (low + high) // 2
            if high == low + 1:
                found |= {high, high + 1}
            if high > low + 1:
                waiting += [(low, middle), (middle, high)]
    return found


def positive(value: Ratio, or_zero: bool = False) -> bool:
    """At every integer k >= 1."""
    numbers = (value.at(k) for k in telling(times(value.top, value.bottom)))
    return all(number > 0 or (or_zero and number == 0) for number in numbers)


def always_semidefinite(matrix: list[list[Ratio]]) -> bool:
    """At every integer k >= 1, given that no entry has a pole there.

    Elimination without fractions ends with the determinant of a largest regular principal block.
    Between two of its roots the inertia of the matrix is constant, so one k tells of them all.
    """
    common = ONE
    for entry in {entry.bottom for row in matrix for entry in row}:
        common = times(common, Ratio.of(common, entry).bottom)
    scale = math.lcm(*(c.denominator for row in matrix for entry in row for c in entry.top))
    whole = times(common, (Fraction(scale),))
    rest = [[times(e.top, divided(whole, e.bottom)[0]) for e in row] for row in matrix]
    minor = ONE
    while diagonal := [i for i, row in enumerate(rest) if row[i]]:
        i = min(diagonal, key=lambda i: len(rest[i][i]))
        pivot = rest[i]
        others = [j for j in range(len(rest)) if j != i]
        upper = {
            (a, b): plus(times(pivot[i], rest[a][b]), times(pivot[a], pivot[b]), -1)
            for a in others
            for b in others
            if a <= b
        }
        upper = {key: divided(entry, minor)[0] for key, entry in upper.items()}
        rest = [[upper[min(a, b), max(a, b)] for b in others] for a in others]
        minor = pivot[i]
    return not any(map(any, rest)) and all(
        checker.semidefinite([[entry.at(k) for entry in row] for row in matrix])
        for k in sorted(telling(minor) | telling(common))
    )
