"""Plots of a design: a schedule against k, or the coefficients of a span as a map."""

from __future__ import annotations

import itertools

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pep.bounds.result import Result
from pep.errors import InputError
from pep.explore.sweep.plots import heat_map
from pep.io.images import as_text


def _title(result: Result) -> str:
    return f"{as_text(result.method)}, N = {result.N}"


def _coefficients(result: Result) -> Figure:
    """Momentum shows as rows that are multiples of the row before, away from the diagonal."""
    N = result.N
    figure = Figure(figsize=(8.4, 3.6), layout="constrained")
    grid = np.full((N, N), np.nan)
    left, right = figure.subplots(1, 2)
    grid[np.tril_indices(N)] = result.steps
    steps = [float(k) for k in range(1, N + 1)]
    figure.colorbar(heat_map(left, steps, steps, grid, star=False), label="coefficient")
    left.set(xlabel="gradient i", ylabel="step k", title=_title(result))
    left.invert_yaxis()
    right.plot(steps, np.diag(grid), "o-", label="on the newest gradient")
    rows = [(grid[k, : k - 1], grid[k - 1, : k - 1]) for k in range(2, N)]
    shares = [row @ last / (last @ last) if last.any() else np.nan for row, last in rows]
    right.plot(steps[2:], shares, "s--", label="share of the step before (momentum)")
    right.xaxis.set_major_locator(MaxNLocator(integer=True))
    right.set(xlabel="step k")
    right.grid(alpha=0.3)
    figure.legend(loc="outside lower right", ncols=2, frameon=False)
    return figure


def draw_schedule(result: Result) -> Figure:
    if len(result.steps or ()) > result.N:
        return _coefficients(result)
    figure = Figure(figsize=(5.5, 3.6), layout="constrained")
    axes = figure.subplots()
    lists = {"steps": result.steps, "momentum": result.momentum} | result.params
    for (name, values), marker in zip(lists.items(), itertools.cycle("os^v")):
        if isinstance(values, list):
            axes.plot(range(1, len(values) + 1), values, marker=marker, label=as_text(name))
    if not axes.lines:
        raise InputError("this design has no schedule to plot: sweep its parameters instead")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="k", title=_title(result))
    axes.grid(alpha=0.3)
    # Labels are passed, since Matplotlib would skip one that begins with an underscore.
    axes.legend(axes.lines, [str(line.get_label()) for line in axes.lines], frameon=False)
    return figure
