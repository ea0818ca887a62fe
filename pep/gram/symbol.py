"""Extends `algebra`: what lets a method treat symbols as it treats NumPy arrays.

A method is written once, for symbols and for arrays. So NumPy's linear functions work on symbols.
Whatever would need a symbol's numerical value is refused, with the reason.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, NoReturn, Self

import numpy as np

from pep.errors import InputError, ModelError
from pep.gram.operators import LinearOperators
from pep.gram.space import Space
from pep.numbers import real

_UFUNCS: dict[str, Callable[..., object]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "matmul": operator.matmul,
    "power": operator.pow,
    "negative": operator.neg,
    "square": lambda x: x**2,
    "less_equal": operator.le,
    "greater_equal": operator.ge,
}


def refuse_number(*_: object, **__: object) -> NoReturn:
    raise ModelError(
        "the method computes with a symbolic value (a norm, a coordinate or a function value), "
        "which one SDP cannot represent: use oracle.direction or oracle.polyak_direction, or read "
        "a number with oracle.norm, oracle.inner or oracle.gap"
    )


def refuse_branch(*_: object) -> NoReturn:
    raise ModelError(
        "the method branches on a symbolic value, and each branch would need its own SDP: "
        "branch on k and N only, or on oracle.norm, oracle.inner and oracle.gap"
    )


class Symbol(LinearOperators):
    """What points and expressions share."""

    space: Space
    size: int | None  # the length of a batch, and None for a single object
    _is_number: ClassVar[bool]
    _op_priority = 100.0  # SymPy then leaves `Rational(1, 2) * x` to us

    def _factor(self, value: object) -> Any:
        """A finite number, as a fraction in an exact space; or an array of them for a batch."""
        if isinstance(value, np.ndarray) and value.ndim == 1:
            return value
        if isinstance(value, Symbol):
            refuse_number()
        number = real(value)
        if number is None or not math.isfinite(number):
            raise InputError(
                f"a coefficient is {value!r}: coefficients must be finite real numbers"
            )
        if self.space.exact:
            return self.space.exact(value)
        return number

    def _joint_size(self, other: Symbol) -> int | None:
        if other.space is not self.space:
            raise InputError(
                "these symbols belong to two different problems: use one Model or Problem"
            )
        return other.size if self.size is None else self.size

    def __pos__(self) -> Self:
        return self * 1.0

    def __truediv__(self, other: object) -> Self:
        return self * (1 / self._factor(other))

    def __pow__(self, power: object) -> Any:
        refuse_number()

    __float__ = __int__ = __abs__ = __rtruediv__ = refuse_number
    __bool__ = __lt__ = __gt__ = refuse_branch

    def __array_ufunc__(
        self, ufunc: np.ufunc, method: str, *inputs: Any, **options: object
    ) -> object:
        """NumPy calls this for `np.add(x, y)`, and for `a * x` where a is one of its numbers."""
        if ufunc.__name__ in ("less", "greater"):
            refuse_branch()
        apply = _UFUNCS.get(ufunc.__name__)
        if apply is None or method != "__call__" or options:
            refuse_number()
        if len(inputs) == 1:
            return apply(self)
        # With Python's own numbers, the operator does not lead back here.
        left, right = (part.item() if getattr(part, "ndim", 1) == 0 else part for part in inputs)
        if isinstance(left, np.ndarray):
            if apply is not operator.mul or self.size is None:
                refuse_number()
            return right * left
        return apply(left, right)

    def __array_function__(
        self, function: object, _: object, args: Sequence[Any], options: Mapping[str, object]
    ) -> object:
        """A list of points is an array of objects to NumPy, so `np.mean(xs, axis=0)` just works."""
        if function is np.zeros_like:
            return self * 0.0
        if function is np.copy or (function is np.sum and self._is_number):
            return self * 1.0
        if function in (np.dot, np.inner, np.vdot):
            return args[0] @ args[1]
        if function in (np.stack, np.vstack) and len(args) == 1 and not options.get("axis"):
            return np.array(args[0])
        refuse_number()
