"""Sequential programming up to a local worst case.

Each step solves the linearised program within a trust region, with a quasi-Newton model of the
curvature that the linearisation leaves out, and a second-order correction.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from pep.gram.space import Array, Mask
from pep.search.local.linearised import AscentStep, Chart, Linearised
from pep.search.local.trial import State, Stuck, Trial

PRICE = 20.0  # of a relative miss, in units of the objective
LONGEST_MOVE = 1.5  # of the logarithm of a reading


class LocalMaximum(NamedTuple):
    """Where an ascent stands. `weights` are those of the trial's values in the Lagrangian."""

    objective: float
    state: State
    chart: Chart
    weights: Array


def _merit(trial: Trial, here: Linearised, weights: Array) -> float:
    """The objective, less what its violations are worth."""
    prices = np.maximum(1.2 * np.abs(weights[:-1]), 0.1 * here.sizes[-1] / here.sizes[:-1])
    return trial.objective - float(prices @ trial.violations)


def _crossed(trial: Trial, blocking: Mask) -> Trial:
    """Past each blocking comparison at which the method is continuous, as at min and max."""
    first = len(trial.table.rows)
    for k in np.flatnonzero(blocking):
        outcomes = trial.outcomes
        comparison = trial.tape.comparisons[k]
        outcomes[k], lead = not outcomes[k], abs(comparison.lead) / comparison.size
        if lead < 0.05 and (other := trial.moved(trial.levels, outcomes)):
            room = (10 * lead + 1e-4) * np.maximum(
                trial.terms[:first], 0.01 * trial.terms[:first].max()
            )
            trial = other if (np.abs(other.values - trial.values)[:first] <= room).all() else trial
    return trial


def blocking(trial: Trial, weights: Array) -> Mask:
    """The comparisons that keep the objective from rising."""
    first = len(trial.table.rows)
    return np.abs(weights[first:-1]) * trial.terms[first:] > 1e-6 * abs(trial.objective)


def _updated(curvature: Array, before: Linearised, step: AscentStep, after: Linearised) -> Array:
    """BFGS. The vectors respond to the readings, so the term that couples them counts twice."""
    move = step.move
    pull = curvature @ step.move
    if np.abs(move).max(initial=0.0) < 1e-5:
        return curvature
    slopes = after.slopes + before.slopes_at(step.start) - 2 * before.slopes
    change = -step.weights @ slopes / before.sizes[-1]
    change = change if move @ change > 0.2 * move @ pull else 0.2 * pull
    return (
        curvature
        - np.outer(pull, pull) / (move @ pull)
        + np.outer(change, change) / (move @ change)
    )


def ascend(
    trial: Trial, chart: Chart, tol: float, most: int, tilt: Any = 0.0
) -> Iterator[LocalMaximum]:
    """Each point on the way. It ends once `tol` is all that a step gains, relative.

    `tilt` rewards the growth of each reading's logarithm.
    """
    curvature = 0.1 * np.eye(len(chart.widths))
    radius = 0.5
    price = PRICE
    quiet = 0
    here = Linearised(trial, chart)
    for _ in range(most):
        for _ in range(4):
            step = here.step(radius, curvature, price, tilt=tilt)
            base = (
                _merit(here.trial, here, step.weights) - (tilt * step.move).sum() * here.sizes[-1]
            )
            hoped = step.predicted[-1] - price * step.missed * here.sizes[-1] - base
            if (
                len(step.move)
                and _merit(step.end, here, step.weights) - base < 0.7 * hoped - tol * here.sizes[-1]
            ):
                with suppress(Stuck):  # the correction may leave no room, where rows are tight
                    errors = step.end.values - step.predicted
                    other = here.step(radius, curvature, price, errors, tilt=tilt)
                    if _merit(other.end, here, step.weights) > _merit(step.end, here, step.weights):
                        step = other
            gained = _merit(step.end, here, step.weights) - base
            length = np.abs(step.move).max(initial=0.0)
            if gained > -tol * here.sizes[-1] or not len(step.move):
                break
            radius = length / 3
        if gained > 0.3 * hoped:
            radius = min(max(radius, 2 * length), LONGEST_MOVE)
        if step.missed > 1e-6 and length < 0.5 * radius:
            price *= 5
        yield LocalMaximum(
            _merit(step.end, here, step.weights), step.end.state, chart, step.weights
        )
        quiet = quiet + 1 if max(abs(hoped) / here.sizes[-1], step.missed) < tol else 0
        if quiet > bool(len(step.move)) * 2 or price > 1e3 * PRICE:
            return
        trial = _crossed(step.end, blocking(step.end, step.weights))
        before = here
        here = Linearised(trial, chart)
        curvature = _updated(curvature, before, step, here)
