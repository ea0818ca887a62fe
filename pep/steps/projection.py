"""The nearest point of the feasible set, or of one of two sets."""

from __future__ import annotations

from pep.errors import InputError, ModelError
from pep.gram.algebra import Point
from pep.gram.space import Array
from pep.latex.expressions import Math
from pep.model.model import Combination
from pep.model.summand import Summand
from pep.model.trace import Call
from pep.real import RealProblem
from pep.steps.base import Step
from pep.steps.primitives import RecordedVector, Recording, Writing
from pep.steps.prox import landing, projection_written


def _sets(f: Combination) -> list[Summand]:
    return [summand for summand, _ in f.parts("set")]


def _only_set(sets: list[Summand]) -> Summand | None:
    """None stands for the whole space."""
    if len(sets) > 1:
        raise ModelError("there are several sets: use project_onto, or oracle[i].project")
    return sets[0] if sets else None


def _feasible_set(f: Combination) -> Summand | None:
    """The set that `project` serves, in a model that is complete."""
    return _only_set(_sets(f) or f.model.domain or [])


def project(f: Combination, x: Point) -> Point:
    region = _only_set(_sets(f) or f.model.sets_to_project_on())
    node = f.trace.node(x)
    f.model.projects = True
    if region is None:
        return f.trace.point(node)
    return f.trace.record(Call("project", node, landing(region, node, 1.0)))


def project_on_arrays(f: RealProblem, x: Array) -> Array:
    return f.watch.vector("the projection", f.project or (lambda z: z), x)


def project_recorded(f: Recording, x: RecordedVector) -> RecordedVector:
    region = _feasible_set(f.asked)
    if region is None:
        return x.copy()
    return f.prox(region, x, 1)


def project_written(f: Writing, x: Math) -> Math:
    region = _feasible_set(f.asked)
    if region is None:
        return x.copy()
    return projection_written(f, region, x)


def _numbered_set(f: Combination, number: int) -> Summand:
    sets = _sets(f)
    if len(sets) < 2:
        raise ModelError("project_onto needs two sets: use over=Indicator() + Indicator()")
    if not isinstance(number, int) or not 1 <= number <= len(sets):
        raise InputError("project_onto takes the set first, as 1 or 2, and then the point")
    return sets[number - 1]


def project_onto(f: Combination, number: int, x: Point) -> Point:
    region = _numbered_set(f, number)
    node = f.trace.node(x)
    return f.trace.record(Call("project_onto", node, landing(region, node, 1.0), number))


def onto_on_arrays(f: RealProblem, number: int, x: Array) -> Array:
    if len(f.sets) != 2:
        f.watch.fail(f"the method works on two sets and got {len(f.sets)}: pass two")
    return f.nearest(number, x)


def onto_recorded(f: Recording, number: int, x: RecordedVector) -> RecordedVector:
    return f.prox(_numbered_set(f.asked, number), x, 1)


def onto_written(f: Writing, number: int, x: Math) -> Math:
    return projection_written(f, _numbered_set(f.asked, number), x)


PROJECT = Step(
    name="project",
    help="The point of the feasible set that is nearest to x.",
    symbolic=project,
    on_arrays=project_on_arrays,
    recorded=project_recorded,
    written=project_written,
)
PROJECT_ONTO = Step(
    name="project_onto",
    help="The point nearest to x in one of several sets, counted from 1.",
    symbolic=project_onto,
    on_arrays=onto_on_arrays,
    recorded=onto_recorded,
    written=onto_written,
)
