"""The inner loops of the fast solver of the fractional flow, which numba compiles.

An edge is known by its key, which is ``2 * (column * height + row)``, plus 1 for a forward edge. So
the edges of one column have consecutive keys. Only edges that a path has used are kept in memory.
"""

import numpy as np

from pktref.backends.kernels import kernel
from pktref.model.arrays import Bools, Float64s, Ints

# Edges whose keys end in the same bits share one toll. That is harmless, since tolls only steer
# the search and never enter a bound.
TOLL_SLOTS = 2**19


@kernel
def cheapest_path(
    origin: int,
    distance: int,
    waits: int,
    height: int,
    keys: Ints,
    prices: Float64s,
    tolls: Float64s,
    came_north: Bools,
    path: Ints,
) -> tuple[float, int]:
    """Find one request's cheapest path, if it costs under 1, and return its cost and its length.

    An edge costs its price plus its toll. The search goes east column by column, and stops once no
    vertex is cheaper to reach than the best path so far. If no path costs under 1, it returns
    ``(1.0, 0)``.

    Args:
        origin: The key of the store edge out of the request's origin.
        distance: The number of links to cross.
        waits: The most store edges that the path may have.
        height: The number of rows, as used in the keys.
        keys: The keys of the priced edges in increasing order, and then a larger sentinel.
        prices: The price of each of those edges.
        tolls: The toll of every edge, at its key modulo ``TOLL_SLOTS``.
        came_north: Scratch space, to note for each vertex whether it is best reached from below.
        path: The array into which the keys of the path's edges are written.
    """
    best, best_waits, at = 1.0, -1, 0
    costs, charges = np.full(distance, np.inf), np.empty(2 * distance)
    costs[0] = 0.0
    for wait in range(waits + 1):
        key = origin + 2 * height * wait
        # Bisect for this column's first priced edge. np.searchsorted is slower here.
        stop = len(keys) - 1
        while at < stop:
            middle = (at + stop) // 2
            if keys[middle] < key:
                at = middle + 1
            else:
                stop = middle
        for edge in range(2 * distance):
            charges[edge] = tolls[(key + edge) & (TOLL_SLOTS - 1)]
        while keys[at] < key + 2 * distance:
            charges[np.uint64(keys[at] - key)] += prices[at]
            at += 1
        rising = least = np.inf
        came_north_here = came_north[wait * distance :]
        for row in range(distance):
            came_north_here[row] = rising < costs[row]
            here = min(rising, costs[row])
            costs[row], rising = here + charges[2 * row], here + charges[2 * row + 1]
            least = min(least, costs[row])
        if rising < best:
            best, best_waits = rising, wait
        if least >= best:
            break
    if best_waits < 0:
        return 1.0, 0
    row, wait, forward = distance, best_waits, True
    for position in range(distance + best_waits - 1, -1, -1):
        row, wait = (row - 1, wait) if forward else (row, wait - 1)
        path[position] = origin + 2 * (height * wait + row) + int(forward)
        forward = came_north[wait * distance + row]
    return best, distance + best_waits


@kernel
def find_paths(
    origins: Ints,
    distances: Ints,
    max_length: int,
    height: int,
    keys: Ints,
    prices: Float64s,
    tolls: Float64s,
    toll_factor: float,
    worthwhile: Float64s,
    came_north: Bools,
    found: Ints,
) -> tuple[Float64s, Ints]:
    """Find each request's cheapest path, and keep it if it costs less than ``worthwhile`` says.

    The edge keys of the kept paths are written into ``found``, one path after another. A path's
    profit is ``worthwhile`` less its cost. It adds ``toll_factor`` times that to the tolls, spread
    over its edges, so that later requests do not all crowd onto the same cheap edges. The other
    arguments are as in ``cheapest_path``.

    Returns:
        Each request's least cost, capped at 1, and the length of its path, or 0 if none was kept.
    """
    least = np.empty(len(origins))
    lengths = np.zeros(len(origins), np.int64)
    end = 0
    for i in range(len(origins)):
        waits = max_length - distances[i]
        least[i], length = cheapest_path(
            origins[i], distances[i], waits, height, keys, prices, tolls, came_north, found[end:]
        )
        if least[i] < worthwhile[i]:
            lengths[i] = length
            toll = toll_factor * (worthwhile[i] - least[i]) / length
            for at in range(end, end + length):
                tolls[found[at] & (TOLL_SLOTS - 1)] += toll
            end += length
    return least, lengths


@kernel
def ascend(
    offsets: Ints, members: Ints, amounts: Float64s, pressures: Float64s, stiffness: Float64s
) -> None:
    """Make one pass of coordinate ascent over the paths, updating ``amounts`` and ``pressures``.

    A path gains flow if it costs under 1, and loses flow if it costs more. Its constraints are
    ``members[offsets[path]:offsets[path + 1]]``. A constraint's price is the positive part of its
    pressure, which rises by its ``stiffness`` for each unit of flow.
    """
    for path in range(len(amounts)):
        gain, curvature = 1.0, 0.0
        for at in range(offsets[path], offsets[path + 1]):
            gain -= max(0.0, pressures[members[at]])
            curvature += stiffness[members[at]]
        change = max(gain / curvature, -amounts[path])
        if change != 0.0:
            amounts[path] += change
            for at in range(offsets[path], offsets[path + 1]):
                pressures[members[at]] += change * stiffness[members[at]]


@kernel
def settle(offsets: Ints, members: Ints, amounts: Float64s, slack: Float64s) -> None:
    """Change each path's amount in turn by the least slack of its constraints, in place.

    A path through an overfilled constraint shrinks, though not below 0, and a path with room to
    spare grows. After one pass, no ``slack`` is negative.
    """
    for path in range(len(amounts)):
        change = np.inf
        for at in range(offsets[path], offsets[path + 1]):
            change = min(change, slack[members[at]])
        change = max(change, -amounts[path])
        amounts[path] += change
        for at in range(offsets[path], offsets[path + 1]):
            slack[members[at]] -= change
