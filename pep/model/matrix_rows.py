"""Extends `trace` and `summand`: matrix inequalities, as rows on a few more vectors.

A symmetric matrix M is positive semidefinite exactly when M_ab = ⟨v_a, v_b⟩ for some vectors v.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from pep.gram.algebra import Constraint, Expression, node_batch
from pep.gram.matrices import MatrixInequality

if TYPE_CHECKING:
    from pep.model.trace import Trace


def auxiliary_vectors(trace: Trace, count: int) -> list[int]:
    """The nodes of so many new vectors v."""
    first = len(trace.auxiliary) + 1
    nodes = [trace.vector(f"aux{first + k}", 1.0) for k in range(count)]
    trace.auxiliary += nodes
    return nodes


def assume_matrix(trace: Trace, matrix: MatrixInequality, name: str) -> None:
    """Assume that one matrix is symmetric and positive semidefinite."""
    entries = matrix.entries
    v = [trace.point(node) for node in auxiliary_vectors(trace, len(entries))]
    for a, row in enumerate(entries):
        for b, entry in enumerate(row):
            if a <= b:
                trace.assume(v[a] @ v[b] == entry, f"{name} entry", numbered=True)
            elif repr(entry) != repr(entries[b][a]):
                mirrored = Expression(trace.space) + entries[b][a]
                trace.assume(mirrored == entry, f"{name} symmetry", numbered=True)


def entry_rows(trace: Trace, matrices: MatrixInequality, count: int) -> dict[str, Constraint]:
    """The rows for a batch of `count` matrices, by the place of their entry, such as "[1,2]"."""
    v = [node_batch(trace.space, auxiliary_vectors(trace, count)) for _ in matrices.entries]
    rows = {}
    for a, b, entry in matrices.upper():
        place = f"[{a + 1},{b + 1}]"
        if a == b:
            # A larger diagonal keeps a matrix semidefinite, so an inequality will do.
            rows[place] = v[a] @ v[b] <= entry
        else:
            rows[place] = v[a] @ v[b] == entry
    return rows
