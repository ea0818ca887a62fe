"""What a run turns out to need is noted in its model, whatever the method does with exceptions."""

from functools import partial

import pytest
from common import repeated

import pep
from pep import classes as c
from pep.cases.case import Case
from pep.cases.identity import digest

SMOOTH = c.SmoothConvex(1)


def projected(oracle, x):
    return oracle.project(x - oracle.gradient(x))


def damped(oracle, x):
    g = oracle.gradient(x)
    return x - g / (1 + oracle.norm(g))


def branching(oracle, x):
    step = 0.5 if oracle.gap(x) > 0.1 else 1.0
    return x - step * oracle.gradient(x)


def polyak(oracle, x):
    g = oracle.subgradient(x)
    return x - oracle.gap(x) / oracle.norm(g) ** 2 * g


def damped_and_projected(oracle, x):
    return oracle.project(damped(oracle, x))


def staying(step, oracle, x):
    try:
        return step(oracle, x)
    except BaseException:
        return 1.0 * x


def failing(step, oracle, x):
    try:
        return step(oracle, x)
    except BaseException as error:
        raise RuntimeError("the step failed") from error


def retrying(step, oracle, x):
    try:
        return step(oracle, x)
    except BaseException:
        pass
    try:
        return step(oracle, x)
    except BaseException as error:
        pytest.fail(f"a loop that retries this step would never end: {error!r}")


@pytest.mark.filterwarnings("ignore:the method first yields its start")
@pytest.mark.parametrize("guard", [staying, failing, retrying])
@pytest.mark.parametrize(
    ("step", "over"),
    [
        (projected, SMOOTH),
        (damped, SMOOTH),
        (branching, SMOOTH),
        (damped_and_projected, SMOOTH),
        (polyak, "lipschitz"),
    ],
)
def test_catching_every_exception_changes_no_row(guard, step, over):
    plain = Case.of(repeated(step), 2, over=over).formulate()
    guarded = Case.of(repeated(partial(guard, step)), 2, over=over).formulate()
    assert guarded.reads == plain.reads
    assert digest(guarded) == digest(plain)


def test_a_metric_that_projects_gets_its_set_too():
    def metric(oracle, xs):
        return (xs[-1] - staying(lambda o, x: o.project(x), oracle, xs[-1])) ** 2

    method = repeated(lambda oracle, x: x - oracle.gradient(x))
    assert Case.of(method, 1, over=SMOOTH, metric=metric).formulate().projected


def test_a_fault_of_the_method_is_not_taken_for_a_need():
    def faulty(oracle, x):
        return {}[projected(oracle, x) is None]

    with pytest.raises(KeyError):
        pep.worst_case(repeated(faulty), 1, over=SMOOTH)


def test_a_polyak_step_keeps_the_summand_and_its_class():
    model = pep.Model()
    f = model.function(c.Lipschitz(2))
    (before,) = model.summands
    f.polyak_direction(model.point())
    assert model.summands[0] is before
    assert repr(f) == repr(c.Lipschitz(2))


SUBGRADIENT_CALLS = [
    lambda f, x: f.subgradient(x),
    lambda f, x: f.prox(x, 1),
    lambda f, x: f.shifted_minimizer(x - f.solution()),
    lambda f, x: f.inexact_prox(x, 1, sense="residual", absolute=0.1),
]


@pytest.mark.parametrize("call", SUBGRADIENT_CALLS)
@pytest.mark.parametrize("polyak_first", [True, False])
def test_the_first_call_decides_the_unknowns(call, polyak_first):
    model = pep.Model()
    f = model.function(c.Lipschitz(1))
    x = model.point()
    y = model.point()
    with pytest.raises(pep.ModelError, match="mixes Polyak steps"):
        if polyak_first:
            f.polyak_direction(x)
        call(f, y)
        f.polyak_direction(x)
        model.worst_case((x - y) ** 2)
