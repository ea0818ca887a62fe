"""Tell a row of units under a table's header from a first row of values that are faulty.

Skipping a faulty value would shift the later steps. So a row counts as units only where it is in
brackets, where the table numbers its rows, or where it holds only known units and dashes.
"""

import re

from pep.errors import warn
from pep.io.step_files.cells import Cell, Row

_BRACKETED = re.compile(r"\[.*\]|\(.*\)")
_DASH = re.compile(r"-+|—")
_NO_UNIT = re.compile(r"|-+|—|none|n/?a|(unit|dimension)less", re.IGNORECASE)
# The problem's constants, units of time and length, and words for arbitrary units.
_NAME = r"""(?: [RBL] | mu | [µμ] | [kcmµμn]?[sm] | (?i: sec(?:ond)?s? | met(?:er|re)s? | a\.?u\.?
                | arb\.? | units? | (?:unit|dimension)less | ratio | count ) ) (?:\^-?\d|²)?"""
_KNOWN_UNIT = re.compile(rf"(?:1\ ?/\ ?)? {_NAME} (?:[ /*·]++ {_NAME})*+", re.VERBOSE)
_FACTOR = re.compile(r"[%‰]|per ?cent|thousand|million|10|\d[.,eE]-?\d", re.IGNORECASE)


def without_units(rows: list[Row], column: str | int | None = None) -> list[Row]:
    """The rows, without one of units between the header and the first numbers."""
    first = next((k for k, row in enumerate(rows) if any(cell.is_number for cell in row)), 0)
    if first < 2:
        return rows
    header, units, values = rows[first - 2 : first + 1]
    if not _are_units(units, header, len(values), column):
        return rows
    for heading, unit in zip(header, units, strict=False):
        is_used = _heads_steps(heading, column) or heading.role == "momentum"
        if is_used or not _names_steps(header, column):
            _note(unit, could_be_a_step=not _is_numbered(header) and heading.role != "momentum")
    return rows[: first - 1] + rows[first:]


def _are_units(row: Row, header: Row, width: int, column: str | int | None) -> bool:
    filled = [cell for cell in row if cell.text]
    if not filled or len(row) > max(len(header), width):
        return False
    if all(_BRACKETED.fullmatch(cell.text) and not _holds_a_value(cell) for cell in filled):
        return True
    if len(header) < width or not _names_steps(header, column) or _names_steps(row, column):
        return False
    if _is_numbered(header):
        return True
    return all(_KNOWN_UNIT.fullmatch(_bare(cell)) or _DASH.fullmatch(cell.text) for cell in filled)


def _is_numbered(header: Row) -> bool:
    return any(cell.role == "index" for cell in header)


def _note(unit: Cell, could_be_a_step: bool) -> None:
    if _FACTOR.search(unit.text):
        raise unit.error("may be a factor on the values below it; multiply it into them")
    if _DASH.fullmatch(unit.text) and could_be_a_step:
        warn(f"line {unit.line} is taken for a row of units: if a step is missing there, write it")
    elif not _NO_UNIT.fullmatch(_bare(unit)):
        warn(f"{unit.text[:40]!r} on line {unit.line} is taken for a unit: it scales no step")


def _bare(unit: Cell) -> str:
    return unit.text[1:-1].strip() if _BRACKETED.fullmatch(unit.text) else unit.text


def _heads_steps(heading: Cell, column: str | int | None) -> bool:
    return heading.role == "step" or heading.text == column


def _names_steps(row: Row, column: str | int | None) -> bool:
    return any(_heads_steps(cell, column) for cell in row)


def _holds_a_value(cell: Cell) -> bool:
    """As (0.5) does, which is how accountants write a negative number. [1] means no unit."""
    bare = _bare(cell)
    is_number = Cell(cell.line, bare).is_number and cell.text != "[1]"
    return is_number or bare.lower() in ("nan", "null", "missing", "blank", "empty")
