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
    """Count the paths that cross from each tile to the next, which is the load in Lemma 3.

    Args:
        paths: The paths to count.
        tiling: The tiling.

    Returns:
        The number of paths on each sketch edge, which is a pair of neighbouring tiles.

    >>> from pktref.paper import GridPath, Vertex
    >>> sketch_loads(Packing({0: GridPath(Vertex(0, 0), "FF")}), Tiling(side=2))
    Counter({(Tile(row=0, column=0), Tile(row=1, column=0)): 1})
    """
    return Counter(edge for path in paths.values() for edge in pairwise(sketch_path(path, tiling)))


def tile_loads(paths: Packing, tiling: Tiling) -> Counter[Tile]:
    """Count the paths that touch each tile, which the repaired filter also limits.

    Args:
        paths: The paths to count.
        tiling: The tiling.

    Returns:
        For each tile, the number of paths that have a vertex in it.

    >>> from pktref.paper import GridPath, Vertex
    >>> tile_loads(Packing({0: GridPath(Vertex(0, 0), "F")}), Tiling(side=2))
    Counter({Tile(row=0, column=0): 1})
    """
    return Counter(tile for path in paths.values() for tile in sketch_path(path, tiling))


def filter_paths(rounded: Packing, tiling: Tiling, parameters: Parameters) -> Packing:
    """Drop every rounded path that crosses an overloaded side of a tile (Section 5.2).

    A side is overloaded if more than ``edge_limit`` rounded paths cross it. The repaired rules also
    drop a path if more than ``tile_limit`` rounded paths touch its last tile.

    Args:
        rounded: The paths from the randomized rounding.
        tiling: The tiling of their class.
        parameters: The two limits, and the rules.

    Returns:
        The other paths, unchanged. ``filter_survival`` bounds their expected share.

    Raises:
        InputError: The tiling and the parameters differ in their tile side.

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
    """Bound the probability that a rounded request passes the filter (Claim 1).

    Args:
        parameters: The parameters of the run, whose requests must all travel at least half a tile
            side.

    Returns:
        A lower bound. It is positive for the paper's parameters on every line, but may be 0 for
        others.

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
    """Bound the probability that at least ``count`` of some independent events occur.

    At most ``mean`` of them are expected. The bound is Markov's inequality for the best factorial
    moment, and is never above Chernoff's.
    """
    left_out = min(count, math.floor(mean))
    logarithm = (count - left_out) * math.log(mean)
    return math.exp(logarithm + math.lgamma(left_out + 1) - math.lgamma(count + 1))
