"""Large factorisations in pieces of about a second, since nothing interrupts a call of LAPACK."""

from __future__ import annotations

from scipy.linalg import blas, lapack

from pep.gram.space import Array
from pep.io.deadlines import is_watched

PIECE = 5e10  # operations


def cholesky(matrix: Array) -> Array | None:
    """R with RᵀR = M, over the upper triangle of M. None if M is not positive definite.

    With the rows above a panel P known, M[P, :] − R[:P, P]ᵀ R[:P, :] = R[P, P]ᵀ R[P, :].
    """
    size = len(matrix)
    if size**3 / 3 <= PIECE or not is_watched():
        factor, failed = lapack.dpotrf(matrix, overwrite_a=True, clean=False)
        return None if failed else factor
    height = max(int(2 * PIECE / size**2), 1)  # the middle panel takes height·size²/2 operations
    for first in range(0, size, height):
        last = min(first + height, size)
        panel = matrix[first:last, first:] - matrix[:first, first:last].T @ matrix[:first, first:]
        corner, failed = lapack.dpotrf(panel[:, : last - first])
        if failed:
            return None
        matrix[first:last, first:last] = corner
        if last < size:
            matrix[first:last, last:] = blas.dtrsm(
                1.0, corner, panel[:, last - first :], trans_a=True
            )
    return matrix


def with_rows(factor: Array, rows: Array, block: int) -> Array:
    """The factor of RᵀR + AᵀA, by a QR update. Each row of A takes 2·size² operations."""
    height = max(int(PIECE / (2 * len(factor) ** 2)), 1) if is_watched() else len(rows)
    for first in range(0, len(rows), height):
        factor = lapack.dtpqrt(0, block, factor, rows[first : first + height], True, True)[0]
    return factor
