"""A `System` as an SDP, on a face of its cone.

A matrix polynomial is semidefinite for all t ≥ 0 if it is σ₀(t) + t·σ₁(t), with two sums of
squares. Each of those has a Gram matrix on some polynomial vectors, and a face keeps only some.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from sympy import QQ
from sympy.polys.matrices import DomainMatrix

from pep.evidence.theorems.system import Column, System
from pep.evidence.theorems.window import added
from pep.gram.rows import triangle
from pep.gram.space import Array
from pep.solving.conic.backends import Conic, run_clarabel

Polynomials = dict[tuple[int, int], Any]  # a vector: the weight of each unknown and power of t


class Cone(NamedTuple):
    """t^shift times a sum of squares of combinations of the `basis`."""

    part: str
    shift: int
    basis: list[Polynomials]

    def columns(self) -> list[Column]:
        """One for each entry of the lower triangle, by rows."""
        found = []
        for m, u in enumerate(self.basis):
            for v in self.basis[: m + 1]:
                column: Column = {}
                for (i, a), weight in u.items():
                    for (j, b), other in v.items():
                        entry = self.part, min(i, j), max(i, j), a + b + self.shift
                        added(column, -1 if u is v else -2, {entry: weight * other})
                found.append(column)
        return found


class FacePoint(NamedTuple):
    """The variables, the Gram matrices and their multipliers, and the least distance to the edge.

    Of a point that is not centred, `margin` says only how far it is from meeting the conditions.
    """

    values: Array
    grams: list[Array]
    pushes: Array
    duals: list[Array]
    margin: float


@dataclass(frozen=True, eq=False)
class Face:
    """Some variables are `fixed`. The columns of the others and of the blocks add up to 0."""

    system: System
    factor: Any
    columns: list[Column]
    fixed: Mapping[int, Any]
    blocks: list[Cone]

    @staticmethod
    def of(system: System, factor: Any, fixed: Mapping[int, Any]) -> Face:
        """An unknown takes part up to half of the degree of its square."""
        columns = system.columns(factor)
        degrees = defaultdict[Any, set[int]](set)
        for n, column in enumerate(columns):
            for part, i, j, power in column if fixed.get(n, 1) else ():
                if i == j:
                    degrees[part, i].add(power)
        blocks = []
        for part, window in system.windows.items():
            for shift, numbers in ((0, 0), (0, 1), (1, 0), (1, 1)):
                basis = [
                    {(i, a): QQ.one}
                    for i in range(len(window.unknowns))
                    if (i in window.numbers) == numbers and (powers := degrees[part, i])
                    for a in range(max(powers) + 1)
                    if min(powers) <= 2 * a + shift <= max(powers)
                ]
                if basis:
                    blocks.append(Cone(part, shift, basis))
        return Face(system, factor, columns, fixed, blocks)

    def without(self, unused: Iterable[int]) -> Face:
        """With these variables 0, unless they are fixed."""
        return replace(self, fixed=dict.fromkeys(unused, QQ.zero) | dict(self.fixed))

    @cached_property
    def free(self) -> list[int]:
        return [n for n in range(len(self.columns)) if n not in self.fixed]

    @cached_property
    def _grams(self) -> int:
        return sum(len(b.basis) * (len(b.basis) + 1) // 2 for b in self.blocks)

    @cached_property
    def _equations(self) -> list[dict[int, Any]]:
        """On the Gram entries, the free variables and the constant 1."""
        constant: Column = {}
        for n, value in self.fixed.items():
            added(constant, value, self.columns[n] if value else {})
        columns = [column for block in self.blocks for column in block.columns()]
        rows = defaultdict[Any, dict[int, Any]](dict)
        for n, column in enumerate([*columns, *(self.columns[n] for n in self.free), constant]):
            for entry, weight in column.items():
                rows[entry][n] = weight
        return list(rows.values())

    @cached_property
    def _echelon(self) -> list[dict[int, Any]]:
        shape = len(self._equations), self._grams + len(self.free) + 1
        matrix = DomainMatrix(dict(enumerate(self._equations)), shape, QQ)
        return list(matrix.rref(method="GJ")[0].to_sdm().values())

    @property
    def is_empty(self) -> bool:
        return any(min(row) == self._grams + len(self.free) for row in self._echelon)

    def completed(self, guesses: Sequence[Any]) -> list[Any]:
        """All variables: the guesses, except where the equations decide."""
        values = [*(guesses[n] for n in self.free), QQ.one]
        for row in self._echelon:
            if (pivot := min(row)) >= self._grams:
                rest = (w * values[n - self._grams] for n, w in row.items() if n != pivot)
                values[pivot - self._grams] = -sum(rest, QQ.zero)
        known = dict(self.fixed) | dict(zip(self.free, values, strict=False))
        return [known[n] for n in range(len(self.columns))]

    def solve(
        self, gains: Mapping[int, float] | None = None, costs: Any = None, room: float = 1e4
    ) -> FacePoint | None:
        """Maximise the `gains`, or minimise the `costs` of the absolute values, or else the margin.

        The traces and the signed variables add up to at most `room`.
        """
        centred = gains is None and costs is None
        grams = self._grams
        count = self._grams + len(self.free)
        signed = [grams + k for k, n in enumerate(self.free) if self.system.variables[n].signed]
        loose = sorted(set(range(grams, count)) - set(signed)) if costs is not None else []
        width = count + 1 + len(loose)  # then the margin, and the absolute values
        rows = self._echelon if centred else self._equations
        entries = [(r, n, float(w)) for r, row in enumerate(rows) for n, w in row.items()]
        r, n, w = np.array(entries).T
        equations = sparse.csr_array(
            (w, (r.astype(int), n.astype(int))), shape=(len(rows), count + 1)
        )
        equations = sparse.diags_array(1 / abs(equations).max(axis=1).toarray().ravel()) @ equations
        unit = sparse.eye_array(width, format="csr")
        shapes = [triangle(len(block.basis)) for block in self.blocks]
        diagonal = np.concatenate([[], *(i == j for i, j, _ in shapes)])
        weights = np.concatenate([[], *(weight for *_, weight in shapes)])
        trace = np.zeros(width)
        margin = unit[[count]]
        trace[:grams] = diagonal
        trace[signed] = 1.0

        def less_margin(matrix: Any, shares: Any) -> Any:
            return sparse.csr_array(shares[:, None]) @ margin - matrix

        parts = [
            (equations[:, :count] @ unit[:count], -equations[:, [count]].toarray().ravel()),
            (margin * (not centred), [0.0]),
            (less_margin(unit[signed], np.ones(len(signed))), np.zeros(len(signed))),
            (sparse.csr_array(trace[None] / room), [1.0]),
            (margin, [1.0]),
            *((sign * unit[loose] - unit[count + 1 :], np.zeros(len(loose))) for sign in (1, -1)),
            (less_margin(sparse.diags_array(weights) @ unit[:grams], diagonal), np.zeros(grams)),
        ]
        c = np.zeros(width)
        c[count] = -1.0 * centred
        for k, n in enumerate(self.free, grams):
            c[k] = -(gains or {}).get(n, 0.0) + (0.0 if costs is None or k in loose else costs[n])
        c[count + 1 :] = [costs[self.free[k - grams]] for k in loose]
        A = sparse.vstack([a for a, _ in parts], format="csc")
        b = np.concatenate([b for _, b in parts])
        zeros = len(rows) + 1
        sizes = tuple(len(block.basis) for block in self.blocks)
        found = run_clarabel(Conic(A, b, c, zeros, len(b) - zeros - grams, sizes), 1e-10, np.inf)
        if not found.usable:
            return None
        values, pushes = np.zeros((2, len(self.columns)))
        values[list(self.fixed)], values[self.free] = (
            list(map(float, self.fixed.values())),
            found.x[grams:count],
        )
        pushes[[self.free[k - grams] for k in signed]] = found.y[zeros : zeros + len(signed)]
        matrices = (
            self._matrices(found.x[:grams]),
            self._matrices(found.y[len(b) - grams :] / weights),
        )
        margin = found.x[count] if centred else -np.abs(b - A @ found.x - found.s).max()
        return FacePoint(values, matrices[0], pushes, matrices[1], float(margin))

    def _matrices(self, entries: Array) -> list[Array]:
        found = []
        for size in (len(block.basis) for block in self.blocks):
            i, j, _ = triangle(size)
            found.append(np.zeros((size, size)))
            found[-1][i, j] = found[-1][j, i] = entries[: len(i)]
            entries = entries[len(i) :]
        return found
