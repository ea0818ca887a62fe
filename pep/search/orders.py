"""The worst case of a greedy method on m sets: the largest over the orders of its visits.

Splitting one set into two, each with a share of its half-spaces, keeps every step and brings
no set farther away. So giving each remaining point a set of its own bounds every completion of
a partial order, and only orders that use all m sets can be the worst.
"""

from __future__ import annotations

import time
from contextlib import suppress
from functools import partial

from pep.cases.case import Case
from pep.pool import Pool
from pep.search.branching import Bracket, Outcome, branch_and_bound
from pep.solving.solution import Contradictory
from pep.solving.strategy import solve_node


def extensions(order: tuple[int, ...], sets: int, points: int) -> tuple[tuple[int, ...], ...]:
    """The next visits. Sets are numbered by their first visit, which removes renamings."""
    used = len(set(order))
    if len(order) == points:
        return ()
    if sets - used >= points - len(order):
        return ((*order, *range(used, used + points - len(order))),)
    return tuple((*order, label) for label in range(min(used + 1, sets)))


def cyclic_order(sets: int, points: int) -> tuple[int, ...]:
    return tuple(k % sets for k in range(points))


def _bound(
    case: Case,
    points: int,
    solver: str | None,
    tol: float,
    stop: float,
    enough: float,
    order: tuple[int, ...],
) -> Outcome:
    problem = case.formulate(order=order).problem
    found = solve_node(problem, solver, tol, stop - time.time(), enough)
    children = extensions(order, case.sets or points, points)
    return Outcome(found.value, children, None if children else found.lower, order)


def search_orders(
    bracket: Bracket,
    case: Case,
    points: int,
    solver: str | None,
    tol: float,
    pool: Pool,
    deadline: float,
) -> None:
    """The witness numbers the farthest set, from 0, at each of the points."""
    stop = time.time() + deadline - time.monotonic()
    evaluate = partial(_bound, case, points, solver, tol / 2, stop)
    root = evaluate(0.0, ())
    bracket.upper = bracket.upper if root.upper is None else root.upper
    if time.monotonic() < deadline:
        with suppress(Contradictory):  # the method's assumptions may exclude this order
            cyclic = evaluate(0.0, cyclic_order(case.sets or points, points))
            bracket.offer(cyclic.lower, cyclic.witness)
    branch_and_bound(bracket, root.children, evaluate, tol, pool, deadline)
