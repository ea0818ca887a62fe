"""Searches keep to their time and memory. The clock is a fake one, which only work advances."""

import math
import re
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import methods as m
import pep
from pep.bounds.routes import local
from pep.bounds.routes.witness import STOPPED
from pep.cases.case import Case
from pep.evidence.instances import margins
from pep.search import boxes, norms, orders
from pep.search.local import subproblem
from pep.solving.memory import TooLarge

ADAGRAD = m.Subgradient("1/sqrt(sumsq)")
OVERDUE = 3.0  # seconds


class Clock:
    def __init__(self, monkeypatch):
        self.now = 0.0
        self.calls = {}
        self._monkeypatch = monkeypatch
        monkeypatch.setattr(time, "time", lambda: self.now)
        monkeypatch.setattr(time, "monotonic", lambda: self.now)

    def charge(self, owner, name, seconds):
        """Each call of this function takes so long."""
        work = getattr(owner, name)
        self.calls[name] = 0

        def charged(*arguments, **options):
            found = work(*arguments, **options)
            self.now += seconds
            self.calls[name] += 1
            return found

        self._monkeypatch.setattr(owner, name, charged)


@pytest.fixture
def clock(monkeypatch):
    return Clock(monkeypatch)


def test_a_long_run_begins_no_subproblem_that_cannot_end(clock, monkeypatch):
    monkeypatch.setattr(local.memory, "available_memory", lambda: 1e11)
    clock.charge(Case, "formulate", 0.3)
    clock.charge(subproblem, "run_clarabel", 300)
    result = pep.worst_case(ADAGRAD, 100, time_limit=3)
    assert clock.calls["run_clarabel"] == 0
    assert clock.now <= 3 + OVERDUE
    assert STOPPED in result.note
    assert result.lower > 0
    assert result.instance().check(ADAGRAD)


@pytest.mark.parametrize("threads", [False, True])
@pytest.mark.parametrize("limit", [0.01, 5, 20])
def test_ascents_and_their_instance_end_on_time(clock, limit, threads):
    clock.charge(Case, "formulate", 0.02)
    clock.charge(subproblem, "run_clarabel", 0.5)
    with ThreadPoolExecutor(1) as executor:
        options = {"executor": executor} if threads else {}
        result = pep.worst_case(ADAGRAD, 4, projected=False, time_limit=limit, **options)
    assert clock.now <= limit + OVERDUE
    assert STOPPED in result.note
    assert result.instance().check(ADAGRAD)


def test_clarabel_is_told_the_time_that_is_left(clock, monkeypatch):
    limits = []
    solve = subproblem.run_clarabel

    def noted(conic, eps, seconds, quadratic):
        limits.append(clock.now + seconds)
        clock.now += 1
        return solve(conic, eps, math.inf, quadratic)

    monkeypatch.setattr(subproblem, "run_clarabel", noted)
    pep.worst_case(ADAGRAD, 4, projected=False, time_limit=10)
    assert 0 < max(limits) <= 10 + OVERDUE


def test_a_subproblem_in_a_dimension_stops_midway(clock, monkeypatch):
    left = subproblem.time_left

    def slowly(stop):
        clock.now += 0.1
        return left(stop)

    monkeypatch.setattr(subproblem, "time_left", slowly)
    result = pep.worst_case(ADAGRAD, 4, projected=False, dimension=2, time_limit=4)
    assert 2 < clock.now <= 4 + OVERDUE
    assert len(result.instance().x1) <= 2


def test_the_ranges_and_the_boxes_end_on_time(clock):
    clock.charge(boxes, "solve", 2.0)
    clock.charge(boxes, "solve_node", 1.0)
    rule = m.Subgradient("gap/(1 + norm^2)")
    assert boxes.whole_box(Case.of(rule, 3, projected=False), deadline=5) is None
    assert clock.now <= 5 + OVERDUE
    clock.now = 0.0
    result = pep.worst_case(rule, 1, projected=False, time_limit=10, tol=1e-9)
    assert 10 <= clock.now <= 10 + OVERDUE
    assert result.value > result.lower


def test_a_search_over_orders_ends_on_time(clock):
    clock.charge(orders, "solve_node", 2.0)
    result = pep.worst_case(m.Greedy(), 5, sets=3, time_limit=5)
    assert clock.now <= 5 + OVERDUE
    assert result.lower <= 0.399889 <= result.value


def test_a_search_over_norms_and_its_instance_end_on_time(clock):
    clock.charge(norms, "solve", 1.0)
    clock.charge(norms, "solve_node", 1.0)
    clock.charge(local, "solve", 2.0)
    clock.charge(margins, "fulfil", 2.0)
    result = pep.worst_case(m.Subgradient("gap/norm^2"), 5, projected=False, time_limit=6)
    assert clock.calls["fulfil"] == 0
    assert clock.now <= 6 + OVERDUE
    assert 0.55 <= result.lower <= result.value


@pytest.mark.parametrize(
    ("method", "options"), [(ADAGRAD, {}), (m.Subgradient(0.1), {"dimension": 2})]
)
def test_what_cannot_fit_is_refused_with_an_N_that_does(method, options, clock, monkeypatch):
    monkeypatch.setenv("PEP_MEMORY_GB", "0.5")
    clock.charge(Case, "formulate", 0.1)
    with pytest.raises(TooLarge) as refusal:
        pep.worst_case(method, 100, **options)
    assert clock.calls["formulate"] <= 2
    fitting = int(re.search(r"N = (\d+) should fit", str(refusal.value))[1])
    dimension = options.get("dimension")
    local.require_room_to_search(Case.of(method, fitting).formulate(), dimension)
    with pytest.raises(TooLarge):
        local.require_room_to_search(Case.of(method, fitting + 15).formulate(), dimension)


def test_each_process_needs_its_own_memory(monkeypatch):
    monkeypatch.setenv("PEP_MEMORY_GB", "0.3")
    local.require_room_to_search(Case.of(ADAGRAD, 45).formulate(), None)
    with pytest.raises(TooLarge, match="fewer jobs"):
        pep.worst_case(ADAGRAD, 45, jobs=2)


@pytest.mark.parametrize(
    ("method", "options"), [(m.Greedy(), {"sets": 8}), (m.Polyak(), {"norms": "any"})]
)
def test_branch_and_bound_refuses_what_cannot_fit(method, options, monkeypatch):
    monkeypatch.setenv("PEP_MEMORY_GB", "0.03")
    with pytest.raises(TooLarge, match=r"N = \d+ should fit"):
        pep.worst_case(method, 100, **options)
