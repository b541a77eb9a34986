"""The part of an instance that needs solving, with its idle time taken out."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pktref.model.arrays import Ints, offsets_of
from pktref.model.instance import Instance
from pktref.priced.traffic import Traffic, patience
from pktref.runtime.routes import Routes

_LEAST_MARGIN = 32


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
        columns = instance.releases - instance.sources
        order = np.argsort(columns, kind="stable")
        columns, delays = columns[order], routes.total_delays()[order]
        buffer, capacity = instance.buffer, instance.capacity
        waits = np.sort(patience(routes.distances, buffer, capacity))
        margin = min(int(waits[len(waits) * 9 // 10]), 2 * int(delays.max()) + _LEAST_MARGIN)
        margin = max(margin, _LEAST_MARGIN)

        # With no more releases, c stored packets can get home in each column.
        drain = min(2 * margin, -(-buffer * (instance.nodes - 1) // capacity))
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
