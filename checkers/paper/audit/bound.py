"""Compute the bound that edge prices prove on a fractional flow with paths of bounded length.

docs/guarantee.md has the argument, under "Flow accuracy".
"""

from collections import Counter
from collections.abc import Mapping

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from checkers.input.network import MAX_NODES, TimedEdge
from checkers.input.problem import MAX_RELEASE
from checkers.input.values import Bools, Ints
from checkers.paper.audit.record import Triples
from checkers.paper.audit.rules import close_gaps

# Prices are scaled to integers with about this sum, so that no path's cost overflows 64 bits.
PRICE_SUM = 2**60
# A batch of requests covers about this many vertices. It affects time and memory, not the answer.
MAX_CELLS = 2**22


def proved_bound(
    requests: Triples, prices: Mapping[TimedEdge, float], max_length: int, capacity: float
) -> float:
    """Return the upper bound that ``prices`` prove, by weak duality, on the value of a flow.

    The bound holds for every flow of ``requests`` that puts at most ``capacity`` on an edge, and
    whose paths have at most ``max_length`` edges. Negative prices count as 0.
    """
    copies = Counter(r for r in requests.values() if r[1] - r[0] <= max_length)
    if not copies:
        return 0.0
    edges, amounts, total = _integer_prices(prices, max_length)
    costs = cheapest_routes(np.array(list(copies), dtype=np.int64), edges, amounts, max_length)

    # No flow can pay more than the price of all the capacity. That budget buys the most flow if
    # the cheapest requests are served first. Only two edges leave an origin, hence 2 * capacity.
    served, budget = 0.0, capacity * total
    for cost, count in sorted(zip(costs.tolist(), copies.values(), strict=True)):
        most = min(count, 2 * capacity)
        if most * cost > budget:
            return float(served + budget / cost)
        served, budget = served + most, budget - most * cost
    return served


def _integer_prices(prices: Mapping[TimedEdge, float], max_length: int) -> tuple[Ints, Ints, int]:
    """Scale the positive prices to integers that add up to about ``PRICE_SUM``.

    Returns:
        The priced edges, in the form that ``cheapest_routes`` takes; their prices; and the sum of
        all prices. An edge that no instance can use is left out, but its price counts in the sum.
    """
    positive = {edge: price for edge, price in prices.items() if price > 0}
    shares = np.array(list(positive.values())) / max(positive.values(), default=1.0)
    amounts = np.rint(shares / shares.sum() * PRICE_SUM).astype(np.int64)
    last = MAX_RELEASE + max_length
    usable = [0 <= node < MAX_NODES and 0 <= step <= last for node, step, _ in positive]
    edges = [(e[0], e[1], e[2] == "F") for e, keep in zip(positive, usable, strict=True) if keep]
    table = np.array(edges, dtype=np.int64).reshape(-1, 3)
    return table, amounts[np.array(usable, dtype=np.bool_)], int(amounts.sum())


def cheapest_routes(requests: Ints, edges: Ints, amounts: Ints, max_length: int) -> Ints:
    """Return the price of each request's cheapest path of at most ``max_length`` edges.

    Args:
        requests: A triple (source, destination, release) for each request. Its distance must be at
            most ``max_length``.
        edges: A triple for each priced edge: its node, its step, and 1 for a link or 0 for a
            buffer. All other edges are free.
        amounts: The price of each of ``edges``.
        max_length: The most edges that a path may have.
    """
    sources, destinations, releases = requests.T
    nodes, steps, letters = edges.T
    distances, is_link = destinations - sources, letters == 1
    # Each wait moves a path one column east, so the length bound confines it to a few columns.
    widths = max_length - distances + 1
    columns = close_gaps(
        np.concatenate([releases - sources, steps - nodes]),
        np.concatenate([widths, np.ones_like(nodes)]),
    )
    starts, priced = columns[: len(requests)], columns[len(requests) :]
    links = (priced * MAX_NODES + nodes)[is_link]
    widths = _needed_widths(starts * MAX_NODES + sources, distances, widths, np.sort(links))

    # Number the vertices row by row. With the prices sorted, close_gaps sorts them quickly.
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
        costs[batch] = _batch_costs(corners[batch], distances[batch], widths[batch], stride, *table)
    return costs


def _needed_widths(corners: Ints, distances: Ints, widths: Ints, links: Ints) -> Ints:
    """Return how many columns the search for each request's cheapest path must cover.

    That is at most its entry in ``widths``. The search can stop at the first column in which none
    of the request's links has a price, since going straight north from there is free. ``corners``
    are the origins, and ``links`` the sorted tails of the priced links. Both give a vertex as
    ``column * MAX_NODES + row``.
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


def _batch_costs(
    corners: Ints,
    distances: Ints,
    widths: Ints,
    stride: int,
    places: Ints,
    is_link: Bools,
    amounts: Ints,
) -> Ints:
    """Return the price of each request's cheapest path, by dynamic programming over the rows.

    The requests come longest first, and all advance one row at a time. A request starts at its
    entry in ``corners``, and keeps to a window of ``widths`` columns from there. ``places``,
    ``is_link`` and ``amounts`` give the tail, the kind and the price of each priced edge. A vertex
    is given as ``row * stride + column``.
    """
    width = int(widths.max())
    climbs = np.arange(distances[0])[:, None]
    under_way = climbs < distances
    windows = (corners + climbs * stride)[under_way]

    # Put the prices in flat arrays, in which each row of each request's window is one slice.
    lengths = np.repeat([width, 1], [len(windows), len(places)])
    at = close_gaps(np.concatenate([windows, places]), lengths)
    waits, links = np.zeros((2, at.max() + width), dtype=np.int64)
    waits[at[len(windows) :][~is_link]] = amounts[~is_link]
    links[at[len(windows) :][is_link]] = amounts[is_link]
    waited = np.cumsum(waits) - waits  # Waiting from x to y costs waited[y] - waited[x].
    before, after = sliding_window_view(waited, width), sliding_window_view(waited + links, width)

    # cost[r, x] is the least that request r pays to enter its present row in its column x.
    cost = np.full((len(corners), width), 2 * PRICE_SUM, dtype=np.int64)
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
