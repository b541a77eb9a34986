"""Finite windows of the grid that hold an optimum. docs/checking.md has the proof."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from checkers.input.errors import TooLargeError
from checkers.input.network import MAX_CAPACITY, NEVER, Network, TimedEdge
from checkers.input.problem import Problem

MAX_VERTICES, MAX_CLOSED_EDGES = 5_000_000, 500_000
# After so many closures, the search for a horizon ends, and the windows are left as they are.
MAX_CLOSURES = 20_000


@dataclass(frozen=True)
class Demand:
    """Identical requests, and the columns that they may use."""

    source: int
    destination: int
    release: int
    members: tuple[int, ...]
    first_column: int
    last_column: int
    weight: int = 1

    @property
    def vertices(self) -> int:
        return (self.destination - self.source) * (self.last_column - self.first_column + 1)


def periods(problem: Problem, network: Network, max_length: int | None) -> list[list[Demand]]:
    """Groups of demands that share no column, and whose optima add up to the problem's."""
    members = defaultdict(list)
    columns = problem.requests(), problem.deadlines.tolist(), problem.weights.tolist()
    for index, ((source, destination, release), due, weight) in enumerate(
        zip(*columns, strict=True)
    ):
        first, last = network.column(source, release), network.column(destination, due)
        if max_length is not None:
            # A path's length is its hops and its waits, so a bound on it is a deadline too.
            last = min(last, first + max_length - (destination - source))
        if first <= last:
            members[(source, destination, release), (first, last, weight)].append(index)
    wanted = [Demand(*trip, tuple(same), *terms) for (trip, terms), same in members.items()]
    demands = _until_drained(sorted(wanted, key=lambda demand: demand.first_column), network)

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
    """The links of the demands' windows, in the steps in which they are closed."""
    edges: set[TimedEdge] = set()
    for demand in demands:
        first, last = demand.first_column, demand.last_column
        met = network.closures.within(demand.source, demand.destination, *np.c_[[first, last]])
        for link, start, end in np.c_[met.links, met.starts, met.ends].tolist():
            steps = range(
                network.step(link, max(start, first)), network.step(link, min(end, last + 1))
            )
            _require_small(max(len(edges), len(steps)), MAX_CLOSED_EDGES, "steps of closed links")
            edges.update((link, step, "F") for step in steps)
    return edges


class _Run:
    """Demands that may meet, and how soon all that they store can be delivered."""

    def __init__(self, network: Network) -> None:
        self.demands: list[Demand] = []
        self._network, self._links = network, set[int]()
        self._packets, self._hops, self._latest = 0, 0, -NEVER
        self._room, self._narrowest = Fraction(0), Fraction(MAX_CAPACITY)

    def add(self, demand: Demand) -> None:
        self.demands.append(demand)
        self._packets += len(demand.members)
        self._hops += demand.destination - demand.source
        _require_small(self._hops)
        self._latest = max(self._latest, demand.last_column)
        if new := set(range(demand.source, demand.destination)) - self._links:
            self._links |= new
            nodes = np.array(list(new))
            self._room += self._network.room(nodes)
            self._narrowest = min(self._narrowest, Fraction(self._network.narrowest(nodes)))

    def horizon(self) -> int:
        """The last column that the run needs."""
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
        """The last of enough clear columns after ``begin``, or of the windows if that is sooner."""
        needed = math.ceil(min(Fraction(self._packets), self._room) / self._narrowest)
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


def _until_drained(demands: list[Demand], network: Network) -> Iterator[Demand]:
    """Give each run of demands the columns that it needs to drain, after its last release."""
    run, end = _Run(network), -NEVER
    for demand, following in zip(demands, [*demands[1:], None], strict=False):
        run.add(demand)
        next_start = math.inf if following is None else following.first_column
        # A run may always go on, so its horizon is worked out only where it might end.
        if next_start <= end or next_start <= (end := run.drained(demand.first_column)):
            continue
        if next_start > (end := run.horizon()):
            yield from (replace(d, last_column=min(d.last_column, end)) for d in run.demands)
            run = _Run(network)


def _require_small(count: int, most: int = MAX_VERTICES, what: str = "grid vertices") -> None:
    if count > most:
        raise TooLargeError(
            f"the requests' windows hold over {most:,} {what}, too many for an exact optimum: "
            "check a certificate instead, or bound the path length"
        )
