"""The polynomial solver of a tile, as ``proofs/Paper/Section4/TileSolver.v`` defines it.

First fit loses a factor that grows with the distance d. Beyond d = 7 Lemma 2's search takes over,
so that the factor is a constant. That needs over 10^21 nodes: no instance runs the search.
"""

from collections.abc import Mapping

from pktref.model.request import Request
from pktref.paper.section2_grid.paths_and_flows import Packing
from pktref.paper.section4_very_short.lemma2_tile_search import search_tile
from pktref.paper.section4_very_short.tile_first_fit import first_fit

MAX_FIRST_FIT_DISTANCE = 7


def solve_tile_polynomially(
    requests: Mapping[int, Request], *, max_length: int, buffer: int, capacity: int
) -> Packing:
    """Deliver ``1 / tile_factor(d)`` of what paths of at most ``max_length = 2 d`` edges can.

    >>> one = {0: Request(0, 1, 0)}
    >>> solve_tile_polynomially(one, max_length=14, buffer=1, capacity=1)[0].moves
    'F'
    """
    if max_length <= 2 * MAX_FIRST_FIT_DISTANCE:
        return first_fit(requests, max_length=max_length, buffer=buffer, capacity=capacity)
    by_index = dict(sorted(requests.items()))
    return search_tile(by_index, max_length=max_length, buffer=buffer, capacity=capacity).packing


def tile_factor(max_distance: int) -> int:
    """The most that a tile's best packing can be, as a multiple of ``solve_tile_polynomially``'s.

    >>> [tile_factor(distance) for distance in (4, 7, 8)]
    [9, 15, 2]
    """
    return 2 * max_distance + 1 if max_distance <= MAX_FIRST_FIT_DISTANCE else 2
