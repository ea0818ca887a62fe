"""A table of results in LaTeX that needs no package."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import groupby

from pep.bounds.result import Result
from pep.cases.case import Case
from pep.cases.labels import SeriesLabel, Trait
from pep.cases.method import Method
from pep.errors import PepError
from pep.evidence.typeset.iteration import iteration_of
from pep.explore.sweep.table import (
    Cell,
    Number,
    ResultTable,
    Words,
    notes_of,
    parameters_of,
    table_of,
)
from pep.latex.expressions import of_formula, symbol
from pep.latex.text import escaped
from pep.schedules.formula import Formula

_METRICS = {
    "expression": "the expression",
    "last": "{gap} at the last iterate",
    "best": "{gap} at the best iterate",
    "average": "{gap} at the mean of the iterates",
    "distance": r"$\|x_{N+1} - x_\star\|$",
    "gradient": r"$\|g(x_{N+1})\|$",
    "residual": "the last residual",
}
_SETTINGS = {  # the problems, and their gap
    "lipschitz": (r"convex $f$ with $\|g\| \le B$", r"$f - f_\star$"),
    "feasibility": ("closed convex sets", "the distance to the farthest set"),
    "two-sets": ("two closed convex sets", "the distance to $C_1$"),
}
_LINE = 69  # digits that fit on a line of the article class at 10 pt
FEW_COLUMNS = 5  # up to here the usual space between columns fits on the line
USUAL_GAP = 2.4  # the width of that space, in digits
NARROW_GAP = 1.0  # and of an \enspace
RULE = r"\hline\noalign{\smallskip}"
SCHEDULES = {"steps": "h", "momentum": r"\beta"}


def tabular(results: Sequence[Result]) -> str:
    table = table_of(results)
    count = len(table.header)
    symbols = {"N", *parameters_of(results)}
    head = [f"${symbol(name)}$" if name in symbols else escaped(name) for name in table.header]
    body = [list(map(_cell, row)) for row in table.rows]
    remarks = _remarks(results, [row[0] for row in body])
    is_narrow = count > FEW_COLUMNS
    across = rf"\multicolumn{{{count}}}{{@{{}}p{{0.9\linewidth}}@{{}}}}"
    if _width(table, NARROW_GAP if is_narrow else USUAL_GAP) > _LINE:
        head[0] = ""
        body = _under_headings(body, across)
    alignment = "l" + "r" * (count - 3) + "ll"  # the label, the numbers, and two words
    columns = r"@{\enspace}".join(alignment) if is_narrow else alignment
    lines = [rf"\begin{{tabular}}{{@{{}}{columns}@{{}}}}"]
    for part in ([head], body):
        lines.append(RULE)
        lines += [" & ".join(row) + r" \\" for row in part]
    lines.append(RULE)
    lines += [rf"{across}{{\footnotesize\raggedright {text}}} \\" for text in remarks]
    lines.append(r"\end{tabular}")
    return "\n".join(lines) + "\n"


def _width(table: ResultTable, gap: float) -> float:
    """In digits, judged by the plain text."""
    widths = [max(map(len, column)) for column in zip(*table.as_text(), strict=True)]
    return sum(widths) + gap * (len(widths) - 1)


def _remarks(results: Sequence[Result], labels: Sequence[str]) -> list[str]:
    """What each series is, and then the notes."""
    series: dict[str, list[Result]] = {}
    for label, result in zip(labels, results, strict=True):
        series.setdefault(label, []).append(result)
    described = [f"{label}: {_described(group)}." for label, group in series.items()]
    notes = [f"$^{{{mark}}}${_sentence(note)}" for mark, note in enumerate(notes_of(results), 1)]
    return described + notes


def _under_headings(body: list[list[str]], across: str) -> list[list[str]]:
    """The same rows, with each method's name on a line above them to save a column's width."""
    found = []
    for label, rows in groupby(body, key=lambda row: row[0]):
        found.append([rf"{across}{{\raggedright\itshape {label}}}"])
        found += [[r"\quad", *row[1:]] for row in rows]
    return found


def _cell(cell: Cell) -> str:
    match cell:
        case SeriesLabel():
            return _label(cell)
        case Number():
            return _number(cell)
        case Words(text, marks) if marks:
            return f"{escaped(text)}$^{{{','.join(map(str, marks))}}}$"
        case Words(text):
            return escaped(text)
    return "--"


def _label(label: SeriesLabel) -> str:
    text = escaped(label.method)
    if label.traits:
        text += f"({', '.join(map(_trait, label.traits))})"
    if label.number > 1:
        text += rf" \#{label.number}"
    return text


def _trait(trait: Trait) -> str:
    """A formula for the steps or the momentum is typeset."""
    if trait.name in SCHEDULES and not trait.is_list:
        with suppress(PepError):  # the name of a function is no formula
            return f"${SCHEDULES[trait.name]}_k = {of_formula(Formula(trait.text).tree).text}$"
    return escaped(str(trait))


def _number(number: Number) -> str:
    text, _, exponent = number.digits.partition("e")
    if exponent:
        text += rf"\times10^{{{int(exponent)}}}"
    if number.at_least:
        text = rf"\ge {text}"
    return text if text.isdigit() else f"${text}$"


def _sentence(note: str) -> str:
    text = escaped(note).removeprefix("{}")
    return re.sub(r"(?<![\w$\\{])\b([BRLNX])\b(?![\w$}])", r"$\1$", text) + "."


def _described(results: list[Result]) -> str:
    """What is measured, after the method's formula if one holds for the whole series."""
    measured = _measured(results[0])
    formula = _formula(results)
    if not formula:
        return measured
    return ", ".join(f"${line}$" for line in formula) + f"; {measured}"


def _measured(result: Result) -> str:
    case = result.case
    problems, gap = _SETTINGS.get(str(case.over), (escaped(str(case.over)), r"$f - f_\star$"))
    if result.projected:
        problems += " on a closed convex set"
    metric = _METRICS.get(result.metric) or escaped(result.metric)
    text = f"the worst case of {metric.replace('{gap}', gap)}, over {problems}"
    if not isinstance(case, Case):  # a model by hand has no constants
        return text
    constants = [
        f"${symbol(name)} = {value:g}$"
        for name, value in case.constants().items()
        if value and (name != "B" or _has_B(result))
    ]
    text += f", for {', '.join(constants)}"
    if isinstance(case.start, str):
        text += f", where $R$ bounds the {escaped(case.start)} at the start"
    return text


def _formula(results: list[Result]) -> list[str]:
    """The equations of step k that all these results share, and what their symbols mean."""
    cases = [result.case for result in results if result.N and isinstance(result.case, Case)]
    # A plain generator is left out, since its code may have changed since it was answered.
    if not cases or not isinstance(cases[0].method, Method):
        return []
    cases = [case for case in cases if any(case.momentum or ())] or cases  # it may begin at 0
    model = min(cases, key=lambda case: case.N).formulate()
    found = []
    for case in cases:
        iteration = iteration_of(case, model)
        if iteration is None or not iteration.in_k:
            return []
        found.append(iteration)
    equations = found[0].equations
    if any(other.equations != equations for other in found):
        return []
    stated = {symbol(name) for name in (*cases[0].constants(), *cases[0].params)}  # elsewhere
    shared = [line for line in found[0].where if all(line in other.where for other in found)]
    return equations + [line for line in shared if line.partition(" = ")[0] not in stated]


def _has_B(result: Result) -> bool:
    over = result.case.over
    terms = () if isinstance(over, str) else over.terms
    return over == "lipschitz" or any(getattr(term, "B", None) for term in terms)
