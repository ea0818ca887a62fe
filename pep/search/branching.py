"""Best-first branch and bound on the largest of many worst cases."""

from __future__ import annotations

import heapq
import itertools
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

from pep.pool import Pool
from pep.solving.solution import Contradictory

# Nodes are solved in batches of a fixed size, so that the workers do not change the answer.
BATCH = 12
Progress: TypeAlias = Callable[[str], None]


@dataclass(frozen=True)
class Outcome:
    """What solving one node gave: a bound on all that it covers, and maybe a case attained."""

    upper: float | None
    children: tuple[Any, ...] = ()
    lower: float | None = None
    witness: Any = None


@dataclass
class Bracket:
    """The state of a search. It is valid at every moment, so a search can stop anywhere."""

    report: Progress
    upper: float = math.inf
    lower: float = -math.inf
    witness: Any = None
    nodes: int = 0

    def offer(self, lower: float | None, witness: Any) -> None:
        if lower is not None and lower > self.lower:
            self.lower = lower
            self.witness = witness
        self.report(f"[{self.lower:.6g}, {self.upper:.6g}] after {self.nodes} nodes")

    def closes(self, upper: float, tol: float) -> bool:
        return upper * (1 - tol) <= self.lower


def branch_and_bound(
    bracket: Bracket,
    roots: tuple[Any, ...],
    evaluate: Callable[[float, Any], Outcome],
    tol: float,
    pool: Pool,
    deadline: float,
    nodes: float = math.inf,
) -> None:
    """Lower `bracket.upper`. `evaluate` takes the best value attained so far, and a node.

    A node without a bound keeps that of its parent, and one whose rows contradict each other is
    empty. Any other error is raised once its batch is counted.
    """
    order = itertools.count()
    waiting = [(-bracket.upper, next(order), root) for root in roots]
    settled = -math.inf  # the largest bound among the nodes that will not be split
    while waiting and not bracket.closes(-waiting[0][0], tol) and time.monotonic() < deadline:
        batch: list[tuple[float, int, Any]] = []
        while waiting and len(batch) < BATCH and not bracket.closes(-waiting[0][0], tol):
            batch.append(heapq.heappop(waiting))
        task = partial(evaluate, bracket.lower)
        outcomes = dict(pool.completed(task, [node for _, _, node in batch], deadline))
        failure: BaseException | None = None
        for index, (inherited, _, node) in enumerate(batch):
            outcome = outcomes.get(index, Outcome(None, (node,)))
            if isinstance(outcome, Contradictory):
                outcome = Outcome(-math.inf)
            elif isinstance(outcome, BaseException):
                failure = failure or outcome
                outcome = Outcome(None)
            bound = min(-inherited, math.inf if outcome.upper is None else outcome.upper)
            for child in outcome.children:
                heapq.heappush(waiting, (-bound, next(order), child))
            if not outcome.children:
                settled = max(settled, bound)
            bracket.nodes += index in outcomes
            bracket.offer(outcome.lower, outcome.witness)
        bracket.upper = max(settled, -waiting[0][0] if waiting else -math.inf)
        if failure is not None:
            raise failure
        if pool.closed or bracket.nodes >= nodes:
            return
