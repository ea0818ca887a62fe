"""The numbers that a method reads from its oracle: norms, inner products and gaps.

Once they are fixed, the steps are constants and each reading is one more equation, so what is left
is an SDP. A `Tape` supplies the numbers for one symbolic run, and notes how the method branches.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pep.errors import InputError
from pep.gram.algebra import Expression
from pep.gram.space import Array

if TYPE_CHECKING:
    from pep.model.model import BaseModel

MOST_COMPARISONS = 5000  # a run with more is taken to be in an endless loop
READING = "reading"  # the name of the rows
# What a method's own arithmetic raises at numbers that it was not written for.
FAILURES = (ArithmeticError, ValueError)
# At a reading of exactly 0, as simple problems give, its code may fail in more ways.
DEGENERATE = (*FAILURES, TypeError, LookupError, AssertionError)


class Read(NamedTuple):
    """A reading. Of a norm, `level` is the square, which is what the Gram matrix holds."""

    level: float
    squared: bool
    expression: Expression


class Comparison(NamedTuple):
    """The run goes on as if `lead` were positive. `size` is that of the two sides."""

    outcome: bool
    lead: float
    size: float
    readings: int  # how many came before


@dataclass
class Tape:
    """The first readings have these `levels`, and the first comparisons these `outcomes`.

    Later readings come from `source`, and later comparisons from their numbers.
    """

    source: Callable[[BaseModel, Expression], float]
    levels: Sequence[float] = ()
    outcomes: Sequence[bool] = ()
    entries: list[Read] = field(default_factory=list, init=False)
    comparisons: list[Comparison] = field(default_factory=list, init=False)
    _known: dict[str, float] = field(default_factory=dict, init=False)

    def read(self, model: BaseModel, name: str, expression: Expression, squared: bool) -> float:
        """Asking twice gives the same number."""
        if not expression.dots and not expression.linear:
            return math.sqrt(expression.constant) if squared else float(expression.constant)
        if name not in self._known:
            self._known[name] = self._fix(model, expression, squared)
        return self._known[name]

    def _fix(self, model: BaseModel, expression: Expression, squared: bool) -> float:
        count = len(self.entries)
        if count < len(self.levels):
            level = float(self.levels[count])
        else:
            level = float(self.source(model, expression))
        self.entries.append(Read(level, squared, expression))
        model.trace.assume(expression == level, READING, numbered=True)
        return Reading(math.sqrt(max(level, 0.0)) if squared else level, self)

    def decide(self, natural: bool, low: float, high: float) -> bool:
        """Whether low < high."""
        count = len(self.comparisons)
        if count >= MOST_COMPARISONS:
            raise InputError("a loop of the method does not end: bound how often it may repeat")
        outcome = self.outcomes[count] if count < len(self.outcomes) else natural
        lead = high - low if outcome else low - high
        size = abs(low) + abs(high)
        self.comparisons.append(Comparison(outcome, lead, size, len(self.entries)))
        return outcome


class Reading(float):
    """A float that a method has read, or computed from one, and whose comparisons are noted.

    What `math` returns is a plain float. The search is then blind to a branch, but never wrong.
    """

    __slots__ = ("tape",)
    tape: Tape

    def __new__(cls, value: float, tape: Tape) -> Reading:
        made = super().__new__(cls, value)
        made.tape = tape
        return made

    def __reduce__(self) -> tuple[type[float], tuple[float]]:
        return float, (float(self),)

    def __deepcopy__(self, _: object) -> Reading:
        return self

    def map(self, function: Callable[[float], Any]) -> Any:
        return self._kept(function(float(self)))

    def _kept(self, value: Any) -> Any:
        return Reading(value, self.tape) if isinstance(value, float) else value

    def __add__(self, other: float) -> Any:
        return self._kept(float.__add__(self, other))

    def __radd__(self, other: float) -> Any:
        return self._kept(float.__radd__(self, other))

    def __sub__(self, other: float) -> Any:
        return self._kept(float.__sub__(self, other))

    def __rsub__(self, other: float) -> Any:
        return self._kept(float.__rsub__(self, other))

    def __mul__(self, other: float) -> Any:
        return self._kept(float.__mul__(self, other))

    def __rmul__(self, other: float) -> Any:
        return self._kept(float.__rmul__(self, other))

    def __truediv__(self, other: float) -> Any:
        return self._kept(float.__truediv__(self, other))

    def __rtruediv__(self, other: float) -> Any:
        return self._kept(float.__rtruediv__(self, other))

    def __pow__(self, other: float) -> Any:  # type: ignore[override]
        return self._kept(float.__pow__(self, other))

    def __rpow__(self, other: float) -> Any:  # type: ignore[override]
        return self._kept(float.__rpow__(self, other))

    def __lt__(self, other: float) -> bool:
        return self._noted(float.__lt__(self, other), self, other)

    def __le__(self, other: float) -> bool:
        return self._noted(float.__le__(self, other), self, other)

    def __gt__(self, other: float) -> bool:
        return self._noted(float.__gt__(self, other), other, self)

    def __ge__(self, other: float) -> bool:
        return self._noted(float.__ge__(self, other), other, self)

    def _noted(self, natural: bool, low: float, high: float) -> bool:
        """The outcome of low < high that the tape wants. `natural` is that of the numbers."""
        if natural is NotImplemented or not math.isfinite(float(high) - float(low)):
            return natural
        return self.tape.decide(natural, float(low), float(high))

    def __neg__(self) -> Any:
        return self.map(operator.neg)

    def __abs__(self) -> Any:
        return -self if self < 0 else self

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        plain = method == "__call__" and all(
            isinstance(v, int | float | np.integer) for v in inputs
        )
        if plain and not options and ufunc.__name__ in _BRANCHING:
            kept = (v if isinstance(v, Reading) else float(v) for v in inputs)
            return _BRANCHING[ufunc.__name__](*kept)
        bare = (float(v) if isinstance(v, Reading) else v for v in inputs)
        return self._kept(getattr(ufunc, method)(*bare, **options))


_BRANCHING: dict[str, Callable[..., Any]] = {
    "minimum": min,
    "maximum": max,
    "absolute": abs,
    "less": operator.lt,
    "less_equal": operator.le,
    "greater": operator.gt,
    "greater_equal": operator.ge,
}


@dataclass(frozen=True, eq=False)
class Measured:
    """The true readings, when the basis has these `vectors` and the values are these `scalars`."""

    vectors: Array
    scalars: Array

    def __call__(self, model: BaseModel, expression: Expression) -> float:
        space = model.trace.space
        if len(space.basis) > len(self.vectors) or len(space.scalar_labels) > len(self.scalars):
            raise InputError("the method asks at more points than this run holds")
        known = self.vectors[: len(space.basis)]
        products = sum(
            w * (space.expand(a) @ known) @ (space.expand(b) @ known) for a, b, w in expression.dots
        )
        values = sum(w * self.scalars[k] for k, w in expression.linear)
        return float(products + values + expression.constant)
