"""Which calls a theorem follows. Each theorem is compared with worst cases of the same method."""

import pytest

import pep
from pep import classes as c
from pep.evidence.theorems.question import TRIAL_N, question_of
from pep.gram.algebra import Point

SMOOTH = c.SmoothStronglyConvex(1, 0.5)
COMPOSITE = SMOOTH + c.Convex()
MIRRORED = c.Lipschitz(1) + c.Mirror(c.StronglyConvex(1))


def repeated(step):
    return pep.recurrence(lambda oracle, k, x: step(oracle, x))


def relaxed(f, x):
    """With the subgradient that the prox chose, this goes a quarter further than the prox."""
    z = f.prox(x, 2.0)
    return z - 0.5 * f.gradient(z, chosen=True)


def exact_by_its_dual(sense, **bound):
    def step(f, x):
        found = f.inexact_prox(x, 2.0, sense=sense, **bound)
        return found.point - 0.5 * found.dual

    return step


def assuming(f, x):
    g = f.gradient(x)
    f.assume(g @ g <= 100)
    f.assume(f.divergence(x - g, x) >= 0)
    return x - g


FOLLOWED = {
    "chosen, smooth": (lambda f, x: x - f.gradient(x, chosen=True), SMOOTH),
    "chosen by a prox": (relaxed, c.StronglyConvex(0.5)),
    "no error": (lambda f, x: x - f.inexact_gradient(x, 0, absolute=0.0), SMOOTH),
    "no epsilon": (lambda f, x: x - f.epsilon_subgradient(x, 0), SMOOTH),
    "no residual": (exact_by_its_dual("residual", absolute=0), c.StronglyConvex(0.5)),
    "no gap": (exact_by_its_dual("gap", relative=0), c.StronglyConvex(0.5)),
    "no gap, by epsilon": (exact_by_its_dual("epsilon", absolute=0), c.StronglyConvex(0.5)),
    "a step of 0": (lambda f, x: f.prox(x - f.gradient(x), 0), SMOOTH),
    "one block": (lambda f, x: x - f.block(f.gradient(x), 0, 1), SMOOTH),
    "one option": (lambda f, x: x - (9, 1)[f.choice(2, [0, 3])] * f.gradient(x), SMOOTH),
    "assumptions": (assuming, SMOOTH),
    "a partial sum": (
        lambda f, x: f[2].prox(x - f[:2].gradient(x) / 2, 0.5),
        SMOOTH + SMOOTH + c.Convex(),
    ),
}
# A gap of 0 leaves their programs no interior, which makes the worst cases slow.
SLOW = ("no gap", "no gap, by epsilon")


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=pytest.mark.slow) if name in SLOW else name for name in FOLLOWED],
)
def test_the_theorem_is_of_the_method_that_is_bounded(name):
    step, over = FOLLOWED[name]
    method = repeated(step)
    theorem = pep.prove(method, over=over, metric="distance")
    for N in (1, 2, 3):
        worst = pep.worst_case(method, N, over=over, metric="distance")
        assert worst.value == pytest.approx(theorem.bound(N), rel=5e-3)


def test_a_shifted_minimizer_of_a_set_is_a_vertex():
    def recorded(vertex):
        method = repeated(lambda f, x: x + 0.5 * (vertex(f[1], f[0].gradient(x)) - x))
        over = c.SmoothConvex(1) + c.Indicator(1)
        question = question_of(pep.Case.of(method, TRIAL_N, over=over, start="gap"))
        return question.step, pep.worst_case(method, 2, over=over, start="gap").value

    step, value = recorded(lambda X, g: X.shifted_minimizer(-g))
    expected_step, expected_value = recorded(lambda X, g: X.linear_minimizer(g))
    assert step == expected_step
    assert value == pytest.approx(expected_value, rel=1e-5)


def test_a_potential_may_be_a_divergence():
    def potential(f, k, x):
        return (k - 1) * f.divergence(x, f.solution) + (x - f.solution) ** 2 / 2

    method = repeated(lambda f, x: x - f.gradient(x))
    theorem = pep.prove(method, over=c.SmoothConvex(1), potential=potential)
    assert theorem.bound(10) == pytest.approx(1 / 22)


def branching(f, x):
    g = f.gradient(x)
    return x - g if isinstance(g, Point) or g @ g <= 1 else x


REFUSED = {
    "orthogonal to the search": (lambda f, x: f.line_search(x, f.gradient(x)), SMOOTH),
    "set the error to 0": (lambda f, x: x - f.inexact_gradient(x, absolute=0.1), SMOOTH),
    "positive epsilon": (lambda f, x: x - f.epsilon_subgradient(x, 0.1), SMOOTH),
    "inexact_prox with an error": (exact_by_its_dual("gap", absolute=0, relative=0.1), SMOOTH),
    "with an error, since": (exact_by_its_dual("residual"), SMOOTH),
    "may not be convex": (exact_by_its_dual("gap", absolute=0), c.SmoothNonconvex(0.1)),
    "prox of a sum": (lambda f, x: f.prox(x, 1), COMPOSITE),
    "earlier step": (lambda f, x: f.prox(x - f.gradient(x, chosen=True), 1), c.Lipschitz(1)),
    "blocks are orthogonal": (lambda f, x: x - f.block(f.gradient(x), 0, 2), SMOOTH),
    "expectation": (lambda f, x: x - f.choice(2) * f.gradient(x), SMOOTH),
    "Bregman step": (lambda f, x: f.mirror.bregman_step(x, f.gradient(x), 1), MIRRORED),
    "from its gradient": (lambda f, x: f.shifted_minimizer(f.gradient(x) / 2), SMOOTH),
    "depend on k alone": (lambda f, x: x - f.gradient(x) / (1 + f.gap(x)), SMOOTH),
    "branch on the points": (branching, SMOOTH),
}


@pytest.mark.parametrize("reason", REFUSED)
def test_a_call_that_no_theorem_can_state_says_why(reason):
    step, over = REFUSED[reason]
    with pytest.raises(pep.ModelError, match=reason):
        pep.prove(repeated(step), over=over, metric="distance", rate=0.9)


def test_an_error_that_vanishes_only_in_the_first_steps_is_refused():
    @pep.recurrence
    def late(oracle, k, x):
        return x - oracle.inexact_gradient(x, ((k - 1) * (k - 2) * (k - 3)) ** 2)

    with pytest.raises(pep.ModelError, match="with an error"):
        pep.prove(late, over=SMOOTH, metric="distance")


@pytest.mark.parametrize("zero", [1, 50])
def test_a_proximal_step_that_is_0_at_one_k_is_refused(zero):
    method = pep.recurrence(lambda oracle, k, x: oracle.prox(x, (k - zero) ** 2 / k))
    with pytest.raises(pep.ModelError, match=f"is 0 at k = {zero}:"):
        pep.prove(method, over=c.Convex())
