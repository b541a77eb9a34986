"""Split an instance, at its idle times, into parts whose optima add up.

Once a part has nothing left to release and no deadline close at hand, whatever is stored can be
delivered. So it needs no horizon beyond the column where that draining starts, and the next part
may begin where it is sure to have ended. Where links close, only the deadlines end a part.
"""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pktref.model.arrays import Bools, Ints
from pktref.model.instance import Instance
from pktref.model.network import Network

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
    stores, and nothing is left to solve. Otherwise a request that is ``due`` must be home by its
    entry in ``last_columns``. For the others that entry is where draining starts.
    """

    indices: Ints
    sources: Ints
    destinations: Ints
    columns: Ints
    weights: Ints
    origin: int
    network: Network
    waits: Sequence[int] | None
    last_columns: Ints
    due: Bools

    def select(self, routes: Sequence[str | None]) -> list[str | None]:
        return [routes[index] for index in self.indices.tolist()]

    def value(self, routes: Sequence[str | None]) -> int:
        return int(self.weights[[route is not None for route in routes]].sum())

    def queued_routes(self) -> list[str | None]:
        """Every request's word, in a part that a queue delivers."""
        distances = (self.destinations - self.sources).tolist()
        return ["S" * w + "F" * d for w, d in zip(self.waits or (), distances, strict=True)]

    def drained(self, routes: Sequence[str | None]) -> list[str | None]:
        """Keep valid ``words`` up to where draining starts, and drain what is stored there."""
        drained = list(routes)
        queue, after = Queue(self.network.narrowest), int(self.last_columns.max()) + 1
        for index, route in enumerate(routes):
            stores = after - int(self.columns[index])
            if route is not None and route.count("S") >= stores:
                kept = route[: len(route) - len(route.split("S", stores)[-1])]
                node = int(self.sources[index]) + kept.count("F")
                home = int(self.destinations[index])
                wait = queue.departure(node, home, after) - after
                drained[index] = kept + "S" * wait + "F" * (home - node)
        return drained


def split(instance: Instance, max_length: int | None = None) -> Iterator[Part]:
    """The parts, in time order. A request that is sure to be late or too long is in none."""
    columns = instance.first_columns
    order = np.argsort(columns, kind="stable")
    slack = min(max_length or _UNLIMITED, _UNLIMITED) - instance.distances
    slack = np.minimum(slack, instance.slacks)
    order, dues = order[slack[order] >= 0], columns + slack
    buffer = int(instance.buffers[:-1].min())
    group, begin = _Group(instance.network, buffer), 0
    fields = instance.sources, instance.destinations, columns, dues
    requests = zip(*(field[order].tolist() for field in fields), strict=True)
    for end, (source, destination, column, due) in enumerate(requests):
        if end > begin and group.ends_before(column):
            yield group.part(instance, order[begin:end], columns, dues)
            group, begin = _Group(instance.network, buffer), end
        group.add(source, destination, column, due)
    if len(order):
        yield group.part(instance, order[begin:], columns, dues)


class _Group:
    """A part as it grows, on a line with this least buffer."""

    def __init__(self, network: Network, buffer: int) -> None:
        self._network, self._buffer = network, buffer
        self._queue = Queue(network.narrowest)
        self._departures: list[int] | None = [] if network.is_steady else None
        self._count, self._drain = 0, _UNLIMITED
        self._column = self._latest_due = -_UNLIMITED
        self._dues: list[int] = []  # A heap of those that are still ahead.

    def add(self, source: int, destination: int, column: int, due: int) -> None:
        self._count += 1
        self._drain = self._network.drain_columns(self._count)
        self._column, self._latest_due = column, max(self._latest_due, due)
        heapq.heappush(self._dues, due)
        if (earlier := self._departures) is not None:
            leaves, buffer = self._queue.departure(source, destination, column), self._buffer
            # At most ``buffer`` wait in the whole queue, so no node stores more.
            earlier.append(leaves)
            if leaves > due or (len(earlier) > buffer and earlier[-buffer - 1] > column):
                self._departures = None

    def ends_before(self, column: int) -> bool:
        """Whether some optimum of the part keeps to earlier columns."""
        if self._departures is not None:
            return self._departures[-1] < column
        return self._latest_due < column or self._drain_start(column) + self._drain < column

    def _drain_start(self, at_most: int) -> int:
        """The first column from which draining makes nobody late, if it is before ``at_most``."""
        drain_start, passed = self._column, []
        while self._dues and self._dues[0] < drain_start + self._drain < at_most:
            if (due := heapq.heappop(self._dues)) > self._column:
                passed.append(drain_start := due)
        for due in passed:
            heapq.heappush(self._dues, due)
        return drain_start

    def part(self, instance: Instance, indices: Ints, columns: Ints, dues: Ints) -> Part:
        own, departures, drain_start = columns[indices], self._departures, self._drain_start(2**63)
        origin = int(own[0])
        return Part(
            indices=indices,
            sources=instance.sources[indices],
            destinations=instance.destinations[indices],
            columns=own - origin,
            weights=instance.weights[indices],
            origin=origin,
            network=self._network,
            waits=None if departures is None else (np.array(departures) - own).tolist(),
            last_columns=np.minimum(dues[indices], drain_start) - origin,
            due=dues[indices] <= drain_start,
        )
