"""Work that never ends is stopped at its time limit, and what cannot fit in memory is refused.

No test here measures time. The work goes on for ever, so a test passes only if that is stopped.
"""

import contextlib
import json
import math
import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import psutil
import pytest

import methods as m
import pep
from pep.checker import checker, induction
from pep.evidence.instances import realise
from pep.evidence.theorems import attempt, search
from pep.explore.design import designed
from pep.explore.design import rate as rate_design
from pep.explore.design.derivatives import Derivatives
from pep.io import deadlines
from pep.solving.conic import backends
from pep.solving.conic.apart import run_apart
from pep.solving.interior.step import NewtonStep

HOUR = 3600.0
LIMIT = "--time-limit 3600"


@pytest.fixture
def stuck(monkeypatch):
    """A function that hangs and hides every `Exception`. Its call puts the clocks two hours on."""
    skipped = []
    for name in ("monotonic", "time"):
        clock = getattr(time, name)
        monkeypatch.setattr(time, name, lambda clock=clock: clock() + sum(skipped))

    def hang(*_, seconds=2 * HOUR, **__):
        skipped.append(seconds)
        for _ in range(6000):  # a minute, so that a failing test ends too
            with contextlib.suppress(Exception):
                time.sleep(0.01)
        pytest.fail("the work was not stopped")

    return hang


def from_call(number, usual, then):
    """A function that is `usual` at first, and `then` from its call of this number on."""
    calls = []

    def either(*given, **named):
        calls.append(1)
        return (usual if len(calls) < number else then)(*given, **named)

    return either


def descent_stuck_from(N_stuck, stuck):
    def method(oracle, x, N):
        if N_stuck <= N:
            stuck()
        for _ in range(N):
            x = x - 0.5 * oracle.subgradient(x)
            yield x

    return method


def test_overdue_work_is_stopped_in_any_thread(stuck):
    with ThreadPoolExecutor(1) as thread:
        future = thread.submit(deadlines.within, deadlines.deadline_in(HOUR), stuck)
        assert isinstance(future.exception(), deadlines.OutOfTime)
        assert thread.submit(lambda: 1).result() == 1


def test_work_that_goes_on_after_an_interruption_is_stopped_again(stuck):
    def stubborn():
        with contextlib.suppress(KeyboardInterrupt):
            stuck()
        stuck()

    with pytest.raises(deadlines.OutOfTime):
        deadlines.within(deadlines.deadline_in(HOUR), stubborn)


def test_ctrl_c_is_not_taken_for_the_time_limit():
    def interrupted():
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        deadlines.within(deadlines.deadline_in(HOUR), interrupted)


def test_no_interruption_comes_after_the_work_has_ended(monkeypatch):
    monkeypatch.setattr(deadlines, "LOOK_EVERY", 1e-4)
    monkeypatch.setattr(deadlines, "REPEAT", 1e-3)
    stopped = 0
    for count in range(200):
        try:
            deadlines.within(0.0, partial(time.sleep, count * 5e-6), grace=0.0)
        except deadlines.OutOfTime:
            stopped += 1
        time.sleep(2e-3)  # an interruption that came late would end the test here
    assert stopped > 0
    assert not deadlines.is_watched()


def test_an_import_is_left_to_finish(tmp_path, monkeypatch):
    (tmp_path / "slow_library.py").write_text("import time\ntime.sleep(0.3)\nloaded = True\n")
    monkeypatch.syspath_prepend(tmp_path)
    with contextlib.suppress(deadlines.OutOfTime):
        deadlines.within(0.0, partial(__import__, "slow_library"), grace=0.0)
    assert sys.modules.pop("slow_library").loaded


def test_a_method_that_hangs_is_stopped(stuck):
    result = pep.worst_case(descent_stuck_from(1, stuck), 2, projected=False, time_limit=HOUR)
    assert (result.ok, result.value, result.lower) == (False, None, None)
    assert "time limit" in result.note


def test_a_solver_that_hangs_leaves_its_ends(stuck, monkeypatch):
    monkeypatch.setattr(NewtonStep, "take", from_call(9, NewtonStep.take, stuck))
    result = pep.worst_case(m.Silver(), 7, time_limit=HOUR)
    assert not result.ok
    assert 0 < result.lower < result.closed_form < result.value
    assert "time limit" in result.note


def test_a_sweep_keeps_and_stores_what_came_before(stuck, tmp_path):
    store = tmp_path / "sweep.json"
    method = descent_stuck_from(3, stuck)
    results = pep.sweep(method, [1, 2, 3, 4], projected=False, time_limit=HOUR, output=store)
    assert ([result.N for result in results], results.total) == ([1, 2], 4)
    assert [record["N"] for record in json.loads(store.read_text())] == [1, 2]


def test_a_sweep_is_stopped_while_it_works_out_its_steps(stuck):
    results = pep.sweep(m.Subgradient(lambda k, N: stuck()), [1, 2], time_limit=HOUR)
    assert (len(results), results.total) == (0, 2)


def test_a_large_program_goes_to_a_process_that_gives_the_same_answer(monkeypatch):
    jobs = []
    monkeypatch.setattr(backends, "run_apart", lambda job: jobs.append(job) or run_apart(job))
    monkeypatch.setattr(backends, "MANY_NONZEROS", 0)
    assert pep.worst_case(m.GradientDescent(), 2, solver="CLARABEL").ok
    assert not jobs
    result = pep.worst_case(m.GradientDescent(), 2, solver="CLARABEL", time_limit=HOUR)
    assert result.value == pytest.approx(0.1, rel=1e-5)
    assert jobs


def test_scs_is_told_of_the_limit_on_the_work_around_it(monkeypatch):
    import scs

    limits = []
    set_up = scs.SCS

    def noting(*given, **settings):
        limits.append(settings["time_limit_secs"])
        return set_up(*given, **settings)

    monkeypatch.setattr(scs, "SCS", noting)
    solve = partial(pep.worst_case, m.GradientDescent(), 1, solver="SCS")
    deadlines.within(deadlines.deadline_in(HOUR), solve, grace=0.0)
    assert limits
    assert all(0 < limit <= HOUR for limit in limits)


def test_the_process_of_a_solver_is_ended():
    before = set(psutil.Process().children())
    with pytest.raises(deadlines.OutOfTime):
        deadlines.within(0.0, partial(run_apart, partial(time.sleep, HOUR)), grace=0.0)
    assert set(psutil.Process().children()) <= before


def test_the_failure_of_such_a_process_is_told():
    with pytest.raises(ValueError, match=r"math domain|nonnegative"):
        run_apart(partial(math.sqrt, -1))
    with pytest.raises(pep.SolveError, match="ended with status 9"):
        run_apart(partial(os._exit, 9))


@pytest.mark.parametrize(
    ("command", "module", "name"),
    [("certify", checker, "verify"), ("instance", realise, "realise")],
)
def test_evidence_is_stopped_and_the_value_told(cli, stuck, monkeypatch, command, module, name):
    monkeypatch.setattr(module, name, stuck)
    run = cli(f"{command} gradient-descent -N 2 -o file.json {LIMIT}")
    assert run.status == 1
    assert "time limit" in run.err
    assert "value=0.1" in run.err
    assert not list(os.scandir())


def test_prove_is_stopped_in_the_exact_check(cli, stuck, monkeypatch):
    monkeypatch.setattr(induction, "verify", stuck)
    run = cli(f"prove fast-gradient --steps '1/3-1/(2*k)' --momentum='-(k-1)/(5*(k+2))' {LIMIT}")
    assert (run.status, run.out) == (1, "")
    assert "the time ran out" in run.err


def test_prove_settles_for_the_rate_that_it_has(stuck, monkeypatch):
    hang = partial(stuck, seconds=10.0)
    monkeypatch.setattr(search, "least_rate", from_call(2, search.least_rate, hang))
    # The clock must not pass the moment that the exact proof gets after the deadline.
    monkeypatch.setattr(attempt, "PROOF_GRACE", HOUR)
    with pytest.warns(pep.InputWarning, match="time limit ended the search"):
        assert pep.prove(m.GradientDescent(1), mu=0.5, time_limit=10).rate == 0.25


def test_a_table_of_rates_keeps_its_first_rows(stuck, monkeypatch):
    monkeypatch.setattr(search, "linear", from_call(2, search.linear, stuck))
    found = pep.rates(m.GradientDescent("h"), {"h": [1, 0.5]}, mu=0.5, time_limit=HOUR)
    assert ([row["rate"] for row in found.records()], found.total) == ([0.25], 2)


def test_the_design_of_a_rate_names_its_best_when_the_proof_is_stopped(stuck, monkeypatch):
    monkeypatch.setattr(rate_design, "linear_theorem", stuck)
    hang = partial(stuck, seconds=0.9 * HOUR)
    monkeypatch.setattr(attempt.Attempt, "rates", from_call(3, attempt.Attempt.rates, hang))
    with pytest.raises(pep.SolveError, match=r"time limit.*h = "):
        pep.design(m.GradientDescent("h"), rate=True, mu=0.5, time_limit=HOUR)


def test_a_design_keeps_time_for_its_last_solve(stuck, monkeypatch):
    hang = partial(stuck, seconds=0.96 * HOUR)
    monkeypatch.setattr(Derivatives, "_slopes", from_call(2, Derivatives._slopes, hang))
    found = pep.design(m.GradientDescent(), 2, time_limit=HOUR)
    assert (found.finished, found.result.ok) == (False, True)
    assert found.value < 0.099


def test_a_design_without_time_for_its_last_solve_keeps_its_steps(stuck, monkeypatch, tmp_path):
    monkeypatch.setattr(Derivatives, "_slopes", from_call(2, Derivatives._slopes, stuck))
    found = pep.design(m.GradientDescent(), 2, time_limit=HOUR, output=tmp_path / "d.json")
    assert (found.finished, found.value) == (False, None)
    assert pep.read_steps(tmp_path / "d.json") == found.steps
    assert pep.worst_case(m.GradientDescent(found.steps)).value < 0.099


def test_a_design_without_any_time_leaves_its_file_alone(stuck, monkeypatch, tmp_path):
    path = tmp_path / "d.json"
    pep.design(m.GradientDescent(), 1, output=path)
    saved = path.read_text()
    monkeypatch.setattr(NewtonStep, "take", stuck)
    assert not pep.design(m.GradientDescent(), 1, time_limit=HOUR, output=path).result.ok
    assert path.read_text() == saved


def test_a_design_is_shown_when_its_rounding_is_stopped(cli, stuck, monkeypatch):
    monkeypatch.setattr(designed.Design, "rounded", stuck)
    run = cli(f"design gradient-descent -N 1 --round 1e-3 {LIMIT}")
    assert run.status == 1
    assert "steps: 1.5" in run.out or "steps: 1.49" in run.out
    assert "before the steps were rounded" in run.err


@pytest.mark.parametrize(
    ("line", "fix"),
    [
        ("design smooth-span -N 1000", "N = 83 should fit"),
        ("design span -N 200", "N = 83 should fit"),
        ("design subgradient -N 300 --anytime", "should fit"),
        ("bound subgradient --steps c --param c=0.01:1:0.01 -N 1:1000", "fewer cases"),
        ("bound subgradient -N 1:3 --jobs 200", "fewer jobs"),
        ("bound conjugate-gradients -N 1000", "should fit"),
    ],
)
def test_what_cannot_fit_is_refused_before_any_solve(cli, monkeypatch, line, fix):
    monkeypatch.setenv("PEP_MEMORY_GB", "1")
    run = cli(line)
    assert (run.status, run.out) == (2, "")
    assert "1 GB are available" in run.err
    assert fix in run.err
