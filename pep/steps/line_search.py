"""The minimiser over x + span(directions), known by the orthogonality of its gradient.

That the move lies in the span is no linear condition, so the result is only an upper bound.
"""

from __future__ import annotations

import numpy as np

from pep.errors import ModelError
from pep.gram.algebra import Point
from pep.gram.space import Array
from pep.latex.expressions import Math
from pep.model.model import Combination
from pep.model.trace import Call, Trace
from pep.real import RealProblem
from pep.steps.base import Step, Unprovable
from pep.steps.gradient import gradient
from pep.steps.notation import value_of
from pep.steps.primitives import Writing

ROUNDING = 1e-13  # the share of a vector's length that rounding may leave outside its span
SEARCH_TOLERANCE = 1e-13  # of a search on arrays, so that it ends only where rounding stops it


class _Span:
    """The span of some nodes, by an orthonormal basis of their coordinates."""

    def __init__(self, trace: Trace) -> None:
        self._trace = trace
        self._basis = np.zeros((0, len(trace.space.basis)))

    def _outside(self, vector: Array) -> Array:
        """The part of a vector that is orthogonal to the span. A second pass removes rounding."""
        rest = vector - self._basis.T @ (self._basis @ vector)
        return rest - self._basis.T @ (self._basis @ rest)

    def _coordinates(self, node: int) -> Array:
        return self._trace.scaled(self._trace.point(node))

    def __contains__(self, node: int) -> bool:
        vector = self._coordinates(node)
        return bool(np.linalg.norm(self._outside(vector)) <= ROUNDING * np.linalg.norm(vector))

    def add(self, node: int) -> None:
        rest = self._outside(self._coordinates(node))
        self._basis = np.vstack([self._basis, rest / np.linalg.norm(rest)])


def line_search(f: Combination, x: Point, *directions: Point) -> Point:
    model = f.model
    trace = f.trace
    if len(f.parts("function")) < len(f.parts()):
        raise ModelError("a line search needs function values: search on a function summand")
    node = trace.node(x)
    along = [trace.node(direction, weight=0.0) for direction in directions]
    move = trace.vector(("move({})", node), trace.length(node))
    found = trace.derive("", trace.point(node) + trace.point(move), 1.0)
    slope = gradient(f, trace.point(found), chosen=True)
    model.exact = False
    for summand, _ in f.parts():
        summand.chosen[found] = None

    # The gradient is orthogonal to the whole span, which takes one row for each vector of a basis.
    # An earlier move lies in the span if the directions of its own search do.
    span = _Span(trace)
    for side in (move, *along, *model.moves):
        searched = side in along or all(earlier in span for earlier in model.moves.get(side, ()))
        if searched and side not in span:
            span.add(side)
            trace.assume(slope @ trace.point(side) == 0, "line search", numbered=True)
    model.moves[move] = along
    return trace.record(Call("line_search", node, found))


def _on_arrays(f: RealProblem, x: Array, *directions: Array) -> Array:
    from scipy.optimize import minimize

    span = np.array(directions)

    def moved(weights: Array) -> Array:
        return x + np.tensordot(weights, span, 1)

    def value(weights: Array) -> float:
        return f.value(moved(weights))

    def slope(weights: Array) -> Array:
        return span.reshape(len(span), -1) @ f.gradient(moved(weights)).ravel()

    best = minimize(value, np.zeros(len(span)), jac=slope, tol=SEARCH_TOLERANCE)
    return moved(best.x)


def _written(f: Writing, x: Math, *directions: Math) -> Math:
    span = ", ".join(direction.text for direction in directions)
    place = rf"z \in {f.short(x)} + \mathrm{{span}}({span})"
    found = f.vector(rf"\arg\min_{{{place}}}{value_of(f, 'z').text}")
    f.short(found)
    return found


LINE_SEARCH = Step(
    name="line_search",
    help="The minimiser of f on x plus the span of the directions.",
    symbolic=line_search,
    on_arrays=_on_arrays,
    recorded=Unprovable(
        "oracle.line_search, since a theorem cannot say that a gradient is orthogonal to the "
        "search: take steps of a given length"
    ),
    written=_written,
)
