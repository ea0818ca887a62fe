"""Bregman and inexact steps, against the plain steps that they contain, and on arrays."""

import numpy as np
import pytest
from common import repeated
from pytest import approx

import pep
from pep import classes as c

EUCLIDEAN = c.Mirror(c.SmoothStronglyConvex(1, 1))


def value(step, over, N=2, **options):
    result = pep.worst_case(repeated(step), N, over=over, R=1.3, **options)
    assert result.ok
    assert float(result.certify().bound) == approx(result.value, rel=1e-3)
    return result.value


def test_with_the_euclidean_mirror_map_bregman_steps_are_the_plain_ones():
    found = value(
        lambda f, x: f.mirror.bregman_step(x, f.gradient(x), 0.5), c.SmoothConvex(2) + EUCLIDEAN
    )
    assert found == approx(2 * 1.3**2 / 10, rel=1e-5)
    found = value(lambda f, x: f.bregman_prox(x, 0.7, f.mirror), c.Convex() + EUCLIDEAN)
    assert found == approx(1.3**2 / (8 * 0.7), rel=1e-5)


@pytest.mark.parametrize("sense", ["gap", "residual", "epsilon"])
def test_an_inexact_prox_is_worse_the_larger_its_error(sense):
    def step(error):
        return lambda f, x: f.inexact_prox(x, 0.7, sense=sense, absolute=error).point

    exact = 1.3**2 / (4 * 0.7)
    small, large = (value(step(error), c.Convex(), 1) for error in (1e-6, 0.05))
    assert exact < small < 1.01 * exact < large


def test_errors_in_a_subgradient_cost_what_they_should():
    def relaxed(f, x):
        return x - 0.3 * f.epsilon_subgradient(x, 0.2)

    plain = value(lambda f, x: x - 0.3 * f.subgradient(x), c.Lipschitz(2), projected=False)
    assert plain < value(relaxed, c.Lipschitz(2), projected=False) <= plain + 2 * 0.2
    noisy = value(
        lambda f, x: x - 0.4 * f.inexact_gradient(x, absolute=0.25),
        c.SmoothStronglyConvex(2, 1),
        metric="distance",
    )
    assert noisy == approx((1.3 * 0.6 + 0.1) * 0.6 + 0.1, rel=1e-5)


def test_the_prox_of_a_partial_sum_is_that_of_one_function():
    def forward_backward(f, x):
        return f[1:].prox(x - 0.5 * f[0].gradient(x), 0.5)

    found = value(forward_backward, c.SmoothConvex(2) + c.Convex() + c.Convex())
    assert found == approx(2 * 1.3**2 / 8, rel=1e-5)


def test_entropic_mirror_descent_runs_on_the_simplex():
    cost = np.array([1.0, 0.0, 2.0])
    entropy = pep.Term(
        gradient=lambda x: np.log(x) + 1, shifted_minimizer=lambda d: np.exp(d) / np.exp(d).sum()
    )
    method = repeated(lambda f, x: f.mirror.bregman_step(x, f.gradient(x), 0.5))
    found = pep.run(
        method, np.ones(3) / 3, 4, f=cost.dot, subgradient=lambda x: cost, f_star=0, mirror=entropy
    )
    assert found.x == approx(np.exp(-2 * cost) / np.exp(-2 * cost).sum())


def test_blocks_and_partial_sums_run_on_arrays():
    square = pep.Term(lambda x: x @ x / 2, lambda x: x)
    options = {"terms": [square] * 3, "f_star": 0}
    along = repeated(lambda f, x: x - 0.1 * f.block(f.gradient(x), 1, 2))
    assert pep.run(along, [1, 1, 1], 1, blocks=[[1], [0, 2]], **options).x == approx([0.7, 1, 0.7])
    backward = repeated(lambda f, x: f[0, 2].prox(x, 0.5))
    sums = {(2, 0): pep.Term(prox=lambda x, h: x / (1 + 2 * h))}
    assert pep.run(backward, [1.0], 1, sums=sums, **options).x == approx([0.5])
    with pytest.raises(pep.InputError, match=r"sums=\{\(0, 2\)"):
        pep.run(backward, [1.0], 1, **options)


def test_a_long_chain_of_combinations_stays_in_its_set():
    model = pep.Model()
    X, x = model.function(pep.classes.Indicator()), model.point()
    x, y = X.project(x), X.project(model.point())
    for _ in range(1500):
        x = 0.999 * x + 0.001 * y
        model.trace.node(x)
    assert repr(X.project(x)) == repr(x)
