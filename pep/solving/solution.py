"""What a solve found: both ends of the value, the worst-case vectors and the multipliers."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeAlias, TypeVar

import numpy as np

from pep.errors import InputError, SolveError
from pep.gram.algebra import Expression, Point
from pep.gram.problem import Problem
from pep.gram.rows import Rows
from pep.gram.space import Array, Space
from pep.solving.ends import INTERIOR_POINT, Dual, Ends, Primal
from pep.solving.multipliers import Multipliers
from pep.solving.rays import Ray
from pep.solving.relations import Relations
from pep.solving.request import Request

End = TypeVar("End", Primal, Dual)
Status: TypeAlias = Literal["tight", "bracket", "unbounded"]

REFUTED = (
    "what the solver found does not hold on the rows as they were written: "
    "try other units, or a smaller N"
)
ROUGH_RAY = (
    "the worst case is unbounded up to rounding: the ray does not hold exactly, so a finite worst "
    "case too large for the digits of the coefficients is not ruled out"
)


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
        return nodes @ np.linalg.svd(nodes, full_matrices=False)[2].T

    def scalars(self) -> Array:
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
        return np.maximum(found, 1e-300)

    def lagrangian(self, problem: Problem) -> float:
        """The objective less the weighted rows of a problem of the same shape, at this solution.

        The nodes move as little as their new definitions require, each relative to its own size.
        """
        primal, table = self._found(self._primal, "worst case"), problem.table()
        sizes, coordinates = np.linalg.norm(primal.points, axis=1), problem.space.coordinates()
        defined = coordinates[:, sizes[problem.space.basis] > 0].any(axis=1)
        sizes[defined & (sizes == 0)] = sizes.max()
        restore = Relations(problem.space.relations(), sizes > 0).restore
        free = tuple(
            replace(e, vector=0 * e.vector, share=coordinates[:, e.index], products=moved[:, 0])
            for e in primal.free
            for moved in [restore(e.products[:, None], sizes)]
        )
        primal = replace(primal, points=restore(primal.points, sizes), free=free)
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
    if space.original is None or not _belongs(symbol, space.original[0]):
        return False
    if isinstance(symbol, Point):
        return all(node < space.original[1] for node, _ in symbol.terms)
    known = all(max(a, b) < space.original[1] for a, b, _ in symbol.products)
    return known and all(scalar < space.original[2] for scalar, _ in symbol.linear)


class Contradictory(InputError):
    """No point satisfies all rows of the problem."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a solve. `found` holds the best valid ends that it had."""

    def __init__(self, found: Any) -> None:
        super().__init__()
        self.found = found


def conclude(
    problem: Problem, ends: Ends, request: Request, stopped: str, refuted: bool
) -> Solution:
    """The best that the ends support.

    `stopped` says what cut the solve short, if anything did. `refuted` says that other ends have
    failed on the rows as they were written.
    """
    tol, (primal, dual) = request.tol, ends.best(request.tol)
    lower, upper = (None if end is None else end.value for end in (primal, dual))
    verified = all(end.verified for end in (primal, dual) if end) and bool(primal or dual)
    status: Status = "tight"
    note = ""
    if isinstance(ends.ray, Ray):
        status, note = "unbounded", "the worst case is unbounded: no finite guarantee exists"
        primal = dual = lower = upper = None
        verified = ends.ray.verified
        if not verified:
            note = ROUGH_RAY
    elif lower is not None and upper is not None and ends.tight(tol):
        lower, upper = min(lower, upper), max(lower, upper)
        note = "" if verified else _estimate(ends)
    elif lower is not None and upper is not None and ends.zero():
        attained, proved = ends.verified()
        verified = attained == 0 and proved <= 1e4 * max(upper, -lower)
        if verified:
            primal, dual = ends.primals[True], ends.duals[True]
        lower, upper = 0.0, proved if verified else max(upper, -lower)
        note = "the worst case is 0 up to rounding: value is an absolute bound on it"
    else:
        status, goal = "bracket", f"the tolerance {tol:g}"
        if stopped:
            note = stopped
        elif request.remaining <= 0:
            note = f"the time limit came before {goal} was reached: allow more time"
        elif refuted:
            note = REFUTED
        elif request.solver not in (None, INTERIOR_POINT):
            note = f"{request.solver} did not reach {goal}: try a looser one, or the default solver"
        else:
            note = f"no solver reached {goal}: try a looser one, or a smaller N"
    if problem.root:
        upper, lower = (None if end is None else math.sqrt(max(end, 0.0)) for end in (upper, lower))
    seconds = dict(request.seconds)
    return Solution(
        upper, lower, status, verified, ends.solver, note, seconds, problem, primal, dual, refuted
    )


def _estimate(ends: Ends) -> str:
    if ends.solver != INTERIOR_POINT:
        return f"an estimate: {ends.solver} meets the rows only to within the tolerance"
    return "an estimate: no point and multipliers this close were found to be strictly feasible"
