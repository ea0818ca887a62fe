"""A solve that is stopped from outside, if a step of it runs far past its time limit."""

from __future__ import annotations

import time
from dataclasses import replace

from pep.deadlines import within
from pep.gram.problem import Problem
from pep.solving.request import Request
from pep.solving.solution import Interrupted, Solution
from pep.solving.strategy import fulfil

CUT_SHORT = "the time limit came before the tolerance was reached: allow more time"


def fulfil_on_time(problem: Problem, request: Request) -> Solution:
    """The ends found by then. `OutOfTime` if the solver had not even begun."""

    def solve() -> Solution:
        try:
            return fulfil(problem, request)
        except Interrupted as stop:
            if request.remaining > 0:
                raise
            found: Solution = stop.found
            return replace(found, note=CUT_SHORT) if found.status == "bracket" else found

    return within(time.monotonic() + request.remaining, solve)
