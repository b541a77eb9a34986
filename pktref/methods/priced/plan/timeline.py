"""Lay out the requests that need solving on the untilted grid, with the idle time taken out."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pktref.backends.kernels import lean_kernel
from pktref.backends.simd import WIDTH
from pktref.methods.open_links import phase_at, phase_end
from pktref.methods.presolve.busy_periods import busy_periods
from pktref.methods.presolve.open_routes import earliest_columns
from pktref.methods.presolve.short_line import nodes_that_matter
from pktref.methods.priced.routes import Routes
from pktref.methods.priced.tuning import Tuning
from pktref.model.arrays import Bools, Float64s, Ints, offsets_of
from pktref.model.certificate import MAX_DENOMINATOR
from pktref.model.instance import Instance, usable_slacks
from pktref.model.network import NEVER, Network, Phases

# Prices are whole ticks. With this many to a typical request, float32 holds their sums exactly up
# to the worth of 16 such requests.
_TICKS_PER_UNIT = 2**20


class Periods(NamedTuple):
    """The map from the timeline's columns back to the instance's, which has one shift a period.

    Attributes:
        starts: The column of the timeline in which each busy period starts.
        shifts: What to add to a column of each period, to get the instance's column.
    """

    starts: Ints
    shifts: Ints

    def unshifted(self, columns: Ints) -> Ints:
        """Return the instance's column for each of these columns of the timeline."""
        return columns + self.shifts[np.searchsorted(self.starts, columns, side="right") - 1]


class RowSizes(NamedTuple):
    """The size of the link and of the buffer in each row of the grid.

    Attributes:
        capacities: Each row's link capacity, or its mean over time where links change.
        buffers: Each row's buffer.
        unbounded: Whether each row lies so deep in a quiet stretch that it is never a bottleneck.
        nonstop: Whether packets wait only at their source.
        varying: Where links change, the network and the periods from which to look up a capacity in
            a given column. Otherwise None.
    """

    capacities: Ints | Float64s
    buffers: Ints
    unbounded: Bools
    nonstop: bool = False
    varying: tuple[Network, Periods] | None = None

    def links(self, rows: Ints, columns: Ints, widths: Ints | int = 1) -> Ints:
        """Return what the link in each row carries, in so many columns from each of ``columns`` on.

        The arrays are broadcast together, to at most two axes. No span may leave its busy period.
        """
        if self.varying is None:
            return np.asarray(self.capacities[rows] * widths, np.int64)
        network, periods = self.varying
        spans = rows, (starts := periods.unshifted(columns)), starts + widths
        carried = np.empty(shape := np.broadcast_shapes(rows.shape, starts.shape), np.int64)
        links, starts, stops = (np.broadcast_to(each, (1, *shape)[-2:]) for each in spans)
        phases = network.phases
        _add_up(phases, phases.first.copy(), links, starts, stops, np.atleast_2d(carried))
        return carried

    def sizes(self, rows: Ints, columns: Ints, axis: int) -> Ints:
        """Return the link capacities and the buffers at these points, stacked along ``axis``."""
        return np.stack(np.broadcast_arrays(self.links(rows, columns), self.buffers[rows]), axis)


@lean_kernel
def _add_up(
    phases: Phases, latest: Ints, links: Ints, starts: Ints, stops: Ints, sums: Ints
) -> None:
    """Write to the table ``sums`` what each link carries, from its start to below its stop.

    ``latest`` keeps the phase in which each link was last seen, which spares most searches.
    """
    for i in range(sums.shape[0]):
        for j in range(sums.shape[1]):
            link, column, sums[i, j] = links[i, j], starts[i, j], 0
            while column < stops[i, j]:
                if (
                    not phases.starts[latest[link]]
                    <= column
                    < phase_end(phases, link, latest[link])
                ):
                    latest[link] = phase_at(phases, link, column)
                end = min(stops[i, j], phase_end(phases, link, latest[link]))
                sums[i, j] += phases.capacities[latest[link]] * (end - column)
                column = end


@dataclass(frozen=True, kw_only=True)
class Traffic:
    """Some requests on the timeline, with the line and the tuning: all that a worker needs.

    Each array has an entry for each request. Except in a routing task, they are sorted by
    ``column``.

    Attributes:
        source: The row in which the request starts.
        destination: The row that it must reach.
        column: The column in which it is released.
        stop: The column that it must stay before. The requests of one busy period share it.
        last: The last column in which it meets its deadline.
        wait_limit: A route search tries fewer waits than about this, since more seldom help.
        worth: Its weight, in ticks.
        crowded: The highest source at which the start rejects a request near its release, or -1.
            Sparse traffic is seldom congested far above that row.
        line: The sizes of the links and the buffers.
        unit: The worth of a typical rejected request.
        tuning: The solver's parameters.
    """

    source: Ints
    destination: Ints
    column: Ints
    stop: Ints
    last: Ints
    wait_limit: Ints
    worth: Ints
    crowded: Ints
    line: RowSizes
    unit: float
    tuning: Tuning

    def __len__(self) -> int:
        return len(self.column)

    @property
    def rows(self) -> slice:
        """The rows whose edges the requests may use: from the lowest source to the last link."""
        return slice(int(self.source.min()), int(self.destination.max()))

    @property
    def height(self) -> int:
        """The number of rows from the lowest source to the highest destination."""
        return int(self.destination.max() - self.source.min())

    @property
    def columns_left(self) -> Ints:
        """The number of columns that each request may use, before its deadline and its stop."""
        return np.minimum(self.stop, self.last + 1) - self.column

    @cached_property
    def depth(self) -> float:
        """The steps that a typical row's link needs to empty its full buffer, and at least 1."""
        return max(1.0, float(np.median((self.line.buffers / self.line.capacities)[self.rows])))

    @cached_property
    def usual_waits(self) -> float:
        """The number of columns that a typical request may use, by its wait limit and deadline."""
        return float(np.median(np.minimum(self.wait_limit, self.last + 1 - self.column)))

    @cached_property
    def outline(self) -> Traffic:
        """Far fewer requests that cover the same parts of the grid, or this traffic if none do.

        Of those with one destination and last column, they are the first, the last and the lowest.
        """
        keys = np.minimum(self.last, self.stop) * self.rows.stop + self.destination
        order = np.argsort(keys, kind="stable")
        firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        if 6 * len(firsts) > len(self):
            return self
        lowest = np.minimum.reduceat((self.source * len(self))[order] + order, firsts) % len(self)
        return self.take(np.unique([order[firsts], order[firsts - 1], lowest]))

    def take(self, chosen: Ints) -> Traffic:
        """Return the traffic of only the requests with these indices, in the order given."""
        fields = [name for name, kind in Traffic.__annotations__.items() if kind == "Ints"]
        return replace(self, **{field: getattr(self, field)[chosen] for field in fields})

    def before(self, column: int) -> Traffic:
        """Return the same requests, confined to the columns before this one."""
        return replace(self, stop=np.minimum(self.stop, column))

    def worth_of(self, accepted: Bools) -> int:
        """Return the total worth of the requests that ``accepted`` marks, in ticks."""
        return int(self.worth[accepted].sum())

    def unsettled(self, start: int, stop: int, accepted: Bools) -> list[Ints]:
        """Return the groups of competing requests in which some request is not ``accepted``.

        Only those released from column ``start`` to below ``stop`` count. They are split into
        groups that share no link, and each group is an array of indices.
        """
        first, end = np.searchsorted(self.column, (start, stop))
        by_source = first + np.argsort(self.source[first:end], kind="stable")
        reach = np.maximum.accumulate(self.destination[by_source])
        cuts = np.flatnonzero(self.source[by_source][1:] >= reach[:-1]) + 1
        return [np.sort(part) for part in np.split(by_source, cuts) if not accepted[part].all()]


@dataclass(frozen=True)
class Timeline:
    """The busy periods in which the starting schedule rejects a request, laid side by side.

    They begin at column 0, and have one empty column between them. All other periods are optimal.

    Attributes:
        network: The instance's line.
        traffic: The requests of those periods.
        requests: The index in the instance of each of those requests.
        margin: How many columns apart two requests can be, and still affect each other.
        denominator: The number of ticks in a weight of 1.
        periods: The map from the timeline's columns back to the instance's.
    """

    network: Network
    traffic: Traffic
    requests: Ints
    margin: int
    denominator: int
    periods: Periods

    @classmethod
    def of(
        cls, instance: Instance, routes: Routes, tuning: Tuning, stop_time: float = math.inf
    ) -> Timeline:
        """Return the timeline for these starting ``routes``.

        They must reject at least one request that could be on time. ``TimeoutError`` may be raised
        once the ``stop_time`` has passed.
        """
        slack, weights = usable_slacks(instance), instance.weights
        source, destination = instance.sources, instance.destinations
        network, columns, line = instance.network, instance.first_columns, _row_sizes(instance)
        wait_limit, forced = _wait_limit(source, destination, line, tuning), 0
        if not network.is_steady:
            wait_limit, forced = _past_closures(instance, wait_limit, stop_time)
        order = np.argsort(columns, kind="stable")
        order = order[slack[order] >= 0]
        columns, waited = columns[order], routes.total_waits()[order]
        longest = max(forced, int(waited.max()))
        margin = min(int(np.minimum(wait_limit, slack + 1)[order].max()), 2 * longest)
        margin = max(margin, tuning.least_margin)
        firsts, ends = busy_periods(network, columns, slack[order], waited)
        counts = np.diff(firsts, append=len(columns))

        unsettled = ~np.logical_and.reduceat(routes.accepted[order], firsts)
        kept = np.repeat(unsettled, counts)
        firsts, counts, ends = firsts[unsettled], counts[unsettled], ends[unsettled]
        starts = offsets_of(ends + 2 - columns[firsts])
        shifts = columns[firsts] - starts[:-1]
        requests, column = order[kept], columns[kept] - np.repeat(shifts, counts)
        periods = Periods(starts[:-1], shifts)

        typical = float(weights[requests[~routes.accepted[requests]]].mean())
        finest = MAX_DENOMINATOR // int(weights.max())
        denominator = min(finest, max(1, int(_TICKS_PER_UNIT / typical)))
        affordable = tuning.free_work // int((destination - source)[requests].sum())
        traffic = Traffic(
            source=source[requests],
            destination=destination[requests],
            column=column,
            stop=np.repeat(starts[1:] - 1, counts),
            last=column + slack[requests],
            wait_limit=np.maximum(wait_limit[requests], affordable),
            worth=weights[requests] * denominator,
            crowded=_crowded_rows(source[requests], column, ~routes.accepted[requests]),
            line=line if network.is_steady else line._replace(varying=(network, periods)),
            unit=typical * denominator,
            tuning=tuning,
        )
        return cls(network, traffic, requests, margin, denominator, periods)

    def steps(self, rows: Ints, columns: Ints) -> Ints:
        """Return the instance's own step at each of these points of the timeline."""
        return self.network.step(rows, self.periods.unshifted(columns))

    def columns(self, nodes: Ints, steps: Ints) -> tuple[Ints, Bools]:
        """Return the timeline's column for each node and step, and whether it has that point."""
        starts = self.periods.starts + self.periods.shifts
        columns = self.network.column(nodes, steps)
        period = np.searchsorted(starts, columns, side="right") - 1
        columns = columns - self.periods.shifts[period]
        ends = np.append(self.periods.starts[1:] - 1, self.traffic.stop[-1])
        return columns, (period >= 0) & (columns < ends[period])


def _crowded_rows(source: Ints, column: Ints, rejected: Bools) -> Ints:
    """Return for each request the highest source of a ``rejected`` one near its column, or -1."""
    # Columns are grouped, and long gaps are closed up, so that the table stays small.
    span = np.cumsum(np.diff(column // WIDTH, prepend=-1).clip(max=2))
    highest = np.full(span[-1] + 2, -1)
    np.maximum.at(highest, span[rejected], source[rejected])
    crowded: Ints = np.max([highest[span - 1], highest[span], highest[span + 1]], axis=0)
    return crowded


def _row_sizes(instance: Instance) -> RowSizes:
    """Return the sizes of the instance's links and buffers, capped where they could not bind."""
    # A size above the number of requests never binds.
    network, plenty = instance.network, len(instance.requests) + 1
    links = np.minimum(network.capacities, plenty) if network.is_steady else _means(network, plenty)
    room = np.minimum(network.buffers, plenty)
    unbounded = (room > 0) & ~nodes_that_matter(instance) & network.is_steady
    return RowSizes(np.append(links, links[-1]), room, unbounded, network.is_nonstop)


def _means(network: Network, plenty: int) -> Float64s:
    """Return each link's mean capacity, on a line that ``ShortTime`` has reduced.

    The columns in which a link carries ``plenty``, and so has no limit, are not counted.
    """
    link, start, until, capacity = network.changes.table.T
    binds, links = capacity < plenty, network.nodes - 1
    carried = np.bincount(link, (until - start) * capacity * binds, links)
    columns = (until - link).max() - np.bincount(link, (until - start) * ~binds, links)
    return np.where(carried > 0, carried / columns.clip(1), plenty)


def _wait_limit(source: Ints, destination: Ints, line: RowSizes, tuning: Tuning) -> Ints:
    """Return for each request the number of waits beyond which a route seldom does better.

    A full buffer takes B / c steps to clear, and a good route may meet one at most of its nodes. A
    packet that waits only at its source may have to let all the line's buffers go first.
    """
    room = offsets_of(line.buffers)
    met = line.buffers[source] + tuning.full_buffers * (room[destination] - room[source])
    met = np.full_like(met, room[-1]) if line.nonstop else met
    waits: Ints = (WIDTH // 2 + met / line.capacities.min()).astype(np.int64)
    return waits


def _past_closures(instance: Instance, wait_limit: Ints, stop_time: float) -> tuple[Ints, int]:
    """Return wait limits that allow for closures, and the longest wait that closures force.

    With these limits a packet can outwait the closures, whether its ``wait_limit`` other waits come
    before them or after.
    """
    ways = instance.network, instance.sources, instance.destinations
    columns = instance.first_columns
    homes = (earliest_columns(*ways, columns + held, stop_time) for held in (0, wait_limit))
    forced, late = (np.where(home < NEVER, home - columns, 0) for home in homes)
    longest = int(np.minimum(forced, usable_slacks(instance)).max())
    return np.maximum(forced + wait_limit, late + 1), longest
