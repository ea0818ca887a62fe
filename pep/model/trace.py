"""The trace: every vector of a symbolic run, numbered as a node.

A method computes with `Point`s. When it asks the oracle about one, or yields one, the trace gives
that point a node, and equal points share it. The oracle's answers bring new basis vectors, whose
Gram matrix is the unknown of the SDP. Samples and rows then mention nodes only.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from pep.errors import InputError, ModelError
from pep.gram.algebra import Constraint, Point, Terms, node_point
from pep.gram.matrices import MatrixInequality
from pep.gram.problem import Block, Problem
from pep.gram.space import ORIGIN, Array, Indices, Label
from pep.model.examples import Example
from pep.model.matrix_rows import assume_matrix
from pep.model.membership import Membership
from pep.numbers import HUGE

if TYPE_CHECKING:
    from pep.model.partition import Partition

# A method takes (oracle, x₁, N). The same code runs on symbols and on arrays, hence `Any`.
Generator: TypeAlias = Callable[[Any, Any, int], Iterable[Any]]

MOST_CALLS = 6000  # basis vectors: a larger Gram matrix could not be solved for
WEIGHT_ROUNDING = 1e-11  # the relative error that a long run may leave in a sum of weights


class Call(NamedTuple):
    """The step `name`, asked at the node `at`, answered with the node `gives`."""

    name: str
    at: int
    gives: int
    set: int | None = None


class Trace:
    """The nodes, the calls and the assumptions of one model.

    A node's *weight* says how far it moves when the whole problem is shifted: 1 for a position,
    and 0 for a direction. A `centred` trace has the solution at the origin. A method must not be
    able to notice that, so its points are tested for their weight.
    """

    def __init__(self, R: float, N: int, centred: bool) -> None:
        self.R = R
        self.N = N
        self.centred = centred
        self.problem = Problem()
        self.space = self.problem.space
        self.space.labels[ORIGIN] = "x*" if centred else "0"
        self.origin = ORIGIN if centred else None  # the position from which others are measured
        self.weight: dict[int, float] = {ORIGIN: float(centred)}
        self.calls: list[Call] = []
        self.assumptions: dict[str, Constraint] = {}
        self._uses: Counter[str] = Counter()  # of each name for an assumption
        self._nodes: dict[tuple[float, bytes], int] = {}  # by their weight and coordinates

        # The basis is chosen for the solver, and a certificate states some things otherwise:
        # a node as other terms, as an unknown near another node, or (None) as a free unknown.
        self.stated: dict[int, Terms | int | None] = {}
        self.stated_rows: dict[str, Constraint] = {}

        # For the extensions `examples`, `partition` and `matrix_rows`.
        self.example: dict[int, Example] = {ORIGIN: 0.0}
        self.partitions: dict[int, Partition] = {}  # by their number of blocks
        self.auxiliary: list[int] = []  # the vectors that stand for matrix inequalities

    def point(self, node: int) -> Point:
        return node_point(self.space, node)

    def nonzero(self, node: int) -> Point:
        """The node as a vector, with no term for the origin."""
        if node == ORIGIN:
            return Point(self.space)
        return self.point(node)

    def vector(
        self,
        label: Label,
        scale: float,
        example: Example = 0,
        weight: float = 0,
        optional: bool = False,
    ) -> int:
        """A new basis vector, whose length is expected to be about `scale`."""
        if len(self.space.basis) >= MOST_CALLS:
            raise InputError(f"the program has over {MOST_CALLS} vectors: use a smaller N")
        _check_size(scale)
        node = self.space.add_vector(label, scale, optional)
        self.weight[node] = weight
        self.example[node] = example
        self._nodes[_key(self.space.expand([(node, 1.0)]), weight)] = node
        return node

    def derive(self, label: Label, point: Point, weight: float) -> int:
        """A new node for a combination of others."""
        coordinates = self.space.expand(point.terms)
        _check_size(np.abs(coordinates * self.space.scales).max(initial=0.0))
        node = self.space.add_combination(label, point.terms)
        self.weight[node] = weight
        self.example[node] = sum(w * self.example[part] for part, w in point.terms)
        self._nodes.setdefault(_key(coordinates, weight), node)
        return node

    def multiple(self, label: Label, factor: float, node: int) -> int:
        """A multiple of a direction, under a name of its own. Asking twice gives the same node."""
        if label in self.space.labels:
            return self.space.labels.index(label)
        return self.derive(label, factor * self.point(node), 0.0)

    def node(self, point: object, weight: float = 1.0) -> int:
        """The node of a position (or, with weight 0, of a direction) that the method formed."""
        if isinstance(point, np.ndarray) and not point.ndim:  # from np.array(x)
            point = point.item()
        if not isinstance(point, Point) or point.space is not self.space:
            raise ModelError(
                f"the method gave a {type(point).__name__} where a point belongs: build points "
                "from the start and the oracle's answers"
            )
        if self.centred:
            self._check_weight(point, weight)
        if len(point.terms) == 1:
            node, coefficient = point.terms[0]
            if coefficient == 1:
                return int(node)
        return self.find(point, weight)

    def _check_weight(self, point: Point, weight: float) -> None:
        shifts = [w * self.weight[node] for node, w in point.terms]
        if abs(sum(shifts) - weight) > WEIGHT_ROUNDING * max(1.0, sum(map(abs, shifts))):
            raise ModelError(
                f"the weights of the positions in a {'point' if weight else 'direction'} sum to "
                f"{sum(shifts):.14g}, not {weight:g}, so it depends on where the origin lies, "
                "which the problem class leaves open. The start, the iterates and the solution are "
                "positions: combine them as x + c * (x - y)"
            )

    def find(self, point: Point, weight: float) -> int:
        """The node with these coordinates and this weight, which is made if there is none.

        The point keeps its value, and is rewritten in place as that one node.
        """
        node = self._nodes.get(_key(self.space.expand(point.terms), weight))
        if node is None:
            node = self.derive("", point, weight)
        # Later points are then short combinations of this one, as in the method's own text.
        point.terms = [(node, 1.0)]
        return node

    def length(self, node: int) -> float:
        """The expected length of a step from this position: N + 1 orthogonal ones would cover R."""
        return max(self.R / (self.N + 1) ** 0.5, float(np.abs(self.example[node]).max()))

    def scaled(self, point: Point) -> Array:
        """The coordinates of a vector, each in units of the expected size of its basis vector."""
        return self.space.expand(point.terms) * self.space.scales

    def record(self, call: Call) -> Point:
        """Note a call, and return its answer."""
        self.calls.append(call)
        return self.point(call.gives)

    def assume(self, constraint: object, name: str, numbered: bool = False) -> None:
        """Keep a constraint for the SDP. A name that is `numbered` or used again gets a number."""
        if isinstance(constraint, MatrixInequality):
            assume_matrix(self, constraint, name)
            return
        if isinstance(constraint, Membership):
            constraint.impose(self)
            return
        if not isinstance(constraint, Constraint) or constraint.expression.space is not self.space:
            raise InputError(
                f"the {name} is {constraint!r:.60}: compare this model's own numbers with <=, >= "
                "or ==, as in (x - y) ** 2 <= 1"
            )
        self._uses[name] += 1
        if numbered or self._uses[name] > 1:
            name = f"{name} {self._uses[name]}"
        if name in self.assumptions:
            raise InputError(f"an assumption is already named {name!r}: choose another name")
        self.assumptions[name] = constraint

    def rows(
        self,
        name: str,
        constraint: Constraint,
        *keys: Sequence[int] | Indices,
        offset: int | Indices = 0,
    ) -> None:
        """Add a batch of rows to the problem. `Block` explains the keys and the offset."""
        nodes = tuple(np.asarray(key, dtype=np.intp) for key in keys)
        self.problem.add_block(Block(name, constraint, nodes, offset))

    def name_points(self) -> None:
        """Number the positions without a name y1, y2, … and the directions d1, d2, …"""
        labels = self.space.labels
        taken = set(labels)
        counts: Counter[str] = Counter()
        for node in range(len(labels)):
            letter = "y" if self.weight[node] else "d"
            while not labels[node]:
                counts[letter] += 1
                name = f"{letter}{counts[letter]}"
                if name not in taken:
                    labels[node] = name


def _key(coordinates: Array, weight: float) -> tuple[float, bytes]:
    """The same for equal points: adding 0 turns −0 into 0, and later basis vectors add zeros."""
    return weight, (coordinates + 0.0).tobytes().rstrip(b"\0")


def _check_size(size: float) -> None:
    if not size < HUGE:
        raise InputError(
            f"the iterates grow past {HUGE:g}, near the range of floating point: use smaller steps"
        )


def iterates(method: Generator, oracle: object, start: object, N: int) -> Iterator[Any]:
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
