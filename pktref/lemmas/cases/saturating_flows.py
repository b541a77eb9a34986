"""Fractional flows that fill the edges which the analysis bounds.

The filter would hardly ever drop a path of a random flow.
"""

from fractions import Fraction
from itertools import product
from typing import NamedTuple

from pktref.check import check_flow
from pktref.lemmas.definitions import plain_flow
from pktref.lemmas.trial import require_valid
from pktref.model.instance import Instance
from pktref.paper import Flow, GridPath, Parameters, Vertex


class SaturatingFlow(NamedTuple):
    """A flow that fills every edge through the north side of each tile in a vertical stack.

    Each vertex on the diagonal of a SW quadrant is the origin of two paths, called streams. One
    goes north, and the other east out of the quadrant and then north. Each stream carries all the
    flow that step 1 allows on an edge, so the edges out of the squares on that diagonal are full
    too.

    Attributes:
        parameters: The tile side, and the capacity of an edge.
        pieces: The number of requests that share each stream equally.
        tiles: The number of tiles in the stack.
        vertices: If given, only this many vertices of each diagonal send streams.
    """

    parameters: Parameters
    pieces: int
    tiles: int = 1
    vertices: int | None = None

    def streams(self) -> list[GridPath]:
        """Return the paths that carry flow. Each ends just north of the tile where it starts."""
        side = self.parameters.tile_side
        diagonal = range(side // 2)[: self.vertices]
        return [
            GridPath(Vertex(tile * side + place, place), "S" * waits + "F" * (side - place))
            for tile, place, waits in product(range(self.tiles), diagonal, (0, side // 2))
        ]

    @property
    def amount(self) -> Fraction:
        """The flow of one request, which is also the chance that the rounding accepts it."""
        return Fraction(self.parameters.flow_capacity) / self.pieces

    def flow(self) -> Flow[float]:
        """Return the flow, after checking that it is feasible at the capacity of step 1."""
        paths = [path for path in self.streams() for _ in range(self.pieces)]
        flow = Flow({index: {path: float(self.amount)} for index, path in enumerate(paths)})
        requests = [(path.origin.row, path.end.row, path.origin.step) for path in paths]
        instance = Instance(self.tiles * self.parameters.tile_side + 1, 1, 1, requests)
        limit = self.parameters.flow_capacity
        routes = plain_flow(flow)
        require_valid(check_flow(instance, routes, buffer=limit, capacity=limit, tolerance=1e-9))
        return flow


def parameters_for(side: int, gamma: int) -> Parameters:
    """Return the usual parameters for this tile side, with paths of at most two tile sides."""
    return Parameters(gamma=gamma, tile_side=side, max_length=2 * side)
