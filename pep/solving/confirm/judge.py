"""`Judge`: the one way from the ends of a presolved program to those of a `Solution`."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from pep.gram.problem import Problem, Table
from pep.gram.space import Array, Mask
from pep.gram.written import Replaced, Written
from pep.solving.confirm import multipliers, points, rays
from pep.solving.confirm.multipliers import Unknowns
from pep.solving.confirm.points import GramPoint
from pep.solving.confirm.rays import Holds
from pep.solving.ends import Dual, Primal
from pep.solving.expansion import Expansion
from pep.solving.presolve import Presolve
from pep.solving.rays import Contradiction, Direction, Ray

# What a weighted sum of rows may miss by, as a share of its terms. The solver has tested another
# sum in its place: to 1e-12 if the end is verified, and else only by its effect on the value.
VERIFIED_LEVEL = 1e-9
ESTIMATE_LEVEL = 1e-4
TOLERANCES = 100.0  # under a loose tolerance, an estimate may miss by so many times that


class Judge:
    """Undoes a presolve, and returns what holds on `table` and on what the problem translates.

    An edited table translates nothing. `refuted` says that something has failed.
    """

    def __init__(
        self, problem: Problem, edited: Table | None, absent: Mask | None, tol: float
    ) -> None:
        self.table = edited or problem.table()
        self.refuted = False
        self._source = problem._source if edited is None and absent is None else None
        self._space = problem.space
        self._tol = tol
        self._wrongly_replaced = False
        self._coordinates = problem.space.coordinates()
        if absent is not None:
            self._coordinates[:, absent] = 0.0

    @cached_property
    def expansion(self) -> Expansion | None:
        return Expansion.of(self.table, self._coordinates, np.array(self._space.basis, np.intp))

    def _level(self, verified: bool) -> float:
        return VERIFIED_LEVEL if verified else max(ESTIMATE_LEVEL, TOLERANCES * self._tol)

    def _passed(self, holds: bool) -> bool:
        self.refuted |= not holds
        return holds

    def point(self, presolve: Presolve, found: Primal) -> Primal | None:
        """A row may be violated only as far as the solver knew of, and has priced.

        A verified point violates no inequality. One with the value −∞ claims only to be feasible.
        """
        with np.errstate(all="ignore"):  # a diverging point may be too long
            primal = presolve.restore_primal(found)
            solved = presolve.program.table
            known = points.excess(solved, found.points @ found.points.T, found.scalars)
            if found.verified:
                known[~solved.equality] = 0.0
            allowed = presolve.restore_rows(np.maximum(known, 0.0))
            nodes = primal.nodes()
            holds = True
            finite = np.isfinite(np.square(nodes).sum() + primal.scalars.sum())
            if finite:
                holds = self._holds_at(presolve, primal, nodes, allowed)
            if holds and (presolve.freed or not finite):
                holds = self._holds_in_the_limit(presolve, found, allowed)
        return primal if self._passed(holds) else None

    def _holds_at(self, presolve: Presolve, primal: Primal, nodes: Array, allowed: Array) -> bool:
        source = self._source
        gram = nodes @ nodes.T
        norms = np.sqrt(gram.diagonal())
        reach = np.maximum(np.abs(self._coordinates) @ norms[self._space.basis], norms)
        if not points.obeys(self._space.relations(), nodes, reach):
            return False
        if isinstance(source, Replaced):
            sizes = reach if primal.verified else reach + presolve.sizes.nodes
            level = self._level(primal.verified)
            if not points.satisfies_replaced(source, nodes, primal.scalars, sizes, level):
                self._wrongly_replaced = True
                return False
        return self._attains(GramPoint(gram, primal.scalars, norms), reach, primal.value, allowed)

    def _holds_in_the_limit(self, presolve: Presolve, found: Primal, allowed: Array) -> bool:
        """Each freed vector must outgrow the last, so it may hide a violation, or overflow.

        The point is therefore also taken as a finite part, after directions as in a `Ray`. The rows
        that those loosen hold once they are followed far enough, and the finite part must satisfy
        the others.
        """
        point = Ray((Direction(found.points, found.scalars),))
        *growing, finite = presolve.restore_ray(point).directions
        table = self.table if found.value > -np.inf else self.table.aimless()
        loosened = rays.loosened(table, self._coordinates, Ray(tuple(growing)))
        if loosened is None:
            return False
        left, right = finite.factors()
        gram = (self._coordinates @ left) @ (self._coordinates @ right).T
        reach = np.abs(self._coordinates) @ np.linalg.norm(left, axis=1)
        allowed = np.where(loosened, np.inf, allowed)
        return self._attains(GramPoint(gram, finite.scalars, reach), reach, found.value, allowed)

    def _attains(self, at: GramPoint, reach: Array, value: float, allowed: Array) -> bool:
        """`reach` is the size of each node's terms in the basis."""
        source = self._source
        if not points.attains(self.table, at, value, allowed):
            return False
        if not isinstance(source, Written):
            return True
        # The written coefficients were multiplied out from these terms, and have their rounding.
        rounding = points.ROUNDING * self.table.rows.magnitude(reach, np.abs(at.scalars))
        leaves = GramPoint(
            at.gram[np.ix_(source.nodes, source.nodes)], at.scalars, reach[source.nodes]
        )
        return points.attains(source.table, leaves, value, _reordered(source, allowed + rounding))

    def bound(self, presolve: Presolve, found: Dual) -> Dual | None:
        """Only a point can test rows that have `Replaced` others. If it fails, so does a bound."""
        if self._wrongly_replaced:
            return None
        dual = replace(found, multipliers=presolve.restore_rows(found.multipliers))
        floor = float(np.abs(dual.multipliers) @ np.abs(self.table.rows.constant))
        if not dual.verified:
            floor += presolve.program.goal
        level = self._level(dual.verified)
        holds = all(
            unknowns and multipliers.proves(table, unknowns, weights, dual.value, level, floor)
            for table, unknowns, weights in self._proofs(presolve, self.table, dual.multipliers)
        )
        return dual if self._passed(holds) else None

    def contradiction(self, presolve: Presolve, found: Contradiction) -> Contradiction | None:
        """A row is multiplied out first, since terms that cancel could hide a negative square."""
        restored = Contradiction(presolve.restore_rows(found.multipliers))
        own = self.expansion.table if self.expansion else self.table
        holds = all(
            unknowns and multipliers.contradicts(table, unknowns, weights, rays.STRICT)
            for table, unknowns, weights in self._proofs(presolve, own, restored.multipliers)
        )
        return restored if self._passed(holds) else None

    def _proofs(
        self, presolve: Presolve, own: Table, weights: Array
    ) -> list[tuple[Table, Unknowns | None, Array]]:
        """Each form of the rows, with its unknowns and its multipliers.

        Multipliers of rows that have `Replaced` others cannot be carried back. That would invert
        the ill-conditioned change of basis which the replacement avoids.
        """
        source = self._source
        sizes = presolve.sizes
        basis = self._coordinates * sizes.nodes[self._space.basis]
        face = multipliers.on_face(self.table, basis, presolve.vanishing)
        proofs = [(own, None if face is None else Unknowns(face, sizes.scalars), weights)]
        if isinstance(source, Written) and not source.restricted:
            lengths = np.linalg.norm(basis, axis=1)[source.nodes]
            # A vector that the translation has put at the origin is as long as the others.
            lengths[lengths == 0] = np.median(sizes.nodes)
            vanishing = [source.rows[index] for index in presolve.vanishing]
            face = multipliers.on_face(source.table, np.diag(lengths), vanishing)
            unknowns = None if face is None else Unknowns(face, sizes.scalars)
            proofs.append((source.table, unknowns, _reordered(source, weights)))
        return proofs

    def ray(self, presolve: Presolve, found: Ray) -> Ray | None:
        """It is verified only if it holds exactly on the rows that the user wrote."""
        source = self._source
        with np.errstate(all="ignore"):
            ray = presolve.restore_ray(found)
            terms = rays.term_sizes(self.table, self._coordinates, ray)
            holds = rays.holds(self.table, self._coordinates, ray, terms)
            if holds is not Holds.NOT and isinstance(source, Written):
                written = Ray(
                    tuple(d.mapped(self._coordinates[source.nodes]) for d in ray.directions)
                )
                leaves = np.eye(len(source.nodes))
                terms[:, source.rows] = terms[:, :-1].copy()
                terms += rays.term_sizes(source.table, leaves, written)
                holds = rays.holds(source.table, leaves, written, terms)
        verified = holds is Holds.EXACTLY and not isinstance(source, Replaced)
        return replace(ray, verified=verified) if self._passed(holds is not Holds.NOT) else None


def _reordered(source: Written, values: Array) -> Array:
    """A value for each row of the problem, in the order of the written rows."""
    reordered = np.zeros(len(source.table.rows))
    reordered[source.rows] = values
    return reordered
