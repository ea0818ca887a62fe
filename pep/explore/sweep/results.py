"""`Results`: a list of results as a table, in JSON, CSV, LaTeX or HTML, or as a plot."""

from __future__ import annotations

import csv
import io
import json
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from pep.bounds.result import Result, only_found
from pep.cases.identity import labels
from pep.explore.sweep.conjecture import Conjecture, conjecture
from pep.io.files import PathLike
from pep.solving.multipliers import html_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CSV = (
    *("B", "R", "metric", "value", "lower", "status", "closed_form", "assumes", "solver"),
    *("seconds", "note", "steps", "momentum", "verified"),
    *("class", "start", "L", "mu", "unconstrained", "norms", "sets", "tol", "without"),
    *("dimension", "rule"),
)
_HEADER = ("method", "N", "value", "lower", "closed form", "rel. error", "evidence", "status")


def dump_records(records: Iterable[dict[str, Any]]) -> str:
    return "[\n" + ",\n".join(json.dumps(record, allow_nan=False) for record in records) + "\n]\n"


class Results(list[Result]):
    """Results in the order of their cases. `total` counts the cases asked, finished or not."""

    def __init__(self, results: Iterable[Result] = (), total: int | None = None) -> None:
        super().__init__(results)
        self.total = len(self) if total is None else total

    def _parameters(self) -> list[str]:
        return list(dict.fromkeys(name for result in self for name in result.params))

    def cells(self) -> list[list[str]]:
        """The table that people read, header first. Numbers show the digits that `tol` supports."""
        names = self._parameters()
        header = [*_HEADER[:2], *_columns(names, _HEADER), *_HEADER[2:]]
        rows, numbers = [], {note: k for k, note in enumerate(self.notes(), 1)}
        for result, label in zip(self, labels([r.case for r in self]), strict=True):
            digits = max(7, min(12, len(f"{1 / result.tol:.0f}")))
            marks = "".join(f" [{numbers[n]}]" for n in _notes(result))
            rows.append([
                label,
                str(result.N),
                *(_text(result.params.get(name), 7) for name in names),
                *_ends(result, digits),
                _text(result.closed_form, digits),
                "-" if result.error is None else f"{result.error:.0e}",
                _evidence(result),
                result.status + marks,
            ])  # fmt: skip
        hidden = []
        if all(r.closed_form is None for r in self):
            hidden += ["closed form", "rel. error"]
        if all(r.status == "tight" and r.tol <= 1e-6 for r in self):
            hidden.append("lower")
        first = 2 + len(names)
        kept = [k for k, name in enumerate(header) if k < first or name not in hidden]
        return [[row[k] for k in kept] for row in (header, *rows)]

    def notes(self) -> list[str]:
        """The assumptions and remarks that the table's marks [1], [2], … point to."""
        return list(dict.fromkeys(note for result in self for note in _notes(result)))

    def to_json(self) -> str:
        """A list with one record for each result, as `--json` prints it."""
        return dump_records(result.record() for result in self)

    def to_csv(self) -> str:
        """A line for each result, as `--csv` prints it."""
        text, names = io.StringIO(), self._parameters()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(
            ["method", "N", *map(_cell, _columns(names, ("method", "N", *_CSV))), *_CSV]
        )
        for result in self:
            own = [*map(result.params.get, names), *map(result.record().get, _CSV)]
            writer.writerow(map(_cell, [result.method, result.N, *own]))
        return text.getvalue()

    def to_latex(self) -> str:
        """A `tabular` that needs no package, with each method's formula and the notes under it."""
        from pep.explore.sweep.tabular import tabular

        return tabular(self, self.cells(), self.notes())

    def conjecture(self) -> Conjecture:
        """A formula in N that fits these worst cases, or else their growth. It is only a guess.

        It is tested by further solves, at far larger N. If none survives, this raises `SolveError`.
        """
        return conjecture(self)

    def plot(self, path: PathLike | None = None) -> Figure:
        """Curves against N or one parameter, or heat maps for two. Saved if `path` is given."""
        from pep.explore.sweep.plots import draw
        from pep.io.images import saved

        return saved(draw(self), path)

    def __repr__(self) -> str:
        cells = self.cells()
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        lines = []
        for first, *middle, last in cells:
            numbers = map(str.rjust, middle, widths[1:])
            lines.append("  ".join([first.ljust(widths[0]), *numbers, last]))
        return "\n".join(lines + self._footnotes())

    def _footnotes(self) -> list[str]:
        return [f"[{k}] {note}" for k, note in enumerate(self.notes(), 1)]

    def _repr_html_(self) -> str:
        notes = self._footnotes()
        return html_table(self.cells()) + (html_table([[], *([n] for n in notes)]) if notes else "")


def _columns(parameters: list[str], taken: tuple[str, ...]) -> list[str]:
    """A heading for each parameter that no other column has."""
    found = []
    for name in parameters:
        heading = name
        while heading in taken or heading in found or (heading != name and heading in parameters):
            heading = f"param_{heading}"
        found.append(heading)
    return found


def _cell(value: Any) -> Any:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    if isinstance(value, dict):
        return json.dumps(value)
    if isinstance(value, list):
        numbers = not any(isinstance(entry, str) for entry in value)
        return " ".join(map(str, value)) if numbers else _cell(" ".join(value))
    return "'" + value if isinstance(value, str) and re.match(r"\s*[-=+@]|[\t\r]", value) else value


def _ends(result: Result, digits: int) -> list[str]:
    if only_found(result):
        return ["unknown", f"at least {_text(result.lower, digits)}"]
    return [_text(result.value, digits), _text(result.lower, digits)]


def _evidence(result: Result) -> str:
    if result.verified:
        return "verified"
    return "-" if result.value is None and result.lower is None else "estimate"


def _notes(result: Result) -> list[str]:
    notes = [f"assumes {assumption}" for assumption in result.assumes]
    if result.order is not None:
        notes.append(f"the worst order of the sets found is {' '.join(map(str, result.order))}")
    if result.note:
        notes.append(result.note)
    return notes


def _text(value: Any, digits: int) -> str:
    if isinstance(value, list):
        return " ".join(_text(entry, 4) for entry in value)
    return "-" if value is None else f"{value:.{digits}g}"
