"""`Conjecture`: a formula in N that fits some worst cases, and survives far larger horizons."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from pep.bounds.accuracy import Accuracy
from pep.bounds.answer import answer
from pep.bounds.result import Result
from pep.cases.case import Case
from pep.cases.labels import labels
from pep.errors import InputError, SolveError
from pep.gram.space import Array
from pep.io.deadlines import deadline_in

CLOSE = 2e-6  # relative: twice the usual tolerance of a solve
SMALL = 200  # the largest whole coefficient. With larger ones, some formula fits any few values
# A fit is tested at four times its largest N, and at least here: short steps keep a worst case on
# its first branch for dozens of steps.
BEYOND = 4
FAR = 60
SECONDS = 60.0  # for those further solves
TINY = 1e-12  # of the first value: one that has fallen so far needs no test further on
ROUGHLY = 0.1  # the share of its rise or fall, in logarithms, that a growth may miss
# The least factor by which the values must change to show a power of N, or a linear rate.
SHOWS_A_POWER = 1.5
SHOWS_A_RATE = 10.0


@dataclass(frozen=True, repr=False)
class Conjecture:
    """A `formula` in N that fits some worst cases. It is a guess, and no result.

    It is `exact` if it claims the worst case itself, and not only its growth.
    It was fitted at the horizons `fitted`, and misses those `tested` by at most `error`, relative.
    """

    formula: str
    exact: bool
    fitted: list[int]
    tested: list[int]
    error: float

    def __repr__(self) -> str:
        fit = "A formula that fits" if self.exact else "A rough fit to"
        return (
            f"Conjecture, not proved: do not quote it as a result. {fit} the computed values is "
            f"{self.formula}. It was fitted at N = {', '.join(map(str, self.fitted))}, is off by "
            f"{self.error:.0e} at N = {', '.join(map(str, self.tested))}, and may fail at any "
            "other N."
        )


class _Guess(NamedTuple):
    """`least_change` is None if it claims the values themselves."""

    formula: str
    at: Callable[[Array], Array]
    fitted: Array
    least_change: float | None = None

    def fits(self, N: Array, values: Array) -> bool:
        misses = np.abs(np.log(self.at(N) / values))
        if self.least_change is None:
            return bool(misses.max() <= CLOSE)
        later = self.fitted[-1] < N
        changes = np.abs(np.log(values[later] / values[~later][-1]))
        return bool((misses[later] <= ROUGHLY * np.maximum(changes, 1.0)).all())

    def is_shown_by(self, N: Array, values: Array) -> bool:
        change = abs(math.log(values[-1] / values[self.fitted[-1] >= N][-1]))
        return self.least_change is None or change >= math.log(self.least_change)


def _polynomial(coefficients: Sequence[int]) -> str:
    powers = ["", "N", *(f"N^{n}" for n in range(2, len(coefficients)))]
    terms = [
        f"{c}*{power}".removeprefix("1*").rstrip("*") or "1"
        for c, power in zip(coefficients, powers, strict=False)
        if c
    ]
    text = " + ".join(terms[::-1]).replace("+ -", "- ")
    return f"({text})" if set(text) & set(" *") else text


def _whole(coefficients: Array) -> list[int] | None:
    """A multiple with small whole coefficients, if it is positive for every N ≥ 1."""
    if not coefficients[-1]:
        return None
    simple = [Fraction(c / coefficients[-1]).limit_denominator(SMALL) for c in coefficients]
    whole = [int(c * math.lcm(*(other.denominator for other in simple))) for c in simple]
    if max(map(abs, whole)) > SMALL:
        return None
    # By Cauchy's bound, no root lies beyond 1 + SMALL.
    is_positive = (np.polyval(whole[::-1], np.arange(1.0, SMALL + 2)) > 0).all()
    return whole if is_positive else None


def _ratios(N: Array, values: Array) -> Iterator[tuple[list[int], list[int]]]:
    """Polynomials p and q, for which p/q may be a multiple of the values; the simplest first."""
    for total in range(min(len(N) - 3, 5)):
        for top in range(total + 1):
            # The coefficients span the null space of p(N) − value·q(N).
            below = values[:, None] * np.vander(N, total - top + 1, increasing=True)
            columns = np.hstack([np.vander(N, top + 1, increasing=True), -below])
            scales = np.linalg.norm(columns, axis=0)
            null = np.linalg.svd(columns / scales)[2][-1] / scales
            p, q = map(_whole, np.split(null, [top + 1]))
            if p and q:
                yield p, q


def _formula(N: Array, values: Array, power: int, p: list[int], q: list[int]) -> _Guess:
    """The values to this power are a multiple of p/q. That factor holds the units."""

    def shape(N: Array) -> Array:
        return np.asarray(np.polyval(p[::-1], N) / np.polyval(q[::-1], N))

    factor = float(np.mean(values**power / shape(N)))
    simple = Fraction(factor).limit_denominator(SMALL)
    text = f"{factor:.7g}*{_polynomial(p)}/{_polynomial(q)}".replace("*1/", "/")
    if abs(simple - factor) <= CLOSE / 4 * factor:
        top = [c * simple.numerator for c in p]
        bottom = [c * simple.denominator for c in q]
        text = f"{_polynomial(top)}/{_polynomial(bottom)}"
    text = text.removesuffix("/1")
    return _Guess(
        text if power == 1 else f"sqrt({text})", lambda N: (factor * shape(N)) ** (1 / power), N
    )


def _guesses(N: Array, values: Array) -> Iterator[_Guess]:
    """Rational functions and their roots; then the growth at the last three horizons."""
    for power in (1, 2):
        for p, q in _ratios(N, values**power):
            yield _formula(N, values, power, p, q)
    last = N[-3:]
    logs = np.log(values[-3:])
    order, size = np.polyfit(np.log(last + 1), logs, 1)
    text = f"{math.exp(size):.3g}*(N+1)^{order:.3g}"
    yield _Guess(text, lambda N: np.exp(size) * (N + 1) ** order, last, SHOWS_A_POWER)
    slope, start = np.polyfit(last, logs, 1)
    text = f"{math.exp(start):.3g}*{math.exp(slope):.4g}^N"
    yield _Guess(text, lambda N: np.exp(start + slope * N), last, SHOWS_A_RATE)


def _is_usable(result: Result) -> bool:
    return result.status == "tight" and result.N > 0 and (result.lower or 0) > 0


def _values_of(results: Sequence[Result]) -> tuple[Array, Array]:
    return np.array([r.N for r in results], float), np.array([r.value for r in results], float)


def _solved_at(N: int, like: Result, deadline: float) -> Result:
    assert isinstance(like.case, Case)  # a model by hand has no N to vary
    try:
        case = replace(like.case, N=N).with_params(like.case.params)
        result = answer(case, Accuracy(tol=like.tol).until(deadline))
        cause = result.note
    except InputError as error:
        result = None
        cause = str(error)
    if result is None or not _is_usable(result):
        raise SolveError(
            f"no conjecture is offered, since a fit has to be tested at N = {N}, which has no "
            f"answer ({cause}): add a horizon as large to the sweep"
        )
    return result


def conjecture(results: Sequence[Result], seconds: float | None = SECONDS) -> Conjecture:
    known = sorted(filter(_is_usable, results), key=lambda result: result.N)
    is_one_series = len(set(labels([result.case for result in known]))) == 1
    if len({result.N for result in known}) < max(len(known), 6) or not is_one_series:
        raise InputError(
            "a conjecture needs one method, solved at six values of N or more: sweep N alone"
        )
    # Up to seven horizons are fitted, and more where the sweep itself goes far beyond them.
    farthest = max(FAR, known[-1].N, BEYOND * known[:-2][:7][-1].N)
    fitted = [result for result in known[:-2] if farthest >= BEYOND * result.N]
    deadline = deadline_in(seconds)
    with np.errstate(all="ignore"):
        guesses = [g for g in _guesses(*_values_of(fitted)) if g.fits(*_values_of(known))]
        for N in (farthest // 2, farthest):
            values = _values_of(known)[1]
            is_settled = BEYOND * fitted[-1].N <= known[-1].N and values[-1] < TINY * values[0]
            if guesses and known[-1].N < N and not is_settled:
                known.append(_solved_at(N, known[-1], deadline))
                guesses = [guess for guess in guesses if guess.fits(*_values_of(known))]
        horizons, values = _values_of(known)
        for guess in guesses:
            if guess.is_shown_by(horizons, values):
                error = np.abs(guess.at(horizons) / values - 1)[len(fitted) :].max()
                tested = [result.N for result in known[len(fitted) :]]
                at = guess.fitted.astype(int).tolist()
                return Conjecture(
                    guess.formula, guess.least_change is None, at, tested, float(error)
                )
    raise SolveError(
        f"no conjecture is offered, since no simple formula or growth fits the worst cases up to "
        f"N = {known[-1].N}: plot them, or sweep further"
    )
