"""Lay out the priced vertices of a window, so that one vector instruction serves many flows.

Requests share a flow if they share a destination, and also a deadline if that is tight. A flow
lives on a rectangle of the grid, in which it has one vector lane to itself.
"""

from typing import NamedTuple

import numpy as np

from pktref.backends.kernels import lean_kernel
from pktref.backends.simd import WIDTH, aligned_zeros, splat, store
from pktref.methods.priced.plan.timeline import Traffic
from pktref.methods.priced.routes import Int32s
from pktref.model.arrays import Float32s, Ints, offsets_of, ranges

# The fields of a flow: its lowest and highest row, its first and last column, and its lane.
BOTTOM, TOP, FIRST, LAST, LANE = range(5)
# The cost of an edge that may not be used, which is more than any request is worth.
FORBIDDEN = np.float32(2**40)


class Region(NamedTuple):
    """The vertices of a window that get prices, and the lanes of the flows that cross them.

    No packet gets below these vertices. Above and after them, every edge counts as free. Rows and
    columns count from the region's corner. A pass over the grid holds one column at a time, in a
    *column array* with ``lanes`` floats for each row. Identical requests form one *bundle*.

    Attributes:
        first_row: The row of the region's corner, as the traffic counts rows.
        first_column: The column of that corner.
        low: The lowest priced row in each column.
        high: The row above the highest priced one in each column.
        vertex_base: The vertex in row i and column j has the number ``vertex_base[j] + i``.
        width: The lanes in use at each vertex, rounded up to whole vectors.
        size: The sum of those widths.
        lanes: The lanes that a column array has for each row.
        onward: A column array with 0 where forwarding delivers a flow, and 1 elsewhere. A flow with
            a deadline has its 0 only while a pass is within its rectangle.
        passing: Where packets wait only at their source, a column array has a second half for those
            under way, which starts at this index. Otherwise 0.
        corridors: The fields BOTTOM to LANE of each flow with a deadline, sorted by first column.
        by_last: The same flows, sorted by last column.
        first_opened: For each column, the index in ``corridors`` of the flows that begin there.
        first_closed: For each column, the index in ``by_last`` of the flows that end there.
        slot: The index in a column array at which each bundle is released.
        copies: The number of requests in each bundle.
        worth: The worth of one request of each bundle, in ticks.
        first_bundle: For each column, the index of the first bundle that is released there.
        bundle: The bundle of each request.
    """

    first_row: int
    first_column: int
    low: Ints
    high: Ints
    vertex_base: Ints
    width: Int32s
    size: int
    lanes: int
    onward: Float32s
    passing: int
    corridors: Ints
    by_last: Ints
    first_opened: Ints
    first_closed: Ints
    slot: Ints
    copies: Float32s
    worth: Ints
    first_bundle: Ints
    bundle: Ints


def region_of(traffic: Traffic, ceiling: Ints | None = None) -> Region:
    """Return the region to price for this traffic, with a lane for each of its flows.

    With a ``ceiling``, no vertex of column j from row ``ceiling[j]`` on gets a price. No request
    may start at such a vertex.
    """
    first_row, first_column = int(traffic.source.min()), int(traffic.column[0])
    source, column = traffic.source - first_row, traffic.column - first_column
    stop, last = traffic.stop - first_column, traffic.last - first_column
    # A deadline far beyond a request's wait limit is ignored, as it is not worth its own lane.
    due = (last < stop) & (last - column < 2 * traffic.wait_limit + 2)
    if traffic.line.varying:
        # After a busy period the links may be closed, so every packet must be home by its end.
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
    """Return for each column the lowest row to price, and the row above the highest.

    Each request is priced up to its column in ``last``. On a line of equal links and with no tight
    deadline, the rows above the sources still to come are left out, as packets there can drain.
    """
    first_row, first_column = int(traffic.source.min()), int(traffic.column[0])
    stop = traffic.stop - first_column
    capacities, buffers = traffic.line.capacities[traffic.rows], traffic.line.buffers[traffic.rows]
    reach, height = last, source + 1
    is_even = not (np.ptp(capacities) or traffic.line.varying or traffic.line.nonstop)
    if (last > column).any() or not (is_even and buffers.all()):
        height = traffic.destination - first_row
    rows, columns = int(height.max()), int(reach.max()) + 1
    # Each busy period gets its own offset, so that one running extreme serves them all.
    lift = (stop - stop[0]) * (rows + 1)
    latest = np.searchsorted(column, np.arange(columns), side="right") - 1
    low = (np.minimum.accumulate(source - lift) + lift)[latest]
    highest = -lift[latest]
    np.maximum.at(highest, reach, height - lift)
    return low, np.maximum(np.maximum.accumulate(highest[::-1])[::-1] + lift[latest], low)


@lean_kernel
def _assign_lanes(flows: Ints, order: Ints, busy_until: Int32s) -> bool:
    """Give each flow, in this ``order``, the first lane that is free on its whole rectangle.

    ``busy_until`` has the last column in which each lane is taken in each row. Return False if its
    lanes are too few.
    """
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
    """Write to ``width`` how many lanes each vertex needs for its flows, in whole vectors.

    ``low``, ``high`` and ``base`` number the vertices, as in ``Region``. ``always`` is scratch
    space for each row's width from the flows with no deadline, which begin in column -1.
    """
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
    """Prepare the costs ``to_go`` for ``column``, in a pass that comes from the column after it.

    That column left the rows from ``free_from`` on unpriced, so their cost is 0. Flows whose
    deadline is this column may not be stored out of it. Return ``free_from`` for the next call.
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
    """Set ``region.onward`` at the top row of each flow that begins, or ends, in this column.

    ``flows`` and ``firsts`` are the region's ``corridors`` and ``first_opened`` for those that
    begin, or its ``by_last`` and ``first_closed`` for those that end.
    """
    if 0 <= column < len(region.low):
        for flow in range(firsts[column], firsts[column + 1]):
            region.onward[flows[flow, TOP] * region.lanes + flows[flow, LANE]] = onward


def vertices(region: Region) -> tuple[Ints, Ints]:
    """Return the row and the column of each vertex of the region, as the traffic counts them."""
    heights = region.high - region.low
    columns = np.repeat(np.arange(len(heights)) + region.first_column, heights)
    return ranges(region.low + region.first_row, heights), columns


def vertex_at(region: Region, rows: Ints, columns: Ints) -> Ints:
    """Return the number of the vertex at each row and column, or -1 outside the region."""
    rows, columns = rows - region.first_row, columns - region.first_column
    column = columns.clip(0, len(region.low) - 1)
    inside = (column == columns) & (region.low[column] <= rows) & (rows < region.high[column])
    return np.where(inside, region.vertex_base[column] + rows, -1)
