"""Give each request in turn its earliest free route, however long it must wait.

In a good order this makes a schedule at the cost of a few bits for each vertex searched. After any
other routing, it admits whoever still fits.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pktref.backends.kernels import lean_kernel
from pktref.methods.presolve.busy_periods import periods_of
from pktref.methods.priced.bound.prices import BUFFER, LINK
from pktref.methods.priced.plan.timeline import Periods, RowSizes, Traffic
from pktref.methods.priced.routes import Routes
from pktref.model.arrays import Bools, Float32s, Ints, offsets_of
from pktref.model.instance import Instance
from pktref.model.machine import require_memory

_SOURCE, _DESTINATION, _FIRST, _LAST, _WALL, _FIRST_HOP = range(6)
_BITS, _NONE, _ONE = 64, np.uint64(0), np.uint64(1)


def fitting_orders(traffic: Traffic, costs: Float32s) -> Iterator[Ints]:
    """Each request's rank in some orders. ``costs`` are shares of worth, at the prices so far."""
    band = traffic.tuning.tie_band
    profit = np.digitize(costs, [1 - band, 1 + band])
    is_patient = traffic.last >= traffic.limit - 1
    for keys in (
        (-traffic.source, is_patient),  # Whoever starts lower has more buffers to wait in.
        (traffic.last, profit),
        (traffic.destination, is_patient, profit),
        (-traffic.worth, costs),
    ):
        yield np.argsort(np.lexsort(keys))


def fit_in_order(task: tuple[Traffic, Ints]) -> Routes:
    """Routes for the traffic alone, by these ranks."""
    traffic, ranks = task
    first_hop, waiting = offsets_of(traffic.destination - traffic.source), np.ones(len(ranks), bool)
    routes = Routes(~waiting, first_hop, np.zeros(first_hop[-1], np.int32))
    fields = traffic.source, traffic.destination, traffic.column, traffic.last, traffic.limit
    trips = np.column_stack((*fields, first_hop[:-1]))
    _fit(trips, traffic.line, ranks, routes.accepted, waiting, routes.delays)
    return routes


def admit_free_routes(instance: Instance, routes: Routes) -> None:
    """Leave no rejected request with a free route. The heaviest come first."""
    columns, slack = instance.first_columns, instance.slacks
    order, waiting, spare = np.argsort(columns, kind="stable"), ~routes.accepted & (slack >= 0), 2
    network = instance.network
    line = RowSizes(network.capacities, network.buffers, network.buffers < 0, network.is_nonstop)
    while waiting.any():
        # Idle columns are left out but for some spare ones. Whoever needs more waits for that.
        order = order[(routes.accepted | waiting)[order]]
        own = columns[order]
        firsts, ends = periods_of(own, own + routes.total_delays()[order] + spare)
        counts, walls = np.diff(firsts, append=len(own)), np.cumsum(ends + 1 - own[firsts])
        own = own - np.repeat(shifts := ends + 1 - walls, counts)
        if not network.is_steady:
            line = line._replace(plan=(network, Periods(own[firsts], shifts)))
        ways = instance.sources[order], instance.destinations[order], own, own + slack[order]
        trips = np.column_stack((*ways, np.repeat(walls, counts), routes.first_hop[order]))
        accepted, unsure = routes.accepted[order], waiting[order]
        _fit(trips, line, -instance.weights[order], accepted, unsure, routes.delays)
        routes.accepted[order], waiting[order], spare = accepted, unsure, 4 * spare


def _fit(
    trips: Ints,
    line: RowSizes,
    ranks: Ints,
    accepted: Bools,
    waiting: Bools,
    delays: NDArray[np.int32],
) -> None:
    """``trips`` are in column order. Those that share a wall, which they stay before, compete."""
    firsts = np.flatnonzero(np.diff(trips[:, _WALL], prepend=-1))
    # Short periods share a grid, about as wide as it is high.
    cuts = firsts[
        np.diff(trips[firsts, _FIRST] // max(len(line.buffers), _BITS**2), prepend=-1) > 0
    ]
    for own in map(slice, cuts, [*cuts[1:], None]):
        turns, part = np.flatnonzero(waiting[own]), trips[own]
        if not len(turns):
            continue
        low, high = int(part[:, _SOURCE].min()), int(part[:, _DESTINATION].max())
        part[:, :_FIRST] -= low
        part[:, _FIRST:_FIRST_HOP] -= (first := int(part[0, _FIRST]))
        columns, words = int(part[-1, _WALL]), (high - low) // _BITS + 1
        planned = columns if line.plan else 1
        needed = (2 * columns + 40 * planned) * (high - low)
        require_memory(needed, "looking for free routes", "Use --method ntg.")
        at, rows = np.ogrid[first : first + planned, low:high]
        sizes = np.stack(np.broadcast_arrays(line.links(rows, at), line.buffers[rows]), axis=2)
        free = np.zeros((planned, 2, words * _BITS), np.bool_)
        free[:, :, : high - low] = sizes.transpose(0, 2, 1) > 0
        bits = np.packbits(free, axis=2, bitorder="little").view("<u8").astype(np.uint64)
        grid = _Grid(
            # Few pages of it are ever touched on a long line.
            load=np.zeros(
                (columns, high - low, 2), np.uint16 if sizes.max() < 2**16 else np.uint32
            ),
            sizes=sizes,
            nonstop=line.nonstop,
            free=np.tile(bits, (columns // planned, 1, 1)),
            reached=np.empty((columns, words), np.uint64),
        )
        turns = turns[np.argsort(ranks[own][turns], kind="stable")]
        _take_turns(grid, part, turns, accepted[own], waiting[own], delays)


class _Grid(NamedTuple):
    """By column. ``free`` and ``reached`` have a bit for each row.

    Where no link changes, ``sizes`` has one column for all.
    """

    load: NDArray[np.unsignedinteger]
    sizes: Ints
    nonstop: bool
    free: NDArray[np.uint64]
    reached: NDArray[np.uint64]


@lean_kernel
def _take_turns(
    grid: _Grid,
    trips: Ints,
    turns: Ints,
    accepted: Bools,
    waiting: Bools,
    delays: NDArray[np.int32],
) -> None:
    """A request is still ``waiting`` afterwards only if its search met the wall."""
    for request in range(len(trips)):
        if accepted[request]:
            _book(grid, trips[request], delays)
    for request in turns:
        source, home, first, last, wall, first_hop = trips[request]
        column = _search(grid, source, home, first, min(last + 1, wall))
        accepted[request], waiting[request] = (
            0 <= column < min(last + 1, wall),
            column == wall <= last,
        )
        if accepted[request]:
            for row in range(home - 1, source - 1, -1):
                delays[first_hop + row - source] = column - first
                while (
                    column > first
                    and (row == source or not grid.nonstop)
                    and _has(grid.reached[column - 1], row)
                    and _has(grid.free[column - 1, BUFFER], row)
                ):
                    column -= 1
            _book(grid, trips[request], delays)


@lean_kernel
def _search(grid: _Grid, source: int, home: int, first: int, end: int) -> int:
    """The first column that reaches ``home``: -1 if none does, or ``end`` if a later one may."""
    low, high, reached, free = source // _BITS, home // _BITS, grid.reached, grid.free
    for column in range(first, end + 1):
        carry, alive = _NONE, _NONE
        for word in range(low, high + 1):
            here = _ONE << np.uint64(source % _BITS) if word == low else _NONE
            if column > first:
                stored = reached[column - 1, word] & free[column - 1, BUFFER, word]
                here = stored & here if grid.nonstop else stored
            alive |= here
            if column < end:
                # A sum carries each packet up through its run of free links.
                links = free[column, LINK, word]
                partial = links + (here & links)
                total = partial + carry
                carry = np.uint64(partial < links or total < partial)
                reached[column, word] = here | (total ^ links)
        if not alive:
            return -1
        if column < end and _has(reached[column], home):
            return column
    return end


@lean_kernel
def _has(bits: NDArray[np.uint64], row: int) -> bool:
    return bool(bits[row // _BITS] >> np.uint64(row % _BITS) & _ONE)


@lean_kernel
def _book(grid: _Grid, trip: Ints, delays: NDArray[np.int32]) -> None:
    column, row, load = trip[_FIRST], trip[_SOURCE], grid.load
    while row < trip[_DESTINATION]:
        kind = int(column < trip[_FIRST] + delays[trip[_FIRST_HOP] + row - trip[_SOURCE]])
        load[column, row, kind] += 1
        if load[column, row, kind] >= grid.sizes[min(column, len(grid.sizes) - 1), row, kind]:
            grid.free[column, kind, row // _BITS] &= ~(_ONE << np.uint64(row % _BITS))
        column, row = column + kind, row + 1 - kind
