"""How small a gap a path aims for, and when it gives up."""

from __future__ import annotations

from pep.solving.interior.iterate import Residuals
from pep.solving.interior.step import Move

LARGE = 700  # rows from which a factorisation gains from every core
SMALLEST = 1e-80  # of the objective's natural size: below it a worst case counts as zero
NOISES = 3  # an error within this many times the noise may be rounding alone

# The aimed gap. All are tuned: a narrower gap gives more digits, and a wider one takes fewer
# iterations and is easier to verify.
MARGIN = 50  # by this factor the gap is to be below the tolerance
COSTLY = 3 * LARGE  # rows from which an iteration costs more than a spare digit is worth
MARGIN_IF_COSTLY = 5
ROOM = 30  # times the noise: how large each product must stay for the pair to be verified
WIDEST = 0.7  # of the tolerance: the ends must still meet it once they are widened by the noise
HOPELESS = 10  # times the tolerance: a path that needs so wide a gap settles for estimates

# Patience. All are tuned: more of it rescues a slow path, and delays the next try of a stuck one.
SETBACKS = 6  # a path gives up at this many
SHORT_STEP = 0.1  # a step that is shorter than this has failed
FAILED_STEP = 1.5  # setbacks, so that four failures in a row end a path
GOOD_STEP = 0.5  # setbacks that a step which reduces μ makes up for
CENTRING_STEP = 0.5  # setbacks for a step at the aimed gap, where the ends should have met
CENTRING_NEW_ROWS = 0.15  # the same if rows have just joined, which explains the delay


def aimed_gap(at: Residuals, tol: float) -> float:
    """The gap to reach: well below `tol`, but wide enough to be verified despite rounding.

    On the central path the gap is μ times the number of products. To be verified, an iterate must
    be further inside the cones than rounding can move it, so μ must exceed the noise.
    """
    margin = MARGIN_IF_COSTLY if len(at.rows) > COSTLY else MARGIN
    wanted = tol / margin * at.size
    products = len(at.rows) + len(at.point.v)
    verifiable = ROOM * products * at.noise
    if verifiable < HOPELESS * tol * at.size:
        return min(max(wanted, verifiable), WIDEST * tol * at.size)
    return wanted


def is_lost_in_rounding(at: Residuals, goal: float) -> bool:
    """Whether the error can fall no further. `goal` is the natural size of the objective."""
    return at.error < max(NOISES * at.noise, SMALLEST * goal)


class Patience:
    """Counts the steps that gain nothing, and forgets them slowly while the path advances."""

    def __init__(self) -> None:
        self._setbacks = 0.0

    def is_spent(self) -> bool:
        return self._setbacks >= SETBACKS

    def record(self, move: Move, only_centred: bool, rows_joined: bool) -> None:
        # An error above 1 is larger than the slack of its row, so the direction means nothing.
        if min(move.lengths) < SHORT_STEP or move.error > 1:
            self._setbacks += FAILED_STEP
        elif not only_centred:
            self._setbacks = max(self._setbacks - GOOD_STEP, 0)
        elif rows_joined:
            self._setbacks += CENTRING_NEW_ROWS
        else:
            self._setbacks += CENTRING_STEP
