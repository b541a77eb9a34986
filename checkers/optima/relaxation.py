"""The fractional optimum, with a variable for each path, and the prices that prove it."""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping, Sequence
from fractions import Fraction
from itertools import accumulate
from typing import TypeAlias

from checkers.input.errors import UnsolvedError
from checkers.input.network import Network, TimedEdge
from checkers.optima.horizon import Demand, closed_edges
from checkers.optima.python_mip import MipProgram, seconds_left

# The solver's floats are rounded to multiples of 1 / UNIT: fine, and exact for simple fractions.
UNIT = 720_720 * 10**6
# A path that would gain less than this, in 1 / UNIT, is lost in the solver's tolerance.
NOISE = UNIT // 10**8
MAX_ENTRIES = 2_000_000
# A closed link pays no rent, so it can have a price that no packet would pay.
CLOSED = UNIT**2

DemandPath: TypeAlias = tuple[Demand, str]


class Costs:
    """The least price home from each (node, step) of a window. Each row ends in column ``last``."""

    def __init__(self, network: Network, last: int) -> None:
        self.network, self.last = network, last
        self.rows: dict[int, list[int]] = {}  # From the last column back.

    def __contains__(self, vertex: tuple[int, int]) -> bool:
        return self.network.column(*vertex) <= self.last

    def __getitem__(self, vertex: tuple[int, int]) -> int:
        return self.rows[vertex[0]][self.last - self.network.column(*vertex)]


class Relaxation:
    """The linear program of one period, solved.

    ``amounts`` is the flow on each path tried. ``prices``, in 1 / UNIT, prove ``bound``.
    """

    def __init__(self, demands: Sequence[Demand], network: Network, stop_time: float) -> None:
        self.demands, self.network, self.stop_time = demands, network, stop_time
        self.amounts: dict[DemandPath, Fraction] = {}
        self._program, self._entries = MipProgram(whole=False), 0
        self._passing: Counter[int] = Counter()
        for demand in demands:
            nodes = range(demand.source, demand.destination)
            self._passing.update(dict.fromkeys(nodes, len(demand.members)))
        self._closed = dict.fromkeys(closed_edges(demands, network), CLOSED)
        self.prices, profits = self._solve()
        # True for any prices at all, so the bound owes nothing to the solver.
        rent = sum(network.size(e) * p for e, p in self.prices.items() if e not in self._closed)
        self.bound = Fraction(rent + sum(len(d.members) * profits[d] for d in demands), UNIT)

    def round_up(self, path: DemandPath) -> None:
        """Hold a path to the next whole amount, and fit the other ``amounts`` around it."""
        self._program.require(list(self.amounts).index(path), math.ceil(self.amounts[path]))
        self._solve()

    def _solve(self) -> tuple[dict[TimedEdge, int], dict[Demand, int]]:
        """Add each demand's cheapest path at the current prices, until none is worth adding."""
        while True:
            amounts = self._program.solve(self.stop_time)
            duals = {row: round(price * UNIT) for row, price in self._program.prices().items()}
            prices = {row: p for row, p in duals.items() if isinstance(row, tuple) and p > 0}
            prices |= self._closed
            costs = costs_to_go(self.demands, prices, self.network, self.stop_time)
            profits = {
                d: max(0, d.weight * UNIT - costs[d][d.source, d.release]) for d in self.demands
            }
            wanted = [d for d in self.demands if profits[d] > duals.get(d, 0) + NOISE]
            cheapest = [(d, _cheapest(d, prices, costs[d])) for d in wanted]
            new = [path for path in cheapest if path not in self.amounts]
            if not new:
                self.amounts = dict(zip(self.amounts, map(_fraction, amounts), strict=True))
                return prices, profits
            self._add(new)

    def _add(self, paths: Sequence[DemandPath]) -> None:
        """Give each path a variable, which counts against its demand and against its edges."""
        columns: list[dict[Hashable, int]] = []
        room: dict[Hashable, float] = {}
        for demand, word in paths:
            # An edge with room for all that pass its node needs no row.
            path = self.network.walk(demand.source, demand.release, word)
            edges = [e for e in path if self._passing[e[0]] > self.network.size(e)]
            columns.append(dict.fromkeys([demand, *edges], 1))
            room[demand] = len(demand.members)
            room.update((edge, float(self.network.size(edge))) for edge in edges)
            self.amounts[demand, word] = Fraction(0)
        self._entries += sum(map(len, columns))
        if self._entries > MAX_ENTRIES:
            raise UnsolvedError(
                f"the paths tried have over {MAX_ENTRIES:,} contested edges, too many for an exact "
                "optimum: check a certificate instead, or bound the path length"
            )
        self._program.add([demand.weight for demand, _ in paths], columns, room)


def _fraction(amount: float) -> Fraction:
    """The simple fraction that the solver's float stands for, if there is one."""
    if amount < 1e-10:
        return Fraction(0)
    simple = Fraction(amount).limit_denominator(10**4)
    return simple if abs(simple - amount) < 1e-10 else Fraction(round(amount * UNIT), UNIT)


def costs_to_go(
    demands: Sequence[Demand], prices: Mapping[TimedEdge, int], network: Network, stop_time: float
) -> dict[Demand, Costs]:
    """For each demand, the least price home from each (node, step) of its window."""
    alike = defaultdict(list)
    for demand in demands:
        # Where packets wait only at the source, the way on from a node depends on the source.
        source = None if network.waits_midway else demand.source
        alike[demand.destination, demand.last_column, source].append(demand)
    tables, priced = {}, {node for node, _, _ in prices}
    for (destination, last, _), group in alike.items():
        # A row is needed from the first column of any demand that starts in it or below it.
        low = min(demand.source for demand in group)
        widths = [0] * (destination - low + 1)
        for demand in group:
            row = demand.source - low
            widths[row] = max(widths[row], last - demand.first_column + 1)
        widths = list(accumulate(widths, max))
        costs = Costs(network, last)
        costs.rows[destination] = above = [0] * widths[-1]
        level = True  # Whether free waiting would gain nothing.
        for node in reversed(range(low, destination)):
            seconds_left(stop_time)
            above, can_wait = above[: widths[node - low]], network.may_wait(node, low)
            if node in priced:
                end = network.step(node, last)
                for back, step in enumerate(range(end, end - len(above), -1)):
                    above[back] += prices.get((node, step, "F"), 0)
                    if back and can_wait:
                        waiting = prices.get((node, step, "S"), 0) + above[back - 1]
                        above[back] = min(above[back], waiting)
                level = False
            elif can_wait and not level:
                above, level = list(accumulate(above, min)), True
            costs.rows[node] = above
        tables.update(dict.fromkeys(group, costs))
    return tables


def _cheapest(demand: Demand, prices: Mapping[TimedEdge, int], costs: Costs) -> str:
    word = ""
    node, step = demand.source, demand.release
    while node < demand.destination:
        forward = prices.get(link := (node, step, "F"), 0) + costs[costs.network.head(link)]
        word += "F" if forward == costs[node, step] else "S"
        node, step = costs.network.head((node, step, word[-1]))
    return word
