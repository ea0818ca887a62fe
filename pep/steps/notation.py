"""Pieces of LaTeX that several steps share."""

from __future__ import annotations

from pep.latex.expressions import ATOM, SUM, Math, symbol
from pep.model.model import Combination
from pep.steps.base import NoFormula
from pep.steps.primitives import Writing


def norm_of(f: Writing, vector: Math) -> Math:
    return f.number(rf"\|{vector.text}\|")


def squared_norm_of(f: Writing, vector: Math) -> Math:
    return f.number(rf"\|{vector.text}\|^2")


def inner_of(f: Writing, u: Math, v: Math) -> Math:
    return f.number(rf"\langle {u.text}, {v.text}\rangle")


def name_of(asked: Combination, *kinds: str) -> Math:
    """The sum of the summands of these kinds, or of all. A set enters as its indicator function."""
    names = []
    for summand, _ in asked.parts(*kinds):
        if summand.kind == "set":
            names.append(rf"\iota_{{{symbol(summand.name)}}}")
        else:
            names.append(symbol(summand.name))
    if len(names) == 1:
        return Math(names[0])
    return Math(" + ".join(names), SUM)


def value_of(f: Writing, point: str) -> Math:
    """f(point), which leaves out sets."""
    if f.asked.parts("operator", "map"):
        raise NoFormula
    if not f.asked.parts("function"):
        return Math.of(0)
    return f.number(f"{name_of(f.asked, 'function').within(ATOM)}({point})")


def minimizer_of(f: Writing, objective: Math, *domains: Combination) -> Math:
    """A letter for the z that minimises the objective on the sets of these sums."""
    sets = [symbol(summand.name) for domain in domains for summand, _ in domain.parts("set")]
    place = "z"
    if sets:
        place += r" \in " + r" \cap ".join(dict.fromkeys(sets))
    found = f.vector(rf"\arg\min_{{{place}}}{objective.within(ATOM)}")
    f.short(found)
    return found
