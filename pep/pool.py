"""Run many tasks in this process, in local processes, on Dask or on any `Executor`."""

from __future__ import annotations

import logging
import math
import os
import pickle
import signal
import sys
import threading
import time
import traceback
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, wait
from contextlib import ExitStack, suppress
from typing import Any, Self

from pep.errors import InputError, InputWarning, PepError, SolveError, warn
from pep.io.stopping import restore_ctrl_c
from pep.numbers import whole
from pep.solving.memory import WORKER, TooLarge, shared_memory

_LIBRARIES = ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM", "RAYON_NUM")
_ONE_THREAD = {f"{library}_THREADS": "1" for library in _LIBRARIES}
QUEUED = 3  # tasks handed out for each worker, so that none waits for its next
# The workers supposed of an executor that does not say, and at least of a cluster, which may grow.
MANY_WORKERS = 512


class WorkerError(SolveError):
    """A task did not reach its worker or did not come back: no fault of the task's own code."""


def describe(error: BaseException) -> str:
    cause = str(error) if isinstance(error, PepError) else f"{type(error).__name__}: {error}"
    return " ".join(cause.split())


def _prepare_worker(parent: int) -> None:
    """Ctrl-C and standard output belong to the parent, and a worker does not outlive it."""
    import psutil

    def follow() -> None:
        with suppress(psutil.Error):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.3)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.stdout = sys.stderr
    threading.Thread(target=follow, daemon=True).start()


def _shut_down(processes: Any) -> None:
    """loky's feeder thread may free the last semaphores. An exit meanwhile reports a leak."""
    queue = getattr(processes, "_call_queue", None)
    processes.shutdown(kill_workers=True)
    if feeder := getattr(queue, "_thread", None):
        feeder.join(1)


def _attempt(task: Callable[[Any], Any], item: Any) -> Any:
    try:
        return task(item)
    except (Exception, SystemExit) as error:
        return error


def _remotely(task: Callable[[Any], Any], parent: int, item: Any) -> tuple[Any, list[str]]:
    """The outcome in a form that survives the way back, and the warnings about the input."""
    if os.getpid() == parent:  # threads share the filters of warnings, and need no pickling
        return _attempt(task, item), []
    with warnings.catch_warnings(record=True) as given:
        warnings.simplefilter("always", InputWarning)
        outcome = _attempt(task, item)
    if isinstance(outcome, BaseException):
        place = "In a worker:\n" + "".join(traceback.format_tb(outcome.__traceback__)[-3:])
        try:
            outcome = pickle.loads(pickle.dumps(outcome))
        except Exception:
            outcome = RuntimeError(describe(outcome))
        outcome.add_note(place)
    return outcome, [str(w.message) for w in given if w.category is InputWarning]


def _workers_of(executor: object) -> int:
    """The standard executors and loky's keep their size. A Dask client asks its scheduler."""
    if isinstance(size := getattr(executor, "_max_workers", None), int):
        return size
    client = getattr(executor, "_client", executor)
    if hasattr(client, "nthreads") and getattr(client, "status", None) == "running":
        return max(sum(client.nthreads().values()), MANY_WORKERS)
    return MANY_WORKERS


class Pool:
    """A context manager. It shuts down only the executors that it started.

    `closed` says why tasks were left undone, once the executor takes no more.
    """

    def __init__(
        self, jobs: int = 1, scheduler: str | None = None, executor: Executor | None = None
    ) -> None:
        self.jobs = whole("jobs", jobs, least=1, most=256)
        if (self.jobs > 1) + (scheduler is not None) + (executor is not None) > 1:
            raise InputError("jobs, scheduler and executor exclude each other: give one of them")
        if executor is not None and not hasattr(executor, "submit"):
            raise InputError(f"the executor is {executor!r}: give a concurrent.futures.Executor")
        self._width = self.jobs if executor is None else _workers_of(executor)
        if hasattr(executor, "get_executor"):  # a Dask client, whose own futures are another kind
            executor = executor.get_executor(pure=False)  # type: ignore[union-attr]
        self._scheduler = scheduler
        self._executor = executor
        self._cleanup = ExitStack()
        self.interrupted = False  # set by a task that turned Ctrl-C into a partial answer
        self.closed = ""

    @property
    def in_process(self) -> bool:
        """Whether tasks run here, where they can report their progress."""
        return self._executor is None and self._scheduler is None and self.jobs == 1

    def __enter__(self) -> Self:
        if self._scheduler is not None:
            self._connect(self._scheduler)
        elif self.jobs > 1:
            if self.jobs * WORKER > (available := shared_memory()):
                raise TooLarge(self.jobs * WORKER, available, "use fewer jobs")
            self._start_processes()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()
        restore_ctrl_c()

    def _start_processes(self) -> None:
        # loky sends functions by value, so a generator from a script or a notebook travels too.
        import loky

        self._cleanup.close()
        self._executor = processes = loky.ProcessPoolExecutor(
            self.jobs, env=_ONE_THREAD, initializer=_prepare_worker, initargs=(os.getpid(),)
        )
        self._cleanup.callback(_shut_down, processes)

    def _connect(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                "a scheduler needs Dask: install it with pip install distributed"
            ) from None
        # Dask logs a traceback for each message to a cluster that has closed. We say so once.
        for log in map(logging.getLogger, ("distributed.client", "distributed.batched")):
            self._cleanup.callback(log.setLevel, log.level)
            log.setLevel(logging.CRITICAL + 1)
        try:
            client = Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError):
            self._cleanup.close()
            raise InputError(f"no Dask scheduler answers at {address}: check the address") from None
        self._cleanup.callback(_attempt, client.close, 2)
        self._executor = client.get_executor(pure=False)
        self._width = _workers_of(client)

    def completed(
        self, task: Callable[[Any], Any], items: Sequence[Any], deadline: float = math.inf
    ) -> Iterator[tuple[int, Any]]:
        """(index, result) as tasks finish, until the deadline. A failure gives its exception."""
        if self._executor is not None:
            yield from self._distributed(task, items, deque(range(len(items))), deadline, False)
            return
        for index, item in enumerate(items):
            if time.monotonic() >= deadline:
                return
            yield index, _attempt(task, item)

    def _distributed(
        self,
        task: Callable[[Any], Any],
        items: Sequence[Any],
        waiting: deque[int],
        deadline: float,
        alone: bool,
    ) -> Iterator[tuple[int, Any]]:
        running: dict[Future[Any], int] = {}
        try:
            while (waiting or running) and not self.closed and time.monotonic() < deadline:
                while waiting and len(running) < (1 if alone else QUEUED * self._width):
                    index = waiting.popleft()
                    future = self._submit(task, items[index])
                    running[future] = index
                    if future.done() or time.monotonic() >= deadline:
                        break  # an executor may do the work in `submit`
                # Dask cancels a future without waking those who wait for it.
                wait(running, min(deadline - time.monotonic(), 0.2), "FIRST_COMPLETED")
                broken: BaseException | None = None
                for future in [future for future in running if future.done()]:
                    error = CancelledError() if future.cancelled() else future.exception()
                    if isinstance(error, BrokenExecutor) and self.jobs > 1:
                        broken = error
                    elif isinstance(error, CancelledError) or self._dask_has_closed(error):
                        self.closed = "the cluster or executor closed"
                    else:
                        yield running.pop(future), _outcome(future, error)
                if self._dask_has_closed(True):
                    self.closed = "the cluster or executor closed"
                if broken:
                    # A dead process takes every running task with it. Run those again one at a
                    # time, so that only the task that kills its process counts as failed.
                    suspects = deque(sorted(running.values()))
                    running = {}
                    self._start_processes()
                    if alone:
                        yield suspects[0], _worker_error(broken)
                    else:
                        yield from self._distributed(task, items, suspects, deadline, True)
        finally:
            # loky fails on a cancelled future when its workers are killed, as they will be.
            for future in running if self.jobs == 1 else ():
                future.cancel()

    def _dask_has_closed(self, error: object) -> bool:
        client = getattr(self._executor, "_client", None)
        return bool(error) and getattr(client, "status", "running") != "running"

    def _submit(self, task: Callable[[Any], Any], item: Any) -> Future[Any]:
        assert self._executor is not None
        try:
            return self._executor.submit(_remotely, task, os.getpid(), item)
        except Exception as error:
            failed: Future[Any] = Future()
            # An executor that was shut down raises a plain RuntimeError, known only by its text.
            shut = "shutdown" in str(error) and not isinstance(error, BrokenExecutor)
            failed.set_exception(CancelledError() if shut else error)
            return failed


def _outcome(future: Future[Any], error: BaseException | None) -> Any:
    if isinstance(error, KeyboardInterrupt):  # SCS caught Ctrl-C in a worker
        raise KeyboardInterrupt
    if error is not None:
        return _worker_error(error)
    outcome, remarks = future.result()
    for remark in remarks:
        warn(remark)
    return outcome


def _worker_error(error: BaseException) -> WorkerError:
    cause = describe(error)[:300].rstrip(".")
    if "pickl" in cause.lower() or "serializ" in cause.lower():
        fix = "define the method at the top level of a module, or use jobs="
        return WorkerError(f"the case cannot be sent to a worker ({cause}): {fix}")
    return WorkerError(f"a worker failed ({cause}): if it ran out of memory, use fewer workers")
