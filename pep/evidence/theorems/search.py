"""Which windows, orders and constants to try. Each `SublinearRate` is only a numerical promise."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sympy import QQ

from pep.errors import InputError
from pep.evidence.theorems.cones import Face
from pep.evidence.theorems.question import Question
from pep.evidence.theorems.rounding import exact, regular
from pep.evidence.theorems.symbols import RING, fraction, rational
from pep.evidence.theorems.system import System
from pep.numbers import simplest
from pep.schedules.formula import Formula

WINDOWS = ((0, 0), (1, 1), (2, 1))  # the steps that a potential sees, and how many are past
SLOWEST = 1 - 1e-6  # of the linear rates that are tried
LOSSES = (2e-5, 3e-4, 1e-2, 0.2)  # of a constant, where the best one has no exact proof


def windows(question: Question) -> Sequence[tuple[int, int]]:
    return WINDOWS[:1] if question.potential else WINDOWS[question.looks_back :]


def _near(value: float, below: float, above: float) -> Any:
    return rational(simplest(value - below, value + above))


def _weighted(best: Sequence[float]) -> Iterator[tuple[Any, ...]]:
    """The best weights as far as they are simple fractions, and then ever smaller ones."""
    size = max(best)

    def lowered(w: float, loss: float) -> Any:
        return _near(w, 2 * loss * w, -loss * w) if w > 1e-6 * size else QQ.zero

    partly = []
    for noise, limit in ((1e-6, 300), (3e-3, 5)):
        sharp = [_near(w, noise * size, noise * size) for w in best]
        simple = [fraction(w).denominator * min(size, 1.0) ** 0.5 < limit for w in sharp]
        if all(simple):
            yield tuple(sharp)
        elif simple[int(np.flatnonzero(best).max())]:
            partly.append(
                tuple(
                    w if kept else lowered(old, 1e-3)
                    for w, kept, old in zip(sharp, simple, best, strict=True)
                )
            )
    yield from partly
    for loss in LOSSES:
        yield tuple(lowered(w, loss) for w in best)


def contracts(system: System, rate: float) -> bool:
    """Whether a potential of a bounded size falls at this rate, and bounds the metric."""
    face = Face.of(system, QQ(*(rate ** (1 + system.question.root)).as_integer_ratio()), {})
    point = face.solve({1: 1.0}, room=1e3)
    return point is not None and point.values[1] > 1e-5 - 1e5 * point.margin


def least_rate(system: System, high: float = SLOWEST, tol: float = 3e-7) -> float | None:
    """By bisection, if it is below `high`."""
    if not contracts(system, high):
        return None
    low = 0.0
    while high - low > tol:
        middle = (low + high) / 2
        low, high = (low, middle) if contracts(system, middle) else (middle, high)
    return high


def linear(system: System, rate: Any) -> dict[str, Any] | None:
    """The theorem with this rational rate, and about its best constant."""
    face = regular(Face.of(system, rate ** (1 + system.question.root), {0: QQ.one}))
    point = face and 1 not in face.fixed and face.solve({1: 1.0}, room=1e7)
    if not (face and point and point.values[1] > 1e-10):
        return None
    best = float(point.values[1])
    sharp = _near(best, 1e-7 * best, 1e-7 * best)
    is_simple = fraction(sharp).denominator * fraction(sharp).numerator < 2e4
    weights = [sharp] if is_simple else []
    weights += [_near(best, 2 * loss * best, -loss * best) for loss in LOSSES[2:]]
    files = (exact(replace(face, fixed=dict(face.fixed) | {1: w})) for w in weights)
    return next(filter(None, files), None)


def rates_near(rate: float) -> Iterator[Any]:
    """The rate itself if it is a simple fraction, and then ever slower ones."""
    room = min(1.0, 10 * (1 - rate))
    if (sharp := _near(rate, 2e-6 * room, 2e-6 * room)).denominator <= 400 and sharp < 1:
        yield sharp
    for loss in (2e-6, 1e-5, 3e-5, 1e-4, 5e-4, 5e-3):
        yield _near(rate + loss * room, 0.0, 1.5 * loss * room)


@dataclass(frozen=True)
class SublinearRate:
    """A sublinear rate: the metric times a polynomial with these coefficients is at most 1."""

    face: Face
    weights: list[float]

    def bound(self, N: int) -> float:
        system = self.face.system
        total = np.polyval(self.weights[::-1], N - system.lag) / float(system.metric_size)
        return float(total ** -(0.5 if system.question.root else 1.0))

    def proved(self) -> dict[str, Any] | None:
        indices = self.face.system.weights()
        tries = dict.fromkeys(_weighted(self.weights))
        fixed = (dict(self.face.fixed) | dict(zip(indices, one, strict=True)) for one in tries)
        return next(filter(None, (exact(replace(self.face, fixed=one)) for one in fixed)), None)


def sublinear(system: System) -> SublinearRate | None:
    """Facial reduction leaves the highest order that can be proved. Its constant comes first."""
    face = regular(Face.of(system, QQ.one, {0: QQ.one}))
    free = [n for n in system.weights() if face and n not in face.fixed]
    if not face or not free or free[-1] == 1:
        return None
    gains = {n: 4.0 ** (n - free[-1]) for n in free}
    lead = free[-1]
    point = face.solve(gains, room=1e5)
    steepest = face.solve({lead: 1.0}, room=1e5)
    if not point or not steepest or steepest.values[lead] < 1e-5:
        return None
    top = float(steepest.values[lead])
    if point.values[lead] < top * (1 - 5e-3):
        # The best constant may be a limit, at which the shift or the multipliers blow up.
        for lowered in (_near(top, 1e-5 * top, 1e-5 * top), _near(top, 0.03 * top, -0.005 * top)):
            if float(lowered) <= point.values[lead] or fraction(lowered).denominator > 100 / top:
                continue
            inner = regular(replace(face, fixed=dict(face.fixed) | {lead: lowered}))
            if (
                inner
                and (other := inner.solve(gains, room=1e5))
                and other.values[free[0]] > 1e-3 * top
            ):
                point = other
                break
    weights = [float(w) * (w > 1e-7 * top) for w in point.values[system.weights()]]
    return SublinearRate(face, weights) if any(weights[1:]) else None


def claimed_weight(question: Question, text: str) -> float | tuple[Any, ...]:
    """A linear rate; or the polynomial in N that a bound, or its square, is the reciprocal of."""
    formula = Formula(text)
    values = question.case.constants() | question.case.scalar_params
    if "N" not in formula.names:
        return formula(**values)
    N = np.array([1, 2, 3, 4, 5, 50, 1000])
    with np.errstate(all="ignore"):
        weights = np.array([formula(N=n, **values) for n in N]) ** -(1.0 + question.root)
    fitted = np.linalg.solve(np.vander(N[:5], increasing=True), weights[:5])
    noise = 1e-11 * np.abs(weights[:5]).max()
    if np.isfinite(weights).all() and weights.min() > 0:
        exact = np.trim_zeros(np.array([_near(c, noise, noise) for c in fitted]), "b")
        if len(exact) > 1 and np.allclose(
            np.polyval(exact[::-1].astype(float), N), weights, 1e-9, 0
        ):
            return tuple(exact)
    root = "sqrt" if question.root else ""
    raise InputError(
        f"the bound {text!r} is not 1/{root}(a polynomial in N): give "
        "such a formula, or a number for a linear rate"
    )


def with_weight(system: System, weight: tuple[Any, ...]) -> dict[str, Any] | None:
    """The theorem that this polynomial in N, times the metric, is at most 1."""
    t = RING.gens[0]
    shifted = sum(c * (t + system.lag) ** p for p, c in enumerate(weight)) * system.metric_size
    fixed = {n: shifted.get((p,), QQ.zero) for p, n in enumerate(system.weights())}
    face = regular(Face.of(system, QQ.one, {0: QQ.one}))
    if face is None or any(fixed[n] for n in fixed.keys() & face.fixed.keys()):
        return None
    return exact(replace(face, fixed=dict(face.fixed) | fixed))
