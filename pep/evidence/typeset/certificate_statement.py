"""The claim of a certificate as the checker states it, with each function's samples as tuples."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction

from pep.checker import checker
from pep.checker.checker import Entry
from pep.evidence.typeset import hypotheses, names
from pep.evidence.typeset.forms import Scribe, read_form, read_sum, root_of
from pep.evidence.typeset.names import condition_symbol, variable, variables
from pep.evidence.typeset.numerals import LONGEST_FRACTION, Numerals
from pep.latex.layout import Display, alone
from pep.latex.spelt import AT_MOST, EQUALS, LIST_COMMA, Spelt, applied, bracketed, tuple_of

BOUND_DIGITS = 7  # about as many as the solver's bound has right

_IMAGES = "Let ${f}$ map $x$ to $y$, for each $(x, y)$ among"
_SAMPLES = {  # `first` and `least` are the point and the value of the first sample
    "function": "Let ${f}$ have the (sub)gradient $g$ and the value $v$ at $x$, for each "
    "$(x, g, v)$ among",
    "set": "Let ${f}$ contain $x$ and have the normal $n$ there, for each $(x, n)$ among",
    "operator": _IMAGES,
    "map": _IMAGES,
    "minimised": "Let ${f}$ have the value ${least}$ at ${first}$. Let it have the subgradient $g$ "
    r"and the value $v \ge {least}$ at $x$, for each $(x, g, v)$ among",
    "polyak": r"Let $v = {f}(x) - {f}({first}) \ge 0$, and $w = v g/B^2$ for a subgradient $g$ at "
    "$x$, for each $(x, w, v)$ among",
    "farthest": "Let ${first}$ lie in all the sets. Let $w$ be $x$ minus its projection onto a "
    "farthest set, and $v$ its length, for each $(x, w, v)$ among",
}
_BARE_SAMPLES = "Let ${f}$ have the samples"  # without a class, they are only tuples


@dataclass
class Supposition:
    """The conditions of one function, sorted as `checker.supposition` sorts them."""

    function: Entry
    properties: list[str] = field(default_factory=list)  # those that the checker has a name for
    constant_norms: list[list[str]] = field(default_factory=list)  # the points where they hold
    in_full: list[Entry] = field(default_factory=list)

    @staticmethod
    def of(function: Entry) -> Supposition:
        found = Supposition(function)
        table = checker.table_of(function)
        points = [sample[0] for sample in function["samples"]]
        for condition in function["conditions"].values():
            name = checker.property_of(condition, table)
            is_equation = condition.get("equation")
            if name is None or (is_equation and name != "bounded"):
                found.in_full.append(condition)
                continue
            found.properties.append(name)
            # A distance has subgradients of norm 1, so for it the equation assumes nothing.
            if is_equation and function["kind"] != "farthest":
                found.constant_norms.append(condition.get("at", points))
        return found

    def named_class(self) -> str:
        first = self.function["samples"][0][0]
        return hypotheses.class_of(self.function, self.properties, first)

    def norm_sentences(self) -> list[str]:
        return [
            f"Assume constant norms: its subgradients at {variables(points).inline} have norm $B$."
            for points in self.constant_norms
        ]


def statement(file: Entry, bound: Spelt) -> list[str]:
    scribe = Scribe(variable)
    lines = [_unknowns(file)]
    if false_friends := checker.false_friends_of(file):
        listed = variables(false_friends).inline
        lines.append(f"These are only names, whatever they look like: {listed}.")
    if defined := [entry for entry in file["variables"] if "sum" in entry]:
        lines += ["Define", definitions(defined).latex]
    for function in file["functions"]:
        lines += _supposed(Supposition.of(function))
    if rows := [alone(scribe.stored_row(row)) for row in file["assumptions"].values()]:
        lines += ["Suppose that", Display(rows).latex]
    goals = [measure(file, terms, scribe) for terms in file["metric"]["least"]]
    least = goals[0]
    if len(goals) > 1:
        least = applied(Spelt("min", r"\min"), LIST_COMMA.join(goals))
    return [*lines, "Then", Display([alone(least + AT_MOST + bound)]).latex]


def definitions(defined: Iterable[Entry]) -> Display:
    scribe = Scribe(variable)
    lines = []
    for entry in defined:
        meaning = scribe.sum(read_sum(entry["sum"]))
        lines.append(alone(variable(entry["name"]) + EQUALS + meaning))
    return Display(lines)


def measure(file: Entry, goal: checker.Terms, scribe: Scribe) -> Spelt:
    """What is bounded: the goal, or its root."""
    form = read_form(goal)
    if not file["metric"]["root"]:
        return scribe.form(form)
    if vector := root_of(form):
        return scribe.length(vector)
    return applied(Spelt("sqrt", r"\surd"), scribe.form(form))


def shown_bound(bound: Fraction) -> Spelt:
    """A short fraction, or else a decimal that is no smaller."""
    if len(str(bound)) > LONGEST_FRACTION:
        bound = Fraction(checker.rounded_up(bound, BOUND_DIGITS))
    return Numerals().number(bound)


def shown_root(square: Fraction) -> Spelt:
    """The root of a bound: exactly if that is short, or else as a decimal that is no smaller."""
    # sqrt(p/q) = sqrt(p q s^2)/(q s), where the scale s makes rounding to a whole number harmless.
    scale = 10 ** (2 * BOUND_DIGITS)
    whole = square.numerator * square.denominator * scale**2
    root = math.isqrt(whole)
    if root**2 == whole:
        return shown_bound(Fraction(root, square.denominator * scale))
    if len(str(square)) <= LONGEST_FRACTION:
        inside = Numerals().number(square)
        return Spelt(f"sqrt({inside.text})", rf"\sqrt{{{inside.latex}}}")
    return shown_bound(Fraction(root + 1, square.denominator * scale))


def _unknowns(file: Entry) -> str:
    taken = []
    for sort in ("vector", "number"):
        free = [entry["name"] for entry in file["variables"] if entry.get("is") == sort]
        if free:
            taken.append(f"any {sort}s {variables(free).inline}")
    return f"Take {' and '.join(taken)}."


def _supposed(supposition: Supposition) -> list[str]:
    lines = []
    if supposition.properties:
        lines.append(f"Suppose that {supposition.named_class()}.")
    lines.append(_samples(supposition))
    if supposition.in_full:
        lines.append(_before_conditions(supposition))
        lines.append(Display(list(map(hypotheses.condition, supposition.in_full))).latex)
    return lines + supposition.norm_sentences()


def _samples(supposition: Supposition) -> str:
    function = supposition.function
    kind = function["kind"]
    samples = function["samples"]
    template = _SAMPLES[kind] if supposition.properties else _BARE_SAMPLES
    opening = template.format(
        f=variable(function["name"]).latex,
        first=variable(samples[0][0]).latex,
        least=variable(samples[0][2]).latex,
    )
    if kind in checker.ON_THE_SET:  # the opening has said what the first sample is
        samples = samples[1:]
    if kind not in checker.VALUED and not supposition.in_full:  # nothing speaks of a value
        samples = [sample[:2] for sample in samples]
    tuples = LIST_COMMA.join(map(_sample, samples))
    return f"{opening} {tuples.inline}."


def _sample(parts: list[str]) -> Spelt:
    """A line breaks inside a sample only if that lists the blocks of its gradient too."""
    if len(parts) > 3:
        return bracketed(variables(parts))
    return tuple_of(map(variable, parts))


def _before_conditions(supposition: Supposition) -> str:
    """The sentence that brings in the symbols of the conditions."""
    first = supposition.function["samples"][0]
    used = names.samples_in(supposition.in_full)

    def symbols(letter: str) -> list[Spelt]:
        return [condition_symbol(part + letter) for part in checker.PARTS[: len(first)]]

    letters = "ijk" if "k" in used else "ij"
    listed = " and ".join(tuple_of(symbols(letter)).inline for letter in letters)
    sentence = f"Suppose that all its samples {listed} satisfy"
    if "*" in used:
        *starred, last = symbols("*")
        sentence += f", with {LIST_COMMA.join(starred).inline} and {last.inline}"
        sentence += f" for {variables(first).inline},"
    if any(map(names.has_own_numbers, supposition.in_full)):
        sentence += " for some numbers $u$ of their own"
    return sentence
