"""The search for one theorem: which kinds of potential to try, and in which order."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Sized
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from pep.bounds.accuracy import Accuracy
from pep.bounds.answer import answer
from pep.cases.case import Case, listed_params
from pep.errors import InputError, warn
from pep.evidence.theorems import search
from pep.evidence.theorems.question import TRIAL_N, Question, question_of
from pep.evidence.theorems.symbols import rational
from pep.evidence.theorems.system import System
from pep.evidence.theorems.theorem import Theorem
from pep.io.deadlines import OutOfTime, within
from pep.numbers import any_real
from pep.search.branching import Progress

PROOF_GRACE = 2.0  # seconds past the deadline, for the exact proof of the best potential so far


@dataclass
class Attempt:
    """The search for one theorem. `tried` says what it has looked for."""

    progress: Progress | None = None
    deadline: float = math.inf
    tried: list[str] = field(default_factory=list)
    is_cut_short: bool = False

    def systems(self, question: Question, degree: int, what: str) -> Iterator[System]:
        windows = search.windows(question)
        seen = f"potentials in the points of up to {windows[-1][0] + 1} iterations"
        self.tried.append(f"{what}, with {'the potential given' if question.potential else seen}")
        for depth, lag in windows:
            if time.monotonic() > self.deadline:
                raise OutOfTime
            if self.progress:
                span = f"{depth + 1} iterations" if depth else "one iteration"
                self.progress(f"{what}, with a potential in the points of {span}")
            yield System(question, depth, lag, degree)

    def run(self, question: Question, rate: float | str | None) -> Theorem | None:
        return within(self.deadline, partial(self._run, question, rate), PROOF_GRACE)

    def _run(self, question: Question, rate: float | str | None) -> Theorem | None:
        if rate is None:
            file = (question.is_stationary and self.linear(question)) or self.sublinear(question)
        else:
            file = next(filter(None, self._claimed(question, rate)), None)
        if file and self.is_cut_short:
            warn("the time limit ended the search early: more time may give a better bound")
        return theorem_of(question, file) if file else None

    def _claimed(self, question: Question, rate: float | str) -> Iterator[dict[str, Any] | None]:
        weight = search.claimed_weight(question, rate) if isinstance(rate, str) else rate
        if isinstance(weight, tuple):
            for system in self.systems(question, max(2, len(weight) - 1), f"the bound {rate}"):
                yield search.with_weight(system, weight)
            return
        if not 0 <= any_real("the rate", weight) < 1:
            raise InputError(
                f"the rate is {rate}: give a number from 0 to below 1, or a formula in N"
            )
        for system in self.systems(question, 0, f"the linear rate {rate}"):
            yield search.linear(system, rational(weight))

    def rates(self, question: Question, tol: float = 3e-7) -> list[tuple[float, System]]:
        """Each window that lowers the linear rate, the best first."""
        found: list[tuple[float, System]] = []
        ceiling = search.SLOWEST
        with self._settling_for(found):
            for system in self.systems(question, 0, "a linear rate"):
                least = partial(search.least_rate, system, ceiling, tol)
                if ceiling > 0 and (rate := within(self.deadline, least, grace=0.0)) is not None:
                    found.insert(0, (rate, system))
                    ceiling = rate - 1e-5 * (1 - rate) - 2 * tol
        return found

    @contextmanager
    def _settling_for(self, found: Sized) -> Iterator[None]:
        """When the time runs out, go on with what is found, if anything is."""
        try:
            yield
        except OutOfTime:
            if not found:
                raise
            self.is_cut_short = True

    def linear(self, question: Question) -> dict[str, Any] | None:
        tries = [
            (near, system)
            for rate, system in self.rates(question)
            for near in search.rates_near(rate)
        ]
        ordered = sorted(tries, key=lambda entry: entry[0])
        return next(filter(None, (search.linear(system, rate) for rate, system in ordered)), None)

    def sublinear(self, question: Question) -> dict[str, Any] | None:
        """A larger window has to gain something. None can, once the bound is the worst case."""
        known = answer(question.case, Accuracy()).lower or 0.0
        for degree in (2, 3):
            found: list[search.SublinearRate] = []
            systems = self.systems(question, degree, f"polynomials in k of degree {degree}")
            with self._settling_for(found):
                for system in systems:
                    candidate = within(self.deadline, partial(search.sublinear, system), grace=0.0)
                    if candidate and (
                        not found
                        or candidate.bound(1000) < 0.99 * found[0].bound(1000)
                        or (candidate.bound(TRIAL_N) < known * 1.0001)
                    ):
                        found.insert(0, candidate)
                    if found and (system.depth >= 1 or found[0].bound(TRIAL_N) < known * 1.0001):
                        break
            if file := next(filter(None, (candidate.proved() for candidate in found)), None):
                return file
        return None


def theorem_of(question: Question, file: dict[str, Any]) -> Theorem:
    question.confirm()
    return Theorem(file | {"params": listed_params(question.case), "rounded": question.rounded})


def stationary(case: Case) -> Question:
    question = question_of(case)
    if not question.is_stationary:
        raise InputError("a linear rate needs constant coefficients: leave k out of them")
    return question


def linear_theorem(outline: Case, params: dict[str, float]) -> Theorem | None:
    question = stationary(outline.with_params(params))
    file = Attempt().linear(question)
    return theorem_of(question, file) if file else None
