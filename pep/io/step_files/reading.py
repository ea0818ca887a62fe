"""Read a step schedule from a file: a table, a list, an array or the toolkit's own results."""

import json
import os
import re
from pathlib import Path
from typing import Any

from pep.errors import InputError, warn
from pep.io.step_files.cells import COMMENT, MAX_STEPS, Cell, Row
from pep.io.step_files.decoding import MAX_BYTES, TOO_LARGE, array_rows, decoded, read_limited
from pep.io.step_files.printed import latex_as_table, printed_lists
from pep.io.step_files.tables import Choice, Stored, pick_record, read_rows, read_table

FORMAT = 1

_SPELLINGS = str.maketrans(
    dict.fromkeys("−–‐‑－", "-")
    | dict.fromkeys("“”", '"')
    | {"．": "."}
    | dict.fromkeys("\ufeff\u200b\u200e", "")
)


def read_steps(
    path: str | os.PathLike[str], *, column: Choice = None, row: Choice = None
) -> list[float]:
    """The steps in a file: a column, a row, a printed list, JSON or a NumPy array.

    Args:
        path: The file. Its content decides how it is read.
        column: In a wide table, the heading of the steps, or their number from 1.
        row: The same for a row, or for one of several records.

    Returns:
        The steps, in order.

    Examples:
        >>> from pathlib import Path
        >>> _ = Path("steps.txt").write_text("[1/2, 0.25]")
        >>> pep.read_steps("steps.txt")
        [0.5, 0.25]
    """
    stored = read_schedule(path, column, row)
    if stored.momentum:
        listed = ", ".join(f"{beta:.7g}" for beta in stored.momentum[:3])
        warn(f"the momentum in {os.fspath(path)} ({listed}, ...) is ignored: pass it to the method")
    return stored.steps


def parse_steps(text: str) -> list[float]:
    """The steps in the text of a file."""
    return _longest(_parse(text, None, None)).steps


def read_schedule(
    path: str | os.PathLike[str], column: Choice = None, row: Choice = None
) -> Stored:
    """The steps in a file, and its momentum if it has one that is not all zero."""
    try:
        data = read_limited(Path(path))
        if data.startswith(b"\x93NUMPY"):
            return _longest([_from_rows(array_rows(data), column, row)])
        return _longest(_parse(decoded(data), column, row))
    except InputError as error:
        raise InputError(f"steps file {os.fspath(path)!r}: {error}") from None


def _from_rows(rows: list[Row], column: Choice, row: Choice) -> Stored:
    if column is None and row is None and (len(rows) == 1 or all(len(r) == 1 for r in rows)):
        return Stored([cell.number() for cells in rows for cell in cells])
    return read_rows(rows, ";", column, row)


def _parse(text: str, column: Choice, row: Choice) -> list[Stored]:
    if len(text) > MAX_BYTES:
        raise InputError(TOO_LARGE)
    text = re.sub(r"\r\n?", "\n", text.rstrip("\x1a")).translate(_SPELLINGS)
    # A no-break space that groups thousands stays, so that the number is refused and not split.
    text = re.sub(r"[\xa0\u2009\u202f](?!(?<=\d.)\d{3}\b)", " ", text)
    text = re.sub(r"(?m)^```\w*$", "", text)  # the fence around text copied from Markdown
    if re.search(r"[\x00-\x08\x0e-\x1f]", text):
        raise InputError("it is binary, not text; save the steps as CSV")
    fault = None
    if re.search(r"^[ \t]*+[\[{]", text, re.MULTILINE):
        code = "\n".join("" if COMMENT.match(line) else line for line in text.split("\n"))
        if re.match(r"\s*+(\{|\[(?![A-Za-z ]++\]))", code):  # but "[steps]" is a title
            try:
                data = json.loads(code, parse_int=float, object_pairs_hook=_without_repeats)
                return _from_json(data, column, row)
            except RecursionError:
                raise InputError("the JSON is nested too deeply; give a flat list") from None
            except json.JSONDecodeError as error:
                fault = InputError(
                    f"line {error.lineno}: the JSON is not valid ({error.msg}); "
                    "repair it, or give a list such as [0.5, 0.25]"
                )
            listed = re.fullmatch(r"(\s*+)\[([^][(){}\\'*]*+)\]\s*", code)
            if listed and "." not in listed[2] and column is None and row is None:
                # Its commas may be decimal, which the reader of tables can judge.
                return read_table(listed[1] + " ".join(listed[2].split()))
    if stored := _from_printed(text, column, row):
        return [stored]
    if fault:
        raise fault
    return read_table(latex_as_table(text), column, row)


def _from_printed(text: str, column: Choice, row: Choice) -> Stored | None:
    """None if the text is better read as a table, which a title with a list in it may head."""
    lists, others = printed_lists(text)
    if not any(one.marked or (one.name.role == "step" and one.wraps) for one in lists):
        return None
    if any(not (one.marked or one.name.text) for one in lists):
        return None
    momenta = [one for one in lists if one.name.role == "momentum"]
    steps = [one for one in lists if one.name.role == "step"]
    if choice := [one for one in lists if one.name.text and one.name.text in (column, row)]:
        steps, column, row = choice, None, None
    elif not steps:
        steps = [one for one in lists if one.marked and not one.name.role]
        if others:
            return None
    if not steps:
        return None
    if len(steps) > 1 or len(momenta) > 1:
        second = (steps if len(steps) > 1 else momenta)[1]
        raise second.rows[0][0].error("begins a second schedule; keep one, or name it with --row")
    lines = {cell.line for cells in steps[0].rows for cell in cells}
    source = "\n".join(line for k, line in enumerate(text.split("\n"), 1) if k in lines)
    if "." not in source and re.search(r"\d,\d", source) and not re.search(r"[(\[{]", source):
        return None  # the commas may be decimal
    if "." not in source and re.search(r"\d,\d+(?: *;| +) *-?\d", source):
        raise steps[0].rows[0][0].error("begins a list with ambiguous commas; write decimal points")
    for one in lists:
        if one not in (*steps, *momenta) and one.count > 1 and one.name.role != "index":
            warn(f"the list {one.name.text!r} in the steps file is ignored")
    stored = _from_rows(steps[0].finished().rows, column, row)
    for one in momenta:
        betas = _from_rows(one.finished().rows, None, None).steps
        stored = Stored(stored.steps, betas * (len(stored.steps) if len(betas) == 1 else 1))
    return stored


def _from_json(data: Any, column: Choice, row: Choice) -> list[Stored]:
    records = data if isinstance(data, list) else [data]
    if records and all(isinstance(record, dict) for record in records):
        if isinstance(data, dict) and (key := column or row) in data and "kind" not in data:
            rest = {name: v for name, v in data.items() if Cell(0, name).role == "momentum"}
            return [_record(rest | {"steps": data[key]}, "the object")]
        found = [_record(record, f"record {n}") for n, record in enumerate(records, 1)]
        return pick_record(found, column, row)
    if records and all(isinstance(entry, list) and entry for entry in records):
        rows = [_numbers(entry, f"list {n}") for n, entry in enumerate(records, 1)]
    else:
        rows = [[number] for number in _numbers(data, "the list")]
    cells = [[Cell(n, repr(value)) for value in values] for n, values in enumerate(rows, 1)]
    return [_from_rows(cells, column, row)]


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    for name in ("steps", "momentum"):
        if sum(key == name for key, _ in pairs) > 1:
            raise InputError(f'a JSON object has "{name}" twice; keep one')
    return dict(pairs)


def _record(record: dict[str, Any], where: str) -> Stored:
    version = record.get("format", FORMAT)
    if isinstance(version, float) and version > FORMAT:
        raise InputError(
            f"{where} has format {version:g}, newer than format {FORMAT}; upgrade subgradient-pep"
        )
    if version not in (FORMAT, str(FORMAT)):
        raise InputError(f'{where} has an unknown "format"; this version reads format {FORMAT}')
    named = {
        role: [name for name in record if Cell(0, name).role == role and record[name] is not None]
        for role in ("step", "momentum")
    }
    keys = ["steps"] if "steps" in record else named["step"]
    if record.get("kind", "result") != "result" or len(keys) != 1:
        raise InputError(
            f'{where} is not a result with "steps"; give the output of --json or a list of numbers'
        )
    if len(named["momentum"]) > 1:
        raise InputError(f"{where} has the momentum twice; keep one")
    steps = [] if record[keys[0]] is None else _numbers(record[keys[0]], f'"{keys[0]}" in {where}')
    momentum = None
    for name in named["momentum"]:
        given = [record[name]] * len(steps) if isinstance(record[name], float) else record[name]
        momentum = given and _numbers(given, f'"{name}" in {where}')
    for name, value in record.items() if "kind" not in record else ():
        if isinstance(value, list) and name not in keys and Cell(0, name).role in (None, "step"):
            warn(f'"{name[:40]}" in the steps file is ignored: call it "momentum" if it is that')
    return Stored(steps, momentum or None, record if "kind" in record else {})


def _numbers(items: Any, where: str) -> list[float]:
    if not isinstance(items, list):
        raise InputError(f"{where} is not a list; write it as [0.5, 0.25]")
    _check_length(len(items))
    numbers = []
    for position, item in enumerate(items, 1):
        if isinstance(item, list | dict):
            raise InputError(f"item {position} of {where} is nested; give a flat list of numbers")
        text = item.strip() if isinstance(item, str) else json.dumps(item)
        try:
            numbers.append(Cell(0, text.replace(",", "?")).number())  # "1,234" has two readings
        except InputError:
            raise InputError(
                f"item {position} of {where}, {text[:40]!r}, is not a finite number; correct it"
            ) from None
    return numbers


def _check_length(count: int) -> None:
    if count > MAX_STEPS:
        raise InputError(f"{count:,} values are beyond the limit of {MAX_STEPS:,} steps; use fewer")


def _longest(schedules: list[Stored]) -> Stored:
    """The one schedule of which all the others are beginnings."""
    paired = []
    for steps, momentum in ((stored.steps, stored.momentum) for stored in schedules):
        _check_length(len(steps))
        if momentum and len(momentum) != len(steps):
            raise InputError(
                f"there are {len(steps)} steps but {len(momentum)} momentum values; "
                "give one for each step"
            )
        paired.append(list(zip(steps, momentum or [0.0] * len(steps), strict=True)))
    longest = max(paired, key=len, default=[])
    if not longest:
        raise InputError("it is empty of steps; give a column or a row of numbers")
    for number, pairs in enumerate(paired, 1):
        if pairs != longest[: len(pairs)]:
            raise InputError(
                f"it holds several schedules (record {number} is not the beginning of record "
                f"{paired.index(longest) + 1}); choose one with --row"
            )
    steps, momentum = map(list, zip(*longest, strict=True))
    question = schedules[paired.index(longest)].question
    return Stored(steps, momentum if any(momentum) else None, question)
