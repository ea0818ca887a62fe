"""A positive semidefinite matrix as a sum of squares, in exact arithmetic."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from typing import Protocol, Self, TypeVar

from pep.checker.polynomials import Ratio
from pep.evidence.typeset.forms import Product, Quadratic
from pep.evidence.typeset.names import UNIT_NAME


class FieldElement(Protocol):
    """A fraction, or a rational function of k."""

    def __sub__(self, other: Self, /) -> Self: ...
    def __mul__(self, other: Self, /) -> Self: ...
    def __truediv__(self, other: Self, /) -> Self: ...


Element = TypeVar("Element", bound=FieldElement)


def squares(
    matrix: list[list[Element]],
    unknowns: Sequence[str],
    late: Collection[str],
    as_ratio: Callable[[Element], Ratio],
) -> Quadratic:
    """The form of this matrix in these unknowns, as the squares of its LDLᵀ factors.

    With the pivot d = M[i][i] and the column c = M[i]/d, the form is d (c·z)^2 plus that of
    M - d c cᵀ, in which unknown i no longer occurs. The number 1 and the `late` unknowns come last.
    """
    is_late = [name == UNIT_NAME or name in late for name in unknowns]
    found = []
    while (i := _simplest_pivot(matrix, is_late)) is not None:
        pivot = matrix[i][i]
        column = [entry / pivot for entry in matrix[i]]
        others = [j for j, entry in enumerate(column) if entry and j != i]
        others.sort(key=lambda j: is_late[j])
        inside = {unknowns[j]: as_ratio(column[j]) for j in (i, *others)}
        if list(inside) == [UNIT_NAME]:
            found.append(Product(as_ratio(pivot)))
        else:
            found.append(Product(as_ratio(pivot), [inside, inside]))
        matrix = [
            [entry - pivot * a * b for entry, b in zip(row, column, strict=True)]
            for row, a in zip(matrix, column, strict=True)
        ]
    return found


def _simplest_pivot(matrix: list[list[Element]], is_late: list[bool]) -> int | None:
    """The one whose square has the fewest terms, and then the shortest weight."""

    def effort(i: int) -> tuple[bool, int, int]:
        terms = sum(1 for entry in matrix[i] if entry)
        return is_late[i], terms, len(str(matrix[i][i]))

    return min((i for i, row in enumerate(matrix) if row[i]), key=effort, default=None)
