"""Find the steps and the momentum among the rows and columns of a table."""

import re
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from pep.errors import InputError, warn
from pep.io.step_files.cells import MAX_STEPS, Cell, Row, counts, first_miscount, split
from pep.io.step_files.units import without_units

Choice: TypeAlias = str | int | None
_NAME_THEM = "choose a --column or --row, or add a header such as k,step"
# First lines that are more likely a faulty value than a title.
_MISTYPED = re.compile(
    r"""[\W_]*+(?: \d | [oli][.,]?\d | (?:nan|na|n/[ad]|nv|inf|infinity|null|none|pi)\W*$
                 | (?:sqrt|log|exp|pi)[(/*] | $ )
        | \#""",
    re.IGNORECASE | re.VERBOSE,
)
_NUMBERED_TITLE = re.compile(r"[1-9]\d*+[ -](?!nan|inf)[^\W\d]{3}|\d{4}-\d\d-\d\d", re.IGNORECASE)


@dataclass(frozen=True)
class Stored:
    """A schedule, and the question that it was saved with, if it comes from a result."""

    steps: list[float]
    momentum: list[float] | None = None
    question: dict[str, Any] = field(default_factory=dict, compare=False)


@dataclass(frozen=True, eq=False)
class _Series:
    """A column or a row of values, under its heading (which may be empty)."""

    heading: Cell
    cells: list[Cell]


def read_table(text: str, column: Choice = None, row: Choice = None) -> list[Stored]:
    """The schedules in delimited text: one, or one a record in the toolkit's own CSV."""
    rows, delimiter = split(text)
    rows = without_units(rows, column)
    for position, cells in enumerate(rows):
        if {"method", "n", "steps"} <= {cell.text.lower() for cell in cells} and delimiter != " ":
            return pick_record(_records(cells, rows[position + 1 :]), column, row)
    return [read_rows(rows, delimiter, column, row)]


def read_rows(rows: list[Row], delimiter: str, column: Choice = None, row: Choice = None) -> Stored:
    if column is None and row is None:
        header, body = _header_and_body(rows, delimiter)
        if len(body) > MAX_STEPS:
            raise body[MAX_STEPS][0].error(f"is beyond the limit of {MAX_STEPS:,} steps; use fewer")
        steps, momentum = _choose(_series(header, body))
        for cells in rows[: len(rows) - len(body)]:
            title = " ".join(cell.text for cell in cells)
            if re.search(r"\d[eE][+-]?\d|10\^|×\s*10|\d\.\d+[ ,;]+-?\d*\.\d", title):
                warn(f"{title[:40]!r} is taken for a title: no step or factor in it is used")
    else:
        steps, momentum = _chosen(rows, delimiter, column, row)
    _check_decimal_marks(steps + momentum, delimiter)
    return Stored([cell.number() for cell in steps], [cell.number() for cell in momentum] or None)


def pick_record(records: list[Stored], column: Choice, row: Choice) -> list[Stored]:
    if column is not None:
        raise InputError("it holds results, whose steps are known; choose a record with --row")
    if row is None:
        return records
    return [records[_place(row, [str(r.question.get("method")) for r in records], "record")]]


def _place(choice: str | int, names: list[str], what: str) -> int:
    """A heading that is a number, as pandas writes them, does not hide the position."""
    wanted = str(choice).strip()
    if wanted.isascii() and wanted.isdigit() and len(wanted) < 9 and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    for fold in (str, str.casefold):
        if [fold(name) for name in names].count(fold(wanted)) == 1 and not wanted.isdigit():
            return [fold(name) for name in names].index(fold(wanted))
    headings = [repr(name[:20]) for name in dict.fromkeys(names) if name][:6]
    fix = f"give a number from 1 to {len(names)}"
    if headings:
        fix += f", or one of {', '.join(headings)}"
    raise InputError(f"no one {what} is {wanted[:40]!r}; {fix}")


def _chosen(rows: list[Row], delimiter: str, column: Choice, row: Choice) -> tuple[Row, Row]:
    """The column or row that the user named, and the momentum if a heading names that."""
    if column is not None and row is not None:
        raise InputError("--column and --row both choose the steps; use one of them")
    data = [k for k, cells in enumerate(rows) if any(cell.is_number for cell in cells)]
    width = max((len(rows[k]) for k in data), default=0)
    first = next((k for k in data if _is_data(rows[k]) or len(rows[k]) == width), len(rows))
    for cells in rows[: max(first - 1, 0)]:
        _check_title(Cell(cells[0].line, " ".join(cell.text for cell in cells).strip()))
    # A row of labels such as "", 0, 1, 2 or "name", "h1", "h2" heads the columns.
    labels = column is not None and first < len(rows) - 1 and not rows[first][0].text
    first += labels and counts(rows[first][1:])
    body = [cells + [Cell(cells[0].line, "")] * (width - len(cells)) for cells in rows[first:]]
    if column is not None:
        header = rows[first - 1] if first and len(rows[first - 1]) >= width - 1 else []
        header = [Cell(0, "")] * (width - len(header)) + header
        series = [
            _Series(h, list(c)) for h, c in zip(header, zip(*body, strict=False), strict=False)
        ]
    else:
        series = [
            _Series(Cell(0, ""), cells) if cells[0].is_number else _Series(cells[0], cells[1:])
            for cells in body
        ]
    what, choice = ("column", column) if row is None else ("row", row)
    steps = series[_place(choice or 0, [one.heading.text for one in series], what)]
    momenta = [one for one in series if one.heading.role == "momentum" and one is not steps]
    if len(momenta) > 1:
        raise momenta[1].heading.error("is a second momentum; keep one")
    for one in (steps, *momenta):  # schedules of several lengths share a table
        while one.cells and not one.cells[-1].text:
            one.cells.pop()
    return steps.cells, momenta[0].cells[: len(steps.cells)] if momenta else []


def _records(header: Row, rows: list[Row]) -> list[Stored]:
    names = [cell.text.lower() for cell in header]
    schedules: list[Stored] = []
    for row in rows:
        record = {name: cell.text for name, cell in zip(names, row, strict=False)}
        if list(map(str.lower, record.values())) == names:
            continue
        line = row[0].line
        size = Cell(line, record.get("n", ""))
        if len(row) > len(header) or not size.is_number:
            raise row[0].error(
                "starts a record that does not match the header; repair or remove it"
            )
        if (version := Cell(line, record.get("format") or "1").number()) != 1:
            raise InputError(f"line {line}: format {version:g} is not 1; upgrade subgradient-pep")
        steps, momentum = (
            [Cell(line, word).number() for word in record.get(name, "").split()]
            for name in ("steps", "momentum")
        )
        if 0 < len(steps) < size.number():
            raise InputError(
                f"line {line}: N is {size.text} but there are {len(steps)} steps; "
                "the record is cut short, so write it again"
            )
        asked = {name.text: cell.text.lstrip("'") for name, cell in zip(header, row, strict=False)}
        schedules.append(Stored(steps, momentum or None, asked))
    return schedules


def _header_and_body(rows: list[Row], delimiter: str) -> tuple[Row, list[Row]]:
    """Drop the titles. The header is empty unless it names a column that we know."""
    unnamed = [["", "0"], ["0"]] if all(len(row) == 2 for row in rows[1:] or [[]]) else [["", "0"]]
    if rows and [cell.text for cell in rows[0]] in unnamed:  # a column of pandas without a name
        return [Cell(rows[0][0].line, "k"), Cell(rows[0][0].line, "step")], rows[1:]
    start = len(rows)
    for position, row in enumerate(rows):
        named = position > 0 and len(row) > 1 and _is_header(rows[position - 1], row, delimiter)
        if _is_data(row) or (named and any(cell.is_number for cell in row)):
            start = position
            break
    if start < len(rows):
        for position in reversed(range(start)):
            if _is_header(rows[position], rows[start], delimiter):
                return rows[position], rows[position + 1 :]
    for row in rows[:start]:
        _check_title(Cell(row[0].line, " ".join(cell.text for cell in row).strip()))
    if rows and start == len(rows):
        raise rows[-1][0].error("ends a file with no line of numbers; " + _NAME_THEM)
    return [], rows[start:]


def _is_data(row: Row) -> bool:
    filled = [cell for cell in row if cell.text]
    numbers = sum(cell.is_number for cell in filled)
    words = len(filled) - numbers
    if words == 1:
        return numbers > 1 or (numbers == 1 and filled[0].role == "step")
    return words == 0 and numbers > 0


def _is_header(row: Row, below: Row, delimiter: str) -> bool:
    roles = [cell.role for cell in row if cell.text]
    if not any(roles) or any(cell.is_number for cell in row):
        return False
    if next((cell.role for cell in below if cell.text), None):  # the rows carry the headings
        return False
    if delimiter == " ":  # any title splits into words, so ask for more than one known word
        return len(row) == len(below) and (all(roles) or {"index", "step"} <= set(roles))
    return len(row) == len(below) or (len(roles) > 1 and (all(roles) or len(row) > len(below)))


def _check_title(title: Cell) -> None:
    if not title.text:
        raise InputError(f"line {title.line}: a value may be missing; fill in or delete the cell")
    wordy = len(title.text.split()) > 2 and re.search(r"[^\W\d]{3}", title.text)
    bare_value = re.search(r"\d[.,/]\d|(?<!\w)\.\d", title.text) and not wordy
    if (bare_value or _MISTYPED.match(title.text)) and not _NUMBERED_TITLE.match(title.text):
        raise title.error(
            "is not a finite number and does not look like a header; write a number, or if it "
            "is neither a step nor a factor on the steps, start it with #"
            if not re.search(r"\d\s*[*×]|[*×]\s*\d|10\^", title.text)
            else "may be a factor on the steps; multiply it into them"
        )


def _series(header: Row, body: list[Row]) -> list[_Series]:
    """The table's columns, or its rows if it is laid out sideways."""
    if not body:
        return []
    blank = Cell(body[0][0].line, "")
    for row in body:
        if header and len(row) > len(header):
            raise row[len(header)].error(
                f"has no heading on line {header[0].line}; give every line the same columns"
            )
    width = max(map(len, [header, *body]))
    padded = [row + [Cell(row[0].line, "")] * (width - len(row)) for row in body]
    headings = header + [blank] * (width - len(header))
    columns = [
        _Series(heading, list(cells))
        for heading, cells in zip(headings, zip(*padded, strict=True), strict=True)
        if heading.role == "step" or any(cell.text for cell in cells)
    ]
    if header:
        unknown = [c.heading for c in columns if not c.heading.role and c.cells[0].is_number]
        if len(body) == 1 and unknown and not any(cell.role == "index" for cell in header):
            raise unknown[0].error("may head a column or be part of a title; " + _NAME_THEM)
        return columns
    # Empty cells to the left of a table are a margin, but may be values in a lone row.
    margin = min(next((i for i, cell in enumerate(row) if cell.text), 0) for row in body)
    rows = [row[margin if len(body) > 1 else 0 :] for row in padded]
    if all(row[0].role for row in rows):
        return [_Series(row[0], row[1:]) for row in rows]
    if len(rows) == 1 or (len(rows) == 2 and len(columns) > 1 and counts(rows[0])):
        return [_Series(blank, row) for row in rows]
    for row in body:
        for cell in row:
            if cell.text:
                cell.number()  # a stray word is a better explanation than the table's shape
        if len(row) != len(body[0]):
            raise row[0].error(
                f"starts a line of {len(row)} cells where line {blank.line} has {len(body[0])}; "
                + _NAME_THEM
            )
    return columns


def _choose(series: list[_Series]) -> tuple[list[Cell], list[Cell]]:
    """The cells of the steps and of the momentum, once any k column is seen to be in order."""
    if not series:
        return [], []
    indices, steps, momenta = (
        [one for one in series if one.heading.role == role]
        for role in ("index", "step", "momentum")
    )
    others = [one for one in series if not one.heading.role]
    if not indices and len(series) > 1 and series[0] not in momenta and counts(series[0].cells):
        # "step" and "t" also head columns that number the iterations.
        if series[0] in others or len(steps) > 1:
            indices = series[:1]
        elif rivals := [one for one in others if one.cells[0].is_number]:
            if [one.heading.text.lower() for one in rivals] not in (["value"], ["size"]):
                raise series[0].heading.error(
                    "may head the steps or their numbers; name the columns k and step"
                )
            indices = series[:1]
    if not indices and not steps and len(others) == 2:
        raise (first_miscount(others[0].cells) or others[0].cells[0]).error(
            "does not count from 0 or 1 as k would, so the two columns are ambiguous; " + _NAME_THEM
        )
    if indices and not any(counts(one.cells) for one in indices):
        raise (first_miscount(indices[0].cells) or indices[0].heading).error(
            "is out of sequence; k must count up by one from 0 or 1"
        )
    steps = [one for one in steps if one not in indices]
    steps = steps or [one for one in others if one not in indices]
    if len(steps) != 1 or len(momenta) > 1:
        problem = "several columns or rows could hold the schedule" if steps else "no steps found"
        raise InputError(f"line {series[0].heading.line}: {problem}; {_NAME_THEM}")
    for one in others:
        if one is not steps[0] and one not in indices and one.cells[0].is_number:
            name = repr(one.heading.text[:40]) if one.heading.text else f"{series.index(one) + 1}"
            warn(f"the column {name} of the steps file is ignored: head it momentum if it is that")
    return steps[0].cells, momenta[0].cells if momenta else []


def _check_decimal_marks(cells: list[Cell], delimiter: str) -> None:
    """Refuse commas that may group thousands. Semicolons between cells imply decimal commas."""
    commas = [cell for cell in cells if "," in cell.text and cell.is_number]
    points = [cell for cell in cells if "." in cell.text and cell.is_number]
    if commas and points:
        raise commas[0].error(
            f"has a comma but line {points[0].line} has a decimal point; use points throughout"
        )
    grouped = (re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", cell.text) for cell in commas)
    if commas and delimiter != ";" and all(grouped):
        raise commas[0].error(
            "is ambiguous: its comma may be decimal or group thousands; use a point or no comma"
        )
