"""`solve`: from a `Problem` to the two ends of its value. `fulfil` is where every solve starts.

A problem maximises a linear function of a Gram matrix and some scalars, under linear *rows*. Its
answer has two *ends*. A point that satisfies every row attains the lower one, and multipliers of
the rows prove the upper one. The solve is *tight* once they agree to the tolerance.

| stage                                                                     | in              |
|---------------------------------------------------------------------------|-----------------|
| 1. Simplify the problem to a `Program` with an interior, in natural units | `presolve`      |
| 2. Choose a solver for it, which as a rule is our interior-point method   | `choice`        |
| 3. Solve it, and keep the best `Ends` that any iterate proves             | `interior.path` |
| 4. Undo the presolve, and test both ends on the rows as they were written | `confirm`       |
| 5. If the value is still open, go back to 1 with another form             | `attempts`      |
| 6. Say why the solve ended, and return the ends as a `Solution`           | `conclusion`    |

The calls are `Attempts.run`, which drives 1 to 5, then `choice.solve_program`, then
`interior.solve.interior_point`, and then `Path.follow`.

No solver's word is taken for anything: an end is reported only if it has passed stage 4. The ends
are valid at every moment, so a solve that is cut short still returns what it has.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from pep.errors import InputError
from pep.gram.problem import Problem, Table
from pep.gram.space import Mask
from pep.io.deadlines import is_watched
from pep.solving.attempts import Attempts
from pep.solving.conclusion import conclude
from pep.solving.conic.backends import solver_name
from pep.solving.conic.solve import GeneralSolve
from pep.solving.ends import INTERIOR_POINT, Ends
from pep.solving.limited import on_time
from pep.solving.memory import TooLarge, for_rows, require_memory
from pep.solving.presolve import Presolve
from pep.solving.rays import Contradiction
from pep.solving.request import Request
from pep.solving.solution import Contradictory, Interrupted, Solution

LEAST_SECONDS = 0.05  # for a node of a search, so that a late one can still give a bound
CHAIN_TOL = 1e-4  # loose, since a trial of the chain only predicts which solver will do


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
    name = None if solver is None else solver_name(solver)
    request = Request(name, tol, time_limit)
    if is_watched():  # this solve is part of a search, which keeps its own limit
        return fulfil(problem, request)
    return on_time(request, partial(fulfil, problem, request))


def fulfil(
    problem: Problem, request: Request, table: Table | None = None, absent: Mask | None = None
) -> Solution:
    """Solve a problem, or an edited `table` of it, with the basis vectors `absent` fixed at 0.

    It raises `Contradictory` if no point satisfies the rows, and `Interrupted` after Ctrl-C.
    """
    require_memory(for_rows(problem))
    interrupted = False
    shortage = None
    with request.threads:
        with request.clock("presolve"):
            attempts = Attempts(problem, request, table, absent)
        try:
            attempts.run()  # stages 1 to 5
        except KeyboardInterrupt:
            interrupted = True
        except TooLarge as error:
            if not attempts.found.duals:  # with no bound to report, the refusal is the answer
                raise
            shortage = error
    if isinstance(attempts.found.ray, Contradiction):
        raise Contradictory("the rows contradict each other, so no problem satisfies them all")
    solution = conclude(
        problem,
        attempts.found,
        request,
        refuted=attempts.judge.refuted,
        interrupted=interrupted,
        shortage=shortage,
    )
    if interrupted:
        raise Interrupted(solution)
    return solution


def check_accuracy(tol: float, time_limit: float | None) -> None:
    """Refuse a tolerance or a time limit that no solve could keep."""
    if not isinstance(tol, int | float) or not 0 < tol < 1:
        raise InputError(f"the tolerance is {tol!r}: give a number between 0 and 1, such as 1e-6")
    if time_limit is not None and not (isinstance(time_limit, int | float) and time_limit > 0):
        raise InputError(f"the time limit is {time_limit!r}: give a positive number of seconds")


def solve_node(
    problem: Problem, solver: str | None, tol: float, time_limit: float, enough: float
) -> Solution:
    """For branch and bound: also stop as soon as the value is known to be below `enough`.

    A search cannot tell its user which node fell short, so such a node keeps only verified ends.
    Those come from our own method, which takes over from a general solver while time remains.
    """
    if problem.root:  # the program maximises the square of the value
        enough = max(enough, 0.0) ** 2
    request = Request(solver, tol, max(time_limit, LEAST_SECONDS), enough=enough)
    found = fulfil(problem, request)
    if found.status != "tight" and found.solver != INTERIOR_POINT and request.remaining > 0:
        found = fulfil(problem, Request(INTERIOR_POINT, tol, request.remaining, enough=enough))
    if found.status == "tight":
        return found
    if found._dual is None or not found._dual.verified:
        found = replace(found, value=None)
    if found._primal is None or not found._primal.verified:
        found = replace(found, lower=None)
    return found


def chain_suffices(problem: Problem) -> bool:
    """Whether the rows between neighbours, as a chain of small cones, give the value."""
    request = Request(tol=CHAIN_TOL)
    ends = Ends()
    with request.threads:
        program = Presolve(problem.space, problem.table()).program
        GeneralSolve(program, "CLARABEL", request, ends).chained()
    return ends.tight(request.tol)
