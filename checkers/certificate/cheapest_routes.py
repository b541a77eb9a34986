"""Find the price of each request's cheapest route, with no limit on time.

A packet at node v is in row v of the grid: forwarding takes it up a row, and storing takes it right
a column. With cost(v, x) the least that is left to pay from row v and column x,

    cost(v, x) = min over y >= x of buffers(v, x .. y - 1) + link(v, y) + cost(v + 1, y),

where y = x if the packet may not wait at v, and a closed link costs NO_ROUTE. In the destination's
row, cost is 0 up to the deadline's column, and NO_ROUTE after it. docs/certificate.md shows why few
rows and columns are enough.

The costs depend only on a request's *target*: its destination, and its deadline's column.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from checkers.certificate.prices import PriceList
from checkers.input.network import NEVER
from checkers.input.problem import Problem
from checkers.input.spans import Spans
from checkers.input.values import Bools, Ints, distinct

# The cost where there is no route. It exceeds all prices together, and with them fits 64 bits.
NO_ROUTE = 2**61
# These limits only group the work, so they change the speed and not the answer. One sweep takes at
# most so many destinations, or deadlines; so many rows share one set of columns; and a table of
# costs with more cells is split.
MAX_DESTINATIONS, MAX_DEADLINES, MAX_ROWS, MAX_CELLS = 16, 256, 64, 2**21
# From this many closures on, shared deadlines are tried first, and each row has its own columns.
MAX_CLOSURES = 2**12
# The last column of a request whose deadline does not bind.
_NOT_DUE = NEVER - 1


class _Trips(NamedTuple):
    """The requests whose cheapest routes are wanted, as one array for each field.

    Attributes:
        requests: The position at which each trip's cost is to be written.
        sources: The node from which each starts.
        destinations: The node at which each ends.
        starts: The column in which each is released.
        ends: The last column that its cheapest route can need.
        lasts: The last column in which it is on time, or ``_NOT_DUE`` if no deadline binds it.
    """

    requests: Ints
    sources: Ints
    destinations: Ints
    starts: Ints
    ends: Ints
    lasts: Ints

    def take(self, chosen: Ints | Bools | slice) -> "_Trips":
        """Return the trips at the positions, or under the mask, that ``chosen`` gives."""
        return _Trips(*(field[chosen] for field in self))

    def targets(self) -> Ints:
        """Return the number of each trip's target, from 0. Equal targets must be neighbours."""
        destinations, lasts = self.destinations, self.lasts
        is_new = (destinations[1:] != destinations[:-1]) | (lasts[1:] != lasts[:-1])
        return np.append(0, np.cumsum(is_new))[: len(destinations)]


class _Grid(NamedTuple):
    """The prices that a route pays, and the rules on where it may go.

    Attributes:
        links: The prices of the links.
        buffers: The prices of the buffers.
        closures: The spans of columns in which links are closed.
        buffered: The nodes that have a buffer, in order, and then the number of nodes as a
            sentinel.
        waits_midway: Whether a packet may be stored at other nodes than its source.
    """

    links: PriceList
    buffers: PriceList
    closures: Spans
    buffered: Ints
    waits_midway: bool


def cheapest_routes(problem: Problem, links: PriceList, buffers: PriceList) -> Ints:
    """Return the price of each request's cheapest route, or at least NO_ROUTE if it has none.

    A route keeps its deadline and the waiting rule, and uses no link or buffer of size 0. Otherwise
    the sizes are ignored.
    """
    network, closures = problem.network, problem.network.closures
    starts = network.column(problem.sources, problem.releases)
    lasts = network.column(problem.destinations, problem.deadlines)
    clear = _clear_columns(starts, links, closures.take(closures.ends < NEVER))
    binds = (lasts < clear) & (problem.deadlines < NEVER)
    ends, lasts = np.where(binds, lasts, clear), np.where(binds, lasts, _NOT_DUE)
    requests = np.arange(len(problem))
    trips = _Trips(requests, problem.sources, problem.destinations, starts, ends, lasts)
    buffered = np.append(np.flatnonzero(network.buffers), network.nodes)
    grid = _Grid(links, buffers, closures, buffered, network.waits_midway)
    if len(closures) < MAX_CLOSURES:
        return _costs(trips, grid)

    # Each far deadline would need a sweep of its own over many closures. So try a near one that
    # many requests share: if that costs no more than having none, so does any in between.
    marks, reach = np.append(np.sort(closures.ends), NEVER), MAX_CLOSURES

    def near_deadlines(trips: _Trips) -> Ints:
        """Return for each trip the end of a closure, ``reach`` to ``2 * reach`` closures ahead."""
        return marks.take((marks.searchsorted(trips.starts) // reach + 2) * reach, mode="clip")

    is_far = binds & (near_deadlines(trips) < lasts)
    ends, lasts = np.where(is_far, clear, ends), np.where(is_far, _NOT_DUE, lasts)
    costs = _costs(trips._replace(ends=ends, lasts=lasts), grid)
    unsettled = trips.take(is_far & (costs < NO_ROUTE))
    while len(unsettled.requests):
        due = np.minimum(near_deadlines(unsettled), unsettled.lasts)
        found = _costs(unsettled._replace(ends=due, lasts=due), grid)
        settled = (found == costs[unsettled.requests]) | (due == unsettled.lasts)
        costs[unsettled.requests[settled]] = found[settled]
        unsettled, reach = unsettled.take(~settled), 4 * reach
    return costs


def _costs(trips: _Trips, grid: _Grid) -> Ints:
    """Return the price of each trip's cheapest route, solving for a few targets at a time."""
    trips = trips._replace(requests=np.arange(len(trips.requests)))
    costs, binds = np.where(trips.lasts < trips.starts, NO_ROUTE, 0), trips.lasts < _NOT_DUE
    # A trip that starts in a clear column costs nothing, unless some link closes for ever.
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
            _fill_costs(every.take(slice(first, last)), grid, costs)
    return costs


def _clear_columns(starts: Ints, links: PriceList, closures: Spans) -> Ints:
    """Return, for each start, the first column from there with no priced link and no closure.

    From such a column a packet goes straight to its destination for nothing, unless a link ahead
    has closed for ever. Either way, no route gains by going past it.
    """
    priced = distinct(links.columns)
    begins = np.sort(np.concatenate([priced, closures.starts, [NEVER]]))
    ends = np.sort(np.append(priced + 1, closures.ends))
    # Join the stretches that overlap or touch. There is a gap between them exactly where the i-th
    # end comes before the (i + 1)-th beginning.
    gaps = ends < begins[1:]
    begins, ends = begins[np.append(True, gaps)], np.append(ends[gaps], NEVER)
    ahead = ends.searchsorted(starts, "right")
    return np.where(begins[ahead] <= starts, ends[ahead], starts)


def _fill_costs(trips: _Trips, grid: _Grid, costs: Ints) -> None:
    """Write the trips' costs into ``costs``, using only the prices and closures they can meet."""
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
            _fill_costs(trips.take(half), grid, costs)
        return
    # Among rows with no price and no closure, one in which a packet can wait is as good as many.
    rows = distinct(np.concatenate([links.nodes, buffers.nodes, closures.links, trips.sources]))
    rows = distinct(np.append(rows, grid.buffered[grid.buffered.searchsorted(rows + 1)]))
    _sweep(trips, grid, rows, costs)


def _sweep(trips: _Trips, grid: _Grid, rows: Ints, costs: Ints) -> None:
    """Evaluate the recurrence from the highest of ``rows`` down, and write each trip's cost.

    ``cost[target, i]`` is what is left to pay from the current row, in any column from
    ``columns[i]`` to before ``columns[i + 1]``. A trip's cost is read off in its source's row.
    """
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
                _allow_waiting(under_way, buffers.row(rows[i], columns))
            if before[i] < through[i]:
                column_of = columns.searchsorted(trips.starts[here], "right") - 1
                costs[trips.requests[here]] = under_way[target_of[here] - lowest[i], column_of]


def _allow_waiting(cost: Ints, prices: Ints) -> None:
    """Lower each entry of ``cost``, in place, if paying to wait for a later column costs less.

    ``prices`` has the price of the node's buffer in each column.
    """
    waited = prices.cumsum() - prices  # buffers(v, x .. y - 1) is waited[y] - waited[x].
    cost += waited
    np.minimum.accumulate(cost[:, ::-1], axis=1, out=cost[:, ::-1])
    cost -= waited
