"""Solve the linear program by a proximal scaling method, which never builds its matrix.

The variables are the share of each bundle that is admitted, at each vertex the share of each flow
that is forwarded, and each edge's price. A step has two passes. The backward one multiplies the
odds of each share by about exp(d / t), where d is what its side saves at the present prices and t
is the *temperature*. The forward one sends the flow, and raises each price by t times its edge's
relative overload. That would scale the load to the edge's size, as in Sinkhorn's method.

In place of exp(2x), the kernels use (1 + x) / (1 - x), which costs one division. So they count
costs in units of 2t. Prices are in units of a typical request's worth.
"""

from typing import NamedTuple

import numpy as np

from pktref.backends.kernels import lean_kernel
from pktref.backends.simd import (
    WIDTH,
    aligned_copy,
    aligned_zeros,
    greater,
    lesser,
    load,
    splat,
    store,
)
from pktref.methods.priced.bound.vector_layout import FORBIDDEN, Region
from pktref.model.arrays import Float32s

# The fraction has a pole at 1, so x stays within this, and odds change by at most a factor of 19.
_MOST_SAVING, _ONE = np.float32(0.9), np.float32(1)
# One step lowers or raises a price by at most these many times the temperature.
_LEAST_EXCESS, _MOST_EXCESS = -0.5, 4.0


class Pace(NamedTuple):
    """The parameters of the method. ``Tuning`` explains those that it shares with them.

    Attributes:
        sharpness: One over twice the temperature.
        longest_step: The limit on each edge's step size.
        least_admitted: How near to 0 or 1 an admitted share may start a step.
    """

    sharpness: np.float32
    longest_step: np.float32
    optimism: np.float32
    least_share: np.float32
    least_admitted: np.float32
    step_growth: np.float32
    step_shrink: np.float32


class ScalingState(NamedTuple):
    """The variables of the method on one region, and its scratch space.

    Attributes:
        forwarded: The share that is forwarded, as a vector for each of the region's visits.
        admitted: The share of each bundle that is admitted.
        worth: The worth of one request of each bundle.
        size: The size of each edge, as an edge array.
        price: The price of each edge.
        foreseen: Its price plus its last change. The shares move by these, which keeps them from
            oscillating.
        price_sum: The sum of its prices over the steps so far, for their average.
        step: Its step size: the share of its overload to which its price answers.
        front: A front for the packets that may wait.
        under_way: A front for those that have just been forwarded.
        loads: An edge array for the chunks of one diagonal.
        link_factor: By how much the last change of price scales the flow that enters each row by a
            link. The entries start at index ``WIDTH - 1``.
        buffer_factor: The same for the flow that each row has stored, from index 0 on.
    """

    forwarded: Float32s
    admitted: Float32s
    worth: Float32s
    size: Float32s
    price: Float32s
    foreseen: Float32s
    price_sum: Float32s
    step: Float32s
    front: Float32s
    under_way: Float32s
    loads: Float32s
    link_factor: Float32s
    buffer_factor: Float32s


def initial_state(
    region: Region, sizes: Float32s, worth: Float32s, price: Float32s, step: float
) -> ScalingState:
    """Return the state with these prices and this step size, in which all shares are alike."""
    shares = aligned_zeros(len(region.visits) * WIDTH)
    # Flow that waits at first is spread over many columns, and so overloads few links.
    shares[:] = 0.3
    price, rows = np.where(sizes > 0, price, FORBIDDEN), int(region.chunk_row.max()) + 2 * WIDTH
    return ScalingState(
        forwarded=shares,
        admitted=np.full(len(region.slot), 0.5, np.float32),
        worth=worth,
        size=sizes,
        price=aligned_copy(price),
        foreseen=aligned_copy(price),
        price_sum=aligned_zeros(len(price)),
        step=aligned_copy(np.full_like(price, step)),
        front=aligned_zeros(len(region.onward)),
        under_way=aligned_zeros(len(region.onward)),
        loads=aligned_zeros(2 * rows),
        link_factor=aligned_copy(np.ones(rows)),
        buffer_factor=aligned_copy(np.ones(rows)),
    )


@lean_kernel
def iterate(region: Region, state: ScalingState, pace: Pace, steps: int) -> None:
    """Take so many steps of the method."""
    for _ in range(steps):
        move_shares(region, state, pace)
        _send_flow(region, state, pace)


@lean_kernel
def move_shares(region: Region, state: ScalingState, pace: Pace) -> None:
    """Move every forwarded and admitted share towards its cheaper side, in a backward pass."""
    first_chunk, first_visit, onward = region.first_chunk, region.first_visit, region.onward
    to_go, forwarded, visits = state.front, state.forwarded, region.visits
    under_way = state.under_way if region.nonstop else to_go
    for at in range(0, len(to_go), WIDTH):
        store(to_go, at, load(region.final_costs, at))
        store(under_way, at, load(region.final_costs, at))
    one, half, sharpness = splat(1.0), splat(0.5), splat(pace.sharpness)
    least, most = splat(pace.least_share), splat(1 - pace.least_share)
    optimism, realism = splat(pace.optimism), splat(1 - pace.optimism)
    most_saving, most_loss = splat(_MOST_SAVING), splat(-_MOST_SAVING)
    for diagonal in range(len(first_chunk) - 2, -1, -1):
        for chunk in range(first_chunk[diagonal + 1] - 1, first_chunk[diagonal] - 1, -1):
            link = load(state.foreseen, 2 * chunk * WIDTH) * sharpness
            buffer = load(state.foreseen, (2 * chunk + 1) * WIDTH) * sharpness
            for visit in range(first_visit[chunk + 1] - 1, first_visit[chunk] - 1, -1):
                at = int(visits[np.uint64(visit)])
                going = link + load(under_way, at + 1) * load(onward, at)
                waiting = buffer + load(to_go, at)
                if region.nonstop:
                    store(under_way, at, going)
                saving = lesser(greater(waiting - going, most_loss), most_saving)
                old = lesser(greater(load(forwarded, visit * WIDTH), least), most)
                moved = old * saving
                new = (old + moved) / (one - saving + moved + moved)
                store(forwarded, visit * WIDTH, new)
                # The soft minimum of the two sides saves the integral of the share over the saving,
                # which is taken by the trapezoid rule.
                soft = lesser(waiting, going + most_saving) - saving * half * (old + new)
                store(to_go, at, realism * soft + optimism * lesser(going, waiting))
        for bundle in range(region.first_bundle[diagonal], region.first_bundle[diagonal + 1]):
            profit = state.worth[bundle] * pace.sharpness - to_go[np.uint64(region.slot[bundle])]
            gain = min(max(profit, -_MOST_SAVING), _MOST_SAVING)
            share = min(
                max(state.admitted[bundle], pace.least_admitted), _ONE - pace.least_admitted
            )
            state.admitted[bundle] = share * (_ONE + gain) / (_ONE + gain * (share + share - _ONE))


@lean_kernel
def _send_flow(region: Region, state: ScalingState, pace: Pace) -> None:
    """Send the admitted flow through the grid by its shares, and move the prices on the way.

    Each diagonal gets its flow as the new prices before it would have scaled it. So of several
    overloaded edges in a row, only the first raises its price.
    """
    first_chunk, first_visit, onward = region.first_chunk, region.first_visit, region.onward
    held, sent, forwarded, visits = state.front, state.under_way, state.forwarded, region.visits
    # A tiny added flow keeps clear of subnormal numbers, at which some processors are slow.
    zero, tiny = splat(0.0), splat(1e-12)
    for at in range(0, len(held), WIDTH):
        store(held, at, zero)
        store(sent, at, zero)
    for diagonal in range(len(first_chunk) - 1):
        for bundle in range(region.first_bundle[diagonal], region.first_bundle[diagonal + 1]):
            # New flow is about to be scaled with what was stored, so that is undone here.
            factor = state.buffer_factor[np.uint64(region.source[bundle])]
            released = state.admitted[bundle] * region.copies[bundle]
            held[np.uint64(region.slot[bundle])] += released / factor
        first = first_chunk[diagonal]
        for chunk in range(first, first_chunk[diagonal + 1]):
            link_load = buffer_load = tiny
            link_factor = load(state.link_factor, region.chunk_row[chunk] + WIDTH - 1)
            buffer_factor = load(state.buffer_factor, region.chunk_row[chunk])
            for visit in range(first_visit[chunk], first_visit[chunk + 1]):
                at = int(visits[np.uint64(visit)])
                here: Float32s = load(held, at) * buffer_factor + tiny
                arriving = load(sent, at + WIDTH - 1) * link_factor
                # The strip below may have ended, and would then never overwrite its top lane.
                sent[np.uint64(at + WIDTH - 1)] = 0
                if not region.nonstop:
                    here = here + arriving
                going = here * load(forwarded, visit * WIDTH)
                staying = here - going
                if region.nonstop:
                    going = going + arriving
                store(held, at, staying)
                store(sent, at + WIDTH, going * load(onward, at))
                link_load, buffer_load = link_load + going, buffer_load + staying
            store(state.loads, 2 * (chunk - first) * WIDTH, link_load)
            store(state.loads, (2 * (chunk - first) + 1) * WIDTH, buffer_load)
        _move_prices(region, state, pace, first, first_chunk[diagonal + 1])


@lean_kernel
def _move_prices(region: Region, state: ScalingState, pace: Pace, first: int, end: int) -> None:
    """Move the prices of the chunks from ``first`` to below ``end``, which form one diagonal."""
    zero, one, tiny = splat(0.0), splat(1.0), splat(1e-6)
    growth, shrink = splat(pace.step_growth), splat(-pace.step_shrink)
    coldness, temperature = splat(2 * pace.sharpness), splat(0.5 / pace.sharpness)
    for vector in range(2 * first, 2 * end):
        at = vector * WIDTH
        flow, size = load(state.loads, at - 2 * first * WIDTH), load(state.size, at)
        price, step = load(state.price, at), load(state.step, at)
        least = greater(splat(_LEAST_EXCESS), zero - price * coldness)
        excess = lesser(greater(step * (flow - size) / (size + tiny), least), splat(_MOST_EXCESS))
        change = excess * temperature
        # This product is negative if the price turns. It is scaled up so that only its sign counts.
        turn = change * (load(state.foreseen, at) - price) * splat(1e20)
        step = step + step * lesser(greater(turn + growth, shrink), growth)
        store(state.step, at, lesser(step + tiny, splat(pace.longest_step)))
        price = greater(price + change, zero)
        store(state.price, at, price)
        store(state.foreseen, at, price + change)
        store(state.price_sum, at, load(state.price_sum, at) + price)
        # What a rise of price takes from the flow, an equal fall gives back. If it gave back less,
        # oscillating prices would swallow flow, and hide an overload from the edges further on.
        factor = lesser(one - excess * size / flow, one + one)
        if vector % 2:
            store(state.buffer_factor, region.chunk_row[vector // 2], factor)
        else:
            store(state.link_factor, region.chunk_row[vector // 2] + WIDTH, factor)
