"""What tells one question from another, beyond the names and numbers in its record."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from pep.cases.base import BaseCase
from pep.cases.method import Method, home_of
from pep.cases.options import name_of
from pep.model.model import BaseModel


def needs_digest(case: BaseCase) -> bool:
    """Users edit their own code and keep its name."""
    named = isinstance(case.over, str) and not callable(case.start) and not callable(case.metric)
    return not (named and case.in_catalogue)


def digest(model: BaseModel) -> str:
    """Of everything that decides the program, a search over it, and what its value means."""
    problem, hashed = model.problem, hashlib.sha256()
    table, relations = problem.table(), problem.space.relations()
    parts: list[Any] = [table.equality, table.rows.constant, table.objective.constant]
    for rows in (table.rows, table.objective):
        for matrix in (rows.products, rows.scalars, relations):
            parts += [matrix.shape, matrix.indptr, matrix.indices, matrix.data]
    for part in [*parts, problem.space.basis]:
        numbers = np.asarray(part, dtype=float) + 0.0
        hashed.update(f"{numbers.shape}".encode() + numbers.tobytes())
    said = problem.root, model.exact, model.assumes, model.note
    hashed.update(repr((said, model.projected, model.trace.calls)).encode())
    return hashed.hexdigest()[:32]


def labels(cases: Sequence[BaseCase]) -> list[str]:
    """Each method's name, and what differs among the cases of that name, N and parameters aside."""
    found = [case.name for case in cases]
    for name in set(found):
        mine = [k for k, case in enumerate(cases) if case.name == name]
        traits = [_traits(cases[k]) for k in mine]
        places = [(cases[k].N, repr(cases[k].params)) for k in mine]
        keys = dict.fromkeys(key for own in traits for key in own)
        varied = [key for key in keys if len({own.get(key) for own in traits}) > 1]
        if len(set(places)) == len(places):  # one list for each N is still one series
            varied = [key for key in varied if not all("[" in t.get(key, "") for t in traits)]
        seen: dict[Any, list[BaseCase]] = {}
        for k, own, place in zip(mine, traits, places, strict=True):
            shown = ", ".join(f"{key}={own[key]}" for key in varied if key in own)
            rivals = seen.setdefault((shown, place), [])
            if cases[k] not in rivals:
                rivals.append(cases[k])
            number = rivals.index(cases[k])
            if shown:
                found[k] += f"({shown})"
            if number > 0:
                found[k] += f" #{number + 1}"
    return found


def _traits(case: BaseCase) -> dict[str, str]:
    names = ("B", "R", "metric", "start", "projected", "norms", "sets", "dimension")
    given: dict[str, Any] = {name: getattr(case, name) for name in names}
    given["without"] = " and ".join(case.without) or None
    method = case.method
    if isinstance(method, Method):
        given = {"steps": method.steps, "momentum": method.momentum} | given
    elif isinstance(method, partial):
        given = method.keywords | given
    at_home = isinstance(method, Method) and case.over == home_of(
        method, case.L or 1, case.mu or 0, case.R or 1, case.B or 1
    )
    given |= {"L": case.L, "mu": case.mu or None} if at_home else {"over": str(case.over)}
    return {name: _short(value) for name, value in given.items() if value is not None}


def _short(value: Any) -> str:
    if isinstance(value, tuple | list | np.ndarray):
        more = ", ..." if len(value) > 3 else ""
        return f"[{', '.join(map(_short, value[:3]))}{more}]"
    if isinstance(value, float):
        return f"{value:.7g}"
    return name_of(value) if callable(value) else str(value)
