"""The part of an instance that needs solving, with idle time and empty stretches taken out.

Requests are points of the untilted grid.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pktref.model.arrays import Bools, Ints, offsets_of, ranges
from pktref.model.certificate import MAX_DENOMINATOR
from pktref.model.instance import Instance, first_columns, network_of, slacks
from pktref.model.network import Network
from pktref.model.routes import Routes
from pktref.presolve.busy_periods import busy_periods
from pktref.presolve.quiet_stretches import nodes_that_matter, passing

_LEAST_MARGIN = 32
# Any wait is considered while the routes of all requests span no more vertices than this.
_FREE_SEARCH = 400_000
# Prices are whole ticks. Sums of them are exact in float32 up to 16 typical packets' worth.
_TICKS_PER_UNIT = 2**20


class RowSizes(NamedTuple):
    """Each row's link and buffer. An ``unbounded`` row stands for more buffers than can fill."""

    capacities: Ints
    buffers: Ints
    unbounded: Bools

    def depth(self, rows: slice) -> float:
        """How many steps a full buffer takes to clear, on average."""
        return float(self.buffers[rows].mean() / self.capacities[rows].mean())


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

    def __len__(self) -> int:
        return len(self.column)

    @property
    def rows(self) -> slice:
        return slice(int(self.source.min()), int(self.destination.max()))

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

    ``requests`` gives each one's place in the instance, and ``nodes`` each row's. ``margin`` is
    how many columns apart two requests can be and still matter to each other. A weight of 1 is
    ``denominator`` ticks.
    """

    network: Network
    traffic: Traffic
    requests: Ints
    nodes: Ints
    margin: int
    denominator: int
    period_starts: Ints
    period_shifts: Ints

    @classmethod
    def of(cls, instance: Instance, routes: Routes) -> Timeline:
        """``routes`` must reject a request that could be on time."""
        slack, weights = slacks(instance), instance.weights
        nodes, line = _rows_that_matter(instance, routes)
        source, destination = np.searchsorted(nodes, [instance.sources, instance.destinations])
        wait_limit = _wait_limit(source, destination, line)
        network, columns = network_of(instance), first_columns(instance)
        order = np.argsort(columns, kind="stable")
        order = order[slack[order] >= 0]
        columns, delays = columns[order], routes.total_delays()[order]
        waits = np.sort(np.minimum(wait_limit, slack + 1)[order])
        margin = min(int(waits[len(waits) * 9 // 10]), 2 * int(delays.max()) + _LEAST_MARGIN)
        margin = max(margin, _LEAST_MARGIN)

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
        affordable = _FREE_SEARCH // int((destination - source)[requests].sum())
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
        )
        return cls(network, traffic, requests, nodes, margin, denominator, starts[:-1], shifts)

    def steps(self, rows: Ints, columns: Ints) -> Ints:
        """The instance's own time at these points of the timeline."""
        period = np.searchsorted(self.period_starts, columns, side="right") - 1
        return self.network.step(self.nodes[rows], columns + self.period_shifts[period])

    def places(self, nodes: Ints, steps: Ints) -> tuple[Ints, Ints, Bools]:
        """The inverse of ``steps``: rows, columns, and whether the timeline has the point."""
        rows = np.searchsorted(self.nodes, nodes, side="right") - 1
        starts = self.period_starts + self.period_shifts
        columns = self.network.column(nodes, steps)
        period = np.searchsorted(starts, columns, side="right") - 1
        columns = columns - self.period_shifts[period]
        ends = np.append(self.period_starts[1:] - 1, self.traffic.limit[-1])
        return rows, columns, (self.nodes[rows] == nodes) & (period >= 0) & (columns < ends[period])

    def take(self, routes: Routes) -> Routes:
        """The instance's routes, as the timeline's."""
        own, distances = routes.take(self.requests), self.traffic.destination - self.traffic.source
        if np.array_equal(distances, own.distances):
            return own
        return Routes(own.accepted, offsets_of(distances), own.delays[self._hops_kept()])

    def put(self, routes: Routes, own: Routes) -> None:
        """The inverse of ``take``."""
        distances = routes.distances[self.requests]
        if not np.array_equal(distances, own.distances):
            delays = own.delays[np.cumsum(self._hops_kept()) - 1]
            own = Routes(own.accepted, offsets_of(distances), delays)
        routes.put(self.requests, own)

    def _hops_kept(self) -> Bools:
        kept = np.zeros(self.nodes[-1] + 1, np.bool_)
        kept[self.nodes] = True
        sources = self.nodes[self.traffic.source]
        return kept[ranges(sources, self.nodes[self.traffic.destination] - sources)]


def _rows_that_matter(instance: Instance, routes: Routes) -> tuple[Ints, RowSizes]:
    """The nodes that get a row: those that any schedule may need, and where ``routes`` wait."""
    kept = nodes_that_matter(instance)
    if not kept[passing(instance) > 0].all():
        hops = np.flatnonzero(np.diff(routes.delays, prepend=0) > 0)
        owners = np.searchsorted(routes.first_hop, hops, side="right") - 1
        kept = nodes_that_matter(
            instance, instance.sources[owners] + hops - routes.first_hop[owners]
        )
    nodes, buffers = np.flatnonzero(kept), instance.buffers
    capacities = np.append(instance.capacities, instance.capacities[-1])
    # More than there are requests never binds.
    links, room = np.minimum([capacities[nodes], buffers[nodes]], len(instance.requests) + 1)
    return nodes, RowSizes(links, room, unbounded=np.diff(nodes, append=0) > 1)


def _wait_limit(source: Ints, destination: Ints, line: RowSizes) -> Ints:
    """A full buffer takes B / c steps to clear, and a good route meets one at most nodes."""
    room = offsets_of(line.buffers)
    met = line.buffers[source] + 0.75 * (room[destination] - room[source])
    waits: Ints = (8 + met / line.capacities.min()).astype(np.int64)
    return waits
