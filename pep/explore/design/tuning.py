"""Parameters against the worst cases that a local search finds.

The parameters are improved against the worst cases known so far, each of which follows them by a
short ascent. A full search then looks for a worse one, until it finds none.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from contextlib import suppress

from pep.bounds.gradient import local_gradient
from pep.errors import PepError
from pep.explore.design.descent import descend
from pep.explore.design.variables import Best, Variables
from pep.gram.space import Array
from pep.pool import Pool
from pep.search.branching import Progress
from pep.search.local.ascent import LocalMaximum
from pep.search.local.multistart import AGREE, Findings, follow, search_locally

ROUNDS = 5


def tune(variables: Variables, best: Best, pool: Pool, report: Progress, stop: float) -> None:
    """`best` holds only points at which a full search has run."""
    model = variables.case.formulate()
    reads = model.reads
    power = 1 + model.problem.root
    known: list[LocalMaximum] = []
    proposal = Best(-math.inf, best.point)

    def loss(point: Array) -> tuple[float, Callable[[], Array]]:
        if time.time() > stop:
            raise TimeoutError
        try:
            case = variables.at(point := variables.feasible(point))
        except PepError:
            return math.inf, lambda: 0 * point
        ends = [follow(case, stop, maximum) for maximum in known]
        best.solves += len(ends)
        top = max(filter(None, ends), key=lambda end: end.objective, default=None)
        if top is None or top.objective <= 0:
            return math.inf, lambda: 0 * point
        value = top.objective ** (1 / power)
        if math.log(value) < proposal.loss:
            proposal.loss = math.log(value)
            proposal.point = point
            known[:] = [end or old for end, old in zip(ends, known, strict=True)]
        report(f"N = {case.N}: about {value:.6g} or more, against {len(known)} worst cases")
        slopes = lambda: local_gradient(case, top, list(variables.shapes))  # noqa: E731
        return math.log(value), lambda: variables.slopes(slopes()) / value

    for _ in range(ROUNDS):
        found = Findings(report, power == 2)
        deadline = time.monotonic() + stop - time.time()
        search_locally(found, variables.at(proposal.point), reads, pool, deadline)
        if found.best <= 0 or time.time() > stop:
            return
        level = math.log(found.best) / power
        if level < best.loss:
            best.loss, best.point = level, proposal.point
        if level < proposal.loss + AGREE:
            return
        known.append(found.maxima[0])
        proposal.loss = math.inf
        with suppress(TimeoutError, PepError):
            descend(loss, proposal.point, 8 + 4 * len(proposal.point), 1e-4)
