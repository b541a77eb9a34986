"""Compute the upper bound that given prices prove."""

import numpy as np

from pktref.backends.kernels import lean_kernel
from pktref.backends.simd import WIDTH, aligned_copy, lesser, load, store
from pktref.methods.priced.bound.vector_layout import FORBIDDEN, Region
from pktref.model.arrays import Float32s

# float32 holds every whole number below this.
_EXACT = 2**24


def cheapest_routes(region: Region, ticks: Float32s, sizes: Float32s) -> Float32s:
    """Return the price of the cheapest route for each bundle of identical requests.

    ``ticks`` and ``sizes`` are edge arrays. Edges outside the region count as free, so the bounds
    of two regions add up to a bound.
    """
    cheapest, to_go = np.empty(len(region.slot), np.float32), aligned_copy(region.final_costs)
    under_way = aligned_copy(to_go) if region.nonstop else to_go
    _sweep_back(region, np.where(sizes > 0, ticks, FORBIDDEN), to_go, under_way, cheapest)
    return cheapest


def total_profit(region: Region, cheapest: Float32s) -> int:
    """Return by how much the requests are worth more than their ``cheapest`` routes, in ticks."""
    # A cost above _EXACT may have been rounded up at every edge, so it is lowered to be safe.
    shrunk = cheapest * max(0, 1 - (len(region.first_chunk) + 2) / _EXACT)
    costs = np.where(cheapest < _EXACT, cheapest, shrunk).clip(max=FORBIDDEN).astype(np.int64)
    return int((np.maximum(region.worth - costs, 0) * region.copies.astype(np.int64)).sum())


@lean_kernel
def _sweep_back(
    region: Region, price: Float32s, to_go: Float32s, under_way: Float32s, cheapest: Float32s
) -> None:
    """Write each bundle's least route cost to ``cheapest``, by one backward pass over the grid.

    ``to_go`` is the front of each flow's cost to its destination. ``under_way`` is that for packets
    which have left their source, and is the same array unless those may not wait.
    """
    first_chunk, first_visit, onward = region.first_chunk, region.first_visit, region.onward
    for diagonal in range(len(first_chunk) - 2, -1, -1):
        for chunk in range(first_chunk[diagonal + 1] - 1, first_chunk[diagonal] - 1, -1):
            link, buffer = load(price, 2 * chunk * WIDTH), load(price, (2 * chunk + 1) * WIDTH)
            for visit in range(first_visit[chunk], first_visit[chunk + 1]):
                at = int(region.visits[np.uint64(visit)])
                going = link + load(under_way, at + 1) * load(onward, at)
                if region.nonstop:
                    store(under_way, at, going)
                store(to_go, at, lesser(going, buffer + load(to_go, at)))
        for bundle in range(region.first_bundle[diagonal], region.first_bundle[diagonal + 1]):
            cheapest[bundle] = to_go[region.slot[bundle]]
