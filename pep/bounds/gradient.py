"""The gradient of a worst case in the steps, the momentum and the named parameters.

By the envelope theorem it is the gradient of the Lagrangian, objective − Σ λ·row, with the
worst-case vectors and the multipliers held fixed. So it needs no further solve. The rows are
polynomials in the steps, and a central difference differentiates them to about ten digits,
whatever arithmetic the generator does.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from pep.cases.case import Case
from pep.errors import InputError, SolveError
from pep.gram.problem import Problem
from pep.gram.space import Array
from pep.search.local.ascent import LocalMaximum
from pep.search.local.trial import Trial
from pep.solving.solution import Solution
from pep.solving.strategy import solve

SCHEDULES = ("steps", "momentum")
DIFFERENCE = 2e-6  # of a variable's size: about the cube root of the rounding error
NUDGE = 5 * DIFFERENCE  # so that no difference reaches back to where the points coincide


def variables(case: Case) -> dict[str, Any]:
    """Everything that a gradient can be taken in, with its value."""
    lists = {name: getattr(case, name) for name in SCHEDULES if getattr(case, name) is not None}
    return lists | case.params


def assign(case: Case, values: Mapping[str, Any]) -> Case:
    lists: dict[str, Any] = {
        n: tuple(map(float, v))
        for n, v in values.items()
        if n in SCHEDULES and n not in case.params
    }
    params = {name: value for name, value in values.items() if name not in lists}
    return replace(case.with_params(case.params | params) if params else case, **lists)


def unit_of(name: str, values: Array) -> float:
    """The natural size of a variable."""
    return 1.0 if name == "momentum" else float(np.abs(values).mean()) if values.any() else 1.0


def _shape(problem: Problem) -> tuple[int, int, int, dict[str, slice]]:
    space = problem.space
    return len(space.basis), len(space.labels), len(space.scalar_labels), problem.slices()


def gradient(
    case: Case,
    solution: Solution,
    names: Sequence[str],
    build: Callable[[Case], Problem] = lambda case: case.formulate().problem,
    rough: bool = False,
) -> dict[str, Any]:
    """An array for each list among `names`, and a number for each parameter.

    `rough` takes one-sided differences: five digits, in half the time.
    """
    found = _differences(case, solution, names, build, rough)
    # Points may coincide here (a step is 0, say) and part when it moves. Then the limit from above
    # is taken, or that from below where the method allows no larger step.
    for nudge in (NUDGE, -NUDGE):
        if found is None:
            with suppress(InputError, SolveError):
                nearby = _nudged(case, names, nudge)
                found = _differences(nearby, solve(build(nearby)), names, build, rough)
    if found is None:
        raise SolveError(
            "the worst case has no derivative at these steps, since nearby it is infinite or its "
            "program changes shape: move them a little, or compare the results for other steps"
        )
    return found


def _nudged(case: Case, names: Sequence[str], nudge: float) -> Case:
    nudged = {}
    for name in names:
        values = np.array(variables(case)[name], dtype=float)
        nudged[name] = (values + nudge * unit_of(name, values)).tolist()
    return assign(case, nudged)


def _differences(
    case: Case,
    solution: Solution,
    names: Sequence[str],
    build: Callable[[Case], Problem],
    rough: bool,
) -> dict[str, Any] | None:
    shape = _shape(solution.problem)

    def moved(name: str, values: Array) -> float | None:
        try:
            problem = build(assign(case, {name: values.tolist()}))
        except InputError:  # past the edge of what the method allows
            return None
        return solution.lagrangian(problem) if _shape(problem) == shape else None

    chain = 1 / (2 * (solution.value or np.inf)) if solution.problem.root else 1.0
    found = {}
    here = solution.lagrangian(solution.problem)
    for name in names:
        values = np.array(variables(case)[name], dtype=float)
        slopes = np.zeros_like(values)
        delta = DIFFERENCE * unit_of(name, values)
        for index in np.ndindex(values.shape):
            step = np.zeros_like(values)
            step[index] = delta
            above = moved(name, values + step)
            ends = [above, None if rough and above is not None else moved(name, values - step)]
            if ends == [None, None]:
                return None
            up, down = (here if end is None else end for end in ends)
            slopes[index] = chain * (up - down) / (delta if None in ends else 2 * delta)
        found[name] = slopes if slopes.ndim else float(slopes)
    return found


def local_gradient(case: Case, maximum: LocalMaximum, names: Sequence[str]) -> dict[str, Any]:
    """Of the worst case that a local search found, with its readings held fixed as well."""
    here = Trial.resume(case, maximum.state)
    found = {}
    chain = 1 / (2 * here.objective**0.5) if here.model.problem.root else 1.0
    for name in names:
        values = np.array(variables(case)[name], dtype=float)
        slopes = np.zeros_like(values)
        delta = 1e-6 * unit_of(name, values)
        for index in np.ndindex(values.shape):
            moved = values.copy()
            moved[index] += delta
            there = replace(here, case=assign(case, {name: moved.tolist()})).moved(here.levels)
            if there is None:
                raise SolveError("the program changes shape at these steps: move them a little")
            slopes[index] = chain * maximum.weights @ (there.values - here.values) / delta
        found[name] = slopes if slopes.ndim else float(slopes)
    return found
