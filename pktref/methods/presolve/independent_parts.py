"""Split an instance, at its idle times, into parts whose optima add up.

Once a part has nothing left to release and no deadline close at hand, whatever is stored can be
*drained*: sent straight home, a few packets in each column. So the part needs no horizon beyond the
column where draining starts, and the next part may begin where that is sure to have ended. Where
links close, only the deadlines end a part.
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
# A queue compares a packet with at most this many others, which keeps its time linear.
_LOOK_BACK = 64


class Queue:
    """A first-in, first-out queue that gives each packet a column in which to go straight home.

    No link gets more than ``capacity`` packets in a column, and a packet is put off to the next
    column only when the present one has at least that many.
    """

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._column = -_UNLIMITED
        self._leaving: list[tuple[int, int]] = []

    def departure(self, source: int, destination: int, ready: int) -> int:
        """Add a packet that can leave from column ``ready`` on, and return when it does leave."""
        if ready > self._column or not self._has_room(source, destination):
            self._column = max(ready, self._column + 1)
            self._leaving.clear()
        self._leaving.append((source, destination))
        return self._column

    def _has_room(self, source: int, destination: int) -> bool:
        """Return whether one more trip surely fits among those that leave in the present column."""
        if len(self._leaving) < self._capacity:
            return True
        rivals = (start < destination and source < end for start, end in self._leaving)
        return len(self._leaving) < _LOOK_BACK and sum(rivals) < self._capacity


@dataclass(frozen=True)
class Part:
    """Requests that compete with one another and with no others, sorted by their first column.

    Attributes:
        indices: Each request's index in the instance.
        sources: Each request's source.
        destinations: Each request's destination.
        columns: Each request's first column, counted from ``origin``.
        weights: Each request's weight.
        origin: The column of the instance in which the part begins.
        network: The line.
        waits: How long each request waits at its source, if a ``Queue`` delivers them all, so that
            nothing is left to solve. Otherwise None.
        last_columns: For a request that is ``due``, the last column in which it may arrive. For any
            other, the column after which it is drained. Both count from ``origin``.
        due: Whether each request's deadline or length bound comes before draining.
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
        """Return the routes of this part's requests, out of those of the whole instance."""
        return [routes[index] for index in self.indices.tolist()]

    def value(self, routes: Sequence[str | None]) -> int:
        """Return the weight that is delivered by these routes, one for each request of the part."""
        return int(self.weights[[route is not None for route in routes]].sum())

    def queued_routes(self) -> list[str | None]:
        """Return the route of every request, in a part that a queue delivers in full."""
        distances = (self.destinations - self.sources).tolist()
        return ["S" * w + "F" * d for w, d in zip(self.waits or (), distances, strict=True)]

    def drained(self, routes: Sequence[str | None]) -> list[str | None]:
        """Return valid ``routes`` unchanged until draining starts, then sent home by a queue."""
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
    """Yield the parts in time order, without the requests that must be late or too long."""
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
    """A part that is still growing, as requests are added in the order of their first columns.

    ``buffer`` is the smallest buffer on the line. The group notes each request's departure from a
    ``Queue``, for as long as that queue delivers them all.
    """

    def __init__(self, network: Network, buffer: int) -> None:
        self._network, self._buffer = network, buffer
        self._queue = Queue(network.narrowest)
        self._departures: list[int] | None = [] if network.is_steady else None
        self._count, self._drain = 0, _UNLIMITED
        self._column = self._latest_due = -_UNLIMITED
        self._dues: list[int] = []  # A heap of the deadlines that have not yet passed.

    def add(self, source: int, destination: int, column: int, due: int) -> None:
        """Add a request that is released in ``column``, and must be home by the column ``due``."""
        self._count += 1
        self._drain = self._network.drain_columns(self._count)
        self._column, self._latest_due = column, max(self._latest_due, due)
        heapq.heappush(self._dues, due)
        if (earlier := self._departures) is not None:
            leaves, buffer = self._queue.departure(source, destination, column), self._buffer
            # If at most ``buffer`` packets wait in the whole queue, no node stores too many.
            earlier.append(leaves)
            if leaves > due or (len(earlier) > buffer and earlier[-buffer - 1] > column):
                self._departures = None

    def ends_before(self, column: int) -> bool:
        """Return whether some optimal schedule of the group uses only columns before this one."""
        if self._departures is not None:
            return self._departures[-1] < column
        return self._latest_due < column or self._drain_start(column) + self._drain < column

    def _drain_start(self, at_most: int) -> int:
        """Return the first column after which the group can drain and make no request late.

        The search gives up once draining could no longer end before the column ``at_most``.
        """
        drain_start, passed = self._column, []
        while self._dues and self._dues[0] < drain_start + self._drain < at_most:
            if (due := heapq.heappop(self._dues)) > self._column:
                passed.append(drain_start := due)
        for due in passed:
            heapq.heappush(self._dues, due)
        return drain_start

    def part(self, instance: Instance, indices: Ints, columns: Ints, dues: Ints) -> Part:
        """Return the finished part, whose requests have these ``indices`` in the instance.

        ``columns`` and ``dues`` have the first and the last column of every request of the
        instance.
        """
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
