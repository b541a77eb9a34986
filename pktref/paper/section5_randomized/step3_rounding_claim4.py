"""Step 3: round the flow to whole paths, by a coin toss and a random walk (Appendix C, Claim 4)."""

import math
from collections.abc import Mapping

import numpy as np

from pktref.model.errors import InputError
from pktref.paper.section2_grid.paths_and_flows import (
    EAST,
    NORTH,
    Amount,
    Edge,
    Flow,
    GridPath,
    Packing,
    Vertex,
)
from pktref.paper.section5_randomized.dice import Dice


def round_flow(flow: Flow[Amount], rng: np.random.Generator | Dice) -> Packing:
    """Round a fractional flow at random to at most one path for each request (Claim 4).

    Requests are rounded independently. The probability that a request gets a path is its amount of
    flow, and the probability that it uses an edge is its flow on that edge.

    Args:
        flow: The flow to round.
        rng: The source of random numbers.

    Returns:
        The paths that were drawn. They may overload edges, which the later steps put right.

    Raises:
        InputError: A request has more than one unit of flow.

    >>> flow = Flow({0: {GridPath(Vertex(0, 0), "SF"): 1.0}})
    >>> round_flow(flow, np.random.default_rng(0))[0].moves
    'SF'
    """
    paths = {}
    # With Dice, each request's walk follows its own coin toss, as in the Coq program. With numpy,
    # all the coins are tossed before the first walk.
    in_turn = (rng.random() for _ in flow)
    coins = in_turn if isinstance(rng, Dice) else rng.random(len(flow)).tolist()
    for index, coin in zip(flow, coins, strict=True):
        amount = flow.amount(index)
        if amount > 1 and not math.isclose(amount, 1):
            raise InputError(f"request {index} has flow {amount}, more than its demand of 1")
        if coin < amount:
            paths[index] = _walk(next(iter(flow[index])).origin, flow.loads(index), rng)
    return Packing(paths)


def _walk(
    origin: Vertex, loads: Mapping[Edge, Amount], rng: np.random.Generator | Dice
) -> GridPath:
    """Draw a path by leaving each vertex along an edge chosen in proportion to its load.

    This is the paper's Algorithm 1. The path ends at the first vertex that no flow leaves.
    """
    vertex, moves = origin, ""
    while True:
        north, east = Edge(vertex, NORTH), Edge(vertex, EAST)
        if north not in loads and east not in loads:
            return GridPath(origin, moves)
        northward = loads.get(north, 0)
        edge = north if rng.random() < northward / (northward + loads.get(east, 0)) else east
        moves += edge.move
        vertex = edge.head
