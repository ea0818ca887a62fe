"""`Request`: how to solve one problem, and the clock that its solvers share."""

from __future__ import annotations

import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from pep.solving.threads import Threads

INTERIOR_POINT = "interior point"  # the name of our own solver
QUIET_SECONDS = 1  # a solve that ends sooner needs no report of its progress


class Request:
    """What the caller asks of a solve. Its time limit runs from the moment that this is made.

    Without a `solver`, one is chosen for the problem. `tol` is the relative distance of the ends at
    which to stop. A solve may also stop as soon as the value is known to be below `enough`.
    """

    def __init__(
        self,
        solver: str | None = None,
        tol: float = 1e-6,
        time_limit: float | None = None,
        *,
        enough: float = -math.inf,
        progress: Callable[[str], None] | None = None,
    ) -> None:
        self.solver = solver
        self.tol = tol
        self.enough = enough
        self.seconds: dict[str, float] = defaultdict(float)
        self.threads = Threads()
        self._begun = time.monotonic()
        self._deadline = self._begun + (time_limit or math.inf)
        self._progress = progress

    @property
    def wants_general_solver(self) -> bool:
        """Whether the caller has named a solver other than ours."""
        return self.solver not in (None, INTERIOR_POINT)

    @property
    def remaining(self) -> float:
        """The seconds that are left, which are infinite without a time limit."""
        return self._deadline - time.monotonic()

    @contextmanager
    def clock(self, part: str) -> Iterator[None]:
        """Add the time spent in this context to `seconds[part]`."""
        begun = time.perf_counter()
        try:
            yield
        finally:
            self.seconds[part] += time.perf_counter() - begun

    def report(self, text: str) -> None:
        """Show progress, once a solve has taken long enough to need it."""
        if self._progress is not None and time.monotonic() > self._begun + QUIET_SECONDS:
            self._progress(text)
