"""The words, in LaTeX, for what is supposed of functions and of the solution."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from functools import partial

from pep.checker import checker, claim
from pep.checker.checker import Entry
from pep.evidence.typeset.forms import Scribe, read_form
from pep.evidence.typeset.names import condition_symbol, variable, variables
from pep.evidence.typeset.numerals import Numerals
from pep.latex.layout import Phrase, alone, say
from pep.latex.spelt import LIST_COMMA, MINUS, Spelt, literal, tuple_of

# For each kind, the words for each property of `checker.known_rows`. In braces stand a constant,
# its absolute value, or the first sample.
_CONVEX = {"convex": "is convex", "bounded": r"has subgradients of norm $\le B = {abs_B}$"}
_POLYAK = r"is convex with subgradients of norm $\le B = {B}$"
_FARTHEST = "is the distance to the farthest of some closed convex sets"
_PROPERTIES = {
    "function": {
        **_CONVEX,
        "strongly convex": "is ${mu}$-strongly convex",
        "smooth convex": "is convex and ${L}$-smooth",
        "smooth": "is ${L}$-smooth",
        "smooth strongly convex": "is ${mu}$-strongly convex and ${L}$-smooth",
        "hypoconvex": "has curvature from ${mu}$ to ${L}$",
        "descent": "has curvature at most ${L}$ and the global minimiser ${first}$",
    },
    "minimised": _CONVEX,
    "set": {
        "convex": "is a closed convex set",
        "diameter": r"has diameter $\le {abs_diameter}$",
    },
    "operator": {
        "monotone": "is monotone",
        "strongly monotone": "is ${mu}$-strongly monotone",
        "cocoercive": "is ${beta}$-cocoercive",
        "comonotone": "is ${rho}$-negatively comonotone",
        "Lipschitz": "is ${abs_L}$-Lipschitz",
    },
    "map": {"nonexpansive": "is nonexpansive", "Lipschitz": "is ${abs_factor}$-Lipschitz"},
    "polyak": {"convex": _POLYAK, "bounded": _POLYAK},
    "farthest": {"convex": _FARTHEST, "bounded": _FARTHEST},
}
_CONSTANTS = ("L", "mu", "B", "beta", "diameter", "rho", "factor")  # one that is not given is 0
_SUMMANDS = {"set": "a normal of", "operator": "an image under"}


def name_of(function: Entry) -> str:
    """Its name, for use in a sentence."""
    return variable(function["name"]).inline


def class_of(function: Entry, properties: Iterable[str], first: str = "x*") -> str:
    """Such as "$f$ is convex and $1$-smooth". The point of its first sample is called `first`."""
    numerals = Numerals()
    values = {"first": variable(first).latex}
    for name in _CONSTANTS:
        value = Fraction(function["constants"].get(name, 0))
        values[name] = numerals.number(value).latex
        values[f"abs_{name}"] = numerals.number(abs(value)).latex
    templates = dict.fromkeys(_PROPERTIES[function["kind"]][name] for name in properties)
    words = " and ".join(template.format_map(values) for template in templates)
    return f"{name_of(function)} {words}"


def solution(functions: list[Entry]) -> str:
    """The sentence that says what x* is."""
    return rf"Let $x_{{\star}}$ be {_solution(functions)}."


def _solution(functions: list[Entry]) -> str:
    sets = [function for function in functions if function["kind"] == "set"]
    others = [function for function in functions if function["kind"] != "set"]
    if all(function["kind"] == "farthest" for function in others):
        return "a point of all the sets"
    main = name_of(others[0])
    kind = others[0]["kind"]
    if any(function["kind"] in ("minimised", "polyak") for function in others):
        if sets:
            return f"a minimiser of {main} on {' and '.join(map(name_of, sets))}"
        return f"a minimiser of {main}"
    if len(functions) > 1:
        answers = [
            f"{_SUMMANDS.get(function['kind'], 'a (sub)gradient of')} {name_of(function)}"
            for function in functions
        ]
        return f"a point at which {' and '.join(answers)} add up to $0$"
    if kind == "map":
        return f"a fixed point of {main}"
    if kind == "operator":
        return f"a zero of {main}"
    if claim.properties_of(others[0]) & {*claim.CONVEX, "descent"}:
        return f"a minimiser of {main}"
    return f"a stationary point of {main}"


def condition(row: Entry, letters: str = "xgf", numbers_apart: bool = False) -> Phrase:
    """A condition in full, with these letters for a sample's point, its answer and its value.

    The checker writes a product of numbers as an inner product. With `numbers_apart` it is a b.
    """
    symbol = partial(condition_symbol, letters=letters)
    scribe = Scribe(symbol, _is_number) if numbers_apart else Scribe(symbol)
    if "matrix" in row:
        words = "the symmetric matrix with upper triangle {} is semidefinite {}"
        phrase = say(words, _triangle(row["matrix"], scribe), Spelt(">= 0", r"\ge 0"))
    else:
        phrase = alone(scribe.stored_row(row))
    if "combinations" in row:
        differences = (symbol(f"{part}i") + MINUS + symbol(f"{part}j") for part in "xg")
        words = ", for each linear combination {} of the {}"
        phrase += say(words, literal("(x, g)"), tuple_of(differences))
    if "at" in row:
        phrase += say(", at {}", variables(row["at"]))
    return phrase


def _is_number(symbol: str) -> bool:
    return checker.SORTS[symbol] == "number"


def _triangle(matrix: list[list[checker.Terms]], scribe: Scribe) -> Spelt:
    lines = []
    for entries in matrix:
        lines.append(LIST_COMMA.join(scribe.form(read_form(terms)) for terms in entries))
    return literal("[") + Spelt("; ", r"; \allowbreak ").join(lines) + literal("]")
