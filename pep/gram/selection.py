"""Extends `problem`: the rows that a text of the option `without` names."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from pep.errors import UnknownName
from pep.gram.space import Mask

if TYPE_CHECKING:
    from pep.gram.problem import Block

ANY_POINT = "_"
DISTANT = "distant"  # the rows between points that are not neighbours; there may be none


def named_rows(blocks: Mapping[str, Block], text: str) -> dict[str, Mask]:
    """The text is a block's name, or picks rows from it, as "convexity: x1, x2" does."""
    name = text
    about = ""
    if text not in blocks:
        name, _, about = text.partition(":")
        about = about.strip()
    # A matrix inequality has a block for each entry, such as "name [1,2]".
    own = [block for key, block in blocks.items() if name.strip() in (key, key.split(" [")[0])]
    if not own:
        raise UnknownName(f"no rows are named {name!r}: use {', '.join(blocks)}")
    masks = {block.name: _matching(block, about) for block in own}
    if about != DISTANT and not any(mask.any() for mask in masks.values()):
        (points,) = own[0].labels([0])
        example = f"{name}: {', '.join(points)}".rstrip(": ")
        raise UnknownName(f"there is no row {text!r}: name one as in {example!r}")
    return masks


def _matching(block: Block, about: str) -> Mask:
    if not about:
        return np.ones(len(block), bool)
    if about == DISTANT:
        return np.broadcast_to(np.abs(block.offset) > 1, len(block))
    wanted = [point.strip() for point in about.split(",")]
    return np.array([_fits(points, wanted) for points in block.labels()], bool)


def _fits(points: tuple[str, ...], wanted: list[str]) -> bool:
    if len(points) != len(wanted):
        return False
    return all(name in (ANY_POINT, point) for name, point in zip(wanted, points, strict=True))
