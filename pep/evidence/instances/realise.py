"""From a solved model to an instance."""

from __future__ import annotations

from typing import Any

from pep.cases.base import BaseCase
from pep.cases.case import Case
from pep.errors import SolveError
from pep.evidence.instances.instance import Instance
from pep.evidence.instances.margins import piecewise_linear, setting_of
from pep.evidence.instances.program import program_of
from pep.evidence.instances.resample import sampled
from pep.gram.space import Array
from pep.model.model import BaseModel
from pep.solving.solution import Solution


def realise(
    case: BaseCase, model: BaseModel, solution: Solution, logs: Array | None, order: tuple[int, ...]
) -> Instance:
    """`logs` and `order` are what a search over norms or sets found."""
    if not model.exact:
        raise SolveError(
            "the conditions of this class or step may not be sufficient, so its worst case need "
            "come from no real problem: read the program's solution with result.evaluate"
        )
    if solution.lower is None:
        raise SolveError(f"the solve found no worst case to export: {solution.note}")
    header = header_of(case, model, solution)
    if header["format"] == 1:
        return Instance(piecewise_linear(header, model, solution, logs, order).data)
    found = sampled(header, model, solution)
    # Steps in a file claim that the method itself gives this run, which a tie may prevent.
    named = isinstance(case, Case) and (case.steps or case.rule) and not found.check(case.generator)
    return Instance(found.data | dict.fromkeys(("steps", "momentum", "rule") if named else ()))


def header_of(case: BaseCase, model: BaseModel, solution: Solution) -> dict[str, Any]:
    """What an instance says of its question, in the format that suits that."""
    B = getattr(model.summands[0].member, "B", case.B) if model.summands else None
    header: dict[str, Any] = {"format": 1, "kind": "instance", "method": case.name, "N": case.N}
    header |= {"B": B, "R": case.R, "class": str(case.over), "gap": solution.lower}
    header["metric"] = case.metric if isinstance(case.metric, str) else "own"
    for name in ("steps", "momentum"):
        header[name] = getattr(case, name) and list(getattr(case, name))
    if case.rule:
        header["rule"] = {**case.rule, "params": case.params}
    if case.is_standard and (setting := setting_of(model)) and (program := program_of(model)):
        return header | {"class": setting} | program
    return header | {"format": 2, "L": case.L, "mu": case.mu}
