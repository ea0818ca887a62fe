"""The rows of a statement at given numbers, in floating point with a bound on the error."""

from __future__ import annotations

import re
from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple, TypeAlias

import numpy as np

from pep.checker import checker
from pep.checker.checker import Entry, Terms
from pep.evidence.instances.replay import ROUNDING
from pep.gram.space import Array

Values: TypeAlias = Mapping[str, Array | float]
CANCELLING = 1e-12  # what making and storing the values may have left of a sum, of its terms
EPSILON = float(np.finfo(float).eps)
UNDERFLOW = 1e-150  # what a weight, a product or the squares in a norm can lose by being too small


class Evaluated(NamedTuple):
    """A `value`, which rounding in the stored numbers explains up to `room`.

    The exact value at those numbers is within `noise` of it. `size` is that of its terms, where a
    product counts as the square of its longer factor.
    """

    value: Array
    size: Array
    room: Array
    noise: Array


def sum_at(parts: dict[str, str], values: Values) -> Evaluated:
    """The value has a last axis for its coordinates."""
    terms = [float(checker.number(w)) * np.atleast_1d(values[name]) for name, w in parts.items()]
    size = np.asarray(sum(np.linalg.norm(term, axis=-1) for term in terms))
    noise = len(terms) * (EPSILON * size + UNDERFLOW)
    return Evaluated(sum(terms, np.zeros(1)), size, CANCELLING * size, noise)


def form_at(terms: Terms, values: Values) -> Evaluated:
    """Each factor is summed first, so that a shift of all points adds little to the room."""
    total = size = room = noise = np.zeros(())
    for weight, *factors in terms:
        u, v = (sum_at(factor, values) for factor in [*factors, {"1": "1"}, {"1": "1"}][:2])
        a = np.linalg.norm(u.value, axis=-1)
        b = np.linalg.norm(v.value, axis=-1)
        c = float(checker.number(weight))
        products = u.value * v.value
        additions = products.shape[-1] + len(terms)
        total = total + c * products.sum(axis=-1)
        size = size + abs(c) * (np.maximum(a, b) ** 2 if len(factors) == 2 else a)
        room = room + abs(c) * (ROUNDING * a * b + a * v.room + u.room * (b + v.room))
        noise = noise + abs(c) * (
            additions * EPSILON * a * b + a * v.noise + u.noise * (b + v.noise)
        )
        noise = noise + UNDERFLOW**2 * (1 + a * b)
    return Evaluated(total, size, room, noise)


def exactly_at(terms: Terms, values: Values) -> Array:
    """The form in rational arithmetic, where `noise` leaves a question open. This is slow."""
    fractions = np.frompyfunc(Fraction, 1, 1)

    def exact_sum(parts: dict[str, str]) -> np.ndarray:
        total = np.zeros(1, object)
        for name, weight in parts.items():
            total = total + fractions(np.atleast_1d(values[name])) * checker.number(weight)
        return total

    total = np.zeros((), object)
    for weight, *factors in terms:
        u, v = map(exact_sum, [*factors, {"1": "1"}, {"1": "1"}][:2])
        total = total + checker.number(weight) * (u * v).sum(axis=-1)
    return np.asarray(total, dtype=float)


def on_combinations(row: Entry, x: Array, g: Array) -> Evaluated:
    """By how much the form misses, on combinations of differences with weights of length 1.

    Its `room` is infinite if each difference meets it in units of its own terms, and else 0.
    """
    values = {"x": x[1:] - x[0], "g": g[1:] - g[0]}
    matrix = np.zeros((len(x) - 1,) * 2)
    sizes = np.full(len(x) - 1, UNDERFLOW**2)
    for weight, *factors in row["terms"]:
        u, v = (sum_at(factor, values) for factor in factors)
        c = float(checker.number(weight))
        matrix = matrix + c * (u.value @ v.value.T + v.value @ u.value.T) / 2
        sizes = sizes + (abs(c) + UNDERFLOW**2) * (u.size + u.noise) * (v.size + v.noise)

    def largest(matrix: Array) -> Array:
        spectrum = np.linalg.eigvalsh(matrix) if np.isfinite(matrix).all() else np.full(1, np.inf)
        return np.asarray(
            np.max(np.abs(spectrum) if row.get("equation") else spectrum, initial=0.0)
        )

    holds = largest(matrix / np.outer(np.sqrt(sizes), np.sqrt(sizes))) <= ROUNDING
    noise = (x.size + len(row["terms"])) * EPSILON * sizes.max(initial=0.0)
    return Evaluated(largest(matrix), sizes, np.asarray(np.inf if holds else 0.0), noise)


def is_on_pairs(row: Entry) -> bool:
    """Whether a condition has no unknowns of its own, no blocks and at most two samples."""
    if "matrix" in row:
        return False
    return all(re.fullmatch(r"1|[xgf][ij*]?", symbol) for symbol in checker.symbols_of(row))


def is_replayable(statement: Entry) -> bool:
    rows = [row for function in statement["functions"] for row in function["conditions"].values()]
    widths = {len(function["samples"][0]) for function in statement["functions"]}
    return all(map(is_on_pairs, rows)) and widths <= {3}
