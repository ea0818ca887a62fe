"""`Result`: a worst case, what it assumes, and the way to its evidence."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from pep.bounds.accuracy import TOL, Accuracy
from pep.bounds.gradient import gradient, local_gradient, variables
from pep.bounds.plan import Plan
from pep.bounds.routes.local import searched_locally
from pep.bounds.routes.witness import LOCAL_SEARCH, Witness, solution_of
from pep.cases.base import BaseCase
from pep.cases.case import Case, listed_params
from pep.cases.identity import digest, needs_digest
from pep.cases.options import name_of
from pep.cases.settings import SETTINGS
from pep.errors import InputError, SolveError
from pep.gram.algebra import Expression, Point
from pep.gram.problem import Problem
from pep.gram.space import Array
from pep.model.lipschitz import Norms
from pep.model.model import BaseModel
from pep.numbers import finite
from pep.pool import Pool
from pep.search.local.trial import Trial
from pep.solving.multipliers import Multipliers, html_table
from pep.solving.rank import Rank, lowest_rank
from pep.solving.solution import Solution
from pep.solving.sparse import sparse_multipliers
from pep.solving.strategy import solve
from pep.solving.termination import Status

if TYPE_CHECKING:
    from pep.evidence.certificates.certificate import Certificate
    from pep.evidence.instances.instance import Instance

ANSWER = (
    *("value", "lower", "status", "closed_form", "assumes", "solver", "seconds", "ok", "note"),
    *("projected", "worst_norms", "order"),
)


@dataclass(frozen=True, repr=False)
class Result:
    """A worst case, from `worst_case`, `sweep` or a `Model`.

    `value` is the guarantee and `lower` is attained; either is None if it is not known.

    They are `verified` if `lower` comes from a point that satisfies every row and `value` from
    feasible multipliers, and else estimates. A stored result that does not say has None there.

    `ok` is False when a solve failed or missed `tol`, and `note` then says why. A search that
    ends in a bracket is ok. It also gives the `worst_norms`, as ‖g‖/B, or the `order` of the sets.
    Where the steps read the oracle, `value` is None as a rule: `instance()` reaches `lower`, and
    a worse problem may exist.
    """

    case: BaseCase
    tol: float
    value: float | None = None
    lower: float | None = None
    status: Status = "bracket"
    closed_form: float | None = None
    assumes: list[str] = field(default_factory=list)
    solver: str = "none"
    seconds: float = field(default=0.0, compare=False)
    ok: bool = False
    note: str = ""
    projected: bool = False
    worst_norms: list[float] | None = None
    order: list[int] | None = None
    verified: bool | None = None
    _solved: tuple[BaseModel, Solution] | None = field(default=None, compare=False)
    _digest: str | None = field(default=None, compare=False)
    _witness: Witness | None = field(default=None, compare=False)

    @property
    def method(self) -> str:
        """The method's name."""
        return self.case.name

    @property
    def N(self) -> int:
        """The number of steps."""
        return self.case.N

    @property
    def B(self) -> float | None:
        """The bound on the subgradients. A model by hand has none."""
        return self.case.B

    @property
    def R(self) -> float | None:
        """The bound at the start. A model by hand has none."""
        return self.case.R

    @property
    def metric(self) -> str:
        """The name of what was maximised."""
        return _named(self.case.metric)

    @property
    def steps(self) -> list[float] | None:
        """The steps used, or None for a method that has no schedule."""
        return None if self.case.steps is None else list(self.case.steps)

    @property
    def momentum(self) -> list[float] | None:
        """The momentum at each step, or None if there is none."""
        return list(self.case.momentum or ()) if any(self.case.momentum or ()) else None

    @property
    def params(self) -> dict[str, Any]:
        """The value of each named parameter."""
        return listed_params(self.case)

    @property
    def error(self) -> float | None:
        """The distance of `value` from the closed form, relative unless the worst case is 0."""
        if self.value is None or self.closed_form is None:
            return None
        distance = abs(self.value - self.closed_form)
        if self.lower == 0 or self.closed_form == 0:
            return distance
        return distance / abs(self.closed_form)

    def question(self) -> dict[str, Any]:
        """The part of `record` that says what was asked."""
        case = self.case
        record: dict[str, Any] = {
            "format": 1,
            "kind": "result",
            "method": self.method,
            "N": self.N,
            "B": self.B,
            "R": self.R,
            "metric": self.metric,
            "steps": self.steps,
            "momentum": self.momentum,
            "params": self.params,
            "tol": self.tol,
            "class": str(case.over),
            "start": _named(case.start),
            "L": case.L,
            "mu": case.mu,
        }
        if case.without:
            record["without"] = list(case.without)
        if case.dimension:
            record["dimension"] = case.dimension
        if rule := case.rule:
            record["rule"] = rule
        record["unconstrained"] = not case.projected
        record["norms"] = case.norms
        record["sets"] = case.sets
        return record

    def record(self) -> dict[str, Any]:
        """The result as `--json` prints it."""
        record = self.question() | {name: getattr(self, name) for name in ANSWER}
        return record if self.verified is None else record | {"verified": self.verified}

    def light(self) -> Result:
        """Without the matrices, which are computed again if they are asked for."""
        if self._digest or not needs_digest(self.case):
            return replace(self, _solved=None)
        model = self._solved[0] if self._solved else self.case.formulate()
        return replace(self, _solved=None, _digest=digest(model))

    @property
    def _logs(self) -> Array | None:
        return None if self.worst_norms is None else np.log(self.worst_norms)

    @property
    def _labels(self) -> tuple[int, ...]:
        return tuple(label - 1 for label in self.order or ())

    def _formulate(self, case: BaseCase) -> BaseModel:
        """At the norms or the order that a search found."""
        if not isinstance(case, Case):
            return case.formulate()
        return case.formulate(
            None if self._logs is None else Norms.exactly(self._logs), self._labels
        )

    @property
    def _is_local(self) -> bool:
        """Whether `lower` is from a local search. A stored result says so by its solver alone."""
        return LOCAL_SEARCH in self.solver.split(", ")

    @cached_property
    def _found(self) -> Witness | None:
        """Of a local search. That is seeded, so a result from a file can repeat it."""
        if self._witness or not (self._is_local and isinstance(self.case, Case)):
            return self._witness
        if self.lower is None:
            raise SolveError(f"this case has no answer: {self.note}")
        model = self.case.formulate()
        return searched_locally(self.case, model, Pool(), lambda text: None, math.inf).witness

    @cached_property
    def _parts(self) -> tuple[BaseModel, Solution]:
        if self._solved is not None:
            return self._solved
        if self.value is None and self.lower is None:
            raise SolveError(f"this case has no answer: {self.note}")
        if self._digest and self._digest != digest(self.case.formulate()):
            raise InputError(
                f"{self.method} no longer gives the program that this result answers, so its code "
                "or something that it reads has changed: ask again"
            )
        if (witness := self._found) and isinstance(self.case, Case):
            trial = Trial.resume(self.case, witness.state)
            return trial.model, solution_of(trial)
        model = self._formulate(self.case)
        return model, solve(model.problem, tol=min(self.tol, TOL))

    @property
    def problem(self) -> Problem:
        """The SDP; after a search, the one for the worst norms or order found."""
        return self._parts[0].problem

    @property
    def iterates(self) -> list[Point]:
        """x₁ … x_{N+1} as symbols, for `evaluate`."""
        model = self._parts[0]
        return [model.trace.point(node) for node in model.iterates]

    def evaluate(self, symbol: Point | Expression | str) -> Any:
        """A point, an expression or a name such as "f(x3)", at the worst case."""
        return self._parts[1].evaluate(self.problem[symbol] if isinstance(symbol, str) else symbol)

    @property
    def multipliers(self) -> Multipliers:
        """A labelled table for each named block of rows."""
        return self._parts[1].multipliers

    def sparse_multipliers(self) -> Multipliers:
        """Multipliers that prove the same value with few rows."""
        return sparse_multipliers(self._parts[1], min(self.tol, TOL))

    @cached_property
    def _rank(self) -> Rank:
        return Rank(self._parts[1], self._parts[0].trace.auxiliary)

    @property
    def rank(self) -> int:
        """The dimension that the vectors of `evaluate` span, to a relative 1e-3."""
        return self._rank.of(self._parts[1])

    def lowest_rank(self, loss: float = 1e-5) -> Result:
        """The same bound, with a worst case in as few dimensions as a heuristic can find.

        Its `lower` is smaller by at most `loss`, relative.
        """
        if not 0 < finite("the loss", loss) < 1:
            raise InputError(f"the loss is {loss!r}: give a number between 0 and 1, such as 1e-5")
        if self._found:
            raise InputError("this worst case is from a local search: ask for it with dimension=")
        model, solution = self._parts
        found = lowest_rank(solution, self._rank, loss / 2)
        result = replace(
            self,
            tol=self.tol if found is solution else self.tol + loss,
            lower=None if self.lower is None else found.lower,
            verified=self.verified and found.verified,
            _solved=(model, found),
        )
        vars(result)["_rank"] = self._rank
        return result

    @cached_property
    def gradient(self) -> dict[str, Any]:
        """The derivatives of the worst case in "steps", "momentum" and each named parameter."""
        if not isinstance(self.case, Case):
            return {}
        names = list(variables(self.case))
        if self._found:
            return local_gradient(self.case, self._found.maximum, names)
        return gradient(self.case, self._parts[1], names, lambda c: self._formulate(c).problem)

    def instance(self) -> Instance:
        """An explicit problem on which the method reaches `lower`, to 1e-4 relative as a rule."""
        from pep.evidence.instances.realise import realise

        if self._found:
            return self._found.instance
        return realise(self.case, *self._parts, self._logs, self._labels)

    def certify(self) -> Certificate:
        """An exact proof of a bound just above `value`."""
        from pep.evidence.certificates.certify import certify, statement_of

        model = self.case.formulate() if self._is_local else self._parts[0]
        Plan(self.case, model, Accuracy()).require_one_program()
        if not self._is_local:
            return certify(self.case, *self._parts)
        statement_of(model)  # which refuses what is too long, before the solve
        return certify(self.case, model, solve(model.problem))

    def _summary(self) -> dict[str, str]:
        """The two bounds, and the other fields that have something to say."""
        shown: dict[str, object] = {"method": self.method}
        if isinstance(self.case, Case):
            shown["N"] = self.N
        shown["metric"] = self.metric
        if self.params:
            shown["params"] = self.params
        shown |= {"value": self.value, "lower": self.lower, "status": self.status}
        if self.verified is not None:
            shown["verified"] = self.verified
        for name in ("closed_form", "order", "assumes", "note"):
            if value := getattr(self, name):
                shown[name] = value
        return {
            name: f"{value:.7g}" if isinstance(value, float) else repr(value)
            for name, value in shown.items()
        }

    def __repr__(self) -> str:
        return f"Result({', '.join(f'{k}={v}' for k, v in self._summary().items())})"

    def _repr_html_(self) -> str:
        summary = self._summary()
        return html_table([list(summary), [text.strip("[]'") for text in summary.values()]])


def decisive(question: dict[str, Any]) -> dict[str, Any]:
    """Without the constants that a class states itself. A stored record may misstate them."""
    implied = () if question.get("class") in SETTINGS else ("B", "mu")
    return {name: value for name, value in question.items() if name not in implied}


def only_found(result: Result) -> bool:
    """Whether a bad problem is known, and no guarantee."""
    return result.value is None and result.lower is not None


def _named(measure: Any) -> str:
    return name_of(measure) if callable(measure) else measure or "none"
