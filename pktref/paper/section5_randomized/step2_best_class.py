"""Step 2: keep the class that carries the most flow (Section 5.1)."""

from dataclasses import dataclass
from typing import Generic

from pktref.paper.section2_grid.paths_and_flows import Amount, Flow
from pktref.paper.section2_grid.tiles_and_sketches import Tiling, class_of, classify


@dataclass(frozen=True)
class FlowClass(Generic[Amount]):
    """One of the four classes of requests, with its part of a flow.

    Attributes:
        tiling: The tiling that defines the class.
        flow: The flow of the requests that start in that tiling's south-west quadrants.
    """

    tiling: Tiling
    flow: Flow[Amount]


def best_class(flow: Flow[Amount], *, tile_side: int) -> FlowClass[Amount]:
    """Choose the class of requests that carries the most flow (Section 5.1, step 2).

    Args:
        flow: The fractional flow of all the requests.
        tile_side: The side of a tile.

    Returns:
        That class, or the first such class on a tie. It has at least a quarter of the flow.

    Raises:
        InputError: ``tile_side`` is odd or below 2.

    >>> from pktref.paper import GridPath, Vertex
    >>> early, late = GridPath(Vertex(0, 0), "FF"), GridPath(Vertex(0, 2), "FF")
    >>> chosen = best_class(Flow({0: {early: 0.25}, 1: {late: 0.5}}), tile_side=4)
    >>> chosen.tiling.column_shift, list(chosen.flow)
    (2, [1])
    """
    classes: dict[Tiling, list[int]] = {tiling: [] for tiling in classify({}, tile_side=tile_side)}
    for index, paths in flow.items():
        classes[class_of(next(iter(paths)).origin, tile_side=tile_side)].append(index)
    tiling = max(classes, key=lambda tiling: sum(map(flow.amount, classes[tiling])))
    return FlowClass(tiling, Flow({index: flow[index] for index in classes[tiling]}))
