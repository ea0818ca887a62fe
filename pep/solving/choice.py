"""Give a presolved program to the solver that suits its rows.

| program                                   | solver                                   |
|-------------------------------------------|------------------------------------------|
| long, with a proof from neighbouring rows | Clarabel, on a chain of small cones      |
| large, with bilinear rows for all pairs   | SCS, for about as long as ours would run |
| many equalities between small cones       | Clarabel, which keeps the cones apart    |
| any other, and whatever those leave       | our interior-point method                |

Optional vectors start at zero, and the proof is extended to them afterwards (`lift`).
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pep.gram.space import Array, Mask
from pep.solving.conic.dual import Frame
from pep.solving.conic.solve import MOST_STEPS, GeneralSolve
from pep.solving.conic.verdict import judge
from pep.solving.ends import INTERIOR_POINT, Ends
from pep.solving.interior.solve import interior_point, rough_iterate
from pep.solving.interior.verify import feasible_multipliers
from pep.solving.lift import lift, still_needed
from pep.solving.memory import fits, for_factor
from pep.solving.program import Program
from pep.solving.rays import Ray
from pep.solving.request import Request

LONG = 40  # basis vectors from which a chain of cones is tried first
DENSE = 750  # rows with i < j from which SCS is tried, if they are bilinear
EQUALITIES = 400  # from which Clarabel is tried, if there are several cones and none is long
LIFTS = 3


def solve_program(program: Program, request: Request, ends: Ends) -> None:
    """Add to `ends` what the solvers find."""
    zeroed = program.optional & program.coordinates.any(axis=0)
    long = np.count_nonzero(~zeroed) > (16 if request.solver else LONG)
    if request.solver in (None, "CLARABEL") and _has_many_small_cones(program):
        GeneralSolve(program, "CLARABEL", request, ends).as_written()
    elif long and request.solver not in ("SCS", INTERIOR_POINT):
        GeneralSolve(program, request.solver or "CLARABEL", request, ends).chained()
    for tries_left in reversed(range(LIFTS)):
        if not zeroed.any() or ends.settled(request):
            break
        inner = Ends()
        try:
            last = _with_whole_cones(program.without(zeroed), request, inner)
        finally:
            ends.absorb(inner, lambda primal: primal, None)
            if isinstance(inner.ray, Ray):
                ends.ray = inner.ray
        with request.clock("check"):
            needed = _extend(program, zeroed, last, inner, request, ends)
        if request.remaining <= 0:
            return
        zeroed = zeroed & ~needed & (tries_left > 0) & (len(zeroed) > 24)
    if not ends.settled(request):
        _with_whole_cones(program, request, ends)


def _has_many_small_cones(program: Program) -> bool:
    """As many matrix inequalities give. Our method would hold them all in one dense matrix."""
    if np.count_nonzero(program.table.equality) <= EQUALITIES:
        return False
    sizes = [len(cone) for cone in program.cones()]
    return len(sizes) > 4 and max(sizes) <= LONG


def _with_whole_cones(program: Program, request: Request, ends: Ends) -> GeneralSolve | Array:
    """Returns the general solve that ended it, or else the last basis of our method."""
    table = program.table
    earlier = program.varying & (table.offset <= 0)
    count, distant = (
        int(earlier.sum()),
        np.diff(table.rows.products.indptr)[earlier & (table.offset < -1)],
    )
    if request.solver not in (None, INTERIOR_POINT):
        return _named_solver(program, request, ends)
    roomy = fits(for_factor(count, table.rows.nodes, count))
    dense = count > DENSE and len(distant) and np.median(distant) <= 4
    if dense and not request.solver:
        general = GeneralSolve(program, "SCS", request, ends)
        budget = min(2 * count * max(1, count // 3000), MOST_STEPS)
        general.whole(table.offset <= 0, budget if roomy else MOST_STEPS)
        if ends.settled(request) or request.remaining <= 0 or not roomy:
            return general
    return interior_point(program, request, ends, earlier if dense else None).K


def _named_solver(program: Program, request: Request, ends: Ends) -> GeneralSolve:
    """If the solver fails in the natural units, it gets the basis that our method arrives at."""
    name, offset = str(request.solver), program.table.offset
    general = GeneralSolve(program, name, request, ends)
    general.whole((offset <= 0) | (program.coordinates.shape[1] <= 16))
    if ends.settled(request) or request.remaining <= 0:
        return general
    if not fits(for_factor(len(offset), program.table.rows.nodes, len(offset))):
        return general
    ours = Ends()
    rough = rough_iterate(program, request, ours)
    if not (ours.ray or ours.zero()):
        coordinates = rough.K * np.sqrt(rough.v)
        units = np.abs(rough.u) + program.units * float(rough.v @ rough.v) / program.goal
        hints = np.ones(len(rough.v) + 1)
        better = replace(program, coordinates=coordinates, units=units, hints=hints)
        GeneralSolve(better, name, request, ends).whole(np.ones(len(offset), bool))
        if not ends.settled(request):
            interior_point(program, request, ours)
    if ours.ray or ours.zero():  # no other solver's word is taken for these
        ends.absorb(ours, lambda primal: primal, lambda dual: dual)
        ends.ray = ours.ray
    ends.interior |= ours.interior
    return general


def _extend(
    program: Program,
    zeroed: Mask,
    last: GeneralSolve | Array,
    inner: Ends,
    request: Request,
    ends: Ends,
) -> Mask:
    """Offer the proof of `inner`, extended to the vectors `zeroed`. Returns those still needed."""
    table, normals = program.table, program.coordinates * zeroed
    if isinstance(last, GeneralSolve):
        if last.last is None:
            return zeroed
        frame, found = last.last.frame, last.last.candidate
        frame = Frame(frame.coordinates + normals * program.hints[:-1], frame.units, frame.goal)
        multipliers = lift(table, frame.coordinates, found.multipliers, zeroed, 1e-7 * frame.goal)
        verdict = judge(program, frame, replace(found, multipliers=multipliers))
        verdict.offer(ends, request.tol)
        return still_needed(verdict.slack, zeroed, 1e-6 * frame.goal)
    primal, dual = inner.primals.get(True), inner.duals.get(True)
    if primal is None or dual is None:
        return zeroed
    basis = np.hstack([last, normals[:, zeroed]])
    added = np.arange(basis.shape[1]) >= last.shape[1]
    multipliers = lift(table, basis, dual.multipliers, added, 1e-300)
    if extended := feasible_multipliers(program, multipliers, basis, primal.scalars):
        ends.offer(extended)
    needed = zeroed.copy()
    needed[zeroed] = still_needed(table.slack_matrix(multipliers, basis), added, 1e-300)[added]
    return needed
