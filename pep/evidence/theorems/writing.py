"""The proof of a theorem as a paper would give it. Lines that begin with spaces are formulas."""

from __future__ import annotations

import re
from fractions import Fraction
from typing import Any

from pep.checker import checker, claim, induction
from pep.checker.claim import Speller
from pep.checker.induction import Unrolled
from pep.checker.polynomials import Ratio
from pep.evidence.theorems.symbols import FIELD, K, rational, stored
from pep.evidence.theorems.window import added
from pep.evidence.typeset.proof import WEIGHTED
from pep.evidence.typeset.squares import squares
from pep.latex import layout
from pep.latex.plain import decimals, formula

_FORMS = {
    "start": "{bound} - V[1]",
    "step": "{factor}V[k] - V[k+1]",
    "end": "V[k] - {weighted}",
}
_POLYNOMIAL = r"\((?:[-+\d./k^ *]|\(-?\d+\))+\)"
_COEFFICIENT = re.compile(rf"(?<![\w')/]){_POLYNOMIAL}(?:/{_POLYNOMIAL})?")
LONGEST = 40  # characters of a coefficient that stays in its formula
_TITLES = {"start": "The start.", "step": "One step.", "end": "The bound."}


def _value(ratio: Any) -> Any:
    top, bottom = (
        sum((K**n * rational(c) for n, c in enumerate(p)), FIELD.zero)
        for p in (ratio.top, ratio.bottom)
    )
    return top / bottom


def _ratio(value: Any) -> Ratio:
    lead = value.denom.LC
    top, bottom = (
        tuple(Fraction(str(c / lead)) for c in reversed(p.to_dense()))
        for p in (value.numer, value.denom)
    )
    return Ratio(top, bottom)


def _sample(file: dict[str, Any], run: Unrolled, n: int, name: str) -> list[dict[str, Any]]:
    """The point, the answer and the value, each as a sum of names."""
    function, valued = file["functions"][n], file["functions"][n]["kind"] in checker.VALUED
    if name == "x*":
        names = "x*", "x*" if function["kind"] == "map" else f"g*{n}", f"f*{n}"
        return [{part: FIELD.one} if run.at[part] else {} for part in names]
    base, _, j = name.partition("@")
    entry = Speller(file).entries.get(base, {})
    point, answer, at = name, {}, f"{entry.get('at')}@{j}"
    if entry.get("of") == n and entry["call"] == "gradient":
        point, answer = at, {name: FIELD.one}
    elif entry.get("of") == n:
        pull = 1 / _value(run.coefficient(entry.get("step", "1"), int(j)))
        answer = {at: pull, name: -pull} if entry["call"] == "prox" else {at: -FIELD.one}
    return [{point: FIELD.one}, answer, {f"{n}:{point}": FIELD.one} if valued else {}]


def _inequality(file: dict[str, Any], run: Unrolled, speller: Speller, key: str) -> str:
    if key == "start":
        return f"{speller.form(file['start']['terms'])} <= 0"
    condition, _, about = key.partition(": ")
    n = next(
        n for n, function in enumerate(file["functions"]) if condition in function["conditions"]
    )
    names, row = about.split(", "), file["functions"][n]["conditions"][condition]
    at: dict[str, Any] = {"1": {"1": FIELD.one}}
    for letter, name in zip("*ij", ["x*", names[0], names[-1]], strict=True):
        at |= {s + letter: part for s, part in zip("xgf", _sample(file, run, n, name), strict=True)}

    def side(parts: dict[str, str]) -> dict[str, Any]:
        total: dict[str, Any] = {}
        for symbol, weight in parts.items():
            added(total, rational(Fraction(weight)), at[symbol])
        return {name: stored(w) for name, w in total.items()}

    terms = [[weight, *map(side, sides)] for weight, *sides in row["terms"]]
    return speller.form([term for term in terms if all(term[1:])]) + (
        " = 0" if row.get("equation") else " <= 0"
    )


def paragraphs(file: dict[str, Any], for_print: bool = False) -> list[str]:
    """A printed proof leaves out squares whose coefficients it could only show rounded."""
    now = Speller(file)
    lines = ["Consider the potential", f"  V[k] = {now.form(file['potential'])}"]
    lines += [
        "Each inequality below is an instance of a hypothesis. For k >= 1 no weight is negative, "
        "nor is the coefficient of any square, as has been checked in exact arithmetic."
    ]
    weight = claim.spell_ratio(claim.ratio(file["weight"]))
    weighted = Speller(file, "k", file["lag"]).times(weight, file["metric"]["terms"])
    subtracted = f"({weighted})" if weight == "1" else weighted
    factor = f"{file['factor']} " * (file["factor"] != "1")
    for part, form in _FORMS.items():
        (run, matrix), speller = (
            induction.remainder(file, part),
            Speller(file, "", 1) if part == "start" else now,
        )
        form, rows = (
            form.format(bound=file["bound"], factor=factor, weighted=subtracted),
            file["multipliers"][part],
        )
        lines.append(f"{_TITLES[part]} " + ("Take the inequalities" if rows else "We have"))
        for key, multiplier in rows.items():
            size = claim.spell_ratio(run.coefficient(multiplier, 0))
            lines.append(f"  {_inequality(file, run, speller, key)}, with weight {size}")
        lines += [f"{WEIGHTED} Then"] * bool(rows)
        values = [list(map(_value, row)) for row in matrix]
        rest = speller.form(list(squares(values, run.unknowns, _ratio)))
        left = f"  {form}{' + S' * bool(rows)}"
        if for_print and decimals(rest, 7) != rest:
            lines += [
                left,
                "is a quadratic form whose matrix, by the same check, is positive semidefinite.",
            ]
        else:
            lines.append(f"{left} = {rest}" + " >= 0" * (rest != "0"))
    right = claim.spell_decay(claim.bound_of(file), "(k-1)")
    lines += ["By induction on k,", f"  {weighted} <= V[k] <= {right}"]
    lines.append(f"which is the claim for k = N{' + 1' * (not file['lag'])}.")
    exact = list(map(decimals, lines))
    short = [decimals(line, 13 if for_print else 7) for line in lines]
    remark = "The decimals are rounded. The check in exact arithmetic used the fractions."
    return short + [remark] * (short not in (lines, exact))


def text(file: dict[str, Any], statement: str) -> str:
    return statement + "\n\nProof. " + "\n".join(paragraphs(file))


def document(file: dict[str, Any], statement: str) -> str:
    """Long coefficients get a name, and stand in the appendix."""
    names: dict[str, str] = {}

    def named(found: re.Match[str]) -> str:
        short = len(found[0]) <= LONGEST
        return found[0] if short else names.setdefault(found[0], f"c[{len(names) + 1}]")

    proof = [_COEFFICIENT.sub(named, line) for line in paragraphs(file, for_print=True)]
    proof += ["The appendix gives the coefficients c[j]."] * bool(names)
    rows = []
    for ratio, name in names.items():
        top, _, bottom = ratio[1:-1].partition(")/(")
        rows.append([rf"\raggedright ${formula(part)}$" for part in (name, top, bottom or "1")])
    columns = r"p{1.5em}p{0.4\linewidth}p{0.4\linewidth}"
    appendix = layout.table(columns, ["", "Numerator", "Denominator"], rows, height=10)
    theorem = decimals(statement.removeprefix("Theorem. ")).splitlines()
    titled = re.compile(f"^({'|'.join(_TITLES.values())})")
    body = [titled.sub(r"\n\\emph{\1}", line) for line in layout.paragraphs(proof)]
    return layout.document(layout.paragraphs(theorem), body, appendix)
