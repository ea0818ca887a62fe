"""The calls that PEPit makes on a wrapper, answered with our solver."""

from __future__ import annotations

import inspect
import warnings
from collections import Counter
from dataclasses import replace
from functools import partial

import numpy as np
from PEPit import Constraint, Expression, PSDMatrix
from PEPit.wrapper import Wrapper

from pep.errors import InputError, SolveError
from pep.gram.problem import Problem
from pep.gram.space import Array
from pep.pepit.expanded import ROUNDING, Expanded
from pep.pepit.translation import Translation
from pep.solving.conic.backends import solver_name
from pep.solving.limited import on_time
from pep.solving.request import Request
from pep.solving.solution import Solution
from pep.solving.strategy import check_accuracy, fulfil

NEGATIVE = 1e-4  # of its terms: an eigenvalue that no tolerance of a solver explains
LEAST_WEIGHT = 1e-6  # of the largest, for any direction in a dimension reduction


class AccuracyWarning(UserWarning):
    """A number that PEPit is about to show is less accurate than was asked."""


class PepWrapper(Wrapper):
    """After a solve, `problem.wrapper.solution` is our `Solution`, and `prob` our `Problem`.

    A dimension reduction changes the worst case that `eval` shows, but neither of these.
    """

    def __init__(self, verbose: int = 1) -> None:
        super().__init__(verbose=verbose)
        self.solution: Solution | None = None
        self._reduction: Problem | None = None

    def check_license(self) -> bool:
        return True

    def set_main_variables(self) -> None:
        """The basis is chosen later, when all constraints are known."""

    def send_constraint_to_solver(self, constraint: Constraint) -> None:
        self._list_of_constraints_sent_to_solver.append(constraint)

    def send_lmi_constraint_to_solver(self, psd_matrix: PSDMatrix) -> None:
        self._list_of_constraints_sent_to_solver.append(psd_matrix)

    def generate_problem(self, objective: Expression) -> Problem:
        sent = {id(item): item for item in self._list_of_constraints_sent_to_solver}.values()
        self._matrices = [item for item in sent if isinstance(item, PSDMatrix)]
        constraints = [item for item in sent if not isinstance(item, PSDMatrix)]
        self._translation = Translation(Expanded(constraints, self._matrices, objective))
        self.objective = objective
        self.prob = self._translation.problem
        return self.prob

    def solve(
        self,
        solver: str | None = None,
        tol: float = 1e-6,
        time_limit: float | None = None,
        **others: object,
    ) -> tuple[str, str, float | None]:
        """The status, the solver's name, and the objective at the worst case found."""
        if others:
            raise InputError(
                f'wrapper="pep" has no option {", ".join(others)}: it takes solver, tol and '
                "time_limit"
            )
        check_accuracy(tol, time_limit)
        name = None if solver is None else solver_name(solver)
        request = Request(name, tol, time_limit, progress=print if self.verbose > 1 else None)
        if self._reduction is None:
            found = self._solved(request)
            self.solution = found
            self.solver_name = found.solver
            if found.status == "unbounded":
                if not found.verified:
                    _warn(found.note)
                return found.status, found.solver, None
            self._accept(found, tol)
        else:
            found = _fulfil_on_time(self._reduction, request)
            self._accept_reduction(found)
        status = f"{found.status}, {'verified' if found.verified else 'an estimate'}"
        return status, found.solver, self.optimal_F[self.objective.counter]

    def _solved(self, request: Request) -> Solution:
        """Each end that comes back has been judged on PEPit's own rows."""
        found = _fulfil_on_time(self.prob, request)
        if found.status == "bracket" and found._refuted:
            plain = Translation(self._translation.expanded, plain=True)
            again = _fulfil_on_time(plain.problem, request)
            if again.status != "bracket":
                self._use(plain)
                found = again
        if found.status == "tight":
            return found
        return self._solved_without_residues(request, found) or found

    def _solved_without_residues(self, request: Request, first: Solution) -> Solution | None:
        """Terms that should cancel, as in a potential, often leave 1e-16. That can be unbounded."""
        cleaned = self._translation.without_residues()
        if cleaned is None:
            return None
        cleaned.judge_on(self._translation.expanded)
        found = _fulfil_on_time(cleaned.problem, request)
        if found.status == "bracket" and found._refuted:
            cleaned.judge_on(cleaned.expanded)
            found = _as_estimate(_fulfil_on_time(cleaned.problem, request))
        if found.status != "tight":
            return None
        _warn(
            f"coefficients below {ROUNDING:g} of the largest in their constraint are taken for "
            f"rounding errors, and left out. With them, {first.note}"
        )
        self._use(cleaned)
        return _as_estimate(found) if first.status == "unbounded" else found

    def _use(self, translation: Translation) -> None:
        self._translation = translation
        self.prob = translation.problem

    def _accept(self, found: Solution, tol: float) -> None:
        refuted = found.status != "tight" and found._refuted
        if refuted or found.value is None or found.lower is None:
            raise SolveError(f"{_bracket(found)}: {found.note}")
        if found.status != "tight":
            _warn(f"{_bracket(found)}: {found.note}")
        self._take_worst_case(found)
        if found.status == "tight" and not found.lower:
            if self._translation.multipliers(found) @ self._translation.expanded.rows.constant:
                _warn(f"the worst case cannot be told from 0: it is at most {found.value:.3g}")
        elif found.status == "tight":
            share = self._translation.uncertainty(found) / abs(found.value)
            if share > tol:
                _warn(
                    f"the value {found.value:.6g} is so small that the rounding in PEPit's "
                    f"coefficients may change it by {share:.0e} of itself: pep.worst_case and "
                    "pep.Model keep its digits"
                )

    def _accept_reduction(self, found: Solution) -> None:
        if found.lower is None:
            _warn(f"a step of the dimension reduction is skipped: {found.note}")
            return
        if found.status != "tight":
            _warn(f"a step of the dimension reduction stopped short: {found.note}")
        self._take_worst_case(found)

    def _take_worst_case(self, found: Solution) -> None:
        vectors = self._translation.vectors(found)[: self._translation.expanded.leaves]
        self.optimal_G = vectors @ vectors.T
        self.optimal_F = found.scalars()
        self._vectors = vectors

    def get_primal_variables(self) -> tuple[Array, Array]:
        """PEPit factors G again, which leaves a short vector with the errors of the longest.

        Its next step is to evaluate the objective. That call puts our own vectors in their place.
        """
        objective = self.objective
        points = self._translation.expanded.points
        value = self.optimal_F[objective.counter]
        factor = np.linalg.qr(self._vectors.T, mode="r")
        columns = np.pad(factor, ((0, len(points) - len(factor)), (0, 0))).T

        def evaluate() -> float:
            del objective.eval
            if objective.eval() == value:
                for point, column in zip(points, columns, strict=True):
                    point._value = column
            return objective.eval()

        objective.eval = evaluate
        return self.optimal_G, self.optimal_F

    def _recover_dual_values(self) -> tuple[list[Array | float], Array]:
        assert self.solution is not None
        expanded = self._translation.expanded
        found = self._translation.multipliers(self.solution)
        multipliers = expanded.completed(found)
        slack = expanded.slack(multipliers)
        residual = slack[: expanded.leaves, : expanded.leaves]
        least = np.linalg.eigvalsh(slack)[0]
        if least < -NEGATIVE * expanded.largest_term(found) and self.solution.status == "tight":
            _warn(
                f"the value holds, but a dual matrix has the eigenvalue {least:.0e}: the "
                "multipliers prove it only without the vectors that the constraints force to 0"
            )
        duals = multipliers[: len(expanded.constraints)].tolist()
        duals += [matrix.dual(multipliers) for matrix in expanded.matrices]
        of = dict(zip(map(id, [*expanded.constraints, *self._matrices]), duals, strict=True))
        # A constraint that was added twice enters PEPit's proof twice.
        sent = list(map(id, self._list_of_constraints_sent_to_solver))
        times = Counter(sent)
        return [residual, *(of[item] / times[item] for item in sent)], residual

    def prepare_heuristic(self, wc_value: float, tol_dimension_reduction: float) -> None:
        self._least = float(wc_value - tol_dimension_reduction)

    def heuristic(self, weight: Array) -> Problem:
        """A vector that no row bounds comes out so long that `logdet` gives it no weight.

        It would then stay long, and hide all the others from PEPit's count of eigenvalues.
        """
        values, vectors = np.linalg.eigh(weight)
        lacking = np.maximum(LEAST_WEIGHT * values[-1] - values, 0.0)
        weight = weight + (vectors * lacking) @ vectors.T
        self._reduction = self._translation.least_weighted(weight, self._least)
        return self._reduction


def _as_estimate(found: Solution) -> Solution:
    reason = (
        "an estimate: it holds only without the coefficients that are taken for rounding errors"
    )
    return replace(found, verified=False, note="; ".join(filter(None, (found.note, reason))))


def _fulfil_on_time(problem: Problem, request: Request) -> Solution:
    return on_time(request, partial(fulfil, problem, request))


def _bracket(found: Solution) -> str:
    lower = "-inf" if found.lower is None else f"{found.lower:.9g}"
    upper = "inf" if found.value is None else f"{found.value:.9g}"
    return f"the worst case is only known to lie between {lower} and {upper}"


def _warn(text: str) -> None:
    """Point at the line of the script that called `solve`."""
    frame = inspect.currentframe()
    level = 1
    while frame and frame.f_globals.get("__name__") in (__name__, "PEPit.pep", "PEPit.wrapper"):
        frame = frame.f_back
        level += 1
    warnings.warn(text, AccuracyWarning, level)
