"""`pep.Model`: a worst case that is written out by hand."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any

import numpy as np

from pep.bounds.accuracy import Accuracy
from pep.bounds.answer import answer
from pep.bounds.result import Result
from pep.cases.base import BaseCase
from pep.cases.case import finished
from pep.cases.options import row_names
from pep.classes.base import ProblemClass, Sum
from pep.errors import InputError
from pep.gram.algebra import Expression, Point
from pep.model import model as core
from pep.model.choices import Choices
from pep.numbers import whole
from pep.oracles.function import Function
from pep.search.branching import Progress
from pep.solving.directions import cross_weights, without_rounding
from pep.steps.choice import probabilities


class Model(core.BaseModel):
    """Declare points and functions, take steps, state assumptions, and ask for a worst case.

    Examples:
        >>> model = pep.Model()
        >>> f = model.function(pep.classes.SmoothStronglyConvex(L=1, mu=0.1))
        >>> x, y = model.point(), model.point()
        >>> model.assume((x - y) ** 2 <= 1)
        >>> round(model.worst_case(((x - f.gradient(x)) - (y - f.gradient(y))) ** 2).value, 5)
        0.81
    """

    def __init__(self) -> None:
        super().__init__(1.0, 0, centred=False)

    def function(self, over: ProblemClass) -> Function:
        """An unknown member of a class from `pep.classes`, or of a sum of them."""
        if not isinstance(over, ProblemClass):
            raise InputError(f"the class is {over!r}: give one such as SmoothConvex(L=1)")
        numbers = range(len(self.summands) + 1, len(self.summands) + 1 + len(over.terms))
        return Function(self.declare(over, [str(k) * (k > 1) for k in numbers]))

    def point(self, name: str | None = None) -> Point:
        """An unknown point: x1, x2, … unless it is given a name."""
        count = len(self.iterates) + 1
        name = self._new(name or f"x{count}")
        self.iterates.append(self.trace.vector(name, 1.0, example=1 / count, weight=1.0))
        return self.trace.point(self.iterates[-1])

    def scalar(self, name: str | None = None) -> Expression:
        """An unknown number."""
        name = name or f"t{sum(isinstance(n, str) for n in self.trace.space.scalar_labels) + 1}"
        return self.problem.scalar(self._new(name))

    def _new(self, name: str) -> str:
        if (
            not isinstance(name, str)
            or name in self.trace.space.labels + self.trace.space.scalar_labels
        ):
            raise InputError(f"the name {name!r} is taken, or is no text: choose another")
        return name

    def assume(self, constraint: Any, name: str = "assumption") -> None:
        """An inequality or equation, `psd(matrix)`, `X.contains(x)`, or a list of these.

        `name` is that of its multiplier. Names that repeat are numbered.
        """
        for one in constraint if isinstance(constraint, list | tuple) else [constraint]:
            self.trace.assume(one, name)

    def expectation(
        self,
        function: Callable[..., Any],
        among: int | Iterable[Any] | None = None,
        weights: Sequence[float] | None = None,
    ) -> Any:
        """The mean of `function(option)` over the options `among`, or over 0, …, among − 1.

        The `weights` are proportional to their probabilities. Without `among`, it is the mean of
        `function()` over every outcome of the calls of `choice` that it makes.
        """
        if among is not None:
            options = list(among if isinstance(among, Iterable) else range(whole("among", among)))
            odds = probabilities(len(options), weights)
            return sum(p * function(option) for p, option in zip(odds, options, strict=True) if p)
        if weights is not None or self.choices is not None:
            raise InputError("this expectation has weights, or lies in another: give it `among`")
        self.choices = Choices()
        try:
            return sum(p * value for p, value in self.choices.outcomes(function))
        finally:
            self.choices = None

    def worst_case(
        self,
        metric: Expression | Sequence[Expression],
        *,
        solver: str | None = None,
        tol: float | None = None,
        time_limit: float | None = None,
        progress: Progress | None = None,
        without: str | Iterable[str] = (),
    ) -> Result:
        """The largest value of an expression, or of the least of a list of them.

        The model stays as it is, and can be extended and asked again.

        Args:
            metric: The expression, or the list.
            solver: As in `worst_case`.
            tol: The relative distance of the two bounds at which to stop.
            time_limit: Seconds, after which the bounds so far are returned.
            progress: Is called with a line of text during a long solve.
            without: Inequalities to leave out.

        Returns:
            The `Result`.
        """
        accuracy = Accuracy(solver, tol, time_limit)
        model, goals = copy.deepcopy((self, metric))
        space = model.trace.space
        space.original = self.trace.space, len(space.labels), len(space.scalar_labels)
        over = Sum(tuple(summand.member for summand in model.summands))
        solutions = set(model.solutions.values())
        visited = {sample.x for summand in model.summands for sample in summand.samples}
        model.iterates = sorted({*model.iterates, *visited} - solutions)
        model.maximize(list(goals) if isinstance(goals, Sequence) else [goals])
        _fix_position(model)
        finished(model, names := row_names(without))
        return answer(ModelCase(over, names, model), accuracy, progress=progress)


@dataclass(frozen=True)
class ModelCase(BaseCase):
    """The question that a model by hand asks. It has no method, and is formulated already."""

    over: ProblemClass
    without: tuple[str, ...]
    model: core.BaseModel = field(repr=False)

    method = steps = momentum = None
    N = 0
    B = R = L = mu = None
    metric = "expression"
    start = None
    projected = True
    norms = "constant"
    sets = dimension = None
    params = MappingProxyType({})

    @property
    def name(self) -> str:
        return "model"

    def formulate(self) -> core.BaseModel:
        return self.model


def _fix_position(model: core.BaseModel) -> None:
    """If the whole problem can be shifted, put its solution or its first point at the origin.

    Otherwise no multipliers would be strictly feasible, and tiny distances would lose their digits.
    """
    trace = model.trace
    space = model.trace.space
    table = model.problem.table()
    columns = [k for k, node in enumerate(space.basis) if trace.weight[node]]
    rows = table.rows.stacked(table.objective)
    coordinates = space.coordinates()
    visited = [sample.x for summand in model.summands for sample in summand.samples]
    # A point may also stand for a direction, such as a velocity. It then does not move along.
    fitted = np.linalg.lstsq(coordinates[visited][:, columns], np.ones(len(visited)), rcond=None)[0]
    for moves in (np.ones(len(columns)), np.round(fitted)):
        weights = without_rounding(coordinates[:, columns], moves, 1e-12)
        if (
            moves.any()
            and not without_rounding(cross_weights(rows, weights), coordinates, 1e-11).any()
        ):
            moving = [
                node for node in (*model.solutions.values(), *space.basis) if weights[node] == 1
            ]
            if moving and moving[0] in space.basis and trace.weight[moving[0]]:
                trace.weight = dict(enumerate(np.round(weights, 9)))
                trace.origin = moving[0]
                space.pin(moving[0])
                space.examples = [] if np.any(trace.example[moving[0]]) else space.examples
                return
    trace.weight = dict.fromkeys(trace.weight, 0.0)
