"""Flows that saturate what the analysis bounds. Random flows leave the filter nothing to do."""

from fractions import Fraction
from itertools import product
from typing import NamedTuple

from pktref.check import check_flow
from pktref.lemmas.definitions import plain_flow
from pktref.lemmas.trial import require_none
from pktref.model.instance import Instance
from pktref.paper import Flow, GridPath, Parameters, Vertex


class SaturatingFlow(NamedTuple):
    """A stack of ``tiles``, each of which fills every edge through its north side.

    Each diagonal vertex of a SW quadrant sends out two streams, one north, and one east and then
    north, so the squares on that diagonal are saturated too. A stream fills its edges, and is
    shared by ``pieces`` requests. ``vertices`` keeps only so many of the diagonal.
    """

    parameters: Parameters
    pieces: int
    tiles: int = 1
    vertices: int | None = None

    def streams(self) -> list[GridPath]:
        side = self.parameters.tile_side
        diagonal = range(side // 2)[: self.vertices]
        return [
            GridPath(Vertex(tile * side + place, place), "S" * waits + "F" * (side - place))
            for tile, place, waits in product(range(self.tiles), diagonal, (0, side // 2))
        ]

    @property
    def amount(self) -> Fraction:
        """The flow of one request."""
        return Fraction(self.parameters.flow_capacity) / self.pieces

    def flow(self) -> Flow[float]:
        """The flow, once the checker has found it feasible at the capacity of step 1."""
        paths = [path for path in self.streams() for _ in range(self.pieces)]
        flow = Flow({index: {path: float(self.amount)} for index, path in enumerate(paths)})
        requests = [(path.origin.row, path.end.row, path.origin.step) for path in paths]
        instance = Instance(self.tiles * self.parameters.tile_side + 1, 1, 1, requests)
        limit = self.parameters.flow_capacity
        report = check_flow(
            instance, plain_flow(flow), buffer=limit, capacity=limit, tolerance=1e-9
        )
        require_none(report.violations)
        return flow


def parameters_for(side: int, gamma: int) -> Parameters:
    """The paper's lambda and the repaired rules, on tiles of any side."""
    return Parameters(gamma=gamma, tile_side=side, max_length=2 * side)
