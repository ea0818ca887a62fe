"""From a generator to a model: declare the problem, run the method, then start and metric."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from pep.cases import measures, settings
from pep.cases.confirmation import is_confirmed
from pep.cases.measures import Measure
from pep.classes import Indicator, ProblemClass
from pep.errors import InputError, warn
from pep.model.choices import Choices
from pep.model.farthest import Farthest
from pep.model.lipschitz import LipschitzSummand, Norms
from pep.model.model import BaseModel, Combination, NeedsSet
from pep.model.plausible import Plausible
from pep.model.readings import FAILURES, Reads, Tape
from pep.model.trace import Generator, iterates
from pep.model.transcript import Transcript
from pep.oracles.recognising import Recogniser, Unrecognised
from pep.oracles.symbolic import SymbolicOracle

TRIES = 8  # plausible runs
NO_PROJECTION = "the method never projects, so X is the whole space"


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
    """A method that reads numbers gets a convex program if it has one, and else a tape."""

    def build(
        over: str | ProblemClass, tape: Tape | None, oracle: type[SymbolicOracle]
    ) -> BaseModel:
        model = BaseModel(R, N, centred=True)
        model.tape = tape and replace(tape)  # with nothing noted yet
        trace = model.trace
        model.iterates.append(trace.vector("x1", R, example=R, weight=1.0))
        model.whole = f = settings.declare(model, over, B, projected)
        model.recognised = oracle is Recogniser
        model.choices = choices = Choices()
        names = {model.iterates[0]: "x1"}
        runs = list(choices.outcomes(lambda: _run(method, oracle(f), f, choices, names)))
        for node, name in names.items():
            trace.space.labels[node] = name
        model.iterates, model.outcomes, model.choices = runs[0][1], len(runs), None
        model.running, model.method_calls = False, len(trace.calls)
        trace.name_points()
        main = model.summands[0]
        if isinstance(main, LipschitzSummand):
            main.norms, model.projected = norms, main.projected
            main.apart |= model.projects and len(f.weights) == 1
        if oracle is Recogniser and any(s.assumes for s in model.summands):
            if not (free and isinstance(main, LipschitzSummand)):
                raise Unrecognised
            main.norms, model.free_norms = norms or Norms.exactly(np.zeros(len(main.divided))), True
        if isinstance(main, Farthest):
            main.order = order
        if over == settings.LIPSCHITZ and N and projected and not model.projects:
            model.note = NO_PROJECTION
        measures.assume_start(f, start, runs)
        measures.maximize(f, metric, runs)
        return model

    def with_sets(tape: Tape | None, oracle: type[SymbolicOracle] = SymbolicOracle) -> BaseModel:
        try:
            return build(over, tape, oracle)
        except NeedsSet:
            # The subgradient at the solution is not 0 then, which changes every answer.
            model = build(over + Indicator(), tape, oracle)  # type: ignore[operator]
            model.projected = True
            return model

    free = "norms" in settings.options_of(over) and start == "distance" and metric in measures.GAPS
    with suppress(Reads):
        return with_sets(tape)
    with suppress(Unrecognised, Reads, Exception):  # a fault of the method comes again below
        model = with_sets(None, Recogniser)
        # A search gives `norms` only to a method that it has seen to be recognised.
        if norms is not None or is_confirmed(method, model):
            return model
    for seed in range(TRIES - 1):  # such a run may hit the minimiser, where many rules fail
        with suppress(*FAILURES):
            return with_sets(Tape(Plausible(seed)))
    try:
        return with_sets(Tape(Plausible(TRIES - 1)))
    except ZeroDivisionError as error:
        raise InputError(
            "the rule divides by zero on every run that was tried: keep its divisors away from 0"
        ) from error


def _run(
    method: Generator,
    oracle: SymbolicOracle,
    f: Combination,
    choices: Choices,
    names: dict[int, str],
) -> list[int]:
    """The iterates of one run. Each is named by its number, and by the choices that led to it."""
    trace, nodes = f.trace, f.model.iterates[:1]
    f.model.transcripts.append(transcript := Transcript([trace.point(nodes[0])]))
    for x in iterates(method, oracle, trace.point(nodes[0]), trace.N):
        nodes.append(node := trace.node(x))
        transcript.iterates.append(trace.point(node))
        if nodes == nodes[:1] * 2 and not trace.calls and not choices.made:
            warn(
                "the method first yields its start x1, so its last point comes after N - 1 "
                "steps: yield after each step, and not before"
            )
        path = "".join(f"_{option}" for option, _ in choices.made)
        names.setdefault(node, f"x{len(nodes)}{path}")
    return nodes
