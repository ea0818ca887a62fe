"""The rows of a trial, to first order in the numbers that the method reads.

They are linear in the Gram matrix, and the steps in them move with the readings. That motion comes
from differences of the method's own code. The equations of the readings and the outcomes of the
comparisons may be missed at a price, so a step always exists.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from pep.gram.rows import Rows, inner_products
from pep.gram.space import Array
from pep.search.local.cost import Cost
from pep.search.local.subproblem import Subproblem
from pep.search.local.trial import Stuck, Trial, time_left
from pep.solving.memory import fits

DIFFERENCE = 1e-6


@dataclass(frozen=True, eq=False)
class Chart:
    """Where a search moves. Without `normals`, the optional basis vectors stay 0.

    A reading is width·sinh(θ), so θ is its logarithm unless it is near 0. Norms and gaps have
    tiny `widths`, which are also their floors.
    """

    dimension: int | None
    normals: bool
    widths: Array
    floored: Array

    @staticmethod
    def of(trial: Trial, dimension: int | None, normals: bool) -> Chart:
        entries = trial.tape.entries
        space = trial.model.trace.space
        norms = np.linalg.norm(trial.coordinates * space.scales, axis=1)
        expected = trial.table.rows.homogeneous.magnitude(norms, np.array(space.scalar_scales))
        floored = np.array([e.level >= 0 and (e.squared or not e.expression.dots) for e in entries])
        sizes = np.array([trial.size_of(entry.expression) for entry in entries])
        sizes = np.where(sizes > 0, sizes, expected[trial.reading_rows])
        return Chart(dimension, normals, np.where(floored, 1e-10, 0.03) * sizes, floored)

    def logs(self, before: Array, after: Array) -> Array:
        return np.log(np.hypot(after, self.widths) / np.hypot(before, self.widths))

    def shifted(self, trial: Trial, move: Array) -> Trial | None:
        levels = self.widths * np.sinh(np.arcsinh(trial.levels / self.widths) + move)
        levels = np.where(move == 0, trial.levels, levels)
        found = trial.moved(levels)
        return found and found.at(*trial.scaled(self.logs(trial.levels, levels)))


@dataclass(frozen=True, eq=False)
class AscentStep:
    """`start` has the new vectors under the old readings, and `end` under the new ones.

    `predicted` are the linearised values, and `weights` their factors in the Lagrangian.
    """

    start: Trial
    end: Trial
    move: Array
    predicted: Array
    weights: Array
    missed: float


class Linearised:
    """Unknowns and rows are in units of their present size. If `frozen`, no reading moves."""

    def __init__(self, trial: Trial, chart: Chart, frozen: bool = False) -> None:
        self.trial = trial
        self.chart = chart
        self._cost = Cost.of(trial.model, chart.dimension, chart.normals)
        time_left(trial.stop, self._cost.seconds)
        if chart.normals and not fits(self._cost.memory):  # without them, the search has checked
            raise Stuck
        trace = trial.model.trace
        space = trial.model.trace.space
        self._present = present = ~np.array(space.optional) | chart.normals
        positions = [node for node, weight in trace.weight.items() if weight]
        reach = np.abs(trial.coordinates[positions]).max(axis=0)
        usual = np.minimum(space.scales, trace.R / np.maximum(reach, 1e-300))
        lengths = np.linalg.norm(trial.vectors, axis=1)
        self._sizes = np.where(lengths > 0, np.maximum(lengths, 1e-3 * usual), usual)[present]
        self._caps = 100 * np.maximum(1.0, np.array(space.scales)[present] / self._sizes) ** 2
        coordinates = trial.coordinates[:, present] * self._sizes
        norms = np.linalg.norm(coordinates, axis=1)
        share = 1e-3 if lengths.any() else 1.0
        norms = np.maximum(np.linalg.norm(trial.nodes, axis=1), share * norms)
        rows = trial.table.rows.stacked(trial.table.objective)
        self._units = self._scalar_units(rows, norms)
        sizes = rows.magnitude(norms, self._units)
        sizes[-1] = max(abs(trial.objective), share * sizes[-1])
        sizes[trial.reading_rows] = np.hypot(trial.levels, chart.widths) + (
            0.0 if lengths.any() else sizes[trial.reading_rows]
        )
        products, left, right = rows.pairs()
        quadratic = (products @ inner_products(coordinates, left, right)).toarray()
        leads = trial.values[len(rows) - 1 : -1]
        self._rows = _before_last(
            np.hstack([quadratic, rows.scalars.toarray() * self._units]), 0 * leads[:, None]
        )
        self._constant = _before_last(rows.constant, leads)
        self.sizes = _before_last(sizes, trial.terms[len(rows) - 1 :])
        self.sizes[self.sizes == 0] = 1.0
        self.soft = np.arange(len(self.sizes) - 1) >= len(rows) - 1
        self.soft[trial.reading_rows] = True
        self._near = [] if frozen else [self._nearby(unit) for unit in np.eye(len(trial.levels))]
        self.slopes = self.slopes_at(trial)

    def _scalar_units(self, rows: Rows, norms: Array) -> Array:
        """Its present size, but not far below the products in the smallest row that holds it."""
        scalars = self.trial.scalars
        entries = rows.scalars.tocoo()
        products = rows.homogeneous.magnitude(norms, 0 * scalars)[entries.row] / abs(entries.data)
        least = np.full(len(scalars), np.inf)
        np.minimum.at(least, entries.col[products > 0], products[products > 0])
        least = np.where(np.isfinite(least), least, self.trial.model.trace.space.scalar_scales)
        return np.maximum(np.abs(scalars), 0.1 * least)

    def _nearby(self, unit: Array) -> tuple[Trial, float]:
        for change in (DIFFERENCE, -DIFFERENCE):
            if found := self.chart.shifted(self.trial, change * unit):
                return found, change
        raise Stuck

    def slopes_at(self, here: Trial) -> Array:
        """The derivatives of the values in the moves, for these vectors under the same readings."""
        slopes = np.zeros((len(self.sizes), len(self._near)))
        for k, (near, change) in enumerate(self._near):
            there = near.at(*here.scaled(self.chart.logs(here.levels, near.levels)))
            slopes[:, k] = (there.values - here.values) / change
        return slopes

    def step(
        self,
        radius: float,
        curvature: Array,
        price: float,
        offsets: Any = 0.0,
        penalties: tuple[float, ...] = (),
        tilt: Any = 0.0,
    ) -> AscentStep:
        """`offsets` are added to the values. `penalties` help a start in a given dimension."""
        trial = self.trial
        chart = self.chart
        count = len(self._near)
        time_left(trial.stop, self._cost.seconds)
        constants = (self._constant + offsets)[:, None]
        rows = np.hstack([self._rows, self.slopes, constants]) / self.sizes[:, None]
        used = np.flatnonzero(np.abs(rows[:-1, :-1]).max(axis=1) > 1e-8 * self.soft)
        floors = np.minimum(np.arcsinh(1.0) - np.arcsinh(trial.levels / chart.widths), 0.0)
        low = np.where(chart.floored, np.maximum(floors, -radius), -radius)[:count]
        objective = rows[-1].copy()
        objective[len(objective) - 1 - count : -1] += tilt
        problem = Subproblem(
            objective, rows[used], trial.equality[used], self.soft[used], price, curvature, low,
            np.full(count, radius), self._caps, trial.stop - self._cost.iteration_seconds,
        )  # fmt: skip
        if chart.dimension is None:
            found = problem.in_any_dimension()
        else:
            present = trial.vectors[self._present] / self._sizes[:, None]
            found = problem.near(present, trial.scalars / self._units, penalties)
        vectors = np.zeros((len(trial.vectors), found.vectors.shape[1]))
        vectors[self._present] = found.vectors * self._sizes[:, None]
        scalars, move = np.split(found.others, [len(self._units)])
        start = trial.at(vectors, scalars * self._units)
        if not (end := chart.shifted(start, move) if count else start):
            raise Stuck
        values = rows @ problem.point(found)
        weights = np.append(np.zeros(len(rows) - 1), 1.0)
        weights[used] = -found.weights
        missed = np.where(trial.equality, np.abs(values[:-1]), values[:-1])[used].max(initial=0.0)
        predicted = values * self.sizes - offsets
        return AscentStep(
            start, end, move, predicted, weights * self.sizes[-1] / self.sizes, missed
        )


def _before_last(whole: Array, part: Array) -> Array:
    return np.concatenate(
        [whole[:-1], np.broadcast_to(part, (len(part), *whole.shape[1:])), whole[-1:]]
    )
