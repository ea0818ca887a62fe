"""Checks on the numbers that users pass."""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction
from numbers import Complex, Real
from typing import Any

from pep.errors import InputError

LARGEST_N = 1000
# Squares and products of the constants have to stay well inside floating point.
SMALLEST = 1e-30
LARGEST = 1e30
HUGE = 1e100  # of any number, so that a product of three is still a float


def real(value: Any) -> float | None:
    """The float for a real number of any library, such as NumPy, SymPy or `decimal`."""
    if isinstance(value, float):
        return float(value)
    if not hasattr(value, "__float__") or getattr(value, "ndim", 0) > 0 or _is_complex(value):
        return None
    try:
        return float(value)
    except OverflowError:
        return math.inf
    except (TypeError, ValueError):
        return None


def _is_complex(value: Any) -> bool:
    return isinstance(value, Complex) and not isinstance(value, Real)


def any_real(name: str, value: Any) -> float:
    """Any real number. One that is too large for a float is infinite, and so past every limit."""
    number = None if isinstance(value, bool | str) else real(value)
    if number is None or math.isnan(number):
        raise InputError(f"{name} is {value!r}: give a finite number")
    return number


def finite(name: str, value: Any) -> float:
    number = any_real(name, value)
    if not abs(number) < HUGE:
        raise InputError(f"{name} is {number:g}: give a finite number of a size below {HUGE:g}")
    return number


def entries(name: str, given: Any) -> Iterable[Any]:
    """The values in a sequence, or in an array or a data frame with one row or one column."""
    if not hasattr(given, "__array__"):
        return given
    import numpy as np

    array = np.asarray(given)
    if sum(length != 1 for length in array.shape) > 1:
        raise InputError(f"{name} is a table of shape {array.shape}: give one column or row of it")
    return array.ravel().tolist()


def constant(name: str, value: Any, may_be_zero: bool = False) -> float:
    """A constant of a problem class, such as B or R."""
    number = any_real(name, value)
    if not (SMALLEST <= number <= LARGEST or (may_be_zero and number == 0)):
        wanted = "0 or a positive number" if may_be_zero else "a positive number"
        raise InputError(f"{name} is {number:g}: give {wanted} from {SMALLEST:g} to {LARGEST:g}")
    return number


def whole(name: str, value: Any, least: int = 0, most: float = math.inf) -> int:
    if isinstance(value, list | tuple | range):
        raise InputError(f"{name} holds several values: give one, or use pep.sweep for many N")
    number = finite(name, value) if math.isinf(most) else any_real(name, value)
    if not least <= number <= most or number != int(number):
        span = f"of at least {least}" if math.isinf(most) else f"from {least} to {most:,}"
        raise InputError(f"{name} is {number:g}: give a whole number {span}")
    return int(number)


def simplest(low: float | Fraction, high: float | Fraction) -> Fraction:
    """The fraction with the least denominator between two numbers."""
    if low <= 0:
        return -simplest(-high, -low) if high < 0 else Fraction(0)
    whole = math.ceil(low) - 1
    if whole + 1 <= high:
        return Fraction(whole + 1)
    return whole + 1 / simplest(1 / (Fraction(high) - whole), 1 / (Fraction(low) - whole))
