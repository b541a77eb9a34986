"""The line without its requests: its delays, its sizes, and how long it takes to empty.

The *column* of a node in a step is that step less the travel time from node 0 to the node. So
forwarding keeps a packet in its column of the untilted grid, and storing moves it to the next.
"""

import reprlib
from collections.abc import Collection, Mapping
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias, TypeVar

import numpy as np

from pktref.compat import Uneven
from pktref.model.arrays import Ints, least_between, offsets_of, ranges, read_only
from pktref.model.changes import valid_changes
from pktref.model.errors import InputError
from pktref.model.limits import ANY_WAIT, MAX_CAPACITY, MAX_DELAY, MAX_NODES, whole_number

Waiting: TypeAlias = Literal["anywhere", "source"]
WAITING: tuple[Waiting, ...] = ("anywhere", "source")
# A column before all that a packet can be in, and one after them all.
BEFORE_ALL, NEVER = -(2**62), 2**63 - 1

_Whole = TypeVar("_Whole", int, Ints)


class Phases(NamedTuple):
    """Every link's capacity over all time, as a list of phases in which it is constant.

    The phases are sorted by link and then by time. Each lasts until its link's next one starts.

    Attributes:
        first: The phases of link v are those from ``first[v]`` to before ``first[v + 1]``.
        starts: The column in which each phase starts. A link's first starts at ``BEFORE_ALL``.
        capacities: The link's capacity in each phase.
    """

    first: Ints
    starts: Ints
    capacities: Ints

    @property
    def links(self) -> Ints:
        """The link to which each phase belongs."""
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))


class Network:
    """A validated line. It takes the same arguments for the line as ``Instance`` does.

    Attributes:
        nodes: The number of nodes.
        buffer: The size of every buffer if they are equal, and otherwise a tuple of them.
        capacity: The usual capacity of every link if they are equal, and otherwise a tuple of them.
        buffers: The size of each node's buffer, as an array.
        capacities: The usual capacity of each link, outside its changes, as an array. Link v leads
            from node v to node v + 1.
        delays: The steps that each link takes to cross, or None if each takes one.
        changes: The spans of steps in which a link has another capacity.
        waiting: Where a packet may be stored: ``"anywhere"``, or only at its ``"source"``.
    """

    def __init__(
        self,
        nodes: object,
        buffer: object,
        capacity: object,
        delays: object = None,
        changes: object = (),
        waiting: object = "anywhere",
    ) -> None:
        self.nodes = whole_number("nodes", nodes, 1, MAX_NODES)
        self.buffer = stated_sizes("buffer (B)", buffer, "node", self.nodes, least=0)
        self.capacity = stated_sizes("capacity (c)", capacity, "link", self.nodes - 1, least=0)
        self.buffers = _for_each(self.buffer, self.nodes)
        self.capacities = _for_each(self.capacity, self.nodes - 1)
        self.delays = _delays(delays, self.nodes - 1)
        self.changes = valid_changes(changes, self.nodes - 1)
        if not isinstance(waiting, str) or waiting not in WAITING:
            raise InputError(f'waiting must be "anywhere" or "source", not {reprlib.repr(waiting)}')
        self.waiting: Waiting = "source" if waiting == "source" else "anywhere"
        # The travel time from node 0 to each node, or None if that is the node's own number.
        self._reached = None if self.delays is None else offsets_of(np.array(self.delays))

    @property
    def is_nonstop(self) -> bool:
        """Whether a packet that has left its source may not be stored again."""
        return self.waiting == "source"

    @cached_property
    def can_strand(self) -> bool:
        """Whether a packet that may not wait on its way can meet a closed link there."""
        return self.is_nonstop and not self.phases.capacities.all()

    @cached_property
    def is_steady(self) -> bool:
        """Whether every link is open, with one capacity at all times."""
        return not self.changes and bool(self.capacities.all())

    def travel_time(self, source: _Whole, destination: _Whole) -> _Whole:
        """Return the steps from ``source`` to ``destination`` for a packet that never waits."""
        return self._time_from_node_0(destination) - self._time_from_node_0(source)

    def column(self, node: _Whole, step: _Whole) -> _Whole:
        """Return the column of a packet that is at ``node`` in ``step``."""
        return step - self._time_from_node_0(node)

    def step(self, node: _Whole, column: _Whole) -> _Whole:
        """Return the step in which a packet in ``column`` is at ``node``."""
        return column + self._time_from_node_0(node)

    def _time_from_node_0(self, node: _Whole) -> _Whole:
        if self._reached is None:
            return node
        return int(self._reached[node]) if isinstance(node, int) else self._reached[node]

    @cached_property
    def phases(self) -> Phases:
        """Each link's capacity over all time. Successive phases of a link differ in capacity."""
        link, start, until, capacity = self.changes.table.T
        every = np.arange(self.nodes - 1)
        links = np.concatenate([every, link, link])
        starts = np.concatenate(
            [np.full_like(every, BEFORE_ALL), self.column(link, until), self.column(link, start)]
        )
        sizes = np.concatenate([self.capacities, self.capacities[link], capacity])
        # The sort is stable, so a change that begins comes after one that ends there.
        kept = np.lexsort((starts, links))
        is_last = np.diff(links[kept], append=-1) != 0
        # Drop each phase that lasts for no time, and then each that repeats the capacity before it.
        kept = kept[is_last | (np.roll(starts[kept], -1) != starts[kept])]
        kept = kept[(starts[kept] == BEFORE_ALL) | (np.diff(sizes[kept], prepend=-1) != 0)]
        first = np.searchsorted(links[kept], np.arange(self.nodes))
        return Phases(first, starts[kept], sizes[kept])

    def capacities_at(self, links: Ints, columns: Ints) -> Ints:
        """Return the capacity of each link in its column. The two arrays are broadcast together."""
        if not self.changes:
            return np.broadcast_to(self.capacities[links], np.broadcast(links, columns).shape)
        times, keys = self._phase_keys
        wanted = links * len(times) + (np.searchsorted(times, columns, "right") - 1)
        return self.phases.capacities[np.searchsorted(keys, wanted, "right") - 1]

    @cached_property
    def _phase_keys(self) -> tuple[Ints, Ints]:
        """The distinct starts of phases, and for each phase a key that sorts by link and start.

        The key holds the start's rank, since the start itself could take it past 64 bits.
        """
        times, ranks = np.unique(self.phases.starts, return_inverse=True)
        return times, self.phases.links * len(times) + ranks

    def narrowest_links(self, sources: Ints, destinations: Ints, columns: Ints) -> Ints:
        """Return, for each trip, the first of its links with the least capacity in its column."""
        # A key orders the links by capacity, and the link can be read back from the least key.
        if self.changes:
            hops = destinations - sources
            links = ranges(sources, hops)
            keys = self.capacities_at(links, np.repeat(columns, hops)) * self.nodes + links
            return np.minimum.reduceat(keys, offsets_of(hops)[:-1]) % self.nodes
        keys = self.capacities * self.nodes + np.arange(self.nodes - 1)
        return least_between(keys, sources, destinations) % self.nodes

    def drain_columns(self, packets: _Whole) -> _Whole:
        """Return a number of columns that is enough to deliver so many stored ``packets``.

        This assumes that no more are released. In each column, as many as the narrowest link
        carries go straight to their destinations, while the others stay. If links close or change,
        no number is sure to be enough, and the result is longer than any wait.
        """
        if not self.is_steady:
            return packets * 0 + 2 * ANY_WAIT  # The product keeps the shape of an array.
        room = self._room
        stored = min(packets, room) if isinstance(packets, int) else np.minimum(packets, room)
        return -(-stored // self.narrowest)

    @cached_property
    def narrowest(self) -> int:
        """The least usual capacity of any link."""
        return int(self.capacities.min())

    @cached_property
    def _room(self) -> int:
        """The number of packets that all buffers hold together, apart from the last node's."""
        return int(self.buffers[:-1].sum())


def stated_sizes(
    name: str, given: object, place: str, count: int, *, least: int
) -> int | tuple[int, ...]:
    """Validate a size, or a list with one for each of ``count`` nodes or links.

    Return one int if the sizes are all equal, and otherwise a tuple. In messages, ``name`` is what
    the sizes are called, and ``place`` is ``"node"`` or ``"link"``.
    """
    given = given.each if isinstance(given, Uneven) else given
    if isinstance(given, str | bytes | Mapping | set) or not isinstance(given, Collection):
        return whole_number(name, given, least, MAX_CAPACITY)
    require_one_each(name, given, place, count)
    each = _whole_numbers(f"{name} of {place}", given, least, MAX_CAPACITY)
    return each if len(set(each)) > 1 else max(each, default=1)


def _delays(given: object, links: int) -> tuple[int, ...] | None:
    """Validate a delay, or one for each link. Return one for each, or None if all are 1."""
    if given is None:
        return None
    if isinstance(given, str | bytes | Mapping | set) or not isinstance(given, Collection):
        given = [whole_number("delays", given, 1, MAX_DELAY)] * links
    require_one_each("delays", given, "link", links)
    each = _whole_numbers("the delay of link", given, 1, None)
    whole_number("the sum of the delays", sum(each), 0, MAX_DELAY)
    return each if sum(each) > links else None


def require_one_each(name: str, given: Collection[object], place: str, count: int) -> None:
    """Raise ``InputError`` unless ``given`` has an entry for each of ``count`` nodes or links."""
    if len(given) != count:
        raise InputError(
            f"{name} has {len(given):,} entries, but needs one for each {place}: {count:,}"
        )


def _whole_numbers(
    name: str, given: Collection[object], least: int, most: int | None
) -> tuple[int, ...]:
    """Validate each entry as a whole number. A message calls it ``name`` and its position."""
    # A plain int in range is let through at once, as a line may have a million.
    return tuple(
        value
        if type(value) is int and least <= value and (most is None or value <= most)
        else whole_number(f"{name} {index}", value, least, most)
        for index, value in enumerate(given)
    )


def _for_each(sizes: int | tuple[int, ...], count: int) -> Ints:
    """Return one size, or a tuple of them, as a read-only array of ``count`` entries."""
    return np.broadcast_to(read_only(np.array(sizes, np.int64)), count)
