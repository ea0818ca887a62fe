"""`Problem`: an objective and named blocks of rows over one Gram basis."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from pep.errors import InputError, UnknownName
from pep.gram.algebra import Constraint, Expression, Point, node_point
from pep.gram.rows import Rows, inner_products, triangle
from pep.gram.space import Array, Indices, Label, Mask, Space

if TYPE_CHECKING:
    import cvxpy

    from pep.gram.written import Replaced, Written


@dataclass(frozen=True, eq=False)
class Block:
    """The rows of one kind. Row r is about the nodes `keys[0][r]`, `keys[1][r]`, …

    `offset` is i − j for a row that tests the answer at the j-th point against the i-th point, and
    0 for any other row. Most proofs need only small offsets, so solvers start with those.
    """

    name: str
    constraint: Constraint
    keys: tuple[Indices, ...] = ()
    offset: Any = 0

    def __len__(self) -> int:
        size = self.constraint.expression.size
        return 1 if size is None else size

    def labels(self, rows: Sequence[int] | Indices | None = None) -> list[tuple[str, ...]]:
        """The names of the points that each row is about."""
        space = self.constraint.expression.space
        chosen = range(len(self)) if rows is None else rows
        return [tuple(space.name(key[row]) for key in self.keys) for row in chosen]

    def matching(self, about: str) -> Mask:
        """The rows about points such as "x1, x2", where _ is any point; or the "distant" ones."""
        if about == "distant":
            return np.broadcast_to(np.abs(self.offset) > 1, len(self))
        wanted = [point.strip() for point in about.split(",")]
        fits = (
            len(labels) == len(wanted) and all(map(lambda w, p: w in ("_", p), wanted, labels))
            for labels in self.labels()
        )
        return np.fromiter(fits, bool) if about else np.ones(len(self), bool)

    def __repr__(self) -> str:
        return f"<block {self.name!r}: {len(self)} rows>"


@dataclass(frozen=True, eq=False)
class Table:
    """A problem as matrices: every row reads `… <= 0`, or `… == 0` where `equality` is set.

    `offset` is that of `Block`, and `source` is the node whose answer a row tests.
    """

    rows: Rows
    objective: Rows
    equality: Mask
    offset: Indices
    source: Indices

    def slack_matrix(self, multipliers: Array, coordinates: Array) -> Array:
        """S = Σ λ_r A_r − A₀, in the basis in which the nodes have these coordinates."""
        rows = self.rows.quadratic_form(multipliers, coordinates)
        return rows - self.objective.quadratic_form(np.ones(1), coordinates)

    def only(self, keep: Mask) -> Table:
        """The other rows become 0 ≤ 0, and the solver starts with all of these."""
        mask, rows = sparse.diags_array(keep * 1.0, format="csr"), self.rows
        kept = Rows(mask @ rows.products, mask @ rows.scalars, keep * rows.constant, rows.nodes)
        return replace(self, rows=kept, offset=0 * self.offset)

    def aimless(self) -> Table:
        """With the objective 0."""
        return replace(self, objective=self.objective.times(0.0))

    def take(self, index: Indices) -> Table:
        kept = self.equality[index], self.offset[index], self.source[index]
        return Table(self.rows.take(index), self.objective, *kept)


class Problem:
    """Maximise an expression in inner products, over vectors of any dimension.

    `pep.solve(problem)` solves it, and has an example. `problem.to_cvxpy()` hands it to cvxpy.
    """

    def __init__(self) -> None:
        self.space = Space()
        self.objective: Expression | None = None
        self.root = False
        self._blocks: dict[str, Block] = {}
        self._off: dict[str, Mask] = {}
        self._source: Written | Replaced | None = None  # what it translates, until it is edited

    @property
    def blocks(self) -> Mapping[str, Block]:
        """The rows, by the names under which they were added."""
        return MappingProxyType(self._blocks)

    @property
    def basis(self) -> list[str]:
        """The names of the vectors whose Gram matrix is the unknown."""
        return [self.space.name(node) for node in self.space.basis]

    def __getitem__(self, name: str) -> Point | Expression:
        """The point or scalar of this name, such as "x3", "g(x3)" or "f(x3)"."""
        space = self.space
        points, scalars = (
            list(map(space.text, part)) for part in (space.labels, space.scalar_labels)
        )
        if name in points:
            return node_point(space, points.index(name))
        if name in scalars:
            return Expression(space, linear=[(scalars.index(name), 1.0)])
        names = ", ".join(points + scalars)
        raise UnknownName(f"nothing is named {name!r}: the names are {names}")

    def vector(self, name: Label, scale: float = 1.0) -> Point:
        """A new unknown vector, whose norm is expected to be about `scale`."""
        return node_point(self.space, self.space.add_vector(name, _positive(scale)))

    def scalar(self, name: Label, scale: float = 1.0) -> Expression:
        """A new unknown number, expected to be about `scale` in size."""
        return Expression(self.space, linear=[(self.space.add_scalar(name, _positive(scale)), 1.0)])

    def add(self, name: str, constraint: Constraint) -> None:
        """Add a row, such as `x @ x <= 1`, under a name of its own."""
        self.add_block(Block(name, constraint))

    def add_block(self, block: Block) -> None:
        if not isinstance(block.constraint, Constraint):
            raise InputError(f"row {block.name!r} is no constraint: write it with <=, >= or ==")
        if block.name in self._blocks:
            raise InputError(f"a row is already named {block.name!r}: choose another name")
        self._own(block.constraint.expression)
        if len(block):
            self._blocks[block.name] = block
            self._source = None

    def remove(self, names: Sequence[str]) -> None:
        self._blocks = {name: block for name, block in self._blocks.items() if name not in names}
        self._source = None

    def maximize(self, objective: Expression, *, root: bool = False) -> None:
        """Set the objective. With `root`, the value of the problem is its square root."""
        self._own(objective)
        self.objective, self.root = objective, root
        self._source = None

    def switch_off(self, names: Sequence[str]) -> None:
        """Each name is a block's, or picks rows from it, as "convexity: x1, x2" does."""
        for text in names:
            name, _, about = (text, "", "") if text in self._blocks else text.partition(":")
            own = [
                b for key, b in self._blocks.items() if name.strip() in (key, key.split(" [")[0])
            ]
            if not own:
                raise UnknownName(f"no rows are named {name!r}: use {', '.join(self._blocks)}")
            masks = {block.name: block.matching(about.strip()) for block in own}
            if about.strip() != "distant" and not any(mask.any() for mask in masks.values()):
                example = ": ".join([name, ", ".join(own[0].labels([0])[0])]).rstrip(": ")
                raise UnknownName(f"there is no row {text!r}: name one as in {example!r}")
            self._off |= {key: mask | self._off.get(key, False) for key, mask in masks.items()}
            self._source = None

    def _own(self, expression: Expression) -> None:
        if not isinstance(expression, Expression) or expression.space is not self.space:
            raise InputError("expected a number made of this problem's own vectors and scalars")

    def table(self) -> Table:
        if self.objective is None:
            raise InputError("the problem has no objective: call maximize first")
        blocks = list(self._blocks.values())
        rows = Rows.of(self.space, [block.constraint.expression for block in blocks])
        equality = np.zeros(len(rows), bool)
        offset, source = np.zeros((2, len(rows)), np.intp)
        for block, part in zip(blocks, self.slices().values(), strict=True):
            equality[part], offset[part] = block.constraint.equality, block.offset
            source[part] = block.keys[-1] if block.keys else 0
        table = Table(rows, Rows.of(self.space, [self.objective]), equality, offset, source)
        if self._off:
            off = [self._off.get(block.name, np.zeros(len(block), bool)) for block in blocks]
            table = replace(table.only(~np.concatenate(off)), offset=offset)
        return table

    def slices(self) -> dict[str, slice]:
        """Where each block lies among all rows."""
        parts, first = {}, 0
        for name, block in self._blocks.items():
            parts[name] = slice(first, first + len(block))
            first += len(block)
        return parts

    def to_cvxpy(self) -> cvxpy.Problem:
        """The plain primal SDP with every row: one cvxpy constraint a block, in their order.

        Its optimal value is the worst case. The variable `G` is the Gram matrix of the basis
        vectors, each divided by its scale, and each row is divided by its magnitude.
        """
        import cvxpy

        table, space = self.table(), self.space
        coordinates = space.coordinates() * space.scales
        norms, units = np.linalg.norm(coordinates, axis=1), np.array(space.scalar_scales)
        size = len(space.basis)
        gram = cvxpy.Variable((size, size), PSD=True, name="G")
        scalars = cvxpy.Variable(len(units), name="f") if len(units) else None
        row, column, weight = triangle(size)
        packed = cvxpy.multiply(weight, gram[row, column])

        def scaled(rows: Rows) -> tuple[Any, Array]:
            matrix, left, right = rows.pairs()
            total = (matrix @ inner_products(coordinates, left, right)) @ packed + rows.constant
            if scalars is not None:
                total = total + rows.scalars @ cvxpy.multiply(units, scalars)
            magnitude = rows.magnitude(norms, units)
            magnitude[magnitude == 0] = 1.0
            return cvxpy.multiply(1 / magnitude, total), magnitude

        constraints = []
        for name, part in self.slices().items():
            values, _ = scaled(table.rows.take(np.arange(part.start, part.stop)))
            constraints.append(values == 0 if table.equality[part.start] else values <= 0)
            constraints[-1].label = name
        goal, unit = scaled(table.objective)
        value = math.sqrt(unit[0]) * cvxpy.sqrt(goal[0]) if self.root else unit[0] * goal[0]
        return cvxpy.Problem(cvxpy.Maximize(value), constraints)

    def __repr__(self) -> str:
        rows = ", ".join(f"{name} ({len(block)})" for name, block in self._blocks.items())
        return f"<Problem on {len(self.space.basis)} vectors; rows: {rows}>"


def _positive(scale: float) -> float:
    if not 0 < scale < math.inf:
        raise InputError(f"a scale is {scale!r}: give a positive finite number")
    return float(scale)
