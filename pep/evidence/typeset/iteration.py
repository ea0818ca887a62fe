"""A method's iteration as one formula in k, found by running its own code on formulas."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import product, zip_longest
from operator import add
from typing import Any

import numpy as np

from pep.cases.case import Case
from pep.cases.method import Method
from pep.cases.recurrence import Recurrence
from pep.gram.space import Array
from pep.latex.expressions import ATOM, CLAUSE, Math, of_formula, symbol
from pep.model.model import BaseModel
from pep.model.summand import Summand
from pep.model.transcript import Transcript
from pep.oracles.echo import Listener, echoed, with_values
from pep.oracles.symbolic import SymbolicOracle
from pep.real import selected
from pep.schedules.formula import Formula

LONGEST = 260  # characters of LaTeX in one equation
MOST_LISTED = 12  # steps that are written out one by one


@dataclass(frozen=True)
class Iteration:
    """The equations of step k, or else of all steps, and those that explain their symbols."""

    equations: list[str]
    where: list[str]
    N: int
    in_k: bool = True


def _vector(text: str) -> Math:
    return Math(text, is_vector=True, value=_any_numbers(text))


def _number(text: str) -> Math:
    return Math(text, value=float(_any_numbers(text)[0]))


def _any_numbers(text: str) -> Array:
    """Values for an answer of the oracle, which follow from its text alone."""
    return np.random.default_rng(list(text.encode())).normal(size=3)


@dataclass(frozen=True)
class Writer:
    """An oracle that answers in formulas. In them, `@3@` is the index 3.

    `lines` has the equations of the step under way.
    """

    parts: list[Summand]
    domain: list[Summand]
    constants: dict[str, Any]
    lines: list[str] = field(default_factory=list)
    finished: list[list[str]] = field(default_factory=list)

    def __getitem__(self, index: Any) -> Writer:
        chosen = selected(index, len(self.parts)) or []
        return replace(self, parts=[self.parts[n] for n in chosen], constants={})

    def __getattr__(self, name: str) -> Any:
        if name in self.constants:
            return self.constants[name]
        return getattr(self.parts[0].member if len(self.parts) == 1 else None, name)

    def name(self, point: Math, letter: str, ahead: int = 0) -> None:
        """From now on the point appears under this letter."""
        if len(point.text) > LONGEST:
            raise ValueError("the formula grows with every step")
        name = f"{letter}_{{@{len(self.finished) + 1 + ahead}@}}"
        self.lines.append(f"{name} = {point.text}")
        point.text, point.level = name, ATOM

    def _short(self, point: Math) -> str:
        if not re.fullmatch(r"\w_\{@\d+@\}", point.text):
            self.name(point, "uvs"[len(self.lines)])
        return point.text

    def gradient(self, x: Math) -> Math:
        heads = (
            f"g{s.tag}" if s.kind == "function" else s.name for s in self.parts if s.kind != "set"
        )
        return reduce(add, (_vector(f"{symbol(head)}({self._short(x)})") for head in heads))

    subgradient = apply = gradient

    def direction(self, x: Math) -> Math:
        return (g := self.gradient(x)) / _number(rf"\|{g.text}\|")

    def _gap(self, x: Math) -> Math:
        f = symbol(next(s.name for s in self.parts if s.kind != "set"))
        return _number(f"{f}({self._short(x)})") - _number(rf"{f}(x_\star)")

    def polyak_direction(self, x: Math) -> Math:
        if self.parts[0].stated_kind == "farthest":
            return _vector(f"w({self._short(x)})")
        return self._gap(x) / _number(rf"\|{(g := self.gradient(x)).text}\|^2") * g

    def gap_subgradient(self, x: Math) -> Math:
        farthest = self.parts[0].stated_kind == "farthest"
        return self.polyak_direction(x) if farthest else self._gap(x) * self.gradient(x)

    def prox(self, x: Math, step: Any) -> Math:
        (summand,) = self.parts
        own = Math(symbol(summand.name))
        head = {"set": rf"\Pi_{{{own.text}}}", "operator": f"J_{{{(step * own).text}}}"}.get(
            summand.kind, rf"\mathrm{{prox}}_{{{(step * own).text}}}"
        )
        return _vector(head + Math(x.text, CLAUSE).within(ATOM))

    resolvent = prox

    def _sets(self) -> list[Summand]:
        return [summand for summand in self.parts if summand.kind == "set"]

    def project(self, x: Math) -> Math:
        sets = self._sets() or self.domain
        return replace(self, parts=sets).prox(x, 1) if sets else x.copy()

    def project_onto(self, number: int, x: Math) -> Math:
        return replace(self, parts=[self._sets()[number - 1]]).prox(x, 1)

    def linear_minimizer(self, direction: Math) -> Math:
        (summand,) = self.parts
        least = rf"\arg\min_{{z \in {symbol(summand.name)}}}\langle {direction.text}, z\rangle"
        self.name(vertex := _vector(least), "uvs"[len(self.lines)])
        return vertex


def iteration_of(case: Case, model: BaseModel) -> Iteration | None:
    """None if the steps are many and differ in form, or use a call that has no formula here."""
    if not case.N or model.outcomes > 1 or model.reads:
        return None
    # In a short run, x₁ cannot be told from the point before, so a longer one is tried first.
    for symbolic, N in product((True, False), dict.fromkeys((max(case.N, 4), case.N))):
        with suppress(Exception):  # the method's own code may fail on a formula in any way
            steps, sample = (_steps(case, model, count, symbolic) for count in (case.N, N))
            for anchored in (True, False) if len(sample) > 2 else (False,):
                lines = [_general(line, len(sample), anchored) for line in sample[-1]]
                if all([_at(line, k) for line in lines] == s for k, s in enumerate(steps, 1)):
                    equations = [re.sub("@(.*?)@", _offset, line) for line in lines]
                    return Iteration(equations, _meanings(case, equations, symbolic), case.N)
    for symbolic in (True, False) if case.N <= MOST_LISTED else ():
        with suppress(Exception):
            steps = _steps(case, model, case.N, symbolic)
            equations = [line.replace("@", "") for step in steps for line in step]
            return Iteration(equations, _meanings(case, equations, symbolic), case.N, in_k=False)
    return None


def _steps(case: Case, model: BaseModel, N: int, symbolic: bool) -> list[list[str]]:
    """The equations of each step. Constants and parameters are symbols, or else numbers.

    Raises an error if the case's own run on arrays takes other steps.
    """
    constraint = getattr(model.summands[0], "constraint", None)
    constants, params = (
        {name: Math(symbol(name), value=v) if symbolic else v for name, v in values.items()}
        for values in (case.constants(), case.params)
    )
    writer = Writer(
        [s for s in model.summands if s is not constraint], model.domain or [], constants
    )
    assert model.whole is not None
    ordinary = SymbolicOracle(model.whole)
    x = _vector("x_{@1@}")
    transcript = Transcript([x.copy()])
    for point in _points(case, Listener(writer, ordinary, transcript), x, N, params, symbolic):
        writer.name(point, "x", ahead=1)
        writer.finished.append(writer.lines.copy())
        writer.lines.clear()
        transcript.iterates.append(point.copy())
    if N == case.N:
        script = with_values(transcript, _value_of)
        outcome = echoed(script, ordinary, lambda oracle, x: case.generator(oracle, x, N))
        if outcome.departs or outcome.error:
            raise ValueError("the formulas are not those of the run on arrays")
    return writer.finished


def _points(
    case: Case, oracle: Listener, x: Math, N: int, params: dict[str, Any], symbolic: bool
) -> Iterator[Math]:
    method, counts = case.method, range(1, N + 1)
    if isinstance(method, Method):
        steps, momentum = case.steps or (), case.momentum or ()
        if len(steps) != case.N:
            raise ValueError("the schedule has other than one entry for each step")
        hs: list[Any] = _indexed("h", steps, N)
        betas: list[Any] = _indexed(r"\beta", momentum, N) if any(momentum) else [0.0] * N
        return method.iterates(oracle, x, N, zip(hs, betas, strict=True))
    if isinstance(method, Recurrence) and symbolic:
        return method.iterates(oracle, x, (Math(f"@{k}@", value=k) for k in counts), params)
    return iter(method(oracle, x, N, **params))


def _indexed(letter: str, values: Sequence[float], N: int) -> list[Math]:
    """Past the end of the case they have no value."""
    pairs = zip_longest(range(1, N + 1), values)
    return [Math(f"{letter}_{{@{k}@}}", value=value) for k, value in pairs]


def _value_of(symbol: object) -> object:
    if not isinstance(symbol, Math):
        return symbol
    return np.asarray(symbol.value) if symbol.is_vector else np.asarray(symbol.value).item()


def _general(line: str, k: int, anchored: bool) -> str:
    """With each index as its distance from k. If `anchored`, x₁ stays x₁."""
    line = line.replace("x_{@1@}", "x_1") if anchored else line
    return re.sub(r"@(\d+)@", lambda found: f"@{int(found[1]) - k}@", line)


def _at(line: str, k: int) -> str:
    """Step k again. The iterates before the start are the start."""
    line = re.sub(r"@(-?\d+)@", lambda found: f"@{int(found[1]) + k}@", line)
    return re.sub(r"x_1|x_\{@(?:0|-\d+)@\}", "x_{@1@}", line)


def _offset(found: re.Match[str]) -> str:
    return "k" + f"{int(found[1]):+d}" * (found[1] != "0")


def _meanings(case: Case, equations: list[str], symbolic: bool) -> list[str]:
    found, text = [], " ".join(equations)
    earliest = max(map(int, re.findall(r"x_\{k-(\d+)\}", text)), default=0)
    found += [" = ".join(f"x_{{{k}}}" for k in range(1 - earliest, 2))] * (earliest > 0)
    names = set(case.params) if symbolic else set()
    if isinstance(case.method, Method):
        lists = case.steps or (), case.momentum or ()
        for head, schedule, values in zip(
            ("h", r"\beta"), case.method.schedules(), lists, strict=True
        ):
            if f"{head}_{{" in text:
                found.append(_schedule(head, schedule.rule, values, case))
                names |= schedule.names
    bare = re.sub(r"\\mathrm\{\w+\}|\\(?!mu\b)[A-Za-z]+", " ", text)
    names |= {name for name in case.constants() if re.search(rf"\b{name}\b", bare)}
    for name, value in (case.constants() | case.params).items():
        if name in names:
            entries = value if isinstance(value, tuple) else (value,)
            found.append(f"{symbol(name)} = {', '.join(Math.of(v).text for v in entries)}")
    return found


def _schedule(head: str, rule: Any, values: tuple[float, ...], case: Case) -> str:
    """By its formula, unless the method or a design has put other numbers in its place."""
    if isinstance(rule, Formula):
        known = case.constants() | case.scalar_params
        if all(rule(k=k, N=case.N, **known) == value for k, value in enumerate(values, 1)):
            return f"{head}_k = {of_formula(rule.tree).text}"
    if len(set(values)) == 1:
        return f"{head}_k = {Math.of(values[0]).text}"
    entries = r",\allowbreak ".join(Math.of(value).text for value in values)
    return f"{head} = ({entries})"
