"""The vertices of a window that get prices, laid out to sweep many flows at once.

Requests share a flow if they share a destination, and a last column where that matters. A flow
lives on a rectangle of the grid, and has a vector lane there to itself.
"""

from typing import NamedTuple

import numpy as np

from pktref.backends.kernels import lean_kernel
from pktref.backends.simd import WIDTH, aligned_zeros, splat, store
from pktref.methods.priced.plan.timeline import Traffic
from pktref.methods.priced.routes import Int32s
from pktref.model.arrays import Float32s, Ints, offsets_of, ranges

BOTTOM, TOP, FIRST, LAST, LANE = range(5)
# Dearer than any request is worth.
FORBIDDEN = np.float32(2**40)


class Region(NamedTuple):
    """The vertices where prices matter: in column ``j``, rows ``low[j]`` to below ``high[j]``.

    No packet gets below them. Above and after them a packet is sure to get home, so its way is
    free. Rows and columns count from the region's corner. A sweep holds one column, as ``lanes``
    floats a row. Requests that are alike form one bundle.
    """

    first_row: int
    first_column: int
    low: Ints
    high: Ints
    vertex_base: Ints  # Plus a row: the vertex's number.
    width: Int32s  # The lanes in use at each vertex.
    size: int  # Their sum.
    lanes: int
    onward: Float32s  # In a sweep's layout: 0 where a flow without a deadline gets home, else 1.
    passing: int  # If passing packets cannot be stored, they lie this much further on. Else 0.
    corridors: Ints  # A row of BOTTOM to LANE for each flow with a deadline, by first column.
    by_last: Ints  # The same, by last column.
    first_opened: Ints  # Of each column, in corridors.
    first_closed: Ints  # Of each column, in by_last.
    slot: Ints  # Each bundle's place in a sweep's layout.
    copies: Float32s
    worth: Ints
    first_bundle: Ints  # Of each column.
    bundle: Ints  # Of each request.


def region_of(traffic: Traffic, ceiling: Ints | None = None) -> Region:
    """In column ``j``, no vertex from row ``ceiling[j]`` on gets a price or starts a request."""
    first_row, first_column = int(traffic.source.min()), int(traffic.column[0])
    source, column = traffic.source - first_row, traffic.column - first_column
    stop, last = traffic.stop - first_column, traffic.last - first_column
    # A deadline far beyond a request's wait limit would cost more lanes than it is worth.
    due = (last < stop) & (last - column < 2 * traffic.wait_limit + 2)
    if traffic.line.varying:
        # Past its end the line may be closed, so all must be home by then.
        due, last = last < stop, np.where(due, last, stop - 1)
    low, high = _band(traffic, source, column, np.where(due, last, column))
    if ceiling is not None:
        high = (ceiling[first_column : first_column + len(low)] - first_row).clip(low, high)
    rows, columns = int(high.max()), len(low)
    top = np.minimum(traffic.destination - first_row, rows) - 1

    keys, flow = np.unique(np.where(due, last + 1, 0) * rows + top, return_inverse=True)
    flows = np.zeros((len(keys), 5), np.int64)
    flows[:, BOTTOM], flows[:, TOP], flows[:, LAST] = rows, keys % rows, keys // rows - 1
    np.minimum.at(flows[:, BOTTOM], flow, source)
    flows[flow[::-1], FIRST] = column[::-1]
    not_due = int(np.count_nonzero(flows[:, LAST] < 0))
    flows[:not_due, FIRST], flows[:not_due, LAST] = -1, columns
    order = np.lexsort((-flows[:, TOP], flows[:, FIRST]))
    lanes = 4 * WIDTH
    while not _assign_lanes(flows, order, np.full((lanes, rows), -2, np.int32)):
        lanes *= 4
    lanes = int(flows[:, LANE].max()) // WIDTH * WIDTH + WIDTH

    onward = aligned_zeros((rows + 1) * lanes)
    onward[:] = 1
    onward[flows[:not_due, TOP] * lanes + flows[:not_due, LANE]] = 0
    vertex_base = offsets_of(high - low)[:-1] - low
    width = np.zeros(int((high - low).sum()), np.int32)
    _measure_widths(flows, low, high, vertex_base, np.zeros(rows, np.int64), width)
    corridors, by_last = flows[order[not_due:]], flows[not_due:]

    slot = source * lanes + flows[flow, LANE]
    place = column * len(onward) + slot
    ranked = np.lexsort((traffic.worth, place))
    new = np.append(True, (np.diff(place[ranked]) != 0) | (np.diff(traffic.worth[ranked]) != 0))
    bundle, leaders = np.empty_like(ranked), ranked[new]
    bundle[ranked] = np.cumsum(new) - 1
    every = np.arange(columns + 1)
    return Region(
        first_row=first_row,
        first_column=first_column,
        low=low,
        high=high,
        vertex_base=vertex_base,
        width=width,
        size=int(width.sum(dtype=np.int64)),
        lanes=lanes,
        onward=onward,
        passing=len(onward) if traffic.line.nonstop else 0,
        corridors=corridors,
        by_last=by_last,
        first_opened=np.searchsorted(corridors[:, FIRST], every),
        first_closed=np.searchsorted(by_last[:, LAST], every),
        slot=slot[leaders],
        copies=np.bincount(bundle).astype(np.float32),
        worth=traffic.worth[leaders],
        first_bundle=np.searchsorted(column[leaders], every),
        bundle=bundle,
    )


def _band(traffic: Traffic, source: Ints, column: Ints, last: Ints) -> tuple[Ints, Ints]:
    """Past the last release of an even line, whatever has no deadline can drain."""
    first_row, first_column = int(traffic.source.min()), int(traffic.column[0])
    stop = traffic.stop - first_column
    capacities, buffers = traffic.line.capacities[traffic.rows], traffic.line.buffers[traffic.rows]
    reach, height = last, source + 1
    is_even = not (np.ptp(capacities) or traffic.line.varying or traffic.line.nonstop)
    if (last > column).any() or not (is_even and buffers.all()):
        height = traffic.destination - first_row
    rows, columns = int(height.max()), int(reach.max()) + 1
    # Each period is lifted clear of the others, so that one running extreme serves them all.
    lift = (stop - stop[0]) * (rows + 1)
    latest = np.searchsorted(column, np.arange(columns), side="right") - 1
    low = (np.minimum.accumulate(source - lift) + lift)[latest]
    highest = -lift[latest]
    np.maximum.at(highest, reach, height - lift)
    return low, np.maximum(np.maximum.accumulate(highest[::-1])[::-1] + lift[latest], low)


@lean_kernel
def _assign_lanes(flows: Ints, order: Ints, busy_until: Int32s) -> bool:
    """Give each flow the first lane that is free on its rectangle, if there are enough."""
    for flow in order:
        bottom, top, lane = flows[flow, BOTTOM], flows[flow, TOP], 0
        row = top
        while row >= bottom:
            if busy_until[lane, row] < flows[flow, FIRST]:
                row -= 1
            elif lane + 1 < len(busy_until):
                lane, row = lane + 1, top
            else:
                return False
        for row in range(bottom, top + 1):
            busy_until[lane, row] = flows[flow, LAST]
        flows[flow, LANE] = lane
    return True


@lean_kernel
def _measure_widths(
    flows: Ints, low: Ints, high: Ints, base: Ints, always: Ints, width: Int32s
) -> None:
    for flow in range(len(flows)):
        needed = flows[flow, LANE] // WIDTH * WIDTH + WIDTH
        if flows[flow, FIRST] < 0:
            for row in range(flows[flow, BOTTOM], flows[flow, TOP] + 1):
                always[row] = max(always[row], needed)
            continue
        for column in range(flows[flow, FIRST], flows[flow, LAST] + 1):
            for row in range(flows[flow, BOTTOM], flows[flow, TOP] + 1):
                if low[column] <= row < high[column]:
                    width[base[column] + row] = max(width[base[column] + row], needed)
    for column in range(len(low)):
        for row in range(low[column], high[column]):
            width[base[column] + row] = max(width[base[column] + row], always[row])


@lean_kernel
def step_back(region: Region, to_go: Float32s, column: int, free_from: int) -> int:
    """Take a backward sweep into a column: rows that the last one left unpriced cost nothing.

    Those are the rows from ``free_from`` on. The same is returned for this column.
    """
    lanes, low, high = region.lanes, region.low[column], region.high[column]
    for at in range(max(low, free_from) * lanes, high * lanes, WIDTH):
        store(to_go, at, splat(0.0))
    mark_destinations(region, region.corridors, region.first_opened, column + 1, 1.0)
    mark_destinations(region, region.by_last, region.first_closed, column, 0.0)
    flows = region.by_last
    for flow in range(region.first_closed[column], region.first_closed[column + 1]):
        for row in range(flows[flow, BOTTOM], flows[flow, TOP] + 1):
            to_go[np.uint64(row * lanes + flows[flow, LANE])] = FORBIDDEN
    for at in range(high * lanes, (high + 1) * lanes, WIDTH):
        store(to_go, at + region.passing, splat(0.0))
    return high if low < high else 0


@lean_kernel
def mark_destinations(
    region: Region, flows: Ints, firsts: Ints, column: int, onward: float
) -> None:
    """Set ``onward`` at the top of the corridors that begin, or end, in a column."""
    if 0 <= column < len(region.low):
        for flow in range(firsts[column], firsts[column + 1]):
            region.onward[flows[flow, TOP] * region.lanes + flows[flow, LANE]] = onward


def vertices(region: Region) -> tuple[Ints, Ints]:
    """Each vertex's row and column, as the traffic counts them."""
    heights = region.high - region.low
    columns = np.repeat(np.arange(len(heights)) + region.first_column, heights)
    return ranges(region.low + region.first_row, heights), columns


def vertex_at(region: Region, rows: Ints, columns: Ints) -> Ints:
    """The inverse of ``vertices``: -1 outside the region."""
    rows, columns = rows - region.first_row, columns - region.first_column
    column = columns.clip(0, len(region.low) - 1)
    inside = (column == columns) & (region.low[column] <= rows) & (rows < region.high[column])
    return np.where(inside, region.vertex_base[column] + rows, -1)
