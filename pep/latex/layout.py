"""Sentences, displays and tables, and the document that holds a theorem with its proof."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from pep.latex.spelt import Spelt

PREAMBLE = r"""\documentclass{article}
\usepackage{amsmath,amsthm}
\newtheorem{theorem}{Theorem}
\begin{document}
% To put this into a paper, copy lines 2 and 3 into its preamble, and the rest into its body.
"""
WIDTH = 76  # the characters of plain text that fit a line
GLYPHS = 53  # the letters and signs of a typeset formula that fit a line, with their spacing
MOST_CENTRED = 12  # lines of a display, which cannot break across pages
TIE = "~"  # in a phrase, a space at which no line breaks


@dataclass(frozen=True)
class Phrase:
    """Words and formulas in turn. The words hold no sign that is special to LaTeX but `TIE`."""

    parts: tuple[str | Spelt, ...]

    def __add__(self, other: Phrase) -> Phrase:
        return Phrase(self.parts + other.parts)

    @property
    def text(self) -> str:
        pieces = (part if isinstance(part, str) else part.text for part in self.parts)
        return "".join(pieces).replace(TIE, " ")

    @property
    def latex(self) -> str:
        """For running text, where a line can break inside a formula."""
        return "".join(part if isinstance(part, str) else part.inline for part in self.parts)

    @property
    def displayed(self) -> str:
        """For mathematics mode."""
        pieces: list[str] = []
        for part in self.parts:
            if isinstance(part, str):
                pieces.append(rf"\text{{{part}}}")
            elif pieces:
                # Without the braces, a leading minus would be spaced as if it took from the words.
                pieces.append(f"{{{part.latex}}}")
            else:
                pieces.append(part.latex)
        return "".join(pieces)


def say(template: str, *formulas: Spelt) -> Phrase:
    """The template with a formula in the place of each `{}`."""
    opening, *pieces = template.split("{}")
    parts: list[str | Spelt] = [opening]
    for formula, words in zip(formulas, pieces, strict=True):
        parts += [formula, words]
    return Phrase(tuple(part for part in parts if part != ""))


def alone(formula: Spelt) -> Phrase:
    return Phrase((formula,))


@dataclass(frozen=True)
class Display:
    """Lines that are set apart. In LaTeX a comma follows each, and the `ending` the last."""

    lines: Sequence[Phrase]
    ending: str = "."

    @property
    def text(self) -> str:
        return "\n".join(f"  {line.text}" for line in self.lines)

    @property
    def latex(self) -> str:
        marks = [","] * (len(self.lines) - 1) + [self.ending]
        marked = list(zip(self.lines, marks, strict=True))
        is_narrow = all(len(line.text) <= WIDTH for line in self.lines)
        if is_narrow and len(self.lines) <= MOST_CENTRED:
            return _centred(line.displayed + mark for line, mark in marked)
        return _listed(line.latex + mark for line, mark in marked)


@dataclass(frozen=True)
class Titled:
    """The opening of a paragraph that has a title."""

    title: str
    words: str

    @property
    def text(self) -> str:
        return f"{self.title} {self.words}"

    @property
    def latex(self) -> str:
        return f"\n\\emph{{{self.title}}} {self.words}"


Passage = Phrase | Display | Titled  # what can be given both as plain text and as LaTeX


def _centred(formulas: Iterable[str]) -> str:
    return "\n".join([r"\begin{gather*}", " \\\\\n".join(formulas), r"\end{gather*}"])


def _listed(items: Iterable[str]) -> str:
    """A display cannot break by itself, so long formulas are set as a list of inline ones."""
    look = r"\leftmargin=3em\itemindent=-1em\itemsep=0pt"
    opening = rf"\begin{{list}}{{}}{{{look}}}\raggedright\lineskip=4pt\lineskiplimit=3pt"
    return "\n".join([opening, *(rf"\item {item}" for item in items), r"\end{list}"])


def equations(formulas: Sequence[str]) -> str:
    """A display of formulas that exist in LaTeX only. A comma follows each."""
    glyphs = (len(re.sub(r"\\[a-z]+|\\,|[{}_^ ]", "", formula)) for formula in formulas)
    if len(formulas) <= MOST_CENTRED and max(glyphs) <= GLYPHS:
        return _centred(f"{formula}," for formula in formulas)
    # A line cannot break between \left and \right.
    breakable = (re.sub(r"\\(left|right)\b", "", formula) for formula in formulas)
    return _listed(f"${formula},$" for formula in breakable)


def table(
    columns: str, header: Sequence[str], rows: Sequence[Sequence[str]], height: int = 40
) -> list[str]:
    """The table in pieces of `height` rows, so that each fits a page."""
    lines = []
    for first in range(0, len(rows), height):
        lines += [r"\begin{center}\small", rf"\begin{{tabular}}{{{columns}}}"]
        lines += [r"\hline", _table_row(header), r"\hline\noalign{\smallskip}"]
        lines += map(_table_row, rows[first : first + height])
        lines += [r"\hline", r"\end{tabular}", r"\end{center}"]
    return lines


def _table_row(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \tabularnewline"


def document(statement: Sequence[str], proof: Sequence[str], appendix: Sequence[str] = ()) -> str:
    """A whole document from lines of LaTeX. Its body can go into a paper."""
    lines = [r"\begin{theorem}", r"\sloppy", *statement, r"\end{theorem}", ""]
    lines += [r"\begin{proof}", r"\sloppy", *proof, r"\end{proof}"]
    if appendix:
        lines += ["", r"\subsection*{Appendix to the proof}", *appendix]
    return PREAMBLE + "\n".join(lines) + "\n\\end{document}\n"
