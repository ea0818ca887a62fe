"""A solve that is stopped from outside, if a step of it runs far past its time limit."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace

from pep.io.deadlines import within
from pep.solving.request import Request
from pep.solving.solution import Interrupted, Solution
from pep.solving.termination import Termination, note_on


def on_time(request: Request, solve: Callable[[], Solution]) -> Solution:
    """What `solve` has found by the time limit. `OutOfTime` if the solver had not even begun."""

    def keeping_ends() -> Solution:
        try:
            return solve()
        except Interrupted as stop:
            # The watch interrupts a solve just as Ctrl-C does, so only the clock tells them apart.
            if request.remaining > 0:
                raise
            return _overdue(stop.found, request)

    return within(time.monotonic() + request.remaining, keeping_ends)


def _overdue(found: Solution, request: Request) -> Solution:
    """Blame the time limit, unless the ends had answered the question when they were stopped."""
    if found._termination is not Termination.INTERRUPTED:
        return found
    note = note_on(Termination.OVERDUE, request, found.solver, found.verified)
    return replace(found, note=note, _termination=Termination.OVERDUE)
