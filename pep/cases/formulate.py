"""From a method to its SDP.

`_write` declares the unknown problem, runs the method on symbols, states the start, and maximises
the metric. The model that it leaves holds the SDP as `model.problem`.

Nothing tells beforehand whether a method projects, or reads numbers such as a norm. A run that
lacks something notes the `Need` in its model and stops, and the method is run again with it.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from pep.cases import measures, settings
from pep.cases.confirmation import is_confirmed
from pep.cases.measures import Measure, Outcome
from pep.classes import Indicator, ProblemClass
from pep.errors import InputError, warn
from pep.model.choices import Choices
from pep.model.farthest import Farthest
from pep.model.lipschitz import LipschitzSummand, Norms
from pep.model.model import BaseModel, Combination
from pep.model.needs import Need, RunStopped
from pep.model.plausible import Plausible
from pep.model.readings import FAILURES, Tape
from pep.model.trace import Generator, iterates
from pep.model.transcript import Transcript
from pep.oracles.recognising import Recogniser
from pep.oracles.symbolic import SymbolicOracle

TRIES = 8  # runs on random problems: one may hit the minimiser, where many rules divide by zero
NO_PROJECTION = "the method never projects, so X is the whole space"


@dataclass(frozen=True)
class _Request:
    """The arguments of `formulate` that stay the same for each run of the method."""

    method: Generator
    N: int
    over: str | ProblemClass
    B: float
    R: float
    start: Measure | None
    metric: Measure
    projected: bool
    norms: Norms | None
    order: tuple[int, ...]


def formulate(
    method: Generator,
    N: int,
    over: str | ProblemClass,
    *,
    B: float,
    R: float,
    start: Measure | None,
    metric: Measure,
    projected: bool,
    norms: Norms | None,
    order: tuple[int, ...],
    tape: Tape | None,
) -> BaseModel:
    """The model of N steps. A search fixes the `norms`, the `order` of the sets or the `tape`."""
    request = _Request(method, N, over, B, R, start, metric, projected, norms, order)
    model = _model(request, SymbolicOracle, tape)
    if model.unmet is Need.READINGS:
        return _recognised(request) or _on_plausible_readings(request)
    return model


def _model(request: _Request, oracle: type[SymbolicOracle], tape: Tape | None) -> BaseModel:
    """The model with this oracle and tape, and with a set if the method needs one."""
    model = _attempt(request, oracle, tape)
    if model.unmet is Need.SET:
        # With a set, the subgradient at the solution need not be 0, which changes every answer.
        assert isinstance(request.over, ProblemClass)
        model = _attempt(replace(request, over=request.over + Indicator()), oracle, tape)
        model.projected = True
    return model


def _attempt(request: _Request, oracle: type[SymbolicOracle], tape: Tape | None) -> BaseModel:
    """A finished model, or one with an `unmet` need, however the method took being stopped."""
    model = BaseModel(request.R, request.N, centred=True)  # x* is the origin
    model.recognised = oracle is Recogniser
    if tape is not None:
        model.tape = replace(tape)  # a copy with nothing read yet
    try:
        _write(model, request, oracle)
    except Exception:
        if model.unmet is None:
            raise
    return model


def _write(model: BaseModel, request: _Request, oracle: type[SymbolicOracle]) -> None:
    # The start is a position (weight 1) of size R. In the solver's 1-D examples it lies at R.
    model.iterates = [model.trace.vector("x1", request.R, example=request.R, weight=1.0)]
    f = settings.declare(model, request.over, request.B, request.projected)
    model.whole = f
    outcomes = _run_every_outcome(request.method, oracle, f)
    _apply_options(f, request)
    measures.assume_start(f, request.start, outcomes)
    measures.maximize(f, request.metric, outcomes)


def _run_every_outcome(
    method: Generator, oracle: type[SymbolicOracle], f: Combination
) -> list[Outcome]:
    """Run the method once for each outcome of its random choices; most methods have one."""
    model = f.model
    trace = model.trace
    start = model.iterates[0]
    names = {start: "x1"}
    choices = Choices()

    def run() -> list[int]:
        nodes = [start]
        transcript = Transcript([trace.point(start)])
        model.transcripts.append(transcript)
        for x in iterates(method, oracle(f), trace.point(start), trace.N):
            if model.unmet is not None:
                raise RunStopped  # again, since the method has caught the first one
            node = trace.node(x)
            nodes.append(node)
            transcript.iterates.append(trace.point(node))
            if nodes == [start, start] and not trace.calls and not choices.made:
                warn(
                    "the method first yields its start x1, so its last point comes after N - 1 "
                    "steps: yield after each step, and not before"
                )
            path = "".join(f"_{option}" for option, _ in choices.made)
            names.setdefault(node, f"x{len(nodes)}{path}")
        return nodes

    model.choices = choices
    outcomes = [Outcome(probability, nodes) for probability, nodes in choices.outcomes(run)]
    model.choices = None
    model.running = False
    model.method_calls = len(trace.calls)
    model.outcomes = len(outcomes)
    model.iterates = outcomes[0].iterates
    for node, name in names.items():
        trace.space.labels[node] = name
    trace.name_points()
    return outcomes


# The rest serves Lipschitz functions, and methods that read numbers.


def _apply_options(f: Combination, request: _Request) -> None:
    """Tell the function what a search has fixed, now that the method's calls are known."""
    model = f.model
    main = model.summands[0]
    if isinstance(main, LipschitzSummand):
        main.norms = request.norms
        model.projected = main.projected
        if model.projects and len(f.weights) == 1:
            main.apart = True
    if isinstance(main, Farthest):
        main.order = request.order
    if model.recognised and any(summand.assumes for summand in model.summands):
        _leave_norms_free(model, request)
    may_project = request.over == settings.LIPSCHITZ and request.projected and request.N > 0
    if may_project and not model.projects:
        model.note = NO_PROJECTION


def _leave_norms_free(model: BaseModel, request: _Request) -> None:
    """A rule that reads the norm that it divides by has not asked for constant norms."""
    main = model.summands[0]
    is_standard = request.start == "distance" and request.metric in measures.GAPS
    can_search = is_standard and "norms" in settings.options_of(request.over)
    if can_search and isinstance(main, LipschitzSummand):
        main.norms = request.norms or Norms.exactly(np.zeros(len(main.divided)))
        model.free_norms = True
    else:
        model.stop_for(Need.READINGS)


def _recognised(request: _Request) -> BaseModel | None:
    """The model of a rule that only spells out steps with an SDP, such as gap·g/‖g‖²."""
    # Code that fails on unknown readings may work on numbers. A real fault comes again there.
    with suppress(Exception):
        model = _model(request, Recogniser, None)
        if model.unmet is not None:
            return None
        # A search gives `norms` only to a method that it has seen to be recognised.
        if request.norms is not None or is_confirmed(request.method, model):
            return model
    return None


def _on_plausible_readings(request: _Request) -> BaseModel:
    """The model for the numbers that the method reads on one random problem."""
    for seed in range(TRIES - 1):
        with suppress(*FAILURES):
            return _model(request, SymbolicOracle, Tape(Plausible(seed)))
    try:
        return _model(request, SymbolicOracle, Tape(Plausible(TRIES - 1)))
    except ZeroDivisionError as error:
        raise InputError(
            "the rule divides by zero on every run that was tried: keep its divisors away from 0"
        ) from error
