"""Unbounded and contradictory programs, and the finite ones that lie next to them."""

import audit
import numpy as np
import pytest

import methods as m
import pep
from pep import classes as c
from pep.solving.confirm.rays import Holds, holds, term_sizes
from pep.solving.rays import Direction, Ray
from pep.solving.solution import Contradictory


def far_from_the_fixed_point(factor, residual=1.0):
    model = pep.Model()
    T = model.function(c.Contraction(factor))
    x = model.point()
    model.assume((T(x) - x) ** 2 <= residual**2)
    return model, T, x


def assert_encloses(result, value):
    assert result.status != "unbounded"
    assert result.lower <= value * (1 + 1e-9)
    assert result.value is None or result.value >= value * (1 - 1e-9)


@pytest.mark.parametrize("residual", [1.0, 3e-5])
@pytest.mark.parametrize("gap", [1e-5, 1e-7, 1e-9])
def test_a_contraction_that_is_nearly_none(gap, residual):
    factor = 1 - gap
    model, T, x = far_from_the_fixed_point(factor, residual)
    result = model.worst_case((x - T.solution()) ** 2)
    assert (result.status, result.verified) == ("tight", True)
    assert result.lower <= (residual / (1 - factor)) ** 2 <= result.value


@pytest.mark.parametrize("gap", [1e-12, 1e-14])
def test_a_factor_with_few_digits_left_gives_a_bracket(gap):
    factor = 1 - gap
    model, T, x = far_from_the_fixed_point(factor)
    result = model.worst_case((x - T.solution()) ** 2)
    assert result.status == "bracket"
    assert result.lower <= (1 - factor) ** -2 <= result.value <= 1.1 * result.lower


def test_a_ray_that_holds_only_to_rounding_says_so():
    model, T, x = far_from_the_fixed_point(1 - 2e-16)
    result = model.worst_case((x - T.solution()) ** 2)
    assert (result.status, result.verified) == ("unbounded", False)
    assert "up to rounding" in result.note


@pytest.mark.parametrize("gap", [1e-9, 1e-12])
def test_steps_on_an_operator_that_nearly_allows_a_ray(gap):
    def resolvent(oracle, x, N):
        yield oracle.resolvent(x, 1)

    L = 1 - gap
    result = pep.worst_case(resolvent, 1, over=c.LipschitzOperator(L), metric="distance")
    assert_encloses(result, 1 / (1 - L))
    assert result.value == pytest.approx(1 / (1 - L), rel=1e-3)


@pytest.mark.parametrize("gap", [1e-9, 1e-12])
def test_a_square_hides_no_distance(gap):
    """Along g = Lx, the start is violated by only gap² of its terms."""
    model = pep.Model()
    A = model.function(c.LipschitzOperator(1 - gap))
    x = model.point()
    away = x - A.solution()
    model.assume((A.gradient(x) - away) ** 2 <= 1)
    assert_encloses(model.worst_case(away**2), gap**-2)


@pytest.mark.parametrize("kind", [c.StronglyMonotone, c.StronglyConvex])
@pytest.mark.parametrize("mu", [1e-9, 1e-30])
def test_a_tiny_modulus_bounds_the_distance(kind, mu):
    model = pep.Model()
    A = model.function(kind(mu))
    x = model.point()
    model.assume(A.gradient(x) ** 2 <= 1)
    assert model.worst_case((x - A.solution()) ** 2).value == pytest.approx(mu**-2, rel=1e-6)


def test_a_faint_coefficient_that_decides_the_value():
    result = pep.worst_case(m.GradientDescent(), 3, mu=1e-30, start="gap", metric="distance")
    assert result.value == pytest.approx(2e30**0.5, rel=1e-6)


@pytest.mark.parametrize(
    ("method", "options"),
    [
        (m.GradientDescent(), {"start": "gap", "metric": "distance"}),
        (m.GradientDescent(), {"start": "gradient"}),
        (m.Halpern(), {"start": "residual", "metric": "distance"}),
        (m.ProximalGradient(), {"metric": "average"}),
    ],
)
def test_everyday_rays(method, options):
    result = pep.worst_case(method, 1, **options)
    assert (result.status, result.verified) == ("unbounded", True)


@pytest.mark.parametrize("seed", [24, 631, 707, 1307])
def test_a_ray_that_the_iterates_stop_short_of(seed):
    result = audit.draw(seed).ask(1.0, 1.0)
    assert (result.ok, result.value) == (True, None)


@pytest.mark.parametrize(
    ("weight", "verdict"),
    [(1.0, Holds.EXACTLY), (1 - 2**-52, Holds.TO_ROUNDING), (1 - 1e-12, Holds.NOT)],
)
def test_how_well_a_ray_holds(weight, verdict):
    problem = pep.Problem()
    x = problem.vector("x")
    y = problem.vector("y")
    problem.add("shorter", y @ y <= weight * (x @ x))
    problem.maximize(x @ y)
    ray = Ray((Direction(np.ones((2, 1)), np.zeros(0)),))
    arguments = (problem.table(), problem.space.coordinates(), ray)
    assert holds(*arguments, term_sizes(*arguments)) is verdict


def test_a_product_grows_only_after_the_square_of_one_factor():
    problem = pep.Problem()
    x = problem.vector("x")
    g = problem.vector("g")
    problem.add("start", x @ x <= 1)
    problem.maximize(g @ x)
    along_x, along_g = np.eye(2)
    square = Direction(along_g[:, None], np.zeros(0))
    product = Direction(np.zeros((2, 0)), np.zeros(0), ((along_g, along_x),))

    def verdict(*directions):
        arguments = (problem.table(), problem.space.coordinates(), Ray(directions))
        return holds(*arguments, term_sizes(*arguments))

    assert verdict(square, product) is Holds.EXACTLY
    assert verdict(product) is Holds.NOT
    assert verdict(square) is Holds.NOT


@pytest.mark.parametrize(("factor", "least"), [(1 - 1e-6, 5e11), (1 - 1e-9, 1e17), (1.0, 1e20)])
def test_a_distant_start_is_no_contradiction(factor, least):
    model, T, x = far_from_the_fixed_point(factor)
    model.assume((x - T.solution()) ** 2 >= least)
    assert model.worst_case((T(x) - x) ** 2).value == pytest.approx(1, rel=1e-6)

    problem = pep.Problem()
    x = problem.vector("x")
    y = problem.vector("y")
    problem.add("near", (x - y) ** 2 <= 1)
    problem.add("shorter", y @ y <= factor**2 * (x @ x))
    problem.add("far", x @ x >= least)
    problem.maximize((x - y) ** 2)
    value = pep.solve(problem).value
    assert value is None or value >= 1 - 1e-6


def test_a_contradiction_has_a_type_of_its_own():
    model, T, x = far_from_the_fixed_point(0.999)
    model.assume((x - T.solution()) ** 2 >= 2e6)
    with pytest.raises(Contradictory, match="contradict each other") as caught:
        model.worst_case((T(x) - x) ** 2)
    assert isinstance(caught.value, pep.InputError)
