"""One conic program, handed to SCS, to Clarabel, or through cvxpy to any other solver.

A solver's status is never trusted. Whatever numbers it returns are judged afterwards against the
rows themselves.
"""

from __future__ import annotations

import math
import time
import warnings
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np
from scipy import sparse

from pep.errors import InputError
from pep.gram.rows import triangle
from pep.gram.space import Array, Indices
from pep.io.deadlines import GRACE, is_watched, next_interruption, seconds_until, uninterrupted
from pep.io.stopping import keeping_ctrl_c, signals_deferred
from pep.solving.conic.apart import run_apart
from pep.solving.ends import INTERIOR_POINT

DIRECT = ("SCS", "CLARABEL")
# Under a time limit, larger programs than these are solved in a process that can be ended. Starting
# one takes about as long as the setup or an iteration does at these sizes: a second.
MANY_NONZEROS = 200_000
LARGE_CONE = 50  # for an interior-point method, which factors a dense matrix on the cone's entries
MANY_ENTRIES = 300  # of all cones, for a solver through cvxpy, which is told of no time limit


@dataclass(frozen=True, eq=False)
class Conic:
    """Minimise c·x with b − Ax in {0}^zeros × R₊^signs × PSD cones of the given sizes."""

    A: sparse.csc_array
    b: Array
    c: Array
    zeros: int
    signs: int
    sizes: tuple[int, ...]

    @property
    def entries(self) -> int:
        """Of all the PSD cones together."""
        return sum(size * (size + 1) // 2 for size in self.sizes)


@dataclass(frozen=True, eq=False)
class Answer:
    """The variable x, the multiplier y of the cone constraint, and the slack s = b − Ax."""

    status: Literal["finished", "stopped", "failed"]
    x: Array
    y: Array
    s: Array
    iterations: int = 0

    @property
    def usable(self) -> bool:
        finite = all((np.abs(part) < 1e30).all() for part in (self.x, self.y))
        return self.status != "failed" and finite


FAILED = Answer("failed", np.zeros(0), np.zeros(0), np.zeros(0))


def solver_name(name: str) -> str:
    """The name as cvxpy spells it, if that solver is installed and takes SDPs."""
    if isinstance(name, str) and name.lower() in ("interior", INTERIOR_POINT):
        return INTERIOR_POINT
    if isinstance(name, str) and name.upper() in DIRECT:
        return name.upper()
    import cvxpy
    from cvxpy.reductions.solvers.defines import SOLVER_MAP_CONIC

    usable = [
        solver
        for solver in cvxpy.installed_solvers()
        if solver in SOLVER_MAP_CONIC
        and any("PSD" in cone.__name__ for cone in SOLVER_MAP_CONIC[solver].SUPPORTED_CONSTRAINTS)
    ]
    if str(name).upper() not in usable:
        names = ", ".join(["interior", *usable])
        raise InputError(f"{name!r} is not an installed SDP solver: use one of {names}")
    return name.upper()


def run_scs(
    conic: Conic, eps: float, iterations: int, seconds: float, start: Answer | None = None
) -> Answer:
    if conic.A.nnz > MANY_NONZEROS and is_watched():
        return run_apart(partial(run_scs, conic, eps, iterations, seconds, start))
    import scs

    # Nothing interrupts SCS, so it has to know of a limit on the work that this solve is part of.
    seconds = min(seconds, seconds_until(next_interruption()) or math.inf)
    order = _scs_order(conic)
    data = {"A": sparse.csc_matrix(conic.A[order]), "b": conic.b[order], "c": conic.c}
    data["A"].sort_indices()
    # On these programs the plain factorisation beats MKL, which newer SCS picks by default.
    plain = {"linear_solver": "qdldl"} if hasattr(scs, "LinearSolver") else {}
    set_up = partial(
        scs.SCS,
        data,
        {"z": conic.zeros, "l": conic.signs, "s": list(conic.sizes)},
        eps_abs=eps,
        eps_rel=eps,
        eps_infeas=1e-10,
        max_iters=iterations,
        time_limit_secs=0.0 if math.isinf(seconds) else seconds,  # 0 means no limit
        verbose=False,
        **plain,
    )
    solver = keeping_ctrl_c(set_up) if conic.A.nnz > 50_000 else set_up()
    if start is None:
        found = solver.solve(warm_start=False)
    else:
        found = solver.solve(warm_start=True, x=start.x, y=start.y[order], s=start.s[order])
    flag = found["info"]["status_val"]
    if flag == scs.SIGINT:  # SCS catches Ctrl-C itself
        raise KeyboardInterrupt
    y = np.empty(len(order))
    s = np.empty(len(order))
    y[order] = found["y"]
    s[order] = found["s"]
    status: Any = {1: "finished", 2: "stopped"}.get(flag)
    return Answer(status or "failed", found["x"], y, s, found["info"]["iter"])


def _scs_order(conic: Conic) -> Indices:
    """SCS reads a triangle by columns, where `triangle` and Clarabel read it by rows."""
    parts = [np.arange(conic.zeros + conic.signs)]
    first = len(parts[0])
    for size in conic.sizes:
        rows, columns, _ = triangle(size)
        parts.append(first + np.lexsort((rows, columns)))
        first += len(rows)
    return np.concatenate(parts)


class _Pace:
    """Stops a solver while its iterate can still be judged, and not an iteration past the limit."""

    def __init__(self, seconds: float) -> None:
        self._last = time.monotonic()
        self._latest = self._last + seconds + GRACE / 2

    def next_is_late(self) -> bool:
        """To be asked once an iteration. The next is taken to last as long as the one before."""
        now = time.monotonic()
        duration = now - self._last
        self._last = now
        return now + duration > self._latest


def run_clarabel(conic: Conic, eps: float, seconds: float, quadratic: Any = None) -> Answer:
    """`quadratic` is the upper triangle of a matrix P, which adds xᵀPx/2 to the objective."""
    is_large = conic.A.nnz > MANY_NONZEROS or max(conic.sizes, default=0) > LARGE_CONE
    if is_large and is_watched():
        return run_apart(partial(run_clarabel, conic, eps, seconds, quadratic))
    import clarabel

    pace = _Pace(seconds)
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = eps
    settings.time_limit = seconds
    settings.max_iter = 120
    settings.max_threads = 1 if conic.entries < 800 else 0  # 0 is every core
    settings.chordal_decomposition_enable = False  # `layout` has split the cones already
    cones = [clarabel.ZeroConeT(conic.zeros), clarabel.NonnegativeConeT(conic.signs)]
    cones += [clarabel.PSDTriangleConeT(size) for size in conic.sizes]
    quadratic = sparse.csc_matrix((len(conic.c),) * 2 if quadratic is None else quadratic)
    try:
        solver = clarabel.DefaultSolver(quadratic, conic.c, conic.A, conic.b, cones, settings)
        # Clarabel would print an exception from its callback, and go on.
        with signals_deferred() as caught, uninterrupted() as overdue:
            solver.set_termination_callback(
                lambda _: bool(caught) or overdue.is_set() or pace.next_is_late()
            )
            found = solver.solve()
    except BaseException as error:  # a Rust panic is no Exception
        if type(error).__name__ != "PanicException":
            raise
        return FAILED
    said = str(found.status)
    status: Any = (
        "finished" if said == "Solved" else "failed" if "Infeasible" in said else "stopped"
    )
    return Answer(status, np.array(found.x), np.array(found.z), np.array(found.s), found.iterations)


def run_cvxpy(conic: Conic, solver: str, eps: float) -> Answer:
    if conic.entries > MANY_ENTRIES and is_watched():
        return run_apart(partial(run_cvxpy, conic, solver, eps))
    import cvxpy

    x = cvxpy.Variable(len(conic.c))
    matrix = sparse.csr_array(conic.A)

    def slack(first: int, count: int) -> Any:
        return conic.b[first : first + count] - matrix[first : first + count] @ x

    linear = [-slack(0, conic.zeros) == 0] if conic.zeros else []
    linear += [slack(conic.zeros, conic.signs) >= 0] if conic.signs else []
    cones = []
    first = conic.zeros + conic.signs
    for size in conic.sizes:
        rows, columns, weights = triangle(size)
        position = np.empty((size, size), int)
        position[rows, columns] = position[columns, rows] = np.arange(len(rows))
        entries = cvxpy.multiply(1 / weights, slack(first, len(rows)))[position.ravel()]
        cones.append(cvxpy.reshape(entries, (size, size), order="C") >> 0)
        first += len(rows)
    problem = cvxpy.Problem(cvxpy.Minimize(conic.c @ x), linear + cones)
    accuracy = {
        "SCS": {"eps_abs": eps, "eps_rel": eps},
        "CLARABEL": {"tol_gap_abs": eps, "tol_gap_rel": eps, "tol_feas": eps},
        "CVXOPT": {"abstol": 10 * eps, "reltol": 10 * eps, "feastol": 10 * eps},
    }
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            problem.solve(solver=solver, **accuracy.get(solver, {}))
    except (cvxpy.SolverError, ArithmeticError):
        return FAILED
    if x.value is None:
        return FAILED
    parts = [np.ravel(constraint.dual_value) for constraint in linear]
    for cone, size in zip(cones, conic.sizes, strict=True):
        rows, columns, weights = triangle(size)
        parts.append(np.reshape(cone.dual_value, (size, size))[rows, columns] * weights)
    return Answer("finished", x.value, np.concatenate(parts), conic.b - conic.A @ x.value)
