"""A schedule gives one number for each step: from a number, a list, a formula or a function."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Set
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeAlias

from pep.errors import InputError, warn
from pep.numbers import entries, finite
from pep.schedules.formula import Formula

Steps: TypeAlias = float | str | Iterable[float] | Callable[[int, int], float]

_formula = lru_cache(256)(Formula)  # a search runs a method thousands of times


@dataclass(frozen=True)
class Schedule:
    what: str
    rule: float | tuple[float, ...] | Formula | Callable[[int, int], float]

    @staticmethod
    def of(what: str, given: Any) -> Schedule:
        if isinstance(given, str):
            return Schedule(what, _parse(what, given))
        if not getattr(given, "shape", ()) and hasattr(given, "__float__"):
            return Schedule(what, finite(what, given))
        if callable(given):
            return Schedule(what, given)
        if isinstance(given, Iterable) and not isinstance(given, Mapping | Set | bytes):
            listed = enumerate(entries(what, given), 1)
            return Schedule(what, tuple(finite(f"entry {k} of {what}", v) for k, v in listed))
        raise InputError(f"{what} is {given!r}: give a number, a list, a formula or a function")

    @property
    def length(self) -> int | None:
        return len(self.rule) if isinstance(self.rule, tuple) else None

    @property
    def names(self) -> frozenset[str]:
        """What a formula needs besides k and N."""
        return self.rule.names - {"k", "N"} if isinstance(self.rule, Formula) else frozenset()

    def values(self, N: int, constants: Mapping[str, Any]) -> Iterator[float]:
        """The numbers for k = 1…N, made one at a time."""
        rule = self.rule
        steps = range(1, N + 1)
        if isinstance(rule, tuple):
            if len(rule) != N:
                raise InputError(
                    f"the list of {self.what} has {len(rule)} entries but N is {N}: "
                    "give one for each step, or leave N out"
                )
            return iter(rule)
        if isinstance(rule, Formula):
            return (rule(k=k, N=N, **constants) for k in steps)
        if callable(rule):
            return (self._called(rule, k, N) for k in steps)
        return (rule for _ in steps)

    def stated(self, N: int) -> str | float | list[float]:
        """As data: a formula by its text."""
        if isinstance(self.rule, Formula):
            return self.rule.text
        return self.rule if isinstance(self.rule, float) else list(self.values(N, {}))

    def at(self, k: int, N: int, values: Mapping[str, Any]) -> float:
        if isinstance(self.rule, Formula):
            return self.rule(k=k, N=N, **values)
        if isinstance(self.rule, tuple):
            return self.rule[k - 1]
        return self._called(self.rule, k, N) if callable(self.rule) else self.rule

    def _called(self, rule: Callable[[int, int], float], k: int, N: int) -> float:
        try:
            value = rule(k, N)
        except (ArithmeticError, LookupError, TypeError, ValueError) as error:
            raise InputError(
                f"the function for {self.what} fails at k={k}, N={N} ({error}): "
                "it must take (k, N) and return a number for k = 1, ..., N"
            ) from error
        return finite(f"{self.what} at k={k}", value)


def note_decimal_commas(what: str, text: str) -> None:
    """Warn of a list such as 0,5 that is more likely one number."""
    if "." not in text and re.search(r"^-?\d+,\d+$|(?<![\w/^])0,\d+(?![\d/])", text):
        warn(
            f"the commas in {what} {text[:40]!r} separate values: if they are decimal commas, "
            "write points, as in 0.5"
        )


def _parse(what: str, text: str) -> tuple[float, ...] | Formula:
    """Commas outside all parentheses, brackets, or spaces between plain numbers make a list."""
    text = text.strip()
    bracketed = text.startswith("[") and text.endswith("]")
    items = [""]
    depth = 0
    for letter in text[1:-1] if bracketed else text:
        depth += (letter == "(") - (letter == ")")
        if letter == "," and depth == 0:
            items.append("")
        else:
            items[-1] += letter
    if len(items) == 1 and re.fullmatch(r"-?[\d.][\d.e/-]*(\s+[\d.][\d.e/-]*)+", items[0].strip()):
        items = items[0].split()
    if len(items) == 1 and not bracketed:
        return _formula(text)
    if not items[-1].strip():
        items.pop()
    if not bracketed:
        note_decimal_commas(f"the {what}", text)
    formulas = [Formula(item) for item in items]
    for formula in formulas:
        if formula.names:
            raise InputError(f"the list entry {formula.text!r} is no number: list plain numbers")
    return tuple(formula() for formula in formulas)
