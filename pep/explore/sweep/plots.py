"""Plots of a sweep. They use no display and leave Matplotlib's global state alone."""

from __future__ import annotations

import itertools
import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pep.bounds.result import Result, only_found
from pep.cases.labels import labels
from pep.errors import InputError
from pep.io.images import as_text

MOST_MAPS = 12
FOUND_ONLY = "Open triangles are no guarantee: the worst case is at least that, and may be larger."


def draw(results: Sequence[Result]) -> Figure:
    if not results:
        raise InputError("no case is finished, so there is nothing to plot: allow more time")
    names = dict.fromkeys(name for result in results for name in result.params)
    varied = [n for n in names if len({str(r.params[n]) for r in results if n in r.params}) > 1]
    if not all(isinstance(r.params.get(name), float) for r in results for name in varied):
        raise InputError(f"{' or '.join(varied)} is not one number in each case: plot fewer cases")
    if len(varied) > 2:
        raise InputError(f"a plot shows two parameters at most: fix one of {', '.join(varied)}")
    figure = _maps(results, *varied) if len(varied) == 2 else _curves(results, *varied)
    assumed = dict.fromkeys(text for result in results for text in result.assumes)
    remarks = [f"Assumes {'; '.join(assumed)}."] if assumed else []
    if any(map(only_found, results)):
        remarks.append(FOUND_ONLY)
    if remarks:
        figure.supxlabel(as_text(textwrap.fill(" ".join(remarks), 100)), fontsize=7)
    return figure


def _groups(results: Sequence[Result], by_N: bool) -> dict[str, list[Result]]:
    names = labels([result.case for result in results])
    groups: dict[str, list[Result]] = {}
    for result, name in zip(results, names, strict=True):
        parts = [as_text(name)] if len(set(names)) > 1 or not by_N else []
        if by_N:
            parts.append(f"N = {result.N}")
        groups.setdefault(", ".join(parts), []).append(result)
    return groups


def _measured(results: Sequence[Result]) -> str:
    kind = "worst case found" if all(map(only_found, results)) else "worst case"
    metrics = dict.fromkeys(result.metric for result in results)
    return as_text(f"{kind} ({', '.join(metrics)})")


def _numbers(results: Sequence[Result], name: str) -> Any:
    return np.array([getattr(result, name) for result in results], dtype=float)


def _curves(results: Sequence[Result], parameter: str | None = None) -> Figure:
    figure = Figure(figsize=(6.4, 4), layout="constrained")
    axes = figure.subplots()
    groups = _groups(results, parameter is not None)
    handles: list[Any] = []
    colours = colormaps["viridis"](np.linspace(0, 0.85, len(groups)))
    for (label, group), colour, marker in zip(
        groups.items(), colours, itertools.cycle("os^vDP<>X")
    ):
        group.sort(key=lambda r: r.N if parameter is None else r.params[parameter])
        x = [r.N if parameter is None else r.params[parameter] for r in group]
        values = _numbers(group, "value")
        handles += axes.plot(x, values, color=colour, marker=marker, markersize=3.5, label=label)
        if only := [k for k, result in enumerate(group) if only_found(result)]:
            lowers = _numbers(group, "lower")
            style: Any = {"color": colour, "marker": "^", "mfc": "w", "ls": ":", "markevery": only}
            handles[-1] = axes.plot(x, lowers, **style)[0]
        if any(result.status != "tight" for result in group):
            axes.fill_between(x, _numbers(group, "lower"), values, color=colour, alpha=0.25)
    if parameter is None:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel=as_text(parameter or "N"), ylabel=_measured(results))
    axes.grid(alpha=0.3)
    # Labels are passed, since Matplotlib would skip one that begins with an underscore.
    look: Any = {"frameon": False, "ncols": 1 + len(groups) // 20, "fontsize": 8}
    figure.legend(handles, list(groups), loc="outside right upper", **look)
    return figure


def _maps(results: Sequence[Result], first: str, second: str) -> Figure:
    groups = _groups(results, True)
    if len(groups) > MOST_MAPS:
        raise InputError(
            f"that would be {len(groups)} heat maps: plot {MOST_MAPS} values of N at most"
        )
    columns = min(len(groups), 3)
    rows = math.ceil(len(groups) / columns)
    figure = Figure(figsize=(1 + 4.2 * columns, 0.4 + 3.4 * rows), layout="constrained")
    xs, ys = (sorted({result.params[name] for result in results}) for name in (first, second))
    for number, (label, group) in enumerate(groups.items(), 1):
        grid = np.full((len(ys), len(xs)), np.nan)
        for result in group:
            value = result.lower if only_found(result) else result.value
            grid[ys.index(result.params[second]), xs.index(result.params[first])] = value
        axes = figure.add_subplot(rows, columns, number)
        axes.set(xlabel=as_text(first), ylabel=as_text(second), title=label)
        mesh = heat_map(axes, xs, ys, grid)
        if only := [(r.params[first], r.params[second]) for r in group if only_found(r)]:
            axes.plot(*np.transpose(only), "k^", markerfacecolor="w", markersize=4)
        figure.colorbar(mesh, label=_measured(results))
    return figure


def draw_rates(records: Sequence[dict[str, Any]]) -> Figure:
    names = records[0]["params"] if records else {}
    axes_of = {name: sorted({r["params"][name] for r in records}) for name in names}
    varied = [name for name, values in axes_of.items() if len(values) > 1]
    if not 1 <= len(varied) <= 2:
        raise InputError("a plot of rates shows one or two parameters: give that many a range")
    figure = Figure(figsize=(5.5, 4), layout="constrained")
    axes = figure.subplots()
    xs = axes_of[varied[0]]
    places = np.array([[r["params"][name] for name in varied] for r in records], dtype=float)
    found = np.array([r["rate"] for r in records], dtype=float)
    if len(varied) == 1:
        order = np.argsort(places[:, 0])
        axes.plot(places[order, 0], found[order], "o-", markersize=3.5)
        axes.set(xlabel=as_text(varied[0]), ylabel="proved rate")
        places = np.hstack([places, np.ones_like(places)])
    else:
        ys = axes_of[varied[1]]
        grid = np.full((len(ys), len(xs)), np.nan)
        grid[np.searchsorted(ys, places[:, 1]), np.searchsorted(xs, places[:, 0])] = found
        figure.colorbar(heat_map(axes, xs, ys, grid), label="proved rate")
        axes.set(xlabel=as_text(varied[0]), ylabel=as_text(varied[1]))
    if np.isnan(found).any():
        label = "no proof found, which does not imply divergence"
        axes.plot(*places[np.isnan(found)].T, "x", color="#777777", markersize=4, label=label)
        figure.legend(loc="outside lower center", frameon=False)
    return figure


def heat_map(axes: Axes, xs: list[float], ys: list[float], grid: Any, star: bool = True) -> Any:
    """With a star on the least cell, and ticks at values that were sampled."""
    mesh = axes.pcolormesh(xs, ys, np.ma.masked_invalid(grid), shading="nearest")
    for axis, values in ((axes.xaxis, xs), (axes.yaxis, ys)):
        ticks = values[:: math.ceil(len(values) / 8)]
        axis.set_ticks(ticks, [f"{tick:.4g}" for tick in ticks])
    if star and not np.isnan(grid).all():
        row, column = np.unravel_index(np.nanargmin(grid), grid.shape)
        axes.plot(xs[column], ys[row], "w*", markeredgecolor="k", markersize=11)
    return mesh
