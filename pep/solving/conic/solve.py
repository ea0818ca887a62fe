"""Give a program to a general solver: as a chain of small cones, or with whole cones."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from pep.gram.space import Array, Mask
from pep.solving.conic import backends
from pep.solving.conic.backends import Answer
from pep.solving.conic.dual import Candidate, DualForm, Frame, dual_form
from pep.solving.conic.verdict import Verdict, judge
from pep.solving.ends import Ends
from pep.solving.memory import for_general_solver, require_memory
from pep.solving.program import Program
from pep.solving.request import Request

# These are tuned: each trades the chance that a general solver settles a program against the time
# that is lost if it does not. No answer is believed for them, since each is judged on all rows.
ROUNDS = 14  # solves with whole cones, at most
FIRST_STEPS = 600  # of SCS, before its first rescaling
MOST_STEPS = 50_000  # of SCS, in all
# Where a solver stalls differs with the units, so each try puts another factor on the objective's.
CHAIN_FACTORS = (1.0, 1.0, 1.0, 1.0, 10.0, 0.1, 3.0, 0.3, 30.0, 0.03, 1.0)
WRITTEN_FACTORS = (1.0, 1.0, 10.0, 0.1, 3.0, 0.3)
QUICK_LINK = 3  # new vectors in each cone of the first chain; later chains have one
EARLY_TRIES = 2  # of a chain: those that may still be far off, and replace the best in any case
EARLY_MISS = 5e-2  # the violation up to which a chain is tried again after those,
LATE_MISS = 1e-4  # and after the later ones
NEARLY_CLOSED = 1e-3  # the gap up to which the answer of a chain is worth building on
VIOLATED = 10  # times the error on the imposed rows: from there a row that was left out comes back

# What a solver is asked for, as a share of `tol`. Its own measure of error flatters its answer.
CHAIN_ACCURACY = 1e-7
WHOLE_ACCURACY = 1e-4
SCS_ACCURACY = 2e-2  # at first, since each further digit costs it many steps
BEST_ACCURACY = 1e-14  # absolute: rounding allows no more
LEAST_SECONDS = 1e-3  # since SCS takes a limit of 0 for none

LEAST_RESIZE = 1e-2  # of its unit: an unknown that comes out as 0 must keep some size
PADDING = 1e-3  # of the mean of a diagonal, added to it for the same reason
LEAST_PADDING = 1e-12  # for a diagonal that is all 0


class GeneralSolve:
    """Each answer is judged, and offered to `ends`. `last` is the latest verdict."""

    def __init__(self, program: Program, solver: str, request: Request, ends: Ends) -> None:
        self.program = program
        self.solver = solver
        self.request = request
        self.ends = ends
        coordinates = program.coordinates * program.hints[:-1]
        units = program.units * program.hints[-1]
        hinted = replace(program, coordinates=coordinates, units=units)
        self.frame = Frame(coordinates, units, hinted.goal)
        self.last: Verdict | None = None

    def _done(self) -> bool:
        return self.request.remaining <= 0 or self.ends.settled(self.request)

    def _form(self, frame: Frame, keep: Mask, free: Mask, chain: int = 0) -> DualForm | None:
        with self.request.clock("dual form"):
            return dual_form(self.program.table, frame, keep & self.program.varying, free, chain)

    def _call(
        self, name: str, form: DualForm, eps: float, steps: int = 0, start: Answer | None = None
    ) -> tuple[Answer, Verdict | None]:
        request = self.request
        conic = form.conic
        eps = max(eps, BEST_ACCURACY)
        seconds = max(request.remaining, LEAST_SECONDS)
        if name != "SCS":
            require_memory(for_general_solver(conic.sizes))
        with request.clock("solver"), request.threads.all():
            if name == "SCS":
                answer = backends.run_scs(conic, eps, steps, seconds, start)
            elif name == "CLARABEL":
                answer = backends.run_clarabel(conic, eps, seconds)
            else:
                answer = backends.run_cvxpy(conic, name, eps)
        if not answer.usable:
            return answer, None
        with request.clock("check"), request.threads.all():
            verdict = judge(self.program, form.frame, form.decode(answer))
        self.last = verdict
        verdict.offer(self.ends, request.tol)
        self.ends.solver = self.solver
        gap = abs(verdict.upper - verdict.lower) / (verdict.size or 1)
        request.report(f"{name}, {len(form.kept)} rows, error {gap:.0e}")
        return answer, verdict

    def chained(self) -> None:
        """With the rows between neighbours only: a quick try, and more while they come near.

        A cone with several new vectors leaves some of their products to the solver's whim, and
        those can violate the rows left out. With one vector a cone, each is as independent as the
        rows allow. What remains then is rounding, which differs with the units.
        """
        offset = self.program.table.offset
        tol = self.request.tol
        neighbours = (offset == 0) | (offset == -1)
        no_equalities = np.zeros_like(neighbours)
        frame = self.frame
        best: Verdict | None = None
        for number, factor in enumerate(CHAIN_FACTORS):
            first = number == 0
            early = number < EARLY_TRIES
            scaled = replace(frame, goal=factor * frame.goal)
            form = self._form(scaled, neighbours, no_equalities, QUICK_LINK if first else 1)
            verdict = None
            if form:
                _, verdict = self._call(self.solver, form, tol * CHAIN_ACCURACY)
            if self._done():
                return
            if (
                verdict
                and verdict.closed(NEARLY_CLOSED)
                and (early or _miss(verdict) < _miss(best))
            ):
                best = verdict
            if best is None or _miss(best) > (EARLY_MISS if early else LATE_MISS):
                return
            if first and best.closed(tol):
                continue  # the units are good, and only the cones were too wide
            # The two ways to choose new units take turns.
            if first or number % 2 == 1:
                frame = _resized(best)
            else:
                frame, _ = _balanced(best)

    def as_written(self) -> None:
        """With every row and every equality. Where the solver stalls differs with the units."""
        table = self.program.table
        frame = self.frame
        for factor in WRITTEN_FACTORS:
            scaled = replace(frame, goal=factor * frame.goal)
            form = self._form(scaled, np.ones_like(table.equality), table.equality)
            assert form is not None
            _, verdict = self._call(self.solver, form, self.request.tol * WHOLE_ACCURACY)
            if self._done() or verdict is None:
                return
            if frame is self.frame:  # only the first answer resizes it
                frame = _resized(verdict)

    def whole(self, keep: Mask, budget: int = MOST_STEPS) -> None:
        """Start with the rows `keep`, and take back those that are violated.

        An equality starts as an inequality, and becomes one again only once it is violated. That
        leaves the solver an interior, and the worst case nearly always presses against it anyway.
        SCS takes at most `budget` steps, and restarts warm in better units.
        """
        table = self.program.table
        tol = self.request.tol
        first_order = self.solver == "SCS"
        frame = self.frame
        free = np.zeros_like(keep)  # the rows whose multipliers may have either sign
        start: Candidate | None = None
        spent = 0
        eps = tol * (SCS_ACCURACY if first_order else WHOLE_ACCURACY)
        for _ in range(ROUNDS):
            if self._done() or spent >= budget:
                return
            form = self._form(frame, keep, free)
            assert form is not None
            steps = min(budget - spent, FIRST_STEPS + 2 * spent)
            warm = form.encode(start) if start and first_order else None
            answer, verdict = self._call(self.solver, form, eps, steps, warm)
            spent += max(answer.iterations, 1)
            if verdict is None:
                if keep.all() and free[table.equality].all():
                    return
                keep = np.ones_like(keep)
                free = table.equality
                continue
            # Rows count as violated only beyond the error on those that were imposed.
            imposed = verdict.violation[keep & (free | ~table.equality)].max(initial=0.0)
            missing = verdict.violation > max(tol, VIOLATED * imposed)
            if not (missing.any() or first_order):
                return
            if first_order:
                keep = keep | missing
            elif (missing & ~keep).any():
                keep = np.ones_like(keep)  # its cost lies in the cones, so it may as well have all
            free = free | (missing & table.equality)
            start = verdict.candidate
            if answer.status == "finished" and not missing.any():
                eps /= 10
            elif first_order:
                frame, start = _balanced(verdict)


def _miss(verdict: Verdict | None) -> float:
    return math.inf if verdict is None else float(verdict.violation.max())


def _resized(verdict: Verdict) -> Frame:
    """Give each basis vector, each scalar and the objective about the size that it came out."""
    frame = verdict.frame
    candidate = verdict.candidate
    lengths = np.maximum(np.linalg.norm(candidate.vectors, axis=1), LEAST_RESIZE)
    units = np.maximum(np.abs(candidate.scalars), LEAST_RESIZE * frame.units)
    return Frame(frame.coordinates * lengths, units, verdict.size or frame.goal)


def _balanced(verdict: Verdict) -> tuple[Frame, Candidate]:
    """Scale each basis vector so that G and S have like diagonals, which is what SCS needs."""
    frame = verdict.frame
    candidate = verdict.candidate
    size = verdict.size or frame.goal
    active = frame.coordinates.any(axis=0)
    primal = np.square(candidate.vectors).sum(axis=1)[active]
    dual = np.maximum(np.diag(verdict.slack), 0)[active] / size
    ratio = _padded(primal) / _padded(dual)
    # A factor t on a basis vector divides its entry of G by t², and multiplies that of S by t².
    scale = np.ones(frame.coordinates.shape[1])
    scale[active] = (ratio / np.exp(np.log(ratio).mean())) ** 0.25
    moved = replace(candidate, vectors=candidate.vectors / scale[:, None])
    return Frame(frame.coordinates * scale, frame.units, size), moved


def _padded(diagonal: Array) -> Array:
    return diagonal + PADDING * diagonal.mean() + LEAST_PADDING
