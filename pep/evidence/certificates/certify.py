"""From floating-point multipliers to rational ones that the checker accepts.

The interior-point method, stopped a little early, leaves the slack matrix far enough inside the
cone to survive rounding.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np

from pep.cases.base import BaseCase
from pep.cases.case import Case
from pep.cases.identity import digest
from pep.checker import checker
from pep.errors import InputError, SolveError
from pep.evidence.certificates.balancing import balanced, rounded_up
from pep.evidence.certificates.certificate import Certificate
from pep.evidence.statement import Statement
from pep.evidence.typeset.iteration import Iteration, iteration_of
from pep.gram.algebra import Point
from pep.gram.problem import Problem, Table
from pep.gram.space import Array
from pep.model.model import BaseModel
from pep.solving.ends import INTERIOR_POINT
from pep.solving.request import Request
from pep.solving.sizes import natural_sizes
from pep.solving.solution import Solution
from pep.solving.strategy import fulfil

DIGITS = 12  # of a coefficient that is no simple fraction
# The tolerance of each try, which ends at about a fiftieth of it, and the digits that it keeps.
TRIES = ((5e-5, 13), (1e-3, 16), (2e-2, 17))


def statement_of(model: BaseModel) -> tuple[Statement, checker.Algebra]:
    """The statement, and the checker's view of it. Refuses what is past the checker's limits."""
    try:
        unknowns = len(model.problem.space.basis) + len(model.problem.space.scalar_labels)
        checker.require(unknowns <= checker.MAX_UNKNOWNS, "it is too long")
        statement = Statement(model, DIGITS)
        return statement, checker.Algebra(statement.data)
    except checker.Malformed as error:
        raise InputError(f"the checker would refuse this case ({error}): use a smaller N") from None


def certify(case: BaseCase, model: BaseModel, solution: Solution) -> Certificate:
    statement, algebra = statement_of(model)
    if solution.value is None:
        raise SolveError(f"there is no bound to certify: {solution.note}")
    header = {"format": 2, "kind": "certificate", "label": case.name, "assumes": model.assumes}
    problem = model.trace.problem
    reason = "no solve gave multipliers"
    table = problem.table()
    rows = table.rows
    ceiling = solution.value + 1e-3 * abs(solution.value)
    for (tol, digits), edited in (
        (one, part) for part in _tables(problem, table, solution) for one in TRIES
    ):
        found = fulfil(problem, Request(INTERIOR_POINT, tol), edited)
        if found.value is None or (edited is not table and found.value > ceiling):
            continue
        sizes = found.sizes(rows) if found.lower else np.ones(len(rows))
        multipliers = _named(model, statement, found.weights(), sizes, digits)
        try:
            exact, stated = balanced(algebra, multipliers)
            bound = "{}/{}".format(*rounded_up(exact, 10, problem.root).as_integer_ratio())
            data = header | {"bound": bound} | statement.data | {"multipliers": stated}
            return Certificate(data, checker.verify(data), statement.rounded, _shown(case, model))
        except (checker.Malformed, checker.NotProved) as error:
            reason = str(error)
    raise SolveError(f"no certificate was found ({reason}): try a smaller N or other steps")


def _shown(case: BaseCase, model: BaseModel) -> Iteration | None:
    """The method's formula, if a theorem can do without the samples that it leaves."""
    if not isinstance(case, Case):
        return None
    measures = (case.start, case.metric)
    chosen = any(s.chosen for s in model.summands)
    named = all(isinstance(m, str) for m in measures) and not (chosen and "gradient" in measures)
    distinct = len(set(model.iterates)) == case.N + 1
    if not (named and distinct) or model.common:
        return None
    found = iteration_of(case, model)
    with suppress(Exception):  # the code may draw random numbers, or read one that has changed
        return found if found and digest(case.formulate()) == digest(model) else None
    return None


def _tables(problem: Problem, table: Table, solution: Solution) -> Iterator[Table]:
    """All rows; then only those that are active at the worst case, or weigh in its bound.

    If worst cases can drift off, as two runs can together, no proof may give the others any weight.
    Last come all rows with a little slack, since one like ‖v‖² ≤ 0 has no finite multiplier.
    """
    yield table
    if solution.lower is not None and solution.problem is problem:
        space = solution.problem.space
        sizes = np.abs(table.rows.constant)
        for name, part in solution.problem.slices().items():
            for *sides, weight in solution.problem.blocks[name].constraint.expression.dots:
                a, b = (np.linalg.norm(solution.evaluate(Point(space, s)), axis=-1) for s in sides)
                sizes[part] += np.abs(weight) * a * b
        active = solution.values(table.rows) >= -1e-3 * sizes
        yield table.only(active | table.equality | (sizes == 0))
        shares = np.abs(solution.weights()) * solution.sizes(table.rows)
        yield table.only(shares > 1e-6 * shares.max())
    space = problem.space
    norms, units = natural_sizes(
        table, space.relations(), np.asarray(space.coordinates().any(axis=1))
    )
    slack = (
        1e-11
        * table.rows.magnitude(norms * space.coordinates().any(axis=1), units)
        * ~table.equality
    )
    yield replace(table, rows=replace(table.rows, constant=table.rows.constant - slack))


def _named(
    model: BaseModel, statement: Statement, weights: Array, sizes: Array, digits: int
) -> dict[str, Fraction]:
    """The non-zero multipliers under the checker's names, the weightiest first."""
    entries = []
    for name, part in model.trace.problem.slices().items():
        for row in np.flatnonzero(weights[part]).tolist():
            weight = weights[part][row]
            rounded = Fraction(f"{weight:.{digits}g}")
            entries.append((-abs(weight) * sizes[part][row], statement.key(name, row), rounded))
    found: dict[str, Fraction] = {}
    for _, key, rounded in sorted(entries):
        found[key] = found.get(key, 0) + rounded
    return found
