"""A method's iteration as one formula in k, found by running its own code on formulas.

Each step of `pep.steps` says how it is written. While a run is under way, `@3@` is the index 3.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import product, zip_longest
from typing import Any, Self

import numpy as np

from pep.cases.case import Case
from pep.cases.method import Method
from pep.cases.recurrence import Recurrence
from pep.gram.space import Array
from pep.latex.expressions import ATOM, Math, of_formula, symbol
from pep.model.linear import Composed
from pep.model.model import BaseModel
from pep.model.transcript import Transcript
from pep.oracles.echo import Listener, echoed, with_values
from pep.oracles.symbolic import SymbolicOracle
from pep.schedules.formula import Formula
from pep.steps.base import NoFormula
from pep.steps.oracle import StepOracle, UnknownProblem
from pep.steps.primitives import Landing, Writing

LONGEST = 260  # characters of LaTeX in one equation
MOST_LISTED = 12  # steps that are written out one by one
ENOUGH_STEPS = 4  # for x₁ to differ from the points that the last step looks back to
LETTERS = "uvspq"  # for the vectors within one step; proofs use most of the others
# A parameter of such a name would read as a point, a function or a counter, and is shown by value.
TAKEN = re.compile(rf"[{LETTERS}]_?\d+|[xyfgw]_?\d*|[kNX]")


@dataclass(frozen=True)
class Iteration:
    """The equations of step k, or else of all steps, and those that explain their symbols."""

    equations: list[str]
    where: list[str]
    N: int
    in_k: bool = True


@dataclass
class _Page:
    """The equations of each `finished` step, and the `lines` of the step under way.

    That step has used some `letters`. `notation` has the definitions that the steps ask for.
    """

    finished: list[list[str]] = field(default_factory=list)
    lines: list[str] = field(default_factory=list)
    letters: int = 0
    notation: list[str] = field(default_factory=list)
    landings: list[Landing] = field(default_factory=list)

    def new_name(self) -> str:
        if self.letters == len(LETTERS):
            raise NoFormula
        self.letters += 1
        return f"{LETTERS[self.letters - 1]}_{{@{len(self.finished) + 1}@}}"

    def define(self, name: str, vector: Math) -> None:
        """From now on the vector appears under this name."""
        if len(vector.text) > LONGEST:  # as when the formula grows with every step
            raise NoFormula
        self.lines.append(f"{name} = {vector.text}")
        vector.text = name
        vector.level = ATOM

    def finish_step(self, iterate: Math) -> None:
        self.define(f"x_{{@{len(self.finished) + 2}@}}", iterate)
        self.finished.append(self.lines)
        self.lines = []
        self.letters = 0


@dataclass(frozen=True)
class Writer(Writing):
    """It adds to the `page` what a method asks of the summands `problem`.

    The `constants` of the whole sum may be symbols. Those of a part of it are numbers.
    """

    problem: UnknownProblem
    constants: Mapping[str, object]
    page: _Page = field(default_factory=_Page)

    @property
    def asked(self) -> UnknownProblem:
        return self.problem

    @property
    def landings(self) -> list[Landing]:
        return self.page.landings

    def restricted(self, index: object) -> Self:
        return replace(self, problem=self.problem.restricted(index), constants={})

    def mirror_map(self) -> Self:
        return replace(self, problem=self.problem.mirror_map(), constants={})

    def constant(self, name: str) -> object:
        if name in self.constants:
            return self.constants[name]
        return self.problem.constant(name)

    def vector(self, text: str) -> Math:
        return Math(text, is_vector=True, value=_any_numbers(text))

    def number(self, text: str) -> Math:
        return Math(text, value=float(_any_numbers(text)[0]))

    def short(self, vector: Math) -> str:
        if not re.fullmatch(r"\w_\{@\d+@\}", vector.text):
            self.page.define(self.page.new_name(), vector)
        return vector.text

    def unknown(self) -> Math:
        return self.vector(self.page.new_name())

    def state(self, condition: str) -> None:
        self.page.lines.append(condition)

    def explain(self, notation: str) -> None:
        if notation not in self.page.notation:
            self.page.notation.append(notation)


def _any_numbers(text: str) -> Array:
    """Values for an answer of the oracle, which follow from its text alone."""
    return np.random.default_rng(list(text.encode())).normal(size=3)


def iteration_of(case: Case, model: BaseModel) -> Iteration | None:
    """None if the steps are many and differ in form, or use a call that has no formula.

    Constants and parameters are shown as symbols if the method's code allows, and else as numbers.
    That code may fail on a formula in any way.
    """
    is_composed = any(isinstance(summand, Composed) for summand in model.summands)
    if not case.N or model.outcomes > 1 or model.reads or is_composed:
        return None
    lengths = [ENOUGH_STEPS, case.N] if case.N < ENOUGH_STEPS else [case.N]
    for symbolic, length in product((True, False), lengths):
        with suppress(Exception):
            return _in_k(case, model, length, symbolic)
    if case.N <= MOST_LISTED:
        for symbolic in (True, False):
            with suppress(Exception):
                return _listed(case, model, symbolic)
    return None


def _in_k(case: Case, model: BaseModel, length: int, symbolic: bool) -> Iteration:
    """The last step of a run of this length, if it gives every step of the case."""
    page = _written(case, model, case.N, symbolic)
    last_step = _written(case, model, length, symbolic).finished[-1]
    # In the first two steps, x₁ cannot be told from the iterate or from the point before.
    for anchored in (True, False) if length > 2 else (False,):
        lines = [_general(line, length, anchored) for line in last_step]
        steps = [[_at(line, k) for line in lines] for k in range(1, case.N + 1)]
        if steps == page.finished:
            equations = [re.sub("@(.*?)@", _offset, line) for line in lines]
            where = page.notation + _meanings(case, equations, symbolic)
            return Iteration(equations, where, case.N)
    raise NoFormula


def _listed(case: Case, model: BaseModel, symbolic: bool) -> Iteration:
    page = _written(case, model, case.N, symbolic)
    equations = [line.replace("@", "") for step in page.finished for line in step]
    where = page.notation + _meanings(case, equations, symbolic)
    return Iteration(equations, where, case.N, in_k=False)


def _written(case: Case, model: BaseModel, N: int, symbolic: bool) -> _Page:
    """The equations of N steps. Raises `NoFormula` if the case takes other steps on arrays."""
    assert model.whole is not None
    constants = _as_symbols(case.constants()) if symbolic else case.constants()
    params = _as_symbols(case.params) if symbolic else case.params
    writer = Writer(UnknownProblem.of(model.whole), constants)
    ordinary = SymbolicOracle(model.whole)
    start = writer.vector("x_{@1@}")
    transcript = Transcript([start.copy()])
    oracle = Listener(StepOracle(writer, "written"), ordinary, transcript)
    for iterate in _points(case, oracle, start, N, params, symbolic):
        writer.page.finish_step(iterate)
        transcript.iterates.append(iterate.copy())
    if N == case.N:
        script = with_values(transcript, _value_of)
        outcome = echoed(script, ordinary, lambda oracle, x: case.generator(oracle, x, N))
        if outcome.departs or outcome.error:
            raise NoFormula
    return writer.page


def _as_symbols(values: Mapping[str, object]) -> dict[str, Math]:
    if any(map(TAKEN.fullmatch, values)):
        raise NoFormula
    return {name: Math(symbol(name), value=value) for name, value in values.items()}


def _points(
    case: Case, oracle: Listener, x: Math, N: int, params: dict[str, Any], symbolic: bool
) -> Iterator[Math]:
    """The iterates of the method, whose schedule or whose k is made of symbols too."""
    method = case.method
    if isinstance(method, Method):
        steps = case.steps or ()
        momentum = case.momentum or ()
        if len(steps) != case.N:
            raise NoFormula
        hs: list[Any] = _indexed("h", steps, N)
        betas: list[Any] = _indexed(r"\beta", momentum, N) if any(momentum) else [0.0] * N
        return method.iterates(oracle, x, N, zip(hs, betas, strict=True))
    if isinstance(method, Recurrence) and symbolic:
        counts = (Math(f"@{k}@", value=k) for k in range(1, N + 1))
        return method.iterates(oracle, x, counts, params)
    return iter(method(oracle, x, N, **params))


def _indexed(letter: str, values: Sequence[float], N: int) -> list[Math]:
    """Past the end of the case they have no value."""
    pairs = zip_longest(range(1, N + 1), values)
    return [Math(f"{letter}_{{@{k}@}}", value=value) for k, value in pairs]


def _value_of(symbol: object) -> object:
    if not isinstance(symbol, Math):
        return symbol
    if symbol.is_vector:
        return np.asarray(symbol.value)
    return np.asarray(symbol.value).item()


def _general(line: str, k: int, anchored: bool) -> str:
    """With each index as its distance from k. If `anchored`, x₁ stays x₁."""
    if anchored:
        line = line.replace("x_{@1@}", "x_1")
    return re.sub(r"@(\d+)@", lambda found: f"@{int(found[1]) - k}@", line)


def _at(line: str, k: int) -> str:
    """Step k again. The iterates before the start are the start."""
    line = re.sub(r"@(-?\d+)@", lambda found: f"@{int(found[1]) + k}@", line)
    return re.sub(r"x_1|x_\{@(?:0|-\d+)@\}", "x_{@1@}", line)


def _offset(found: re.Match[str]) -> str:
    distance = int(found[1])
    return f"k{distance:+d}" if distance else "k"


def _meanings(case: Case, equations: list[str], symbolic: bool) -> list[str]:
    """The points before the start, the schedule, and the values of the symbols."""
    found = []
    text = " ".join(equations)
    earliest = max(map(int, re.findall(r"x_\{k-(\d+)\}", text)), default=0)
    if earliest > 0:
        found.append(" = ".join(f"x_{{{k}}}" for k in range(1 - earliest, 2)))
    names = set(case.params) if symbolic else set()
    if isinstance(case.method, Method):
        lists = case.steps or (), case.momentum or ()
        for head, schedule, values in zip(
            ("h", r"\beta"), case.method.schedules(), lists, strict=True
        ):
            if f"{head}_{{" in text:
                found.append(_schedule(head, schedule.rule, values, case))
                if not _has_taken_name(case):
                    names |= schedule.names
    bare = re.sub(r"\\mathrm\{\w+\}|\\(?!mu\b)[A-Za-z]+", " ", text)
    names |= {name for name in case.constants() if re.search(rf"\b{name}\b", bare)}
    for name, value in (case.constants() | case.params).items():
        if name in names:
            entries = value if isinstance(value, tuple) else (value,)
            found.append(f"{symbol(name)} = {', '.join(Math.of(v).text for v in entries)}")
    return found


def _has_taken_name(case: Case) -> bool:
    return any(map(TAKEN.fullmatch, case.params))


def _schedule(head: str, rule: object, values: tuple[float, ...], case: Case) -> str:
    """By its formula, unless the method or a design has put other numbers in its place."""
    if isinstance(rule, Formula) and not _has_taken_name(case):
        known = case.constants() | case.scalar_params
        if all(rule(k=k, N=case.N, **known) == value for k, value in enumerate(values, 1)):
            return f"{head}_k = {of_formula(rule.tree).text}"
    if len(set(values)) == 1:
        return f"{head}_k = {Math.of(values[0]).text}"
    entries = r",\allowbreak ".join(Math.of(value).text for value in values)
    return f"{head} = ({entries})"
