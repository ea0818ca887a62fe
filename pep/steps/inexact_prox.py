"""A proximal step that is solved only approximately.

A point x and an ε-subgradient v there have the primal-dual gap ‖x − y + step·v‖²/2 + step·ε for
the prox of y (Barré, Taylor and Bach, Math. Program. 201, 2023). In the sense "residual" ε is 0,
and in the sense "epsilon" v is (y − x)/step. If either bound is given, it is assumed that

    gap ≤ absolute + relative²·‖x − y‖²/2.
"""

from __future__ import annotations

from typing import Generic, NamedTuple, TypeVar

import numpy as np

from pep.errors import InputError, ModelError
from pep.gram.algebra import Expression, Point
from pep.gram.space import Array
from pep.latex.expressions import ATOM, Math
from pep.model.model import Combination
from pep.model.trace import Call
from pep.numbers import constant
from pep.real import RealProblem
from pep.steps.base import NoFormula, NotProvable, Step
from pep.steps.epsilon_subgradient import least_epsilon, new_sample
from pep.steps.notation import name_of, squared_norm_of
from pep.steps.primitives import RecordedVector, Recording, Writing
from pep.steps.prox import prox_on_arrays, prox_recorded

SENSES = ("gap", "residual", "epsilon")
V = TypeVar("V")
G = TypeVar("G")


class InexactProx(NamedTuple, Generic[V, G]):
    """A `point` x near the prox of y, a `dual` vector v near (y − x)/step, and their `gap`."""

    point: V
    dual: V
    gap: G


def _checked(step: float, sense: str) -> float:
    if sense not in SENSES:
        raise InputError(f"the sense is {sense!r}: use one of {', '.join(map(repr, SENSES))}")
    return constant("a proximal step", step)


def inexact_prox(
    f: Combination,
    y: Point,
    step: float,
    *,
    sense: str = "gap",
    absolute: float | None = None,
    relative: float | None = None,
) -> InexactProx[Point, Expression]:
    trace = f.trace
    node = trace.node(y)
    step = _checked(step, sense)
    if f.parts("map"):
        raise ModelError("a map has no inexact_prox: use apply")
    w, v = new_sample(f, node, "prox")
    if sense == "epsilon":
        x = trace.point(trace.node(y - step * v))
        gap = Expression(trace.space)
    else:
        x = w if sense == "residual" else new_sample(f, node, "primal")[0]
        gap = (x - y + step * v).square() / 2
    if sense != "residual":
        for region, _ in f.parts("set"):
            region.sample(trace.node(x))  # ε is finite only if the set holds x
        gap += step * least_epsilon(f, x, w, v)
    if absolute is not None or relative is not None:
        share = constant("relative", relative or 0, may_be_zero=True) * (x - y)
        bound = share.square() / 2 + constant("absolute", absolute or 0, may_be_zero=True)
        trace.assume(gap <= bound, "prox error", numbered=True)
    point = trace.record(Call("inexact_prox", node, trace.node(x)))
    return InexactProx(point, v, gap)


def _on_arrays(
    f: RealProblem,
    y: Array,
    step: float,
    *,
    sense: str = "gap",
    absolute: float | None = None,
    relative: float | None = None,
) -> InexactProx[Array, float]:
    """The exact prox, which meets every criterion."""
    x = prox_on_arrays(f, y, _checked(step, sense))
    return InexactProx(x, (np.asarray(y) - x) / step, 0.0)


def _recorded(
    f: Recording,
    y: RecordedVector,
    step: float,
    *,
    sense: str = "gap",
    absolute: float | None = None,
    relative: float | None = None,
) -> InexactProx[RecordedVector, float]:
    """If ε ≥ 0, a gap of at most 0 makes both of its terms 0, and so x is the exact prox."""
    bounds = [bound for bound in (absolute, relative) if bound is not None]
    if not bounds or not all(map(f.is_zero, bounds)):
        raise NotProvable(
            "oracle.inexact_prox with an error, since a theorem has no place for a bound on it: "
            "use oracle.prox"
        )
    if sense != "residual" and not all(f.is_convex(summand) for summand, _ in f.asked.parts()):
        raise NotProvable(
            "oracle.inexact_prox on a function that may not be convex, where a gap of 0 does not "
            "make the step exact: use oracle.prox"
        )
    x = prox_recorded(f, y, step)
    return InexactProx(x, (y - x) / step, 0.0)


def _written(
    f: Writing,
    y: Math,
    step: float | Math,
    *,
    sense: str = "gap",
    absolute: float | Math | None = None,
    relative: float | Math | None = None,
) -> InexactProx[Math, Math]:
    if f.asked.parts("operator"):
        raise NoFormula
    f.short(y)
    x = f.unknown()
    v = (y - x) / step if sense == "epsilon" else f.unknown()
    gap = Math.of(0)
    if sense != "epsilon":
        gap = squared_norm_of(f, x - y + step * v) / 2
    subdifferential = r"\partial"
    if sense != "residual":
        epsilon = f.number(rf"\varepsilon({x.text})")
        gap = gap + step * epsilon
        subdifferential += f"_{{{epsilon.text}}}"
    f.state(rf"{v.text} \in {subdifferential} {name_of(f.asked).within(ATOM)}({x.text})")
    if absolute is not None or relative is not None:
        bound = Math.of(0 if absolute is None else absolute)
        if relative is not None and not Math.of(relative).is_zero:
            bound = bound + Math.of(relative) ** 2 * (squared_norm_of(f, x - y) / 2)
        f.state(rf"{gap.text} \le {bound.text}")
    return InexactProx(x, v, gap)


INEXACT_PROX = Step(
    name="inexact_prox",
    help="An approximate proximal point, its dual vector, and the gap between the two.",
    symbolic=inexact_prox,
    on_arrays=_on_arrays,
    recorded=_recorded,
    written=_written,
)
