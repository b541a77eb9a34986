"""First fit: give each request in turn its earliest free route, however long it must wait.

The search handles 64 rows at once, as the bits of a mask. In a good order, this makes a schedule
cheaply. After any other routing, it admits every request that still fits.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pktref.backends.kernels import lean_kernel
from pktref.methods.presolve.busy_periods import periods_of
from pktref.methods.priced.bound.prices import BUFFER, LINK
from pktref.methods.priced.plan.timeline import Periods, RowSizes, Traffic
from pktref.methods.priced.plan.worker_pool import TimeBudget
from pktref.methods.priced.routes import Int32s, Routes
from pktref.model.arrays import Bools, Float32s, Ints, offsets_of
from pktref.model.instance import Instance
from pktref.model.machine import require_memory

# The fields of a trip: its two rows, its first column, the last column that meets its deadline,
# the column that it must stay before, and the index of its first hop in a ``Routes``.
_SOURCE, _DESTINATION, _FIRST, _LAST, _STOP, _FIRST_HOP = range(6)
_BITS, _NONE, _ONE = 64, np.uint64(0), np.uint64(1)
# The clock and Ctrl-C are heard each time that about so many cells of a grid have been visited.
_CELLS_PER_CALL = 2**21


def fitting_orders(traffic: Traffic, costs: Float32s) -> Iterator[Ints]:
    """Yield four orders in which to try first fit, each as the rank of every request.

    ``costs`` has the price of each request's cheapest route, as a share of its worth.
    """
    band = traffic.tuning.tie_band
    profit = np.digitize(costs, [1 - band, 1 + band])
    is_patient = traffic.last >= traffic.stop - 1
    for keys in (
        # A request that starts lower has more buffers to wait in, so it can go later.
        (-traffic.source, is_patient),
        (traffic.last, profit),
        (traffic.destination, is_patient, profit),
        (-traffic.worth, costs),
    ):
        yield np.argsort(np.lexsort(keys))


def fit_in_order(task: tuple[Traffic, Ints, TimeBudget]) -> Routes:
    """Return the routes that first fit finds on an empty line, for some traffic and its ranks.

    The requests that have not had their turn when the task's time is up are rejected.
    """
    traffic, ranks, budget = task
    first_hop = offsets_of(traffic.destination - traffic.source)
    undecided = np.ones(len(ranks), bool)
    routes = Routes(~undecided, first_hop, np.zeros(first_hop[-1], np.int32))
    fields = traffic.source, traffic.destination, traffic.column, traffic.last, traffic.stop
    trips = np.column_stack((*fields, first_hop[:-1]))
    _fit(trips, traffic.line, ranks, routes.accepted, undecided, routes.waited, budget)
    return routes


def admit_free_routes(instance: Instance, routes: Routes, budget: TimeBudget) -> None:
    """Add to ``routes`` each rejected request that still has a free route, the heaviest first.

    If time runs out first, the routes are valid but may leave some free.
    """
    network, columns, slack = instance.network, instance.first_columns, instance.slacks
    order, spare = np.argsort(columns, kind="stable"), 2
    undecided = ~routes.accepted & (slack >= 0)
    line = RowSizes(network.capacities, network.buffers, network.buffers < 0, network.is_nonstop)
    while undecided.any() and not budget.too_late():
        # Idle columns are left out, except for a few spare ones after each busy period. A request
        # that needs more stays undecided, and is tried again with four times as many.
        order = order[(routes.accepted | undecided)[order]]
        own = columns[order]
        firsts, ends = periods_of(own, own + routes.total_waits()[order] + spare)
        counts, stops = np.diff(firsts, append=len(own)), np.cumsum(ends + 1 - own[firsts])
        own = own - np.repeat(shifts := ends + 1 - stops, counts)
        if not network.is_steady:
            line = line._replace(varying=(network, Periods(own[firsts], shifts)))
        ways = instance.sources[order], instance.destinations[order], own, own + slack[order]
        trips = np.column_stack((*ways, np.repeat(stops, counts), routes.first_hop[order]))
        accepted, left = routes.accepted[order], undecided[order]
        _fit(trips, line, -instance.weights[order], accepted, left, routes.waited, budget)
        routes.accepted[order], undecided[order], spare = accepted, left, 4 * spare


def _fit(
    trips: Ints,
    line: RowSizes,
    ranks: Ints,
    accepted: Bools,
    undecided: Bools,
    waited: Int32s,
    budget: TimeBudget,
) -> None:
    """Route the ``undecided`` trips by first fit, lowest rank first, around those ``accepted``.

    ``trips`` has the fields _SOURCE to _FIRST_HOP, sorted by first column, and is overwritten. Only
    trips with the same stop compete. The other arrays are updated as in ``_take_turns``, until
    time is up.
    """
    firsts = np.flatnonzero(np.diff(trips[:, _STOP], prepend=-1))
    # Short busy periods share one grid, so that few grids have to be set up.
    grid_width = max(len(line.buffers), _BITS**2)
    cuts = firsts[np.diff(trips[firsts, _FIRST] // grid_width, prepend=-1) > 0]
    for own in map(slice, cuts, [*cuts[1:], None]):
        turns, part = np.flatnonzero(undecided[own]), trips[own]
        if not len(turns):
            continue
        low, high = int(part[:, _SOURCE].min()), int(part[:, _DESTINATION].max())
        part[:, :_FIRST] -= low
        part[:, _FIRST:_FIRST_HOP] -= (first := int(part[0, _FIRST]))
        columns, masks = int(part[-1, _STOP]), (high - low) // _BITS + 1
        distinct = columns if line.varying else 1
        needed = (2 * columns + 40 * distinct) * (high - low)
        require_memory(needed, "looking for free routes", "Split the trace.")
        sizes = np.empty((distinct, high - low, 2), np.int64)
        free = np.zeros((distinct, 2, masks * _BITS), np.bool_)
        for begin in range(0, distinct, width := _CELLS_PER_CALL // (high - low) + 1):
            if budget.too_late():
                return
            block = slice(begin, min(begin + width, distinct))
            at, rows = np.ogrid[block, low:high]
            sizes[block] = line.sizes(rows, first + at, axis=2)
            free[block, :, : high - low] = sizes[block].transpose(0, 2, 1) > 0
        bits = np.packbits(free, axis=2, bitorder="little").view("<u8").astype(np.uint64)
        load_type = np.uint16 if sizes.max() < 2**16 else np.uint32
        grid = _Grid(
            # On a long line, few pages of this array are ever touched.
            load=np.zeros((columns, high - low, 2), load_type),
            sizes=sizes,
            nonstop=line.nonstop,
            free=np.tile(bits, (columns // distinct, 1, 1)),
            reached=np.empty((columns, masks), np.uint64),
        )
        turns = turns[np.argsort(ranks[own][turns], kind="stable")]
        turns = np.append(np.flatnonzero(accepted[own]), turns)
        while len(turns) and not budget.too_late():
            turns = turns[_take_turns(grid, part, turns, accepted[own], undecided[own], waited) :]


class _Grid(NamedTuple):
    """The load of every edge during first fit, with masks that have one bit for each row.

    Attributes:
        load: The packets on each edge, by column, row and kind of edge.
        sizes: The size of each edge, likewise. Where no link changes, one column serves for all.
        nonstop: Whether packets wait only at their source.
        free: The masks of the edges that have room, by column and kind of edge.
        reached: The masks of the rows that the latest search reached, by column.
    """

    load: NDArray[np.unsignedinteger]
    sizes: Ints
    nonstop: bool
    free: NDArray[np.uint64]
    reached: NDArray[np.uint64]


@lean_kernel
def _take_turns(
    grid: _Grid, trips: Ints, turns: Ints, accepted: Bools, undecided: Bools, waited: Int32s
) -> int:
    """Book a route for each of the first trips in ``turns``, and return how many had their turn.

    An ``accepted`` trip keeps its route. Any other gets its earliest free route, if there is one,
    and becomes ``accepted``, with the route in ``waited``. A trip stays ``undecided`` only if its
    search was cut off by its stop, so that more columns might help.
    """
    cells = 0
    for turn, request in enumerate(turns):
        if cells > _CELLS_PER_CALL:
            return turn
        source, home, first, last, stop, first_hop = trips[request]
        if accepted[request]:
            cells += home - source + waited[first_hop + home - source - 1]
            _book(grid, trips[request], waited)
            continue
        column = _search(grid, source, home, first, min(last + 1, stop))
        cells += (column + 1 - first if column >= 0 else -column) * ((home - source) // _BITS + 1)
        accepted[request] = 0 <= column < min(last + 1, stop)
        undecided[request] = column == stop <= last
        if accepted[request]:
            for row in range(home - 1, source - 1, -1):
                waited[first_hop + row - source] = column - first
                while (
                    column > first
                    and (row == source or not grid.nonstop)
                    and _has_bit(grid.reached[column - 1], row)
                    and _has_bit(grid.free[column - 1, BUFFER], row)
                ):
                    column -= 1
            _book(grid, trips[request], waited)
    return len(turns)


@lean_kernel
def _search(grid: _Grid, source: int, home: int, first: int, end: int) -> int:
    """Return the first column, from ``first`` on, in which free edges lead to the row ``home``.

    If there is none, return minus the number of columns that were tried. Return ``end`` if there is
    none before that column but may be one later. The rows reached are left in ``grid.reached``.
    """
    low, high, reached, free = source // _BITS, home // _BITS, grid.reached, grid.free
    for column in range(first, end + 1):
        carry, alive = _NONE, _NONE
        for mask in range(low, high + 1):
            here = _ONE << np.uint64(source % _BITS) if mask == low else _NONE
            if column > first:
                stored = reached[column - 1, mask] & free[column - 1, BUFFER, mask]
                here = stored & here if grid.nonstop else stored
            alive |= here
            if column < end:
                # In this addition, the carry moves each packet up through its run of free links.
                links = free[column, LINK, mask]
                partial = links + (here & links)
                total = partial + carry
                carry = np.uint64(partial < links or total < partial)
                reached[column, mask] = here | (total ^ links)
        if not alive:
            return first - 1 - column
        if column < end and _has_bit(reached[column], home):
            return column
    return end


@lean_kernel
def _has_bit(bits: NDArray[np.uint64], row: int) -> bool:
    """Return whether the bit for this row is set in a column's masks."""
    return bool(bits[row // _BITS] >> np.uint64(row % _BITS) & _ONE)


@lean_kernel
def _book(grid: _Grid, trip: Ints, waited: Int32s) -> None:
    """Add a trip's route to the loads, and mark each edge that it fills as no longer free."""
    column, row, load = trip[_FIRST], trip[_SOURCE], grid.load
    while row < trip[_DESTINATION]:
        kind = int(column < trip[_FIRST] + waited[trip[_FIRST_HOP] + row - trip[_SOURCE]])
        load[column, row, kind] += 1
        if load[column, row, kind] >= grid.sizes[min(column, len(grid.sizes) - 1), row, kind]:
            grid.free[column, kind, row // _BITS] &= ~(_ONE << np.uint64(row % _BITS))
        column, row = column + kind, row + 1 - kind
