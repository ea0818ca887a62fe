"""`run` and `run_feasibility`: a method on one real problem."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pep.errors import InputError
from pep.gram.space import Array
from pep.model.trace import Generator, iterates
from pep.numbers import constant, finite, whole
from pep.oracles.on_arrays import RealOracle
from pep.real import Map, RealProblem, Stationary, Term, Watch

# How far f may dip below f*, relative to their sizes, before f* counts as wrong.
F_STAR_TOLERANCE = 1e-9
# How far the start may lie outside the set, relative to its size: a projection may be iterative.
START_TOLERANCE = 1e-7


@dataclass(frozen=True, eq=False)
class Run:
    """What `run` or `run_feasibility` did on one real problem.

    The last iterate `x` and its `gap`, after `steps` steps.

    `iterates` and `gaps` begin with the start; without `keep_iterates` they hold the last only.
    `stopped` says why the run ended early, if it did.
    """

    x: Array
    gap: float
    best_gap: float
    steps: int
    stopped: str | None
    iterates: Array = field(repr=False)
    gaps: Array = field(repr=False)


def run(
    method: Generator,
    x1: ArrayLike,
    N: int,
    *,
    f: Map | None = None,
    subgradient: Map | None = None,
    f_star: float | None = None,
    project: Map | None = None,
    terms: Sequence[Term] | None = None,
    gap: Map | None = None,
    B: float | None = None,
    R: float | None = None,
    L: float | None = None,
    mu: float = 0.0,
    params: Mapping[str, Any] | None = None,
    keep_iterates: bool = True,
    mirror: Term | None = None,
    sums: Mapping[tuple[int, ...], Term] | None = None,
    blocks: Sequence[Sequence[int]] | None = None,
    seed: int = 0,
) -> Run:
    """Take N steps of a method on one real problem, with NumPy arrays.

    Args:
        method: As in `worst_case`.
        x1: The start.
        N: The number of steps.
        f: The objective.
        subgradient: A function that gives a subgradient of it.
        f_star: Its least value.
        project: The projection onto the feasible set, if there is one.
        terms: The summands of a sum, in place of `f` and `subgradient`.
        gap: Another measure than f − `f_star`, as operators need.
        B: The bound on the subgradients. Like R, L and mu, it is needed only if the steps use it.
        R: The bound at the start.
        L: The smoothness.
        mu: The strong convexity.
        params: Values for the method's parameters.
        keep_iterates: False keeps only the last.
        mirror: The mirror map, whose `shifted_minimizer` keeps to the set.
        sums: The prox of partial sums, by the numbers of their terms.
        blocks: The coordinates of each block.
        seed: Of random choices and errors.

    Returns:
        The `Run`, with its iterates and gaps.

    Examples:
        >>> descent = pep.methods.GradientDescent(0.5)
        >>> pep.run(descent, [4.0], 2, f=lambda x: x @ x / 2, subgradient=lambda x: x, f_star=0).gap
        0.5
    """
    if (terms is None) == (f is None and subgradient is None):
        raise InputError("the problem is missing or given twice: pass f and subgradient, or terms")
    if f_star is None and gap is None:
        raise InputError("f_star is missing: pass the optimal value, or a function as gap")
    watch = _start(x1)
    least = 0.0 if f_star is None else finite("f_star", f_star)
    constants = _constants(B=B, R=R, L=L) | {"mu": constant("mu", mu, may_be_zero=True)}
    problem = RealProblem(
        watch=watch,
        constants=constants,
        terms=terms or [Term(f, subgradient)],
        least=least,
        project=project,
        mirror=mirror,
        blocks=_partition(blocks, watch.current.size),
        sums={tuple(sorted(key)): term for key, term in (sums or {}).items()},
        random=np.random.default_rng(whole("the seed", seed)),
    )
    oracle = RealOracle(problem)
    if project is not None:
        outside = np.linalg.norm(oracle.project(watch.current) - watch.current)
        if outside > START_TOLERANCE * max(float(np.linalg.norm(watch.current)), R or 1.0):
            raise InputError(f"the start is {outside:.3g} away from the set: project it first")
    size = abs(least)

    def excess(x: Array) -> float:
        nonlocal size
        if gap is not None:
            return watch.number("gap", watch.call("gap", gap, x))
        value = oracle.value(x)
        size = max(size, abs(value))
        if value < least - F_STAR_TOLERANCE * size:
            watch.fail(f"f = {value!r} is below f_star = {least!r}: pass the true optimal value")
        return max(value - least, 0.0)

    return _follow(partial(method, **params or {}), oracle, watch, N, excess, keep_iterates)


def run_feasibility(
    method: Generator,
    x1: ArrayLike,
    N: int,
    sets: Sequence[Map],
    *,
    R: float | None = None,
    params: Mapping[str, Any] | None = None,
    keep_iterates: bool = True,
) -> Run:
    """Take N steps towards a point that lies in all of some real sets.

    Args:
        method: A method for feasibility, such as `methods.Greedy()`.
        x1: The start.
        N: The number of steps.
        sets: The projection onto each set, as `pep.sets` has them.
        R: The bound on the start's distance, if the steps use it.
        params: Values for the method's parameters.
        keep_iterates: False keeps only the last.

    Returns:
        The `Run`, whose gap is the distance to the farthest set.

    Examples:
        >>> pep.run_feasibility(pep.methods.Greedy(0.5), [4.0], 2, [lambda x: x.clip(-1, 0)]).gap
        1.0
    """
    if not len(sets) or not all(map(callable, sets)):
        raise InputError("sets must be a list of projections: take them from pep.sets")
    watch = _start(x1)
    oracle = RealOracle(RealProblem(watch, _constants(B=1.0, R=R), sets=sets))

    def distance(x: Array) -> float:
        return float(np.linalg.norm(oracle.polyak_direction(x)))

    return _follow(partial(method, **params or {}), oracle, watch, N, distance, keep_iterates)


def _start(x1: ArrayLike) -> Watch:
    refusal = InputError("the start is not an array of finite numbers: check x1")
    try:
        start = np.array(x1, dtype=float)
    except (TypeError, ValueError):
        raise refusal from None
    if not start.size or not np.isfinite(start).all():
        raise refusal
    return Watch(start)


def _partition(blocks: Sequence[Sequence[int]] | None, size: int) -> list[NDArray[np.intp]]:
    if blocks is None:
        return []
    parts = [np.asarray(block, dtype=np.intp) for block in blocks]
    if parts and sorted(np.concatenate(parts)) != list(range(size)):
        raise InputError("the blocks are no partition: list each coordinate once, counting from 0")
    return parts


def _constants(**given: float | None) -> dict[str, float]:
    return {name: constant(name, value) for name, value in given.items() if value is not None}


def _follow(
    method: Generator,
    oracle: RealOracle,
    watch: Watch,
    N: int,
    gap: Callable[[Array], float],
    keep_iterates: bool,
) -> Run:
    """Take steps until there are N, the gap is 0, or a subgradient is."""
    made = iterates(method, oracle, watch.current.copy(), whole("N", N))
    points = [watch.current]
    gaps = [gap(watch.current)]
    best = gaps[0]
    stopped = None
    try:
        while gaps[-1] > 0:
            x = next(made, None)
            if x is None:
                break
            watch.current = watch.array("the method", x)
            if not keep_iterates:
                points.clear()
                gaps.clear()
            points.append(watch.current)
            gaps.append(gap(watch.current))
            best = min(best, gaps[-1])
            watch.step += 1
    except Stationary:
        stopped = "zero subgradient"
    if gaps[-1] <= 0 and watch.step <= N:
        stopped = "solved"
    return Run(
        x=points[-1],
        gap=gaps[-1],
        best_gap=best,
        steps=watch.step - 1,
        stopped=stopped,
        iterates=np.array(points),
        gaps=np.array(gaps),
    )
