"""The record of a symbolic run: the points that a method forms, and the calls that it makes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from pep.errors import InputError, ModelError
from pep.gram.algebra import Constraint, Expression, Point, Terms, node_batch, node_point
from pep.gram.matrices import MatrixInequality
from pep.gram.problem import Block, Problem
from pep.gram.space import ORIGIN, Array, Label
from pep.numbers import HUGE

Generator: TypeAlias = Callable[[Any, Any, int], Iterable[Any]]
MOST_CALLS = 6000


class Call(NamedTuple):
    """The step `name`, asked at the node `at`, answered with the node `gives`."""

    name: str
    at: int
    gives: int
    set: int | None = None


class Trace:
    """Gives each point that a method asks about or yields one node; equal points share it.

    A node's `weight` says how far it moves when the whole problem is shifted: 1 for a position,
    and 0 for a direction. A `centred` trace has the solution at the origin, which a method must
    not be able to notice, so its points are tested for their weight.

    A node's `example` is its value on some one-dimensional problems of the class. That reveals
    divergence, and gives the solver hints and feasible points.

    The basis is chosen for the solver. `stated` has the nodes that a theorem states otherwise:
    as other terms, or as an unknown that lies near another node. `stated_rows` has such rows.
    """

    def __init__(self, R: float, N: int, centred: bool) -> None:
        self.problem = Problem()
        self.space = self.problem.space
        self.R, self.N, self.centred = R, N, centred
        self.origin = ORIGIN if centred else None  # the position from which others are measured
        self.space.labels[ORIGIN] = "x*" if centred else "0"
        self.calls: list[Call] = []
        self.partitions: dict[int, Any] = {}  # by their number of blocks
        self.weight: dict[int, float] = {ORIGIN: float(centred)}
        self.example: dict[int, Any] = {ORIGIN: 0.0}
        self.stated: dict[int, Terms | int | None] = {}
        self.stated_rows: dict[str, Constraint] = {}
        self.assumptions: dict[str, Constraint] = {}
        self.auxiliary: list[int] = []  # the vectors that stand for matrix inequalities
        self._counts: Counter[str] = Counter()
        self._seen: dict[tuple[float, bytes], int] = {}

    def point(self, node: int) -> Point:
        return node_point(self.space, node)

    def nonzero(self, node: int) -> Point:
        """The node as a vector, with no term for the origin."""
        return Point(self.space) if node == ORIGIN else self.point(node)

    def vector(
        self,
        label: Label,
        scale: float,
        example: Any = 0,
        weight: float = 0,
        optional: bool = False,
    ) -> int:
        """A new basis vector."""
        if len(self.space.basis) >= MOST_CALLS:
            raise InputError(f"the program has over {MOST_CALLS} vectors: use a smaller N")
        _in_range(scale)
        node = self.space.add_vector(label, scale, optional)
        self.weight[node], self.example[node] = weight, example
        self._seen[_key(self.space.expand([(node, 1.0)]), weight)] = node
        return node

    def auxiliaries(self, count: int) -> Point:
        """A batch of new vectors, for a matrix inequality."""
        first = len(self.auxiliary) + 1
        nodes = [self.vector(f"aux{first + k}", 1.0) for k in range(count)]
        self.auxiliary += nodes
        return node_batch(self.space, nodes)

    def derive(self, label: Label, point: Point, weight: float) -> int:
        """A new node for a combination of others."""
        coordinates = self.space.expand(point.terms)
        _in_range(np.abs(coordinates * self.space.scales).max(initial=0.0))
        node = self.space.add_combination(label, point.terms)
        self.weight[node] = weight
        self.example[node] = sum(w * self.example[n] for n, w in point.terms)
        self._seen.setdefault(_key(coordinates, weight), node)
        return node

    def multiple(self, label: Label, factor: float, node: int) -> int:
        """A multiple of a direction, under a name of its own. Asking twice gives the same node."""
        if label in self.space.labels:
            return self.space.labels.index(label)
        return self.derive(label, factor * self.point(node), 0.0)

    def node(self, point: Any, weight: float = 1.0) -> int:
        """The node of a position (or, with weight 0, of a direction) that the method formed."""
        if isinstance(point, np.ndarray) and not point.ndim:  # from np.array(x)
            point = point.item()
        if not isinstance(point, Point) or point.space is not self.space:
            raise ModelError(
                f"the method gave a {type(point).__name__} where a point belongs: build points "
                "from the start and the oracle's answers"
            )
        shifts = [w * self.weight[node] for node, w in point.terms]
        if self.centred and abs(sum(shifts) - weight) > 1e-11 * max(1.0, sum(map(abs, shifts))):
            raise ModelError(
                f"the weights of the positions in a {'point' if weight else 'direction'} sum to "
                f"{sum(shifts):g}, not {weight:g}, so it depends on where the origin lies, which "
                "the problem class leaves open. The start, the iterates and the solution are "
                "positions: combine them as x + c * (x - y)"
            )
        if len(point.terms) == 1 and point.terms[0][1] == 1:
            return int(point.terms[0][0])
        return self.find(point, weight)

    def find(self, point: Point, weight: float) -> int:
        """The node with these coordinates and this weight, which is made if there is none."""
        node = self._seen.get(_key(self.space.expand(point.terms), weight))
        if node is None:
            node = self.derive("", point, weight)
        # Later points are then short combinations of this one, as in the method's own text.
        point.terms = [(node, 1.0)]
        return node

    def length(self, node: int) -> float:
        """The expected length of one step from this position."""
        return max(self.R / (self.N + 1) ** 0.5, float(np.abs(self.example[node]).max()))

    def scaled(self, point: Point) -> Array:
        """The coordinates of a vector, each in units of the expected size of its basis vector."""
        return self.space.expand(point.terms) * self.space.scales

    def expressed(self, node: int, others: list[int]) -> dict[int, float] | None:
        """A node as a combination of independent others, if it is one."""
        target = self.scaled(self.point(node))
        if not others:
            return None if target.any() else {}
        columns = np.array([self.scaled(self.point(other)) for other in others]).T
        if (target != 0)[~columns.any(axis=1)].any():
            return None
        lengths = np.linalg.norm(columns, axis=0)
        weights = np.linalg.lstsq(columns / lengths, target, rcond=None)[0]
        weights[np.abs(weights) < 1e-13 * np.abs(weights).max()] = 0.0
        weights /= lengths
        terms = np.abs(columns) @ np.abs(weights) + np.abs(target)
        if (np.abs(columns @ weights - target) > 1e-11 * terms).any():
            return None
        return {other: float(w) for other, w in zip(others, weights, strict=True) if w}

    def assume(self, constraint: Any, name: str, numbered: bool = False) -> None:
        """A name that is `numbered`, or is used again, gets a number."""
        if isinstance(constraint, MatrixInequality):
            self._assume_matrix(constraint.entries, name)
            return
        if hasattr(type(constraint), "impose"):
            constraint.impose(self, name)
            return
        if not isinstance(constraint, Constraint) or constraint.expression.space is not self.space:
            raise InputError(
                f"the {name} is {constraint!r:.60}: compare this model's own numbers with <=, >= "
                "or ==, as in (x - y) ** 2 <= 1"
            )
        self._counts[name] += 1
        name += f" {self._counts[name]}" * (numbered or self._counts[name] > 1)
        if name in self.assumptions:
            raise InputError(f"an assumption is already named {name!r}: choose another name")
        self.assumptions[name] = constraint

    def _assume_matrix(self, entries: list[list[Any]], name: str) -> None:
        self.auxiliaries(len(entries))
        vectors = list(map(self.point, self.auxiliary[-len(entries) :]))
        for a, row in enumerate(entries):
            for b, entry in enumerate(row):
                if a <= b:
                    self.assume(vectors[a] @ vectors[b] == entry, f"{name} entry", numbered=True)
                elif repr(entry) != repr(entries[b][a]):
                    mirrored = Expression(self.space) + entries[b][a]
                    self.assume(mirrored == entry, f"{name} symmetry", numbered=True)

    def record(self, call: Call) -> Point:
        self.calls.append(call)
        return self.point(call.gives)

    def name_points(self) -> None:
        """Number the positions without a name y1, y2, … and the directions d1, d2, …"""
        counts, taken = Counter[str](), set(self.space.labels)
        for node in range(len(self.space.labels)):
            letter = "y" if self.weight[node] else "d"
            while not self.space.labels[node]:
                counts[letter] += 1
                name = f"{letter}{counts[letter]}"
                self.space.labels[node] = "" if name in taken else name

    def rows(self, name: str, constraint: Constraint, *keys: Any, offset: Any = 0) -> None:
        indices = tuple(np.asarray(key, dtype=np.intp) for key in keys)
        self.problem.add_block(Block(name, constraint, indices, offset))


def _key(coordinates: Array, weight: float) -> tuple[float, bytes]:
    return weight, (coordinates + 0.0).tobytes().rstrip(b"\0")


def _in_range(size: float) -> None:
    if not size < HUGE:
        raise InputError(
            f"the iterates grow past {HUGE:g}, near the range of floating point: use smaller steps"
        )


def iterates(method: Generator, oracle: object, start: Any, N: int) -> Iterator[Any]:
    """x₂ … x_{N+1} from a generator, which must yield exactly those."""
    made = method(oracle, start, N)
    if isinstance(made, Point | np.ndarray) or not isinstance(made, Iterable):
        raise InputError("the method returns no iterates: `yield` the new point after each step")
    count = 0
    for count, x in enumerate(made, 1):
        if count > N:
            raise InputError(
                f"the method yields more than N = {N} points: yield once a step, and not the start"
            )
        yield x
    if count < N:
        raise InputError(f"the method yields {count} points, not N = {N}: yield once a step")
