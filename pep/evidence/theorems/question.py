"""`Question`: one step of a method with k left open, its class, its start and its metric."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, partial
from typing import Any

from pep.cases.case import Case
from pep.cases.method import Method
from pep.cases.recurrence import Recurrence
from pep.cases.settings import START_IN_LAST_SET, START_IN_SET
from pep.classes import ConvexSet
from pep.errors import ModelError
from pep.evidence.instances.evaluation import is_on_pairs
from pep.evidence.statement import Statement as ModelStatement
from pep.evidence.theorems.confirmation import FAR, LAST_K, LENGTH, RecordedStep
from pep.evidence.theorems.recording import POLYAK, Names, Recorder, RecordingObserver, StepEntry
from pep.evidence.theorems.symbols import (
    DIGITS,
    FIELD,
    REFUSED,
    ROUNDED,
    Coefficient,
    Form,
    K,
    NamedSum,
    coefficient,
    evaluated,
    rational,
)
from pep.gram.space import ORIGIN, Array
from pep.model.linear import Composed
from pep.model.model import BaseModel, Combination
from pep.model.transcript import Transcript
from pep.oracles.echo import Echo, Listener
from pep.oracles.symbolic import SymbolicOracle
from pep.schedules.formula import Formula

TRIAL_N = 3  # steps of the ordinary run that tells the class, and finds the method's own faults


class NoRecurrence(ModelError):
    """The method is sound, but its steps do not repeat in a way that a proof could follow."""


@dataclass(frozen=True)
class Probed:
    """A form, and the statements that its names need."""

    probes: list[StepEntry]
    form: Form


@dataclass(frozen=True, eq=False)
class Question:
    """`holding` has the sets that hold the start.

    `root` says that `metric` is the square of what was asked. `stiffness` is a usual ‖g‖/‖x − x*‖.
    `confirm` raises `ModelError` if the method takes another step on arrays.
    """

    case: Case
    functions: list[dict[str, Any]]
    names: Names
    state: list[str]
    step: list[StepEntry]
    next: list[str]
    start: Probed
    metric: Probed
    root: bool
    potential: Form | None
    holding: list[int]
    stiffness: Any
    assumes: list[str]
    rounded: bool
    confirm: Callable[[], None]

    @property
    def looks_back(self) -> bool:
        """Whether the metric relies on a sample that the step before has left."""
        return bool(_sampled(self.functions, self.step, self.next[0])) and not self.potential

    @property
    def is_stationary(self) -> bool:
        weights = (
            w for s in self.step for w in (*s.get("sum", {}).values(), s.get("step", FIELD.one))
        )
        return all(w.numer.is_ground and w.denom.is_ground for w in weights)


def question_of(case: Case, potential: Callable[..., Any] | None = None) -> Question:
    """`case` has `TRIAL_N` steps."""
    model = case.formulate()
    if model.reads or case.may_search or case.dimension or case.without:
        raise ModelError(
            "a proof for every N takes no steps that read the oracle, and none of norms, sets, "
            "dimension and without: leave those out"
        )
    with ExitStack() as undo:
        undo.callback(ROUNDED.reset, ROUNDED.set([]))
        undo.callback(REFUSED.reset, REFUSED.set([]))
        return _recorded(case, model, potential)


def _recorded(case: Case, model: BaseModel, potential: Callable[..., Any] | None) -> Question:
    statement = ModelStatement(model, DIGITS)
    functions = list(map(_function, statement.data["functions"], statement.summands))
    own = [
        n
        for n, s in enumerate(model.summands)
        if s in statement.summands and s is not getattr(model.summands[0], "constraint", None)
    ]
    ordinary = SymbolicOracle(Combination(model, dict.fromkeys(own, 1.0)))
    state, advance = _recurrence(case)
    names = Names({"x*": 1} | dict.fromkeys(state, 1))
    points = [NamedSum({name: FIELD.one}) for name in state]
    recorder = Recorder(functions, list(range(len(own))), ordinary, names)
    transcript = Transcript([])
    made = advance(Listener(recorder, ordinary, transcript), [x.copy() for x in points])
    following = dict(zip(state, map(recorder.named, made), strict=True))
    again = replace(recorder, names=Names({"x*": 1} | dict.fromkeys(state, 1)), statements=[])
    if (
        list(map(again.named, advance(again, [x.copy() for x in points]))) != [*following.values()]
        or again.statements != recorder.statements
    ):
        raise ModelError(
            "the recurrence remembers more than its points, so it has hidden state, such as a "
            "counter or random numbers: let it depend on its points and k alone"
        )
    if refused := REFUSED.get():
        raise ModelError(f"the recurrence catches an exception, and so hides that {refused[0]}")
    stiffness = _stiffness(model, recorder.statements)
    step = RecordedStep(
        recorder.statements, following, transcript, ordinary, case.R, case.R * stiffness
    )
    first, last = (
        RecordingObserver(functions, recorder.numbers, ordinary, names, [], sampled)
        for sampled in (
            (),
            () if potential else _sampled(functions, recorder.statements, following[state[0]]),
        )
    )
    start, squared = _measure(first, case.start, "start", points[0])
    metric, root = _measure(last, case.metric, "metric", points[0])
    given = potential and potential(last, Coefficient(K), *points)
    if potential and not isinstance(given, Form):
        raise ModelError("a potential is a number made of gaps and products of points: return one")
    kept = state if potential else _needed(following, recorder.statements)
    sets = [
        n
        for n, s in enumerate(statement.summands)
        if s.kind == "set" and not isinstance(s.member, ConvexSet)
    ]
    R = Coefficient(FIELD(rational(case.R)))
    rounded = bool(ROUNDED.get()) or (statement.rounded and any(map(_is_long, functions)))
    return Question(
        case, functions, names, kept, recorder.statements, [following[name] for name in kept],
        Probed(first.statements, start - R ** (1 + squared)), Probed(last.statements, metric),
        root, given or None, sets[-1:], rational(stiffness),
        [text for text in model.assumes if text not in (START_IN_SET, START_IN_LAST_SET)],
        rounded, cache(partial(_confirm, case, model, step)),
    )  # fmt: skip


def _confirm(case: Case, model: BaseModel, step: RecordedStep) -> None:
    method = case.method
    if case.in_catalogue:
        return
    case.confirm(model)
    firsts = range(1, LAST_K, LENGTH)
    if isinstance(method, Recurrence):
        step.confirm(case.name, partial(method.iterates, params=case.params), [*firsts, *FAR])
        return
    assert isinstance(method, Method)
    schedule = list(method.numbers(LAST_K, case.constants() | case.params))

    def iterates(oracle: Echo, x: Array, counts: range) -> Iterator[object]:
        return method.iterates(oracle, x, len(counts), (schedule[k - 1] for k in counts))

    step.confirm(case.name, iterates, firsts)


def _is_long(function: dict[str, Any]) -> bool:
    return any(len(text) > DIGITS for text in function["constants"].values())


def _stiffness(model: BaseModel, step: list[StepEntry]) -> float:
    """A class without constants takes its scale from the proximal step."""
    steps = [float(evaluated(s["step"], 1)) for s in step if "step" in s]
    scaled = any(s.curvatures or s.stiffness != 1 or s.kind == "set" for s in model.summands)
    return 1 / steps[0] if steps and steps[0] > 0 and not scaled else model.summands[0].stiffness


def _function(stated: dict[str, Any], summand: Any) -> dict[str, Any]:
    """With the conditions on one or two samples. Leaving out the others keeps a proof valid."""
    first, mirror = summand.samples[0], summand.name == "h"
    if (
        isinstance(summand, Composed)
        or mirror
        or first.x != ORIGIN
        or summand.member.reference == "any"
    ):
        raise ModelError(
            f"a proof for every N cannot use the conditions of {summand.member!r} here: take a "
            "class, or a sum, whose conditions are on pairs of samples"
        )
    conditions = {}
    for name, row in stated["conditions"].items():
        if row.get("combinations"):
            terms = [
                [
                    weight,
                    *(
                        {
                            s + i: str(sign * Fraction(w))
                            for s, w in side.items()
                            for i, sign in (("i", 1), ("j", -1))
                        }
                        for side in sides
                    ),
                ]
                for weight, *sides in row["terms"]
            ]
            row = {"terms": terms, "equation": row["equation"]}
        if row.keys() == {"terms", "equation"} and is_on_pairs(row):
            conditions[name] = row
    return {key: stated[key] for key in ("name", "kind", "constants")} | {"conditions": conditions}


def _recurrence(case: Case) -> tuple[list[str], Callable[[Any, list[NamedSum]], Any]]:
    """The names of the state, and its step."""
    method, k = case.method, Coefficient(K)
    if isinstance(method, Recurrence):
        valid = all(re.fullmatch("[A-Za-z][A-Za-z0-9_]{0,30}", name) for name in method.state)
        names = method.state if valid else ["x", *(f"x_{n}" for n in range(1, len(method.state)))]
        return names, lambda oracle, points: method.advance(oracle, k, tuple(points), **case.params)
    if not isinstance(method, Method) or type(method).iterates is not Method.iterates:
        raise NoRecurrence(
            f"{case.name} is not written as a recurrence: write it with @pep.recurrence"
        )
    numbers = []
    for schedule in method.schedules():
        if not isinstance(schedule.rule, float | Formula) or "N" in getattr(
            schedule.rule, "names", ()
        ):
            raise NoRecurrence(f"the {schedule.what} must be a number or a formula in k, without N")
        try:
            numbers.append(schedule.at(k, 1, case.constants() | case.params))  # type: ignore[arg-type]
        except ModelError as error:
            raise NoRecurrence(str(error)) from None
    for n, pair in enumerate(method.numbers(40, case.constants() | case.params), 1):
        exact = [float(evaluated(coefficient(number), n)) for number in numbers]
        if any(abs(a - b) > 1e-9 * abs(b) for a, b in zip(exact, pair, strict=True)):
            raise NoRecurrence(
                f"the default coefficients of {case.name} are not rational in k: give a momentum "
                "such as (k-1)/(k+2)"
            )
    return list(method.state), lambda oracle, points: method.advance(oracle, *numbers, *points)


def _sampled(
    functions: list[dict[str, Any]], step: list[StepEntry], iterate: str
) -> tuple[int, ...]:
    """The function whose prox gives the iterate, if one does."""
    landed = (s["of"] for s in step if s["name"] == iterate and s.get("call") == "prox")
    return tuple(n for n in landed if functions[n]["kind"] == "function")


def _needed(following: dict[str, str], step: list[StepEntry]) -> list[str]:
    """The iterate, and the states that the steps use."""
    used = {next(iter(following))} | {n for s in step for n in s.get("sum", [s.get("at")])}
    for _ in following:
        used |= {following[name] for name in used & following.keys()}
    return [name for name in following if name in used]


def _measure(oracle: RecordingObserver, name: Any, what: str, x: NamedSum) -> tuple[Form, bool]:
    """And whether it is the square of what the name says."""
    kinds = {function["kind"] for function in oracle.functions}
    if name in ("last", "gap") and kinds == {"set"}:
        return (x - oracle.project_onto(1, x)) ** 2, True
    if name in ("last", "gap"):
        squared = bool(kinds & set(POLYAK))
        return oracle.gap(x) ** (1 + squared), squared
    if name == "distance":
        return (x - oracle.solution) ** 2, True
    if name == "gradient" or (name == "residual" and kinds == {"map"}):
        return (oracle.gradient(x) - x * (name == "residual")) ** 2, True
    gap = "gap" if what == "start" else "last"
    raise ModelError(
        f"a proof for every N needs a {what} on one point: use {gap}, distance, gradient, or the "
        "residual of a map"
    )
