"""An answer counts only if it holds on the rows as they were written, whatever translated them."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import methods as m
import pep
from pep import classes as c
from pep.model import lanczos
from pep.solving.definite import positive_definite
from pep.solving.ends import Dual, Ends, Primal
from pep.solving.integers import Exact, product
from pep.solving.interior import solve as interior
from pep.solving.interior.verify import feasible_multipliers
from pep.solving.presolve import Depth, Presolve
from pep.solving.rays import Ray


def two_budgets():
    """Its value is 2. It would be 3 without the row "tight", and 1 without y."""
    problem = pep.Problem()
    x = problem.vector("x")
    y = problem.vector("y")
    problem.add("tight", x @ x <= 1)
    problem.add("loose", x @ x <= 2)
    problem.add("other", y @ y <= 1)
    problem.maximize(x @ x + y @ y)
    return problem


def drop_rows(monkeypatch, step, rows):
    def careless(self):
        self._keep_rows(~np.isin(self._rows, rows))
        return False

    monkeypatch.setattr(Presolve, step, careless)


@pytest.mark.parametrize("solver", [None, "CLARABEL"])
@pytest.mark.parametrize("rows", [[0], [2]], ids=["too large", "unbounded"])
def test_a_plainer_presolve_takes_over_from_one_that_drops_a_row(monkeypatch, rows, solver):
    drop_rows(monkeypatch, "_fix_vectors", rows)
    solution = pep.solve(two_budgets(), solver=solver)
    assert (solution.status, solution.value) == ("tight", pytest.approx(2, rel=1e-6))


@pytest.mark.parametrize("rows", [[0], [2]], ids=["too large", "unbounded"])
def test_no_value_comes_back_if_every_presolve_drops_a_row(monkeypatch, rows):
    drop_rows(monkeypatch, "_drop_constant_rows", rows)
    solution = pep.solve(two_budgets())
    assert (solution.status, solution.lower) == ("bracket", 0)
    assert "as they were written" in solution.note


@pytest.mark.parametrize("solver", [None, "CLARABEL"])
@pytest.mark.parametrize("blamed", [[], [np.array([2])]])
def test_a_vector_that_is_wrongly_fixed_gives_no_bound(monkeypatch, blamed, solver):
    def careless(self):
        self.program = self.program.without(np.array([False, True]))
        self.vanishing = blamed
        return False

    monkeypatch.setattr(Presolve, "_fix_vectors", careless)
    assert pep.solve(two_budgets(), solver=solver).value == pytest.approx(2, rel=1e-6)


def test_a_vector_that_is_wrongly_fixed_gives_no_contradiction(monkeypatch):
    def careless(self):
        self.program = self.program.without(np.array([False, True]))
        return False

    monkeypatch.setattr(Presolve, "_fix_vectors", careless)
    problem = two_budgets()
    problem.add("long", problem["y"] ** 2 >= 0.5)
    assert pep.solve(problem).value == pytest.approx(2, rel=1e-6)


def test_a_point_that_no_float_holds_is_judged_too(monkeypatch):
    problem = m.Subgradient(0.5).formulate(3, start="gap", metric="best", R=2)
    solution = pep.solve(problem)
    assert (solution.verified, solution.value) == (True, pytest.approx(2, rel=1e-6))
    assert not max(np.abs(e.vector).max() for e in solution._primal.free) < 1e150
    restore = Presolve.restore_ray

    def careless(self, ray):
        *growing, finite = restore(self, ray).directions
        return Ray((*growing, replace(finite, vectors=2 * finite.vectors)))

    monkeypatch.setattr(Presolve, "restore_ray", careless)
    assert pep.solve(problem)._refuted


def test_a_worst_case_in_a_wrong_basis_for_a_quadratic_is_not_returned(monkeypatch):
    def ask():
        return pep.worst_case(m.GradientDescent(), 10, over=c.Quadratic(1, 0.1), metric="distance")

    assert ask().lower == pytest.approx(0.9**10, rel=1e-6)
    redefine = lanczos._Rewriting._redefine

    def careless(self, node, terms):
        redefine(self, node, [(part, 1.01 * weight) for part, weight in terms])

    monkeypatch.setattr(lanczos._Rewriting, "_redefine", careless)
    result = ask()
    assert (result.ok, result.lower, result.value) == (False, 0, None)


def test_a_worst_case_of_a_wider_class_of_quadratics_is_not_returned(monkeypatch):
    rewrite = lanczos._Rewriting.__init__

    def careless(self, space, summands, unused):
        rewrite(self, space, summands, unused)
        summands[0].member = c.Quadratic(1, 0.099)

    monkeypatch.setattr(lanczos._Rewriting, "__init__", careless)
    result = pep.worst_case(m.GradientDescent(), 10, over=c.Quadratic(1, 0.1), metric="distance")
    assert (result.ok, result.lower, result.value) == (False, 0, None)


def test_a_long_vector_makes_no_row_constant():
    problem = pep.Problem()
    far = problem.vector("far")
    step = problem.vector("step")
    problem.space.add_combination("there", [*far.terms, *step.terms])
    problem.add("near", (problem["there"] - far) ** 2 <= 1)
    problem.maximize(step @ step)
    program = Presolve(problem.space, problem.table(), depth=Depth.PLAIN).program
    stretched = replace(program, coordinates=program.coordinates * [1e9, 1.0])
    assert stretched.varying.all()


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_what_is_no_number_passes_no_test(bad):
    assert positive_definite(np.eye(2))
    assert not positive_definite(np.array([[1.0, bad], [bad, 1.0]]))
    assert not positive_definite(np.diag([1.0, bad]))

    problem = two_budgets()
    program = Presolve(problem.space, problem.table()).program
    good = np.array([1.5, 0.0, 1.5])
    assert feasible_multipliers(program, good, program.coordinates, np.zeros(0))
    with np.errstate(all="ignore"):
        spoilt = np.array([1.5, 0.0, bad])
        assert feasible_multipliers(program, spoilt, program.coordinates, np.zeros(0)) is None
        assert feasible_multipliers(program, good, bad * program.coordinates, np.zeros(0)) is None

    ends = Ends()
    ends.offer(Primal(bad, True, np.zeros((3, 1)), np.zeros(0)))
    ends.offer(Dual(-bad, True, good))
    assert ends.best(1e-6) == (None, None)


@settings(max_examples=50)
@given(st.lists(st.floats(-1e30, 1e30), min_size=8, max_size=8))
def test_exact_sums_of_products(numbers):
    matrix, vector = np.split(np.array(numbers), [6])
    matrix = matrix.reshape(3, 2)
    exact = np.frompyfunc(Fraction, 1, 1)
    expected = exact(matrix) @ exact(vector)
    found = product(sparse.csr_array(matrix), Exact.of(vector))
    assert found.signs().tolist() == np.sign(expected).tolist()
    assert found.rounded().tolist() == list(map(float, expected))


@pytest.mark.skipif(not interior.EXTENDED, reason="a long double is a double here")
def test_extended_precision_narrows_a_rate_from_two_starts(monkeypatch):
    model = pep.Model()
    f = model.function(c.SmoothStronglyConvex(1, 0.6))
    x = model.point()
    y = model.point()
    model.assume((x - y) ** 2 <= 1)
    for _ in range(9):
        x = x - f.gradient(x)
        y = y - f.gradient(y)
    extended = model.worst_case((x - y) ** 2)
    monkeypatch.setattr(interior, "EXTENDED", False)
    plain = model.worst_case((x - y) ** 2)
    assert extended.value == pytest.approx(0.4**18, rel=2e-6)
    assert extended.value - extended.lower < (plain.value - plain.lower) / 2
