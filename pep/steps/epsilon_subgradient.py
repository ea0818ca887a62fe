"""Any v with f(z) ≥ f(x) + ⟨v, z − x⟩ − ε for all z.

That says f(x) + f*(v) − ⟨v, x⟩ ≤ ε. The conjugate is f*(v) = ⟨v, w⟩ − f(w) at a point w with the
subgradient v, which is one more sample (Barré, Taylor and Bach, Math. Program. 201, 2023).
"""

from __future__ import annotations

from pep.errors import ModelError
from pep.gram.algebra import Expression, Point
from pep.gram.space import Array
from pep.latex.expressions import ATOM, Math
from pep.model.model import Combination
from pep.model.trace import Call
from pep.numbers import constant
from pep.real import RealProblem
from pep.steps.base import NotProvable, Step
from pep.steps.gradient import gradient, gradient_recorded, gradient_written, subgradient_on_arrays
from pep.steps.notation import name_of
from pep.steps.primitives import RecordedVector, Recording, Writing


def new_sample(f: Combination, near: int, name: str) -> tuple[Point, Point]:
    """A new point, and any subgradient of the whole sum there, normals included."""
    trace = f.trace
    move = trace.vector((f"to_{name}({{}})", near), trace.length(near))
    x = trace.derive("", trace.point(near) + trace.point(move), 1.0)
    subgradient = Point(trace.space)
    for summand, weight in f.parts():
        sample = summand.sample(x)
        summand.chosen[x] = None
        subgradient = subgradient + weight * trace.nonzero(sample.g)
    return trace.point(x), subgradient


def least_epsilon(f: Combination, x: Point, w: Point, v: Point) -> Expression:
    """The least ε for which v, a subgradient at w, is an ε-subgradient at x."""
    if f.parts("operator", "map"):
        raise ModelError("an epsilon-subgradient needs function values: ask a function for it")
    if not f.is_convex:  # then w need not be where the conjugate is attained
        f.model.exact = False
    return f.value(x) - f.value(w) - v @ (x - w)


def without_sets(f: Combination) -> Combination:
    summands = f.model.summands
    return Combination(f.model, {k: w for k, w in f.weights.items() if summands[k].kind != "set"})


def _functions(f: Combination) -> Combination:
    """Like a gradient, an ε-subgradient leaves out the sets of a sum, unless there is no more."""
    functions = without_sets(f)
    return functions if functions.weights else f


def epsilon_subgradient(f: Combination, x: Point, epsilon: float) -> Point:
    if constant("epsilon", epsilon, may_be_zero=True) == 0:
        return gradient(f, x)
    f = _functions(f)
    node = f.trace.node(x)
    w, v = new_sample(f, node, "touch")
    f.trace.assume(least_epsilon(f, x, w, v) <= epsilon, "epsilon", numbered=True)
    return f.trace.record(Call("epsilon_subgradient", node, f.trace.node(v, weight=0.0)))


def _on_arrays(f: RealProblem, x: Array, epsilon: float) -> Array:
    """A subgradient, which serves for every ε."""
    return subgradient_on_arrays(f, x)


def _recorded(f: Recording, x: RecordedVector, epsilon: float) -> RecordedVector:
    if not f.is_zero(epsilon):
        raise NotProvable(
            "oracle.epsilon_subgradient with a positive epsilon, since a theorem has no place for "
            "a bound on an error: set epsilon to 0"
        )
    return gradient_recorded(f, x)


def _written(f: Writing, x: Math, epsilon: float | Math) -> Math:
    epsilon = Math.of(epsilon)
    if epsilon.vanishes:
        return gradient_written(f, x)
    function = name_of(_functions(f.asked))
    point = f.short(x)
    v = f.unknown()
    f.state(rf"{v.text} \in \partial_{{{epsilon.text}}} {function.within(ATOM)}({point})")
    return v


EPSILON_SUBGRADIENT = Step(
    name="epsilon_subgradient",
    help="Any g with f(z) ≥ f(x) + ⟨g, z − x⟩ − epsilon for all z.",
    symbolic=epsilon_subgradient,
    on_arrays=_on_arrays,
    recorded=_recorded,
    written=_written,
)
