"""Every class, step and method beside PEPit."""

from dataclasses import replace
from itertools import combinations_with_replacement
from types import SimpleNamespace

import cvxpy
import numpy as np
import peer
import PEPit
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PEPit import functions, operators, primitive_steps

import methods as m
import pep
import pep.pepit
from pep import classes as c

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")


def repeat(rule):
    def method(oracle, x, N, h):
        for _ in range(N):
            x = rule(oracle, x, h)
            yield x

    return method


forward = repeat(lambda o, x, h: x - h * o.gradient(x))
backward = repeat(lambda o, x, h: o.prox(x, h))
splitting = repeat(lambda o, x, h: o[1].prox(x - h * o[0].gradient(x), h))
extragradient = repeat(lambda o, x, h: x - h * o.apply(x - h * o.apply(x)))
searching = repeat(lambda o, x, h: o.line_search(x, o.gradient(x)))
noisy = repeat(lambda o, x, h: x - h * o.inexact_gradient(x, 0.2))
averaged = repeat(lambda o, x, h: x + h * (o.apply(x) - x))
douglas_rachford = repeat(
    lambda o, x, h: x + o[1].resolvent(2 * o[0].resolvent(x, h) - x, h) - o[0].resolvent(x, h)
)
three_terms = repeat(
    lambda o, x, h: o[2].prox(x - h * (o[0].gradient(x) + o[1].gradient(x)) / 2, h / 2)
)

CASES = {
    "convex": (backward, lambda L, mu: c.Convex(), {}),
    "strongly convex": (backward, lambda L, mu: c.StronglyConvex(mu), {}),
    "lipschitz": (forward, lambda L, mu: c.Lipschitz(L), {}),
    "smooth": (forward, lambda L, mu: c.SmoothConvex(L), {"metric": "gradient", "start": "gap"}),
    "smooth prox": (backward, c.SmoothStronglyConvex, {"metric": "distance"}),
    "gradient start": (forward, c.SmoothStronglyConvex, {"start": "gradient"}),
    "residual start": (forward, c.SmoothStronglyConvex, {"start": "residual"}),
    "nonconvex": (forward, lambda L, mu: c.SmoothNonconvex(L), {"metric": "distance"}),
    "indicator": (splitting, lambda L, mu: c.SmoothConvex(L) + c.Indicator(), {}),
    "lipschitz summand": (forward, lambda L, mu: c.SmoothConvex(L) + c.Lipschitz(mu), {}),
    "three terms": (
        three_terms,
        lambda L, mu: c.SmoothConvex(L) + c.SmoothStronglyConvex(L, mu) + c.Convex(),
        {},
    ),
    "monotone": (backward, lambda L, mu: c.Monotone(), {"metric": "residual"}),
    "strongly monotone": (backward, lambda L, mu: c.StronglyMonotone(mu), {"metric": "distance"}),
    "cocoercive": (forward, lambda L, mu: c.Cocoercive(1 / L), {"metric": "gradient"}),
    "lipschitz operator": (forward, lambda L, mu: c.LipschitzOperator(L), {"metric": "distance"}),
    "extragradient": (extragradient, lambda L, mu: c.MonotoneLipschitz(L), {"metric": "gradient"}),
    "nonexpansive": (averaged, lambda L, mu: c.Nonexpansive(), {"metric": "residual"}),
    "operator sum": (
        splitting,
        lambda L, mu: c.Cocoercive(1 / L) + c.StronglyMonotone(mu),
        {"metric": "distance"},
    ),
    "douglas-rachford": (
        douglas_rachford,
        lambda L, mu: c.Cocoercive(1 / L) + c.Lipschitz(1),
        {"metric": "residual"},
    ),
    "line search": (searching, c.SmoothStronglyConvex, {"start": "gap"}),
    "inexact": (noisy, c.SmoothStronglyConvex, {}),
}
constants = st.tuples(
    st.floats(0.8, 1.3), st.floats(0.05, 0.3), st.floats(0.3, 0.7), st.integers(1, 3)
)


@pytest.mark.parametrize("name", CASES)
@settings(max_examples=3)
@given(constants)
def test_classes_and_steps(name, numbers):
    (method, over, options), (L, mu, h, N) = CASES[name], numbers
    result = pep.worst_case(method, N, R=1.2, over=over(L, mu), params={"h": h}, **options)
    assert result.ok
    theirs = peer.worst_case(result.case)
    if result.value * (1 + 1e-5) < theirs < result.value * (1 + 1e-2):
        assert result.certify().bound < theirs  # an exact proof that the error is PEPit's
        # The error is its solver's: PEPit's own rows have our value.
        power = 2 if options.get("metric") in ("distance", "gradient", "residual") else 1
        theirs = peer.composite(result.case).solve(wrapper="pep", verbose=0) ** (1 / power)
    assert result.value == pytest.approx(theirs, rel=1e-5)


@pytest.mark.parametrize("name", CASES)
def test_each_class_and_step_gets_a_certificate(name):
    method, over, options = CASES[name]
    result = pep.worst_case(method, 2, over=over(1.25, 0.2), params={"h": 0.6}, **options)
    assert float(result.certify().bound) == pytest.approx(result.value, rel=1e-5)


@pytest.mark.parametrize(
    "method",
    [
        m.GradientDescent("1.4/L", 0.3), m.Silver(), m.FastGradient(), m.OptimizedGradient(),
        m.ProximalPoint("k/2"), m.ProximalGradient(), m.ProximalGradient(momentum=0.3),
        m.FrankWolfe(), m.Halpern("0.4/k"),
    ],
    ids=lambda method: method.name,
)  # fmt: skip
@settings(max_examples=3)
@given(constants, st.booleans())
def test_the_catalogue(method, numbers, strongly):
    L, mu, _, N = numbers
    strongly &= method.name != "frank-wolfe"  # PEPit stalls there: see the test below
    options = {"L": L, "mu": mu * strongly} if method.constants else {}
    result = pep.worst_case(method, N + 1, **options)
    # PEPit's own solves are accurate to about 1e-7 in absolute terms.
    assert result.value == pytest.approx(peer.worst_case(result.case), rel=1e-5, abs=2e-7)


def test_frank_wolfe_with_strong_convexity_is_a_limit_that_pepit_stops_short_of():
    result = pep.worst_case(m.FrankWolfe(), 4, L=1.1, mu=0.25)
    shortfalls = []
    for slope in (3, 30):
        problem = m.FrankWolfe().formulate(4, L=1.1, mu=0.25)
        problem.add("slope", problem["g0(x*)"].square() <= slope**2)
        shortfalls.append(1 - pep.solve(problem, tol=1e-5).value / result.value)
    assert 0 < shortfalls[1] < shortfalls[0] / 5
    assert peer.worst_case(result.case) == pytest.approx(result.value, rel=1e-3)


# PEPit's 29 classes: the constants, our class, and a seed for which each constant matters below.
TWINS = {
    "BlockSmoothConvexFunctionCheap": ({"L": [1.7, 0.6]}, c.BlockSmooth([1.7, 0.6]), 0),
    "BlockSmoothConvexFunctionExpensive": ({"L": [1.7, 0.6]}, c.RefinedBlockSmooth([1.7, 0.6]), 0),
    "ConvexFunction": ({}, c.Convex(), 0),
    "ConvexIndicatorFunction": ({"D": 0.7, "R": 0.38}, c.ConvexSet(0.7, 0.38), 43),
    "ConvexLipschitzFunction": ({"M": 0.7}, c.Lipschitz(0.7), 0),
    "ConvexQGFunction": ({"L": 1.7}, c.QuadraticGrowth(1.7), 0),
    "ConvexSupportFunction": ({"M": 0.7}, c.Support(0.7), 0),
    "RsiEbFunction": ({"L": 1.7, "mu": 0.3}, c.RestrictedSecant(1.7, 0.3), 0),
    "SmoothConvexFunction": ({"L": 1.7}, c.SmoothConvex(1.7), 0),
    "SmoothConvexLipschitzFunction": ({"L": 1.7, "M": 0.7}, c.SmoothLipschitz(1.7, 0.7), 0),
    "SmoothFunction": ({"L": 1.7}, c.SmoothNonconvex(1.7), 0),
    "SmoothQuadraticLojasiewiczFunctionCheap": (
        {"L": 1.7, "mu": 0.3, "alpha": 0.03}, c.Lojasiewicz(1.7, 0.3, 0.03), 113),
    "SmoothQuadraticLojasiewiczFunctionExpensive": (
        {"L": 1.7, "mu": 0.3}, c.RefinedLojasiewicz(1.7, 0.3), 113),
    "SmoothStronglyConvexFunction": ({"L": 1.7, "mu": 0.3}, c.SmoothStronglyConvex(1.7, 0.3), 1),
    "SmoothStronglyConvexQuadraticFunction": ({"L": 1.7, "mu": 0.3}, c.Quadratic(1.7, 0.3), 1),
    "StronglyConvexFunction": ({"mu": 0.3}, c.StronglyConvex(0.3), 0),
    "CocoerciveOperator": ({"beta": 0.6}, c.Cocoercive(0.6), 0),
    "CocoerciveStronglyMonotoneOperatorCheap": (
        {"beta": 0.6, "mu": 0.3}, c.StronglyMonotoneCocoercive(0.6, 0.3), 7),
    "CocoerciveStronglyMonotoneOperatorExpensive": (
        {"beta": 0.6, "mu": 0.3}, c.RefinedMonotoneCocoercive(0.6, 0.3), 50),
    "LinearOperator": ({"L": 1.7}, c.Linear(1.7), 0),
    "LipschitzOperator": ({"L": 1.7}, c.LipschitzOperator(1.7), 0),
    "LipschitzStronglyMonotoneOperatorCheap": (
        {"L": 1.7, "mu": 0.3}, c.StronglyMonotoneLipschitz(1.7, 0.3), 0),
    "LipschitzStronglyMonotoneOperatorExpensive": (  # other values of L have tests of their own
        {"L": 1, "mu": 0.3}, c.RefinedMonotoneLipschitz(1, 0.3), 1),
    "MonotoneOperator": ({}, c.Monotone(), 0),
    "NegativelyComonotoneOperator": ({"rho": 0.2}, c.NegativelyComonotone(0.2), 0),
    "NonexpansiveOperator": ({}, c.Nonexpansive(), 0),
    "SkewSymmetricLinearOperator": ({"L": 1.7}, c.SkewLinear(1.7), 0),
    "StronglyMonotoneOperator": ({"mu": 0.3}, c.StronglyMonotone(0.3), 0),
    "SymmetricLinearOperator": ({"L": 1.7, "mu": -1.2}, c.SymmetricLinear(1.7, -1.2), 0),
}  # fmt: skip
FORMS = 4  # one form alone is often largest on a line, where triples add nothing
LIPSCHITZ_TRIPLES = "LipschitzStronglyMonotoneOperatorExpensive"


def random_question(over, seed, point, solution, answer, value, project, transpose, unit=1):
    """Random quadratic forms in three samples, whose least counts, and two bounds on their size.

    The answers are measured in multiples of `unit`.
    """
    random, xs = np.random.default_rng(seed), [point() for _ in range(3)]
    if over.kind == "set":
        xs, gs = [project(x) for x in xs], xs
    else:
        xs[0] = solution() if over.reference == "minimiser" or type(over) is c.Quadratic else xs[0]
        ask = [answer, answer, transpose if type(over) is c.Linear else answer]
        gs = [one(x) / unit for one, x in zip(ask, xs, strict=True)]
    moves, changes = ([v[0] / 5, v[1] - v[0], v[2] - v[0]] for v in (xs, gs))
    rises = [value(x) - value(xs[0]) for x in xs[1:]] if over.kind == "function" else []
    terms = [a * b for a, b in combinations_with_replacement(moves + changes, 2)] + rises
    goals = [sum(random.normal() * term for term in terms) for _ in range(FORMS)]
    return goals, [sum(x**2 for x in moves) <= 1, sum(g**2 for g in changes) <= 4]


def our_answer(over, seed, unit=1):
    model = pep.Model()
    f = model.function(over)
    calls = f.solution, f.gradient, f.value, f.project, lambda x: f.T(x)
    goals, bounds = random_question(over, seed, model.point, *calls, unit)
    model.assume(bounds)
    result = model.worst_case(goals)
    assert result.ok
    return result.value


def solved(problem, goals, bounds):
    """cvxpy takes seconds to compile the matrices for triples, so those rows go to our solver."""
    for goal in goals:
        problem.set_performance_metric(goal)
    for bound in bounds:
        problem.add_constraint(bound)
    name = type(problem.list_of_functions[0]).__name__
    if name.endswith("Expensive") and "Lojasiewicz" not in name:
        return problem.solve(wrapper="pep", verbose=0)
    try:
        return problem.solve(solver="CLARABEL", verbose=0)
    except cvxpy.SolverError:  # whether it copes with a degenerate program depends on the BLAS
        return problem.solve(solver="SCS", eps=1e-8, verbose=0)


def their_answer(name, constants, over, seed):
    problem = PEPit.PEP()
    blocks = {"partition": problem.declare_block_partition(d=2)} if over.block_count() else {}
    f = problem.declare_function((vars(functions) | vars(operators))[name], **constants, **blocks)
    calls = (
        *(f.stationary_point, f.gradient, f.value),
        lambda x: primitive_steps.proximal_step(x, f, 1)[0],
        lambda x: f.T.gradient(x),
    )
    return solved(problem, *random_question(over, seed, problem.set_initial_point, *calls))


def neighbours(over):
    """The class with one constant changed, and the class that it refines."""
    for key, value in vars(over).items():
        yield replace(over, **{key: 0 if key == "alpha" else np.multiply(value, 0.95).tolist()})
    if isinstance(over, c.RefinedLojasiewicz):
        yield c.Lojasiewicz(**vars(over))
    elif isinstance(over, c.RefinedMonotoneLipschitz | c.RefinedMonotoneCocoercive):
        yield type(over).__base__(**vars(over))


def test_every_class_of_pepit_has_a_twin():
    everything = (vars(functions) | vars(operators)).items()
    assert set(TWINS) == {name for name, value in everything if isinstance(value, type)}
    assert len(TWINS) == 29


@pytest.mark.parametrize("name", TWINS)
def test_a_class_and_its_twin_give_one_value_that_depends_on_every_constant(name):
    constants, over, seed = TWINS[name]
    ours = our_answer(over, seed)
    assert ours == pytest.approx(their_answer(name, constants, over, seed), rel=1e-5)
    for other in neighbours(over):
        assert our_answer(other, seed) != pytest.approx(ours, rel=1e-4), other


def test_triples_of_blocks_lower_the_bound_on_cyclic_descent_as_in_pepit():
    Ls, problem = [1.7, 0.6], PEPit.PEP()

    def cyclic(oracle, x, N):
        for k, L in enumerate(Ls):
            x = x - 1.5 / L * oracle.block(oracle.gradient(x), k, 2)
            yield x

    partition = problem.declare_block_partition(d=2)
    twin = functions.BlockSmoothConvexFunctionExpensive
    f = problem.declare_function(twin, L=Ls, partition=partition)
    solution, start = f.stationary_point(), problem.set_initial_point()
    oracle = SimpleNamespace(gradient=f.gradient, block=lambda g, k, _: partition.get_block(g, k))
    *_, last = cyclic(oracle, start, 2)
    theirs = solved(problem, [f(last) - f(solution)], [(start - solution) ** 2 <= 1])
    ours = pep.worst_case(cyclic, 2, over=c.RefinedBlockSmooth(Ls)).value
    assert ours == pytest.approx(theirs, rel=1e-5)
    assert ours < 0.9 * pep.worst_case(cyclic, 2, over=c.BlockSmooth(Ls)).value


@pytest.mark.parametrize(
    ("option", "sense"), [("PD_gapI", "gap"), ("PD_gapII", "residual"), ("PD_gapIII", "epsilon")]
)
def test_each_sense_of_an_inexact_prox_is_one_of_pepits(option, sense):
    problem = PEPit.PEP()
    f = problem.declare_function(functions.StronglyConvexFunction, mu=0.3)
    solution, y = f.stationary_point(), problem.set_initial_point()
    x, _, value, _, v, _, gap = primitive_steps.inexact_proximal_step(y, f, 0.8, option)
    goal = value - f(solution) + (x - solution) ** 2 + v**2
    theirs = solved(problem, [goal], [(y - solution) ** 2 <= 1, gap <= 0.05])

    model = pep.Model()
    f, y = model.function(c.StronglyConvex(0.3)), model.point()
    x, v, gap = f.inexact_prox(y, 0.8, sense=sense)
    model.assume([(y - f.solution()) ** 2 <= 1, gap <= 0.05])
    ours = model.worst_case(f.gap(x) + (x - f.solution()) ** 2 + v**2).value
    assert ours == pytest.approx(theirs, rel=1e-4)


def test_an_absolute_error_in_a_gradient_is_pepits():
    problem = PEPit.PEP()
    f = problem.declare_function(functions.SmoothConvexFunction, L=1.7)
    solution, start = f.stationary_point(), problem.set_initial_point()
    x, _, _ = primitive_steps.inexact_gradient_step(start, f, 0.4, 0.3, "absolute")
    theirs = solved(problem, [f(x) - f(solution)], [(start - solution) ** 2 <= 1])
    method = repeat(lambda o, x, h: x - h * o.inexact_gradient(x, absolute=0.3))
    ours = pep.worst_case(method, 1, over=c.SmoothConvex(1.7), params={"h": 0.4}).value
    assert ours == pytest.approx(theirs, rel=1e-5)


def test_our_lipschitz_triples_follow_a_change_of_units_and_pepits_do_not():
    """A/L is in the class with the constants 1 and μ/L, where the two agree."""
    _, over, seed = TWINS[LIPSCHITZ_TRIPLES]
    for L in (0.4, 2.5):
        scaled = c.RefinedMonotoneLipschitz(L, L * over.mu)
        assert our_answer(scaled, seed, L) == pytest.approx(our_answer(over, seed), rel=1e-5)


def test_pepits_lipschitz_triples_leave_out_a_member_of_the_class():
    """x ↦ 2x is 2-Lipschitz and 1.5-strongly monotone, and has ⟨Δg, Δx⟩ = 2‖Δx‖²."""
    model = pep.Model()
    A, x, y = model.function(c.RefinedMonotoneLipschitz(2, 1.5)), model.point(), model.point()
    A(model.point())
    model.assume((x - y) ** 2 <= 1)
    assert model.worst_case((A(x) - A(y)) @ (x - y)).value == pytest.approx(2, rel=1e-6)

    problem = PEPit.PEP()
    A = problem.declare_function(getattr(operators, LIPSCHITZ_TRIPLES), L=2, mu=1.5)
    x, y = problem.set_initial_point(), problem.set_initial_point()
    problem.set_initial_condition((x - y) ** 2 <= 1)
    problem.set_performance_metric((A.gradient(x) - A.gradient(y)) * (x - y))
    assert problem.solve(solver="CLARABEL", verbose=0) == pytest.approx(1.5, rel=1e-4)
