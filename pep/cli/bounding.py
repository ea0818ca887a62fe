"""The commands that compute worst cases: `compare`, `bound` and `design`."""

from __future__ import annotations

import time
from functools import partial
from typing import Any

import pep
from pep.cases.options import name_of
from pep.cli import output, request
from pep.cli.evidence import evidence_for, show_theorem
from pep.cli.output import emit, remark, wrapped
from pep.errors import InputError, warn
from pep.io.deadlines import OutOfTime, seconds_until, within
from pep.io.files import prepare
from pep.methods import catalogue

DESIGN_SHARE = 0.7  # of a time limit, where --round or --certify follows the design


def _sweep(given: dict[str, Any], methods: list[Any], N: list[int]) -> int:
    form = output.chosen_format(given)
    store = given.get("output")
    params = request.parameters(given.get("param"))
    if store is not None and store.suffix.lower() in (".csv", ".tex"):
        raise InputError(f"-o keeps a sweep as JSON: for {store.name}, redirect --csv or --latex")
    if given["plot"] is not None and sum(len(values) > 1 for values in params.values()) > 2:
        raise InputError("a plot shows two parameters at most: give the others one value each")
    with output.progress("solving") as report:
        results = pep.sweep(
            methods, N, params=params, output=store, progress=report, **request.solving_of(given)
        )
    with output.beside(store):
        output.show(results, form)
    if given["plot"] is not None and results:
        results.plot(given["plot"])
    return output.exit_status(results)


def compare(given: dict[str, Any]) -> int:
    usual = catalogue.FIXED if given["everything"] else catalogue.PAPER
    names = given["names"] or [kind.name for kind in usual if request.can_join(kind, given)]
    methods = [request.method_of(name, given) for name in names]
    options = request.question_of(given)
    pairs = [(method, request.applicable(method, options)) for method in methods]
    # An option that applies to none of the methods is passed on, to be refused with its reason.
    unused = {k: v for k, v in options.items() if not any(k in mine for _, mine in pairs)}
    for option in set(options) - set(unused):
        if others := [name_of(method) for method, mine in pairs if option not in mine]:
            warn(f"{request.flag(option)} is ignored for {', '.join(others)}: it does not apply")
    N = request.horizons(given["N"], methods[0], list(range(1, 11)))
    return _sweep(given, [(method, mine | unused) for method, mine in pairs], N)


def bound(given: dict[str, Any]) -> int:
    method = request.method_of(given["name"], given)
    N = request.horizons(given["N"], method, [request.DEFAULT_N])
    return _sweep(given, [(method, request.question_of(given))], N)


def design(given: dict[str, Any]) -> int:
    form = output.chosen_format(given)
    method = request.method_of(given["name"], given)
    params = request.parameters(given["param"], bare=True)
    tune = [name for name, values in params.items() if not values]
    tune += ["steps", "momentum"] * given["tune_momentum"]
    horizons: list[Any] = [given["N"]]
    if not given["rate"]:
        horizons = request.horizons(given["N"], method, [request.DEFAULT_N])
    if len(horizons) > 1 and any(given[name] for name in ("anytime", "plot", "output", "proof")):
        raise InputError("--anytime, --plot, --certify and -o take one N: give a single number")
    proof, path = (given[name] and prepare(given[name]) for name in ("proof", "output"))
    options = request.question_of(given) | request.solving_of(given)
    options |= {name: given[name] for name in ("anytime", "starts", "rate", "decreasing", "period")}
    options |= {"tune": tune or None, "params": request.single(params), "output": path}
    options["bounds"] = request.bounds(given["bounds"])
    deadline = request.deadline_of(given)
    share = DESIGN_SHARE if proof or given["loss"] is not None else 1.0
    is_unrounded = False
    with output.progress("designing") as report:
        options["progress"] = lambda text: report(0, None, text)
        designs = _designs(method, horizons, options, deadline, share)
        if given["loss"] is not None and not given["rate"]:
            is_unrounded = not _round(designs, given["loss"], deadline)
    if given["rate"]:
        return show_theorem(designs[0], form, path, brief=True)
    if path and given["loss"] is not None and not is_unrounded:
        designs[0].save(path)
    with output.beside(path):
        status = _show_designs(designs, form)
    if len(designs) < len(horizons):
        remark(f"stopped after {len(designs)} of {len(horizons)} designs: allow more time")
        status = 1
    if is_unrounded:
        remark("the time limit came before the steps were rounded: allow more time")
        status = 1
    if given["plot"] is not None:
        designs[0].plot(given["plot"])
    if proof:
        result = designs[0].result
        evidence_for(result, result.certify, deadline).save(proof)
        remark(f"Wrote {proof}.")
    return status


def _designs(
    method: Any, horizons: list[Any], options: dict[str, Any], deadline: float, share: float
) -> list[Any]:
    """Those that the time allows. Each gets an equal part of this share of what is left."""
    designs: list[Any] = []
    for N in horizons:
        if designs and time.monotonic() >= deadline:
            break
        left = seconds_until(deadline)
        seconds = left and share * left / (len(horizons) - len(designs))
        limited: dict[str, Any] = options | {"time_limit": seconds}
        try:
            designs.append(pep.design(method, N, **limited))
        except OutOfTime:
            if not designs:
                raise
            break
    return designs


def _round(designs: list[pep.Design], loss: float, deadline: float) -> bool:
    """Replace each design by its fractions. False if the time did not allow that for all."""
    for number, found in enumerate(designs):
        if not found.result.ok and not found.finished:
            return False
        try:
            designs[number] = within(deadline, partial(found.rounded, loss))
        except OutOfTime:
            return False
    return True


def _show_designs(designs: list[pep.Design], form: str) -> int:
    results = pep.Results(result for found in designs for result in found.results)
    output.show(results, form)
    for found in designs:
        heading = [f"N = {found.result.N}"] if len(designs) > 1 else []
        for line in heading + found.summary():
            if form == "table":
                emit(wrapped(line, "  "))
            else:
                remark(line)
    return output.exit_status(results)
