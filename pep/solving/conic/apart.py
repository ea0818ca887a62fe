"""Run a solver in a process of its own, which can be ended at any moment.

On a large program, the setup or one iteration of a compiled solver takes minutes, and nothing
interrupts it. Only the program and the answer pass between the two processes.
"""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

from pep.errors import SolveError
from pep.io.deadlines import LOOK_EVERY

T = TypeVar("T")


def run_apart(job: Callable[[], T]) -> T:
    """What the job returns or raises. Ctrl-C and a time limit end its process."""
    command = [sys.executable, "-P", "-m", __name__]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    pipe = subprocess.PIPE
    with (
        subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, env=environment) as process,
        ThreadPoolExecutor(1) as thread,
    ):
        try:
            exchange = thread.submit(process.communicate, pickle.dumps(job))
            while not exchange.done():
                wait([exchange], LOOK_EVERY)
        finally:
            process.kill()
    reply, _ = exchange.result()
    if process.returncode != 0:
        raise SolveError(
            f"the solver's process ended with status {process.returncode}: if it ran out of "
            "memory, use a smaller N"
        )
    outcome: T | Exception = pickle.loads(reply)
    if isinstance(outcome, Exception):
        raise outcome
    return outcome


def _serve() -> None:
    with os.fdopen(os.dup(sys.stdout.fileno()), "wb") as replies:
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # a solver may print
        job = pickle.load(sys.stdin.buffer)
        try:
            outcome = job()
        except Exception as error:
            outcome = error
        pickle.dump(outcome, replies)


if __name__ == "__main__":
    _serve()
