"""The price of each request's cheapest route, on the unbounded time axis.

A packet at node v in step t is in row v: forwarding takes it up a row, and storing takes it
right a column. With cost(v, x) the least that is left to pay from row v and column x,

    cost(v, x) = min over y >= x of buffers(v, x .. y - 1) + link(v, y) + cost(v + 1, y),

where y = x if node v has no buffer. In the destination's row, cost is 0 up to the deadline's
column, and NO_ROUTE after it. docs/certificate.md shows why few rows and columns are enough.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from checkers.certificate.prices import PriceList
from checkers.input.problem import NEVER, Problem
from checkers.input.values import Ints, distinct

# More than all prices together, and with them still within 64 bits.
NO_ROUTE = 2**61
# How the work is grouped, which changes the speed and not the answer.
MAX_DESTINATIONS, MAX_DEADLINES, MAX_ROWS, MAX_CELLS = 16, 256, 64, 2**21


class _Trips(NamedTuple):
    """Requests that must be home by column ``lasts``, and need no column after ``ends``."""

    requests: Ints
    sources: Ints
    destinations: Ints
    starts: Ints
    ends: Ints
    lasts: Ints

    def take(self, chosen: Ints | slice) -> "_Trips":
        return _Trips(*(column[chosen] for column in self))

    def targets(self) -> Ints:
        """Number the pairs of destination and last column, which must come in runs."""
        new = (self.destinations[1:] != self.destinations[:-1]) | (
            self.lasts[1:] != self.lasts[:-1]
        )
        return np.append(0, np.cumsum(new))[: len(self.destinations)]


def cheapest_routes(problem: Problem, links: PriceList, buffers: PriceList) -> Ints:
    """For each request, the least total price of a route, capacities ignored, or NO_ROUTE."""
    starts = problem.network.column(problem.sources, problem.releases)
    lasts = problem.network.column(problem.destinations, problem.deadlines)
    # A column with no priced link is a free way up, so no route gains by going past it.
    priced = distinct(links.columns)
    free = np.append(np.setdiff1d(priced + 1, priced, assume_unique=True), NEVER)
    ends = np.where(np.isin(starts, priced), free[np.searchsorted(free, starts)], starts)
    binds = (lasts < ends) & (problem.deadlines < NEVER)
    ends, lasts = np.where(binds, lasts, ends), np.where(binds, lasts, NEVER - 1)
    trips = _Trips(
        np.arange(len(problem)), problem.sources, problem.destinations, starts, ends, lasts
    )

    costs = np.where(lasts < starts, NO_ROUTE, 0)
    not_due = trips.take(np.flatnonzero(~binds & (starts < ends)))
    not_due = not_due.take(np.argsort(not_due.destinations))
    due = trips.take(np.flatnonzero(binds & (starts <= lasts)))
    # Trips that are swept together should share rows, and lie in few columns.
    band = max(MAX_ROWS, 4 * int(problem.hops.sum()) // max(1, len(problem)))
    due = due.take(np.lexsort((due.destinations, due.lasts, due.destinations // band)))
    waiting_rows = np.append(np.flatnonzero(problem.network.buffers), problem.network.nodes)
    for every, together in (not_due, MAX_DESTINATIONS), (due, MAX_DEADLINES):
        cuts = np.flatnonzero(np.diff(every.targets() // together, prepend=-1)).tolist()
        for first, last in pairwise([*cuts, len(every.requests)]):
            _solve(every.take(slice(first, last)), links, buffers, waiting_rows, costs)
    return costs


def _solve(
    trips: _Trips, links: PriceList, buffers: PriceList, waiting_rows: Ints, costs: Ints
) -> None:
    """Fill in the costs of some requests, from only the prices that they can meet."""
    trips = trips.take(np.lexsort((trips.lasts, trips.destinations)))
    window = int(trips.sources.min()), int(trips.destinations.max()), trips.starts, trips.ends
    links, buffers = links.within(*window), buffers.within(*window)
    target_of = trips.targets()
    width = min(
        len(links.columns) + len(buffers.columns), int(trips.ends.max()) - int(trips.starts.min())
    )
    if target_of[-1] and (int(target_of[-1]) + 1) * width > MAX_CELLS:
        middle = int(np.searchsorted(target_of, (target_of[-1] + 1) // 2))
        for half in slice(middle), slice(middle, None):
            _solve(trips.take(half), links, buffers, waiting_rows, costs)
        return
    # Among rows with no price, one in which a packet can wait is as good as many.
    rows = distinct(np.concatenate([links.nodes, buffers.nodes, trips.sources]))
    rows = distinct(np.append(rows, waiting_rows[np.searchsorted(waiting_rows, rows + 1)]))
    can_wait = waiting_rows[np.searchsorted(waiting_rows, rows)] == rows
    _sweep(trips, links, buffers, rows, can_wait.tolist(), costs)


def _sweep(
    trips: _Trips,
    links: PriceList,
    buffers: PriceList,
    rows: Ints,
    can_wait: list[bool],
    costs: Ints,
) -> None:
    """Follow the recurrence downwards. ``cost[target, i]`` holds from ``columns[i]``."""
    target_of = trips.targets()
    targets = trips.take(np.flatnonzero(np.diff(target_of, prepend=-1)))
    order = np.argsort(trips.sources)
    trips, target_of = trips.take(order), target_of[order]

    # In a row, the targets that matter lie above it, and belong to requests from it or below it.
    before, through = (np.searchsorted(trips.sources, rows, side) for side in ("left", "right"))
    first_above = np.searchsorted(targets.destinations, rows, side="right")
    lowest = np.maximum(np.minimum.accumulate(target_of)[through - 1], first_above)
    highest = np.maximum.accumulate(target_of)[through - 1]
    downwards = np.flatnonzero(lowest <= highest)[::-1].tolist()

    columns = distinct(np.append(targets.lasts + 1, trips.starts.min()))
    cost = np.where(columns > targets.lasts[:, None], NO_ROUTE, 0)
    for first in range(0, len(downwards), MAX_ROWS):
        block = downwards[first : first + MAX_ROWS]
        # Keep the columns where a cost changes, and add those where one may change in these rows.
        span = rows[block[-1]], rows[block[0]] + 1
        priced = distinct(np.append(links.columns_between(*span), buffers.columns_between(*span)))
        changes = np.append(True, (cost[:, 1:] != cost[:, :-1]).any(axis=0))
        finer = distinct(np.concatenate([columns[changes], priced, priced + 1]))
        cost, columns = cost.take(np.searchsorted(columns, finer, "right") - 1, axis=1), finer
        for i in block:
            under_way = cost[lowest[i] : highest[i] + 1]
            under_way += links.row(rows[i], columns)
            if can_wait[i]:
                waits = buffers.row(rows[i], columns)
                waited = waits.cumsum() - waits  # buffers(v, x .. y - 1) is waited[y] - waited[x].
                under_way += waited
                np.minimum.accumulate(under_way[:, ::-1], axis=1, out=under_way[:, ::-1])
                under_way -= waited
            if before[i] < through[i]:
                here = slice(before[i], through[i])
                column_of = columns.searchsorted(trips.starts[here], "right") - 1
                costs[trips.requests[here]] = cost[target_of[here], column_of]
