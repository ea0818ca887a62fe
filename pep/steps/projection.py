"""The nearest point of the feasible set, or of one of two sets."""

from __future__ import annotations

from pep.errors import InputError, ModelError
from pep.gram.algebra import Point
from pep.gram.space import Array
from pep.model.model import Combination
from pep.model.trace import Call
from pep.real import RealProblem
from pep.steps.base import Step
from pep.steps.prox import landing


def project(f: Combination, x: Point) -> Point:
    sets = [summand for summand, _ in f.parts("set")] or f.model.sets_to_project_on()
    if len(sets) > 1:
        raise ModelError("there are several sets: use project_onto, or oracle[i].project")
    node, f.model.projects = f.trace.node(x), True
    if not sets:
        return f.trace.point(node)
    return f.trace.record(Call("project", node, landing(sets[0], node, 1.0)))


def project_onto(f: Combination, number: int, x: Point) -> Point:
    sets = f.parts("set")
    if len(sets) < 2:
        raise ModelError("project_onto needs two sets: use over=Indicator() + Indicator()")
    if not isinstance(number, int) or not 1 <= number <= len(sets):
        raise InputError("project_onto takes the set first, as 1 or 2, and then the point")
    node = f.trace.node(x)
    found = landing(sets[number - 1][0], node, 1.0)
    return f.trace.record(Call("project_onto", node, found, number))


def project_on_arrays(f: RealProblem, x: Array) -> Array:
    return f.watch.vector("the projection", f.project or (lambda z: z), x)


def onto_on_arrays(f: RealProblem, number: int, x: Array) -> Array:
    if len(f.sets) != 2:
        f.watch.fail(f"the method works on two sets and got {len(f.sets)}: pass two")
    return f.nearest(number, x)


STEPS = (
    Step(("project",), project, project_on_arrays),
    Step(("project_onto",), project_onto, onto_on_arrays),
)
