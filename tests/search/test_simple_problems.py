"""The local search reaches at least what simple real problems do."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import methods as m
import pep
from pep.bounds.routes import local
from pep.cases.case import Case
from pep.classes import Cocoercive, SmoothConvex, SmoothLipschitz, SmoothStronglyConvex
from pep.model.simple import Bend, HalfAxis
from pep.search.local import multistart
from pep.search.local.multistart import Findings, screen


def malitsky_mishchenko(oracle, x, N):
    step = 0.1 / oracle.L
    ratio = 1e9
    before = None
    for _ in range(N):
        g = oracle.gradient(x)
        if before is not None:
            change = oracle.norm(g - before[1])
            local_step = oracle.norm(x - before[0]) / (2 * change) if change > 0 else math.inf
            new = min(math.sqrt(1 + ratio) * step, local_step)
            ratio = new / step
            step = new
        before = (x, g)
        x = x - step * g
        yield x


def on_huber(method, N, L, R, width):
    """The last gap on the function that is L·x²/2 up to the width, and linear beyond."""

    def value(x):
        inner = np.minimum(np.abs(x), width)
        return L * (inner * (np.abs(x) - inner / 2)).sum()

    def gradient(x):
        return L * np.clip(x, -width, width)

    return pep.run(method, [R], N, f=value, subgradient=gradient, f_star=0, L=L, R=R, B=1).gap


@pytest.fixture
def without_ascents(monkeypatch):
    monkeypatch.setattr(local, "search_locally", lambda *_: None)


def screened(case):
    model = case.formulate()
    found = Findings(lambda text: None, model.problem.root)
    screen(found, case, model, math.inf)
    return found.metric(found.simple[0].objective)


@pytest.mark.slow
def test_steps_from_the_local_curvature_overshoot_on_a_huber_function():
    reached = on_huber(malitsky_mishchenko, 4, 1, 1, 0.5)
    assert reached == pytest.approx(371, rel=0.1)
    result = pep.worst_case(malitsky_mishchenko, 4, over=SmoothConvex(1))
    assert result.lower >= max(reached, 371)
    assert result.instance().check(malitsky_mishchenko)


@pytest.mark.parametrize(
    ("method", "N", "L", "R"),
    [
        (malitsky_mishchenko, 4, 1, 1),
        (malitsky_mishchenko, 3, 50, 0.01),
        (m.GradientDescent("R/sqrt(sumsq)"), 4, 0.02, 300),
        (m.GradientDescent("min(gap/norm^2, 3/L)"), 4, 7, 2),
    ],
)
def test_the_screening_alone_reaches_every_huber_function(
    method, N, L, R, without_ascents, tmp_path
):
    result = pep.worst_case(method, N, over=SmoothConvex(L), R=R)
    widths = R * np.geomspace(0.003, 0.97, 40)
    assert result.lower >= max(on_huber(method, N, L, R, width) for width in widths) * (1 - 1e-5)
    result.instance().save(tmp_path / "bad.json")
    assert pep.check(tmp_path / "bad.json")
    assert result.instance().check(method)


def test_a_simple_problem_has_no_derivatives(without_ascents):
    result = pep.worst_case(m.AdaGradNorm(), 4)
    assert "a simple problem" in result.note
    assert result.evaluate("f(x5)") == pytest.approx(result.lower, rel=1e-6)
    with pytest.raises(pep.SolveError, match="no local maximum"):
        _ = result.gradient


@pytest.mark.slow
@pytest.mark.parametrize(("L", "R"), [(1, 1), (200, 0.03)])
def test_an_ascent_from_a_simple_problem_finds_what_the_seeded_ones_miss(L, R):
    """The SDP for the steps 1, 10 and 3 gives 6.65. The seeded starts end at 2.15."""
    result = pep.worst_case(m.BarzilaiBorwein(), 3, L=L, mu=L / 10, R=R)
    assert result.lower >= 6.95 * L * R**2
    assert result.instance().check(m.BarzilaiBorwein())


@pytest.mark.slow
def test_a_maximum_that_does_not_settle_is_run_on_its_function(monkeypatch):
    options = {"N": 4, "over": SmoothStronglyConvex(1, 0.1)}
    method = m.GradientDescent("1/sqrt(0.01 + sumsq)")
    monkeypatch.setattr(multistart, "simple_runs", lambda *_: ())
    monkeypatch.setattr(multistart, "SMALL", 0)
    usual = pep.worst_case(method, **options)
    monkeypatch.setattr(local, "settled", lambda *_: ())
    result = pep.worst_case(method, **options)
    assert result.lower == pytest.approx(usual.lower, rel=1e-3)
    assert result.instance().check(method)


@pytest.mark.parametrize(
    ("method", "options"),
    [
        (m.GradientDescent(0.5), {"metric": "best"}),
        (m.GradientDescent(0.5), {"start": "gradient", "mu": 0.1, "R": 0.2}),
        (m.GradientDescent(0.5), {"over": SmoothLipschitz(3, 0.5)}),
        (m.GradientDescent(0.5), {"over": Cocoercive(1), "metric": "distance"}),
        (m.ProximalPoint(), {"R": 40}),
        (m.KrasnoselskiiMann(), {}),
        (m.AlternatingProjections(), {}),
    ],
)
def test_where_a_worst_case_is_simple_the_screening_meets_the_sdp(method, options):
    exact = pep.worst_case(method, 2, **options).value
    assert exact * (1 - 1e-3) <= screened(Case.of(method, 2, **options)) <= exact * (1 + 1e-9)


@settings(max_examples=60)
@given(
    st.lists(st.tuples(st.floats(0, 2), st.floats(0.01, 2)), max_size=3),
    st.floats(0, 1),
    st.sampled_from([0.7, math.inf]),
    st.floats(0, 5),
    st.floats(0.01, 5),
)
def test_a_half_axis_is_in_its_class(bends, flat, bound, point, step):
    half = HalfAxis.bent([Bend(*bend) for bend in bends], flat, 2.0, bound)
    here = half.at(point)
    there = half.at(point + step)
    rise = there.slope - here.slope
    assert -1e-12 <= rise <= 2 * step + 1e-12
    assert there.slope <= bound + 1e-12
    assert there.value >= here.value + here.slope * step + rise**2 / 4 - 1e-9
    landed = half.prox(point, step)
    assert landed + step * half.at(landed).slope == pytest.approx(point, abs=1e-9)


def test_a_rule_may_reject_the_zeros_that_simple_problems_give(without_ascents):
    def checked(oracle, x, N):
        for _ in range(N):
            g = oracle.gradient(x)
            assert oracle.norm(g) > 0
            x = x - g / (1 + 0 * math.sin(oracle.norm(g)))
            yield x

    assert pep.worst_case(checked, 2, over=SmoothConvex(1)).lower == pytest.approx(0.1, rel=1e-4)
