"""`Plan`: what kind of question a case is, decided once.

The method has to run before that is known, since only then does it show whether it divides by a
norm or reads a number. So a plan formulates the case, refuses what cannot be combined, and picks
the route and the tolerance. Sweeps, stores, designs and certificates all ask it.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

from pep.bounds.accuracy import TOL, Accuracy
from pep.bounds.capacity import require_room, require_room_beforehand
from pep.bounds.route import Route
from pep.bounds.routes import ROUTES
from pep.cases.base import BaseCase
from pep.cases.case import Case
from pep.errors import InputError, ModelError
from pep.model.lipschitz import CONSTANT_NORMS, LipschitzSummand
from pep.model.model import BaseModel

# Branch and bound needs about ten times the nodes for each further digit.
BRANCHING_TOL = 1e-3
# In a given dimension the lower bound is an instance, which gives up this much for its margins.
DIMENSION_TOL = 1e-4


@dataclass(frozen=True)
class Plan:
    """`doubt` is a note if the method could not be confirmed on arrays."""

    case: BaseCase
    model: BaseModel
    accuracy: Accuracy
    doubt: str = ""

    @staticmethod
    def of(case: BaseCase, accuracy: Accuracy | None = None) -> Plan:
        """Raises an error that names the cause, if no route can answer the case."""
        refuse_options(case)
        model = case.formulate()
        is_searched = case.may_search or model.reads or case.dimension is not None
        if is_searched and (model.outcomes > 1 or case.without):
            raise ModelError("a search takes neither random choices nor `without`: ask for one SDP")
        return Plan(case, model, accuracy or Accuracy(), doubt=case.confirm(model))

    @staticmethod
    def to_solve(case: BaseCase, accuracy: Accuracy, every_n: bool = False) -> Plan:
        """The same, if the route can answer it in the memory that there is.

        With `every_n` the programs of all n ≤ N are kept at once.
        """
        refuse_options(case)
        require_room_beforehand(case, accuracy.solver)
        plan = Plan.of(case, accuracy)
        plan.route.require(plan)
        require_room(case, plan.model.problem, accuracy.solver, every_n)
        return plan

    @cached_property
    def route(self) -> Route:
        return next(route for route in ROUTES if route.serves(self))

    @property
    def tol(self) -> float:
        return tolerance(self.case, self.accuracy, self.model)

    @property
    def method_case(self) -> Case:
        """For a search, which runs the method again. A model by hand is always one SDP."""
        assert isinstance(self.case, Case)
        return self.case

    @property
    def has_free_norms(self) -> bool:
        """By the user's choice, or because the method computes with the norms that it reads."""
        return self.case.norms == "any" or self.model.free_norms

    @property
    def divisions(self) -> int:
        """At how many points the method divides by a norm, or looks for the farthest set."""
        main = self.model.summands[0] if self.model.summands else None
        return len(main.divided) if isinstance(main, LipschitzSummand) else 0

    @property
    def assumes(self) -> list[str]:
        """What the answer takes for granted, beyond the class."""
        lifted = [CONSTANT_NORMS] if self.has_free_norms else []
        return [text for text in self.model.assumes if text not in lifted]

    @property
    def is_identified_by_its_program(self) -> bool:
        """One run of a user's rule cannot show that the rule is the same at all readings."""
        return self.model.tape is None or self.case.in_catalogue

    def in_any_dimension(self) -> Plan:
        if self.case.dimension is None:
            return self
        return replace(self, case=replace(self.method_case, dimension=None))

    def require_one_program(self) -> None:
        """For a certificate. One that holds in any dimension holds in the given one."""
        if self.model.reads:
            raise ModelError(
                "a certificate covers one SDP, and steps that read the oracle have many: an "
                "instance is the evidence for `lower`"
            )
        if self.in_any_dimension().route.is_search:
            raise ModelError(
                "a certificate covers one SDP, and this search is many: certify constant norms, or "
                "any number of sets"
            )


def refuse_options(case: BaseCase) -> None:
    """The combinations that no method can have. They show before it runs."""
    if case.dimension and (case.sets or case.without):
        raise InputError("dimension goes with neither sets nor without: leave one out")
    if case.norms == "any" and not case.is_standard:
        raise ModelError(
            "the search over norms rescales each subgradient and value, which other starts and "
            "metrics would notice: measure a gap from a distance, or use constant norms"
        )


def tolerance(case: BaseCase, accuracy: Accuracy, model: BaseModel | None = None) -> float:
    """The one that a result states. Without a model, a formula is taken to need its readings."""
    if accuracy.tol is not None:
        return accuracy.tol
    if model is None:
        branches = case.rule is not None
    else:
        is_searched = model.tape is not None or case.dimension is not None
        branches = model.free_norms or (case.rule is not None and is_searched)
    if branches or case.norms == "any":
        return BRANCHING_TOL
    return DIMENSION_TOL if case.dimension else TOL
