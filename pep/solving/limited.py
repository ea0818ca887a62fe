"""A solve that is stopped from outside, if a step of it runs far past its time limit."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace

from pep.io.deadlines import within
from pep.solving.request import Request
from pep.solving.solution import Interrupted, Solution

CUT_SHORT = "the time limit came before the tolerance was reached: allow more time"


def on_time(request: Request, solve: Callable[[], Solution]) -> Solution:
    """The ends found by then. `OutOfTime` if the solver had not even begun."""

    def keeping_ends() -> Solution:
        try:
            return solve()
        except Interrupted as stop:
            if request.remaining > 0:
                raise
            found: Solution = stop.found
            return replace(found, note=CUT_SHORT) if found.status == "bracket" else found

    return within(time.monotonic() + request.remaining, keeping_ends)
