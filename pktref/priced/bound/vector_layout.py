"""The vertices of a window that get prices, laid out to sweep all destinations at once."""

from __future__ import annotations

import heapq
from typing import NamedTuple

import numpy as np

from pktref.model.arrays import Ints, offsets_of, ranges
from pktref.priced.bound.prices import Prices
from pktref.priced.plan.timeline import Traffic
from pktref.priced.simd import WIDTH, Floats, aligned_zeros, splat, store
from pktref.runtime.kernels import kernel


class Region(NamedTuple):
    """The vertices where prices matter: in column ``j``, rows ``low[j]`` to below ``high[j]``.

    No packet gets below them. Above and after them nothing is released, so a packet that has come
    so far always gets home, and its way is free. Rows and columns count from the region's corner.

    Each destination has a vector lane, in the rows from its lowest source on. A sweep holds one
    column, as ``lanes`` floats a row.
    """

    first_row: int
    first_column: int
    low: Ints
    high: Ints
    cell_base: Ints  # Plus a row: the vertex's number.
    flow_base: Ints  # Plus lane_start[row]: where the vertex's lanes start.
    lane_start: Ints
    lanes: int
    onward: Floats  # In a sweep's layout: 0 where the link leads home, else 1.
    slot: Ints  # Each request's place in a sweep's layout.
    first_request: Ints  # Of each column.


def region_of(traffic: Traffic) -> Region:
    first_row, first_column = int(traffic.source.min()), int(traffic.column[0])
    source, column = traffic.source - first_row, traffic.column - first_column
    rows, columns = int(source.max()) + 1, int(column[-1]) + 1
    destination = np.minimum(traffic.destination - first_row, rows)

    # Each period is lifted clear of the others, so that one running extreme serves them all.
    lift = (traffic.limit - traffic.limit[0]) * (rows + 1)
    lowest = np.minimum.accumulate(source - lift) + lift
    highest = np.maximum.accumulate((source - lift)[::-1])[::-1] + lift
    first_request = np.searchsorted(column, np.arange(columns + 1))
    latest, following = first_request[1:] - 1, first_request[:-1]
    low = lowest[latest]
    high = np.where(lift[latest] == lift[following], highest[following] + 1, low)
    high = np.maximum(high, low)

    lane, starts = _assign_lanes(source, destination, rows)
    widths = np.zeros(rows, np.int64)
    for end, start in starts.items():
        widths[start:end] = np.maximum(widths[start:end], lane[end] // WIDTH * WIDTH + WIDTH)
    lanes = int(widths.max())
    onward = aligned_zeros((rows + 1) * lanes)
    for end, start in starts.items():
        onward.reshape(-1, lanes)[start : end - 1, lane[end]] = 1
    lane_start = offsets_of(widths)
    return Region(
        first_row,
        first_column,
        low,
        high,
        offsets_of(high - low)[:-1] - low,
        offsets_of(lane_start[high] - lane_start[low])[:-1] - lane_start[low],
        lane_start,
        lanes,
        onward,
        source * lanes + lane[destination],
        first_request,
    )


def _assign_lanes(source: Ints, destination: Ints, rows: int) -> tuple[Ints, dict[int, int]]:
    """Colour the destinations' row intervals, so that local traffic needs few lanes on any line."""
    lowest = np.full(rows + 1, rows)
    np.minimum.at(lowest, destination, source)
    starts = {int(end): int(lowest[end]) for end in np.flatnonzero(lowest < rows)[::-1]}
    lane = np.zeros(rows + 1, np.int64)
    free: list[int] = []
    busy: list[tuple[int, int]] = []
    for end, start in starts.items():
        while busy and -busy[0][0] >= end:
            heapq.heappush(free, heapq.heappop(busy)[1])
        lane[end] = heapq.heappop(free) if free else len(busy)
        heapq.heappush(busy, (-start, int(lane[end])))
    return lane, starts


@kernel
def step_back(to_go: Floats, lanes: int, low: int, high: int, free_from: int) -> int:
    """Take a backward sweep into a column: rows that the last one left unpriced cost nothing.

    Those are the rows from ``free_from`` on. The same is returned for this column.
    """
    for at in range(free_from * lanes, (high + 1) * lanes, WIDTH):
        store(to_go, at, splat(0.0))
    return high if low < high else 0


def cell_count(region: Region) -> int:
    return int(region.cell_base[-1] + region.high[-1])


def flow_count(region: Region) -> int:
    return int(region.flow_base[-1] + region.lane_start[region.high[-1]])


def spread(prices: Prices, region: Region) -> Floats:
    """A link price and a buffer price for each vertex of the region."""
    dense = np.zeros((cell_count(region), 2), np.float32)
    base = region.cell_base[prices.column - region.first_column]
    dense[base + prices.row - region.first_row] = prices.price
    return dense


def gather(dense: Floats, region: Region) -> Prices:
    """The inverse of ``spread``."""
    heights = region.high - region.low
    priced = np.flatnonzero(dense[:, 0] + dense[:, 1])
    rows = ranges(region.low + region.first_row, heights)
    columns = np.repeat(np.arange(len(heights)) + region.first_column, heights)
    return Prices(rows[priced], columns[priced], dense[priced])
