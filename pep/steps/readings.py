"""Norms, inner products and gaps, as numbers that a method can compute with and branch on."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from pep.errors import ModelError
from pep.gram.algebra import Expression, Point
from pep.gram.space import Array
from pep.model.model import Combination
from pep.real import RealProblem
from pep.steps.base import Step
from pep.steps.prox import landing


def _read(f: Combination, name: str, expression: Expression, squared: bool = False) -> Any:
    model = f.model
    if not (model.running and f.trace.centred):
        raise ModelError(
            "only a method in worst_case can read a number: in a model, a start or a metric, write "
            "x @ y for an inner product and x ** 2 for a squared norm"
        )
    return model.tape_for_reading().read(model, name, expression, squared)


def _direction(f: Combination, vector: Point) -> int:
    return f.trace.node(vector.copy() if isinstance(vector, Point) else vector, weight=0.0)


def squared_norm(f: Combination, vector: Point) -> Expression:
    """As a symbol, with no terms if the vector is 0."""
    node = _direction(f, vector)
    if not f.trace.scaled(vector).any():
        return Expression(f.trace.space)
    return f.trace.point(node).square()


def norm(f: Combination, vector: Point) -> Any:
    return _read(f, f"norm {_direction(f, vector)}", squared_norm(f, vector), squared=True)


def inner(f: Combination, u: Point, v: Point) -> Any:
    a, b = sorted((_direction(f, u), _direction(f, v)))
    if a == b:
        return norm(f, u) ** 2
    nonzero = bool(f.trace.scaled(u).any() and f.trace.scaled(v).any())
    return _read(f, f"inner {a} {b}", f.trace.point(a) @ f.trace.point(b) * nonzero)


def gap(f: Combination, x: Point) -> Any:
    """f(x) − f(x*), which leaves out sets. With sets alone, the distance to the farthest."""
    if gap_is_distance(f):
        return max(norm(f, residual) for residual in residuals(f, x))
    return _read(f, f"gap {f.trace.node(x)} {list(f.weights)}", excess(f, x))


def gap_is_distance(f: Combination) -> bool:
    """Whether there are only sets: some that are declared, or any number behind the farthest."""
    functions = f.parts("function", "operator", "map")
    return not functions or getattr(functions[0][0], "squared", False)


def residuals(f: Combination, x: Point) -> Iterator[Point]:
    """Where the gap is a distance, it is the length of the longest of these vectors x − Πx."""
    trace = f.trace
    node = trace.node(x)
    if functions := f.parts("function", "operator", "map"):
        yield trace.point(functions[0][0].sample(node).g)
        return
    for region, _ in f.parts():
        yield trace.point(node) - trace.point(landing(region, node, 1.0))


def excess(f: Combination, x: Point) -> Expression:
    """The gap of the functions, as a symbol."""
    node, functions = f.trace.node(x), f.parts("function", "operator", "map")
    return sum((w * summand.value(node) for summand, w in functions), Expression(f.trace.space))


def norm_on_arrays(f: RealProblem, vector: Array) -> float:
    """Without underflow."""
    largest = float(np.abs(vector).max())
    return largest * float(np.linalg.norm(np.ravel(vector) / largest)) if largest else 0.0


def gap_on_arrays(f: RealProblem, x: Array) -> float:
    if f.terms:
        f.on_division(x)  # a rule may divide the gap by a norm
        return f.value(x) - f.least
    return max(norm_on_arrays(f, x - f.nearest(k + 1, x)) for k in range(len(f.sets)))


STEPS = (
    Step(("norm",), norm, norm_on_arrays),
    Step(("inner",), inner, lambda f, u, v: float(np.vdot(u, v))),
    Step(("gap",), gap, gap_on_arrays),
)
