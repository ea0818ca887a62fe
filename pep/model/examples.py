"""Extends `model`: the same run on a few one-dimensional quadratics of the class.

Each node carries its value on these problems. That reveals divergence, tells how large a new
unknown will be, and gives the solver feasible points. It never changes the value of the SDP.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from pep.gram.space import Array

if TYPE_CHECKING:
    from pep.model.summand import Summand
    from pep.model.trace import Trace

Example: TypeAlias = float | Array  # a node's value on each quadratic, or one value for all

# Shares of the range of curvatures. The outer two stay inside it, so that their rows hold strictly.
EXAMPLES = np.array([1e-11, 0.13, 0.37, 0.71, 1 - 1e-11])


def example_curvatures(curvatures: tuple[float, float] | None) -> Array:
    """The curvature of each quadratic. A class without a range of them has the function 0."""
    if curvatures is None:
        return np.zeros(len(EXAMPLES))
    low, high = curvatures
    return low + (high - low) * EXAMPLES


def add_examples(trace: Trace, summands: Sequence[Summand]) -> None:
    """Hand the runs to the solver. On c·x²/2 the gradient is g = c·x, so the value is g·x/2."""
    if not any(summand.curvatures and summand.spread for summand in summands):
        return
    space = trace.space
    nodes = np.zeros((len(space.labels), len(EXAMPLES)))
    scalars = np.zeros((len(space.scalar_labels), len(EXAMPLES)))
    for node, example in trace.example.items():
        nodes[node] = example
    for summand in summands:
        if summand.samples and summand.stated_kind == "function":
            x, g, f = summand.columns()
            has_value = f >= 0
            scalars[f[has_value]] = (nodes[x] * nodes[g] / 2)[has_value]
    space.examples = list(zip(nodes.T, scalars.T, strict=True))
