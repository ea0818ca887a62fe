"""What one subproblem of the local search takes, so that none begins that cannot end."""

from __future__ import annotations

from typing import NamedTuple

from pep.model.model import BaseModel
from pep.solving import memory

COPIES = 5  # of the dense rows: two linearisations, and what a step makes of one
ITERATIONS = 25  # of a solver, for one subproblem
# Operations a second on one core. They only plan the work: the clock decides when it ends.
FACTORING = 1e10
ELIMINATING = 2e7  # entries of the rows
LEAST_SQUARES = 1e9


class Cost(NamedTuple):
    """Of a subproblem with this many `vectors` and `rows`, in a `dimension` or in any."""

    vectors: float
    rows: float
    dimension: int | None

    @staticmethod
    def of(model: BaseModel, dimension: int | None, normals: bool = False) -> Cost:
        space = model.trace.space
        vectors = len(space.basis) if normals else len(space.basis) - sum(space.optional)
        return Cost(vectors, sum(map(len, model.problem.blocks.values())), dimension)

    def shortened(self, share: float) -> Cost:
        """For this share of the steps. Most rows are about pairs of them."""
        return Cost(share * self.vectors, share**2 * self.rows, self.dimension)

    @property
    def _entries(self) -> float:
        """Of the Gram matrix."""
        return self.vectors * (self.vectors + 1) / 2

    @property
    def _coordinates(self) -> float:
        """The unknowns in a given dimension."""
        return self.vectors * min(self.dimension or 0, self.vectors)

    @property
    def memory(self) -> float:
        """In bytes. In a given dimension each row is also a full matrix, and has a gradient."""
        numbers = COPIES * self.rows * self._entries
        if self.dimension:
            numbers += self.rows * (self.vectors**2 + COPIES * self._coordinates)
        return 8 * numbers + memory.for_general_solver((self.vectors,))

    @property
    def iteration_seconds(self) -> float:
        """Of the work that no clock interrupts: Clarabel's factor, or SLSQP's least squares."""
        factor = self._entries**3 / FACTORING + self.rows * self._entries / ELIMINATING
        return max(factor, self.rows * self._coordinates**2 / LEAST_SQUARES)

    @property
    def seconds(self) -> float:
        return ITERATIONS * self.iteration_seconds
