"""What a summand has answered at one point."""

from typing import NamedTuple

ZERO_VALUE = -1  # in place of the number of a scalar, where the value is 0 or there is none


class Sample(NamedTuple):
    """The nodes of a point and of the answer there, and the number of the scalar for the value."""

    x: int
    g: int
    f: int = ZERO_VALUE
