"""First fit in one tile, as ``proofs/Paper/Section4/FirstFit.v`` defines it."""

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


def first_fit(
    requests: Mapping[int, Request], *, max_length: int, buffer: int, capacity: int
) -> Packing:
    """Give each request, by index, the first path of at most ``max_length`` edges that has room.

    Paths are in dictionary order, with forwards before stores. No packing of such paths has more
    than ``max_length + 1`` times as many: each of its other requests meets an edge that is full.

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
    @cache  # Many routes meet at a vertex, and all have the same length left.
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
