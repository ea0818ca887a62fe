"""What tells one question from another, beyond the names and numbers in its record."""

from __future__ import annotations

import hashlib
from typing import Any

import numpy as np

from pep.cases.base import BaseCase
from pep.model.model import BaseModel


def needs_digest(case: BaseCase) -> bool:
    """Users edit their own code and keep its name."""
    named = isinstance(case.over, str) and not callable(case.start) and not callable(case.metric)
    return not (named and case.in_catalogue)


def digest(model: BaseModel) -> str:
    """Of everything that decides the program, a search over it, and what its value means."""
    problem = model.problem
    hashed = hashlib.sha256()
    table = problem.table()
    relations = problem.space.relations()
    parts: list[Any] = [table.equality, table.rows.constant, table.objective.constant]
    for rows in (table.rows, table.objective):
        for matrix in (rows.products, rows.scalars, relations):
            parts += [matrix.shape, matrix.indptr, matrix.indices, matrix.data]
    for part in [*parts, problem.space.basis]:
        numbers = np.asarray(part, dtype=float) + 0.0
        hashed.update(f"{numbers.shape}".encode() + numbers.tobytes())
    said = problem.root, model.exact, model.assumes, model.note
    hashed.update(repr((said, model.projected, model.trace.calls)).encode())
    return hashed.hexdigest()[:32]
