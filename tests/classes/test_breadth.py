"""Classes with matrix inequalities, unknowns or a reference: values, proofs and real runs."""

import copy
import json
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import pytest
from pytest import approx

import methods as m
import pep
from pep import classes as c


def descent(oracle, x, N, h=0.4):
    for _ in range(N):
        x = x - h * oracle.gradient(x)
        yield x


def resolvents(oracle, x, N):
    for _ in range(N):
        x = oracle.resolvent(x, 0.9)
        yield x


def averaged(oracle, x, N):
    for _ in range(N):
        x = (x + oracle.apply(x)) / 2
        yield x


def cyclic(oracle, x, N):
    for k in range(N):
        x = x - oracle.block(oracle.gradient(x), k % 2, 2) / (1.5, 3.0)[k % 2]
        yield x


def penalised(oracle, x, N):
    for _ in range(N):
        x = oracle[1].prox(x - 0.4 * oracle[0].gradient(x), 0.4)
        yield x


def projected(oracle, x, N):
    for _ in range(N):
        x = oracle.project(x - 0.4 * oracle.gradient(x))
        yield x


QUESTIONS = [
    (descent, c.Quadratic(2, 0.3), {}),
    (descent, c.SmoothLipschitz(2, 0.8), {}),
    (descent, c.QuadraticGrowth(2), {}),
    (descent, c.Hypoconvex(2, -0.5), {"start": "gap", "metric": "gradient"}),
    (descent, c.RestrictedSecant(2, 0.5), {"metric": "distance"}),
    (descent, c.Lojasiewicz(2, 0.5, 0.2), {"start": "gap"}),
    (descent, c.RefinedLojasiewicz(2, 0.5), {"start": "gap"}),
    (descent, c.SmoothStronglyConvex(2, 0.2) @ c.Linear(1.1), {}),
    (descent, c.SymmetricLinear(2, 0.5), {"metric": "distance"}),
    (penalised, c.SmoothConvex(2) + c.Support(3), {}),
    (projected, c.SmoothConvex(2) + c.ConvexSet(radius=0.7), {}),
    (cyclic, c.BlockSmooth([1.5, 3]), {}),
    (resolvents, c.SkewLinear(2), {"metric": "residual"}),
    (resolvents, c.NegativelyComonotone(0.1), {"metric": "residual"}),
    (resolvents, c.StronglyMonotoneCocoercive(0.5, 0.3), {"metric": "distance"}),
    (resolvents, c.RefinedMonotoneLipschitz(2, 0.3), {"metric": "distance"}),
    (averaged, c.Contraction(0.8), {"metric": "distance"}),
]


def accepted(data, folder):
    (folder / "proof.json").write_text(json.dumps(data))
    return pep.check(folder / "proof.json").passed


@pytest.mark.parametrize(("method", "over", "options"), QUESTIONS)
def test_each_class_has_a_certificate_that_cannot_be_lowered(method, over, options, tmp_path):
    result = pep.worst_case(method, 2, over=over, R=1.5, **options)
    assert result.ok
    assert (result.lower is not None) == all(term.exact for term in over.terms)
    proof = result.certify()
    assert result.value * (1 - 1e-6) <= proof.bound <= result.value * (1 + 1e-4)
    assert accepted(proof.data, tmp_path)
    lowered = copy.deepcopy(proof.data) | {"bound": str(proof.bound * Fraction(99, 100))}
    assert not accepted(lowered, tmp_path)
    assert r"\begin" in proof.latex()


@pytest.mark.parametrize("number", [0, 1, 2, 4, 9, 10, 13, 16])
def test_an_instance_reaches_the_bound(number, tmp_path):
    method, over, options = QUESTIONS[number]
    result = pep.worst_case(method, 2, over=over, R=1.5, **options)
    (found := result.instance()).save(tmp_path / "worst.json")
    assert pep.check(tmp_path / "worst.json")
    assert found.gap == approx(result.value, rel=1e-4)


def test_the_worst_function_of_quadratic_growth_grows_so_around_its_solution():
    worst = pep.worst_case(descent, 2, over=c.QuadraticGrowth(2)).instance()
    moves = (
        np.random.default_rng(0).normal(size=(200, worst.x1.size))
        * np.logspace(-2, 1, 200)[:, None]
    )
    rises = np.array([worst.f(worst.solution + move) - worst.f(worst.solution) for move in moves])
    assert rises.max() > 0
    assert (rises <= (moves**2).sum(axis=1) + 1e-9).all()


def worst_eigenvalue(steps, L, mu, R):
    curvature = np.linspace(mu, L, 200_001)
    return (curvature * R**2 / 2 * np.prod([1 - h * curvature for h in steps], axis=0) ** 2).max()


def scheduled(oracle, x, N, steps):
    for h in steps:
        x = x - h * oracle.gradient(x)
        yield x


@pytest.mark.parametrize(
    ("N", "L", "mu", "R"), [(3, 1, 0, 1), (7, 40, 3, 1e-3), (14, 0.2, 0.01, 30)]
)
def test_the_worst_quadratic_has_one_eigenvalue(N, L, mu, R):
    steps = np.random.default_rng(N).uniform(0.3, 1.9, N) / L
    result = pep.worst_case(scheduled, N, over=c.Quadratic(L, mu), R=R, params={"steps": steps})
    assert (result.status, result.value) == (
        "tight",
        approx(worst_eigenvalue(steps, L, mu, R), 1e-5),
    )


def test_a_tiny_worst_case_on_quadratics_stays_in_its_bracket():
    result = pep.worst_case(m.GradientDescent(), 10, over=c.Quadratic(1, 0.9), metric="distance")
    assert 0.99e-10 <= result.lower <= 1e-10 * (1 + 1e-6)
    assert 1e-10 * (1 - 1e-6) <= result.value <= 1.01e-10


def test_gradients_sweeps_and_designs_go_through_matrix_inequalities():
    options = {"over": c.Quadratic(3, 1), "metric": "distance"}
    swept = pep.sweep(descent, 2, params={"h": [0.3, 0.6]}, **options)
    assert [result.value for result in swept] == approx([0.7**2, 0.8**2], rel=1e-5)
    assert swept[0].gradient["h"] == approx(-2 * 0.7, rel=1e-3)
    found = pep.design(descent, 2, **options)
    assert (found.params["h"], found.value) == approx((0.5, 0.25), rel=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_a_real_composition_stays_under_its_bound(seed):
    random = np.random.default_rng(seed)
    M, x = random.normal(size=(3, 4)), random.normal(size=4)
    M *= 1.1 / np.linalg.norm(M, 2)
    found = pep.run(
        descent, x, 2, f_star=0,
        f=lambda x: 2 * np.logaddexp(M @ x, -M @ x).sum() - 6 * np.log(2),
        subgradient=lambda x: 2 * M.T @ np.tanh(M @ x),
    )  # fmt: skip
    over = c.SmoothConvex(2) @ c.Linear(1.1)
    assert 0 < found.gap < pep.worst_case(descent, 2, over=over, R=np.linalg.norm(x)).value


@dataclass(frozen=True)
class BoundedByAMatrix(c.ProblemClass):
    """‖g_i − g_j‖ ≤ L‖x_i − x_j‖, the long way round."""

    L: float
    kind = "operator"
    symmetric = True

    def pair(self, i, j):
        u, room = i.unknown(), self.L**2 * (i.x - j.x).square()
        return {"matrix": pep.psd([[room, u], [u, room]]), "tie": (i.g - j.g).square() <= u}


def test_a_class_of_ones_own_may_have_matrices_and_unknowns():
    result = pep.worst_case(descent, 2, over=BoundedByAMatrix(2), metric="distance")
    assert result.value == approx(1.8**2, rel=1e-5)
    assert float(result.certify().bound) == approx(1.8**2, rel=1e-4)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: c.Quadratic(1, 2), "mu <= L"),
        (lambda: c.Contraction(1.2), "at most 1"),
        (lambda: c.Lojasiewicz(1, 0.1, 0.5), "give at most"),
        (lambda: c.BlockSmooth(2), "a constant for each block"),
        (lambda: c.Convex() @ c.Convex(), "only a linear operator"),
        (lambda: c.Mirror(c.Monotone()), "one function"),
        (lambda: c.CommonMinimizer(c.Convex()) + c.Convex(), "whole sum"),
    ],
)
def test_a_wrong_class_says_how_to_mend_it(make, cause):
    with pytest.raises(pep.InputError, match=cause):
        make()
