"""From the plain text of the checkers, such as `|x1 - x*|^2 <= 1`, to LaTeX with amsmath."""

from __future__ import annotations

import re
from collections.abc import Iterator
from fractions import Fraction
from itertools import groupby

from pep.latex.expressions import symbol
from pep.latex.text import escaped

_SIGNS = {"<=": r"\le", ">=": r"\ge", "<": r"\langle ", ">": r"\rangle", "...": r"\dots"}
_SIGNS |= {"*": r"{\cdot}", "[": r"{[}", "]": r"{]}"}
_WORD = re.compile(r"\(?(?!(?:[xgf][ijk]|mu|xbar)\b)((\w+\))?[A-Za-z]{2,}('s)?|a)[.,:;)]*")
_NAME = re.compile(
    r"(?<![A-Za-z_])(?P<stem>[A-Za-z](?:\w*[A-Za-z_])?)(?P<digits>\d*)"
    r"(?:\[(?P<index>[\w+-]*)\]|(?P<star>\*))?",
    re.ASCII,
)


def _name(found: re.Match[str]) -> str:
    """Digits, a sample's letter, a star or an index in brackets become the subscript."""
    stem, digits, index = found["stem"], found["digits"], found["index"]
    if index is not None:  # a point of a recurrence, which has the name that its author chose
        return _indexed(stem, digits, index)
    if sample := re.fullmatch(r"([xgf])(\d*)([ijk])", stem + digits):
        stem, digits, index = sample.groups()
    elif stem in ("gh", "fh"):  # of the mirror map
        stem, digits = stem[0], "h"
    elif path := re.fullmatch(r"([A-Za-z])(\d+(?:_\d+)+)", stem + digits):  # of random choices
        stem, digits = path[1], path[2].replace("_", ",")
    return _indexed(
        "xbar" if stem == "mean" else stem, digits, r"\star" if found["star"] else index
    )


def _indexed(stem: str, digits: str, index: str | None) -> str:
    letters = r"\bar{x}" if stem == "xbar" else symbol(stem)
    if digits and index:
        return f"{{{letters}^{{({digits})}}_{{{index}}}}}"
    if digits or index:
        return f"{letters}_{{{digits or index}}}"
    return letters


def decimals(text: str, digits: int | None = None) -> str:
    """Long fractions as decimals: with so many digits, or else only where 13 digits are exact."""

    def shorter(found: re.Match[str]) -> str:
        value = Fraction(found[0])
        if not 1e-300 < value < 1e300:  # no float holds it
            return found[0]
        number = f"{float(value):.{digits or 13}g}"
        if not digits and Fraction(number) != value:
            return found[0]
        return re.sub(r"e\+?(-?)0*(\d+)", r"*10^(\1\2)", number).removeprefix("1*")

    return re.sub(r"(?<![\w^./])(?=[\d/]{11})\d+(/\d+)?", shorter, text)


def formula(text: str) -> str:
    text = re.sub(r" - ([\d./]+(?:(?:\*10)?\^\(-?\d+\))?) <= 0(?=[.,]?$)", r" <= \1", text)
    text = re.sub(r"\|-((?:(?! [-+] )[^|])*)\|\^2", r"|\1|^2", text)
    text = re.sub(r"\^\(([^()]*)\)", r"^{\1}", re.sub(r"\^(\d\d+)", r"^{\1}", text))
    text = re.sub(r"(?<=[\w)]) (?=[A-Za-z]{2})", "~", text)
    text = _NAME.sub(_name, text).replace("~", r"\,").replace(r"\mathrm{min}(", r"\min(")
    text = re.sub(r"\\mathrm\{sqrt\}\(([\d/]+)\)", r"\\sqrt{\1}", text)
    text = (
        text.replace(r"\mathrm{sqrt}", r"\surd").replace(": -", ": {-}").replace(": ", r"\colon\ ")
    )
    text = re.sub(
        r"(?:\(([^()]*)\)|\b(1))/\(([^()]*)\)",
        lambda found: rf"\frac{{{found[1] or found[2]}}}{{{found[3]}}}",
        text,
    )
    text = re.sub(r"(?<![\d.^])(\d+)/(\d+)", r"\\tfrac{\1}{\2}", text)
    text = re.sub(r"\|(-?)([^|]*)\|", r"\\lVert{\1}\2\\rVert", text).replace("Vert{}", "Vert ")
    return re.sub(r"<=|>=|\.\.\.|[][<>*]", lambda sign: _SIGNS[sign[0]], text)


def _runs(line: str) -> Iterator[tuple[bool, str]]:
    """Its words, and the formulas between them, each with whether it is text."""
    words = re.findall(r"\S+", line)
    named = words[1:2] == ["="]  # what a line defines may have the name of a word
    marked = [(bool(_WORD.fullmatch(w)) and not (named and not k), w) for k, w in enumerate(words)]
    for is_text, run in groupby(marked, key=lambda pair: pair[0]):
        text = " ".join(word for _, word in run)
        for sentence in [text] if is_text else re.split(r"(?<=[^.]\.) ", text):
            yield is_text, sentence


def _breakable(text: str) -> str:
    """As a formula that can break after the commas of a list, which lie outside all brackets."""
    parts, depth = [""], 0
    for piece in re.split(r"(, |<=|>=|[()<>])", text):
        depth += (piece in ("(", "<")) - (piece in (")", ">"))
        parts[-1] += piece
        parts += [""] * (piece == ", " and not depth)
    return r"\allowbreak ".join(map(formula, parts))


def prose(line: str) -> str:
    """A sentence, whose formulas are set inline."""
    parts = []
    for is_text, run in _runs(line):
        ending = re.search(r"(?:-[A-Za-z]{2,})?(?:(?<!\.\.)[.,:;])?$", run)
        assert ending is not None
        body = _breakable(run[: ending.start()])
        parts.append(escaped(run) if is_text else f"${body}${ending[0]}")
    return " ".join(parts).replace("weight $", "weight~$")


def mixed(line: str) -> str:
    """A formula that may hold words, for mathematics mode."""
    parts = (rf"\text{{ {escaped(r)} }}" if is_text else formula(r) for is_text, r in _runs(line))
    return "".join(parts)
