"""Step 5: route requests out of the south-west quadrant in which they start (Section 5.3).

This module has the step itself, the shares that it keeps (Theorem 3 and Corollary 2), and the
overloaded rectangles with which Theorem 3 is proved.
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
    """Route as many requests as possible out of their south-west quadrants (Section 5.3).

    This solves one maximum flow for each tile in which a request starts.

    Args:
        paths: The paths that passed the filter. Only their origins are used.
        tiling: The tiling of their class.
        gamma: The capacity of every edge.
        solvers: ``"fast"`` for networkx, or ``"polynomial"`` for the search that is proved in Coq.

    Returns:
        A new path for each request that gets out. Its last edge leaves the quadrant, so its last
        move is ``F`` for the north side and ``S`` for the east side.

    Raises:
        InputError: A path does not start in a south-west quadrant, or an option is wrong.
        NoAnswerError: The network of a quadrant would not fit in memory.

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
    """Return paths out of a quadrant for as many of the ``origins`` as possible, using networkx.

    ``beyond`` is the vertex diagonally outside the quadrant's north-east corner, so a path ends in
    its row or its column. No edge carries more than ``gamma`` paths.
    """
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
    """Limit the number of paths that leave through each side of each quadrant (Corollary 2).

    Args:
        exits: The paths out of the south-west quadrants, from ``route_quadrants``.
        tiling: The tiling of their class.
        parameters: The parameters, which give the ``side_limit``.

    Returns:
        For each side, the ``side_limit`` paths of lowest index, or all if there are fewer.

    Raises:
        InputError: The tiling and the parameters differ in their tile side.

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
    """Bound the share of the filtered requests that get out of their quadrants (Theorem 3).

    Args:
        parameters: The parameters of the run. Only ``flow_share`` matters.

    Returns:
        A lower bound on the expected number that get out, over the expected number filtered.

    >>> round(quadrant_survival(Parameters(gamma=1, tile_side=26, max_length=128)), 4)
    0.9306
    """
    return 1 - rectangle_series(parameters.flow_share)


def side_survival(parameters: Parameters) -> float:
    """Bound the share of the paths out of a quadrant that the side limit keeps (Corollary 2).

    Args:
        parameters: The parameters of the run.

    Returns:
        A lower bound that holds in every run. It is the side limit over the side's capacity.

    >>> side_survival(Parameters(gamma=1, tile_side=12, max_length=24))
    0.5
    """
    return parameters.side_limit / parameters.tile_limit


@dataclass(frozen=True, order=True)
class Rectangle:
    """A rectangle of grid vertices. ``vertex in rectangle`` tests whether it holds a vertex.

    Attributes:
        corner: Its south-west vertex.
        rows: The number of rows that it spans.
        columns: The number of columns that it spans.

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
    """Find the rectangles in which more requests start than can leave (proof of Theorem 3).

    The edges out of a rectangle carry ``gamma * (rows + columns)`` paths. For each crowded tile,
    the time grows with the fourth power of its side.

    Args:
        origins: The vertex at which each request starts, by index.
        tiling: The tiling of their class.
        gamma: The capacity of every edge.

    Returns:
        Every overloaded rectangle within a south-west quadrant. There is none exactly if all the
        requests can leave their quadrants together.

    Raises:
        InputError: An origin is not in a south-west quadrant, or ``gamma`` is not a whole number of
            at least 1.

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
    """Select the requests that start in no overloaded rectangle (proof of Theorem 3).

    Args:
        origins: The vertex at which each request starts, by index.
        tiling: The tiling of their class.
        gamma: The capacity of every edge.

    Returns:
        The origins of those requests, by index. They can all leave their quadrants together.

    Raises:
        InputError: An origin is not in a south-west quadrant, or ``gamma`` is not a whole number of
            at least 1.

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
    """Bound the probability that an origin lies in an overloaded rectangle (proof of Theorem 3).

    Args:
        flow_share: The paper's lambda, which is the share of each edge that the flow may use.

    Returns:
        The union bound, which is the sum of ``x y (lambda e) ** (x + y)`` over all sides x and y.

    Raises:
        InputError: ``flow_share`` is not strictly between 0 and 1/e.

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
    """Yield the overloaded rectangles of the quadrant with this south-west corner and this side."""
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
