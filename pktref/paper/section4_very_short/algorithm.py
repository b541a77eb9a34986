"""The deterministic algorithm for very short requests (Section 4.2)."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from pktref.model.errors import InputError
from pktref.model.limits import whole_number
from pktref.model.request import Request
from pktref.model.result import CategoryTrace
from pktref.paper.section2_grid.paths_and_flows import GridPath, Packing, origin_of, plain_paths
from pktref.paper.section2_grid.tiles_and_sketches import Tile, Tiling, classify
from pktref.paper.section3_categories import Solvers, one_of
from pktref.paper.section4_very_short.tile_integer_program import solve_tile
from pktref.paper.section4_very_short.tile_polynomial import solve_tile_polynomially


@dataclass(frozen=True)
class VeryShortRun:
    """A run of the algorithm for very short requests, as ``route_very_short`` returns it.

    Attributes:
        requests: The requests that were given, by index.
        max_distance: The limit on their distances. No path has more than twice as many edges.
        classes: For each of the four tilings, the paths that were found for its class.
        solvers: ``"fast"`` or ``"polynomial"``, whichever solved the tiles.

    >>> run = route_very_short({0: Request(0, 1, 2)}, max_distance=1, buffer=1, capacity=1)
    >>> run.tiling, len(run.final)
    (Tiling(side=4, row_shift=0, column_shift=2), 1)
    """

    requests: Mapping[int, Request]
    max_distance: int
    classes: Mapping[Tiling, Packing]
    solvers: str = "fast"

    @property
    def tiling(self) -> Tiling:
        """The tiling whose class delivers the most requests, or the first such tiling on a tie."""
        return max(self.classes, key=lambda tiling: len(self.classes[tiling]))

    @property
    def final(self) -> Packing:
        """The paths of the class that delivers the most requests, which are the run's answer."""
        return self.classes[self.tiling]

    def trace(self, category: str) -> CategoryTrace:
        """Summarize the run, as ``Result.trace`` shows it.

        Args:
            category: The name under which to list the run.

        Returns:
            The parameters, and the number of requests that are left after each step.
        """
        tiling = self.tiling
        shifts = {"row_shift": tiling.row_shift, "column_shift": tiling.column_shift}
        left = {
            "requests": len(self.requests),
            "best class": len(classify(self.requests, tile_side=tiling.side)[tiling]),
            "delivered": len(self.final),
        }
        return CategoryTrace(str(category), self._parameters() | shifts, left)

    def record(self) -> dict[str, object]:
        """Export the output of every step, for an audit.

        Returns:
            Plain data in the form that ``pktref.check.check_paper_run`` takes for one category.
        """
        return {
            "solvers": self.solvers,
            "requests": {index: tuple(request) for index, request in self.requests.items()},
            "parameters": self._parameters(),
            "classes": {
                (tiling.row_shift, tiling.column_shift): plain_paths(packing)
                for tiling, packing in self.classes.items()
            },
            "shift": (self.tiling.row_shift, self.tiling.column_shift),
            "final": plain_paths(self.final),
        }

    def _parameters(self) -> dict[str, int]:
        distance, side = self.max_distance, self.tiling.side
        return {"max_distance": distance, "max_length": 2 * distance, "tile_side": side}


def route_very_short(
    requests: Mapping[int, Request],
    *,
    max_distance: int,
    buffer: int,
    capacity: int,
    tile_side: int | None = None,
    solvers: str = "fast",
) -> VeryShortRun:
    """Schedule very short requests, by solving each tile of each class on its own (Section 4.2).

    Paths have at most ``2 * max_distance`` edges, so none leaves the tile in which it starts. With
    the fast solvers, the best class delivers at least ``c / (8 (B + c))`` of the optimum. The
    polynomial solvers may miss a tile's optimum, and ``guarantee`` gives their smaller share.

    Args:
        requests: The requests, by index.
        max_distance: The most links that a request may have to cross.
        buffer: The size B of each buffer.
        capacity: The capacity c of each link.
        tile_side: The side of a tile, which must be even. The default, and the least that is
            allowed, is ``4 * max_distance``.
        solvers: ``"fast"`` for an integer program in each tile, or ``"polynomial"`` for first fit,
            and beyond a ``max_distance`` of 7 for ``search_tile``.

    Returns:
        The paths of all four classes. Those of the best class are its ``final``.

    Raises:
        InputError: A request travels further than ``max_distance``, or an option is wrong.
        NoAnswerError: A tile is too large for its solver.

    >>> requests = dict(enumerate([Request(0, 1, 0), Request(0, 1, 0), Request(0, 1, 2)]))
    >>> run = route_very_short(requests, max_distance=1, buffer=1, capacity=1)
    >>> [len(packing) for packing in run.classes.values()]
    [2, 1, 0, 0]
    """
    max_distance = whole_number("max_distance", max_distance, 1)
    least = 4 * max_distance
    side = least if tile_side is None else whole_number("the tile side", tile_side, least)
    for index, request in requests.items():
        if request.distance > max_distance:
            raise InputError(
                f"request {index} travels {request.distance} links, "
                f"more than max_distance {max_distance}"
            )
    solvers = one_of(Solvers, "solvers", solvers).value
    solve = solve_tile if solvers == Solvers.FAST else solve_tile_polynomially
    classes = {}
    for tiling, members in classify(requests, tile_side=side).items():
        paths: dict[int, GridPath] = {}
        for tile in _by_tile(members, tiling):
            paths |= solve(tile, max_length=2 * max_distance, buffer=buffer, capacity=capacity)
        classes[tiling] = Packing(paths)
    return VeryShortRun(dict(requests), max_distance, classes, solvers)


def _by_tile(requests: Mapping[int, Request], tiling: Tiling) -> list[dict[int, Request]]:
    """Group requests by the tile in which they start. A tile without requests gets no group."""
    tiles: dict[Tile, dict[int, Request]] = defaultdict(dict)
    for index, request in requests.items():
        tiles[tiling.tile_of(origin_of(request))][index] = request
    return list(tiles.values())
