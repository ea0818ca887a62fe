"""What passed between a method and its oracle in one run."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeGuard

import numpy as np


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
        return Exchange(call, summands, tuple(map(kept, given)), kept(answer))


@dataclass
class Transcript:
    """The `iterates` begin with the start. Its vectors are of any kind: symbols, or arrays."""

    iterates: list[object]
    exchanges: list[Exchange] = field(default_factory=list)


def is_named_tuple(value: object) -> TypeGuard[NamedTuple]:
    return isinstance(value, tuple) and hasattr(value, "_make")


def each_part(change: Callable[[object], object], answer: object) -> object:
    """The changed answer. One with several parts, in a named tuple, has each of them changed."""
    if is_named_tuple(answer):
        return answer._make(each_part(change, part) for part in answer)
    return change(answer)


def kept(value: object) -> object:
    """The value as it is now, since a method may go on to change a vector in place."""
    if is_named_tuple(value):
        return each_part(kept, value)
    if isinstance(value, np.ndarray) and value.ndim == 0:  # from np.array(x) of a symbol
        return kept(value.item())
    # The class is asked, since an oracle, which `bregman_prox` takes, answers to any name.
    copy = getattr(type(value), "copy", None)
    if copy is None:
        return value
    return copy(value)
