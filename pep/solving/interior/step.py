"""One step: Nesterov–Todd directions, Mehrotra's predictor and corrector, and a new basis.

With G = S = V the complementarity equations are dG + dS = R and λ ds + s dλ = r, and in the
homogeneous embedding also dκ + κ dτ = k. Short steps get Gondzio's centrality correctors.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.linalg import LinAlgError
from scipy.linalg import lapack

from pep.gram.space import Array
from pep.solving.interior.iterate import Iterate, Residuals, RowsInUse
from pep.solving.interior.newton import Newton

CORRECTORS = 2


class NewtonDirection(NamedTuple):
    G: Array
    u: Array
    s: Array
    S: Array
    lam: Array
    tau: float = 0.0
    kappa: float = 0.0


class NewtonStep:
    """`cones` are the diagonal blocks of G and S. The step keeps both in that form."""

    def __init__(
        self, rows: RowsInUse, cones: list[slice], point: Iterate, at: Residuals, system: Newton
    ) -> None:
        self._cones, self._point, self._at = cones, point, at
        self._system, self._signed = system, slice(rows.equalities, None)
        self._V, self._products = np.diag(point.v), point.s * point.lam
        self._inverse = np.append(np.zeros(rows.equalities), 1 / point.lam[self._signed])
        self._halves = 1 / np.add.outer(point.v, point.v)
        self._whiten = np.outer(point.v, point.v) ** -0.5
        if point.kappa:
            # A change of τ rescales the whole iterate, and this direction makes up for it.
            R, r = -2 * self._V, -2 * self._products
            self._along = self._fixed(1.0, R, r, True)

    def _fixed(self, share: float, R: Array, r: Array, refine: bool) -> NewtonDirection:
        """With dτ = 0, remove this share of the residuals."""
        at, ratio = self._at, r * self._inverse
        sides = R - share * at.dual, -share * at.scalars, -share * at.primal - ratio
        dG, du, dlam = self._system.solve(*sides, refine)
        return NewtonDirection(dG, du, ratio - self._system.E * dlam, R - dG, dlam)

    def _gap(self, d: NewtonDirection) -> float:
        """What the residuals add to the change of the duality gap."""
        at = self._at
        return float(np.vdot(at.dual, d.G) + at.scalars @ d.u - at.primal @ d.lam)

    def _direction(
        self, share: float, R: Array, r: Array, k: float, refine: bool
    ) -> NewtonDirection:
        d, point = self._fixed(share, R, r, refine), self._point
        if not point.kappa:
            return d
        # The equation for the duality gap, written in residuals so that no large terms cancel.
        total = self._at.complementarity + point.kappa
        change = R.diagonal() @ point.v + r[self._signed].sum() + k
        tau = (share * total + change + self._gap(d)) / (total - self._gap(self._along))
        here: tuple[Any, ...] = (self._V, point.u, point.s, self._V, point.lam)
        G, u, s, S, lam = (a + tau * (b + c) for a, b, c in zip(d, self._along, here, strict=False))
        return NewtonDirection(G, u, s, S, lam, tau, k - tau * point.kappa)

    def _limits(self, d: NewtonDirection) -> tuple[float, float]:
        """The longest primal and dual steps that stay in the cones, up to 2."""
        point, rates = self._point, []
        for matrix, change, vector in ((d.G, d.s, point.s), (d.S, d.lam, point.lam)):
            scaled = matrix * self._whiten
            least = (change[self._signed] / vector[self._signed]).min(initial=-0.5)
            for cone in self._cones:
                found = lapack.dsyevr(scaled[cone, cone], compute_v=False, range="I", il=1, iu=1)
                least = min(least, found[0][0])
            rates.append(-least)
        if point.kappa:
            rates = [max(*rates, -d.tau, -d.kappa / point.kappa)] * 2
        return 1 / rates[0], 1 / rates[1]

    def choose(self, least: float) -> tuple[NewtonDirection, float, float]:
        """A direction and its two step lengths. It aims at no less than `least` times μ."""
        point, mu, V = self._point, self._at.mu, self._V
        R, r, k, sigma = -V, -self._products, -point.kappa, 1.0
        if least < 1:
            d = self._direction(1.0, R, r, k, self._system.precise)
            a, b = (min(limit, 1.0) for limit in self._limits(d))
            left = np.vdot(V + a * d.G, V + b * d.S) + (point.s + a * d.s) @ (point.lam + b * d.lam)
            left += (1 + a * d.tau) * (point.kappa + a * d.kappa)
            sigma = max(
                least, min(float(left) / (self._at.complementarity + point.kappa), 1.0) ** 2
            )
            second = d.G @ d.S
            R, r, k = R - (second + second.T) * self._halves, r - d.s * d.lam, k - d.tau * d.kappa
        R, r, k = R + np.diag(sigma * mu / point.v), r + sigma * mu, k + sigma * mu
        share = 1 - sigma if point.kappa else 1.0
        d = self._direction(share, R, r, k, True)
        limits = self._limits(d)
        for _ in range(CORRECTORS):
            if min(limits) > 0.85:
                break
            more_R, more_r = self._recentre(d, limits, max(sigma, 0.05) * mu)
            R, r = R + more_R, r + more_r
            better = self._direction(share, R, r, k, True)
            longer = self._limits(better)
            if np.minimum(longer, 1).sum() < np.minimum(limits, 1).sum() + 0.02:
                break
            d, limits = better, longer
        fraction = min(0.97, 0.9 + 0.09 * min(limits))
        return d, min(1.0, fraction * limits[0]), min(1.0, fraction * limits[1])

    def _recentre(
        self, d: NewtonDirection, limits: tuple[float, float], mu: float
    ) -> tuple[Array, Array]:
        """What would bring the outlying products of a longer step back to within 10 of μ."""
        point, (a, b) = self._point, (min(1.0, 1.3 * limit + 0.2) for limit in limits)

        def back(products: Array) -> Array:
            return np.maximum(np.clip(products, mu / 10, 10 * mu) - products, -10 * mu)

        product, R = (self._V + a * d.G) @ (self._V + b * d.S), np.zeros_like(self._V)
        for cone in self._cones:
            values, vectors, _ = lapack.dsyevd((product[cone, cone] + product[cone, cone].T) / 2)
            R[cone, cone] = (vectors * back(values)) @ vectors.T
        return 2 * R * self._halves, back((point.s + a * d.s) * (point.lam + b * d.lam))

    def take(self, d: NewtonDirection, a: float, b: float) -> Iterate:
        """Move, divide by τ, and change the basis so that G and S are again equal and diagonal."""
        point, tau = self._point, 1 + a * d.tau
        G, S = (self._V + a * d.G) / tau, (self._V + b * d.S) / tau
        K, v = np.empty_like(point.K), np.empty_like(point.v)
        for cone in self._cones:
            root, failed = lapack.dpotrf(G[cone, cone], lower=True)
            squares, turn, _ = lapack.dsyevd(root.T @ S[cone, cone] @ root)
            if failed or not squares[0] > 0:
                raise LinAlgError("the step left the cone")
            K[:, cone], v[cone] = point.K[:, cone] @ (root @ (turn * squares**-0.25)), squares**0.5
        u, s, lam = point.u + a * d.u, point.s + a * d.s, point.lam + b * d.lam
        return Iterate(K, v, u / tau, s / tau, lam / tau, (point.kappa + a * d.kappa) / tau)
