"""A method as data: the statements of one run, as an instance of format 1 stores them.

{"name": "g(x1)", "call": "subgradient", "at": "x1"}
{"name": "y1", "sum": {"x1": 1, "g(x1)": -0.5}}
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NotRequired, TypedDict

from pep.errors import InputError
from pep.gram.space import Array
from pep.model.model import BaseModel
from pep.oracles.on_arrays import RealOracle

# The calls of format 1 that take one point. The format fixes them, so a new step is not added here:
# one that is made of these is stored as these, and any other gets an instance of format 2.
REPLAYABLE = ("subgradient", "direction", "polyak_direction", "gap_subgradient", "project")
ONTO_A_SET = "project_onto"  # its one other call, which takes the number of a set first


class Line(TypedDict):
    """It gives a `name` to a `sum` of earlier names, or to a `call` `at` one of them."""

    name: str
    sum: NotRequired[dict[str, float]]
    call: NotRequired[str]
    at: NotRequired[str]
    set: NotRequired[int]


def program_of(model: BaseModel) -> dict[str, list[Line] | list[str]] | None:
    """The method's statements and the names of its iterates, if every call can be replayed."""
    space = model.trace.space
    calls = model.trace.calls[: model.method_calls]
    if any(call.name not in (*REPLAYABLE, ONTO_A_SET) for call in calls):
        return None
    lines: dict[int, Line] = {}

    def name(node: int) -> str:
        """A node that has no line yet gets one, after the nodes that it is made of."""
        if node not in lines and node != model.iterates[0]:
            parts = {name(part): weight for part, weight in space.definitions[node] or ()}
            lines[node] = Line(name=space.name(node), sum=parts)
        return space.name(node)

    for call in calls:
        line = Line(name=space.name(call.gives), call=call.name, at=name(call.at))
        if call.set:
            line["set"] = call.set
        if call.gives != call.at:
            lines.setdefault(call.gives, line)
    iterates = list(map(name, model.iterates))
    if any("sum" in line and space.definitions[node] is None for node, line in lines.items()):
        return None  # a step has made an unknown of its own, which no call gives
    return {"program": list(lines.values()), "iterates": iterates}


def interpret(
    program: list[Line], iterates: list[str], oracle: RealOracle, x: Array
) -> Iterator[Array]:
    """The iterates after the start, from running stored statements on a real oracle."""
    known = {"x1": x}
    for line in program:
        if "sum" in line:
            value = sum((weight * known[name] for name, weight in line["sum"].items()), 0.0 * x)
        elif line["call"] == ONTO_A_SET and line["set"] in (1, 2):
            value = oracle.project_onto(int(line["set"]), known[line["at"]])
        elif line["call"] in REPLAYABLE:
            value = getattr(oracle, line["call"])(known[line["at"]])
        else:
            raise InputError(f"the program calls {line['call']!r}: write the file again")
        known[line["name"]] = value
    return (known[name] for name in iterates[1:])
