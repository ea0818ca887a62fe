"""What every route is given, and what it returns.

A route is one way to bound a worst case: one SDP, or a search over many. It reports only what it
found. What the bounds assume, and whether they are of a real problem, is added by `finish`.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import TYPE_CHECKING, NamedTuple

from pep.pool import Pool
from pep.search.branching import Progress
from pep.solving.solution import Solution

if TYPE_CHECKING:
    from pep.bounds.plan import Plan
    from pep.bounds.routes.witness import Witness


class Ending(Enum):
    """Why a route stopped."""

    MET = auto()  # the two bounds are within the tolerance of each other
    UNBOUNDED = auto()  # the program has no finite value
    OPEN = auto()  # a search did its work, and its bracket is the answer
    FAILED = auto()  # the bounds so far are valid, but are not what was asked


@dataclass(frozen=True)
class Bounds:
    """The worst case of the program lies between `lower` and `upper`; None is not known.

    `note` is for people. `on_lower` continues it with what holds only if `lower` is attained by a
    real problem. The last four fields are the evidence that a route may have.
    """

    upper: float | None
    lower: float | None
    ending: Ending
    verified: bool
    solver: str
    note: str = ""
    on_lower: str = ""
    solution: Solution | None = None
    witness: Witness | None = None
    worst_norms: list[float] | None = None
    order: list[int] | None = None


class Means(NamedTuple):
    """What a route may spend, and where it reports. Without a time limit it takes its own."""

    time_limit: float | None
    pool: Pool
    progress: Progress | None


class Route(NamedTuple):
    """`serves` says whether a plan is one for this route, and `bounds` answers it.

    A route that `is_search` solves many programs, and spreads them over the pool. `require` raises
    an error for a plan that it serves and yet cannot answer.
    """

    serves: Callable[[Plan], bool]
    bounds: Callable[[Plan, Means], Bounds]
    is_search: bool
    require: Callable[[Plan], None] = lambda plan: None


def joined(*notes: str) -> str:
    return "; ".join(filter(None, notes))
