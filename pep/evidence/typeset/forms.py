"""Sums, quadratic forms and inequalities, as a file holds them, turned into formulas."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from pep.checker import checker, claim, induction
from pep.checker.claim import UNIT
from pep.checker.polynomials import Ratio, trimmed
from pep.evidence.typeset.names import UNIT_NAME
from pep.evidence.typeset.numerals import Numerals, Signed, added_up
from pep.latex.spelt import AT_MOST, EQUALS, TIMES, ZERO, Spelt, bracketed, inner, norm, squared

Combination = dict[str, Ratio]  # a weight for each name, none of which is 0
Stored = str | list[list[str]]  # a coefficient in a file: a fraction, or a ratio of polynomials


class Product(NamedTuple):
    """One term of a quadratic form: a weight times no, one or two factors."""

    weight: Ratio
    factors: Sequence[Combination] = ()


Quadratic = Sequence[Product]


def constant(value: Fraction) -> Ratio:
    return Ratio(trimmed([value]))


def read_weight(stored: Stored) -> Ratio:
    if isinstance(stored, str):
        return constant(Fraction(stored))
    return claim.ratio(stored)


def read_sum(parts: Mapping[str, Stored]) -> Combination:
    weights = {name: read_weight(stored) for name, stored in parts.items()}
    return {name: weight for name, weight in weights.items() if weight}


def read_form(terms: checker.Terms) -> Quadratic:
    form = [Product(read_weight(weight), list(map(read_sum, sums))) for weight, *sums in terms]
    return [product for product in form if product.weight]


def substituted(form: Quadratic, meanings: Mapping[str, Combination]) -> Quadratic:
    """The form with a sum in the place of each symbol. Terms that become 0 are left out."""

    def expanded(factor: Combination) -> Combination:
        total: Combination = {}
        for name, weight in factor.items():
            induction.add(total, weight, meanings[name])
        return total

    products = [Product(weight, list(map(expanded, factors))) for weight, factors in form]
    return [product for product in products if all(product.factors)]


def is_negative(weight: Ratio) -> bool:
    """Whether it is written with a minus, which a ratio is if it is negative for large k."""
    return weight.top[-1] < 0


def lone_name(parts: Combination) -> str | None:
    """The name, if the sum is one name with the weight 1."""
    return next(iter(parts)) if list(parts.values()) == [UNIT] else None


def root_of(form: Quadratic) -> Combination | None:
    """The u of a form that is |u|^2 and nothing else."""
    match form:
        case [Product(weight, [left, right])] if weight == UNIT and left == right:
            return left
    return None


def _no_name(name: str) -> bool:
    return False


@dataclass(frozen=True)
class Scribe:
    """Writes with these symbols for names, and these numerals.

    A product of what `is_number` is written as a b, and any other as an inner product.
    """

    name: Callable[[str], Spelt]
    is_number: Callable[[str], bool] = _no_name
    numerals: Numerals = field(default_factory=Numerals)

    def _term(self, weight: Ratio, body: Spelt | None) -> Signed:
        size = -weight if is_negative(weight) else weight
        if body is None:
            written = self.numerals.coefficient(size)
        elif size == UNIT:
            written = body
        else:
            written = self.numerals.coefficient(size) + TIMES + body
        return Signed(is_negative(weight), written)

    def sum(self, parts: Combination) -> Spelt:
        return added_up(self._term(weight, self._symbol(name)) for name, weight in parts.items())

    def _factor(self, parts: Combination) -> Spelt:
        """A sum that is multiplied: in brackets, unless it is one plain name."""
        if lone_name(parts) not in (None, UNIT_NAME):
            return self.sum(parts)
        return bracketed(self.sum(parts))

    def length(self, vector: Combination) -> Spelt:
        written = norm(self.sum(vector))
        if len(vector) != 1:
            return written
        # The plain text follows the file, while a paper would write |u| for |-u|.
        ((name, weight),) = vector.items()
        if is_negative(weight):
            return Spelt(written.text, norm(self.sum({name: -weight})).latex)
        return written

    def squared_length(self, vector: Combination) -> Spelt:
        return squared(self.length(vector))

    def _are_same(self, left: Combination, right: Combination) -> bool:
        """A theorem may have two names for one thing, such as a gradient that is asked twice."""
        if list(left.values()) != list(right.values()):
            return False
        pairs = zip(left, right, strict=True)
        return all(a == b or self._symbol(a) == self._symbol(b) for a, b in pairs)

    def _symbol(self, name: str) -> Spelt | None:
        return None if name == UNIT_NAME else self.name(name)

    def _product(self, left: Combination, right: Combination) -> Spelt:
        is_square = self._are_same(left, right)
        if any(map(self.is_number, left | right)):
            if is_square:
                return squared(self._factor(left))
            return self._factor(left) + TIMES + self._factor(right)
        if is_square:
            return self.squared_length(left)
        return inner(self.sum(left), self.sum(right))

    def _body(self, product: Product) -> Spelt | None:
        """What the weight multiplies."""
        match product.factors:
            case [left, right]:
                return self._product(left, right)
            case [parts]:
                opens_with_minus = is_negative(next(iter(parts.values()), UNIT))
                if product.weight == UNIT and not opens_with_minus:
                    return self.sum(parts)
                return self._factor(parts)
        return None

    def form(self, form: Quadratic) -> Spelt:
        return added_up(self._term(product.weight, self._body(product)) for product in form)

    def row(self, form: Quadratic, is_equation: bool = False) -> Spelt:
        """That the form is at most 0, or is 0."""
        if is_equation:
            return self.form(form) + EQUALS + ZERO
        row = self.form(form) + AT_MOST + ZERO
        match form:
            case [_, *_, Product(last, [])] if is_negative(last):
                # The plain text follows the file, while a paper would write a <= 1 for a - 1 <= 0.
                moved = self.form(form[:-1]) + AT_MOST + self.numerals.ratio(-last)
                return Spelt(row.text, moved.latex)
        return row

    def stored_row(self, row: checker.Entry) -> Spelt:
        return self.row(read_form(row["terms"]), bool(row.get("equation")))
