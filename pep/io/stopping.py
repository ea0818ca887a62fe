"""SIGTERM, which a batch system sends at its time limit, stops work as cleanly as Ctrl-C does."""

from __future__ import annotations

import os
import signal
import socket
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from typing import TypeVar

T = TypeVar("T")
REPEAT = 1.0  # seconds in which a second signal does not interrupt the cleaning up after the first


def in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


@contextmanager
def sigterm_interrupts(then_end: bool) -> Iterator[threading.Event]:
    """The event says whether SIGTERM came. With `then_end`, it ends the process afterwards.

    A program that has its own handler keeps it.
    """
    terminated = threading.Event()
    quiet_until = 0.0

    def interrupt(number: int, _: object) -> None:
        nonlocal quiet_until
        if number == signal.SIGTERM:
            terminated.set()
        if time.monotonic() >= quiet_until:
            quiet_until = time.monotonic() + REPEAT
            raise KeyboardInterrupt

    defaults = {signal.SIGTERM: signal.SIG_DFL, signal.SIGINT: signal.default_int_handler}
    try:
        with ExitStack() as undo:
            if in_main_thread() and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL:
                for number, default in defaults.items():
                    if signal.getsignal(number) == default:
                        undo.callback(signal.signal, number, signal.signal(number, interrupt))
                _forward_to_solvers(terminated, undo)
            yield terminated
    finally:
        if then_end and terminated.is_set():
            signal.raise_signal(signal.SIGTERM)


def _forward_to_solvers(handled: threading.Event, undo: ExitStack) -> None:
    """Python's handlers wait until SCS returns, and SCS listens for Ctrl-C only."""
    reader, writer = socket.socketpair()
    undo.enter_context(writer).setblocking(False)

    def listen() -> None:
        with reader:
            while numbers := reader.recv(64):
                if signal.SIGTERM in numbers and not handled.wait(0.2):
                    os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=listen, daemon=True).start()
    undo.callback(signal.set_wakeup_fd, before := signal.set_wakeup_fd(writer.fileno()))
    if before != -1:  # an event loop needs it
        signal.set_wakeup_fd(before)


@contextmanager
def signals_deferred() -> Iterator[list[int]]:
    """Note Ctrl-C and SIGTERM in the list, and run their handlers only at the end."""
    caught: list[int] = []
    with ExitStack() as undo:
        for number in (signal.SIGINT, signal.SIGTERM) if in_main_thread() else ():
            if callable(before := signal.getsignal(number)):
                undo.callback(signal.signal, number, before)
                signal.signal(number, lambda number, _: caught.append(number))
        yield caught
    for waiting in sorted(set(caught), reverse=True):
        signal.raise_signal(waiting)


def keeping_ctrl_c(job: Callable[[], T]) -> T:
    """Run a job that would take the handler of Ctrl-C and forget the signal, like SCS's setup."""
    if not in_main_thread():
        return job()
    with signals_deferred(), ThreadPoolExecutor(1) as thread:
        future = thread.submit(job)
        while not wait([future], 0.002).done:
            restore_ctrl_c()
    return future.result()


def restore_ctrl_c() -> None:
    """Before version 3.3, SCS leaves its own handler in place once it has run in two threads."""
    if in_main_thread() and (handler := signal.getsignal(signal.SIGINT)) is not None:
        signal.signal(signal.SIGINT, handler)
