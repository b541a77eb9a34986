"""The price of each request's cheapest route, on the unbounded time axis.

A packet at node v in step t is in row v: forwarding takes it up a row, and storing takes it
right a column. With cost(v, x) the least that is left to pay from row v and column x,

    cost(v, x) = min over y >= x of buffers(v, x .. y - 1) + link(v, y) + cost(v + 1, y),

where y = x if the packet may not wait at v, and a closed link costs NO_ROUTE. In the destination's
row, cost is 0 up to the deadline's column, and NO_ROUTE after it. docs/certificate.md shows why
few rows and columns are enough.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from checkers.certificate.prices import PriceList
from checkers.input.network import NEVER
from checkers.input.problem import Problem
from checkers.input.spans import Spans
from checkers.input.values import Bools, Ints, distinct

# More than all prices together, and with them still within 64 bits.
NO_ROUTE = 2**61
# How the work is grouped, which changes the speed and not the answer.
MAX_DESTINATIONS, MAX_DEADLINES, MAX_ROWS, MAX_CELLS = 16, 256, 64, 2**21
MAX_CLOSURES = 2**12
# The last column of a request whose deadline does not bind.
_NOT_DUE = NEVER - 1


class _Trips(NamedTuple):
    """Requests that must be home by column ``lasts``, and need no column after ``ends``."""

    requests: Ints
    sources: Ints
    destinations: Ints
    starts: Ints
    ends: Ints
    lasts: Ints

    def take(self, chosen: Ints | Bools | slice) -> "_Trips":
        return _Trips(*(column[chosen] for column in self))

    def targets(self) -> Ints:
        """Number the pairs of destination and last column, which must come in runs."""
        new = (self.destinations[1:] != self.destinations[:-1]) | (
            self.lasts[1:] != self.lasts[:-1]
        )
        return np.append(0, np.cumsum(new))[: len(self.destinations)]


class _Grid(NamedTuple):
    """What a route pays, and where it may go. ``buffered`` has the rows with a buffer, and n."""

    links: PriceList
    buffers: PriceList
    closures: Spans
    buffered: Ints
    waits_midway: bool


def cheapest_routes(problem: Problem, links: PriceList, buffers: PriceList) -> Ints:
    """For each request, the least total price of a route, capacities ignored, or NO_ROUTE."""
    network, closures = problem.network, problem.network.closures
    starts = network.column(problem.sources, problem.releases)
    lasts = network.column(problem.destinations, problem.deadlines)
    clear = _clear_columns(starts, links, closures.take(closures.ends < NEVER))
    binds = (lasts < clear) & (problem.deadlines < NEVER)
    ends, lasts = np.where(binds, lasts, clear), np.where(binds, lasts, _NOT_DUE)
    trips = _Trips(
        np.arange(len(problem)), problem.sources, problem.destinations, starts, ends, lasts
    )
    buffered = np.append(np.flatnonzero(network.buffers), network.nodes)
    grid = _Grid(links, buffers, closures, buffered, network.waits_midway)
    if len(closures) < MAX_CLOSURES:
        return _costs(trips, grid)

    # Each far deadline would need a sweep of its own over many closures. So try a near one that
    # many requests share: if that costs no more than having none, so does any in between.
    marks, reach = np.append(np.sort(closures.ends), NEVER), MAX_CLOSURES

    def near(trips: _Trips) -> Ints:
        return marks.take((marks.searchsorted(trips.starts) // reach + 2) * reach, mode="clip")

    is_far = binds & (near(trips) < lasts)
    ends, lasts = np.where(is_far, clear, ends), np.where(is_far, _NOT_DUE, lasts)
    costs = _costs(trips._replace(ends=ends, lasts=lasts), grid)
    unsettled = trips.take(is_far & (costs < NO_ROUTE))
    while len(unsettled.requests):
        due = np.minimum(near(unsettled), unsettled.lasts)
        found = _costs(unsettled._replace(ends=due, lasts=due), grid)
        settled = (found == costs[unsettled.requests]) | (due == unsettled.lasts)
        costs[unsettled.requests[settled]] = found[settled]
        unsettled, reach = unsettled.take(~settled), 4 * reach
    return costs


def _costs(trips: _Trips, grid: _Grid) -> Ints:
    """The cost of each trip, found for a few destinations and last columns at a time."""
    trips = trips._replace(requests=np.arange(len(trips.requests)))
    costs, binds = np.where(trips.lasts < trips.starts, NO_ROUTE, 0), trips.lasts < _NOT_DUE
    hindered = (trips.starts < trips.ends) | (grid.closures.ends == NEVER).any()
    not_due = trips.take(~binds & hindered)
    not_due = not_due.take(np.argsort(not_due.destinations))
    due = trips.take(binds & (trips.starts <= trips.lasts))
    # Trips that are swept together should share rows, and lie in few columns.
    hops = int((trips.destinations - trips.sources).sum())
    band = max(MAX_ROWS, 4 * hops // max(1, len(costs)))
    due = due.take(np.lexsort((due.destinations, due.lasts, due.destinations // band)))
    for every, together in (not_due, MAX_DESTINATIONS), (due, MAX_DEADLINES):
        cuts = np.flatnonzero(np.diff(every.targets() // together, prepend=-1)).tolist()
        for first, last in pairwise([*cuts, len(every.requests)]):
            _solve(every.take(slice(first, last)), grid, costs)
    return costs


def _clear_columns(starts: Ints, links: PriceList, closures: Spans) -> Ints:
    """From each start, the first column with no priced link and none of the ``closures``.

    There a packet goes straight home for nothing, unless a link ahead has closed for ever. Either
    way, no route gains by going past it.
    """
    priced = distinct(links.columns)
    begins = np.sort(np.concatenate([priced, closures.starts, [NEVER]]))
    ends = np.sort(np.append(priced + 1, closures.ends))
    # Join what overlaps or touches: all have ended where the i-th end precedes the next beginning.
    gaps = ends < begins[1:]
    begins, ends = begins[np.append(True, gaps)], np.append(ends[gaps], NEVER)
    ahead = ends.searchsorted(starts, "right")
    return np.where(begins[ahead] <= starts, ends[ahead], starts)


def _solve(trips: _Trips, grid: _Grid, costs: Ints) -> None:
    """Fill in the costs of some requests, from only the prices and closures that they can meet."""
    trips = trips.take(np.lexsort((trips.lasts, trips.destinations)))
    window = int(trips.sources.min()), int(trips.destinations.max()), trips.starts, trips.ends
    links, buffers = grid.links.within(*window), grid.buffers.within(*window)
    closures = grid.closures.within(*window)
    grid = grid._replace(links=links, buffers=buffers, closures=closures)
    target_of = trips.targets()
    marks = len(links.columns) + len(buffers.columns) + 2 * len(closures)
    width = min(marks, int(trips.ends.max()) - int(trips.starts.min()))
    if target_of[-1] and (int(target_of[-1]) + 1) * width > MAX_CELLS:
        middle = int(np.searchsorted(target_of, (target_of[-1] + 1) // 2))
        for half in slice(middle), slice(middle, None):
            _solve(trips.take(half), grid, costs)
        return
    # Among rows with no price and no closure, one in which a packet can wait is as good as many.
    rows = distinct(np.concatenate([links.nodes, buffers.nodes, closures.links, trips.sources]))
    rows = distinct(np.append(rows, grid.buffered[grid.buffered.searchsorted(rows + 1)]))
    _sweep(trips, grid, rows, costs)


def _sweep(trips: _Trips, grid: _Grid, rows: Ints, costs: Ints) -> None:
    """Follow the recurrence downwards. ``cost[target, i]`` holds from ``columns[i]``."""
    links, buffers, closures, buffered, waits_midway = grid
    has_buffer = (buffered[buffered.searchsorted(rows)] == rows).tolist()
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
    height = MAX_ROWS if len(closures) < MAX_CLOSURES else 1
    for first in range(0, len(downwards), height):
        block = downwards[first : first + height]
        # Keep the columns where a cost changes, and add those where one may change in these rows.
        span = rows[block[-1]], rows[block[0]] + 1
        priced = distinct(np.append(links.columns_between(*span), buffers.columns_between(*span)))
        closed = closures.between(*span)
        changes = np.append(True, (cost[:, 1:] != cost[:, :-1]).any(axis=0))
        marks = [columns[changes], priced, priced + 1, closed.starts, closed.ends]
        finer = distinct(np.concatenate(marks))
        # A closure may have begun before the first column, where no request looks.
        finer = finer[finer.searchsorted(columns[0]) :]
        cost, columns = cost.take(np.searchsorted(columns, finer, "right") - 1, axis=1), finer
        for i in block:
            under_way = cost[lowest[i] : highest[i] + 1]
            under_way += links.row(rows[i], columns)
            if len(closed):
                own = closed.between(rows[i], rows[i] + 1)
                begun, over = (x.searchsorted(columns, "right") for x in (own.starts, own.ends))
                np.copyto(under_way, NO_ROUTE, where=begun > over)
            here = slice(before[i], through[i])
            if has_buffer[i] and (waits_midway or before[i] < through[i]):
                # Where only a packet that starts here may wait, the rows below gain nothing by it.
                under_way = under_way if waits_midway else under_way.copy()
                _wait(under_way, buffers.row(rows[i], columns))
            if before[i] < through[i]:
                column_of = columns.searchsorted(trips.starts[here], "right") - 1
                costs[trips.requests[here]] = under_way[target_of[here] - lowest[i], column_of]


def _wait(cost: Ints, prices: Ints) -> None:
    """Lower each cost to that of waiting at these ``prices`` for a later column, if less."""
    waited = prices.cumsum() - prices  # buffers(v, x .. y - 1) is waited[y] - waited[x].
    cost += waited
    np.minimum.accumulate(cost[:, ::-1], axis=1, out=cost[:, ::-1])
    cost -= waited
