"""One `Problem` from PEPit's constraints, in a basis that leaves its dual an interior.

| a direction in the leaves | an example                                      | done             |
|---------------------------|-------------------------------------------------|------------------|
| no row depends on it      | a shift of all points                           | it is fixed at 0 |
| no row has its square     | a linear function moved from one summand to the | it becomes a     |
|                           | other, which `Space` calls a tilt               | basis vector     |
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from pep.gram.algebra import Constraint, Expression
from pep.gram.problem import Block, Problem, Table
from pep.gram.rows import Rows, owners
from pep.gram.space import ORIGIN, Array, Indices, Mask, Space
from pep.gram.written import Written
from pep.pepit.expanded import Expanded
from pep.pepit.shortened import Shortened
from pep.solving.directions import cross_weights, independent, without_rounding
from pep.solving.solution import Solution

CANCELLED = 1e-13  # of its terms: a sum that is 0 but for rounding
LAST_DIGITS = 2e-15  # of a coefficient: what a few of PEPit's operations on it leave open


class Translation:
    """`problem` has the value of `expanded`, and its solutions are solutions of that.

    A `plain` translation keeps PEPit's leaves and rows as they are.
    """

    def __init__(self, expanded: Expanded, plain: bool = False) -> None:
        self.expanded = expanded
        self._short = Shortened(expanded, plain)
        self._coordinates = self._short.coordinates.copy()
        for leaf, _ in self._directions(self._products_with):
            self._coordinates[:, leaf] = 0.0
        tilts = self._directions(self._squares_with)
        for leaf, direction in tilts:
            self._coordinates[:, leaf] = without_rounding(self._coordinates, direction, CANCELLED)
        self._tilts = [leaf for leaf, _ in tilts]
        self._order = np.concatenate([np.zeros(0, np.intp), *(g.index for g in self._short.groups)])
        self._nodes = np.zeros(len(self._coordinates), np.intp)  # for each node of the short rows
        self.problem = self._build()
        self.problem.maximize(self._expression(self.problem.space, expanded.objective))
        self.judge_on(expanded)

    def judge_on(self, expanded: Expanded) -> None:
        """Have the answer to `problem` judged on these rows over PEPit's leaves."""
        self.problem._source = self._written(expanded.rows, expanded.equality, expanded.objective)

    def _written(self, rows: Rows, equality: Mask, objective: Rows) -> Written:
        """Any rows beyond those of `expanded` come last in the problem too."""
        nowhere = np.zeros(len(rows), np.intp)
        order = np.append(self._order, np.arange(len(self._order), len(rows)))
        table = Table(rows, objective, equality, nowhere, nowhere)
        return Written(table, self._nodes[: rows.nodes].copy(), order)

    def _directions(self, effect: Callable[[Array], sparse.csr_array]) -> list[tuple[int, Array]]:
        """The directions without this `effect`, each with a leaf that no other one moves.

        They are sought among those that move all points of a function alike, and all its gradients.
        """
        short = self._short
        coordinates = self._coordinates
        used = np.flatnonzero(coordinates[:, : self.expanded.leaves].any(axis=0))
        if not len(used) or not short.samples:
            return []
        # `independent` leaves the last columns free, and those should be the solution's.
        solved = [part[np.isin(part[:, 0], short.solutions)].ravel() for part in short.samples]
        late = np.asarray(coordinates[np.concatenate(solved)].any(axis=0))
        used = used[::-1]
        used = used[np.argsort(late[used], kind="stable")]
        # Each point and each gradient must move as the first one of its function does.
        nodes = np.hstack([part.T for part in short.samples]).ravel()
        firsts = np.hstack([np.broadcast_to(p[0], p.shape).T for p in short.samples]).ravel()
        moved = coordinates[nodes][:, used]
        first = coordinates[firsts][:, used]
        apart = np.abs(moved - first) > CANCELLED * np.abs(first)
        free, alike = _null_space(sparse.csr_array((moved - first) * apart))
        if not len(free):
            return []
        shares = without_rounding(coordinates[:, used], alike, CANCELLED)
        chosen, combinations = _null_space(effect(shares))
        directions = np.zeros((coordinates.shape[1], len(chosen)))
        directions[used] = without_rounding(alike, combinations, CANCELLED)
        return list(zip(used[free[chosen]].tolist(), directions.T, strict=True))

    def _products_with(self, shares: Array) -> sparse.csr_array:
        """Column k: the weight in each row of the product of direction k with each leaf."""
        return self._weights(shares, sparse.csr_array(self._coordinates))

    def _squares_with(self, shares: Array) -> sparse.csr_array:
        """Column k: the weight in each row of the product of direction k with each direction."""
        return self._weights(shares, sparse.csr_array(shares))

    def _weights(self, shares: Array, others: sparse.csr_array) -> sparse.csr_array:
        columns = []
        for share in shares.T:
            cross = cross_weights(self._short.rows, share)
            total = cross @ others
            total = total.multiply(abs(total) - CANCELLED * (abs(cross) @ abs(others)) > 0).tocoo()
            columns.append(total.reshape((total.shape[0] * total.shape[1], 1)))
        return sparse.hstack(columns, format="csr")

    def _build(self) -> Problem:
        """The problem without an objective. It numbers the nodes alike each time."""
        problem = Problem()
        short = self._short
        space = problem.space
        space.labels[ORIGIN] = "0"
        basis = np.flatnonzero(self._coordinates.any(axis=0))
        # Nodes are looked up by their bytes, in which −0.0 is not 0.0. Adding 0.0 makes it so.
        coordinates = self._coordinates[:, basis] + 0.0
        for k in range(self.expanded.values):
            space.add_scalar(f"F[{k}]", 1.0)
        known = {np.zeros(len(basis)).tobytes(): ORIGIN}
        for leaf, unit in zip(basis.tolist(), np.eye(len(basis)), strict=True):
            name = short.names.get(leaf, f"p{leaf}")
            whole = np.array_equal(coordinates[leaf], unit)
            known[unit.tobytes()] = space.add_vector(name if whole else f"{name} less tilts", 1.0)
        space.tilts = [space.basis[k] for k in np.searchsorted(basis, self._tilts)]
        nodes = self._nodes
        for k, own in enumerate(coordinates):
            if own.tobytes() not in known:
                terms = _definition(space, own, coordinates[:k], nodes)
                known[own.tobytes()] = space.add_combination(short.names.get(k, f"p{k}"), terms)
            nodes[k] = known[own.tobytes()]
        counts = Counter[str]()
        for group in short.groups:
            name = group.name
            while name in problem.blocks:
                counts[group.name] += 1
                name = f"{group.name} ({counts[group.name] + 1})"
            expression = self._expression(space, short.rows, group.index)
            row = Constraint(expression, bool(self.expanded.equality[group.index[0]]))
            keys = tuple(nodes[key] for key in group.keys)
            problem.add_block(Block(name, row, keys, group.offset))
        return problem

    def _expression(self, space: Space, rows: Rows, index: Indices | None = None) -> Expression:
        """The rows `index` as one batch, or else the only row as a single expression."""
        chosen = np.zeros(1, np.intp) if index is None else index
        pairs, weights = _padded(rows.products, chosen)
        left, right = np.divmod(pairs, rows.nodes)
        left = self._nodes[left]
        right = self._nodes[right]
        weights = np.where((left == ORIGIN) | (right == ORIGIN), 0.0, weights)
        scalars, factors = _padded(rows.scalars, chosen)
        # A single expression has a number wherever a batch has an array over its rows.
        which = 0 if index is None else slice(None)
        dots = [
            ([(left[term, which], 1.0)], [(right[term, which], 1.0)], weights[term, which])
            for term in range(len(weights))
            if weights[term].any()
        ]
        linear = list(zip(scalars[:, which], factors[:, which], strict=True))
        size = None if index is None else len(index)
        return Expression(space, dots, linear, rows.constant[chosen][which], size)

    def without_residues(self) -> Translation | None:
        """If the script's own rows have terms that may be no more than rounding: without those."""
        own = [group.index for group in self._short.groups if not group.keys]
        cleaned = self.expanded.without_residues(np.concatenate([np.zeros(0, np.intp), *own]))
        return Translation(cleaned) if cleaned else None

    def least_weighted(self, weight: Array, least: float) -> Problem:
        """Minimise ⟨`weight`, G⟩ over the points at which the objective is at least `least`."""
        problem = self._build()
        objective = self.expanded.objective
        # No block has this name, since it is longer than any of theirs.
        name = "objective" + "'" * max(map(len, problem.blocks), default=0)
        problem.add(name, self._expression(problem.space, objective) >= least)
        a, b = np.nonzero(weight)
        where = (np.zeros_like(a), a * objective.nodes + b)
        products = sparse.csr_array((-weight[a, b], where), shape=objective.products.shape)
        goal = replace(
            objective, products=products, scalars=sparse.csr_array(objective.scalars.shape)
        )
        problem.maximize(self._expression(problem.space, goal))
        shortfall = replace(objective.times(-1.0), constant=least - objective.constant)
        rows = self.expanded.rows.stacked(shortfall)
        written = self._written(rows, np.append(self.expanded.equality, False), goal)
        # This objective depends on the directions that are fixed at 0.
        problem._source = replace(written, restricted=True)
        return problem

    def vectors(self, solution: Solution) -> Array:
        """The nodes of `expanded`, a row each."""
        return solution.nodes()[self._nodes[: self.expanded.nodes]]

    def multipliers(self, solution: Solution) -> Array:
        """In the order of the rows of `expanded`."""
        multipliers = np.zeros(len(self._order))
        multipliers[self._order] = solution.weights()
        return multipliers

    def uncertainty(self, solution: Solution) -> float:
        """How far the value may move, to first order, by the rounding in PEPit's points.

        An iterate is stored as a sum over all the leaves. Once it is tiny, the last digits of those
        coefficients decide what it is. Coefficients of ±1 count as exact.
        """
        space = self.problem.space
        nodes = solution.nodes()
        weights = np.abs(space.coordinates())
        errors = np.finfo(float).eps * np.where(weights == 1, 0.0, weights)
        form = self.problem.table().slack_matrix(solution.weights(), np.eye(len(nodes)))
        lengths = np.linalg.norm(nodes[space.basis], axis=1)
        return float(2 * np.linalg.norm(form @ nodes, axis=1) @ (errors @ lengths))


def _null_space(matrix: sparse.csr_array) -> tuple[Indices, Array]:
    """The columns that depend on earlier ones, and for each the null vector that is 1 there."""
    matrix.eliminate_zeros()
    matrix = matrix[np.flatnonzero(np.diff(matrix.indptr))]
    count = matrix.shape[1]
    row = owners(matrix)
    matrix.data /= np.bincount(row, np.abs(matrix.data))[row]
    vectors = np.eye(count)
    if not matrix.nnz:
        return np.arange(count), vectors
    kept, expansion = independent(matrix)
    free = np.setdiff1d(np.arange(count), kept)
    vectors[kept] -= expansion
    return free, vectors[:, free]


def _definition(
    space: Space, own: Array, earlier: Array, nodes: Indices
) -> list[tuple[int, float]]:
    """The fewest terms for a node: basis vectors, and at most one of the `earlier` nodes.

    Coefficients that differ only in their last digits are equal. A term made of that difference
    would pass for a true one, and its vector would be expected to be 1e16 times too long.
    """
    differences = own - earlier
    differences[np.abs(differences) <= LAST_DIGITS * np.abs(own)] = 0.0
    # A small coefficient must not become the difference of two large ones.
    usable = ((own == 0) | (np.abs(earlier) <= 2 * np.abs(own))).all(axis=1)
    counts = np.where(usable, np.count_nonzero(differences, axis=1) + 1, len(own))
    terms: list[tuple[int, float]] = []
    if counts.min(initial=len(own)) < np.count_nonzero(own):
        nearest = int(np.argmin(counts))
        terms.append((int(nodes[nearest]), 1.0))
        own = differences[nearest]
    return terms + [(space.basis[k], float(own[k])) for k in np.flatnonzero(own)]


def _padded(matrix: sparse.csr_array, index: Indices) -> tuple[Indices, Array]:
    """Entry [k, r] of each is the column and the value of the k-th term of row `index[r]`, or 0."""
    starts = matrix.indptr[index]
    ends = matrix.indptr[index + 1]
    places = starts + np.arange((ends - starts).max())[:, None]
    inside = places < ends
    places = np.where(inside, places, 0)
    return matrix.indices[places].astype(np.intp) * inside, matrix.data[places] * inside
