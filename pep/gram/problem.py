"""`Problem`: the SDP itself, where the way from a method ends.

It maximises one `Expression` subject to named blocks of rows. The unknowns are the Gram matrix
G ⪰ 0 of the basis vectors, and the scalars. `table` turns the blocks into the sparse matrices that
the solvers read.

Extensions: `selection` (rows to leave out) and `export` (to cvxpy).
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from pep.errors import InputError, UnknownName
from pep.gram.algebra import Constraint, Expression, Point, node_point
from pep.gram.rows import Rows
from pep.gram.selection import named_rows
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
    offset: int | Indices = 0

    def __len__(self) -> int:
        size = self.constraint.expression.size
        return 1 if size is None else size

    def labels(self, rows: Sequence[int] | Indices | None = None) -> list[tuple[str, ...]]:
        """The names of the points that each row is about."""
        space = self.constraint.expression.space
        chosen = range(len(self)) if rows is None else rows
        return [tuple(space.name(key[row]) for key in self.keys) for row in chosen]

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
        rows = self.rows
        mask = sparse.diags_array(keep.astype(float), format="csr")
        kept = Rows(mask @ rows.products, mask @ rows.scalars, keep * rows.constant, rows.nodes)
        return replace(self, rows=kept, offset=np.zeros_like(self.offset))

    def aimless(self) -> Table:
        """With the objective 0."""
        return replace(self, objective=self.objective.times(0.0))

    def take(self, index: Indices) -> Table:
        return Table(
            self.rows.take(index),
            self.objective,
            self.equality[index],
            self.offset[index],
            self.source[index],
        )


class Problem:
    """Maximise an expression in inner products, over vectors of any dimension.

    `pep.solve(problem)` solves it, and has an example. `problem.to_cvxpy()` hands it to cvxpy.
    """

    def __init__(self) -> None:
        self.space = Space()
        self.objective: Expression | None = None
        self.root = False  # whether the value is the square root of the objective
        self._blocks: dict[str, Block] = {}
        self._off: dict[str, Mask] = {}  # in each block, the rows that are left out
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
        points = [space.text(label) for label in space.labels]
        scalars = [space.text(label) for label in space.scalar_labels]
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
        self.objective = objective
        self.root = root
        self._source = None

    def switch_off(self, names: Sequence[str]) -> None:
        """Each name is a block's, or picks rows from it, as "convexity: x1, x2" does."""
        for text in names:
            for name, mask in named_rows(self._blocks, text).items():
                self._off[name] = mask | self._off.get(name, False)
            self._source = None

    def _own(self, expression: Expression) -> None:
        if not isinstance(expression, Expression) or expression.space is not self.space:
            raise InputError("expected a number made of this problem's own vectors and scalars")

    def table(self) -> Table:
        """All rows as matrices, in the order in which their blocks were added."""
        if self.objective is None:
            raise InputError("the problem has no objective: call maximize first")
        blocks = list(self._blocks.values())
        rows = Rows.of(self.space, [block.constraint.expression for block in blocks])
        equality = np.zeros(len(rows), bool)
        offset = np.zeros(len(rows), np.intp)
        source = np.zeros(len(rows), np.intp)
        is_off = np.zeros(len(rows), bool)
        for block, part in zip(blocks, self.slices().values(), strict=True):
            equality[part] = block.constraint.equality
            offset[part] = block.offset
            if block.keys:
                source[part] = block.keys[-1]
            is_off[part] = self._off.get(block.name, False)
        table = Table(rows, Rows.of(self.space, [self.objective]), equality, offset, source)
        if self._off:
            return replace(table.only(~is_off), offset=offset)
        return table

    def slices(self) -> dict[str, slice]:
        """Where each block lies among all rows."""
        parts = {}
        first = 0
        for name, block in self._blocks.items():
            parts[name] = slice(first, first + len(block))
            first += len(block)
        return parts

    def to_cvxpy(self) -> cvxpy.Problem:
        """The plain primal SDP with every row: one cvxpy constraint a block, in their order.

        Its optimal value is the worst case. The variable `G` is the Gram matrix of the basis
        vectors, each divided by its scale, and each row is divided by its magnitude.
        """
        from pep.gram.export import to_cvxpy  # only now, since cvxpy is slow to import

        return to_cvxpy(self)

    def __repr__(self) -> str:
        rows = ", ".join(f"{name} ({len(block)})" for name, block in self._blocks.items())
        return f"<Problem on {len(self.space.basis)} vectors; rows: {rows}>"


def _positive(scale: float) -> float:
    if not 0 < scale < math.inf:
        raise InputError(f"a scale is {scale!r}: give a positive finite number")
    return float(scale)
