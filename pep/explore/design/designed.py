"""`Design`: what a design found, and how it is shown."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from pep.bounds.accuracy import Accuracy
from pep.bounds.answer import answer
from pep.bounds.result import Result
from pep.errors import InputError, SolveError
from pep.explore.design import design_file
from pep.explore.design.variables import Variables
from pep.explore.sweep.results import Results
from pep.io.files import PathLike
from pep.numbers import any_real, simplest

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CLOSED = 1e-5  # relative distance to the lower bound at which a design counts as optimal


@dataclass(frozen=True, repr=False)
class Design:
    """The steps or parameters that `design` found, with their worst case.

    `results` holds a fresh solve of the design: at N, or at each n ≤ N for an anytime one.

    `solves` counts the SDPs, and `finished` says whether the search came to its end. A design that
    was `rounded` has the relative `cost` of that.
    """

    results: Results
    solves: int
    finished: bool
    _floors: list[float | None]
    _variables: Variables
    _progress: dict[str, Any]
    cost: float | None = None

    @property
    def ratio(self) -> float | None:
        """The largest value over the lower bound for all methods, if the class has one."""
        pairs = list(zip((result.value for result in self.results), self._floors, strict=True))
        ratios = [value / floor for value, floor in pairs if floor and value is not None]
        return max(ratios) if len(ratios) == len(pairs) else None

    @property
    def result(self) -> Result:
        """The worst case of the design after N steps."""
        return self.results[-1]

    @property
    def value(self) -> float | None:
        """The guarantee after N steps."""
        return self.result.value

    @property
    def steps(self) -> list[float] | None:
        """The steps, or None for a method that has no schedule."""
        return self.result.steps

    @property
    def momentum(self) -> list[float] | None:
        """The momentum at each step, or None if there is none."""
        return self.result.momentum

    @property
    def params(self) -> dict[str, Any]:
        """The value of each named parameter."""
        return self.result.params

    @property
    def optimal(self) -> bool:
        """Whether the lower bound is met, which proves the optimum global."""
        return self.ratio is not None and self.ratio <= 1 + CLOSED

    def save(self, path: PathLike) -> None:
        """As a result, which is also a step file. `design` resumes from it as its `output`."""
        design_file.write(path, self.result, self._progress)

    def rounded(self, loss: float = 1e-3) -> Design:
        """The same in the simplest fractions found whose worst case is at most `loss` larger.

        `result.certify()` then proves its bound for just those fractions.
        """
        if not 0 < any_real("the loss", loss) < 1:
            raise InputError(f"the loss is {loss!r}: give a number between 0 and 1, such as 1e-3")
        if not self.value or self.result.case.dimension:
            raise InputError("this design has no bound that rounding could keep: round it by hand")
        variables = self._variables
        exact = self._variables.point_of(self._progress["tuned"])
        for width, upwards in itertools.product(0.1 * 0.4 ** np.arange(18), (1, 0)):
            sizes = width * np.maximum(np.abs(exact), 0.1) * variables.units
            ends = zip(exact * variables.units, sizes, strict=True)
            simple = np.array(
                [simplest(v - size, v + size * upwards + 1e-6 * abs(v)) for v, size in ends], float
            )
            point = variables.feasible(simple / variables.units)
            case = variables.at(point)
            results = Results(
                answer(case.prefix(r.N).as_numbers(), Accuracy()) for r in self.results
            )
            found = replace(
                self, results=results, _progress=self._progress | {"tuned": variables.values(point)}
            )
            if all(result.ok and result.value for result in results):
                cost = (found.ratio or found.value or 0.0) / (self.ratio or self.value) - 1
                if cost <= loss:
                    return replace(found, cost=cost)
        raise SolveError(f"no fractions come within {loss:g} of this design: allow a larger loss")

    def _number(self, value: float) -> str:
        near = 1e-12 * abs(value)
        return f"{value:.7g}" if self.cost is None else str(simplest(value - near, value + near))

    def plot(self, path: PathLike | None = None) -> Figure:
        """The schedule against k, or a span's coefficients as a map. Saved if `path` is given."""
        from pep.explore.design.plots import draw_schedule
        from pep.io.images import saved

        return saved(draw_schedule(self.result), path)

    def summary(self) -> list[str]:
        """What was found and whether it is optimal, as lines of text."""
        found = {"steps": self.steps, "momentum": self.momentum} | self.params
        lines = [
            f"{name}: {', '.join(map(self._number, np.atleast_1d(value)))}"
            for name, value in found.items()
            if value is not None
        ]
        if self.cost is not None:
            return [
                *lines,
                f"These fractions change the worst case by {self.cost:+.2%}.",
            ]
        kind = "a local optimum" if self.finished else "the best found before the search stopped"
        if self.result._is_local:
            tuned = (
                "This is tuned against the worst cases that a search found, which is no guarantee"
            )
            return [*lines, tuned + ("." if self.finished else "; the design was stopped early.")]
        if self.ratio is None:
            return [*lines, f"This is {kind}; no lower bound is at hand to show that it is global."]
        verdict = "a global optimum" if self.optimal else f"{kind}, not shown to be global"
        which = "The largest ratio" if len(self.results) > 1 else "The ratio"
        return [*lines, f"{which} to the lower bound BR/sqrt(N+1) is {self.ratio:.7f}: {verdict}."]

    def __repr__(self) -> str:
        return "\n".join([repr(self.results), *self.summary()])

    def _repr_html_(self) -> str:
        return self.results._repr_html_() + "".join(f"<p>{line}</p>" for line in self.summary())
