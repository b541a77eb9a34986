"""The proof of Theorem 3: rectangles are the only cuts that a SW quadrant needs to test."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from pktref.model.errors import InputError
from pktref.model.limits import whole_number
from pktref.paper.grid import Vertex
from pktref.paper.tiling import Quadrant, Tile, Tiling


@dataclass(frozen=True, order=True)
class Rectangle:
    """``rows`` by ``columns`` vertices, with ``corner`` in the south-west.

    >>> Vertex(1, 2) in Rectangle(Vertex(0, 0), rows=2, columns=3)
    True
    """

    corner: Vertex
    rows: int
    columns: int

    def __contains__(self, vertex: Vertex) -> bool:
        return (
            0 <= vertex.row - self.corner.row < self.rows
            and 0 <= vertex.column - self.corner.column < self.columns
        )


def overloaded_rectangles(
    origins: Mapping[int, Vertex], tiling: Tiling, *, gamma: int
) -> tuple[Rectangle, ...]:
    """Every rectangle in a SW quadrant that holds more origins than its edges can carry out.

    Those edges carry ``gamma * (rows + columns)``. There is no such rectangle exactly when every
    request can leave its quadrant. The cost for each tile is the fourth power of its side.

    >>> overloaded_rectangles(dict.fromkeys(range(3), Vertex(0, 1)), Tiling(4), gamma=1)
    (Rectangle(corner=Vertex(row=0, column=1), rows=1, columns=1),)
    """
    gamma = whole_number("gamma", gamma, 1)
    by_tile: defaultdict[Tile, list[Vertex]] = defaultdict(list)
    for index, origin in origins.items():
        if tiling.quadrant_of(origin) is not Quadrant.SW:
            raise InputError(f"request {index} starts at {origin}, outside the SW quadrants")
        by_tile[tiling.tile_of(origin)].append(origin)
    return tuple(
        rectangle
        for tile, inside in sorted(by_tile.items())
        for rectangle in _overloaded(inside, tiling.corner(tile), tiling.half, gamma)
    )


def clear_of_overloads(
    origins: Mapping[int, Vertex], tiling: Tiling, *, gamma: int
) -> dict[int, Vertex]:
    """The requests in no overloaded rectangle. All of them together can leave their quadrants.

    >>> origins = {0: Vertex(0, 1), 1: Vertex(0, 1), 2: Vertex(0, 1), 3: Vertex(1, 0)}
    >>> list(clear_of_overloads(origins, Tiling(4), gamma=1))
    [3]
    """
    overloaded: defaultdict[Tile, list[Rectangle]] = defaultdict(list)
    for rectangle in overloaded_rectangles(origins, tiling, gamma=gamma):
        overloaded[tiling.tile_of(rectangle.corner)].append(rectangle)
    return {
        index: origin
        for index, origin in origins.items()
        if not any(origin in rectangle for rectangle in overloaded[tiling.tile_of(origin)])
    }


def rectangle_series(flow_share: float) -> float:
    """The union bound on a vertex lying in an overloaded rectangle, at lambda = ``flow_share``.

    It is the sum of ``x y (lambda e) ** (x + y)`` over all sides x and y.

    >>> from pktref.paper.parameters import LAMBDA
    >>> round(rectangle_series(LAMBDA), 4)
    0.0694
    """
    ratio = flow_share * math.e
    if not 0 < ratio < 1:
        raise InputError(f"the series needs a flow share between 0 and 1/e, not {flow_share}")
    return ratio**2 / (1 - ratio) ** 4


def _overloaded(
    origins: list[Vertex], corner: Vertex, side: int, gamma: int
) -> Iterator[Rectangle]:
    if len(origins) <= 2 * gamma:
        return
    # below[r][c] counts the origins south of row r and west of column c.
    counts = np.zeros((side + 1, side + 1), dtype=np.int64)
    for row, column in origins:
        counts[row - corner.row + 1, column - corner.column + 1] += 1
    below = counts.cumsum(axis=0).cumsum(axis=1).tolist()
    spans = list(combinations(range(side + 1), 2))
    for south, north in spans:
        for west, east in spans:
            demand = below[north][east] - below[north][west]
            demand -= below[south][east] - below[south][west]
            rows, columns = north - south, east - west
            if demand > gamma * (rows + columns):
                yield Rectangle(Vertex(corner.row + south, corner.column + west), rows, columns)
