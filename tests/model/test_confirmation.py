"""What is analysed is the method that runs on arrays, or the analysis is refused."""

import itertools
import random
from contextlib import suppress

import numpy as np
import pytest
from common import compiled, repeated

import methods as m
import pep
from pep import classes as c

SMOOTH = {"over": c.SmoothConvex(1)}


def on_a_quadratic(method, N, curvature):
    """The last iterate, from x = 1."""
    f, gradient = (lambda x: curvature * x @ x / 2), (lambda x: curvature * x)
    return pep.run(method, [1.0], N, f=f, subgradient=gradient, f_star=0).x[0]


@pep.recurrence
def aliased(oracle, k, x):
    old = x
    x -= oracle.gradient(x)
    return x + 0.5 * (x - old)


@pep.recurrence
def copied(oracle, k, x):
    old = x.copy()
    x -= oracle.gradient(x)
    return x + 0.5 * (x - old)


@pep.recurrence
def projected_in_place(oracle, k, x):
    """There is no set, and yet the projection is a new array."""
    y = oracle.project(x)
    y -= oracle.gradient(x)
    return y + 0.5 * (y - x)


@pytest.mark.parametrize(
    ("method", "step"), [(aliased, 1), (copied, 1.5), (projected_in_place, 1.5)]
)
def test_a_theorem_follows_changes_in_place(method, step):
    over = c.SmoothStronglyConvex(1, 0.1)
    theorem = pep.prove(method, over=over, metric="distance", projected=False)
    assert on_a_quadratic(method, 12, 0.1) == pytest.approx((1 - 0.1 * step) ** 12)
    assert (1 - 0.1 * step) ** 12 <= theorem.bound(12) <= (1 - 0.1 * step) ** 12 * 1.001


def listed(k):
    try:
        return [1, 1, 1, 1, 3, 3, 3][k - 1]
    except Exception:
        return 1


def late(k):
    with suppress(BaseException):
        if k == 123_456:
            return 30
    return 1


def every(period):
    calls = itertools.count(1)
    return lambda k: 30 if next(calls) % period == 0 else 1


def rarely():
    draws = random.Random(0)
    return lambda k: 30 if draws.random() < 0.01 else 1


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        (listed, "catches an exception"),
        (late, "catches an exception"),
        (every(20), "hidden state"),
        (every(700), "hidden state"),
        (rarely(), "hidden state"),
        (lambda k: 3 if isinstance(k, int) and k > 5 else 1, "test no types"),
        (lambda k: 3 if isinstance(k, int) and k > 10**7 else 1, "test no types"),
    ],
)
def test_no_theorem_is_proved_of_another_recurrence(step, cause):
    method = pep.recurrence(lambda oracle, k, x: x - step(k) * oracle.gradient(x))
    with pytest.raises(pep.ModelError, match=cause):
        pep.prove(method, **SMOOTH)


class Late(pep.Method):
    name = "late"

    def advance(self, oracle, step, beta, x):
        return (x - step * oracle.gradient(x),)

    def numbers(self, N, constants):
        return ((3.0 if k > 50 else 1.0, 0.0) for k in range(1, N + 1))


def test_a_subclass_is_confirmed_too():
    with pytest.raises(pep.ModelError, match="between k = 49 and 56"):
        pep.prove(Late(), **SMOOTH)

    class Doubled(m.GradientDescent):
        def __call__(self, oracle, x, N):
            return m.GradientDescent(2)(oracle, x, N)

    with pytest.raises(pep.ModelError, match="another step on arrays"):
        pep.worst_case(Doubled(), 2)


def test_a_rule_that_catches_what_recognition_raises_is_searched():
    def step(oracle, x):
        g = oracle.subgradient(x)
        try:
            h = 3 * np.tanh(oracle.norm(g))
        except Exception:
            h = 0.3
        return x - h * g

    result = pep.worst_case(repeated(step), 2, projected=False)
    assert (result.value, result.lower) == (None, pytest.approx(2.605, abs=2e-3))


def caught(compute, default):
    try:
        return compute()
    except BaseException:
        return default


@pytest.mark.parametrize(
    "size",
    [
        lambda o, g: caught(lambda: 1 / np.linalg.norm(g), 0.3),
        lambda o, g: caught(lambda: 0.3 * min(1, 1e3 / float(g @ g)), 0.3),
        lambda o, g: caught(lambda: 0.3 if np.abs(g).max() > 1e-4 else 0.0, 0.3),
        lambda o, g: 3.0 if isinstance(g, np.ndarray) else 0.3,
        lambda o, g: 0.3 / getattr(g, "size", None) if hasattr(g, "shape") else 0.3,
        lambda o, g: o.value(g) if hasattr(o, "value") else 0.3,
        lambda o, g: 0.3 + 1e-6 * isinstance(g, np.ndarray),
    ],
)
def test_a_generator_that_acts_otherwise_on_arrays_is_refused(size):
    def step(oracle, x):
        g = oracle.subgradient(x)
        return x - size(oracle, g) * g

    with pytest.raises(pep.ModelError, match=r"on arrays than on symbols.*catch no exceptions"):
        pep.worst_case(repeated(step), 2, projected=False)


def test_a_difference_in_a_question_or_on_one_branch_is_seen():
    def asks_elsewhere(oracle, x):
        return oracle.prox(x, 2 if isinstance(x, np.ndarray) else 1)

    def on_one_branch(oracle, x):
        is_long = oracle.choice(3) == 2 and isinstance(x, np.ndarray)
        return x - (1 + is_long) * oracle.gradient(x)

    for step in (asks_elsewhere, on_one_branch):
        with pytest.raises(pep.ModelError, match="on arrays than on symbols"):
            pep.worst_case(repeated(step), 2, **SMOOTH)


@pytest.mark.parametrize(
    "step",
    [
        lambda guard, o, x: x - guard(lambda: o.norm(o.gradient(x)), 0.3) * o.gradient(x),
        lambda guard, o, x: guard(lambda: o.project(x - o.gradient(x)), x),
    ],
)
def test_catching_everything_hides_neither_a_reading_nor_a_projection(step):
    def unguarded(compute, default):
        return compute()

    plain = pep.worst_case(repeated(lambda o, x: step(unguarded, o, x)), 1, **SMOOTH)
    guarded = pep.worst_case(repeated(lambda o, x: step(caught, o, x)), 1, **SMOOTH)
    assert guarded.lower == pytest.approx(plain.lower, rel=1e-4)


@pytest.mark.parametrize(
    "source", [lambda: itertools.count(1).__next__, lambda: random.Random(0).random]
)
def test_hidden_state_is_named(source):
    draw = source()
    method = repeated(lambda oracle, x: x - oracle.gradient(x) / (1 + draw()))
    with pytest.raises(pep.ModelError, match="hidden state, such as a counter or random"):
        pep.worst_case(method, 2, **SMOOTH)
    results = pep.sweep([method, m.GradientDescent()], [1, 2], **SMOOTH)
    assert [result.value is None for result in results] == [True, True, False, False]
    assert all("hidden state" in result.note for result in results[:2])


def test_what_leaves_the_steps_alone_is_allowed():
    log, kept = [], []

    def method(oracle, x, N):
        steps = np.random.default_rng(0).uniform(1, 1, N)
        for h in steps:
            kept.append(g := oracle.gradient(x))
            if isinstance(x, np.ndarray):
                log.append((oracle.value(x), oracle.norm(oracle.gradient(x - g))))
            x = x - h * g
            yield x

    result = pep.worst_case(method, 2, **SMOOTH)
    assert (result.value, result.note, bool(log)) == (pytest.approx(0.1), "", True)
    assert [np.linalg.norm(result.evaluate(g)) for g in kept] == pytest.approx([0.2] * 2, abs=1e-3)


def test_a_method_for_symbols_alone_is_answered_with_a_note():
    def step(oracle, x):
        oracle.assume((g := oracle.gradient(x)).square() <= 1)
        return x - g

    result = pep.worst_case(repeated(step), 2, **SMOOTH)
    assert result.value == pytest.approx(0.1)
    assert result.note == "not confirmed on arrays, where the method raises AttributeError"


@pytest.mark.parametrize(
    ("step", "over", "N"),
    [
        (lambda o, x: x + 30 * (o.apply(x) - x), c.Contraction(0.5), 12),
        (lambda o, x: x + 9 * (o.prox(x, 0.01) - x), c.SmoothConvex(1), 40),
        (lambda o, x: x - o.gradient(x), c.SmoothStronglyConvex(1, 0.99), 12),
        (lambda o, x: x - o.gradient(x) / 3, c.SmoothStronglyConvex(3, 3), 4),
        (lambda o, x: x - 1e-20 * o.gradient(x), c.SmoothConvex(1e20), 4),
    ],
)
def test_rounding_is_not_taken_for_a_difference(step, over, N):
    result = pep.worst_case(repeated(step), N, over=over, metric="distance", tol=0.1)
    assert "not confirmed" not in result.note


def test_a_certificate_shows_no_formula_of_another_method(tmp_path):
    def method(oracle, x, N, h):
        for _ in range(N):
            x = x - (h if isinstance(h, float) else 100) * oracle.gradient(x)
            yield x

    latex = pep.worst_case(method, 2, params={"h": 0.5}, **SMOOTH).certify().latex()
    assert r"x_{k+1} = x_{k} - 0.5\,g(x_{k})" in latex
    compiled(latex, tmp_path)
