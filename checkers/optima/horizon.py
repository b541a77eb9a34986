"""Cut the endless grid down to finite windows that still hold an optimum.

docs/checking.md has the proof, under "The horizon".
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from checkers.input.errors import TooLargeError
from checkers.input.network import MAX_CAPACITY, NEVER, Network, TimedEdge
from checkers.input.problem import Problem
from checkers.input.values import integer

# The windows of one period may hold this many vertices, and this many steps of closed links.
MAX_VERTICES, MAX_CLOSED_EDGES = 5_000_000, 500_000
# After so many closures, the search for a horizon ends, and the windows are left as they are.
MAX_CLOSURES = 20_000


@dataclass(frozen=True)
class Demand:
    """A set of identical requests, and the window of the grid that their routes may use.

    The window has the rows from ``source`` to before ``destination``, and the columns from
    ``first_column`` to ``last_column``, inclusive. ``members`` has the positions of the requests in
    the instance, and ``weight`` is that of each one.
    """

    source: int
    destination: int
    release: int
    members: tuple[int, ...]
    first_column: int
    last_column: int
    weight: int = 1

    @property
    def vertices(self) -> int:
        """The number of grid vertices in the window."""
        return (self.destination - self.source) * (self.last_column - self.first_column + 1)


def periods(problem: Problem, max_length: int | None) -> list[list[Demand]]:
    """Merge identical requests into demands, and split those into periods that share no column.

    The periods' optima add up to the problem's. A request that cannot meet its deadline, or the
    bound of ``max_length`` actions, is left out.
    """
    if max_length is not None:
        max_length = integer("max_length", max_length, 0)
    network, members = problem.network, defaultdict(list)
    for index, (source, destination, release) in enumerate(problem.requests()):
        due, weight = int(problem.deadlines[index]), int(problem.weights[index])
        first, last = network.column(source, release), network.column(destination, due)
        if max_length is not None:
            # A path's length is its hops and its waits, so a bound on it is a deadline too.
            last = min(last, first + max_length - (destination - source))
        if first <= last:
            members[(source, destination, release), (first, last, weight)].append(index)
    wanted = [Demand(*trip, tuple(same), *terms) for (trip, terms), same in members.items()]
    demands = _cut_at_horizons(sorted(wanted, key=lambda demand: demand.first_column), network)

    groups: list[list[Demand]] = []
    reach = -math.inf
    for demand in demands:
        if demand.first_column > reach:
            groups.append([])
        groups[-1].append(demand)
        reach = max(reach, demand.last_column)
    for group in groups:
        _require_small(sum(demand.vertices for demand in group))
    return groups


def closed_edges(demands: Sequence[Demand], network: Network) -> set[TimedEdge]:
    """Return the edges in the demands' windows whose link is closed in that step."""
    edges: set[TimedEdge] = set()
    for demand in demands:
        first, last = demand.first_column, demand.last_column
        window = demand.source, demand.destination, np.array([first]), np.array([last])
        met = network.closures.within(*window)
        for link, start, end in np.column_stack([met.links, met.starts, met.ends]).tolist():
            start, end = max(start, first), min(end, last + 1)
            steps = range(network.step(link, start), network.step(link, end))
            _require_small(max(len(edges), len(steps)), MAX_CLOSED_EDGES, "steps of closed links")
            edges.update((link, step, "F") for step in steps)
    return edges


class _Group:
    """Demands that may compete, with what is needed to tell how soon they can all be delivered.

    Demands must be added in the order of their first columns.
    """

    def __init__(self, network: Network) -> None:
        self.demands: list[Demand] = []
        self._network, self._links = network, set[int]()
        self._packets, self._hops, self._latest = 0, 0, -NEVER
        self._total_buffer, self._narrowest = Fraction(0), Fraction(MAX_CAPACITY)

    def add(self, demand: Demand) -> None:
        self.demands.append(demand)
        self._packets += len(demand.members)
        self._hops += demand.destination - demand.source
        _require_small(self._hops)
        self._latest = max(self._latest, demand.last_column)
        if new := set(range(demand.source, demand.destination)) - self._links:
            self._links |= new
            nodes = np.array(list(new))
            self._total_buffer += self._network.total_buffer(nodes)
            self._narrowest = min(self._narrowest, Fraction(self._network.narrowest(nodes)))

    def horizon(self) -> int:
        """Return a column by which some optimal schedule of the group has ended."""
        closures = self._network.closures
        for_ever = closures.ahead(np.array(sorted(self._links)), NEVER - 1)
        lasts = [d.last_column for d in self.demands] + (for_ever.starts - 1).tolist()
        # Draining may begin once no deadline passes, and no link closes for ever, while it lasts.
        begin = self.demands[-1].first_column
        while True:
            end = self.drained(begin)
            begin, earlier = max((x for x in lasts if begin < x < end), default=begin), begin
            if begin == earlier or end == self._latest:
                return end

    def drained(self, begin: int) -> int:
        """Return the column by which all that is stored in column ``begin`` can be delivered.

        That takes a number of columns in which no link of the group is closed only for a time. If
        the demands' windows all end sooner, or the search gives up, their last column is returned.
        """
        needed = math.ceil(min(Fraction(self._packets), self._total_buffer) / self._narrowest)
        closures, column = self._network.closures, begin + 1
        if not len(closures):
            return min(begin + needed, self._latest)
        links = np.array(sorted(self._links))
        for _ in range(MAX_CLOSURES):
            if not needed or column > self._latest:
                return min(column - 1, self._latest)
            ahead = closures.ahead(links, column)
            ahead = ahead.take(ahead.ends < NEVER)
            clear = min(needed, int(ahead.starts.min(initial=NEVER)) - column)
            if clear > 0:
                needed, column = needed - clear, column + clear
            else:
                column = int(ahead.ends[ahead.starts <= column].max(initial=column + 1))
        return self._latest


def _cut_at_horizons(demands: list[Demand], network: Network) -> Iterator[Demand]:
    """Yield the demands, each with its window cut off at the horizon of its group.

    The demands must be sorted by first column. A group ends where the next starts past its horizon.
    """
    group, end = _Group(network), -NEVER
    for demand, following in zip(demands, [*demands[1:], None], strict=False):
        group.add(demand)
        next_start = math.inf if following is None else following.first_column
        # Making a group longer is always safe, so its horizon is worked out only where it may end.
        if next_start <= end or next_start <= (end := group.drained(demand.first_column)):
            continue
        if next_start > (end := group.horizon()):
            yield from (replace(d, last_column=min(d.last_column, end)) for d in group.demands)
            group = _Group(network)


def _require_small(count: int, most: int = MAX_VERTICES, what: str = "grid vertices") -> None:
    """Raise ``TooLargeError`` if the windows hold more than ``most`` of ``what``."""
    if count > most:
        raise TooLargeError(
            f"the requests' windows hold over {most:,} {what}, too many for an exact optimum: "
            "check a certificate instead, or bound the path length"
        )
