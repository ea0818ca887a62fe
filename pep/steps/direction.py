"""g/‖g‖. Where the subgradients have the norm B, that is g/B, which is linear in g."""

from __future__ import annotations

import numpy as np

from pep.errors import ModelError
from pep.gram.algebra import Point
from pep.gram.space import ORIGIN, Array
from pep.latex.expressions import Math
from pep.model.model import Combination
from pep.model.trace import Call
from pep.real import RealProblem
from pep.steps.base import Step
from pep.steps.gradient import gradient, gradient_recorded, gradient_written, subgradient_on_arrays
from pep.steps.notation import norm_of
from pep.steps.primitives import RecordedVector, Recording, Writing
from pep.steps.readings import norm, norm_on_arrays


def direction(f: Combination, x: Point) -> Point:
    if f.model.tape:  # the method reads numbers anyway, so it can read this norm too
        g = gradient(f, x)
        return g / norm(f, g)
    summand = f.lipschitz_part("direction")
    node = f.trace.node(x)
    answer = summand.gradient(node)
    if node in summand.chosen or answer == ORIGIN:
        raise ModelError("the subgradient at the end of a prox, a search or a solution may be 0")
    summand.divided[node] = None
    if summand.partners is not None:
        summand.apart = True
    unit = f.trace.multiple((f"u{summand.tag}({{}})", node), 1 / summand.B, answer)
    return f.trace.record(Call("direction", node, unit))


def unit_and_norm(f: RealProblem, x: Array) -> tuple[Array, float]:
    """g/‖g‖ and ‖g‖, without underflow. A subgradient of 0 is divided by 1."""
    g = subgradient_on_arrays(f, x)
    f.on_division(np.array(x, dtype=float))
    length = norm_on_arrays(f, g) or 1.0
    return g / length, length


def _on_arrays(f: RealProblem, x: Array) -> Array:
    unit, _ = unit_and_norm(f, x)
    return unit


def _recorded(f: Recording, x: RecordedVector) -> RecordedVector:
    """The theorem then says that it assumes constant norms."""
    return gradient_recorded(f, x) / f.asked.lipschitz_part("direction").B


def _written(f: Writing, x: Math) -> Math:
    g = gradient_written(f, x)
    return g / norm_of(f, g)


DIRECTION = Step(
    name="direction",
    help="g/‖g‖, for a subgradient g at x.",
    symbolic=direction,
    on_arrays=_on_arrays,
    recorded=_recorded,
    written=_written,
)
