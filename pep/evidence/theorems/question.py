"""`Question`: one step of a method with k left open, its class, its start and its metric."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cache, partial
from typing import NamedTuple

from pep.cases.case import Case
from pep.cases.method import Method
from pep.cases.recurrence import Recurrence
from pep.checker.claim import CONSTANT_NORMS
from pep.classes import ConvexSet
from pep.errors import ModelError
from pep.evidence.statement import Statement
from pep.evidence.theorems.confirmation import FAR, LAST_K, LENGTH, RecordedStep
from pep.evidence.theorems.hypotheses import functions_of
from pep.evidence.theorems.one_step import NoRecurrence, OneStep, one_step_of
from pep.evidence.theorems.recording import (
    POLYAK,
    FunctionEntry,
    Names,
    Recorder,
    RecordingObserver,
    StepEntry,
)
from pep.evidence.theorems.symbols import (
    DIGITS,
    FIELD,
    REFUSED,
    ROUNDED,
    Coefficient,
    Exact,
    Form,
    K,
    NamedSum,
    float_at,
    is_constant,
    rational,
)
from pep.gram.space import Array
from pep.model.model import BaseModel
from pep.model.summand import Summand
from pep.model.transcript import Transcript
from pep.oracles.echo import Echo, Listener
from pep.oracles.symbolic import SymbolicOracle
from pep.steps import BY_NAME
from pep.steps.base import NotProvable, Unprovable
from pep.steps.oracle import UnknownProblem

__all__ = ["TRIAL_N", "NoRecurrence", "Probed", "Question", "question_of"]

TRIAL_N = 3  # steps of the ordinary run that tells the class, and finds the method's own faults


@dataclass(frozen=True)
class Probed:
    """A form, and the statements that its names need."""

    probes: list[StepEntry]
    form: Form


class _Measured(NamedTuple):
    """A start or a metric as a form, and whether that is the square of what was asked."""

    form: Form
    is_square: bool


@dataclass(frozen=True, eq=False, kw_only=True)
class Question:
    """The statements of the `step` lead from the names of the `state` to those that are `next`.

    The form of the `start` is at most 0, and `holding` has the sets that hold the start. `root`
    says that `metric` is the square of what was asked. `stiffness` is a usual ‖g‖/‖x − x*‖.
    `confirm` raises `ModelError` if the method takes another step on arrays.
    """

    case: Case
    functions: list[FunctionEntry]
    names: Names
    state: list[str]
    step: list[StepEntry]
    next: list[str]
    start: Probed
    metric: Probed
    root: bool
    potential: Form | None
    holding: list[int]
    stiffness: Exact
    assumes: list[str]
    rounded: bool
    confirm: Callable[[], None]

    @property
    def looks_back(self) -> bool:
        """Whether the metric relies on a sample that the step before has left."""
        return bool(_sampled(self.functions, self.step, self.next[0])) and not self.potential

    @property
    def is_stationary(self) -> bool:
        """Whether no coefficient of the step depends on k."""
        weights = [w for entry in self.step for w in entry.get("sum", {}).values()]
        steps = [entry["step"] for entry in self.step if "step" in entry]
        return all(map(is_constant, weights + steps))


def question_of(case: Case, potential: Callable[..., object] | None = None) -> Question:
    """`case` has `TRIAL_N` steps."""
    model = case.formulate()
    if model.reads or model.mirror is not None:
        # Such a model is refused as a whole below, but one of its calls may have a better reason.
        _refuse_unprovable_calls(model)
    if model.reads or case.may_search or case.dimension or case.without:
        raise ModelError(
            "a proof for every N takes no steps that read the oracle, and none of norms, sets, "
            "dimension and without: leave those out"
        )
    with ExitStack() as undo:
        undo.callback(ROUNDED.reset, ROUNDED.set([]))
        undo.callback(REFUSED.reset, REFUSED.set([]))
        return _question(case, model, potential)


def _refuse_unprovable_calls(model: BaseModel) -> None:
    for transcript in model.transcripts:
        for exchange in transcript.exchanges:
            meaning = BY_NAME[exchange.call].recorded
            if isinstance(meaning, Unprovable):
                raise NotProvable(meaning.reason)


def _question(case: Case, model: BaseModel, potential: Callable[..., object] | None) -> Question:
    assert model.whole is not None
    statement = Statement(model, DIGITS)
    entries = functions_of(model, statement)
    functions = list(entries.values())
    method = one_step_of(case)
    names = Names.of(method.state)
    new_recorder = partial(Recorder, UnknownProblem.of(model.whole), entries)

    ordinary = SymbolicOracle(model.whole)
    transcript = Transcript([])
    recorder = new_recorder(names)
    following = _record(method, recorder, Listener(recorder.oracle(), ordinary, transcript))
    step = recorder.statements
    _require_no_hidden_state(method, new_recorder(Names.of(method.state)), step, following)
    stiffness = _stiffness(model, step)
    recorded = RecordedStep(step, following, transcript, ordinary, case.R, case.R * stiffness)

    points = method.points()
    first = new_recorder(names)
    start = _measure(first, case.start, "start", points[0])
    start_bound = Coefficient(FIELD(rational(case.R))) ** (2 if start.is_square else 1)
    if potential is None:
        last = new_recorder(names, _sampled(functions, step, following[method.state[0]]))
        metric = _measure(last, case.metric, "metric", points[0])
        given = None
        state = _needed(following, step)
    else:
        last = new_recorder(names)
        metric = _measure(last, case.metric, "metric", points[0])
        given = _potential(potential, last, points)
        state = method.state

    has_rounded_constant = statement.rounded and any(map(_has_long_constant, functions))
    return Question(
        case=case,
        functions=functions,
        names=names,
        state=state,
        step=step,
        next=[following[name] for name in state],
        start=Probed(first.statements, start.form - start_bound),
        metric=Probed(last.statements, metric.form),
        root=metric.is_square,
        potential=given,
        holding=_holding(list(entries)),
        stiffness=rational(stiffness),
        # A theorem states itself where the start lies, and it uses no other assumption.
        assumes=[text for text in model.assumes if text == CONSTANT_NORMS],
        rounded=bool(ROUNDED.get()) or has_rounded_constant,
        confirm=cache(partial(_confirm, case, model, recorded)),
    )


def _record(method: OneStep, recorder: Recorder, oracle: object) -> dict[str, str]:
    """Run the step on an oracle of this recorder. Gives the name that follows each of the state."""
    made = method.advance(oracle, method.points())
    following = dict(zip(method.state, map(recorder.named, made), strict=True))
    recorder.require_known_choices()
    return following


def _require_no_hidden_state(
    method: OneStep, again: Recorder, step: list[StepEntry], following: dict[str, str]
) -> None:
    """A second record must be like the first, and neither may have caught a refusal."""
    if _record(method, again, again.oracle()) != following or again.statements != step:
        raise ModelError(
            "the recurrence remembers more than its points, so it has hidden state, such as a "
            "counter or random numbers: let it depend on its points and k alone"
        )
    refused = REFUSED.get()
    if refused:
        raise ModelError(f"the recurrence catches an exception, and so hides that {refused[0]}")


def _potential(
    potential: Callable[..., object], recorder: Recorder, points: list[NamedSum]
) -> Form:
    form = potential(RecordingObserver(recorder, "recorded"), Coefficient(K), *points)
    if not isinstance(form, Form):
        raise ModelError("a potential is a number made of gaps and products of points: return one")
    return form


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


def _has_long_constant(function: FunctionEntry) -> bool:
    return any(len(text) > DIGITS for text in function["constants"].values())


def _holding(summands: list[Summand]) -> list[int]:
    """The number of the last set that is declared to hold the start, if there is one."""
    numbers = [
        number
        for number, summand in enumerate(summands)
        if summand.kind == "set" and not isinstance(summand.member, ConvexSet)
    ]
    return numbers[-1:]


def _stiffness(model: BaseModel, step: list[StepEntry]) -> float:
    """A class without constants takes its scale from the proximal step."""
    steps = [float_at(entry["step"], 1) for entry in step if "step" in entry]
    has_scale = any(s.curvatures or s.stiffness != 1 or s.kind == "set" for s in model.summands)
    if steps and steps[0] > 0 and not has_scale:
        return 1 / steps[0]
    return model.summands[0].stiffness


def _sampled(
    functions: list[FunctionEntry], step: list[StepEntry], iterate: str
) -> tuple[int, ...]:
    """The number of the function whose prox gives the iterate, if one does."""
    landed = (s["of"] for s in step if s["name"] == iterate and s.get("call") == "prox")
    return tuple(number for number in landed if functions[number]["kind"] == "function")


def _needed(following: dict[str, str], step: list[StepEntry]) -> list[str]:
    """The iterate, the states that the step uses, and the states that are handed on to those."""
    used = {next(iter(following))}
    for entry in step:
        if "sum" in entry:
            used.update(entry["sum"])
        else:
            used.add(entry["at"])
    for _ in following:  # no chain of states is longer than this
        used |= {following[name] for name in used & following.keys()}
    return [name for name in following if name in used]


def _measure(recorder: Recorder, name: object, what: str, x: NamedSum) -> _Measured:
    """The start or the metric of this name, at x."""
    oracle = RecordingObserver(recorder, "recorded")
    kinds = {function["kind"] for function in recorder.functions.values()}
    if name in ("last", "gap"):
        if kinds == {"set"}:
            first_set, _ = recorder.asked.parts()[0]
            return _Measured((x - recorder.prox(first_set, x, 1)) ** 2, is_square=True)
        if kinds.intersection(POLYAK):
            return _Measured(oracle.gap(x) ** 2, is_square=True)
        return _Measured(oracle.gap(x), is_square=False)
    if name == "distance":
        return _Measured((x - oracle.solution) ** 2, is_square=True)
    if name == "gradient":
        return _Measured(oracle.gradient(x) ** 2, is_square=True)
    if name == "residual" and kinds == {"map"}:
        return _Measured((oracle.apply(x) - x) ** 2, is_square=True)
    gap = "gap" if what == "start" else "last"
    raise ModelError(
        f"a proof for every N needs a {what} on one point: use {gap}, distance, gradient, or the "
        "residual of a map"
    )
