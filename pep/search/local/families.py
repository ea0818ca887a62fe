"""Families of simple problems on the line and in the plane, scaled to the classes of a model.

A family makes a `Bends` from a few numbers between 0 and 1. A shape has no units, and means
something for every class: a bend is a kink where the curvature has no bound.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from pep.gram.space import Array
from pep.model.farthest import Farthest
from pep.model.model import BaseModel
from pep.model.realisation import Realisation, RealSummand
from pep.model.simple import Bend, Box, FarthestDistance, HalfAxis, Rotation, Separable, axes_at
from pep.model.summand import Summand

KINK = 1e9  # the curvature that stands for a kink, in units of slope over distance
STEEPEST = 10.0  # the slope after a kink where no class bounds it, in the same unit of slope
FLATTEST = 1e-8  # the least share of the curvature above 0: a rule may divide by it
DRAWS = 8  # shapes of a family for each of its numbers


@dataclass(frozen=True)
class Bends:
    """The bends on the start's side of the solution, beyond it, and `across` the first axis.

    Their positions are shares of the start's distance, and their gains are shares of the slope
    that the class allows there. `flat` is the share of the range of curvatures between the bends.
    The axes are turned by `angle`. An operator with a `turn` is a rotation instead.

    The `sets` take turns for those that do not hold the start, and the `holder` does hold it.
    """

    near: tuple[Bend, ...] = ()
    far: tuple[Bend, ...] = ()
    across: tuple[Bend, ...] = ()
    flat: float = 0.0
    angle: float = 0.0
    turn: float | None = None
    sets: tuple[Box, ...] = (Box.whole(2),)
    holder: Box = Box.whole(2)  # noqa: RUF009


def _bend(share: float, position: float = 0.0) -> tuple[Bend, ...]:
    """The cube spreads the gains over three decades. At 1 the bend does not end."""
    return (Bend(position, math.inf if share == 1 else 1.5 * share**3),)


def _flat(share: float) -> float:
    return FLATTEST ** (1 - share) if share else 0.0


def _huber(gain: float, flat: float) -> Bends:
    return Bends(_bend(gain), _bend(gain), flat=_flat(flat))


def _parabola(curvature: float) -> Bends:
    return Bends(flat=curvature**2)


def _lopsided(near: float, far: float, flat: float) -> Bends:
    return Bends(_bend(near), _bend(far), flat=_flat(flat))


def _two_bends(first: float, position: float, second: float, far: float, flat: float) -> Bends:
    return Bends(_bend(first) + _bend(second, position), _bend(far), flat=_flat(flat))


def _valley(along: float, across: float, angle: float, flat: float) -> Bends:
    bends = _bend(along)
    return Bends(bends, bends, _bend(across), _flat(flat), angle * math.pi / 2)


def _rotation(turn: float) -> Bends:
    return Bends(turn=turn * math.pi)


def _huber_on_half_planes(gain: float, flat: float, other: float, holder: float) -> Bends:
    bends = _bend(gain)
    sets = (Box.half_plane(other * math.pi),)
    holding = Box.half_plane(-holder * math.pi)
    return Bends(bends, bends, bends, _flat(flat), sets=sets, holder=holding)


def _line(angle: float) -> Bends:
    return Bends(sets=(Box.line(angle * math.pi / 2),), holder=Box.line(0.0))


def _lines(first: float, second: float) -> Bends:
    return Bends(sets=(Box.line(first * math.pi), Box.line(second * math.pi)), holder=Box.line(0.0))


def _half_planes(first: float, second: float, third: float) -> Bends:
    sets = (Box.half_plane(first * math.pi), Box.half_plane(second * math.tau))
    return Bends(sets=sets, holder=Box.half_plane(-third * math.pi))


def _line_and_half_plane(angle: float, holder: float) -> Bends:
    return Bends(sets=(Box.line(angle * math.pi),), holder=Box.half_plane(-holder * math.pi))


class Family(NamedTuple):
    """`points` are the numbers of the shapes to try first, a row each."""

    shape: Callable[..., Bends]
    points: Array


def _grid(shape: Callable[..., Bends], *axes: Array) -> Family:
    """Shuffled, so that its first points are spread over it."""
    return Family(shape, np.random.default_rng(0).permutation(list(product(*axes))))


def _drawn(shape: Callable[..., Bends], count: int) -> Family:
    """Worst cases like the ends of a range, so a quarter of the numbers lie there."""
    numbers = np.random.default_rng(count).uniform(-1 / 6, 7 / 6, (DRAWS * count, count))
    return Family(shape, np.clip(numbers, 0.0, 1.0))


def families(model: BaseModel) -> Iterator[Family]:
    """Those that suit the summands, the simplest first."""
    summands = model.summands
    if all(summand.kind == "set" or isinstance(summand, Farthest) for summand in summands):
        yield _grid(_line, np.linspace(1, 0, 24, endpoint=False))
        yield _drawn(_lines, 2)
        yield _drawn(_line_and_half_plane, 2)
        yield _drawn(_half_planes, 3)
        return
    yield _grid(_huber, np.linspace(1, 0, 20, endpoint=False), np.array([0.0, 0.1]))
    yield _grid(_parabola, np.linspace(1, 0, 8, endpoint=False))
    yield _drawn(_lopsided, 3)
    yield _drawn(_two_bends, 5)
    yield _drawn(_valley, 4)
    if any(summand.kind in ("operator", "map") for summand in summands):
        yield _grid(_rotation, np.linspace(0, 1, 12))
    # The normals of a mere constraint are optional, and double the program of an ascent.
    if any(summand.kind == "set" for summand in summands) and not _only_constrained(model):
        yield _drawn(_huber_on_half_planes, 4)


def _only_constrained(model: BaseModel) -> bool:
    return getattr(model.summands[0], "constraint", None) is not None


def realisation(model: BaseModel, shape: Bends, distance: float) -> Realisation:
    """A problem of this shape for the model's classes, with the start on the first axis."""
    members: list[RealSummand] = []
    others = 0
    for summand in model.summands:
        if isinstance(summand, Farthest):
            members.append(FarthestDistance([*shape.sets, shape.holder]))
        elif summand.kind != "set":
            members.append(_function(summand, shape, distance))
        elif model.iterates[0] in summand.at:
            members.append(_set(summand, shape.holder, distance))
        else:
            members.append(_set(summand, shape.sets[others % len(shape.sets)], distance))
            others += 1
    return Realisation(members, np.array([distance, 0.0]))


def _set(summand: Summand, box: Box, distance: float) -> Box:
    """A bounded class gets a part of it. On the line that is an interval of the full diameter."""
    radius = getattr(summand.member, "radius", None) or math.inf
    diameter = min(getattr(summand.member, "diameter", None) or math.inf, 2 * radius)
    high = max(diameter / 2, min(distance, diameter))
    low = min(diameter / 2, max(diameter - distance, 0.0))
    return Box(box.axes, np.maximum(box.low, -low), np.minimum(box.high, high))


class _Complement(NamedTuple):
    """The map x ↦ x − Ax, whose fixed points are the zeros of A."""

    operator: RealSummand

    def value(self, x: Array) -> float:
        return 0.0

    def gradient(self, x: Array) -> Array:
        return x - self.operator.gradient(x)

    def prox(self, y: Array, step: float) -> Array:
        raise NotImplementedError("a map has no prox")


def _function(summand: Summand, shape: Bends, distance: float) -> RealSummand:
    """Or an operator or a map."""
    member = summand.member
    stated = (getattr(member, "mu", 0.0), getattr(member, "L", math.inf))
    low, high = summand.curvatures or stated
    if summand.kind == "map":
        return _Complement(_operator(summand, shape, distance, 1 - high, 1 - low))
    return _operator(summand, shape, distance, low, high)


def _operator(
    summand: Summand, shape: Bends, distance: float, low: float, high: float
) -> RealSummand:
    """With curvatures from `low` to `high`, and no negative ones unless it is a rotation."""
    smooth = math.isfinite(high)
    bound = summand.member.slope() or math.inf
    usual = high if smooth else summand.stiffness
    if shape.turn is not None and summand.kind != "function":
        # The factors that a class allows fill the disc whose diameter is its range of curvatures.
        if smooth:
            return Rotation((high + low) / 2 + cmath.rect((high - low) / 2, shape.turn))
        return Rotation(complex(low, usual * math.tan(shape.turn / 2.2)))
    unit = usual * distance
    if math.isfinite(bound) and not (smooth and unit < bound):
        unit = bound
    low = max(low, 0.0)
    flat = low + shape.flat * (high - low if smooth else usual)
    steep = high if smooth else KINK * unit / distance
    most = math.inf if smooth else STEEPEST
    if shape.across:
        bound /= math.sqrt(2)  # both axes have a share in the norm of the gradient

    def half(bends: tuple[Bend, ...]) -> HalfAxis:
        scaled = [Bend(distance * position, unit * min(gain, most)) for position, gain in bends]
        return HalfAxis.bent(scaled, flat, steep, bound)

    across = half(shape.across)
    return Separable(axes_at(shape.angle), [(half(shape.near), half(shape.far)), (across, across)])
