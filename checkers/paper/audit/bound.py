"""The bound that prices prove on every flow of short paths: "Flow accuracy" in guarantee.md."""

from collections import Counter
from collections.abc import Mapping

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from checkers.input.network import MAX_NODES, TimedEdge
from checkers.input.problem import MAX_RELEASE
from checkers.input.values import Ints
from checkers.paper.audit.record import Triples
from checkers.paper.audit.rules import squeezed

# The prices are scaled to whole numbers with about this sum, so that no cost leaves 64 bits.
TOTAL = 2**60
# Requests are swept together up to this many vertices, which changes the speed and not the answer.
MAX_CELLS = 2**22


def proved_bound(
    requests: Triples, prices: Mapping[TimedEdge, float], max_length: int, capacity: float
) -> float:
    """The most that a flow can carry, with ``capacity`` an edge. Negative prices count as 0."""
    copies = Counter(r for r in requests.values() if r[1] - r[0] <= max_length)
    if not copies:
        return 0.0
    edges, amounts, total = _whole_prices(prices, max_length)
    costs = cheapest_routes(np.array(list(copies), dtype=np.int64), edges, amounts, max_length)

    # The edges' capacity is worth only so much, and it goes furthest on the cheapest requests.
    served, budget = 0.0, capacity * total
    for cost, count in sorted(zip(costs.tolist(), copies.values(), strict=True)):
        most = min(count, 2 * capacity)
        if most * cost > budget:
            return float(served + budget / cost)
        served, budget = served + most, budget - most * cost
    return served


def _whole_prices(prices: Mapping[TimedEdge, float], max_length: int) -> tuple[Ints, Ints, int]:
    """The priced edges that a path could use, their whole prices, and the sum of all prices."""
    positive = {edge: price for edge, price in prices.items() if price > 0}
    shares = np.array(list(positive.values())) / max(positive.values(), default=1.0)
    amounts = np.rint(shares / shares.sum() * TOTAL).astype(np.int64)
    last = MAX_RELEASE + max_length
    real = [0 <= node < MAX_NODES and 0 <= step <= last for node, step, _ in positive]
    edges = [(e[0], e[1], e[2] == "F") for e, keep in zip(positive, real, strict=True) if keep]
    table = np.array(edges, dtype=np.int64).reshape(-1, 3)
    return table, amounts[np.array(real, dtype=np.bool_)], int(amounts.sum())


def cheapest_routes(requests: Ints, edges: Ints, amounts: Ints, max_length: int) -> Ints:
    """The price of each request's cheapest path of at most ``max_length`` edges. It must have one.

    A row of ``requests`` is a source, destination and release; of ``edges``, a node, a step and 1
    for a link or 0 for a buffer.
    """
    (sources, destinations, releases), (nodes, steps, letters) = requests.T, edges.T
    distances, is_link = destinations - sources, letters == 1
    # A path's length is its distance and its waits, so it has a window of columns.
    widths = max_length - distances + 1
    columns = squeezed(
        np.concatenate([releases - sources, steps - nodes]),
        np.concatenate([widths, np.ones_like(nodes)]),
    )
    starts, priced = columns[: len(requests)], columns[len(requests) :]
    links = (priced * MAX_NODES + nodes)[is_link]
    widths = _until_free(starts * MAX_NODES + sources, distances, widths, np.sort(links))

    # Number the vertices row by row. Sorted prices make each batch's squeeze a mere merge.
    stride = int(columns.max()) + max_length
    corners, places = sources * stride + starts, nodes * stride + priced
    order = np.argsort(places)
    table = places[order], is_link[order], amounts[order]
    costs = np.zeros(len(requests), dtype=np.int64)
    left = np.argsort(-widths, kind="stable")
    while len(left):
        size = 1 + np.searchsorted(np.cumsum(distances[left]), MAX_CELLS // widths[left[0]])
        batch, left = left[:size], left[size:]
        batch = batch[np.argsort(-distances[batch], kind="stable")]
        costs[batch] = _sweep(corners[batch], distances[batch], widths[batch], stride, *table)
    return costs


def _until_free(corners: Ints, distances: Ints, widths: Ints, links: Ints) -> Ints:
    """End each window at its first column with no priced link: that way up costs nothing more.

    Here vertices are numbered column by column, and ``links`` are the priced ones, in order.
    """
    links = np.append(links, np.iinfo(np.int64).max)
    needed = np.ones_like(widths)
    going = np.argsort(corners)
    while len(going):
        foot = corners[going] + (needed[going] - 1) * MAX_NODES
        priced = links[np.searchsorted(links, foot)] < foot + distances[going]
        going = going[priced & (needed[going] < widths[going])]
        needed[going] += 1
    return needed


def _sweep(
    corners: Ints,
    distances: Ints,
    widths: Ints,
    stride: int,
    places: Ints,
    is_link: NDArray[np.bool_],
    amounts: Ints,
) -> Ints:
    """The costs of some requests, longest first, all climbing a row at a time."""
    width = int(widths.max())
    climbs = np.arange(distances[0])[:, None]
    under_way = climbs < distances
    windows = (corners + climbs * stride)[under_way]

    # Lay the prices out in one line, in which every window's row is a slice.
    lengths = np.repeat([width, 1], [len(windows), len(places)])
    at = squeezed(np.concatenate([windows, places]), lengths)
    waits, links = np.zeros((2, at.max() + width), dtype=np.int64)
    waits[at[len(windows) :][~is_link]] = amounts[~is_link]
    links[at[len(windows) :][is_link]] = amounts[is_link]
    waited = np.cumsum(waits) - waits  # Waiting from x to y costs waited[y] - waited[x].
    before, after = sliding_window_view(waited, width), sliding_window_view(waited + links, width)

    # cost[r, x] is the least that request r pays to enter its present row in its column x.
    cost = np.full((len(corners), width), 2 * TOTAL, dtype=np.int64)
    cost[:, 0] = 0
    done = 0
    for count in under_way.sum(axis=1).tolist():
        row, climbing = at[done : done + count], cost[:count]
        climbing -= before[row]
        np.minimum.accumulate(climbing, axis=1, out=climbing)
        climbing += after[row]
        done += count
    least: Ints = np.minimum.accumulate(cost, axis=1)[np.arange(len(corners)), widths - 1]
    return least
