"""Compute the upper bound that given prices prove."""

import numpy as np

from pktref.priced.bound.prices import DENOMINATOR
from pktref.priced.bound.vector_layout import Region, step_back
from pktref.priced.simd import WIDTH, Floats, aligned_zeros, lesser, load, splat, store
from pktref.runtime.kernels import kernel


def rounded(price: Floats) -> Floats:
    """Prices that a certificate can state, with a row for each vertex."""
    numerators: Floats = np.rint(np.minimum(price, 1) * DENOMINATOR)
    return (numerators / np.float32(DENOMINATOR)).reshape(-1, 2)


def scaled_bound(region: Region, price: Floats, buffer: int, capacity: int) -> int:
    """``DENOMINATOR`` times the bound that ``rounded`` prices prove for the region's requests.

    Whatever lies outside the region counts as free, so the bounds of two bands add up to a bound.
    """
    cheapest = np.empty(len(region.slot), np.float32)
    _sweep_back(region, price.reshape(-1), aligned_zeros(len(region.onward)), cheapest)
    links, buffers, surplus = (
        int(shares.sum(dtype=np.float64) * DENOMINATOR)
        for shares in (price[:, 0], price[:, 1], 1 - np.minimum(cheapest, 1))
    )
    return capacity * links + buffer * buffers + surplus


@kernel
def _sweep_back(region: Region, price: Floats, to_go: Floats, cheapest: Floats) -> None:
    lanes, onward, lane_start = region.lanes, region.onward, region.lane_start
    free_from = 0
    for column in range(len(region.low) - 1, -1, -1):
        low, high = region.low[column], region.high[column]
        free_from = step_back(to_go, lanes, low, high, free_from)
        for row in range(high - 1, low - 1, -1):
            edge = 2 * (region.cell_base[column] + row)
            link, buffer = splat(price[edge]), splat(price[edge + 1])
            first = row * lanes
            for at in range(first, first + lane_start[row + 1] - lane_start[row], WIDTH):
                forward = link + load(to_go, at + lanes) * load(onward, at)
                store(to_go, at, lesser(forward, buffer + load(to_go, at)))
        for request in range(region.first_request[column], region.first_request[column + 1]):
            cheapest[request] = to_go[region.slot[request]]
