"""g/‖g‖, for subgradients of norm B."""

from __future__ import annotations

import numpy as np

from pep.errors import ModelError
from pep.gram.algebra import Point
from pep.gram.space import ORIGIN, Array
from pep.model.model import Combination
from pep.model.trace import Call
from pep.real import RealProblem
from pep.steps.base import Step
from pep.steps.gradient import gradient, subgradient_on_arrays
from pep.steps.readings import norm, norm_on_arrays


def direction(f: Combination, x: Point) -> Point:
    if f.model.tape:
        return (g := gradient(f, x)) / norm(f, g)
    summand, trace = f.lipschitz_part("direction"), f.trace
    answer = summand.gradient(node := trace.node(x))
    if node in summand.chosen or answer == ORIGIN:
        raise ModelError("the subgradient at the end of a prox, a search or a solution may be 0")
    summand.divided[node] = None
    summand.apart |= summand.partners is not None
    answer = trace.multiple((f"u{summand.tag}({{}})", node), 1 / summand.B, answer)
    return trace.record(Call("direction", node, answer))


def unit_and_norm(f: RealProblem, x: Array) -> tuple[Array, float]:
    """g/‖g‖ and ‖g‖, without underflow."""
    g = subgradient_on_arrays(f, x)
    f.on_division(np.array(x, dtype=float))
    length = norm_on_arrays(f, g) or 1.0
    return g / length, length


STEPS = (Step(("direction",), direction, lambda f, x: unit_and_norm(f, x)[0]),)
