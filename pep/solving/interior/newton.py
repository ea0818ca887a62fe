"""The linear equations of one iteration, solved in the space of the multipliers.

    dG + Σ dλ_r A_r = p,    Bᵀ dλ = q,    ⟨A_r, dG⟩ + B_r·du − E_r dλ_r = t_r,    E = s/λ.

Eliminating dG leaves the Schur matrix M = (⟨A_r, A_s⟩) + diag(E), which is factored as RᵀR.
"""

from __future__ import annotations

import numpy as np
from numpy.linalg import LinAlgError
from scipy.linalg import blas, lapack

from pep.gram.space import Array
from pep.solving.interior.iterate import Iterate, Residuals, RowsInUse
from pep.solving.interior.panels import cholesky, with_rows
from pep.solving.memory import for_factor, require_memory

HEAVY = 1e4  # the weight of a direction, against E, from which it must not be squared
REFINEMENTS = {False: 4, True: 20}  # at most, by whether the factor is precise


class Newton:
    """With `precise`, or if Cholesky's method fails, the factor comes partly from a QR update.

    `error` is the last solution's largest residual, relative to the slack of its row.
    """

    def __init__(
        self, rows: RowsInUse, point: Iterate, residuals: Residuals, precise: bool
    ) -> None:
        if len(rows) < len(point.u):
            raise LinAlgError("the rows do not determine the scalars")
        self._rows, self._K, self.precise, self.error = rows, point.K, precise, 0.0
        count, sizes = rows.equalities, np.linalg.norm(point.K, axis=1)
        terms = residuals.terms[rows.index[:count]]
        self.E = np.append(np.zeros(count), point.s[count:] / point.lam[count:])
        cancelling = residuals.scalar_terms
        of_scalars = np.clip(residuals.mu / np.abs(point.u), 1e-12 * cancelling, 1e-9 * cancelling)
        self._scale = np.concatenate([1e-10 * terms, point.s[count:], of_scalars])
        self._squares = rows.squares(sizes)

        def diagonal(level: float) -> Array:
            """Equalities may depend on each other, so each gets a slack of `level` in M."""
            return np.append((level * terms) ** 2 / residuals.mu, self.E[count:])

        factor = None if precise else self._cholesky(point.K, diagonal(1e-7))
        if factor is None:
            self.precise, factor = True, self._updated(sizes, diagonal(1e-12))
        self._R = factor
        if scalars := len(point.u):
            self._X = blas.dtrsm(1.0, factor, rows.B, trans_a=True)
            self._R_scalars = np.asfortranarray(lapack.dgeqrf(self._X)[0][:scalars])

    def _cholesky(self, K: Array, diagonal: Array) -> Array | None:
        matrix = self._squares.inner_products(K)
        matrix[np.diag_indices(len(diagonal))] += diagonal
        return cholesky(matrix)

    def _updated(self, sizes: Array, diagonal: Array) -> Array:
        """Near the optimum M has the condition number 1/μ², which is too large to form it.

        That comes from the directions that the worst case spans, and they are often few. So M is
        formed without them, and their entries of the A_r join its factor as rows of a QR update.
        """
        K, nodes = self._K, len(sizes)
        pairs = (diagonal**-0.5 @ abs(self._rows.products)).reshape(nodes, nodes)
        weights = (pairs + pairs.T) @ sizes / (sizes + (sizes == 0))
        _, roots, turn = np.linalg.svd(
            (K * np.sqrt(weights)[:, None]).astype(float), full_matrices=False
        )
        K = K @ turn.T
        for heavy in (int(np.count_nonzero(roots**2 > HEAVY)), len(roots)):
            require_memory(for_factor(len(diagonal), nodes, heavy * (2 * len(roots) - heavy) / 2))
            factor = self._cholesky(K[:, heavy:], diagonal)
            if factor is not None and not heavy:
                return factor
            if factor is not None:
                entries, width = self._squares.entries(K, heavy), min(len(diagonal), 8 + heavy, 48)
                return with_rows(factor, entries, width)
        raise LinAlgError("the Schur matrix is not positive definite")

    def _substitute(self, right: Array, q: Array) -> tuple[Array, Array]:
        """M dλ − B du = right, and Bᵀ dλ = q."""
        y, du = blas.dtrsv(self._R, right, trans=1), q
        if len(q):
            du = lapack.dpotrs(self._R_scalars, q - y @ self._X)[0]
            y += self._X @ du
        return blas.dtrsv(self._R, y).astype(self._K.dtype), du.astype(self._K.dtype)

    def solve(self, p: Array, q: Array, t: Array, refine: bool) -> tuple[Array, Array, Array]:
        """dG, du and dλ. They are refined by generalised conjugate residuals, since plain
        refinement diverges once the factor is wrong in a few directions."""
        rows, K, count = self._rows, self._K, len(t)
        dlam, du = self._substitute(rows.apply(K, p) - t, q)
        found = [p - rows.combine(K, dlam), du, dlam]
        if not refine:
            return found[0], du, dlam

        def image(dG: Array, du: Array, dlam: Array) -> Array:
            return np.append(rows.apply(K, dG) + rows.B @ du - self.E * dlam, -dlam @ rows.B)

        missed = (image(*found) + np.append(-t, q)) / self._scale
        earlier: list[tuple[Array, list[Array]]] = []
        for _ in range(REFINEMENTS[self.precise]):
            if not np.abs(missed).max() >= 1e-3:
                break
            right = missed * self._scale
            dlam, du = self._substitute(right[:count], right[count:])
            move = [-rows.combine(K, dlam), du, dlam]
            effect = image(*move) / self._scale
            for its_effect, other in earlier:
                share = (its_effect @ effect) / (its_effect @ its_effect)
                move = [a - share * b for a, b in zip(move, other, strict=True)]
                effect = effect - share * its_effect
            share = (effect @ missed) / (effect @ effect)
            if not np.isfinite(share):
                break
            earlier.append((effect, move))
            found = [a - share * b for a, b in zip(found, move, strict=True)]
            missed = missed - share * effect
        self.error = float(np.abs(missed).max())
        return found[0], found[1], found[2]
