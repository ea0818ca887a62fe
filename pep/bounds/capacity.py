"""Refuse at once a case that cannot fit in memory, and say which N would."""

from __future__ import annotations

import warnings
from bisect import bisect_right
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import numpy as np

from pep.cases.base import BaseCase
from pep.cases.case import Case
from pep.cases.method import Method
from pep.errors import InputError
from pep.gram.problem import Problem
from pep.solving import memory
from pep.solving.ends import INTERIOR_POINT
from pep.solving.strategy import chain_suffices

TRIAL_N = 45  # long enough to show whether a chain of cones proves the value
MARGIN = 0.8  # the share of the available memory that a suggested N may need
LONG_N = 200  # from which it may take many seconds to formulate a case
# A short run overstates the need, since x₁ and x* count as steps. So this share of N is tested.
SURELY = 0.8

Need = Callable[[float, bool], float]  # for a number of steps, with or without a chain of cones


@contextmanager
def naming_a_smaller_N(N: int) -> Iterator[None]:
    """For a lack of memory that shows only once the work is under way."""
    try:
        yield
    except memory.TooLarge as error:
        if error.fix is not None:
            raise
        # The need grows at least like N², and the rest of the solve may need as much again.
        fitting = int(N * (error.available / error.needed / 2) ** 0.5)
        raise memory.TooLarge(error.needed, error.available, smaller(fitting)) from None
    except MemoryError:
        raise InputError(f"the memory ran out at N = {N}: use a smaller N, or allow more") from None


def require_room_beforehand(case: BaseCase, solver: str | None) -> None:
    """Refuse from a short run, before the case is formulated. Our methods are alike at every N."""
    is_users = callable(case.metric) or callable(case.start) or not case.in_catalogue
    if not isinstance(case, Case) or case.N < LONG_N or is_users or case.rule or case.without:
        return
    short = case.prefix(TRIAL_N).formulate().problem
    _require(case, _need(short, TRIAL_N, solver, every_n=False), solver, SURELY * case.N)


def require_room(
    case: BaseCase, problem: Problem, solver: str | None, every_n: bool = False
) -> None:
    """With `every_n` the programs of all n ≤ N are kept at once."""
    steps = max(case.N, 1)
    _require(case, _need(problem, steps, solver, every_n), solver, steps)


def _need(problem: Problem, N: int, solver: str | None, every_n: bool) -> Need:
    """Scaled from the program of N steps."""
    space = problem.space
    rows = memory.for_rows(problem)
    vectors = len(space.basis) - sum(space.optional)
    nodes = len(space.labels)
    paired = [block for block in problem.blocks.values() if np.ndim(block.offset)]
    points = max((len(block) ** 0.5 for block in paired), default=0)
    bilinear = all(len(block.constraint.expression.products) <= 4 for block in paired)

    def need(steps: float, chained: bool) -> float:
        share = steps / N
        count = share * points
        if chained:
            cones = 0.0
        elif solver not in (None, "SCS", INTERIOR_POINT):
            cones = memory.for_general_solver((share * vectors,))
        elif solver == "SCS" or (bilinear and solver is None):
            cones = memory.for_expansion(8 * count**2, count**2 / 2)
        else:
            cones = memory.for_factor(count**2 / 2 if bilinear else 4 * count, share * nodes)
        # The rows grow like n², and 1² + … + n² is about n³/3.
        programs = max(steps / 3, 1.0) if every_n else 1.0
        return programs * rows * share**2 + cones

    return need


def _require(case: BaseCase, need: Need, solver: str | None, steps: float) -> None:
    """Whether a chain of cones will do is known only after a solve, so a short one is tried."""
    if memory.fits(need(steps, False)):
        return
    chained = solver not in ("SCS", INTERIOR_POINT) and _is_chained(case)
    available = memory.available_memory()
    if need(steps, chained) > available:
        N = bisect_right(range(case.N), MARGIN * available, key=lambda n: need(n, chained))
        raise memory.TooLarge(need(max(case.N, steps), chained), available, smaller(N - 1))


def require_room_for_design(case: Case, variables: int) -> None:
    needed = memory.for_design(variables)
    if memory.fits(needed):
        return
    entries = case.method.entries if isinstance(case.method, Method) else int

    def need(n: int) -> float:
        return memory.for_design(variables * entries(n) / entries(case.N))

    available = memory.available_memory()
    N = bisect_right(range(case.N), MARGIN * available, key=need)
    raise memory.TooLarge(needed, available, smaller(N - 1))


def smaller(N: int) -> str:
    return (
        f"use a smaller N; N = {N} should fit"
        if N > 1
        else "free some memory, or raise the limit on it"
    )


def _is_chained(case: BaseCase) -> bool:
    """A method that cannot be cut short gets the benefit of the doubt."""
    with suppress(Exception), warnings.catch_warnings(action="ignore"):
        short = case.prefix(min(case.N, TRIAL_N)) if isinstance(case, Case) else case
        return chain_suffices(short.formulate().problem)
    return True
