"""From a run that a local search found to an instance, which its own replay must bear out."""

from __future__ import annotations

import time
from contextlib import suppress

from pep.cases.case import Case
from pep.errors import InputError, SolveError
from pep.evidence.instances.instance import Instance
from pep.evidence.instances.margins import piecewise_linear, without_ties
from pep.evidence.instances.realise import header_of, realise
from pep.evidence.instances.resample import sampled
from pep.gram.space import Array
from pep.model.model import BaseModel
from pep.solving.solution import Solution


def attained(case: Case, model: BaseModel, solution: Solution, stop: float) -> Instance | None:
    """Its gap is what the method's own code reaches on it, and so does its stored program.

    After the wall-clock time `stop`, no further candidate is tried.
    """
    header = header_of(case, model, solution)
    best: Instance | None = None
    with suppress(SolveError):
        problems = [sampled(header, model, solution)] if header["format"] == 2 else []
        for problem in problems or without_ties(header, model, solution):
            with suppress(InputError, ArithmeticError):
                gap = min(problem.replay(method).gap for method in (None, case.generator))
                found = Instance(problem.data | {"gap": min(gap, problem.gap) if problems else gap})
                if (not best or found.gap > best.gap + 3e-6 * abs(best.gap)) and found.check(
                    case.generator
                ):
                    best = found
            if time.time() > stop:
                break
    return best


def realised_by(
    deadline: float, case: Case, model: BaseModel, solution: Solution, logs: Array | None
) -> Instance:
    """As `realise`, with a `SolveError` if that needs solves beyond the monotonic `deadline`."""
    header = header_of(case, model, solution)
    if model.exact and solution.lower is not None and header["format"] == 1:
        return Instance(piecewise_linear(header, model, solution, logs, (), deadline).data)
    return realise(case, model, solution, logs, ())
