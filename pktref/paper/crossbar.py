"""Crossbar routing: in through the south and west of a grid, out north and east (Claim 2)."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from pktref.model.errors import InputError, NoAnswerError
from pktref.model.limits import whole_number
from pktref.paper.grid import EAST, NORTH, Edge, GridPath, Vertex
from pktref.paper.packing import Packing

_ORIGIN = Vertex(0, 0)


class RoutingError(NoAnswerError):
    """More paths must cross a side than fit. The repaired rules never let this happen.

    >>> both = {0: Entry(Edge(Vertex(-1, 0), "F"), "F"), 1: Entry(Edge(Vertex(0, -1), "S"), "F")}
    >>> try:
    ...     route_crossbar(both, rows=1, columns=1, capacity=1)
    ... except RoutingError as error:
    ...     print(error)
    2 paths must leave through the north side, which holds 1
    """


class Entry(NamedTuple):
    """The ``edge`` by which a path enters, and the move by which it ``leaves``: F north, S east.

    >>> Entry(Edge(Vertex(-1, 2), "F"), leaves="S").edge.head
    Vertex(row=0, column=2)
    """

    edge: Edge
    leaves: str


def route_crossbar(
    entries: Mapping[int, Entry],
    *,
    rows: int,
    columns: int,
    capacity: int,
    corner: Vertex = _ORIGIN,
) -> Packing:
    """Route every entry across the grid whose south-west vertex is ``corner``.

    Each vertex sends as many as fit straight towards their side, and the excess along its other
    edge. That fails, with RoutingError, only if a side has more paths than capacity. A path
    starts inside the grid and ends with the edge that leaves it.

    >>> entries = {0: Entry(Edge(Vertex(0, -1), "S"), "S"), 1: Entry(Edge(Vertex(-1, 0), "F"), "S")}
    >>> [path.moves for path in route_crossbar(entries, rows=2, columns=2, capacity=1).values()]
    ['SS', 'FSS']
    """
    capacity = whole_number("capacity", capacity, 1)
    row_range = range(corner.row, corner.row + whole_number("rows", rows, 1))
    column_range = range(corner.column, corner.column + whole_number("columns", columns, 1))

    def inside(vertex: Vertex) -> bool:
        return vertex.row in row_range and vertex.column in column_range

    waiting: dict[Vertex, list[int]] = defaultdict(list)
    entering: Counter[Edge] = Counter()
    for index, (edge, leaves) in entries.items():
        entering[edge] += 1
        if inside(edge.tail) or not inside(edge.head) or not {edge.move, leaves} <= {NORTH, EAST}:
            raise InputError(f"request {index} must enter from south or west, and leave by F or S")
        if entering[edge] > capacity:
            raise InputError(f"more than {capacity} paths enter by {edge}")
        waiting[edge.head].append(index)
    moves: dict[int, list[str]] = {index: [] for index in entries}
    ahead = sorted(waiting)
    while ahead:
        vertex = heapq.heappop(ahead)
        sent: Counter[str] = Counter()
        for index in waiting.pop(vertex):
            wanted = entries[index].leaves
            sent[wanted] += 1
            move = wanted if sent[wanted] <= capacity else {NORTH: EAST, EAST: NORTH}[wanted]
            moves[index].append(move)
            if inside(head := Edge(vertex, move).head):
                if head not in waiting:
                    heapq.heappush(ahead, head)
                waiting[head].append(index)
            elif move != wanted:
                side, width = ("north", columns) if wanted == NORTH else ("east", rows)
                raise RoutingError(
                    f"{sum(entry.leaves == wanted for entry in entries.values())} paths must "
                    f"leave through the {side} side, which holds {width * capacity}"
                )
    return Packing({i: GridPath(entries[i].edge.head, "".join(moves[i])) for i in entries})
