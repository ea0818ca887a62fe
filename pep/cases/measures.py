"""Starts and metrics: by name, or as a function of (oracle, iterates)."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from pep.errors import InputError, ModelError
from pep.gram.algebra import Point, node_batch
from pep.gram.space import ORIGIN
from pep.model.lipschitz import LipschitzSummand
from pep.model.model import Combination
from pep.oracles.symbolic import Observer
from pep.steps.gradient import gradient
from pep.steps.prox import landing

Measure: TypeAlias = str | Callable[[Any, list[Point]], Any]
GAPS = ("last", "best", "average")
NORMS = ("distance", "gradient", "residual")
STARTS = (*NORMS, "gap")
Runs: TypeAlias = list[tuple[float, list[int]]]  # the probability and the iterates of each outcome
BREGMAN_START = "R bounds the Bregman distance: D(x*, x1) <= R^2/2"


def assume_start(f: Combination, start: Measure | None, runs: Runs) -> None:
    """With random choices, it holds for every outcome."""
    stated: set[str] = set()
    for _, nodes in runs if start is not None else ():
        found = _start(f, start, nodes)
        new = [one for one in ([] if found is None else _listed(found)) if _text(one) not in stated]
        for constraint in new:
            f.trace.assume(constraint, "start")
        stated.update(map(_text, new) if len(runs) > 1 else ())


def _text(constraint: Any) -> str:
    return repr(getattr(constraint, "x", constraint))


def _start(f: Combination, start: Any, nodes: list[int]) -> Any:
    trace, xs, observer = f.trace, list(map(f.trace.point, nodes)), Observer(f)
    if callable(start):
        return start(observer, xs)
    if start == "gap":
        two = f.is_two_sets
        return _distances(f, nodes[:1]) <= trace.R**2 if two else f.value(xs[0]) <= trace.R
    if start == "distance" and f.model.mirror is not None:
        f.model.assumes += [BREGMAN_START] * (BREGMAN_START not in f.model.assumes)
        return observer.mirror.divergence(observer.solution, xs[0]) <= trace.R**2 / 2
    vector = _vector(f, start, xs[0], xs[1:2])
    if len(vector.terms) > 1 and start == "residual" and f.model.outcomes == 1:
        # Two far points would cancel to a short step, and take half of the digits with them.
        weights = zip(trace.space.basis, trace.space.expand(vector.terms), strict=True)
        trace.stated_rows["start"] = vector.square() <= trace.R**2
        vector = Point(trace.space, [(n, float(w)) for n, w in weights if w])
    return vector.square() <= trace.R**2


def maximize(f: Combination, metric: Measure, runs: Runs) -> None:
    model = f.model
    if len(runs) == 1:
        model.maximize(*_goals(f, metric, model.iterates))
        return
    parts = []
    for probability, nodes in runs:
        goals, root, points = _goals(f, metric, nodes)
        goals = [goals[0][np.array([k])] for k in range(len(points))] or goals
        parts.append(probability * model.least(goals))
    mean = "root mean square" if root else "expectation"
    model.note = "; ".join(filter(None, (model.note, f"the {mean} over {len(runs)} outcomes")))
    model.maximize([sum(parts[1:], parts[0])], root)


def _goals(f: Combination, metric: Measure, iterates: list[int]) -> tuple[Any, bool, list[int]]:
    """The arguments of `Model.maximize`."""
    trace, xs = f.trace, list(map(f.trace.point, iterates))
    if callable(metric):
        return _listed(metric(Observer(f), xs)), False, []
    if metric in NORMS:
        return [_vector(f, metric, xs[-1], xs[-2:-1]).square()], True, []
    nodes = list(dict.fromkeys(iterates)) if metric == "best" else iterates[-1:]
    if metric == "average":
        nodes = [trace.node(sum(xs) / len(xs))]
        if f.model.outcomes == 1:
            trace.space.labels[nodes[0]] = trace.space.labels[nodes[0]] or "mean"
    functions = f.parts("function", "operator", "map")
    main = functions[0][0] if len(functions) == 1 else None
    if f.is_two_sets:
        return [_distances(f, nodes)], True, nodes
    if isinstance(main, LipschitzSummand) and main.apart and f.model.outcomes == 1:
        for region, _ in f.parts("set"):
            for node in nodes:
                region.value(node)
        return [main.gaps(nodes)], main.squared, nodes
    return [f.value(trace.point(node)) for node in nodes], False, []


def _listed(found: Any) -> list[Any]:
    return list(found) if isinstance(found, list | tuple) else [found]


def _distances(f: Combination, nodes: list[int]) -> Any:
    """The squared distances to the first set, as a batch."""
    first, labels = f.parts()[0][0], f.trace.space.labels
    for node in nodes:
        nearest = landing(first, node, 1.0)
        labels[nearest] = labels[nearest] or ("P1({})", node)
    return node_batch(f.trace.space, [first.normals.get(node, ORIGIN) for node in nodes]).square()


def _vector(f: Combination, name: str, x: Point, neighbour: list[Point]) -> Point:
    """The vector whose norm a start or a metric names."""
    if name == "distance":
        return x
    if name == "gradient" and f.parts("map"):
        raise ModelError("a map has no gradient: measure the residual or the distance")
    if name == "gradient" and (f.parts("set") or f.model.projected):
        raise ModelError("a set has no gradient: on a set, measure the residual or the distance")
    if name == "gradient":
        return gradient(f, x)
    if f.parts("map"):
        return x - gradient(f, x)
    if not neighbour:
        raise InputError("this residual is the length of a step: take N of at least 1")
    return x - neighbour[0]
