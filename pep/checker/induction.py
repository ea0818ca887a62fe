"""Verify a theorem for every N in exact arithmetic:  python induction.py THEOREM.json

This file, claim.py, polynomials.py and checker.py are all that has to be trusted. They need only
the standard library, and share no code with the search.

A file states one step of a method, with coefficients that are rational functions of k. Its
potential V[k] is a quadratic form in what `depth` steps from the k-th state on give. Three forms
must each be a sum of squares, once some rows `row <= 0` of the hypotheses are added to them with
multipliers m(k) >= 0:

    start   bound - V[1]
    step    factor V[k] - V[k+1]            for every k >= 1
    end     V[k] - weight(k) metric[k+lag]  for every k >= 1

Then weight(k) metric[k+lag] <= bound factor^(k-1), by induction. A name such as x@2 is x[k+2].

Exit status: 0 proved, 1 not proved, 2 malformed.
"""

from __future__ import annotations

import math
import re
import sys
from fractions import Fraction
from typing import Any

if __package__:
    from . import checker, claim
    from .polynomials import Ratio, always_semidefinite, positive, trimmed
else:
    import checker  # type: ignore[no-redef, import-not-found]
    import claim  # type: ignore[no-redef, import-not-found]
    from polynomials import Ratio, always_semidefinite, positive, trimmed  # type: ignore[no-redef, import-not-found]

require = checker.require
require_keys = checker.require_keys
NotProved = checker.NotProved
ON_THE_SET = checker.ON_THE_SET
VALUED = checker.VALUED
ratio = claim.ratio
UNIT = claim.UNIT
Entry = dict[str, Any]  # an object of the file
Sum = dict[Any, Ratio]  # of unknowns (a vector or a number), or of products of two (a form)
PARTS = ("start", "step", "end")
# Limits that keep the time of a check within minutes.
MAX_UNKNOWNS = 60
MAX_STATEMENTS = 100
MAX_DEPTH = 3

# ---- The shape of a file ------------------------------------------------------------------------


def _require_name(name: str, taken: set[str]) -> None:
    require(re.fullmatch("[A-Za-z][A-Za-z0-9_]{0,30}", name), "a name is invalid")
    require(name not in taken, f"the name {name} is taken")
    require(len(taken) < MAX_STATEMENTS, "there are too many names")
    taken.add(name)


def _require_functions(functions: list[Entry]) -> None:
    taken: set[str] = set()
    conditions: set[str] = set()
    for function in functions:
        require_keys(function, "a function", checker.FUNCTION)
        require(function["kind"] in checker.KINDS, "a function is of an unknown kind")
        # Any other name could mean something else in the statement, or in its LaTeX.
        require(
            re.fullmatch("[fhXCAT][0-9]{0,3}", function["name"]), "a function's name is invalid"
        )
        _require_name(function["name"], taken)
        require(conditions.isdisjoint(function["conditions"]), "a condition is named twice")
        conditions.update(function["conditions"])
        parts = "xgf" if function["kind"] in VALUED else "xg"
        symbols = {"1"} | {part + letter for part in parts for letter in "ij*"}
        for row in function["conditions"].values():
            require_keys(row, "a condition", {"terms": list}, {"equation": bool})
            require(checker.symbols_of(row) <= symbols, "a condition is not on pairs of samples")
    kinds = [function["kind"] for function in functions]
    main = [kind for kind in kinds if kind != "set"]
    require(kinds, "there is no function")
    require(len(main) == 1 or not set(main) & set(ON_THE_SET), "this kind is no summand")
    require(kinds == ["map"] or "map" not in kinds, "a map is no summand")


def _require_entries(entries: list[Entry], file: Entry, taken: set[str]) -> set[str]:
    """Each is a sum or a call, of the state and of entries before it. Returns all those names."""
    known = set(file["state"])
    for entry in entries:
        if "sum" in entry:
            require_keys(entry, "a sum", {"name": str, "sum": dict})
            used = set(entry["sum"])
        else:
            step = {"step": (str, list)} if entry.get("call") == "prox" else {}
            require_keys(entry, "a call", {"name": str, "call": str, "of": int, "at": str, **step})
            require(entry["of"] in range(len(file["functions"])), "a call is to no function")
            used = {entry["at"]}
        require(used <= known, "an entry uses a name that does not come before it")
        _require_name(entry["name"], taken)
        known.add(entry["name"])
    return known


def _require_measure(measure: Entry, file: Entry, taken: set[str]) -> None:
    """A start or a metric is about one state, its own probes, and the solution with its values."""
    known = {f"{name}@0" for name in _require_entries(measure["probes"], file, taken)}
    known |= {f"f*{n}" for n, f in enumerate(file["functions"]) if f["kind"] in VALUED}
    used = checker.names_in(measure["terms"])
    require(used <= known | {"1", "x*"}, "the start or the metric uses a name that is not its own")
    weights = [term[0] for term in measure["terms"]]
    weights += [w for term in measure["terms"] for side in term[1:] for w in side.values()]
    require(all(ratio(w).is_constant for w in weights), "the start or the metric depends on k")


def _require_remarks(file: Entry) -> None:
    """They prove nothing, and must not be able to say anything."""
    require(file.get("assumes", []) in ([], [claim.CONSTANT_NORMS]), "`assumes` is unknown")
    for name, value in file.get("params", {}).items():
        numbers = value if isinstance(value, list) else [value]
        is_number = (type(n) in (int, float) and abs(n) < math.inf for n in numbers)
        require(name.isidentifier() and all(is_number), "a parameter is no named number")


def require_shape(file: Entry) -> None:
    """Each entry then has one reading, which claim.py prints and `Unrolled` computes with."""
    needed: checker.Keys = {
        **dict.fromkeys(("format", "depth", "lag"), int),
        **dict.fromkeys(("kind", "factor", "bound"), str),
        **dict.fromkeys(("functions", "state", "step", "next", "potential"), list),
        **dict.fromkeys(("inside", "start", "metric", "multipliers"), dict),
        "weight": (str, list),
    }
    remarks = {"label": str, "assumes": list, "params": dict, "rounded": bool}
    require_keys(file, "the theorem", needed, remarks)
    measure = {"probes": list, "terms": list}
    require_keys(file["start"], "the start", measure)
    require_keys(file["metric"], "the metric", measure, {"root": bool})
    require_keys(file["multipliers"], "the multipliers", dict.fromkeys(PARTS, dict))
    require(file["lag"] in (0, 1) and file["lag"] <= file["depth"] <= MAX_DEPTH, "it looks too far")
    _require_remarks(file)
    _require_functions(file["functions"])
    taken: set[str] = set()
    for name in file["state"]:
        _require_name(name, taken)
    in_step = _require_entries(file["step"], file, taken)
    require(len(file["next"]) == len(file["state"]) > 0, "`next` does not fit the state")
    require(in_step.issuperset(file["next"]), "a next point is none of the step's")
    sets = [str(n) for n, function in enumerate(file["functions"]) if function["kind"] == "set"]
    for number, names in file["inside"].items():
        require(number in sets, "a state lies in what is no set")
        require(isinstance(names, list) and set(names) <= set(file["state"]), "`inside` is no list")
    _require_measure(file["start"], file, taken)
    _require_measure(file["metric"], file, taken)
    for probe in file["start"]["probes"]:
        weights = [*probe.get("sum", {}).values(), probe.get("step", "1")]
        require(all(ratio(w).is_constant for w in weights), "the start depends on k")
    checker.names_in(file["potential"])


# ---- The proof ----------------------------------------------------------------------------------


def add(total: Sum, factor: Ratio, other: Sum) -> Sum:
    for key, weight in other.items():
        total[key] = total.get(key, Ratio()) + factor * weight
        if not total[key]:
            del total[key]
    return total


class Unrolled:
    """`count` steps from any state, or from the `first`, with the metric's probes at `probed`.

    `at` has each name in terms of the unknowns, and `samples` those of each function by name.
    """

    def __init__(self, file: Entry, count: int, probed: list[int], first: bool) -> None:
        self.file = file
        self.first = first
        self.functions = file["functions"]
        self.unknowns, self._known = ["1"], dict[Any, Sum]()
        self.at: dict[str, Sum] = {"1": {0: UNIT}, "x*": self._unknown("x*")}
        self.sorts = {"1": "number", "x*": "vector"}
        self.samples = [{"x*": sample} for sample in self._solution()]
        self._sets = [n for n, f in enumerate(self.functions) if f["kind"] == "set"]
        self._convex = [n for n in self._sets if "convex" in claim.properties_of(self.functions[n])]
        for name in file["state"]:
            start = self._unknown(f"{file['state'][0] if first else name}@0")
            self._define(f"{name}@0", start, "vector")
        for number, names in file["inside"].items():
            self.samples[int(number)] |= {f"{n}@0": (self.at[f"{n}@0"], {}, {}) for n in names}
        for j in range(count + 1):
            probes = file["start"]["probes"] * (first and j == 0)
            for entry in (
                probes + file["metric"]["probes"] * (j in probed) + file["step"] * (j < count)
            ):
                self._execute(entry, j)
            for name, source in zip(file["state"], file["next"], strict=True) if j < count else ():
                self._execute({"name": name, "sum": {source: "1"}}, j, 1)
        for number, names in file["inside"].items():
            kept = not count or all(f"{name}@1" in self.samples[int(number)] for name in names)
            require(kept, "a state may leave its set", NotProved)

    def _unknown(self, name: str, key: Any = None) -> Sum:
        """The oracle gives the same answer to the same question, which `key` is."""
        if (key := key or name) not in self._known:
            require(len(self.unknowns) < MAX_UNKNOWNS, "there are too many unknowns")
            self._known[key] = {len(self.unknowns): UNIT}
            self.unknowns.append(name)
        return self._known[key]

    def _define(self, name: str, value: Sum, sort: str) -> None:
        require(name not in self.at, f"{name} is defined twice")
        self.at[name] = value
        self.sorts[name] = sort

    def _solution(self) -> list[tuple[Sum, Sum, Sum]]:
        """Each function's sample at x*, where the answers add up to 0."""
        kinds = [f["kind"] for f in self.functions]
        rest = Sum()
        samples = []
        for n, kind in enumerate(kinds):
            answer = self.at["x*"] if kind == "map" else {}
            if claim.has_free_answers(self.functions):
                answer = rest if n == len(kinds) - 1 else self._unknown(f"g*{n}")
                rest = add(dict(rest), -UNIT, answer)
            value = self._unknown(f"f*{n}") if kind in ("function", "minimised") else {}
            self._define(f"g*{n}", answer, "vector")
            self._define(f"f*{n}", value, "number")
            samples.append((self.at["x*"], answer, value))
        return samples

    def coefficient(self, entry: Any, j: int) -> Ratio:
        """Its value j steps on."""
        found = ratio(entry)
        return Ratio(trimmed([found.at(1 + j)])) if self.first else found.later(j)

    def _execute(self, entry: Entry, j: int, ahead: int = 0) -> None:
        name = f"{entry['name']}@{j + ahead}"
        if "sum" in entry:
            parts = {f"{part}@{j}": weight for part, weight in entry["sum"].items()}
            require(all(self.sorts[part] == "vector" for part in parts), "a point is no vector")
            self._define(name, self.combine(parts, self.at, j), "vector")
            weights = list(map(ratio, parts.values()))
            if sum(weights, Ratio()) == UNIT and all(positive(w, or_zero=True) for w in weights):
                # Any set holds a copy of one of its points, and a convex set their combinations.
                for n in self._sets if len(parts) == 1 else self._convex:
                    if parts.keys() <= self.samples[n].keys():
                        self.samples[n][name] = self.at[name], {}, {}
            return
        call = entry["call"]
        n = entry["of"]
        at = f"{entry['at']}@{j}"
        kind = self.functions[n]["kind"]
        y = self.at[at]
        require(self.sorts[at] == "vector", "the oracle is asked at a number")
        inside = all(at in self.samples[m] for m in self._sets)
        require(inside or kind not in ON_THE_SET, "a point may lie outside the set", NotProved)
        question = call, n, frozenset(y.items())
        if call == "value" and kind in VALUED:
            self._define(name, self._value(n, y, name), "number")
            return
        if call == "gradient" and kind != "set":
            x = y
            g = self._unknown(name, question)
        elif call == "prox" and kind in ("function", "operator", "set"):
            require(positive(ratio(entry["step"])), "a proximal step is not positive", NotProved)
            step = self.coefficient(entry["step"], j)
            x = self._unknown(name, (*question, step))
            g = add({}, step.inverse(), add(dict(y), -UNIT, x))
        else:
            require(call == "vertex" and kind == "set", "a call does not suit its function")
            # A direction may have many minimisers, so each call gets an unknown of its own.
            x = self._unknown(name)
            g = add({}, -UNIT, y)
        self._define(name, g if call == "gradient" else x, "vector")
        where = at if call == "gradient" else name
        self.samples[n][name] = x, g, self._value(n, x, f"{n}:{where}") if kind in VALUED else {}

    def _value(self, n: int, x: Sum, name: str) -> Sum:
        return self._unknown(name, ("value", n, frozenset(x.items())))

    def combine(self, parts: dict[str, Any], at: dict[str, Sum], j: int) -> Sum:
        total = Sum()
        for name, weight in parts.items():
            add(total, self.coefficient(weight, j), at[name])
        return total

    def form(self, terms: list[Any], j: int = 0, at: dict[str, Sum] | None = None) -> Sum:
        """From terms [c], [c, u] and [c, u, v], taken j steps on; or with the names `at`."""
        total = Sum()
        sorts = checker.SORTS if at else self.sorts
        for weight, *factors in terms:
            sides = [
                {_later(name, j): w for name, w in side.items()}
                for side in [*factors, {"1": "1"}, {"1": "1"}][:2]
            ]
            kinds = {sorts[name] for side in sides for name in side}
            require(len(kinds) == 1, "a term is no number")
            u, v = (self.combine(side, at or self.at, j) for side in sides)
            for a, w in u.items():
                products = {(min(a, b), max(a, b)): other for b, other in v.items()}
                add(total, self.coefficient(weight, j) * w, products)
        return total

    def row(self, key: str) -> tuple[Sum, bool]:
        """A row and whether it is an equation. Its key is "start", or like "convexity: g@0, x*"."""
        if key == "start" and self.first:
            return self.form(self.file["start"]["terms"]), False
        condition, _, about = key.partition(": ")
        names = about.split(", ")
        for function, samples in zip(self.functions, self.samples, strict=True):
            if condition in function["conditions"] and set(names) <= samples.keys():
                at = {"1": self.at["1"]}
                row = function["conditions"][condition]
                for letter, name in zip("*ij", ["x*", names[0], names[-1]], strict=True):
                    at |= {s + letter: part for s, part in zip("xgf", samples[name], strict=True)}
                return self.form(row["terms"], at=at), bool(row.get("equation"))
        raise NotProved(f"{key[:60]!r} is no row of the statement")


def _later(name: str, j: int) -> str:
    base, _, offset = name.partition("@")
    return f"{base}@{int(offset) + j}" if offset else name


def remainder(file: Entry, part: str) -> tuple[Unrolled, list[list[Ratio]]]:
    """The symmetric matrix of the start, the step or the end, with its rows added."""
    depth = file["depth"]
    lag = file["lag"]
    potential = file["potential"]
    run = Unrolled(file, depth + (part == "step"), [lag, lag + (part == "step")], part == "start")
    here = run.form(potential)
    if part == "start":
        total = add(run.form([[file["bound"]]]), -UNIT, here)
    elif part == "step":
        total = add(add({}, ratio(file["factor"]), here), -UNIT, run.form(potential, 1))
    else:
        total = add(here, -ratio(file["weight"]), run.form(file["metric"]["terms"], lag))
    for key, entry in file["multipliers"][part].items():
        row, equation = run.row(key)
        signed = equation or positive(ratio(entry), or_zero=True)
        require(signed, f"{key[:60]!r} has a negative weight", NotProved)
        add(total, run.coefficient(entry, 0), row)
    half = Ratio((Fraction(1, 2),))
    size = range(len(run.unknowns))
    zero = Ratio()
    return run, [
        [half * (total.get((i, j), zero) + total.get((j, i), zero)) for j in size] for i in size
    ]


def verify(file: object) -> str:
    """The theorem that the file proves. Raises checker.Malformed or checker.NotProved."""
    if not isinstance(file, dict) or file.get("kind") != "theorem":
        raise checker.Malformed("it is no theorem")
    require(type(file.get("format")) is int and file["format"] == 1, "its format is unknown")
    try:
        require_shape(file)
        text = claim.statement(file)
        for part in PARTS:
            holds = always_semidefinite(remainder(file, part)[1])
            require(holds, f"the remainder of the {part} is not a sum of squares", NotProved)
    except (LookupError, TypeError, ValueError, AttributeError, ZeroDivisionError) as error:
        raise checker.Malformed(
            f"an entry is missing or of the wrong type: {error!r:.80}"
        ) from None
    return text


if __name__ == "__main__":
    sys.exit(checker.main(sys.argv[1:], verify))
