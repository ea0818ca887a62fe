"""The functions of a model by hand."""

from __future__ import annotations

from typing import Any

from pep.errors import InputError, ModelError, warn
from pep.gram.algebra import Expression, Point
from pep.model.declaration import compose
from pep.model.linear import LinearSummand
from pep.model.membership import Membership
from pep.model.model import Combination
from pep.numbers import finite
from pep.oracles.symbolic import SymbolicOracle


class Function(SymbolicOracle):
    """An unknown function, operator or set. It has every call of an oracle.

    Sums, differences and multiples of functions are functions too.
    """

    __array_ufunc__ = None  # a NumPy number then leaves `weight * f` to us

    def __call__(self, x: Point) -> Any:
        """The value at x; for an operator or a map, the image."""
        if self._f.parts("operator", "map"):
            return self.apply(x)
        return self._f.value(x)

    value = __call__

    def solution(self) -> Point:
        """A minimiser, a zero or a fixed point. Of a nonconvex sum, a stationary point."""
        return self._f.trace.point(self._f.solution())

    def gap(self, x: Point) -> Expression:
        """f(x) − f(x*), at the point of `solution`."""
        return self._f.value(x) - self._f.value(self.solution())

    def contains(self, x: Point) -> Membership:
        """For `Model.assume`: this set holds x."""
        return Membership(self._f, x)

    def _linear(self) -> tuple[LinearSummand, float]:
        parts = self._f.parts()
        if len(parts) == 1:
            summand, weight = parts[0]
            if isinstance(summand, LinearSummand):
                return summand, weight
        raise ModelError("this needs one linear operator: declare it as Linear(L)")

    @property
    def T(self) -> Function:
        """The transpose of a linear operator."""
        operator, weight = self._linear()
        model = self._f.model
        summand, sign = operator.transposed(model.summands)
        return Function(Combination(model, {model.summands.index(summand): sign * weight}))

    def __matmul__(self, other: Function | Point) -> Any:
        """`f @ M` is x ↦ f(Mx), and `M @ x` is M(x)."""
        model = self._f.model
        if isinstance(other, Point) and self._linear():
            return self(other)
        if not isinstance(other, Function) or other._f.model is not model:
            raise InputError("@ composes a function with a linear operator of the same model")
        parts = {compose(model, k, *other._linear()): w for k, w in self._f.weights.items()}
        return Function(Combination(model, parts))

    @property
    def R(self) -> float:
        warn("a model by hand has no R, so 1 stands for it in the steps: give them as numbers")
        return 1.0

    def __add__(self, other: Any) -> Function:
        if isinstance(other, int) and other == 0:  # as `sum` begins
            return self
        if not isinstance(other, Function) or other._f.model is not self._f.model:
            raise InputError("a function can be added only to another function of the same model")
        weights = dict(self._f.weights)
        for number, weight in other._f.weights.items():
            weights[number] = weights.get(number, 0.0) + weight
        return Function(Combination(self._f.model, {k: w for k, w in weights.items() if w}))

    def __mul__(self, factor: float) -> Function:
        factor = finite("the multiple of a function", factor)
        if factor <= 0 and self._f.parts("set"):
            raise ModelError("a set has only positive multiples: add it to the sum as it is")
        weights = {k: factor * weight for k, weight in self._f.weights.items() if factor}
        return Function(Combination(self._f.model, weights))

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Function:
        return self * -1

    def __sub__(self, other: Function) -> Function:
        return self + -other

    def __truediv__(self, divisor: float) -> Function:
        return self * (1 / divisor)

    def __repr__(self) -> str:
        terms = []
        for summand, weight in self._f.parts():
            factor = "" if weight == 1 else f"{weight:g} "
            terms.append(f"{factor}{summand.member!r}")
        return " + ".join(terms) or "0"
