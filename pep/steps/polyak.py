"""Polyak steps: (f − f*) g/‖g‖², and (f − f*) g for a step that divides by B².

`pep.model.polyak` has their unknowns.
"""

from __future__ import annotations

import numpy as np

from pep.gram.algebra import Point
from pep.gram.space import Array
from pep.model.model import Combination
from pep.model.polyak import PolyakSummand
from pep.model.trace import Call
from pep.real import RealProblem
from pep.steps.base import Step
from pep.steps.direction import unit_and_norm
from pep.steps.gradient import gradient, subgradient_on_arrays
from pep.steps.readings import gap, norm


def _by_readings(f: Combination) -> bool:
    """A method that reads numbers has no use for these unknowns, unless there are only sets."""
    return bool(f.model.tape) and not isinstance(f.parts()[0][0], PolyakSummand)


def polyak_direction(f: Combination, x: Point) -> Point:
    if _by_readings(f):
        return gap(f, x) / norm(f, g := gradient(f, x)) ** 2 * g
    summand = f.polyak_part("polyak_direction")
    node = f.trace.node(x)
    summand.divided[node] = None
    return f.trace.record(Call("polyak_direction", node, summand.sample(node).g))


def gap_subgradient(f: Combination, x: Point) -> Point:
    if _by_readings(f):
        return gap(f, x) * gradient(f, x)
    summand = f.polyak_part("gap_subgradient")
    node = f.trace.node(x)
    summand.undivided.add(node)
    answer = f.trace.multiple((f"s{summand.tag}({{}})", node), summand.B**2, summand.sample(node).g)
    return f.trace.record(Call("gap_subgradient", node, answer))


def _farthest(f: RealProblem, x: Array) -> Array:
    residuals = (x - f.nearest(number + 1, x) for number in range(len(f.sets)))
    return max(residuals, key=lambda residual: float(np.linalg.norm(residual)))


def polyak_on_arrays(f: RealProblem, x: Array) -> Array:
    if not f.terms:
        return _farthest(f, x)
    unit, length = unit_and_norm(f, x)
    return (f.value(x) - f.least) / length * unit


def gap_on_arrays(f: RealProblem, x: Array) -> Array:
    return (f.value(x) - f.least) * subgradient_on_arrays(f, x) if f.terms else _farthest(f, x)


STEPS = (
    Step(("polyak_direction",), polyak_direction, polyak_on_arrays),
    Step(("gap_subgradient",), gap_subgradient, gap_on_arrays),
)
