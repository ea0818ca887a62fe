"""From a solution of the SDP to a piecewise linear instance.

At a worst case the pieces of f tie at the iterates, and rounding would pick the wrong one. So
the problem is solved again with a small margin in the rows between pieces. A candidate counts
only once its replay reaches the value with every choice clear of a tie.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from pep.cases.settings import FEASIBILITY, LIPSCHITZ, TWO_SETS
from pep.errors import SolveError
from pep.evidence.instances.piecewise import PiecewiseLinear
from pep.evidence.instances.replay import LOSS, MOST_LOSS, Replay
from pep.gram.space import Array
from pep.model.farthest import Farthest
from pep.model.lipschitz import LipschitzSummand
from pep.model.model import BaseModel
from pep.model.region import Region
from pep.model.sample import Sample
from pep.solving.request import Request
from pep.solving.solution import Contradictory, Solution
from pep.solving.strategy import fulfil

BUDGETS = (3e-5, 4e-6, 4e-7, 5e-4)
CLEAR = 2e-11  # the least lead of a piece or a set over the next, relative to BR
ALIKE = 1e-6  # slopes or normals this close are one


@dataclass(frozen=True, eq=False)
class _Source:
    model: BaseModel
    header: dict[str, Any]
    shares: dict[int, float]  # ‖g‖/B where the method divides by it
    order: tuple[int, ...]
    alike: float = ALIKE

    @staticmethod
    def of(header: dict[str, Any], model: BaseModel, logs: Any, order: tuple[int, ...]) -> _Source:
        divided = getattr(model.summands[0], "divided", ())
        shares = np.ones(len(divided)) if logs is None else np.exp(logs)
        return _Source(model, header, dict(zip(divided, shares, strict=True)), order)

    @property
    def samples(self) -> list[Sample]:
        return self.model.summands[0].samples[1:]

    @property
    def homes(self) -> dict[int, int]:
        """The set that is farthest from each point."""
        nodes = [sample.x for sample in self.samples]
        return dict(zip(nodes, self.order or range(len(nodes)), strict=True))


def setting_of(model: BaseModel) -> str | None:
    """Which of the paper's settings the model is."""
    main, *others = model.summands
    if model.outcomes > 1 or not all(isinstance(other, Region) for other in others):
        return None
    if isinstance(main, Farthest | Region):
        return FEASIBILITY if isinstance(main, Farthest) else TWO_SETS
    return (
        LIPSCHITZ
        if isinstance(main, LipschitzSummand) and main.apart and not main.partners
        else None
    )


def piecewise_linear(
    header: dict[str, Any],
    model: BaseModel,
    solution: Solution,
    logs: Array | None,
    order: tuple[int, ...],
    deadline: float = math.inf,
) -> PiecewiseLinear:
    """`logs` and `order` are what a search over norms or sets found.

    The solves end at the `deadline`, on the monotonic clock.
    """
    target = header["gap"]
    size = header["B"] * header["R"]
    source = _Source.of(header, model, logs, order)
    best: PiecewiseLinear | None = None
    for found in _with_margins(source, solution, deadline):
        for instance, replay in _candidates(source, found):
            if not _clear(instance, replay, 1e3 * CLEAR if found is solution else CLEAR):
                continue
            if best is None or replay.gap > best.gap:
                best = PiecewiseLinear(
                    instance.data | {"gap": replay.gap * (abs(replay.gap) > 1e-12 * size)}
                )
            if best.gap >= target * (1 - LOSS) - 1e-12 * size:
                return best
    if best is None or best.gap < target * (1 - MOST_LOSS):
        raise SolveError("no instance without ties reaches this worst case: try a smaller N")
    return best


def without_ties(
    header: dict[str, Any], model: BaseModel, solution: Solution
) -> Iterator[PiecewiseLinear]:
    """From a solution that has its margins already, and whose short slopes may matter."""
    source = replace(_Source.of(header, model, None, ()), alike=1e-13)
    for instance, replay in _candidates(source, solution):
        if _clear(instance, replay, 1e-3 * CLEAR):
            yield instance


def _with_margins(source: _Source, solution: Solution, deadline: float) -> Iterator[Solution]:
    yield solution
    problem = source.model.problem
    table = problem.table()
    slices = problem.slices()
    R = source.header["R"]
    wanted = np.zeros(len(table.rows), bool)
    distinct = np.ones(len(table.rows), bool)
    for name, part in slices.items():
        wanted[part] = name in ("convexity", "optimal") or name.startswith("nearer set")
    # A margin can only be a small part of what its row is about: near points leave little room.
    room = np.full(len(table.rows), 1e-3 * R * (R if problem.root else source.header["B"]))
    if "convexity" in slices:
        answers = {x: g for x, g, _ in source.samples}
        points = solution.nodes()
        units = points / np.maximum(np.linalg.norm(points, axis=1, keepdims=True), 1e-300)
        i, j = problem.blocks["convexity"].keys
        apart = units[[answers[n] for n in i]] - units[[answers[n] for n in j]]
        distinct[slices["convexity"]] = np.linalg.norm(apart, axis=1) > 1e-2
        distance = np.linalg.norm(points[i] - points[j], axis=1) / R
        room[slices["convexity"]] *= np.minimum(10 * distance, 1.0)
        homes = source.homes
        wanted[slices["convexity"]] = [homes[a] != homes[b] for a, b in zip(i, j, strict=True)]
    if not wanted.any():
        return
    goal = (solution.lower or 0.0) ** (1 + problem.root) * (1 + problem.root)
    cost = np.abs(solution.weights()) @ wanted
    # Pieces with one slope may tie harmlessly, and some (after a negative step) have to.
    choices = [wanted] if distinct[wanted].all() else [wanted & distinct, wanted]
    # A projection that barely acts has a normal with a noisy direction: solve without it.
    lengths = np.linalg.norm(solution.vectors(), axis=1) / problem.space.scales
    idle = [np.array(problem.space.optional) & (lengths < level) for level in (2e-3, 1e-5)]
    for budget, absent, rows in product(BUDGETS, idle[: 1 + (idle[0] != idle[1]).any()], choices):
        seconds = deadline - time.monotonic()
        if seconds <= 0:
            return
        margin = rows * np.minimum(budget * goal / (cost or 1e-300), room)
        edited = replace(table, rows=replace(table.rows, constant=table.rows.constant + margin))
        try:
            found = fulfil(problem, Request(time_limit=seconds), edited, absent)
        except Contradictory:  # no room for this margin
            continue
        if found.lower is not None:
            yield found


def _candidates(source: _Source, solution: Solution) -> Iterator[tuple[PiecewiseLinear, Replay]]:
    """Valid instances from one solution, in rising dimension."""
    space = source.model.problem.space
    points = solution.nodes()
    vectors = [k for k, node in enumerate(space.basis) if not space.name(node).startswith("a(")]
    scaled = solution.vectors()[vectors] / np.array(space.scales)[vectors, None]
    _, sizes, axes = np.linalg.svd(scaled, full_matrices=False)
    ranks = {max(int((sizes > sizes[0] * 10.0**-k).sum()), 1) for k in (1, 2, 3, 4, 5, 7, 13)}
    for rank in sorted(ranks):
        flat = points @ axes[:rank].T
        start = flat[source.model.iterates[0]]
        start *= min(1.0, source.header["R"] / (np.linalg.norm(start) or 1.0))
        body = {"x1": start.tolist(), "solution": [0.0] * rank}
        instance = PiecewiseLinear(source.header | body | _problem(source, solution, flat))
        if instance.fault() is None and not instance.fault_of(replay := instance.replay()):
            yield instance, replay


def _problem(source: _Source, solution: Solution, flat: Array) -> dict[str, Any]:
    model = source.model
    B = source.header["B"]
    space = model.problem.space
    start = flat[model.iterates[0]]
    scales = dict(zip(space.basis, space.scales, strict=True))
    regions = [
        _halfspaces(
            [
                (flat[normal], flat[region.proxes[node, 1.0]])
                for node, normal in region.normals.items()
                if np.linalg.norm(flat[normal]) > 1e-6 * scales[normal]
            ],
            start if model.iterates[0] in region.at else 0 * start,
        )
        for region in model.summands
        if isinstance(region, Region)
    ] or [[]]
    if source.header["class"] == TWO_SETS:
        return {"sets": [{"halfspaces": region} for region in regions]}
    pieces = _pieces(source, solution, flat)
    if source.header["class"] == FEASIBILITY:
        groups: dict[int, list[tuple[Array, Array]]] = {}
        for node, home in source.homes.items():
            slope, value = pieces[node]
            groups.setdefault(home, []).append((slope, flat[node] - value * slope))
        return {"sets": [{"halfspaces": _halfspaces(part, 0 * start)} for part in groups.values()]}

    floor = 0 * start
    if "norm at x*" in model.problem.blocks:
        floor = flat[model.summands[0].samples[0].g]
        floor = floor / max(1.0, np.linalg.norm(floor) / B)
        if np.linalg.norm(floor) < 1e-7 * B:
            floor = 0 * start
        elif (lean := floor @ start) < 0:
            floor = floor - lean * start / (start @ start)
        regions[0] += _halfspaces([(-floor, 0 * start)], 0 * start)
    slopes = [floor]
    intercepts = [0.0]
    for node, (slope, value) in pieces.items():
        if all(np.linalg.norm(slope - other) > source.alike * B for other in slopes):
            slopes.append(slope)
            intercepts.append(min(value - float(slope @ flat[node]), 0.0))
    return {
        "slopes": np.roll(slopes, -1, axis=0).tolist(),
        "intercepts": np.roll(intercepts, -1).tolist(),
        "halfspaces": regions[0],
    }


def _pieces(source: _Source, solution: Solution, flat: Array) -> dict[int, tuple[Array, float]]:
    """The subgradient and the gap at each point."""
    problem = source.model.problem
    B = source.header["B"]
    points = solution.nodes()
    pieces = {}
    for node, answer, level in source.samples:
        share = source.shares.get(node, 1.0)
        slope = flat[answer]
        if problem.root:
            value = B * float(np.linalg.norm(points[level]))
            slope = slope * B**2 / (value or 1.0)
        else:
            value = float(solution.scalars()[level])
        norm = float(np.linalg.norm(slope))
        if norm and (norm > B or node in source.shares or source.header["class"] == FEASIBILITY):
            slope = slope * B / norm
        pieces[node] = (share * slope, share * value)
    return pieces


def _halfspaces(touching: list[tuple[Array, Array]], member: Array) -> list[dict[str, Any]]:
    """Half-spaces from (normal, boundary point), moved out to hold the origin and `member`."""
    found: list[dict[str, Any]] = []
    for normal, point in touching:
        unit = normal / (np.linalg.norm(normal) or 1.0)
        if unit.any() and all(np.linalg.norm(unit - half["normal"]) > ALIKE for half in found):
            offset = max(0.0, float(unit @ point), float(unit @ member))
            found.append({"normal": unit.tolist(), "offset": offset})
    return found


def _clear(instance: PiecewiseLinear, replay: Replay, lead: float) -> bool:
    """Whether, wherever the method asks, the winning piece or set leads all unlike ones."""
    data = instance.data
    if data["class"] == TWO_SETS:
        return True
    for x in replay.asked:
        if instance.minimises:
            values = instance.slopes @ x + instance.intercepts
            answers = instance.slopes / data["B"]
        else:
            answers = np.array([x - project(x) for project in instance.sets]) / data["R"]
            values = np.linalg.norm(answers, axis=1) * data["R"]
        top = np.argmax(values)
        rivals = np.linalg.norm(answers - answers[top], axis=1) > ALIKE
        if (values[rivals] > values[top] - lead * data["B"] * data["R"]).any():
            return False
    return True
