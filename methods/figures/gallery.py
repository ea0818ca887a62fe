"""The figures by name, and their way to the files."""

from __future__ import annotations

import difflib
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from pep import InputError
from pep.io.files import prepare, write_whole

from . import accuracy, examples, rates, repairs, searches, steps
from .lab import Lab
from .style import render
from .table import Table

FIGURES: dict[str, tuple[Callable[[Lab], Table], Callable[[Figure, Table], None]]] = {
    "rates": (rates.minimisation, rates.plot_minimisation),
    "rising-gap": (examples.rising_gap, examples.plot_rising_gap),
    "constant-steps": (steps.constant, steps.plot_constant),
    "designed-steps": (steps.designed, steps.plot_designed),
    "feasibility": (rates.feasibility, rates.plot_feasibility),
    "two-lines": (examples.two_lines, examples.plot_two_lines),
    "counterexample": (examples.counterexample, examples.plot_counterexample),
    "accuracy": (accuracy.errors, accuracy.plot_errors),
    "real-problem": (examples.real_problem, examples.plot_real_problem),
    "any-norms": (searches.any_norms, searches.plot_any_norms),
    "few-sets": (searches.few_sets, searches.plot_few_sets),
    "repairs": (repairs.repairs, repairs.plot_repairs),
}
NAMES: tuple[str, ...] = tuple(FIGURES)
FORMATS = ("pdf", "png", "csv")


def draw(
    names: Sequence[str],
    out: Path,
    *,
    quick: bool = False,
    progress: Callable[[int, int, str], None] = lambda done, total, text: None,
) -> list[Path]:
    """Write the figures named, or all of them, into `out` as PDF, PNG and CSV; return the files.

    `quick` uses smaller N. `progress` is called with the figures done, their total and a line of
    text. A solve that misses its tolerance raises `SolveError`, and that figure is not written.
    """
    chosen = list(dict.fromkeys(map(_known, names or NAMES)))
    paths = {
        name: {ending: prepare(Path(out) / f"{name}.{ending}") for ending in FORMATS}
        for name in chosen
    }
    lab = Lab(quick)

    def report(done: int, name: str, text: str) -> None:
        progress(done, len(chosen), f"{name}: {text}")

    for done, name in enumerate(chosen):
        compute, plot = FIGURES[name]
        lab.report = partial(report, done, name)
        lab.report("computing")
        table = compute(lab)
        lab.report("drawing")
        for ending, content in (render(plot, table) | {"csv": table.to_csv().encode()}).items():
            write_whole(paths[name][ending], content)
    progress(len(chosen), len(chosen), "")
    return [path for files in paths.values() for path in files.values()]


def _known(name: str) -> str:
    if name not in FIGURES:
        near = difflib.get_close_matches(str(name).lower(), NAMES, n=1, cutoff=0.4)
        hint = f"did you mean {near[0]!r}? " if near else ""
        raise InputError(f"unknown figure {name!r}: {hint}The figures are {', '.join(NAMES)}")
    return name
