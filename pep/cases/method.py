"""`Method`: a generator with a schedule of steps and momentum, and its known rates."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from pep.cases.case import Case, confirmed
from pep.cases.scheduled import Scheduled
from pep.errors import InputError
from pep.gram.problem import Problem


@dataclass(frozen=True)
class Method(Scheduled):
    """A method with a schedule of steps and momentum, such as those in `methods`.

    Subclass this, set `name` and `default_steps`, and write `iterates`.

    `steps` and `momentum` take a number, a sequence, a formula as text, or a function of
    (k, N). An instance is itself a generator function of (oracle, x, N).
    """

    def closed_form(self, case: Case) -> float | None:
        """The known worst case, where one applies. No computed value ever reads it."""
        return None

    def formulate(self, N: int | None = None, **options: Any) -> Problem:
        """The Gram-matrix SDP. The options are those of `worst_case` that describe the case."""
        case = Case.of(self, N, **options)
        model = None if case.searches or case.dimension else case.formulate()
        if model is None or model.reads:
            raise InputError(
                "free norms, few sets, a dimension or steps that read the oracle need many SDPs, "
                "not one: use pep.worst_case"
            )
        confirmed(case, model)
        return model.problem
