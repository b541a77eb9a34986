"""Solve the linear relaxation by generating paths, and prove its bound from the dual prices."""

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
# The program may have this many coefficients that are not 0.
MAX_ENTRIES = 2_000_000
# The price of a closed link: more than any packet would pay. At capacity 0 it adds nothing to the
# bound.
CLOSED = UNIT**2

DemandPath: TypeAlias = tuple[Demand, str]


class Costs:
    """The price of the cheapest way to one destination, from each (node, step) of a window.

    The window ends in column ``last``. ``vertex in costs`` tests only that a vertex is no later.
    """

    def __init__(self, network: Network, last: int) -> None:
        self.network, self.last = network, last
        self.rows: dict[int, list[int]] = {}  # Each node's costs, from the last column back.

    def __contains__(self, vertex: tuple[int, int]) -> bool:
        return self.network.column(*vertex) <= self.last

    def __getitem__(self, vertex: tuple[int, int]) -> int:
        return self.rows[vertex[0]][self.last - self.network.column(*vertex)]


class Relaxation:
    """The linear program of one period, with a variable for each path. Making one solves it.

    Attributes:
        amounts: The flow on each path that has been generated, in the order of the variables.
        prices: The positive dual prices of edges, in units of 1 / UNIT. Closed links cost
            ``CLOSED``.
        bound: The bound on the value of every flow that those prices prove.
    """

    def __init__(self, demands: Sequence[Demand], network: Network, stop_time: float) -> None:
        self.demands, self.network, self.stop_time = demands, network, stop_time
        self.amounts: dict[DemandPath, Fraction] = {}
        self._program, self._entries = MipProgram(whole=False), 0
        # For each node, the number of packets that must leave it.
        self._passing: Counter[int] = Counter()
        for demand in demands:
            nodes = range(demand.source, demand.destination)
            self._passing.update(dict.fromkeys(nodes, len(demand.members)))
        self._closed = dict.fromkeys(closed_edges(demands, network), CLOSED)
        self.prices, profits = self._solve()
        # This formula gives a true bound for any prices, so an error of the solver cannot spoil it.
        total = sum(network.size(e) * p for e, p in self.prices.items() if e not in self._closed)
        self.bound = Fraction(total + sum(len(d.members) * profits[d] for d in demands), UNIT)

    def round_up(self, path: DemandPath) -> None:
        """Require at least the next whole amount on ``path``, and solve again for ``amounts``.

        ``prices`` and ``bound`` stay those of the program with no such requirement.
        """
        self._program.require(list(self.amounts).index(path), math.ceil(self.amounts[path]))
        self._solve()

    def _solve(self) -> tuple[dict[TimedEdge, int], dict[Demand, int]]:
        """Solve the program, adding each demand's cheapest path until none would raise the value.

        Returns:
            The final prices, and for each demand the profit of one packet: its weight less the
            price of its cheapest path, or 0 if that is negative. Both are in units of 1 / UNIT.
        """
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
            cheapest = [(d, _cheapest_route(d, prices, costs[d])) for d in wanted]
            new = [path for path in cheapest if path not in self.amounts]
            if not new:
                self.amounts = dict(zip(self.amounts, map(_fraction, amounts), strict=True))
                return prices, profits
            self._add(new)

    def _add(self, paths: Sequence[DemandPath]) -> None:
        """Give each path a variable, which counts against its demand and against its edges."""
        coefficients: list[dict[Hashable, int]] = []
        limits: dict[Hashable, float] = {}
        for demand, route in paths:
            # An edge that is large enough for all the packets that pass its node needs no row.
            path = self.network.walk(demand.source, demand.release, route)
            edges = [e for e in path if self._passing[e[0]] > self.network.size(e)]
            coefficients.append(dict.fromkeys([demand, *edges], 1))
            limits[demand] = len(demand.members)
            limits.update((edge, float(self.network.size(edge))) for edge in edges)
            self.amounts[demand, route] = Fraction(0)
        self._entries += sum(map(len, coefficients))
        if self._entries > MAX_ENTRIES:
            raise UnsolvedError(
                f"the paths tried have over {MAX_ENTRIES:,} contested edges, too many for an exact "
                "optimum: check a certificate instead, or bound the path length"
            )
        self._program.add([demand.weight for demand, _ in paths], coefficients, limits)


def _fraction(amount: float) -> Fraction:
    """Return the simple fraction within 1e-10 of a solver's float, or else round to 1 / UNIT."""
    if amount < 1e-10:
        return Fraction(0)
    simple = Fraction(amount).limit_denominator(10**4)
    return simple if abs(simple - amount) < 1e-10 else Fraction(round(amount * UNIT), UNIT)


def costs_to_go(
    demands: Sequence[Demand], prices: Mapping[TimedEdge, int], network: Network, stop_time: float
) -> dict[Demand, Costs]:
    """Return each demand's table of the least price to its destination, from each vertex.

    Demands with the same destination and last column share a table, if the waiting rule allows it.
    """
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
        is_monotone = True  # No later column is cheaper, so free waiting would gain nothing.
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
                is_monotone = False
            elif can_wait and not is_monotone:
                above, is_monotone = list(accumulate(above, min)), True
            costs.rows[node] = above
        tables.update(dict.fromkeys(group, costs))
    return tables


def _cheapest_route(demand: Demand, prices: Mapping[TimedEdge, int], costs: Costs) -> str:
    """Return a cheapest route for ``demand``, which forwards whenever waiting is no cheaper."""
    route = ""
    node, step = demand.source, demand.release
    while node < demand.destination:
        forward = prices.get(link := (node, step, "F"), 0) + costs[costs.network.head(link)]
        route += "F" if forward == costs[node, step] else "S"
        node, step = costs.network.head((node, step, route[-1]))
    return route
