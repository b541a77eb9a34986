"""Finite windows of the grid that hold an optimum. docs/checking.md has the proof."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

from checkers.input.errors import UnsolvedError
from checkers.input.network import Drain, Network
from checkers.input.problem import Problem

MAX_VERTICES = 5_000_000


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
    if (
        network.has_delays
        or len(network.changes)
        or len(network.closures)
        or not network.waits_midway
    ):
        raise UnsolvedError("these optima do not cover version 3 yet")
    members = defaultdict(list)
    columns = problem.requests(), problem.deadlines.tolist(), problem.weights.tolist()
    for index, ((source, destination, release), due, weight) in enumerate(
        zip(*columns, strict=True)
    ):
        # A path's length is its distance and its waits, so a bound on it is a deadline too.
        due = due if max_length is None else min(due, release + max_length)
        first, last = network.column(source, release), network.column(destination, due)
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


def _until_drained(demands: list[Demand], network: Network) -> Iterator[Demand]:
    """Give each run of demands the columns that it needs to drain, after its last release."""
    run: list[Demand] = []
    for demand, following in zip(demands, [*demands[1:], None], strict=False):
        if not run:
            packets, hops, latest, draining = 0, 0, demand.last_column, Drain(network)
        run.append(demand)
        packets, latest = packets + len(demand.members), max(latest, demand.last_column)
        hops += demand.destination - demand.source
        _require_small(hops)
        draining.add(demand.source, demand.destination)
        drain = draining.columns(packets)
        next_start = math.inf if following is None else following.first_column
        if next_start <= min(latest, demand.first_column + drain):
            continue
        # Draining may begin once it would make no packet late.
        begin = demand.first_column
        for last in sorted(member.last_column for member in run):
            begin = last if begin < last < begin + drain else begin
        if next_start > min(latest, begin + drain):
            yield from (replace(d, last_column=min(d.last_column, begin + drain)) for d in run)
            run = []


def _require_small(vertices: int) -> None:
    if vertices > MAX_VERTICES:
        raise UnsolvedError(
            f"the requests' windows hold over {MAX_VERTICES:,} grid vertices, too many for an "
            "exact optimum: check a certificate instead, or bound the path length"
        )
