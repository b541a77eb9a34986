"""Lemma 2's search, literally: each path in a tile carries a power of two of packets, or none.

It finishes only on tiny tiles. The algorithm uses ``solve_tile``, which is exact.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations, islice
from types import MappingProxyType

from pktref.model.errors import InputError, NoAnswerError
from pktref.model.limits import whole_number
from pktref.model.request import Request
from pktref.paper.section2_grid.paths_and_flows import (
    EAST,
    NORTH,
    Edge,
    GridPath,
    Packing,
    origin_of,
)
from pktref.paper.section5_randomized.parameters import Rules

MAX_PATHS = 300
MAX_CANDIDATES = 300_000

# A packet on a path uses up room on each edge, and one copy of its request. The repaired rule
# counts those copies once for the request, and the printed rule afresh for each path.
_Resource = Edge | Request | GridPath
# A path, and the resources that each packet on it uses.
_Option = tuple[GridPath, list[_Resource]]


@dataclass(frozen=True)
class TileChoice:
    """The number of packets on each path, and those paths handed out to the requests.

    Under the printed rule ``counts`` can hold more packets than there are requests to take them.

    >>> one = {0: Request(0, 1, 0)}
    >>> choice = search_tile(one, max_length=2, buffer=1, capacity=1, rules=Rules.PRINTED)
    >>> [path.moves for path in choice.counts], len(choice.packing)
    (['F', 'SF'], 1)
    """

    counts: Mapping[GridPath, int]
    packing: Packing


def search_tile(
    requests: Mapping[int, Request],
    *,
    max_length: int,
    buffer: int,
    capacity: int,
    rules: Rules = Rules.REPAIRED,
) -> TileChoice:
    """Deliver at least half of what paths of at most ``max_length`` edges can (Lemma 2).

    The printed rule holds each path's count to the number of matching requests. The repaired rule
    holds their sum to it. The cost is exponential in the number of paths: a search that is too
    large raises ``NoAnswerError`` within seconds.

    >>> four = dict.fromkeys(range(4), Request(0, 1, 0))
    >>> choice = search_tile(four, max_length=2, buffer=1, capacity=3)
    >>> {path.moves: count for path, count in choice.counts.items()}
    {'F': 2, 'SF': 1}
    """
    max_length = whole_number("max_length", max_length, 1)
    sizes = {
        EAST: whole_number("buffer (B)", buffer, 1),
        NORTH: whole_number("capacity (c)", capacity, 1),
    }
    if rules not in list(Rules):
        raise InputError(f"rules must be {' or '.join(Rules)}, not {rules!r}")
    copies: defaultdict[Request, list[int]] = defaultdict(list)
    for index, request in requests.items():
        copies[request].append(index)
    if sum(math.comb(max_length, request.distance) for request in copies) > MAX_PATHS:
        raise _too_large(f"{MAX_PATHS} paths")

    served = {path: request for request in copies for path in _paths(request, max_length)}
    room: dict[_Resource, int] = {e: sizes[e.move] for path in served for e in path.edges()}
    options: list[_Option] = []
    for path, request in served.items():
        supply = request if rules == Rules.REPAIRED else path
        room[supply] = len(copies[request])
        options.append((path, [*path.edges(), supply]))

    best: dict[GridPath, int] = {}
    for tried, candidate in enumerate(_feasible_candidates(options, room, {})):
        if tried == MAX_CANDIDATES:
            raise _too_large(f"{MAX_CANDIDATES:,} candidates")
        if sum(candidate.values()) > sum(best.values()):
            best = candidate
    waiting = {request: iter(indices) for request, indices in copies.items()}
    paths = {i: path for path in best for i in islice(waiting[served[path]], best[path])}
    return TileChoice(MappingProxyType(best), Packing(paths))


def _paths(request: Request, max_length: int) -> Iterator[GridPath]:
    for forwards in combinations(range(max_length), request.distance):
        moves = (NORTH if step in forwards else EAST for step in range(forwards[-1] + 1))
        yield GridPath(origin_of(request), "".join(moves))


def _feasible_candidates(
    options: list[_Option], room: dict[_Resource, int], chosen: dict[GridPath, int]
) -> Iterator[dict[GridPath, int]]:
    """``chosen``, and every way to add to it from ``options`` within ``room``."""
    yield chosen
    for place, (path, uses) in enumerate(options):
        most = min(room[resource] for resource in uses)
        for count in (2**power for power in range(most.bit_length())):
            left = room | {resource: room[resource] - count for resource in uses}
            yield from _feasible_candidates(options[place + 1 :], left, chosen | {path: count})


def _too_large(limit: str) -> NoAnswerError:
    return NoAnswerError(f"the literal search has over {limit} to try. Use solve_tile instead.")
