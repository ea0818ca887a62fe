"""A table of results in LaTeX that needs no package."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import groupby

from pep.bounds.result import Result
from pep.cases.case import Case
from pep.cases.method import Method
from pep.errors import PepError
from pep.evidence.typeset.iteration import iteration_of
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


def tabular(results: Sequence[Result], cells: list[list[str]], notes: list[str]) -> str:
    header, *rows = cells
    params = {name for result in results for name in result.params} | {"N"}
    head = [f"${symbol(name)}$" if name in params else escaped(name) for name in header]
    body = [[_label(row[0]), *map(_cell, row[1:])] for row in rows]
    series: dict[str, list[Result]] = {}
    for row, result in zip(body, results, strict=True):
        series.setdefault(row[0], []).append(result)
    remarks = [f"{label}: {_described(group)}." for label, group in series.items()]
    remarks += [f"$^{{{k}}}${_sentence(note)}" for k, note in enumerate(notes, 1)]
    alignment = "l" + "r" * (len(header) - 3) + "ll"
    gap, gap_width = (r"@{\enspace}", 1.0) if len(header) > 5 else ("", 2.4)
    width = sum(max(map(len, column)) + gap_width for column in zip(*cells, strict=True))
    across = rf"\multicolumn{{{len(header)}}}{{@{{}}p{{0.9\linewidth}}@{{}}}}"
    if width - gap_width > _LINE:
        head[0], body = "", _under_headings(body, across)
    rule, columns = r"\hline\noalign{\smallskip}", gap.join(alignment)
    lines = [rf"\begin{{tabular}}{{@{{}}{columns}@{{}}}}"]
    for part in ([head], body):
        lines += [rule, *(" & ".join(row) + r" \\" for row in part)]
    lines += [rule, *(rf"{across}{{\footnotesize\raggedright {text}}} \\" for text in remarks)]
    return "\n".join([*lines, r"\end{tabular}"]) + "\n"


def _under_headings(body: list[list[str]], across: str) -> list[list[str]]:
    """The same rows, with each method's name on a line above them to save a column's width."""
    found = []
    for label, rows in groupby(body, key=lambda row: row[0]):
        found.append([rf"{across}{{\raggedright\itshape {label}}}"])
        found += [[r"\quad", *row[1:]] for row in rows]
    return found


def _label(text: str) -> str:
    """A formula for the steps or the momentum is typeset."""
    parts = re.split(r"(?<=[( ])(steps|momentum)=(.*?)(?=, \w+=|\)(?: #\d+)?$)", text)
    found = escaped(parts[0])
    for what, given, rest in zip(parts[1::3], parts[2::3], parts[3::3], strict=True):
        try:
            head = "h" if what == "steps" else r"\beta"
            found += f"${head}_k = {of_formula(Formula(given).tree).text}$"
        except PepError:
            found += escaped(f"{what}={given}")
        found += escaped(rest)
        if rest.endswith(" "):
            found += " "
    return found


def _cell(text: str) -> str:
    if number := re.fullmatch(r"(at least )?(-?[\d.]+)(?:e([-+]\d+))?", text):
        power = rf"\times10^{{{int(number[3])}}}" if number[3] else ""
        relation = r"\ge " if number[1] else ""
        digits = relation + number[2] + power
        return digits if digits.isdigit() else f"${digits}$"
    marks = ",".join(re.findall(r" \[(\d+)\]", text))
    if text == "-":
        return "--"
    words = escaped(text.partition(" [")[0])
    return f"{words}$^{{{marks}}}$" if marks else words


def _sentence(note: str) -> str:
    text = escaped(note).removeprefix("{}")
    return re.sub(r"(?<![\w$\\{])\b([BRLNX])\b(?![\w$}])", r"$\1$", text) + "."


def _described(results: list[Result]) -> str:
    """What is measured, and the method's formula if one holds for the whole series."""
    case = results[0].case
    start = escaped(f", where R bounds the {case.start} at the start").replace(" R ", " $R$ ")
    problems, gap = _SETTINGS.get(str(case.over), (escaped(str(case.over)), r"$f - f_\star$"))
    if results[0].projected:
        problems += " on a closed convex set"
    metric = _METRICS.get(results[0].metric) or escaped(results[0].metric)
    text = f"the worst case of {metric.replace('{gap}', gap)}, over {problems}"
    if not isinstance(case, Case):  # a model by hand has no constants, and no formula
        return text
    used = {k: v for k, v in case.constants().items() if v and (k != "B" or _has_B(results[0]))}
    text += f", for {', '.join(f'${symbol(name)} = {v:g}$' for name, v in used.items())}"
    if isinstance(case.start, str):
        text += start
    # A plain generator is left out, since its code may have changed since it was answered.
    if not isinstance(case.method, Method):
        return text
    cases = [result.case for result in results if result.N and isinstance(result.case, Case)]
    cases = [case for case in cases if any(case.momentum or ())] or cases  # it may begin at 0
    model = min(cases, key=lambda case: case.N).formulate() if cases else None
    found = [iteration_of(case, model) for case in cases if model]
    first = found[0] if found else None
    if not (first and first.in_k) or any(
        not other or other.equations != first.equations for other in found
    ):
        return text
    stated = {symbol(name) for name in (*case.constants(), *case.params)}
    meanings = [
        line
        for line in first.where
        if line.partition(" = ")[0] not in stated and all(line in o.where for o in found if o)
    ]
    return ", ".join(f"${line}$" for line in (*first.equations, *meanings)) + f"; {text}"


def _has_B(result: Result) -> bool:
    over = result.case.over
    terms = () if isinstance(over, str) else over.terms
    return over == "lipschitz" or any(getattr(term, "B", None) for term in terms)
