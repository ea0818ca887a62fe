"""Extends `symbolic`: the oracle that a start or a metric receives."""

from __future__ import annotations

from pep.errors import ModelError
from pep.gram.algebra import Expression, Point
from pep.model.membership import Membership
from pep.oracles.symbolic import SymbolicOracle


class Observer(SymbolicOracle):
    """Unlike a method, a start or a metric may see the solution and the values."""

    @property
    def solution(self) -> Point:
        first, *_ = self._f.model.solutions.values()
        return self._f.trace.point(first)

    def gap(self, x: Point) -> Expression:
        """f(x) − f(x*)."""
        if self._f.is_two_sets:
            raise ModelError(
                "the gap between two sets is a norm, which is not linear in the Gram matrix: use "
                "its square, (x - oracle.project_onto(1, x)) ** 2"
            )
        return self._f.value(x)

    def contains(self, x: Point) -> Membership:
        """For a start: this set holds x."""
        return Membership(self._f, x)
