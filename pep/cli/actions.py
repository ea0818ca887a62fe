"""Run a command by its name. `given` maps the names of its options to their values."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from pep.cli import bounding, evidence, output, own
from pep.cli.output import emit, wrapped
from pep.errors import InputError, PepError
from pep.methods import catalogue

LEGEND = (
    "Step k = 1, ..., N starts from x_k, and R bounds the distance from x_1 to a solution. B "
    "bounds the subgradients, L is the smoothness and mu the strong convexity. A rate is the known "
    "worst case after N steps: of f - f*, or of the distance to the sets, unless it says otherwise."
)
PROBLEMS = {
    "lipschitz": "a convex function with bounded subgradients, on a convex set",
    "feasibility": "a point in several convex sets",
    "two-sets": "a point in two convex sets",
}


def perform(action: str, given: dict[str, Any]) -> int:
    """An error in the user's own files is told in one line, with its place."""
    modules: dict[Path, Any] = {}
    try:
        return _ACTIONS[action](given | {"modules": modules})
    except Exception as error:
        if isinstance(error, PepError) or not (told := own.explained(error, list(modules))):
            raise
        raise InputError(f"{told}: correct the file") from None


def list_methods(given: dict[str, Any]) -> int:
    records = []
    for method in catalogue.ALL:
        steps = method.default_steps
        momentum = method.default_momentum
        default = f"{steps:g}" if isinstance(steps, float) else str(steps)
        default += f", with momentum {momentum}" if momentum else ""
        default += "".join(f", {name} = {text}" for name, text in method.default_params.items())
        records.append({
            "method": method.name,
            "steps": method.steps_are,
            "default": method.defaults or default,
            "closed_form": method.rates,
        })  # fmt: skip
    if given["json"]:
        emit(json.dumps(records, indent=1))
        return 0
    emit(wrapped(LEGEND))
    emit("")
    for record, method in zip(records, catalogue.ALL, strict=True):
        emit(record["method"])
        over = method().over(1.0, 0.0, 1.0)
        problems = PROBLEMS.get(str(over)) or " + ".join(
            type(t).__name__ for t in getattr(over, "terms", ())
        )
        emit(wrapped(f"  for:   {problems}", " " * 9))
        emit(wrapped(f"  steps: {record['steps']}; default {record['default']}", " " * 9))
        emit(wrapped(f"  rate:  {record['closed_form']}", " " * 9))
    return 0


def figures(given: dict[str, Any]) -> int:
    from pep.methods import figures as gallery

    if given["only_list"]:
        emit("\n".join(gallery.NAMES))
        return 0
    with output.progress("drawing") as report:
        paths = gallery.draw(
            given["names"] or [], given["out"], quick=given["quick"], progress=report
        )
    emit(f"Wrote {len(paths)} files to {given['out']}.")
    return 0


_ACTIONS = {
    action.__name__: action
    for action in (
        *(list_methods, figures, bounding.compare, bounding.bound, bounding.design),
        *(evidence.instance, evidence.certify, evidence.prove, evidence.check),
    )
}
