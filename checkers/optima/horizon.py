"""Finite windows of the grid that hold an optimum. docs/checking.md has the proof."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

from checkers.flows.edges import Limits
from checkers.input.errors import UnsolvedError
from checkers.input.problem import Problem

MAX_VERTICES = 5_000_000


@dataclass(frozen=True)
class Demand:
    """Identical requests, and the last column (step less node) that they may use."""

    source: int
    destination: int
    release: int
    members: tuple[int, ...]
    last_column: int
    weight: int = 1

    @property
    def first_column(self) -> int:
        return self.release - self.source

    @property
    def vertices(self) -> int:
        return (self.destination - self.source) * (self.last_column - self.first_column + 1)


def periods(problem: Problem, limits: Limits, max_length: int | None) -> list[list[Demand]]:
    """Groups of demands that share no column, and whose optima add up to the problem's."""
    members = defaultdict(list)
    columns = problem.requests(), problem.deadlines.tolist(), problem.weights.tolist()
    for index, ((source, destination, release), due, weight) in enumerate(
        zip(*columns, strict=True)
    ):
        # A path's length is its distance and its waits, so a bound on it is a deadline too.
        due = due if max_length is None else min(due, release + max_length)
        if release + destination - source <= due:
            members[source, destination, release, due - destination, weight].append(index)
    wanted = [Demand(a, b, t, tuple(same), last, w) for (a, b, t, last, w), same in members.items()]
    demands = _until_drained(sorted(wanted, key=lambda demand: demand.first_column), limits)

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


def _until_drained(demands: list[Demand], limits: Limits) -> Iterator[Demand]:
    """Give each run of demands the columns that it needs to drain, after its last release."""
    run: list[Demand] = []
    nodes: set[int] = set()
    for demand, following in zip(demands, [*demands[1:], None], strict=False):
        if not run:
            packets, hops, room, latest = 0, 0, Fraction(0), demand.last_column
            narrowest = limits(demand.source, "F")
        run.append(demand)
        packets, latest = packets + len(demand.members), max(latest, demand.last_column)
        hops += demand.destination - demand.source
        _require_small(hops)
        for node in set(range(demand.source, demand.destination)) - nodes:
            room, narrowest = room + limits(node, "S"), min(narrowest, limits(node, "F"))
            nodes.add(node)
        drain = math.ceil(min(Fraction(packets), room) / narrowest)
        next_start = math.inf if following is None else following.first_column
        if next_start <= min(latest, demand.first_column + drain):
            continue
        # Draining may begin once it would make no packet late.
        calm = demand.first_column
        for last in sorted(member.last_column for member in run):
            calm = last if calm < last < calm + drain else calm
        if next_start > min(latest, calm + drain):
            yield from (replace(d, last_column=min(d.last_column, calm + drain)) for d in run)
            run, nodes = [], set()


def _require_small(vertices: int) -> None:
    if vertices > MAX_VERTICES:
        raise UnsolvedError(
            f"the requests' windows hold over {MAX_VERTICES:,} grid vertices, too many for an "
            "exact optimum: check a certificate instead, or bound the path length"
        )
