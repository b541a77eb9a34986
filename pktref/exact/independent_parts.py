"""Split an instance, at its idle times, into parts whose optima add up.

Whatever is stored after a part's last release column can be delivered. So a part needs no horizon
beyond that column, and the next may begin where that draining is sure to have ended.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pktref.model.arrays import Ints
from pktref.model.instance import Instance
from pktref.runtime.idle_gaps import by_column, drain_columns

# No path that fits in memory is this long, and a release plus this fits in 64 bits.
_UNLIMITED = 2**61
# A queue compares a packet with at most this many others, which keeps it linear.
_LOOK_BACK = 64


class Queue:
    """Send packets straight home in the order given, at least ``capacity`` in each column."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._column = -_UNLIMITED
        self._leaving: list[tuple[int, int]] = []

    def departure(self, source: int, destination: int, ready: int) -> int:
        """The column in which the next packet leaves."""
        if ready > self._column or not self._has_room(source, destination):
            self._column = max(ready, self._column + 1)
            self._leaving.clear()
        self._leaving.append((source, destination))
        return self._column

    def _has_room(self, source: int, destination: int) -> bool:
        if len(self._leaving) < self._capacity:
            return True
        rivals = (start < destination and source < end for start, end in self._leaving)
        return len(self._leaving) < _LOOK_BACK and sum(rivals) < self._capacity


@dataclass(frozen=True)
class Part:
    """Requests that compete with one another and with no others, in column order.

    Columns count from ``origin``. With ``waits``, a queue delivers every request after that many
    stores, and nothing is left to solve. With ``last_columns``, the bound on path length may
    bind: each request must be home by that column.
    """

    indices: Ints
    sources: Ints
    destinations: Ints
    columns: Ints
    origin: int
    buffer: int
    capacity: int
    waits: Sequence[int] | None
    last_columns: Ints | None

    def queued(self) -> list[str | None]:
        """Every request's word, in a part that a queue delivers."""
        distances = (self.destinations - self.sources).tolist()
        return ["S" * w + "F" * d for w, d in zip(self.waits or (), distances, strict=True)]

    def settled(self, words: Sequence[str | None]) -> list[str | None]:
        """Keep valid ``words`` up to the last release column, and drain what is stored there."""
        settled = list(words)
        if self.last_columns is not None:
            return settled
        queue, after = Queue(self.capacity), int(self.columns[-1]) + 1
        for index, word in enumerate(words):
            stores = after - int(self.columns[index])
            if word is not None and word.count("S") >= stores:
                kept = word[: len(word) - len(word.split("S", stores)[-1])]
                node = int(self.sources[index]) + kept.count("F")
                home = int(self.destinations[index])
                wait = queue.departure(node, home, after) - after
                settled[index] = kept + "S" * wait + "F" * (home - node)
        return settled


def split(instance: Instance, max_length: int | None = None) -> Iterator[Part]:
    """The parts, in time order. A request that cannot keep ``max_length`` is in none."""
    columns, order = by_column(instance)
    slack = min(max_length or _UNLIMITED, _UNLIMITED) - (instance.destinations - instance.sources)
    order = order[slack[order] >= 0]
    group, begin = _Group(instance), 0
    table = (instance.sources, instance.destinations, columns, columns + slack)
    for end, request in enumerate(zip(*(field[order].tolist() for field in table), strict=True)):
        if end > begin and request[2] > group.end:
            yield group.part(order[begin:end], columns, slack)
            group, begin = _Group(instance), end
        group.add(*request)
    if len(order):
        yield group.part(order[begin:], columns, slack)


class _Group:
    """A part as it grows. Some optimum of it uses no column after ``end``."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._queue = Queue(instance.capacity)
        self._departures: list[int] | None = []
        self._count = 0
        self._soonest_due, self._latest_due = 2**63, -_UNLIMITED
        self._binds = False
        self.end = -_UNLIMITED

    def add(self, source: int, destination: int, column: int, due: int) -> None:
        buffer = self._instance.buffer
        self._count += 1
        self._soonest_due = min(self._soonest_due, due)
        self._latest_due = max(self._latest_due, due)
        if (earlier := self._departures) is not None:
            self.end = self._queue.departure(source, destination, column)
            # At most ``buffer`` wait in the whole queue, so no node stores more.
            if self.end <= due and (len(earlier) < buffer or earlier[-buffer] <= column):
                earlier.append(self.end)
                return
            self._departures = None
        drained = column + drain_columns(self._instance, self._count)
        self._binds = self._soonest_due < drained
        self.end = self._latest_due if self._binds else drained

    def part(self, indices: Ints, columns: Ints, slack: Ints) -> Part:
        instance, own, departures = self._instance, columns[indices], self._departures
        origin = int(own[0])
        return Part(
            indices=indices,
            sources=instance.sources[indices],
            destinations=instance.destinations[indices],
            columns=own - origin,
            origin=origin,
            buffer=instance.buffer,
            capacity=instance.capacity,
            waits=None if departures is None else (np.array(departures) - own).tolist(),
            last_columns=own - origin + slack[indices] if self._binds else None,
        )
