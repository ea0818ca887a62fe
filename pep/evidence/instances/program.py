"""A method as data: the statements of one run, as an instance of format 1 stores them.

{"name": "g(x1)", "call": "subgradient", "at": "x1"}
{"name": "y1", "sum": {"x1": 1, "g(x1)": -0.5}}
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from pep.errors import InputError
from pep.model.model import BaseModel

REPLAYABLE = ("subgradient", "direction", "polyak_direction", "gap_subgradient", "project")


def program_of(model: BaseModel) -> dict[str, Any] | None:
    """The method's statements and the names of its iterates, if every call can be replayed."""
    space, calls = model.trace.space, model.trace.calls[: model.method_calls]
    if any(call.name not in (*REPLAYABLE, "project_onto") for call in calls):
        return None
    statements: dict[int, dict[str, Any]] = {}

    def name(node: int) -> str:
        if node not in statements and node != model.iterates[0]:
            parts = {name(part): weight for part, weight in space.definitions[node] or ()}
            statements[node] = {"name": space.name(node), "sum": parts}
        return space.name(node)

    for call in calls:
        statement = {"name": space.name(call.gives), "call": call.name, "at": name(call.at)}
        if call.gives != call.at:
            statements.setdefault(call.gives, statement | ({"set": call.set} if call.set else {}))
    iterates = list(map(name, model.iterates))
    return {"program": list(statements.values()), "iterates": iterates}


def interpret(program: list[Any], iterates: list[str], oracle: Any, x: Any) -> Iterator[Any]:
    """The iterates after the start, from running stored statements on a real oracle."""
    known = {"x1": x}
    for statement in program:
        if "sum" in statement:
            value = sum(weight * known[name] for name, weight in statement["sum"].items())
        elif statement["call"] == "project_onto" and statement["set"] in (1, 2):
            value = oracle.project_onto(int(statement["set"]), known[statement["at"]])
        elif statement["call"] in REPLAYABLE:
            value = getattr(oracle, statement["call"])(known[statement["at"]])
        else:
            raise InputError(f"the program calls {statement['call']!r}: write the file again")
        known[statement["name"]] = value
    return (known[name] for name in iterates[1:])
