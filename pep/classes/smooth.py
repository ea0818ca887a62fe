"""Functions with an L-Lipschitz gradient.

The conditions are those of Taylor, Hendrickx and Glineur (SIAM J. Optim. 27, 2017).
"""

from __future__ import annotations

from dataclasses import dataclass

from pep.classes.base import Conditions, Samples, Standard
from pep.classes.members import Envelope, shortened
from pep.errors import InputError
from pep.gram.space import Array
from pep.numbers import any_real, constant


@dataclass(frozen=True)
class SmoothConvex(Standard):
    """f_i ≥ f_j + ⟨g_j, x_i − x_j⟩ + ‖g_i − g_j‖²/(2L)."""

    L: float

    def curvatures(self) -> tuple[float, float]:
        return 0, self.L

    def pair(self, i: Samples, j: Samples) -> Conditions:
        """With low = 0 and high = L this is the condition above.

        Subclasses have other curvatures. It is then that condition for f − low·‖x‖²/2, which is
        convex and (high − low)-smooth.
        """
        low, high = self.curvatures()
        move = i.x - j.x
        bound = j.f + j.g @ move + move.square() * low / 2
        if high > low:
            bound = bound + (i.g - j.g - low * move).square() / (2 * (high - low))
        return {"smoothness": bound <= i.f}

    def single(self, s: Samples, alone: bool) -> Conditions:
        """A step of 1/L gains ‖g‖²/(2L), and cannot end below the minimum. Convexity implies it."""
        needed = alone and self.curvatures()[0] < 0
        return {"descent": s.g.square() / (2 * self.L) <= s.f} if needed else {}

    def extension(self, x: Array, g: Array, f: Array, minimised: bool) -> Envelope:
        return Envelope.through(x, g, f, *self.curvatures(), minimised)


@dataclass(frozen=True)
class SmoothLipschitz(SmoothConvex):
    """Convex and L-smooth, with ‖g‖ ≤ B."""

    B: float

    def single(self, s: Samples, alone: bool) -> Conditions:
        return {"norm": s.g.square() <= self.B**2}

    def slope(self) -> float:
        return self.B

    def extension(self, x: Array, g: Array, f: Array, minimised: bool) -> Envelope:
        return super().extension(x, shortened(g, self.B), f, minimised)


@dataclass(frozen=True)
class SmoothStronglyConvex(SmoothConvex):
    """Curvature from μ to L. With μ = L the gradient is affine; a negative μ is `Hypoconvex`."""

    mu: float

    def _checked(self, name: str, value: float) -> float:
        negative = name == "mu" and any_real(name, value) < 0
        return -constant("-mu", -value) if negative else super()._checked(name, value)

    def curvatures(self) -> tuple[float, float]:
        return self.mu, self.L


@dataclass(frozen=True)
class Hypoconvex(SmoothStronglyConvex):
    """Curvature from a negative μ to L. x* is as for `SmoothNonconvex`."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.mu > 0:
            raise InputError(f"mu is {self.mu:g}: give a negative one, or use SmoothStronglyConvex")


@dataclass(frozen=True)
class SmoothNonconvex(SmoothConvex):
    """Curvature from −L to L. Alone, x* is a global minimiser; in a sum, a stationary point."""

    def curvatures(self) -> tuple[float, float]:
        return -self.L, self.L
