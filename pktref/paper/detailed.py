"""Step 6: final paths, quadrant by quadrant between the walls (Section 5.4, Claim 3)."""

import heapq
from collections import defaultdict
from itertools import pairwise

from pktref.model.errors import InputError
from pktref.paper.crossbar import Entry, RoutingError, route_crossbar
from pktref.paper.grid import EAST, NORTH, Edge, GridPath, Vertex
from pktref.paper.packing import Packing
from pktref.paper.sketch import sketch_path
from pktref.paper.tiling import Quadrant, Tile, Tiling


def walls(tiling: Tiling, tile: Tile) -> tuple[Edge, ...]:
    """The edges into and out of a tile that no final path uses.

    Paths enter through the west of NW or the south of SE, and leave through the north or east
    of NE. The other half of each side is a wall.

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
    """Continue each of ``exits`` through the tiles of its rounded path, to its destination row.

    A path is routed to the top of its last tile, and then cut where it first meets that row.
    After the repaired filter and side limit this never fails; otherwise it may raise RoutingError.

    >>> rounded = Packing({0: GridPath(Vertex(0, 0), "FFFFF")})
    >>> exits = Packing({0: GridPath(Vertex(0, 0), "FF")})
    >>> route_in_detail(exits, rounded, Tiling(side=4), gamma=1)[0].moves
    'FFSSFFF'
    """
    turns = {index: _turns(index, path, rounded, tiling) for index, path in exits.items()}
    pieces: dict[int, list[str]] = {index: [] for index in exits}
    waiting: dict[Vertex, dict[int, Entry]] = defaultdict(dict)
    # Quadrants go by their corners, in order of row and then column: a topological order.
    ahead: list[Vertex] = []

    def extend(index: int, piece: GridPath) -> None:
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
    return Packing({index: _cut("".join(pieces[index]), rounded[index]) for index in exits})


def _turns(index: int, exit_path: GridPath, rounded: Packing, tiling: Tiling) -> dict[Tile, str]:
    """The move by which a request leaves each tile of its sketch path: the last, to the north."""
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
    half = tiling.half
    try:
        return route_crossbar(entries, rows=half, columns=half, capacity=gamma, corner=corner)
    except RoutingError as error:
        place = f"quadrant {tiling.quadrant_of(corner)} of {tiling.tile_of(corner)}"
        raise RoutingError(f"{place}: {error}") from None


def _last_edge(path: GridPath) -> Edge:
    return Edge(GridPath(path.origin, path.moves[:-1]).end, path.moves[-1])


def _cut(moves: str, rounded: GridPath) -> GridPath:
    waits = moves.split(NORTH)[: rounded.moves.count(NORTH)]
    return GridPath(rounded.origin, "".join(wait + NORTH for wait in waits))
