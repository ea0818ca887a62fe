"""The names in a file, as formulas. This is the one place that takes a name or a key apart.

Different names of a file get different symbols.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable
from typing import NamedTuple

from pep.checker import checker, claim
from pep.checker.checker import Entry
from pep.latex.expressions import symbol
from pep.latex.spelt import LIST_COMMA, Spelt, applied, literal
from pep.latex.text import escaped

UNIT_NAME = "1"  # the unknown that stands for the number 1
MEAN = "mean"  # a certificate's name for the mean of the iterates
STAR = r"\star"
_OWN_SYMBOLS = {MEAN: r"\bar{x}", "gh": "g_{h}", "fh": "f_{h}"}  # h is the mirror map

# ---- Letters with an index ----------------------------------------------------------------------


def _with_subscript(name: str, subscript: str = "") -> str:
    """Digits at the end of the name are its subscript, or move up if it is given another."""
    # Digits such as 1_2 are the outcomes of random choices.
    found = re.fullmatch(r"([A-Za-z]+)(\d+(?:_\d+)*)?", name)
    if found:
        letters = symbol(found[1])
        digits = (found[2] or "").replace("_", ",")
    else:
        letters = rf"\mbox{{{escaped(name)}}}"
        digits = ""
    if digits and subscript:
        return f"{{{letters}^{{({digits})}}_{{{subscript}}}}}"
    if digits or subscript:
        return f"{letters}_{{{digits or subscript}}}"
    return letters


def indexed(name: str, index: str) -> Spelt:
    """One member of a sequence, such as x[k+1]."""
    return Spelt(f"{name}[{index}]", _with_subscript(name, index))


def unused(candidates: Iterable[str], taken: Collection[str]) -> str:
    """The first of these names that the file does not use. Failing that, a longer one."""
    for name in candidates:
        if name not in taken:
            return name
    while name in taken:
        name += name[-1]
    return name


# ---- The variables of a certificate -------------------------------------------------------------


class Application(NamedTuple):
    """The parts of a name such as g(x1)."""

    head: str
    argument: str


def application(name: str) -> Application | None:
    found = re.fullmatch(r"([^()]+)\((.+)\)", name)
    return Application(found[1], found[2]) if found else None


def point_of(name: str) -> str:
    """The x1 of g(x1) or of block1(g(x1)). Any other name is its own point."""
    while parts := application(name):
        name = parts.argument
    return name


def variable(name: str) -> Spelt:
    """A variable or a function of a certificate."""
    shown = checker.shown(name)
    if shown != name:  # it could be read as a formula
        return Spelt(shown, rf"\mbox{{``{escaped(name)}''}}")
    if parts := application(name):
        return applied(variable(parts.head), variable(parts.argument))
    if name.isdigit():
        return literal(name)
    if name in _OWN_SYMBOLS:
        return Spelt(name, _OWN_SYMBOLS[name])
    stem = name.rstrip("'")
    primes = name[len(stem) :]
    if stem.endswith("*"):
        return Spelt(name, _with_subscript(stem[:-1], STAR) + primes)
    return Spelt(name, _with_subscript(stem) + primes)


def variables(names: Iterable[str]) -> Spelt:
    return LIST_COMMA.join(map(variable, names))


def gradient_of(function: str) -> Spelt:
    """The letter of a function's gradients in a certificate: g for f, and g1 for f1."""
    return variable("g" + function[1:])


def is_numbered_point(name: str) -> bool:
    """Whether it is an iterate such as x2, or a point between the iterates such as y1."""
    return bool(re.fullmatch(r"[xy]\d+", name))


def is_between_iterates(name: str) -> bool:
    return bool(re.fullmatch(r"y\d+", name))


def is_direction(name: str) -> bool:
    """Whether it is a sum such as d1, which is not a position."""
    return bool(re.fullmatch(r"d\d+", name))


def is_of_solution(name: str) -> bool:
    """Whether it is the solution, or what a function answers there. This serves theorems too."""
    return "*" in name


# ---- The symbols of a condition -----------------------------------------------------------------


class SampleSymbol(NamedTuple):
    """The parts of a symbol such as xi, f* or g0j: the last is block 0 of the gradient at j."""

    part: str
    block: str
    sample: str


def sample_symbol(name: str) -> SampleSymbol | None:
    """None for the other symbols of a condition: a number u1, or a combination x or g."""
    found = re.fullmatch(r"([xgf])(\d*)([ijk*])", name)
    return SampleSymbol(found[1], found[2], found[3]) if found else None


def condition_symbol(name: str, letters: str = "xgf") -> Spelt:
    """The `letters` are those for a point, for its answer and for its value."""
    parts = sample_symbol(name)
    if parts is None:
        return variable(name)
    stem = letters["xgf".index(parts.part)] + parts.block
    subscript = STAR if parts.sample == "*" else parts.sample
    return Spelt(stem + parts.sample, _with_subscript(stem, subscript))


def samples_in(conditions: Iterable[Entry]) -> set[str]:
    """Which of the samples i, j, k and * these conditions speak of."""
    symbols = [name for condition in conditions for name in checker.symbols_of(condition)]
    return {parts.sample for name in symbols if (parts := sample_symbol(name))}


def has_own_numbers(condition: Entry) -> bool:
    """Whether it only claims that some numbers u1, u2, ... exist."""
    return any(name.startswith("u") for name in checker.symbols_of(condition))


# ---- The keys of multipliers --------------------------------------------------------------------


class RowKey(NamedTuple):
    """The parts of a key such as "convexity: x1, x2", or "matrix: x1, x2 [1,2]" with an entry."""

    condition: str
    points: list[str]
    entry: str


def row_key(key: str) -> RowKey:
    key, _, entry = key.partition(" [")
    condition, _, points = key.partition(": ")
    return RowKey(condition, points.split(", "), entry.removesuffix("]"))


def goal_of(key: str) -> int | None:
    """The key "best 2" says that the least goal is at most goal 2. This gives its index, 1."""
    found = re.fullmatch(r"best (\d+)", key)
    return int(found[1]) - 1 if found else None


# ---- The names of a theorem ---------------------------------------------------------------------


class Timed(NamedTuple):
    """The parts of a name such as x@1, which is what the file calls x, one step after the k-th."""

    base: str
    ahead: int


def timed(name: str) -> Timed:
    base, _, ahead = name.partition("@")
    return Timed(base, int(ahead or 0))


class TheoremNames:
    """Names as `claim.Speller` gives them. The k-th state is called `k`, plus the `shift`."""

    def __init__(self, file: Entry, k: str = "k", shift: int = 0) -> None:
        self._speller = claim.Speller(file)
        self._iterate: str = file["state"][0]
        self._k = k
        self._shift = shift

    def __call__(self, name: str) -> Spelt:
        if name == "x*":
            return variable(name)
        if found := re.fullmatch(r"([fg])\*(\d+)", name):  # an answer of function n at x*
            call = "value" if found[1] == "f" else "gradient"
            return self._answer(call, int(found[2]), "x*")
        if found := re.fullmatch(r"(\d+):(.*)", name):  # the value of function n at a point
            return self._answer("value", int(found[1]), found[2])
        base, ahead = timed(name)
        entry = self._speller.entries.get(base, {})
        if entry.get("call") in ("value", "gradient"):
            return self._answer(entry["call"], entry["of"], f"{entry['at']}@{ahead}")
        if base in self._speller.anchors:  # a state that never moves is the start
            return indexed(self._iterate, "1")
        # An entry may be named after the state that it becomes, and that after the iterate.
        for _ in range(2):
            base, later = self._speller.aliases.get(base, (base, 0))
            ahead += later
        return indexed(base, self._index(ahead + self._shift))

    def _index(self, offset: int) -> str:
        if not self._k:
            return str(offset)
        return f"{self._k}{offset:+d}" if offset else self._k

    def _answer(self, call: str, number: int, at: str) -> Spelt:
        function = self._speller.functions[number]
        head = variable(function["name"])
        if function["kind"] in ("polyak", "farthest"):
            head = variable("gap" if call == "value" else "w")
        elif call == "gradient" and function["kind"] not in ("operator", "map"):
            head += literal("'")
        return applied(head, self(at))

    def is_number(self, name: str) -> bool:
        if name == UNIT_NAME or re.match(r"f\*|\d+:", name):
            return True
        entry = self._speller.entries.get(timed(name).base, {})
        return entry.get("call") == "value"
