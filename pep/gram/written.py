"""`Written`: the rows as the user wrote them, where a `Problem` is a translation of those."""

from __future__ import annotations

from dataclasses import dataclass

from scipy import sparse

from pep.gram.problem import Table
from pep.gram.rows import Rows
from pep.gram.space import Indices, Mask


@dataclass(frozen=True, eq=False)
class Written:
    """The same rows over other vectors, as PEPit's constraints are over its leaves.

    The nodes of `table` are independent. Its node a is node `nodes[a]` of the problem, and row r of
    the problem is its row `rows[r]`. The scalars are the same. A `restricted` problem has
    only some of the written one's points, so its multipliers say nothing about that.
    """

    table: Table
    nodes: Indices
    rows: Indices
    restricted: bool = False


@dataclass(frozen=True, eq=False)
class Replaced:
    """Rows that the problem states in another way, on the first of its nodes.

    `rows` read `… <= 0`, or `… == 0` where `equality` is set, and `relations` are the definitions
    that those nodes had. A row with a product ⟨v_i, v_j⟩ of two `auxiliary` nodes gives an entry
    of a positive semidefinite matrix. The problem leaves these nodes at 0.
    """

    rows: Rows
    equality: Mask
    relations: sparse.csr_array
    auxiliary: Indices
