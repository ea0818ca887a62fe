"""`solve`: presolve a problem, solve it, and keep what holds on the rows as they were written."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from pep.errors import InputError
from pep.gram.problem import Problem, Table
from pep.gram.space import Mask
from pep.io.deadlines import is_watched
from pep.solving.attempts import Attempts
from pep.solving.conic.backends import solver_name
from pep.solving.conic.solve import GeneralSolve
from pep.solving.ends import INTERIOR_POINT, Ends
from pep.solving.limited import on_time
from pep.solving.memory import TooLarge, for_rows, require_memory
from pep.solving.presolve import Presolve
from pep.solving.rays import Contradiction
from pep.solving.request import Request
from pep.solving.solution import Contradictory, Interrupted, Solution, conclude

INTERRUPTED = "the solve was interrupted before it reached the tolerance"


def solve(
    problem: Problem,
    *,
    solver: str | None = None,
    tol: float = 1e-6,
    time_limit: float | None = None,
) -> Solution:
    """The largest value of an SDP that was written by hand, bounded from both sides.

    Args:
        problem: The SDP.
        solver: "interior", or an SDP solver of cvxpy. By default it is chosen for the problem.
        tol: The relative distance of the two bounds at which to stop.
        time_limit: Seconds, after which the bounds so far are returned.

    Returns:
        The `Solution`, with its worst case and its multipliers.

    Examples:
        >>> problem = pep.Problem()
        >>> x, g = problem.vector("x"), problem.vector("g")
        >>> problem.add("lengths", x @ x + g @ g <= 2)
        >>> problem.maximize(g @ x)
        >>> round(pep.solve(problem).value, 5)
        1.0
    """
    check_accuracy(tol, time_limit)
    request = Request(None if solver is None else solver_name(solver), tol, time_limit)
    work = partial(fulfil, problem, request)
    return work() if is_watched() else on_time(request, work)  # a search keeps its own limit


def solve_node(
    problem: Problem, solver: str | None, tol: float, time_limit: float, enough: float
) -> Solution:
    """For branch and bound: also stop as soon as the value is known to be below `enough`.

    A search cannot tell its user which node fell short, so such a node keeps only verified ends.
    Those come from our own method, which takes over from a general solver while time remains.
    """
    enough = max(enough, 0.0) ** 2 if problem.root else enough
    request = Request(solver, tol, max(time_limit, 0.05), enough=enough)
    found = fulfil(problem, request)
    if found.status != "tight" and found.solver != INTERIOR_POINT and request.remaining > 0:
        found = fulfil(problem, Request(INTERIOR_POINT, tol, request.remaining, enough=enough))
    if found.status == "tight":
        return found
    return replace(
        found,
        value=found.value if found._dual and found._dual.verified else None,
        lower=found.lower if found._primal and found._primal.verified else None,
    )


def chain_suffices(problem: Problem) -> bool:
    """Whether the rows between neighbours, as a chain of small cones, give the value."""
    request, ends = Request(tol=1e-4), Ends()
    with request.threads:
        program = Presolve(problem.space, problem.table()).program
        GeneralSolve(program, "CLARABEL", request, ends).chained()
    return ends.tight(request.tol)


def check_accuracy(tol: float, time_limit: float | None) -> None:
    if not isinstance(tol, int | float) or not 0 < tol < 1:
        raise InputError(f"the tolerance is {tol!r}: give a number between 0 and 1, such as 1e-6")
    if time_limit is not None and not (isinstance(time_limit, int | float) and time_limit > 0):
        raise InputError(f"the time limit is {time_limit!r}: give a positive number of seconds")


def fulfil(
    problem: Problem, request: Request, table: Table | None = None, absent: Mask | None = None
) -> Solution:
    """Solve a problem, or an edited `table` of it, with the basis vectors `absent` fixed at 0."""
    require_memory(for_rows(problem))
    stopped = ""
    with request.threads:
        with request.clock("presolve"):
            attempts = Attempts(problem, request, table, absent)
        found = attempts.found
        try:
            attempts.run()
        except KeyboardInterrupt:
            stopped = INTERRUPTED
        except TooLarge as error:
            if not found.duals:
                raise
            stopped = f"the solve stopped short, since {error}"
    if isinstance(found.ray, Contradiction):
        raise Contradictory("the rows contradict each other, so no problem satisfies them all")
    solution = conclude(problem, found, request, stopped, attempts.judge.refuted)
    if stopped == INTERRUPTED:
        raise Interrupted(solution)
    return solution
