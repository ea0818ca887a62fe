"""`Spelt`: a formula in plain text and in LaTeX, and the ways to build one from others.

Both spellings are built together from the same parts, so neither is ever read to make the other.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Spelt:
    """`latex` is for mathematics mode. The length of `text` tells how wide the formula is."""

    text: str
    latex: str

    def __add__(self, other: Spelt) -> Spelt:
        return Spelt(self.text + other.text, self.latex + other.latex)

    def join(self, parts: Iterable[Spelt]) -> Spelt:
        """The parts with this sign between them, as `str.join` puts it."""
        parts = list(parts)
        text = self.text.join(part.text for part in parts)
        latex = self.latex.join(part.latex for part in parts)
        return Spelt(text, latex)

    @property
    def inline(self) -> str:
        """The LaTeX for use in a sentence."""
        return f"${self.latex}$"


def literal(signs: str) -> Spelt:
    """Letters, digits and signs that LaTeX prints as they are."""
    return Spelt(signs, signs)


ZERO = literal("0")
PLUS = literal(" + ")
MINUS = literal(" - ")
EQUALS = literal(" = ")
AT_MOST = Spelt(" <= ", r" \le ")
AT_LEAST = Spelt(" >= ", r" \ge ")
TIMES = Spelt(" ", r"\,")
COMMA = literal(", ")
LIST_COMMA = Spelt(", ", r", \allowbreak ")  # a line may break after it
DOTS = Spelt("...", r"\dots")


def bracketed(inside: Spelt) -> Spelt:
    return literal("(") + inside + literal(")")


def applied(function: Spelt, argument: Spelt) -> Spelt:
    return function + bracketed(argument)


def tuple_of(parts: Iterable[Spelt]) -> Spelt:
    return bracketed(COMMA.join(parts))


def squared(base: Spelt) -> Spelt:
    """The caller puts brackets around a base that needs them."""
    return base + literal("^2")


def norm(vector: Spelt) -> Spelt:
    return Spelt(f"|{vector.text}|", rf"\lVert {vector.latex}\rVert")


def inner(left: Spelt, right: Spelt) -> Spelt:
    pair = left + COMMA + right
    return Spelt(f"<{pair.text}>", rf"\langle {pair.latex}\rangle")
