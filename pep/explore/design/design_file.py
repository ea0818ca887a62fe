"""The file of a design: a result's record, which is a step file too, and how far the search is."""

from __future__ import annotations

import json
import math
from pathlib import Path
from typing import Any

from pep.bounds.result import Result, decisive
from pep.cases.method import Method
from pep.errors import InputError
from pep.explore.design.growth import Lists
from pep.explore.design.variables import Variables
from pep.explore.sweep.results import dump_records
from pep.io.files import PathLike, is_stream, parse_json, read_bytes, require_format, write_whole
from pep.numbers import finite


def asked(variables: Variables, anytime: bool) -> dict[str, Any]:
    """What has to be the same for a design to resume."""
    question = Result(variables.case, 1.0).question()
    tuned = list(variables.shapes)
    shape = variables.shape
    fixed = {name: value for name, value in question.pop("params").items() if name not in tuned}
    derived = () if set(tuned) & {"steps", "momentum"} else ("steps", "momentum")
    question = {
        key: v
        for key, v in question.items()
        if key not in ("tol", "format", "kind", *tuned, *derived)
    }
    if derived and isinstance(method := variables.case.method, Method):
        question["formulas"] = [
            schedule.stated(variables.case.N) for schedule in method.schedules()
        ]
    bounds = [None if math.isinf(end) else end for end in (shape.low, shape.high)]
    more = {"bounds": bounds, "decreasing": shape.decreasing, "period": shape.period}
    return question | more | {"params": fixed, "tune": tuned, "anytime": anytime}


def progress_of(
    question: dict[str, Any], values: dict[str, Any], known: dict[int, Lists]
) -> dict[str, Any]:
    return {
        "format": 1,
        "kind": "design",
        "asked": question,
        "tuned": values,
        "shorter": dict(known),
    }


def write(path: PathLike, result: Result, progress: dict[str, Any]) -> None:
    write_whole(path, dump_records([result.record() | {"design": progress}]))


def read(
    path: Path, variables: Variables, question: dict[str, Any]
) -> tuple[Any, dict[int, Lists]]:
    """The best point so far, and the shorter schedules. A file of anything else is left alone."""
    if is_stream(path) or not path.is_file() or not (content := read_bytes(path)).strip():
        return variables.first, {}
    data = parse_json(content, path)
    record = data[0] if isinstance(data, list) and len(data) == 1 else data
    progress = record.get("design") if isinstance(record, dict) else None
    require_format(progress, ("design",), path)
    assert progress is not None
    try:
        for key, value in json.loads(json.dumps(decisive(question))).items():
            if progress["asked"].get(key) != value:
                raise InputError(
                    f"{path} holds a design with {key} = {progress['asked'].get(key)}, "
                    f"not {value}: give another file"
                )
        known = {
            int(n): {name: [finite(name, v) for v in lists[name]] for name in variables.shapes}
            for n, lists in progress["shorter"].items()
        }
        point = variables.point_of(progress["tuned"])
        if any(len(part) != n for n, lists in known.items() for part in lists.values()):
            raise ValueError
        for entry in point:
            finite(f"a number in {path}", entry)
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError):
        raise InputError(f"the design in {path} is malformed: give another file") from None
    return point, known
