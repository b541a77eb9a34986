"""The line as the checkers see it: its delays, its sizes and where packets may wait.

The *column* of a node in a step is that step less the travel time from node 0 to the node. So
forwarding keeps a packet in its column, and storing moves it to the next. The *size* of an edge is
the capacity of its link, or the number of packets that its buffer holds.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from typing import TypeAlias, TypeVar

import numpy as np

from checkers.input.errors import BadInputError
from checkers.input.spans import Spans
from checkers.input.values import Ints, Number, integer, integers, positive, shown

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
    """A validated line, without its requests.

    Args:
        nodes: The number of nodes.
        buffer: The packets that a node can store: one number, or one for each node.
        capacity: The packets that a link usually carries in a step: one number, or one for each.
        delays: The steps that each link takes to cross, or None if each takes one.
        changes: Rows (link, from, until, capacity), each of which gives a link another capacity in
            the steps from ``from`` to before ``until``.
        waiting: Where a packet may be stored: ``"anywhere"``, or only at its ``"source"``.
    """

    def __init__(
        self,
        nodes: object,
        buffer: object,
        capacity: object,
        delays: object = None,
        changes: Sequence[Sequence[object]] | Ints = (),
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
        # The sizes that ``resize`` has put in place of the usual ones: S buffers, F links.
        self._resized: dict[str, Fraction] = {}

    @property
    def has_delays(self) -> bool:
        """Whether some link takes more than one step to cross."""
        return self._offsets is not None

    def travel_time(self, source: _Whole, destination: _Whole) -> _Whole:
        """Return the steps from ``source`` to ``destination`` for a packet that never waits."""
        return self._offset(destination) - self._offset(source)

    def column(self, node: _Whole, step: _Whole) -> _Whole:
        """Return the column of a packet that is at ``node`` in ``step``."""
        return step - self._offset(node)

    def step(self, node: _Whole, column: _Whole) -> _Whole:
        """Return the step in which a packet in ``column`` is at ``node``."""
        return column + self._offset(node)

    def _offset(self, node: _Whole) -> _Whole:
        """Return the travel time from node 0 to ``node``.

        A faulty flow may run off the line. Each link out there counts as one step.
        """
        if self._offsets is None:
            return node
        if isinstance(node, np.ndarray):
            return self._offsets[node]
        nearest = min(max(node, 0), self.nodes - 1)
        return int(self._offsets[nearest]) + node - nearest

    def head(self, edge: TimedEdge) -> tuple[int, int]:
        """Return the node and the step that ``edge`` leads to."""
        node, step, letter = edge
        if letter == "S":
            return node, step + 1
        return node + 1, step + self.travel_time(node, node + 1)

    def walk(self, node: int, step: int, route: str) -> Iterator[TimedEdge]:
        """Yield the edges of a packet that starts at ``node`` in ``step`` and follows ``route``."""
        for letter in route:
            yield node, step, letter
            node, step = self.head((node, step, letter))

    def capacities_at(self, links: Ints, steps: Ints) -> Ints:
        """Return the capacity of each of ``links`` in the corresponding one of ``steps``."""
        if not len(self.changes):
            return self.capacities[links]
        change = self.changes.holding(links, steps)
        return np.where(change < 0, self.capacities[links], self._changed_to[change])

    def size(self, edge: TimedEdge) -> int | Fraction:
        """Return how many packets the link or the buffer of ``edge`` can hold in its step.

        An edge beyond either end of the line gets the usual size of the nearest.
        """
        node, step, letter = edge
        if letter == "F" and len(self.changes) and 0 <= node < self.nodes and 0 <= step < NEVER:
            change = self.changes.holding(np.array([node]), np.array([step]))[0]
            if change >= 0:
                return int(self._changed_to[change])
        return self.usual_size(node, letter)

    def usual_size(self, node: int, letter: str) -> int | Fraction:
        """Return the size of a node's buffer (``letter`` S) or link (F), ignoring any changes."""
        sizes = self.buffers if letter == "S" else self.capacities
        return self._resized.get(letter) or int(sizes[min(max(node, 0), len(sizes) - 1)])

    def total_buffer(self, nodes: Ints) -> int | Fraction:
        """Return the number of packets that the buffers of ``nodes`` hold together."""
        size = self._resized.get("S")
        return int(self.buffers[nodes].sum()) if size is None else size * len(nodes)

    def narrowest(self, links: Ints) -> int | Fraction:
        """Return the least capacity that any of ``links`` ever has while it is open."""
        sizes = self.capacities[links], self._changed_to[np.isin(self.changes.links, links)]
        usual, changed = (int(size.min(where=size > 0, initial=MAX_CAPACITY)) for size in sizes)
        return min(self._resized.get("F", usual), changed)

    def may_wait(self, node: int, source: int) -> bool:
        """Return whether ``node`` has a buffer in which a packet from ``source`` may wait."""
        return (self.waits_midway or node == source) and self.usual_size(node, "S") > 0

    @cached_property
    def closures(self) -> Spans:
        """The spans of columns in which a link's capacity is 0.

        A closure that lasts for ever has ``NEVER`` as its end.
        """
        # A link whose usual capacity is 0 is closed before, between and after the changes that open
        # it. Any other link is closed during its changes to 0.
        is_usually_closed = (self.capacities[: self.nodes - 1] == 0) & ("F" not in self._resized)
        shut, is_shut = np.flatnonzero(is_usually_closed), is_usually_closed[self.changes.links]
        opened = self.changes.take(is_shut & (self._changed_to > 0))
        left, right = (opened.links.searchsorted(shut, side) for side in ("left", "right"))
        closed = self.changes.take(~is_shut & (self._changed_to == 0))
        links = np.append(closed.links, np.insert(opened.links, left, shut))
        starts = np.append(closed.starts, np.insert(opened.ends, left, 0))
        ends = np.append(closed.ends, np.insert(opened.starts, right, NEVER))
        order = np.argsort(links, kind="stable")
        last = np.where(ends == NEVER, NEVER, self.column(links, ends))
        return Spans(links, self.column(links, starts), last).take(order[(starts < ends)[order]])

    def resize(self, buffer: Number | None, capacity: Number | None) -> None:
        """Replace the size of every buffer, or the usual capacity of every link, by a fraction.

        None leaves those sizes alone. This is for flows only: the arrays ``buffers`` and
        ``capacities``, against which schedules and certificates are checked, do not change.
        """
        for letter, name, size in ("S", "buffer", buffer), ("F", "capacity", capacity):
            if size is not None:
                self._resized[letter] = positive(name, size, MAX_CAPACITY)
        vars(self).pop("closures", None)  # A link of capacity 0 may have opened.


def _sizes(name: str, given: object, place: str, count: int) -> Ints:
    """Validate one size, or one for each of ``count`` places, and return an array of them."""
    if not isinstance(given, list | tuple | np.ndarray):
        return np.broadcast_to(np.int64(integer(name, given, 0, MAX_CAPACITY)), max(count, 1))
    if len(given) != count:
        raise BadInputError(f"{name} has {len(given)} entries, for {count} {place}s")
    return integers(f"{name} of {place} {{}}", given, 0, MAX_CAPACITY)


def _offsets(delays: object, links: int) -> Ints | None:
    """Validate the delays, and return the travel time from node 0 to each node.

    The result is None if every link takes one step.
    """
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


def _changes(changes: Sequence[Sequence[object]] | Ints, count: int) -> tuple[Spans, Ints]:
    """Validate the changes of ``count`` links. Return their spans of steps and their capacities."""
    if len(changes) > MAX_CHANGES:
        raise BadInputError(
            f"there are {len(changes):,} changes, over the limit of {MAX_CHANGES:,}"
        )
    limits = {"link": count - 1, "from": MAX_UNTIL, "until": MAX_UNTIL, "capacity": MAX_CAPACITY}
    fields = (
        changes.T
        if isinstance(changes, np.ndarray)
        else [[c[i] for c in changes] for i in range(4)]
    )
    links, starts, ends, capacities = (
        integers(f"change {{}}: {name}", fields[field], 0, most)
        for field, (name, most) in enumerate(limits.items())
    )
    if len(empty := np.flatnonzero(ends <= starts)):
        i = empty[0]
        raise BadInputError(f"change {i}: until {ends[i]} is not after from {starts[i]}")
    order = np.lexsort((starts, links))
    spans = Spans(links, starts, ends).take(order)
    overlaps_next = (np.diff(spans.links) == 0) & (spans.starts[1:] < spans.ends[:-1])
    if overlaps_next.any():
        i = int(overlaps_next.argmax())
        first, second = sorted(order[i : i + 2])
        raise BadInputError(
            f"changes {first} and {second} overlap: both set link {links[first]} -> "
            f"{links[first] + 1} in step {spans.starts[i + 1]}"
        )
    return spans, capacities[order]
