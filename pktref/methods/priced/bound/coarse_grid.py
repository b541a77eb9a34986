"""Relax a window's traffic to a coarser one, which is cheaper to price.

Rows and columns are merged into blocks, and only the edges that leave a block get a price: one for
all its links, and one for all its buffers. Destinations are moved back, and deadlines put off, so
that fewer flows are left. A ceiling ends routes once they are far above any congestion. None of
this makes a route dearer, so what the prices prove of the coarse traffic holds for the real one.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pktref.backends.simd import WIDTH, aligned_copy
from pktref.methods.presolve.short_line import link_crossings
from pktref.methods.priced.bound.compute_bound import cheapest_routes, total_profit
from pktref.methods.priced.bound.prices import BUFFER, LINK, BlockPrices, GridPrices
from pktref.methods.priced.bound.vector_layout import Layout
from pktref.methods.priced.plan.timeline import Traffic
from pktref.model.arrays import Float32s, Ints, offsets_of, ranges


class Coarseness(NamedTuple):
    """How far the traffic is relaxed along each of five axes. Each number is a power of two.

    Attributes:
        height: The rows that are merged into a block.
        width: The columns that are merged into a block.
        destinations: About one destination is kept for this many rows.
        deadlines: One deadline is kept for this many columns.
        ceiling: 2 if each request ends soon after its crowded row, and otherwise 1.
    """

    height: int
    width: int
    destinations: int
    deadlines: int
    ceiling: int = 1


# This leaves the traffic as it is.
FINEST = Coarseness(1, 1, 1, 1)


class CoarseTraffic:
    """The traffic as it is after a relaxation.

    Attributes:
        traffic: The requests, on the real grid.
        coarseness: How far they are relaxed.
        rows: The real rows at which the blocks are cut. Block ``(i, j)`` spans the rows from
            ``rows[i]`` to below ``rows[i + 1]``.
        columns: The real columns at which they are cut, in the same way.
        priced: Whether each request has to leave a block by a link. The others travel free.
        route_edges: About how many edges a route can have on the grid of blocks.
        line: The sizes of the blocks' links, in one real column, and of their buffers.
        layout: The flows of the priced requests, on the grid of blocks.
        work: The vector operations of one pricing step.
    """

    def __init__(self, traffic: Traffic, coarseness: Coarseness) -> None:
        self.traffic, self.coarseness, line = traffic, coarseness, traffic.line
        # An unbounded row's edges must stay unpriced, so they get a size that never seems full.
        links = np.where(line.unbounded, _ample(traffic), line.capacities)
        buffers = np.where(line.unbounded, _ample(traffic), line.buffers)
        self.rows = _row_cuts(traffic, links, coarseness.height)
        self.columns = _column_cuts(traffic, coarseness.width)
        room = np.diff(offsets_of(buffers)[self.rows])
        self.line = line._replace(capacities=links[self.rows[1:] - 1], buffers=room)
        ends = below_ceiling(traffic) if coarseness.ceiling > 1 else traffic.destination
        source, destination = _block_of(self.rows, np.array([traffic.source, ends]))
        if (source == destination).all():
            # The ceiling lies below every cut, and so would leave nothing to price.
            destination = _block_of(self.rows, traffic.destination)
        kept = math.ceil(traffic.height / coarseness.destinations)
        marks = _marks(destination[source < destination], kept)
        destination = np.where(source < destination, marks[_block_of(marks, destination)], source)
        coarse = replace(
            traffic,
            source=source,
            destination=destination,
            column=_block_of(self.columns, traffic.column),
            stop=_block_of(self.columns, traffic.stop),
            last=_block_of(self.columns, _later_deadlines(traffic, coarseness.deadlines)),
            line=self.line,
        )
        self.priced = source < destination
        waits = traffic.usual_waits / coarseness.width
        self.route_edges = float((destination - source).mean()) + waits
        # Under a ceiling, most flows are seldom in use, so none is kept longer than it is needed.
        lifetime = 3 * waits if coarseness.ceiling > 1 else None
        self.layout = Layout(coarse.take(np.flatnonzero(self.priced)), lifetime)
        # A chunk's prices cost about as much as three visits, and a request as much as half of one.
        chunks = min(self.layout.visits, len(self.rows) * len(self.columns) // WIDTH)
        self.work = self.layout.visits + 3 * chunks + len(traffic) // 2


class CoarseGrid:
    """The edges of the grid of blocks, with the flows laid out on them.

    The methods take prices as ``ticks``, an edge array of whole numbers.

    Attributes:
        coarse: The relaxed traffic.
        region: Its flows, laid out for the kernels.
        free_worth: The total worth of the requests that travel free.
        sizes: The edge array with the total size of the links, or the buffers, that leave a block.
    """

    def __init__(self, coarse: CoarseTraffic) -> None:
        self.coarse, self.traffic = coarse, coarse.traffic
        self.rows, self.columns, line = coarse.rows, coarse.columns, coarse.line
        self.free_worth = self.traffic.worth_of(~coarse.priced)
        self.region, self._bundle = coarse.layout.build()
        row, column, link = coarse.layout.vertices(self.region)
        self._row, self._column, self._link = row, column, link
        # Where links change, their capacities are looked up by real row.
        tops = row if line.varying is None else self.rows[row + 1] - 1
        carried = line.links(tops, self.columns[column], np.diff(self.columns)[column])
        self._sizes = sizes = np.full(2 * WIDTH * len(self.region.chunk_row), _ample(self.traffic))
        sizes[link], sizes[link + WIDTH] = carried, line.buffers[row]
        self.sizes = aligned_copy(sizes)
        self._may_fill = (sizes > 0) & (sizes < _ample(self.traffic))

    def rounded(self, price: Float32s) -> Float32s:
        """Convert prices from units of a typical request to the whole ticks of a certificate.

        No price exceeds the largest worth. An edge that is closed, or can never fill, gets none.
        """
        highest_price = np.float32(most := int(self.traffic.worth.max()))
        if int(highest_price) > most:
            highest_price = np.nextafter(highest_price, np.float32(0))
        ticks: Float32s = np.rint(price * self._may_fill * np.float32(self.traffic.unit))
        return ticks.clip(0, highest_price, out=ticks)

    def bound(self, ticks: Float32s) -> int:
        """Return the bound that these prices prove on the worth of the traffic, in ticks."""
        # Prices times sizes may pass 64 bits, but so high a bound is of no use anyway.
        if (ticks * self.sizes).sum() > 2**61:
            return 2**62
        profit = total_profit(self.region, cheapest_routes(self.region, ticks, self.sizes))
        return self.free_worth + int(ticks.astype(np.int64) @ self._sizes) + profit

    def of_requests(self, of_bundles: Float32s, default: float) -> Float32s:
        """Return each request's entry out of those of the bundles, or ``default`` if it is free."""
        values = np.full(len(self.traffic), default, np.float32)
        values[self.coarse.priced] = of_bundles[self._bundle]
        return values

    def of_bundles(self, of_requests: Float32s) -> Float32s:
        """Return for each bundle the mean of its requests' entries."""
        sums = np.bincount(self._bundle, of_requests[self.coarse.priced])
        return (sums / self.region.copies).astype(np.float32)

    def block_prices(self, ticks: Float32s) -> BlockPrices:
        """Return these prices as a list of the blocks that have one."""
        prices = np.column_stack((ticks[self._link], ticks[self._link + WIDTH]))
        blocks = np.flatnonzero(prices[:, LINK] + prices[:, BUFFER])
        blocks = blocks[np.argsort(self._column[blocks], kind="stable")]
        listed = GridPrices(self._row[blocks], self._column[blocks], prices[blocks])
        return BlockPrices(self.rows, self.columns, listed, self.traffic.line.buffers > 0)

    def edge_prices(self, prices: GridPrices) -> Float32s:
        """Return the edge array that comes nearest to these prices of real edges.

        A block's link costs what a route straight up through the block pays on average, and its
        buffer what one straight across pays. The result is in units of a typical request.
        """
        price, shape = np.zeros_like(self.sizes), (len(self.rows) + 1, len(self.columns) + 1)
        row, column = _block_of(self.rows, prices.row), _block_of(self.columns, prices.column)
        # The table has a border, for the prices that lie outside the grid.
        blocks = np.ravel_multi_index((row + 1, column + 1), shape)
        own = np.ravel_multi_index((self._row + 1, self._column + 1), shape)
        for kind, cuts, place in (LINK, self.columns, self._column), (BUFFER, self.rows, self._row):
            sums = np.bincount(blocks, prices.price[:, kind], shape[0] * shape[1])[own]
            price[self._link + kind * WIDTH] = sums / np.diff(cuts)[place] / self.traffic.unit
        return price


def below_ceiling(traffic: Traffic) -> Ints:
    """Return each request's destination, lowered to a few rows above its crowded one.

    Those rows leave prices room to spread. No destination is lowered below its source.
    """
    return np.clip(traffic.crowded + WIDTH // 2, traffic.source, traffic.destination)


def _ample(traffic: Traffic) -> int:
    """Return a size that this traffic is far from filling."""
    return 4 * len(traffic)


def _marks(destinations: Ints, count: int) -> Ints:
    """Return about ``count`` of the destinations, with equally many requests between any two.

    The lowest is always among them, and so is any to which many requests go.
    """
    totals = np.cumsum(requests := np.bincount(destinations))
    if count >= np.count_nonzero(requests):
        return np.flatnonzero(requests)
    return np.unique(np.searchsorted(totals, np.arange(count) * totals[-1] // count, "right"))


def _later_deadlines(traffic: Traffic, spacing: int) -> Ints:
    """Return each request's last column, put off to the end of a span of ``spacing`` columns.

    A request whose deadline is then past its busy period, or far beyond its wait limit, is freed of
    it. Where links change, they may be closed after a period, so such a one is due at its end.
    """
    last = np.minimum(traffic.last, traffic.stop) | (spacing - 1)
    is_due = (last < traffic.stop) & (traffic.last - traffic.column < 2 * traffic.wait_limit + 2)
    is_due_at_end = (traffic.last < traffic.stop) & (traffic.line.varying is not None)
    return np.where(is_due, last, traffic.stop - is_due_at_end)


def _block_of(cuts: Ints, places: Ints) -> Ints:
    """Return the index of the block that each row, or each column, lies in between these cuts."""
    return np.searchsorted(cuts, places, side="right") - 1


def _row_cuts(traffic: Traffic, capacities: Ints, height: int) -> Ints:
    """Return the rows at which blocks are cut: after the most loaded of every ``height`` links."""
    rows = traffic.rows
    crossing = link_crossings(traffic.source, traffic.destination, rows.stop + 1)
    backwards = (crossing[rows] / capacities[rows])[::-1]
    padded = np.pad(backwards, (0, -len(backwards) % height))
    worst = padded.reshape(-1, height).argmax(axis=1) + np.arange(0, len(padded), height)
    return np.unique([rows.start, *(rows.stop - worst), rows.stop])


def _column_cuts(traffic: Traffic, width: int) -> Ints:
    """Return the columns at which blocks are cut: every ``width`` columns of each busy period.

    No block reaches from a busy period into the empty column after it.
    """
    stops, firsts = np.unique(traffic.stop, return_index=True)
    starts = traffic.column[firsts]
    counts = (stops - starts + width - 1) // width
    cuts = np.repeat(starts, counts) + width * ranges(np.zeros_like(counts), counts)
    # A stable sort only has to merge the two lists, each of which is in order.
    return np.sort(np.concatenate([cuts, stops, stops[-1:] + 1]), kind="stable")
