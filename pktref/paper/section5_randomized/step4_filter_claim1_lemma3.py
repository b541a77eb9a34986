"""Step 4: drop the rounded paths that meet too many others (Section 5.2, Claim 1, Lemma 3).

docs/guarantee.md proves the share kept, for requests that travel at least half a tile side.
"""

import math
from collections import Counter
from itertools import pairwise

from pktref.paper.section2_grid.paths_and_flows import Packing
from pktref.paper.section2_grid.tiles_and_sketches import Tile, Tiling, sketch_path
from pktref.paper.section5_randomized.parameters import Parameters, Rules


def sketch_loads(paths: Packing, tiling: Tiling) -> Counter[tuple[Tile, Tile]]:
    """The number of paths on each sketch edge: the quantity that Lemma 3 bounds.

    >>> from pktref.paper import GridPath, Vertex
    >>> sketch_loads(Packing({0: GridPath(Vertex(0, 0), "FF")}), Tiling(side=2))
    Counter({(Tile(row=0, column=0), Tile(row=1, column=0)): 1})
    """
    return Counter(edge for path in paths.values() for edge in pairwise(sketch_path(path, tiling)))


def tile_loads(paths: Packing, tiling: Tiling) -> Counter[Tile]:
    """The number of paths that touch each tile: the quantity that the repaired filter adds.

    >>> from pktref.paper import GridPath, Vertex
    >>> tile_loads(Packing({0: GridPath(Vertex(0, 0), "F")}), Tiling(side=2))
    Counter({Tile(row=0, column=0): 1})
    """
    return Counter(tile for path in paths.values() for tile in sketch_path(path, tiling))


def filter_paths(rounded: Packing, tiling: Tiling, parameters: Parameters) -> Packing:
    """Keep the paths whose sketch edges all carry at most ``edge_limit`` rounded paths.

    The repaired rules also ask that at most ``tile_limit`` rounded paths touch its last tile.
    ``filter_survival`` bounds the share that is kept (Claim 1).

    >>> from pktref.paper import GridPath, Vertex
    >>> parameters = Parameters(gamma=1, tile_side=4, max_length=8)
    >>> paths = {i: GridPath(Vertex(0, column), "FFFF") for i, column in enumerate([0, 1, 4])}
    >>> parameters.edge_limit, list(filter_paths(Packing(paths), Tiling(side=4), parameters))
    (1, [2])
    """
    parameters.require_side_of(tiling)
    crossing, touching = sketch_loads(rounded, tiling), tile_loads(rounded, tiling)

    def survives(sketch: tuple[Tile, ...]) -> bool:
        return all(crossing[edge] <= parameters.edge_limit for edge in pairwise(sketch)) and (
            parameters.rules is Rules.PRINTED or touching[sketch[-1]] <= parameters.tile_limit
        )

    return Packing({i: path for i, path in rounded.items() if survives(sketch_path(path, tiling))})


def filter_survival(parameters: Parameters) -> float:
    """A lower bound on the chance that a rounded request passes the filter (Claim 1).

    It is positive for the paper's parameters at every n. For others it may be 0.

    >>> round(filter_survival(Parameters(gamma=1, tile_side=26, max_length=128)), 3)
    0.872
    """
    mean = parameters.flow_capacity * parameters.tile_side
    sketch_edges = -(-parameters.max_length // parameters.tile_side) + 1
    # The request's own path takes one unit of a limit, so it is dropped once the others reach it.
    loss = sketch_edges * tail_bound(mean, parameters.edge_limit)
    if parameters.rules is Rules.REPAIRED:
        loss += tail_bound(3 * mean, parameters.tile_limit)
    return max(0.0, 1 - loss)


def tail_bound(mean: float, count: int) -> float:
    """Bound the chance of ``count`` or more independent events, where ``mean`` are expected.

    This is Markov's inequality on the best factorial moment, and never above Chernoff's bound.
    """
    left_out = min(count, math.floor(mean))
    logarithm = (count - left_out) * math.log(mean)
    return math.exp(logarithm + math.lgamma(left_out + 1) - math.lgamma(count + 1))
