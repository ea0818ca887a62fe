"""What `over` declares in a model: a class, or one of the paper's three settings by its name."""

from __future__ import annotations

from pep.classes import ConvexSet, Indicator, Lipschitz, ProblemClass
from pep.classes.base import Sum
from pep.classes.standard import as_standard
from pep.gram.space import ORIGIN
from pep.model.farthest import Farthest
from pep.model.lipschitz import LipschitzSummand, is_lipschitz
from pep.model.model import BaseModel, Combination
from pep.model.region import Region, Role
from pep.model.summand import Summand

LIPSCHITZ = "lipschitz"  # a convex function with ‖g‖ ≤ B, on a closed convex set
FEASIBILITY = "feasibility"  # any number of closed convex sets with a common point
TWO_SETS = "two-sets"  # two such sets
SETTINGS = (LIPSCHITZ, FEASIBILITY, TWO_SETS)

START_IN_SET = "the start lies in the set"
START_IN_LAST_SET = "the start lies in the last set"

_OPTIONS = {LIPSCHITZ: ("B", "projected", "norms"), FEASIBILITY: ("sets",)}


def options_of(over: str | ProblemClass) -> tuple[str, ...]:
    """Which of B, projected, norms and sets apply."""
    if not isinstance(over, ProblemClass):
        return _OPTIONS.get(over, ())
    options = []
    if not any(term.kind in ("set", "map") for term in over.terms):
        options.append("projected")
    if is_lipschitz(over):
        options.append("norms")
    return tuple(options)


def declare(model: BaseModel, over: str | ProblemClass, B: float, projected: bool) -> Combination:
    """The unknown problem, with its solution at the origin and the start in its (last) set."""
    f = _declare_summands(model, over, B)
    f.solution()
    sets = [summand for summand, _ in f.parts("set")]
    holder = _holder_of_start(sets)
    if holder is not None and isinstance(over, ProblemClass):
        model.take_for_granted(START_IN_SET if len(sets) == 1 else START_IN_LAST_SET)
    main = model.summands[0]
    if isinstance(main, LipschitzSummand) and len(model.summands) == 1 and over != FEASIBILITY:
        main.apart = over == LIPSCHITZ
        if projected:
            holder = _add_constraint(model, main)
            sets = [holder]
    if holder is not None:
        holder.add(model.iterates[0], ORIGIN)
    model.domain = sets
    if projected and not sets and "projected" in options_of(over):
        model.domain = None  # the class gains a set if the method turns out to project
    return f


def _declare_summands(model: BaseModel, over: str | ProblemClass, B: float) -> Combination:
    trace = model.trace
    if _is_two_sets(over):
        model.summands.append(Region(trace, "C1", "set 1", "r1", Role.TARGET))
        model.summands.append(Region(trace, "C2", "set 2", "r2", Role.HOLDER))
        return Combination(model, {0: 1.0, 1: 1.0})
    if over == FEASIBILITY:
        model.summands.append(Farthest(trace, B))
        return Combination(model, {0: 1.0})
    if not isinstance(over, ProblemClass):
        over = Lipschitz(B)
    count = sum(term.kind != "mirror" for term in over.terms)
    if count == 1:
        return model.declare(over, tags=[""])
    return model.declare(over, tags=[str(number) for number in range(count)])


def _is_two_sets(over: str | ProblemClass) -> bool:
    if isinstance(over, Sum):
        return [as_standard(term) for term in over.terms] == [Indicator(), Indicator()]
    return over == TWO_SETS


def _holder_of_start(sets: list[Summand]) -> Summand | None:
    """The last set that is not a `ConvexSet`, since those need not hold the start."""
    for summand in reversed(sets):
        if not isinstance(summand.member, ConvexSet):
            return summand
    return None


def _add_constraint(model: BaseModel, main: LipschitzSummand) -> Region:
    """The set X of a Lipschitz function. It adds no rows if the method never projects."""
    constraint = Region(model.trace, "X", "projection", "n", Role.CONSTRAINT)
    constraint.add_solution(ORIGIN, ORIGIN, [main])
    main.constraint = constraint
    model.summands.append(constraint)
    return constraint
