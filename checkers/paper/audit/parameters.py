"""Categories and their parameters, from n, B and c (Section 3; "Symbols" in guarantee.md)."""

import math
from dataclasses import dataclass
from fractions import Fraction

from checkers.input.problem import Problem

CATEGORIES = ("very short", "short", "medium", "long")
# 1 / (6 beta(3)), where beta(x) = (1 + x) ln(1 + x) - x.
FLOW_SHARE = 1 / (6 * (4 * math.log(4) - 3))
# Lambda and epsilon, for each choice of solvers.
TUNINGS: dict[str, tuple[float | Fraction, float]] = {
    "fast": (FLOW_SHARE, 0.2),
    "polynomial": (Fraction(48, 733), 11 / 16),
}


@dataclass(frozen=True)
class VeryShort:
    max_distance: int
    max_length: int
    tile_side: int


@dataclass(frozen=True)
class Randomized:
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
    """The largest distance of each category. On the shortest lines they are out of order."""
    if solvers == "polynomial":
        limits = [max(nodes, 2)]
        for _ in CATEGORIES[1:]:
            below = 4
            while Fraction(60, 43) ** (below + 1) < limits[0]:
                below += 1
            limits.insert(0, below)
        return tuple(limits)
    medium = 3 * math.log(max(nodes, 2))
    short = 3 * math.log(medium)
    return 3 * math.log(short), short, medium, nodes


def members(problem: Problem, category: str, solvers: str) -> dict[int, tuple[int, int, int]]:
    """The requests that this category takes, and no shorter one."""
    *shorter, most = thresholds(problem.network.nodes, solvers)[: CATEGORIES.index(category) + 1]
    least = max(shorter, default=0)
    return {i: r for i, r in enumerate(problem.requests()) if least < r[1] - r[0] <= most}


def parameters_of(problem: Problem, category: str, solvers: str) -> VeryShort | Randomized:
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
