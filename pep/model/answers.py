"""Extends `summand`: the basis in which its unknown answers are written.

Any basis gives the same worst case, and the plainest has one vector for each answer. This one is
better conditioned. From a first sample (x₀, g₀), the *anchor*, each later answer is

    g = g₀ + shift·(x − x₀) + e,

with a new basis vector e. Adding a linear function to the summand, a *tilt*, then changes g₀ alone.
The shift takes out the part of g that a narrow range of curvatures fixes, and leaves
‖e‖ ≤ spread·‖x − x₀‖. If the spread is 0 there is no e, and no equation for the solver to find.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pep.gram.algebra import Point
from pep.gram.space import ORIGIN
from pep.model.examples import Example

if TYPE_CHECKING:
    from pep.model.summand import Summand


class Answer(NamedTuple):
    """g = rest + shift·x, where rest = g₀ − shift·x₀ + e does not depend on the point x."""

    rest: Point
    shift: float
    new: int | None  # the node of e, if there is one


def best_shift(kind: str, curvatures: tuple[float, float] | None, is_linear: bool) -> float:
    """The multiple of x to take out of each answer."""
    if kind == "map":
        return 1.0  # near a fixed point, Tx − x is far shorter than Tx
    if curvatures is None:
        return 0.0
    low, high = curvatures
    if is_linear:
        return (low + high) / 2  # the powers of M − shift are then far from parallel
    if low > high / 2:
        return low  # most of each answer is known, and the rest would drown in it
    return 0.0


def explicit_answer(summand: Summand, x: int) -> Answer:
    """An unknown answer at the node x."""
    # On the quadratic of curvature c, g = c·x, so that rest = (c − shift)·x.
    example = (summand.examples - _shift(summand)) * summand.trace.example[x]
    return _answer(summand, x, summand.spread, example)


def implicit_answer(summand: Summand, y: int, step: float) -> Answer:
    """An unknown answer at the proximal point of y."""
    # On the quadratic of curvature c that point is y/(1 + step·c). With |c| it stays finite.
    curvatures = summand.examples
    at_y = (curvatures - _shift(summand)) * summand.trace.example[y]
    example = at_y / (1 + step * np.abs(curvatures))
    rate = 1 / step  # since g = (y − x)/step
    if summand.curvatures:
        rate = min(rate, summand.spread)
    return _answer(summand, y, rate, example)


def known_part(summand: Summand) -> Point:
    """g₀ − shift·x₀, or 0 before there is an anchor."""
    trace = summand.trace
    anchor = summand.anchor
    if anchor is None:
        return Point(trace.space)
    return trace.nonzero(anchor.g) - summand.shift * trace.nonzero(anchor.x)


def _shift(summand: Summand) -> float:
    """Without an anchor, the answer of a function or an operator is e alone."""
    if summand.anchor is None and summand.kind != "map":
        return 0.0
    return summand.shift


def _answer(summand: Summand, near: int, rate: float, example: Example) -> Answer:
    """Make e, which is about `rate` times as long as a move. `example` is that of the rest."""
    trace = summand.trace
    anchor = summand.anchor
    known = known_part(summand)
    if anchor is None:
        scale = summand.stiffness * trace.length(near)
    elif summand.spread == 0:
        return Answer(known, _shift(summand), None)
    else:
        # N + 1 moves in one direction cover about R.
        scale = max(rate * trace.R / (trace.N + 1), float(np.abs(example).max()))
        # e = rest − g₀ + shift·x₀
        example = example - trace.example[anchor.g] + summand.shift * trace.example[anchor.x]
    new = trace.vector(summand.label("e", near), summand.member.slope() or scale, example)
    if anchor is None and summand.kind != "map":
        trace.space.tilts.append(new)  # no earlier answer fixes this one: it is g₀
    return Answer(known + trace.point(new), _shift(summand), new)


def answer_node(summand: Summand, g: Point, x: int, new: int | None) -> int:
    """The node of the answer g at x, named as in g(x2), A(x2) or T(x2)."""
    trace = summand.trace
    is_map = summand.kind == "map"
    label = summand.label("g", x)
    if summand.kind not in ("function", "set"):
        label = (summand.name + "({})", x)
    if new is not None and g.terms == [(new, 1.0)] and not is_map:
        trace.space.labels[new] = label
        return new
    node = trace.derive(label, g, float(is_map))  # a map answers with a position
    if new is not None:
        trace.stated[node] = _stated_near(summand, g, x, new)
    return node


def _stated_near(summand: Summand, g: Point, x: int, new: int) -> int | None:
    """A certificate takes g itself as the unknown, and measures it from this node."""
    anchor = summand.anchor
    if summand.kind == "map":
        if anchor is None or anchor.g == anchor.x:
            return x
        return summand.trace.derive("", g - summand.trace.point(new), 1.0)
    if anchor is None or anchor.g == ORIGIN:
        return None
    return anchor.g


def tilts_in(summand: Summand, y: int, step: float) -> Point:
    """The part of y/step that lies along the tilts of all summands."""
    space = summand.trace.space
    coordinates = dict(zip(space.basis, space.expand([(y, 1 / step)]), strict=True))
    terms = [(tilt, float(coordinates[tilt])) for tilt in space.tilts if coordinates[tilt]]
    return Point(space, terms)
