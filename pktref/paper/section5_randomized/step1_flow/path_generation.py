"""The fast solver of the fractional flow, which adds paths to a linear program as they are needed.

It stops once prices on the edges prove that the flow is nearly the largest. At any prices, a
feasible flow pays no more for its edges than all their capacity is worth. That bounds its value, so
the proof does not depend on how the prices were found.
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
    """The linear program over the paths that have been found so far, with its present solution.

    It has a variable for each path, and a constraint for each demand and for each edge that a path
    has used. A demand stands for a group of identical requests.

    Attributes:
        demands: The most flow that each demand may get.
        capacity: The most flow that an edge may carry.
        keys: The key of each constraint, in increasing order. The demands come first, with negative
            keys. ``compiled_loops`` defines the key of an edge.
        prices: The price of each constraint, which is its dual variable.
        members: The constraints of all paths in one flat array, as positions in ``keys``. Each path
            lists its demand, and then its edges in order.
        sizes: The number of each path's entries in ``members``.
        amounts: The flow on each path, which may overfill some constraints.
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
        """The right-hand side of each constraint, in the order of ``keys``."""
        edges = len(self.keys) - len(self.demands)
        return np.concatenate([self.demands, np.full(edges, self.capacity)])

    @property
    def starts(self) -> Ints:
        """The position in ``members`` at which each path begins."""
        return offsets_of(self.sizes)[:-1]

    def add(self, lengths: Ints, edge_keys: Ints) -> None:
        """Add at most one path for each demand, with no flow on it yet.

        ``lengths`` has the number of edges of each demand's new path, or 0 if it gets none.
        ``edge_keys`` has the edges of those paths, one path after another.
        """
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
        """Return for each demand the total edge price below which a path is worth adding.

        With the demand's own price, such a path costs under 1, and less than its present paths.
        """
        owners = self.members[self.starts]
        costs = np.add.reduceat(self.prices[self.members], self.starts)
        least = np.ones(len(self.demands))
        np.minimum.at(least, owners, costs)
        return least - self.prices[: len(self.demands)] - 1e-9

    def improve(self) -> None:
        """Update amounts and prices by the method of multipliers, and drop the paths left empty."""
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
        """Set the amounts and prices to an optimum over the present paths, by the simplex method.

        This is slow once there are many paths.
        """
        program, count = Program(self.limits / self.capacity), len(self.sizes)
        paths = np.repeat(np.arange(count), self.sizes)
        program.add_variables(np.ones(count), rows=self.members, variables=paths)
        solution = program.solve_linear()
        assert solution.values is not None
        assert solution.duals is not None
        self.amounts = np.maximum(solution.values, 0) * self.capacity
        self.prices = np.maximum(solution.duals, 0)

    def feasible_amounts(self) -> Float64s:
        """Return feasible amounts near the present ones, with a margin for rounding errors."""
        amounts, limits, offsets = self.amounts.copy(), self.limits, offsets_of(self.sizes)
        slack = limits - self._loads(amounts)
        for _ in range(2):
            compiled_loops.settle(offsets, self.members, amounts, slack)
        fullest = (self._loads(amounts) / limits).max(initial=1)
        amounts /= fullest * (1 + 1e-10)
        return amounts

    def _loads(self, amounts: Float64s) -> Float64s:
        """Return the total flow in each constraint, if the paths carry these amounts."""
        return _totals(self.members, np.repeat(amounts, self.sizes), len(self.keys))


def _totals(places: Ints, values: Float64s, count: int) -> Float64s:
    """Return ``count`` sums, of which sum i adds up the ``values`` whose place is i."""
    return np.bincount(places, values, count).astype(np.float64)


class _Pricing:
    """The search for cheap paths at the pool's prices, which also proves bounds on the flow.

    Attributes:
        max_length: The most edges that a path may have.
        height: The number of rows in which an edge can start.
        distances: The number of links that each request must cross.
        origins: The key of the store edge out of each request's origin.
        bound: The lowest upper bound on the flow's value that any prices have proved so far.
    """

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
        """Add to the pool a cheap path for each demand that has one worth adding.

        With ``prove``, the search uses the true prices, and may lower ``bound``. Otherwise each new
        path adds tolls to its edges, which gives more varied paths but proves nothing.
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
        """Return the edge prices that prove ``bound``."""
        keys, prices = self._best_prices
        columns, rows = np.divmod(keys // 2, self.height)
        tails = map(Vertex, rows.tolist(), (columns - self.height).tolist())
        moves = np.where(keys % 2, NORTH, EAST).tolist()
        return dict(zip(map(Edge, tails, moves), prices.tolist(), strict=True))


def _most_affordable(costs: Float64s, demands: Float64s, budget: float) -> float:
    """Return the most demand that ``budget`` can buy, if each demand has this cost for a unit.

    This is a fractional knapsack problem, so the cheapest demands are bought first.
    """
    order = np.argsort(costs)
    spent = np.cumsum((costs * demands)[order])
    whole = int(np.searchsorted(spent, budget, side="right"))
    if whole == len(order):
        return float(demands.sum())
    return float(demands[order[: whole + 1]].sum() - (spent[whole] - budget) / costs[order[whole]])


def generate_paths(
    demands: Mapping[Request, int], *, capacity: float, max_length: int, epsilon: float
) -> tuple[list[tuple[Request, str, float]], float, dict[Edge, float]]:
    """Find a feasible flow with at least ``1 - epsilon`` of the largest value, and prove it.

    Args:
        demands: The number of copies of each distinct request.
        capacity: The most flow that an edge may carry.
        max_length: The most edges that a path may have. No request may need more.
        epsilon: The share by which the flow may miss its bound.

    Returns:
        The flow as a list of ``(request, moves, amount)``, an upper bound on every flow, and the
        edge prices that prove that bound.

    Raises:
        NoAnswerError: The problem is too large, or the search stalled before it had a proof.
    """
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
    """Yield ``(request, moves, amount)`` for each path in the pool."""
    letters = np.where(pool.keys % 2, FORWARD, STORE).astype(np.uint8)[pool.members]
    moves = letters.tobytes().decode()
    arrays = (pool.members[pool.starts], pool.starts, pool.sizes, amounts)
    for owner, start, size, amount in zip(*(array.tolist() for array in arrays), strict=True):
        yield requests[owner], moves[start + 1 : start + size], amount
