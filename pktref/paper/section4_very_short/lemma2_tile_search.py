"""The exhaustive search of Lemma 2, which gives each path a power of two of packets, or none.

It finishes only on tiny tiles. The fast solvers use ``solve_tile`` instead, which is exact.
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
    """The best candidate solution that ``search_tile`` found.

    Attributes:
        counts: The number of packets on each path that has any. Under the printed rule, these can
            add up to more packets than there are requests.
        packing: Those paths, handed out to distinct requests for as long as any are left.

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
    """Pack paths in a tile by trying every power of two as the count of each path (Lemma 2).

    With the repaired rule, this delivers at least half as many requests as the best packing of
    paths within the length bound. The time is exponential in the number of possible paths.

    Args:
        requests: The requests of one tile, by index.
        max_length: The most edges that a path may have.
        buffer: The size B of each buffer.
        capacity: The capacity c of each link.
        rules: With ``Rules.REPAIRED``, the counts of all paths of a request add up to at most its
            number of copies. With ``Rules.PRINTED``, that limit applies to each path alone.

    Returns:
        The count of each path, and the packing that follows from the counts.

    Raises:
        InputError: A number is not a whole number of at least 1, or ``rules`` is unknown.
        NoAnswerError: There are over 300 paths or 300,000 candidates, which shows within seconds.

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
    """Yield every path of at most ``max_length`` edges that delivers the request."""
    for forwards in combinations(range(max_length), request.distance):
        moves = (NORTH if step in forwards else EAST for step in range(forwards[-1] + 1))
        yield GridPath(origin_of(request), "".join(moves))


def _feasible_candidates(
    options: list[_Option], room: dict[_Resource, int], chosen: dict[GridPath, int]
) -> Iterator[dict[GridPath, int]]:
    """Yield the path counts ``chosen``, and every extension of them that fits in ``room``.

    An extension gives a power of two of packets to each of some paths in ``options``.
    """
    yield chosen
    for place, (path, uses) in enumerate(options):
        most = min(room[resource] for resource in uses)
        for count in (2**power for power in range(most.bit_length())):
            left = room | {resource: room[resource] - count for resource in uses}
            yield from _feasible_candidates(options[place + 1 :], left, chosen | {path: count})


def _too_large(limit: str) -> NoAnswerError:
    return NoAnswerError(f"the literal search has over {limit} to try. Use solve_tile instead.")
