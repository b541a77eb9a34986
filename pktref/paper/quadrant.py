"""Step 5: route requests out of the south-west quadrant in which they start (Section 5.3)."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from itertools import product

from pktref.model.errors import InputError
from pktref.model.limits import whole_number
from pktref.paper.decomposition import take_path
from pktref.paper.grid import EAST, NORTH, Edge, GridPath, Vertex
from pktref.paper.packing import Packing
from pktref.paper.parameters import Parameters
from pktref.paper.sketch import GRAPH_BYTES_PER_VERTEX
from pktref.paper.tiling import Quadrant, Tile, Tiling
from pktref.runtime.memory import require_memory


def route_quadrants(paths: Packing, tiling: Tiling, *, gamma: int) -> Packing:
    """Lead as many requests as possible out of their quadrant, by a maximum flow (Theorem 3).

    Only the origins of ``paths`` count. Each path returned ends with the edge that leaves the
    quadrant, so its last letter names the side.

    >>> crowd = Packing({index: GridPath(Vertex(1, 1), "FF") for index in range(3)})
    >>> [path.moves for path in route_quadrants(crowd, Tiling(side=4), gamma=1).values()]
    ['F', 'S']
    """
    gamma = whole_number("gamma", gamma, 1)
    tiles: dict[Tile, dict[Vertex, list[int]]] = defaultdict(lambda: defaultdict(list))
    for index, path in paths.items():
        if tiling.quadrant_of(path.origin) is not Quadrant.SW:
            raise InputError(f"request {index} does not start in a SW quadrant of {tiling}")
        tiles[tiling.tile_of(path.origin)][path.origin].append(index)
    needed = 4 * GRAPH_BYTES_PER_VERTEX * tiling.half**2 if tiles else 0
    require_memory(needed, "a quadrant's maximum flow", "Use a smaller tile side.")
    exits: dict[int, GridPath] = {}
    for tile, waiting in tiles.items():
        exits |= _evict(waiting, tiling.corner(tile, Quadrant.NE), gamma)
    return Packing(exits)


def _evict(waiting: Mapping[Vertex, list[int]], beyond: Vertex, gamma: int) -> dict[int, GridPath]:
    """The maximum flow from the origins to the row and the column of ``beyond``."""
    import networkx as nx

    rows = range(min(origin.row for origin in waiting), beyond.row)
    columns = range(min(origin.column for origin in waiting), beyond.column)
    edges = [Edge(Vertex(*at), move) for at in product(rows, columns) for move in (NORTH, EAST)]
    network: nx.DiGraph[Vertex | str] = nx.DiGraph()
    for origin, indices in waiting.items():
        network.add_edge("source", origin, capacity=len(indices))
    for edge in edges:
        network.add_edge(edge.tail, head := edge.head, capacity=gamma)
        # The corner vertex lies on both sides, and so has two such edges.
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
