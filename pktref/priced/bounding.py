"""The upper bound that given prices prove."""

import numpy as np

from pktref.priced.band import Band
from pktref.priced.prices import DENOMINATOR
from pktref.priced.simd import WIDTH, Floats, aligned_zeros, lesser, load, splat, store
from pktref.runtime.kernels import kernel


def rounded(price: Floats) -> Floats:
    """Prices that a certificate can state, with a row for each vertex."""
    numerators: Floats = np.rint(np.minimum(price, 1) * DENOMINATOR)
    return (numerators / np.float32(DENOMINATOR)).reshape(-1, 2)


def scaled_bound(band: Band, price: Floats, buffer: int, capacity: int) -> int:
    """``DENOMINATOR`` times the bound that ``rounded`` prices prove for the band's requests.

    Whatever lies outside the band counts as free, so the bounds of two bands add up to a bound.
    """
    cheapest = np.empty(len(band.slot), np.float32)
    _sweep_back(band, price.reshape(-1), aligned_zeros(len(band.onward)), cheapest)
    links, buffers, surplus = (
        int(shares.sum(dtype=np.float64) * DENOMINATOR)
        for shares in (price[:, 0], price[:, 1], 1 - np.minimum(cheapest, 1))
    )
    return capacity * links + buffer * buffers + surplus


@kernel
def _sweep_back(band: Band, price: Floats, to_go: Floats, cheapest: Floats) -> None:
    lanes, onward, lane_start = band.lanes, band.onward, band.lane_start
    free_from = 0
    for column in range(len(band.low) - 1, -1, -1):
        low, high = band.low[column], band.high[column]
        for at in range(free_from * lanes, (high + 1) * lanes, WIDTH):
            store(to_go, at, splat(0.0))
        free_from = high if low < high else 0
        for row in range(high - 1, low - 1, -1):
            edge = 2 * (band.cell_base[column] + row)
            link, buffer = splat(price[edge]), splat(price[edge + 1])
            first = row * lanes
            for at in range(first, first + lane_start[row + 1] - lane_start[row], WIDTH):
                forward = link + load(to_go, at + lanes) * load(onward, at)
                store(to_go, at, lesser(forward, buffer + load(to_go, at)))
        for request in range(band.first_request[column], band.first_request[column + 1]):
            cheapest[request] = to_go[band.slot[request]]
