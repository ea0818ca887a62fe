"""A solve that is cut short gives the best valid ends that it has."""

import os
import signal
import sys
import threading
import time

import pytest
from everyday import item, item_rate

import methods as m
import pep
from pep import classes as c
from pep.solving import request
from pep.solving.interior.step import NewtonStep


@pytest.fixture
def steps(monkeypatch):
    """Counts the iterations, and makes each take a second on the solver's clock."""
    taken, take = [], NewtonStep.take
    monkeypatch.setattr(NewtonStep, "take", lambda *given: taken.append(1) or take(*given))
    clock = {"monotonic": lambda: float(len(taken)), "perf_counter": time.perf_counter}
    monkeypatch.setattr(request, "time", type("Clock", (), clock))
    return taken


def test_a_time_limit_acts_within_an_iteration(steps):
    over = c.SmoothStronglyConvex(1, 0.01)
    result = pep.worst_case(item, 60, over=over, metric="distance", time_limit=3)
    assert (len(steps), result.ok, result.status) == (3, False, "bracket")
    assert "time limit" in result.note
    assert result.lower <= item_rate(60, 0.01)


def test_the_ends_close_in_as_time_is_allowed(steps):
    full = pep.worst_case(m.Silver(), 7)
    both = 0
    for limit in range(1, len(steps)):
        result = pep.worst_case(m.Silver(), 7, time_limit=limit)
        assert result.lower <= full.closed_form <= (result.value or 1)
        both += result.value is not None and not result.ok
    assert both >= 2


def test_progress_is_shown_for_a_long_solve(steps):
    lines = []
    pep.worst_case(m.Silver(), 7, progress=lines.append)
    assert len(lines) == len(steps) - 1
    assert lines[0].startswith("iteration 2,")


def test_ctrl_c_prints_the_ends_so_far(cli, monkeypatch, steps):
    value, total, take = pep.worst_case(m.Silver(), 7).closed_form, len(steps), NewtonStep.take

    def interrupted(*given):
        if len(steps) == 2 * total - 3:
            os.kill(os.getpid(), signal.SIGINT)
        return take(*given)

    monkeypatch.setattr(NewtonStep, "take", interrupted)
    run = cli("bound silver -N 7 --csv")
    record = dict(zip(*(line.split(",") for line in run.out.splitlines()), strict=False))
    assert run.status == 1
    assert "interrupted" in run.err
    assert 0.9 * value < float(record["lower"]) < value < float(record["value"]) < 1.1 * value


@pytest.mark.skipif(sys.platform != "linux", reason="signals")
def test_ctrl_c_is_not_lost_while_scs_factors_its_matrix(monkeypatch):
    import scs

    set_up = scs.SCS

    def interrupted(*arguments, **settings):
        timer = threading.Timer(0.04, os.kill, (os.getpid(), signal.SIGINT))
        timer.start()
        while not timer.finished.is_set():
            solver = set_up(*arguments, **settings)
        return solver

    monkeypatch.setattr(scs, "SCS", interrupted)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            pep.worst_case(m.Subgradient(), 200, projected=False, solver="SCS")
    finally:
        signal.signal(signal.SIGINT, before)
