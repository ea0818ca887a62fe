"""Run the interior-point method: one path after another, until the value is verified.

| path                          | followed if                                        |
|-------------------------------|----------------------------------------------------|
| quick, which fixes τ early    | always                                             |
| cautious, in the embedding    | the quick one has left the value open              |
| cautious, in long doubles     | rounding has spoilt the steps of a small program   |
"""

from __future__ import annotations

import numpy as np

from pep.gram.space import Mask
from pep.solving.ends import INTERIOR_POINT, Ends, close
from pep.solving.interior.iterate import Iterate, Residuals
from pep.solving.interior.path import Path, Stop
from pep.solving.program import Program
from pep.solving.request import Request

# Both are tuned: with all rows in use a path takes fewer iterations, and each costs more.
FEW = 140  # rows up to which all are in use from the start
MANY = 2500  # the same for a cautious path; a larger program also settles for estimates

ROUGH = 0.3  # of the value: an error at which its size is known well enough to scale a program
VANISHED = 1e-30  # an error at which a path that has found no interior gives up

EXTENDED = np.finfo(np.longdouble).eps < np.finfo(float).eps  # not on Windows or Apple processors
# The noise, in tolerances, at which extended precision is tried. Below this range rounding is not
# to blame. Above it, the noise would exceed the tolerance in long doubles too, which gain a tenth.
LEAST_NOISE = 1e-3
GREATEST_NOISE = 10

HEAP_BLOCK = 30_000_000  # bytes: just below the 32 MiB up to which glibc adapts to a freed block


def interior_point(
    program: Program, request: Request, ends: Ends, first: Mask | None = None
) -> Iterate:
    """Add to `ends` what the method finds, and return the last iterate of its last path in doubles.

    The rows `first` are in use from the start, beside those between neighbours.
    """
    _keep_freed_memory()
    ends.solver = INTERIOR_POINT
    rows = _neighbours(program)
    if first is not None:
        rows = rows | first
    large = len(rows) > MANY
    with request.clock("solver"):
        for cautious in (False, True):
            path = Path(program, rows, request, ends, cautious)
            stop = path.follow()
            if stop is Stop.RAY or request.remaining <= 0 or _is_verified(ends, request):
                break
            if large and ends.tight(request.tol):
                break
            rows = ~path.waiting.mask if large else np.ones_like(rows)
        # Where large terms cancel, rounding spoils the steps long before it limits the value.
        spoilt = LEAST_NOISE < path.offers.noise / request.tol < GREATEST_NOISE
        if EXTENDED and spoilt and not large and not ends.settled(request):
            Path(program, rows, request, ends, cautious=True, precision=np.longdouble).follow()
    return path.point


def rough_iterate(program: Program, request: Request, ends: Ends) -> Iterate:
    """The first iterate that knows the size of the worst case. Its basis is well scaled."""
    _keep_freed_memory()
    ends.solver = INTERIOR_POINT
    rows = _neighbours(program)
    with request.clock("solver"):
        path = Path(program, rows, request, ends)
        path.follow(until=lambda at: at.error < ROUGH * at.size)
    return path.point


def find_interior(program: Program, request: Request) -> Ends:
    """In a program with the objective 0, look for a strictly feasible point or a contradiction."""
    ends = Ends()

    def is_decided(at: Residuals) -> bool:
        return ends.interior or at.error < VANISHED

    with request.clock("solver"):
        rows = _neighbours(program)
        stop = Path(program, rows, request, ends).follow(until=is_decided)
        if stop is not Stop.RAY and not ends.interior:
            Path(program, np.ones_like(rows), request, ends, cautious=True).follow(until=is_decided)
    return ends


def _neighbours(program: Program) -> Mask:
    """The rows to start with. They must determine every scalar."""
    near = np.abs(program.table.offset) <= 1
    if np.count_nonzero(program.varying) > FEW and program.determines_scalars(near):
        return near
    return np.ones_like(near)


def _is_verified(ends: Ends, request: Request) -> bool:
    """Whether the ends answer the request so well that no other path can do better."""
    lower, upper = ends.verified()
    return close(lower, upper, request.tol) or upper < request.enough or ends.zero()


def _keep_freed_memory() -> None:
    """Once a large block has been freed, glibc keeps smaller ones for reuse.

    Otherwise each iteration gets its matrices anew from the system, which costs a fifth of a small
    solve.
    """
    np.empty(HEAP_BLOCK, np.uint8)
