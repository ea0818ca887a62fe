"""An extension of `path`: look for a ray in iterates that diverge.

Far out, an iterate is a large multiple of a ray plus a part that lags behind. Comparing it with a
much smaller iterate tells the two apart. If the objective grows, the ray is in the nodes and the
scalars, and the program is unbounded. If the bound falls, it is in the multipliers, and the rows
contradict each other. What is found here is only a guess until `rays` has tested it.
"""

from __future__ import annotations

from copy import deepcopy
from typing import NamedTuple

from pep.gram.space import Array
from pep.solving.interior import rays, verify
from pep.solving.interior.iterate import Iterate, Residuals
from pep.solving.program import Program
from pep.solving.rays import Contradiction, Ray
from pep.solving.relations import Relations

# Of the objective, between two iterates that are compared. It is tuned: more growth shows more
# clearly what lags, and takes more iterations, in which rounding may end the path.
GROWTH = 1e4


class Sighting(NamedTuple):
    """A diverging iterate, with the `size` of its objective or bound and its nodes' `norms`."""

    size: float
    point: Iterate
    norms: Array


class RaySearch:
    """Remembers the iterates of one path at which κ has grown."""

    def __init__(self, program: Program, relations: Relations) -> None:
        self._program = program
        self._relations = relations
        self._sightings: list[Sighting] = []

    def look_at(self, at: Residuals) -> Ray | Contradiction | None:
        """The ray that this iterate shows, against the latest one that is far smaller."""
        size = max(at.objective, -at.bound)
        # A path in extended precision only narrows a finite value that an earlier one has found.
        if not size > 0 or at.point.K.dtype != float:
            return None
        self._sightings.append(Sighting(size, at.point, at.norms))
        smaller = [earlier for earlier in self._sightings if size > GROWTH * earlier.size]
        if not smaller:
            return None
        earlier = smaller[-1]
        growth = size / earlier.size
        return self._contradiction(at, earlier, growth) or self._ray(at, earlier, growth)

    def _contradiction(
        self, at: Residuals, earlier: Sighting, growth: float
    ) -> Contradiction | None:
        lam = at.point.lam
        same_rows = len(earlier.point.lam) == len(lam)
        if not (at.bound < 0 and same_rows):
            return None
        growing = ~rays.lagging(lam, earlier.point.lam, growth)
        multipliers = verify.spread(self._program.table, at.rows.index, lam * growing)
        if rays.contradicts(self._program, multipliers):
            return Contradiction(multipliers)
        return None

    def _ray(self, at: Residuals, earlier: Sighting, growth: float) -> Ray | None:
        program = self._program
        point = at.point
        # The objective is linear in the Gram matrix, so it is the squared norms that keep up.
        still = rays.lagging(at.norms**2, earlier.norms**2, growth)
        u = point.u * ~rays.lagging(point.u, earlier.point.u, growth)
        relations = deepcopy(self._relations)  # restoring may rewrite them, and the path goes on
        for points in rays.without(point.nodes(), still, relations):
            for scalars in (u, rays.levelled(program, points, u)):
                if ray := rays.ray_near(program, points, scalars):
                    return ray
        return None
