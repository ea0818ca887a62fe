"""`Trial`: a symbolic run with fixed readings, and a value for each basis vector and scalar."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pep.cases.case import Case
from pep.errors import ModelError
from pep.gram.algebra import Expression, Terms
from pep.gram.problem import Table
from pep.gram.space import Array
from pep.model.model import BaseModel
from pep.model.plausible import Plausible
from pep.model.readings import FAILURES, READING, Measured, Tape
from pep.model.realisation import Realisation


class Stuck(Exception):
    """No step can be taken from here."""


class NoTimeLeft(Stuck):
    """The time limit has come, or would come before this work ends."""


def time_left(stop: float, needed: float = 0.0) -> float:
    """The seconds until the wall-clock time `stop`, which must be more than those `needed`."""
    left = stop - time.time()
    if left <= needed:
        raise NoTimeLeft
    return left


class State(NamedTuple):
    """All that makes a trial, in a form that travels between processes."""

    tape: Tape | None
    vectors: Array
    scalars: Array


@dataclass(frozen=True, eq=False)
class Trial:
    """Whatever work follows from it ends in `NoTimeLeft` at the wall-clock time `stop`."""

    case: Case
    model: BaseModel
    coordinates: Array
    vectors: Array
    scalars: Array
    stop: float
    _tables: list[Table] = field(default_factory=list)

    @staticmethod
    def begin(case: Case, tape: Tape | None, stop: float = math.inf) -> Trial:
        """With all vectors 0."""
        time_left(stop)
        model = case.formulate(tape=tape)
        space = model.trace.space
        model.problem = model.trace.problem
        zeros = np.zeros((len(space.basis), 1)), np.zeros(len(space.scalar_labels))
        return Trial(case, model, space.coordinates(), *zeros, stop)

    @staticmethod
    def resume(case: Case, state: State, stop: float = math.inf) -> Trial:
        trial = Trial.begin(case, state.tape, stop)
        if (len(trial.vectors), len(trial.scalars)) != (len(state.vectors), len(state.scalars)):
            raise Stuck
        return trial.at(state.vectors, state.scalars)

    @staticmethod
    def on(problem: Realisation, case: Case, reads: bool, stop: float) -> Trial:
        """The method's own run on a real problem."""
        trial = Trial.begin(case, Tape(problem) if reads else None, stop)
        answers = problem.answers(trial.model)
        # On the line a run in the plane is cut off, and then as a rule violates its rows.
        return trial.at(answers.vectors[:, : case.dimension], answers.scalars)._with_least_goal()

    def _with_least_goal(self) -> Trial:
        """A metric with several goals is one more scalar, which the rows "best" keep below each."""
        problem = self.model.problem
        parts = [rows for name, rows in problem.slices().items() if name.split()[0] == "best"]
        if not parts or problem.objective is None:
            return self
        scalars = self.scalars.copy()
        scalars[problem.objective.linear[0][0]] -= max(self.values[rows].max() for rows in parts)
        return self.at(self.vectors, scalars)

    @property
    def table(self) -> Table:
        """Made once for all vectors, and not at all for a run that only gives a derivative."""
        if not self._tables:
            self._tables.append(self.model.problem.table())
        return self._tables[0]

    def at(self, vectors: Array, scalars: Array) -> Trial:
        return replace(self, vectors=vectors, scalars=scalars)

    @property
    def state(self) -> State:
        tape = self.model.tape and Tape(Plausible(), self.levels.tolist(), self.outcomes)
        return State(tape, self.vectors, self.scalars)

    @property
    def tape(self) -> Tape:
        return self.model.tape or Tape(Plausible())

    @property
    def levels(self) -> Array:
        return np.array([entry.level for entry in self.tape.entries])

    @property
    def outcomes(self) -> list[bool]:
        return [comparison.outcome for comparison in self.tape.comparisons]

    @property
    def reading_rows(self) -> list[int]:
        slices = self.model.problem.slices()
        return [slices[f"{READING} {k + 1}"].start for k in range(len(self.tape.entries))]

    @property
    def shape(self) -> tuple[int, ...]:
        space = self.model.trace.space
        tape = self.tape
        parts: Any = space.basis, space.scalar_labels, tape.entries, tape.comparisons
        return tuple(map(len, (*parts, *self.model.problem.blocks.values())))

    @cached_property
    def nodes(self) -> Array:
        return self.coordinates @ self.vectors

    @cached_property
    def values(self) -> Array:
        """Of the rows and the comparisons, which should be at most 0, and last of the goal."""
        gram = self.nodes @ self.nodes.T
        problem = self.model.problem

        def value(expression: Any) -> Any:
            products = sum(w * gram[a, b] for a, b, w in expression.products)
            return (
                products
                + sum(w * self.scalars[k] for k, w in expression.linear)
                + expression.constant
            )

        rows = [value(b.constraint.expression) + np.zeros(len(b)) for b in problem.blocks.values()]
        leads = [-c.lead for c in self.tape.comparisons]
        return np.concatenate([*rows, leads, np.atleast_1d(value(problem.objective))])

    @property
    def objective(self) -> float:
        return float(self.values[-1])

    @property
    def equality(self) -> Any:
        return np.append(self.table.equality, np.zeros(len(self.tape.comparisons), bool))

    @property
    def violations(self) -> Array:
        return np.where(self.equality, np.abs(self.values[:-1]), np.maximum(self.values[:-1], 0.0))

    @cached_property
    def terms(self) -> Array:
        """The size of each row and comparison, with differences of points as they are written."""
        blocks = self.model.problem.blocks.values()
        rows = [np.broadcast_to(self.size_of(b.constraint.expression), len(b)) for b in blocks]
        return np.concatenate([*rows, [c.size for c in self.tape.comparisons]])

    @cached_property
    def usual_sizes(self) -> Array:
        """Of the rows and the goal, if no point were farther than R from the solution."""
        trace = self.model.trace
        stiffness = max(s.stiffness for s in self.model.summands)
        norms = np.array([1.0 if trace.weight[n] else stiffness for n in range(len(self.nodes))])
        rows = self.table.rows.stacked(self.table.objective).homogeneous
        return rows.magnitude(trace.R * norms, np.full(len(self.scalars), stiffness * trace.R**2))

    def size_of(self, expression: Expression) -> Any:
        def length(terms: Terms) -> Any:
            parts = (np.asarray(w)[..., None] * self.nodes[node] for node, w in terms)
            return np.linalg.norm(sum(parts), axis=-1)

        products = sum(abs(w) * length(a) * length(b) for a, b, w in expression.dots)
        return products + abs(sum(w * self.scalars[k] for k, w in expression.linear))

    @cached_property
    def carried(self) -> tuple[Array, Array]:
        """For each basis vector and scalar the reading that gives its size, as a 0–1 matrix.

        A step often grows as a subgradient shrinks. If the answers shrink with their readings, that
        is a straight line in the logarithms, which the search can follow in long steps.
        """
        count = len(self.tape.entries)
        vectors, scalars = (np.zeros((len(part), count)) for part in (self.vectors, self.scalars))
        for entry, own in zip(self.tape.entries, np.eye(count), strict=True):
            if entry.squared:
                used = np.flatnonzero(self.coordinates[entry.expression.dots[0][0][0][0]])
                if len(used) == 1 and not vectors[used].any():
                    vectors[used] = own
            elif len(entry.expression.linear) == 1:
                scalars[entry.expression.linear[0][0]] = own
        return vectors, scalars

    def scaled(self, logs: Array) -> tuple[Array, Array]:
        """The vectors and scalars, when the readings grow by these logarithms."""
        vectors, scalars = (np.exp(part @ logs) for part in self.carried)
        return self.vectors * np.sqrt(vectors)[:, None], self.scalars * scalars

    def moved(self, levels: Array, outcomes: Sequence[bool] | None = None) -> Trial | None:
        """The same vectors under other readings, unless the method then fails or asks elsewhere."""
        outcomes = self.outcomes if outcomes is None else outcomes
        return self._again(Tape(self.tape.source, levels.tolist(), outcomes))

    def other_branch(self, number: int) -> Tape:
        """The same run up to a comparison, which then has its other outcome."""
        outcomes = [outcome != (k == number) for k, outcome in enumerate(self.outcomes)]
        same = self.moved(self.levels, outcomes)
        if same and same.state.tape:
            return same.state.tape
        known = self.levels[: self.tape.comparisons[number].readings]
        return Tape(Plausible(number), known.tolist(), outcomes)

    def measured(self) -> Trial | None:
        """The run that the method really makes with these answers."""
        return self._again(Tape(Measured(self.vectors, self.scalars)))

    def _again(self, tape: Tape) -> Trial | None:
        try:
            found = Trial.begin(self.case, self.model.tape and tape, self.stop)
        except ModelError:
            raise
        except FAILURES:
            return None
        return found.at(self.vectors, self.scalars) if found.shape == self.shape else None
