"""Whether the values of an instance meet its statement, and which classes that shows.

A certificate needs a class's rows to be necessary. An instance says that a member of the class
exists, so here they have to be sufficient, and to be tested at all samples.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pep.checker import checker
from pep.checker.checker import Entry
from pep.evidence.instances.evaluation import (
    EPSILON,
    Values,
    exactly_at,
    form_at,
    on_combinations,
    sum_at,
)
from pep.evidence.instances.replay import CLAIM, MOST_LOSS, ROUNDING
from pep.evidence.instances.units import Units, expanded
from pep.gram.space import Array

LAST_DIGITS = 1e-14  # of a sum of products of floats
WIDEST = 1e250  # of the usual size of a row, and of its reciprocal: its misses are floats too
# The sets of properties in `checker.known_rows` whose rows are interpolation conditions: samples
# that meet them come from something that has all of these properties.
_SMOOTH = ("smooth convex", "smooth strongly convex", "smooth", "hypoconvex")
_OPERATORS = ("monotone", "strongly monotone", "cocoercive", "comonotone", "Lipschitz")
INTERPOLATING: list[set[str]] = [
    *({name} for name in ("convex", "strongly convex", *_SMOOTH, *_OPERATORS, "nonexpansive")),
    *({name, "descent"} for name in _SMOOTH),
    {"convex", "bounded"},
    {"smooth convex", "bounded"},
    {"convex", "diameter"},
]


class Miss(NamedTuple):
    """By how much a line of the statement is off at most, and why that is too much, if it is."""

    size: float
    fault: str | None = None


def samples_of(function: Entry, values: Values, like: Array) -> tuple[Array, Array, Array]:
    """The points, the answers and the values. Vectors have the shape of `like`."""
    zeros = np.zeros_like(like), np.zeros_like(like), 0.0
    x, g, f = (
        np.array([zero if name == "0" else values[name] for name in column])
        for column, zero in zip(zip(*function["samples"], strict=True), zeros, strict=True)
    )
    return x, g, f


def interpolates(function: Entry) -> bool:
    """Whether the class that the checker would name follows from the rows that are tested."""
    table = checker.table_of(function)
    tested = set()
    of_constant_norm = set()
    for row in function["conditions"].values():
        name = checker.property_of(row, table)
        if name and not row.get("equation") and "at" not in row:
            tested.add(name)
        elif name == "bounded" and row.get("equation"):
            of_constant_norm |= set(row.get("at", [sample[0] for sample in function["samples"]]))
    if of_constant_norm and "bounded" not in tested:
        return False
    if function["kind"] == "farthest":  # a distance has no shorter subgradients
        others = {sample[0] for sample in function["samples"][1:]}
        return tested == {"convex", "bounded"} and others <= of_constant_norm
    if function["kind"] == "polyak":
        return tested == {"convex", "bounded"}
    return tested in INTERPOLATING


def exact_goal(statement: Entry, values: Values) -> float:
    """The metric's form at the stored values."""
    return min(float(exactly_at(terms, values)) for terms in statement["metric"]["least"])


class Conformity:
    """Each line may be off by rounding, and in any case only by a share of its usual size.

    `growth` is the metric's form, relative to its own usual size. A row that is off by the share
    `CLAIM`·`growth` moves the metric by about as much as its claim allows. `largest_share` is the
    most that a row has missed by, so far, of its size in such a run.
    """

    def __init__(self, statement: Entry, values: Values, like: Array) -> None:
        self._statement = statement
        self._values = values
        self._like = like
        slack = [name for name, row in statement["assumptions"].items() if _is_slack(row, values)]
        self._units = Units(statement, slack)
        usual = max(self._units.of_form(expanded(terms)) for terms in statement["metric"]["least"])
        self.growth = abs(exact_goal(statement, values)) / usual if usual else 1.0
        self.largest_share = EPSILON
        self._stretch = math.sqrt(max(self.growth, 1.0))

    def length(self, name: str) -> float:
        """The usual size of a vector, in a run that diverges as this one does."""
        return self._units.of_variable(name) * self._stretch

    def slope(self, function: str) -> float:
        """Likewise for the answers of a function."""
        return self._units.of_answer(function) * self._stretch

    def least_gap(self, function: Entry) -> float:
        """Of those that are not 0, for a function of the kind "polyak" or "farthest"."""
        gaps = samples_of(function, self._values, self._like)[2]
        return float(gaps[gaps > 0].min(initial=math.inf))

    def most_for(self, name: str, floor: float = ROUNDING) -> float:
        """By how much a vector may be off."""
        return self._units.of_variable(name) * max(CLAIM * math.sqrt(self.growth), floor)

    def misses(self) -> Iterator[Miss]:
        for variable in self._statement["variables"]:
            if "sum" in variable:
                yield _miss_of_definition(variable, self._values, self.most_for(variable["name"]))
        for name, row in self._statement["assumptions"].items():
            if form := expanded(row["terms"]):  # otherwise it says 0 <= 0
                usual = self._units.of_form(form)
                yield self._miss_of_row(row, self._values, usual, f"{name!r} fails")
        for function in self._statement["functions"]:
            yield from self._of_function(function)

    def _of_function(self, function: Entry) -> Iterator[Miss]:
        x, g, f = samples_of(function, self._values, self._like)
        owner = function["name"]
        if function["kind"] in checker.ON_THE_SET and not interpolates(function):
            yield Miss(0.0, f"a condition of {owner} is left out")
        if function["kind"] in ("polyak", "farthest") and (f < 0).any():
            yield Miss(0.0, f"a gap of {owner} is negative")
        table = checker.table_of(function)
        for name, row in function["conditions"].items():
            fault = f"{name!r} fails for the samples of {owner}"
            known = checker.property_of(row, table)
            if "at" in row and not (known == "bounded" and row.get("equation")):
                yield Miss(0.0, f"{name!r} is not stated at all samples of {owner}")
            if not (form := expanded(row["terms"])):
                continue
            usual = self._units.of_form(form, owner)
            if "combinations" in row:
                found = on_combinations(row, x, g)
                size = float(found.value + found.noise)
                holds = found.value <= found.room and size <= self._most(usual)
                yield Miss(size, None if holds else fault)
                continue
            index = [k for k, s in enumerate(function["samples"]) if s[0] in row.get("at", s[:1])]
            is_named = interpolates(function) and (known == "bounded" or not row.get("equation"))
            if function["kind"] == "polyak" and row.get("equation") and not f[index].all():
                yield Miss(0.0, f"{name!r} is stated where the gap is 0, and so shows no norm")
            at: dict[str, Array | float] = {"1": np.ones(()), "x*": x[0], "g*": g[0], "f*": f[0]}
            at |= {"xi": x[index], "gi": g[index], "fi": f[index, None]}
            for j in index:
                pair = at | {"xj": x[j], "gj": g[j], "fj": f[j]}
                miss = self._miss_of_row(row, pair, usual, fault)
                if known and is_named and not miss.fault:  # then its factor cannot count
                    miss = Miss(miss.size / usual * self._units.of_form(table[known].row, owner))
                yield miss

    def _most(self, usual: float) -> float:
        return usual * max(CLAIM * self.growth, ROUNDING)

    def _miss_of_row(self, row: Entry, values: Values, usual: float, fault: str) -> Miss:
        def excess(value: Array) -> Array:
            return np.abs(value) if row.get("equation") else value

        if not 1 / WIDEST < usual < WIDEST:
            return Miss(math.inf, f"{fault}, or is beyond the range of floating point")
        found = form_at(row["terms"], values)
        miss = excess(found.value) + found.noise
        if not (excess(found.value) <= found.room).all():
            return Miss(math.inf, fault)
        if not (miss <= self._most(usual)).all():
            # A worst case that is only a limit has very long vectors, and floats meet its rows only
            # to the last digits of those. That may cost as much as an instance may give up.
            miss = excess(exactly_at(row["terms"], values))
            unavoidable = np.minimum(LAST_DIGITS * found.size, usual * MOST_LOSS * self.growth)
            if not (miss <= np.maximum(self._most(usual), unavoidable)).all():
                return Miss(math.inf, fault)
        size = float(np.max(miss, initial=0.0))
        self.largest_share = max(self.largest_share, size / usual / self._stretch**2)
        return Miss(size)


def _is_slack(row: Entry, values: Values) -> bool:
    """Whether its terms that are positive make up less than half of the others."""
    terms = [float(form_at([term], values).value) for term in row["terms"]]
    return 2 * sum(term for term in terms if term > 0) < -sum(term for term in terms if term < 0)


def _miss_of_definition(variable: Entry, values: Values, most: float) -> Miss:
    found = sum_at(variable["sum"] | {variable["name"]: "-1"}, values)
    distance = np.linalg.norm(found.value)
    size = float(distance + found.noise)
    if distance <= found.room and size <= most:
        return Miss(size)
    return Miss(
        size, f"{variable['name']} is not what it is defined to be, or is too large to tell"
    )
