"""Split the text of a step file into cells, and read a cell as a number or a heading."""

import csv
import math
import re
from collections.abc import Sequence
from typing import Literal, NamedTuple

from pep.errors import InputError

MAX_STEPS = 1000
MAX_LINES = 20_000

Role = Literal["index", "step", "momentum"]
_HEADINGS: dict[Role, str] = {
    "index": r"k|i|n|no|nr|idx|index|iter|iteration",
    "step": r"(step(size|length)?s?|h|t|alpha|α|gamma|γ|eta|η|lr|learningrate)[hkt]{0,2}",
    "momentum": r"(mom|momentum|momenta|inertia|betas?|β)(coef\w*|param\w*|factors?)?k?",
}
_DECIMAL = r"[+-]?(?:\d++(?:[.,]\d*+)?|[.,]\d++)(?:[eEdD][+-]?\d++)?"
_NUMBER = re.compile(rf"({_DECIMAL})(?: ?/ ?({_DECIMAL}))?")
# A spreadsheet's #N/A or #DIV/0! stands for a value: skipping it would shift the later steps.
_HASH = r"#(?!N/[AD]\b|NV\b|[A-Z/0]++[!?])"
COMMENT = re.compile(rf"\s*+(?:{_HASH}|%|//)")


class Cell(NamedTuple):
    """A piece of text and the line of the file that it is on."""

    line: int
    text: str

    def error(self, problem: str) -> InputError:
        shown = self.text if len(self.text) <= 40 else self.text[:37] + "..."
        return InputError(f"line {self.line}: {shown!r} {problem}")

    @property
    def is_number(self) -> bool:
        return bool(_NUMBER.fullmatch(self.text))

    @property
    def role(self) -> Role | None:
        """What a column holds if this is its heading. Case, signs and a unit do not count."""
        name = re.sub(r"(?<=.)[(\[].*|[\W_]", "", self.text.lower())
        return next((role for role, names in _HEADINGS.items() if re.fullmatch(names, name)), None)

    @property
    def repair(self) -> str:
        """Skipping a line that stands for a value, or for a factor, would change the steps."""
        if (
            re.fullmatch(r"[^\W\d]{5,}(?: [^\W\d]+)*[.:]?", self.text)
            and self.text.lower() != "missing"
        ):
            return "correct it, or if the line is only a remark, start it with #"
        return "write the number in its place"

    def number(self) -> float:
        if not self.text:
            raise InputError(f"line {self.line}: a value is missing; fill in the empty cell")
        if re.fullmatch(r"[+-]?(nan|inf|infinity|∞)", self.text, re.IGNORECASE):
            raise self.error("is not finite; replace it with a finite number")
        if not (match := _NUMBER.fullmatch(self.text)):
            raise self.error("is not a number; " + self.repair)
        top, bottom = (
            float(part.lower().replace(",", ".").replace("d", "e")) for part in match.groups("1")
        )
        if bottom == 0:
            raise self.error("divides by zero; correct the fraction")
        if not math.isfinite(top / bottom):
            raise self.error("is not finite; keep numbers below 1e308")
        return top / bottom


Row = list[Cell]


def counts(cells: Sequence[Cell]) -> bool:
    """Whether the cells run 0, 1, 2, ... or 1, 2, 3, ..."""
    return bool(cells) and first_miscount(cells) is None


def first_miscount(cells: Sequence[Cell]) -> Cell | None:
    start = 0 if cells[0].is_number and cells[0].number() == 0 else 1
    return next((c for k, c in enumerate(cells, start) if not c.is_number or c.number() != k), None)


def split(text: str) -> tuple[list[Row], str]:
    """The rows that hold anything, and the delimiter that separates their cells."""
    lines = _content(text)
    if lines and (
        declared := re.match(r'"?sep=([^\w".+-])"?[,;\s]*$', lines[0].text, re.IGNORECASE)
    ):
        delimiter, lines = declared[1], lines[1:]
    else:
        delimiter = _delimiter(lines)
    texts = (line.text.strip() if delimiter == " " else line.text for line in lines)
    rows, taken = [], 0
    try:
        reader = csv.reader((t + "\n" for t in texts), delimiter=delimiter, skipinitialspace=True)
        for fields in reader:
            line, taken = lines[taken], reader.line_num
            if len(fields) > 2 * MAX_STEPS:
                raise line.error(f"holds more than {MAX_STEPS:,} steps; shorten the schedule")
            row = [Cell(line.line, field.strip()) for field in fields]
            while row and not row[-1].text:
                row.pop()
            # A lone "" is how a missing value is written in a file of one column.
            if row or line.text == '""':
                rows.append(row or [Cell(line.line, "")])
    except csv.Error:
        raise lines[taken].error("cannot be split into cells; check its quotes") from None
    return rows, delimiter


def _content(text: str) -> list[Cell]:
    """The lines without blanks, rules and comments. A commented header is kept as a header."""
    lines: list[Cell] = []
    for number, line in enumerate(text.split("\n"), 1):
        if not line.strip():
            continue
        if comment := COMMENT.match(line):
            line = line[comment.end() :].strip(" ")
            words = re.findall(r"[^\s,;]+", line[:200])
            if lines or len(words) < 2 or not all(Cell(number, word).role for word in words):
                continue
        if not re.fullmatch(r"[-=_*+:| ]{3,}", line):
            lines.append(Cell(number, re.sub(rf'\s{_HASH}(?:[^"#]*+$| .*)', "", line)))
        if len(lines) > MAX_LINES:
            raise InputError(
                f"it has over {MAX_LINES:,} lines; keep one schedule of up to {MAX_STEPS:,} steps"
            )
    return lines


def _delimiter(lines: list[Cell]) -> str:
    """Judge by the lines of numbers, since a title may contain any punctuation."""
    for line in lines:
        if (
            ours := re.search(r'\bmethod"? *([,;\t|])[ "]*N\b', line.text)
        ) and "steps" in line.text:
            return ours[1]
    # Delimiters inside quotes do not count.
    bare = [
        Cell(number, re.sub(r'"[^"]*"', lambda m: re.sub(r"[,;|\s]", "", m[0]), text).strip())
        for number, text in lines
    ]
    with_digits = [line for line in bare if re.search(r"\d", line.text)]
    wordless = [line for line in with_digits if not re.search(r"[^\W\deEdD]", line.text)]
    sample = wordless or with_digits[-1:]
    if len(sample) > 1 and counts(
        [Cell(n, text[:-1] if text[-1] in ",;" else "") for n, text in sample]
    ):
        raise sample[0].error("looks like k with its step missing; fill in the second column")
    joined = "\n".join(line.text for line in sample)
    for delimiter, pattern in ((";", ";"), ("|", r"\|"), ("\t", r"[^,\s] *+\t")):
        if re.search(pattern, joined):
            return delimiter
    if "," not in joined:
        return " "
    above = [line for line in lines if line.line < sample[0].line]
    # A row of units may lie between the header and the numbers.
    nearest = [[Cell(0, part) for part in line.text.split(",", MAX_STEPS)] for line in above[-2:]]
    heading = nearest[-1] if nearest else []
    if nearest and not any(cell.role for cell in heading) and len(nearest[0]) == len(heading):
        heading = nearest[0]
    return " " if "." not in joined and _commas_are_decimal(sample, heading) else ","


def _commas_are_decimal(lines: list[Cell], heading: Row) -> bool:
    """Tell 0,5 from the two cells 0 and 5, in lines that have no decimal point."""
    roles = [cell.role for cell in heading]
    if len(roles) > 1 and (all(roles) or "index" in roles):
        return False
    first = next(line for line in lines if "," in line.text)
    unclear = first.error(
        "is ambiguous: its commas may separate values or be part of a number; "
        "write decimal points, as in 1.5 or 1.0, 5.0"
    )
    words = [word for line in lines for word in line.text.split() if "," in word]
    if not all(re.fullmatch(r"[+-]?\d+,\d+([eE][+-]?\d+)?", word) for word in words):
        unevenly_spaced = re.search(r"\d,\d", first.text) and re.search(r",\s+\S", first.text)
        if len(lines) == 1 and (unevenly_spaced or re.search(r"(?<![\d/])0,0*[1-9]", first.text)):
            raise unclear
        return False
    pairs = all(len(line.text.split()) == 1 and "," in line.text for line in lines)
    if (
        pairs
        and roles != ["step"]
        and not any(re.search(r",0\d|,\d\d+[eE]", word) for word in words)
    ):
        keys = [Cell(line.line, line.text.partition(",")[0]) for line in lines]
        if len(lines) == 1 or counts(keys) or (len(roles) == 2 and any(roles)):
            raise unclear
    return True
