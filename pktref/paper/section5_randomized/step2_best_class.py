"""Step 2: keep the class that carries the most flow (Section 5.1)."""

from dataclasses import dataclass
from typing import Generic

from pktref.paper.section2_grid.paths_and_flows import Amount, Flow
from pktref.paper.section2_grid.tiles_and_sketches import Tiling, class_of, classify


@dataclass(frozen=True)
class FlowClass(Generic[Amount]):
    """A ``tiling``, and the ``flow`` of the requests that start in its south-west quadrants.

    >>> best_class(Flow({}), tile_side=4).tiling
    Tiling(side=4, row_shift=0, column_shift=0)
    """

    tiling: Tiling
    flow: Flow[Amount]


def best_class(flow: Flow[Amount], *, tile_side: int) -> FlowClass[Amount]:
    """The heaviest of the four classes, the first on a tie. It has a quarter of the flow or more.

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
