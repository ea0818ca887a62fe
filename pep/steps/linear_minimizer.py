"""argmin ⟨direction, z⟩ over a set: a new point, whose normal is minus the direction."""

from __future__ import annotations

from pep.errors import ModelError
from pep.gram.algebra import Point
from pep.gram.space import Array
from pep.latex.expressions import Math
from pep.model.model import Combination
from pep.model.summand import Summand
from pep.model.trace import Call
from pep.real import RealProblem
from pep.steps.base import Step
from pep.steps.notation import inner_of, minimizer_of
from pep.steps.primitives import RecordedVector, Recording, Writing


def _region(f: Combination) -> Summand:
    summand, _ = f.only("linear_minimizer")
    if summand.kind != "set":
        raise ModelError("linear_minimizer serves an Indicator: ask that summand for it")
    return summand


def linear_minimizer(f: Combination, direction: Point) -> Point:
    trace = f.trace
    region = _region(f)
    node = trace.node(direction, weight=0.0)
    vertex = trace.vector("", trace.R, weight=1.0)
    normal = trace.derive("", -trace.point(node), 0.0)
    region.add(vertex, normal)
    return trace.record(Call("linear_minimizer", node, vertex))


def _on_arrays(f: RealProblem, direction: Array) -> Array:
    function = f.only("linear_minimizer").linear_minimizer
    return f.watch.vector("a linear_minimizer", function, direction)


def _recorded(f: Recording, direction: RecordedVector) -> RecordedVector:
    return f.vertex(_region(f.asked), direction)


def _written(f: Writing, direction: Math) -> Math:
    return minimizer_of(f, inner_of(f, direction, Math("z")), f.asked)


LINEAR_MINIMIZER = Step(
    name="linear_minimizer",
    help="A point of the set whose inner product with the direction is least.",
    symbolic=linear_minimizer,
    on_arrays=_on_arrays,
    recorded=_recorded,
    written=_written,
)
