"""What passed between a method and its oracle in one run."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

SAME_CALL = {"gradient": "subgradient", "apply": "subgradient", "resolvent": "prox"}


class Exchange(NamedTuple):
    """One call, to the sum of the `summands`. Its keyword arguments come last, by their names."""

    call: str
    summands: tuple[int, ...]
    arguments: tuple[object, ...]
    answer: object

    @staticmethod
    def of(
        call: str,
        summands: tuple[int, ...],
        arguments: Sequence[object],
        options: Mapping[str, object],
        answer: object,
    ) -> Exchange:
        given = (*arguments, *(options[name] for name in sorted(options)))
        return Exchange(SAME_CALL.get(call, call), summands, tuple(map(kept, given)), kept(answer))


@dataclass
class Transcript:
    """The `iterates` begin with the start. Its vectors are of any kind: symbols, or arrays."""

    iterates: list[object]
    exchanges: list[Exchange] = field(default_factory=list)


def kept(value: object) -> object:
    """As it is now, since a method may go on to change a vector in place."""
    if isinstance(value, tuple) and hasattr(value, "_make"):
        return value._make(map(kept, value))
    if isinstance(value, np.ndarray) and value.ndim == 0:  # from np.array(x) of a symbol
        return kept(value.item())
    # The class is asked, since an oracle, which `bregman_prox` takes, answers to any name.
    return value.copy() if hasattr(type(value), "copy") else value  # type: ignore[attr-defined]
