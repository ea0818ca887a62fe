"""The function that the greedy projection methods minimise."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from pep.gram.algebra import node_batch
from pep.model.polyak import PolyakSummand


class Farthest(PolyakSummand):
    """The distance to the farthest of any number of sets with a common point.

    It is convex with unit subgradients, and x − Π(x) is its Polyak direction. The farthest set at
    the k-th point asked about is `order[k]`; points past the end of `order` get a set each.
    """

    assumes = ()
    refusal = "the distance to the farthest set has only polyak_direction: use that"
    order: Sequence[int] = ()

    def add_rows(self) -> None:
        self.stated_kind, self.divided = "farthest", {s.x: None for s in self.samples[1:]}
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
        trace, (nodes, residuals, _) = self.trace, np.array(self.samples[1:]).T
        mine, reach = np.isin(nodes, own), residuals.copy()
        others = np.flatnonzero(~mine)
        for k in others:
            reach[k] = trace.vector((f"v{number}({{}})", nodes[k]), trace.length(nodes[k]))
        x, w, v = (node_batch(trace.space, part) for part in (nodes, residuals, reach))
        trace.rows(f"nearer set {number}", v[others].square() <= w[others].square(), nodes[others])
        i, j = np.nonzero((nodes[:, None] != nodes) & mine)
        trace.rows(f"set {number}", w[j] @ (x[i] - v[i] - x[j] + w[j]) <= 0, nodes[i], nodes[j])
