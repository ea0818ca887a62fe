"""The claim of a certificate as a paper would give it: a class, a start, and a method's formula."""

from __future__ import annotations

from dataclasses import dataclass

from pep.checker import checker, claim
from pep.checker.checker import Entry
from pep.evidence.typeset import hypotheses, names
from pep.evidence.typeset.certificate_statement import Supposition, definitions, measure
from pep.evidence.typeset.forms import Combination, Scribe, lone_name
from pep.evidence.typeset.hypotheses import name_of
from pep.evidence.typeset.iteration import Iteration
from pep.evidence.typeset.names import variable
from pep.latex import layout
from pep.latex.layout import Display, alone
from pep.latex.spelt import AT_MOST, COMMA, MINUS, Spelt, applied, bracketed, literal, squared

START = "x1"  # the name of the first iterate
MIRROR = "h"  # the name of a mirror map
_DOTS = r"\allowbreak \dots, \allowbreak"


def applies(file: Entry) -> bool:
    """Whether the checker has a name for each class, and only the start is assumed besides."""
    if any(function["name"] == MIRROR for function in file["functions"]):
        return False  # the statement would take it for a summand
    suppositions = map(Supposition.of, file["functions"])
    are_named = all(found.properties and not found.in_full for found in suppositions)
    return are_named and set(file["assumptions"]) <= {"start"}


def statement(file: Entry, iteration: Iteration, rounded: bool, bound: Spelt) -> list[str]:
    suppositions = list(map(Supposition.of, file["functions"]))
    classes = ", and that ".join(supposition.named_class() for supposition in suppositions)
    lines = [f"Suppose that {classes}."]
    # The words for this property already say what x* is.
    if not any("descent" in supposition.properties for supposition in suppositions):
        lines.append(hypotheses.solution(file["functions"]))
    for supposition in suppositions:
        lines += _answers(supposition)
    lines.append(_start(file, iteration))
    lines += _equations(iteration)
    if rounded:
        lines.append("The coefficients are rounded to 12 digits, as the proof lists them.")
    for supposition in suppositions:
        lines += _norm_sentences(supposition)
    return lines + _conclusion(file, bound)


def remark(iteration: Iteration) -> list[str]:
    """The method, for a claim that is stated by its samples."""
    counts = f", for $k = 1, {_DOTS} N$," if iteration.in_k else ""
    return [f"The samples are those of the method that takes{counts}", *_equations(iteration)]


def _equations(iteration: Iteration) -> list[str]:
    meanings = [*iteration.where, f"N = {iteration.N}"]
    where = "where " + ", ".join(f"${meaning}$" for meaning in meanings) + "."
    return [layout.equations(iteration.equations), where]


def _answers(supposition: Supposition) -> list[str]:
    """What the symbols for a function's answers mean in the method's formula."""
    function = supposition.function
    if function["kind"] == "farthest":
        return ["Write $w(x)$ for $x$ minus its projection onto a farthest set."]
    if function["kind"] not in checker.VALUED:
        return []
    what = "the gradient" if claim.SMOOTH.intersection(supposition.properties) else "a subgradient"
    letter = names.gradient_of(function["name"]).latex
    return [f"Write ${letter}(x)$ for {what} of {name_of(function)} at $x$."]


def _norm_sentences(supposition: Supposition) -> list[str]:
    """The method's formula has other names than the file for the points between the iterates."""
    points = [name for group in supposition.constant_norms for name in group]
    if not any(map(names.is_between_iterates, points)):
        return supposition.norm_sentences()
    return [
        "Assume constant norms: each subgradient whose norm the method divides by has norm $B$."
    ]


def _start(file: Entry, iteration: Iteration) -> str:
    sentence = f"Start at {variable(START).inline}"
    sets = [function for function in file["functions"] if function["kind"] == "set"]
    if holding := [function for function in sets if [START, "0", "0"] in function["samples"]]:
        sentence += f" in {' and '.join(map(name_of, holding))}"
    if row := file["assumptions"].get("start"):
        sentence += f" with {_paper_scribe(file).stored_row(row).inline}"
    if iteration.in_k:
        return f"{sentence}, and for $k = 1, {_DOTS} N$ let"
    return f"{sentence}, and let"


def _conclusion(file: Entry, bound: Spelt) -> list[str]:
    first, *others = file["metric"]["least"]
    opening = "Then"
    scribe = _paper_scribe(file)
    if others:  # they are the first goal again, at the later iterates
        opening = r"Then some $k \le N + 1$ has"
        scribe = _paper_scribe(file, start=names.indexed("x", "k"))
    if names.MEAN in map(names.point_of, checker.names_in(first)):
        opening = rf"Then the mean $\bar{{x}}$ of $x_{{1}}, {_DOTS} x_{{N+1}}$ has"
    return [opening, Display([alone(measure(file, first, scribe) + AT_MOST + bound)]).latex]


# ---- The quantities that a paper would name, in place of the program's unknowns -----------------


@dataclass(frozen=True)
class _PaperNames:
    """`start` is written for the first iterate. `is_distance` says that f is 0 at the solution."""

    start: Spelt
    is_distance: bool

    def __call__(self, name: str) -> Spelt:
        if name == START:
            return self.start
        parts = names.application(name)
        if parts is None:
            return variable(name)
        if parts.head == "gap":
            return bracketed(self.gap(parts.argument))
        return applied(variable(parts.head), self(parts.argument))

    def gap(self, point: str) -> Spelt:
        value = applied(literal("f"), self(point))
        return value if self.is_distance else value + MINUS + variable("f(x*)")


@dataclass(frozen=True)
class _PaperScribe(Scribe):
    name: _PaperNames

    def length(self, vector: Combination) -> Spelt:
        match _lone_application(vector):
            case names.Application("gap", point):  # it is never negative
                return self.name.gap(point)
            case names.Application("r1", point):  # the point minus its projection onto C1
                return applied(variable("dist"), self.name(point) + COMMA + variable("C1"))
        return super().length(vector)

    def squared_length(self, vector: Combination) -> Spelt:
        match _lone_application(vector):
            case names.Application("gap", point):
                return squared(bracketed(self.name.gap(point)))
        return super().squared_length(vector)


def _lone_application(vector: Combination) -> names.Application | None:
    """The parts of its name, if the vector is one variable such as gap(x2)."""
    name = lone_name(vector)
    return None if name is None else names.application(name)


def _paper_scribe(file: Entry, start: Spelt | None = None) -> Scribe:
    is_distance = any(function["kind"] == "farthest" for function in file["functions"])
    return _PaperScribe(_PaperNames(start or variable(START), is_distance))


# ---- From that statement to the names of the proof ----------------------------------------------


def notation(file: Entry) -> list[str]:
    """The points of the run, in the names that the inequalities use."""
    kinds = {function["kind"] for function in file["functions"]}
    lines = []
    if "polyak" in kinds:
        lines.append(
            r"Write $\mathrm{gap}(x)$ for $f(x) - f(x_{\star})$, "
            r"and $w(x)$ for $\mathrm{gap}(x)\,g(x)/B^2$."
        )
    if "farthest" in kinds:
        lines.append(r"Write $\mathrm{gap}(x)$ for $f(x)$.")
    for function in file["functions"]:
        normals = [f"{variable(g).inline} at {variable(x).inline}" for x, g in _normals(function)]
        if normals:
            lines.append(
                f"Along the run, {name_of(function)} has the normals {'; '.join(normals)}."
            )
    defined = _worth_defining(file)
    if any(map(_is_implicit, defined)):
        lines.append("At a proximal point, take the subgradient or image that this step selects.")
    if any(map(_is_second_name, defined)):
        lines.append("A point has a second name where the method may take another one there.")
    if any(entry["name"] == "y1" for entry in defined):
        lines.append(
            "Written out, with the points between the iterates numbered as they arise, the run is"
        )
    elif defined:
        lines.append("Written out, the run is")
    if defined:
        lines.append(definitions(defined).latex)
    return lines


def _normals(function: Entry) -> list[tuple[str, str]]:
    """Each point of a set at which the run has a normal, with that normal."""
    if function["kind"] != "set":
        return []
    return [(x, normal) for x, normal, *_ in function["samples"] if normal != "0"]


def _worth_defining(file: Entry) -> list[Entry]:
    """The defined variables, without the directions that neither they nor the normals mention."""
    defined = [entry for entry in file["variables"] if "sum" in entry]
    mentioned = {name for entry in defined for name in entry["sum"]}
    mentioned |= {entry["name"] for entry in defined if names.application(entry["name"])}
    for function in file["functions"]:
        mentioned.update(*_normals(function))
    points = set(map(names.point_of, mentioned))
    return [e for e in defined if e["name"] in points or not names.is_direction(e["name"])]


def _is_implicit(entry: Entry) -> bool:
    """Whether a point is defined through an answer at itself, as in x2 = x1 - g(x2)."""
    answers = filter(None, map(names.application, entry["sum"]))
    return any(answer.argument == entry["name"] for answer in answers)


def _is_second_name(entry: Entry) -> bool:
    if names.application(entry["name"]) or list(entry["sum"].values()) != ["1"]:
        return False
    return all(map(names.is_numbered_point, entry["sum"]))
