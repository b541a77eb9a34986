"""The line: how long its links take, what its links and buffers hold, and when it has drained.

A packet at a node in a step is in a *column*. Forwarding keeps the column, and storing moves the
packet to the next.
"""

import copy
import math
from collections.abc import Iterator
from fractions import Fraction
from typing import TypeAlias, TypeVar

import numpy as np

from checkers.input.errors import BadInputError
from checkers.input.values import Ints, Number, exact, integer, integers

MAX_NODES = 10**6
MAX_CAPACITY = 10**9

# A node, a step, and S for the node's buffer or F for the link that leaves it.
TimedEdge: TypeAlias = tuple[int, int, str]
_Whole = TypeVar("_Whole", int, Ints)


class Network:
    """``buffer`` and ``capacity`` are one number for the line, or one for each node and link."""

    def __init__(self, nodes: object, buffer: object, capacity: object) -> None:
        self.nodes = integer("nodes", nodes, 1, MAX_NODES)
        self.buffers = _sizes("buffer", buffer, "node", self.nodes, 0)
        self.capacities = _sizes("capacity", capacity, "link", self.nodes - 1, 1)
        self._resized: dict[str, Fraction] = {}

    def travel_time(self, source: _Whole, destination: _Whole) -> _Whole:
        return destination - source

    def column(self, node: _Whole, step: _Whole) -> _Whole:
        return step - node

    def step(self, node: _Whole, column: _Whole) -> _Whole:
        return column + node

    def head(self, edge: TimedEdge) -> tuple[int, int]:
        """The node and the step that an edge leads to."""
        node, step, letter = edge
        return node + (letter == "F"), step + 1

    def walk(self, node: int, step: int, word: str) -> Iterator[TimedEdge]:
        """The edges of the path that starts at ``node`` in ``step``."""
        for letter in word:
            yield node, step, letter
            node, step = self.head((node, step, letter))

    def size(self, node: int, letter: str) -> int | Fraction:
        """An edge off the line is a fault of its own, and gets the size of the nearest."""
        sizes = self.buffers if letter == "S" else self.capacities
        return self._resized.get(letter) or int(sizes[min(max(node, 0), len(sizes) - 1)])

    def resized(self, buffer: Number | None, capacity: Number | None) -> "Network":
        """The line for a flow: ``size`` gives these in the place of its own, and in fractions."""
        other = copy.copy(self)
        given = {"S": ("buffer", buffer), "F": ("capacity", capacity)}
        other._resized = {key: _positive(n, x) for key, (n, x) in given.items() if x is not None}
        return other


class Drain:
    """How soon the nodes of some trips can be emptied. docs/checking.md has the proof."""

    def __init__(self, network: Network) -> None:
        self._network, self._nodes = network, set[int]()
        self._room, self._narrowest = Fraction(0), Fraction(MAX_CAPACITY)

    def add(self, source: int, destination: int) -> None:
        for node in set(range(source, destination)) - self._nodes:
            self._room += self._network.size(node, "S")
            self._narrowest = min(self._narrowest, Fraction(self._network.size(node, "F")))
            self._nodes.add(node)

    def columns(self, packets: int) -> int:
        """So many columns deliver whatever is stored of ``packets``, if no more are released."""
        return math.ceil(min(Fraction(packets), self._room) / self._narrowest)


def _sizes(name: str, given: object, place: str, count: int, least: int) -> Ints:
    if not isinstance(given, list | tuple | np.ndarray):
        size = integer(name, given, least, MAX_CAPACITY)
        return np.broadcast_to(np.int64(size), max(count, 1))
    if len(given) != count:
        raise BadInputError(f"{name} has {len(given)} entries, for {count} {place}s")
    return integers(f"{name} of {place} {{}}", given, least, MAX_CAPACITY)


def _positive(name: str, value: Number) -> Fraction:
    number = exact(name, value, most=MAX_CAPACITY)
    if number <= 0:
        raise BadInputError(f"{name} must be above 0, not {value}")
    return number
