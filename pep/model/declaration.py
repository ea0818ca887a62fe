"""Extends `model`: which summands stand for a class, with its compositions and its mirror map."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from pep.classes.base import CommonMinimizer, Composition, Mirror, ProblemClass
from pep.classes.linear import Linear
from pep.errors import InputError
from pep.model.linear import Composed, LinearSummand
from pep.model.lipschitz import LipschitzSummand, is_lipschitz
from pep.model.references import add_origin
from pep.model.summand import Summand

if TYPE_CHECKING:
    from pep.model.model import BaseModel


def declare(model: BaseModel, over: ProblemClass, tags: Sequence[str]) -> dict[int, float]:
    """The weights of the new summands, by their numbers. A mirror map stays out of the sum."""
    terms = [term for term in over.terms if not isinstance(term, Mirror)]
    stiffness = _stiffness(terms, model.trace.R)
    weights = {}
    for term, tag in zip(terms, tags, strict=False):
        weights[_add_summand(model, term, tag, stiffness)] = 1.0
    for term in over.terms:
        if not isinstance(term, Mirror):
            continue
        if model.mirror is not None or not weights or not model.trace.centred:
            raise InputError(
                "Mirror adds one mirror map to the class of a method, as in Lipschitz(1) + "
                "Mirror(StronglyConvex(1)). In a Model, any function can be a mirror map"
            )
        model.mirror = _add_summand(model, term.function, "h", 1.0)
        model.summands[model.mirror].name = "h"
    if isinstance(over, CommonMinimizer):
        model.common.append(weights)
    return weights


def _stiffness(terms: Sequence[ProblemClass], R: float) -> float:
    """The expected length of an answer for each unit of distance: L if there is one, or B/R."""
    sizes = [curvatures[1] for term in terms if (curvatures := term.curvatures())]
    if not sizes:
        sizes = [slope / R for term in terms if (slope := term.slope())]
    return abs(max(sizes, default=1.0)) or 1.0


def _add_summand(model: BaseModel, term: ProblemClass, tag: str, stiffness: float) -> int:
    """Returns the number of the new summand."""
    if isinstance(term, Composition):
        outer = _add_summand(model, term.outer, tag, stiffness / term.linear.norm**2)
        inner = model.summands[_add_summand(model, term.linear, f"{tag}M", 1.0)]
        return compose(model, outer, inner, 1.0)
    summand = _kind_of_summand(term)(model.trace, term, tag, stiffness)
    model.summands.append(summand)
    if not term.exact:
        model.exact = False
    if term.reference == "origin" and not model.trace.centred:
        add_origin(summand)
    return len(model.summands) - 1


def _kind_of_summand(term: ProblemClass) -> type[Summand]:
    if is_lipschitz(term):
        return LipschitzSummand
    if isinstance(term, Linear):
        return LinearSummand
    return Summand


def compose(model: BaseModel, outer: int, inner: Summand, factor: float) -> int:
    """The number of a new summand x ↦ f(factor·Mx), where f is summand `outer` and M is `inner`."""
    if not isinstance(inner, LinearSummand):
        raise InputError("only a linear operator can follow @: write it as f @ Linear(L)")
    function = model.summands[outer]
    member = Composition(function.member, inner.member, factor)
    if inner.reference is None:
        add_origin(inner)
    transpose, sign = inner.transposed(model.summands)
    model.summands.append(Composed(member, function, inner, transpose, sign))
    return len(model.summands) - 1
