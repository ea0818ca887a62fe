"""Steps with a mirror map h, whose divergence is D(z, x) = h(z) − h(x) − ⟨∇h(x), z − x⟩.

Each lands at a point with a prescribed subgradient. A mirror map is differentiable, so there it has
no other gradient to give. The modelling follows Dragomir, Taylor, d'Aspremont and Bolte (Math.
Program. 194, 2022).
"""

from __future__ import annotations

from pep.errors import InputError, ModelError
from pep.gram.algebra import Expression, Point
from pep.gram.space import Array
from pep.latex.expressions import ATOM, Math
from pep.model.model import Combination
from pep.model.trace import Call
from pep.numbers import constant
from pep.protocol import Oracle
from pep.real import RealProblem
from pep.steps.base import NotProvable, Step, Unprovable
from pep.steps.epsilon_subgradient import without_sets
from pep.steps.gradient import gradient, gradient_recorded
from pep.steps.notation import inner_of, minimizer_of, name_of, value_of
from pep.steps.oracle import StepOracle
from pep.steps.primitives import RecordedNumber, RecordedVector, Recording, Writing

NO_MIRROR = Unprovable(
    "a Bregman step, since a theorem has no call that finds a point from its gradient: take "
    "Euclidean steps"
)
Z = Math("z")  # the variable of a minimisation


def _landing(f: Combination, slope: Point, name: str) -> int:
    """A new point where f has this subgradient. Asking twice gives the same one."""
    trace = f.trace
    node = trace.node(slope, weight=0.0)
    question = (*f.weights.items(), node)
    if question not in f.model.proxes:
        found = trace.vector("", trace.R, weight=1.0)
        f.model.proxes[question] = found
        f.prescribe(found, trace.nonzero(node))
        if not f.is_convex:  # then the point is only known to be stationary
            f.model.exact = False
    trace.record(Call(name, node, f.model.proxes[question]))
    return f.model.proxes[question]


def _slope(h: Combination, x: Point) -> Point:
    """∇h(x)."""
    if not h.parts("function") or h.parts("operator", "map"):
        raise ModelError("a mirror map is a function: call this on one, or on oracle.mirror")
    return gradient(h, x, chosen=True)


def shifted_minimizer(f: Combination, direction: Point) -> Point:
    """argmin f(z) − ⟨direction, z⟩, where the direction is a subgradient."""
    found = _landing(f, direction, "shifted_minimizer")
    for number in f.weights.keys() - {f.model.mirror}:
        f.model.summands[number].chosen.setdefault(found)
    return f.trace.point(found)


def _minimizer_on_arrays(f: RealProblem, direction: Array) -> Array:
    function = f.only("shifted_minimizer").shifted_minimizer
    return f.watch.vector("a shifted_minimizer", function, direction)


def _minimizer_recorded(f: Recording, direction: RecordedVector) -> RecordedVector:
    """On a set f is 0, which leaves the linear minimiser of −direction."""
    summands = [summand for summand, _ in f.asked.parts()]
    if len(summands) > 1 or summands[0].kind != "set":
        raise NotProvable(
            "oracle.shifted_minimizer other than on one set, since a theorem has no call that "
            "finds a point from its gradient: take a proximal step"
        )
    return f.vertex(summands[0], -direction)


def _minimizer_written(f: Writing, direction: Math) -> Math:
    return minimizer_of(f, value_of(f, Z.text) - inner_of(f, direction, Z), f.asked)


def bregman_step(h: Combination, x: Point, direction: Point, step: float) -> Point:
    """argmin step·⟨direction, z⟩ + D(z, x) on the sets of h: ∇h(z) = ∇h(x) − step·direction."""
    return h.trace.point(_landing(h, _slope(h, x) - step * direction, "bregman_step"))


def _step_on_arrays(h: RealProblem, x: Array, direction: Array, step: float) -> Array:
    return _minimizer_on_arrays(h, h.gradient(x) - step * direction)


def _step_written(h: Writing, x: Math, direction: Math, step: float | Math) -> Math:
    objective = step * inner_of(h, direction, Z) + _divergence_written(h, Z, x)
    return minimizer_of(h, objective, h.asked)


def bregman_prox(f: Combination, x: Point, step: float, mirror: Oracle) -> Point:
    """argmin step·f(z) + D(z, x), where h + step·f has the subgradient ∇h(x)."""
    h = getattr(mirror, "_f", None)
    if not isinstance(h, Combination) or h.model is not f.model:
        raise InputError(
            "bregman_prox takes the mirror map last: pass oracle.mirror, or a function"
        )
    step = constant("a proximal step", step)
    weights = dict(h.weights)
    for number, weight in f.weights.items():
        weights[number] = weights.get(number, 0.0) + step * weight
    total = Combination(f.model, {number: w for number, w in weights.items() if w})
    found = _landing(total, _slope(h, x), "bregman_prox")
    for number in f.weights.keys() - h.weights.keys():
        f.model.summands[number].chosen.setdefault(found)
    return f.trace.point(found)


def _prox_on_arrays(f: RealProblem, x: Array, step: float, mirror: Oracle) -> Array:
    return f.watch.vector("a bregman_prox", f.only("bregman_prox").bregman_prox, x, step)


def _prox_written(f: Writing, x: Math, step: float | Math, mirror: StepOracle[Writing]) -> Math:
    h = mirror._f
    objective = step * value_of(f, Z.text) + _divergence_written(h, Z, x)
    return minimizer_of(f, objective, f.asked, h.asked)


def divergence(h: Combination, z: Point, x: Point) -> Expression:
    """D(z, x)."""
    functions = without_sets(h)
    return functions.value(z) - functions.value(x) - _slope(h, x) @ (z - x)


def _divergence_on_arrays(h: RealProblem, z: Array, x: Array) -> float:
    return h.value(z) - h.value(x) - float((h.gradient(x) * (z - x)).sum())


def _divergence_recorded(h: Recording, z: RecordedVector, x: RecordedVector) -> RecordedNumber:
    return h.gap(z) - h.gap(x) - gradient_recorded(h, x, chosen=True) @ (z - x)


def _divergence_written(h: Writing, z: Math, x: Math) -> Math:
    name = name_of(h.asked, "function").within(ATOM)
    h.explain(
        rf"D_{{{name}}}(z, y) = {name}(z) - {name}(y) - \langle\nabla {name}(y), z - y\rangle"
    )
    return h.number(f"D_{{{name}}}({z.text}, {h.short(x)})")


SHIFTED_MINIMIZER = Step(
    name="shifted_minimizer",
    help="A minimiser over z of f(z) − ⟨direction, z⟩.",
    symbolic=shifted_minimizer,
    on_arrays=_minimizer_on_arrays,
    recorded=_minimizer_recorded,
    written=_minimizer_written,
)
BREGMAN_STEP = Step(
    name="bregman_step",
    help="On `oracle.mirror`: the minimiser over z of step·⟨direction, z⟩ + D(z, x).",
    symbolic=bregman_step,
    on_arrays=_step_on_arrays,
    recorded=NO_MIRROR,
    written=_step_written,
)
BREGMAN_PROX = Step(
    name="bregman_prox",
    help="The minimiser over z of step·f(z) + D(z, x), with the divergence D of the mirror map.",
    symbolic=bregman_prox,
    on_arrays=_prox_on_arrays,
    recorded=NO_MIRROR,
    written=_prox_written,
)
DIVERGENCE = Step(
    name="divergence",
    help="On `oracle.mirror`: D(z, x) = h(z) − h(x) − ⟨∇h(x), z − x⟩, for a start or a metric.",
    symbolic=divergence,
    on_arrays=_divergence_on_arrays,
    recorded=_divergence_recorded,
    written=_divergence_written,
)
