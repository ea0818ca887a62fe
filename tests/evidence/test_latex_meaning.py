"""A method in LaTeX reads as the method that was certified."""

import re

import pytest

import methods as m
import pep
from pep.classes import Indicator, Lipschitz, SmoothConvex, SmoothStronglyConvex


def theorem_of(method, N, tmp_path, **options):
    pep.worst_case(method, N, **options).certify().save(tmp_path / "proof.tex")
    text = (tmp_path / "proof.tex").read_text("utf-8")
    return text[text.index(r"\begin{theorem}") : text.index(r"\end{theorem}")]


def with_step(step):
    @pep.recurrence
    def method(oracle, k, x, z):
        z = z - step(k) * oracle.gradient(x)
        return (x + z) / 2, z

    return method


@pytest.mark.parametrize(
    "method",
    [
        m.GradientDescent("2*0.5**k"),
        with_step(lambda k: 2 * (k / 3)),
        with_step(lambda k: 0.25 * k),
        with_step(lambda k: k * k / 4),
    ],
)
def test_two_numbers_never_run_together(method, tmp_path):
    text = theorem_of(method, 2, tmp_path, over=SmoothConvex(1))
    assert r"\cdot" in text
    assert not re.search(r"\d\\,(\{|\\frac\{)*\d", text)


def test_an_epsilon_that_is_zero_by_its_value_gives_the_same_subgradient(tmp_path):
    @pep.recurrence
    def method(oracle, k, x, eps=0.0):
        return x - oracle.epsilon_subgradient(x, eps) + oracle.gradient(x) / 2

    asked = {"over": Lipschitz(1), "tmp_path": tmp_path}
    assert r"\partial" not in theorem_of(method, 1, params={"eps": 0}, **asked)
    theorem_of(method, 1, params={"eps": 0.1}, **asked)
    assert r"\partial" in (tmp_path / "proof.tex").read_text("utf-8")


def test_a_parameter_is_not_named_like_a_point(tmp_path):
    @pep.recurrence
    def method(oracle, k, x, x1=0.5):
        return x - x1 * oracle.gradient(x)

    text = theorem_of(method, 1, tmp_path, over=SmoothConvex(1), params={"x1": 0.75})
    assert r"0.75\,g(x_{k})" in text
    text = theorem_of(m.GradientDescent("g/k"), 2, tmp_path, params={"g": 1.5})
    assert "g = " not in text


def test_constant_norms_name_no_point_that_is_not_defined(tmp_path):
    @pep.recurrence
    def method(oracle, k, x):
        y = oracle.project(x - oracle.direction(x) / 2)
        return oracle.project(y - oracle.direction(y) / 2)

    text = theorem_of(method, 1, tmp_path)
    assert "constant norms" in text
    assert "y_" not in text


def test_two_linear_minimizers_do_not_cancel_in_a_theorem():
    @pep.recurrence
    def method(oracle, k, x):
        g = oracle[0].gradient(x)
        apart = oracle[1].linear_minimizer(g) - oracle[1].linear_minimizer(g)
        return oracle[1].project(x - g + apart)

    asked = {"over": SmoothStronglyConvex(1, 0.1) + Indicator(diameter=1), "metric": "distance"}
    attained = pep.worst_case(method, 1, **asked).lower
    assert attained == pytest.approx(1, abs=1e-4)
    try:
        proved = pep.prove(method, **asked).bound(1)
    except pep.SolveError:
        proved = float("inf")
    assert proved >= attained
