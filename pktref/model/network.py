"""The line: how long its links take, what its links and buffers hold, and when it has drained.

A packet at a node in a step is in a *column* of the untilted grid. Forwarding keeps the column,
and storing moves the packet to the next.
"""

from collections.abc import Collection, Mapping
from functools import cached_property
from typing import TypeVar

import numpy as np

from pktref.compat import Uneven
from pktref.model.arrays import Ints, read_only
from pktref.model.errors import InputError
from pktref.model.limits import MAX_CAPACITY, MAX_NODES, whole_number

_Whole = TypeVar("_Whole", int, Ints)


class Network:
    """``buffers`` has an entry for each node, and ``capacities`` for the link after each."""

    def __init__(self, nodes: object, buffer: object, capacity: object) -> None:
        self.nodes = whole_number("nodes", nodes, 1, MAX_NODES)
        self.buffer = stated_sizes("buffer (B)", buffer, "node", self.nodes, least=0)
        self.capacity = stated_sizes("capacity (c)", capacity, "link", self.nodes - 1, least=1)
        self.buffers = _for_each(self.buffer, self.nodes)
        self.capacities = _for_each(self.capacity, self.nodes - 1)

    def travel_time(self, source: _Whole, destination: _Whole) -> _Whole:
        """The steps that a packet takes if it is never stored."""
        return destination - source

    def column(self, node: _Whole, step: _Whole) -> _Whole:
        return step - node

    def step(self, node: _Whole, column: _Whole) -> _Whole:
        return column + node

    def narrowest_links(self, sources: Ints, destinations: Ints) -> Ints:
        """On each of these ways, a link of the least capacity."""
        keys = np.append(self.capacities * self.nodes + np.arange(self.nodes - 1), 0)
        ways = np.column_stack((sources, destinations)).ravel()
        return np.minimum.reduceat(keys, ways)[::2] % self.nodes

    def drain_columns(self, packets: _Whole) -> _Whole:
        """So many columns deliver whatever is stored of ``packets``, if no more are released.

        In each, as many as the narrowest link carries go straight home, while the others stay.
        """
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


def _for_each(sizes: int | tuple[int, ...], count: int) -> Ints:
    return np.broadcast_to(read_only(np.array(sizes, np.int64)), count)
