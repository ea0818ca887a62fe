"""Matrix inequalities.

A symmetric matrix is positive semidefinite exactly when it is the Gram matrix of some vectors. So
each becomes equations on a few more vectors, which no other row mentions.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from pep.errors import InputError


@dataclass(frozen=True, eq=False)
class MatrixInequality:
    entries: list[list[Any]]

    def upper(self) -> Iterator[tuple[int, int, Any]]:
        """The upper triangle of the symmetric part."""
        for a, row in enumerate(self.entries):
            for b in range(a, len(row)):
                mirrored = self.entries[b][a]
                if row[b] is mirrored:
                    yield a, b, mirrored
                else:
                    yield a, b, (row[b] + mirrored) / 2


def psd(matrix: Sequence[Sequence[Any]]) -> MatrixInequality:
    """The constraint that a matrix is symmetric and positive semidefinite.

    Args:
        matrix: A square list of lists of expressions and numbers.

    Returns:
        A constraint, which serves as an assumption, as a start, or as a condition of a class.

    Examples:
        >>> model = pep.Model()
        >>> x = model.point()
        >>> model.assume(pep.psd([[4, x @ x], [x @ x, 1]]))
        >>> round(model.worst_case(x @ x).value, 5)
        2.0
    """
    try:
        entries = [list(row) for row in matrix]
    except (TypeError, InputError):
        entries = []
    if not entries or any(len(row) != len(entries) for row in entries):
        raise InputError("psd takes a square matrix: write it as [[a, b], [b, c]]")
    return MatrixInequality(entries)
