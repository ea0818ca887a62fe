"""Extends `polyak`: the function that the greedy projection methods minimise."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from pep.classes.convex import Lipschitz
from pep.gram.algebra import node_batch
from pep.model.lipschitz import LipschitzSummand
from pep.model.polyak import choose_polyak_unknowns
from pep.model.summand import Summand
from pep.model.trace import Trace


class Farthest(LipschitzSummand):
    """The distance to the farthest of any number of sets with a common point.

    It is convex with unit subgradients, and x − Π(x) is its Polyak direction.
    """

    refusal = "the distance to the farthest set has only polyak_direction: use that"

    def __init__(self, trace: Trace, B: float) -> None:
        super().__init__(trace, Lipschitz(B), tag="", stiffness=B / trace.R)
        # The farthest set at each point that is asked about. Later points get a set each.
        self.order: Sequence[int] = ()

    @property
    def assumes(self) -> Sequence[str]:
        """Constant norms are a fact here."""
        return ()

    def add_solution(self, x: int, g: int, partners: list[Summand]) -> None:
        """The unknowns are decided here, and not by the method's first call."""
        super().add_solution(x, g, partners)
        choose_polyak_unknowns(self)

    def add_rows(self) -> None:
        self.stated_kind = "farthest"
        self.divided = {sample.x: None for sample in self.samples[1:]}
        super().add_rows()
        for label, visits in Counter(self.order).items():
            if visits > 1:
                own = [x for x, k in zip(self.divided, self.order, strict=False) if k == label]
                self._add_shared_set(own, label + 1)

    def _add_shared_set(self, own: list[int], number: int) -> None:
        """One set is the farthest at all the points `own`.

        It is largest as the intersection of the half-spaces ⟨w_j, z − x_j + w_j⟩ ≤ 0 of those
        points. It must hold their projections, and from each other point x a *witness* x − v with
        ‖v‖ ≤ ‖w‖. For a single half-space the convexity rows say as much already.
        """
        trace = self.trace
        nodes, residuals, _ = np.array(self.samples[1:]).T
        is_own = np.isin(nodes, own)
        others = np.flatnonzero(~is_own)
        moves = residuals.copy()  # from each point into the set: v = w at its own points
        for k in others:
            moves[k] = trace.vector((f"v{number}({{}})", nodes[k]), trace.length(nodes[k]))
        x = node_batch(trace.space, nodes)
        w = node_batch(trace.space, residuals)
        v = node_batch(trace.space, moves)
        trace.rows(f"nearer set {number}", v[others].square() <= w[others].square(), nodes[others])
        i, j = np.nonzero((nodes[:, None] != nodes) & is_own)
        trace.rows(f"set {number}", w[j] @ (x[i] - v[i] - x[j] + w[j]) <= 0, nodes[i], nodes[j])
