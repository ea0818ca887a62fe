"""A picture of an instance: its iterates, and its function where that can be seen."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pep.evidence.instances.piecewise import PiecewiseLinear
from pep.evidence.instances.sampled import Sampled
from pep.gram.space import Array

PATH, SOLUTION = "#c0392b", "#1a5276"
MOST_LABELS = 12


def draw(problem: PiecewiseLinear | Sampled) -> Figure:
    data = problem.data
    points = problem.replay().iterates
    names = list(data["iterates"])
    count = len(points)
    dimension = len(problem.x1)
    if data["solution"] is not None:
        points = np.vstack([points, problem.solution])
        names = [*names, "x*"]
    explicit = not isinstance(problem, Sampled) or (problem.minimises and all(problem.members))
    hidden = dimension > 2 and explicit and data["solution"] is not None  # f has no picture
    figure = Figure(
        figsize=(5.5 + 4 * hidden, 4.2), layout="constrained" if hidden else "compressed"
    )
    axes = figure.add_subplot(1, 1 + hidden, 1)
    if hidden:
        _along_the_run(figure.add_subplot(1, 2, 2), problem, points, names)
    if dimension == 1 and explicit:
        grid = _range(points[:, 0], np.ptp(points), 400)
        axes.plot(grid, [problem.f(x) for x in grid[:, None]], color="0.4", label="f")
        shown = np.column_stack([points, [problem.f(x) for x in points]])
        axes.set(xlabel="x", ylabel="f(x)")
    elif dimension == 1:
        shown = np.column_stack([np.arange(1, len(points) + 1), points])
        axes.set(xlabel="point number", ylabel="x")
    else:
        centred = points - points[-1]
        shown = points if dimension == 2 else centred @ np.linalg.svd(centred)[2][:2].T
        words = "coordinate" if dimension == 2 else "principal direction"
        axes.set(
            xlabel=f"first {words}", ylabel=f"second {words}", aspect="equal", adjustable="datalim"
        )
        axes.margins(0.1)
        if dimension == 2 and explicit:
            _contours(figure, axes, problem, points)
    axes.plot(*shown[:count].T, "o-", color=PATH, markersize=4, linewidth=1, label="iterates")
    axes.plot(*shown[count:].T, "*", color=SOLUTION, markersize=11)
    labelled: list[Array] = []
    for k in sorted(range(len(names)), key=lambda k: 0 < k < count - 1):
        apart = all((abs(shown[k] - at) > 0.04 * np.ptp(shown, axis=0)).any() for at in labelled)
        if apart and len(labelled) < MOST_LABELS:
            labelled.append(shown[k])
            axes.annotate(
                names[k], shown[k], xytext=(4, 5), textcoords="offset points", parse_math=False
            )
    steps = f", N = {data['N']}" if data["N"] else ""
    title = (
        f"{data['method']}{steps}: the metric reaches {problem.gap:.4g} in dimension {dimension}"
    )
    axes.set_title(title, fontsize=10, pad=14, parse_math=False)
    axes.legend(frameon=False)
    return figure


def _along_the_run(
    axes: Any, problem: PiecewiseLinear | Sampled, points: Array, names: list[str]
) -> None:
    """f on the straight lines from each iterate to the next, and from the last to the solution."""
    places = np.append(0.0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1)))
    grid = np.union1d(places, np.linspace(0, places[-1], 200))
    least = problem.f(points[-1])
    path = np.transpose([np.interp(grid, places, coordinate) for coordinate in points.T])
    axes.plot(grid, [problem.f(x) - least for x in path], color="0.4")
    gaps = [problem.f(x) - least for x in points]
    axes.plot(places[:-1], gaps[:-1], "o", color=PATH, markersize=4)
    axes.plot(places[-1], 0.0, "*", color=SOLUTION, markersize=11)
    for k in range(0, len(names), 1 + len(names) // MOST_LABELS):
        look = {"xytext": (4, 5), "textcoords": "offset points", "parse_math": False}
        axes.annotate(names[k], (places[k], gaps[k]), **look)
    axes.set(xlabel="distance along the run, and on to x*", ylabel="f(x) − f*")
    axes.margins(0.1)
    axes.set_title("the function along the run", fontsize=10, pad=14)


def _range(values: Array, width: float, count: int) -> Array:
    return (values.min() + values.max()) / 2 + np.linspace(-0.7, 0.7, count) * (width or 1.0)


def _contours(figure: Figure, axes: Any, problem: PiecewiseLinear | Sampled, points: Array) -> None:
    """The level lines of f. Points outside X are hatched."""
    width = np.ptp(points, axis=0).max()
    xs, ys = (_range(points[:, k], width, 60) for k in (0, 1))
    grid = np.stack(np.meshgrid(xs, ys), axis=-1)
    heights = np.apply_along_axis(problem.f, -1, grid)
    figure.colorbar(axes.contourf(xs, ys, heights, 14, cmap="Greys", alpha=0.55), label="f(x)")
    axes.set(adjustable="box", xlim=xs[[0, -1]], ylim=ys[[0, -1]])
    if problem.minimises:
        away = np.linalg.norm(np.apply_along_axis(problem.project, -1, grid) - grid, axis=-1)
        if away.max() > 1e-3 * width:
            axes.contourf(xs, ys, away, [1e-3 * width, np.inf], colors="none", hatches=["//"])
