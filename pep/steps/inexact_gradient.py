"""Any d with ‖d − g‖ ≤ error·‖g‖ + absolute."""

from __future__ import annotations

import numpy as np

from pep.gram.algebra import Point
from pep.gram.space import Array
from pep.latex.expressions import Math
from pep.model.model import Combination
from pep.model.trace import Call
from pep.numbers import constant
from pep.real import RealProblem
from pep.steps.base import NotProvable, Step
from pep.steps.gradient import gradient, gradient_recorded, gradient_written, subgradient_on_arrays
from pep.steps.notation import norm_of
from pep.steps.primitives import RecordedVector, Recording, Writing


def _checked(error: float, absolute: float) -> tuple[float, float]:
    error = constant("the relative error", error, may_be_zero=True)
    absolute = constant("absolute", absolute, may_be_zero=True)
    return error, absolute


def inexact_gradient(f: Combination, x: Point, error: float = 0, *, absolute: float = 0) -> Point:
    """A ball of radius a + b is the sum of two balls of radii a and b.

    So d is g plus two errors, and the bound on each can be squared, which makes it a row.
    """
    trace = f.trace
    exact = gradient(f, x)
    error, absolute = _checked(error, absolute)
    node = trace.node(x)
    if not error and not absolute:
        return exact
    answer = exact
    if error:
        expected_size = error * float(np.linalg.norm(trace.scaled(exact))) or 1.0
        noise = trace.point(trace.vector(("noise({})", node), expected_size))
        trace.assume(noise.square() <= (error * exact).square(), "relative error", numbered=True)
        answer = answer + noise
    if absolute:
        noise = trace.point(trace.vector(("error({})", node), absolute))
        trace.assume(noise.square() <= absolute**2, "absolute error", numbered=True)
        answer = answer + noise
    return trace.record(Call("inexact_gradient", node, trace.derive("", answer, 0.0)))


def _on_arrays(f: RealProblem, x: Array, error: float = 0, *, absolute: float = 0) -> Array:
    """An error of the largest size allowed, in a seeded random direction."""
    g = subgradient_on_arrays(f, x)
    error, absolute = _checked(error, absolute)
    noise = f.random.normal(size=g.shape)
    return g + (error * np.linalg.norm(g) + absolute) / np.linalg.norm(noise) * noise


def _recorded(
    f: Recording, x: RecordedVector, error: float = 0, *, absolute: float = 0
) -> RecordedVector:
    if not (f.is_zero(error) and f.is_zero(absolute)):
        raise NotProvable(
            "oracle.inexact_gradient with an error, since a theorem has no place for a bound on "
            "it: set the error to 0"
        )
    return gradient_recorded(f, x)


def _written(f: Writing, x: Math, error: float | Math = 0, *, absolute: float | Math = 0) -> Math:
    g = gradient_written(f, x)
    bound = error * norm_of(f, g) + absolute
    if bound.vanishes:
        return g
    answer = f.unknown()
    f.state(rf"{norm_of(f, answer - g).text} \le {bound.text}")
    return answer


INEXACT_GRADIENT = Step(
    name="inexact_gradient",
    help="Any vector within error·‖g‖ + absolute of the gradient g at x.",
    symbolic=inexact_gradient,
    on_arrays=_on_arrays,
    recorded=_recorded,
    written=_written,
)
