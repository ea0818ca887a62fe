"""What a step may use to state itself for a theorem, and in LaTeX.

`pep.evidence.theorems.recording` and `pep.evidence.typeset.iteration` provide these primitives.
"""

from __future__ import annotations

from typing import NamedTuple, Protocol, Self

from pep.latex.expressions import Math
from pep.model.model import Combination
from pep.model.summand import Summand
from pep.protocol import Vector


class Problem(Protocol):
    """What an oracle needs of its problem, besides the steps."""

    def restricted(self, index: object) -> Self:
        """The problem behind `oracle[index]`."""

    def mirror_map(self) -> Self:
        """The problem behind `oracle.mirror`."""

    def constant(self, name: str) -> object:
        """A constant such as L. Raises `NotOffered` if the problem has none of that name."""


class RecordedNumber(Protocol):
    """A number in a theorem, made of values and of inner products."""

    def __sub__(self, other: RecordedNumber, /) -> RecordedNumber: ...


class RecordedVector(Vector, Protocol):
    """A vector in a theorem: a sum of points and answers, with weights that may depend on k."""

    def __matmul__(self, other: Self, /) -> RecordedNumber: ...
    def copy(self) -> Self: ...


class Recording(Problem, Protocol):
    """One step of a method for a theorem, whose file knows four calls and no assumptions.

    A number that the method passes may depend on k. Compute with it, but test it only by `is_zero`.
    """

    @property
    def asked(self) -> Combination:
        """The summands that the call goes to."""

    def gradient(self, summand: Summand, x: Vector, chosen: bool = False) -> RecordedVector:
        """A (sub)gradient or an image. If `chosen`, the one with which a prox has landed at x."""

    def prox(self, summand: Summand, x: Vector, step: float) -> RecordedVector:
        """The proximal point, for a step that is positive at every k. Of a set, the projection."""

    def vertex(self, summand: Summand, direction: Vector) -> RecordedVector:
        """A point of this set whose inner product with the direction is least."""

    def gap(self, x: Vector) -> RecordedNumber:
        """f(x) − f(x*), for the functions that are asked."""

    def is_zero(self, number: float) -> bool:
        """Whether the number is 0 at every k."""

    def is_convex(self, summand: Summand) -> bool:
        """Whether the theorem's hypotheses say that this function or set is convex."""


class Landing(NamedTuple):
    """A proximal `step` on a `summand` led from `start` to `end`."""

    summand: Summand
    start: Math
    step: Math
    end: Math


class Writing(Problem, Protocol):
    """The equations of a method in LaTeX. A number that the method passes may be a formula too."""

    @property
    def asked(self) -> Combination:
        """The summands that the call goes to."""

    @property
    def landings(self) -> list[Landing]:
        """The proximal steps so far."""

    def vector(self, text: str) -> Math:
        """The vector that this LaTeX stands for."""

    def number(self, text: str) -> Math:
        """The number that this LaTeX stands for."""

    def short(self, vector: Math) -> str:
        """A letter for the vector. If it has none yet, an equation gives it one."""

    def unknown(self) -> Math:
        """A vector under a new letter, of which `state` should then say what is known."""

    def state(self, condition: str) -> None:
        """Add a line to the equations of this step."""

    def explain(self, notation: str) -> None:
        """Add a definition to those that follow the equations."""
