"""Step 3: randomized rounding, a coin and then a walk for each request (Appendix C, Claim 4)."""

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
    """Give each request, independently, a path that uses each edge as often as its flow does.

    The paths may overload edges: the later steps see to that.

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
    """Algorithm 1: leave each vertex by an edge drawn in proportion to its flow."""
    vertex, moves = origin, ""
    while True:
        north, east = Edge(vertex, NORTH), Edge(vertex, EAST)
        if north not in loads and east not in loads:
            return GridPath(origin, moves)
        northward = loads.get(north, 0)
        edge = north if rng.random() < northward / (northward + loads.get(east, 0)) else east
        moves += edge.move
        vertex = edge.head
