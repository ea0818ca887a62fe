"""Every worker of an executor gets a task."""

import threading
import time
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import loky
import pytest
from distributed import Client

import methods as m
import pep
from pep.pool import Pool

WORKERS = 64
PATIENCE = 30  # seconds, after which the tasks stop waiting for each other and the test fails


class Opaque(Executor):
    """It does not say how many workers it has."""

    def __init__(self, workers):
        self.inner = ThreadPoolExecutor(workers)

    def submit(self, task, /, *given):
        return self.inner.submit(task, *given)

    def shutdown(self, *given, **named):
        self.inner.shutdown(*given, **named)


def dask(workers):
    return Client(
        processes=False,
        n_workers=2,
        threads_per_worker=workers // 2,
        dashboard_address=None,
        set_as_default=False,
    )


@pytest.mark.parametrize("kind", [ThreadPoolExecutor, Opaque, dask])
def test_all_workers_run_at_once(kind, monkeypatch):
    # Dask copies a task, so it has to find the barrier by a name that can be imported.
    monkeypatch.setattr(threading, "meeting", threading.Barrier(WORKERS), raising=False)
    with kind(WORKERS) as executor, Pool(executor=executor) as pool:
        places = dict(pool.completed(lambda _: threading.meeting.wait(PATIENCE), range(WORKERS)))
    assert set(places.values()) == set(range(WORKERS))


@pytest.mark.parametrize("kind", [ProcessPoolExecutor, loky.ProcessPoolExecutor])
def test_a_pool_of_processes_is_handed_a_task_for_each(kind):
    held = []

    def submit(task, *given):
        """No process starts, and no task ends until there is one for each worker."""
        held.append(Future())
        if len(held) == WORKERS:
            for future in held:
                future.set_result(("done", []))
        return held[-1]

    with kind(WORKERS) as executor:
        executor.submit = submit
        tasks = Pool(executor=executor).completed(abs, range(WORKERS), time.monotonic() + PATIENCE)
        assert len(list(tasks)) == WORKERS


def test_a_sweep_uses_all_workers():
    class Gathering(ThreadPoolExecutor):
        def submit(self, task, /, *given):
            def after_meeting():
                meeting.wait(PATIENCE)
                return task(*given)

            return super().submit(after_meeting)

    meeting = threading.Barrier(WORKERS)
    steps = {"h": [k / WORKERS for k in range(1, WORKERS + 1)]}
    with Gathering(WORKERS) as executor:
        results = pep.sweep(m.GradientDescent("h"), 1, params=steps, executor=executor)
    assert [result.ok for result in results] == [True] * WORKERS


def test_an_executor_that_works_in_submit_hands_back_each_result_at_once():
    class Inline(Executor):
        def submit(self, task, /, *given):
            future = Future()
            future.set_result(task(*given))
            return future

    begun = []
    next(Pool(executor=Inline()).completed(begun.append, range(100)))
    assert begun == [0]
