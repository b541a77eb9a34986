"""The part of an instance that needs solving, with idle time taken out.

Requests are points of the untilted grid.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pktref.model.arrays import Bools, Ints, offsets_of
from pktref.model.certificate import MAX_DENOMINATOR
from pktref.model.instance import Instance, first_columns, network_of
from pktref.model.network import Network
from pktref.presolve.busy_periods import busy_periods
from pktref.presolve.no_waiting import usable_slacks
from pktref.presolve.quiet_stretches import nodes_that_matter
from pktref.priced.routes import Routes
from pktref.priced.simd import WIDTH
from pktref.priced.tuning import Tuning

# Prices are whole ticks. Sums of them are exact in float32 up to 16 typical packets' worth.
_TICKS_PER_UNIT = 2**20


class RowSizes(NamedTuple):
    """Each row's link and buffer. An ``unbounded`` row is one of more buffers than can fill."""

    capacities: Ints
    buffers: Ints
    unbounded: Bools


@dataclass(frozen=True, kw_only=True)
class Traffic:
    """Requests in column order. Those that share a ``limit`` form one busy period, which keeps to
    the columns before it.

    A request is late after column ``last``, and seldom gains by ``wait_limit`` waits or more.
    Its ``worth`` is its weight in ticks. ``unit`` is the worth of a typical rejected request.
    """

    source: Ints
    destination: Ints
    column: Ints
    limit: Ints
    last: Ints
    wait_limit: Ints
    worth: Ints
    line: RowSizes
    unit: float
    tuning: Tuning

    def __len__(self) -> int:
        return len(self.column)

    @property
    def rows(self) -> slice:
        return slice(int(self.source.min()), int(self.destination.max()))

    @cached_property
    def depth(self) -> float:
        """The steps in which a typical row's full buffer clears, and at least 1."""
        return max(1.0, float(np.median((self.line.buffers / self.line.capacities)[self.rows])))

    @cached_property
    def usual_waits(self) -> float:
        """The columns that a typical request may use."""
        return float(np.median(np.minimum(self.wait_limit, self.last + 1 - self.column)))

    def take(self, chosen: Ints) -> Traffic:
        fields = ("source", "destination", "column", "limit", "last", "wait_limit", "worth")
        return replace(self, **{field: getattr(self, field)[chosen] for field in fields})

    def before(self, column: int) -> Traffic:
        return replace(self, limit=np.minimum(self.limit, column))

    def worth_of(self, accepted: Bools) -> int:
        return int(self.worth[accepted].sum())

    def unsettled(self, start: int, stop: int, accepted: Bools) -> list[Ints]:
        """The requests of columns ``start`` to below ``stop``, split at each link that none of
        them crosses, less the stretches in which all are accepted."""
        first, end = np.searchsorted(self.column, (start, stop))
        by_source = first + np.argsort(self.source[first:end], kind="stable")
        reach = np.maximum.accumulate(self.destination[by_source])
        cuts = np.flatnonzero(self.source[by_source][1:] >= reach[:-1]) + 1
        return [np.sort(part) for part in np.split(by_source, cuts) if not accepted[part].all()]


@dataclass(frozen=True)
class Timeline:
    """The busy periods in which a schedule rejects something, laid out from column 0 with an
    empty column between them.

    ``requests`` gives each one's place in the instance. ``margin`` is how many columns apart two
    requests can be and still matter to each other. A weight of 1 is ``denominator`` ticks.
    """

    network: Network
    traffic: Traffic
    requests: Ints
    margin: int
    denominator: int
    period_starts: Ints
    period_shifts: Ints

    @classmethod
    def of(cls, instance: Instance, routes: Routes, tuning: Tuning) -> Timeline:
        """``routes`` must reject a request that could be on time."""
        slack, weights = usable_slacks(instance), instance.weights
        source, destination, line = instance.sources, instance.destinations, _row_sizes(instance)
        wait_limit = _wait_limit(source, destination, line, tuning)
        network, columns = network_of(instance), first_columns(instance)
        order = np.argsort(columns, kind="stable")
        order = order[slack[order] >= 0]
        columns, delays = columns[order], routes.total_delays()[order]
        margin = min(int(np.minimum(wait_limit, slack + 1)[order].max()), 2 * int(delays.max()))
        margin = max(margin, tuning.least_margin)
        firsts, ends = busy_periods(network, columns, slack[order], delays)
        counts = np.diff(firsts, append=len(columns))

        unsettled = ~np.logical_and.reduceat(routes.accepted[order], firsts)
        kept = np.repeat(unsettled, counts)
        firsts, counts, ends = firsts[unsettled], counts[unsettled], ends[unsettled]
        starts = offsets_of(ends + 2 - columns[firsts])
        shifts = columns[firsts] - starts[:-1]
        requests, column = order[kept], columns[kept] - np.repeat(shifts, counts)

        typical = float(weights[requests[~routes.accepted[requests]]].mean())
        finest = MAX_DENOMINATOR // int(weights.max())
        denominator = min(finest, max(1, int(_TICKS_PER_UNIT / typical)))
        affordable = tuning.free_work // int((destination - source)[requests].sum())
        traffic = Traffic(
            source=source[requests],
            destination=destination[requests],
            column=column,
            limit=np.repeat(starts[1:] - 1, counts),
            last=column + slack[requests],
            wait_limit=np.maximum(wait_limit[requests], affordable),
            worth=weights[requests] * denominator,
            line=line,
            unit=typical * denominator,
            tuning=tuning,
        )
        return cls(network, traffic, requests, margin, denominator, starts[:-1], shifts)

    def steps(self, rows: Ints, columns: Ints) -> Ints:
        """The instance's own time at these points of the timeline."""
        period = np.searchsorted(self.period_starts, columns, side="right") - 1
        return self.network.step(rows, columns + self.period_shifts[period])

    def columns(self, nodes: Ints, steps: Ints) -> tuple[Ints, Bools]:
        """The inverse of ``steps``, and whether the timeline has the point."""
        starts = self.period_starts + self.period_shifts
        columns = self.network.column(nodes, steps)
        period = np.searchsorted(starts, columns, side="right") - 1
        columns = columns - self.period_shifts[period]
        ends = np.append(self.period_starts[1:] - 1, self.traffic.limit[-1])
        return columns, (period >= 0) & (columns < ends[period])


def _row_sizes(instance: Instance) -> RowSizes:
    capacities = np.append(instance.capacities, instance.capacities[-1])
    # More than there are requests never binds.
    links, room = np.minimum([capacities, instance.buffers], len(instance.requests) + 1)
    return RowSizes(links, room, unbounded=(room > 0) & ~nodes_that_matter(instance))


def _wait_limit(source: Ints, destination: Ints, line: RowSizes, tuning: Tuning) -> Ints:
    """A full buffer takes B / c steps to clear, and a good route meets one at most nodes."""
    room = offsets_of(line.buffers)
    met = line.buffers[source] + tuning.full_buffers * (room[destination] - room[source])
    waits: Ints = (WIDTH // 2 + met / line.capacities.min()).astype(np.int64)
    return waits
