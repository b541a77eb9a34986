"""Step 5: route requests out of the south-west quadrant in which they start (Section 5.3).

First the step, then the shares that it keeps (Theorem 3, Corollary 2), and last the proof's
rectangles, which are the only cuts that a quadrant needs to test.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from pktref.model.errors import InputError
from pktref.model.limits import whole_number
from pktref.model.machine import require_memory
from pktref.paper.section2_grid.paths_and_flows import (
    EAST,
    NORTH,
    Edge,
    GridPath,
    Packing,
    Vertex,
    take_path,
)
from pktref.paper.section2_grid.tiles_and_sketches import (
    GRAPH_BYTES_PER_VERTEX,
    Quadrant,
    Tile,
    Tiling,
)
from pktref.paper.section3_categories import Solvers, one_of
from pktref.paper.section5_randomized.parameters import Parameters
from pktref.paper.section5_randomized.step5_augmenting_paths import exits_by_augmenting


def route_quadrants(
    paths: Packing, tiling: Tiling, *, gamma: int, solvers: str = "fast"
) -> Packing:
    """Lead as many requests as possible out of their quadrant, by a maximum flow (Theorem 3).

    Only the origins of ``paths`` count. Each path returned ends with the edge that leaves the
    quadrant, so its last letter names the side.

    >>> crowd = Packing({index: GridPath(Vertex(1, 1), "FF") for index in range(3)})
    >>> [path.moves for path in route_quadrants(crowd, Tiling(side=4), gamma=1).values()]
    ['F', 'S']
    """
    gamma = whole_number("gamma", gamma, 1)
    is_fast = one_of(Solvers, "solvers", solvers) is Solvers.FAST
    find_exits = _fast_exits if is_fast else exits_by_augmenting
    tiles: dict[Tile, dict[int, Vertex]] = defaultdict(dict)
    for index, path in paths.items():
        if tiling.quadrant_of(path.origin) is not Quadrant.SW:
            raise InputError(f"request {index} does not start in a SW quadrant of {tiling}")
        tiles[tiling.tile_of(path.origin)][index] = path.origin
    needed = 4 * GRAPH_BYTES_PER_VERTEX * tiling.half**2 if tiles else 0
    require_memory(needed, "a quadrant's maximum flow", "Use a smaller tile side.")
    exits: dict[int, GridPath] = {}
    for tile, origins in tiles.items():
        exits |= find_exits(origins, tiling.corner(tile, Quadrant.NE), gamma)
    return Packing(exits)


def _fast_exits(origins: Mapping[int, Vertex], beyond: Vertex, gamma: int) -> dict[int, GridPath]:
    """The maximum flow from the origins to the row and the column of ``beyond``."""
    import networkx as nx  # It is slow to import, and the polynomial solvers do without it.

    waiting: dict[Vertex, list[int]] = defaultdict(list)
    for index, origin in origins.items():
        waiting[origin].append(index)
    rows = range(min(origin.row for origin in waiting), beyond.row)
    columns = range(min(origin.column for origin in waiting), beyond.column)
    edges = [Edge(Vertex(*at), move) for at in product(rows, columns) for move in (NORTH, EAST)]
    network: nx.DiGraph[Vertex | str] = nx.DiGraph()
    for origin, indices in waiting.items():
        network.add_edge("source", origin, capacity=len(indices))
    for edge in edges:
        network.add_edge(edge.tail, head := edge.head, capacity=gamma)
        # The quadrant's north-east vertex lies on both sides, so it gets a way out through each.
        if head.row == beyond.row or head.column == beyond.column:
            network.add_edge(head, "sink", capacity=gamma)
    _, flow = nx.maximum_flow(network, "source", "sink", flow_func=nx.flow.edmonds_karp)
    units = Counter({edge: int(flow[edge.tail][edge.head]) for edge in edges})
    return {
        index: take_path(units, origin)
        for origin, indices in waiting.items()
        for index in indices[: int(flow["source"][origin])]
    }


def limit_sides(exits: Packing, tiling: Tiling, parameters: Parameters) -> Packing:
    """Keep the first ``side_limit`` paths that leave each side of each quadrant (Corollary 2).

    >>> exits = Packing({column: GridPath(Vertex(1, column), "F") for column in range(2)})
    >>> parameters = Parameters(gamma=1, tile_side=4, max_length=8)
    >>> parameters.side_limit, list(limit_sides(exits, Tiling(side=4), parameters))
    (1, [0])
    """
    parameters.require_side_of(tiling)
    leaving: Counter[tuple[Tile, str]] = Counter()
    kept = {}
    for index, path in exits.items():
        side = tiling.tile_of(path.origin), path.moves[-1:]
        leaving[side] += 1
        if leaving[side] <= parameters.side_limit:
            kept[index] = path
    return Packing(kept)


def quadrant_survival(parameters: Parameters) -> float:
    """The expected share of the filtered requests that leave their quadrant, at least (Theorem 3).

    >>> round(quadrant_survival(Parameters(gamma=1, tile_side=26, max_length=128)), 4)
    0.9306
    """
    return 1 - rectangle_series(parameters.flow_share)


def side_survival(parameters: Parameters) -> float:
    """The share of the paths out of a quadrant that the side limit keeps, at least (Corollary 2).

    >>> side_survival(Parameters(gamma=1, tile_side=12, max_length=24))
    0.5
    """
    return parameters.side_limit / parameters.tile_limit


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

    >>> from pktref.paper.section5_randomized.parameters import LAMBDA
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
    if len(origins) <= 2 * gamma:  # Even a single vertex can send out that many.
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
