"""Extends `summand`: a closed convex set that is known by its projections.

p is the projection of y exactly when y = p + n and ⟨n, z − p⟩ ≤ 0 for every z in the set.
"""

from __future__ import annotations

from enum import Enum, auto

import numpy as np

from pep.classes.base import Samples
from pep.classes.convex import Indicator
from pep.gram.space import ORIGIN
from pep.model.summand import Summand
from pep.model.trace import Trace


class Role(Enum):
    """What a set is for. That only tells the solver which normals to expect."""

    CONSTRAINT = auto()  # of a minimisation: it often leaves the worst case alone
    TARGET = auto()  # the first of two sets: in the one-dimensional example, a single point
    HOLDER = auto()  # the second, which holds the start: in that example, the whole line


class Region(Summand):
    """`rows` names its block, and `normal` its normals. Only a projection gives it rows."""

    def __init__(self, trace: Trace, name: str, rows: str, normal: str, role: Role) -> None:
        super().__init__(trace, Indicator(), tag="", stiffness=1.0)
        self.name = name
        self.rows = rows
        self._normal = normal
        self._role = role
        self.normals: dict[int, int] = {}  # for each point that is projected

    def prox(self, y: int, step: float) -> int:
        """The projection p = y − n, with a new unknown normal n."""
        trace = self.trace
        example = trace.example[y]
        if self._role is not Role.TARGET:
            example = 0.0 * example
        label = (self._normal + "({})", y)
        optional = self._role is Role.CONSTRAINT
        normal = trace.vector(label, self._expected_normal(y), example, optional=optional)
        self.normals[y] = normal
        projection = trace.derive("", trace.point(y) - trace.point(normal), 1.0)
        self.add(projection, normal)
        return projection

    def _expected_normal(self, y: int) -> float:
        trace = self.trace
        if self._role is Role.CONSTRAINT:
            # The normal is no longer than the move from the last point that the set holds.
            move = trace.scaled(trace.point(y) - trace.point(self.samples[-1].x))
            is_needed = ~np.array(trace.space.optional)
            return float(np.linalg.norm(move[is_needed])) or trace.length(y)
        if np.abs(trace.example[y]).max() > trace.R:  # the method diverges
            return trace.length(y)
        return trace.length(ORIGIN)

    def add_pair_rows(self, samples: Samples) -> None:
        """⟨n_j, x_i − x_j⟩ ≤ 0, for each normal n_j that is not 0."""
        i, j = self.pairs()
        _, normals, _ = self.columns()
        has_normal = (j > 0) & (normals[j] != ORIGIN)
        i = i[has_normal]
        j = j[has_normal]
        rows = self.conditions.pair(samples[i], samples[j])["convexity"]
        self.add_block(self.rows, rows, i, j, condition="convexity")
        if normals[0] != ORIGIN:
            others = np.arange(1, len(normals))
            rows = self.conditions.pair(samples[others], samples[np.zeros_like(others)])[
                "convexity"
            ]
            self.add_block("normal at x*", rows, others, condition="convexity", pattern="i*")
