"""A (sub)gradient, or the image under an operator or a map. That of a sum leaves out its sets."""

from __future__ import annotations

from dataclasses import replace
from functools import reduce
from operator import add

import numpy as np

from pep.gram.algebra import Point
from pep.gram.space import Array
from pep.latex.expressions import Math, symbol
from pep.model.lipschitz import LipschitzSummand
from pep.model.model import Combination
from pep.model.summand import Summand
from pep.model.trace import Call
from pep.real import RealProblem, Stationary
from pep.steps.base import NoFormula, Step
from pep.steps.primitives import RecordedVector, Recording, Writing

WITH_GRADIENT = ("function", "operator", "map")  # the kinds of summand, other than sets


def gradient(f: Combination, x: Point, *, chosen: bool = False) -> Point:
    """Sample each summand at x, and add up the answers.

    Where a prox or a line search has landed, a nonsmooth summand may answer the method with any
    subgradient. `chosen` asks for the one that made the point optimal, as a metric always does.
    """
    trace = f.trace
    asked = trace.node(x)
    any_subgradient = f.model.running and not chosen
    total = Point(trace.space)
    # If there are only sets, the first is asked, and refuses.
    for summand, weight in f.parts(*WITH_GRADIENT) or f.parts():
        node = asked
        if any_subgradient and node in summand.chosen and not _is_smooth(summand):
            node = summand.twin(node)
        g = summand.gradient(node)
        if isinstance(summand, LipschitzSummand):
            summand.undivided.add(node)
        trace.record(Call("subgradient", node, g))
        if summand.kind == "map":
            # An image is a position, so it keeps its term even where it is the solution.
            total = total + weight * trace.point(g)
        else:
            total = total + weight * trace.nonzero(g)
    return total


def _is_smooth(summand: Summand) -> bool:
    """With bounded curvature, a summand has only one answer at each point."""
    return summand.curvatures is not None


def subgradient_on_arrays(f: RealProblem, x: Array, *, chosen: bool = False) -> Array:
    """A zero subgradient of the whole problem at the current iterate ends the run."""
    g = f.gradient(x)
    if f.whole and not g.any() and np.array_equal(x, f.watch.current):
        raise Stationary
    return g


def gradient_recorded(f: Recording, x: RecordedVector, *, chosen: bool = False) -> RecordedVector:
    answers = []
    for summand, _ in f.asked.parts(*WITH_GRADIENT):
        answers.append(f.gradient(summand, x, chosen and not _is_smooth(summand)))
    return reduce(add, answers)


def gradient_written(f: Writing, x: Math, *, chosen: bool = False) -> Math:
    answers = []
    for summand, _ in f.asked.parts(*WITH_GRADIENT):
        if chosen and summand.chosen and not _is_smooth(summand):
            answers.append(_chosen_written(f, summand, x))
        else:
            letter = f"g{summand.tag}" if summand.kind == "function" else summand.name
            answers.append(f.vector(f"{symbol(letter)}({f.short(x)})"))
    return reduce(add, answers)


def _chosen_written(f: Writing, summand: Summand, x: Math) -> Math:
    """A prox from y lands at x = y − step·g, so the subgradient that it chose is (y − x)/step."""
    for landing in f.landings:
        if landing.summand is summand and landing.end.has_value_of(x):
            f.short(x)
            return (landing.start - x) / landing.step
    raise NoFormula


def _any_vector(random: np.random.Generator, x: Array, *, chosen: bool = False) -> Array:
    return random.normal(size=np.shape(x))


SUBGRADIENT = Step(
    name="subgradient",
    help="A subgradient at x: the worst one, and the same whenever x is asked again.",
    symbolic=gradient,
    on_arrays=subgradient_on_arrays,
    recorded=gradient_recorded,
    written=gradient_written,
    improvised=_any_vector,
)
GRADIENT = replace(
    SUBGRADIENT,
    name="gradient",
    help="The gradient at x. With `chosen`, the subgradient that made x a proximal point.",
    same_as="subgradient",
)
APPLY = replace(
    SUBGRADIENT,
    name="apply",
    help="The image of x under an operator or a map.",
    on_arrays=RealProblem.gradient,  # an image of 0 does not end the run
    same_as="subgradient",
)
