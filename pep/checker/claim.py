"""What a theorem's file claims: its coefficients, and its statement in words.

induction.py verifies the claim. Like it, this file needs only the standard library.
"""

from __future__ import annotations

import math
import re
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

if __package__:
    from . import checker
    from .polynomials import ONE, Polynomial, Ratio, telling, trimmed
else:
    import checker  # type: ignore[no-redef, import-not-found]
    from polynomials import ONE, Polynomial, Ratio, telling, trimmed  # type: ignore[no-redef, import-not-found]

require = checker.require
NotProved = checker.NotProved
Entry = dict[str, Any]  # an object of the file
Terms = list[Any]  # a form, as in checker.py, with weights that may depend on k
UNIT = Ratio(ONE)
CONSTANT_NORMS = "constant norms: every subgradient whose norm the method divides by has norm B"


@lru_cache(4096)
def _ratio(top: tuple[str, ...], bottom: tuple[str, ...]) -> Ratio:
    require(len(top) + len(bottom) <= 30, "a coefficient has too high a degree")
    p, q = (trimmed(map(checker.number, part)) for part in (top, bottom))
    require(q and all(Ratio(q).at(k) for k in telling(q)), "a coefficient divides by 0", NotProved)
    return Ratio.of(p, q)


def ratio(entry: Any) -> Ratio:
    """From "3/4", or from the coefficients of a numerator and a denominator, constants first."""
    if isinstance(entry, Ratio):
        return entry
    top, bottom = ([entry], ["1"]) if isinstance(entry, str) else entry
    require(isinstance(top, list) and isinstance(bottom, list), "a coefficient is not two lists")
    return _ratio(tuple(top), tuple(bottom))


class Bound(NamedTuple):
    """weight(N + 1 - lag) metric <= size factor^(N - lag), for every N >= lag.

    `is_square` says that the metric is written as one square, so that its root is bounded too.
    """

    size: Fraction
    factor: Fraction
    weight: Ratio
    lag: int
    is_square: bool


def bound_of(file: Entry) -> Bound:
    """The conclusion. It is either a linear rate or a power of N, and bounds from above."""
    match file["metric"]["terms"]:
        case [["1", u, v]]:
            is_square = u == v
        case _:
            is_square = False
    stated = file["metric"].get("root", is_square)
    require(stated == is_square, "`root` does not say whether the metric is a square", NotProved)
    size = checker.number(file["bound"])
    factor = checker.number(file["factor"])
    weight = ratio(file["weight"])
    require(size >= 0 and factor >= 0, "the bound or the factor is negative", NotProved)
    require(weight and weight.top[-1] > 0, "the weight is not positive for large k", NotProved)
    require(factor == 1 or weight.is_constant, "a linear rate has a weight that varies", NotProved)
    return Bound(size, factor, weight, file["lag"], is_square)


def properties_of(function: Entry) -> set[str]:
    """What the function is supposed to be, among the properties that checker.py knows."""
    table = checker.table_of(function)
    rows = (row for row in function["conditions"].values() if not row.get("equation"))
    return {name for row in rows if (name := checker.property_of(row, table))}


def spell_ratio(value: Ratio, k: str = "k") -> str:
    def spelt(p: Polynomial) -> str:
        powers = ["", k, *(f"{k}^{n}" for n in range(2, len(p)))]
        return checker.spell([(c, s) for c, s in zip(p, powers, strict=False) if c][::-1])

    scale = math.lcm(*(c.denominator for c in value.top + value.bottom))
    scale = scale if len(value.bottom) > 1 and scale < 10**6 else 1  # to whole coefficients
    top, bottom = (spelt(tuple(scale * c for c in p)) for p in (value.top, value.bottom))
    if bottom == "1":
        return top
    return f"1/({bottom})" if top == "1" else f"({top})/({bottom})"


class Speller:
    """Names and formulas as text. The k-th state is called `k`, to which `shift` is added."""

    def __init__(self, file: Entry, k: str = "k", shift: int = 0) -> None:
        self.functions = file["functions"]
        self.k = k
        self.shift = shift
        entries = file["step"] + file["start"]["probes"] + file["metric"]["probes"]
        self.entries = {entry["name"]: entry for entry in entries}
        # What becomes a state is named after it, and so is a state that trails the iterate.
        moves = list(zip(file["state"], file["next"], strict=True))
        iterate = file["state"][0]
        self.aliases = {old: (new, 1) for new, old in reversed(moves) if old in self.entries}
        self.aliases |= {new: (iterate, -1) for new, old in moves[1:] if old == iterate}
        self.anchors = {new: f"{iterate}[1]" for new, old in moves[1:] if old == new}

    def answer(self, call: str, n: int, at: str) -> str:
        name = self.functions[n]["name"]
        kind = self.functions[n]["kind"]
        if kind in ("polyak", "farthest"):
            return f"{'gap' if call == 'value' else 'w'}({at})"
        prime = call == "gradient" and kind not in ("operator", "map")
        return f"{name}'({at})" if prime else f"{name}({at})"

    def name(self, name: str) -> str:
        if star := re.fullmatch(r"([fg])\*(\d+)", name):
            return self.answer("value" if star[1] == "f" else "gradient", int(star[2]), "x*")
        base, _, offset = name.partition("@")
        if ":" in base:
            return self.answer("value", int(base.split(":")[0]), self.name(name.split(":")[1]))
        if (entry := self.entries.get(base, {})).get("call") in ("value", "gradient"):
            return self.answer(entry["call"], entry["of"], self.name(f"{entry['at']}@{offset}"))
        if not offset:
            return "" if name == "1" else name
        if base in self.anchors:
            return self.anchors[base]
        j = int(offset) + self.shift
        for _ in range(2):
            base, ahead = self.aliases.get(base, (base, 0))
            j += ahead
        if not self.k:
            return f"{base}[{j}]"
        return f"{base}[{self.k}{j:+d}]" if j else f"{base}[{self.k}]"

    def weighted(self, terms: list[tuple[Ratio, str]]) -> str:
        """The symbol "" is the number 1."""
        parts = []
        for weight, symbol in (term for term in terms if term[0]):
            sign, size = ("-", -weight) if weight.top[-1] < 0 else ("+", weight)
            text = spell_ratio(size)
            if size.bottom == ONE and sum(map(bool, size.top)) > 1:
                text = f"({text})"
            if size == UNIT and symbol:
                text = ""
            parts.append(" ".join(filter(None, (sign, text, symbol))))
        return re.sub("^- ", "-", " ".join(parts).removeprefix("+ ")) or "0"

    def sum(self, parts: dict[str, Any], suffix: str = "") -> str:
        return self.weighted([(ratio(w), self.name(name + suffix)) for name, w in parts.items()])

    def _factor(self, parts: dict[str, Any]) -> str:
        """A sum that is multiplied: in brackets, unless it is one plain name."""
        is_plain = list(map(ratio, parts.values())) == [UNIT] and "1" not in parts
        return self.sum(parts) if is_plain else f"({self.sum(parts)})"

    def _is_number(self, name: str) -> bool:
        call = self.entries.get(name.partition("@")[0], {}).get("call")
        return call == "value" or ":" in name or name == "1" or name.startswith("f*")

    def times(self, weight: str, terms: Terms) -> str:
        """A weight, as text, times a form."""
        form = self.form(terms)
        if weight == "1":
            return form
        is_product = len(terms) == 1 and terms[0][0] == "1" and len(terms[0]) == 3
        left = f"({weight})" if " " in weight else weight
        return f"{left} {form}" if is_product else f"{left} ({form})"

    def form(self, terms: Terms) -> str:
        spelt = []
        for weight, *factors in terms:
            if len(factors) == 2 and any(map(self._is_number, factors[0] | factors[1])):
                a, b = map(self._factor, factors)
                symbol = f"{a}^2" if a == b else f"{a} {b}"
            elif len(factors) == 2:
                u, v = map(self.sum, factors)
                symbol = f"|{u}|^2" if u == v else f"<{u}, {v}>"
            elif factors:
                symbol = self.sum(factors[0])
                if ratio(weight) != UNIT or symbol.startswith("-"):
                    symbol = self._factor(factors[0])
            else:
                symbol = ""
            spelt.append((ratio(weight), symbol))
        return self.weighted(spelt)

    def definitions(self, entries: list[Entry]) -> list[str]:
        """Values and gradients have none, since they are written out where they are used."""
        return [
            f"  {self.name(entry['name'] + '@0')} = {self._meaning(entry)}"
            for entry in entries
            if entry.get("call") not in ("value", "gradient")
        ]

    def _meaning(self, entry: Entry) -> str:
        if "sum" in entry:
            return self.sum(entry["sum"], "@0")
        function = self.functions[entry["of"]]
        at = self.name(entry["at"] + "@0")
        if entry["call"] == "vertex":
            return f"a point of {function['name']} that minimises the product with {at}"
        if function["kind"] == "set":
            return f"the projection of {at} onto {function['name']}"
        what = "resolvent" if function["kind"] == "operator" else "prox"
        step = spell_ratio(ratio(entry["step"]))
        return f"the {what} of {function['name']} at {at}, with the step {step}"


ANSWERS = {"function": "a (sub)gradient", "set": "a normal", "operator": "an image"}
ANSWERS["map"] = "the image"
CONVEX = {"convex", "strongly convex", "smooth convex", "smooth strongly convex"}
SMOOTH = {"smooth convex", "smooth", "smooth strongly convex", "hypoconvex"}


def class_of(function: Entry) -> str:
    """The words for the properties that checker.py knows; "" if there are none."""
    properties = properties_of(function)
    known = (row for name, row in checker.table_of(function).items() if name in properties)
    return " and ".join(dict.fromkeys(row.words.format(first="x*") for row in known))


def _supposition(function: Entry, functions: list[Entry]) -> list[str]:
    """What is assumed of a function: by name where checker.py knows the rows, else in full."""
    kind = function["kind"]
    name = function["name"]
    table = checker.table_of(function)
    others = [
        row
        for row in function["conditions"].values()
        if row.get("equation") or not checker.property_of(row, table)
    ]
    words = class_of(function)
    if kind in checker.ON_THE_SET:
        reason = f"the kind {kind!r} takes its standard conditions only"
        require(words and not others, reason, NotProved)
    lines = [f"Suppose that {name} {words}."] if words else []
    if others:
        pair = "(xi, gi, fi) and (xj, gj, fj)" if kind == "function" else "(xi, gi) and (xj, gj)"
        parts = f"{ANSWERS[kind]} and the value" if kind == "function" else ANSWERS[kind]
        opening = f"Suppose that any two samples {pair} of {name}, each a point with {parts} there,"
        symbols = {symbol for row in others for symbol in checker.symbols_of(row)}
        starred = {"f*": f"f* = {name}(x*)", "g*": _answer_at_solution(function, functions)}
        if meanings := [meaning for symbol, meaning in starred.items() if symbol in symbols]:
            opening += f" with {' and '.join(meanings)},"
        lines += [f"{opening} satisfy", *(f"  {checker.spell_condition(row)}" for row in others)]
    return lines


def has_free_answers(functions: list[Entry]) -> bool:
    """Whether the answers at x* are any that add up to 0. Otherwise each is 0, or a map's x*."""
    kinds = {function["kind"] for function in functions} - {"set"}
    return len(functions) > 1 and bool(kinds) and kinds <= {"function", "operator"}


def _answer_at_solution(function: Entry, functions: list[Entry]) -> str:
    if has_free_answers(functions):
        return "g* for its part of the sum that is 0 at x*"
    return "g* = x*" if function["kind"] == "map" else "g* = 0"


def solution(functions: list[Entry]) -> str:
    """What x* is."""
    kinds = {function["kind"] for function in functions}
    main = next((f for f in functions if f["kind"] != "set"), functions[0])
    if kinds & {"minimised", "polyak"}:
        sets = " and ".join(f["name"] for f in functions if f["kind"] == "set")
        return f"a minimiser of {main['name']}" + (f" on {sets}" if sets else "")
    if kinds <= {"set", "farthest"}:
        return "a point of all the sets"
    if len(functions) > 1:
        answers = {"set": "a normal of", "operator": "an image under"}
        parts = (f"{answers.get(f['kind'], 'a (sub)gradient of')} {f['name']}" for f in functions)
        return f"a point at which {' and '.join(parts)} add up to 0"
    if main["kind"] == "function":
        is_least = properties_of(main) & {*CONVEX, "descent"}
        return f"{'a minimiser' if is_least else 'a stationary point'} of {main['name']}"
    return f"{'a fixed point' if main['kind'] == 'map' else 'a zero'} of {main['name']}"


def _notation(function: Entry, calls: set[str], is_summand: bool) -> list[str]:
    """What the `calls` to a function mean. Each gives the same answer to the same question."""
    kind = function["kind"]
    name = function["name"]
    properties = properties_of(function)
    lines = []
    if kind in ("function", "minimised", "polyak") and ("gradient" in calls or is_summand):
        if properties & SMOOTH:
            lines.append(f"Write {name}'(x) for the gradient of {name} at x.")
        else:
            lines.append(f"Write {name}'(x) for a subgradient of {name} at x, always the same.")
    if kind == "polyak":
        lines += [
            f"Write gap(x) for {name}(x) - {name}(x*), and w(x) for gap(x) {name}'(x)/B^2.",
            f"A Polyak step divides by |{name}'(x)|^2 in place of B^2, which is the same only "
            "under constant norms.",
        ]
    if kind == "farthest":
        lines.append(
            "Write gap(x) for that distance, and w(x) for x minus its projection onto a farthest "
            "set, always the same."
        )
    if kind == "operator" and "gradient" in calls:
        lines.append(f"Write {name}(x) for an image of x, always the same, which every x has.")
    if "prox" in calls and not has_one_prox(function):
        lines.append(
            f"Where a step on {name} has several points to land on, it always takes the same."
        )
    return lines


def has_one_prox(function: Entry) -> bool:
    """Whether it is known to be convex or monotone."""
    constants = {name: checker.number(text) for name, text in function["constants"].items()}
    monotone = {"monotone"}
    if constants.get("mu", 0) >= 0:
        monotone.add("strongly monotone")
    if constants.get("beta", 0) >= 0:
        monotone.add("cocoercive")
    return bool(properties_of(function) & (CONVEX | monotone))


def statement(file: Entry) -> str:
    """Of a file whose shape induction.py has tested."""
    now = Speller(file)
    first = Speller(file, "", 1)
    last = Speller(file, "N", 1)
    functions = file["functions"]
    lines = [line for function in functions for line in _supposition(function, functions)]
    lines.append(f"Let x* be {solution(functions)}.")
    for n, function in enumerate(functions):
        calls = {entry["call"] for entry in now.entries.values() if entry.get("of") == n}
        lines += _notation(function, calls, len(functions) > 1)
    if file.get("assumes"):
        lines.append(f"The steps below are those of the method only under {CONSTANT_NORMS}.")
    start = " = ".join(dict.fromkeys(first.name(f"{name}@0") for name in file["state"]))
    if sets := [functions[int(n)]["name"] for n, names in file["inside"].items() if names]:
        start += f" in {' and '.join(sets)}"
    lines.append(f"Start at {start}, with")
    lines += first.definitions(file["start"]["probes"])
    lines.append(f"  {first.form(file['start']['terms'])} <= 0")
    lines += ["For k = 1, 2, ... let", *now.definitions(file["step"] + file["metric"]["probes"])]
    for name, source in zip(file["state"], file["next"], strict=True):
        if (new := now.name(name + "@1")) != (old := now.name(source + "@0")):
            lines.append(f"  {new} = {old}")
    bound = bound_of(file)
    left = last.times(spell_ratio(bound.weight.later(1 - bound.lag), "N"), file["metric"]["terms"])
    right = spell_decay(bound, "(N-1)" if bound.lag else "N")
    lines += [f"Then for every N >= {bound.lag}", f"  {left} <= {right}"]
    return "Theorem. " + "\n".join(lines)


def spell_decay(bound: Bound, exponent: str) -> str:
    """The right side of the conclusion."""
    if bound.factor == 1:
        return str(bound.size)
    power = f"({bound.factor})^{exponent}"
    return power if bound.size == 1 else f"{bound.size} {power}"
