"""The kernels of negotiated-congestion routing, in which packets bid for edges.

In a *sweep*, each request has a *turn*: it takes its cheapest route, or stays out if that costs
more than it is worth. Costs are in units of a typical request's worth. An edge may be overbooked,
at a surcharge. Its price then rises from sweep to sweep, and falls while it has room, so packets
give way where that costs least. This is an augmented Lagrangian method on whole routes.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided

from pktref.backends.kernels import lean_kernel
from pktref.backends.simd import WIDTH, aligned_zeros, lesser, load, shifted, splat, store
from pktref.methods.priced.bound.prices import BUFFER, LINK, GridPrices
from pktref.methods.priced.plan.timeline import Traffic
from pktref.methods.priced.routes import Int32s, Routes
from pktref.model.arrays import Bools, Float32s, Ints, ranges
from pktref.model.machine import require_memory

# The fields of a request: the index of its first vertex in the edge arrays, that vertex's row and
# column, its number of links, the index of its first hop, and its two limits from ``Traffic``.
ORIGIN, ROW, COLUMN, DISTANCE, FIRST_HOP, WAIT_LIMIT, COLUMNS_LEFT = range(7)
_UNREACHABLE = 1e30
_ZERO, _HALF, _TWO = np.float32(0), np.float32(0.5), np.float32(2)
# The fields of ``RoutingGrid.overloaded_rows``.
_LOW, _HIGH, _RECENT_LOW, _RECENT_HIGH = range(4)
_NO_ROW = 2**30


class RoutingGrid(NamedTuple):
    """The state of a negotiation in one window: its edges, and its requests with their routes.

    An array over edges holds all links and then all buffers, each ordered by time step. The
    vertices that a packet may be at in one step thus lie side by side, ordered by its waits so far,
    and fit in a vector. On a ``nonstop`` line, each link's columns lie side by side instead.

    Attributes:
        stride: How far forwarding moves a vertex's index.
        store_stride: How far storing moves it: ``stride + 1``, or 1 on a nonstop line.
        nonstop: Whether packets wait only at their source.
        price: Each edge's price, which is infinite if its size is 0.
        room: Each edge's size less its load, which is negative if it is overbooked.
        cost: What one more packet would pay on each edge, with the penalties.
        requests: The fields ORIGIN to COLUMNS_LEFT of each request, in the order of their turns.
        worth: Each request's worth.
        accepted: Whether each request has a route.
        waited: The routes, in the form of ``Routes.waited``.
        resting_until: The sweep before which each request skips its turns.
        overloaded_rows: For each column, the lowest and the highest row that this sweep has
            overbooked, and then the same for this sweep and the last together. They spare most
            packets a look at their whole route.
        table: Scratch space for a route search.
    """

    stride: int
    store_stride: int
    nonstop: bool
    price: Float32s
    room: Float32s
    cost: Float32s
    requests: Ints
    worth: Float32s
    accepted: Bools
    waited: Int32s
    resting_until: Ints
    overloaded_rows: Int32s
    table: Float32s


class Penalties(NamedTuple):
    """The terms on which the requests bid, at one stage of a negotiation.

    Attributes:
        surcharge: What is added to the price of a full edge, for each packet too many. As much is
            taken off the price of an edge that has room.
        price_step: How far a sweep moves a price, for each packet of overload or of room.
        toll: A tiny cost on every edge, which favours short routes.
        period: A packet on no overbooked edge searches only once in this many sweeps, a power of 2.
        rest: The most sweeps that a rejected request skips, before some scatter is added.
    """

    surcharge: np.float32
    price_step: np.float32
    toll: np.float32
    period: int
    rest: int


@lean_kernel
def take_turns(grid: RoutingGrid, penalties: Penalties, first_turn: int, end_turn: int) -> int:
    """Take the turns from ``first_turn`` to below ``end_turn``, and return how many searched.

    With n requests, turn t belongs to request ``t % n`` and to sweep ``t // n``. Each sweep begins
    by moving the prices. A request skips its turn while it rests, and mostly if its route fits.
    """
    requests, accepted, waited = grid.requests, grid.accepted, grid.waited
    price, room, cost, table = grid.price, grid.room, grid.cost, grid.table
    stride, overloaded_rows = grid.stride, grid.overloaded_rows
    sweep, request = first_turn // len(requests), first_turn % len(requests) - 1
    searches = 0
    for _ in range(end_turn - first_turn):
        request += 1
        if request == len(requests):
            sweep, request = sweep + 1, 0
        if request == 0:
            _reprice(price, room, cost, penalties)
            for column in range(len(overloaded_rows)):
                overloaded_rows[column, _RECENT_LOW] = overloaded_rows[column, _LOW]
                overloaded_rows[column, _RECENT_HIGH] = overloaded_rows[column, _HIGH]
                overloaded_rows[column, _LOW], overloaded_rows[column, _HIGH] = _NO_ROW, -1
        if grid.resting_until[request] > sweep:
            continue
        origin, distance = requests[request, ORIGIN], requests[request, DISTANCE]
        first_hop, waits = requests[request, FIRST_HOP], requests[request, WAIT_LIMIT]
        route = waited[first_hop : first_hop + distance]
        if accepted[request]:
            if (request + sweep) & (penalties.period - 1) and not _overbooked(grid, request, route):
                continue
            _book(grid, penalties, request, route, np.float32(1))
            waits = max(waits, route[distance - 1] + 2)
        waits = min(requests[request, COLUMNS_LEFT], (waits + WIDTH - 1) // WIDTH * WIDTH)
        worth, searches = grid.worth[request], searches + 1
        if grid.nonstop:
            hopeless = worth + np.float32(penalties.rest) * penalties.surcharge
            paid = _cheapest_departure(cost, table, origin, stride, waits, hopeless, route)
        else:
            paid = _cheapest_route(cost, table, origin, stride, waits, worth, route)
        accepted[request] = paid < worth
        if paid < worth:
            _book(grid, penalties, request, route, np.float32(-1))
        else:
            # Prices move slowly, so a request that is far from affording a route can rest longer.
            rest = int(min(penalties.rest, (paid - worth) / penalties.surcharge))
            scatter = (request + sweep * sweep) % (penalties.rest // 2 + 1)
            grid.resting_until[request] = sweep + rest + scatter
    return searches


@lean_kernel
def _cost(price: np.float32, room: np.float32, penalties: Penalties) -> np.float32:
    """Return what one more packet would pay on an edge with this price and this much room."""
    cost = price - penalties.surcharge if room > 0 else price + penalties.surcharge * (_HALF - room)
    return cost + penalties.toll if cost > 0 else penalties.toll


@lean_kernel
def _reprice(price: Float32s, room: Float32s, cost: Float32s, penalties: Penalties) -> None:
    """Raise the price of each overbooked edge, lower that of each with room, and update costs."""
    step = penalties.price_step
    for edge in range(len(price)):
        new = price[edge] - step * (room[edge] if room[edge] < _TWO else _TWO)
        price[edge] = new = new if new > 0 else _ZERO
        cost[edge] = _cost(new, room[edge], penalties)


@lean_kernel
def _overbooked(grid: RoutingGrid, request: int, route: Int32s) -> bool:
    """Return whether a request's route uses an overbooked edge, among the rows marked as such."""
    room, overloaded_rows, stride = grid.room, grid.overloaded_rows, grid.stride
    origin, row = grid.requests[request, ORIGIN], grid.requests[request, ROW]
    column, last = grid.requests[request, COLUMN], len(route) - 1
    for waited in range(route[last] + 1):
        hop = max(0, overloaded_rows[np.uint64(column + waited), _RECENT_LOW] - row)
        end = min(last, overloaded_rows[np.uint64(column + waited), _RECENT_HIGH] - row)
        if hop > end or route[end] < waited:
            continue
        while hop <= end and (hop == 0 or route[hop - 1] <= waited):
            if waited <= route[hop]:
                kind = int(waited < route[hop]) * (len(room) // 2)
                if room[np.uint64(origin + hop * stride + waited * grid.store_stride + kind)] < 0:
                    return True
            hop += 1
    return False


@lean_kernel
def _book(
    grid: RoutingGrid, penalties: Penalties, request: int, route: Int32s, freed: np.float32
) -> None:
    """Add ``freed`` to the room of each edge of a route, and update the costs and the marked rows.

    ``freed`` is -1 to book the route, and 1 to give it up.
    """
    price, room, cost, stride = grid.price, grid.room, grid.cost, grid.stride
    place, buffers, hop, waited = grid.requests[request, ORIGIN], len(room) // 2, 0, 0
    while hop < len(route):
        stores = int(waited < route[hop])
        edge = np.uint64(place + stores * buffers)
        room[edge] += freed
        cost[edge] = _cost(price[edge], room[edge], penalties)
        if room[edge] < 0:
            row, column = grid.requests[request, ROW] + hop, grid.requests[request, COLUMN] + waited
            for low, high in ((_LOW, _HIGH), (_RECENT_LOW, _RECENT_HIGH)):
                grid.overloaded_rows[column, low] = min(grid.overloaded_rows[column, low], row)
                grid.overloaded_rows[column, high] = max(grid.overloaded_rows[column, high], row)
        place += grid.store_stride if stores else stride
        waited, hop = waited + stores, hop + 1 - stores


@lean_kernel
def _cheapest_route(
    cost: Float32s,
    table: Float32s,
    origin: int,
    stride: int,
    waits: int,
    worth: np.float32,
    route: Int32s,
) -> float:
    """Return the cost of the cheapest route from ``origin`` that has fewer than ``waits`` waits.

    If that is below ``worth``, write the route to ``route``, which has an entry for each link. In
    the dynamic program, ``table[step * pitch + w]`` is the cost of ``step`` steps with ``w`` waits.
    """
    buffers, distance = len(cost) // 2, len(route)
    lanes = (waits + WIDTH - 1) // WIDTH * WIDTH
    pitch = min(lanes, (distance // WIDTH + 4) * WIDTH)
    unreachable = splat(_UNREACHABLE)
    store(table, 0, unreachable)
    table[0] = 0
    for step in range(distance + waits - 1):
        here, place = step * pitch, origin + step * stride
        if (step + 1) % WIDTH == 0 and step + 1 < lanes:
            store(table, here + step + 1, unreachable)
        lane, end = max(0, step - distance) // WIDTH * WIDTH, min(step + 2, lanes)
        stored_before = unreachable
        while lane < end:
            so_far = load(table, here + lane)
            stored = so_far + load(cost, buffers + place + lane)
            forwarded = so_far + load(cost, place + lane)
            store(table, here + pitch + lane, lesser(forwarded, shifted(stored_before, stored)))
            stored_before, lane = stored, lane + WIDTH

    least, waited = np.float32(_UNREACHABLE), 0
    for lane in range(waits):
        arrival = table[np.uint64((distance + lane) * pitch + lane)]
        if arrival < least:
            least, waited = arrival, lane
    hops = distance if least < worth else 0
    while hops:
        step = hops + waited - 1
        route[hops - 1] = waited
        before = np.uint64(step * pitch + waited)
        by_link = table[before] + cost[np.uint64(origin + step * stride + waited)]
        forwards = int(by_link == table[before + np.uint64(pitch)])
        hops, waited = hops - forwards, waited - 1 + forwards
    return float(least)


@lean_kernel
def _cheapest_departure(
    cost: Float32s,
    table: Float32s,
    origin: int,
    stride: int,
    waits: int,
    most: np.float32,
    route: Int32s,
) -> float:
    """Return the cost of the cheapest route that waits only at its source, and fill in ``route``.

    The route has fewer than ``waits`` waits. If none costs less than ``most``, return ``most``.
    """
    waiting, lowest, best, first = _ZERO, np.float32(most), 0, 0
    while first < waits and waiting < lowest:
        links = load(cost, origin + first)
        for hop in range(1, len(route)):
            links = links + load(cost, origin + first + hop * stride)
        store(table, 0, links)
        for lane in range(min(WIDTH, waits - first)):
            paid = waiting + table[np.uint64(lane)]
            if paid < lowest:
                lowest, best = paid, first + lane
            waiting += cost[np.uint64(len(cost) // 2 + origin + first + lane)]
        first += WIDTH
    for hop in range(len(route)):
        route[hop] = best
    return float(lowest)


class Routed(NamedTuple):
    """Some requests, together with their routes."""

    traffic: Traffic
    routes: Routes


def work_per_sweep(traffic: Traffic) -> float:
    """Estimate the vector operations of a sweep in which every request searches for a route.

    That counts the searches, and one pass over the grid to move the prices.
    """
    distance = traffic.destination - traffic.source
    waits = np.minimum(traffic.wait_limit, traffic.columns_left)
    searches = (distance + waits) * (np.minimum(distance, waits) // WIDTH + 2)
    if traffic.line.nonstop:
        searches = (distance + WIDTH) * (waits // WIDTH + 1)
    rows, columns = traffic.height, traffic.stop.max() - traffic.column.min()
    return float(searches.sum() + 2 * float(rows + columns) * min(rows, columns) / WIDTH)


def routing_grid(free: Routed, fixed: Routed, prices: GridPrices) -> RoutingGrid:
    """Return the state from which ``free`` negotiate for the capacity that ``fixed`` leave.

    The free requests start on their present routes, and the edges at these ``prices``.
    """
    traffic, routes = free
    corner = first_row, first_column = int(traffic.source.min()), int(traffic.column.min())
    shape = traffic.height, int(traffic.stop.max()) - first_column
    stride, store_stride = (shape[1], 1) if traffic.line.nonstop else (min(shape), min(shape) + 1)
    size = (shape[0] + 1) * stride + shape[1] * store_stride + 2 * WIDTH
    distances = routes.distances
    longest = int(distances.max())
    table = (longest + shape[1] + 2) * (min(longest, shape[1]) + 5 * WIDTH)
    needed = 50 * size + 4 * table
    require_memory(needed, "routing over this many nodes and steps", "Split the trace.")

    price, room = np.zeros((2, 2 * size), np.float32)
    # Room for more than all requests never binds, and the cap keeps it exact in float32.
    rows, columns = np.ogrid[traffic.rows, first_column : first_column + shape[1]]
    sizes = traffic.line.sizes(rows, columns, axis=0)
    left = np.minimum(sizes - _loads(fixed, corner, shape), len(traffic) + 2)
    strides = [count * price.itemsize for count in (size, stride, store_stride)]
    as_strided(room, (2, *shape), strides)[:] = left - _loads(free, corner, shape)
    by_vertex = as_strided(price, (2, *shape), strides)
    in_units = prices.price.T / traffic.unit
    by_vertex[:, prices.row - first_row, prices.column - first_column] = in_units
    np.copyto(by_vertex, np.inf, where=sizes == 0)

    row, column = traffic.source - first_row, traffic.column - first_column
    where = row * stride + column * store_stride, row, column
    hops = distances, routes.first_hop[:-1]
    requests = np.column_stack((*where, *hops, traffic.wait_limit, traffic.columns_left))
    return RoutingGrid(
        stride=stride,
        store_stride=store_stride,
        nonstop=traffic.line.nonstop,
        price=price,
        room=room,
        cost=np.zeros_like(price),
        requests=requests,
        worth=(traffic.worth / traffic.unit).astype(np.float32),
        accepted=routes.accepted.copy(),
        waited=routes.waited.copy(),
        resting_until=np.zeros(len(traffic), np.int64),
        overloaded_rows=np.tile(np.array([_NO_ROW, -1], np.int32), (shape[1], 2)),
        table=aligned_zeros(table),
    )


def _loads(routed: Routed, corner: tuple[int, int], shape: tuple[int, int]) -> Ints:
    """Return the load that routes put on each edge of a rectangle, as ``[kind, row, column]``."""
    (rows, columns), routes = shape, routed.routes
    distances = routes.distances
    row = ranges(routed.traffic.source - corner[0], distances)
    released = np.repeat(routed.traffic.column - corner[1], distances)
    leaves = released + routes.waited
    arrives = np.roll(leaves, 1)
    arrives[routes.first_hop[:-1]] = released[routes.first_hop[:-1]]
    inside = np.repeat(routes.accepted, distances) & (row >= 0) & (row < rows)

    def count(column: Ints) -> Ints:
        """Count hops by row and ``column``, with an extra column at each end for those outside."""
        places = row[inside] * (columns + 2) + np.clip(column[inside], -1, columns) + 1
        return np.bincount(places, minlength=rows * (columns + 2)).reshape(rows, -1)

    loads = np.empty((2, rows, columns + 2), np.int64)
    loads[LINK] = count(leaves)
    loads[BUFFER] = np.cumsum(count(arrives) - loads[LINK], axis=1)
    return loads[:, :, 1:-1]
