"""The fractional flow's linear program, over the paths generated so far."""

import numpy as np

from pktref.model.arrays import Ints, offsets_of
from pktref.paper import flow_kernels
from pktref.runtime.highs import Floats, Program
from pktref.runtime.memory import require_memory

_BYTES_PER_MEMBER = 64
# Price updates between two searches for paths, and the price that an edge gains by carrying
# twice its capacity. Both set only the speed, and that weakly.
_SWEEPS = 4
_STIFFNESS = 0.1


class PathPool:
    """Paths with amounts, and limits with prices: one for each demand, then one for each edge.

    A path is a run of ``members``: the limit of its demand, then those of its edges. A limit is
    known by its key, which is negative for a demand.
    """

    def __init__(self, demands: Floats, capacity: float) -> None:
        self.demands, self.capacity = demands, capacity
        self.keys: Ints = np.arange(-len(demands), 0, dtype=np.int64)
        self.prices: Floats = np.zeros(len(demands))
        self.members: Ints = np.empty(0, np.int64)
        self.sizes: Ints = np.empty(0, np.int64)
        self.amounts: Floats = np.empty(0)

    @property
    def limits(self) -> Floats:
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

    def worthwhile(self) -> Floats:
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
                flow_kernels.ascend(offsets, self.members, self.amounts, pressures, stiffness)
            excess = (pressures - self.prices) / stiffness
            self.prices = np.maximum(pressures, 0)
        used = self.amounts > 0
        self.members = self.members[np.repeat(used, self.sizes)]
        self.sizes, self.amounts = self.sizes[used], self.amounts[used]

    def optimize(self) -> None:
        """Solve to optimality over these paths: exact, but slow once they are many."""
        program, count = Program(self.limits / self.capacity), len(self.sizes)
        columns = np.repeat(np.arange(count), self.sizes)
        program.add_columns(np.ones(count), rows=self.members, columns=columns)
        solution = program.solve_linear()
        assert solution.values is not None
        assert solution.duals is not None
        self.amounts = np.maximum(solution.values, 0) * self.capacity
        self.prices = np.maximum(solution.duals, 0)

    def feasible_amounts(self) -> Floats:
        """Amounts near the present ones that keep every limit, with a margin for rounding."""
        amounts, limits, offsets = self.amounts.copy(), self.limits, offsets_of(self.sizes)
        slack = limits - self._loads(amounts)
        for _ in range(2):
            flow_kernels.settle(offsets, self.members, amounts, slack)
        fullest = (self._loads(amounts) / limits).max(initial=1)
        amounts /= fullest * (1 + 1e-10)
        return amounts

    def _loads(self, amounts: Floats) -> Floats:
        return _totals(self.members, np.repeat(amounts, self.sizes), len(self.keys))


def _totals(places: Ints, values: Floats, count: int) -> Floats:
    return np.bincount(places, values, count).astype(np.float64)
