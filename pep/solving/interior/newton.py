"""The linear algebra of one iteration: solve the Newton system in the space of the multipliers.

Once `step` has eliminated dS and ds, the system is, with E = s/λ (and 0 in an equality),

    dG + Σ dλ_r A_r = p,        Bᵀ dλ = q,        ⟨A_r, dG⟩ + B_r·du − E_r dλ_r = t_r.

Putting dG from the first equation into the third leaves the Schur matrix M:

    M dλ − B du = (⟨A_r, p⟩ − t_r),        Bᵀ dλ = q,        M = (⟨A_r, A_s⟩) + diag(E).

M is positive definite, and is factored as RᵀR. The scalars u have no cone, so they are eliminated
by a second Schur complement, BᵀM⁻¹B = XᵀX with X = R⁻ᵀB, whose factor comes from a QR of X.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.linalg import LinAlgError
from scipy.linalg import blas, lapack

from pep.gram.space import Array
from pep.solving.interior.iterate import Residuals
from pep.solving.interior.panels import cholesky, with_rows
from pep.solving.memory import for_factor, require_memory

HEAVY = 1e4  # the weight of a direction, against E, from which it must not be squared
# The block size of LAPACK's QR update grows with the heavy directions. It is tuned for speed.
LEAST_BLOCK = 8
GREATEST_BLOCK = 48

# Equalities may depend on each other, which would make M singular. So in M each gets a slack of
# this share of its terms. A smaller one is lost in the rounding of the factor, and a larger one
# leaves more for the refinement to take out again.
EQUALITY_SLACK = 1e-7
PRECISE_EQUALITY_SLACK = 1e-12

# An inequality's error is measured against its slack. The other equations have none, and are
# measured against these shares of their terms. They are tuned: smaller ones cost refinements, and
# larger ones leave an iterate that `verify` does not accept.
EQUALITY_SCALE = 1e-10
LEAST_SCALAR_SCALE = 1e-12
GREATEST_SCALAR_SCALE = 1e-9

# These are tuned too: they trade the accuracy of a direction against time.
ACCURATE = 1e-3  # an error that needs no more refinement
ROUGH = 0.1  # an error from which the precise factor is worth its cost
REFINEMENTS = 4  # at most, since the precise factor is still to come
PRECISE_REFINEMENTS = 20  # at most, when nothing better is left to try


class Unknowns(NamedTuple):
    """Values for the unknowns of the system."""

    dG: Array
    du: Array
    dlam: Array

    def less(self, weight: Array | float, other: Unknowns) -> Unknowns:
        return Unknowns(
            self.dG - weight * other.dG,
            self.du - weight * other.du,
            self.dlam - weight * other.dlam,
        )


class Correction(NamedTuple):
    """A `change` of the unknowns, and its `effect` on the errors of the equations."""

    change: Unknowns
    effect: Array


class NewtonSystem:
    """The factored system at the iterate whose residuals are `at`.

    With `precise`, or if Cholesky's method fails, the factor comes partly from a QR update.
    `error` is the last refined solution's largest residual, relative to the slack of its row.
    """

    def __init__(self, at: Residuals, precise: bool) -> None:
        rows = at.rows
        point = at.point
        if len(rows) < len(point.u):
            raise LinAlgError("the rows do not determine the scalars")
        self.precise = precise
        self.error = 0.0
        self._at = at
        self._rows = rows
        self._K = point.K
        first = rows.equalities  # the first inequality
        self.E = np.append(np.zeros(first), point.s[first:] / point.lam[first:])
        self._equality_terms = at.terms[rows.index[:first]]
        self._scale = self._error_scales()
        sizes = np.linalg.norm(point.K, axis=1)
        self._squares = rows.squares(sizes)

        factor = None
        if not precise:
            factor = self._cholesky(point.K, self._diagonal(EQUALITY_SLACK))
        if factor is None:
            self.precise = True
            factor = self._precise_factor(sizes, self._diagonal(PRECISE_EQUALITY_SLACK))
        self._R = factor
        if len(point.u):
            self._X = blas.dtrsm(1.0, factor, rows.B, trans_a=True)
            triangle, *_ = lapack.dgeqrf(self._X)
            self._R_scalars = np.asfortranarray(triangle[: len(point.u)])

    def is_too_rough(self) -> bool:
        """Whether the last solution was so poor, or NaN, that the precise factor is called for."""
        return not self.precise and not self.error < ROUGH

    def solve(self, p: Array, q: Array, t: Array, refine: bool) -> Unknowns:
        """The solution for these right sides. Only with `refine` is its `error` measured."""
        dlam, du = self._substitute(self._rows.apply(self._K, p) - t, q)
        found = Unknowns(p - self._rows.combine(self._K, dlam), du, dlam)
        if refine:
            return self._refined(found, q, t)
        return found

    def _error_scales(self) -> Array:
        """What the error of each equation is measured against: first the rows, then the scalars."""
        at = self._at
        # An error e in the equation of a scalar moves the gap by e·u, which should stay below μ.
        of_scalars = np.clip(
            at.mu / np.abs(at.point.u),
            LEAST_SCALAR_SCALE * at.scalar_terms,
            GREATEST_SCALAR_SCALE * at.scalar_terms,
        )
        of_equalities = EQUALITY_SCALE * self._equality_terms
        of_inequalities = at.point.s[at.rows.equalities :]
        return np.concatenate([of_equalities, of_inequalities, of_scalars])

    def _diagonal(self, slack: float) -> Array:
        """E, with a slack s for each equality. On the central path, that gives it s/λ = s²/μ."""
        of_equalities = (slack * self._equality_terms) ** 2 / self._at.mu
        return np.append(of_equalities, self.E[self._rows.equalities :])

    def _cholesky(self, K: Array, diagonal: Array) -> Array | None:
        """The factor of M, on the basis vectors that are the columns of K."""
        matrix = self._squares.inner_products(K)
        matrix[np.diag_indices(len(diagonal))] += diagonal
        return cholesky(matrix)

    def _precise_factor(self, sizes: Array, diagonal: Array) -> Array:
        """Near the optimum M has the condition number 1/μ², which is too large to form it.

        That comes from the directions that the worst case spans, and they are often few. So M is
        formed without them, and their entries of the A_r join its factor as rows of a QR update.
        If the rest of M is still not positive definite, all directions are taken to be heavy.
        """
        nodes = len(sizes)
        # Weigh each node by its coefficients in the rows A_r/√E_r, and the sizes of its partners.
        pairs = (diagonal**-0.5 @ abs(self._rows.products)).reshape(nodes, nodes)
        weights = (pairs + pairs.T) @ sizes / np.where(sizes == 0, 1.0, sizes)
        weighted = (self._K * np.sqrt(weights)[:, None]).astype(float)
        # A rotation of the basis leaves M as it is. This one puts the heavy directions first.
        _, roots, rotation = np.linalg.svd(weighted, full_matrices=False)
        K = self._K @ rotation.T
        directions = len(roots)
        for heavy in (int(np.count_nonzero(roots**2 > HEAVY)), directions):
            heavy_entries = heavy * (2 * directions - heavy) / 2
            require_memory(for_factor(len(diagonal), nodes, heavy_entries))
            factor = self._cholesky(K[:, heavy:], diagonal)
            if factor is None:
                continue
            if not heavy:
                return factor
            block = min(len(diagonal), LEAST_BLOCK + heavy, GREATEST_BLOCK)
            return with_rows(factor, self._squares.entries(K, heavy), block)
        raise LinAlgError("the Schur matrix is not positive definite")

    def _substitute(self, right: Array, q: Array) -> tuple[Array, Array]:
        """dλ and du with M dλ − B du = right, and Bᵀ dλ = q.

        With y = R⁻ᵀ·right, the first says R dλ = y + X du. The second is then XᵀX du = q − Xᵀy.
        """
        y = blas.dtrsv(self._R, right, trans=1)
        du = np.zeros(0)
        if len(q):
            du, _ = lapack.dpotrs(self._R_scalars, q - y @ self._X)
            y += self._X @ du
        dlam = blas.dtrsv(self._R, y)
        return dlam.astype(self._K.dtype), du.astype(self._K.dtype)

    def _left_sides(self, x: Unknowns) -> Array:
        """Those of the third equation and, negated, of the second. The first holds by itself."""
        rows = self._rows
        of_rows = rows.apply(self._K, x.dG) + rows.B @ x.du - self.E * x.dlam
        return np.append(of_rows, -x.dlam @ rows.B)

    def _refined(self, found: Unknowns, q: Array, t: Array) -> Unknowns:
        """Improve a solution by the method of generalised conjugate residuals.

        Plain refinement adds the solution for the errors, and diverges once the factor is wrong in
        a few directions. Here the effect of each correction is made orthogonal to the earlier ones,
        and the multiple is taken that leaves the least error. So the error's norm never grows.
        """
        errors = (self._left_sides(found) + np.append(-t, q)) / self._scale
        corrections: list[Correction] = []
        for _ in range(PRECISE_REFINEMENTS if self.precise else REFINEMENTS):
            if not np.abs(errors).max() >= ACCURATE:
                break
            right = errors * self._scale
            dlam, du = self._substitute(right[: len(t)], right[len(t) :])
            change = Unknowns(-self._rows.combine(self._K, dlam), du, dlam)
            effect = self._left_sides(change) / self._scale
            for earlier in corrections:
                overlap = (earlier.effect @ effect) / (earlier.effect @ earlier.effect)
                change = change.less(overlap, earlier.change)
                effect = effect - overlap * earlier.effect
            multiple = (effect @ errors) / (effect @ effect)
            if not np.isfinite(multiple):
                break
            corrections.append(Correction(change, effect))
            found = found.less(multiple, change)
            errors = errors - multiple * effect
        self.error = float(np.abs(errors).max())
        return found
