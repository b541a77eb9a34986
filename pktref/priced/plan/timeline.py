"""The part of an instance that needs solving, with its idle time taken out.

Requests are points of the untilted grid: row = node, column = step - node.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pktref.model.arrays import Bools, Ints, offsets_of
from pktref.model.instance import Instance
from pktref.runtime.idle_gaps import by_column, drain_columns
from pktref.runtime.routes import Routes

_LEAST_MARGIN = 32


@dataclass(frozen=True)
class Traffic:
    """Requests in column order. A request may use the columns from its own to below ``limit``.

    Those that share a limit form one busy period, which shares no edge with another.
    """

    source: Ints
    destination: Ints
    column: Ints
    limit: Ints
    buffer: int
    capacity: int

    def __len__(self) -> int:
        return len(self.column)

    def take(self, chosen: Ints) -> Traffic:
        return replace(
            self,
            source=self.source[chosen],
            destination=self.destination[chosen],
            column=self.column[chosen],
            limit=self.limit[chosen],
        )

    def unsettled(self, start: int, stop: int, accepted: Bools) -> list[Ints]:
        """The requests of columns ``start`` to below ``stop``, split at each link that none of
        them crosses, less the stretches in which all are accepted."""
        first, end = np.searchsorted(self.column, (start, stop))
        by_source = first + np.argsort(self.source[first:end], kind="stable")
        reach = np.maximum.accumulate(self.destination[by_source])
        cuts = np.flatnonzero(self.source[by_source][1:] >= reach[:-1]) + 1
        return [np.sort(part) for part in np.split(by_source, cuts) if not accepted[part].all()]


def patience(distance: Ints, buffer: int, capacity: int) -> Ints:
    """How many steps of waiting are worth a look, for packets that travel ``distance`` links.

    A full buffer takes B / c steps to clear, and a good route meets one at most nodes.
    """
    return (8 + (1 + 0.75 * distance) * (buffer / capacity)).astype(np.int64)


@dataclass(frozen=True)
class Timeline:
    """The busy periods in which a schedule rejects something, laid end to end from column 0.

    ``requests`` gives each one's place in the instance. ``margin`` is how many columns apart two
    requests can be and still matter to each other.
    """

    traffic: Traffic
    requests: Ints
    margin: int
    period_starts: Ints
    period_shifts: Ints

    @classmethod
    def of(cls, instance: Instance, routes: Routes) -> Timeline:
        """``routes`` must reject a request."""
        columns, order = by_column(instance)
        columns, delays = columns[order], routes.total_delays()[order]
        buffer, capacity = instance.buffer, instance.capacity
        waits = np.sort(patience(routes.distances, buffer, capacity))
        margin = min(int(waits[len(waits) * 9 // 10]), 2 * int(delays.max()) + _LEAST_MARGIN)
        margin = max(margin, _LEAST_MARGIN)

        drain = drain_columns(instance, 2 * margin * capacity)
        in_use = np.maximum.accumulate(columns + delays)
        idle = columns[1:] > np.maximum(in_use, columns + drain)[:-1]
        firsts = np.flatnonzero(np.concatenate(([True], idle)))
        counts = np.diff(firsts, append=len(columns))
        lasts = firsts + counts - 1
        ends = np.maximum(in_use[lasts], columns[lasts] + np.minimum(drain, -(-counts // capacity)))

        unsettled = ~np.logical_and.reduceat(routes.accepted[order], firsts)
        kept = np.repeat(unsettled, counts)
        firsts, counts, ends = firsts[unsettled], counts[unsettled], ends[unsettled]
        starts = offsets_of(ends + 1 - columns[firsts])
        shifts = columns[firsts] - starts[:-1]
        requests = order[kept]
        traffic = Traffic(
            instance.sources[requests],
            instance.destinations[requests],
            columns[kept] - np.repeat(shifts, counts),
            np.repeat(starts[1:], counts),
            buffer,
            capacity,
        )
        return cls(traffic, requests, margin, starts[:-1], shifts)

    def steps(self, rows: Ints, columns: Ints) -> Ints:
        """The instance's own time at these points of the timeline."""
        period = np.searchsorted(self.period_starts, columns, side="right") - 1
        return columns + rows + self.period_shifts[period]
