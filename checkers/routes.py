"""The price of each request's cheapest route, on the unbounded time axis.

A packet at node v in step t is in row v and column t - v: forwarding takes it up a row, and
storing takes it right a column. With cost(v, x) the least that is left to pay from there,

    cost(v, x) = min over y >= x of buffers(v, x .. y - 1) + link(v, y) + cost(v + 1, y),

and cost is 0 in the destination's row. docs/certificate.md shows why few columns are enough.
"""

from itertools import pairwise

import numpy as np

from checkers.prices import Prices
from checkers.problem import Problem
from checkers.values import Ints, distinct

# Neighbouring destinations are swept together, which changes the speed and not the answer.
MAX_TOGETHER = 16
MAX_CELLS = 2**21


def cheapest_routes(problem: Problem, links: Prices, buffers: Prices) -> Ints:
    """For each request, the least total price of a route, capacities ignored."""
    # Where waiting is always free, a packet outwaits every price: it is as good as home.
    free_rows = np.append(np.flatnonzero(np.diff(buffers.first) == 0), problem.nodes)
    next_free_row = free_rows[np.searchsorted(free_rows, problem.sources)]
    homes = np.minimum(problem.destinations, next_free_row)
    starts = problem.releases - problem.sources

    paying = np.flatnonzero(homes > problem.sources)
    paying = paying[np.argsort(homes[paying])]
    width = len(_columns(links, buffers, 0, problem.nodes - 1, starts))
    together = min(MAX_TOGETHER, 1 + MAX_CELLS // (1 + width))
    edges = np.searchsorted(homes[paying], distinct(homes[paying])[::together]).tolist()

    costs = np.zeros(len(problem), dtype=np.int64)
    for first, last in pairwise([*edges, len(paying)]):
        group = paying[first:last]
        group = group[np.argsort(problem.sources[group])]
        costs[group] = _sweep(links, buffers, problem.sources[group], homes[group], starts[group])
    return costs


def _columns(links: Prices, buffers: Prices, low: int, high: int, starts: Ints) -> Ints:
    """The columns that matter in rows ``low`` to ``high - 1``, in order.

    A column with no price is a free way up, so no route needs to go past the first that it meets.
    """
    both = [links.columns_between(low, high), buffers.columns_between(low, high)]
    priced = distinct(np.concatenate(both))
    return distinct(np.concatenate([priced, priced + 1, starts]))


def _sweep(links: Prices, buffers: Prices, sources: Ints, homes: Ints, starts: Ints) -> Ints:
    """The costs of some requests, in order of source, by the recurrence from the top row down."""
    low, high = int(sources[0]), int(homes.max())
    columns = _columns(links, buffers, low, high, starts)
    targets = distinct(homes)
    target_of, column_of = np.searchsorted(targets, homes), np.searchsorted(columns, starts)

    # In a row, the targets that matter lie above it, and belong to requests from it or below it.
    rows = np.arange(low, high)
    before, through = np.searchsorted(sources, rows), np.searchsorted(sources, rows, side="right")
    first_above = np.searchsorted(targets, rows, side="right")
    lowest = np.maximum(np.minimum.accumulate(target_of)[through - 1], first_above)
    highest = np.maximum.accumulate(target_of)[through - 1]

    cost = np.zeros((len(targets), len(columns)), dtype=np.int64)
    answers = np.empty_like(sources)
    for i in reversed(np.flatnonzero(lowest <= highest).tolist()):
        waits = buffers.row(low + i, columns)
        waited = np.cumsum(waits) - waits  # buffers(v, x .. y - 1) is waited[y] - waited[x].
        under_way = cost[lowest[i] : highest[i] + 1]
        under_way += waited + links.row(low + i, columns)
        np.minimum.accumulate(under_way[:, ::-1], axis=1, out=under_way[:, ::-1])
        under_way -= waited
        here = slice(before[i], through[i])
        answers[here] = cost[target_of[here], column_of[here]]
    return answers
