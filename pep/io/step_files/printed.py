"""Read a list as a language prints or assigns it.

One rule serves them all: a printed list is its numbers, in order, and everything else is notation.
Notation that says how many numbers there are is checked, and a common factor is applied. Text that
holds anything further, such as arithmetic, is no printed list.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import accumulate

from pep.errors import InputError
from pep.io.step_files.cells import COMMENT, Cell, Row

_PLAIN = r"[+-]?(?:\d++\.?\d*+|\.\d++)(?:[eEdD][+-]?\d++)?"
# Other ways to write one number.
_SPELLINGS = (
    (r"\\[,;!: ](?<!\\\\.)|\\q?quad|\\(?:left|right|[bB]igg?[lr]?)\b|\\(?=[{}\[\]()])|\$", " "),
    (rf"\\[dt]?frac\s*\{{\s*({_PLAIN})\s*\}}\s*\{{\s*({_PLAIN})\s*\}}", r"\1/\2"),
    (r"\\[dt]?frac\s*(\d)(\d)", r"\1/\2"),
    (rf"\b(?:Fraction|Rational)[(\[]({_PLAIN}), *({_PLAIN})[)\]]", r"\1/\2"),
    (r"(?<=\d)//(?=\d)", "/"),
    (
        r"(?<=[\d.]) *(?:(?:\\times|\\cdot|[×*]) *10\^|\*\^)(?:\{ *([+-]?\d+) *\}|([+-]?\d+))",
        r"e\1\2",
    ),
    (r"(?<=[\d.])f(?=-?\d)", "e"),
    (r"(?<=[\d.])(?:[fFL]|_dp|_f(?:32|64))\b", ""),
)
_TYPES = r"(?:as)?array|matrix|tensor|vector|vec!|list|tuple|series|c|numeric|any|real|decimal|num"
_TYPES += r"|(?:float|double|single|int|long)\w*|rational\{\w+\}|\w*array|mpf"
# Words and marks that stand for no number.
_NOTATION = re.compile(
    rf"""(?<![\w.])\\?(?:[A-Za-z_]\w*+\.)*+(?:{_TYPES})(?=[(\[{{])
      | \b(?:dtype|device|requires_grad|weak_type)\ *[=:]\ *[\w.'":]+
      | \b(?:name|length): [^,]*+
      | \\begin\{{(?:tabular|array)\}}(?:\[\w\])?\{{[^}}]*+\}} | \\(?:begin|end)\{{\w+\*?\}}
      | \\(?:hline|toprule|midrule|bottomrule)
      | \[(?:\d+,|,\d+)\](?=\s|$) | (?<=[\])])(?:\.?'|\.T\b)
      | ^\s*+-\ (?=[-\d.]) | (?<=[\d,;\s])\.\.\.\s*$(?<=\ \.\.\.) | \\$(?<!\\\\)""",
    re.IGNORECASE | re.VERBOSE,
)
_ASSIGNMENT = re.compile(
    r"""\s*+(?:(?:>>>?|>|In\ ?\[\d+\]:|julia>)\ )?(?:[A-Za-z]++\ )??
        (?P<name>Out\[\d+\]|["']?\\?[^\W\d][\w.{}\\]*+["']?(?:\[\d*\])?)(?::\ ?[\w\[\]]+(?=\ =))?
        \s*+(?::=|<-|=|:)(?![=:])""",
    re.VERBOSE,
)
_SIZE = re.compile(r"\s*+(\d+)(?:-element|[×x](\d+)) +[A-Za-z].*")
_COLUMNS = re.compile(r"\s*+Columns? (\d+)(?: (?:through|and|to) (\d+))?:?\s*")
_POSITION = re.compile(r"\s*+\[(\d+)\] (?=\s*[-\d.\"NI])")
_FACTOR = re.compile(rf"\s*+({_PLAIN}) *\.?\*(?![*^])(?=\s*(?:$|[(\[{{A-Za-z]))")
_VALUE = re.compile(r"[-+\d.][\d.eEdD/+-]*|[+-]?(?:nan|na|inf|none|null)", re.IGNORECASE)
_CUT_SHORT = re.compile(r"\.\.\.|[…⋮⋯]|\\[lcv]?dots|reached getOption|^\s*\.\.\s")


@dataclass
class Printed:
    """One list or matrix, under its name if it has one."""

    name: Cell
    rows: list[Row] = field(default_factory=list)
    marked: bool = False  # whether it has notation that no table or title has
    wraps: bool = False  # whether a line break continues the row
    closed: bool = False
    factor: str = ""
    size: int | None = None
    depth: int = 0
    cursor: int = 0  # the row that the next values join

    @property
    def count(self) -> int:
        return sum(map(len, self.rows))

    def add(self, cell: Cell) -> None:
        if self.cursor >= len(self.rows):
            self.rows.append([])
        self.rows[self.cursor].append(cell)

    def end_row(self) -> None:
        self.cursor += self.cursor < len(self.rows) and bool(self.rows[self.cursor])

    def finished(self) -> Printed:
        where = Cell(self.rows[0][0].line, self.rows[0][0].text)
        if self.depth or self.size not in (None, self.count):
            raise where.error("begins a list that is cut short; copy all of it")
        if self.factor:
            factor = Decimal(self.factor.lower().replace("d", "e"))
            self.rows = [
                [Cell(c.line, str(Decimal(repr(c.number())) * factor)) for c in row]
                for row in self.rows
            ]
        return self


def respelt(line: str) -> str:
    for pattern, replacement in _SPELLINGS:
        line = re.sub(pattern, replacement, line)
    return line


def latex_as_table(text: str) -> str:
    """The cells of a `tabular` with tabs between them. Other text stays as it is."""
    if not re.search(r"&.*\\\\|\\\\\s*$|\d\$? *& *\$?[-\d.\\]", text, re.MULTILINE):
        return text
    lines = (
        _NOTATION.sub("", respelt(re.sub(r"(?<!\\)%.*", "", line))) for line in text.split("\n")
    )
    rows = (re.sub(r"\\\\(\[\w+\])?\s*$", "", line).replace("\\\\", "\n") for line in lines)
    return "\n".join(re.sub(r" *& *", "\t", row.strip()) for row in rows)


def printed_lists(text: str) -> tuple[list[Printed], list[Cell]]:
    """The lists in the text, and the other lines that have a digit."""
    found, others, current = [], [], Printed(Cell(1, ""))

    def begin(name: Cell) -> None:
        nonlocal current
        if current.rows:
            found.append(current)
        current = Printed(name)

    for number, whole in enumerate(text.split("\n"), 1):
        if not whole.strip() or COMMENT.match(whole) or len(whole) > 100_000:
            continue
        line = re.sub(r"\s(?:#|%|//)\s.*", "", respelt(whole)).rstrip()
        if not _NOTATION.sub("", line).strip(" ,"):
            current.marked |= bool(whole.strip(" ,\t"))  # a spreadsheet's empty row marks nothing
            continue
        if not current.depth and (assigned := _ASSIGNMENT.match(line)):
            begin(Cell(number, assigned["name"].strip("\"'")))
            line = line[assigned.end() :]
            current.wraps = bool(line.strip())
        elif current.closed:
            begin(Cell(number, ""))
        if not _take(current, Cell(number, line)):
            if current.depth or (current.factor and not current.rows):
                raise Cell(number, whole.strip()).error(
                    "is inside a list, but is not just numbers; print the list's values"
                )
            if re.search(r"\d", whole):
                others.append(Cell(number, whole.strip()))
            begin(Cell(number, ""))
    begin(Cell(0, ""))
    return found, others


def _take(into: Printed, line: Cell) -> bool:
    """Add a line to the list, if it holds only numbers and notation."""
    text = line.text
    if size := _SIZE.fullmatch(text):
        into.size, into.marked, into.wraps = int(size[1]) * int(size[2] or 1), True, False
        return True
    header, position, factor = _COLUMNS.fullmatch(text), _POSITION.match(text), _FACTOR.match(text)
    if start := header or position:
        if int(start[1]) != 1 + (len(into.rows[0]) if into.rows else 0):
            raise line.error("does not follow on from the values before it; copy the whole list")
        into.marked, into.wraps, into.cursor = True, not header, 0
        if header:
            into.size = None if len(into.rows) > 1 else int(header[2] or header[1])
            return True
    lead = position or (factor if not into.rows else None)
    rest = _NOTATION.sub(" ", text[lead.end() :] if lead else text)
    plain, bracketed = rest == text, into.depth or re.search(r"[(\[{]", rest)
    rest = re.sub("['\"]", " ", rest) if bracketed else rest
    tokens = re.findall(r"\\\\|[][(){};]|[^][(){};,&\s\\]+|\\[a-z]*", rest)
    values = [token for token in tokens if token not in ("\\\\", *"[](){};")]
    numeric = [bool(_VALUE.fullmatch(value) and value.strip(".+-")) for value in values]
    in_list = into.marked or into.depth or into.wraps or lead or tokens[:1] in (["["], ["("], ["{"])
    if _CUT_SHORT.search(rest) and in_list and (into.rows or any(numeric)):
        raise line.error("leaves values out; print the whole list, or save it to a file")
    opened = accumulate((token in "([{") - (token in ")]}") for token in tokens)
    if not all(numeric) or into.depth + min(opened, default=0) < 0:
        return False
    if bracketed and re.search(r"[,(\[{]\s*,", text):
        raise InputError(f"line {line.line}: a value is missing; fill in the empty place")
    if factor and lead:
        into.factor, into.marked = factor[1], True
    for token in tokens:
        into.depth += (token in ("(", "[", "{")) - (token in (")", "]", "}"))
        inner = into.depth > 0 and (token in ("]", "}") or (token == ")" and plain))
        if inner or token in (";", "\\\\"):
            into.end_row()
        elif token in values:
            into.add(Cell(line.line, token))
    into.marked |= bool(bracketed or not plain or (into.wraps and len(values) > 1))
    into.wraps |= bool(bracketed)
    if not into.wraps:
        into.end_row()
    elif not (into.depth or position):
        # Without brackets, only a line of several steps or with a last comma goes on in the next.
        goes_on = text.endswith(",") or (len(values) > 1 and into.name.role is not None)
        into.closed = bool(bracketed) or not goes_on
    return True
