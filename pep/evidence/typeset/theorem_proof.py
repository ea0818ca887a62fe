"""The proof of a theorem for every N, as passages that can be given as plain text or as LaTeX.

It has the three parts that `induction` checks: the start, one step, and the bound.
"""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

from sympy import QQ
from sympy.polys.fields import FracElement, field
from sympy.polys.rings import PolyElement

from pep.checker import checker, claim, induction
from pep.checker.checker import Entry
from pep.checker.claim import UNIT
from pep.checker.induction import Unrolled
from pep.checker.polynomials import ONE, Polynomial, Ratio
from pep.evidence.typeset import names
from pep.evidence.typeset.certificate_proof import weighted_sum, with_weight
from pep.evidence.typeset.forms import Combination, Quadratic, Scribe, read_form, substituted
from pep.evidence.typeset.names import UNIT_NAME, indexed
from pep.evidence.typeset.numerals import MOST_DIGITS, Numerals, top_and_bottom
from pep.evidence.typeset.squares import squares
from pep.evidence.typeset.theorem_statement import decay, scribe_at, weighted_metric
from pep.latex import layout
from pep.latex.layout import Display, Passage, Titled, alone, say
from pep.latex.spelt import (
    AT_LEAST,
    AT_MOST,
    EQUALS,
    MINUS,
    PLUS,
    TIMES,
    ZERO,
    Spelt,
    bracketed,
    literal,
)

TEXT_DIGITS = 7  # keep the lines of a terminal short
LONGEST_COEFFICIENT = 40  # characters: a longer fraction would crowd its line, and cannot break
APPENDIX_HEIGHT = 10  # rows to a page, each of which may take several lines
_TITLES = {"start": "The start.", "step": "One step.", "end": "The bound."}
_TOTAL = literal("S")  # the weighted sum of the inequalities
_FIELD, _K = field("k", QQ)  # SymPy cancels rational functions much faster than `Ratio`


def as_text(file: Entry) -> str:
    passages = _Induction(file, Numerals(TEXT_DIGITS), rounds_squares=True).passages()
    return "\n".join(passage.text for passage in passages)


def as_latex(file: Entry) -> tuple[list[str], list[str]]:
    """The lines of the proof, and those of its appendix."""
    letter = names.unused("cab", _sequences(file))
    numerals = _NamingNumerals(letter)
    passages = _Induction(file, numerals, rounds_squares=False).passages()
    if numerals.named:
        passages.append(say("The appendix gives the coefficients {}.", indexed(letter, "j")))
    return [passage.latex for passage in passages], numerals.appendix()


def _sequences(file: Entry) -> set[str]:
    """The names that the file may print with an index."""
    return {*file["state"], *claim.Speller(file).entries}


class _NamingNumerals(Numerals):
    """Gives each long coefficient a name, which an appendix explains."""

    def __init__(self, letter: str) -> None:
        super().__init__(MOST_DIGITS)
        self._letter = letter
        self.named: dict[Ratio, Spelt] = {}

    def coefficient(self, value: Ratio) -> Spelt:
        written = super().coefficient(value)
        if value.is_constant or len(written.text) <= LONGEST_COEFFICIENT:
            return written
        return self.named.setdefault(value, indexed(self._letter, str(len(self.named) + 1)))

    def multiplier(self, value: Ratio) -> Spelt:
        """A polynomial that stands alone can break across lines, and so needs no name."""
        return self.ratio(value) if value.bottom == ONE else self.coefficient(value)

    def appendix(self) -> list[str]:
        rows = []
        for value, name in self.named.items():
            cells = [name, *map(self.polynomial, top_and_bottom(value))]
            rows.append([rf"\raggedright {cell.inline}" for cell in cells])
        columns = r"p{1.5em}p{0.4\linewidth}p{0.4\linewidth}"
        return layout.table(columns, ["", "Numerator", "Denominator"], rows, APPENDIX_HEIGHT)


class _Induction:
    """Unless it `rounds_squares`, it leaves out squares whose coefficients are long."""

    def __init__(self, file: Entry, numerals: Numerals, rounds_squares: bool) -> None:
        self._file = file
        self._numerals = numerals
        self._rounds_squares = rounds_squares
        self._bound = claim.bound_of(file)
        self._entries = claim.Speller(file).entries
        self._letter = names.unused("VWE", _sequences(file))

    def passages(self) -> list[Passage]:
        potential = self._scribe("k").form(read_form(self._file["potential"]))
        passages: list[Passage] = [
            say("Consider the potential"),
            Display([alone(self._potential("k") + EQUALS + potential)]),
            say(
                "Each inequality below is an instance of a hypothesis. For {} no weight is "
                "negative, nor is the coefficient of any square, as has been checked in exact "
                "arithmetic.",
                literal("k") + AT_LEAST + literal("1"),
            ),
        ]
        for part in induction.PARTS:
            passages += self._part(part)
        right = decay(self._numerals, self._bound, Spelt("(k-1)", "k-1"))
        last_index = literal("k = N" if self._bound.lag else "k = N + 1")
        passages += [
            say("By induction on {},", literal("k")),
            Display([alone(AT_MOST.join([self._metric(), self._potential("k"), right]))], ","),
            say("which is the claim for {}.", last_index),
        ]
        if self._numerals.has_rounded:
            remark = "The decimals are rounded. The check in exact arithmetic used the fractions."
            passages.append(say(remark))
        return passages

    def _scribe(self, k: str, shift: int = 0) -> Scribe:
        return scribe_at(self._file, k, shift, self._numerals)

    def _potential(self, index: str) -> Spelt:
        return indexed(self._letter, index)

    def _metric(self) -> Spelt:
        """The weighted metric that the k-th potential bounds."""
        metric = read_form(self._file["metric"]["terms"])
        return weighted_metric(self._scribe("k", self._bound.lag), self._bound.weight, "k", metric)

    def _difference(self, part: str) -> Spelt:
        """What this part shows not to be negative."""
        now = self._potential("k")
        if part == "start":
            return self._numerals.upper_bound(self._bound.size) + MINUS + self._potential("1")
        if part == "step":
            if self._bound.factor != 1:
                now = self._numerals.upper_bound(self._bound.factor) + TIMES + now
            return now + MINUS + self._potential("k+1")
        if self._bound.weight == UNIT:
            return now + MINUS + bracketed(self._metric())
        return now + MINUS + self._metric()

    def _part(self, part: str) -> list[Passage]:
        run, matrix = induction.remainder(self._file, part)
        scribe = self._scribe("", 1) if part == "start" else self._scribe("k")
        rows = []
        for key, multiplier in self._file["multipliers"][part].items():
            row = self._inequality(run, scribe, key)
            rows.append(with_weight(row, self._numerals.multiplier(run.coefficient(multiplier, 0))))
        left = self._difference(part)
        passages: list[Passage]
        if rows:
            passages = [Titled(_TITLES[part], "Take the inequalities"), Display(rows)]
            passages.append(weighted_sum(_TOTAL) + say(" Then"))
            left += PLUS + _TOTAL
        else:
            passages = [Titled(_TITLES[part], "We have")]
        return passages + self._remainder(left, _squares(run, matrix), scribe)

    def _remainder(self, left: Spelt, rest: Quadratic, scribe: Scribe) -> list[Passage]:
        if not rest:
            return [Display([alone(left + EQUALS + ZERO)])]
        if self._rounds_squares or not _has_long_numbers(rest, scribe):
            return [Display([alone(left + EQUALS + scribe.form(rest) + AT_LEAST + ZERO)])]
        return [
            Display([alone(left)], ending=""),
            say("is a quadratic form whose matrix, by the same check, is positive semidefinite."),
        ]

    def _inequality(self, run: Unrolled, scribe: Scribe, key: str) -> Spelt:
        if key == "start":
            return scribe.row(read_form(self._file["start"]["terms"]))
        name, samples, _ = names.row_key(key)
        functions = self._file["functions"]
        number = next(n for n, function in enumerate(functions) if name in function["conditions"])
        meanings = {UNIT_NAME: {UNIT_NAME: UNIT}}
        for letter, sample in (("*", "x*"), ("i", samples[0]), ("j", samples[-1])):
            for part, meaning in zip("xgf", self._sample(run, number, sample), strict=True):
                meanings[part + letter] = meaning
        condition = functions[number]["conditions"][name]
        form = substituted(read_form(condition["terms"]), meanings)
        return scribe.row(form, bool(condition.get("equation")))

    def _sample(self, run: Unrolled, number: int, name: str) -> list[Combination]:
        """The point, the answer and the value of a function's sample, each as a sum of names."""
        kind = self._file["functions"][number]["kind"]
        if name == "x*":
            parts = ["x*", "x*" if kind == "map" else f"g*{number}", f"f*{number}"]
            return [{part: UNIT} if run.at[part] else {} for part in parts]
        base, ahead = names.timed(name)
        entry = self._entries.get(base, {})
        point = name
        answer: Combination = {}  # a point that merely lies in a set has the normal 0
        if entry.get("of") == number:
            asked = f"{entry['at']}@{ahead}"
            if entry["call"] == "gradient":
                point = asked
                answer = {name: UNIT}
            elif entry["call"] == "prox":  # x = y - h g, so g = (y - x)/h
                pull = run.coefficient(entry["step"], ahead).inverse()
                answer = {asked: pull, name: -pull}
            else:  # x minimises <y, x> on the set, so -y is a normal there
                answer = {asked: -UNIT}
        value = {f"{number}:{point}": UNIT} if kind in checker.VALUED else {}
        return [{point: UNIT}, answer, value]


def _has_long_numbers(form: Quadratic, scribe: Scribe) -> bool:
    trial = Numerals()
    replace(scribe, numerals=trial).form(form)
    return trial.has_met_long


def _squares(run: Unrolled, matrix: list[list[Ratio]]) -> Quadratic:
    elements = [[_element(entry.top) / _element(entry.bottom) for entry in row] for row in matrix]
    late = list(filter(names.is_of_solution, run.unknowns))
    return squares(elements, run.unknowns, late, _ratio)


def _element(polynomial: Polynomial) -> FracElement:
    terms = (_K**n * QQ(c.numerator, c.denominator) for n, c in enumerate(polynomial))
    return sum(terms, _FIELD.zero)


def _ratio(element: FracElement) -> Ratio:
    """A `Ratio` has a denominator whose leading coefficient is 1."""

    def scaled(polynomial: PolyElement) -> Polynomial:
        return tuple(Fraction(str(c / element.denom.LC)) for c in reversed(polynomial.to_dense()))

    return Ratio(scaled(element.numer), scaled(element.denom))
