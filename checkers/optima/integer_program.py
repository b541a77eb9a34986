"""Find the integral optimum: round the relaxation, and branch only if that misses its bound.

A *packing* lists the packets that are delivered, each as its demand and its route.
"""

import math
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence

from checkers.input.network import Network, TimedEdge
from checkers.optima.horizon import Demand
from checkers.optima.python_mip import MipProgram, seconds_left
from checkers.optima.relaxation import UNIT, Costs, DemandPath, Relaxation, costs_to_go


def best_packing(demands: Sequence[Demand], network: Network, stop_time: float) -> list[DemandPath]:
    """Return a packing of the largest value for the demands of one period."""
    relaxation = Relaxation(demands, network, stop_time)
    while split := [p for p, x in relaxation.amounts.items() if x and abs(x - round(x)) > 1e-6]:
        relaxation.round_up(max(split, key=lambda path: relaxation.amounts[path] % 1))
    packing = [path for path, amount in relaxation.amounts.items() for _ in range(round(amount))]
    if _value(packing) + 1 > relaxation.bound:
        return packing
    return max(packing, best_on_edges(relaxation, _value(packing) + 1), key=_value)


def _value(packing: list[DemandPath]) -> int:
    return sum(demand.weight for demand, _ in packing)


def best_on_edges(relaxation: Relaxation, target: int) -> list[DemandPath]:
    """Return a best packing if any is worth ``target``, and otherwise one that is worth less.

    This solves an integer program with a variable for each demand and edge, and uses the
    relaxation's prices to leave out most edges. A path that costs x more than its demand's
    cheapest, or than its weight, takes x off the bound that the prices prove. So a packing that is
    worth ``target`` uses no path whose x is over ``bound - target``.
    """
    demands, network, stop_time = relaxation.demands, relaxation.network, relaxation.stop_time
    costs = costs_to_go(demands, relaxation.prices, network, stop_time)
    spare = math.floor((relaxation.bound - target) * UNIT)
    variables: list[tuple[Demand, TimedEdge]] = []
    gains: list[int] = []
    coefficients: list[dict[Hashable, int]] = []
    limits: dict[Hashable, float] = {}
    for demand in demands:
        seconds_left(stop_time)
        origin = demand.source, demand.release
        budget = min(demand.weight * UNIT, costs[demand][origin]) + spare
        for edge in _affordable(demand, relaxation.prices, costs[demand], budget):
            # No more leaves a vertex than enters it or is released there; only arrivals gain.
            tail, is_home = edge[:2], network.head(edge)[0] == demand.destination
            variables.append((demand, edge))
            gains.append(demand.weight if is_home else 0)
            coefficients.append({edge: 1, (demand, tail): 1})
            if not is_home:
                coefficients[-1][demand, network.head(edge)] = -1
            limits[edge] = float(network.size(edge))
            limits[demand, tail] = len(demand.members) if tail == origin else 0
    program = MipProgram(whole=True)
    program.add(gains, coefficients, limits)
    flow = Counter(dict(zip(variables, map(round, program.solve(stop_time)), strict=True)))
    arrivals = [variable for variable, gain in zip(variables, gains, strict=True) if gain]
    return [_trace_back(network, *last, flow) for last in arrivals for _ in range(flow[last])]


def _affordable(
    demand: Demand, prices: Mapping[TimedEdge, int], costs: Costs, budget: int
) -> Iterator[TimedEdge]:
    """Yield the edges of the demand's window that lie on a path of price at most ``budget``."""
    paid = {(demand.source, demand.release): 0}
    while paid:
        reached: dict[tuple[int, int], int] = {}
        for (node, step), price in paid.items():
            for letter in "FS" if costs.network.may_wait(node, demand.source) else "F":
                edge = node, step, letter
                total, end = price + prices.get(edge, 0), costs.network.head(edge)
                if end in costs and total + costs[end] <= budget:
                    yield edge
                    reached[end] = min(total, reached.get(end, total))
        paid = {end: price for end, price in reached.items() if end[0] < demand.destination}


def _trace_back(
    network: Network, demand: Demand, last: TimedEdge, flow: Counter[tuple[Demand, TimedEdge]]
) -> DemandPath:
    """Return the route of one packet that arrives by the edge ``last``, by walking backwards.

    The edges before ``last`` are taken out of ``flow``, so that no other packet is given them.
    """
    node, step, route = last
    while step > demand.release:
        letter = "S" if flow[demand, (node, step - 1, "S")] else "F"
        step -= 1 if letter == "S" else network.travel_time(node - 1, node)
        node = node if letter == "S" else node - 1
        flow[demand, (node, step, letter)] -= 1
        route = letter + route
    return demand, route
