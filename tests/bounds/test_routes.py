"""Every route ends in the same finish. So each is tried against all that a finish has to say."""

import importlib
import json

import pytest

import methods as m
import pep
from pep.bounds.accuracy import Accuracy
from pep.bounds.plan import Plan
from pep.bounds.routes import dimension, norms, one_sdp, orders, readings
from pep.cases.case import Case

FREE = {"projected": False}


def fixed(oracle, x):
    return x - 0.9 * oracle.subgradient(x)


def normalised(oracle, x):
    return x - 0.9 * oracle.direction(x)


def reading(oracle, x):
    g = oracle.subgradient(x)
    return x - 0.9 / (1 + oracle.norm(g) + oracle.gap(x) ** 2) * g


def greedy(oracle, x):
    return x - oracle.polyak_direction(x)


# For each route: a step, N, and the options that lead to it.
WAYS = {
    "one_sdp": (one_sdp, fixed, 1, FREE),
    "norms": (norms, normalised, 1, FREE | {"norms": "any"}),
    "orders": (orders, greedy, 3, {"over": "feasibility", "sets": 2}),
    "readings": (readings, reading, 1, FREE),
    "dimension": (dimension, fixed, 1, FREE | {"dimension": 1}),
}
every_route = pytest.mark.parametrize("way", WAYS)


def method_of(step, then=lambda oracle, before, after: after):
    def method(oracle, x, N):
        for _ in range(N):
            x = then(oracle, x, step(oracle, x))
            yield x

    return method


def assuming(oracle, before, after):
    oracle.assume((after - before) @ (after - before) <= 0.9)
    return after


def searching_a_line(oracle, before, after):
    return oracle.line_search(after, after - before) + 0.1 * (after - before)


def ask(way, *then, **more):
    _, step, N, options = WAYS[way]
    return pep.worst_case(method_of(step, *then), N, **options, **more)


@every_route
def test_the_plan_picks_the_route(way):
    module, step, N, options = WAYS[way]
    plan = Plan.of(Case.of(method_of(step), N, **options), Accuracy())
    assert plan.route is module.ROUTE
    assert plan.tol == ask(way).tol


@every_route
def test_an_assumption_is_listed(way):
    plain, assumed = ask(way), ask(way, assuming)
    assert len(assumed.assumes) == len(plain.assumes) + 1
    assert assumed.ok


def test_an_assumption_is_listed_with_any_norms():
    def descending(oracle, before, after):
        oracle.assume(oracle.subgradient(after) @ (before - after) >= 0)
        return after

    plain, assumed = ask("norms"), ask("norms", descending)
    assert plain.value == pytest.approx(1.0389, abs=2e-3)
    assert assumed.value == pytest.approx(0.7071, abs=2e-3)
    assert plain.assumes == []
    assert assumed.assumes == ask("one_sdp", descending).assumes != []


@pytest.mark.parametrize("way", ["one_sdp", "norms"])
def test_an_inexact_step_gives_only_an_upper_bound(way):
    result = ask(way, searching_a_line)
    assert (result.status, result.lower, result.ok) == ("bracket", None, True)
    assert result.value > 0
    assert "only an upper bound" in result.note
    assert "the worst case is in" not in result.note


@pytest.mark.parametrize("way", ["readings", "dimension"])
def test_a_local_search_refuses_an_inexact_step(way):
    with pytest.raises(pep.ModelError, match="needs real problems"):
        ask(way, searching_a_line)


def test_the_search_over_orders_has_no_inexact_step():
    with pytest.raises(pep.ModelError, match="has only polyak_direction"):
        ask("orders", searching_a_line)


def test_rows_that_contradict_each_other_for_some_norms_only():
    def aligned(oracle, x, N):
        first = oracle.direction(x)
        yield (x := x - 0.5 * first)
        second = oracle.direction(x)
        oracle.assume(second @ first >= 0.9)
        yield x - 0.5 * second

    constant = pep.worst_case(aligned, 2, **FREE)
    free = pep.worst_case(aligned, 2, norms="any", time_limit=20, **FREE)
    assert constant.value == pytest.approx(0.6373, abs=1e-4)
    assert free.value >= constant.lower
    assert free.lower >= constant.value * (1 - free.tol)
    rough = pep.worst_case(aligned, 2, norms="any", tol=0.1, **FREE)
    assert rough.value >= rough.lower >= constant.lower * (1 - 1e-5)


@every_route
def test_a_limit_that_is_too_short_gives_no_false_bound(way):
    whole, short = ask(way, assuming), ask(way, assuming, time_limit=1e-3)
    assert short.value is None or short.value >= whole.lower * (1 - 1e-4)
    assert short.lower is None or short.lower <= (whole.value or whole.lower) * (1 + 1e-3)
    if short.value is not None or short.lower is not None:
        assert short.assumes == whole.assumes
    assert short.ok or short.note


@pytest.fixture
def solves(monkeypatch):
    """The cases that a sweep has answered."""
    module, asked = importlib.import_module("pep.explore.sweep.sweep"), []
    answer = module.answer
    monkeypatch.setattr(
        module, "answer", lambda case, *rest: asked.append(case) or answer(case, *rest)
    )
    return asked


STORED = {
    "one_sdp": (m.Subgradient(0.5), 2, {}),
    "norms": (m.Subgradient("gap/norm^2"), 1, FREE),
    "orders": (m.Greedy(), 3, {"sets": 2}),
    "readings": (m.Subgradient("1/(1 + sumsq)"), 1, FREE),
    "dimension": (m.Subgradient(0.5), 1, FREE | {"dimension": 1}),
    "a formula that is one SDP": (m.Subgradient("gap"), 2, {}),
    "an inexact step": (method_of(normalised, searching_a_line), 1, FREE | {"norms": "any"}),
}


@pytest.mark.parametrize("way", STORED)
def test_a_stored_answer_is_resumed(way, solves, tmp_path):
    method, N, options = STORED[way]
    first, again = (pep.sweep(method, N, output=tmp_path / "kept", **options) for _ in range(2))
    assert first[0].ok
    assert again[0].record() == first[0].record()
    assert len(solves) == 1


def test_a_users_rule_is_not_resumed(solves, tmp_path):
    for _ in range(2):
        pep.sweep(method_of(reading), 1, output=tmp_path / "kept", **FREE)
    assert len(solves) == 2


@pytest.mark.parametrize(
    ("then", "wrong"),
    [(assuming, {"assumes": []}), (searching_a_line, {"status": "tight", "lower": 0.1})],
)
def test_a_stored_answer_that_claims_too_much_is_solved_again(then, wrong, tmp_path):
    path, method = tmp_path / "kept", method_of(fixed, then)
    right = pep.sweep(method, 1, output=path, **FREE)[0]
    path.write_text(json.dumps([json.loads(path.read_text())[0] | wrong]))
    again = pep.sweep(method, 1, output=path, **FREE)[0]
    assert (again.assumes, again.status) == (right.assumes, right.status)


def test_a_design_has_a_lower_bound_only_for_subgradients():
    def proximal(oracle, x, N, h=0.75):
        yield oracle.inexact_prox(x, h, absolute=0.01)[0]

    def explicit(oracle, x, N, h=0.75):
        yield x - h * oracle.subgradient(x)

    implicit = pep.design(proximal, 1, bounds=(0.5, 1), **FREE)
    assert implicit.ratio is None
    assert not implicit.optimal
    assert pep.design(explicit, 1, bounds=(0.1, 1), **FREE).ratio == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("method", [m.FastGradient(), m.AlternatingProjections()])
def test_a_gradient_where_a_change_of_steps_adds_points(method):
    result = pep.worst_case(method, 2)
    shorter = type(method)([result.steps[0], result.steps[1] - 1e-3])
    slope = (result.value - pep.worst_case(shorter, 2).value) / 1e-3
    assert result.gradient["steps"][1] == pytest.approx(slope, abs=2e-2)


def test_no_gradient_where_any_other_first_step_is_unbounded():
    with pytest.raises(pep.SolveError, match="no derivative"):
        _ = pep.worst_case(m.FrankWolfe(), 2).gradient
