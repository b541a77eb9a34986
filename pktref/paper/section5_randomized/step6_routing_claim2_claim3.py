"""Step 6: complete each path to its destination, one quadrant at a time (Section 5.4).

A crossbar is a rectangle that paths enter from the south or the west, and leave to the north or
the east (Claim 2). Detailed routing treats quadrants as crossbars, and joins their pieces along
each request's sketch path (Claim 3).
"""

import heapq
from collections import Counter, defaultdict
from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

from pktref.model.errors import InputError, NoAnswerError
from pktref.model.limits import whole_number
from pktref.paper.section2_grid.paths_and_flows import EAST, NORTH, Edge, GridPath, Packing, Vertex
from pktref.paper.section2_grid.tiles_and_sketches import Quadrant, Tile, Tiling, sketch_path

_ORIGIN = Vertex(0, 0)


class RoutingError(NoAnswerError):
    """More paths must leave through one side of a crossbar than its edges can carry.

    This never happens in a run with the repaired rules.

    >>> both = {0: Entry(Edge(Vertex(-1, 0), "F"), "F"), 1: Entry(Edge(Vertex(0, -1), "S"), "F")}
    >>> try:
    ...     route_crossbar(both, rows=1, columns=1, capacity=1)
    ... except RoutingError as error:
    ...     print(error)
    2 paths must leave through the north side, which holds 1
    """


class Entry(NamedTuple):
    """The place at which a path enters a crossbar, and the side through which it must leave.

    Attributes:
        edge: The edge that leads into the crossbar, through its south or its west side.
        leaves: ``"F"`` to leave through the north side, or ``"S"`` to leave through the east side.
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
    """Route paths across a rectangle, each from its entry to the side that it asks for (Claim 2).

    Each vertex sends as many paths as fit straight towards their side, lowest index first, and the
    rest along its other edge. This succeeds unless a side is asked to carry more than it can.

    Args:
        entries: For each request's index, where its path enters and through which side it leaves.
        rows: The number of rows of the rectangle.
        columns: The number of its columns.
        capacity: The capacity of every edge.
        corner: The rectangle's south-west vertex.

    Returns:
        A path for every entry. It starts at the head of the entry's edge, and its last edge leaves
        the rectangle.

    Raises:
        InputError: An entry is malformed or does not lead into the rectangle, more than
            ``capacity`` entries share an edge, or a size is not a whole number of at least 1.
        RoutingError: More paths ask for the north or the east side than its edges can carry.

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
        for index in sorted(waiting.pop(vertex)):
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


def walls(tiling: Tiling, tile: Tile) -> tuple[Edge, ...]:
    """List the edges into and out of a tile that no final path may use (Section 5.4).

    Paths enter a tile through the west side of its NW quadrant or the south side of its SE
    quadrant, and leave only from its NE quadrant. The other half of each side of the tile is a
    wall.

    Args:
        tiling: The tiling.
        tile: One of its tiles.

    Returns:
        The edges that cross the western half of the tile's south and north sides, and then those
        that cross the southern half of its west and east sides.

    >>> [edge.move for edge in walls(Tiling(side=2), Tile(0, 0))]
    ['F', 'F', 'S', 'S']
    """
    row, column = tiling.corner(tile)
    along, across = range(tiling.half), (-1, tiling.side - 1)
    return (
        *(Edge(Vertex(row + side, column + i), NORTH) for side in across for i in along),
        *(Edge(Vertex(row + i, column + side), EAST) for side in across for i in along),
    )


def route_in_detail(exits: Packing, rounded: Packing, tiling: Tiling, *, gamma: int) -> Packing:
    """Extend each path from the side of its first quadrant to its destination row (Claim 3).

    A request is routed through the tiles of its rounded path, and out of the top of the last one.
    Its path is then cut where it first reaches the destination row.

    Args:
        exits: The paths out of the south-west quadrants, from ``limit_sides``.
        rounded: The rounded paths, which give each request's tiles and its destination row.
        tiling: The tiling of their class.
        gamma: The capacity of every edge.

    Returns:
        A complete path for every request in ``exits``.

    Raises:
        InputError: An exit has no rounded path with the same origin, or does not end just as it
            leaves a south-west quadrant.
        RoutingError: A quadrant is overloaded. The repaired filter and side limit rule that out.

    >>> rounded = Packing({0: GridPath(Vertex(0, 0), "FFFFF")})
    >>> exits = Packing({0: GridPath(Vertex(0, 0), "FF")})
    >>> route_in_detail(exits, rounded, Tiling(side=4), gamma=1)[0].moves
    'FFSSFFF'
    """
    turns = {index: _turns(index, path, rounded, tiling) for index, path in exits.items()}
    pieces: dict[int, list[str]] = {index: [] for index in exits}
    waiting: dict[Vertex, dict[int, Entry]] = defaultdict(dict)
    # A quadrant is known by its south-west corner. Taking corners by row and then by column routes
    # each quadrant after all those that send paths into it.
    ahead: list[Vertex] = []

    def extend(index: int, piece: GridPath) -> None:
        """Add a piece to a request's path, and queue it at its next quadrant, if it has one."""
        pieces[index].append(piece.moves)
        tile, quadrant = tiling.tile_of(piece.end), tiling.quadrant_of(piece.end)
        if tile in turns[index]:
            leaves = {Quadrant.NW: EAST, Quadrant.SE: NORTH}.get(quadrant, turns[index][tile])
            if (corner := tiling.corner(tile, quadrant)) not in waiting:
                heapq.heappush(ahead, corner)
            waiting[corner][index] = Entry(_last_edge(piece), leaves)

    for index, path in exits.items():
        extend(index, path)
    while ahead:
        corner = heapq.heappop(ahead)
        for index, piece in _cross(waiting.pop(corner), corner, tiling, gamma).items():
            extend(index, piece)
    return Packing({i: _cut_at_destination("".join(pieces[i]), rounded[i]) for i in exits})


def _turns(index: int, exit_path: GridPath, rounded: Packing, tiling: Tiling) -> dict[Tile, str]:
    """Return the move by which a request must leave each tile of its rounded path.

    It leaves the last tile to the north. Raise ``InputError`` if ``exit_path`` does not lead from
    the rounded path's origin to just outside a south-west quadrant.
    """
    if index not in rounded or rounded[index].origin != exit_path.origin:
        raise InputError(f"request {index} has no rounded path from {exit_path.origin}")
    home = tiling.tile_of(exit_path.origin), Quadrant.SW
    *before, last = [(tiling.tile_of(v), tiling.quadrant_of(v)) for v in exit_path.vertices()]
    if set(before) != {home} or last == home:
        raise InputError(f"request {index}: its first path must end as it leaves a SW quadrant")
    sketch = sketch_path(rounded[index], tiling)
    turns = {tile: NORTH if after.row > tile.row else EAST for tile, after in pairwise(sketch)}
    return turns | {sketch[-1]: NORTH}


def _cross(entries: dict[int, Entry], corner: Vertex, tiling: Tiling, gamma: int) -> Packing:
    """Route the entries across the quadrant at ``corner``, and name it in any ``RoutingError``."""
    half = tiling.half
    try:
        return route_crossbar(entries, rows=half, columns=half, capacity=gamma, corner=corner)
    except RoutingError as error:
        place = f"quadrant {tiling.quadrant_of(corner)} of {tiling.tile_of(corner)}"
        raise RoutingError(f"{place}: {error}") from None


def _last_edge(path: GridPath) -> Edge:
    return Edge(GridPath(path.origin, path.moves[:-1]).end, path.moves[-1])


def _cut_at_destination(moves: str, rounded: GridPath) -> GridPath:
    """Return the path that takes ``moves`` from the origin of ``rounded`` until its last row."""
    waits = moves.split(NORTH)[: rounded.moves.count(NORTH)]
    return GridPath(rounded.origin, "".join(wait + NORTH for wait in waits))
