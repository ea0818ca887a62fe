"""What a solve found: both ends of the value, the worst-case vectors and the multipliers."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from pep.errors import InputError, SolveError
from pep.gram.algebra import Expression, Point
from pep.gram.problem import Problem
from pep.gram.rows import Rows
from pep.gram.space import Array, Space
from pep.solving.ends import Dual, FreeVector, Primal
from pep.solving.multipliers import Multipliers
from pep.solving.relations import Relations
from pep.solving.termination import Status, Termination

End = TypeVar("End", Primal, Dual)

TINY = 1e-300  # stands for a size of 0, so that callers may divide by it


@dataclass(frozen=True, eq=False)
class Solution:
    """The answer of `solve`.

    `value` bounds the problem from above and `lower` is attained; either may be unknown.

    If they are `verified`, `lower` is the objective at a point that satisfies every row, and
    `value` comes from feasible multipliers. Otherwise they are estimates. `note` says why a solve
    is not tight or not verified, or in what sense a value is zero.
    """

    value: float | None
    lower: float | None
    status: Status
    verified: bool
    solver: str
    note: str
    seconds: dict[str, float] = field(repr=False)
    problem: Problem = field(repr=False)
    _primal: Primal | None = field(repr=False)
    _dual: Dual | None = field(repr=False)
    _refuted: bool = field(default=False, repr=False)  # some end failed on the rows as written
    _termination: Termination | None = field(default=None, repr=False)  # None if no SDP was solved

    def _found(self, end: End | None, what: str) -> End:
        if end is None:
            raise SolveError(f"this solve has no {what}: {self.note}")
        return end

    def vectors(self) -> Array:
        """The basis vectors of the worst case, a row each."""
        return self.nodes()[self.problem.space.basis]

    def nodes(self) -> Array:
        """In principal axes, so that the leading coordinates carry the worst case."""
        nodes = self._found(self._primal, "worst case").nodes()
        if not np.isfinite(nodes).all():
            raise SolveError("the worst case's vectors are too long for floating point: bound them")
        _, _, axes = np.linalg.svd(nodes, full_matrices=False)
        return nodes @ axes.T

    def scalars(self) -> Array:
        """The scalars of the worst case, such as its function values."""
        return self._found(self._primal, "worst case").scalars

    def weights(self) -> Array:
        """The multipliers of all rows, block after block."""
        return self._found(self._dual, "multipliers").multipliers

    def values(self, rows: Rows) -> Array:
        """These rows at the worst case."""
        return self._found(self._primal, "worst case").evaluate(rows)

    def sizes(self, rows: Rows) -> Array:
        """How large the terms of each row are at the worst case. None is quite 0."""
        primal = self._found(self._primal, "worst case")
        found = rows.magnitude(np.linalg.norm(primal.points, axis=1), np.abs(primal.scalars))
        return np.maximum(found, TINY)

    def lagrangian(self, problem: Problem) -> float:
        """The objective less the weighted rows of a problem of the same shape, at this solution.

        The nodes move as little as their new definitions require, each relative to its own size.
        """
        primal = self._found(self._primal, "worst case")
        table = problem.table()
        coordinates = problem.space.coordinates()
        sizes = np.linalg.norm(primal.points, axis=1)
        # A node at 0 must be able to move, if it is now defined by a vector that is not 0.
        defined = coordinates[:, sizes[problem.space.basis] > 0].any(axis=1)
        sizes[defined & (sizes == 0)] = sizes.max()
        relations = Relations(problem.space.relations(), sizes > 0)
        free = []
        for e in primal.free:
            products = relations.restore(e.products[:, None], sizes)[:, 0]
            free.append(FreeVector(e.index, 0 * e.vector, coordinates[:, e.index], products))
        primal = replace(primal, points=relations.restore(primal.points, sizes), free=tuple(free))
        rows = primal.evaluate(table.rows)
        return float(primal.evaluate(table.objective)[0] - self.weights() @ rows)

    @property
    def multipliers(self) -> Multipliers:
        """The weights with which the rows add up to the bound (its square, under a root)."""
        return Multipliers(self.problem, self.weights())

    def evaluate(self, symbol: Point | Expression) -> Any:
        """The value of a point (an array) or an expression (a number) at the worst case."""
        space = self.problem.space
        if not isinstance(symbol, Point | Expression) or not _belongs(symbol, space):
            raise InputError(
                "evaluate takes a point or an expression of the problem solved: ask the oracle "
                "before the solve, and not after it"
            )
        if isinstance(symbol, Point):
            nodes = self.nodes()
            parts = (np.asarray(weight)[..., None] * nodes[node] for node, weight in symbol.terms)
            return sum(parts, np.zeros(nodes.shape[1]))
        values = self.values(Rows.of(space, [symbol]))
        return float(values[0]) if symbol.size is None else values


def _belongs(symbol: Point | Expression, space: Space) -> bool:
    """Whether it is of this space, or of the one that this was copied from, and older than that."""
    if symbol.space is space:
        return True
    if space.original is None:
        return False
    original, nodes, scalars = space.original  # with their numbers at the time of the copy
    if not _belongs(symbol, original):
        return False
    if isinstance(symbol, Point):
        return all(node < nodes for node, _ in symbol.terms)
    known = all(max(a, b) < nodes for a, b, _ in symbol.products)
    return known and all(scalar < scalars for scalar, _ in symbol.linear)


class Contradictory(InputError):
    """No point satisfies all rows of the problem."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a solve. `found` holds the best valid ends that it had.

    That is a `Solution` at first. Each caller on the way up may replace it by its own result.
    """

    def __init__(self, found: Any) -> None:
        super().__init__()
        self.found = found
