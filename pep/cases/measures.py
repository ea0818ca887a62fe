"""The start and the metric, once the method has run: by name, or as functions of (oracle, xs)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from pep.errors import InputError, ModelError
from pep.gram.algebra import Expression, Point, node_batch
from pep.gram.space import ORIGIN
from pep.model.lipschitz import LipschitzSummand
from pep.model.model import Combination
from pep.model.region import Region
from pep.oracles.observer import Observer
from pep.steps.gradient import gradient
from pep.steps.prox import landing

# What a user's function returns is checked where it is used.
Measure: TypeAlias = str | Callable[[Any, list[Point]], Any]
GAPS = ("last", "best", "average")
NORMS = ("distance", "gradient", "residual")
STARTS = (*NORMS, "gap")
BREGMAN_START = "R bounds the Bregman distance: D(x*, x1) <= R^2/2"


class Outcome(NamedTuple):
    """One run of the method. Without random choices it is the only one, and has probability 1."""

    probability: float
    iterates: list[int]


@dataclass(frozen=True, eq=False)
class _Metric:
    """The least of the goals, or with `root` its square root."""

    goals: list[Expression]
    root: bool = False
    points: list[int] = field(default_factory=list)  # if the one goal is a batch over these nodes

    def single_goals(self) -> list[Expression]:
        if not self.points:
            return self.goals
        return [self.goals[0][np.array([k])] for k in range(len(self.points))]


def assume_start(f: Combination, start: Measure | None, outcomes: list[Outcome]) -> None:
    """The start holds for every outcome. What several of them share is stated once."""
    if start is None:
        return
    stated: set[str] = set()
    for outcome in outcomes:
        found = _start(f, start, outcome.iterates)
        if found is None:
            continue
        new = [constraint for constraint in _listed(found) if _text(constraint) not in stated]
        for constraint in new:
            f.trace.assume(constraint, "start")
        if len(outcomes) > 1:
            stated.update(map(_text, new))


def _text(constraint: object) -> str:
    """What tells constraints apart. For a `Membership` that is its point."""
    return repr(getattr(constraint, "x", constraint))


def _start(f: Combination, start: Measure, nodes: list[int]) -> object:
    trace = f.trace
    xs = [trace.point(node) for node in nodes]
    observer = Observer(f)
    if callable(start):
        return start(observer, xs)
    if start == "gap" and f.is_two_sets:
        return _squared_distances(f, nodes[:1]) <= trace.R**2
    if start == "gap":
        return f.value(xs[0]) <= trace.R
    if start == "distance" and f.model.mirror is not None:
        f.model.take_for_granted(BREGMAN_START)
        return observer.mirror.divergence(observer.solution, xs[0]) <= trace.R**2 / 2
    vector = _vector(f, start, xs[0], xs[1:2])
    if start == "residual" and len(vector.terms) > 1 and f.model.outcomes == 1:
        # Two far points would cancel to a short step, and take half of the digits with them.
        # So the row is written in the basis, where they have cancelled already.
        trace.stated_rows["start"] = vector.square() <= trace.R**2
        coordinates = zip(trace.space.basis, trace.space.expand(vector.terms), strict=True)
        vector = Point(trace.space, [(node, float(w)) for node, w in coordinates if w])
    return vector.square() <= trace.R**2


def maximize(f: Combination, metric: Measure, outcomes: list[Outcome]) -> None:
    """Complete the model, with the metric or its expectation as the objective."""
    model = f.model
    if len(outcomes) == 1:
        only = _metric(f, metric, model.iterates)
        model.maximize(only.goals, only.root, only.points)
        return
    shares = []
    for outcome in outcomes:
        one = _metric(f, metric, outcome.iterates)
        shares.append(outcome.probability * model.least(one.single_goals()))
    mean = "root mean square" if one.root else "expectation"
    if model.note:
        model.note += "; "
    model.note += f"the {mean} over {len(outcomes)} outcomes"
    model.maximize([sum(shares[1:], shares[0])], one.root)


def _metric(f: Combination, metric: Measure, iterates: list[int]) -> _Metric:
    xs = [f.trace.point(node) for node in iterates]
    if callable(metric):
        return _Metric(_listed(metric(Observer(f), xs)))
    if metric in NORMS:
        return _Metric([_vector(f, metric, xs[-1], xs[-2:-1]).square()], root=True)
    if metric == "best":
        return _gaps(f, list(dict.fromkeys(iterates)))
    if metric == "average":
        mean = f.trace.node(sum(xs) / len(xs))
        labels = f.trace.space.labels
        if f.model.outcomes == 1 and not labels[mean]:
            labels[mean] = "mean"
        return _gaps(f, [mean])
    if metric == "last":
        return _gaps(f, iterates[-1:])
    raise NotImplementedError(f"the metric {metric!r} has no meaning yet: give it one here")


def _gaps(f: Combination, nodes: list[int]) -> _Metric:
    """The least gap at these points. Between two sets that is the distance to the first."""
    if f.is_two_sets:
        return _Metric([_squared_distances(f, nodes)], root=True, points=nodes)
    functions = [summand for summand, _ in f.parts("function", "operator", "map")]
    if len(functions) == 1 and f.model.outcomes == 1:
        main = functions[0]
        if isinstance(main, LipschitzSummand) and main.apart:
            for region, _ in f.parts("set"):
                for node in nodes:
                    region.value(node)  # refuses a point that may lie outside
            return _Metric([main.gaps(nodes)], root=main.squared, points=nodes)
    return _Metric([f.value(f.trace.point(node)) for node in nodes])


def _listed(found: Any) -> list[Any]:
    if isinstance(found, list | tuple):
        return list(found)
    return [found]


def _squared_distances(f: Combination, nodes: list[int]) -> Expression:
    """To the first of two sets, as a batch. A distance is the length of the projection's normal."""
    first, _ = f.parts()[0]
    assert isinstance(first, Region)
    labels = f.trace.space.labels
    for node in nodes:
        nearest = landing(first, node, 1.0)
        if not labels[nearest]:
            labels[nearest] = ("P1({})", node)
    normals = [first.normals.get(node, ORIGIN) for node in nodes]
    return node_batch(f.trace.space, normals).square()


def _vector(f: Combination, name: str, x: Point, neighbour: list[Point]) -> Point:
    """The vector whose norm a start or a metric names. `neighbour` is empty if N is 0."""
    if name == "distance":
        return x  # the solution is at the origin
    if name == "gradient":
        if f.parts("map"):
            raise ModelError("a map has no gradient: measure the residual or the distance")
        if f.parts("set") or f.model.projected:
            raise ModelError(
                "a set has no gradient: on a set, measure the residual or the distance"
            )
        return gradient(f, x)
    if name != "residual":
        raise NotImplementedError(f"{name!r} has no meaning as a norm yet: give it one here")
    if f.parts("map"):
        return x - gradient(f, x)  # x − Tx
    if not neighbour:
        raise InputError("this residual is the length of a step: take N of at least 1")
    return x - neighbour[0]
