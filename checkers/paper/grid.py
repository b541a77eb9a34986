"""Vertices, paths and tiles of the untilted grid.

Node v in step t is the vertex in row v and column t - v. The move S (store) goes one column east,
and the move F (forward) goes one row north.
"""

from collections.abc import Iterator, Mapping
from itertools import groupby, pairwise, product
from typing import TypeAlias

from checkers.input.errors import BadInputError
from checkers.input.values import integer, items, pair, shown

# A pair (row, column). It names a vertex, a tile among the tiles, or the shift of a tiling.
Point: TypeAlias = tuple[int, int]
# Maps the index of a request to its path, which is a first vertex and a string of moves.
Paths: TypeAlias = Mapping[int, tuple[Point, str]]


class Tiles:
    """A partition of the grid into square tiles, each of four quadrants (Section 2.3).

    Attributes:
        side: The number of vertices along a tile's side, which is even.
        shift: The south-west vertex of tile (0, 0). Each coordinate is 0 or half the side.
    """

    def __init__(self, side: object, shift: object) -> None:
        self.side = integer("tile_side", side, 2)
        if self.side % 2:
            raise BadInputError(f"tile_side must be even, not {self.side}")
        self.shift = point("shift", shift)
        if self.shift not in shifts_for(self.side):
            raise BadInputError(f"each shift must be 0 or {self.side // 2}, not {self.shift}")

    def place(self, vertex: Point) -> tuple[Point, str]:
        """Return the tile that holds ``vertex``, and the quadrant: SW, NW, SE or NE."""
        row, above = divmod(vertex[0] - self.shift[0], self.side)
        column, beside = divmod(vertex[1] - self.shift[1], self.side)
        south_or_north = "S" if 2 * above < self.side else "N"
        west_or_east = "W" if 2 * beside < self.side else "E"
        return (row, column), south_or_north + west_or_east

    def sketch(self, origin: Point, moves: str) -> list[Point]:
        """Return the tiles that a path visits, in order."""
        return [tile for tile, _ in groupby(self.place(v)[0] for v in vertices(origin, moves))]


def shifts_for(side: int) -> list[Point]:
    """Return the four shifts that a tiling with this tile side can have."""
    return list(product((0, side // 2), (0, side // 2)))


def point(name: str, value: object) -> Point:
    """Return ``value`` as a pair of integers, or raise ``BadInputError`` about ``name``."""
    row, column = pair(name, value)
    return integer(f"the row of {name}", row), integer(f"the column of {name}", column)


def read_paths(paths: Paths) -> Iterator[tuple[int, Point, str]]:
    """Yield the request, first vertex and moves of each path. Raise if a path is malformed."""
    for key, path in items("paths", paths):
        request = integer("the request of a path", key)
        origin, moves = pair(f"request {request}: a path, as its first vertex and its moves,", path)
        if not isinstance(moves, str) or moves.strip("SF"):
            raise BadInputError(f"request {request}: moves must be S and F, not {shown(moves)}")
        yield request, point(f"the first vertex of request {request}", origin), moves


def vertices(origin: Point, moves: str) -> Iterator[Point]:
    """Yield the vertices of a path in order, both ends included."""
    row, column = origin
    yield origin
    for move in moves:
        row, column = (row + 1, column) if move == "F" else (row, column + 1)
        yield row, column


def edges(origin: Point, moves: str) -> Iterator[tuple[Point, Point]]:
    """Return an iterator over the edges of a path, each as its tail and its head."""
    return pairwise(vertices(origin, moves))
