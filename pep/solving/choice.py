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
from pep.solving.interior.iterate import Iterate
from pep.solving.interior.solve import interior_point, rough_iterate
from pep.solving.interior.verify import feasible_multipliers
from pep.solving.lift import lift, still_needed
from pep.solving.memory import fits, for_factor
from pep.solving.program import Program
from pep.solving.rays import Ray
from pep.solving.request import Request

# These are tuned for speed alone, since every answer is tested on all rows. Each marks where a
# shortcut begins to save more time than it wastes when it fails.
LONG = 40  # basis vectors from which a chain of cones is tried first
SHORT = 16  # basis vectors up to which a named solver gets one cone, and all rows at once
DENSE = 750  # rows with i < j from which SCS is tried, if they are bilinear
BILINEAR = 4  # products in a typical row, up to which the rows count as bilinear
EQUALITIES = 400  # from which Clarabel is tried, if there are several cones and none is long
FEW_CONES = 4  # up to which our method loses little by holding them in one matrix
LIFTS = 3  # solves with some optional vectors at 0, before all of them are let in
FEW_VECTORS = 24  # basis vectors up to which all are let in after the first such solve
# SCS gets about the time that our method would take. Beyond so many rows the factorisations
# dominate that time, and the steps for each row grow with the rows.
SCS_STEPS_PER_ROW = 2
MANY_ROWS = 3000

# The least eigenvalue of S that `lift` believes. A general solver's S is known only to about these
# shares of the objective's size. Ours is positive definite, and needs only a guard against 1/0.
LIFT_FLOOR = 1e-7
NEEDED_FLOOR = 1e-6
NO_FLOOR = 1e-300


def solve_program(program: Program, request: Request, ends: Ends) -> None:
    """Add to `ends` what the solvers find."""
    zeroed = program.optional & program.coordinates.any(axis=0)
    longest = SHORT if request.solver else LONG
    if request.solver in (None, "CLARABEL") and _has_many_small_cones(program):
        GeneralSolve(program, "CLARABEL", request, ends).as_written()
    elif np.count_nonzero(~zeroed) > longest and request.solver not in ("SCS", INTERIOR_POINT):
        GeneralSolve(program, request.solver or "CLARABEL", request, ends).chained()

    for _ in range(LIFTS):
        if not zeroed.any() or ends.settled(request):
            break
        needed = _solve_without(program, zeroed, request, ends)
        if request.remaining <= 0:
            return
        if len(zeroed) <= FEW_VECTORS:
            break
        zeroed = zeroed & ~needed
    if not ends.settled(request):
        _with_whole_cones(program, request, ends)


def _has_many_small_cones(program: Program) -> bool:
    """As many matrix inequalities give. Our method would hold them all in one dense matrix."""
    if np.count_nonzero(program.table.equality) <= EQUALITIES:
        return False
    sizes = [len(cone) for cone in program.cones()]
    return len(sizes) > FEW_CONES and max(sizes) <= LONG


def _with_whole_cones(program: Program, request: Request, ends: Ends) -> GeneralSolve | Iterate:
    """Solve with no chain. Returns the general solve that ended it, or else our last iterate."""
    if request.wants_general_solver:
        return _named_solver(program, request, ends)
    table = program.table
    earlier = program.varying & (table.offset <= 0)  # the rows with i < j, and those about no pair
    count = int(earlier.sum())
    if count <= DENSE or not _is_bilinear(program, earlier):
        return interior_point(program, request, ends)
    if not request.solver:
        ours_fits = fits(for_factor(count, table.rows.nodes, count))
        budget = MOST_STEPS
        if ours_fits:
            budget = min(SCS_STEPS_PER_ROW * count * max(1, count // MANY_ROWS), MOST_STEPS)
        general = GeneralSolve(program, "SCS", request, ends)
        general.whole(table.offset <= 0, budget)
        if ends.settled(request) or request.remaining <= 0 or not ours_fits:
            return general
    return interior_point(program, request, ends, first=earlier)


def _is_bilinear(program: Program, earlier: Mask) -> bool:
    """Whether a typical row between distant points has as few products as ⟨g_j, x_i − x_j⟩."""
    table = program.table
    distant = earlier & (table.offset < -1)
    products = np.diff(table.rows.products.indptr)[distant]
    return len(products) > 0 and bool(np.median(products) <= BILINEAR)


def _named_solver(program: Program, request: Request, ends: Ends) -> GeneralSolve:
    """If the solver fails in the natural units, it gets the basis that our method arrives at."""
    name = str(request.solver)
    table = program.table
    count = len(table.rows)
    all_rows = np.ones(count, bool)
    general = GeneralSolve(program, name, request, ends)
    general.whole(all_rows if program.coordinates.shape[1] <= SHORT else table.offset <= 0)
    if ends.settled(request) or request.remaining <= 0:
        return general
    if not fits(for_factor(count, table.rows.nodes, count)):
        return general

    ours = Ends()
    rough = rough_iterate(program, request, ours)
    if not (ours.ray or ours.zero()):
        GeneralSolve(_in_basis_of(rough, program), name, request, ends).whole(all_rows)
        if not ends.settled(request):
            interior_point(program, request, ours)
    if ours.ray or ours.zero():  # no other solver's word is taken for these
        ends.take_primals(ours)
        ends.take_duals(ours)
        ends.solver = ours.solver
        ends.ray = ours.ray
    ends.interior |= ours.interior
    return general


def _in_basis_of(point: Iterate, program: Program) -> Program:
    """The program in units in which this iterate has G = I, and scalars of at most 1."""
    # A scalar that happens to be near 0 keeps its natural unit, shrunk as the gap ⟨G, S⟩ has.
    units = np.abs(point.u) + program.units * float(point.v @ point.v) / program.goal
    hints = np.ones(len(point.v) + 1)
    return replace(program, coordinates=point.nodes(), units=units, hints=hints)


def _solve_without(program: Program, zeroed: Mask, request: Request, ends: Ends) -> Mask:
    """Solve with the vectors `zeroed` at 0, and extend the proof. Returns those still needed.

    A point or a ray of that program is one of the whole program. Its bound is not, until extended.
    """
    inner = Ends()
    try:
        last = _with_whole_cones(program.without(zeroed), request, inner)
    finally:  # after Ctrl-C too
        ends.take_primals(inner)
        ends.solver = inner.solver
        if isinstance(inner.ray, Ray):
            ends.ray = inner.ray
    with request.clock("check"):
        if isinstance(last, GeneralSolve):
            return _extend_general_proof(program, zeroed, last, request, ends)
        return _extend_our_proof(program, zeroed, last.K, inner, ends)


def _extend_general_proof(
    program: Program, zeroed: Mask, general: GeneralSolve, request: Request, ends: Ends
) -> Mask:
    """Offer a general solver's proof, extended to the vectors `zeroed`."""
    if general.last is None:
        return zeroed
    inner = general.last.frame
    candidate = general.last.candidate
    optional = program.coordinates * zeroed * program.hints[:-1]
    frame = Frame(inner.coordinates + optional, inner.units, inner.goal)
    floor = LIFT_FLOOR * frame.goal
    multipliers = lift(program.table, frame.coordinates, candidate.multipliers, zeroed, floor)
    verdict = judge(program, frame, replace(candidate, multipliers=multipliers))
    verdict.offer(ends, request.tol)
    return still_needed(verdict.slack, zeroed, NEEDED_FLOOR * frame.goal)


def _extend_our_proof(program: Program, zeroed: Mask, K: Array, inner: Ends, ends: Ends) -> Mask:
    """Offer the verified proof of `inner`, extended in the last basis K to the vectors `zeroed`."""
    primal = inner.verified_primal
    dual = inner.verified_dual
    if primal is None or dual is None:
        return zeroed
    basis = np.hstack([K, program.coordinates[:, zeroed]])
    added = np.arange(basis.shape[1]) >= K.shape[1]
    multipliers = lift(program.table, basis, dual.multipliers, added, NO_FLOOR)
    if extended := feasible_multipliers(program, multipliers, basis, primal.scalars):
        ends.offer(extended)
    slack = program.table.slack_matrix(multipliers, basis)
    needed = zeroed.copy()
    needed[zeroed] = still_needed(slack, added, NO_FLOOR)[added]
    return needed
