"""From a solution of the SDP to an instance of any class, in as few dimensions as will do.

The solution is cut down to its leading dimensions. Its samples then miss their conditions a little,
but a real function through them does not. So the run is taken again on that function.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict
from fractions import Fraction
from typing import Any

import numpy as np

from pep.classes.members import Hull, Member
from pep.classes.standard import as_standard, is_standard
from pep.errors import InputError, SolveError
from pep.evidence.instances.evaluation import Values, is_replayable
from pep.evidence.instances.replay import LOSS, MOST_LOSS
from pep.evidence.instances.sampled import Sampled
from pep.evidence.statement import Statement
from pep.gram.space import Array
from pep.model.linear import Composed
from pep.model.model import BaseModel
from pep.model.summand import Summand
from pep.solving.solution import Solution

SHRINK = 1 - 5e-6  # of all vectors, which makes room under an assumption such as a bound on the gap


def sampled(header: dict[str, Any], model: BaseModel, solution: Solution) -> Sampled:
    statement = Statement(model, 17)
    target = header["gap"]
    classes = [_class_name(summand) for summand in statement.summands]
    header = header | {"iterates": [statement.name(node) for node in model.iterates]}
    header |= {"solution": next(map(statement.name, model.solutions.values()), None)}
    header |= {"classes": classes, "statement": statement.data}
    if not is_replayable(statement.data):
        raise SolveError(
            "an instance cannot hold conditions with unknowns, blocks or three samples: read the "
            "program's solution with result.evaluate"
        )
    if any(isinstance(summand, Composed) for summand in model.summands):
        header["objective"] = None
    elif model.mirror is not None:
        mirror = model.summands[model.mirror]
        header["objective"] = [k for k, s in enumerate(statement.summands) if s is not mirror]
    best: Sampled | None = None
    for values in _candidates(header, statement, solution):
        try:
            found = _instance(header, values)
            value, error = found.metric()
            if found.fault() is None and (best is None or value - error > best.gap):
                best = Sampled(found.data | {"gap": value - error})
        except InputError:  # such as a set that has outgrown its diameter
            continue
        if best and best.gap >= target - LOSS * abs(target) - 2 * error:
            return best
    if best is None or best.gap < target - MOST_LOSS * abs(target):
        raise SolveError("no instance reaches this worst case in floating point: try a smaller N")
    return best


def _class_name(summand: Summand) -> str | None:
    """Of a class from this package, whose members an instance can rebuild from their samples."""
    kind = type(as_standard(summand.member))
    return kind.__name__ if is_standard(kind) else None


def _instance(header: dict[str, Any], values: Values) -> Sampled:
    found = Sampled(header | {"values": {k: np.asarray(v).tolist() for k, v in values.items()}})
    formulas = [
        member and {key: np.asarray(value).tolist() for key, value in asdict(member).items()}
        for member in found.members
    ]
    return Sampled(found.data | {"formulas": formulas})


def _candidates(
    header: dict[str, Any], statement: Statement, solution: Solution
) -> Iterator[Values]:
    points = solution.nodes()
    scalars = solution.scalars()
    numbers = dict.fromkeys(statement.least.values(), 0.0)
    numbers |= {name: scalars[k] for k, name in statement.numbers.items()}
    numbers |= {
        statement.vectors[a]: B * np.linalg.norm(points[a]) for a, B in statement.gaps.items()
    }
    names = {k: name for k, name in statement.vectors.items() if name not in (*numbers, "1")}
    vectors = points[list(names)]
    lengths = np.linalg.norm(vectors, axis=1)
    # Positions decide the leading dimensions, and each vector counts towards the rest.
    visited = {s.x for summand in statement.summands for s in summand.samples}
    weights = np.array([node in visited for node in names], dtype=float)
    weights /= (weights * lengths).max() or 1.0
    weights = np.maximum(weights, 1e-3 / np.where(lengths > 0, lengths, np.inf))
    _, sizes, axes = np.linalg.svd(vectors * weights[:, None], full_matrices=False)
    ranks = {max(int((sizes > sizes[0] * 10.0**-k).sum()), 1) for k in (1, 2, 3, 4, 5, 7, 17)}
    for rank in sorted(ranks | {1, min(2, len(sizes))}):
        flat = dict(zip(names.values(), vectors @ axes[:rank].T, strict=True))
        yield flat | numbers
        for factor in (1.0, SHRINK):
            scaled = {name: factor * v for name, v in flat.items()}
            scaled |= {name: factor**2 * v for name, v in numbers.items()}
            try:
                again = _rerun(statement.data, Sampled(header | {"values": scaled}).members, scaled)
            except InputError:
                continue
            yield again


def _rerun(statement: dict[str, Any], members: list[Member | None], old: Values) -> Values:
    """The same run, with the answers of the real functions. Each keeps its first sample."""
    sums = {variable["name"]: variable.get("sum") for variable in statement["variables"]}
    sources: dict[str, Any] = {
        name: (member, *sample)
        for function, member in zip(statement["functions"], members, strict=True)
        if member and function["kind"] != "polyak"
        for sample in function["samples"][1:]
        for name in sample[not isinstance(member, Hull) or not sums.get(sample[1]) :]
        if name != "0"
    }
    new: dict[str, Array | float] = {}
    begun: set[str] = set()

    def total(parts: dict[str, str]) -> Any:
        return sum((float(Fraction(w)) * get(name) for name, w in parts.items()), 0.0)

    def answer(name: str, member: Any, x: str, g: str, f: str) -> Any:
        if name != g:
            return member.value(get(x)) if name == f else member.linear_minimizer(-get(g))
        if g not in (parts := sums[x] or {}):
            return old[g] if isinstance(member, Hull) else member.gradient(get(x))
        step = -float(Fraction(parts[g]))
        y = total({p: w for p, w in parts.items() if p != g})
        return (y - member.prox(y, step)) / step

    def get(name: str) -> Any:
        if name in begun and name not in new:
            raise InputError("an implicit step cannot be taken again")
        begun.add(name)
        if name not in new and (parts := sums[name]) is not None:
            new[name] = total(parts) if parts else 0 * old[name]
        elif name not in new:
            new[name] = answer(name, *sources[name]) if name in sources else old[name]
        return new[name]

    return {name: get(name) for name in sums}
