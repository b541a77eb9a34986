"""Merge a window's vertices into blocks, which gives a smaller grid that is cheaper to price.

Only the edges that leave a block get a price: one for all its links, and one for all its buffers.
Those are prices like any others, so what they prove on the coarse grid holds on the real one.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pktref.backends.simd import WIDTH
from pktref.methods.presolve.short_line import link_crossings
from pktref.methods.priced.bound.compute_bound import bound_in_ticks, cheapest_routes
from pktref.methods.priced.bound.prices import BUFFER, LINK, GridPrices
from pktref.methods.priced.bound.vector_layout import region_of, vertex_at, vertices
from pktref.methods.priced.plan.timeline import Traffic
from pktref.model.arrays import Float32s, Ints, offsets_of, ranges


class Block(NamedTuple):
    """The size of a block: how many rows and how many columns are merged into one vertex."""

    height: int
    width: int


# With this block, the coarse grid is the real one.
FINEST = Block(1, 1)


class CoarseGrid:
    """The grid whose vertices are blocks of the real grid, with the traffic mapped onto it.

    A ``ceiling`` has for each column, from the traffic's first on, the row below which to price.
    The methods take prices as ``ticks``, with a link's and a buffer's for each block of ``region``.

    Attributes:
        traffic: The requests, on the real grid.
        block: The usual size of a block.
        rows: The real rows at which the blocks are cut. Block ``(i, j)`` spans the rows from
            ``rows[i]`` to below ``rows[i + 1]``.
        columns: The real columns at which they are cut, in the same way.
        mean_hops: The mean number of links that a request crosses on this grid.
        priced: Whether each request can meet a priced edge. The others travel free.
        free_worth: The total worth of those others.
        region: The blocks that get prices, laid out for the kernels.
        sizes: For each of those blocks, the total size of the links that leave it, and of the
            buffers.
    """

    def __init__(self, traffic: Traffic, block: Block, ceiling: Ints | None = None) -> None:
        self.traffic, self.block = traffic, block
        # An unbounded row's edges must stay unpriced, so they get a size that never seems full.
        links = np.where(traffic.line.unbounded, 4 * len(traffic), traffic.line.capacities)
        buffers = np.where(traffic.line.unbounded, 4 * len(traffic), traffic.line.buffers)
        self.rows = _row_cuts(traffic, links, block.height)
        self.columns = _column_cuts(traffic, block.width)
        room = np.diff(offsets_of(buffers)[self.rows])
        line = traffic.line._replace(capacities=links[self.rows[1:] - 1], buffers=room)
        source, destination = _block_of(self.rows, np.array([traffic.source, traffic.destination]))
        coarse = replace(
            traffic,
            source=source,
            destination=destination,
            column=_block_of(self.columns, traffic.column),
            stop=_block_of(self.columns, traffic.stop),
            last=_block_of(self.columns, traffic.last),
            wait_limit=traffic.wait_limit // block.width + 1,
            line=line,
        )
        # A request travels free if it stays within one row of blocks, or starts above the ceiling.
        priced = source < destination
        if ceiling is not None:
            highest = np.maximum.reduceat(ceiling, self.columns[:-1] - self.columns[0])
            ceiling = np.searchsorted(self.rows, highest)
            below = priced & (source < ceiling[coarse.column])
            priced, ceiling = (below, ceiling) if below.any() else (priced, None)
        self.mean_hops = float((destination - source).mean())
        self.priced, self.free_worth = priced, traffic.worth_of(~priced)
        self.region = region_of(coarse.take(np.flatnonzero(priced)), ceiling)
        row, column = vertices(self.region)
        widths = np.diff(self.columns)[column]
        if line.varying is None:
            carried = line.links(row, column) * widths
        else:
            tops = np.repeat(self.rows[row + 1] - 1, widths)
            columns = ranges(self.columns[column], widths)
            carried = np.add.reduceat(traffic.line.links(tops, columns), offsets_of(widths)[:-1])
        self.sizes = np.column_stack((carried, room[row]))

    @property
    def work(self) -> int:
        """The vector operations that one step of the primal-dual method takes on this grid."""
        return self.region.size // WIDTH + len(self.sizes) + len(self.region.slot)

    def halved(self, block: Block) -> Block:
        """Return the next finer block after ``block``, which has half its height or half its width.

        Deep buffers even out the prices over time, so with those the blocks stay wide for longer.
        """
        height, width = block
        if height > 1 and 2 * height * self.traffic.depth**0.5 > width:
            return Block(height // 2, width)
        return Block(height, max(1, width // 2))

    def steps_to_settle(self, block: Block) -> float:
        """Estimate the pricing steps after which the prices settle, on a grid of these blocks.

        They grow with a mean route's edges there: its links, and its stores where buffers are deep.
        """
        traffic, hops = self.traffic, self.mean_hops * self.block.height
        stores = min(hops * (traffic.depth - 1), traffic.usual_waits)
        edges = hops / block.height + stores / block.width
        return traffic.tuning.epoch_steps + traffic.tuning.steps_per_edge * edges

    def most_work(self, finer: Block) -> float:
        """Return a high estimate of one pricing step's work on the grid of ``finer`` blocks.

        It assumes that the number of flows grows in proportion to the number of rows.
        """
        taller, wider = self.block.height / finer.height, self.block.width / finer.width
        on_this_grid = self.region.size / WIDTH * taller + len(self.sizes)
        return on_this_grid * taller * wider + len(self.traffic)

    def costs(self, ticks: Float32s) -> Float32s:
        """Return the cost of each request's cheapest route at these prices, in ticks."""
        costs = np.zeros(len(self.priced), np.float32)
        costs[self.priced] = cheapest_routes(self.region, ticks, self.sizes)[self.region.bundle]
        return costs

    def rounded(self, price: Float32s) -> Float32s:
        """Convert prices from units of a typical request to the whole ticks of a certificate.

        No price exceeds the largest worth. An edge that is closed, or can never fill, gets none.
        """
        highest_price = np.float32(most := int(self.traffic.worth.max()))
        if int(highest_price) > most:
            highest_price = np.nextafter(highest_price, np.float32(0))
        scaled = price.reshape(-1, 2) * np.float32(self.traffic.unit)
        ticks: Float32s = np.rint(scaled).clip(0, highest_price)
        ticks[(self.sizes == 0) | (self.sizes >= 4 * len(self.traffic))] = 0
        return ticks

    def bound(self, ticks: Float32s) -> int:
        """Return the bound that these prices prove on the worth of the traffic, in ticks."""
        return self.free_worth + bound_in_ticks(self.region, ticks, self.sizes)

    def proof(self, ticks: Float32s) -> GridPrices:
        """Return the real grid's prices that prove the bound, on the edges out of each block."""
        row, column = vertices(self.region)
        heights, widths = np.diff(self.rows), np.diff(self.columns)
        parts = []
        for kind in LINK, BUFFER:
            block = np.flatnonzero(ticks[:, kind])
            count = widths[column[block]] if kind == LINK else heights[row[block]]
            inward, block = ranges(np.zeros_like(count), count), np.repeat(block, count)
            # Links leave from a block's top row, and buffers from its last column.
            rows = self.rows[row[block] + 1] - 1 - (0 if kind == LINK else inward)
            columns = self.columns[column[block] + 1] - 1 - (inward if kind == LINK else 0)
            price = np.zeros((len(block), 2), np.float32)
            price[:, kind] = ticks[block, kind]
            price[self.traffic.line.buffers[rows] == 0, BUFFER] = 0
            parts.append(GridPrices(rows, columns, price))
        return GridPrices.join(parts)

    def guide(self, ticks: Float32s) -> GridPrices:
        """Return the prices spread evenly over all real edges of each block, to guide routing.

        On the finest grid, these are also the prices that prove the bound.
        """
        row, column = vertices(self.region)
        block = np.flatnonzero(ticks[:, LINK] + ticks[:, BUFFER])
        row, column = row[block], column[block]
        heights, widths = np.diff(self.rows)[row], np.diff(self.columns)[column]
        price = ticks[block] / np.column_stack((heights, widths)).astype(np.float32)
        areas = heights * widths
        across, up = np.divmod(ranges(np.zeros_like(areas), areas), np.repeat(heights, areas))
        rows, columns = np.repeat(self.rows[row], areas), np.repeat(self.columns[column], areas)
        spread = GridPrices(rows + up, columns + across, np.repeat(price, areas, axis=0))
        return GridPrices.join([spread])

    def block_prices(self, prices: GridPrices) -> Float32s:
        """Return each block's two prices, in units of a typical request, from real edges' prices.

        This undoes the spreading of ``guide``, so it carries prices from one grid to another.
        """
        row, column = _block_of(self.rows, prices.row), _block_of(self.columns, prices.column)
        block = vertex_at(self.region, row, column)
        inside = block >= 0
        price = np.empty(self.sizes.shape, np.float32)
        for kind, cuts, place in ((LINK, self.columns, column), (BUFFER, self.rows, row)):
            shares = prices.price[inside, kind] / np.diff(cuts)[place[inside]]
            price[:, kind] = np.bincount(block[inside], shares, len(price)) / self.traffic.unit
        return price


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
    return np.union1d(cuts, [*stops, stops[-1] + 1])
