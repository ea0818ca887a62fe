"""The model: everything that is known about the unknown problem while a method runs on it.

`formulate` makes a model and declares its summands. Each step that the method takes then adds
samples to those summands, and points and assumptions to the trace. At the end `maximize` asks each
summand for its rows, which completes the `Problem`.

Extensions: `declaration` (the kinds of summands, compositions and mirror maps), `sums` (solutions
of sums), `polyak` (steps that divide by a norm) and `examples` (hints for the solver).
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from pep.classes.base import ProblemClass
from pep.errors import InputError, ModelError
from pep.gram.algebra import Expression, Point
from pep.gram.rows import Rows
from pep.model import declaration, polyak, sums
from pep.model.choices import Choices
from pep.model.examples import add_examples
from pep.model.lipschitz import LipschitzSummand
from pep.model.needs import Need, RunStopped
from pep.model.plausible import Plausible
from pep.model.readings import Tape
from pep.model.region import Region
from pep.model.summand import Summand
from pep.model.trace import Trace
from pep.model.transcript import Transcript


class BaseModel:
    """R and N only say which sizes to expect. A `centred` model has its solution at the origin."""

    def __init__(self, R: float, N: int, centred: bool) -> None:
        self.trace = Trace(R, N, centred)
        self.problem = self.trace.problem

        # The unknown problem.
        self.summands: list[Summand] = []
        self.whole: Combination | None = None  # the sum that the method's oracle answers for
        self.domain: list[Summand] | None = []  # the sets of `project`; None if one may be added
        self.mirror: int | None = None  # the number of the mirror map among the summands
        self.common: list[dict[int, float]] = []  # the weights of sums with a common minimiser
        self.solutions: dict[sums.Proportions, int] = {}  # the node of each sum's solution

        # The run.
        self.running = True  # False once the method has ended, and the start and metric are stated
        self.unmet: Need | None = None  # what the run needed and lacked, which makes it void
        self.iterates: list[int] = []  # the nodes of x₁ … x_{N+1}, in the first outcome
        self.method_calls = 0  # how many of the trace's calls the method made, and not the metric
        self.projects = False  # whether the method has called `project`
        self.transcripts: list[Transcript] = []  # the calls of each outcome, to confirm on arrays
        self.proxes: dict[Hashable, int] = {}  # the node at which each implicit step on a sum ends
        self.moves: dict[int, list[int]] = {}  # each move of a line search, and its directions

        # Methods that make random choices, or read numbers.
        self.choices: Choices | None = None  # the choices so far, while the outcomes are run
        self.outcomes = 1  # how many sequences of choices there are
        self.tape: Tape | None = None  # supplies the numbers, if the method reads any
        self.recognised = False  # whether its readings only spell out steps that have an SDP
        self.free_norms = False  # whether those steps divide by norms, which a search then chooses

        # What the value of the SDP means.
        self.goals: Sequence[Expression] = ()  # the least of these is maximised
        self.exact = True  # False if the rows may be too weak, so that the value is only a bound
        self.projected = False  # whether the worst case ranges over a feasible set as well
        self.assumes: list[str] = []  # what is taken for granted, in words for the result
        self.note = ""  # anything else that the result should say

    @property
    def reads(self) -> bool:
        """Whether the steps depend on numbers from the oracle, so that no one SDP answers."""
        return self.tape is not None or self.free_norms

    def declare(self, over: ProblemClass, tags: Sequence[str]) -> Combination:
        """Add an unknown member of each summand of a class. The tags tell their names apart."""
        return Combination(self, declaration.declare(self, over, tags))

    def stop_for(self, need: Need) -> None:
        """Note what the run lacks, and stop it. `formulate` reads the note, and runs it again.

        Only the first call raises. A method that catches the exception gets stand-in answers from
        then on, so that it reaches its next `yield` even if it retries in a loop.
        """
        if self.unmet is None:
            self.unmet = need
            raise RunStopped

    def tape_for_reading(self) -> Tape:
        if self.tape is None:
            self.stop_for(Need.READINGS)
            self.tape = Tape(Plausible())  # a stand-in
        return self.tape

    def sets_to_project_on(self) -> list[Summand]:
        """The sets for `project` on a sum that has no set of its own."""
        if self.domain is None:
            self.stop_for(Need.SET)
            return []  # a stand-in
        return self.domain

    def take_for_granted(self, text: str) -> None:
        """List an assumption in the result, once."""
        if text not in self.assumes:
            self.assumes.append(text)

    def least(self, goals: Sequence[Expression]) -> Expression:
        """A number that is at most each goal, and so their least where it is maximised."""
        self._check(goals)
        if len(goals) == 1:
            return goals[0]
        least = self.problem.scalar(f"least{len(self.trace.space.scalar_labels)}")
        for goal in goals:
            self.trace.assume(least <= goal, "least", numbered=True)
        return least

    def maximize(
        self, goals: Sequence[Expression], root: bool = False, points: Sequence[int] = ()
    ) -> None:
        """Write all rows, and maximise the least of the goals; with `root`, its square root.

        With `points`, there is one goal, which is a batch with an entry for each of these nodes.
        """
        self._check(goals)
        self.goals = goals
        self._add_assumptions()
        self._add_conditions()
        self.problem.maximize(self._objective(points), root=root)
        self.trace.name_points()
        add_examples(self.trace, self.summands)

    def _check(self, goals: Sequence[object]) -> None:
        space = self.trace.space
        if not goals or not all(isinstance(g, Expression) and g.space is space for g in goals):
            raise InputError("a metric must be a number, such as x @ x, or a list of numbers")

    def _add_assumptions(self) -> None:
        """The rows of the start, and of whatever the steps have assumed."""
        for name, constraint in self.trace.assumptions.items():
            for summand in self.summands:
                constraint = summand.restate(constraint)
            self.trace.assumptions[name] = constraint
            self.problem.add(name, constraint)

    def _add_conditions(self) -> None:
        """The rows which say that each summand's samples come from a member of its class."""
        for summand in self.summands:
            if not summand.samples:
                continue
            for goal in self.goals:
                summand.restate(goal >= 0, fixed=True)  # refuses a goal that its rows cannot serve
            summand.add_rows()
            for text in summand.assumes:
                self.take_for_granted(text)
        for partition in self.trace.partitions.values():
            partition.add_rows()

    def _objective(self, points: Sequence[int]) -> Expression:
        """The one goal, or else a new number t with the rows t ≤ goal."""
        if len(self.goals) == 1 and len(points) <= 1:
            return self.goals[0]
        space = self.trace.space
        norms = np.linalg.norm(space.coordinates() * space.scales, axis=1)
        sizes = Rows.of(space, self.goals).magnitude(norms, np.array(space.scalar_scales))
        least = self.problem.scalar("least", sizes.min() or 1.0)
        for number, goal in enumerate(self.goals, 1):
            if points:
                self.trace.rows("best", goal >= least, points)
            else:
                self.trace.rows(f"best {number}", goal >= least)
        return least


@dataclass(frozen=True, eq=False)
class Combination:
    """A weighted sum of a model's summands. Every step on symbols is taken on one of these."""

    model: BaseModel
    weights: dict[int, float]  # by the numbers of the summands

    @property
    def trace(self) -> Trace:
        return self.model.trace

    def parts(self, *kinds: str) -> list[tuple[Summand, float]]:
        """Each summand with its weight; with `kinds`, only those of these kinds."""
        parts = [(self.model.summands[number], weight) for number, weight in self.weights.items()]
        if not kinds:
            return parts
        return [(summand, weight) for summand, weight in parts if summand.kind in kinds]

    @property
    def is_two_sets(self) -> bool:
        return all(isinstance(summand, Region) for summand, _ in self.parts())

    @property
    def is_convex(self) -> bool:
        """Whether no summand is known to be a function that may be nonconvex."""
        functions = self.parts("function")
        return all(weight > 0 and not summand.may_curve_down for summand, weight in functions)

    def only(self, step: str) -> tuple[Summand, float]:
        """The one summand and its weight, for a step that serves no sum."""
        if len(self.weights) != 1:
            raise ModelError(f"{step} serves one summand: write oracle[i].{step}(...)")
        if self.parts("map"):
            raise ModelError(f"a map has no {step}: use apply")
        return self.parts()[0]

    def value(self, x: Point) -> Expression:
        node = self.trace.node(x)
        total = Expression(self.trace.space)
        for summand, weight in self.parts():
            total = total + weight * summand.value(node)
        return total

    def solution(self) -> int:
        """The node of a point where the summands' answers add up to 0; of a map, a fixed point."""
        return sums.solution(self)

    def prescribe(self, x: int, total: Point) -> None:
        """Make the new node x a point where the sum has the subgradient `total`."""
        sums.prescribe(self, x, total)

    def lipschitz_part(self, step: str) -> LipschitzSummand:
        """The one function of the sum, which must have a bound on its subgradients."""
        return polyak.lipschitz_part(self, step)

    def polyak_part(self, step: str) -> LipschitzSummand:
        """That function, whose unknowns must be those of Polyak steps."""
        return polyak.polyak_part(self, step)
