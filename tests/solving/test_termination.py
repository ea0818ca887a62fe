"""A solve, and each path of the interior-point method, says why it ended."""

import numpy as np
import pytest
from numpy.linalg import LinAlgError

import methods as m
import pep
from pep.solving.ends import Ends
from pep.solving.interior import path
from pep.solving.interior.path import Path, Stop
from pep.solving.interior.step import NewtonStep
from pep.solving.limited import on_time
from pep.solving.memory import TooLarge
from pep.solving.presolve import Presolve
from pep.solving.request import Request
from pep.solving.solution import Interrupted
from pep.solving.strategy import fulfil
from pep.solving.termination import CUT_SHORT, Termination

LATE_STEP = 9  # of the solve of `silver`: it has both ends by then, and they have not met


def silver():
    return m.Silver().formulate(7)


def zero():
    return m.GradientDescent().formulate(2, mu=1)


def unbounded():
    return m.GradientDescent().formulate(2, start="gap", metric="distance")


def contradictory():
    problem = pep.Problem()
    x = problem.vector("x")
    problem.add("short", x @ x <= 1)
    problem.add("long", x @ x >= 2)
    problem.maximize(x @ x)
    return problem


def fail_late(monkeypatch, error):
    """Let a late step, and each one after it, raise this error."""
    take = NewtonStep.take
    calls = []

    def failing(step, move):
        calls.append(move)
        if len(calls) >= LATE_STEP:
            raise error
        return take(step, move)

    monkeypatch.setattr(NewtonStep, "take", failing)


def path_of(problem, request):
    program = Presolve(problem.space, problem.table()).program
    return Path(program, np.ones(len(program.table.rows), bool), request, Ends())


@pytest.mark.parametrize(
    ("problem", "options", "termination", "status", "words"),
    [
        (silver, {}, Termination.TOLERANCE_MET, "tight", ""),
        (zero, {}, Termination.ZERO, "tight", "0 up to rounding"),
        (unbounded, {}, Termination.UNBOUNDED, "unbounded", "no finite guarantee"),
        (silver, {"tol": 1e-17}, Termination.STALLED, "bracket", "no solver reached"),
        (silver, {"time_limit": 1e-9}, Termination.TIME_LIMIT, "bracket", "the tolerance 1e-06"),
    ],
)
def test_a_solve_says_why_it_ended(problem, options, termination, status, words):
    solution = fulfil(problem(), Request(**options))
    assert solution._termination is termination
    assert solution.status == status
    assert words in solution.note
    assert bool(solution.note) == bool(words)


def test_a_lack_of_memory_keeps_the_bound_and_is_named(monkeypatch):
    fail_late(monkeypatch, TooLarge(3e9, 1e9))
    solution = pep.solve(silver())
    assert solution._termination is Termination.OUT_OF_MEMORY
    assert solution.lower < solution.value
    assert "stopped short, since this solve needs about 3 GB" in solution.note


def test_an_interruption_after_the_time_limit_is_blamed_on_that(monkeypatch):
    fail_late(monkeypatch, KeyboardInterrupt())
    with pytest.raises(Interrupted) as stop:
        pep.solve(silver())
    assert stop.value.found._termination is Termination.INTERRUPTED

    def stopped():
        raise stop.value

    solution = on_time(Request(time_limit=1e-9), stopped)
    assert solution._termination is Termination.OVERDUE
    assert solution.note == CUT_SHORT
    assert solution.value == stop.value.found.value


@pytest.mark.parametrize(
    ("problem", "options", "stop"),
    [
        (silver, {}, Stop.TOLERANCE_MET),
        (silver, {"enough": 1.0}, Stop.LOW_ENOUGH),
        (silver, {"time_limit": 1e-9}, Stop.TIME_LIMIT),
        (contradictory, {}, Stop.RAY),
    ],
)
def test_a_path_says_why_it_ended(problem, options, stop):
    assert path_of(problem(), Request(**options)).follow() is stop


def test_a_path_stops_as_asked():
    assert path_of(silver(), Request()).follow(until=lambda at: at.mu < 1e-3) is Stop.AS_ASKED


def test_a_path_runs_out_of_iterations(monkeypatch):
    monkeypatch.setattr(path, "ITERATIONS", 3)
    assert path_of(silver(), Request()).follow() is Stop.STALLED


def test_a_path_breaks_down(monkeypatch):
    fail_late(monkeypatch, LinAlgError())
    assert path_of(silver(), Request()).follow() is Stop.BREAKDOWN
