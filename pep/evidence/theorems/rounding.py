"""From a solution of the SDP to simple fractions that the checker accepts.

A sharp proof has no room to spare in some directions, and rounding would break it there. So those
directions are found first, from the multipliers of the SDP, and become exact equations (facial
reduction). Within what remains the point is moved to the middle, and rounded as coarsely as works.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.linalg import qr
from sympy import QQ

from pep.checker import checker, induction
from pep.evidence.theorems.cones import Cone, Face, FacePoint
from pep.evidence.theorems.symbols import rational
from pep.evidence.theorems.window import added
from pep.gram.space import Array
from pep.numbers import simplest

GRIDS = (1, 2, 4, 6, 12, 20, 100, 10**3, 10**4, 10**5, 10**6, 10**8, 10**11)  # denominators
ROUNDS = 12


def _descent(face: Face, room: float) -> Iterator[tuple[Face, FacePoint]]:
    """Ever smaller faces with a point in the middle of each, until one has room to spare."""
    for _ in range(ROUNDS):
        point = None if face.is_empty else face.solve(room=room)
        if point is None or point.margin < -1e-6:
            return
        yield face, point
        inside = point.margin > (1e-6 if face.system.degree else 1e-9)
        smaller = (
            None if inside else next((f for f in _reduced(face, point) if not f.is_empty), None)
        )
        if smaller is None:
            return
        face = smaller


def regular(face: Face) -> Face | None:
    """Without the directions in which no solution has room. An SDP is then solved accurately."""
    faces = [found for found, _ in _descent(face, 1e3)]
    return faces[-1] if faces else None


def exact(whole: Face) -> dict[str, Any] | None:
    """A theorem on this face. It is first sought among the few variables that suffice."""
    costs = np.array(
        [1.0 + v.power + 0.01 * np.sin(n) for n, v in enumerate(whole.system.variables)]
    )
    if whole.is_empty or (point := whole.solve(costs=costs, room=1e7)) is None:
        return None
    sizes = np.abs(point.values)
    room = 4 * (sizes.sum() + sum(map(np.trace, point.grams)))
    sparser = whole.solve(costs=costs / (sizes + 0.03 * sizes.mean() + 0.03), room=room) or point
    for unused in dict.fromkeys(
        (tuple(np.flatnonzero(np.abs(sparser.values) < 1e-5).tolist()), ())
    ):
        for face, middle in _descent(whole.without(unused), room):
            if file := _rounded(face, middle):
                return file
    return None


def _rounded(face: Face, point: FacePoint) -> dict[str, Any] | None:
    for grid in GRIDS:
        values = face.completed([QQ(round(value * grid), grid) for value in point.values.tolist()])
        if _is_plausible(face, np.array(values, dtype=float)):
            file = face.system.file(values, face.factor)
            try:
                induction.verify(file)
            except (checker.NotProved, checker.Malformed):
                continue
            return file
    return None


def _is_plausible(face: Face, values: Array) -> bool:
    """A quick look at a few k, in floating point."""
    system = face.system
    ts = np.array([0.0, 1, 2, 4, 9, 30, 1000])
    if any(system.variables[n].signed and values[n] < 0 for n in face.free):
        return False
    sums = {
        part: np.zeros((2, len(ts), *[len(w.unknowns)] * 2)) for part, w in system.windows.items()
    }
    for column, value in zip(face.columns, values, strict=True):
        for (part, i, j, power), weight in column.items() if value else ():
            term = value * float(weight) * ts**power
            sums[part][:, :, i, j] += term, np.abs(term)
    for matrix, sizes in sums.values():
        scale = np.sqrt(np.einsum("tii->ti", sizes)) + 1e-6
        scaled = (matrix + matrix.transpose(0, 2, 1)) / scale[:, :, None] / scale[:, None]
        if (
            np.linalg.eigvalsh(scaled).min()
            < -1e-12 * (sizes / scale[:, :, None] / scale[:, None]).max()
        ):
            return False
    return bool(values[system.weights()].any())


def _reduced(face: Face, point: FacePoint) -> Iterator[Face]:
    """Smaller faces, from the surest guess on: first only zeros, and then any directions."""
    top = max([point.pushes.max(), *(np.linalg.eigvalsh(z)[-1] for z in point.duals)])
    vanishing = (point.pushes > 1e-4 * top) & (point.values < 1e-6)
    fixed = dict(face.fixed) | dict.fromkeys(np.flatnonzero(vanishing).tolist(), QQ.zero)
    pairs = list(zip(face.blocks, point.grams, point.duals, strict=True))
    blocks = [
        block._replace(
            basis=[
                u
                for u, x, z in zip(block.basis, np.diag(X), np.diag(Z), strict=True)
                if x > 1e-7 or z < 1e-4 * top
            ]
        )
        for block, X, Z in pairs
    ]
    if blocks != face.blocks or fixed != face.fixed:
        yield replace(face, fixed=fixed, blocks=[block for block in blocks if block.basis])
    for noise in (1e-5, 3e-4, 5e-3, 4e-2):
        blocks = [_orthogonal(block, Z / top, noise) for block, _, Z in pairs]
        if blocks != face.blocks:
            yield replace(face, blocks=[block for block in blocks if block.basis])


def _orthogonal(block: Cone, dual: Array, noise: float) -> Cone:
    """Without the range of the dual matrix, if simple fractions span that to within the noise."""
    levels, axes = np.linalg.eigh(dual)
    levels = np.maximum(levels[::-1], 1e-12)
    axes = axes[:, ::-1].T
    ratios = np.append(levels[1:], 1e-12) / levels
    for rank in [r + 1 for r in np.flatnonzero((levels > 1e-4) & (ratios < 0.1))][::-1]:
        pivots = qr(axes[:rank], pivoting=True)[2][:rank]
        rows = np.linalg.solve(axes[:rank, pivots], axes[:rank])
        simple = [[simplest(v - noise, v + noise) for v in row] for row in rows.tolist()]
        if max(v.denominator for row in simple for v in row) ** 2 * noise < 0.2:
            basis = {j: dict(u) for j, u in enumerate(block.basis) if j not in pivots}
            for pivot, row in zip(pivots, simple, strict=True):
                for j, u in basis.items():
                    added(u, -rational(row[j]), block.basis[pivot] if row[j] else {})
            return block._replace(basis=list(basis.values()))
    return block
