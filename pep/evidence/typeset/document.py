"""The theorem of a certificate, with its proof.

Lines are first written as plain text, like the checker's, where a formula begins with a space.
"""

from __future__ import annotations

import math
import re
from fractions import Fraction
from typing import Any

from pep.checker import checker, claim
from pep.evidence.certificates.balancing import rounded_up
from pep.evidence.certificates.shortening import shortened
from pep.evidence.typeset.iteration import Iteration
from pep.evidence.typeset.proof import proof_of
from pep.latex import layout
from pep.latex.plain import decimals, prose

File = dict[str, Any]
_IMAGES = "Let {0} map x to y, for each (x, y) among"
_SAMPLES = {  # in the name of a function, and the parts of its first sample
    "function": "Let {0} have the (sub)gradient g and the value v at x, for each (x, g, v) among",
    "set": "Let {0} contain x and have the normal n there, for each (x, n) among",
    "operator": _IMAGES,
    "map": _IMAGES,
    "minimised": "Let {0} have the value {3} at {1}. Let it have the subgradient g and the value "
    "v >= {3} at x, for each (x, g, v) among",
    "polyak": "Let v = {0}(x) - {0}({1}) >= 0, and w = v g/B^2 for a subgradient g at x, for each "
    "(x, w, v) among",
    "farthest": "Let {1} lie in all the sets. Let w be x minus its projection onto a farthest set, "
    "and v its length, for each (x, w, v) among",
}


def document(file: File, iteration: Iteration | None, rounded: bool) -> str:
    (hypotheses, measure), short = checker.statement(file), shortened(file)
    *hypotheses, measure = (re.sub(r"\bmean\b", "xbar", line) for line in (*hypotheses, measure))
    bound = _bound(short or file, bool(short and file["metric"]["root"]))
    if iteration and _is_named(file, hypotheses):
        theorem = _by_formula(file, hypotheses, iteration, rounded)
        theorem += layout.paragraphs(_conclusion(file, measure, bound))
        notation = _notation(file, hypotheses)
    else:
        measure = re.sub("^the least of (.*)", r"min(\1)", measure)
        theorem = layout.paragraphs([*_with_samples(file), "Then", f"  {measure} <= {bound}"])
        notation = []
    proof, appendix = proof_of(short or file)
    remark = f"% The certificate's own bound is {file['bound']}."
    return layout.document([remark, *theorem], layout.paragraphs(notation + proof), appendix)


def _bound(file: File, of_square: bool) -> str:
    """A short fraction, the root of one, or else seven digits that are no smaller."""
    bound = Fraction(file["bound"])
    if of_square:
        root = Fraction(math.isqrt(bound.numerator), math.isqrt(bound.denominator))
        if root * root != bound and len(str(bound)) <= 10:
            return f"sqrt({bound})"
        bound = root if root * root == bound else rounded_up(bound, 7, root=True)
    return decimals(str(bound if len(str(bound)) <= 10 else rounded_up(bound, 7)))


def _is_named(file: File, hypotheses: list[str]) -> bool:
    """Whether the checker has a name for each class, and only the start is assumed besides."""
    spelt = any(re.match("Let |Suppose that all its", line) for line in hypotheses)
    return not spelt and set(file["assumptions"]) <= {"start"}


def _by_formula(
    file: File, hypotheses: list[str], iteration: Iteration, rounded: bool
) -> list[str]:
    functions = file["functions"]
    classes = [line.partition(". ")[0] for line in hypotheses if line.startswith("Suppose that ")]
    lines = ["Suppose that " + ", and that ".join(line[13:] for line in classes) + "."]
    if "global minimiser" not in lines[0]:
        lines.append(f"Let x* be {claim.solution(functions)}.")
    for function, supposed in zip(functions, classes, strict=True):
        name, kind = function["name"], function["kind"]
        if kind == "farthest":
            lines.append("Write w(x) for x minus its projection onto a farthest set.")
        elif kind in checker.VALUED:
            what = "the gradient" if "-smooth" in supposed else "a subgradient"
            lines.append(f"Write g{name[1:]}(x) for {what} of {name} at x.")
    sets = [f["name"] for f in functions if f["kind"] == "set" and ["x1", "0", "0"] in f["samples"]]
    inside = f" in {' and '.join(sets)}" * bool(sets)
    start = f" with {_in_words(file, hypotheses[-1].strip())}" * bool(file["assumptions"])
    lines.append(f"Start at x1{inside}{start}, and{' for k = 1, ..., N' * iteration.in_k} let")
    found = layout.paragraphs(list(map(decimals, lines)))
    found += layout.equations(iteration.equations)
    found.append(
        "where " + ", ".join(f"${m}$" for m in (*iteration.where, f"N = {iteration.N}")) + "."
    )
    found += ["The coefficients are rounded to 12 digits, as the proof lists them."] * rounded
    return found + [prose(line) for line in hypotheses if line.startswith("Assume")]


def _in_words(file: File, text: str) -> str:
    """With the quantities that a paper would name, in place of the program's unknowns."""
    gap = "f({})" + " - f(x*)" * all(f["kind"] != "farthest" for f in file["functions"])
    text = re.sub(r"\|gap\((\w+)\)\|(?!\^)", lambda found: gap.format(found[1]), text)
    text = re.sub(r"\bgap\((\w+)\)", lambda found: f"({gap.format(found[1])})", text)
    return re.sub(r"\|r1\((\w+)\)\|", r"dist(\1, C1)", text)


def _conclusion(file: File, measure: str, bound: str) -> list[str]:
    opening, (first, *others) = "Then", file["metric"]["least"]
    if others:
        measure = checker.statement(file | {"metric": file["metric"] | {"least": [first]}})[1]
        opening = "Then some k <= N + 1 has"
    measure = _in_words(file, measure).replace("x1", "xk" if others else "x1")
    if "xbar" in measure:
        opening = "Then the mean xbar of x1, ..., x[N+1] has"
    return [opening, f"  {measure} <= {bound}"]


def _with_samples(file: File) -> list[str]:
    """The checker's statement, with the samples of each function as one list of tuples."""
    lines: list[str] = []
    meanings = iter(file["functions"])
    for line in checker.statement(file)[0]:
        if line.endswith(":"):
            function = next(meanings)
            supposed = line.startswith("Suppose")
            lines += [line.partition(". ")[0] + "."] * supposed
            kind, first = function["kind"] if supposed else "", function["samples"][0]
            lines.append(
                _SAMPLES.get(kind, "Let {0} have the samples").format(function["name"], *first)
            )
            separator = " "
        elif sample := re.fullmatch(r"  ([^\s:]+): (.*)", line):
            lines[-1] = f"{lines[-1].removesuffix('.')}{separator}({sample[1]}, {sample[2]})."
            separator = ", "
        else:
            lines.append(line)
    return [re.sub(r"\bmean\b", "xbar", decimals(line)) for line in lines]


def _notation(file: File, hypotheses: list[str]) -> list[str]:
    """The points of the run, in the names that the inequalities use."""
    kinds = {function["kind"] for function in file["functions"]}
    lines = ["Write gap(x) for f(x) - f(x*), and w(x) for gap(x) g(x)/B^2."] * ("polyak" in kinds)
    lines += ["Write gap(x) for f(x)."] * ("farthest" in kinds)
    for function in file["functions"]:
        normals = "; ".join(f"{g} at {x}" for x, g, *_ in function["samples"] if g != "0")
        if function["kind"] == "set" and normals:
            lines.append(f"Along the run, {function['name']} has the normals {normals}.")
    defined = [decimals(line) for line in hypotheses if re.match(r"  \S+ = ", line)]
    text = " ".join([*defined, *lines])
    defined = [
        d for d in defined if d[2] != "d" or len(re.findall(rf"\b{d.split()[0]}\b", text)) > 1
    ]
    if any(re.match(r"  (\w+) = .* \w+\(\1\)", line) for line in defined):
        lines.append("At a proximal point, take the subgradient or image that this step selects.")
    if any(re.fullmatch(r"  \w+ = [xy]\d+", line) for line in defined):
        lines.append("A point has a second name where the method may take another one there.")
    between = ", with the points between the iterates numbered as they arise" * ("  y1 = " in text)
    return lines + [f"Written out{between}, the run is", *defined] * bool(defined)
