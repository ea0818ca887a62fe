"""Programs written by hand: equalities, several cones, rays, and what `verified` promises."""

import math
from fractions import Fraction

import audit
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import methods as m
import pep
from pep import classes as c
from pep.solving.conic.dual import Candidate, Frame
from pep.solving.conic.verdict import judge
from pep.solving.presolve import Depth, Presolve

exact = np.frompyfunc(Fraction, 1, 1)


def cones(problem):
    return Presolve(problem.space, problem.table()).program.cones()


@pytest.mark.parametrize("size", [1e-8, 1.0, 1e8])
def test_equalities(size):
    """Five vectors of one length round a pentagon: the largest cut's relaxation."""
    problem = pep.Problem()
    vectors = [problem.vector(f"v{k}") for k in range(5)]
    for k, v in enumerate(vectors):
        problem.add(f"length {k}", v @ v == size)
    problem.add("again", 2 * vectors[0].square() == 2 * size)
    problem.maximize(sum((v - vectors[k - 1]).square() for k, v in enumerate(vectors)) / 4)
    solution = pep.solve(problem, tol=1e-8)
    assert (solution.status, solution.verified) == ("tight", True)
    assert solution.value == pytest.approx(size * 2.5 * (1 + math.cos(math.pi / 5)), rel=1e-8)


def test_an_equality_with_a_negative_multiplier():
    problem = pep.Problem()
    x, t = problem.vector("x"), problem.scalar("t")
    problem.add("length", x @ x == 3)
    problem.add("t", t == 2 - x @ x)
    problem.maximize(t)
    solution = pep.solve(problem)
    assert solution.value == pytest.approx(-1, rel=1e-6)
    assert float(solution.multipliers["length"]) == pytest.approx(-1, rel=1e-5)


def test_several_cones_joined_by_scalars():
    """Three pairs of vectors share a budget, and the least of their products is largest."""
    problem, weights = pep.Problem(), (1.0, 1e3, 1e-4)
    least, shares = problem.scalar("least"), [problem.scalar(f"t{k}") for k in range(3)]
    for k, weight in enumerate(weights):
        x, y = problem.vector(f"x{k}"), problem.vector(f"y{k}")
        problem.add(f"share {k}", x @ x + y @ y <= shares[k])
        problem.add(f"product {k}", weight * (x @ y) >= least)
    problem.add("budget", sum(shares) <= 1)
    problem.maximize(least)
    solution = pep.solve(problem)
    assert len(cones(problem)) == 3
    assert solution.verified
    assert solution.value == pytest.approx(0.5 / sum(1 / w for w in weights), rel=1e-6)


@pytest.mark.parametrize("solver", [None, "SCS", "CLARABEL"])
@pytest.mark.parametrize("size", [1e-6, 1e6])
def test_a_contradiction_and_its_near_miss(solver, size):
    def triangle(reach):
        problem = pep.Problem()
        x, y = problem.vector("x"), problem.vector("y")
        problem.add("x", x @ x <= size**2)
        problem.add("y", y @ y <= size**2)
        problem.add("apart", (x - y).square() >= (reach * size) ** 2)
        problem.maximize(x @ y)
        return pep.solve(problem, solver=solver)

    with pytest.raises(pep.InputError, match="contradict"):
        triangle(2.001)
    assert triangle(1.999).value == pytest.approx(size**2 * (1 - 1.999**2 / 2), rel=2e-6)


def test_a_ray_without_a_feasible_point_is_no_unbounded_problem():
    problem = pep.Problem()
    x, y = problem.vector("x"), problem.vector("y")
    problem.add("short", x @ x <= 1)
    problem.add("long", x @ x >= 2)
    problem.maximize(y @ y)
    with pytest.raises(pep.InputError, match="contradict"):
        pep.solve(problem)


def test_a_long_vector_excuses_no_violation():
    problem = pep.Problem()
    x, far = problem.vector("x"), problem.vector("far")
    problem.add("start", x @ x <= 1)
    problem.add("free", far @ far >= 0)
    problem.add("near", x @ x + x @ far <= 0.25)
    problem.add("side", x @ far >= 0)
    problem.add("room", far @ far <= 1e30)
    problem.maximize(x @ x)
    program = Presolve(problem.space, problem.table(), depth=Depth.KEEP_VECTORS).program
    vectors = np.diag([1.0, 1e12]) / program.coordinates[1:].diagonal()[:, None]
    claim = Candidate(vectors, np.zeros(0), np.eye(len(program.table.rows))[0])
    verdict = judge(program, Frame(program.coordinates, program.units, program.goal), claim)
    assert verdict.closed(1e-9)
    assert not verdict.tight(1e-6)
    for solver in (None, "SCS", "CLARABEL"):
        assert (pep.solve(problem, solver=solver).lower or 0) < 0.25 * (1 + 1e-6)


@pytest.mark.parametrize(
    ("method", "options"),
    [
        (m.Silver(), {"L": 1e5, "metric": "gradient"}),
        (m.GradientDescent(1.1), {"mu": 0.4, "metric": "distance"}),
        (m.FastGradient(), {"over": c.SmoothStronglyConvex(3, 0.2), "metric": "best"}),
        (m.Subgradient("0.7/k", 0.3), {"metric": "average", "B": 1e-3}),
        (m.Halpern(), {"R": 50}),
    ],
)
def test_verified_ends_hold_in_exact_arithmetic(method, options):
    problem = method.formulate(5, **options)
    solution, table, space = pep.solve(problem), problem.table(), problem.space
    assert solution.verified
    coordinates = exact(np.zeros((len(space.labels), len(space.basis))))
    coordinates[space.basis] = exact(np.eye(len(space.basis)))
    for node, terms in enumerate(space.definitions):
        for other, weight in terms or ():
            coordinates[node] += Fraction(weight) * coordinates[other]

    def evaluate(rows, gram, scalars):
        entries, values = rows.products.tocoo(), exact(rows.constant)
        np.add.at(values, entries.row, exact(entries.data) * gram.ravel()[entries.col])
        return values + exact(rows.scalars.toarray()) @ scalars

    points, scalars = coordinates @ exact(solution.vectors()), exact(solution.scalars())
    assert max(evaluate(table.rows, points @ points.T, scalars)) <= 0
    reached = evaluate(table.objective, points @ points.T, scalars)[0]
    assert reached >= solution.lower ** (1 + problem.root) * (1 - 1e-14)

    both, weights = table.rows.stacked(table.objective), np.append(solution.weights(), -1.0)
    assert (solution.weights() >= 0).all()
    assert (np.abs(weights @ both.scalars) <= 2e-12 * (abs(weights) @ abs(both.scalars))).all()
    assert -weights @ both.constant <= solution.value ** (1 + problem.root) * (1 + 1e-14)
    entries, form = both.products.tocoo(), exact(np.zeros(both.nodes**2))
    np.add.at(form, entries.col, exact(entries.data) * exact(weights)[entries.row])
    half = coordinates.T @ form.reshape(both.nodes, -1) @ coordinates
    slack = half + half.T
    while len(slack):
        assert slack[0, 0] > 0
        slack = slack[1:, 1:] - np.outer(slack[1:, 0], slack[0, 1:]) / slack[0, 0]


@pytest.mark.slow
@settings(max_examples=20)
@given(st.integers(0, 10**6), st.sampled_from([None, None, None, "CLARABEL"]))
def test_no_scale_hint_changes_an_answer(seed, solver):
    question = audit.draw(seed)
    result = question.ask(question.L, question.length)
    problem, random = result.case.formulate().problem, np.random.default_rng(seed)
    before = pep.solve(problem)
    for hints in (problem.space.scales, problem.space.scalar_scales):
        hints[:] = hints * 10 ** random.uniform(-6, 6, len(hints))
    after = pep.solve(problem, solver=solver)
    if solver is None:
        assert after.status == before.status
        assert (after.value or 0) == pytest.approx(before.value or 0, rel=1e-6, abs=0)
    elif after.status != "bracket" and before.lower:
        assert after.value == pytest.approx(before.value, rel=2e-6, abs=0)


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, 60, 20))
def test_a_sample_of_the_audit(first):
    findings = [audit.examine(seed) for seed in range(first, first + 20)]
    assert [f for f in findings if f.faults or f.kind == "unanswered"] == []


def test_the_audit_notices_a_wrong_value(monkeypatch):
    ask = audit.Question.ask
    monkeypatch.setattr(audit.Question, "ask", lambda q, L, R: ask(q, L, R * (1 + 1e-4 * (L != 1))))
    assert sum(bool(audit.examine(seed).faults) for seed in range(1, 6)) >= 3
