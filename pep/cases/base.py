"""`BaseCase`: what a plan and a result need to know of any question."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TypeAlias, TypedDict

from pep.cases.measures import GAPS, Measure
from pep.classes.base import ProblemClass
from pep.model.model import BaseModel

Parameter: TypeAlias = float | tuple[float, ...]


class Rule(TypedDict):
    """Formulas that read the oracle, or the numbers beside one, as they were given."""

    steps: str | float | list[float]
    momentum: str | float | list[float]


class BaseCase(ABC):
    """A question about a method is a `Case`, and one that is written out by hand a `ModelCase`."""

    method: object
    N: int
    over: str | ProblemClass
    B: float | None
    R: float | None
    L: float | None
    mu: float | None
    metric: Measure
    start: Measure | None
    projected: bool
    norms: str
    sets: int | None
    dimension: int | None
    without: tuple[str, ...]
    params: Mapping[str, Parameter]
    steps: tuple[float, ...] | None
    momentum: tuple[float, ...] | None

    @property
    @abstractmethod
    def name(self) -> str: ...

    @abstractmethod
    def formulate(self) -> BaseModel:
        """The model, with its program."""

    @property
    def rule(self) -> Rule | None:
        return None

    @property
    def in_catalogue(self) -> bool:
        """Whether the method is one of ours, whose code does not change under its name."""
        return False

    @property
    def is_standard(self) -> bool:
        """Whether R bounds the distance at the start, and the metric is a gap."""
        return self.start == "distance" and self.metric in GAPS

    @property
    def may_search(self) -> bool:
        """Whether the options ask for a search. The method decides if one is needed."""
        return self.norms == "any" or self.sets is not None

    def confirm(self, model: BaseModel) -> str:
        """Refuses a method that acts otherwise on arrays. Gives a note if it fails on them."""
        return ""

    def closed_form(self) -> float | None:
        """The known worst case, where one applies."""
        return None
