"""A time limit that holds wherever the work is: shortly after it, the work gets a Ctrl-C.

The solvers and the searches look at the clock, and end in good order. Formulating, exact arithmetic
and a user's own code do not. So a watching thread raises `TimeUp` in work that is overdue. That is
a `KeyboardInterrupt`: no `except Exception` hides it, and what keeps its findings on Ctrl-C keeps
them now. Like Ctrl-C, it waits for a call of compiled code to return.
"""

from __future__ import annotations

import ctypes
import math
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from pep.errors import SolveError

T = TypeVar("T")
GRACE = 2.0  # seconds past a deadline, in which work that looks at the clock can end by itself
REPEAT = 1.5  # seconds between interruptions, in which to put together what was found
LOOK_EVERY = 0.05  # seconds between two looks at the clock

_SHIELDED: dict[int, threading.Event] = {}  # the event of each thread that is in `uninterrupted`


class TimeUp(KeyboardInterrupt):
    """Raised inside overdue work. It never leaves the `within` that sent it."""


class OutOfTime(SolveError):
    """The time limit came before the work had anything to return."""

    def __init__(self, text: str = "the time limit came first: allow more time") -> None:
        super().__init__(text)


def deadline_in(seconds: float | None) -> float:
    """When a time limit that starts now ends, on the monotonic clock."""
    return time.monotonic() + (seconds or math.inf)


def seconds_until(deadline: float) -> float | None:
    """The time limit that ends at this deadline. It is positive, since 0 would mean no limit."""
    if math.isinf(deadline):
        return None
    return max(deadline - time.monotonic(), 1e-3)


def within(deadline: float, work: Callable[[], T], grace: float = GRACE) -> T:
    """What the work returns, or `OutOfTime` if it is interrupted and returns nothing."""
    if math.isinf(deadline):
        return work()
    watch = _Alarm(deadline + grace)
    try:
        try:
            watch.start()
            return work()
        finally:
            watch.stop()
    except KeyboardInterrupt:
        watch.stop()  # the interruption may have hit the first call
        if not watch.has_interrupted:
            raise
    raise OutOfTime


def next_interruption() -> float:
    """When the work of this thread is overdue. It is infinite outside `within`."""
    watches = (thread for thread in threading.enumerate() if isinstance(thread, _Alarm))
    return min((watch.due for watch in watches if watch.watches_this_thread()), default=math.inf)


def is_watched() -> bool:
    return math.isfinite(next_interruption())


@contextmanager
def uninterrupted() -> Iterator[threading.Event]:
    """For compiled code that calls back into Python, and would print an exception from there.

    The event says that the work is overdue, and should end by itself.
    """
    thread = threading.get_ident()
    try:
        _SHIELDED[thread] = threading.Event()
        yield _SHIELDED[thread]
    finally:
        _SHIELDED.pop(thread, None)


class _Alarm(threading.Thread):
    """Interrupts the thread that made it, when that is due, and then again until it is stopped."""

    def __init__(self, due: float) -> None:
        super().__init__(daemon=True)
        self.has_interrupted = False
        self.due = due
        self._watched = threading.get_ident()
        self._is_over = False
        self._deciding = threading.Lock()

    def watches_this_thread(self) -> bool:
        return self._watched == threading.get_ident() and not self._is_over

    def stop(self) -> None:
        """No interruption is sent once this has returned."""
        with self._deciding:
            self._is_over = True

    def run(self) -> None:
        while not self._is_over:
            time.sleep(LOOK_EVERY)
            with self._deciding:
                if not self._is_over and time.monotonic() >= self.due:
                    self._interrupt()

    def _is_importing(self) -> bool:
        """A library that is stopped halfway through its import may never load again."""
        frames = traceback.walk_stack(sys._current_frames()[self._watched])
        files = [frame.f_code.co_filename for frame, _ in frames]
        # Only imports that the work began count: the caller may be a module that is being imported.
        inside = files[: files.index(__file__)] if __file__ in files else files
        return any(file.startswith("<frozen importlib") for file in inside)

    def _interrupt(self) -> None:
        if self._is_importing():
            return
        if overdue := _SHIELDED.get(self._watched):
            overdue.set()
            return
        self.has_interrupted = True
        thread = ctypes.c_ulong(self._watched)
        ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(TimeUp))
        self.due = time.monotonic() + REPEAT
