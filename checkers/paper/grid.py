"""Vertices, paths and tiles of the untilted grid, straight from their definitions."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import TypeAlias

from checkers.input.errors import BadInputError
from checkers.input.values import integer, items, pair, shown

# A row and then a column: of a vertex, of a tile, or of a tiling's shift.
Point: TypeAlias = tuple[int, int]
# For each request, the vertex where its path starts, and its moves: S east, F north.
Paths: TypeAlias = Mapping[int, tuple[Point, str]]


class Tiles:
    """One tiling, straight from its definition."""

    def __init__(self, side: object, shift: object) -> None:
        self.side = integer("tile_side", side, 2)
        if self.side % 2:
            raise BadInputError(f"tile_side must be even, not {self.side}")
        self.shift = point("shift", shift)
        self.shifts = list(product((0, self.side // 2), repeat=2))
        if self.shift not in self.shifts:
            raise BadInputError(f"each shift must be 0 or {self.side // 2}, not {self.shift}")

    def place(self, vertex: Point) -> tuple[Point, str]:
        """The tile and the quadrant that hold ``vertex``."""
        row, above = divmod(vertex[0] - self.shift[0], self.side)
        column, beside = divmod(vertex[1] - self.shift[1], self.side)
        quadrant = ("S" if 2 * above < self.side else "N") + (
            "W" if 2 * beside < self.side else "E"
        )
        return (row, column), quadrant


def point(name: str, value: object) -> Point:
    row, column = pair(name, value)
    return integer(f"the row of {name}", row), integer(f"the column of {name}", column)


def read_paths(paths: Paths) -> Iterator[tuple[int, Point, str]]:
    """Each path's request, first vertex and moves, validated."""
    for key, path in items("paths", paths):
        request = integer("the request of a path", key)
        origin, moves = pair(f"request {request}: a path, as its first vertex and its moves,", path)
        if not isinstance(moves, str) or moves.strip("SF"):
            raise BadInputError(f"request {request}: moves must be S and F, not {shown(moves)}")
        yield request, point(f"the first vertex of request {request}", origin), moves


def vertices(origin: Point, moves: str) -> Iterator[Point]:
    """The vertices of a path, both ends included."""
    row, column = origin
    yield origin
    for move in moves:
        row, column = (row + 1, column) if move == "F" else (row, column + 1)
        yield row, column
