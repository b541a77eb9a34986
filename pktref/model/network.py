"""The line: how long its links take, what its links and buffers hold, and when it has drained.

A packet at a node in a step is in a *column* of the untilted grid. Forwarding keeps the column,
and storing moves the packet to the next.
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
# Before every column, and after every column.
BEFORE_ALL, NEVER = -(2**62), 2**63 - 1

_Whole = TypeVar("_Whole", int, Ints)


class Phases(NamedTuple):
    """Link v has ``capacities[i]`` from column ``starts[i]`` on, for each i in turn from
    ``first[v]`` to below ``first[v + 1]``. Its first phase starts at ``BEFORE_ALL``."""

    first: Ints
    starts: Ints
    capacities: Ints

    @property
    def links(self) -> Ints:
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))


class Network:
    """``buffers`` has an entry for each node, and ``capacities`` for the link after each.

    Those are the links' usual capacities, outside their ``changes``.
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
        self.waiting: Waiting = WAITING[waiting == "source"]
        self._reached = None if self.delays is None else offsets_of(np.array(self.delays))

    @property
    def is_nonstop(self) -> bool:
        """Whether a packet that has left its source may not be stored again."""
        return self.waiting == "source"

    @cached_property
    def is_steady(self) -> bool:
        """Whether every link is open, with one capacity at all times."""
        return not self.changes and bool(self.capacities.all())

    def travel_time(self, source: _Whole, destination: _Whole) -> _Whole:
        """The steps that a packet takes if it is never stored."""
        return self._from_first(destination) - self._from_first(source)

    def column(self, node: _Whole, step: _Whole) -> _Whole:
        return step - self._from_first(node)

    def step(self, node: _Whole, column: _Whole) -> _Whole:
        return column + self._from_first(node)

    def _from_first(self, node: _Whole) -> _Whole:
        if self._reached is None:
            return node
        return int(self._reached[node]) if isinstance(node, int) else self._reached[node]

    @cached_property
    def phases(self) -> Phases:
        """Each link's capacity over all time. Neighbouring phases differ."""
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
        kept = kept[is_last | (np.roll(starts[kept], -1) != starts[kept])]
        kept = kept[(starts[kept] == BEFORE_ALL) | (np.diff(sizes[kept], prepend=-1) != 0)]
        first = np.searchsorted(links[kept], np.arange(self.nodes))
        return Phases(first, starts[kept], sizes[kept])

    def capacities_at(self, links: Ints, columns: Ints) -> Ints:
        """The capacity of each link in its column. The two arrays are broadcast together."""
        if not self.changes:
            return np.broadcast_to(self.capacities[links], np.broadcast(links, columns).shape)
        times, keys = self._phase_keys
        wanted = links * len(times) + (np.searchsorted(times, columns, "right") - 1)
        return self.phases.capacities[np.searchsorted(keys, wanted, "right") - 1]

    @cached_property
    def _phase_keys(self) -> tuple[Ints, Ints]:
        times, ranks = np.unique(self.phases.starts, return_inverse=True)
        return times, self.phases.links * len(times) + ranks

    def narrowest_links(self, sources: Ints, destinations: Ints, columns: Ints) -> Ints:
        """On each of these ways, a link of the least capacity in its column."""
        if self.changes:
            hops = destinations - sources
            links = ranges(sources, hops)
            keys = self.capacities_at(links, np.repeat(columns, hops)) * self.nodes + links
            return np.minimum.reduceat(keys, offsets_of(hops)[:-1]) % self.nodes
        keys = self.capacities * self.nodes + np.arange(self.nodes - 1)
        return least_between(keys, sources, destinations) % self.nodes

    def drain_columns(self, packets: _Whole) -> _Whole:
        """So many columns deliver whatever is stored of ``packets``, if no more are released.

        In each, as many as the narrowest link carries go straight home, while the others stay.
        Where links change nothing is sure to drain, and the answer is longer than any wait.
        """
        if not self.is_steady:
            return packets * 0 + 2 * ANY_WAIT
        room = self._room
        stored = min(packets, room) if isinstance(packets, int) else np.minimum(packets, room)
        return -(-stored // self.narrowest)

    @cached_property
    def narrowest(self) -> int:
        return int(self.capacities.min())

    @cached_property
    def _room(self) -> int:
        return int(self.buffers[:-1].sum())


def stated_sizes(
    name: str, given: object, place: str, count: int, *, least: int
) -> int | tuple[int, ...]:
    """One size for the whole line or, if they differ, one for each of ``count`` places."""
    given = given.each if isinstance(given, Uneven) else given
    if isinstance(given, str | bytes | Mapping | set) or not isinstance(given, Collection):
        return whole_number(name, given, least, MAX_CAPACITY)
    if len(given) != count:
        raise InputError(
            f"{name} has {len(given):,} entries, but needs one for each {place}: {count:,}"
        )
    each = tuple(
        size
        if type(size) is int and least <= size <= MAX_CAPACITY
        else whole_number(f"{name} of {place} {index}", size, least, MAX_CAPACITY)
        for index, size in enumerate(given)
    )
    return each if len(set(each)) > 1 else max(each, default=1)


def _delays(given: object, links: int) -> tuple[int, ...] | None:
    """A delay for each link, or None if each is 1."""
    if given is None:
        return None
    if isinstance(given, str | bytes | Mapping | set) or not isinstance(given, Collection):
        given = [whole_number("delays", given, 1, MAX_DELAY)] * links
    if len(given) != links:
        raise InputError(
            f"delays has {len(given):,} entries, but needs one for each link: {links:,}"
        )
    each = tuple(
        delay
        if type(delay) is int and delay >= 1
        else whole_number(f"the delay of link {link}", delay, 1)
        for link, delay in enumerate(given)
    )
    whole_number("the sum of the delays", sum(each), 0, MAX_DELAY)
    return each if sum(each) > links else None


def _for_each(sizes: int | tuple[int, ...], count: int) -> Ints:
    return np.broadcast_to(read_only(np.array(sizes, np.int64)), count)
