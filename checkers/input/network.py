"""The line: how long its links take, what its links and buffers hold, and where packets may wait.

A packet at a node in a step is in a *column*. Forwarding keeps the column, and storing moves the
packet to the next.
"""

import copy
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from typing import TypeAlias, TypeVar

import numpy as np

from checkers.input.errors import BadInputError
from checkers.input.spans import Spans
from checkers.input.values import Ints, Number, exact, integer, integers, shown

MAX_NODES = 10**6
MAX_CAPACITY = 10**9
MAX_TRAVEL_TIME = 2**60
MAX_CHANGES, MAX_UNTIL = 10**6, 2**62
# The deadline of a request that has none, and the end of a closure that has none.
NEVER = 2**63 - 1

# A node, a step, and S for the node's buffer or F for the link that leaves it.
TimedEdge: TypeAlias = tuple[int, int, str]
_Whole = TypeVar("_Whole", int, Ints)


class Network:
    """``buffer`` and ``capacity`` are one number for the line, or one for each node and link.

    ``delays`` has one for each link, and each of ``changes`` is a link, from, until and capacity.
    """

    def __init__(
        self,
        nodes: object,
        buffer: object,
        capacity: object,
        delays: object = None,
        changes: Sequence[Sequence[object]] = (),
        waiting: object = "anywhere",
    ) -> None:
        self.nodes = integer("nodes", nodes, 1, MAX_NODES)
        self.buffers = _sizes("buffer", buffer, "node", self.nodes)
        self.capacities = _sizes("capacity", capacity, "link", self.nodes - 1)
        self._offsets = _offsets(delays, self.nodes - 1)
        self.changes, self._changed_to = _changes(changes, self.nodes - 1)
        if waiting not in ("anywhere", "source"):
            raise BadInputError(f'waiting must be "anywhere" or "source", not {shown(waiting)}')
        self.waits_midway = waiting == "anywhere"
        self._resized: dict[str, Fraction] = {}

    @property
    def has_delays(self) -> bool:
        return self._offsets is not None

    def travel_time(self, source: _Whole, destination: _Whole) -> _Whole:
        return self._offset(destination) - self._offset(source)

    def column(self, node: _Whole, step: _Whole) -> _Whole:
        return step - self._offset(node)

    def step(self, node: _Whole, column: _Whole) -> _Whole:
        return column + self._offset(node)

    def _offset(self, node: _Whole) -> _Whole:
        """The delays from node 0. A faulty flow may leave the line, where each counts as 1."""
        if self._offsets is None:
            return node
        if isinstance(node, np.ndarray):
            return self._offsets[node]
        nearest = min(max(node, 0), self.nodes - 1)
        return int(self._offsets[nearest]) + node - nearest

    def head(self, edge: TimedEdge) -> tuple[int, int]:
        """The node and the step that an edge leads to."""
        node, step, letter = edge
        if letter == "S":
            return node, step + 1
        return node + 1, step + self.travel_time(node, node + 1)

    def walk(self, node: int, step: int, word: str) -> Iterator[TimedEdge]:
        """The edges of the path that starts at ``node`` in ``step``."""
        for letter in word:
            yield node, step, letter
            node, step = self.head((node, step, letter))

    def capacities_at(self, links: Ints, steps: Ints) -> Ints:
        if not len(self.changes):
            return self.capacities[links]
        change = self.changes.holding(links, steps)
        return np.where(change < 0, self.capacities[links], self._changed_to[change])

    def size(self, edge: TimedEdge) -> int | Fraction:
        """An edge off the line is a fault of its own, and gets the size of the nearest."""
        node, step, letter = edge
        if letter == "F" and len(self.changes) and 0 <= node < self.nodes and 0 <= step < NEVER:
            change = self.changes.holding(np.array([node]), np.array([step]))[0]
            if change >= 0:
                return int(self._changed_to[change])
        return self.usual_size(node, letter)

    def usual_size(self, node: int, letter: str) -> int | Fraction:
        """The size outside any change."""
        sizes = self.buffers if letter == "S" else self.capacities
        return self._resized.get(letter) or int(sizes[min(max(node, 0), len(sizes) - 1)])

    def room(self, nodes: Ints) -> int | Fraction:
        """What the buffers of these nodes hold together."""
        return self._resized.get("S", 0) * len(nodes) or int(self.buffers[nodes].sum())

    def narrowest(self, links: Ints) -> int | Fraction:
        """The least capacity that any of these links has while it is open."""
        usual, changed = (
            self.capacities[links],
            self._changed_to[np.isin(self.changes.links, links)],
        )
        least = [int(x.min(where=x > 0, initial=MAX_CAPACITY)) for x in (usual, changed)]
        return min(self._resized.get("F", least[0]), least[1])

    def may_wait(self, node: int, source: int) -> bool:
        return (self.waits_midway or node == source) and self.usual_size(node, "S") > 0

    @cached_property
    def closures(self) -> Spans:
        """The columns in which a link's capacity is 0. A closure for ever ends at NEVER."""
        # A link that is usually closed is so from step 0, or an opening's end, to the next opening.
        usually = (self.capacities[: self.nodes - 1] == 0) & ("F" not in self._resized)
        shut, is_shut = np.flatnonzero(usually), usually[self.changes.links]
        opened = self.changes.take(is_shut & (self._changed_to > 0))
        left, right = (opened.links.searchsorted(shut, side) for side in ("left", "right"))
        closed = self.changes.take(~is_shut & (self._changed_to == 0))
        links = np.append(closed.links, np.insert(opened.links, left, shut))
        starts = np.append(closed.starts, np.insert(opened.ends, left, 0))
        ends = np.append(closed.ends, np.insert(opened.starts, right, NEVER))
        order = np.argsort(links, kind="stable")
        last = np.where(ends == NEVER, NEVER, self.column(links, ends))
        return Spans(links, self.column(links, starts), last).take(order[(starts < ends)[order]])

    def resized(self, buffer: Number | None, capacity: Number | None) -> "Network":
        """The line for a flow: ``size`` gives these as the usual sizes, and in fractions."""
        other = copy.copy(self)
        vars(other).pop("closures", None)
        given = {"S": ("buffer", buffer), "F": ("capacity", capacity)}
        other._resized = {key: _positive(n, x) for key, (n, x) in given.items() if x is not None}
        return other


def _sizes(name: str, given: object, place: str, count: int) -> Ints:
    if not isinstance(given, list | tuple | np.ndarray):
        return np.broadcast_to(np.int64(integer(name, given, 0, MAX_CAPACITY)), max(count, 1))
    if len(given) != count:
        raise BadInputError(f"{name} has {len(given)} entries, for {count} {place}s")
    return integers(f"{name} of {place} {{}}", given, 0, MAX_CAPACITY)


def _offsets(delays: object, links: int) -> Ints | None:
    """The travel time from node 0 to each node, or None if every link takes one step."""
    if delays is None:
        return None
    if not isinstance(delays, list | tuple | np.ndarray):
        raise BadInputError(f"delays must be a list with one for each link, not {shown(delays)}")
    if len(delays) != links:
        raise BadInputError(f"delays has {len(delays)} entries, for {links} links")
    each = integers("the delay of link {}", delays, 1, MAX_TRAVEL_TIME)
    if (total := sum(each.tolist())) > MAX_TRAVEL_TIME:
        raise BadInputError(f"the delays add up to {total}, which is over 2^60")
    return None if total == links else np.append(0, np.cumsum(each))


def _changes(changes: Sequence[Sequence[object]], count: int) -> tuple[Spans, Ints]:
    """Their steps, and their capacities."""
    if len(changes) > MAX_CHANGES:
        raise BadInputError(
            f"there are {len(changes):,} changes, over the limit of {MAX_CHANGES:,}"
        )
    limits = {"link": count - 1, "from": MAX_UNTIL, "until": MAX_UNTIL, "capacity": MAX_CAPACITY}
    links, starts, ends, capacities = (
        integers(f"change {{}}: {name}", [change[field] for change in changes], 0, most)
        for field, (name, most) in enumerate(limits.items())
    )
    for i in np.flatnonzero(ends <= starts)[:1]:
        raise BadInputError(f"change {i}: until {ends[i]} is not after from {starts[i]}")
    order = np.lexsort((starts, links))
    spans = Spans(links, starts, ends).take(order)
    for i in np.flatnonzero((np.diff(spans.links) == 0) & (spans.starts[1:] < spans.ends[:-1]))[:1]:
        first, second = sorted(order[i : i + 2])
        raise BadInputError(
            f"changes {first} and {second} overlap: both set link {links[first]} -> "
            f"{links[first] + 1} in step {spans.starts[i + 1]}"
        )
    return spans, capacities[order]


def _positive(name: str, value: Number) -> Fraction:
    number = exact(name, value, most=MAX_CAPACITY)
    if number <= 0:
        raise BadInputError(f"{name} must be above 0, not {value}")
    return number
