"""The polynomial solver of a tile: first fit, or for great distances the search of Lemma 2.

First fit loses a factor that grows with the longest distance d. Beyond d = 7 the search takes over,
so that the factor is a constant. Only a line of over 10^21 nodes has such very short requests.
``TileSolver.v`` and ``FirstFit.v`` in ``proofs/Paper/Section4`` define the same functions.
"""

from collections import Counter
from collections.abc import Mapping
from functools import cache

from pktref.model.request import Request
from pktref.paper.section2_grid.paths_and_flows import (
    EAST,
    NORTH,
    Edge,
    GridPath,
    Packing,
    Vertex,
    origin_of,
)
from pktref.paper.section4_very_short.lemma2_tile_search import search_tile

MAX_FIRST_FIT_DISTANCE = 7


def solve_tile_polynomially(
    requests: Mapping[int, Request], *, max_length: int, buffer: int, capacity: int
) -> Packing:
    """Return a packing of paths of at most ``max_length`` edges, in polynomial time.

    Let d be the longest distance of a very short request, and ``max_length = 2 d``. Up to d = 7
    this is first fit, and beyond that the search of Lemma 2. Either serves at least
    ``1 / tile_factor(d)`` as many requests as the best packing.

    >>> one = {0: Request(0, 1, 0)}
    >>> solve_tile_polynomially(one, max_length=14, buffer=1, capacity=1)[0].moves
    'F'
    """
    if max_length <= 2 * MAX_FIRST_FIT_DISTANCE:
        return first_fit(requests, max_length=max_length, buffer=buffer, capacity=capacity)
    by_index = dict(sorted(requests.items()))
    return search_tile(by_index, max_length=max_length, buffer=buffer, capacity=capacity).packing


def tile_factor(max_distance: int) -> int:
    """Return the approximation ratio of ``solve_tile_polynomially`` for this longest distance.

    >>> [tile_factor(distance) for distance in (4, 7, 8)]
    [9, 15, 2]
    """
    return 2 * max_distance + 1 if max_distance <= MAX_FIRST_FIT_DISTANCE else 2


def first_fit(
    requests: Mapping[int, Request], *, max_length: int, buffer: int, capacity: int
) -> Packing:
    """Give each request, by index, the first path of at most ``max_length`` edges that has room.

    Paths are tried in dictionary order, with forwards before stores. A request is rejected only if
    each of its paths meets a full edge, so the best packing of such paths is at most
    ``max_length + 1`` times as large.

    >>> requests = dict(enumerate([Request(0, 2, 0), Request(0, 1, 0), Request(0, 1, 0)]))
    >>> [path.moves for path in first_fit(requests, max_length=2, buffer=1, capacity=1).values()]
    ['FF', 'SF']
    """
    room = {EAST: buffer, NORTH: capacity}
    loads: Counter[Edge] = Counter()
    paths = {}
    for index, request in sorted(requests.items()):
        if moves := _first_route(request, max_length, loads, room):
            paths[index] = GridPath(origin_of(request), moves)
            loads.update(paths[index].edges())
    return Packing(paths)


def _first_route(
    request: Request, max_length: int, loads: Counter[Edge], room: Mapping[str, int]
) -> str | None:
    """Return the moves of the request's first path that has room on every edge, or None.

    ``loads`` counts the paths on each edge, and ``room`` gives the capacity for each move.
    """

    @cache  # All routes that reach a vertex have the same length left, so it is searched once.
    def onward(vertex: Vertex, length_left: int) -> str | None:
        if vertex.row == request.destination:
            return ""
        if length_left == 0:
            return None
        for move in (NORTH, EAST):
            edge = Edge(vertex, move)
            if loads[edge] < room[move]:
                rest = onward(edge.head, length_left - 1)
                if rest is not None:
                    return move + rest
        return None

    return onward(origin_of(request), max_length)
