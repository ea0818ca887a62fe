"""`Shape`: what a designed schedule has to look like."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from pep.errors import InputError
from pep.gram.space import Array
from pep.numbers import real, whole


@dataclass(frozen=True)
class Shape:
    """Of the steps, if they are tuned. `low` and `high` otherwise bound each parameter."""

    low: float = -math.inf
    high: float = math.inf
    decreasing: bool = False
    period: int | None = None

    @staticmethod
    def of(bounds: Any, decreasing: bool, period: int | None) -> Shape:
        ends = list(bounds) if isinstance(bounds, list | tuple) else [None] * 2 * (bounds is None)
        numbers = [
            limit if end is None else real(end)
            for end, limit in zip(ends, (-math.inf, math.inf), strict=False)
        ]
        if len(ends) != 2 or None in numbers or not numbers[0] < numbers[1]:  # type: ignore[operator]
            raise InputError(
                f"the bounds are {bounds!r}: give a lower and a larger upper one, or None"
            )
        if decreasing and period is not None:
            raise InputError("steps that repeat cannot decrease: leave one of the two out")
        period = None if period is None else whole("the period", period, least=1)
        return Shape(*numbers, bool(decreasing), period)  # type: ignore[arg-type, call-arg]

    def imposed(self, values: Array) -> Array:
        """Values nearby that have this shape."""
        from scipy.optimize import isotonic_regression

        ordered = isotonic_regression(values, increasing=False).x if self.decreasing else values
        return np.clip(ordered, self.low, self.high)
