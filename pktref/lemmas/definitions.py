"""The paper's definitions, written a second time and plainly, for the checks to judge by.

Nothing here calls a function of ``pktref.paper``. Its types only carry the data.
"""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import accumulate, pairwise, product
from operator import mul
from typing import TypeAlias

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow

from pktref.paper.section2_grid.paths_and_flows import Amount, Flow, GridPath

Point: TypeAlias = tuple[int, int]

# The paper's lambda: the share of each edge's capacity that the fractional flow may use.
FLOW_SHARE = 1 / (6 * (4 * math.log(4) - 3))


def plain_flow(flow: Flow[Amount]) -> dict[int, dict[str, Amount]]:
    """Return a flow as ``check_flow`` takes it, with each path given by its moves alone."""
    return {i: {path.moves: amount for path, amount in flow[i].items()} for i in flow}


def points_on(path: GridPath) -> list[Point]:
    """Return the vertices of a path as (row, column), in order and with both ends."""
    row, column = path.origin
    prefixes = (path.moves[:end] for end in range(len(path.moves) + 1))
    return [(row + prefix.count("F"), column + prefix.count("S")) for prefix in prefixes]


def tiles_on(path: GridPath, side: int, shift: Point = (0, 0)) -> list[Point]:
    """Return the tiles that a path visits, in order, in the tiling with this side and shift."""
    tiles = (((r - shift[0]) // side, (c - shift[1]) // side) for r, c in points_on(path))
    return list(dict.fromkeys(tiles))


def crossings(paths: Mapping[int, GridPath], side: int) -> Counter[tuple[Point, Point]]:
    """Count the paths that cross from each tile to each neighbour, in an unshifted tiling."""
    return Counter(pair for path in paths.values() for pair in pairwise(tiles_on(path, side)))


def edge_limit(side: int, gamma: int) -> int:
    """Return the most paths that the filter allows on a sketch edge: floor(4 lambda k gamma)."""
    return math.floor(4 * FLOW_SHARE * side * gamma)


def most_that_can_leave(origins: Iterable[Point], half: int, gamma: int) -> int:
    """Return how many paths from ``origins`` can leave a quadrant by its north and east sides.

    The quadrant has ``half`` rows and columns, counted from (0, 0), and each edge holds ``gamma``
    paths. This is a maximum flow.
    """
    number = {point: place for place, point in enumerate(product(range(half), repeat=2))}
    source, sink = len(number), len(number) + 1
    capacities = np.zeros((sink + 1, sink + 1), dtype=np.int32)
    for origin in origins:
        capacities[source, number[origin]] += 1
    for (row, column), tail in number.items():
        for head in ((row + 1, column), (row, column + 1)):
            capacities[tail, number.get(head, sink)] += gamma
    return int(maximum_flow(csr_array(capacities), source, sink).flow_value)


def promised_factors(nodes: int, buffer: int, capacity: int) -> dict[str, dict[str, float]]:
    """Return the share that each step must keep, by category and step, as in docs/guarantee.md.

    A category is left out if no distance on this line belongs to it.
    """
    ends = [float(nodes)]
    for _ in range(3):
        ends.insert(0, 3 * math.log(max(2, ends[0])))
    promised = {}
    if nodes > 1:
        kept = capacity / (2 * (buffer + capacity))
        promised["very short"] = {"bounded length": kept, "best class": 1 / 4}
    for name, (least, most) in zip(("short", "medium", "long"), pairwise(ends), strict=True):
        if math.floor(max(least, ends[0])) + 1 > min(most, nodes - 1):
            continue
        gamma, side = min(buffer, capacity), 2 * math.ceil(least)
        mean, crossing, held = FLOW_SHARE * side * gamma, edge_limit(side, gamma), side * gamma // 2
        sketch_edges = math.ceil(math.floor(2 * most) / side) + 1
        promised[name] = {
            "capacity scaling": min(buffer / capacity, capacity / buffer),
            "bounded length": 1 / 3,
            "flow share": FLOW_SHARE,
            "flow accuracy": 0.8,
            "best class": 1 / 4,
            "filter": 1 - sketch_edges * moment_tail(mean, crossing) - moment_tail(3 * mean, held),
            "quadrant": 1 - (FLOW_SHARE * math.e) ** 2 / (1 - FLOW_SHARE * math.e) ** 4,
            "side limit": (held - crossing) / held,
        }
    return promised


def moment_tail(mean: float, count: int) -> float:
    """Return a bound on the chance that at least ``count`` of some independent events occur.

    Their probabilities add up to at most ``mean``. This is T(m, t) of docs/guarantee.md: the least
    of m^j / (t (t - 1) ... (t - j + 1)), found here by trying every j.
    """
    return min(accumulate((mean / factor for factor in range(count, 0, -1)), mul, initial=1.0))
