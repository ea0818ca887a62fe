import json
from dataclasses import replace

import numpy as np
import pytest
from common import heavy_ball
from scipy.optimize import minimize_scalar

import methods as m
import pep
from methods.subgradient import constant_step_rate
from pep.explore.design.derivatives import Derivatives
from pep.explore.design.shapes import Shape
from pep.explore.design.variables import Variables


@pytest.mark.parametrize("kind", [m.Subgradient, m.Polyak, m.Greedy])
@pytest.mark.parametrize("N", [5, pytest.param(10, marks=pytest.mark.slow)])
def test_a_flat_start_reaches_the_lower_bound(kind, N):
    found = pep.design(kind(), N)
    assert found.value == pytest.approx((N + 1) ** -0.5, rel=1e-5)
    assert found.optimal
    assert "global optimum" in repr(found)


def test_a_known_optimum_is_not_the_start():
    values = []
    pep.design(m.AdaptivePolyak(), 4, progress=lambda text: values.append(float(text.split()[3])))
    assert values[0] == pytest.approx(pep.worst_case(m.Polyak(0.5), 4).value)


def test_the_design_is_free_of_units():
    assert pep.design(m.Subgradient(), 3, B=1e4, R=1e-3).ratio == pytest.approx(1, abs=1e-5)


def test_tuning_a_constant_step_finds_the_minimum_of_its_closed_form(cli):
    best = minimize_scalar(
        lambda h: constant_step_rate(h, 8), bounds=(0.01, 1), options={"xatol": 1e-9}
    )
    run = cli("design subgradient -N 8 --steps c --param c --json")
    (record,) = json.loads(run.out)
    assert record["params"]["c"] == pytest.approx(best.x, rel=1e-3)
    assert record["value"] == pytest.approx(best.fun, rel=1e-6)
    assert "local optimum" in run.err


@pytest.mark.slow
def test_anytime(cli):
    records = json.loads(cli("design polyak -N 3 --anytime --json").out)
    assert [record["steps"] for record in records] == [records[-1]["steps"][:n] for n in (1, 2, 3)]
    assert 1.007 < max(r["value"] * (r["N"] + 1) ** 0.5 for r in records) <= 1.00701


@pytest.mark.slow
def test_momentum_makes_one_schedule_optimal_at_every_horizon():
    assert pep.design(m.Polyak(), 2, tune=("steps", "momentum"), anytime=True).ratio < 1 + 1e-4


def test_a_users_parametrised_generator():
    start = {"h": 0.3, "beta": 0.3}
    found = pep.design(heavy_ball, 4, params=start)
    assert found.value < 0.95 * pep.worst_case(heavy_ball, 4, params=start).value
    nearby = {name: [v - 0.01, v, v + 0.01] for name, v in found.params.items()}
    assert found.value <= min(r.value for r in pep.sweep(heavy_ball, 4, params=nearby)) * (1 + 1e-6)
    assert set(pep.design(heavy_ball, 1).params) == {"h", "beta"}


@pytest.mark.parametrize(("N", "gap"), [(1, 0.125), (2, 0.0659460), (5, 0.0240707)])
def test_gradient_descent_reaches_the_best_known_gaps(N, gap):
    """The gaps are those of BnB-PEP (Das Gupta, Van Parys and Ryu)."""
    assert pep.design(m.GradientDescent(), N).value == pytest.approx(gap, rel=1e-4)


def test_an_interrupted_design_says_so():
    def interrupt(text):
        if "after 3 solves" in text:
            raise KeyboardInterrupt

    found = pep.design(m.Polyak(), 4, progress=interrupt)
    assert not found.finished
    assert found.value < pep.worst_case(m.Polyak(), 4).value
    assert "before the search stopped" in repr(found)


def test_a_whole_method_is_the_best_possible(tmp_path):
    options = {"L": 3, "mu": 0.6, "R": 0.1, "metric": "distance"}
    found = pep.design(m.SmoothSpan(), 3, **options)
    assert found.value == pytest.approx(
        pep.worst_case(m.ITEM(), 3, **options).closed_form, rel=1e-5
    )
    assert pep.worst_case(m.SmoothSpan(found.steps), **options).value == pytest.approx(found.value)
    assert found.plot().axes[0].get_xlabel() == "gradient i"
    pep.worst_case(m.Span([0.4, 0.1, 0.3])).instance().save(tmp_path / "span.json")
    assert "span" in pep.check(tmp_path / "span.json").message
    with pytest.raises(pep.InputError, match="needs 3"):
        pep.worst_case(m.Span([1, 2]))


@pytest.mark.parametrize(
    ("shape", "holds"),
    [
        ({"bounds": (0.6, 0.7)}, lambda h: min(h) > 0.6 - 1e-12 and max(h) < 0.7 + 1e-12),
        ({"decreasing": True}, lambda h: h == sorted(h, reverse=True)),
        ({"period": 2}, lambda h: h[0] == h[2] != h[1]),
    ],
)
def test_a_shape_is_kept_and_costs_something(shape, holds):
    found = pep.design(m.GradientDescent(), 3, L=2, starts=0, **shape)
    assert holds(found.steps)
    assert (
        2 * 0.0428933 * 1.001
        < found.value
        <= pep.worst_case(m.GradientDescent(0.7), 3, L=2).value * 1.00001
    )


def test_the_best_decreasing_steps_beat_a_grid():
    found = pep.design(m.GradientDescent(), 2, decreasing=True, starts=0)
    grid = [(a / 20, b / 20) for a in range(30, 37) for b in range(28, a + 1, 2)]
    assert found.value <= min(pep.worst_case(m.GradientDescent(h)).value for h in grid) * 1.000001


def test_the_derivatives_are_those_of_the_worst_case():
    case = pep.Case.of(m.ProximalGradient([0.9, 0.4, 1.3], 0.3), mu=0.2, R=2)
    variables = Variables.of(case, ["steps", "momentum"], Shape())
    derivatives = Derivatives(build := lambda point: variables.at(point).formulate().problem)
    for point in (variables.first, 1.1 * variables.first):  # the second uses what the first learnt
        problem = build(point)
        slopes = derivatives.of_lagrangian(point, problem, pep.solve(build(point)).weights())
        solution, move = pep.solve(problem), 1e-4 * np.cos(np.arange(6))
        change = pep.solve(build(point + move)).value - pep.solve(build(point - move)).value
        assert [*map(solution.evaluate, slopes)] @ move == pytest.approx(change / 2, rel=2e-3)


def test_a_stopped_design_resumes_and_is_a_step_file(tmp_path):
    def interrupt(text):
        if text.startswith("N = 3 of"):
            raise KeyboardInterrupt

    path, lines = tmp_path / "design.json", []
    assert not pep.design(m.GradientDescent(), 4, output=path, progress=interrupt).finished
    found = pep.design(m.GradientDescent(), 4, output=path, progress=lines.append)
    assert [line[:8] for line in lines if " of " in line] == ["N = 4 of"]
    assert found.value == pytest.approx(0.0311698, rel=1e-5)
    assert pep.read_steps(path) == found.steps
    before = path.read_bytes()
    with pytest.raises(pep.InputError, match="not SmoothStronglyConvex"):
        pep.design(m.GradientDescent(), 4, mu=0.1, output=path)
    assert path.read_bytes() == before


def test_rounding_costs_what_it_says():
    exact = pep.design(m.Subgradient(), 3)
    simple = exact.rounded(0.02)
    assert simple.value / exact.value - 1 == pytest.approx(simple.cost, abs=1e-12)
    assert simple.cost <= 0.02
    assert all((840 * step) == pytest.approx(round(840 * step)) for step in simple.steps)
    assert not simple.result.certify().rounded


def test_a_period_of_zero_is_refused():
    with pytest.raises(pep.InputError, match="the period"):
        pep.design(pep.methods.GradientDescent(), N=2, period=0)


def test_a_design_in_a_dimension_is_not_rounded_by_the_value_for_any_dimension():
    found = pep.design(m.GradientDescent(), 1)
    inside = replace(found.result, case=replace(found.result.case, dimension=1))
    with pytest.raises(pep.InputError, match="no bound that rounding could keep"):
        replace(found, results=pep.Results([inside])).rounded()
