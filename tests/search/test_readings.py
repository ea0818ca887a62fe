"""Steps that read the oracle. The reference values are from two independent local searches."""

import itertools
import json
import math
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import methods as m
import pep
from methods.catalogue import ADAPTIVE
from pep.classes import SmoothConvex, SmoothStronglyConvex
from pep.schedules.formula import Formula
from pep.schedules.intervals import enclosure


def adagrad(oracle, x, N, eta=0.7):
    total = 0.2 * oracle.B**2
    for _ in range(N):
        g = oracle.subgradient(x)
        total += oracle.norm(g) ** 2
        x = oracle.project(x - eta * oracle.R / math.sqrt(total) * g)
        yield x


def is_reached(lower, gap):
    """`lower` is the lesser of the rule's gap and that of the file's fixed steps, which is near."""
    return lower * (1 - 1e-9) <= gap <= lower * (1 + 1e-5)


def plain_loop(instance, step):
    """The last gap of x ← x − step(gap, ‖g‖², Σ‖g‖²)·g, from the file's numbers alone."""
    data = json.loads(json.dumps(instance.data))
    slopes, intercepts, x = (np.array(data[key]) for key in ("slopes", "intercepts", "x1"))
    assert np.linalg.norm(slopes, axis=1).max() <= data["B"] * (1 + 1e-12)
    assert np.linalg.norm(x) <= data["R"] * (1 + 1e-12)
    assert intercepts.max() == 0 == np.abs(slopes[-1]).max() == intercepts[-1]  # so f* = f(0) = 0
    total = 0.0
    for _ in range(data["N"]):
        values = slopes @ x + intercepts
        g = slopes[np.argmax(values)]
        total += g @ g
        x = x - step(values.max(), g @ g, total) * g
    return (slopes @ x + intercepts).max()


@pytest.mark.parametrize(
    ("formula", "N", "best", "step"),
    [
        ("1/sqrt(sumsq)", 3, 1.13363, lambda gap, square, total: total**-0.5),
        pytest.param(
            "min(gap/norm^2, 0.5)",
            5,
            0.5581099,
            lambda gap, square, total: min(gap / square, 0.5),
            marks=pytest.mark.slow,
        ),
    ],
)
def test_a_plain_loop_reaches_the_reference(formula, N, best, step):
    result = pep.worst_case(m.Subgradient(formula), N, projected=False)
    assert (result.value, result.status, result.ok) == (None, "bracket", True)
    assert result.lower == pytest.approx(best, abs=1e-4)
    assert is_reached(result.lower, plain_loop(result.instance(), step))
    assert "at least" in result.note
    assert "divides by zero" in result.note


def test_units_workers_and_derivatives():
    usual = pep.worst_case(adagrad, 2, projected=False, params={"eta": 0.7})
    with ThreadPoolExecutor(2) as threads:
        assert usual == pep.worst_case(
            adagrad, 2, projected=False, params={"eta": 0.7}, executor=threads
        )
    other = pep.worst_case(adagrad, 2, B=30, R=0.002, params={"eta": 0.701})
    assert (other.lower / 0.06 - usual.lower) / 0.001 == pytest.approx(
        usual.gradient["eta"], rel=0.02
    )
    assert "divides" not in usual.note
    assert usual.evaluate("f(x3)") == pytest.approx(usual.lower, rel=1e-6)
    found = other.instance()
    run = pep.run(
        adagrad, found.x1, 2, f=found.f, subgradient=found.subgradient, project=found.project,
        f_star=0, B=30, R=0.002, params=other.params,
    )  # fmt: skip
    assert is_reached(other.lower, run.gap)
    with pytest.raises(pep.ModelError, match="instance"):
        usual.certify()


@settings(max_examples=5)
@given(
    st.lists(st.floats(0.05, 1.8), min_size=1, max_size=3),
    st.sampled_from([None, SmoothConvex(2), SmoothStronglyConvex(1, 0.2)]),
    st.sampled_from(["last", "best", "distance"]),
    st.booleans(),
)
def test_fixed_steps_in_disguise(steps, over, metric, projected):
    def method(oracle, x, N, disguised=True):
        for h in steps:
            g = oracle.subgradient(x)
            angle = math.atan(oracle.norm(g) + oracle.gap(x)) if disguised else 0.0
            x = oracle.project(x - h * (math.cos(angle) ** 2 + math.sin(angle) ** 2) * g)
            yield x

    options = {"over": over, "metric": metric, "projected": projected and not over, "R": 3}
    exact = pep.worst_case(method, len(steps), params={"disguised": 0}, **options).value
    found = pep.worst_case(method, len(steps), **options)
    assert found.value is None
    assert exact * (1 - 1e-4) <= found.lower <= exact


@pytest.mark.parametrize(
    ("formula", "twin", "norms"),
    [
        ("0.3*norm/sqrt(norm^2) + 0*gap", m.Subgradient(0.3), "constant"),
        ("gap/(2*B^2)", m.PolyakMomentum(0.5, 0.0), "constant"),
        ("0.4/norm", m.NormalizedSubgradient(0.4), "any"),
        ("gap/norm^2/k", m.Polyak("1/k"), "any"),
    ],
)
def test_a_rule_with_a_convex_program_gets_its_answer(formula, twin, norms):
    options = {"B": 2, "projected": False}
    result, exact = (
        pep.worst_case(m.Subgradient(formula), 2, **options),
        pep.worst_case(twin, 2, norms=norms, **options),
    )
    assert (result.status, result.assumes) == ("tight", [])
    assert result.value == pytest.approx(exact.value, rel=1e-9)
    assert result.instance().check(m.Subgradient(formula))


def test_a_norm_at_another_point_is_not_taken_for_a_normalised_step():
    def stale(oracle, x, N):
        first = oracle.norm(oracle.subgradient(x))
        for _ in range(N):
            x = x - 0.3 / first * oracle.subgradient(x)
            yield x

    result = pep.worst_case(stale, 2, projected=False)
    assert result.value is None
    assert result.lower > 100
    assert "may be infinite" in result.note
    assert "grow without bound" in result.note


def test_branch_and_bound_closes_on_a_formula():
    result = pep.worst_case(m.AdaGradNorm(), 1, R=2, projected=False)
    assert result.status == "tight"
    assert result.lower <= result.value <= result.lower * 1.001
    assert result.params == {"eta": pytest.approx(2**0.5), "b0": 1}


@settings(max_examples=150)
@given(
    st.sampled_from(
        [
            "min(x/y^2, .5)",
            "abs(x - y)^3/(1 + y)",
            "-x*y if x < 1 else sqrt(y)",
            "(x - 1)^-1",
            "(x - 1)^2 - exp(y)",
            "y^x",
        ]
    ),
    st.lists(st.floats(0.01, 3), min_size=6, max_size=6),
)
def test_an_enclosure_holds_every_value(text, numbers):
    x, y = sorted(numbers[:3]), sorted(numbers[3:])
    if 1 not in x:
        low, high = enclosure(Formula(text), {"x": (x[0], x[2]), "y": (y[0], y[2])})
        value = Formula(text)(x=x[1], y=y[1])
        assert low - 1e-9 * abs(value) <= value <= high + 1e-9 * abs(value)


@pytest.mark.slow
def test_backtracking_finds_the_worst_of_its_branches():
    """Each sequence of accepted steps is one SDP."""

    def branch(steps):
        model = pep.Model()
        f, x = model.function(SmoothConvex(1)), model.point()
        model.assume((x - f.solution()) ** 2 <= 1)
        for step in steps:
            g = f.gradient(x)
            excess = f(x - 2 * g) - f(x) + g**2
            model.assume(excess <= 0 if step == 2 else excess >= 0)
            x = x - step * g
        return model.worst_case(f.gap(x)).value

    exact = max(map(branch, itertools.product((1, 2), repeat=2)))
    assert exact * (1 - 1e-4) <= pep.worst_case(m.Backtracking(2), 2).lower <= exact


def test_feasibility():
    def damped(oracle, x, N):
        for _ in range(N):
            x = x - min(1.0, 5 / (1 + oracle.gap(x))) * oracle.polyak_direction(x)
            yield x

    found = pep.worst_case(damped, 2, over="feasibility")
    assert found.lower == pytest.approx(pep.worst_case(m.Greedy(), 2).value, rel=1e-4)
    assert found.instance().check(m.Greedy())


@pytest.mark.parametrize("kind", ADAPTIVE)
def test_the_catalogue_runs_on_arrays(kind):
    A = np.array([1.0, 0.3])
    run = pep.run(
        kind(), [0.6, 0.8], 60, f=lambda x: A @ x**2 / 2, subgradient=lambda x: A * x, f_star=0,
        B=1, R=1, L=1,
    )  # fmt: skip
    assert run.gap == pytest.approx(0.1 * (kind is m.MisinformedPolyak), abs=1e-3)


def test_a_dimension():
    line, any_ = (
        pep.worst_case(m.Subgradient(0.4), 3, projected=False, dimension=d) for d in (1, 9)
    )
    assert (line.status, any_.status, len(line.instance().x1)) == ("bracket", "tight", 1)
    assert line.value == any_.value
    assert plain_loop(line.instance(), lambda *_: 0.4) == pytest.approx(0.4, rel=1e-4)
    assert line.record()["dimension"] == 1
    assert float(line.certify().bound) == pytest.approx(line.value, rel=1e-4)


def test_ctrl_c_keeps_the_best_so_far():
    def interrupt(text):
        if "after 2 starts" in text:
            raise KeyboardInterrupt

    result = pep.worst_case(adagrad, 2, projected=False, progress=interrupt)
    assert "of 2 starts agreed; the search was stopped early" in result.note
    assert result.instance().check(adagrad)


def test_the_command_line(cli):
    line = "bound capped-polyak -N 1 --unconstrained --param cap=0.9 --tol 0.9 -o all.json"
    assert cli(f"{line} --plot caps.png").status == 0
    assert json.loads(Path("all.json").read_text())[0]["rule"]["steps"] == "min(gap/norm^2, cap)"
    assert (
        cli(
            "instance subgradient --steps 1/sqrt(sumsq) -N 2 --unconstrained -o one.json"
        ).out.count("at least")
        == 2
    )
    assert "1/sqrt(sumsq)" in cli("check one.json").out
    data = json.loads(Path("one.json").read_text())
    Path("one.json").write_text(json.dumps(data | {"rule": {"steps": "0.7/sqrt(sumsq)"}}))
    assert cli("check one.json").status == 1
    assert json.loads(cli("bound subgradient --steps gap --param gap=0.3 -N 2 --json").out)[0][
        "steps"
    ] == [0.3, 0.3]


def test_a_sweep_resumes_a_formula_but_never_code(tmp_path):
    def twice(method):
        runs = [pep.sweep(method, 1, projected=False, output=tmp_path / "all.json") for _ in "ab"]
        assert runs[1][0].instance().gap == runs[0][0].lower
        return runs[0][0].seconds == runs[1][0].seconds

    assert twice(m.Subgradient("1/sqrt(sumsq)"))
    assert not twice(adagrad)


@pytest.mark.slow
def test_a_design_says_that_it_is_no_guarantee():
    found = pep.design(adagrad, 1, projected=False, params={"eta": 2.0})
    assert found.result.lower == pytest.approx(2**-0.5, rel=1e-3)  # no step does better
    assert "no guarantee" in found.summary()[-1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"without": "norm"}, "without"),
        ({"dimension": 0}, "dimension"),
        ({"time_limit": -1}, "time"),
    ],
)
def test_refusals(options, message):
    with warnings.catch_warnings(action="ignore"), pytest.raises(pep.InputError, match=message):
        pep.worst_case(adagrad, 2, **options)


def test_a_rule_that_always_divides_by_zero():
    def broken(oracle, x, N):
        yield x - oracle.subgradient(x) / oracle.norm(x - x)

    with pytest.raises(pep.InputError, match="divides by zero"):
        pep.worst_case(broken, 1)
