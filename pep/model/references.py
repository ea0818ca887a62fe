"""Extends `summand`: classes that measure their samples from one of them, their `reference`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pep.errors import InputError
from pep.gram.algebra import Point
from pep.gram.space import ORIGIN
from pep.model.sample import Sample

if TYPE_CHECKING:
    from pep.model.summand import Summand

REFERENCES = (None, "first", "minimiser", "origin", "any")


def add_origin(summand: Summand) -> None:
    """Add the sample at the point 0, where the value is 0, as is the image of an operator."""
    trace = summand.trace
    weight = 0.0 if trace.centred else 1.0
    zero = trace.find(Point(trace.space), weight)
    answer = ORIGIN
    if summand.kind == "function":
        answer = summand.new_answer(zero)
    sample = Sample(zero, answer)
    summand.reference = sample
    summand.samples.append(sample)
    summand.at[zero] = sample
    summand.anchor = None if summand.member.slope() else sample


def place_reference(summand: Summand) -> None:
    """Put the class's reference first among the samples, and make it if there is none."""
    if _first_sample_serves(summand):
        return
    if summand.reference is None:
        summand.reference = _new_reference(summand)
    summand.samples.remove(summand.reference)
    summand.samples.insert(0, summand.reference)


def _first_sample_serves(summand: Summand) -> bool:
    wanted = summand.member.reference
    if wanted not in REFERENCES:
        raise InputError(f"the reference is {wanted!r}: use one of {REFERENCES}")
    if wanted in ("minimiser", "any"):
        return summand.is_alone and summand.kind != "set"
    if wanted == "origin":
        # With a solution at the origin, an affine operator is as bad as a linear one.
        return summand.kind == "operator"
    return True


def _new_reference(summand: Summand) -> Sample:
    trace = summand.trace
    wanted = summand.member.reference
    weight = trace.weight[summand.samples[0].x]
    if wanted != "minimiser":
        return summand.sample(trace.vector(f"{wanted}{summand.tag}", trace.R, weight=weight))
    name = "center" if summand.kind == "set" else "argmin"
    return summand.add(trace.vector(f"{name}{summand.tag}", trace.R, weight=weight), ORIGIN)
