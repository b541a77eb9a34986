"""Finite windows of the grid that hold an optimum. docs/checking.md has the proof."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from checkers.edges import Limits
from checkers.errors import UnsolvedError
from checkers.problem import Problem

MAX_VERTICES = 5_000_000


@dataclass(frozen=True)
class Demand:
    """Identical requests, and the last column (step less node) that they may use."""

    source: int
    destination: int
    release: int
    members: tuple[int, ...]
    last_column: int

    @property
    def first_column(self) -> int:
        return self.release - self.source

    @property
    def vertices(self) -> int:
        return (self.destination - self.source) * (self.last_column - self.first_column + 1)


def periods(problem: Problem, limits: Limits, max_length: int | None) -> list[list[Demand]]:
    """Groups of demands that share no column, and whose optima add up to the problem's."""
    members = defaultdict(list)
    for index, (source, destination, release) in enumerate(problem.requests()):
        if max_length is None or destination - source <= max_length:
            members[source, destination, release].append(index)
    waitless = [Demand(a, b, t, tuple(same), t - a) for (a, b, t), same in members.items()]
    waitless.sort(key=lambda demand: demand.first_column)

    demands = list(_until_drained(waitless, limits))
    if max_length is not None:
        # A path's length is its distance and its waits, so the bound is a last column too.
        bounded = [_until(d, d.release + max_length - d.destination) for d in demands]
        # A bound that cuts into no window changes nothing, however large it is.
        if any(b.last_column < d.last_column for b, d in zip(bounded, demands, strict=True)):
            demands = bounded

    groups: list[list[Demand]] = []
    reach = -math.inf
    for demand in demands:
        if demand.first_column > reach:
            groups.append([])
        groups[-1].append(demand)
        reach = max(reach, demand.last_column)
    if any(sum(demand.vertices for demand in group) > MAX_VERTICES for group in groups):
        raise UnsolvedError(
            f"the requests' windows hold over {MAX_VERTICES:,} grid vertices, too many for an "
            "exact optimum: check a certificate instead, or bound the path length"
        )
    return groups


def _until_drained(demands: list[Demand], limits: Limits) -> Iterator[Demand]:
    """Give each run of demands the columns that it needs to drain, after its last release."""
    run: list[Demand] = []
    packets, low, high = 0, 0, 0
    for demand, following in zip(demands, [*demands[1:], None], strict=False):
        if not run:
            packets, low, high = 0, demand.source, demand.destination
        run.append(demand)
        packets += len(demand.members)
        low, high = min(low, demand.source), max(high, demand.destination)
        stored = min(Fraction(packets), limits["S"] * (high - low))
        drained = demand.first_column + math.ceil(stored / limits["F"])
        if following is None or following.first_column > drained:
            yield from (_until(member, drained) for member in run)
            run = []


def _until(demand: Demand, last_column: int) -> Demand:
    return Demand(demand.source, demand.destination, demand.release, demand.members, last_column)
