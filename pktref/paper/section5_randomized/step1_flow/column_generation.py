"""Solve the fractional flow by generating paths, until prices prove it nearly the largest.

At any prices on the edges, a feasible flow spends no more than all the capacity is worth. That
bounds its value, so the proof does not rest on how the prices were found.
"""

from collections.abc import Iterator, Mapping
from itertools import count

import numpy as np

from pktref.backends.highs import Program
from pktref.model.arrays import Float64s, Ints, offsets_of
from pktref.model.errors import NoAnswerError
from pktref.model.machine import require_memory
from pktref.model.request import Request
from pktref.model.schedule import FORWARD, STORE
from pktref.paper.section2_grid.paths_and_flows import EAST, NORTH, Edge, Vertex
from pktref.paper.section5_randomized.step1_flow import compiled_loops

_BYTES_PER_MEMBER = 64
# The number of price updates between two searches for paths.
_SWEEPS = 4
# The rise in an edge's price, in one update, if it carries twice its capacity. Like the number of
# updates, this affects only the speed, and that weakly.
_STIFFNESS = 0.1

# The simplex method takes over from the first-order updates after FIRST_ORDER_ROUNDS. If epsilon is
# below _FINEST_FIRST_ORDER, those are too coarse, and it takes over after _WARM_UP_ROUNDS.
_FINEST_FIRST_ORDER = 1e-3
FIRST_ORDER_ROUNDS = 3_000
_WARM_UP_ROUNDS = 50
# The search aims for this epsilon, even if a larger one was asked for, until it has spent
# SPARE_EFFORT. Effort is counted in path edges and not in seconds, so that runs are repeatable.
_PREFERRED_EPSILON = 0.02
SPARE_EFFORT = 25_000_000
_ROUNDS_PER_PROOF = 4
# A new path leaves this multiple of its profit as tolls on its edges. See ``find_paths``.
_TOLL_FACTOR = 2.0
EDGES_PER_BATCH = 2**22


class PathPool:
    """Paths with amounts, and limits with prices: one for each demand, then one for each edge.

    A path is a run of ``members``: the limit of its demand, then those of its edges. A limit is
    known by its key, which is negative for a demand.
    """

    def __init__(self, demands: Float64s, capacity: float) -> None:
        self.demands, self.capacity = demands, capacity
        self.keys: Ints = np.arange(-len(demands), 0, dtype=np.int64)
        self.prices: Float64s = np.zeros(len(demands))
        self.members: Ints = np.empty(0, np.int64)
        self.sizes: Ints = np.empty(0, np.int64)
        self.amounts: Float64s = np.empty(0)

    @property
    def limits(self) -> Float64s:
        edges = len(self.keys) - len(self.demands)
        return np.concatenate([self.demands, np.full(edges, self.capacity)])

    @property
    def starts(self) -> Ints:
        return offsets_of(self.sizes)[:-1]

    def add(self, lengths: Ints, edge_keys: Ints) -> None:
        """Add, with no flow yet, a path for each demand whose length is not 0."""
        needed = _BYTES_PER_MEMBER * (len(self.members) + len(edge_keys))
        require_memory(needed, "the fractional flow", "Split the trace, or use method priced.")
        owners = np.flatnonzero(lengths)
        new = np.insert(edge_keys, offsets_of(lengths[owners])[:-1], self.keys[owners])
        keys, places = np.unique(np.concatenate([self.keys, new]), return_inverse=True)
        moved, added = np.split(places, [len(self.keys)])
        self.prices = _totals(moved, self.prices, len(keys))
        self.keys, self.members = keys, np.concatenate([moved[self.members], added])
        self.sizes = np.concatenate([self.sizes, lengths[owners] + 1])
        self.amounts = np.concatenate([self.amounts, np.zeros(len(owners))])

    def worthwhile_costs(self) -> Float64s:
        """For each demand, the edge cost below which a path is both new and profitable."""
        owners = self.members[self.starts]
        costs = np.add.reduceat(self.prices[self.members], self.starts)
        least = np.ones(len(self.demands))
        np.minimum.at(least, owners, costs)
        return least - self.prices[: len(self.demands)] - 1e-9

    def improve(self) -> None:
        """Take some steps of the method of multipliers, and forget the paths left empty."""
        limits, offsets = self.limits, offsets_of(self.sizes)
        stiffness = _STIFFNESS / np.minimum(limits, self.capacity)
        excess = self._loads(self.amounts) - limits
        for _ in range(_SWEEPS):
            pressures = self.prices + stiffness * excess
            for _ in range(2):
                compiled_loops.ascend(offsets, self.members, self.amounts, pressures, stiffness)
            excess = (pressures - self.prices) / stiffness
            self.prices = np.maximum(pressures, 0)
        used = self.amounts > 0
        self.members = self.members[np.repeat(used, self.sizes)]
        self.sizes, self.amounts = self.sizes[used], self.amounts[used]

    def optimize(self) -> None:
        """Solve to optimality over these paths: exact, but slow once they are many."""
        program, count = Program(self.limits / self.capacity), len(self.sizes)
        paths = np.repeat(np.arange(count), self.sizes)
        program.add_variables(np.ones(count), rows=self.members, variables=paths)
        solution = program.solve_linear()
        assert solution.values is not None
        assert solution.duals is not None
        self.amounts = np.maximum(solution.values, 0) * self.capacity
        self.prices = np.maximum(solution.duals, 0)

    def feasible_amounts(self) -> Float64s:
        """Amounts near the present ones that keep every limit, with a margin for rounding."""
        amounts, limits, offsets = self.amounts.copy(), self.limits, offsets_of(self.sizes)
        slack = limits - self._loads(amounts)
        for _ in range(2):
            compiled_loops.settle(offsets, self.members, amounts, slack)
        fullest = (self._loads(amounts) / limits).max(initial=1)
        amounts /= fullest * (1 + 1e-10)
        return amounts

    def _loads(self, amounts: Float64s) -> Float64s:
        return _totals(self.members, np.repeat(amounts, self.sizes), len(self.keys))


def _totals(places: Ints, values: Float64s, count: int) -> Float64s:
    return np.bincount(places, values, count).astype(np.float64)


class _Pricing:
    """The requests as the kernels see them, and the lowest ``bound`` that prices have proved."""

    def __init__(self, requests: list[Request], max_length: int) -> None:
        sources, destinations, releases = np.array(requests, dtype=np.int64).T
        self.max_length, self.height = max_length, int(destinations.max())
        self.distances: Ints = destinations - sources
        # Columns are shifted by the height, so that no edge has a negative key.
        columns = releases - sources + self.height
        window = max(distance * (max_length - distance + 1) for distance in self.distances.tolist())
        self._batch = min(len(requests), 1 + EDGES_PER_BATCH // max_length)
        room = self._batch * max_length
        require_memory(window + 8 * room, "the fractional flow", "Use method priced.")
        if (int(columns.max()) + max_length + 1) * self.height >= 2**62:
            raise NoAnswerError("the fractional flow's grid is too large. Split the trace.")
        self.origins: Ints = 2 * (columns * self.height + sources)
        self._came_north, self._found = np.empty(window, np.bool_), np.empty(room, np.int64)
        self.bound = np.inf

    def extend(self, pool: PathPool, *, prove: bool) -> None:
        """Add a cheap path for each request that it helps.

        Tolls find more varied paths, but only true prices ``prove`` a bound.
        """
        priced = (pool.keys >= 0) & (pool.prices > 0)
        keys, prices = np.append(pool.keys[priced], np.iinfo(np.int64).max), pool.prices[priced]
        worthwhile, tolls = pool.worthwhile_costs(), np.zeros(compiled_loops.TOLL_SLOTS)
        charges = keys, prices, tolls, 0.0 if prove else _TOLL_FACTOR
        costs, all_lengths, edges = [], [], []
        for start in range(0, len(worthwhile), self._batch):
            batch = slice(start, start + self._batch)
            requests = self.origins[batch], self.distances[batch], self.max_length, self.height
            least, lengths = compiled_loops.find_paths(
                *requests, *charges, worthwhile[batch], self._came_north, self._found
            )
            costs.append(least)
            all_lengths.append(lengths)
            edges.append(self._found[: lengths.sum()].copy())
        pool.add(np.concatenate(all_lengths), np.concatenate(edges))
        if prove:
            budget = pool.capacity * prices.sum()
            bound = _most_affordable(np.concatenate(costs), pool.demands, budget) * (1 + 1e-10)
            if bound < self.bound:
                self.bound, self._best_prices = bound, (keys[:-1], prices)

    def proof(self) -> dict[Edge, float]:
        """The prices that prove ``bound``."""
        keys, prices = self._best_prices
        columns, rows = np.divmod(keys // 2, self.height)
        tails = map(Vertex, rows.tolist(), (columns - self.height).tolist())
        moves = np.where(keys % 2, NORTH, EAST).tolist()
        return dict(zip(map(Edge, tails, moves), prices.tolist(), strict=True))


def _most_affordable(costs: Float64s, demands: Float64s, budget: float) -> float:
    """The most demand that the budget pays for, at these costs a unit: the cheapest first."""
    order = np.argsort(costs)
    spent = np.cumsum((costs * demands)[order])
    whole = int(np.searchsorted(spent, budget, side="right"))
    if whole == len(order):
        return float(demands.sum())
    return float(demands[order[: whole + 1]].sum() - (spent[whole] - budget) / costs[order[whole]])


def generate_paths(
    demands: Mapping[Request, int], *, capacity: float, max_length: int, epsilon: float
) -> tuple[list[tuple[Request, str, float]], float, dict[Edge, float]]:
    """A flow that meets its bound within epsilon."""
    requests = list(demands)
    pricing = _Pricing(requests, max_length)
    # Two edges leave an origin, so no request can send more than they carry.
    pool = PathPool(np.minimum(list(demands.values()), 2.0 * capacity), capacity)
    first_order = FIRST_ORDER_ROUNDS if epsilon >= _FINEST_FIRST_ORDER else _WARM_UP_ROUNDS
    effort = 0
    for rounds in count():
        known = len(pool.sizes)
        prove = rounds % _ROUNDS_PER_PROOF == 0 or rounds >= first_order
        pricing.extend(pool, prove=prove)
        effort += len(pool.members)
        if prove:
            amounts = pool.feasible_amounts()
            is_cheap = effort < SPARE_EFFORT and rounds < first_order
            wanted = min(epsilon, _PREFERRED_EPSILON) if is_cheap else epsilon
            if amounts.sum() >= (1 - wanted) * pricing.bound * (1 + 1e-9):
                break
        if rounds < first_order:
            pool.improve()
        elif rounds == first_order or len(pool.sizes) > known:
            pool.optimize()
        else:
            raise NoAnswerError(f"no flow could be proved within epsilon {epsilon}. Raise it.")
    return list(_paths(pool, amounts, requests)), pricing.bound, pricing.proof()


def _paths(
    pool: PathPool, amounts: Float64s, requests: list[Request]
) -> Iterator[tuple[Request, str, float]]:
    letters = np.where(pool.keys % 2, FORWARD, STORE).astype(np.uint8)[pool.members]
    moves = letters.tobytes().decode()
    arrays = (pool.members[pool.starts], pool.starts, pool.sizes, amounts)
    for owner, start, size, amount in zip(*(array.tolist() for array in arrays), strict=True):
        yield requests[owner], moves[start + 1 : start + size], amount
