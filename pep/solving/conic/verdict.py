"""Judge a general solver's answer against every row of the program, kept or not."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from pep.gram.space import Array
from pep.solving.conic.dual import Candidate, Frame
from pep.solving.ends import Dual, Ends, Primal, close
from pep.solving.inflation import hidden_violation
from pep.solving.program import Program

# The errors are priced to first order, which is right only near an optimum. These say how near, and
# are tuned: wider limits give ends to more solves that stop short, and less reliable ones.
NEAR = 1e-2  # of the value: how far the two sides may be apart for an end to be offered
POINT_TOLERANCES = 1e3  # for the point, they must also agree to this many tolerances
SMALL_ALLOWANCE = 1e-3  # of the bound: up to it, the allowance tells which nodes do not matter
TINY = 1e-300  # keeps a row without terms from dividing by 0


@dataclass(frozen=True, eq=False)
class Verdict:
    """Both ends of the objective, each widened by what its residuals are worth.

    `dual_error` is in the objective's units, and `violation` is each row's relative excess.
    """

    candidate: Candidate
    frame: Frame
    upper: float
    lower: float
    objective: float
    dual_error: float
    violation: Array
    slack: Array

    @property
    def size(self) -> float:
        return max(abs(self.upper), abs(self.lower))

    def guarantees(self, tol: float) -> bool:
        # The error is measured at the primal point, so that has to be near a worst case.
        near = abs(self.upper - self.objective) <= max(tol, NEAR) * abs(self.upper)
        return near and self.dual_error <= tol * abs(self.upper)

    def closed(self, tol: float) -> bool:
        """Whether the two sides agree, leaving aside the rows that were not imposed."""
        return self.guarantees(tol) and close(self.lower, self.upper, tol)

    def tight(self, tol: float) -> bool:
        return self.closed(tol) and bool(self.violation.max(initial=0.0) <= tol)

    def offer(self, ends: Ends, tol: float) -> None:
        """Hand over, as estimates, the ends that pass their tests."""
        found = self.candidate
        if self.guarantees(tol):
            ends.offer(Dual(max(self.upper, self.lower), False, found.multipliers))
        if (
            self.closed(min(POINT_TOLERANCES * tol, NEAR))
            and self.violation.max(initial=0.0) <= tol
        ):
            points = self.frame.coordinates @ found.vectors
            ends.offer(Primal(min(self.upper, self.lower), False, points, found.scalars))


def judge(program: Program, frame: Frame, candidate: Candidate) -> Verdict:
    table = program.table
    rows = table.rows
    goal = table.objective
    multipliers = candidate.multipliers
    scalars = candidate.scalars
    points = frame.coordinates @ candidate.vectors
    gram = points @ points.T
    values = rows.evaluate(gram, scalars)
    excess = np.where(table.equality, np.abs(values), np.maximum(values, 0))
    # An excess ε gains λε to first order, and 2λε where the gain is like √ε (no interior).
    objective = float(goal.evaluate(gram, scalars)[0])
    lower = objective - 2 * np.abs(multipliers) @ excess
    norms = np.sqrt(gram.diagonal())
    terms = rows.magnitude(norms, np.abs(scalars))
    del gram
    # A row's terms count beyond their natural size only as far as the objective exceeds its own,
    # so a long vector excuses nothing. Under a small objective they may count for less.
    heaviest = (np.abs(multipliers) * program.sizes).max(initial=0.0)
    low = min(1.0, abs(objective) / heaviest) if heaviest else 1.0
    high = max(1.0, abs(objective) / program.goal)
    violation = excess / (np.clip(terms, low * program.sizes, high * program.sizes) + TINY)

    # objective = bound + Σ λ_r row_r − ⟨S, G⟩ − residual·u, so only the negative part of S and
    # the residual can lift the objective above the bound.
    slack = table.slack_matrix(multipliers, frame.coordinates)
    eigenvalues, directions = np.linalg.eigh(slack)
    negative = eigenvalues < 0
    reach = np.square(directions[:, negative].T @ candidate.vectors).sum(axis=1)
    residual = np.abs(multipliers @ rows.scalars - goal.scalars.toarray()[0])
    allowance = -eigenvalues[negative] @ reach + residual @ np.abs(scalars)
    # Another worst case could lean further into one negative direction than this one does.
    sizes = np.maximum(frame.units, np.abs(scalars))
    unseen = -eigenvalues.min(initial=0.0) + (residual * sizes).max(initial=0.0)
    upper = goal.constant[0] - multipliers @ rows.constant + allowance
    error = float(max(allowance, unseen))
    if not math.isfinite(upper + lower + error):
        upper = 0.0
        lower = 0.0
        error = math.inf
    doubt = 2 * allowance if allowance <= SMALL_ALLOWANCE * abs(upper) else 0.0
    hidden = hidden_violation(table, multipliers, norms, scalars, excess, doubt)
    violation = np.maximum(violation, hidden)
    return Verdict(candidate, frame, float(upper), float(lower), objective, error, violation, slack)
