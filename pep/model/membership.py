"""Extends `trace`: the assumption that a set holds a point, which is a sample and not a row."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from pep.errors import InputError, ModelError
from pep.gram.algebra import Point
from pep.gram.space import ORIGIN

if TYPE_CHECKING:
    from pep.model.model import Combination
    from pep.model.trace import Trace


@dataclass(frozen=True, eq=False)
class Membership:
    """The assumption that the set `f` holds x."""

    f: Combination
    x: Point

    def __post_init__(self) -> None:
        summand, _ = self.f.only("contains")
        if summand.kind != "set":
            raise ModelError("only a set contains points: declare it as ConvexSet()")

    def impose(self, trace: Trace) -> None:
        """The vector 0 is a normal at exactly the points of the set."""
        if trace is not self.f.trace:
            raise InputError("this set belongs to another model: use one Model")
        summand, _ = self.f.only("contains")
        node = trace.node(self.x)
        if not summand.contains(node):
            summand.add(node, ORIGIN)
