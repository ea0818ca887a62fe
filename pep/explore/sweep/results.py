"""`Results`: a list of results as a table, in JSON, CSV, LaTeX or HTML, or as a plot."""

from __future__ import annotations

import csv
import io
import json
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from pep.bounds.result import Result
from pep.explore.sweep.conjecture import Conjecture, conjecture
from pep.explore.sweep.table import headings_of, notes_of, parameters_of, table_of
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


def dump_records(records: Iterable[dict[str, Any]]) -> str:
    return "[\n" + ",\n".join(json.dumps(record, allow_nan=False) for record in records) + "\n]\n"


class Results(list[Result]):
    """Results in the order of their cases. `total` counts the cases asked, finished or not."""

    def __init__(self, results: Iterable[Result] = (), total: int | None = None) -> None:
        super().__init__(results)
        self.total = len(self) if total is None else total

    def cells(self) -> list[list[str]]:
        """The table that people read, header first. Numbers show the digits that `tol` supports."""
        return table_of(self).as_text()

    def notes(self) -> list[str]:
        """The assumptions and remarks that the table's marks [1], [2], … point to."""
        return notes_of(self)

    def to_json(self) -> str:
        """A list with one record for each result, as `--json` prints it."""
        return dump_records(result.record() for result in self)

    def to_csv(self) -> str:
        """A line for each result, as `--csv` prints it."""
        text = io.StringIO()
        names = parameters_of(self)
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(
            ["method", "N", *map(_cell, headings_of(names, ("method", "N", *_CSV))), *_CSV]
        )
        for result in self:
            own = [*map(result.params.get, names), *map(result.record().get, _CSV)]
            writer.writerow(map(_cell, [result.method, result.N, *own]))
        return text.getvalue()

    def to_latex(self) -> str:
        """A `tabular` that needs no package, with each method's formula and the notes under it."""
        from pep.explore.sweep.tabular import tabular

        return tabular(self)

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
        html = html_table(self.cells())
        if notes:
            html += html_table([[], *([note] for note in notes)])
        return html


def _cell(value: Any) -> Any:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    if isinstance(value, dict):
        return json.dumps(value)
    if isinstance(value, list):
        numbers = not any(isinstance(entry, str) for entry in value)
        return " ".join(map(str, value)) if numbers else _cell(" ".join(value))
    return "'" + value if isinstance(value, str) and re.match(r"\s*[-=+@]|[\t\r]", value) else value
