"""Tiles, quadrants, the four classes of requests, and the sketch graph (Section 2.3)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from itertools import groupby, product
from typing import TYPE_CHECKING, NamedTuple

from pktref.model.errors import InputError
from pktref.model.limits import whole_number
from pktref.model.machine import require_memory
from pktref.model.request import Request
from pktref.paper.section2_grid.paths_and_flows import GridPath, Vertex, origin_of

if TYPE_CHECKING:
    import networkx as nx

GRAPH_BYTES_PER_VERTEX = 1_500


class Tile(NamedTuple):
    """A tile's place among the tiles: a vertex of the sketch graph.

    >>> Tiling(side=4).tile_of(Vertex(5, -1))
    Tile(row=1, column=-1)
    """

    row: int
    column: int


class Quadrant(StrEnum):
    """A quarter of a tile, in the order in which they are routed.

    >>> Tiling(side=4).quadrant_of(Vertex(2, 1)) is Quadrant.NW
    True
    """

    SW = "SW"
    NW = "NW"
    SE = "SE"
    NE = "NE"


@dataclass(frozen=True, order=True)
class Tiling:
    """Square tiles of an even ``side``, shifted from row 0, column 0 by nothing or half a side.

    >>> Tiling(side=4, column_shift=2).corner(Tile(1, 0), Quadrant.NW)
    Vertex(row=6, column=2)
    """

    side: int
    row_shift: int = 0
    column_shift: int = 0

    def __post_init__(self) -> None:
        vars(self)["side"] = even_side(self.side)
        for name in ("row_shift", "column_shift"):
            shift = vars(self)[name] = whole_number(name, vars(self)[name], 0)
            if shift not in (0, self.half):
                raise InputError(f"{name} must be 0 or {self.half}, half the side, not {shift}")

    @property
    def half(self) -> int:
        """The side of a quadrant."""
        return self.side // 2

    def tile_of(self, vertex: Vertex) -> Tile:
        """The tile that holds the vertex."""
        return Tile(
            (vertex.row - self.row_shift) // self.side,
            (vertex.column - self.column_shift) // self.side,
        )

    def quadrant_of(self, vertex: Vertex) -> Quadrant:
        """The quarter of its tile that holds the vertex."""
        north = (vertex.row - self.row_shift) % self.side >= self.half
        east = (vertex.column - self.column_shift) % self.side >= self.half
        return Quadrant(("N" if north else "S") + ("E" if east else "W"))

    def corner(self, tile: Tile, quadrant: Quadrant = Quadrant.SW) -> Vertex:
        """The south-west vertex of a tile, or of one of its quadrants."""
        return Vertex(
            tile.row * self.side + self.row_shift + (self.half if "N" in quadrant else 0),
            tile.column * self.side + self.column_shift + (self.half if "E" in quadrant else 0),
        )


def even_side(side: int) -> int:
    """Return ``side`` as an int, or say why no tile can have it."""
    side = whole_number("the tile side", side, 2)
    if side % 2:
        raise InputError(f"the tile side must be even, so that it halves; {side} is odd")
    return side


def class_of(vertex: Vertex, *, tile_side: int) -> Tiling:
    """The one tiling of the four that puts the vertex in a south-west quadrant (Section 2.3).

    >>> class_of(Vertex(1, -1), tile_side=4)
    Tiling(side=4, row_shift=0, column_shift=2)
    """
    half = even_side(tile_side) // 2
    return Tiling(tile_side, vertex.row // half % 2 * half, vertex.column // half % 2 * half)


def classify(
    requests: Mapping[int, Request], *, tile_side: int
) -> dict[Tiling, dict[int, Request]]:
    """Split requests into the four classes, by the tiling that suits their origin (Section 2.3).

    >>> classes = classify({0: Request(0, 1, 0), 1: Request(2, 3, 2)}, tile_side=4)
    >>> [list(members) for members in classes.values()]
    [[0], [], [1], []]
    """
    shifts = (0, even_side(tile_side) // 2)
    classes: dict[Tiling, dict[int, Request]] = {
        Tiling(tile_side, rows, columns): {} for rows in shifts for columns in shifts
    }
    for index, request in requests.items():
        classes[class_of(origin_of(request), tile_side=tile_side)][index] = request
    return classes


def sketch_graph(tiling: Tiling, south_west: Vertex, north_east: Vertex) -> nx.DiGraph[Tile]:
    """The sketch graph of the rectangle between two vertices, both included.

    >>> graph = sketch_graph(Tiling(side=4), Vertex(0, 0), Vertex(7, 7))
    >>> graph.number_of_nodes(), graph.number_of_edges()
    (4, 4)
    """
    import networkx as nx  # It is slow to import, and few runs need it.

    first, last = tiling.tile_of(south_west), tiling.tile_of(north_east)
    rows, columns = range(first.row, last.row + 1), range(first.column, last.column + 1)
    needed = GRAPH_BYTES_PER_VERTEX * len(rows) * len(columns)
    require_memory(needed, "the sketch graph", "Ask for a smaller rectangle.")
    graph: nx.DiGraph[Tile] = nx.DiGraph()
    graph.add_nodes_from(map(Tile._make, product(rows, columns)))
    for tile in list(graph):
        for neighbour in (Tile(tile.row + 1, tile.column), Tile(tile.row, tile.column + 1)):
            if neighbour in graph:
                graph.add_edge(tile, neighbour)
    return graph


def sketch_path(path: GridPath, tiling: Tiling) -> tuple[Tile, ...]:
    """The tiles that a path visits: at most ``ceil(length / side) + 1`` sketch edges join them.

    >>> sketch_path(GridPath(Vertex(1, 1), "SF"), Tiling(side=2))
    (Tile(row=0, column=0), Tile(row=0, column=1), Tile(row=1, column=1))
    """
    return tuple(tile for tile, _ in groupby(map(tiling.tile_of, path.vertices())))
