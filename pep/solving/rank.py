"""A worst case of low rank, by the log-det heuristic of Fazel, Hindi and Boyd (2003)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from pep.gram.problem import Table
from pep.gram.rows import Rows
from pep.gram.space import Array, Indices
from pep.solving.request import Request
from pep.solving.solution import Solution
from pep.solving.strategy import fulfil

NEGLIGIBLE = 1e-3  # of the largest singular value
SMOOTHING = (0.3, 0.1, 0.03, 0.01, 3e-3, 1e-3)  # δ in log det(G + δI), for each round
ROUND_TOL = 1e-7  # of the solve in each round


class Rank:
    """Of the basis vectors that are not `ignored`, each in units of its size in `solution`."""

    def __init__(self, solution: Solution, ignored: Sequence[int]) -> None:
        space = solution.problem.space
        counted = ~np.isin(space.basis, ignored)
        self.nodes: Indices = np.array(space.basis)[counted]
        lengths = np.linalg.norm(solution.nodes()[self.nodes], axis=1)
        expected = np.array(space.scales)[counted]
        # A vector that vanishes with the solver's error must not count as a dimension.
        self.sizes = np.where(lengths > NEGLIGIBLE * expected, lengths, expected)

    def vectors(self, solution: Solution) -> Array:
        return solution.nodes()[self.nodes] / self.sizes[:, None]

    def of(self, solution: Solution) -> int:
        values = np.linalg.svd(self.vectors(solution), compute_uv=False)
        return int((values > NEGLIGIBLE * values.max(initial=0.0)).sum())

    def linearised(self, solution: Solution, smoothing: float, like: Rows) -> Rows:
        """−⟨(G + δI)⁻¹, G'⟩, whose maximum over G' lowers log det(G' + δI)."""
        vectors = self.vectors(solution)
        count = len(self.nodes)
        weight = np.linalg.inv(vectors @ vectors.T + smoothing * np.eye(count))
        weight /= np.outer(self.sizes, self.sizes)
        a = np.minimum.outer(self.nodes, self.nodes)
        b = np.maximum.outer(self.nodes, self.nodes)
        where = np.zeros(count**2, np.intp), (a * like.nodes + b).ravel()
        products = sparse.csr_array((-weight.ravel(), where), shape=like.products.shape)
        return Rows(products, sparse.csr_array(like.scalars.shape), np.zeros(1), like.nodes)


def lowest_rank(solution: Solution, rank: Rank, loss: float) -> Solution:
    """The same bound, with a worst case that gives up at most `loss` of its value, relative."""
    problem = solution.problem
    table = problem.table()
    goal = float(solution.values(table.objective)[0])
    least = goal - loss * (abs(goal) or solution.sizes(table.objective)[0])
    nearly_worst = table.objective.times(-1.0)
    rows = table.rows.stacked(replace(nearly_worst, constant=nearly_worst.constant + least))
    equality = np.append(table.equality, False)
    offset = np.append(table.offset, 0)
    source = np.append(table.source, 0)
    best = solution
    last = solution
    for smoothing in SMOOTHING:
        if rank.of(best) <= 1:
            break
        objective = rank.linearised(last, smoothing, table.objective)
        edited = Table(rows, objective, equality, offset, source)
        last = fulfil(problem, Request(tol=ROUND_TOL), edited)
        if last._primal is None:
            break
        value = float(last.values(table.objective)[0])
        # An estimate may miss the row that keeps the value up, but only by a tenth of the loss.
        if rank.of(last) < rank.of(best) and value >= least - (goal - least) / 10:
            best = replace(
                solution,
                lower=math.sqrt(max(value, 0.0)) if problem.root else value,
                verified=solution.verified and last._primal.verified,
                _primal=replace(last._primal, value=value),
            )
    return best
