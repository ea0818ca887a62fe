"""The answers that take many SDPs: over norms, over orders of sets, and over readings."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from pep.bounds.capacity import require_room
from pep.bounds.result import AT_LEAST, Result
from pep.bounds.routes.local import GRACE, searched_locally
from pep.bounds.routes.witness import LOCAL_SEARCH
from pep.cases.case import Case
from pep.errors import SolveError
from pep.evidence.instances.attained import realised_by
from pep.evidence.instances.instance import Instance
from pep.model.lipschitz import Norms
from pep.model.model import BaseModel
from pep.pool import Pool, WorkerError
from pep.search.boxes import search_boxes, whole_box
from pep.search.branching import Bracket, Progress
from pep.search.norms import search_norms
from pep.search.orders import cyclic_order, search_orders
from pep.solving.ends import INTERIOR_POINT
from pep.solving.memory import TooLarge
from pep.solving.solution import Contradictory
from pep.solving.strategy import solve

NORMS_TOL, DIMENSION_TOL = 1e-3, 1e-4
NORMS_SECONDS, SECONDS = 60.0, 600.0
FEW_NORMS = 6  # up to here the SDPs of a search are so small that a compiled solver is quicker
FEW_STEPS, FEW_NODES = 3, 240  # of the branch and bound over readings, without a time limit
CROSSING = 1e-4  # relative: by how much the errors of two estimates may put them in the wrong order
ZERO = 1e-8  # of B·R: a gap that is 0 up to rounding
CROSSED = "the upper bound found lies below a value that is attained, so it is wrong and left out"


def _ordered(upper: float | None, lower: float | None, zero: float = 0.0) -> float | None:
    """The upper end, raised to the lower one if rounding explains the difference, and else None."""
    if upper is None or lower is None or upper >= lower:
        return upper
    return lower if lower - upper <= CROSSING * abs(lower) + zero else None


def _upper_of(bracket: Bracket) -> float | None:
    return None if bracket.upper == math.inf else bracket.upper


@dataclass(frozen=True)
class Search:
    """A case, and the means to search for its worst case."""

    case: Case
    model: BaseModel
    solver: str | None
    tol: float
    time_limit: float | None
    pool: Pool
    progress: Progress

    def _guarded(self, search: Callable[[], None], bracket: Bracket) -> str:
        """Why it failed, if it did. After Ctrl-C the bracket so far is an answer."""
        try:
            search()
        except KeyboardInterrupt:
            self.pool.interrupted = True
        except WorkerError as error:
            return str(error)
        except TooLarge as error:
            if bracket.lower == -math.inf:
                raise
            return str(error)
        return self.pool.closed

    def over_norms_or_orders(self, count: int) -> Result:
        case, tol, bracket = self.case, self.tol, Bracket(self.progress)
        norms = case.sets is None
        deadline = time.monotonic() + (self.time_limit or (NORMS_SECONDS if norms else SECONDS))
        search = search_norms if norms else search_orders
        solver = self.solver or ("CLARABEL" if norms and count <= FEW_NORMS else None)
        if case.sets is not None:  # a set that is visited twice adds vectors
            require_room(case, case.formulate(order=cyclic_order(case.sets, count)).problem, solver)
        failure = self._guarded(
            lambda: search(bracket, case, count, solver, tol, self.pool, deadline), bracket
        )
        lower = None if bracket.witness is None else bracket.lower
        if bracket.upper == -math.inf and lower is None:
            raise Contradictory("the rows contradict each other in every case that the search has")
        zero = ZERO * case.B * case.R
        upper = _ordered(_upper_of(bracket), lower, zero)
        if upper is None and _upper_of(bracket) is not None:
            failure = CROSSED
        tight = upper is not None and (bracket.closes(upper, tol) or upper <= zero)
        note = (
            f"the search stopped after {bracket.nodes} nodes: the worst case is in [lower, value]"
        )
        if upper is None or lower is None:
            note = "the search stopped before it had both ends: allow more time, or use a smaller N"
        if failure := "" if tight else failure:
            note = f"the search stopped after {bracket.nodes} nodes, because {failure}"
        result = Result(
            case,
            tol,
            upper,
            lower,
            "tight" if tight else "bracket",
            solver=f"branch and bound ({solver or INTERIOR_POINT})",
            ok=upper is not None and lower is not None and not failure,
            verified=False,
            note=note
            if not tight
            else f"tight to {tol:g} relative only"
            if tol > NORMS_TOL
            else "",
            worst_norms=np.exp(bracket.witness).tolist() if norms and lower is not None else None,
            order=[label + 1 for label in bracket.witness]
            if not norms and lower is not None
            else None,
        )
        if self.model.free_norms and lower is not None:  # as for any rule, an instance reaches it
            with suppress(SolveError):
                instance = self.instance_of(result, max(deadline, time.monotonic()) + GRACE)
                result = replace(result, lower=min(lower, instance.gap))
        return result

    @staticmethod
    def instance_of(result: Result, deadline: float) -> Instance:
        """`result.instance()`, or a `SolveError` if its solves do not end by the deadline."""
        seconds = deadline - time.monotonic()
        if result.lower is None or seconds <= 0:
            raise SolveError("there is no worst case yet to make an instance of: allow more time")
        logs = None if result.worst_norms is None else np.log(result.worst_norms)
        if result._solved is not None:
            return realised_by(deadline, result.case, *result._solved, logs)
        model = result.case.formulate(None if logs is None else Norms.exactly(logs))
        solution = solve(model.problem, tol=min(result.tol, 1e-6), time_limit=seconds)
        if solution.status != "tight" and time.monotonic() >= deadline:
            raise SolveError("the time limit came before the instance was made: allow more time")
        return realised_by(deadline, result.case, model, solution, logs)

    def locally(self, above: Result | None = None) -> Result:
        """`above` is the worst case in any dimension, if there is a program for that."""
        case, deadline = self.case, time.monotonic() + (self.time_limit or SECONDS)
        bounded = not above and case.rule is not None and case.N <= FEW_STEPS
        share = deadline - bounded * (deadline - time.monotonic()) / 2
        found = searched_locally(case, self.model, self.pool, self.progress, share)
        lower = found.witness.instance.gap if found.witness else None
        value, failure, notes = above.value if above else None, found.failure, found.notes
        if above and not above.ok:
            failure = "; ".join(filter(None, [failure, f"in any dimension, {above.note}"]))
        if bounded and lower is not None and not (failure or self.pool.interrupted):
            bracket = Bracket(self.progress, lower=lower)
            failure = self._guarded(lambda: self._over_boxes(bracket, deadline), bracket)
            value = _upper_of(bracket)
            if _ordered(value, lower):
                notes = [f"value is from branch and bound on {bracket.nodes} boxes", *notes]
        if value is not None and (value := _ordered(value, lower)) is None:
            failure = "; ".join(filter(None, [failure, CROSSED]))
        tight = value is not None and lower is not None and value - lower <= self.tol * abs(value)
        if value is None:
            notes = [AT_LEAST, *notes]
        elif tight:
            notes = [f"tight to {self.tol:g} relative"]
        elif above:
            notes = [
                f"in dimension {case.dimension} the worst case is at least lower, which a local "
                "search found, and at most value, which holds in any dimension",
                *notes,
            ]
        else:
            notes = ["the worst case is at least lower, and at most value", *notes]
        return Result(
            case,
            self.tol,
            value,
            lower,
            "tight" if tight else "bracket",
            assumes=list(above.assumes if above else self.model.assumes),
            solver=", ".join([LOCAL_SEARCH, *([above.solver] if above else [])]),
            ok=lower is not None and not failure,
            verified=lower is not None and (value is None or bool(above and above.verified)),
            note="; ".join([*notes * (lower is not None), *filter(None, [failure])]),
            _witness=found.witness,
        )

    def _over_boxes(self, bracket: Bracket, deadline: float) -> None:
        if (box := whole_box(self.case, deadline)) is not None:
            nodes = math.inf if self.time_limit else FEW_NODES
            search_boxes(bracket, self.case, box, self.tol, self.pool, deadline, nodes)
