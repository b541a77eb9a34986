"""The part of an instance that needs solving, with idle time taken out.

Requests are points of the untilted grid.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pktref.backends.simd import WIDTH
from pktref.methods.presolve.busy_periods import busy_periods
from pktref.methods.presolve.open_routes import earliest_columns
from pktref.methods.presolve.short_line import nodes_that_matter
from pktref.methods.priced.routes import Routes
from pktref.methods.priced.tuning import Tuning
from pktref.model.arrays import Bools, Float64s, Ints, offsets_of
from pktref.model.certificate import MAX_DENOMINATOR
from pktref.model.instance import Instance, usable_slacks
from pktref.model.network import NEVER, Network

# Prices are whole ticks. Sums of them are exact in float32 up to 16 typical packets' worth.
_TICKS_PER_UNIT = 2**20


class Periods(NamedTuple):
    """From each of ``starts`` on, the instance's columns are the timeline's plus its shift."""

    starts: Ints
    shifts: Ints

    def unshifted(self, columns: Ints) -> Ints:
        return columns + self.shifts[np.searchsorted(self.starts, columns, side="right") - 1]


class RowSizes(NamedTuple):
    """Each row's link and buffer. An ``unbounded`` row is one of more buffers than can fill.

    Where links change, ``capacities`` are their means, and the ``plan`` has them by column.
    """

    capacities: Ints | Float64s
    buffers: Ints
    unbounded: Bools
    nonstop: bool = False
    varying: tuple[Network, Periods] | None = None

    def links(self, rows: Ints, columns: Ints) -> Ints:
        """The true capacities. Where they change, the two arrays are broadcast together."""
        if self.varying is None:
            return np.asarray(self.capacities[rows], np.int64)
        network, periods = self.varying
        return network.capacities_at(rows, periods.unshifted(columns))

    def sizes(self, rows: Ints, columns: Ints, axis: int) -> Ints:
        return np.stack(np.broadcast_arrays(self.links(rows, columns), self.buffers[rows]), axis)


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
    stop: Ints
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

    @property
    def height(self) -> int:
        return int(self.destination.max() - self.source.min())

    @property
    def columns_left(self) -> Ints:
        return np.minimum(self.stop, self.last + 1) - self.column

    @cached_property
    def depth(self) -> float:
        """The steps in which a typical row's full buffer clears, and at least 1."""
        return max(1.0, float(np.median((self.line.buffers / self.line.capacities)[self.rows])))

    @cached_property
    def usual_waits(self) -> float:
        """The columns that a typical request may use."""
        return float(np.median(np.minimum(self.wait_limit, self.last + 1 - self.column)))

    def take(self, chosen: Ints) -> Traffic:
        fields = ("source", "destination", "column", "stop", "last", "wait_limit", "worth")
        return replace(self, **{field: getattr(self, field)[chosen] for field in fields})

    def before(self, column: int) -> Traffic:
        return replace(self, stop=np.minimum(self.stop, column))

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
    periods: Periods

    @classmethod
    def of(cls, instance: Instance, routes: Routes, tuning: Tuning) -> Timeline:
        """``routes`` must reject a request that could be on time."""
        slack, weights = usable_slacks(instance), instance.weights
        source, destination = instance.sources, instance.destinations
        network, columns, line = instance.network, instance.first_columns, _row_sizes(instance)
        wait_limit, forced = _wait_limit(source, destination, line, tuning), 0
        if not network.is_steady:
            wait_limit, forced = _past_closures(instance, wait_limit)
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
            line=line if network.is_steady else line._replace(varying=(network, periods)),
            unit=typical * denominator,
            tuning=tuning,
        )
        return cls(network, traffic, requests, margin, denominator, periods)

    def steps(self, rows: Ints, columns: Ints) -> Ints:
        """The instance's own time at these points of the timeline."""
        return self.network.step(rows, self.periods.unshifted(columns))

    def columns(self, nodes: Ints, steps: Ints) -> tuple[Ints, Bools]:
        """The inverse of ``steps``, and whether the timeline has the point."""
        starts = self.periods.starts + self.periods.shifts
        columns = self.network.column(nodes, steps)
        period = np.searchsorted(starts, columns, side="right") - 1
        columns = columns - self.periods.shifts[period]
        ends = np.append(self.periods.starts[1:] - 1, self.traffic.stop[-1])
        return columns, (period >= 0) & (columns < ends[period])


def _row_sizes(instance: Instance) -> RowSizes:
    # More than there are requests never binds.
    network, plenty = instance.network, len(instance.requests) + 1
    links = np.minimum(network.capacities, plenty) if network.is_steady else _means(network, plenty)
    room = np.minimum(network.buffers, plenty)
    unbounded = (room > 0) & ~nodes_that_matter(instance) & network.is_steady
    return RowSizes(np.append(links, links[-1]), room, unbounded, network.is_nonstop)


def _means(network: Network, plenty: int) -> Float64s:
    """Each link's mean capacity, in the columns where it can bind, of a line in short time."""
    link, start, until, capacity = network.changes.table.T
    binds, links = capacity < plenty, network.nodes - 1
    carried = np.bincount(link, (until - start) * capacity * binds, links)
    columns = (until - link).max() - np.bincount(link, (until - start) * ~binds, links)
    return np.where(carried > 0, carried / columns.clip(1), plenty)


def _wait_limit(source: Ints, destination: Ints, line: RowSizes, tuning: Tuning) -> Ints:
    """A full buffer takes B / c steps to clear, and a good route meets one at most nodes.

    A packet that waits only at its source may have to let all the line's buffers go first.
    """
    room = offsets_of(line.buffers)
    met = line.buffers[source] + tuning.full_buffers * (room[destination] - room[source])
    met = np.full_like(met, room[-1]) if line.nonstop else met
    waits: Ints = (WIDTH // 2 + met / line.capacities.min()).astype(np.int64)
    return waits


def _past_closures(instance: Instance, wait_limit: Ints) -> tuple[Ints, int]:
    """Limits that let a packet outwait the closures, whether its other waits come before them or
    after. And the longest wait that closures force on any."""
    ways = instance.network, instance.sources, instance.destinations
    columns = instance.first_columns
    homes = (earliest_columns(*ways, columns + held) for held in (0, wait_limit))
    forced, late = (np.where(home < NEVER, home - columns, 0) for home in homes)
    longest = int(np.minimum(forced, usable_slacks(instance)).max())
    return np.maximum(forced + wait_limit, late + 1), longest
