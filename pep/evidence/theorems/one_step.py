"""A method as one step that repeats, with k as a symbol."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from pep.cases.case import Case
from pep.cases.method import Method
from pep.cases.recurrence import Recurrence
from pep.errors import ModelError
from pep.evidence.theorems.symbols import Coefficient, K, NamedSum, coefficient, float_at
from pep.schedules.formula import Formula

VALID_NAME = re.compile("[A-Za-z][A-Za-z0-9_]{0,30}")  # in a theorem's file
# A method may put numbers of its own in place of its schedule. That shows within the first steps,
# as a difference far above that of cutting a coefficient to 12 digits.
COMPARED_STEPS = 40
AGREE = 1e-9


class NoRecurrence(ModelError):
    """The method is sound, but its steps do not repeat in a way that a proof could follow."""


@dataclass(frozen=True)
class OneStep:
    """`advance` takes an oracle and the points that are named `state`, and gives the next ones."""

    state: list[str]
    advance: Callable[[object, list[NamedSum]], Sequence[object]]

    def points(self) -> list[NamedSum]:
        return [NamedSum.of(name) for name in self.state]


def one_step_of(case: Case) -> OneStep:
    method = case.method
    if isinstance(method, Recurrence):
        return _of_recurrence(method, case)
    if isinstance(method, Method) and type(method).iterates is Method.iterates:
        return _of_schedule(method, case)
    raise NoRecurrence(f"{case.name} is not written as a recurrence: write it with @pep.recurrence")


def _of_recurrence(method: Recurrence, case: Case) -> OneStep:
    def advance(oracle: object, points: list[NamedSum]) -> Sequence[object]:
        return method.advance(oracle, Coefficient(K), tuple(points), **case.params)

    if all(map(VALID_NAME.fullmatch, method.state)):
        return OneStep(method.state, advance)
    return OneStep(["x", *(f"x_{n}" for n in range(1, len(method.state)))], advance)


def _of_schedule(method: Method, case: Case) -> OneStep:
    known = case.constants() | case.params
    numbers = []
    for schedule in method.schedules():
        rule = schedule.rule
        is_formula_in_k = isinstance(rule, Formula) and "N" not in rule.names
        if not (is_formula_in_k or isinstance(rule, float)):
            raise NoRecurrence(f"the {schedule.what} must be a number or a formula in k, without N")
        try:
            numbers.append(schedule.at(Coefficient(K), 1, known))  # type: ignore[arg-type]
        except ModelError as error:
            raise NoRecurrence(str(error)) from None
    for k, taken in enumerate(method.numbers(COMPARED_STEPS, known), 1):
        for number, actual in zip(numbers, taken, strict=True):
            if abs(float_at(coefficient(number), k) - actual) > AGREE * abs(actual):
                raise NoRecurrence(
                    f"the default coefficients of {case.name} are not rational in k: give a "
                    "momentum such as (k-1)/(k+2)"
                )

    def advance(oracle: object, points: list[NamedSum]) -> Sequence[object]:
        return method.advance(oracle, *numbers, *points)

    return OneStep(list(method.state), advance)
