"""Work out each category's requests and parameters from n, B and c alone.

The categories are those of Section 3, and docs/guarantee.md has the formulas, under "Symbols".
"""

import math
from dataclasses import dataclass
from fractions import Fraction

from checkers.input.problem import Problem

CATEGORIES = ("very short", "short", "medium", "long")
# The paper's lambda: 1 / (6 beta(3)), where beta(x) = (1 + x) ln(1 + x) - x.
FLOW_SHARE = 1 / (6 * (4 * math.log(4) - 3))
# For each set of solvers: lambda, and the share epsilon by which its flow may miss the largest.
TUNINGS: dict[str, tuple[float | Fraction, float]] = {
    "fast": (FLOW_SHARE, 0.2),
    "polynomial": (Fraction(48, 733), 11 / 16),
}


@dataclass(frozen=True)
class VeryShort:
    """The parameters with which the very short requests must be routed (Section 4.2).

    Attributes:
        max_distance: The longest distance that counts as very short.
        max_length: The most edges that a path may have.
        tile_side: The number of vertices along a tile's side.
    """

    max_distance: int
    max_length: int
    tile_side: int


@dataclass(frozen=True)
class Randomized:
    """The parameters with which the short, medium or long requests must be routed (Section 5).

    Attributes:
        gamma: The smaller of B and c, which serves as the capacity of every edge.
        tile_side: The number of vertices along a tile's side, k.
        max_length: The most edges that a path of the fractional flow may have.
        flow_capacity: The most fractional flow that an edge may carry.
        edge_limit: The filter drops a path that crosses a tile's side with more paths than this.
        tile_limit: The filter drops a path whose last tile is touched by more paths than this.
        side_limit: The most paths that may leave by one side of a SW quadrant.
        flow_share: The paper's lambda, which is ``flow_capacity / gamma``.
        epsilon: The share by which the flow may fall short of the largest.
        rules: Always ``"repaired"``: the audit accepts only the rules of docs/errata.md.
    """

    gamma: int
    tile_side: int
    max_length: int
    flow_capacity: float
    edge_limit: int
    tile_limit: int
    side_limit: int
    flow_share: float
    epsilon: float
    rules: str = "repaired"


def thresholds(nodes: int, solvers: str) -> tuple[float, ...]:
    """Return the upper limit on the distances of each category, from very short to long.

    On lines of very few nodes, the limits are not in increasing order.
    """
    if solvers == "polynomial":
        limits = [max(nodes, 2)]
        for _ in CATEGORIES[1:]:
            below = 4
            # 60 / 43 is just below e^(1/3), so this stands in for 3 ln of the next threshold.
            while Fraction(60, 43) ** (below + 1) < limits[0]:
                below += 1
            limits.insert(0, below)
        return tuple(limits)
    medium = 3 * math.log(max(nodes, 2))
    short = 3 * math.log(medium)
    return 3 * math.log(short), short, medium, nodes


def members(problem: Problem, category: str, solvers: str) -> dict[int, tuple[int, int, int]]:
    """Return the requests of a category, by their index in the instance.

    A request belongs to the first category whose threshold its distance does not exceed.
    """
    *shorter, most = thresholds(problem.network.nodes, solvers)[: CATEGORIES.index(category) + 1]
    least = max(shorter, default=0)
    return {i: r for i, r in enumerate(problem.requests()) if least < r[1] - r[0] <= most}


def parameters_of(problem: Problem, category: str, solvers: str) -> VeryShort | Randomized:
    """Return the parameters that a run with these solvers must use for this category."""
    limits, rank = thresholds(problem.network.nodes, solvers), CATEGORIES.index(category)
    if rank == 0:
        distance = math.floor(limits[0])
        return VeryShort(max_distance=distance, max_length=2 * distance, tile_side=4 * distance)
    share, epsilon = TUNINGS[solvers]
    least = limits[rank - 1] + 1 if solvers == "polynomial" else limits[rank - 1]
    gamma, side = min(problem.paper_network()), 2 * math.ceil(least)
    edge_limit, tile_limit = math.floor(4 * share * side * gamma), side * gamma // 2
    return Randomized(
        gamma=gamma,
        tile_side=side,
        max_length=math.floor(2 * limits[rank]),
        flow_capacity=float(share * gamma),
        edge_limit=edge_limit,
        tile_limit=tile_limit,
        side_limit=tile_limit - edge_limit,
        flow_share=float(share),
        epsilon=epsilon,
    )
