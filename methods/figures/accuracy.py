"""How far the SDP values of the other figures lie from their closed forms."""

from __future__ import annotations

import string

import numpy as np
from matplotlib.figure import Figure

import pep

from ..catalogue import PAPER
from ..subgradient import Subgradient
from .lab import Lab
from .rates import horizons
from .steps import scans
from .style import GREY, LOOKS, N_LABEL, N_TICKS, WIDTH, log_axis, look_of, trace
from .table import SDP, Table, assumed

OTHER_STEPS = "other constant steps"
ROUNDING = float(np.finfo(float).eps)  # a logarithmic axis has no place for an error of 0


def errors(lab: Lab) -> Table:
    table = Table()

    def add(name: str, results: list[pep.Result], panel: str) -> None:
        found = np.array([result.error for result in results], dtype=float)
        x = [result.N for result in results]
        table.add(name, SDP, x, np.maximum(found, ROUNDING), panel, assumed(results))

    for panel, kind in zip(string.ascii_lowercase, PAPER, strict=False):
        results = lab.over(kind, horizons(lab))
        if kind is Subgradient:
            add(OTHER_STEPS, [result for _, scan in scans(lab, kind) for result in scan], panel)
        add(kind.name, results, panel)
        ends = results[0], results[-1]
        table.add("tolerance", "setting", [r.N for r in ends], [r.tol for r in ends], panel)
    return table


def plot_errors(figure: Figure, table: Table) -> None:
    figure.set_size_inches(WIDTH, 4.6)
    grid = figure.subplot_mosaic("abc;def;ghi", sharex=True, sharey=True)
    for series in table:
        axes = grid[series.panel]
        if series.name == "tolerance":
            trace(axes, series, color="black", linewidth=0.8)
        elif series.name == OTHER_STEPS:
            trace(axes, series, color=GREY, linestyle="none", marker=".", markersize=1.2)
        else:
            size = min(LOOKS[series.name].size, 4.2)
            trace(axes, series, **look_of(series.name) | {"markersize": size})
            mark = "†" if series.assumes else ""
            axes.set_title(LOOKS[series.name].label + mark, fontsize=9)
    grid["a"].set_yscale("log")
    log_axis(grid["a"], "x", N_TICKS)
    figure.supylabel("Relative error of the SDP value against the closed form", fontsize=10)
    grid["h"].set_xlabel(N_LABEL)
    note = "Lines: the tolerance. Grey dots: other step sizes. †For constant norms."
    figure.supxlabel(note, fontsize=9)
