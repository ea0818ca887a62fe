"""The paper's three settings, as short names for models."""

from __future__ import annotations

from pep.classes import ConvexSet, Indicator, Lipschitz, ProblemClass
from pep.gram.space import ORIGIN
from pep.model.farthest import Farthest
from pep.model.lipschitz import LipschitzSummand
from pep.model.model import BaseModel, Combination
from pep.model.region import Region

SETTINGS = LIPSCHITZ, FEASIBILITY, TWO_SETS = "lipschitz", "feasibility", "two-sets"
START_IN_SET = "the start lies in the set"
START_IN_LAST_SET = "the start lies in the last set"


def options_of(over: str | ProblemClass) -> tuple[str, ...]:
    """Which of B, projected, norms and sets apply."""
    if not isinstance(over, ProblemClass):
        return {LIPSCHITZ: ("B", "projected", "norms"), FEASIBILITY: ("sets",)}.get(over, ())
    kinds = {term.kind for term in over.terms}
    return ("projected",) * (not kinds & {"set", "map"}) + ("norms",) * (type(over) is Lipschitz)


def declare(model: BaseModel, over: str | ProblemClass, B: float, projected: bool) -> Combination:
    """The unknown problem, with its solution at the origin and the start in its (last) set."""
    trace, start = model.trace, model.iterates[0]
    if over in (TWO_SETS, Indicator() + Indicator()):
        model.summands += [
            Region(trace, f"C{k}", f"set {k}", f"r{k}", False, k == 1) for k in (1, 2)
        ]
        f = Combination(model, {0: 1.0, 1: 1.0})
    else:
        problems = over if isinstance(over, ProblemClass) else Lipschitz(B)
        count = sum(term.kind != "mirror" for term in problems.terms)
        f = model.declare(problems, [str(k) * (count > 1) for k in range(count)])
    f.solution()
    main, sets = model.summands[0], [summand for summand, _ in f.parts("set")]
    holding = [X for X in sets if not isinstance(X.member, ConvexSet)][-1:]
    if holding and isinstance(over, ProblemClass):
        model.assumes.append(START_IN_SET if len(sets) == 1 else START_IN_LAST_SET)
    if isinstance(main, LipschitzSummand) and len(model.summands) == 1:
        main.apart = over in SETTINGS
        if over == FEASIBILITY:
            model.summands[0] = Farthest(main)
        elif projected:
            main.constraint = Region(trace, "X", "projection", "n", True, False)
            main.constraint.add_solution(ORIGIN, ORIGIN, [main])
            model.summands.append(main.constraint)
            sets = holding = [main.constraint]
    for last in holding:
        last.add(start, ORIGIN)
    model.domain = None if projected and not sets and "projected" in options_of(over) else sets
    return f
