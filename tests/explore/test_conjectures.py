"""A conjecture has small coefficients, and survives horizons far beyond its fit."""

import pytest

import methods as m
import pep


@pytest.mark.parametrize(
    ("method", "options", "formula"),
    [
        (m.GradientDescent(), {}, "1/(4*N + 2)"),
        (m.GradientDescent(0.37), {}, "25/(37*N + 50)"),
        (m.AdaptiveGreedy(), {"R": 3}, "sqrt(9/(N + 1))"),
        (m.Halpern(), {"R": 0.1234567}, "0.2469134/(N + 1)"),
    ],
)
def test_a_simple_formula_is_found_and_tested_far_on(method, options, formula):
    guess = pep.sweep(method, range(1, 9), **options).conjecture()
    assert (guess.formula, guess.exact) == (formula, True)
    assert max(guess.tested) >= 10 * max(guess.fitted)
    assert repr(guess).startswith("Conjecture, not proved: do not quote it as a result.")


@pytest.mark.parametrize("step", [0.02, 0.01, 0.002])
def test_the_first_branch_of_short_steps_is_no_conjecture(step):
    with pytest.raises(pep.SolveError, match="no conjecture"):
        pep.sweep(m.Subgradient(step), range(1, 10), projected=False).conjecture()


def test_a_failed_proof_offers_only_what_survives(cli):
    run = cli("prove subgradient --steps 0.02")
    assert (run.status, "no proof found" in run.err, "Conjecture" in run.err) == (1, True, False)
    with pytest.raises(pep.SolveError, match=r"Conjecture, not proved: .* is sqrt\(4/\(N \+ 1\)\)"):
        pep.prove(m.AdaptiveGreedy(), R=2)


@pytest.mark.parametrize(
    ("method", "largest", "order"), [(m.AlternatingProjections(), 15, -0.5), (m.Greedy(), 8, -0.25)]
)
def test_a_fit_is_no_formula(method, largest, order):
    guess = pep.sweep(method, range(1, largest + 1)).conjecture()
    assert not guess.exact
    assert float(guess.formula.split("^")[1]) == pytest.approx(order, abs=0.04)
    assert not set(guess.fitted) & set(guess.tested)


@pytest.mark.slow
def test_a_slow_beginning_is_no_linear_rate():
    def douglas_rachford(oracle, z, N):
        for _ in range(N):
            x = oracle.project_onto(2, z)
            z = z + oracle.project_onto(1, 2 * x - z) - x
            yield oracle.project_onto(2, z)

    with pytest.raises(pep.SolveError, match="no conjecture"):
        pep.sweep(douglas_rachford, range(1, 10), over="two-sets").conjecture()
    guess = pep.sweep(m.GradientDescent(), range(1, 9), mu=0.5, metric="distance").conjecture()
    assert guess.formula == "1*0.5^N"


def test_a_list_of_steps_cannot_be_tested_further():
    methods = [m.GradientDescent([1] * N) for N in range(1, 9)]
    results = pep.Results([pep.worst_case(method) for method in methods])
    with pytest.raises(pep.SolveError, match=r"tested at N = 30.*add a horizon"):
        results.conjecture()
