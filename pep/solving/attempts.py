"""Solve a problem in one form after another, until what the `Judge` confirms settles it.

| form                              | tried if                                                  |
|-----------------------------------|-----------------------------------------------------------|
| fully presolved                   | always                                                    |
| with no vector freed              | the vectors that are left cannot be independent           |
| hardly presolved                  | the judge has refuted something                           |
| in sizes that heed every term     | the tolerance was missed, and some coefficients are faint |
| with every row multiplied out     | the tolerance was missed, or a ray holds only to rounding |
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np

from pep.gram.problem import Problem, Table
from pep.gram.space import Mask
from pep.solving.choice import solve_program
from pep.solving.confirm.judge import Judge
from pep.solving.ends import Ends
from pep.solving.examples import best_example, origin
from pep.solving.interior.solve import find_interior
from pep.solving.presolve import Depth, Presolve
from pep.solving.rays import Contradiction, Ray
from pep.solving.request import Request


class Attempts:
    """`found` holds only what the `judge` has confirmed, and is valid at every moment."""

    def __init__(
        self, problem: Problem, request: Request, edited: Table | None, absent: Mask | None
    ) -> None:
        self.judge = Judge(problem, edited, absent, request.tol)
        self.found = Ends()
        self._space = problem.space
        self._request = request
        self._absent = absent
        self._example = None  # the worst of the model's own examples, if it satisfies the rows
        if absent is None:
            self._example = best_example(problem.space, self.judge.table)

    def run(self) -> None:
        """Go through the table above, and add to `found`."""
        table = self.judge.table
        request = self._request
        found = self.found
        first = self._presolved(table, Depth.FULL)
        self._solve_exactly(first, table, found)
        if self.judge.refuted and self._is_open(found):
            self._solve(self._presolved(table, Depth.PLAIN), found)
        # A search does without a node that fails, and a named solver is not ours to help along.
        persistent = request.enough == -math.inf and not request.wants_general_solver
        if persistent and self._is_open(found):
            heedful = self._presolved(table, Depth.FULL, heed_faint=True)
            if not np.array_equal(heedful.sizes.nodes, first.sizes.nodes):
                self._solve(heedful, found)
        missed = (persistent or self.judge.refuted) and self._is_open(found)
        if missed or self._has_a_doubtful_ray():
            self._solve_multiplied_out()

    def _has_a_doubtful_ray(self) -> bool:
        """Whether it holds only to rounding, and some coefficient is hardly more than rounding."""
        if not isinstance(self.found.ray, Ray) or self.found.ray.verified:
            return False
        return bool(self.judge.expansion and self.judge.expansion.delicate)

    def _is_open(self, found: Ends) -> bool:
        return self._request.remaining > 0 and not found.settled(self._request)

    def _presolved(self, table: Table, depth: Depth, heed_faint: bool = False) -> Presolve:
        with self._request.clock("presolve"):
            return Presolve(self._space, table, self._absent, depth, heed_faint)

    def _solve_exactly(self, presolve: Presolve, table: Table, found: Ends) -> None:
        """Products stand for a freed vector only if the other vectors can be independent."""
        restored = self._solve(presolve, found)
        if not restored and self._is_open(found):
            self._solve(self._presolved(table, Depth.KEEP_VECTORS), found)

    def _solve_multiplied_out(self) -> None:
        """A finite value that the rounding of the coefficients cannot explain overrules a ray."""
        if self._request.remaining <= 0:
            return
        expansion = self.judge.expansion
        if expansion is None:  # the problem is too large for it
            return
        own = Ends()
        self._solve_exactly(self._presolved(expansion.table, Depth.FULL), expansion.table, own)
        if isinstance(own.ray, Contradiction) and not self.found.primals:
            self.found.ray = own.ray
        for end in expansion.widened(own, self._request.tol):
            self.found.ray = None
            self.found.solver = own.solver
            self.found.offer(end, if_better=True)

    def _solve(self, presolve: Presolve, found: Ends) -> bool:
        """Add the confirmed ends to `found`. Returns whether the points could be restored."""
        judge = self.judge
        known = [point for point in (origin(judge.table), self._example) if point]
        ends = Ends()
        ends.ray = presolve.ray
        if self._example:
            ends.offer(self._example)
        has_a_point = bool(known)
        try:
            if not ends.ray:
                solve_program(presolve.program, self._request, ends)
            # A freed vector needs an interior, and a ray needs a point to start from.
            needs_interior = presolve.freed or (isinstance(ends.ray, Ray) and not has_a_point)
            if needs_interior and not ends.interior and not isinstance(ends.ray, Contradiction):
                ends.interior = self._has_interior(found)
                has_a_point |= ends.interior
        finally:  # after Ctrl-C too, the ends so far are judged and kept
            restorable = ends.interior or not presolve.freed
            if ends.verified_primal is self._example:
                ends.verified_primal = None  # it is no point of the presolved program
            with self._request.clock("check"):
                if restorable:
                    found.take_primals(ends, partial(judge.point, presolve))
                found.take_duals(ends, partial(judge.bound, presolve))
            found.solver = ends.solver
            for primal in known:
                found.offer(primal)
        with self._request.clock("check"):
            if isinstance(ends.ray, Contradiction):
                found.ray = judge.contradiction(presolve, ends.ray)
            elif ends.ray and restorable and (has_a_point or found.verified_primal):
                found.ray = judge.ray(presolve, ends.ray)
        return restorable

    def _has_interior(self, found: Ends) -> bool:
        """Whether some point satisfies every row strictly. A contradiction goes to `found`."""
        aimless = self._presolved(self.judge.table.aimless(), Depth.FULL)
        own = find_interior(aimless.program, self._request)
        if isinstance(own.ray, Contradiction):
            found.ray = self.judge.contradiction(aimless, own.ray)
        if own.verified_primal is None:
            return False
        feasible = replace(own.verified_primal, value=-math.inf)  # it claims no value
        return self.judge.point(aimless, feasible) is not None
