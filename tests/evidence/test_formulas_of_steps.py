"""Each step is written as a paper would write it, together with what it assumes."""

import pytest

import pep
from pep import classes as c
from pep.evidence.typeset.iteration import iteration_of

SMOOTH = c.SmoothConvex(1)
MIRROR = c.Mirror(c.StronglyConvex(1))


def iteration(step, over):
    method = pep.recurrence(lambda oracle, k, x: step(oracle, x))
    case = pep.Case.of(method, 2, over=over, metric="distance")
    return iteration_of(case, case.formulate())


def relaxed(f, x):
    z = f.prox(x, 2)
    return z - f.gradient(z, chosen=True)


def assuming(f, x):
    g = f.gradient(x)
    f.assume(g @ g <= 1)
    return x - g


@pytest.mark.parametrize(
    ("step", "over", "line"),
    [
        (relaxed, c.Lipschitz(1), r"x_{k+1} = u_{k} - \frac{x_{k} - u_{k}}{2}"),
        (lambda f, x: x - f.gradient(x, chosen=True), SMOOTH, "x_{k+1} = x_{k} - g(x_{k})"),
        (
            lambda f, x: f.prox(x, 2),
            c.Convex() + c.Indicator(),
            r"x_{k+1} = \mathrm{prox}_{2\,(f_{0} + \iota_{X_{1}})}(x_{k})",
        ),
        (
            lambda f, x: f.line_search(x, f.gradient(x)),
            SMOOTH,
            r"u_{k} = \arg\min_{z \in x_{k} + \mathrm{span}(g(x_{k}))}f(z)",
        ),
        (
            lambda f, x: f.shifted_minimizer(f.gradient(x)),
            SMOOTH,
            r"u_{k} = \arg\min_{z}(f(z) - \langle g(x_{k}), z\rangle)",
        ),
        (
            lambda f, x: f.mirror.bregman_step(x, f.gradient(x), 2),
            SMOOTH + MIRROR,
            r"u_{k} = \arg\min_{z}(2\,\langle g(x_{k}), z\rangle + D_{h}(z, x_{k}))",
        ),
        (
            lambda f, x: f.bregman_prox(x, 2, f.mirror),
            SMOOTH + MIRROR,
            r"u_{k} = \arg\min_{z}(2\,f(z) + D_{h}(z, x_{k}))",
        ),
        (
            lambda f, x: x - f.inexact_gradient(x, 0.1, absolute=0.2),
            SMOOTH,
            r"\|u_{k} - g(x_{k})\| \le 0.1\,\|g(x_{k})\| + 0.2",
        ),
        (lambda f, x: x - f.inexact_gradient(x), SMOOTH, "x_{k+1} = x_{k} - g(x_{k})"),
        (
            lambda f, x: x - f.epsilon_subgradient(x, 0.1),
            c.Lipschitz(1),
            r"u_{k} \in \partial_{0.1} f(x_{k})",
        ),
        (
            lambda f, x: f.inexact_prox(x, 2, sense="residual", absolute=0.1).point,
            c.Convex(),
            r"\frac{\|u_{k} - x_{k} + 2\,v_{k}\|^2}{2} \le 0.1",
        ),
        (
            lambda f, x: x - f.block(f.gradient(x), 0, 2),
            SMOOTH,
            "x_{k+1} = x_{k} - [g(x_{k})]_{1/2}",
        ),
        (
            lambda f, x: x - f.gap(x) * f.gradient(x),
            c.Lipschitz(1),
            r"x_{k+1} = x_{k} - (f(x_{k}) - f(x_\star))\,g(x_{k})",
        ),
    ],
)
def test_a_call_has_its_formula(step, over, line):
    assert line in iteration(step, over).equations


@pytest.mark.parametrize(
    ("step", "over"),
    [
        (assuming, SMOOTH),
        (lambda f, x: x - f.gradient(x), SMOOTH @ c.Linear(1)),
        (lambda f, x: f.prox(x - f.gradient(x, chosen=True), 1), c.Lipschitz(1)),
    ],
)
def test_no_formula_is_given_that_would_leave_something_out(step, over):
    assert iteration(step, over) is None
