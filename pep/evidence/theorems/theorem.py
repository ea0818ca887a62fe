"""`Theorem`: a bound for every N, which the checker has accepted."""

from __future__ import annotations

import copy
import math
import sys
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any

from pep.checker import checker, claim, induction
from pep.errors import InputError
from pep.evidence.typeset.document import of_theorem
from pep.io.files import PathLike, dump_json, parse_json, read_bytes, require_format, write_whole
from pep.numbers import whole


def _float_above(value: Fraction) -> float:
    if value > sys.float_info.max:
        return math.inf
    nearest = float(value)
    return nearest if nearest >= value else math.nextafter(nearest, math.inf)


def _root_above(value: Fraction) -> Fraction:
    """The square root if it is rational, and else a fraction above it by far less than a float."""
    scale = value.denominator * 2**64
    square = int(value * scale**2)
    root = math.isqrt(square)
    return Fraction(root if root * root == square else root + 1, scale)


def _power_above(base: float, exponent: int) -> float:
    """The library's power errs by less than a unit in the last place, also where it underflows."""
    if exponent > 2**53:  # no float holds it, so it is moved the safe way
        # Below 2**60, which is past the largest N, floats lie less than 2**8 apart.
        exponent += 2**8 if base > 1 else -(2**8)
    return math.nextafter(math.pow(base, exponent), math.inf)


@dataclass(frozen=True, eq=False, repr=False)
class Theorem:
    """A bound for every N, from `prove`, which the exact checker has accepted.

    `data` is the content of the file, and `statement` what the checker verified of it. Every figure
    comes from that statement, and is rounded up. Where the statement bounds a square, the figures
    are of its root.
    """

    data: dict[str, Any]
    statement: str = field(init=False)
    _checked: dict[str, Any] = field(init=False)  # a copy that no edit of `data` reaches
    _bound: claim.Bound = field(init=False)

    def __post_init__(self) -> None:
        try:
            object.__setattr__(self, "statement", induction.verify(self.data))
        except (checker.NotProved, checker.Malformed) as error:
            raise InputError(f"this is no theorem, since {error}: prove it again") from None
        object.__setattr__(self, "_checked", copy.deepcopy(self.data))
        object.__setattr__(self, "_bound", claim.bound_of(self.data))

    @staticmethod
    def load(path: PathLike) -> Theorem:
        """The theorem in a file, which is checked as it is read."""
        data = parse_json(read_bytes(path), path, object_pairs_hook=checker.without_repeats)
        require_format(data, ("theorem",), path)
        return Theorem(data)

    @property
    def params(self) -> dict[str, Any]:
        """The value of each named parameter. This is a remark, which no checker can verify."""
        return dict(self._checked.get("params", {}))

    @property
    def assumes(self) -> list[str]:
        """What the method needs, beyond its class, to be the recurrence in the statement."""
        return list(self._checked.get("assumes", []))

    @property
    def rounded(self) -> bool:
        """Whether irrational coefficients were cut to 12 digits. The proof covers those."""
        return bool(self._checked.get("rounded"))

    def _of_metric(self, value: Fraction) -> Fraction:
        return _root_above(value) if self._bound.is_square else value

    @property
    def _rate(self) -> Fraction:
        return self._of_metric(self._bound.factor)

    @property
    def _constant(self) -> Fraction:
        bound = self._bound
        # size factor^(N - lag)/weight is size/(weight factor^lag) times factor^N.
        early = bound.factor**bound.lag
        if early == 0:
            return Fraction(0)
        return self._of_metric(bound.size / bound.weight.top[-1] / early)

    @property
    def rate(self) -> float | None:
        """The bound falls like rate^N. None if it falls like a power of N."""
        return None if self._bound.factor == 1 else _float_above(self._rate)

    @property
    def order(self) -> float | None:
        """The bound falls like N^−order. None if the rate is linear."""
        if self._bound.factor != 1:
            return None
        degree = len(self._bound.weight.top) - len(self._bound.weight.bottom)
        return degree / 2 if self._bound.is_square else float(degree)

    @property
    def constant(self) -> float:
        """The limit of the bound over rate^N, or over N^−order."""
        return _float_above(self._constant)

    def bound(self, N: int) -> float:
        """On the metric after N steps, rounded up. It is infinite where the theorem is silent."""
        count = whole("N", N, most=10**18) - self._bound.lag
        weight = self._bound.weight.at(count + 1) if count >= 0 else 0
        if weight <= 0:
            return math.inf
        size = self._of_metric(self._bound.size / weight)
        if self.rate is None or count == 0:
            return _float_above(size)
        try:
            return _float_above(size * Fraction(_power_above(self.rate, count)))
        except OverflowError:
            return math.inf

    def proof(self) -> str:
        """The statement and its proof, as text."""
        # It needs SymPy, which is slow to load and which the checker does without.
        from pep.evidence.typeset.theorem_proof import as_text

        return f"{self.statement}\n\nProof. {as_text(self._checked)}"

    def latex(self) -> str:
        """The same as a document, whose body can go into a paper."""
        return of_theorem(self._checked)

    def save(self, path: PathLike) -> None:
        """As JSON, which `check` reads; or as LaTeX, if the name ends in .tex."""
        as_latex = Path(path).suffix.lower() == ".tex"
        write_whole(path, self.latex() if as_latex else dump_json(self.data))

    def _figures(self, digits: int) -> tuple[str, str]:
        """The rate and the constant as text, rounded up."""
        return checker.rounded_up(self._rate, digits), checker.rounded_up(self._constant, digits)

    def summary(self) -> str:
        """The bound in round figures, rounded up."""
        bound = "bound, without the square," if self._bound.is_square else "bound"
        rate, constant = self._figures(7)
        if self.order is not None:
            power = "" if self.order == 1 else f"^{self.order:g}"
            return f"For large N the {bound} is about {constant} / N{power}."
        if self._bound.lag == 0:
            return f"The {bound} is {constant} * {rate}^N."
        first = 1 if self._bound.factor else 2
        return f"The {bound} is {constant} * {rate}^N, from N = {first} on."

    def _remarks(self) -> list[str]:
        """What follows the statement when it is shown."""
        lines = [
            f"The parameter {name} is {value} (a remark, which is not checked)."
            for name, value in self.params.items()
        ]
        return [*lines, self.summary()]

    def __repr__(self) -> str:
        return "\n".join([self.statement, *self._remarks()])
