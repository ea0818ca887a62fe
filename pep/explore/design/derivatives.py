"""The derivatives of a program's Lagrangian in the variables of a design, as expressions.

A step enters only a few numbers of the program, such as one weight in the definition of one point.
So variables that share no number are differenced together, in two formulations for all of them,
which is exact where a number is quadratic in a variable. The chain rule, run backwards through the
definitions of the points, does the rest.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import sparse

from pep.errors import InputError, SolveError
from pep.gram.algebra import Expression
from pep.gram.problem import Problem
from pep.gram.space import Array, Indices

STEP = 1e-5


def _numbers(problem: Problem) -> sparse.csr_array:
    """A line for each row, for the objective and for the definitions of the points."""
    table = problem.table()
    relations = problem.space.relations().tocoo()
    rows = table.rows.stacked(table.objective)
    body = sparse.hstack([rows.products, rows.scalars, sparse.csr_array(rows.constant[:, None])])
    places = 0 * relations.row, relations.row * rows.nodes + relations.col
    return sparse.vstack(
        [body, sparse.coo_array((relations.data, places), (1, body.shape[1]))], "csr"
    )


class Derivatives:
    """`build` makes the program of a point. Which numbers each variable enters is learnt once."""

    def __init__(self, build: Callable[[Array], Problem]) -> None:
        self._build = build
        self._groups: list[dict[int, int]] = []  # for each number's place, its variable

    def _changes(
        self, point: Array, moved: list[int], here: sparse.csr_array
    ) -> tuple[Indices, Array]:
        """The places of the numbers that change with these variables, and their slopes."""
        step = STEP * np.isin(np.arange(len(point)), moved)
        ends = []
        for sign in (1, -1):
            try:
                there = _numbers(self._build(point + sign * step))
            except InputError:  # past the edge of what the method allows
                continue
            ends += [sign * (there - here)] if there.shape == here.shape else []
        if not ends:
            raise SolveError("the program changes shape at these steps: move them a little")
        slopes = (sum(ends[1:], ends[0]) / (STEP * len(ends))).tocoo()
        kept = np.abs(slopes.data) > 1e-9 * np.abs(slopes.data).max(initial=0.0)
        return (slopes.row.astype(np.intp) * here.shape[1] + slopes.col)[kept], slopes.data[kept]

    def _learn(self, point: Array, here: sparse.csr_array) -> list[tuple[int, int, float]]:
        self._groups = []
        found = []
        for n in range(len(point)):
            places, slopes = (part.tolist() for part in self._changes(point, [n], here))
            owners = dict.fromkeys(places or [-1 - n], n)
            if (
                group := next((g for g in self._groups if g.keys().isdisjoint(owners)), None)
            ) is None:
                self._groups.append(group := {})
            group |= owners
            found += [(n, *entry) for entry in zip(places, slopes, strict=True)]
        return found

    def _slopes(self, point: Array, here: sparse.csr_array) -> list[tuple[int, int, float]]:
        """Each variable with a place and the slope there."""
        found = []
        for group in self._groups:
            places, slopes = (p.tolist() for p in self._changes(point, [*{*group.values()}], here))
            if not group.keys() >= set(places):
                return self._learn(point, here)
            found += [
                (group[place], place, slope) for place, slope in zip(places, slopes, strict=True)
            ]
        return found or self._learn(point, here)

    def of_lagrangian(self, point: Array, problem: Problem, multipliers: Array) -> list[Expression]:
        """Of objective − Σ λ·row. The problem is that of the point, and gains some points."""
        space = problem.space
        here = _numbers(problem)
        table = problem.table()
        nodes = len(space.labels)
        weights = np.append(-multipliers, 1.0)
        form = -table.slack_matrix(multipliers, np.eye(nodes))
        relations = space.relations().toarray()
        np.fill_diagonal(relations, -1.0)
        adjoints = 2 * np.linalg.solve(-relations.T, form @ space.coordinates())
        made: dict[int, int] = {}
        found = [Expression(space) for _ in point]
        for n, place, slope in self._slopes(point, here):
            row, column = divmod(place, here.shape[1])
            a, b = divmod(column, nodes)
            if row == len(weights):
                if a not in made:
                    sized = np.abs(adjoints[a]) * space.scales
                    terms = [
                        (space.basis[k], adjoints[a, k])
                        for k in np.flatnonzero(sized > 1e-12 * sized.max())
                    ]
                    made[a] = space.add_combination("", terms)
                found[n] += Expression(space, [([(made[a], slope)], [(b, 1.0)], 1.0)])
            elif column < nodes**2:
                found[n] += Expression(space, [([(a, 1.0)], [(b, 1.0)], weights[row] * slope)])
            elif column < here.shape[1] - 1:
                found[n] += Expression(space, linear=[(column - nodes**2, weights[row] * slope)])
            else:
                found[n] += weights[row] * slope
        return found
