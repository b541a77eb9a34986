"""Lay out one window for negotiation."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import as_strided

from pktref.model.arrays import Ints, ranges
from pktref.priced.negotiation import Market
from pktref.priced.prices import BUFFER, LINK, Prices
from pktref.priced.simd import WIDTH, aligned_zeros
from pktref.priced.traffic import Traffic, patience
from pktref.runtime.memory import require_memory
from pktref.runtime.routes import Routes


@dataclass(frozen=True)
class Routed:
    """Requests and their routes."""

    traffic: Traffic
    routes: Routes


def open_market(free: Routed, fixed: Routed, prices: Prices) -> Market:
    """``free`` start on their routes, and bargain for the capacity that ``fixed`` leave."""
    traffic, routes = free.traffic, free.routes
    corner = first_row, first_column = int(traffic.source.min()), int(traffic.column.min())
    shape = int(traffic.destination.max()) - first_row, int(traffic.limit.max()) - first_column
    stride = min(shape)
    size = (sum(shape) + 1) * stride + shape[1] + 2 * WIDTH
    distances = routes.distances
    longest = int(distances.max())
    table = (longest + shape[1] + 2) * (min(longest, shape[1]) + 5 * WIDTH)
    require_memory(
        90 * size + 4 * table, "routing over this many nodes and steps", "Use --method ntg."
    )

    price, room = np.zeros((2, 2 * size), np.float32)
    # Where the capacity is not even the number of requests, float32 need not hold it exactly.
    limits = np.array([traffic.capacity, traffic.buffer])[:, None, None]
    left = np.minimum(limits - _loads(fixed, corner, shape), len(traffic) + 2)
    strides = [count * price.itemsize for count in (size, stride, stride + 1)]
    as_strided(room, (2, *shape), strides)[:] = left - _loads(free, corner, shape)
    grid = as_strided(price, (2, *shape), strides)
    grid[:, prices.row - first_row, prices.column - first_column] = prices.price.T

    row, column = traffic.source - first_row, traffic.column - first_column
    requests = np.column_stack(
        (
            (row + column) * stride + column,
            distances,
            routes.first_hop[:-1],
            patience(distances, traffic.buffer, traffic.capacity),
            traffic.limit - traffic.column,
        )
    )
    return Market(
        stride,
        price,
        room,
        np.zeros_like(price),
        requests,
        routes.accepted.copy(),
        routes.delays.copy(),
        np.zeros(len(traffic), np.int64),
        aligned_zeros(table),
    )


def _loads(routed: Routed, corner: tuple[int, int], shape: tuple[int, int]) -> Ints:
    """The load of each link and each buffer in a rectangle, as ``[kind, row, column]``."""
    (rows, columns), routes = shape, routed.routes
    distances = routes.distances
    row = ranges(routed.traffic.source - corner[0], distances)
    released = np.repeat(routed.traffic.column - corner[1], distances)
    leaves = released + routes.delays
    arrives = np.roll(leaves, 1)
    arrives[routes.first_hop[:-1]] = released[routes.first_hop[:-1]]
    inside = np.repeat(routes.accepted, distances) & (row >= 0) & (row < rows)

    def count(column: Ints) -> Ints:
        """Hops by row and column, with one more column at each end for those beyond it."""
        places = row[inside] * (columns + 2) + np.clip(column[inside], -1, columns) + 1
        return np.bincount(places, minlength=rows * (columns + 2)).reshape(rows, -1)

    loads = np.empty((2, rows, columns + 2), np.int64)
    loads[LINK] = count(leaves)
    loads[BUFFER] = np.cumsum(count(arrives) - loads[LINK], axis=1)
    return loads[:, :, 1:-1]
