"""The numbers that a design changes, as one vector."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pep.bounds.gradient import assign, unit_of, variables
from pep.cases.case import Case
from pep.errors import InputError
from pep.explore.design.shapes import Shape
from pep.gram.space import Array, Indices, Mask


@dataclass(frozen=True, eq=False)
class Variables:
    """Entry i of the tuned lists, laid end to end, is `units`·point at `source[i]`.

    The entries of the point that are `shaped` have to keep to the `shape`.
    """

    case: Case
    shapes: dict[str, tuple[int, ...]]
    units: Array
    source: Indices
    shape: Shape
    shaped: Mask

    @staticmethod
    def of(case: Case, names: Sequence[str], shape: Shape) -> Variables:
        for name in set(names) - set(variables(case)):
            raise InputError(f"{case.name} has nothing called {name!r} to tune: check the name")
        given = {name: np.array(variables(case)[name], dtype=float) for name in names}
        if (shape.decreasing or shape.period) and np.shape(given.get("steps", 0)) != (case.N,):
            raise InputError("only a list of N steps can decrease or repeat: tune such steps")
        units: list[float] = []
        source = []
        shaped = []
        for name, values in given.items():
            count = min(shape.period or values.size, values.size)
            source += [len(units) + k % count for k in range(values.size)]
            units += [unit_of(name, values)] * count
            shaped += [name == "steps" or "steps" not in given] * count
        shapes = {name: values.shape for name, values in given.items()}
        return Variables(case, shapes, np.array(units), np.array(source), shape, np.array(shaped))

    def _joined(self, values: Mapping[str, Any]) -> Array:
        return np.bincount(
            self.source, np.concatenate([np.ravel(values[n]) for n in self.shapes])
        ).astype(float)

    def slopes(self, gradient: Mapping[str, Any]) -> Array:
        """The derivatives in the point, from those in the lists."""
        return self._joined(gradient) * self.units

    def point_of(self, values: Mapping[str, Any]) -> Array:
        return self.feasible(self._joined(values) / np.bincount(self.source) / self.units)

    @property
    def first(self) -> Array:
        return self.point_of(variables(self.case))

    def feasible(self, point: Array) -> Array:
        found = point.copy()
        units = self.units[self.shaped]
        found[self.shaped] = self.shape.imposed(point[self.shaped] * units) / units
        return found

    def room(self, point: Array) -> tuple[Array, Array]:
        """How far each entry can fall, and rise."""
        low, high = (
            np.where(self.shaped, end / self.units, sign * math.inf)
            for end, sign in ((self.shape.low, -1), (self.shape.high, 1))
        )
        return np.maximum(point - low, 0.0), np.maximum(high - point, 0.0)

    def values(self, point: Array) -> dict[str, Any]:
        ends = np.cumsum([math.prod(shape) for shape in self.shapes.values()])
        parts = np.split((point * self.units)[self.source], ends[:-1])
        return {
            name: part.reshape(shape).tolist()
            for (name, shape), part in zip(self.shapes.items(), parts, strict=True)
        }

    def at(self, point: Array) -> Case:
        return assign(self.case, self.values(point))


@dataclass
class Best:
    """The log of the largest ratio at the best point so far."""

    loss: float
    point: Array
    solves: int = 0
    settled: bool = False  # whether a descent has come to its end there
