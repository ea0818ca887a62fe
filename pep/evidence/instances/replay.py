"""What the replay of an instance gave, and the verdict on it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from pep.cases.method import Method
from pep.cases.options import name_of
from pep.checker import checker
from pep.errors import InputError
from pep.gram.space import Array
from pep.model.trace import Generator
from pep.numbers import LARGEST_N, finite, whole

# Relative slack for rounding: on the conditions of the class, and on the gap claimed.
ROUNDING = 1e-9
CLAIM = 1e-6
LOSS, MOST_LOSS = 6e-5, 1e-3  # of the value, that an instance may give up: as a rule, and at most


@dataclass(frozen=True)
class Check:
    """Whether a file's claim holds, and the statement verified or the reason that it is not."""

    passed: bool
    message: str
    kind: str = "instance"

    def __bool__(self) -> bool:
        return self.passed


@dataclass(frozen=True, eq=False)
class Replay:
    """The metric's gap, every iterate's gap, and the points at which the method asked.

    `divided` are those where it divided by ‖g‖. `projections` holds, for each set, the points
    that were projected onto it and where they landed.
    """

    gap: float
    gaps: Array
    iterates: Array
    asked: list[Array] = field(repr=False)
    divided: list[Array] = field(repr=False)
    projections: list[list[tuple[Array, Array]]] = field(repr=False)


@dataclass(frozen=True)
class WithParams:
    """A method with values for its formulas. They may have any name, also that of an argument."""

    method: Method
    params: Mapping[str, float]

    def __call__(self, oracle: object, x: Array, N: int) -> Iterable[Array]:
        return self.method._with_params(oracle, x, N, self.params)


def numbers(value: Any) -> Array:
    array = np.array(value)
    if array.dtype.kind not in "if" or not (np.abs(array) < 1e150).all():
        raise InputError("the instance holds an entry that is no finite number: write it again")
    return array.astype(float)


def require_header(data: dict[str, Any], needed: checker.Keys, optional: checker.Keys) -> None:
    """The keys that instances of every format have, and these further ones."""
    nothing = type(None)
    question: checker.Keys = {
        **dict.fromkeys(("kind", "method", "class", "metric"), str),
        **dict.fromkeys(("steps", "momentum"), (list, nothing)),
        **dict.fromkeys(("N", "gap"), (int, float)),
        "format": int,
    }
    checker.require_keys(
        data, "the instance", {**question, **needed}, {"rule": (dict, nothing), **optional}
    )
    whole("N", data["N"], most=LARGEST_N)
    finite("the gap", data["gap"])
    for name in ("steps", "momentum"):
        numbers(data[name] or [0])
    if data.get("rule") is not None:
        schedule = (str, int, float, list)
        optional = {"momentum": schedule, "params": dict}
        checker.require_keys(data["rule"], "the rule", {"steps": schedule}, optional)


def described(method: Generator | None, data: dict[str, Any]) -> str:
    """The method that is replayed, with the numbers that it uses."""
    if isinstance(method, partial) and isinstance(method.func, Method):
        method = WithParams(method.func, method.keywords)
    if isinstance(method, WithParams):
        values = ", ".join(f"{name} = {value}" for name, value in method.params.items())
        return f"{described(method.method, data)} at {values}"
    if not isinstance(method, Method):
        return "the stored program" if method is None else name_of(method)
    constants = {name: data.get(name) for name in ("B", "R", "L", "mu")}
    if method.names() - set(constants):
        steps, momentum = (schedule.stated(int(data["N"])) for schedule in method.schedules())
        with_momentum = f" and the momentum {momentum}" if momentum else ""
        return f"{method.name} (with the steps {steps}{with_momentum})"
    lists = zip(*method.numbers(int(data["N"]), constants), strict=True)
    shown = [
        f"{name} {', '.join(f'{v:.15g}' for v in values[: None if len({*values}) > 1 else 1])}"
        for name, values in zip(("steps", "momentum"), lists, strict=False)
        if name == "steps" or any(values)
    ]
    return f"{method.name} (with {' and '.join(shown)})" if shown else method.name
