"""The fractional problem, solved by a primal-dual method that never builds its matrix.

The primal is a policy: the share of each request that is admitted, and at each vertex the share
of each destination's flow that goes forward. A step moves every share towards its cheaper side,
sends the flow, and moves every price by its edge's overload, extrapolated as in Chambolle and
Pock's method.
"""

from typing import NamedTuple

import numpy as np

from pktref.priced.bound.vector_layout import Region, flow_count, step_back
from pktref.priced.simd import (
    WIDTH,
    Floats,
    aligned_zeros,
    greater,
    lesser,
    load,
    splat,
    store,
    total,
)
from pktref.runtime.kernels import kernel

_SHARE_STEP = 0.5
_ADMISSION_STEP = 0.125
_PRICE_STEP = 0.16
# An edge's step shrinks whenever its price turns round, and creeps back up otherwise.
_GROW, _SHRINK = np.float32(1.02), np.float32(0.85)
_ZERO, _ONE = np.float32(0), np.float32(1)


class Relaxation(NamedTuple):
    """The method's state. From ``capacity`` on there are two entries a vertex: link, buffer."""

    share_step: np.float32
    admission_step: np.float32
    forward_share: Floats
    admitted: Floats
    column: Floats
    capacity: Floats
    price: Floats
    price_sum: Floats
    load: Floats
    last_load: Floats
    last_change: Floats
    step: Floats
    largest_step: Floats


def relaxation_of(
    region: Region, price: Floats, buffer: int, capacity: int, step_ratio: float
) -> Relaxation:
    """Start from ``price``, with nothing admitted."""
    # With B far from c a route is a long run of one kind of edge. Steps shrink to match.
    skew = max(buffer / capacity, capacity / buffer)
    step_ratio *= max(1.0, buffer / capacity) ** 0.3
    sizes = np.array([capacity, buffer], np.float64)
    steps = _PRICE_STEP / step_ratio * min(2.5, max(1.0, capacity / 4)) / np.maximum(sizes, 2)
    steps[sizes.argmax()] /= np.sqrt(skew)
    forward_share = aligned_zeros(flow_count(region))
    forward_share[:] = capacity / (buffer + capacity)
    largest_step = np.tile(steps.astype(np.float32), len(price))
    price_sum, load, last_load, last_change = np.zeros((4, price.size), np.float32)
    return Relaxation(
        np.float32(_SHARE_STEP * step_ratio / skew),
        np.float32(_ADMISSION_STEP * step_ratio),
        forward_share,
        np.zeros(len(region.slot), np.float32),
        aligned_zeros(len(region.onward)),
        np.tile(sizes.astype(np.float32), len(price)),
        price.flatten(),
        price_sum,
        load,
        last_load,
        last_change,
        largest_step * np.float32(0.5),
        largest_step,
    )


def iterate(region: Region, state: Relaxation, *, move_prices: bool = True) -> None:
    """One step."""
    _move_shares(region, state)
    _send_flow(region, state)
    if move_prices:
        _move_prices(state)
    else:
        state.last_load[:] = state.load


@kernel
def _move_shares(region: Region, state: Relaxation) -> None:
    """Sweep backwards, keeping each destination's cost to go, the cost of the move included."""
    lanes, onward, lane_start = region.lanes, region.onward, region.lane_start
    to_go, price, shares, admitted = state.column, state.price, state.forward_share, state.admitted
    step, inertia = splat(state.share_step), splat(0.5 / state.share_step)
    zero, one = splat(0.0), splat(1.0)
    free_from = 0
    for column in range(len(region.low) - 1, -1, -1):
        low, high = region.low[column], region.high[column]
        free_from = step_back(to_go, lanes, low, high, free_from)
        cell_base, flow_base = region.cell_base[column], region.flow_base[column]
        for row in range(high - 1, low - 1, -1):
            edge = 2 * (cell_base + row)
            link, buffer = splat(price[edge]), splat(price[edge + 1])
            # Downwards through the lanes too: memory is quickest when read in one direction.
            place, end = flow_base + lane_start[row + 1], flow_base + lane_start[row]
            at = row * lanes + place - end
            while place > end:
                at, place = at - WIDTH, place - WIDTH
                waiting = buffer + load(to_go, at)
                saving = (waiting - link) - load(to_go, at + lanes) * load(onward, at)
                old = load(shares, place)
                new = lesser(greater(old + step * saving, zero), one)
                store(shares, place, new)
                store(to_go, at, (waiting - new * saving) + inertia * (new - old) * (new - old))
        for request in range(region.first_request[column], region.first_request[column + 1]):
            share = admitted[request] + state.admission_step * (_ONE - to_go[region.slot[request]])
            admitted[request] = _ZERO if share < 0 else _ONE if share > 1 else share


@kernel
def _send_flow(region: Region, state: Relaxation) -> None:
    lanes, onward, lane_start = region.lanes, region.onward, region.lane_start
    held, shares, loads = state.column, state.forward_share, state.load
    # A trickle keeps the flows clear of subnormal numbers, which some processors are slow at.
    zero, trickle = splat(0.0), splat(1e-15)
    empty_below = len(lane_start) - 1
    for column in range(len(region.low)):
        low, high = region.low[column], region.high[column]
        for at in range(low * lanes, empty_below * lanes, WIDTH):
            store(held, at, zero)
        empty_below = low if low < high else len(lane_start) - 1
        for request in range(region.first_request[column], region.first_request[column + 1]):
            held[region.slot[request]] += state.admitted[request]
        cell_base, flow_base = region.cell_base[column], region.flow_base[column]
        for row in range(low, high):
            sent = stored = zero
            at, place, end = (
                row * lanes,
                flow_base + lane_start[row],
                flow_base + lane_start[row + 1],
            )
            while place < end:
                here: Floats = load(held, at) + trickle
                going = here * load(shares, place)
                staying = here - going
                store(held, at, staying)
                store(held, at + lanes, load(held, at + lanes) + going * load(onward, at))
                sent, stored = sent + going, stored + staying
                at, place = at + WIDTH, place + WIDTH
            edge = 2 * (cell_base + row)
            loads[edge], loads[edge + 1] = total(sent), total(stored)


@kernel
def _move_prices(state: Relaxation) -> None:
    price, step, last_load, last_change = (
        state.price,
        state.step,
        state.last_load,
        state.last_change,
    )
    for edge in range(len(price)):
        now = state.load[edge]
        new = price[edge] + step[edge] * (now + now - last_load[edge] - state.capacity[edge])
        new = _ZERO if new < 0 else _ONE if new > 1 else new
        change = new - price[edge]
        tuned = step[edge] * (_SHRINK if change * last_change[edge] < 0 else _GROW)
        step[edge] = tuned if tuned < state.largest_step[edge] else state.largest_step[edge]
        price[edge], last_load[edge], last_change[edge] = new, now, change
        state.price_sum[edge] += new
