"""BFGS for a function with kinks.

A worst case is a maximum, so its minimum usually sits on a kink. SciPy's line searches ask for
the strong Wolfe conditions and stall there; with the weak conditions BFGS keeps converging
(Lewis and Overton, Math. Program. 141, 2013).
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from pep.gram.space import Array

# The value, and a function that gives the gradient there: most trial points never need it.
Loss: TypeAlias = Callable[[Array], tuple[float, Callable[[], Array]]]


def descend(loss: Loss, x: Array, evaluations: int, stall: float) -> None:
    """Stop once several steps in a row gain under `stall`. The loss keeps its own best point."""
    value, slope_at = loss(x)
    if not math.isfinite(value):
        return
    slope = slope_at()
    history = [value]
    inverse = np.eye(len(x)) * 0.3 / max(float(np.linalg.norm(slope)), 1e-12)
    while evaluations > 0 and np.linalg.norm(slope) > 1e-7:
        direction = -inverse @ slope
        direction *= min(1.0, 2 / np.abs(direction).max())
        rate = float(slope @ direction)
        low = 0.0
        high = math.inf
        length = 1.0
        for _ in range(20):
            trial, slope_at = loss(x + length * direction)
            evaluations -= 1
            if not trial < value + 1e-4 * length * rate:
                high = length
            elif (new_slope := slope_at()) @ direction < 0.9 * rate:
                low = length
            else:
                break
            if -rate * (high - low) < stall / 100:
                return
            length = 2 * low if math.isinf(high) else (low + high) / 2
        else:
            return
        step = length * direction
        change = new_slope - slope
        if len(history) == 1:
            inverse = np.eye(len(x)) * (step @ change) / (change @ change)
        turn = np.eye(len(x)) - np.outer(step, change) / (step @ change)
        inverse = turn @ inverse @ turn.T + np.outer(step, step) / (step @ change)
        x = x + step
        value = trial
        slope = new_slope
        history.append(value)
        window = 3 + min(len(x), 7)
        if len(history) > window and history[-window] - value < stall:
            return
