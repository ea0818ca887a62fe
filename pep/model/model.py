"""`Model`: points, functions with their samples, assumptions, and a solution if one is asked for.

Steps add samples and assumptions. `maximize` then has each class add its conditions, which
completes the `Problem`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pep.classes.base import CommonMinimizer, Composition, ProblemClass
from pep.classes.convex import Lipschitz
from pep.classes.linear import Linear
from pep.errors import InputError, ModelError
from pep.gram.algebra import Expression, Point
from pep.gram.rows import Rows
from pep.gram.space import ORIGIN
from pep.model.choices import Choices
from pep.model.linear import Composed, LinearSummand
from pep.model.lipschitz import LipschitzSummand
from pep.model.polyak import MIXED, PolyakSummand
from pep.model.readings import Reads, Tape
from pep.model.region import Region
from pep.model.summand import EXAMPLES, Summand
from pep.model.trace import Trace
from pep.model.transcript import Transcript


class NeedsSet(BaseException):
    """The method projects, so its class gains a set. No `except Exception` may hide this."""


class BaseModel:
    """R and N only say which sizes to expect. See `Trace` for `centred`.

    `domain` holds the sets that `project` serves, and is None while that is undecided. A model is
    not `exact` if its rows are necessary but may not be sufficient. Each entry of `common` has the
    weights of summands with a common minimiser.
    """

    def __init__(self, R: float, N: int, centred: bool) -> None:
        self.trace = Trace(R, N, centred)
        self.problem = self.trace.problem
        self.summands: list[Summand] = []
        self.domain: list[Summand] | None = []
        self.solutions: dict[tuple[tuple[int, float], ...], int] = {}
        self.proxes: dict[Any, int] = {}  # of sums
        self.common: list[dict[int, float]] = []
        self.mirror: int | None = None  # the number of the mirror map among the summands
        self.choices: Choices | None = None
        self.tape: Tape | None = None  # if the method reads numbers
        self.free_norms = False  # if it reads them only to divide by norms, which are then open
        self.recognised = False  # if its readings are only a way to write steps with a program
        self.whole: Combination | None = None  # the sum that the method's oracle answers for
        self.transcripts: list[Transcript] = []  # one for each outcome of its choices
        self.outcomes = 1  # of the method's random choices; `iterates` are those of the first
        self.iterates: list[int] = []
        self.goals: Sequence[Expression] = ()
        self.moves: dict[int, list[int]] = {}  # what a search moved by, and the span it lies in
        self.exact, self.running, self.projects, self.projected = True, True, False, False
        self.assumes: list[str] = []
        self.note, self.method_calls = "", 0

    @property
    def reads(self) -> bool:
        """Whether the steps depend on numbers from the oracle, so that no one SDP answers."""
        return bool(self.tape or self.free_norms)

    def tape_for_reading(self) -> Tape:
        if self.tape is None:
            raise Reads
        return self.tape

    def sets_to_project_on(self) -> list[Summand]:
        """For a sum that has no set of its own."""
        if self.domain is None:
            raise NeedsSet
        return self.domain

    def declare(self, over: ProblemClass, tags: Sequence[str]) -> Combination:
        """An unknown member of each summand of a class. A mirror map stays out of the sum."""
        terms: list[Any] = sorted(over.terms, key=lambda term: term.kind == "mirror")
        known = [bounds[1] for term in terms if (bounds := term.curvatures())]
        known = known or [slope / self.trace.R for term in terms if (slope := term.slope())]
        stiffness, weights = abs(max(known, default=1.0)) or 1.0, {}
        for term, tag in zip(terms, tags, strict=False):
            if term.kind != "mirror":
                weights[self._declare(term, tag, stiffness)] = 1.0
        for term in terms[len(weights) :]:
            if self.mirror is not None or not weights or not self.trace.centred:
                raise InputError(
                    "Mirror adds one mirror map to the class of a method, as in Lipschitz(1) + "
                    "Mirror(StronglyConvex(1)). In a Model, any function can be a mirror map"
                )
            self.mirror = self._declare(term.function, "h", 1.0)
            self.summands[self.mirror].name = "h"
        self.common += [weights] * isinstance(over, CommonMinimizer)
        return Combination(self, weights)

    def _declare(self, term: ProblemClass, tag: str, stiffness: float) -> int:
        """Returns the number of the new summand."""
        if isinstance(term, Composition):
            outer = self._declare(term.outer, tag, stiffness / term.linear.norm**2)
            inner = self.summands[self._declare(term.linear, f"{tag}M", 1.0)]
            return self.compose(outer, inner, 1.0)
        kind = LinearSummand if isinstance(term, Linear) else Summand
        kind = LipschitzSummand if type(term) is Lipschitz else kind
        self.summands.append(summand := kind(self.trace, term, tag, stiffness))
        self.exact &= term.exact
        if term.reference == "origin" and not self.trace.centred:
            summand.add_origin()
        return len(self.summands) - 1

    def compose(self, outer: int, inner: Any, factor: float) -> int:
        """The number of a new summand x ↦ f(factor·Mx)."""
        member = Composition(self.summands[outer].member, inner.member, factor)
        if inner.reference is None:
            inner.add_origin()
        composed = Composed(member, self.summands[outer], inner, factor)
        composed.connect(self.summands)
        self.summands.append(composed)
        return len(self.summands) - 1

    def _check(self, goals: Sequence[Any]) -> None:
        space = self.trace.space
        if not goals or not all(isinstance(g, Expression) and g.space is space for g in goals):
            raise InputError("a metric must be a number, such as x @ x, or a list of numbers")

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
        """Maximise the least of the goals, or of one batch with a goal for each of the `points`."""
        trace, space, self.goals = self.trace, self.trace.space, goals
        self._check(goals)
        for name, constraint in trace.assumptions.items():
            for summand in self.summands:
                trace.assumptions[name] = constraint = summand.restate(constraint)
            self.problem.add(name, constraint)
        for summand in filter(lambda summand: summand.samples, self.summands):
            for goal in goals:
                summand.restate(goal >= 0, fixed=True)
            summand.add_rows()
            self.assumes += [text for text in summand.assumes if text not in self.assumes]
        for partition in trace.partitions.values():
            partition.add_rows()
        objective = goals[0]
        if len(goals) > 1 or len(points) > 1:
            norms = np.linalg.norm(space.coordinates() * space.scales, axis=1)
            sizes = Rows.of(space, goals).magnitude(norms, np.array(space.scalar_scales))
            objective = self.problem.scalar("least", sizes.min() or 1.0)
            for number, goal in enumerate(goals, 1):
                name, keys = ("best", [points]) if points else (f"best {number}", [])
                trace.rows(name, goal >= objective, *keys)
        self.problem.maximize(objective, root=root)
        trace.name_points()
        if any(summand.curvatures and summand.spread for summand in self.summands):
            self._add_examples()

    def _add_examples(self) -> None:
        """The runs on one-dimensional quadratics, whose value at x is ⟨g, x⟩/2."""
        space = self.trace.space
        nodes = np.zeros((len(space.labels), len(EXAMPLES)))
        scalars = np.zeros((len(space.scalar_labels), len(EXAMPLES)))
        for node, example in self.trace.example.items():
            nodes[node] = example
        for summand in self.summands:
            if summand.samples and summand.stated_kind == "function":
                x, g, value = np.array(summand.samples).T
                scalars[value[value >= 0]] = (nodes[x] * nodes[g] / 2)[value >= 0]
        space.examples = list(zip(nodes.T, scalars.T, strict=True))


@dataclass(frozen=True, eq=False)
class Combination:
    """A weighted sum of a model's summands, which `weights` gives by their numbers."""

    model: BaseModel
    weights: dict[int, float]

    @property
    def trace(self) -> Trace:
        return self.model.trace

    def parts(self, *kinds: str) -> list[tuple[Any, float]]:
        """Each summand with its weight; with `kinds`, only those of these kinds."""
        parts = ((self.model.summands[k], weight) for k, weight in self.weights.items())
        return [part for part in parts if not kinds or part[0].kind in kinds]

    @property
    def is_two_sets(self) -> bool:
        return all(isinstance(summand, Region) for summand, _ in self.parts())

    def only(self, step: str) -> tuple[Summand, float]:
        if len(self.weights) != 1:
            raise ModelError(f"{step} serves one summand: write oracle[i].{step}(...)")
        if self.parts("map"):
            raise ModelError(f"a map has no {step}: use apply")
        return self.parts()[0]

    def lipschitz_part(self, step: str) -> LipschitzSummand:
        """The one function of the sum, which must have a bound on its subgradients."""
        parts = self.parts("function", "operator", "map")
        if len(parts) != 1 or not isinstance(parts[0][0], LipschitzSummand) or parts[0][1] != 1:
            raise ModelError(
                f"{step} is not linear in the subgradient, and a convex program for it is known "
                "only on one function of the class Lipschitz(B), alone or with sets: use that "
                "class, or write the step with oracle.norm and oracle.gap to search for a worst "
                "case"
            )
        return parts[0][0]

    def polyak_part(self, step: str) -> PolyakSummand:
        """That function, in the unknowns of Polyak steps."""
        summand = self.lipschitz_part(step)
        if summand.partners is None:
            self.solution()
        if any(other.kind != "set" for other in summand.partners or ()):
            raise ModelError(f"{step} needs the least value of this function, not of a sum with it")
        if not isinstance(summand, PolyakSummand):
            if len(summand.samples) > 1:
                raise ModelError(MIXED)
            number = self.model.summands.index(summand)
            summand = self.model.summands[number] = PolyakSummand(summand)
        return summand

    def value(self, x: Point) -> Expression:
        node = self.trace.node(x)
        return sum((w * s.value(node) for s, w in self.parts()), Expression(self.trace.space))

    @property
    def is_convex(self) -> bool:
        """Whether no summand is known to be a function that may be nonconvex."""
        return all(w > 0 and (s.curvatures or (0,))[0] >= 0 for s, w in self.parts("function"))

    def _answers(self, x: int, total: Point, last: int = -1) -> list[int]:
        """Unknown answers at x that add up to `total`. Summand `last` makes up the rest."""
        trace, parts = self.trace, self.parts()
        summand, weight = parts.pop(last)
        answers = [other.new_answer(x) for other, _ in parts]
        pulls = [(g, -w / weight) for (_, w), g in zip(parts, answers, strict=True)]
        rest = total / weight + Point(trace.space, pulls)
        answers.insert(last % (len(parts) + 1), trace.derive((f"g{summand.tag}({{}})", x), rest, 0))
        return answers

    def prescribe(self, x: int, total: Point) -> None:
        """A new point x where the sum has the subgradient `total`."""
        parts = self.parts()
        if self.parts("map") or not parts:
            raise ModelError("this step needs a function, a set or an operator")
        # The summand that is free to give any answer takes what is left.
        last = max(range(len(parts)), key=lambda k: (parts[k][0].kind == "set", parts[k][0].spread))
        for (summand, _), g in zip(parts, self._answers(x, total, last), strict=True):
            summand.prescribe(x, g)

    def solution(self) -> int:
        """A point where the summands' answers add up to 0; for a map, a fixed point."""
        model, trace, parts = self.model, self.trace, self.parts()
        if not parts or (self.parts("map") and [w for _, w in parts] != [1]):
            raise ModelError("only a map itself has a fixed point, and 0 has no one solution")
        shared = [group for group in model.common if self.weights.keys() <= group.keys()]
        if shared and self.weights != shared[0]:
            return Combination(model, shared[0]).solution()
        key = tuple(sorted((k, w / abs(parts[0][1])) for k, w in self.weights.items()))
        if key not in model.solutions:
            name = "x*" + "'" * len(model.solutions) if len(model.solutions) < 4 else ""
            x = ORIGIN if trace.centred else trace.vector(name, trace.R, weight=1.0)
            answers = [x if self.parts("map") else ORIGIN] * len(parts)
            if parts[0][0].member.reference == "any" and len(parts) == 1:
                answers = [parts[0][0].new_answer(x)]
            elif len(parts) > 1 and len(self.parts("set")) < len(parts) and not shared:
                answers = self._answers(x, Point(trace.space))
            for (summand, weight), g in zip(parts, answers, strict=True):
                partners = [other for other, _ in parts if other is not summand or weight < 0]
                summand.add_solution(x, g, partners := [] if shared else partners)
                # Such a point is stationary, and need not be a minimiser.
                concave = weight < 0 or (summand.curvatures or (0,))[0] < 0
                hidden = partners or isinstance(summand, Composed)
                model.exact &= not (concave and hidden and summand.kind == "function")
            model.solutions[key] = x
        return model.solutions[key]
