"""Run the interior-point method: quickly, and if that does not verify the value, cautiously."""

from __future__ import annotations

import numpy as np

from pep.gram.space import Mask
from pep.solving.ends import INTERIOR_POINT, Ends, close
from pep.solving.interior.iterate import Iterate
from pep.solving.interior.path import Path
from pep.solving.program import Program
from pep.solving.request import Request

FEW, MANY = 140, 2500  # rows up to which all are used from the start: always, and when cautious
EXTENDED = np.finfo(np.longdouble).eps < np.finfo(float).eps  # not on Windows or Apple processors


def _neighbours(program: Program) -> Mask:
    """The rows to start with. They must determine every scalar."""
    table = program.table
    near = (np.abs(table.offset) <= 1) | (np.count_nonzero(program.varying) <= FEW)
    return near if program.determines_scalars(near) else np.ones_like(near)


def interior_point(
    program: Program, request: Request, ends: Ends, first: Mask | None = None, roughly: bool = False
) -> Iterate:
    """Start with the rows `first`. Returns the last iterate.

    With `roughly` it stops once the size of the worst case is known, in a well scaled basis.
    """
    # Once a block this large has been freed, glibc keeps smaller ones for reuse. Otherwise each
    # iteration gets its matrices anew from the system, which costs a fifth of a small solve.
    np.empty(30_000_000, np.uint8)
    ends.solver, first = INTERIOR_POINT, _neighbours(program) | (False if first is None else first)
    with request.clock("solver"):
        for cautious in (False, True):
            path = Path(program, first, request, ends, cautious)
            path.follow(lambda at: roughly and at.error < 0.3 * at.size)
            lower, upper = ends.verified()
            done = close(lower, upper, request.tol) or upper < request.enough or ends.zero()
            large = len(first) > MANY
            if (
                done
                or ends.ray
                or roughly
                or request.remaining <= 0
                or (large and ends.tight(request.tol))
            ):
                break
            first = ~path.waiting | (not large)
        # Where large terms cancel, rounding spoils the steps long before it limits the value.
        spoilt = 1e-3 < path.noise / request.tol < 10
        if EXTENDED and spoilt and not (roughly or large or ends.settled(request)):
            Path(program, first, request, ends, True, np.longdouble).follow()
    return path.point


def find_interior(program: Program, request: Request) -> Ends:
    """In a program with the objective 0, look for a strictly feasible point or a contradiction."""
    own = Ends()
    with request.clock("solver"):
        for cautious in (False, True):
            path = Path(program, _neighbours(program) | cautious, request, own, cautious)
            path.follow(lambda at: own.interior or at.error < 1e-30)
            if own.interior or own.ray:
                break
    return own
