"""Verify a certificate in exact arithmetic:  python checker.py CERTIFICATE.json

This file is all that has to be trusted. It needs only the standard library.

A certificate states some variables, inequalities `row <= 0` between them, and a goal. It gives a
multiplier m >= 0 for some of the rows (of either sign where the row is an equation). If

    bound - goal + sum(m * row)

is a positive semidefinite quadratic form in the unknowns, then the rows imply goal <= bound.
A number counts as a vector of dimension one, and is multiplied by the unknown 1 where it stands
alone. The theorem lists every row, except those that `known_rows` has for a class: for them it
names the class.

A function's condition may be that a matrix is positive semidefinite. That is the Gram matrix of
some further unknowns, so each entry gives an equation.

Each object of the file has an exact set of keys, and each key one type. So an entry has one
reading, which is both the one that is printed and the one that is computed with.

Exit status: 0 proved, 1 not proved, 2 malformed.
"""

from __future__ import annotations

import json
import math
import re
import runpy
import sys
from collections.abc import Callable, Collection, Iterable, Mapping
from decimal import ROUND_CEILING, Context
from fractions import Fraction
from itertools import accumulate
from pathlib import Path
from typing import Any, NamedTuple

# Limits that keep the time of a check within minutes, whatever the file holds.
MAX_BYTES = 20_000_000
MAX_UNKNOWNS = 280
MAX_TERMS = 5_000_000
MAX_DIGITS = 400  # of a number in the file
MAX_BITS = 30_000  # of a number that is computed from those

Entry = dict[str, Any]  # an object of the file
Terms = list[Any]  # a form, as terms [c], [c, u] and [c, u, v] whose factors are sums of names
Keys = Mapping[str, type | tuple[type, ...]]

# ---- Reading ------------------------------------------------------------------------------------


class Malformed(Exception):
    """The file is not a certificate within the limits."""


class NotProved(Exception):
    """The file is well formed, but proves nothing."""


def require(condition: object, reason: str, error: type[Exception] = Malformed) -> None:
    if not condition:
        raise error(reason)


def require_keys(entry: object, what: str, needed: Keys, optional: Keys | None = None) -> None:
    """The entry has the `needed` keys, no others than the `optional` ones, and these types."""
    if not isinstance(entry, dict):
        raise Malformed(f"{what} is no object")
    allowed = {**needed, **(optional or {})}
    for key in needed:
        require(key in entry, f"{key!r} is missing in {what}")
    for key, value in entry.items():
        require(key in allowed, f"{what} has the unexpected key {key!r:.40}")
        types = allowed[key]
        # Not `isinstance`, to which true is a whole number.
        fits = type(value) in types if isinstance(types, tuple) else type(value) is types
        require(fits, f"{key!r} has a wrong type in {what}")


def without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    """For `json.loads`, which would keep the last of two values where a reader sees the first."""
    entry = dict(pairs)
    if len(entry) < len(pairs):
        raise ValueError("an object has a key twice")
    return entry


def number(text: object) -> Fraction:
    digits = f"[0-9]{{1,{MAX_DIGITS}}}"
    valid = isinstance(text, str) and re.fullmatch(f"-?{digits}(/(?!0+$){digits})?", text)
    require(valid, f'numbers must be text such as "3/4", of at most {MAX_DIGITS} digits')
    return Fraction(str(text))


def checked_name(text: str, taken: Collection[str] = ()) -> str:
    require(re.fullmatch(r"[A-Za-z][\w()*']{0,40}", text, re.ASCII), "a name is not valid")
    require(text not in taken, f"{text} is defined twice")
    return text


def names_in(terms: Terms) -> set[str]:
    """The names that a form uses. This also tests its shape."""
    require(isinstance(terms, list), "a form is no list of terms")
    names: set[str] = set()
    for term in terms:
        require(isinstance(term, list) and 1 <= len(term) <= 3, "a term has a wrong shape")
        for factor in term[1:]:
            require(isinstance(factor, dict), "a factor is no sum of names")
            names |= factor.keys()
    return names


# ---- Linear combinations ------------------------------------------------------------------------


class Sum(dict[Any, Fraction]):
    """A linear combination: of unknowns (a vector), or of products of two unknowns (a form)."""

    def add(self, factor: Fraction | int, other: Sum) -> Sum:
        for key, weight in other.items():
            self[key] = total = self.get(key, 0) + factor * weight
            size = total.numerator.bit_length() + total.denominator.bit_length()
            require(size < 2 * MAX_BITS, "the numbers grow too long")
            if not total:
                del self[key]
        return self

    def __add__(self, other: Sum) -> Sum:
        return Sum(self).add(1, other)

    def __sub__(self, other: Sum) -> Sum:
        return Sum(self).add(-1, other)

    def __rmul__(self, factor: Fraction | int) -> Sum:
        return Sum().add(factor, self)

    def __matmul__(self, other: Sum) -> Sum:
        product = Sum()
        for i, a in self.items():
            product.add(a, Sum({(min(i, j), max(i, j)): b for j, b in other.items()}))
        return product


def expand(terms: Terms, at: dict[str, Sum]) -> Sum:
    total = Sum()
    for weight, *factors in terms:
        u, v = (combine(factor, at) for factor in [*factors, {"1": "1"}, {"1": "1"}][:2])
        total.add(number(weight), u @ v)
    return total


def combine(parts: dict[str, str], at: dict[str, Sum]) -> Sum:
    total = Sum()
    for name, weight in parts.items():
        total.add(number(weight), at[name])
    return total


# ---- The classes that a theorem may name --------------------------------------------------------

# A function's conditions speak of its samples i, j, k and its first one, *; of blocks g0i, g1i, ...
# of their gradients; of numbers u1, u2, ... that exist for them; or of their combinations x, g.
PARTS = ["x", "g", "f", *(f"g{n}" for n in range(50))]
SORTS = {s + k: "number" if s == "f" else "vector" for s in PARTS for k in "ijk*"}
SORTS |= {"1": "number", "x": "vector", "g": "vector"} | {f"u{n}": "number" for n in range(2500)}
SYMBOLS = {symbol: Sum({symbol: Fraction(1)}) for symbol in SORTS}

# What the samples (x, g, f) of each kind are.
KINDS = {
    "function": "At each of these points it has the (sub)gradient and the value beside it",
    "set": "It holds these points, with the normal beside each (so x is the projection of x + n)",
    "operator": "It maps each of these points to the vector beside it",
    "map": "It maps each of these points to the point beside it",
    "minimised": "{first} minimises it, with the value {least}, on a set that holds these points. "
    "At each it has the subgradient and the value beside it",
    "polyak": "{first} minimises it on a set that holds these points x. Beside each stand, for a "
    "subgradient g there, (f(x) - f({first})) g/B^2 and f(x) - f({first})",
    "farthest": "The sets have the common point {first}. Beside each of these points stand the "
    "point minus its projection onto a farthest set, and that distance",
}
# In these kinds the first sample is a minimiser on a set, with these zeros after its point. Its
# subgradient need not be 0. But their known rows hold with 0 in its place, so they take no others.
ON_THE_SET = {"minimised": ["0"], "polyak": ["0", "0"], "farthest": ["0", "0"]}
VALUED = ("function", *ON_THE_SET)


class Known(NamedTuple):
    """`row <= 0` holds between all samples of whatever the `words` describe."""

    row: Sum
    words: str


def known_rows(kind: str, constants: Mapping[str, Fraction]) -> dict[str, Known]:
    """By the name of each property. Where two rows are the same, the plainer words come first."""
    names = ("L", "mu", "B", "beta", "diameter", "rho", "factor")
    L, mu, B, beta, D, rho, factor = (constants.get(name, Fraction(0)) for name in names)
    one, xi, xj, gi, gj, fi, fj = (SYMBOLS[s] for s in ("1", "xi", "xj", "gi", "gj", "fi", "fj"))
    dx = xi - xj
    dg = gi - gj
    below = (fj - fi) @ one + gj @ dx  # the tangent at xj, less the function, at xi

    def curved(low: Fraction) -> Sum:
        """f - low |x|^2/2 is convex and (L - low)-smooth."""
        return below + low / 2 * dx @ dx + 1 / (2 * (L - low)) * (dg - low * dx) @ (dg - low * dx)

    rows: dict[str, Known] = {}
    if kind in ("function", "minimised"):
        rows["convex"] = Known(below, "is convex")
        words = f"has subgradients of norm <= B = {abs(B)}"
        rows["bounded"] = Known(gi @ gi - B * B * one @ one, words)
    if kind == "function" and mu > 0:
        rows["strongly convex"] = Known(below + mu / 2 * dx @ dx, f"is {mu}-strongly convex")
    if kind == "function" and L > 0:
        rows["smooth convex"] = Known(curved(Fraction(0)), f"is convex and {L}-smooth")
        rows["smooth"] = Known(curved(-L), f"is {L}-smooth")
        if 0 < mu < L:
            words = f"is {mu}-strongly convex and {L}-smooth"
            rows["smooth strongly convex"] = Known(curved(mu), words)
        if mu < 0:
            rows["hypoconvex"] = Known(curved(mu), f"has curvature from {mu} to {L}")
        # A gradient step from xi gains at least |gi|^2/(2L), and cannot end below f*.
        words = f"has curvature at most {L} and the global minimiser {{first}}"
        rows["descent"] = Known(1 / (2 * L) * gi @ gi - (fi - SYMBOLS["f*"]) @ one, words)
    if kind == "set":
        rows["convex"] = Known(gj @ dx, "is a closed convex set")
        rows["diameter"] = Known(dx @ dx - D * D * one @ one, f"has diameter <= {abs(D)}")
    if kind == "operator":
        rows["monotone"] = Known(-1 * dg @ dx, "is monotone")
        rows["strongly monotone"] = Known((mu * dx - dg) @ dx, f"is {mu}-strongly monotone")
        rows["cocoercive"] = Known((beta * dg - dx) @ dg, f"is {beta}-cocoercive")
        rows["comonotone"] = Known((-rho * dg - dx) @ dg, f"is {rho}-negatively comonotone")
        rows["Lipschitz"] = Known(dg @ dg - L * L * dx @ dx, f"is {abs(L)}-Lipschitz")
    if kind == "map":
        rows["nonexpansive"] = Known(dg @ dg - dx @ dx, "is nonexpansive")
        words = f"is {abs(factor)}-Lipschitz"
        rows["Lipschitz"] = Known(dg @ dg - factor * factor * dx @ dx, words)
    if (kind == "polyak" and B > 0) or (kind == "farthest" and B == 1):
        words = f"is convex with subgradients of norm <= B = {B}"
        if kind == "farthest":
            words = "is the distance to the farthest of some closed convex sets"
        # The rows of convexity and of the norm, times fj/B^2 >= 0 and (fi/B^2)^2.
        rows["convex"] = Known(1 / B**2 * (fj - fi) @ fj + gj @ dx, words)
        rows["bounded"] = Known(gi @ gi - 1 / B**2 * fi @ fi, words)
    return rows


def table_of(function: Entry) -> dict[str, Known]:
    constants = {name: number(text) for name, text in function["constants"].items()}
    return known_rows(function["kind"], constants)


def property_of(condition: Entry, table: dict[str, Known]) -> str | None:
    """The property whose row has these terms. A row keeps its meaning under a positive factor."""
    if "matrix" in condition or "combinations" in condition:
        return None
    form = expand(condition["terms"], SYMBOLS)
    first = min(form, default=None)
    for name, known in table.items():
        factor = form[first] / known.row[first] if first in known.row else 0
        if factor > 0 and factor * known.row == form:
            return name
    return None


# ---- The shape of a statement -------------------------------------------------------------------

STATEMENT: Keys = {"variables": list, "functions": list, "assumptions": dict, "metric": dict}
FUNCTION: Keys = {"name": str, "kind": str, "constants": dict, "conditions": dict}


def sort_of(parts: Iterable[str], sorts: Mapping[str, str]) -> str:
    found = {sorts[name] for name in parts} or {"vector"}
    require(len(found) == 1, "a sum mixes vectors and numbers")
    return found.pop()


def sorts_of(file: Entry) -> dict[str, str]:
    """Whether each variable is a vector or a number. This also tests the variables."""
    sorts = {"1": "number"}
    for variable in file["variables"]:
        if "sum" in variable:
            require_keys(variable, "a defined variable", {"name": str, "sum": dict})
            sort = sort_of(variable["sum"], sorts)
        else:
            require_keys(variable, "a variable", {"name": str, "is": str}, {"from": str})
            sort = variable["is"]
            require(sort in ("vector", "number"), "a variable is a vector or a number")
        if "from" in variable:
            require(sorts[variable["from"]] == sort, "a variable is measured from another sort")
        sorts[checked_name(variable["name"], sorts)] = sort
    return sorts


def symbols_of(condition: Entry) -> set[str]:
    """The symbols that a condition uses."""
    if "matrix" not in condition:
        return names_in(condition["terms"])
    lengths = [len(line) for line in condition["matrix"]]
    require(lengths == list(range(len(lengths), 0, -1)), "a matrix is not an upper triangle")
    return {name for line in condition["matrix"] for terms in line for name in names_in(terms)}


def _require_function(function: Entry, sorts: dict[str, str]) -> None:
    require_keys(function, "a function", {**FUNCTION, "samples": list})
    require(function["kind"] in KINDS, "a function is of an unknown kind")
    samples = function["samples"]
    width = len(samples[0])
    for sample in samples:
        require(isinstance(sample, list) and 3 <= len(sample) == width, "a sample lacks a part")
        fits = (s == "0" or sorts[s] == SORTS[PARTS[n] + "i"] for n, s in enumerate(sample))
        require(all(fits), "a sample is not a point, a vector and a number")
    points = {sample[0] for sample in samples}
    require(len(points) == len(samples), "a point is sampled twice")
    of_samples = {"1"} | {part + letter for part in PARTS[:width] for letter in "ijk*"}
    for condition in function["conditions"].values():
        if "matrix" in condition:
            require_keys(condition, "a condition", {"matrix": list}, {"at": list})
        else:
            optional: Keys = {"equation": bool, "combinations": bool, "at": list}
            require_keys(condition, "a condition", {"terms": list}, optional)
        require(condition.get("at", True), "a condition is stated at no point")
        require(points.issuperset(condition.get("at", ())), "a condition is stated at no sample")
        if "combinations" in condition:
            is_quadratic = all(len(term) == 3 for term in condition["terms"])
            require(
                condition["combinations"] and is_quadratic, "a combination is no quadratic form"
            )
            known = symbols_of(condition) <= {"x", "g"}
        else:
            known = all(s in of_samples or s[0] == "u" for s in symbols_of(condition))
        require(known, "a condition uses a symbol that its samples do not have")


def _require_statement(file: Entry, sorts: dict[str, str]) -> None:
    names: set[str] = set()
    for function in file["functions"]:
        _require_function(function, sorts)
        names.add(checked_name(function["name"], names))
    for row in file["assumptions"].values():
        require_keys(row, "an assumption", {"terms": list}, {"equation": bool})
        names_in(row["terms"])
    require_keys(file["metric"], "the metric", {"least": list, "root": bool})
    require(file["metric"]["least"], "the metric is empty")
    for terms in file["metric"]["least"]:
        names_in(terms)


# ---- The statement in words ---------------------------------------------------------------------


def shown(name: str) -> str:
    """In quotes, if the name could be read as a formula."""
    depths = list(accumulate((letter == "(") - (letter == ")") for letter in name))
    is_balanced = min(depths) >= 0 and depths[-1] == 0
    return name if is_balanced and not re.search(r"[*)][A-Za-z0-9(]|^sqrt\(", name) else f'"{name}"'


def rounded_up(value: Fraction, digits: int) -> str:
    """A decimal that is no smaller."""
    decimal = Context(digits, ROUND_CEILING).divide(value.numerator, value.denominator)
    fits_a_float = abs(decimal.adjusted()) < 300
    return f"{float(decimal):.{digits}g}" if fits_a_float else str(decimal)


def spell(terms: Iterable[tuple[Fraction, str]]) -> str:
    """Weighted symbols as text. The symbol "" is the number 1."""
    parts = []
    for weight, symbol in terms:
        size = symbol if abs(weight) == 1 and symbol else f"{abs(weight)} {symbol}".strip()
        parts.append(f"- {size}" if weight < 0 else f"+ {size}")
    return re.sub("^- ", "-", " ".join(parts).removeprefix("+ ")) or "0"


def spell_sum(parts: dict[str, str]) -> str:
    return spell((number(w), "" if name == "1" else shown(name)) for name, w in parts.items())


def spell_form(terms: Terms, sorts: Mapping[str, str]) -> str:
    spelt = []
    for weight, *factors in terms:
        kinds = [sort_of(factor, sorts) for factor in factors]
        require(kinds in ([], ["number"], ["number"] * 2, ["vector"] * 2), "a term is no number")
        texts = list(map(spell_sum, factors))
        symbol = "".join(texts)
        if len(texts) == 2:
            symbol = f"|{texts[0]}|^2" if texts[0] == texts[1] else f"<{texts[0]}, {texts[1]}>"
        elif texts and (number(weight) != 1 or symbol.startswith("-")):
            symbol = f"({symbol})"
        spelt.append((number(weight), symbol))
    return spell(spelt)


def spell_row(row: Entry, sorts: Mapping[str, str]) -> str:
    return spell_form(row["terms"], sorts) + (" = 0" if row.get("equation") else " <= 0")


def spell_condition(row: Entry) -> str:
    if "matrix" in row:
        lines = (", ".join(spell_form(terms, SORTS) for terms in line) for line in row["matrix"])
        return f"the symmetric matrix with upper triangle [{'; '.join(lines)}] is semidefinite >= 0"
    text = spell_row(row, SORTS)
    if "combinations" in row:
        text += ", for each linear combination (x, g) of the (xi - xj, gi - gj)"
    return text


def _spell_names(names: Iterable[str]) -> str:
    return ", ".join(map(shown, names))


def _spell_conditions(function: Entry, conditions: list[Entry]) -> list[str]:
    symbols = {symbol for condition in conditions for symbol in symbols_of(condition)}
    letters = "ijk" if any(symbol.endswith("k") for symbol in symbols) else "ij"
    first = function["samples"][0]
    listed = (f"({', '.join(part + k for part in PARTS[: len(first)])})" for k in letters)
    opening = f"Suppose that all its samples {' and '.join(listed)} satisfy"
    if any(symbol.endswith("*") for symbol in symbols):
        *starred, last = (f"{part}*" for part in PARTS[: len(first)])
        opening += f", with {', '.join(starred)} and {last} for {_spell_names(first)},"
    if any(symbol.startswith("u") for symbol in symbols):
        opening += " for some numbers u of their own"
    lines = [opening]
    for condition in conditions:
        where = f", at {_spell_names(condition['at'])}" if "at" in condition else ""
        lines.append(f"  {spell_condition(condition)}{where}")
    return lines


def supposition(function: Entry, by_name: bool) -> list[str]:
    """The lines that say what is assumed of a function: by name where possible, else in full."""
    kind = function["kind"]
    samples = function["samples"]
    first = samples[0]
    table = table_of(function) if by_name else {}
    words: dict[str, None] = {}
    constant_norms = []
    others = []
    for condition in function["conditions"].values():
        name = property_of(condition, table)
        at = condition.get("at", [sample[0] for sample in samples])
        if name is None:
            others.append(condition)
        elif not condition.get("equation"):
            words[table[name].words.format(first=shown(first[0]))] = None
        elif name == "bounded" and kind == "farthest":  # a distance has subgradients of norm 1
            words[table[name].words] = None
        elif name == "bounded" and not (kind in ON_THE_SET and first[0] in at):
            words[table[name].words] = None
            constant_norms.append(
                f"Assume constant norms: its subgradients at {_spell_names(at)} have norm B."
            )
        else:
            others.append(condition)
    if kind in ON_THE_SET:
        zeros = ON_THE_SET[kind]
        is_standard = words and not others and first[1 : 1 + len(zeros)] == zeros
        require(is_standard, f"the kind {kind!r} takes its standard conditions only", NotProved)
        samples = samples[1:]
    lines = [f"Let {shown(function['name'])} have these samples:"]
    if words:
        meaning = KINDS[kind].format(first=shown(first[0]), least=shown(first[2]))
        lines = [f"Suppose that {shown(function['name'])} {' and '.join(words)}. {meaning}:"]
    for x, *answers in samples:
        used = answers if others or kind in VALUED else answers[:1]
        lines.append(f"  {shown(x)}: {_spell_names(used)}")
    if others:
        lines += _spell_conditions(function, others)
    return lines + constant_norms


def false_friends_of(file: Entry) -> list[str]:
    """The variables with a name such as f(x1) or g(x1), where no sample says that they are that."""
    heads = {"g[0-9]*"}
    honest = set()
    for function in file["functions"]:
        name = function["name"]
        heads.add(re.escape(name))
        for x, answer, value, *_ in function["samples"]:
            if re.fullmatch(rf"g[0-9]*\({re.escape(x)}\)", answer):
                honest.add(answer)
            if function["kind"] not in ("polyak", "farthest"):
                own = value if function["kind"] in VALUED else answer
                honest |= {own} & {f"{name}({x})"}
    looks_so = re.compile(rf"({'|'.join(heads)})'*\(.*\)")
    names = (variable["name"] for variable in file["variables"])
    return [name for name in names if looks_so.fullmatch(name) and name not in honest]


def statement(file: Entry, in_full: Collection[str] = ()) -> tuple[list[str], str]:
    """The hypotheses, as lines of text, and the quantity that the file is about.

    No class is named for the functions `in_full`.
    """
    sorts = sorts_of(file)
    _require_statement(file, sorts)
    taken = []
    for sort in ("vector", "number"):
        if free := [v["name"] for v in file["variables"] if v.get("is") == sort]:
            taken.append(f"any {sort}s {_spell_names(free)}")
    lines = [f"Take {' and '.join(taken)}."]
    if names := false_friends_of(file):
        lines.append(f"These are only names, whatever they look like: {_spell_names(names)}.")
    if defined := [variable for variable in file["variables"] if "sum" in variable]:
        lines += ["Define", *(f"  {shown(v['name'])} = {spell_sum(v['sum'])}" for v in defined)]
    for function in file["functions"]:
        lines += supposition(function, by_name=function["name"] not in in_full)
    if rows := file["assumptions"].values():
        lines += ["Suppose that", *(f"  {spell_row(row, sorts)}" for row in rows)]
    goals = [spell_form(terms, sorts) for terms in file["metric"]["least"]]
    if file["metric"]["root"]:
        goals = [g[:-2] if re.fullmatch(r"\|[^|]*\|\^2", g) else f"sqrt({g})" for g in goals]
    return lines, goals[0] if len(goals) == 1 else f"the least of {', '.join(goals)}"


# ---- The proof ----------------------------------------------------------------------------------


class Algebra:
    """Every variable, row and goal of a file in terms of the unknowns, of which number 0 is 1."""

    def __init__(self, file: Entry) -> None:
        self.file, self.unknowns, self.further = file, ["1"], dict[Any, Sum]()
        self.at = {"0": Sum(), "1": Sum({0: Fraction(1)})}
        for variable in file["variables"]:
            name = variable["name"]
            parts = variable.get("sum")
            base = variable.get("from", "0")
            # Measuring an unknown from an earlier variable changes the basis, and nothing else.
            self.at[name] = (
                self.at[base] + self.unknown(name if base == "0" else f"({name} - {base})")
                if parts is None
                else combine(parts, self.at)
            )
        self.goals = [expand(terms, self.at) for terms in file["metric"]["least"]]
        self.goal = self.goals[0] if len(self.goals) == 1 else self.unknown("least") @ self.at["1"]

    def unknown(self, name: str) -> Sum:
        require(len(self.unknowns) < MAX_UNKNOWNS, f"there are over {MAX_UNKNOWNS} unknowns")
        self.unknowns.append(name)
        return Sum({len(self.unknowns) - 1: Fraction(1)})

    def auxiliary(self, *owner: Any) -> Sum:
        """The further unknown that belongs to this owner."""
        if owner not in self.further:
            self.further[owner] = self.unknown(f"aux{len(self.further) + 1}")
        return self.further[owner]

    def row(self, key: str) -> tuple[Sum, bool]:
        """A row and whether it is an equation. Its key is like "start", "best 2",
        "convexity: x1, x2", or "matrix: x1, x2 [1,2]" for an entry."""
        name, _, about = key.partition(": ")
        about, _, entry = about.partition(" [")
        points = about.split(", ")
        row = self.file["assumptions"].get(key)
        if row is not None:
            return expand(row["terms"], self.at), bool(row.get("equation"))
        if best := re.fullmatch("best ([1-9][0-9]*)", key):
            return self.goal - self.goals[int(best[1]) - 1], False
        for owner, function in enumerate(self.file["functions"]):
            samples = {sample[0]: sample for sample in function["samples"]}
            row = function["conditions"].get(name)
            if row is None or not set(points) <= set(row.get("at", samples)) & set(samples):
                continue
            chosen = [function["samples"][0], *(samples[p] for p in [*points, *points[-1:] * 2])]
            at = {"1": self.at["1"]}
            for k, sample in zip("*ijk", chosen, strict=False):
                at |= {PARTS[n] + k: self.at[part] for n, part in enumerate(sample)}
            for symbol in sorted(symbols_of(row)):
                if symbol.startswith("u"):
                    at[symbol] = self.auxiliary("number", owner, about, symbol)
            if "matrix" in row:
                a, b = (int(n) - 1 for n in entry.removesuffix("]").split(","))
                require(0 <= a <= b, "an entry is not in the upper triangle")
                v, w = (self.auxiliary("matrix", owner, name, about, n) for n in (a, b))
                return v @ w - expand(row["matrix"][a][b - a], at), True
            if "combinations" in row:  # by polarisation, on two differences of samples
                first, second, third, fourth = (samples[p] for p in points)
                i, j = (
                    {s: self.at[a[n]] - self.at[b[n]] for n, s in enumerate("xg")}
                    for a, b in ((first, third), (second, fourth))
                )
                plus, minus = ({s: i[s] + sign * j[s] for s in "xg"} for sign in (1, -1))
                form = Fraction(1, 4) * (expand(row["terms"], plus) - expand(row["terms"], minus))
                if not row.get("equation"):
                    v, w = (self.auxiliary("form", owner, name, *points[n::2]) for n in (0, 1))
                    form += v @ w
                return form, True
            return expand(row["terms"], at), bool(row.get("equation"))
        raise NotProved(f"{key[:60]!r} is no row of the statement")

    def remainder(self) -> list[list[Fraction]]:
        """The symmetric matrix of bound - goal + sum(m * row)."""
        bound = number(self.file["bound"])
        root = bool(self.file["metric"]["root"])
        terms = 0
        require(bound >= 0 or not root, "the bound on a norm is negative", NotProved)
        total = Sum({(0, 0): bound * bound if root else bound}) - self.goal
        for key, text in self.file["multipliers"].items():
            row, equation = self.row(key)
            weight = number(text)
            require(weight >= 0 or equation, f"{key[:60]!r} has a negative weight", NotProved)
            require((terms := terms + len(row)) <= MAX_TERMS, f"there are over {MAX_TERMS} terms")
            total.add(weight, row)
        size = range(len(self.unknowns))
        zero = Fraction(0)
        return [
            [(total.get((i, j), zero) + total.get((j, i), zero)) / 2 for j in size] for i in size
        ]


def _eliminates(matrix: list[list[int]]) -> bool:
    """Positive semidefiniteness, by Gaussian elimination without fractions (Bareiss)."""
    previous = 1
    while matrix:
        (pivot, *top), *rest = matrix
        if pivot < 0 or (pivot == 0 and any(top)):
            return False
        if pivot == 0:
            matrix = [row[1:] for row in rest]
            continue
        matrix = [
            [(pivot * v - row[0] * t) // previous for v, t in zip(row[1:], top, strict=True)]
            for row in rest
        ]
        previous = pivot
    return True


def semidefinite(matrix: list[list[Fraction]]) -> bool:
    used = [i for i, row in enumerate(matrix) if any(row)]
    if any(matrix[i][i] <= 0 for i in used):
        return False
    # Scale by powers of 2 to a diagonal near 2^64, and round down. Each entry moves by less than 1,
    # so the eigenvalues by less than n: the matrix lies between the rounded one -n*I and +n*I.
    bits = (
        matrix[i][i].numerator.bit_length() - matrix[i][i].denominator.bit_length() for i in used
    )
    scale = {i: Fraction(2) ** (32 - length // 2) for i, length in zip(used, bits, strict=True)}
    scaled = [[matrix[i][j] * scale[i] * scale[j] for j in used] for i in used]
    n = len(used)
    if any(abs(v) > 2**68 for row in scaled for v in row):
        return False
    below, above = (
        [
            [math.floor(v) + shift * (i == j) for j, v in enumerate(row)]
            for i, row in enumerate(scaled)
        ]
        for shift in (-n, n)
    )
    if (surely := _eliminates(below)) or not _eliminates(above):
        return surely
    common = 1
    for value in (v for row in scaled for v in row):
        common = math.lcm(common, value.denominator)
        require(n * common.bit_length() < 2 * MAX_BITS, "the matrix is too near singular")
    return _eliminates([[int(v * common) for v in row] for row in scaled])


def verify(file: object) -> str:
    """The theorem that the certificate proves. Raises Malformed or NotProved."""
    if not isinstance(file, dict):
        raise Malformed("it is no certificate")
    require(file.get("kind") != "theorem", "use induction.py")
    require(file.get("kind") == "certificate", "it is no certificate")
    require(type(file.get("format")) is int and file["format"] in (1, 2), "its format is unknown")
    try:
        return _verify(_in_format_2(file))
    except (LookupError, TypeError, ValueError, AttributeError, ZeroDivisionError) as error:
        raise Malformed(f"an entry is missing or of the wrong type: {error!r:.80}") from None


def _in_format_2(file: Entry) -> Entry:
    """The rewriting needs no trust: the theorem is of what comes out."""
    if file["format"] == 2:
        return file
    reader = Path(__file__).with_name("format1.py")
    require(reader.exists(), "it has format 1: put format1.py beside this file")
    upgraded: Entry = runpy.run_path(str(reader))["upgrade"](file, number, require_keys, NotProved)
    return upgraded


def _verify(file: Entry) -> str:
    needed: Keys = {"format": int, "kind": str, "bound": str, **STATEMENT, "multipliers": dict}
    remarks: Keys = {"label": str, "assumes": list}  # for people: nothing is printed from them
    require_keys(file, "the certificate", needed, remarks)
    lines, measure = statement(file)
    holds = semidefinite(Algebra(file).remainder())
    require(holds, "the remainder is not a sum of squares", NotProved)
    bound = number(file["bound"])
    conclusion = f"Then {measure} <= {bound} (about {rounded_up(bound, 9)})."
    return "Theorem. " + "\n".join([*lines, conclusion])


def main(arguments: list[str], verify: Callable[[object], str] = verify) -> int:
    try:
        require(len(arguments) == 1, "give one certificate file")
        with Path(arguments[0]).open("rb") as stream:
            data = stream.read(MAX_BYTES + 1)
        require(len(data) <= MAX_BYTES, f"the file is over {MAX_BYTES} bytes")
        print(verify(json.loads(data, object_pairs_hook=without_repeats)))
    except NotProved as error:
        print(f"not proved: {error}", file=sys.stderr)
        return 1
    except (Malformed, OSError, ValueError, RecursionError) as error:
        print(f"malformed: {error}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
