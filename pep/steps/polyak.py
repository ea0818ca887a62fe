"""Polyak steps: (f − f*) g/‖g‖², and (f − f*) g for a step that divides by B².

Both are multiples of w = (f − f*) g/B², the first under constant norms. A model with such steps
has w as the answer of its function, as has a theorem. `pep.model.polyak` has its conditions.
"""

from __future__ import annotations

import numpy as np

from pep.gram.algebra import Point
from pep.gram.space import Array
from pep.latex.expressions import Math
from pep.model.farthest import Farthest
from pep.model.model import Combination
from pep.model.trace import Call
from pep.real import RealProblem
from pep.steps.base import Step
from pep.steps.direction import unit_and_norm
from pep.steps.gradient import gradient, gradient_recorded, gradient_written, subgradient_on_arrays
from pep.steps.notation import squared_norm_of
from pep.steps.primitives import RecordedVector, Recording, Writing
from pep.steps.readings import gap, gap_written, norm


def _by_readings(f: Combination) -> bool:
    """A method that reads numbers has no use for the unknown w, unless there are only sets."""
    first, _ = f.parts()[0]
    return bool(f.model.tape) and not isinstance(first, Farthest)


def _is_feasibility(f: Combination) -> bool:
    """Then f is the distance to the farthest set, and both steps are x minus its projection."""
    first, _ = f.parts()[0]
    return first.stated_kind == "farthest"


def _from_farthest(f: RealProblem, x: Array) -> Array:
    residuals = (x - f.nearest(number + 1, x) for number in range(len(f.sets)))
    return max(residuals, key=lambda residual: float(np.linalg.norm(residual)))


def polyak_direction(f: Combination, x: Point) -> Point:
    if _by_readings(f):
        excess = gap(f, x)
        g = gradient(f, x)
        return excess / norm(f, g) ** 2 * g
    summand = f.polyak_part("polyak_direction")
    node = f.trace.node(x)
    summand.divided[node] = None
    return f.trace.record(Call("polyak_direction", node, summand.sample(node).g))


def _direction_on_arrays(f: RealProblem, x: Array) -> Array:
    if not f.terms:
        return _from_farthest(f, x)
    unit, length = unit_and_norm(f, x)
    return (f.value(x) - f.least) / length * unit


def _direction_recorded(f: Recording, x: RecordedVector) -> RecordedVector:
    return gradient_recorded(f, x)


def _direction_written(f: Writing, x: Math) -> Math:
    if _is_feasibility(f.asked):
        return f.vector(f"w({f.short(x)})")
    g = gradient_written(f, x)
    return gap_written(f, x) / squared_norm_of(f, g) * g


def gap_subgradient(f: Combination, x: Point) -> Point:
    if _by_readings(f):
        return gap(f, x) * gradient(f, x)
    summand = f.polyak_part("gap_subgradient")
    node = f.trace.node(x)
    summand.undivided.add(node)
    w = summand.sample(node).g
    answer = f.trace.multiple((f"s{summand.tag}({{}})", node), summand.B**2, w)
    return f.trace.record(Call("gap_subgradient", node, answer))


def _product_on_arrays(f: RealProblem, x: Array) -> Array:
    if not f.terms:
        return _from_farthest(f, x)
    return (f.value(x) - f.least) * subgradient_on_arrays(f, x)


def _product_recorded(f: Recording, x: RecordedVector) -> RecordedVector:
    B = f.asked.lipschitz_part("gap_subgradient").B
    # Each factor becomes a fraction by itself, whereas the float B² might have to be rounded.
    return gradient_recorded(f, x) * B * B


def _product_written(f: Writing, x: Math) -> Math:
    if _is_feasibility(f.asked):
        return _direction_written(f, x)
    return gap_written(f, x) * gradient_written(f, x)


POLYAK_DIRECTION = Step(
    name="polyak_direction",
    help="(f(x) − f*)·g/‖g‖², for a subgradient g at x: the move of a Polyak step.",
    symbolic=polyak_direction,
    on_arrays=_direction_on_arrays,
    recorded=_direction_recorded,
    written=_direction_written,
)
GAP_SUBGRADIENT = Step(
    name="gap_subgradient",
    help="(f(x) − f*)·g, for a subgradient g at x.",
    symbolic=gap_subgradient,
    on_arrays=_product_on_arrays,
    recorded=_product_recorded,
    written=_product_written,
)
