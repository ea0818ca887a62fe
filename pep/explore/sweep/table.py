"""The table that people read, as data. Plain text, HTML and LaTeX are each rendered from it."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from pep.bounds.accuracy import TOL
from pep.bounds.result import Result, only_found
from pep.cases.labels import SeriesLabel, series_labels

# Significant digits. A value shows those that its tolerance supports, within these.
FEWEST_DIGITS = 7
MOST_DIGITS = 12
DIGITS_IN_A_LIST = 4
ANSWER_HEADINGS = ("value", "lower", "closed form", "rel. error", "evidence", "status")


@dataclass(frozen=True)
class Number:
    """`form` is a format specification, such as ".7g"."""

    value: float
    form: str
    at_least: bool = False

    @property
    def digits(self) -> str:
        return format(self.value, self.form)

    def __str__(self) -> str:
        return f"at least {self.digits}" if self.at_least else self.digits


@dataclass(frozen=True)
class Words:
    """`marks` are the numbers of the notes that belong to them."""

    text: str
    marks: tuple[int, ...] = ()

    def __str__(self) -> str:
        return self.text + "".join(f" [{mark}]" for mark in self.marks)


Cell: TypeAlias = SeriesLabel | Number | Words | None  # None is a value that is not known


@dataclass(frozen=True)
class ResultTable:
    """A row for each result: its label, N, its parameters, and the answer."""

    header: list[str]
    rows: list[list[Cell]]

    def as_text(self) -> list[list[str]]:
        """The header first."""
        body = [["-" if cell is None else str(cell) for cell in row] for row in self.rows]
        return [self.header, *body]


def table_of(results: Sequence[Result]) -> ResultTable:
    parameters = parameters_of(results)
    hidden = _needless(results)
    shown = [heading for heading in ANSWER_HEADINGS if heading not in hidden]
    header = ["method", "N", *headings_of(parameters, ("method", "N", *ANSWER_HEADINGS)), *shown]
    marks = {note: number for number, note in enumerate(notes_of(results), 1)}
    rows = []
    for result, label in zip(results, series_labels([r.case for r in results]), strict=True):
        row: list[Cell] = [label, Number(result.N, "d")]
        row += [_parameter(result.params.get(name)) for name in parameters]
        answer = _answer(result, marks)
        row += [answer[heading] for heading in shown]
        rows.append(row)
    return ResultTable(header, rows)


def parameters_of(results: Sequence[Result]) -> list[str]:
    return list(dict.fromkeys(name for result in results for name in result.params))


def notes_of(results: Sequence[Result]) -> list[str]:
    """Each once, in the order in which they first appear."""
    return list(dict.fromkeys(note for result in results for note in _notes(result)))


def headings_of(parameters: list[str], taken: Collection[str]) -> list[str]:
    """A heading for each parameter that no other column has."""
    found: list[str] = []
    for name in parameters:
        heading = name
        while heading in taken or heading in found or (heading != name and heading in parameters):
            heading = f"param_{heading}"
        found.append(heading)
    return found


def _needless(results: Sequence[Result]) -> list[str]:
    """The columns that would be empty, or would repeat the value."""
    hidden = []
    if all(result.closed_form is None for result in results):
        hidden += ["closed form", "rel. error"]
    if all(result.status == "tight" and result.tol <= TOL for result in results):
        hidden.append("lower")
    return hidden


def _answer(result: Result, marks: dict[str, int]) -> dict[str, Cell]:
    supported = len(f"{1 / result.tol:.0f}")
    form = f".{max(FEWEST_DIGITS, min(MOST_DIGITS, supported))}g"
    is_only_found = only_found(result)
    return {
        "value": Words("unknown") if is_only_found else _number(result.value, form),
        "lower": _number(result.lower, form, at_least=is_only_found),
        "closed form": _number(result.closed_form, form),
        "rel. error": _number(result.error, ".0e"),
        "evidence": _evidence(result),
        "status": Words(result.status, tuple(marks[note] for note in _notes(result))),
    }


def _number(value: float | None, form: str, at_least: bool = False) -> Number | None:
    return None if value is None else Number(value, form, at_least)


def _parameter(value: float | list[float] | None) -> Cell:
    if isinstance(value, list):
        return Words(" ".join(f"{entry:.{DIGITS_IN_A_LIST}g}" for entry in value))
    return _number(value, f".{FEWEST_DIGITS}g")


def _evidence(result: Result) -> Words | None:
    if result.verified:
        return Words("verified")
    if result.value is None and result.lower is None:
        return None
    return Words("estimate")


def _notes(result: Result) -> list[str]:
    notes = [f"assumes {assumption}" for assumption in result.assumes]
    if result.order is not None:
        notes.append(f"the worst order of the sets found is {' '.join(map(str, result.order))}")
    if result.note:
        notes.append(result.note)
    return notes
