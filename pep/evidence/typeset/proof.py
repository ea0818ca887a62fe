"""The proof in a certificate: its weighted inequalities, and the squares that remain."""

from __future__ import annotations

import re
from fractions import Fraction
from itertools import zip_longest
from typing import Any

from pep.checker import checker
from pep.evidence.typeset.squares import squares
from pep.latex import layout
from pep.latex.plain import decimals, formula

File = dict[str, Any]
MOST_WRITTEN = 12  # inequalities, and squares, that a proof writes out
LONG = re.compile(r"[\d/]{14}")  # a fraction that no reader would check
WEIGHTED = "Let S <= 0 be the weighted sum of the left sides, less the right sides."
_SAMPLES = {
    "function": "with the (sub)gradient s[i] and the value v[i]",
    "minimised": "with the subgradient s[i] and the value v[i]",
    "set": "with the normal s[i]",
    "polyak": "with s[i] = w(p[i]) and v[i] = gap(p[i])",
    "farthest": "with s[i] = w(p[i]) and v[i] = gap(p[i])",
}
_LETTERS = {"x": "p", "g": "s", "f": "v"}  # in a condition, where x1 or g1 would mean another thing


def proof_of(file: File) -> tuple[list[str], list[str]]:
    """Its lines as plain text, and its appendix in LaTeX."""
    multipliers, appendix = file["multipliers"], list[str]()
    sorts, goals = _sorts(file), file["metric"]["least"]
    least = [_readable(checker.spell_form(goal, sorts), sorts) for goal in goals]
    listed = ", ".join(least if len(least) < 4 else [least[0], "...", least[-1]])
    lines = [f"Let t be the least of {listed}."] * (len(least) > 1)
    few = len(multipliers) <= MOST_WRITTEN and not any(map(LONG.search, multipliers.values()))
    if few and all(rows := [_instance(file, key) for key in multipliers]):
        pairs = zip(rows, multipliers.values(), strict=True)
        lines += ["The hypotheses give", *(f"  {row}, with weight {m}" for row, m in pairs)]
        lines.append(WEIGHTED)
    else:
        conditions, appendix = _tabulated(file)
        lines += conditions
    return list(map(decimals, lines + _remainder(file))), appendix


def _sorts(file: File) -> dict[str, str]:
    return checker.sorts_of(file) | {"least": "number"}


def _readable(text: str, sorts: dict[str, str]) -> str:
    """The checker writes a product of two numbers as an inner product."""
    numbers = "|".join(re.escape(name) for name, sort in sorts.items() if sort == "number")
    term = rf"(?:[\d/]+ )?(?:{numbers})"
    one = rf"-?{term}(?: [-+] {term})*"

    def factor(part: str) -> str:
        return f"({part})" if re.search("[- ]", part) else part

    text = re.sub(rf"\|({one})\|\^2", lambda found: f"{factor(found[1])}^2", text)
    text = re.sub(rf"<({one}), ({one})>", lambda f: f"{factor(f[1])} {factor(f[2])}", text)
    return re.sub(r"\bleast\b", "t", text)


def _instance(file: File, key: str) -> str:
    """The inequality under this key, in the names of its points; "" if it has further unknowns."""
    row, sorts = file["assumptions"].get(key), _sorts(file)
    if row is None and (best := re.fullmatch(r"best (\d+)", key)):
        goal = checker.spell_form(file["metric"]["least"][int(best[1]) - 1], sorts)
        return _readable(f"least <= {goal}", sorts)
    row = row or _at_samples(file, key)
    return _readable(checker.spell_row(row, sorts), sorts) if row else ""


def _at_samples(file: File, key: str) -> dict[str, Any] | None:
    name, _, about = key.partition(": ")
    function = next(f for f in file["functions"] if name in f["conditions"])
    row, samples = function["conditions"][name], {s[0]: s for s in function["samples"]}
    if "matrix" in row or "combinations" in row or re.search(r"'u\d", str(row)):
        return None
    points, at = about.split(", "), {"1": checker.SYMBOLS["1"]}
    chosen = [function["samples"][0], *(samples[p] for p in [*points, *points[-1:] * 2])]
    for letter, sample in zip("*ijk", chosen, strict=False):
        for symbol, part in zip(checker.PARTS, sample, strict=False):
            at[symbol + letter] = checker.Sum({} if part == "0" else {part: Fraction(1)})
    terms = [
        [weight, *({k: str(w) for k, w in checker.combine(side, at).items()} for side in sides)]
        for weight, *sides in row["terms"]
    ]
    return row | {"terms": [term for term in terms if all(term[1:])]}


def _renamed(symbol: re.Match[str]) -> str:
    return _LETTERS[symbol[1]] + symbol[2] + ("*" if symbol[3] == "*" else f"[{symbol[3]}]")


def _tabulated(file: File) -> tuple[list[str], list[str]]:
    """Each condition once, and a table of its instances."""
    weights, lines, labels = dict(file["multipliers"]), list[str](), dict[str, str]()
    kinds = {key.partition(": ")[0] for key in weights if key not in file["assumptions"]}
    for function in file["functions"]:
        used = {name: row for name, row in function["conditions"].items() if name in kinds}
        having, (x, g, *_) = (
            _SAMPLES.get(function["kind"], "with the image s[i]"),
            function["samples"][0],
        )
        having += f", where s[i] = 0 at {x}" * (g == "0" and function["kind"] != "set")
        having += f", and a star for {x}" * ("*'" in str(list(used.values())))
        lines += [f"For points p[i] of {function['name']}, {having}, the hypotheses give"] * bool(
            used
        )
        for name, row in used.items():
            labels[name] = f"I{len(labels) + 1}"
            text = _readable(checker.spell_condition(row), checker.SORTS)
            text = re.sub(r"\b([xgf])(\d*)([ijk]\b|\*)", _renamed, text)
            where = f", at {', '.join(row.get('at', ()))}" * ("at" in row)
            lines.append(f"  {labels[name]}: {text}{where}")
    cells, own = [], list[str]()
    for key, weight in weights.items():
        name, _, about = key.partition(": ")
        if name in labels and key not in file["assumptions"]:
            points, bracket, entry = about.partition(" [")
            label = f"{labels[name]}({points}){bracket}{entry}"
        else:
            own.append(f"  {(label := f'J{len(own) + 1}')}: {_instance(file, key)}")
        shown = weight if not LONG.search(weight) else formula(decimals(weight, 13))
        cells.append([f"${formula(label)}$", f"${shown}$"])
    lines += ["We also have" if lines else "We have", *own] * bool(own)
    points = ", with the points p[i], p[j], ... in brackets" * bool(labels)
    lines += [f"The appendix gives weights to {len(cells)} instances of these{points}.", WEIGHTED]
    if any(" [" in key or key.count(",") == 3 for key in weights):
        lines.append(
            "A positive semidefinite matrix counts as the Gram matrix of further unknown vectors, "
            "so that each of its entries gives an equation."
        )
    pairs = zip_longest(cells[::2], cells[1::2], fillvalue=["", ""])
    table = layout.table("ll|ll", ["Inequality", "Weight"] * 2, [a + b for a, b in pairs])
    cut = any(map(LONG.search, weights.values()))
    return lines, [
        "The weights are shown to 13 digits. The certificate has them exactly."
    ] * cut + table


def _remainder(file: File) -> list[str]:
    algebra, sorts, metric = checker.Algebra(file), _sorts(file), file["metric"]
    matrix, bound = algebra.remainder(), file["bound"]
    goal = "least" if len(metric["least"]) > 1 else checker.spell_form(metric["least"][0], sorts)
    goal = f"({goal})" if re.search("^-| [-+] ", re.sub(r"\|.*?\|", "", goal)) else goal
    left = _readable(f"{f'({bound})^2' if metric['root'] else bound} - {goal} + S", sorts)
    size, opening = sum(map(any, matrix)), "Once the definitions are put in,"
    if size <= MOST_WRITTEN and not algebra.further:
        for name in algebra.unknowns:  # "(x1 - x*)" has the sort of x1
            sorts.setdefault(name, sorts.get(name[1:].partition(" ")[0], "vector"))
        text = checker.spell_form(list(squares(matrix, algebra.unknowns, str)), sorts)
        if not LONG.search(text):
            text = re.sub(r"\|\(([^()|]*)\)\|", r"|\1|", _readable(text, sorts))
            return [opening, f"  {left} = {text}", "This is not negative, and the claim follows."]
    return [
        opening,
        f"  {left}",
        f"is a quadratic form in {size} unknowns. Gaussian elimination in exact arithmetic shows "
        "that its matrix is positive semidefinite. So it is not negative, and the claim follows.",
    ]
