"""`prove`: a bound for every N, found by a search and accepted by the exact checker."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from pep.bounds.accuracy import Accuracy
from pep.cases.case import Case
from pep.cases.method import Method
from pep.errors import InputError, PepError, SolveError
from pep.evidence.theorems.attempt import Attempt
from pep.evidence.theorems.question import TRIAL_N, NoRecurrence, question_of
from pep.evidence.theorems.theorem import Theorem
from pep.explore.sweep.conjecture import conjecture
from pep.explore.sweep.sweep import sweep
from pep.io.deadlines import OutOfTime, deadline_in, seconds_until, within
from pep.search.branching import Progress

HORIZONS = range(1, 10)  # of a conjecture
GUESS_SECONDS = 20.0


def prove(
    method: Any,
    *,
    rate: float | str | None = None,
    potential: Callable[..., Any] | None = None,
    params: Mapping[str, Any] | None = None,
    time_limit: float | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Theorem:
    """A bound on the worst case that holds for every N, checked in exact arithmetic.

    Args:
        method: A `recurrence`, or a method of the catalogue whose steps are rational in k.
        rate: A claim to check: a linear rate, or a bound as a formula in N.
        potential: A function of (oracle, k, x, ...) to use in place of the search for one.
        params: Values for the method's parameters.
        time_limit: Seconds, after which the search ends.
        progress: Is called with a line of text.
        **options: Those of `worst_case` that describe the problem, such as `over` and `metric`.

    Returns:
        The `Theorem`.

    Raises:
        SolveError: If no proof is found. It says what was tried, and may offer a conjecture.

    Examples:
        >>> round(1 / pep.prove(pep.methods.GradientDescent()).bound(10))
        42
    """
    if "N" in options:
        raise InputError("a theorem is for every N: leave N out, or use worst_case and certify")
    if isinstance(method, Method) and method.horizon() is not None:
        raise InputError("a list of steps ends: give a number, or a formula in k")
    attempt = Attempt(progress, Accuracy(time_limit=time_limit).deadline())
    case = Case.of(method, TRIAL_N, params=params, **options)
    try:
        question = within(attempt.deadline, partial(question_of, case, potential))
        within(attempt.deadline, question.confirm)
        if theorem := attempt.run(question, rate):
            return theorem
        reason = f"it says nothing against the method that these failed: {'; '.join(attempt.tried)}"
    except NoRecurrence as error:
        reason = str(error)
    except OutOfTime:
        raise OutOfTime("no proof found, as the time ran out: allow more") from None
    guess = ""
    if rate is None and potential is None:
        with suppress(PepError):
            guess = _guess(method, params or {}, options, attempt.deadline)
    raise SolveError(f"no proof found: {reason}.{guess}")


def _guess(method: Any, params: Mapping[str, Any], options: dict[str, Any], deadline: float) -> str:
    """A conjecture, as a further sentence. A growth is of use only where the worst case falls."""
    deadline = min(deadline, deadline_in(GUESS_SECONDS))
    grid = {name: [value] for name, value in params.items()}
    results = sweep(method, HORIZONS, params=grid, time_limit=seconds_until(deadline), **options)
    fit = conjecture(results, seconds_until(deadline))
    falls = (results[-1].value or math.inf) < (results[-2].value or 0.0)
    return f" {fit}" if fit.exact or falls else ""
