"""From the bounds of any route to a `Result`. This is the one place that says what they mean."""

from __future__ import annotations

from dataclasses import replace

from pep.bounds.accuracy import Accuracy
from pep.bounds.plan import Plan, tolerance
from pep.bounds.result import Result
from pep.bounds.route import Bounds, Ending, joined
from pep.cases.base import BaseCase
from pep.solving.termination import Status

UPPER_ONLY = "only an upper bound: the conditions of this class or step may not be sufficient"
STATUS: dict[Ending, Status] = {
    Ending.MET: "tight",
    Ending.UNBOUNDED: "unbounded",
    Ending.OPEN: "bracket",
    Ending.FAILED: "bracket",
}


def finish(plan: Plan, bounds: Bounds, seconds: float) -> Result:
    model = plan.model
    if not model.exact:
        bounds = _upper_only(bounds, plan.case)
    return Result(
        case=plan.case,
        tol=plan.tol,
        value=bounds.upper,
        lower=bounds.lower,
        status=STATUS[bounds.ending],
        # Only now is the known rate looked up, so that no bound can have come from it.
        closed_form=plan.case.closed_form(),
        assumes=plan.assumes,
        solver=bounds.solver,
        seconds=seconds,
        ok=bounds.ending is not Ending.FAILED,
        note=joined(bounds.note + bounds.on_lower, model.note, plan.doubt),
        projected=model.projected,
        worst_norms=bounds.worst_norms,
        order=bounds.order,
        verified=bounds.verified,
        _solved=None if bounds.solution is None else (model, bounds.solution),
        _witness=bounds.witness,
    )


def _upper_only(bounds: Bounds, case: BaseCase) -> Bounds:
    """Where the rows are only necessary, no real problem need attain the program's value."""
    reason = UPPER_ONLY
    if case.without:
        reason = f"only an upper bound, which does without {' and '.join(case.without)}"
    cause = "no finite bound was found" if bounds.ending is Ending.UNBOUNDED else bounds.note
    return replace(
        bounds,
        lower=None,
        ending=Ending.FAILED if bounds.ending is Ending.FAILED else Ending.OPEN,
        verified=bounds.verified and bounds.upper is not None,
        note=joined(cause, reason),
        on_lower="",
    )


def unanswered(case: BaseCase, accuracy: Accuracy, note: str) -> Result:
    """For a case that reached no route, or whose route returned nothing. The note says why."""
    return Result(case, tolerance(case, accuracy), note=note, verified=False)
