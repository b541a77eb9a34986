"""The sketch graph, in which each tile is one vertex, and paths projected onto it (Section 2.3)."""

from __future__ import annotations

from collections import Counter
from itertools import groupby, pairwise, product
from typing import TYPE_CHECKING

from pktref.paper.grid import GridPath, Vertex
from pktref.paper.packing import Packing
from pktref.paper.tiling import Tile, Tiling
from pktref.runtime.memory import require_memory

if TYPE_CHECKING:
    import networkx as nx

GRAPH_BYTES_PER_VERTEX = 1_500


def sketch_graph(tiling: Tiling, south_west: Vertex, north_east: Vertex) -> nx.DiGraph[Tile]:
    """The sketch graph of the rectangle between two vertices, both included.

    >>> graph = sketch_graph(Tiling(side=4), Vertex(0, 0), Vertex(7, 7))
    >>> graph.number_of_nodes(), graph.number_of_edges()
    (4, 4)
    """
    import networkx as nx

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


def sketch_loads(paths: Packing, tiling: Tiling) -> Counter[tuple[Tile, Tile]]:
    """The number of paths on each sketch edge: the quantity that Lemma 3 bounds.

    >>> sketch_loads(Packing({0: GridPath(Vertex(0, 0), "FF")}), Tiling(side=2))
    Counter({(Tile(row=0, column=0), Tile(row=1, column=0)): 1})
    """
    return Counter(edge for path in paths.values() for edge in pairwise(sketch_path(path, tiling)))


def tile_loads(paths: Packing, tiling: Tiling) -> Counter[Tile]:
    """The number of paths that touch each tile: the quantity that the repaired filter adds.

    >>> tile_loads(Packing({0: GridPath(Vertex(0, 0), "F")}), Tiling(side=2))
    Counter({Tile(row=0, column=0): 1})
    """
    return Counter(tile for path in paths.values() for tile in sketch_path(path, tiling))
