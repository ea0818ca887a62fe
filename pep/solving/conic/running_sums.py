"""The dual with O(N²) non-zeros in place of O(N³).

⟨x_i, g_j⟩ has O(N) terms when x_i is written out, but only a few more than ⟨x_{i−1}, g_j⟩ and
⟨x_{i−2}, g_j⟩. So the matrix of these inner products factors as L⁻¹D, with L triangular and
both sparse. The running sums σ = L⁻ᵀWᵀλ of the multipliers become variables of their own.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve_triangular

from pep.gram.space import Array, Indices

WORTHWHILE = 100_000  # non-zeros from which the longer program is the quicker one


@dataclass(frozen=True, eq=False)
class RunningSums:
    """L is `triangular`, and D holds the products of `left` and `right` in `coordinates`.

    W is `weights`, whose last row is the objective.
    """

    triangular: sparse.csr_array
    coordinates: Array
    left: Indices
    right: Indices
    weights: sparse.csr_array

    def start(self, multipliers: Array, short: Array) -> tuple[Array, Array]:
        """The sums of these multipliers, and the inner products that those of D add up to."""
        # The old matrix type narrows the indices, which older SciPy needs.
        lower, upper = (sparse.csr_matrix(m.tocoo()) for m in (self.triangular, self.triangular.T))
        sums = spsolve_triangular(upper, np.append(multipliers, -1.0) @ self.weights, False)
        return sums, spsolve_triangular(lower, short)


def running_sums(
    coordinates: Array, left: Indices, right: Indices, weights: sparse.csr_array
) -> RunningSums | None:
    """None where the program is small, or its points follow no short recurrence."""
    lengths = np.count_nonzero(coordinates, axis=1)
    count = len(left)
    written_out = lengths[left] @ lengths[right]
    if written_out < WORTHWHILE:
        return None
    swap = lengths[left] < lengths[right]
    long = np.where(swap, right, left)
    short = np.where(swap, left, right)
    earlier, factors = _recurrences(coordinates, np.unique(long[lengths[long] > 3]))
    keys = short * len(lengths) + long
    order = np.argsort(keys)
    wanted = short[:, None] * len(lengths) + earlier[long]
    found = order[np.minimum(np.searchsorted(keys[order], wanted), count - 1)]
    present = (keys[found] == wanted) & (found < np.arange(count)[:, None])
    usable = (present | (factors[long] == 0)).all(axis=1)
    pair, side = np.nonzero(usable[:, None] & (factors[long] != 0))
    steps = sparse.csr_array((factors[long][pair, side], (pair, found[pair, side])), (count, count))
    remainders = coordinates - np.einsum("ak,akn->an", factors, coordinates[earlier])
    remainders[np.abs(remainders) < 1e-13 * np.abs(coordinates).max(axis=1)[:, None]] = 0.0
    both = np.vstack([coordinates, remainders])
    long = long + usable * len(lengths)
    lengths = np.count_nonzero(both, axis=1)
    if lengths[long] @ lengths[short] + 6 * count > written_out / 2:
        return None
    return RunningSums(sparse.eye_array(count, format="csr") - steps, both, long, short, weights)


def _recurrences(coordinates: Array, nodes: Indices) -> tuple[Indices, Array]:
    """For each node, the two long nodes before it, and the weights that leave a short remainder."""
    earlier = np.zeros((len(coordinates), 2), np.intp)
    weights = np.zeros((len(coordinates), 2))
    for position in range(2, len(nodes)):
        node = nodes[position]
        before = nodes[[position - 1, position - 2]]
        for count in (1, 2):
            basis = coordinates[before[:count]]
            old = basis.any(axis=0)
            fit = np.linalg.lstsq(basis[:, old].T, coordinates[node, old], rcond=None)[0]
            miss = np.abs(coordinates[node, old] - fit @ basis[:, old]).max()
            if miss < 1e-13 * np.abs(coordinates[node]).max():
                earlier[node] = before
                weights[node, :count] = fit
                break
    return earlier, weights
