"""The polynomial solver of the fractional flow, by multiplicative weights in whole numbers.

Flow is sent in equal units, always along a cheapest path, and prices double as edges and requests
fill. This is the method of Garg and Könemann (FOCS 1998), in Fleischer's phases (SIAM Journal on
Discrete Mathematics, 2000). ``proofs/Paper/Polynomial/Flow.v`` defines the same function, and the
files beside it prove its approximation ratio and its bound on the number of rounds.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TypeAlias

from pktref.model.limits import whole_number
from pktref.model.request import Request
from pktref.paper.section2_grid.paths_and_flows import EAST, NORTH, Edge, Flow, GridPath, origin_of

# The prices of edges, as ``prices[row, move][column]``. An edge that is not listed costs 1.
_Prices: TypeAlias = defaultdict[tuple[int, str], dict[int, int]]


@dataclass(frozen=True)
class UnitFlow:
    """A flow made of equal units, as ``unit_flow`` returns it.

    Attributes:
        units: The request's index and the path of each unit, in the order in which they were sent.
        denominator: The number of units that make up one whole packet.
        bound: An upper bound on the value of every flow with the same capacity and length bound.
        prices: The prices that prove the bound, for each edge that has one.
        rounds: The number of searches for a cheapest path that were made.
    """

    units: tuple[tuple[int, GridPath], ...] = field(repr=False)
    denominator: int
    bound: Fraction
    prices: Mapping[Edge, int] = field(repr=False)
    rounds: int

    @property
    def flow(self) -> Flow[Fraction]:
        """The flow that results from adding up the units on each path."""
        amounts: dict[int, dict[GridPath, Fraction]] = defaultdict(dict)
        for (index, path), count in Counter(self.units).items():
            amounts[index][path] = Fraction(count, self.denominator)
        return Flow(amounts)


def unit_flow(
    requests: Mapping[int, Request], *, gamma: int, parts: int, max_length: int
) -> UnitFlow:
    """Return a flow with at most ``gamma / parts`` on each edge, and at most 1 for each request.

    No path has more than ``max_length`` edges, and the flow has at least a third of the largest
    such value. With ``s = ceil(log2(max_length + 1))``, it makes at most ``(3 parts + 2) s``
    searches for a cheapest path for each request.

    >>> solved = unit_flow({0: Request(0, 1, 0)}, gamma=1, parts=4, max_length=2)
    >>> {path.moves: str(amount) for path, amount in solved.flow[0].items()}
    {'F': '1/4', 'SF': '5/24'}
    """
    gamma, parts = whole_number("gamma", gamma, 1), whole_number("parts", parts, 1)
    max_length = whole_number("max_length", max_length, 1)
    within_reach = [(i, r) for i, r in sorted(requests.items()) if r.distance <= max_length]
    bits = max_length.bit_length()
    # An edge's price doubles with every `gamma` units, and a request's with every `parts`. A unit
    # is sent only if it costs under 2 ** (3 * bits), so no price doubles more than 3 * bits times.
    # Units of 1 / denominator therefore overfill no edge and no request.
    denominator = 3 * bits * parts

    units: list[tuple[int, GridPath]] = []
    sent: Counter[int] = Counter()
    loads: Counter[Edge] = Counter()
    prices: _Prices = defaultdict(dict)
    bounds = []
    rounds = 0
    for phase in range(1, 2 * bits + 1):
        threshold = 2 ** (bits + phase)
        for index, request in within_reach:
            for _ in range(denominator):
                rounds += 1
                cost, path = _cheapest_path(request, prices, max_length)
                if 2 ** (sent[index] // parts) + cost >= threshold:
                    break
                units.append((index, path))
                sent[index] += 1
                for edge in path.edges():
                    loads[edge] += 1
                    (row, column), move = edge
                    prices[row, move][column] = 2 ** (loads[edge] // gamma)

        # Every path now costs at least the threshold, and the starting prices make up at most
        # 2 ** bits of that. So by weak duality the rises in price alone give a bound on every flow.
        rises = {edge: 2 ** (load // gamma) - 1 for edge, load in loads.items() if load >= gamma}
        budget = Fraction(gamma, parts) * sum(rises.values())
        budget += sum(2 ** (count // parts) - 1 for count in sent.values())
        bounds.append((budget / (threshold - 2**bits), rises))

    bound, rises = min(bounds, key=lambda pair: pair[0])
    return UnitFlow(tuple(units), denominator, bound, rises, rounds)


def _cheapest_path(request: Request, prices: _Prices, max_length: int) -> tuple[int, GridPath]:
    """Return the cost of a request's cheapest path of at most ``max_length`` edges, and the path.

    An edge with no price costs 1. Of two equally cheap moves, the path takes the one to the north.
    """
    origin = origin_of(request)
    # A path's length is its distance plus its waits, so the length bound limits its last column.
    columns = range(origin.column + max_length - request.distance, origin.column - 1, -1)
    # The cost and the moves of a cheapest path to the destination from each vertex of the row
    # above, listed from east to west.
    above = [(0, "")] * len(columns)
    for row in reversed(range(request.source, request.destination)):
        forward, store = prices[row, NORTH], prices[row, EAST]
        ways: list[tuple[int, str]] = []
        for column, (cost, moves) in zip(columns, above, strict=True):
            north = forward.get(column, 1) + cost
            if ways and (east := store.get(column, 1) + ways[-1][0]) < north:
                ways.append((east, EAST + ways[-1][1]))
            else:
                ways.append((north, NORTH + moves))
        above = ways
    cost, moves = above[-1]
    return cost, GridPath(origin, moves)
