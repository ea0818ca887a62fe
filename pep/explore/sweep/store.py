"""The file in which a sweep keeps its results, and from which it resumes."""

from __future__ import annotations

import json
import math
import time
from dataclasses import replace
from typing import Any, get_args

from pep.bounds.accuracy import Accuracy
from pep.bounds.plan import Plan, tolerance
from pep.bounds.result import ANSWER, Result, decisive
from pep.bounds.routes.bracket import STOPPED_AFTER
from pep.bounds.routes.witness import LOCAL_SEARCH, STOPPED
from pep.cases.case import Case
from pep.cases.identity import digest, needs_digest
from pep.explore.sweep.results import dump_records
from pep.io.files import (
    PathLike,
    is_stream,
    parse_json,
    prepare,
    read_bytes,
    require_format,
    write_whole,
)
from pep.solving.termination import Status

Record = dict[str, Any]
NOT_FINITE = "no finite"  # in the note of every record that is ok without a value or a lower end
_NONE = type(None)
_TYPES: dict[str, Any] = {
    **dict.fromkeys(("value", "lower"), (int, float, _NONE)),
    **dict.fromkeys(("worst_norms", "order"), (list, _NONE)),
    **dict.fromkeys(("solver", "note"), (str,)),
    **{
        "assumes": (list,),
        "seconds": (int, float),
        "projected": (bool,),
        "verified": (bool, _NONE),
    },
}


class Store:
    """Records of other questions stay in the file, also those that another sweep adds meanwhile.

    A stream is never read, and is written once, by `close`.
    """

    def __init__(self, path: PathLike | None) -> None:
        self._path = None if path is None else prepare(path)
        self._stream = self._path is not None and is_stream(self._path)
        self._stored: dict[str, list[Record]] = {}
        self._new: dict[str, list[Record]] = {}
        self._version: object = None
        self._due = 0.0
        self._dirty = False
        self._read()

    def _stamp(self) -> object:
        if self._path is None or self._stream or not self._path.is_file():
            return None
        status = self._path.stat()
        return status.st_ino, status.st_mtime_ns, status.st_size

    def _read(self) -> None:
        if self._path is None or self._stamp() in (None, self._version):
            return
        self._version, content = self._stamp(), read_bytes(self._path)
        if content.strip(b" \t\r\n\0\xef\xbb\xbf\xff\xfe"):
            found = parse_json(content, self._path, parse_constant=_float, parse_float=_float)
            self._stored = {}
            for record in found if isinstance(found, list) else [found]:
                require_format(record, ("result",), self._path)
                self._stored.setdefault(_key(record), []).append(record)

    def recall(self, case: Case, accuracy: Accuracy) -> Result | None:
        """The stored answer to this very question, if it is complete and from this solver."""
        if not self._stored:
            return None
        blank = Result(case, tolerance(case, accuracy))
        plan = None
        if needs_digest(case) or case.rule is not None:  # else its record says all that matters
            try:
                plan = Plan(case, case.formulate(), accuracy)
            except Exception:  # the solve will report it
                return None
            if not plan.is_identified_by_its_program:
                return None
            known_by = digest(plan.model) if needs_digest(case) else None
            blank = replace(blank, tol=plan.tol, _digest=known_by)
        for record in reversed(self._stored.get(_key(_record(blank)), [])):
            if not _is_answer(record) or _was_stopped(record):
                continue
            if plan is not None and _claims_too_much(record, plan):
                continue
            if (accuracy.solver or "") in record["solver"]:
                answer: Any = {name: record.get(name) for name in (*ANSWER, "verified")}
                return replace(blank, **answer | {"closed_form": case.closed_form()})
        return None

    def keep(self, result: Result) -> None:
        """A failure does not replace an answer, which another solver may have given."""
        if self._path is None:
            return
        key = _key(record := _record(result))
        if result.ok or not any(_is_answer(old) for old in self._stored.get(key, [])):
            self._new[key] = [record]
            self._dirty = True
        if time.monotonic() >= self._due and not self._stream:
            self.close()

    def close(self) -> None:
        if self._path is not None and self._dirty:
            begun = time.monotonic()
            self._read()
            records = (record for group in (self._stored | self._new).values() for record in group)
            write_whole(self._path, dump_records(records))
            # Saving takes at most about a twentieth of the time, however long the file grows.
            self._due = begun + 20 * (time.monotonic() - begun)
            self._version = self._stamp()
            self._dirty = False


def _float(text: str) -> float | None:
    """NaN and infinity, as other tools write them, stand for a number that is not known."""
    return number if math.isfinite(number := float(text)) else None


def _record(result: Result) -> Record:
    return result.record() | ({"digest": result._digest} if result._digest else {})


def _key(record: Record) -> str:
    """The question. Other tools reorder keys, and write 1.0 as 1."""
    asked = {name: value for name, value in record.items() if name not in (*ANSWER, "verified")}
    return json.dumps(json.loads(json.dumps(decisive(asked)), parse_int=float), sort_keys=True)


def _is_answer(record: Record) -> bool:
    """Whether it is ok, and has the numbers that its status needs. It may have been edited."""
    if any(type(record.get(name)) not in types for name, types in _TYPES.items()):
        return False
    value, lower, status = map(record.get, ("value", "lower", "status"))
    if record.get("ok") is not True or status not in get_args(Status):
        return False
    if status == "tight":
        return value is not None and lower is not None and lower <= value
    if LOCAL_SEARCH in record["solver"]:
        return lower is not None
    return value is not None or NOT_FINITE in record["note"]


def _was_stopped(record: Record) -> bool:
    """Whether more time would give a better bracket. Format 1 says so only in the note."""
    return STOPPED in record["note"] or STOPPED_AFTER in record["note"]


def _claims_too_much(record: Record, plan: Plan) -> bool:
    """A stored search over norms may lack an assumption, or have a `lower` that nothing attains."""
    is_unfounded = record["lower"] is not None and not plan.model.exact
    return is_unfounded or not set(plan.assumes) <= set(record["assumes"])
