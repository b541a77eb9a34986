"""Step 4: drop the rounded paths that meet too many others (Section 5.2)."""

from itertools import pairwise

from pktref.paper.packing import Packing
from pktref.paper.parameters import Parameters, Rules
from pktref.paper.sketch import sketch_loads, sketch_path, tile_loads
from pktref.paper.tiling import Tile, Tiling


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
