"""Solve the fractional flow by generating paths, until prices prove it nearly the largest.

At any prices on the edges, a feasible flow spends no more than all the capacity is worth. That
bounds its value, so the proof does not rest on how the prices were found.
"""

from collections.abc import Iterator, Mapping
from itertools import count

import numpy as np

from pktref.model.arrays import Ints
from pktref.model.errors import NoAnswerError
from pktref.model.request import Request
from pktref.model.schedule import FORWARD, STORE
from pktref.paper import flow_kernels
from pktref.paper.path_pool import PathPool
from pktref.runtime.highs import Floats
from pktref.runtime.memory import require_memory

# The simplex method takes over where first-order steps are too coarse, or have not converged.
_FINEST_FIRST_ORDER = 1e-3
_FIRST_ORDER_ROUNDS = 3_000
_WARM_UP_ROUNDS = 50
# Go on to this epsilon while that is cheap. Effort counts path edges, not time, so runs repeat.
_AIM = 0.02
_SPARE_EFFORT = 25_000_000
_ROUNDS_PER_PROOF = 4
_SPREAD = 2.0
_EDGES_PER_BATCH = 2**22


class _Pricing:
    """The requests as the kernels see them."""

    def __init__(self, requests: list[Request], max_length: int) -> None:
        sources, destinations, releases = np.array(requests, dtype=np.int64).T
        self.max_length, self.height = max_length, int(destinations.max())
        self.distances: Ints = destinations - sources
        columns = releases - sources + self.height
        window = max(distance * (max_length - distance + 1) for distance in self.distances.tolist())
        self._batch = min(len(requests), 1 + _EDGES_PER_BATCH // max_length)
        room = self._batch * max_length
        require_memory(window + 8 * room, "the fractional flow", "Use method priced.")
        if (int(columns.max()) + max_length + 1) * self.height >= 2**62:
            raise NoAnswerError("the fractional flow's grid is too large. Split the trace.")
        self.origins: Ints = 2 * (columns * self.height + sources)
        self._climbed, self._found = np.empty(window, np.bool_), np.empty(room, np.int64)

    def extend(self, pool: PathPool, *, prove: bool) -> float:
        """Add a cheap path for each request that it helps, and return a bound on the flow.

        Tolls find more varied paths, but only true prices ``prove`` a finite bound.
        """
        priced = (pool.keys >= 0) & (pool.prices > 0)
        keys, prices = np.append(pool.keys[priced], np.iinfo(np.int64).max), pool.prices[priced]
        worthwhile, tolls = pool.worthwhile(), np.zeros(flow_kernels.TOLL_SLOTS)
        charges = keys, prices, tolls, 0.0 if prove else _SPREAD
        costs, all_lengths, edges = [], [], []
        for start in range(0, len(worthwhile), self._batch):
            batch = slice(start, start + self._batch)
            requests = self.origins[batch], self.distances[batch], self.max_length, self.height
            least, lengths = flow_kernels.find_paths(
                *requests, *charges, worthwhile[batch], self._climbed, self._found
            )
            costs.append(least)
            all_lengths.append(lengths)
            edges.append(self._found[: lengths.sum()].copy())
        pool.add(np.concatenate(all_lengths), np.concatenate(edges))
        budget = pool.capacity * prices.sum()
        return _most_affordable(np.concatenate(costs), pool.demands, budget) if prove else np.inf


def _most_affordable(costs: Floats, demands: Floats, budget: float) -> float:
    """The most demand that the budget pays for, at these costs a unit: the cheapest first."""
    order = np.argsort(costs)
    spent = np.cumsum((costs * demands)[order])
    whole = int(np.searchsorted(spent, budget, side="right"))
    if whole == len(order):
        return float(demands.sum())
    return float(demands[order[: whole + 1]].sum() - (spent[whole] - budget) / costs[order[whole]])


def generate_paths(
    demands: Mapping[Request, int], *, capacity: float, max_length: int, epsilon: float
) -> tuple[list[tuple[Request, str, float]], float]:
    """A feasible flow as (request, moves, amount), and a bound that it meets within epsilon."""
    requests = list(demands)
    pricing = _Pricing(requests, max_length)
    # Two edges leave an origin, so no request can send more than they carry.
    pool = PathPool(np.minimum(list(demands.values()), 2.0 * capacity), capacity)
    first_order = _FIRST_ORDER_ROUNDS if epsilon >= _FINEST_FIRST_ORDER else _WARM_UP_ROUNDS
    bound, effort = np.inf, 0
    for rounds in count():
        known = len(pool.sizes)
        prove = rounds % _ROUNDS_PER_PROOF == 0 or rounds >= first_order
        bound = min(bound, pricing.extend(pool, prove=prove) * (1 + 1e-10))
        effort += len(pool.members)
        if prove:
            amounts = pool.feasible_amounts()
            keen = effort < _SPARE_EFFORT and rounds < first_order
            wanted = min(epsilon, _AIM) if keen else epsilon
            if amounts.sum() >= (1 - wanted) * bound * (1 + 1e-9):
                break
        if rounds < first_order:
            pool.improve()
        elif rounds == first_order or len(pool.sizes) > known:
            pool.optimize()
        else:
            raise NoAnswerError(f"no flow could be proved within epsilon {epsilon}. Raise it.")
    return list(_paths(pool, amounts, requests)), bound


def _paths(
    pool: PathPool, amounts: Floats, requests: list[Request]
) -> Iterator[tuple[Request, str, float]]:
    letters = np.where(pool.keys % 2, FORWARD, STORE).astype(np.uint8)[pool.members]
    moves = letters.tobytes().decode()
    columns = (pool.members[pool.starts], pool.starts, pool.sizes, amounts)
    for owner, start, size, amount in zip(*(column.tolist() for column in columns), strict=True):
        yield requests[owner], moves[start + 1 : start + size], amount
