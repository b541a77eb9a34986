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
    """The position of a tile in a tiling. Tiles are the vertices of the sketch graph.

    Attributes:
        row: The number of tiles by which this one lies north of tile (0, 0).
        column: The number of tiles by which it lies east of that tile. Either can be negative.
    """

    row: int
    column: int


class Quadrant(StrEnum):
    """One of the four quarters of a tile, named by its compass direction.

    Attributes:
        SW: The south-west quarter, in which the requests of the tiling's class start.
        NW: The north-west quarter, which final paths leave to the east.
        SE: The south-east quarter, which final paths leave to the north.
        NE: The north-east quarter, through which final paths leave the tile.
    """

    SW = "SW"
    NW = "NW"
    SE = "SE"
    NE = "NE"


@dataclass(frozen=True, order=True)
class Tiling:
    """A partition of the grid into square tiles.

    Args:
        side: The number of vertices along a tile's side, which is the paper's k. It must be even.
        row_shift: The row in which tile (0, 0) starts, either 0 or half the side.
        column_shift: The column in which that tile starts, either 0 or half the side.

    Raises:
        InputError: The side is odd or below 2, or a shift has another value.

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
        """Half the side of a tile, which is the side of a quadrant."""
        return self.side // 2

    def tile_of(self, vertex: Vertex) -> Tile:
        """Find the tile that holds a vertex.

        Args:
            vertex: Any vertex of the grid.

        Returns:
            The position of that tile in this tiling.
        """
        return Tile(
            (vertex.row - self.row_shift) // self.side,
            (vertex.column - self.column_shift) // self.side,
        )

    def quadrant_of(self, vertex: Vertex) -> Quadrant:
        """Find the quadrant in which a vertex lies.

        Args:
            vertex: Any vertex of the grid.

        Returns:
            The quarter of its own tile that holds the vertex.
        """
        north = (vertex.row - self.row_shift) % self.side >= self.half
        east = (vertex.column - self.column_shift) % self.side >= self.half
        return Quadrant(("N" if north else "S") + ("E" if east else "W"))

    def corner(self, tile: Tile, quadrant: Quadrant = Quadrant.SW) -> Vertex:
        """Find the south-west corner of a tile, or of one of its quadrants.

        Args:
            tile: The tile.
            quadrant: The quadrant. The default one has the same south-west corner as the tile.

        Returns:
            The vertex in the quadrant's lowest row and lowest column.
        """
        return Vertex(
            tile.row * self.side + self.row_shift + (self.half if "N" in quadrant else 0),
            tile.column * self.side + self.column_shift + (self.half if "E" in quadrant else 0),
        )


def even_side(side: int) -> int:
    """Return ``side`` as an int, or raise ``InputError`` unless it is even and at least 2."""
    side = whole_number("the tile side", side, 2)
    if side % 2:
        raise InputError(f"the tile side must be even, so that it halves; {side} is odd")
    return side


def class_of(vertex: Vertex, *, tile_side: int) -> Tiling:
    """Find the class of the requests that start at a vertex (Section 2.3).

    Args:
        vertex: Any vertex of the grid.
        tile_side: The side of a tile.

    Returns:
        The only one of the four shifted tilings that puts the vertex in a south-west quadrant.

    Raises:
        InputError: ``tile_side`` is odd or below 2.

    >>> class_of(Vertex(1, -1), tile_side=4)
    Tiling(side=4, row_shift=0, column_shift=2)
    """
    half = even_side(tile_side) // 2
    return Tiling(tile_side, vertex.row // half % 2 * half, vertex.column // half % 2 * half)


def classify(
    requests: Mapping[int, Request], *, tile_side: int
) -> dict[Tiling, dict[int, Request]]:
    """Split requests into the four classes, one for each shifted tiling (Section 2.3).

    Args:
        requests: The requests, by index.
        tile_side: The side of a tile.

    Returns:
        For each of the four tilings, the requests that start in its south-west quadrants.

    Raises:
        InputError: ``tile_side`` is odd or below 2.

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
    """Build the graph of the tiles that meet a rectangle of the grid (Section 2.3).

    Args:
        tiling: The tiling.
        south_west: The vertex in the rectangle's lowest row and column.
        north_east: The vertex in its highest row and column.

    Returns:
        A networkx graph, with an edge from each tile to its northern and its eastern neighbour.

    Raises:
        NoAnswerError: The graph would not fit in memory.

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
    """List the tiles that a path visits, which the paper calls its sketch path (Section 2.3).

    Args:
        path: A path in the grid.
        tiling: The tiling.

    Returns:
        The tiles in order. At most ``ceil(path.length / tiling.side) + 1`` sketch edges join them.

    >>> sketch_path(GridPath(Vertex(1, 1), "SF"), Tiling(side=2))
    (Tile(row=0, column=0), Tile(row=0, column=1), Tile(row=1, column=1))
    """
    return tuple(tile for tile, _ in groupby(map(tiling.tile_of, path.vertices())))
