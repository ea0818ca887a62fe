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
# A float with a decimal longer than this is shown as a fraction, if it is a simple one to within
# the rounding of a few operations.
LONGEST_DECIMAL = 8
LARGEST_DENOMINATOR = 1000
SAME_FLOAT = 1e-14

Operation = Callable[["Math", Any], "Math"]


def _valued(on_values: Callable[[Any, Any], Any]) -> Callable[[Operation], Operation]:
    """The operation on texts also gives its result a kind, and a value if both sides have one."""

    def decorate(on_texts: Operation) -> Operation:
        def apply(self: Math, given: Any) -> Math:
            other = Math.of(given)
            result = on_texts(self, other)
            result.is_vector = self.is_vector or other.is_vector
            result.value = None
            if self.value is not None and other.value is not None:
                result.value = on_values(self.value, other.value)
            return result

        return apply

    return decorate


def _in_place(operation: Callable[[Any, Any], Any]) -> Operation:
    """`x += y` changes a vector, as it does an array, and makes a new number."""

    def apply(self: Math, other: Any) -> Math:
        result: Math = operation(self, other)
        if not self.is_vector:
            return result
        self.text = result.text
        self.level = result.level
        self.value = result.value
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
    def of(value: object) -> Math:
        if isinstance(value, Math):
            return value
        if not isinstance(value, Real):
            raise TypeError(f"{type(value).__name__} has no formula")
        found = _of_size(abs(float(value)))
        if value < 0:
            found = -found
        return replace(found, value=float(value))

    @property
    def is_zero(self) -> bool:
        """Whether it is written as 0. A symbol whose value is 0 is not."""
        return self.text == "0"

    @property
    def vanishes(self) -> bool:
        """Whether it is 0, also as a symbol. A step then takes the case that it takes for 0."""
        return self.is_zero or (self.value is not None and not np.any(np.asarray(self.value)))

    def has_value_of(self, other: Math) -> bool:
        if self.value is None or other.value is None:
            return False
        return np.array_equal(np.asarray(self.value), np.asarray(other.value))

    def in_brackets(self) -> str:
        if r"\frac" in self.text:
            return rf"\left({self.text}\right)"
        return f"({self.text})"

    def within(self, level: int) -> str:
        """In brackets, unless it holds together at this level."""
        if self.level >= level:
            return self.text
        return self.in_brackets()

    @_valued(operator.add)
    def __add__(self, other: Math) -> Math:
        if other.is_zero:
            return self.copy()
        if self.is_zero:
            return other.copy()
        return Math(f"{self.within(SUM)} + {other.within(PRODUCT)}", SUM)

    @_valued(operator.sub)
    def __sub__(self, other: Math) -> Math:
        if other.is_zero:
            return self.copy()
        if self.is_zero:
            return -other
        return Math(f"{self.within(SUM)} - {other.within(PRODUCT)}", SUM)

    @_valued(operator.mul)
    def __mul__(self, other: Math) -> Math:
        if self.is_zero or other.is_zero:
            return Math("0")
        if other.text == "1":
            return self.copy()
        if self.text == "1":
            return other.copy()
        right = other.within(PRODUCT)
        # Also in a power or a fraction, and as an index @3@ that may be printed as its digits.
        begins_with_digit = re.match(r"(\{|\\frac\{)*[\d@]", right)
        sign = r" \cdot " if begins_with_digit else r"\,"
        return Math(self.within(PRODUCT) + sign + right, PRODUCT)

    @_valued(operator.truediv)
    def __truediv__(self, other: Math) -> Math:
        if other.text == "1":
            return self.copy()
        return Math(rf"\frac{{{self.text}}}{{{other.text}}}", FRACTION)

    @_valued(operator.pow)
    def __pow__(self, other: Math) -> Math:
        return Math(f"{{{self.within(ATOM)}}}^{{{other.text}}}", FRACTION)

    def __neg__(self) -> Math:
        if self.is_zero:
            return self.copy()
        value = None if self.value is None else np.negative(np.asarray(self.value))
        return Math(f"-{self.within(PRODUCT)}", SUM, self.is_vector, value)

    __iadd__ = _in_place(operator.add)
    __isub__ = _in_place(operator.sub)
    __imul__ = _in_place(operator.mul)
    __itruediv__ = _in_place(operator.truediv)

    def __radd__(self, other: object) -> Math:
        return Math.of(other) + self

    def __rsub__(self, other: object) -> Math:
        return Math.of(other) - self

    def __rmul__(self, other: object) -> Math:
        return Math.of(other) * self

    def __rtruediv__(self, other: object) -> Math:
        return Math.of(other) / self

    def __rpow__(self, other: object) -> Math:
        return Math.of(other) ** self

    def __eq__(self, other: object = None) -> NoReturn:
        raise TypeError("a formula has no value to branch on")

    __bool__ = __eq__

    def copy(self) -> Math:
        return replace(self)


def _of_size(size: float) -> Math:
    """The formula for a number that is not negative."""
    digits, _, exponent = f"{size:.12g}".partition("e")
    simple = Fraction(size).limit_denominator(LARGEST_DENOMINATOR)
    if len(digits) > LONGEST_DECIMAL and abs(simple - size) <= SAME_FLOAT * size:
        return Math(rf"\frac{{{simple.numerator}}}{{{simple.denominator}}}", FRACTION)
    if exponent:
        return Math(rf"{digits}\cdot 10^{{{int(exponent)}}}", SUM)
    return Math(digits)


def symbol(name: str) -> str:
    """A Greek name is its letter, and digits at the end are a subscript."""
    stem = name.rstrip("0123456789")
    digits = name.removeprefix(stem)
    index = f"_{{{digits}}}" if digits else ""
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
    ast.And: r"\mbox{ and }",
    ast.Or: r"\mbox{ or }",
}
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
    return Math(operation + Math(inside).in_brackets(), PRODUCT)
