"""Extends `problem`: the same SDP as a cvxpy problem."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import cvxpy
import numpy as np

from pep.gram.rows import Rows, inner_products, triangle
from pep.gram.space import Array

if TYPE_CHECKING:
    from pep.gram.problem import Problem


def to_cvxpy(problem: Problem) -> cvxpy.Problem:
    table = problem.table()
    space = problem.space
    coordinates = space.coordinates() * space.scales
    norms = np.linalg.norm(coordinates, axis=1)
    units = np.array(space.scalar_scales)
    size = len(space.basis)
    gram = cvxpy.Variable((size, size), PSD=True, name="G")
    scalars = cvxpy.Variable(len(units), name="f") if len(units) else None
    row, column, weight = triangle(size)
    packed = cvxpy.multiply(weight, gram[row, column])

    def scaled(rows: Rows) -> tuple[cvxpy.Expression, Array]:
        """Each row divided by its magnitude, and those magnitudes."""
        matrix, left, right = rows.pairs()
        total = (matrix @ inner_products(coordinates, left, right)) @ packed + rows.constant
        if scalars is not None:
            total = total + rows.scalars @ cvxpy.multiply(units, scalars)
        magnitude = rows.magnitude(norms, units)
        magnitude[magnitude == 0] = 1.0
        return cvxpy.multiply(1 / magnitude, total), magnitude

    constraints = []
    for name, part in problem.slices().items():
        values, _ = scaled(table.rows.take(np.arange(part.start, part.stop)))
        constraint = values == 0 if table.equality[part.start] else values <= 0
        constraint.label = name
        constraints.append(constraint)
    goal, unit = scaled(table.objective)
    if problem.root:
        root = math.sqrt(unit[0]) * cvxpy.sqrt(goal[0])
        return cvxpy.Problem(cvxpy.Maximize(root), constraints)
    return cvxpy.Problem(cvxpy.Maximize(unit[0] * goal[0]), constraints)
