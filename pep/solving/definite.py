"""The test of a matrix by Cholesky's method."""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack

from pep.gram.space import Array


def positive_definite(matrix: Array) -> bool:
    """Some builds of LAPACK factor a matrix that holds NaN or infinity, and report no failure."""
    if not np.isfinite(matrix).all():
        return False
    return not len(matrix) or not lapack.dpotrf(matrix)[1]
