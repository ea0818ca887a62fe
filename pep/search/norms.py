"""The worst case over all subgradient norms, for a method that divides by them.

For given norms the program is convex, so a local search over them attains a lower bound.
For the upper bound, a node confines every difference log γ_i − log γ_j to an interval, and
each row takes the most lenient ratio in it. The intervals may be infinite: no norm is assumed
to stay away from zero.
"""

from __future__ import annotations

import math
import time
from functools import partial

import numpy as np

from pep.cases.case import Case
from pep.gram.space import Array
from pep.model.lipschitz import LipschitzSummand, Norms
from pep.model.model import BaseModel
from pep.pool import Pool
from pep.search.branching import Bracket, Outcome, branch_and_bound
from pep.solving.solution import Contradictory, Solution
from pep.solving.strategy import solve, solve_node

SHORTEST_TRIED = 1e-3  # by the local search only; the upper bound has no such limit
RANDOM_STARTS = 4


def sensitivities(model: BaseModel, solution: Solution) -> Array:
    """The derivative of log(value) in each bound on log γ_i − log γ_j, from the multipliers."""
    problem = model.problem
    weights = solution.weights()
    main = model.summands[0]
    assert isinstance(main, LipschitzSummand)
    total = np.zeros((len(main.divided) + 1,) * 2)
    for block, slope, i, j in main.ratio_terms:
        part = problem.slices().get(block)
        np.add.at(total, (i, j), solution.evaluate(slope) * (weights[part] if part else 1.0))
    value = solution.value or 1.0
    return total / (2 * value**2 if problem.root else value)


def _climb(case: Case, solver: str | None, stop: float, start: Array) -> tuple[float, Array]:
    """The best (value, log γ) on an ascent from `start`, ending by the wall-clock time `stop`."""
    from scipy.optimize import minimize

    best = (-math.inf, start)

    def loss(logs: Array) -> tuple[float, Array]:
        nonlocal best
        model = case.formulate(norms=Norms.exactly(logs))
        found = solve(model.problem, solver=solver, time_limit=max(stop - time.time(), 0.05))
        if found.status != "tight" or not found.lower:
            raise StopIteration
        if found.lower > best[0]:
            best = (found.lower, logs.copy())
        if time.time() > stop:
            raise StopIteration
        slopes = sensitivities(model, found)
        return -math.log(found.lower), (slopes.sum(axis=0) - slopes.sum(axis=1))[1:]

    bounds = [(math.log(SHORTEST_TRIED), 0.0)] * len(start)
    options = {"ftol": 1e-10, "gtol": 1e-6, "maxfun": 60}
    try:
        minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    except (StopIteration, Contradictory):  # the method's assumptions may exclude these norms
        return best
    return best


def _confined(bounds: Array, i: int, j: int, limit: float) -> Array:
    """Add log γ_i − log γ_j ≤ limit, and everything that follows from it."""
    return np.minimum(bounds, bounds[:, [i]] + limit + bounds[[j], :])


def _bound(
    case: Case, solver: str | None, tol: float, stop: float, enough: float, bounds: Array
) -> Outcome:
    model = case.formulate(norms=Norms(bounds))
    found = solve_node(model.problem, solver, tol, stop - time.time(), enough)
    weight = np.zeros_like(bounds)
    if found.status == "tight":
        weight = np.abs(sensitivities(model, found))
    # Split the difference whose rows could lose the most.
    room = -np.expm1(-(bounds + bounds.T))
    i, j = map(int, np.unravel_index(np.argmax((weight + weight.T + 1e-3) * room), room.shape))
    low = -bounds[j, i]
    high = bounds[i, j]
    if math.isinf(low) and math.isinf(high):
        cut = 0.0
    elif math.isinf(low) or math.isinf(high):
        cut = low + 1.0 if math.isinf(high) else high - 1.0
    else:
        cut = (low + high) / 2
    return Outcome(found.value, (_confined(bounds, i, j, cut), _confined(bounds, j, i, -cut)))


def search_norms(
    bracket: Bracket,
    case: Case,
    count: int,
    solver: str | None,
    tol: float,
    pool: Pool,
    deadline: float,
) -> None:
    """The witness is log(‖g‖/B) at each of the `count` points where the method divides."""
    seconds = deadline - time.monotonic()
    stop = time.time() + seconds
    root = np.full((count + 1, count + 1), math.inf)
    root[:, 0] = 0.0
    np.fill_diagonal(root, 0.0)
    evaluate = partial(_bound, case, solver, min(tol / 30, 1e-5), stop)
    first = evaluate(0.0, root)
    bracket.upper = math.inf if first.upper is None else first.upper

    random = np.random.default_rng(0)
    starts = [np.zeros(count), *(-1.5 * np.eye(count)[::-1])]
    starts += list(-random.exponential(1.0, (RANDOM_STARTS, count)))
    climb = partial(_climb, case, solver, stop - seconds / 2)
    ends = dict(pool.completed(climb, starts, deadline - seconds / 2))
    for _, end in sorted(ends.items()):
        if not isinstance(end, BaseException):
            bracket.offer(*end)
    for end in ends.values():
        if isinstance(end, BaseException):
            raise end
    branch_and_bound(bracket, first.children, evaluate, tol, pool, deadline)
