"""An assumption that a method makes on its way, such as the criterion of an inexact step."""

from __future__ import annotations

import numpy as np

from pep.gram.space import ORIGIN
from pep.model.model import Combination
from pep.model.trace import Call
from pep.real import RealProblem
from pep.steps.base import Step, no_formula
from pep.steps.primitives import Recording

ASSUMED = "what the method states with oracle.assume"


def assume(f: Combination, constraint: object) -> None:
    f.trace.assume(constraint, "assumed", numbered=True)
    f.trace.record(Call("assume", ORIGIN, ORIGIN))
    f.model.take_for_granted(ASSUMED)


def _on_arrays(f: RealProblem, constraint: bool) -> None:
    if not constraint:
        f.watch.fail("an assumption of the method fails: run it on a problem that meets it")


def _recorded(f: Recording, constraint: object) -> None:
    """A theorem does without it. What holds for all runs holds for those that meet it."""


def _improvised(random: np.random.Generator, constraint: bool) -> None:
    """Random values need not meet an assumption."""


ASSUME = Step(
    name="assume",
    help="Take an inequality for granted. The result lists it, and a run tests it.",
    symbolic=assume,
    on_arrays=_on_arrays,
    recorded=_recorded,
    written=no_formula,
    improvised=_improvised,
)
