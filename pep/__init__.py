"""Performance estimation: the exact worst case of a first-order method, as an SDP."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pep import classes, methods, sets
    from pep.bounds.answer import worst_case
    from pep.bounds.by_hand import Model
    from pep.bounds.result import Result
    from pep.cases.case import Case
    from pep.cases.method import Method
    from pep.cases.recurrence import recurrence
    from pep.errors import InputError, InputWarning, ModelError, PepError, SolveError
    from pep.evidence.certificates.certificate import Certificate
    from pep.evidence.check import check
    from pep.evidence.instances.instance import Instance
    from pep.evidence.theorems.prove import prove
    from pep.evidence.theorems.rates import Rates, rates
    from pep.evidence.theorems.theorem import Theorem
    from pep.explore.design.design import design
    from pep.explore.design.designed import Design
    from pep.explore.sweep.conjecture import Conjecture
    from pep.explore.sweep.results import Results
    from pep.explore.sweep.sweep import sweep
    from pep.gram.matrices import psd
    from pep.gram.problem import Problem
    from pep.io.step_files.reading import read_steps
    from pep.protocol import Oracle, Vector
    from pep.real import Term
    from pep.running import Run, run, run_feasibility
    from pep.solving.solution import Solution
    from pep.solving.strategy import solve

__version__ = "0.1.0"

__all__ = [
    "Case",
    "Certificate",
    "Conjecture",
    "Design",
    "InputError",
    "InputWarning",
    "Instance",
    "Method",
    "Model",
    "ModelError",
    "Oracle",
    "PepError",
    "Problem",
    "Rates",
    "Result",
    "Results",
    "Run",
    "Solution",
    "SolveError",
    "Term",
    "Theorem",
    "Vector",
    "check",
    "classes",
    "design",
    "methods",
    "prove",
    "psd",
    "rates",
    "read_steps",
    "recurrence",
    "run",
    "run_feasibility",
    "sets",
    "solve",
    "sweep",
    "worst_case",
]

# Names load on first use, so that `pep --help` imports no numerical library.
_HOMES = {
    "pep.bounds.answer": ("worst_case",),
    "pep.bounds.by_hand": ("Model",),
    "pep.gram.matrices": ("psd",),
    "pep.bounds.result": ("Result",),
    "pep.errors": ("InputError", "InputWarning", "ModelError", "PepError", "SolveError"),
    "pep.evidence.certificates.certificate": ("Certificate",),
    "pep.evidence.check": ("check",),
    "pep.evidence.instances.instance": ("Instance",),
    "pep.explore.design.design": ("design",),
    "pep.explore.design.designed": ("Design",),
    "pep.explore.sweep.results": ("Results",),
    "pep.explore.sweep.sweep": ("sweep",),
    "pep.gram.problem": ("Problem",),
    "pep.cases.case": ("Case",),
    "pep.cases.method": ("Method",),
    "pep.cases.recurrence": ("recurrence",),
    "pep.explore.sweep.conjecture": ("Conjecture",),
    "pep.evidence.theorems.prove": ("prove",),
    "pep.evidence.theorems.rates": ("Rates", "rates"),
    "pep.evidence.theorems.theorem": ("Theorem",),
    "pep.protocol": ("Oracle", "Vector"),
    "pep.real": ("Term",),
    "pep.running": ("Run", "run", "run_feasibility"),
    "pep.solving.solution": ("Solution",),
    "pep.solving.strategy": ("solve",),
    "pep.io.step_files.reading": ("read_steps",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(module), name)
    if name in ("classes", "methods", "sets"):
        return import_module(f"pep.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
