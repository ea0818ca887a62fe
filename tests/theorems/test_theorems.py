"""Theorems for every N. The expected rates are those of the literature."""

import copy
import json
import math
import shutil
import subprocess
import sys
from fractions import Fraction
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import methods as m
import pep
from pep.checker import checker, claim, induction, polynomials
from pep.classes import Contraction, Quadratic, SmoothConvex, SmoothStronglyConvex

SAMPLES = Path(__file__).parents[1] / "samples"


@pep.recurrence
def momentum(oracle, k, x, previous, a=1.0, b=0.5, c=0.0):
    return x + b * (x - previous) - a * oracle.gradient(x + c * (x - previous)), x


@pep.recurrence
def averaged(oracle, k, x):
    return (x + oracle.apply(x)) / 2


@pytest.mark.parametrize(
    ("method", "options", "rate"),
    [
        (m.PolyakMomentum(), {"B": 3, "R": 0.7}, lambda N: 2.1 / math.sqrt(N + 1)),
        (m.GreedyMomentum(), {}, lambda N: 1 / math.sqrt(N + 1)),
        (m.GradientDescent("0.37/L"), {"L": 200, "R": 0.01}, lambda N: 0.02 / (4 * N * 0.37 + 2)),
        (m.ProximalPoint(30), {}, lambda N: 1 / (120 * N)),
        (m.Halpern(), {"R": 5}, lambda N: 10 / (N + 1)),
    ],
)
def test_sharp_sublinear_rates(method, options, rate):
    theorem = pep.prove(method, **options)
    assert theorem.rate is None
    for N in (1, 7, 10**9):
        assert rate(N) <= theorem.bound(N) <= rate(N) * (1 + 1e-12)


def test_nesterov():
    theorem = pep.prove(m.FastGradient(momentum="(k-1)/(k+2)"))
    assert (theorem.order, theorem.constant) == (2, 2)


@pytest.mark.parametrize(
    ("method", "options", "rate"),
    [
        (m.GradientDescent(0.6), {"L": 3, "mu": 0.1}, 0.94),
        (m.ProximalGradient(1.9), {"mu": 0.3}, 0.9),
        (m.TripleMomentum(), {"mu": 0.5}, 1 - 0.5**0.5),
        (momentum, {"over": SmoothStronglyConvex(1, 0.05)}, 0.88508),
        (m.GradientDescent(), {"over": Quadratic(1, 0.25)}, 0.75),
        (averaged, {"over": Contraction(0.8)}, 0.9),
    ],
)
def test_linear_rates(method, options, rate):
    theorem = pep.prove(method, metric="distance", **options)
    assert theorem.rate == pytest.approx(rate, abs=2e-5)
    assert theorem.bound(3) >= pep.worst_case(method, 3, metric="distance", **options).lower
    assert theorem.bound(90) == pytest.approx(theorem.constant * theorem.rate**90)


def test_a_cycle_has_no_proof():
    options = {"over": SmoothStronglyConvex(1, 1 / 25), "params": {"a": 25 / 9, "b": 4 / 9}}
    with pytest.raises(pep.SolveError, match=r"says nothing against.*a linear rate") as caught:
        pep.prove(momentum, metric="distance", **options)
    assert "Conjecture" not in str(caught.value)


@settings(max_examples=4)
@given(
    st.integers(2, 15),
    st.integers(0, 5),
    st.booleans(),
    st.sampled_from([0, 0.3]),
    st.sampled_from(["last", "gradient"]),
)
def test_no_theorem_lies_below_a_worst_case(step, beta, ahead, mu, metric):
    params = {"a": step / 20, "b": beta / 10, "c": beta / 10 * ahead}
    options = {"over": SmoothStronglyConvex(2, mu), "metric": metric, "R": 3, "params": params}
    theorem = pep.prove(momentum, **options)
    for N in (1, 2, 5):
        assert pep.worst_case(momentum, N, **options).lower <= theorem.bound(N) < math.inf


def test_claims_and_potentials():
    def textbook(oracle, k, x, previous):
        return (k - 1) * oracle.gap(x) + (x - oracle.solution) ** 2 / 2

    assert pep.prove(m.GradientDescent(), potential=textbook).bound(10) == pytest.approx(1 / 22)
    assert pep.prove(m.Halpern(), rate="3*R/(N+1)", R=2).bound(5) == pytest.approx(1)
    assert pep.prove(
        m.GradientDescent(), rate=0.95, mu=0.1, metric="distance"
    ).rate == pytest.approx(0.95)
    for wrong in (
        {"rate": "1/(4*N+3)"},
        {"rate": 0.99},
        {"potential": lambda o, k, x, p: k * k * o.gap(x)},
    ):
        with pytest.raises(pep.SolveError, match="no proof found"):
            pep.prove(m.GradientDescent(), **wrong)
    with pytest.raises(pep.InputError, match="polynomial"):
        pep.prove(m.GradientDescent(), rate="1/log(N+1)")


@cache
def stored(name):
    return json.loads((SAMPLES / f"theorem-1-{name}.json").read_text())


def numbers_in(entry, path=()):
    if isinstance(entry, dict | list):
        for key, value in entry.items() if isinstance(entry, dict) else enumerate(entry):
            yield from numbers_in(value, (*path, key))
    elif isinstance(entry, str) and entry.lstrip("-").replace("/", "").isdigit():
        yield path


@pytest.mark.parametrize("key", ["weight", "factor", "bound", "potential", "step"])
@pytest.mark.parametrize("name", ["polyak", "linear"])
def test_an_edited_number_fails(name, key):
    """Both theorems are sharp, so none of their numbers can move in our favour."""
    paths = list(numbers_in(stored(name)[key], (key,)))
    paths = [p for p in paths if p[-1] != "step" and not (key == "weight" and p[1:2] == (1,))]
    assert paths
    for *path, last in paths[:: 1 + len(paths) // 5]:
        owner = file = copy.deepcopy(stored(name))
        for part in path:
            owner = owner[part]
        owner[last] = str(
            Fraction(owner[last]) + Fraction(-1 if key in ("factor", "bound") else 1, 1000)
        )
        with pytest.raises(checker.NotProved):
            induction.verify(file)


def test_a_set_must_hold_the_points_that_the_proof_uses():
    for change in ({"inside": {}}, {"next": ["y", "x"]}):
        with pytest.raises(checker.NotProved):
            induction.verify(stored("polyak") | change)


@settings(max_examples=60)
@given(st.lists(st.integers(-4, 60), min_size=2, max_size=4), st.integers(-2, 2))
def test_signs_at_every_integer(roots, shift):
    """A polynomial may dip below 0 between two integers, or at one of them alone."""
    coefficients = np.poly([Fraction(r, 2) for r in roots])[::-1] + Fraction(0)
    coefficients[0] += Fraction(shift, 8)
    p = polynomials.Ratio(polynomials.trimmed(coefficients))
    truth = all(p.at(k) >= 0 for k in range(1, 40))
    one, zero = polynomials.Ratio(polynomials.ONE), polynomials.Ratio()
    assert polynomials.positive(p, or_zero=True) == truth
    assert (
        polynomials.always_semidefinite([[one, one, zero], [one, one + p, zero], [zero] * 3])
        == truth
    )


def test_the_checker_stands_alone(tmp_path):
    for module in (checker, claim, induction, polynomials):
        shutil.copy(module.__file__, tmp_path)
    words = [
        sys.executable,
        "-S",
        "-E",
        tmp_path / "induction.py",
        SAMPLES / "theorem-1-polyak.json",
    ]
    assert "(N + 1) gap(x[N+1])^2 <= 1" in subprocess.check_output(words, text=True, cwd=tmp_path)


def test_a_recurrence_is_an_ordinary_method():
    @pep.recurrence
    def in_place(oracle, k, x, previous, *, h):
        old = x + 0 * (x - previous)
        x -= h * oracle.gradient(x) - 0.5 * (x - previous)
        return x, old

    value = pep.worst_case(in_place, 3, over=SmoothConvex(1), params={"h": 1}).value
    assert value == pytest.approx(pep.worst_case(m.GradientDescent(1, 0.5), 3).value)
    run = pep.run(
        in_place,
        [1.0],
        2,
        f=lambda x: x @ x / 2,
        subgradient=lambda x: x,
        f_star=0,
        params={"h": 0.5},
    )
    assert run.iterates.ravel().tolist() == [1, 0.5, 0]


def counting():
    calls = []

    @pep.recurrence
    def forgetful(oracle, k, x):
        calls.append(k)
        return x - oracle.gradient(x) / len(calls)

    return forgetful


class Overridden(m.GradientDescent):
    def iterates(self, oracle, x, N, schedule):
        yield from m.GradientDescent(1.9)(oracle, x, N)


@pytest.mark.parametrize(
    ("method", "error", "message"),
    [
        (
            pep.recurrence(lambda o, k, x: x - o.gradient(x) / math.sqrt(k)),
            pep.ModelError,
            "rational",
        ),
        (pep.recurrence(lambda o, k, x: x - o.gradient(x) * (k < 99)), pep.ModelError, "branch"),
        (pep.recurrence(lambda o, k, x, h: x), pep.InputError, "default"),
        (counting(), pep.ModelError, "remembers"),
        (Overridden(), pep.SolveError, "not written as a recurrence"),
        (m.FastGradient(), pep.SolveError, "not rational"),
        (m.GradientDescent([1, 1, 1]), pep.InputError, "list"),
    ],
)
def test_what_cannot_be_followed_is_refused(method, error, message):
    with pytest.raises(error, match=message):
        pep.prove(method, over=SmoothConvex(1), rate="1/N")


def test_the_command_line(cli):
    done = cli("prove halpern")
    assert "V[k] - V[k+1] + S =" in done.out
    assert cli("prove halpern -o proof.tex").status == 0
    assert r"\lVert T(x_{N+1}) - x_{N+1}\rVert^2 \le" in Path("proof.tex").read_text()
    assert cli("prove subgradient --rate 1/N").status == 1
    options = "gradient-descent --mu 0.5 --metric distance --steps h"
    grid = cli(f"prove {options} --momentum b --param h=1,5 --param b=0,0.01 --json --plot map.png")
    assert [r["rate"] is None for r in json.loads(grid.out)] == [False, False, True, True]


@pytest.mark.slow
def test_the_design_of_a_rate():
    theorem = pep.design(m.GradientDescent("h"), rate=True, mu=0.5, metric="distance")
    assert (theorem.params["h"], theorem.rate) == pytest.approx((4 / 3, 1 / 3), abs=1e-3)
