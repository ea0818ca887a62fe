"""The claim of a theorem for every N, in LaTeX, sentence by sentence as the checker states it."""

from __future__ import annotations

from pep.checker import checker, claim
from pep.checker.checker import Entry
from pep.checker.claim import UNIT
from pep.checker.polynomials import Polynomial, Ratio
from pep.evidence.typeset import hypotheses
from pep.evidence.typeset.forms import Quadratic, Scribe, read_form, read_sum, read_weight
from pep.evidence.typeset.hypotheses import name_of
from pep.evidence.typeset.names import TheoremNames, variable
from pep.evidence.typeset.numerals import Numerals, count_terms, top_and_bottom
from pep.latex.layout import Display, Phrase, alone, say
from pep.latex.spelt import AT_MOST, EQUALS, TIMES, Spelt, bracketed, literal


def scribe_at(file: Entry, k: str, shift: int = 0, numerals: Numerals | None = None) -> Scribe:
    """It gives the k-th state the index `k` plus `shift`. With "" for `k`, indices are numbers."""
    names = TheoremNames(file, k, shift)
    return Scribe(names, names.is_number, numerals or Numerals())


def statement(file: Entry) -> list[str]:
    functions = file["functions"]
    lines = []
    for function in functions:
        lines += _supposed(function, functions)
    lines.append(hypotheses.solution(functions))
    entries = file["step"] + file["start"]["probes"] + file["metric"]["probes"]
    for number, function in enumerate(functions):
        calls = {entry["call"] for entry in entries if entry.get("of") == number}
        lines += _notation(function, calls, is_summand=len(functions) > 1)
    if file.get("assumes"):
        lines.append(
            "The steps below are those of the method only under constant norms: every subgradient "
            "whose norm the method divides by has norm $B$."
        )
    return lines + _start(file) + _step(file) + _conclusion(file)


# ---- The functions ------------------------------------------------------------------------------


def _supposed(function: Entry, functions: list[Entry]) -> list[str]:
    """What is assumed of a function: by name where the checker knows the rows, else in full."""
    table = checker.table_of(function)
    known = claim.properties_of(function)
    lines = []
    if known:
        in_order = [name for name in table if name in known]
        lines.append(f"Suppose that {hypotheses.class_of(function, in_order)}.")
    in_full = []
    for row in function["conditions"].values():
        if row.get("equation") or checker.property_of(row, table) is None:
            in_full.append(row)
    if in_full:
        lines.append(_before_conditions(function, functions, in_full))
        lines.append(Display(list(map(hypotheses.condition, in_full))).latex)
    return lines


def _before_conditions(function: Entry, functions: list[Entry], conditions: list[Entry]) -> str:
    """The sentence that brings in the symbols of the conditions."""
    pair = "$(x_{i}, g_{i})$ and $(x_{j}, g_{j})$"
    answer = claim.ANSWERS[function["kind"]]
    if function["kind"] == "function":
        pair = "$(x_{i}, g_{i}, f_{i})$ and $(x_{j}, g_{j}, f_{j})$"
        answer += " and the value"
    sentence = f"Suppose that any two samples {pair} of {name_of(function)}, "
    sentence += f"each a point with {answer} there,"
    symbols = set().union(*map(checker.symbols_of, conditions))
    meanings = []
    if "f*" in symbols:
        meanings.append(rf"$f_{{\star}} = {variable(function['name']).latex}(x_{{\star}})$")
    if "g*" in symbols:
        meanings.append(_answer_at_solution(function, functions))
    if meanings:
        sentence += f" with {' and '.join(meanings)},"
    return f"{sentence} satisfy"


def _answer_at_solution(function: Entry, functions: list[Entry]) -> str:
    if claim.has_free_answers(functions):
        return r"$g_{\star}$ for its part of the sum that is $0$ at $x_{\star}$"
    if function["kind"] == "map":
        return r"$g_{\star} = x_{\star}$"
    return r"$g_{\star} = 0$"


def _notation(function: Entry, calls: set[str], is_summand: bool) -> list[str]:
    """What the `calls` to a function mean, and that it answers one question in one way."""
    kind = function["kind"]
    f = variable(function["name"]).latex
    lines = []
    has_gradients = kind in ("function", "minimised", "polyak")
    if has_gradients and (is_summand or "gradient" in calls):
        if claim.properties_of(function) & claim.SMOOTH:
            lines.append(f"Write ${f}'(x)$ for the gradient of ${f}$ at $x$.")
        else:
            lines.append(f"Write ${f}'(x)$ for a subgradient of ${f}$ at $x$, always the same.")
    if kind == "polyak":
        lines.append(
            rf"Write $\mathrm{{gap}}(x)$ for ${f}(x) - {f}(x_{{\star}})$, "
            rf"and $w(x)$ for $\mathrm{{gap}}(x)\,{f}'(x)/B^2$."
        )
        lines.append(
            rf"A Polyak step divides by $\lVert {f}'(x)\rVert^2$ in place of $B^2$, "
            "which is the same only under constant norms."
        )
    if kind == "farthest":
        lines.append(
            r"Write $\mathrm{gap}(x)$ for that distance, and $w(x)$ for $x$ minus its projection "
            "onto a farthest set, always the same."
        )
    if kind == "operator" and "gradient" in calls:
        lines.append(f"Write ${f}(x)$ for an image of $x$, always the same, which every $x$ has.")
    if "prox" in calls and not claim.has_one_prox(function):
        lines.append(
            f"Where a step on ${f}$ has several points to land on, it always takes the same."
        )
    return lines


# ---- The method ---------------------------------------------------------------------------------


def _start(file: Entry) -> list[str]:
    scribe = scribe_at(file, "", 1)
    states = dict.fromkeys(scribe.name(f"{name}@0") for name in file["state"])
    sentence = f"Start at {EQUALS.join(states).inline}"
    if sets := [file["functions"][int(n)] for n, inside in file["inside"].items() if inside]:
        sentence += f" in {' and '.join(map(name_of, sets))}"
    lines = _definitions(file, file["start"]["probes"], scribe)
    lines.append(alone(scribe.row(read_form(file["start"]["terms"]))))
    return [f"{sentence}, with", Display(lines).latex]


def _step(file: Entry) -> list[str]:
    scribe = scribe_at(file, "k")
    lines = _definitions(file, file["step"] + file["metric"]["probes"], scribe)
    for state, source in zip(file["state"], file["next"], strict=True):
        new = scribe.name(f"{state}@1")
        old = scribe.name(f"{source}@0")
        if new != old:  # otherwise the names already say it
            lines.append(alone(new + EQUALS + old))
    opening = r"For $k = 1, \allowbreak 2, \allowbreak \dots$ let"
    return [opening, Display(lines).latex] if lines else [opening]


def _definitions(file: Entry, entries: list[Entry], scribe: Scribe) -> list[Phrase]:
    """Values and gradients need none, since their names say what they are."""
    points = [entry for entry in entries if entry.get("call") not in ("value", "gradient")]
    return [_definition(file, entry, scribe) for entry in points]


def _definition(file: Entry, entry: Entry, scribe: Scribe) -> Phrase:
    point = scribe.name(f"{entry['name']}@0")
    if "sum" in entry:
        parts = {f"{name}@0": weight for name, weight in entry["sum"].items()}
        return alone(point + EQUALS + scribe.sum(read_sum(parts)))
    point_is = point + literal(" =")
    function = file["functions"][entry["of"]]
    name = variable(function["name"])
    at = scribe.name(f"{entry['at']}@0")
    if entry["call"] == "vertex":
        return say("{} a point of {} that minimises the product with {}", point_is, name, at)
    if function["kind"] == "set":
        return say("{} the projection of {} onto {}", point_is, at, name)
    step = scribe.numerals.ratio(read_weight(entry["step"]))
    if function["kind"] == "operator":
        return say("{} the resolvent of {} at {}, with the step {}", point_is, name, at, step)
    return say("{} the prox of {} at {}, with the step {}", point_is, name, at, step)


# ---- The bound ----------------------------------------------------------------------------------


def _conclusion(file: Entry) -> list[str]:
    bound = claim.bound_of(file)
    scribe = scribe_at(file, "N", 1)
    weight = bound.weight.later(1 - bound.lag)
    left = weighted_metric(scribe, weight, "N", read_form(file["metric"]["terms"]))
    exponent = Spelt("(N-1)", "N-1") if bound.lag else literal("N")
    right = decay(scribe.numerals, bound, exponent)
    return [rf"Then for every $N \ge {bound.lag}$", Display([alone(left + AT_MOST + right)]).latex]


def weighted_metric(scribe: Scribe, weight: Ratio, index: str, metric: Quadratic) -> Spelt:
    """The left side of the bound, whose weight is a function of the `index`."""
    right = scribe.form(metric)
    if weight == UNIT:
        return right
    is_one_product = len(metric) == 1 and metric[0].weight == UNIT and len(metric[0].factors) == 2
    if not is_one_product:
        right = bracketed(right)
    left = scribe.numerals.ratio(weight, index)
    if not all(map(_is_one_symbol, top_and_bottom(weight))):
        left = bracketed(left)
    return left + TIMES + right


def _is_one_symbol(polynomial: Polynomial) -> bool:
    """Whether it is a number, or a bare power."""
    return len(polynomial) == 1 or (count_terms(polynomial) == 1 and polynomial[-1] == 1)


def decay(numerals: Numerals, bound: claim.Bound, exponent: Spelt) -> Spelt:
    """The right side of the bound."""
    size = numerals.upper_bound(bound.size)
    if bound.factor == 1:
        return size
    power = bracketed(numerals.upper_bound(bound.factor))
    power += Spelt(f"^{exponent.text}", f"^{{{exponent.latex}}}")
    return power if bound.size == 1 else size + TIMES + power
