"""PEPit's scripts with `wrapper="pep"`. Its own objects judge the worst cases and the proofs."""

import subprocess
import sys
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from PEPit import PEP, Expression, Point
from PEPit.functions import ConvexFunction, SmoothConvexFunction, SmoothStronglyConvexFunction
from pepit_examples import PARAMETERS, reference, run

import pep
from pep.pepit import AccuracyWarning, PepWrapper

pytestmark = [
    pytest.mark.filterwarnings("error::pep.pepit.AccuracyWarning"),
    pytest.mark.filterwarnings("ignore:invalid escape sequence"),  # in PEPit's docstrings
]
# No point attains these, and Clarabel stops short of them.
UNATTAINED = ("improved_interior_algorithm", "inconsistent_halpern_iteration")


def solve(problem, **options):
    value = problem.solve(**{"wrapper": "pep", "verbose": 0} | options)
    assert isinstance(problem.wrapper, PepWrapper)
    return value


def descent(n, L=1.7, mu=None, step=1.0, momentum=0.0):
    """With `mu`, the squared distance is measured, and otherwise the gap."""
    problem = PEP()
    if mu is None:
        f = problem.declare_function(SmoothConvexFunction, L=L)
    else:
        f = problem.declare_function(SmoothStronglyConvexFunction, L=L, mu=mu)
    solution, xs = f.stationary_point(name="x*"), [problem.set_initial_point(name="x0")]
    problem.set_initial_condition((xs[0] - solution) ** 2 <= 4)
    for _ in range(n):
        x, previous = xs[-1], xs[-2:][0]
        xs.append(x - step / L * f.gradient(x) + momentum * (x - previous))
    problem.set_performance_metric((xs[-1] - solution) ** 2 if mu else f(xs[-1]) - f(solution))
    return problem, f, solution, xs


def assert_feasible(problem, slack=1e-6):
    for row in problem._list_of_constraints_sent_to_wrapper:
        equality = row.equality_or_inequality == "equality"
        assert (abs(row.eval()) if equality else row.eval()) <= slack, row.name
    for matrix in problem._list_of_psd_sent_to_wrapper:
        assert np.abs(matrix.eval() - matrix.eval().T).max() <= slack
        assert np.linalg.eigvalsh(matrix.eval())[0] >= -slack


def assert_proved(problem, value, slack=1e-6):
    """objective = value + Σ λ·constraint − Σ ⟨Z, matrix⟩ − ⟨residual, G⟩, term by term."""
    weighted = [(-1.0, problem.objective)]
    for row in problem._list_of_constraints_sent_to_wrapper:
        assert row.eval_dual() >= 0 or row.equality_or_inequality == "equality"
        weighted.append((row.eval_dual(), row.expression))
    for matrix in problem._list_of_psd_sent_to_wrapper:
        dual = matrix.eval_dual()
        assert np.linalg.eigvalsh(dual + dual.T)[0] >= -2 * slack
        weighted += zip(-dual.ravel(), matrix.matrix_of_expressions.ravel(), strict=True)
    products, others = -problem.residual, Counter({"constant": value})
    for weight, expression in weighted:
        for key, coefficient in expression.decomposition_dict.items():
            if isinstance(key, tuple):
                products[key[0].counter, key[1].counter] += weight * coefficient
            else:
                others[getattr(key, "counter", "constant")] += weight * coefficient
    assert np.linalg.eigvalsh(problem.residual)[0] >= -slack
    assert np.abs([*(products + products.T).ravel(), *others.values()]).max() <= slack


def test_the_table_has_every_example():
    import PEPit.examples

    files = Path(PEPit.examples.__file__).parent.glob("*/[a-z]*.py")
    assert set(PARAMETERS) == {f"{file.parent.name}/{file.stem}" for file in files}


@pytest.mark.parametrize("name", PARAMETERS)
def test_an_example_runs_unchanged(name):
    warnings.filterwarnings("ignore", "coefficients below")
    value, closed_form, problem = run(name, PARAMETERS[name][0], "pep")
    solution = problem.wrapper.solution
    assert solution.status == "tight"
    assert value == pytest.approx(solution.lower, rel=1e-6, abs=1e-12)
    assert_feasible(problem)
    assert_proved(problem, value)
    if "optimistic_gradient_refined" in name:  # cvxpy takes seconds to compile their 48 matrices
        assert problem.objective.eval() == pytest.approx(value, rel=1e-6)
    elif closed_form is None or value != pytest.approx(closed_form, rel=1e-6, abs=1e-12):
        tolerance = 1e-3 if name.endswith(UNATTAINED) else 1e-5
        assert value == pytest.approx(reference(name), rel=tolerance)


def test_eval_and_eval_dual_give_the_known_worst_case_and_proof():
    problem, f, solution, xs = descent(4)
    value, found = solve(problem), problem.wrapper.solution
    assert found.verified and found.lower <= 1.7 * 4 / 18 <= found.value
    assert value == pytest.approx(1.7 * 4 / 18, rel=1e-7)
    assert (f(xs[-1]) - f(solution)).eval() == pytest.approx(value, rel=1e-6)
    assert np.linalg.norm((xs[0] - solution).eval()) == pytest.approx(2, rel=1e-6)
    # The worst case is a Huber function, whose slope is LR/(2N + 1).
    assert np.linalg.norm(f.gradient(xs[1]).eval()) == pytest.approx(1.7 * 2 / 9, rel=1e-4)
    assert problem.list_of_constraints[0].eval_dual() == pytest.approx(value / 4)
    theirs = f.get_class_constraints_duals()["smoothness_convexity"]
    ours = found.multipliers["IC_Function_0_smoothness_convexity"]
    assert ours["0", "x0"] == theirs.loc["x*", "x0"] > 0


def test_pepit_reports_our_solver_and_a_complete_proof(capsys):
    problem = descent(2)[0]
    lower = solve(problem, verbose=1, return_primal_or_dual="primal")
    out = capsys.readouterr().out
    assert "tight, verified (wrapper:pep, solver: interior point)" in out
    assert float(out.split("reconstituted up to an error of ")[1].split()[0]) < 1e-12
    assert lower == pytest.approx(problem.wrapper.solution.lower, rel=1e-12)


def test_a_constraint_can_be_switched_off_between_solves():
    problem, _, solution, xs = descent(1)
    problem.add_constraint(nearer := (xs[0] - solution) ** 2 <= 1)
    assert solve(problem) == pytest.approx(1.7 / 6)
    nearer.deactivate()
    assert solve(problem) == pytest.approx(4 * 1.7 / 6)
    assert nearer.eval_dual() == 0


@pytest.mark.parametrize("heuristic", ["trace", "logdet2"])
def test_a_dimension_reduction_finds_a_worst_case_in_the_plane(heuristic):
    name = "low_dimensional_worst_cases_scenarios/alternate_projections"

    def dimension(way):
        value, _, problem = run(name, PARAMETERS[name][0], "pep", dimension_reduction_heuristic=way)
        assert value == pytest.approx(reference(name), rel=1e-6)
        assert problem.objective.eval() >= value - 1.01e-4
        assert_feasible(problem)
        return PEP.get_nb_eigenvalues_and_corrected_matrix(problem.G_value)[0]

    assert dimension(None) > dimension(heuristic) == 2


def test_a_constraint_that_is_added_twice_counts_once():
    problem = descent(1)[0]
    problem.add_constraint(problem.list_of_constraints[0])
    assert solve(problem) == pytest.approx(4 * 1.7 / 6)


def test_a_class_whose_condition_makes_a_leaf():
    class WithSlack(SmoothConvexFunction):
        def set_smoothness_convexity_constraint_i_j(self, *samples):
            slack, row = Expression(), super().set_smoothness_convexity_constraint_i_j(*samples)
            self.list_of_class_constraints.append(slack >= 0)
            return row.expression + slack <= 0

    problem = PEP()
    f = problem.declare_function(WithSlack, L=1.7)
    solution, x = f.stationary_point(), problem.set_initial_point()
    problem.set_initial_condition((x - solution) ** 2 <= 1)
    problem.set_performance_metric(f(x) - f(solution))
    assert solve(problem) == pytest.approx(1.7 / 2)
    assert solve(problem) == pytest.approx(1.7 / 2)


def test_a_matrix_inequality_has_pepits_dual():
    problem, t = PEP(), Expression()
    x = problem.set_initial_point()
    problem.set_initial_condition(x**2 <= 9)
    matrix = problem.add_psd_matrix([[x**2, t], [t, 1]])
    problem.set_performance_metric(t)
    assert solve(problem) == pytest.approx(3)
    assert matrix.eval_dual() == pytest.approx(np.array([[1, -3], [-3, 9]]) / 6, rel=1e-3)


def test_a_matrix_that_is_not_written_symmetric_is_made_so():
    problem, t = PEP(), Expression()
    x = problem.set_initial_point()
    problem.set_initial_condition(x**2 <= 9)
    problem.add_psd_matrix([[x**2, t], [2, 1]])
    problem.set_performance_metric(t + x**2)
    assert solve(problem) == pytest.approx(11)
    assert_proved(problem, 11)


def test_a_start_that_depends_on_the_origin_keeps_the_solution_free():
    problem = PEP()
    f = problem.declare_function(SmoothConvexFunction, L=1.7)
    solution, x = f.stationary_point(), problem.set_initial_point()
    problem.set_initial_condition(x**2 <= 1)
    problem.add_constraint(solution**2 <= 4)
    problem.set_performance_metric(f(x) - f(solution))
    assert solve(problem) == pytest.approx(1.7 / 2 * 3**2)


def test_the_rows_are_pepits_even_if_the_class_now_says_otherwise():
    problem, f, _, _ = descent(2)
    solve(problem)
    f.L = 1.7001  # PEPit keeps the constraints of the first solve
    assert solve(problem) == pytest.approx(1.7 * 4 / 10, rel=1e-7)


@pytest.mark.parametrize("L", [1e-8, 1.7, 1e8])
def test_a_tiny_rate_keeps_its_digits_in_any_units(L):
    problem, _, solution, xs = descent(8, L, mu=0.9 * L)
    assert solve(problem) == pytest.approx(4e-16, rel=1e-6, abs=0)
    assert problem.wrapper.solution.verified
    assert np.linalg.norm((xs[-1] - solution).eval()) == pytest.approx(2e-8, rel=1e-5, abs=0)


def test_a_rate_below_the_rounding_of_pepits_points_warns():
    with pytest.warns(AccuracyWarning, match="rounding in PEPit's coefficients") as caught:
        solve(descent(12, mu=0.9 * 1.7, momentum=0.002)[0])
    assert caught[0].filename == __file__


@pytest.mark.parametrize(("n", "text"), [(4, "only known to lie between"), (7, "told from 0")])
def test_a_value_that_cancellation_spoils_warns(n, text):
    parameters = {"L": 1, "mu": 0.9, "gamma": 1, "n": n}
    with pytest.warns(AccuracyWarning, match=text):
        _, rate, problem = run("tutorials/gradient_descent_contraction", parameters, "pep")
    assert problem.wrapper.solution.lower <= rate <= problem.wrapper.solution.value


def test_rounding_in_a_potential_is_left_out_with_a_warning():
    name = "continuous_time_models/accelerated_gradient_flow_convex"
    with pytest.warns(AccuracyWarning, match="With them, the worst case is unbounded"):
        assert run(name, {"t": 2.7}, "pep").value == 0


def test_duals_that_are_no_whole_proof_warn():
    name = "unconstrained_convex_minimization/gradient_descent_lc"
    with pytest.warns(AccuracyWarning, match="a dual matrix has the eigenvalue"):
        value, closed_form, _ = run(name, PARAMETERS[name][1], "pep")
    assert value == pytest.approx(closed_form, rel=1e-6)


def test_an_unbounded_problem_gives_none():
    problem = PEP()
    f = problem.declare_function(ConvexFunction)
    solution, x = f.stationary_point(), problem.set_initial_point()
    problem.set_initial_condition((x - solution) ** 2 <= 1)
    problem.set_performance_metric(f(x) - f(solution))
    assert solve(problem) is None
    assert problem.wrapper.solution.status == "unbounded"


def test_an_infeasible_problem_raises():
    problem, _, solution, xs = descent(1)
    problem.add_constraint((xs[0] - solution) ** 2 >= 5)
    with pytest.raises(pep.InputError, match="contradict"):
        solve(problem)


def test_a_solve_that_runs_out_of_time_raises():
    with pytest.raises(pep.SolveError, match="time limit"):
        solve(descent(2)[0], time_limit=1e-9)


@pytest.mark.parametrize("solver", ["SCS", "clarabel"])
def test_a_named_solver_runs(solver):
    problem = descent(2)[0]
    assert solve(problem, solver=solver, tol=1e-4) == pytest.approx(1.7 * 4 / 10, rel=1e-4)
    assert problem.wrapper.solver_name == solver.upper()


@pytest.mark.parametrize(
    ("options", "text"),
    [({"solver": "simplex"}, "use one of"), ({"eps": 1e-9}, "no option eps"), ({"tol": 2}, "1e-6")],
)
def test_a_wrong_option_is_named(options, text):
    with pytest.raises(pep.InputError, match=text):
        solve(descent(1)[0], **options)


def test_a_point_of_an_earlier_problem_is_refused():
    earlier = Point()
    problem = descent(1)[0]
    problem.add_constraint(earlier**2 <= 1)
    with pytest.raises(pep.InputError, match="another PEP"):
        solve(problem)


def test_pepit_is_optional():
    script = "import sys; sys.modules['PEPit'] = None; import pep; import pep.pepit"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stderr.endswith('pip install "PEPit>=0.5.1,<0.6"\n')
