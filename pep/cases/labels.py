"""The names under which a table or a plot tells the series of a sweep apart."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from pep.cases.base import BaseCase
from pep.cases.method import Method, home_of
from pep.cases.options import name_of

SHOWN_ENTRIES = 3  # of a list, which is enough to recognise it


class Trait(NamedTuple):
    """An option of a case, such as its steps, with its value as short text."""

    name: str
    text: str
    is_list: bool

    def __str__(self) -> str:
        return f"{self.name}={self.text}"


@dataclass(frozen=True)
class SeriesLabel:
    """`number` counts cases that differ in something that the traits do not show."""

    method: str
    traits: tuple[Trait, ...]
    number: int

    def __str__(self) -> str:
        text = self.method
        if self.traits:
            text += f"({', '.join(map(str, self.traits))})"
        if self.number > 1:
            text += f" #{self.number}"
        return text


def series_labels(cases: Sequence[BaseCase]) -> list[SeriesLabel]:
    """Each method's name, and what differs among the cases of that name, N and parameters aside."""
    found: dict[int, SeriesLabel] = {}
    for name in {case.name for case in cases}:
        places = [k for k, case in enumerate(cases) if case.name == name]
        namesakes = [cases[k] for k in places]
        found |= zip(places, _told_apart(namesakes), strict=True)
    return [found[k] for k in range(len(cases))]


def labels(cases: Sequence[BaseCase]) -> list[str]:
    return list(map(str, series_labels(cases)))


def _told_apart(cases: Sequence[BaseCase]) -> list[SeriesLabel]:
    traits = list(map(_traits, cases))
    positions = [(case.N, repr(case.params)) for case in cases]
    names = dict.fromkeys(name for own in traits for name in own)
    varied = [name for name in names if len({own.get(name) for own in traits}) > 1]
    if len(set(positions)) == len(positions):  # one list for each N is still one series
        varied = [name for name in varied if not _is_always_a_list(name, traits)]
    found = []
    alike: dict[object, list[BaseCase]] = {}
    for case, own, position in zip(cases, traits, positions, strict=True):
        shown = tuple(own[name] for name in varied if name in own)
        rivals = alike.setdefault((shown, position), [])
        if case not in rivals:
            rivals.append(case)
        found.append(SeriesLabel(case.name, shown, rivals.index(case) + 1))
    return found


def _is_always_a_list(name: str, traits: Sequence[dict[str, Trait]]) -> bool:
    return all(name in own and own[name].is_list for own in traits)


def _traits(case: BaseCase) -> dict[str, Trait]:
    given: dict[str, object] = {}
    method = case.method
    if isinstance(method, Method):
        given |= {"steps": method.steps, "momentum": method.momentum}
    elif isinstance(method, partial):
        given |= method.keywords
    for name in ("B", "R", "metric", "start", "projected", "norms", "sets", "dimension"):
        given[name] = getattr(case, name)
    given["without"] = " and ".join(case.without) or None
    if _is_at_home(case):
        given |= {"L": case.L, "mu": case.mu or None}
    else:
        given["over"] = str(case.over)
    return {
        name: Trait(name, _short(value), isinstance(value, tuple | list | np.ndarray))
        for name, value in given.items()
        if value is not None
    }


def _is_at_home(case: BaseCase) -> bool:
    """Whether the class is the method's own, so that its constants describe it."""
    if not isinstance(case.method, Method):
        return False
    return case.over == home_of(case.method, case.L or 1, case.mu or 0, case.R or 1, case.B or 1)


def _short(value: object) -> str:
    if isinstance(value, tuple | list | np.ndarray):
        more = ", ..." if len(value) > SHOWN_ENTRIES else ""
        return f"[{', '.join(map(_short, value[:SHOWN_ENTRIES]))}{more}]"
    if isinstance(value, float):
        return f"{value:.7g}"
    return name_of(value) if callable(value) else str(value)
