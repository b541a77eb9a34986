"""The paper's definitions, written a second time and plainly, for the rows to judge by.

Nothing here calls ``pktref.paper``: its types only carry the data.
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

FLOW_SHARE = 1 / (6 * (4 * math.log(4) - 3))


def plain_flow(flow: Flow[Amount]) -> dict[int, dict[str, Amount]]:
    """A flow as the flow checker takes it."""
    return {i: {path.moves: amount for path, amount in flow[i].items()} for i in flow}


def points_on(path: GridPath) -> list[Point]:
    """Each F is a row up, and each S a column to the right."""
    row, column = path.origin
    prefixes = (path.moves[:end] for end in range(len(path.moves) + 1))
    return [(row + prefix.count("F"), column + prefix.count("S")) for prefix in prefixes]


def tiles_on(path: GridPath, side: int, shift: Point = (0, 0)) -> list[Point]:
    """The tiles that a path touches, in order."""
    tiles = (((r - shift[0]) // side, (c - shift[1]) // side) for r, c in points_on(path))
    return list(dict.fromkeys(tiles))


def crossings(paths: Mapping[int, GridPath], side: int) -> Counter[tuple[Point, Point]]:
    """How many paths pass from each unshifted square of this side to the next."""
    return Counter(pair for path in paths.values() for pair in pairwise(tiles_on(path, side)))


def edge_limit(side: int, gamma: int) -> int:
    """The filter's limit on a sketch edge: 4 lambda k gamma."""
    return math.floor(4 * FLOW_SHARE * side * gamma)


def most_that_can_leave(origins: Iterable[Point], half: int, gamma: int) -> int:
    """The maximum flow out of the quadrant whose south-west vertex is (0, 0)."""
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
    """The tables of docs/guarantee.md, for the categories that hold a distance."""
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
    """T(m, t): the least of m^j / (t (t - 1) ... (t - j + 1)), found by trying every j."""
    return min(accumulate((mean / factor for factor in range(count, 0, -1)), mul, initial=1.0))
