"""Formulas such as ``0.6/sqrt(k)``: checked once, then evaluated in floating point."""

import ast
import difflib
import keyword
import math
import operator
import re
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from simpleeval import SimpleEval

from pep.errors import DivisionByZero, InputError

MAX_LENGTH = 1000
MAX_DEPTH = 100

_CONSTANTS = {"pi": math.pi, "e": math.e}
_FUNCTIONS: dict[str, Callable[..., float]] = {
    "sqrt": math.sqrt,
    "log": math.log,
    "log2": math.log2,
    "log10": math.log10,
    "exp": math.exp,
    "sin": math.sin,
    "cos": math.cos,
    "tan": math.tan,
    "abs": abs,
    "min": min,
    "max": max,
    "floor": lambda x: float(math.floor(x)),
    "ceil": lambda x: float(math.ceil(x)),
    "gcd": lambda *numbers: float(math.gcd(*map(round, numbers))),
}
RESERVED: frozenset[str] = frozenset(_CONSTANTS) | frozenset(_FUNCTIONS)
# Free names that are often typed for a name with a meaning.
LOOKALIKES = {"n": "N", "K": "k", "i": "k", "j": "k", "r": "R", "l": "L", "μ": "mu", "Mu": "mu"}

_SPELLINGS = str.maketrans(
    {"^": "**", "−": "-", "–": "-", "×": "*", "·": "*", "≤": "<=", "≥": ">="}
)
_TOO_DEEP = f"nests more than {MAX_DEPTH} operations; simplify it, or list the steps in a file"


def _checked(operation: Callable[[float, float], float]) -> Callable[[float, float], float]:
    """Raise where Python would carry on with a complex or infinite intermediate value."""

    def apply(left: float, right: float) -> float:
        value = operation(left, right)
        if not isinstance(value, float | int | complex):  # a reading that is not known yet
            return value
        if isinstance(value, complex):
            raise ValueError
        if not math.isfinite(value):
            raise OverflowError
        return value

    return apply


def _following(function: Callable[..., float]) -> Callable[..., float]:
    """A reading of the oracle applies a function to itself, and so stays a reading."""
    if function in (min, max, abs):
        return function
    return lambda x, *more: (
        x.map(function) if hasattr(x, "map") and not more else function(x, *more)
    )


_CALLS = {name: _following(function) for name, function in _FUNCTIONS.items()}
_OPERATORS = {
    ast.Add: _checked(operator.add),
    ast.Sub: _checked(operator.sub),
    ast.Mult: _checked(operator.mul),
    ast.Div: _checked(operator.truediv),
    ast.FloorDiv: _checked(operator.floordiv),
    ast.Mod: _checked(operator.mod),
    ast.Pow: _checked(lambda base, exponent: (1.0 * base) ** exponent),
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
    ast.Not: operator.not_,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
_STRUCTURE = (ast.BinOp, ast.UnaryOp, ast.Compare, ast.IfExp, ast.BoolOp, ast.And, ast.Or)


@dataclass(frozen=True)
class Formula:
    """An arithmetic expression in named values: ``Formula("c/sqrt(k)")(c=1, k=4) == 0.5``.

    ``names`` holds the names that need a value. Formulas can be pickled and shared by threads.
    """

    text: str
    names: frozenset[str] = field(init=False, repr=False, compare=False)
    _tree: ast.expr = field(init=False, repr=False, compare=False)
    _evaluator: SimpleEval = field(init=False, repr=False, compare=False)
    _lock: threading.Lock = field(
        init=False, repr=False, compare=False, default_factory=threading.Lock
    )

    def __post_init__(self) -> None:
        if not isinstance(self.text, str):
            raise InputError(f"a formula is text such as '1/k', not {type(self.text).__name__}")
        try:
            tree = _parse(self.text)
            names = _validate(tree, depth=0)
        except InputError as error:
            raise self._error(str(error)) from None
        object.__setattr__(self, "names", names)
        object.__setattr__(self, "_tree", tree)
        object.__setattr__(self, "_evaluator", SimpleEval(_OPERATORS, _CALLS, {}))
        if not names:
            self()

    def __reduce__(self) -> tuple[type["Formula"], tuple[str]]:
        return type(self), (self.text,)

    def __call__(self, /, **values: float) -> float:
        """The formula's finite real value. Values that it does not use are ignored."""
        used = {name: self._number(name, values) for name in sorted(self.names)}
        kind = InputError
        try:
            # The evaluator holds the names, and is too slow to build afresh for each call.
            with self._lock:
                self._evaluator.names = used | _CONSTANTS
                return 1.0 * self._evaluator.eval(self.text, self._tree)  # type: ignore[no-any-return]
        except ZeroDivisionError:
            kind = DivisionByZero
            cause = "division by zero"
            fix = "keep every divisor away from 0"
        except OverflowError:
            cause = "overflow"
            fix = "keep every intermediate value below 1e308"
        except ValueError:
            cause = "domain error, the value is complex or undefined"
            fix = "roots and fractional powers need a number >= 0, and logarithms one > 0"
        at = ", ".join(
            f"{name}={used[name]:.12g}" for name in values if isinstance(used.get(name), float)
        )
        raise self._error(f"fails{at and ' at '}{at}: {cause}; {fix}", kind)

    @property
    def tree(self) -> ast.expr:
        return self._tree

    def _number(self, name: str, values: Mapping[str, float]) -> float:
        if name not in values:
            known = ", ".join([*values, *_CONSTANTS])
            fix = f"give it a value with --param {name}=..."
            if LOOKALIKES.get(name) in values:
                fix = f"write {LOOKALIKES[name]} if you meant that, or {fix}"
            raise self._error(f"uses the unknown name {name!r} (known: {known}); {fix}")
        if hasattr(values[name], "map"):
            return values[name]
        try:
            number = float(values[name])
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        if not math.isfinite(number):
            raise self._error(f"needs a finite real value for {name}; give it one")
        return number

    def _error(self, problem: str, kind: type[InputError] = InputError) -> InputError:
        shown = self.text if len(self.text) <= 80 else self.text[:77] + "..."
        return kind(f"the formula {shown!r} {problem}")


def _parse(text: str) -> ast.expr:
    if len(text) > MAX_LENGTH:
        raise InputError(f"is longer than {MAX_LENGTH:,} characters; list the steps in a file")
    source = " ".join(text.translate(_SPELLINGS).split())
    if not source:
        raise InputError("is empty; write one such as 1/sqrt(k)")
    if stray := re.search(r"[^\w .,()+\-*/%<>=!]|[²³¹]", source):
        raise InputError(f"contains {stray[0]!r}; use numbers, names, + - * / ^ and round brackets")
    # Checked before parsing, because Python only prints a warning for the likes of `1if`.
    if joined := re.search(r"(?<![\w.])((?>\.?\d[\d.]*(?:[eE][+-]?\d+)?))([^\W\d]\w*)", source):
        gap = " " if keyword.iskeyword(joined[2]) else "*"
        raise InputError(f"joins a number to a name; write {joined[1]}{gap}{joined[2]}")
    for word in re.findall(r"\w+", source):
        if keyword.iskeyword(word) and word not in ("if", "else", "and", "or", "not"):
            raise InputError(f"uses the reserved word {word!r}; choose another name")
    try:
        return ast.parse(source, mode="eval").body
    except (RecursionError, MemoryError):
        raise InputError(_TOO_DEEP) from None
    except SyntaxError as error:
        if "too many nested" in error.msg:
            raise InputError(_TOO_DEEP) from None
        if source.count("(") != source.count(")"):
            raise InputError("has unbalanced brackets; match every ( with a )") from None
        if re.fullmatch(r"0\d+", source):
            raise InputError("starts with 0; write decimals with a point, as in 0.05") from None
        raise InputError(
            "is not a valid expression; write only the right-hand side, with * for every "
            "product, as in 2*R/sqrt(k+1)"
        ) from None


def _validate(node: ast.AST, depth: int) -> frozenset[str]:
    """Refuse all but arithmetic, turn the numbers into floats, and return the free names."""
    if depth > MAX_DEPTH:
        raise InputError(_TOO_DEEP)
    children = list(ast.iter_child_nodes(node))
    match node:
        case ast.Constant(value=int() | float() as value):
            node.value = float(str(value))  # through text, where a huge integer becomes inf
            if math.isinf(node.value):
                raise InputError("has a number that overflows; keep it below 1e308")
        case ast.Name(id=name):
            if name in _FUNCTIONS:
                raise InputError(f"uses the function {name} as a number; write {name}(...)")
            return frozenset({name}) - RESERVED
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
            _validate_call(name, len(arguments))
            children = list(arguments)
        case ast.Attribute(attr=name) | ast.Call(func=ast.Attribute(attr=name)):
            raise InputError(f"contains the attribute .{name}; use plain names, as in sqrt(k)")
        case ast.Call(keywords=[]):
            raise InputError("calls something that is not a function; write * for a product")
        case ast.Tuple():
            raise InputError("has a comma outside a function; write decimals with a point")
        case _ if not isinstance(node, _STRUCTURE) and type(node) not in _OPERATORS:
            raise InputError("contains more than arithmetic; use + - * / ^ and calls like sqrt(k)")
    return frozenset().union(*(_validate(child, depth + 1) for child in children))


def _validate_call(name: str, count: int) -> None:
    if name not in _FUNCTIONS:
        near = ["log"] if name == "ln" else difflib.get_close_matches(name.lower(), _FUNCTIONS, 1)
        fix = f"write {name}*(...) for a product, or use one of {', '.join(_FUNCTIONS)}"
        raise InputError(
            f"calls the unknown function {name!r}; {f'did you mean {near[0]}?' if near else fix}"
        )
    if name in ("min", "max", "gcd"):
        if count < 2:
            raise InputError(f"gives {name} too few arguments; it takes two or more")
    elif count != 1:
        raise InputError(f"gives {name} {count} arguments; it takes one, with a decimal point")
