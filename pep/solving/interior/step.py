"""One Newton step: the Nesterov–Todd direction, with Mehrotra's predictor and corrector.

The program, its dual and their letters are stated in `path`.

**The scaling.** After each step we change the basis of the vectors, so that G and S become one
diagonal matrix V = diag(v). This is the scaling of Nesterov and Todd. A textbook applies it to the
data anew at each iteration. We stay in the new basis, and keep the coordinates K of the nodes (the
points and gradients) in it. A tiny worst case then has tiny coordinates, and loses no digits.

**The Newton system.** A direction removes a share η of each residual of `Residuals`, and changes
the products GS and s_r λ_r by given amounts, to first order:

    ⟨A_r, dG⟩ + B_r·du + ds_r = −η·primal_r     (1)        dG + dS = R                  (4)
    Σ dλ_r A_r − dS           = −η·dual         (2)        λ_r ds_r + s_r dλ_r = r_r    (5)
    Σ dλ_r B_r                = −η·scalars      (3)        dκ + κ dτ = k                (6)

To see (4), ask that the symmetric part of (V + dG)(V + dS) be V² + H. To first order this reads
V(dG + dS) + (dG + dS)V = 2H, which a diagonal V solves entry by entry: R_ij = 2H_ij/(v_i + v_j).
Equation (6) is there only in the embedding, where dτ also enters (1) to (3): see `_direction`.

**The Schur complement.** Equations (4) and (5) give dS and ds, and then (2) gives dG. That leaves
one equation for each row and each scalar, with the matrix M_rs = ⟨A_r, A_s⟩ + δ_rs·s_r/λ_r. Most of
the time goes into forming and factoring M (`newton`), so one factor serves several directions.

**Predictor and corrector.** The predictor aims at μ = 0. The further it gets, the smaller is the
σ with which the corrector aims at σμ. The corrector also makes up for the terms of second order,
such as dG·dS, which the predictor has estimated. If its step is short, Gondzio's centrality
correctors try to lengthen it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.linalg import LinAlgError
from scipy.linalg import lapack

from pep.gram.space import Array
from pep.solving.interior.iterate import Iterate, Residuals
from pep.solving.interior.newton import NewtonSystem

# The fraction to the boundary: a step goes only this share of the way to the edge of the cones.
# More gains more now, and leaves less room for the next step. It grows with the distance, tuned.
LEAST_SHARE = 0.9
SHARE_PER_LENGTH = 0.09
GREATEST_SHARE = 0.97
FAR = 2  # a boundary that is further away than this many steps holds no step back

# Gondzio's correctors. Each costs one more solve with the factor, and these are tuned against that.
CORRECTORS = 2  # at most, in one step
LONG_ENOUGH = 0.85  # a step length that needs no corrector
TRIAL_FACTOR = 1.3  # a corrector tries for a step that is this many times as long,
TRIAL_EXTRA = 0.2  # and longer by this much again
LEAST_GAIN = 0.02  # in the sum of both step lengths, for a corrector to be kept
SPREAD = 10  # a product within this factor of its target counts as central
LEAST_CENTRE = 0.05  # of μ: the least such target, since σ may be nearly 0


class NewtonDirection(NamedTuple):
    """The changes dG, du, ds, dS, dλ, dτ and dκ of a full step."""

    G: Array
    u: Array
    s: Array
    S: Array
    lam: Array
    tau: float = 0.0
    kappa: float = 0.0


class Target(NamedTuple):
    """The right sides of (4), (5) and (6), which say how the products are to change."""

    R: Array
    r: Array
    k: float


class Lengths(NamedTuple):
    """How far to go along a direction: `primal` with G, u, s, τ and κ, and `dual` with S and λ."""

    primal: float
    dual: float

    def capped(self) -> Lengths:
        """No further than a full step."""
        return Lengths(min(self.primal, 1.0), min(self.dual, 1.0))

    def progress(self) -> float:
        """Both lengths together, each counted up to a full step."""
        return np.minimum(self, 1).sum()


class Move(NamedTuple):
    """A step that is ready to be taken. `error` is that of `NewtonSystem`, after the last solve."""

    direction: NewtonDirection
    lengths: Lengths
    error: float


class NewtonStep:
    """The step from the iterate whose residuals are `at`.

    `blocks` are the diagonal blocks of G and S, one for each cone. The step keeps that form.
    """

    def __init__(self, at: Residuals, blocks: list[slice], precise: bool) -> None:
        point = at.point
        equalities = at.rows.equalities
        self.system = NewtonSystem(at, precise)
        self._at = at
        self._point = point
        self._blocks = blocks
        self._inequalities = slice(equalities, None)
        self._V = np.diag(point.v)
        self._products = point.s * point.lam
        # An equality has no equation (5). A zero in place of 1/λ keeps its slack at 0.
        self._inverse_lam = np.append(np.zeros(equalities), 1 / point.lam[self._inequalities])
        self._inverse_sums = 1 / np.add.outer(point.v, point.v)  # 1/(v_i + v_j)
        self._inverse_roots = np.outer(point.v, point.v) ** -0.5  # 1/√(v_i v_j)
        if point.kappa:
            undo_scaling = Target(-2 * self._V, -2 * self._products, 0.0)
            self._offset = self._with_tau_fixed(1.0, undo_scaling, refine=True)  # see `_direction`

    def choose(self, least_sigma: float) -> Move:
        """A move that aims at no less than `least_sigma` times μ."""
        point = self._point
        mu = self._at.mu

        # The predictor asks for products of 0. That is H = −V², and so R = −V.
        target = Target(-self._V, -self._products, -point.kappa)
        sigma = 1.0
        if least_sigma < 1:
            predictor = self._direction(1.0, target, refine=self.system.precise)
            # Mehrotra's rule: σ is a power, here the square, of the share of the gap that is left.
            sigma = max(least_sigma, self._share_left(predictor) ** 2)
            target = self._less_second_order(target, predictor)

        # The corrector asks for products of σμ, which adds σμI to H, and so σμV⁻¹ to R.
        centre = sigma * mu
        target = Target(target.R + np.diag(centre / point.v), target.r + centre, target.k + centre)
        # In the embedding the residuals must fall at the same rate as μ. Later they go at once.
        eta = 1 - sigma if point.kappa else 1.0
        direction = self._direction(eta, target, refine=True)
        limits = self._limits(direction)

        for _ in range(CORRECTORS):
            if min(limits) > LONG_ENOUGH:
                break
            target = self._recentred(target, direction, limits, max(sigma, LEAST_CENTRE) * mu)
            corrected = self._direction(eta, target, refine=True)
            longer = self._limits(corrected)
            if longer.progress() < limits.progress() + LEAST_GAIN:
                break
            direction = corrected
            limits = longer

        share = min(GREATEST_SHARE, LEAST_SHARE + SHARE_PER_LENGTH * min(limits))
        lengths = Lengths(min(1.0, share * limits.primal), min(1.0, share * limits.dual))
        return Move(direction, lengths, self.system.error)

    def take(self, move: Move) -> Iterate:
        """Move, divide by τ, and change the basis so that G and S are again equal and diagonal.

        Let G = LLᵀ, and LᵀSL = Q·diag(w)·Qᵀ with Q orthogonal. With T = LQ·diag(w)^(−1/4), both
        T⁻¹GT⁻ᵀ and TᵀST are diag(√w). The coordinates become KT, so KGKᵀ stays as it is.
        """
        point = self._point
        d = move.direction
        primal, dual = move.lengths
        tau = 1 + primal * d.tau
        G = (self._V + primal * d.G) / tau
        S = (self._V + dual * d.S) / tau
        K = np.empty_like(point.K)
        v = np.empty_like(point.v)
        for block in self._blocks:
            L, failed = lapack.dpotrf(G[block, block], lower=True)
            w, Q, _ = lapack.dsyevd(L.T @ S[block, block] @ L)
            if failed or not w[0] > 0:
                raise LinAlgError("the step left the cone")
            T = L @ (Q * w**-0.25)
            K[:, block] = point.K[:, block] @ T
            v[block] = w**0.5
        return Iterate(
            K=K,
            v=v,
            u=(point.u + primal * d.u) / tau,
            s=(point.s + primal * d.s) / tau,
            lam=(point.lam + dual * d.lam) / tau,
            kappa=(point.kappa + primal * d.kappa) / tau,
        )

    def _with_tau_fixed(self, eta: float, target: Target, refine: bool) -> NewtonDirection:
        """Solve (1) to (5), with dS = R − dG from (4), and ds = r/λ − (s/λ)·dλ from (5)."""
        at = self._at
        r_over_lam = target.r * self._inverse_lam
        dG, du, dlam = self.system.solve(
            p=target.R - eta * at.dual,  # from (2)
            q=-eta * at.scalars,  # from (3)
            t=-eta * at.primal - r_over_lam,  # from (1)
            refine=refine,
        )
        ds = r_over_lam - self.system.E * dlam
        return NewtonDirection(G=dG, u=du, s=ds, S=target.R - dG, lam=dlam)

    def _direction(self, eta: float, target: Target, refine: bool) -> NewtonDirection:
        """Solve the Newton system. In the embedding it has dτ as one more unknown.

        A change of τ adds dτ·(b, C, c) to the right sides of (1) to (3). The iterate x itself
        solves that, except that it also adds its residuals, and twice its products. `_offset`
        takes both away again. So the direction is d + dτ·(offset + x), where d has τ fixed.

        The equation for κ decides dτ: the direction must remove the share η of its residual too.
        Express b, C and c by x and its residuals, so that no large terms cancel, and take dκ from
        (6). With gap = ⟨G, S⟩ + s·λ + κ, what remains is

            (gap − worth(offset))·dτ = η·gap + ⟨R, V⟩ + Σ r + k + worth(d).
        """
        point = self._point
        d = self._with_tau_fixed(eta, target, refine)
        if not point.kappa:
            return d
        offset = self._offset
        gap = self._at.complementarity + point.kappa
        change = target.R.diagonal() @ point.v + target.r[self._inequalities].sum() + target.k
        dtau = (eta * gap + change + self._worth(d)) / (gap - self._worth(offset))
        return NewtonDirection(
            G=d.G + dtau * (offset.G + self._V),
            u=d.u + dtau * (offset.u + point.u),
            s=d.s + dtau * (offset.s + point.s),
            S=d.S + dtau * (offset.S + self._V),
            lam=d.lam + dtau * (offset.lam + point.lam),
            tau=dtau,
            kappa=target.k - dtau * point.kappa,
        )

    def _worth(self, d: NewtonDirection) -> float:
        """What the residuals add to the change of the duality gap along `d`."""
        at = self._at
        return float(np.vdot(at.dual, d.G) + at.scalars @ d.u - at.primal @ d.lam)

    def _limits(self, d: NewtonDirection) -> Lengths:
        """The longest steps that stay in the cones, up to `FAR`."""
        point = self._point
        primal = self._fastest_fall(d.G, d.s, point.s)
        dual = self._fastest_fall(d.S, d.lam, point.lam)
        if point.kappa:
            # Both sides share τ, so they must go equally far. And τ and κ must stay positive.
            both = max(primal, dual, -d.tau, -d.kappa / point.kappa)
            return Lengths(1 / both, 1 / both)
        return Lengths(1 / primal, 1 / dual)

    def _fastest_fall(self, dX: Array, dx: Array, x: Array) -> float:
        """One over the largest α with x + α·dx ≥ 0 and V + α·dX ⪰ 0.

        The second holds as long as 1 + α·e ≥ 0 for the least eigenvalue e of V^(−1/2) dX V^(−1/2).
        """
        least = (dx[self._inequalities] / x[self._inequalities]).min(initial=-1 / FAR)
        relative = dX * self._inverse_roots
        for block in self._blocks:
            lowest, *_ = lapack.dsyevr(
                relative[block, block], compute_v=False, range="I", il=1, iu=1
            )
            least = min(least, lowest[0])
        return -least

    def _share_left(self, d: NewtonDirection) -> float:
        """The share of ⟨G, S⟩ + s·λ + τκ that the longest step along `d` would leave."""
        point = self._point
        primal, dual = self._limits(d).capped()
        of_matrices = np.vdot(self._V + primal * d.G, self._V + dual * d.S)
        of_rows = (point.s + primal * d.s) @ (point.lam + dual * d.lam)
        of_embedding = (1 + primal * d.tau) * (point.kappa + primal * d.kappa)
        left = of_matrices + of_rows + of_embedding
        return min(float(left) / (self._at.complementarity + point.kappa), 1.0)

    def _less_second_order(self, target: Target, d: NewtonDirection) -> Target:
        """Take off what a full step along `d` adds to the products: dG·dS, ds·dλ and dτ·dκ."""
        product = d.G @ d.S
        return Target(
            R=target.R - (product + product.T) * self._inverse_sums,
            r=target.r - d.s * d.lam,
            k=target.k - d.tau * d.kappa,
        )

    def _recentred(
        self, target: Target, d: NewtonDirection, limits: Lengths, centre: float
    ) -> Target:
        """Gondzio's corrector: try a longer step, and pull its outlying products to the `centre`.

        A few products far below the others are what cuts a step short. For G and S, the products
        are the eigenvalues of the symmetric part of GS.
        """
        point = self._point
        primal = min(1.0, TRIAL_FACTOR * limits.primal + TRIAL_EXTRA)
        dual = min(1.0, TRIAL_FACTOR * limits.dual + TRIAL_EXTRA)
        GS = (self._V + primal * d.G) @ (self._V + dual * d.S)
        H = np.zeros_like(self._V)
        for block in self._blocks:
            values, vectors, _ = lapack.dsyevd((GS[block, block] + GS[block, block].T) / 2)
            H[block, block] = (vectors * _pull(values, centre)) @ vectors.T
        products = (point.s + primal * d.s) * (point.lam + dual * d.lam)
        return Target(
            R=target.R + 2 * H * self._inverse_sums,
            r=target.r + _pull(products, centre),
            k=target.k,
        )


def _pull(products: Array, centre: float) -> Array:
    """The change that brings each product to within a factor `SPREAD` of the centre.

    A very large product is pulled only so far, or it would dominate the direction.
    """
    change = np.clip(products, centre / SPREAD, SPREAD * centre) - products
    return np.maximum(change, -SPREAD * centre)
