"""Write expanded rows over the points that a script sampled, so that each has a few terms.

A short row is quicker to solve with, and it keeps the digits of a small iterate, which the expanded
row loses to cancellation. It replaces the expanded row only if the two agree in every coefficient.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import PEPit

from pep.gram.algebra import Expression, Point
from pep.gram.problem import Problem
from pep.gram.rows import Rows, inner_products, owners
from pep.gram.space import Array, Indices
from pep.pepit.expanded import ROUNDING, Expanded, cancelled, product_matrix

Triplet: TypeAlias = tuple[PEPit.Point, PEPit.Point, PEPit.Expression]  # point, gradient and value


@dataclass(frozen=True, eq=False)
class Group:
    """The rows `index`, which become one `Block` with these `keys` and this `offset`."""

    name: str
    index: Indices
    keys: tuple[Indices, ...] = ()
    offset: Indices | int = 0


class Shortened:
    """`rows` are those of `expanded`, over nodes that have these `coordinates` in its nodes.

    `samples` has, for each function, a row for each sample: the nodes of its point and gradient.
    `solutions` are the nodes of the stationary and fixed points. If it is `plain`, it has no
    samples, and every row stays as it is.
    """

    def __init__(self, expanded: Expanded, plain: bool) -> None:
        self._expanded = expanded
        self._column = {id(point): k for k, point in enumerate(expanded.points)}
        self._nodes: list[Array] = []
        self._known: dict[bytes, int] = {}
        self.names: dict[int, str] = {}
        for unit in np.eye(expanded.nodes):
            self._node(unit)
        for point in expanded.points:
            self._node_of(point)
        self.solutions = [
            self._node_of(x)
            for function in PEPit.Function.list_of_functions
            for x, g, _ in function.list_of_points
            if g is x or not g.decomposition_dict
        ]
        declared = [] if plain else PEPit.Function.list_of_functions
        functions = [f for f in declared if f.get_is_leaf() and f.list_of_points]
        self.samples = [self._samples(function.list_of_points) for function in functions]
        self.groups: list[Group] = []
        self._terms: list[tuple[Indices, Indices, Indices, Array]] = []
        self._as_expanded = np.ones(len(expanded.rows), bool)
        self._row = {id(constraint): r for r, constraint in enumerate(expanded.constraints)}
        for function, samples in zip(functions, self.samples, strict=True):
            for name, table in function.tables_of_constraints.items():
                if hasattr(table, "columns"):  # the classes with blocks keep lists instead
                    title = f"{table.columns.name}_{name}"
                    self._add_table(function, samples, title, table.to_numpy())
        if not plain:
            for row in self._row.values():
                self._write_as_square(row)
        self._group_the_rest()
        self.coordinates = np.reshape(self._nodes, (len(self._nodes), expanded.nodes))
        self.rows = self._assembled()

    def _node(self, coordinates: Array) -> int:
        """The node with these coordinates, which is made if it is new."""
        key = (coordinates + 0.0).tobytes()  # adding 0.0 turns −0.0 into 0.0
        if key not in self._known:
            self._known[key] = len(self._nodes)
            self._nodes.append(coordinates)
        return self._known[key]

    def _node_of(self, point: PEPit.Point) -> int:
        coordinates = np.zeros(self._expanded.nodes)
        for leaf, weight in point.decomposition_dict.items():
            coordinates[self._column[id(leaf)]] = weight
        node = self._node(coordinates)
        if point.name:
            self.names.setdefault(node, str(point.name))
        return node

    def _samples(self, triplets: list[Triplet]) -> Indices:
        nodes = [(self._node_of(x), self._node_of(g)) for x, g, _ in triplets]
        return np.array(nodes, np.intp).reshape(-1, 2)

    def _add_table(
        self, function: PEPit.Function, samples: Indices, name: str, cells: np.ndarray
    ) -> None:
        """One condition of a class, with a cell for each sample or for each pair of samples."""
        index = np.reshape([self._row.get(id(cell), -1) for cell in cells.flat], cells.shape)
        i, j = np.nonzero(index >= 0)
        index = index[i, j]
        if len(set(self._expanded.equality[index])) != 1:
            return
        lists = {len(samples): samples}
        for_stationary = self._samples(function.list_of_stationary_points)
        lists.setdefault(len(for_stationary), for_stationary)
        if cells.shape[1] not in lists:
            return
        # A table is about pairs of samples. With only one line, it may be about single ones.
        of_columns = lists[cells.shape[1]][j]
        choices = []
        if len(cells) in lists:
            choices.append([lists[len(cells)][i], of_columns])
        if len(cells) == 1:
            choices.append([of_columns])
        if not choices:
            return
        about = choices[0]
        for choice in choices:
            if self._shorten(function, index, choice):
                about = choice
                break
        keys = tuple(part[:, 0] for part in about)
        offset = np.zeros_like(index)
        if len(about) == 2 and cells.shape == (len(samples), len(samples)):
            # As in a model of ours, rows about the solution, or else the first sample, come first.
            anchor = np.isin(samples[:, 0], self.solutions)
            if not anchor.any():
                anchor[0] = True
            rank = np.cumsum(~anchor)
            offset = np.where(anchor[i] | anchor[j], 0, rank[i] - rank[j])
        self.groups.append(Group(name, index, keys, offset))
        for cell in cells.flat:
            self._row.pop(id(cell), None)

    def _shorten(self, function: PEPit.Function, index: Indices, about: list[Indices]) -> bool:
        """Take the first condition of the class that gives these rows on these samples."""
        nodes = np.hstack(about)
        expanded = self._expanded.rows.take(index)
        pairs, left, right = expanded.pairs()
        coordinates = np.array(self._nodes)
        count = len(index)
        theirs = pairs @ inner_products(coordinates, left, right)
        for a, b, weights in _conditions(function, len(about)):
            row = np.repeat(np.arange(count), len(weights))
            terms = (nodes[:, a].ravel(), nodes[:, b].ravel(), np.tile(weights, count))
            products = product_matrix(row, *terms, count, len(coordinates))
            short = replace(expanded, products=products, nodes=len(coordinates))
            pairs, left, right = short.pairs()
            ours = pairs @ inner_products(coordinates, left, right)
            sizes = abs(pairs) @ inner_products(np.abs(coordinates), left, right)
            if not cancelled(ours - theirs, sizes).nnz:
                self._terms.append((index[row], *terms))
                self._as_expanded[index] = False
                return True
        return False

    def _write_as_square(self, row: int) -> None:
        """If the products of a row are a multiple of ‖d‖², give d a node."""
        products = self._expanded.rows.products
        part = slice(*products.indptr[row : row + 2])
        a, b = np.divmod(products.indices[part], self._expanded.nodes)
        used = np.unique(a[a == b])
        if len(used) < 3 or 2 * len(a) != len(used) * (len(used) + 1) or not np.isin(b, used).all():
            return
        # The products are those of factor·ddᵀ if its first line, scaled to begin with 1, is d.
        weights = products.data[part] / np.where(a == b, 1, 2)
        first = a == used[0]
        factor = weights[first & (a == b)][0]
        vector = np.zeros(self._expanded.nodes)
        vector[b[first]] = weights[first] / factor
        if (np.abs(factor * vector[a] * vector[b] - weights) <= ROUNDING * np.abs(weights)).all():
            node = np.array([self._node(vector)])
            self._terms.append((np.array([row]), node, node, np.array([factor])))
            self._as_expanded[row] = False

    def _group_the_rest(self) -> None:
        constraints = self._expanded.constraints
        alone = [Group(str(constraints[r].name), np.array([r])) for r in self._row.values()]
        self.groups = alone + self.groups
        for matrix in self._expanded.matrices:
            self.groups.append(Group(matrix.name, np.append(matrix.entries, matrix.mirrors)))

    def _assembled(self) -> Rows:
        rows = self._expanded.rows
        nodes = len(self._nodes)
        row = owners(rows.products)
        kept = self._as_expanded[row]
        a, b = np.divmod(rows.products.indices[kept].astype(np.intp), rows.nodes)
        terms = [*self._terms, (row[kept], a, b, rows.products.data[kept])]
        row, a, b, weights = map(np.concatenate, zip(*terms, strict=True))
        products = product_matrix(row, a, b, weights, len(rows), nodes)
        return replace(rows, products=products, nodes=nodes)


def _conditions(function: PEPit.Function, count: int) -> Iterator[tuple[Indices, Indices, Array]]:
    """The products in each condition of a class on `count` samples, as terms in x_i, g_i, x_j, g_j.

    PEPit's classes state a condition in a method `set_…_i` or `set_…_i_j`. Its arithmetic works on
    our symbols too, unless it brings in a point of its own.
    """
    problem = Problem()
    no_value = Expression(problem.space)
    arguments: list[Point | Expression] = []
    for k in range(count):
        arguments += [problem.vector(f"x{k}"), problem.vector(f"g{k}"), no_value]
    suffix = "_i" if count == 1 else "_i_j"
    for name in dir(function):
        if name.startswith("set_") and name.endswith(suffix):
            points = PEPit.Point.counter
            values = PEPit.Expression.counter
            try:
                rows = Rows.of(problem.space, [getattr(function, name)(*arguments).expression])
            except Exception:  # whatever a class makes of symbols that it does not know
                continue
            finally:  # a leaf that the method has made would be one that the solve lacks
                PEPit.Point.counter = points
                PEPit.Expression.counter = values
                del PEPit.Point.list_of_leaf_points[points:]
                del PEPit.Expression.list_of_leaf_expressions[values:]
            pairs, left, right = rows.pairs()
            yield left - 1, right - 1, pairs.toarray()[0]  # node 0 is the origin
