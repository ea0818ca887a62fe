"""The file in which a sweep keeps its results, and from which it resumes."""

from __future__ import annotations

import json
import math
import time
from dataclasses import replace
from typing import Any, get_args

from pep.bounds.answer import closed_form
from pep.bounds.result import ANSWER, Result, decisive
from pep.bounds.routes.witness import LOCAL_SEARCH, STOPPED
from pep.cases.case import in_catalogue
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
from pep.solving.solution import Status

Record = dict[str, Any]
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
        self._due, self._dirty = 0.0, False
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

    def recall(self, blank: Result, solver: str | None) -> Result | None:
        """The stored answer to this very question, if it is complete and from this solver."""
        if not self._stored:
            return None
        case = blank.case
        try:
            model = case.formulate() if needs_digest(case) else None
            if model and model.tape and not in_catalogue(case):
                return None  # one run cannot show that a rule is the same at all readings
            blank = replace(blank, _digest=digest(model) if model else None)
        except Exception:  # the solve will report it
            return None
        for record in reversed(self._stored.get(_key(_record(blank)), [])):
            if _is_finished(record, case.searches) and (solver or "") in record["solver"]:
                answer: Any = {name: record.get(name) for name in (*ANSWER, "verified")}
                return replace(blank, **answer | {"closed_form": closed_form(case)})
        return None

    def keep(self, result: Result) -> None:
        """A failure does not replace an answer, which another solver may have given."""
        if self._path is None:
            return
        key = _key(record := _record(result))
        if result.ok or not any(_is_finished(old, False) for old in self._stored.get(key, [])):
            self._new[key], self._dirty = [record], True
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
            self._version, self._dirty = self._stamp(), False


def _float(text: str) -> float | None:
    """NaN and infinity, as other tools write them, stand for a number that is not known."""
    return number if math.isfinite(number := float(text)) else None


def _record(result: Result) -> Record:
    return result.record() | ({"digest": result._digest} if result._digest else {})


def _key(record: Record) -> str:
    """The question. Other tools reorder keys, and write 1.0 as 1."""
    asked = {name: value for name, value in record.items() if name not in (*ANSWER, "verified")}
    return json.dumps(json.loads(json.dumps(decisive(asked)), parse_int=float), sort_keys=True)


def _is_finished(record: Record, searched: bool) -> bool:
    if any(type(record.get(name)) not in types for name, types in _TYPES.items()):
        return False
    value, lower, status = map(record.get, ("value", "lower", "status"))
    if record.get("ok") is not True or status not in get_args(Status):
        return False
    if status == "tight":
        return value is not None and lower is not None and lower <= value
    if LOCAL_SEARCH in record["solver"]:
        return lower is not None and STOPPED not in record["note"]
    return not searched and (value is not None or "no finite" in record["note"])
