"""`Math`: a formula in LaTeX that Python's operators build. It needs no package."""

from __future__ import annotations

import ast
import operator
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from numbers import Real
from typing import Any, NoReturn

import numpy as np

from pep.latex.text import GREEK, escaped

CLAUSE, SUM, PRODUCT, FRACTION, ATOM = range(5)  # how tightly a formula holds together


Operation = Callable[["Math", Any], "Math"]


def _valued(on_values: Callable[[Any, Any], Any]) -> Callable[[Operation], Operation]:
    """The operation on texts also gives its result a kind, and a value if both sides have one."""

    def decorate(on_texts: Operation) -> Operation:
        def apply(self: Math, given: Any) -> Math:
            other = Math.of(given)
            result = on_texts(self, other)
            result.is_vector = self.is_vector or other.is_vector
            is_known = self.value is not None and other.value is not None
            result.value = on_values(self.value, other.value) if is_known else None
            return result

        return apply

    return decorate


def _in_place(operation: Callable[[Any, Any], Any]) -> Operation:
    """`x += y` changes a vector, as it does an array, and makes a new number."""

    def apply(self: Math, other: Any) -> Math:
        result: Math = operation(self, other)
        if not self.is_vector:
            return result
        self.text, self.level, self.value = result.text, result.level, result.value
        return self

    return apply


@dataclass(eq=False)
class Math:
    """With a `value`, a number or an array, the formula can be compared with a run on arrays."""

    text: str
    level: int = ATOM
    is_vector: bool = False
    value: object = None

    __array_ufunc__ = None

    @staticmethod
    def of(value: Any) -> Math:
        if isinstance(value, Math):
            return value
        if not isinstance(value, Real):
            raise TypeError(f"{type(value).__name__} has no formula")
        size = abs(float(value))
        digits, _, exponent = f"{size:.12g}".partition("e")
        simple = Fraction(size).limit_denominator(1000)
        found = Math(rf"{digits}\cdot 10^{{{int(exponent)}}}", SUM) if exponent else Math(digits)
        if len(digits) > 8 and abs(simple - size) <= 1e-14 * size:
            found = Math(rf"\frac{{{simple.numerator}}}{{{simple.denominator}}}", FRACTION)
        return replace(-found if value < 0 else found, value=float(value))

    def within(self, level: int) -> str:
        """In brackets, unless it holds together at this level."""
        tall = r"\frac" in self.text
        opening, closing = (r"\left(", r"\right)") if tall else "()"
        return self.text if self.level >= level else opening + self.text + closing

    @_valued(operator.add)
    def __add__(self, other: Math) -> Math:
        if "0" in (self.text, other.text):
            return self.copy() if other.text == "0" else other.copy()
        return Math(f"{self.within(SUM)} + {other.within(PRODUCT)}", SUM)

    @_valued(operator.sub)
    def __sub__(self, other: Math) -> Math:
        if "0" in (self.text, other.text):
            return self.copy() if other.text == "0" else -other
        return Math(f"{self.within(SUM)} - {other.within(PRODUCT)}", SUM)

    @_valued(operator.mul)
    def __mul__(self, other: Math) -> Math:
        if "0" in (self.text, other.text):
            return Math("0")
        if "1" in (self.text, other.text):
            return self.copy() if other.text == "1" else other.copy()
        right = other.within(PRODUCT)
        sign = r" \cdot " if re.match(r"\d|\\frac\{\d", right) else r"\,"
        return Math(self.within(PRODUCT) + sign + right, PRODUCT)

    @_valued(operator.truediv)
    def __truediv__(self, other: Math) -> Math:
        bottom = other.text
        return (
            self.copy() if bottom == "1" else Math(rf"\frac{{{self.text}}}{{{bottom}}}", FRACTION)
        )

    @_valued(operator.pow)
    def __pow__(self, other: Math) -> Math:
        return Math(f"{{{self.within(ATOM)}}}^{{{other.text}}}", FRACTION)

    def __neg__(self) -> Math:
        value = None if self.value is None else np.negative(np.asarray(self.value))
        negated = Math(f"-{self.within(PRODUCT)}", SUM, self.is_vector, value)
        return self.copy() if self.text == "0" else negated

    __iadd__, __isub__ = _in_place(operator.add), _in_place(operator.sub)
    __imul__, __itruediv__ = _in_place(operator.mul), _in_place(operator.truediv)

    def __radd__(self, other: Any) -> Math:
        return Math.of(other) + self

    def __rsub__(self, other: Any) -> Math:
        return Math.of(other) - self

    def __rmul__(self, other: Any) -> Math:
        return Math.of(other) * self

    def __rtruediv__(self, other: Any) -> Math:
        return Math.of(other) / self

    def __rpow__(self, other: Any) -> Math:
        return Math.of(other) ** self

    def __eq__(self, other: object = None) -> NoReturn:
        raise TypeError("a formula has no value to branch on")

    __bool__ = __eq__

    def copy(self) -> Math:
        return replace(self)


def symbol(name: str) -> str:
    """A Greek name is its letter, and digits at the end are a subscript."""
    stem = name.rstrip("0123456789")
    index = f"_{{{name[len(stem) :]}}}" * (stem != name)
    if stem in GREEK and len(stem) > 1:
        return f"\\{stem}{index}"
    if stem.isascii() and stem.isalpha():
        return (stem if len(stem) == 1 else rf"\mathrm{{{stem}}}") + index
    return rf"\mbox{{{escaped(name)}}}"


_ARITHMETIC = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}
_WORDS: dict[type, str] = {
    ast.Eq: "=",
    ast.NotEq: r"\ne",
    ast.Lt: "<",
    ast.LtE: r"\le",
    ast.Gt: ">",
    ast.GtE: r"\ge",
}
_WORDS |= {ast.And: r"\mbox{ and }", ast.Or: r"\mbox{ or }"}
_FENCES = {"abs": ("|", "|"), "floor": (r"\lfloor ", r"\rfloor"), "ceil": (r"\lceil ", r"\rceil")}


def of_formula(node: ast.AST) -> Math:
    """For the tree of a formula for the steps."""
    match node:
        case ast.Name(id=name):
            return Math(symbol(name))
        case ast.BinOp(left, ast.Mod(), right):
            sides = (of_formula(side).within(ATOM) for side in (left, right))
            return Math(r" \bmod ".join(sides), CLAUSE)
        case ast.BinOp(left, ast.FloorDiv(), right):
            return _call("floor", [replace(of_formula(left), value=None) / of_formula(right)])
        case ast.BinOp(left, sign, right):
            # No values: 1/0 may stand in a branch that is never taken.
            a, b = (replace(of_formula(side), value=None) for side in (left, right))
            return Math.of(_ARITHMETIC[type(sign)](a, b))
        case ast.UnaryOp(ast.Not(), operand):
            return Math(rf"\mbox{{not }}{of_formula(operand).within(SUM)}", CLAUSE)
        case ast.UnaryOp(sign, operand):
            return -of_formula(operand) if isinstance(sign, ast.USub) else of_formula(operand)
        case ast.Call(ast.Name(id=name), arguments):
            return _call(name, list(map(of_formula, arguments)))
        case ast.Compare(left, signs, others):
            rest = zip(signs, map(of_formula, others), strict=True)
            parts = "".join(f" {_WORDS[type(sign)]} {side.within(SUM)}" for sign, side in rest)
            return Math(of_formula(left).within(SUM) + parts, CLAUSE)
        case ast.BoolOp(word, values):
            return Math(_WORDS[type(word)].join(of_formula(v).within(SUM) for v in values), CLAUSE)
        case ast.IfExp(test, body, other):
            first, condition, second = map(of_formula, (body, test, other))
            text = rf"{first.within(SUM)}\mbox{{ if }}{condition.text}\mbox{{, else }}{second.text}"
            return Math(text, CLAUSE)
    return Math.of(getattr(node, "value", None))


def _call(name: str, arguments: list[Math]) -> Math:
    inside = ", ".join(argument.text for argument in arguments)
    if name == "sqrt":
        return Math(rf"\sqrt{{{inside}}}")
    if name in _FENCES:
        return Math(rf"\left{_FENCES[name][0]}{inside}\right{_FENCES[name][1]}")
    operation = "\\" + re.sub(r"\d+", r"_{\g<0>}", name)
    return Math(operation + Math(inside, CLAUSE).within(ATOM), PRODUCT)
