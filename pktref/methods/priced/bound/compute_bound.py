"""Compute the upper bound that given prices prove."""

import numpy as np

from pktref.backends.kernels import lean_kernel
from pktref.backends.simd import WIDTH, aligned_zeros, lesser, load, splat, store
from pktref.methods.priced.bound.vector_layout import (
    FORBIDDEN,
    Region,
    mark_destinations,
    step_back,
)
from pktref.model.arrays import Float32s, Ints

# float32 holds every whole number below this.
_EXACT = 2**24


def bound_in_ticks(region: Region, ticks: Float32s, sizes: Ints) -> int:
    """Return the bound that integer prices prove on the worth of the region's requests.

    ``ticks`` and ``sizes`` have, for each vertex, the price and the size of its link and its
    buffer. Edges outside the region count as free, so the bounds of two regions add up to a bound.
    """
    cheapest = cheapest_routes(region, ticks, sizes)
    # A cost above _EXACT may have been rounded up at every edge, so it is lowered to be safe.
    edges = len(region.low) + len(region.onward) // region.lanes
    costs = np.where(cheapest < _EXACT, cheapest, cheapest * max(0, 1 - (edges + 2) / _EXACT))
    profits = np.maximum(region.worth - costs.astype(np.int64), 0) * region.copies.astype(np.int64)
    # Prices times sizes may pass 64 bits, but so high a bound is of no use anyway.
    if (ticks * sizes).sum() > 2**62:
        return 2**62
    return int((ticks.astype(np.int64) * sizes).sum() + profits.sum())


def cheapest_routes(region: Region, ticks: Float32s, sizes: Ints) -> Float32s:
    """Return the price of the cheapest route for each bundle of identical requests."""
    cheapest = np.empty(len(region.slot), np.float32)
    price = np.where(sizes > 0, ticks, FORBIDDEN).reshape(-1)
    _sweep_back(region, price, aligned_zeros(len(region.onward) + region.passing), cheapest)
    return cheapest


@lean_kernel
def _sweep_back(region: Region, price: Float32s, to_go: Float32s, cheapest: Float32s) -> None:
    """Write each bundle's least route cost to ``cheapest``, by one backward pass over the grid.

    ``to_go`` is scratch space, which holds each flow's cost to its destination from one column.
    """
    lanes, onward, width = region.lanes, region.onward, region.width
    free_from, passing = 0, region.passing
    for column in range(len(region.low) - 1, -1, -1):
        free_from = step_back(region, to_go, column, free_from)
        for row in range(region.high[column] - 1, region.low[column] - 1, -1):
            vertex = region.vertex_base[column] + row
            link, buffer = splat(price[2 * vertex]), splat(price[2 * vertex + 1])
            for at in range(row * lanes, row * lanes + width[vertex], WIDTH):
                forward = link + load(to_go, at + lanes + passing) * load(onward, at)
                if passing:
                    store(to_go, at + passing, forward)
                store(to_go, at, lesser(forward, buffer + load(to_go, at)))
        for bundle in range(region.first_bundle[column], region.first_bundle[column + 1]):
            cheapest[bundle] = to_go[region.slot[bundle]]
    mark_destinations(region, region.corridors, region.first_opened, 0, 1.0)
