"""The commands that make and check evidence: `instance`, `certify`, `prove` and `check`."""

from __future__ import annotations

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import pep
from pep.cli import output, own, request
from pep.cli.output import emit, remark, wrapped
from pep.errors import InputError, SolveError, warn
from pep.io.deadlines import OutOfTime, seconds_until, within
from pep.io.files import prepare

T = TypeVar("T")
ROUNDED = (
    "Coefficients with more than 12 digits were rounded: the proof covers the fractions shown."
)


def _case_options(given: dict[str, Any]) -> tuple[Any, int, dict[str, Any]]:
    method = request.method_of(given["name"], given)
    params = request.single(request.parameters(given["param"]))
    return (
        method,
        request.horizon(given["N"], method),
        request.question_of(given) | {"params": params},
    )


def _solved(given: dict[str, Any], report: Any, deadline: float) -> pep.Result:
    method, N, options = _case_options(given)
    solving = request.solving_of(given)
    solving["time_limit"] = seconds_until(deadline)
    result = pep.worst_case(
        method,
        N,
        progress=lambda text: report(0, None, text),
        **options,
        **solving,
    )
    if not result.ok:
        raise SolveError(result.note)
    return result


def evidence_for(result: pep.Result, make: Callable[[], T], deadline: float) -> T:
    """An instance or a certificate. If the time runs out, the error has the worst case."""
    try:
        return within(deadline, make)
    except OutOfTime:
        raise OutOfTime(
            f"the time limit came before the file was made, with {result!r}: allow more time"
        ) from None


def instance(given: dict[str, Any]) -> int:
    path = prepare(given["output"])
    form = output.chosen_format(given)
    deadline = request.deadline_of(given)
    with output.progress("finding an instance") as report:
        result = _solved(given, report, deadline)
        found = evidence_for(result, result.instance, deadline)
    found.save(path)
    if given["plot"] is not None:
        found.plot(given["plot"])
    with output.beside(path):
        if form == "json":
            emit(json.dumps([result.record() | {"gap": found.gap}]))
        else:
            output.show(pep.Results([result]), "table")
            emit(wrapped(f"Wrote {path}: a gap of {found.gap:.7g}, in dimension {len(found.x1)}."))
    return 0


def certify(given: dict[str, Any]) -> int:
    from pep.bounds.plan import Plan
    from pep.evidence.certificates.certify import statement_of

    path: Path | None = given["output"]
    form = output.chosen_format(given)
    if path is None and form != "latex":
        raise InputError("the certificate has nowhere to go: give -o FILE")
    as_latex = path is not None and prepare(path).suffix.lower() == ".tex"
    method, N, options = _case_options(given)
    case = pep.Case.of(method, N, **options)
    deadline = request.deadline_of(given)

    def refuse_before_solving() -> None:
        plan = Plan.of(case)
        plan.require_one_program()
        statement_of(plan.model)

    within(deadline, refuse_before_solving)
    with output.progress("proving") as report:
        result = _solved(given, report, deadline)
        certificate = evidence_for(result, result.certify, deadline)
    if path is not None:
        certificate.save(path)
    with output.beside(path):
        if form == "latex" and not as_latex:
            emit(certificate.latex())
        elif form == "json":
            emit(json.dumps([result.record() | {"bound": certificate.data["bound"]}]))
        else:
            emit(f"{certificate.theorem}\nWrote {path}.")
    if certificate.rounded:
        remark(ROUNDED)
    return 0


def prove(given: dict[str, Any]) -> int:
    form = output.chosen_format(given)
    path = given["output"] and prepare(given["output"])
    method = request.method_of(given["name"], given)
    params = request.parameters(given["param"])
    options = request.question_of(given) | {"time_limit": given["time_limit"]}
    for name in ("solver", "tol"):
        if given[name] is not None:
            warn(f"--{name} is ignored, since a theorem is exact")
    if given["plot"] or any(len(values) > 1 for values in params.values()):
        if path or form == "latex" or given["rate"] or given["potential"]:
            raise InputError(
                "-o, --latex, --rate and --potential take one theorem: give each --param one value"
            )
        return _rates(given, method, params, options)
    potential = given["potential"] and own.load(given["potential"], given["modules"])
    with output.progress("proving") as report:
        theorem = pep.prove(
            method, rate=given["rate"], potential=potential, params=request.single(params),
            progress=lambda text: report(0, None, text), **options,
        )  # fmt: skip
    return show_theorem(theorem, form, path, brief=bool(path))


def show_theorem(theorem: pep.Theorem, form: str, path: Path | None, brief: bool) -> int:
    if path:
        theorem.save(path)
    with output.beside(path):
        if form == "json":
            names = ("statement", "rate", "order", "constant", "params", "assumes", "rounded")
            emit(json.dumps([{name: getattr(theorem, name) for name in names}]))
        elif form == "latex":
            emit(theorem.latex())
        else:
            emit("\n".join([theorem.statement if brief else theorem.proof(), *theorem._remarks()]))
            written = f" Wrote {path}." if path else ""
            emit(f"Verified in exact arithmetic.{written}")
    if theorem.rounded:
        remark(ROUNDED)
    return 0


def _rates(given: dict[str, Any], method: Any, params: Any, options: dict[str, Any]) -> int:
    with output.progress("proving") as report:
        workers = {name: given[name] for name in ("jobs", "scheduler")}
        found = pep.rates(method, params, progress=report, **workers, **options)
    emit(json.dumps(found.records()) if given["json"] else repr(found))
    if given["plot"]:
        found.plot(given["plot"])
    if len(found) < found.total:
        remark(f"stopped after {len(found)} of {found.total} cases")
    return int(len(found) < found.total)


def check(given: dict[str, Any]) -> int:
    verdict = pep.check(given["file"])
    if given["json"]:
        record = {"kind": verdict.kind, "passed": verdict.passed, "message": verdict.message}
        emit(json.dumps([record]))
    elif verdict.kind != "instance" and verdict:
        emit(f"{verdict.message}\nVerified in exact arithmetic.")
    else:
        text = f"{'Verified' if verdict else 'FAILED'}: {verdict.message}."
        emit(text if "\n" in text else wrapped(text))
    return 0 if verdict else 1
