"""argmin f(z) + ‖z − x‖²/(2·step), or (I + step·A)⁻¹x; for a set, the projection.

The answer z is known by its optimality condition: z = x − step·g, for a subgradient g at z.
"""

from __future__ import annotations

import math
from dataclasses import replace

from pep.errors import ModelError
from pep.gram.algebra import Point
from pep.gram.space import Array
from pep.latex.expressions import Math, symbol
from pep.model.model import Combination
from pep.model.summand import Summand
from pep.model.trace import Call
from pep.numbers import constant
from pep.real import RealProblem
from pep.steps.base import NoFormula, NotProvable, Step
from pep.steps.notation import name_of
from pep.steps.primitives import Landing, RecordedVector, Recording, Writing


def landing(summand: Summand, node: int, step: float) -> int:
    """The node of the proximal point. Asking twice gives the same one."""
    if step == 0 or (summand.kind == "set" and summand.contains(node)):
        return node
    if (node, step) not in summand.proxes:
        found = summand.prox(node, step)
        summand.proxes[node, step] = found
        summand.chosen[found] = None
    return summand.proxes[node, step]


def prox(f: Combination, x: Point, step: float) -> Point:
    node = f.trace.node(x)
    step = constant("a proximal step", step, may_be_zero=True)
    is_sum = len(f.parts()) > 1
    found = _of_a_sum(f, node, step) if is_sum else _of_one_summand(f, node, step)
    # The objective of the prox has the curvature of f plus 1/step. Unless that is positive, it has
    # stationary points that are not the proximal point, and the optimality condition allows them.
    if step > 0 and step * _least_curvature(f) <= -1:
        f.model.exact = False
    return f.trace.record(Call("prox", node, found))


def _of_one_summand(f: Combination, node: int, step: float) -> int:
    summand, weight = f.only("prox")
    if weight < 0:
        raise ModelError("a negative multiple has no prox: declare it in a class of its own")
    if step == 0 and summand.kind == "set":
        return landing(summand, node, 1.0)  # every step gives the projection, and so does 0
    return landing(summand, node, weight * step)


def _of_a_sum(f: Combination, node: int, step: float) -> int:
    if step == 0:
        raise ModelError("the prox of a sum needs a positive step: leave a step of 0 out")
    trace = f.trace
    question = (*f.weights.items(), node, step)
    if question not in f.model.proxes:
        pull = trace.point(trace.vector(("pull({})", node), trace.length(node) / step))
        found = trace.derive("", trace.point(node) - step * pull, 1.0)
        f.model.proxes[question] = found
        f.prescribe(found, pull)
        for summand, _ in f.parts():
            summand.chosen[found] = None
    return f.model.proxes[question]


def _least_curvature(f: Combination) -> float:
    """Of the functions in the sum. One whose class gives no curvatures counts as convex."""
    total = 0.0
    for summand, weight in f.parts("function"):
        least, most = summand.curvatures or (0.0, math.inf)
        total += weight * (most if weight < 0 else least)
    return total


def prox_on_arrays(f: RealProblem, x: Array, step: float) -> Array:
    return f.watch.vector("a prox", f.only("prox").prox, x, step)


def prox_recorded(f: Recording, x: RecordedVector, step: float) -> RecordedVector:
    if len(f.asked.parts()) > 1:
        raise NotProvable(
            "the prox of a sum, since a theorem takes the prox of one summand at a time: declare "
            "that sum as one class, write oracle[i].prox"
        )
    summand, _ = f.asked.only("prox")
    if summand.kind == "set":
        return f.prox(summand, x, 1)
    if f.is_zero(step):
        return x.copy()
    return f.prox(summand, x, step)


def projection_written(f: Writing, region: Summand, x: Math) -> Math:
    return f.vector(rf"\Pi_{{{symbol(region.name)}}}{x.in_brackets()}")


def prox_written(f: Writing, x: Math, step: float | Math) -> Math:
    summands = [summand for summand, _ in f.asked.parts()]
    kinds = {summand.kind for summand in summands}
    if len(summands) == 1 and kinds == {"set"}:
        return projection_written(f, summands[0], x)
    step = Math.of(step)
    if step.vanishes:
        return x.copy()
    if kinds == {"operator"}:
        head = "J"
    elif "operator" in kinds:
        raise NoFormula
    else:
        head = r"\mathrm{prox}"
    found = f.vector(f"{head}_{{{(step * name_of(f.asked)).text}}}{x.in_brackets()}")
    if len(summands) == 1:
        f.landings.append(Landing(summands[0], x.copy(), step, found.copy()))
    return found


PROX = Step(
    name="prox",
    help="The minimiser over z of f(z) + ‖z − x‖²/(2·step). For a set, the projection.",
    symbolic=prox,
    on_arrays=prox_on_arrays,
    recorded=prox_recorded,
    written=prox_written,
)
RESOLVENT = replace(
    PROX,
    name="resolvent",
    help="The point z with z + step·A(z) = x, for an operator A.",
    same_as="prox",
)
