"""The share of requests that steps 4 and 5 keep, in explicit numbers.

docs/guarantee.md proves each. They hold when every request travels at least half a tile side.
"""

import math

from pktref.paper.parameters import Parameters, Rules
from pktref.paper.rectangles import rectangle_series


def filter_survival(parameters: Parameters) -> float:
    """A lower bound on the chance that a rounded request passes the filter (Claim 1).

    It is positive for the paper's parameters at every n. For others it may be 0.

    >>> round(filter_survival(Parameters(gamma=1, tile_side=26, max_length=128)), 3)
    0.872
    """
    mean = parameters.flow_capacity * parameters.tile_side
    sketch_edges = -(-parameters.max_length // parameters.tile_side) + 1
    # The request's own path takes one unit, so the others need only reach a limit.
    loss = sketch_edges * _tail(mean, parameters.edge_limit)
    if parameters.rules is Rules.REPAIRED:
        loss += _tail(3 * mean, parameters.tile_limit)
    return max(0.0, 1 - loss)


def quadrant_survival(parameters: Parameters) -> float:
    """The expected share of the filtered requests that leave their quadrant, at least (Theorem 3).

    >>> round(quadrant_survival(Parameters(gamma=1, tile_side=26, max_length=128)), 4)
    0.9306
    """
    return 1 - rectangle_series(parameters.flow_share)


def side_survival(parameters: Parameters) -> float:
    """The share of the paths out of a quadrant that the side limit keeps, at least (Corollary 2).

    >>> side_survival(Parameters(gamma=1, tile_side=12, max_length=24))
    0.5
    """
    return parameters.side_limit / parameters.tile_limit


def _tail(mean: float, count: int) -> float:
    """Bound the chance of ``count`` or more independent events, where ``mean`` are expected.

    This is Markov's inequality on the best factorial moment, and never above Chernoff's bound.
    """
    left_out = min(count, math.floor(mean))
    logarithm = (count - left_out) * math.log(mean)
    return math.exp(logarithm + math.lgamma(left_out + 1) - math.lgamma(count + 1))
