"""Norms, inner products and gaps, as numbers that a method can compute with and branch on."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pep.errors import ModelError
from pep.gram.algebra import Expression, Point
from pep.gram.space import Array
from pep.latex.expressions import Math
from pep.model.model import Combination
from pep.real import RealProblem
from pep.steps.base import NoFormula, Step, Unprovable
from pep.steps.gradient import WITH_GRADIENT
from pep.steps.notation import inner_of, norm_of, value_of
from pep.steps.primitives import Writing
from pep.steps.prox import landing

NOT_LINEAR = Unprovable(
    "steps that read the oracle with norm, inner or gap, since a theorem's coefficients depend on "
    "k alone: use oracle.direction, polyak_direction or gap_subgradient"
)


def _read(f: Combination, name: str, expression: Expression, squared: bool = False) -> float:
    """The number that the model's tape gives this expression, or its root if it is `squared`."""
    model = f.model
    if not (model.running and f.trace.centred):
        raise ModelError(
            "only a method in worst_case can read a number: in a model, a start or a metric, write "
            "x @ y for an inner product and x ** 2 for a squared norm"
        )
    return model.tape_for_reading().read(model, name, expression, squared)


def _node_of(f: Combination, vector: Point) -> int:
    """Finding a node shortens the vector's terms, so a copy is used, and reading has no effect."""
    if isinstance(vector, Point):
        vector = vector.copy()
    return f.trace.node(vector, weight=0.0)


def _is_zero(f: Combination, vector: Point) -> bool:
    return not f.trace.scaled(vector).any()


def squared_norm(f: Combination, vector: Point) -> Expression:
    """As a symbol, with no terms if the vector is 0."""
    node = _node_of(f, vector)
    if _is_zero(f, vector):
        return Expression(f.trace.space)
    return f.trace.point(node).square()


def norm(f: Combination, vector: Point) -> float:
    return _read(f, f"norm {_node_of(f, vector)}", squared_norm(f, vector), squared=True)


def inner(f: Combination, u: Point, v: Point) -> float:
    first, second = sorted((_node_of(f, u), _node_of(f, v)))
    if first == second:
        return norm(f, u) ** 2
    product = f.trace.point(first) @ f.trace.point(second)
    if _is_zero(f, u) or _is_zero(f, v):
        product = 0 * product
    return _read(f, f"inner {first} {second}", product)


def gap(f: Combination, x: Point) -> float:
    """f(x) − f(x*), which leaves out sets. With sets alone, the distance to the farthest."""
    if gap_is_distance(f):
        return max(norm(f, residual) for residual in residuals(f, x))
    return _read(f, f"gap {f.trace.node(x)} {list(f.weights)}", excess(f, x))


def gap_is_distance(f: Combination) -> bool:
    """Whether there are only sets: some that are declared, or any number behind the farthest."""
    functions = f.parts(*WITH_GRADIENT)
    if not functions:
        return True
    first, _ = functions[0]
    return getattr(first, "squared", False)


def residuals(f: Combination, x: Point) -> Iterator[Point]:
    """Where the gap is a distance, it is the length of the longest of these vectors x − Πx."""
    trace = f.trace
    node = trace.node(x)
    functions = f.parts(*WITH_GRADIENT)
    if functions:
        farthest, _ = functions[0]
        yield trace.point(farthest.sample(node).g)
        return
    for region, _ in f.parts():
        yield trace.point(node) - trace.point(landing(region, node, 1.0))


def excess(f: Combination, x: Point) -> Expression:
    """The gap of the functions, as a symbol."""
    node = f.trace.node(x)
    total = Expression(f.trace.space)
    for summand, weight in f.parts(*WITH_GRADIENT):
        total = total + weight * summand.value(node)
    return total


def norm_on_arrays(f: RealProblem, vector: Array) -> float:
    """The entries are divided by the largest, so that their squares do not underflow."""
    largest = float(np.abs(vector).max())
    if largest == 0:
        return 0.0
    return largest * float(np.linalg.norm(np.ravel(vector) / largest))


def _inner_on_arrays(f: RealProblem | np.random.Generator, u: Array, v: Array) -> float:
    return float(np.vdot(u, v))


def _gap_on_arrays(f: RealProblem, x: Array) -> float:
    if f.terms:
        f.on_division(x)  # a rule may divide the gap by a norm
        return f.value(x) - f.least
    return max(norm_on_arrays(f, x - f.nearest(k + 1, x)) for k in range(len(f.sets)))


def gap_written(f: Writing, x: Math) -> Math:
    if not f.asked.parts("function") or f.asked.parts()[0][0].stated_kind == "farthest":
        raise NoFormula
    return value_of(f, f.short(x)) - value_of(f, r"x_\star")


def _true_norm(random: np.random.Generator, vector: Array) -> float:
    return float(np.linalg.norm(vector))


def any_gap(random: np.random.Generator, x: Array) -> float:
    """A positive number of ordinary size, which a method can divide by."""
    return random.uniform(0.5, 2)


NORM = Step(
    name="norm",
    help="The length, as a number to compute with. The result is then as a rule a lower bound.",
    symbolic=norm,
    on_arrays=norm_on_arrays,
    recorded=NOT_LINEAR,
    written=norm_of,
    improvised=_true_norm,
)
INNER = Step(
    name="inner",
    help="⟨u, v⟩, as a number to compute with. The result is then as a rule a lower bound.",
    symbolic=inner,
    on_arrays=_inner_on_arrays,
    recorded=NOT_LINEAR,
    written=inner_of,
    improvised=_inner_on_arrays,
)
GAP = Step(
    name="gap",
    help="f(x) − f*, as a number to compute with. The result is then as a rule a lower bound.",
    symbolic=gap,
    on_arrays=_gap_on_arrays,
    recorded=NOT_LINEAR,
    written=gap_written,
    improvised=any_gap,
)
