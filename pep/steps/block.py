"""One block of the coordinates of a vector, with zeros in the others."""

from __future__ import annotations

import numpy as np

from pep.gram.algebra import Point
from pep.gram.space import Array
from pep.latex.expressions import Math
from pep.model.model import Combination
from pep.model.partition import Partition
from pep.model.trace import Call
from pep.numbers import whole
from pep.real import RealProblem
from pep.steps.base import NotProvable, Step
from pep.steps.primitives import RecordedVector, Recording, Writing


def _checked(number: int, count: int) -> tuple[int, int]:
    count = whole("the number of blocks", count, least=1)
    return whole("the block", number, most=count - 1), count


def block(f: Combination, vector: Point, number: int, count: int) -> Point:
    """Block `number`, from 0, of `count`. The worst case chooses the partition."""
    number, count = _checked(number, count)
    node = f.trace.node(vector, weight=0.0)
    piece = Partition.of(f.trace, count).split(node)[number]
    f.trace.record(Call("block", node, piece))
    return f.trace.nonzero(piece)


def _on_arrays(f: RealProblem, vector: Array, number: int, count: int) -> Array:
    """Without `blocks` in the run, the coordinates are cut into consecutive, near-equal parts."""
    number, count = _checked(number, count)
    flat = np.ravel(vector)
    blocks = f.blocks or np.array_split(np.arange(flat.size), count)
    if len(blocks) != count:
        f.watch.fail(f"the method asks for {count} blocks, and got {len(blocks)}: pass that many")
    piece = np.zeros(flat.size)
    piece[blocks[number]] = flat[blocks[number]]
    return piece.reshape(np.shape(vector))


def _recorded(f: Recording, vector: RecordedVector, number: int, count: int) -> RecordedVector:
    if not f.is_zero(count - 1):
        raise NotProvable(
            "oracle.block, since a theorem cannot say that blocks are orthogonal: step along the "
            "whole vector"
        )
    return vector.copy()


def _written(f: Writing, vector: Math, number: int, count: int) -> Math:
    number, count = _checked(number, count)
    if count == 1:
        return vector.copy()
    f.explain(rf"[v]_{{j/{count}}} \mbox{{ is block }} j \mbox{{ of {count} of }} v")
    return f.vector(f"[{vector.text}]_{{{number + 1}/{count}}}")


BLOCK = Step(
    name="block",
    help="One of `count` blocks of the vector's coordinates, counted from 0.",
    symbolic=block,
    on_arrays=_on_arrays,
    recorded=_recorded,
    written=_written,
)
