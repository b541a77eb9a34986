"""Solve the linear program by a primal-dual method that never builds its matrix.

The primal variables are the share of each bundle of identical requests that is admitted, and at
each vertex the share of each flow that is forwarded. A step moves every share towards its cheaper
side, sends the flow, and moves every price by its edge's overload, extrapolated as in Chambolle and
Pock's method. Prices here are in units of a typical request's worth.
"""

from typing import NamedTuple

import numpy as np

from pktref.backends.kernels import lean_kernel
from pktref.backends.simd import WIDTH, aligned_zeros, greater, lesser, load, splat, store, total
from pktref.methods.priced.bound.coarse_grid import CoarseGrid
from pktref.methods.priced.bound.vector_layout import Region, mark_destinations, step_back
from pktref.model.arrays import Float32s

_ZERO, _ONE, _NEXT = np.float32(0), np.float32(1), np.uint64(1)


class PrimalDualState(NamedTuple):
    """The parameters and the variables of the primal-dual method on one grid.

    The arrays from ``capacity`` on have an entry for each edge: a vertex's link, then its buffer.

    Attributes:
        share_step: How far a forwarded share moves, for each unit by which forwarding is cheaper.
        admission_step: How far an admitted share moves, for each unit of profit.
        optimism: The weight of the cheaper edge in a flow's cost to go.
        growth: The factor on an edge's step size while its price keeps its direction.
        shrink: The factor on it when the price turns.
        highest_price: The cap on all prices, at which no request can afford an edge.
        forward_share: The share of each flow that is forwarded, at each vertex.
        admitted: The share of each bundle that is admitted.
        copies: The number of requests in each bundle, capped at twice what can leave its source.
        worth: The worth of one request of each bundle.
        column: Scratch space for a pass over the grid, which holds one column at a time.
        capacity: Each edge's size.
        price: Its price.
        price_sum: The sum of its prices over the steps of this epoch, for their average.
        load: The flow on it in this step.
        last_load: The flow on it in the step before.
        last_change: How its price changed in the step before.
        step: Its present step size.
        largest_step: The limit on that step size.
    """

    share_step: np.float32
    admission_step: np.float32
    optimism: np.float32
    growth: np.float32
    shrink: np.float32
    highest_price: np.float32
    forward_share: Float32s
    admitted: Float32s
    copies: Float32s
    worth: Float32s
    column: Float32s
    capacity: Float32s
    price: Float32s
    price_sum: Float32s
    load: Float32s
    last_load: Float32s
    last_change: Float32s
    step: Float32s
    largest_step: Float32s


def initial_state(grid: CoarseGrid, price: Float32s, long_steps: bool = False) -> PrimalDualState:
    """Return the state that starts from ``price`` on this grid, with nothing admitted.

    With ``long_steps``, the price steps are not shortened for long routes.
    """
    region, sizes, traffic, tuning = grid.region, grid.sizes, grid.traffic, grid.traffic.tuning
    capacity, buffer = np.median(sizes, axis=0).clip(1)
    # The price steps of a route's edges add up, so they are shortened where routes have many links,
    # and where deep buffers give them many stores.
    long, deep = np.sqrt(np.maximum([grid.mean_hops / tuning.usual_hops, buffer / capacity], 1))
    long, deep = (1 if long_steps else long, deep) if tuning.scaled_steps else (1, 1)
    steps = tuning.price_step / long / np.maximum(sizes, 2) / [1, deep]
    forward_share = aligned_zeros(region.size)
    by_size = (sizes[:, 0] / sizes.sum(axis=1).clip(1)).astype(np.float32)
    forward_share[:] = np.repeat(by_size, region.width)
    largest_step = steps.astype(np.float32).reshape(-1)
    price_sum, load, last_load, last_change = np.zeros((4, price.size), np.float32)
    worth = (region.worth / traffic.unit).astype(np.float32)
    # Far more copies than can leave their source would only make the loads swing.
    first_vertex = np.repeat(region.vertex_base, np.diff(region.first_bundle))
    exits = sizes[first_vertex + region.slot // region.lanes].sum(axis=1)
    highest_price = 2 * worth.max()
    return PrimalDualState(
        share_step=np.float32(long / deep),
        admission_step=np.float32(tuning.admission_step),
        optimism=np.float32(tuning.optimism / deep),
        growth=np.float32(tuning.step_growth),
        shrink=np.float32(tuning.step_shrink),
        highest_price=highest_price,
        forward_share=forward_share,
        admitted=np.zeros(len(region.slot), np.float32),
        copies=np.minimum(region.copies, 2 * exits).astype(np.float32),
        worth=worth,
        column=aligned_zeros(len(region.onward) + region.passing),
        capacity=sizes.astype(np.float32).reshape(-1),
        price=np.where(sizes > 0, price, highest_price).reshape(-1),
        price_sum=price_sum,
        load=load,
        last_load=last_load,
        last_change=last_change,
        step=largest_step.copy(),
        largest_step=largest_step,
    )


@lean_kernel
def iterate(region: Region, state: PrimalDualState, steps: int, move_prices: bool) -> None:
    """Take so many steps of the primal-dual method. Without ``move_prices``, only flow moves."""
    for _ in range(steps):
        _move_shares(region, state)
        _send_flow(region, state)
        if move_prices:
            _move_prices(state)


@lean_kernel
def _move_shares(region: Region, state: PrimalDualState) -> None:
    """Move every forwarded and admitted share towards its cheaper side, at the present prices.

    One backward pass over the grid keeps each flow's cost to go, which counts the shares as moved.
    """
    lanes, onward, width = region.lanes, region.onward, region.width
    to_go, price, shares, admitted = state.column, state.price, state.forward_share, state.admitted
    step, optimism = splat(state.share_step), splat(state.optimism)
    realism = splat(1 - state.optimism)
    zero, one = splat(0.0), splat(1.0)
    free_from, place, passing = 0, region.size, region.passing
    for column in range(len(region.low) - 1, -1, -1):
        free_from = step_back(region, to_go, column, free_from)
        vertex_base = region.vertex_base[column]
        for row in range(region.high[column] - 1, region.low[column] - 1, -1):
            vertex = np.uint64(vertex_base + row)
            link, buffer = splat(price[vertex + vertex]), splat(price[vertex + vertex + _NEXT])
            # The lanes go downwards too, as memory is quickest when read in one direction.
            at, end = row * lanes + width[vertex], place - width[vertex]
            while place > end:
                at, place = at - WIDTH, place - WIDTH
                waiting = buffer + load(to_go, at)
                # Each row depends on the one above, so the formulas use ``above`` as late as they
                # can.
                above, goes_on = load(to_go, at + lanes + passing), load(onward, at)
                pulled = load(shares, place) + step * (waiting - link)
                new = lesser(greater(pulled - above * (step * goes_on), zero), one)
                store(shares, place, new)
                going = link + above * goes_on
                if passing:
                    store(to_go, at + passing, going)
                cost = optimism * lesser(going, waiting) + new * (realism * going)
                store(to_go, at, cost + (one - new) * (realism * waiting))
        for bundle in range(region.first_bundle[column], region.first_bundle[column + 1]):
            profit = state.worth[bundle] - to_go[np.uint64(region.slot[bundle])]
            share = admitted[bundle] + state.admission_step * profit
            admitted[bundle] = _ZERO if share < 0 else _ONE if share > 1 else share
    mark_destinations(region, region.corridors, region.first_opened, 0, 1.0)


@lean_kernel
def _send_flow(region: Region, state: PrimalDualState) -> None:
    """Send the admitted flow forwards through the grid by its shares, and set each edge's load."""
    lanes, onward, width = region.lanes, region.onward, region.width
    held, shares, loads = state.column, state.forward_share, state.load
    # A tiny added flow keeps clear of subnormal numbers, at which some processors are slow.
    zero, tiny = splat(0.0), splat(1e-15)
    place, low_before, high_before, passing = 0, 0, 0, region.passing
    for column in range(len(region.low)):
        low, high = region.low[column], region.high[column]
        for row in range(low, high):
            if not low_before <= row < high_before:
                for at in range(row * lanes, (row + 1) * lanes, WIDTH):
                    store(held, at, zero)
                    store(held, at + passing, zero)
        low_before, high_before = low, high
        mark_destinations(region, region.corridors, region.first_opened, column, 0.0)
        for bundle in range(region.first_bundle[column], region.first_bundle[column + 1]):
            held[np.uint64(region.slot[bundle])] += state.admitted[bundle] * state.copies[bundle]
        vertex_base = region.vertex_base[column]
        for row in range(low, high):
            sent = stored = zero
            vertex = np.uint64(vertex_base + row)
            at, end = row * lanes, place + width[vertex]
            while place < end:
                here: Float32s = load(held, at) + tiny
                going = here * load(shares, place)
                staying = here - going
                store(held, at, staying)
                if passing:
                    going = going + load(held, at + passing)
                    store(held, at + passing, zero)
                    store(held, at + lanes + passing, going * load(onward, at))
                else:
                    store(held, at + lanes, load(held, at + lanes) + going * load(onward, at))
                sent, stored = sent + going, stored + staying
                at, place = at + WIDTH, place + WIDTH
            loads[vertex + vertex], loads[vertex + vertex + _NEXT] = total(sent), total(stored)
        mark_destinations(region, region.by_last, region.first_closed, column, 1.0)


@lean_kernel
def _move_prices(state: PrimalDualState) -> None:
    """Move each price by its edge's extrapolated overload, and adapt the edge's step size."""
    price, step = state.price, state.step
    last_load, last_change = state.last_load, state.last_change
    for edge in range(len(price)):
        now = state.load[edge]
        new = price[edge] + step[edge] * (now + now - last_load[edge] - state.capacity[edge])
        new = _ZERO if new < 0 else state.highest_price if new > state.highest_price else new
        change = new - price[edge]
        tuned = step[edge] * (state.shrink if change * last_change[edge] < 0 else state.growth)
        step[edge] = tuned if tuned < state.largest_step[edge] else state.largest_step[edge]
        price[edge], last_load[edge], last_change[edge] = new, now, change
        state.price_sum[edge] += new
