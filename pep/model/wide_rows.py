"""Extends `summand`: conditions on more than two samples, which few classes have."""

from __future__ import annotations

from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from pep.classes.base import Samples
from pep.errors import InputError
from pep.gram.algebra import Expression, node_batch
from pep.gram.space import Indices, Space
from pep.model.matrix_rows import auxiliary_vectors
from pep.model.trace import MOST_CALLS

if TYPE_CHECKING:
    from pep.model.summand import Summand

TILT_DIGITS = 9  # coordinates that agree to so many decimals differ by rounding only


def add_triple_rows(summand: Summand, samples: Samples) -> None:
    """The conditions of `ProblemClass.triple`, for each sample i and each pair j < k of others."""
    count = len(summand.samples)
    # There are about count³/2 triples, and each may bring new vectors.
    if count**3 > 2 * MOST_CALLS:
        raise InputError(f"{count} samples make too many triples: use a smaller N")
    triples = [
        (first, *pair)
        for first in range(count)
        for pair in combinations(range(count), 2)
        if first not in pair
    ]
    i, j, k = np.array(triples, np.intp).reshape(-1, 3).T
    summand.add_blocks(summand.conditions.triple(samples[i], samples[j], samples[k]), i, j, k)


def add_combination_rows(summand: Summand) -> None:
    """The conditions of `ProblemClass.combinations`, on the span of the samples' differences.

    A quadratic form q vanishes on a span if its matrix Q on a basis is 0. It is at most 0 there if
    −Q is positive semidefinite, that is, if Q_ij + ⟨v_i, v_j⟩ = 0 for some vectors v.
    """
    space = summand.trace.space
    x, g, _ = summand.columns()
    base = _bases(space, x)
    dx = node_batch(space, x) - node_batch(space, x[base])
    dg = node_batch(space, g) - node_batch(space, g[base])
    i, j = np.array(np.triu_indices(len(x) - 1)) + 1
    about = np.array([i, j, base[i], base[j]])
    at_i = summand.conditions.combinations(dx[i], dg[i])
    at_j = summand.conditions.combinations(dx[j], dg[j])
    for name, row in at_i.items():
        if row.expression.linear or np.any(row.expression.constant):
            raise InputError(f"{name!r} is no quadratic form: use only products of x and g")
        entries = _bilinear(row.expression, at_j[name].expression, len(i))
        if row.equality:
            summand.add_block(name, entries == 0, *about)
            continue
        nodes = auxiliary_vectors(summand.trace, len(x) - 1)
        summand.auxiliary += nodes
        v = node_batch(space, nodes)
        entries += v[i - 1] @ v[j - 1]
        diagonal = np.flatnonzero(i == j)
        others = np.flatnonzero(i != j)
        summand.add_block(name, entries[diagonal] <= 0, *about[:, diagonal])
        products = entries[others] == 0
        summand.add_block(f"{name} products", products, *about[:, others], condition=name)


def _bases(space: Space, points: Indices) -> Indices:
    """For each sample, the one to subtract: the first with the same tilts, or else sample 0.

    The tilts then cancel in most differences, so that few rows hold one.
    """
    is_tilt = np.isin(space.basis, space.tilts)
    tilts = np.round(space.coordinates()[points][:, is_tilt], TILT_DIGITS)
    base = np.array([np.flatnonzero((tilts == own).all(axis=1))[0] for own in tilts])
    base[base == np.arange(len(points))] = 0
    return base


def _bilinear(at_i: Expression, at_j: Expression, size: int) -> Expression:
    """Q_ij from q at i and at j: each term ⟨a, b⟩ of q gives (⟨a_i, b_j⟩ + ⟨a_j, b_i⟩)/2."""
    dots = []
    for (a_i, b_i, weight), (a_j, b_j, _) in zip(at_i.dots, at_j.dots, strict=True):
        dots.append((a_i, b_j, weight / 2))
        dots.append((a_j, b_i, weight / 2))
    return Expression(at_i.space, dots, size=size)
