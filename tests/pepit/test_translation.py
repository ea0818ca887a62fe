"""The wrapper answers the script that was written, and PEPit's own objects bear it out."""

from dataclasses import replace

import pytest
from PEPit import PEP, Expression, Point
from PEPit.functions import ConvexIndicatorFunction, SmoothStronglyConvexFunction
from PEPit.operators import (
    LipschitzOperator,
    LipschitzStronglyMonotoneOperatorCheap,
    StronglyMonotoneOperator,
)
from PEPit.primitive_steps import proximal_step

import pep
from pep.pepit import AccuracyWarning, translation
from pep.pepit.shortened import Shortened
from pep.pepit.translation import Translation

pytestmark = pytest.mark.filterwarnings("error::pep.pepit.AccuracyWarning")


def solve(problem):
    return problem.solve(wrapper="pep", verbose=0)


def worst_violation(problem):
    return max(row.eval() for row in problem._list_of_constraints_sent_to_wrapper)


def splitting(n, pull):
    """Douglas–Rachford on a function and a set, with a `pull` towards the last proximal point."""
    problem = PEP()
    f = problem.declare_function(SmoothStronglyConvexFunction, mu=1, L=10)
    indicator = problem.declare_function(ConvexIndicatorFunction)
    solution = Point()
    gradient = f.gradient(solution)
    indicator.add_point((solution, -gradient, Expression()))
    x = problem.set_initial_point()
    z = problem.set_initial_point()
    problem.set_initial_condition((x - solution) ** 2 + (z - (solution - gradient)) ** 2 <= 1)
    step = 1 / (1 + pull)
    for _ in range(n):
        projected = proximal_step(z, indicator, 1)[0]
        previous = x
        x = proximal_step(step * (pull * x + (2 * projected - z)), f, step)[0]
        z = z + x - projected
    problem.set_performance_metric((x - previous) ** 2 + (x - projected) ** 2)
    return problem


@pytest.mark.parametrize(
    ("n", "pull", "value"), [(5, 1e-6, 0.0262315), (10, 1e-6, 0.00392692), (10, 0.1, 0.00393147)]
)
def test_rounding_in_the_coefficients_changes_no_value(n, pull, value):
    problem = splitting(n, pull)
    assert solve(problem) == pytest.approx(value, rel=3e-6)
    assert problem.wrapper.solution.status == "tight"
    assert worst_violation(problem) < 1e-7


@pytest.mark.parametrize("weight", [10, 100, 1e3, 1e5, 1e7])
def test_a_potential_with_a_large_weight_never_grows(weight):
    """The projected past extragradient method (arXiv:2205.08446)."""
    problem = PEP()
    F = problem.declare_function(LipschitzStronglyMonotoneOperatorCheap, L=1, mu=0)
    indicator = problem.declare_function(ConvexIndicatorFunction)
    solution = (F + indicator).stationary_point()

    def step(x, past, factor):
        y = proximal_step(x - F.gradient(past) / 4, indicator, 1)[0]
        z = proximal_step(x - F.gradient(y) / 4, indicator, 1)[0]
        moves = (z - x) ** 2 + (z - x - (F.gradient(z) - F.gradient(y)) / 2) ** 2
        return z, y, (z - solution) ** 2 + (y - past) ** 2 / 16 + factor * moves

    x, past, before = step(problem.set_initial_point(), problem.set_initial_point(), weight)
    after = step(x, past, weight + 1 / 8)[2]
    problem.set_performance_metric(after - before)
    assert solve(problem) == 0


def contraction(factor):
    problem = PEP()
    T = problem.declare_function(LipschitzOperator, L=factor)
    fixed = T.fixed_point()[0]
    x = problem.set_initial_point()
    problem.set_initial_condition((T.gradient(x) - x) ** 2 <= 1)
    problem.set_performance_metric((x - fixed) ** 2)
    return problem


@pytest.mark.parametrize("gap", [1e-9, 1e-12])
def test_a_huge_worst_case_is_not_unbounded(gap):
    problem = contraction(1 - gap)
    with pytest.raises(pep.SolveError, match="only known to lie between"):
        solve(problem)
    assert problem.wrapper.solution.lower <= gap**-2


def test_a_tiny_modulus_bounds_the_distance():
    problem = PEP()
    A = problem.declare_function(StronglyMonotoneOperator, mu=1e-15)
    solution = A.stationary_point()
    x = problem.set_initial_point()
    problem.set_initial_condition(A.gradient(x) ** 2 <= 1)
    problem.set_performance_metric((x - solution) ** 2)
    assert solve(problem) == pytest.approx(1e30, rel=1e-6)


def test_a_ray_that_holds_only_to_rounding_warns():
    problem = contraction(1 - 2e-16)
    with pytest.warns(AccuracyWarning, match="unbounded up to rounding"):
        assert solve(problem) is None
    assert not problem.wrapper.solution.verified


def descent():
    """Its value is 0.9⁴."""
    problem = PEP()
    f = problem.declare_function(SmoothStronglyConvexFunction, L=1, mu=0.1)
    solution = f.stationary_point()
    x = problem.set_initial_point()
    problem.set_initial_condition((x - solution) ** 2 <= 1)
    for _ in range(2):
        x = x - f.gradient(x)
    problem.set_performance_metric((x - solution) ** 2)
    return problem


@pytest.mark.parametrize("factor", [0.999, 1.001])
def test_a_plain_translation_takes_over_from_wrong_points(monkeypatch, factor):
    define = translation._definition

    def careless(*arguments):
        return [(node, factor * weight) for node, weight in define(*arguments)]

    monkeypatch.setattr(translation, "_definition", careless)
    problem = descent()
    assert solve(problem) == pytest.approx(0.9**4, rel=1e-6)
    assert worst_violation(problem) < 1e-7


@pytest.mark.parametrize(
    ("factor", "missing"), [(0.999, "value"), (1.001, "lower")], ids=["multipliers", "point"]
)
def test_no_value_comes_back_if_every_translation_is_wrong(monkeypatch, factor, missing):
    assemble = Shortened._assembled

    def careless(self):
        rows = assemble(self)
        return replace(rows, constant=factor * rows.constant)

    monkeypatch.setattr(Shortened, "_assembled", careless)
    problem = descent()
    with pytest.raises(pep.SolveError, match="as they were written"):
        solve(problem)
    assert not getattr(problem.wrapper.solution, missing)


def test_a_ray_of_the_translation_alone_is_not_believed(monkeypatch):
    build = Translation._build

    def careless(self):
        problem = build(self)
        problem.switch_off(["Initial condition"])
        return problem

    monkeypatch.setattr(Translation, "_build", careless)
    with pytest.raises(pep.SolveError, match="as they were written"):
        solve(descent())
