"""Packets bid for edges: each in turn takes its cheapest route, or stays out if that costs 1.

An edge may be overbooked, at a surcharge. Its price then rises from sweep to sweep, and falls
while it has room, so packets give way where that costs least. This is an augmented Lagrangian
method on whole routes, akin to negotiated-congestion routing of circuits.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pktref.model.arrays import Bools, Ints
from pktref.priced.simd import WIDTH, Floats, lesser, load, shifted, splat, store
from pktref.runtime.kernels import kernel

ORIGIN, DISTANCE, FIRST_HOP, PATIENCE, COLUMNS_LEFT = range(5)
_UNREACHABLE = 9.0
# Among routes of one price, the shortest wins.
_TOLL = np.float32(1e-6)
_ZERO, _HALF, _MOST_ROOM = np.float32(0), np.float32(0.5), np.float32(2)
_LONGEST_REST = 30


class Market(NamedTuple):
    """Edge arrays hold all links, then all buffers, a time step after another.

    From a vertex's place, forwarding moves on by ``stride`` and storing by ``stride + 1``. So the
    places that a packet may be at in one step lie side by side, ordered by its waits so far.
    """

    stride: int
    price: Floats
    room: Floats  # Capacity less load.
    cost: Floats
    requests: Ints  # A row of ORIGIN to COLUMNS_LEFT each, in the order of their turns.
    accepted: Bools
    delays: NDArray[np.int32]
    resting_until: Ints
    table: Floats


class Terms(NamedTuple):
    """Per kind of edge: the rebate with room, the surcharge without, and the price's step.

    A packet on no overbooked edge looks for a better route only every ``period`` sweeps.
    """

    rebate: Floats
    surcharge: Floats
    price_step: Floats
    period: int


@kernel
def take_turns(market: Market, terms: Terms, first_turn: int, end_turn: int) -> None:
    """Turn ``t`` is request ``t % count``'s, in sweep ``t // count``."""
    requests, accepted, delays = market.requests, market.accepted, market.delays
    price, room, cost, table = market.price, market.room, market.cost, market.table
    stride, buffers = market.stride, len(price) // 2
    sweep, request = first_turn // len(requests), first_turn % len(requests) - 1
    for _ in range(end_turn - first_turn):
        request += 1
        if request == len(requests):
            sweep, request = sweep + 1, 0
        if request == 0:
            for kind in range(2):
                _reprice(price, room, cost, kind * buffers, terms, kind)
        if market.resting_until[request] > sweep:
            continue
        origin, distance = requests[request, ORIGIN], requests[request, DISTANCE]
        first_hop, waits = requests[request, FIRST_HOP], requests[request, PATIENCE]
        route = delays[first_hop : first_hop + distance]
        if accepted[request]:
            if (request + sweep) % terms.period and not _overbooked(room, origin, stride, route):
                continue
            _book(price, room, cost, terms, origin, stride, route, np.float32(1))
            waits = max(waits, route[distance - 1] + 4)
        waits = min(requests[request, COLUMNS_LEFT], (waits + WIDTH - 1) // WIDTH * WIDTH)
        paid = _cheapest_route(cost, table, origin, stride, waits, route)
        accepted[request] = paid < 1
        if paid < 1:
            _book(price, room, cost, terms, origin, stride, route, np.float32(-1))
        else:
            # Prices move slowly, so a request far from affording a route need not ask soon.
            rest = min(_LONGEST_REST, int((paid - 1) / terms.rebate[0]))
            market.resting_until[request] = sweep + rest


@kernel
def _cost(
    price: np.float32, room: np.float32, rebate: np.float32, surcharge: np.float32
) -> np.float32:
    cost = price - rebate if room > 0 else price + surcharge * (_HALF - room)
    return cost + _TOLL if cost > 0 else _TOLL


@kernel
def _reprice(
    price: Floats, room: Floats, cost: Floats, first: int, terms: Terms, kind: int
) -> None:
    step, rebate, surcharge = terms.price_step[kind], terms.rebate[kind], terms.surcharge[kind]
    for edge in range(np.uint64(first), np.uint64(first + len(price) // 2)):
        new = price[edge] - step * (room[edge] if room[edge] < _MOST_ROOM else _MOST_ROOM)
        price[edge] = new = new if new > 0 else _ZERO
        cost[edge] = _cost(new, room[edge], rebate, surcharge)


@kernel
def _overbooked(room: Floats, place: int, stride: int, route: NDArray[np.int32]) -> bool:
    buffers, hop, waited = len(room) // 2, 0, 0
    while hop < len(route):
        stores = int(waited < route[hop])
        if room[np.uint64(place + stores * buffers)] < 0:
            return True
        place, waited, hop = place + stride + stores, waited + stores, hop + 1 - stores
    return False


@kernel
def _book(
    price: Floats,
    room: Floats,
    cost: Floats,
    terms: Terms,
    place: int,
    stride: int,
    route: NDArray[np.int32],
    freed: np.float32,
) -> None:
    buffers, hop, waited = len(room) // 2, 0, 0
    while hop < len(route):
        stores = int(waited < route[hop])
        edge = np.uint64(place + stores * buffers)
        room[edge] += freed
        cost[edge] = _cost(price[edge], room[edge], terms.rebate[stores], terms.surcharge[stores])
        place, waited, hop = place + stride + stores, waited + stores, hop + 1 - stores


@kernel
def _cheapest_route(
    cost: Floats, table: Floats, origin: int, stride: int, waits: int, route: NDArray[np.int32]
) -> float:
    """The least cost with fewer than ``waits`` waits. If that is below 1, fill in ``route``.

    ``table[step * pitch + w]`` is the cost of being ``step`` steps on with ``w`` waits.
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
    hops = distance if least < 1 else 0
    while hops:
        step = hops + waited - 1
        route[hops - 1] = waited
        before = np.uint64(step * pitch + waited)
        by_link = table[before] + cost[np.uint64(origin + step * stride + waited)]
        forwards = int(by_link == table[before + np.uint64(pitch)])
        hops, waited = hops - forwards, waited - 1 + forwards
    return float(least)
