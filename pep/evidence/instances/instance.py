"""`Instance`: an explicit problem on which a method does badly, and its replay."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from pep.checker import checker
from pep.errors import InputError
from pep.evidence.instances.piecewise import PiecewiseLinear
from pep.evidence.instances.replay import Check, Replay
from pep.evidence.instances.sampled import Sampled
from pep.gram.space import Array
from pep.io.files import PathLike, dump_json, parse_json, read_bytes, require_format, write_whole
from pep.model.trace import Generator
from pep.real import Term

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """A function, a sum of them, some sets or the samples of an operator, with a start.

    `data` is the content of the file.
    """

    data: dict[str, Any]

    def __post_init__(self) -> None:
        require_format(self.data, ("instance",), "this")
        try:
            self._problem.validate()
        except InputError:
            raise
        except (checker.Malformed, checker.NotProved) as error:
            raise InputError(f"the instance is malformed ({error}): write it again") from None
        except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
            cause = (
                f"{error} is missing" if isinstance(error, KeyError) else "a wrong type or shape"
            )
            raise InputError(f"the instance is malformed ({cause}): write it again") from None

    @cached_property
    def _problem(self) -> PiecewiseLinear | Sampled:
        return (PiecewiseLinear if self.data["format"] == 1 else Sampled)(self.data)

    @property
    def _pieces(self) -> PiecewiseLinear:
        if not isinstance(self._problem, PiecewiseLinear):
            raise InputError(
                'this instance is no maximum of affine functions: see data["formulas"]'
            )
        return self._problem

    @staticmethod
    def load(path: PathLike) -> Instance:
        """The instance in a file that `save` or `pep instance` wrote."""
        data = parse_json(read_bytes(path), path, object_pairs_hook=checker.without_repeats)
        require_format(data, ("instance",), path)
        return Instance(data)

    def save(self, path: PathLike) -> None:
        """As JSON, which `check` reads."""
        write_whole(path, dump_json(self.data))

    @property
    def minimises(self) -> bool:
        """Whether there is a function to minimise, and not only sets or an operator."""
        return self._problem.minimises

    @property
    def gap(self) -> float:
        """The value of the metric that is claimed."""
        return self._problem.gap

    @property
    def x1(self) -> Array:
        """The start."""
        return self._problem.x1

    @property
    def solution(self) -> Array:
        """The point x*."""
        return self._problem.solution

    @property
    def slopes(self) -> Array:
        """Of a maximum of affine functions, the slope of each, as a row."""
        return self._pieces.slopes

    @property
    def intercepts(self) -> Array:
        """Of a maximum of affine functions, the value of each at the origin."""
        return self._pieces.intercepts

    @property
    def sets(self) -> Sequence[Any]:
        """The projections onto the sets to intersect; for minimisation, onto X."""
        return self._problem.sets

    @property
    def terms(self) -> list[Term]:
        """Each summand with its value, gradient and prox, as `pep.run` takes them."""
        return self._problem.terms

    def f(self, x: Array) -> float:
        """The objective: for feasibility, the distance to the farthest set, or to C₁ of two."""
        return self._problem.f(x)

    def subgradient(self, x: Array) -> Array:
        """A subgradient of the objective at x; for an operator, the image."""
        return self._problem.subgradient(x)

    gradient = subgradient

    def prox(self, x: Array, step: float) -> Array:
        """The proximal point of the objective, for this step."""
        return self._problem.prox(x, step)

    def project(self, x: Array) -> Array:
        """The nearest point of the feasible set."""
        return self._problem.project(x)

    def replay(self, method: Generator | None = None) -> Replay:
        """Run a method for N steps. Without one, this gives the stored run."""
        return self._problem.replay(method)

    def check(self, method: Generator | None = None) -> Check:
        """Verify that the problem is in its class, and that the method reaches the claim."""
        return self._problem.check(method)

    def plot(self, path: PathLike | None = None) -> Figure:
        """The iterates, on the function if that has one or two dimensions. Saved to `path`."""
        from pep.evidence.instances.drawing import draw
        from pep.io.images import saved

        return saved(draw(self._problem), path)

    def __repr__(self) -> str:
        case = f"{self.data['method']}, N = {self.data['N']}"
        return f"<Instance for {case}: gap {self.gap:.7g} in dimension {len(self.x1)}>"
