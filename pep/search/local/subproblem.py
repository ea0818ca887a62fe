"""The best step of the local search, under rows that are linear in the Gram matrix G."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pep.gram.rows import triangle
from pep.gram.space import Array, Mask
from pep.search.local.trial import Stuck, time_left
from pep.solving.conic.backends import Conic, run_clarabel


class Optimum(NamedTuple):
    """`others` are the scalars and then the moves. `weights` are the multipliers of the rows."""

    vectors: Array
    others: Array
    weights: Array


@dataclass(frozen=True, eq=False)
class Subproblem:
    """Maximise `objective` − ⟨move, `curvature`·move⟩/2, with each move from `low` to `high`.

    The objective and the rows act on (svec G, scalars, moves, 1). A row is at most 0, or is `equal`
    to it. A `soft` row may be missed at a `price`. `caps` bound the diagonal of G. No iteration
    begins after the wall-clock time `stop`.
    """

    objective: Array
    rows: Array
    equal: Mask
    soft: Mask
    price: float
    curvature: Array
    low: Array
    high: Array
    caps: Array
    stop: float

    def point(self, optimum: Optimum) -> Array:
        row, column, weight = triangle(len(self.caps))
        gram = optimum.vectors @ optimum.vectors.T
        return np.concatenate([gram[row, column] * weight, optimum.others, [1.0]])

    @cached_property
    def _misses(self) -> Array:
        """A column for each non-negative unknown by which a soft row is missed."""
        over = np.flatnonzero(self.soft)
        under = np.flatnonzero(self.soft & self.equal)
        columns = np.zeros((len(self.rows), len(over) + len(under)))
        columns[np.append(over, under), np.arange(columns.shape[1])] = 1.0
        columns[:, : len(over)] *= -1
        return columns

    def in_any_dimension(self) -> Optimum:
        size = len(self.caps)
        width = len(self.objective) - 1
        misses = self._misses.shape[1]
        row, column, weight = triangle(size)
        order = np.argsort(~self.equal, kind="stable")
        unit = sparse.eye_array(width + misses, format="csr")
        moves = unit[width - len(self.low) : width]
        diagonal = unit[np.flatnonzero(row == column)]
        rows = sparse.csr_array(np.hstack([self.rows[:, :-1], self._misses])[order])
        parts = [
            (rows, -self.rows[order, -1]),
            (moves, self.high),
            (-moves, -self.low),
            (-unit[width:], np.zeros(misses)),
            (sparse.diags_array(1 / self.caps) @ diagonal, np.ones(size)),
            (-unit[: len(row)], 0 * weight),
        ]  # fmt: skip
        A = sparse.vstack([matrix for matrix, _ in parts], format="csc")
        b = np.concatenate([side for _, side in parts])
        zeros = int(self.equal.sum())
        c = np.append(-self.objective[:-1], np.full(misses, self.price))
        conic = Conic(A, b, c, zeros, len(b) - zeros - len(row), (size,))
        quadratic = moves.T @ sparse.triu(self.curvature) @ moves
        found = run_clarabel(conic, 1e-9, time_left(self.stop), quadratic)
        if found.status != "finished":
            time_left(self.stop)  # an iterate that the clock cut off is no step
        if not found.usable:
            raise Stuck
        gram = np.zeros((size, size))
        gram[row, column] = gram[column, row] = found.s[-len(row) :] / weight
        values, axes = np.linalg.eigh(gram)
        vectors = (axes * np.sqrt(np.maximum(values, 0.0)))[:, ::-1]
        return Optimum(vectors, found.x[len(row) : width], found.y[np.argsort(order)])

    def near(self, vectors: Array, scalars: Array, penalties: tuple[float, ...]) -> Optimum:
        """A local optimum in the dimension of these vectors, by SLSQP.

        That needs a start that is nearly feasible, which rising quadratic `penalties` provide.
        """
        from scipy.optimize import Bounds, minimize

        size = len(vectors)
        count = len(self.low)
        misses = self._misses.shape[1]
        row, column, weight = triangle(size)
        rows = np.vstack([self.rows, -self.objective])
        forms = np.zeros((len(rows), size, size))
        forms[:, row, column] = forms[:, column, row] = rows[:, : len(row)] / weight
        prices = np.vstack([self._misses, np.full(misses, self.price)])
        linear = np.hstack([rows[:, len(row) : -1], prices])
        first = vectors.size + len(scalars)
        moves = np.s_[first : first + count]

        def evaluated(z: Array) -> tuple[Array, Array]:
            """The rows and the loss, with their gradients."""
            time_left(self.stop)
            flat = z[: vectors.size]
            halves = (forms.reshape(-1, size) @ flat.reshape(vectors.shape)).reshape(len(rows), -1)
            values = halves @ flat + linear @ z[vectors.size :] + rows[:, -1]
            slopes = np.hstack([2 * halves, linear])
            pull = self.curvature @ z[moves]
            values[-1] += pull @ z[moves] / 2
            slopes[-1, moves] += pull
            return values, slopes

        def penalised(z: Array, penalty: float) -> tuple[float, Array]:
            values, slopes = evaluated(z)
            excess = np.where(self.equal, values[:-1], np.maximum(values[:-1], 0.0))
            return values[-1] + penalty * excess @ excess / 2, np.append(
                penalty * excess, 1
            ) @ slopes

        reach = np.append(np.repeat(np.sqrt(self.caps), vectors.shape[1]), scalars * 0 + np.inf)
        bounds = Bounds(
            np.concatenate([-reach, self.low, np.zeros(misses)]),
            np.concatenate([reach, self.high, np.full(misses, np.inf)]),
        )
        z = np.concatenate([vectors.ravel(), scalars, np.zeros(count + misses)])
        for penalty in penalties:
            z = minimize(penalised, z, (penalty,), "L-BFGS-B", True, bounds=bounds, tol=1e-7).x
        # SLSQP needs independent equations, so each is two inequalities with a little room.
        index = np.append(np.arange(len(self.rows)), np.flatnonzero(self.equal))
        signs = np.where(np.arange(len(index)) < len(self.rows), -1.0, 1.0)
        inequalities = {
            "type": "ineq",
            "fun": lambda z: signs * evaluated(z)[0][index] + 1e-11 * self.equal[index],
            "jac": lambda z: signs[:, None] * evaluated(z)[1][index],
        }
        found = minimize(
            penalised, z, (0.0,), "SLSQP", True, bounds=bounds, constraints=inequalities,
            options={"maxiter": 100, "ftol": 1e-10},
        )  # fmt: skip
        if not np.isfinite(found.x).all():
            raise Stuck
        weights = np.bincount(index, -signs * found.multipliers).astype(float)
        others = found.x[vectors.size : first + count]
        return Optimum(found.x[: vectors.size].reshape(vectors.shape), others, weights)
