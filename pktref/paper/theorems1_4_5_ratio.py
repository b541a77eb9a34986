"""The explicit approximation ratio (Theorems 1, 4 and 5). docs/guarantee.md derives it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from pktref.model.limits import MAX_CAPACITY, whole_number
from pktref.paper.section3_categories import Category, Solvers, distance_range, one_of
from pktref.paper.section4_very_short.tile_polynomial import tile_factor
from pktref.paper.section5_randomized.parameters import Parameters
from pktref.paper.section5_randomized.step4_filter_claim1_lemma3 import filter_survival
from pktref.paper.section5_randomized.step5_quadrant_theorem3_corollary2 import (
    quadrant_survival,
    side_survival,
)


@dataclass(frozen=True)
class CategoryGuarantee:
    """The share of one category's optimum that the algorithm is proved to deliver on average.

    Attributes:
        factors: The least share that each step keeps, by the step's name and in order. For the
            three randomized categories, the first is a share of the fractional optimum.

    >>> guarantee(4, 1, 1).categories[Category.VERY_SHORT].factors
    {'bounded length': 0.25, 'best class': 0.25}
    """

    factors: Mapping[str, float]

    @property
    def share(self) -> float:
        """The least expected throughput, as a share of the category's optimum.

        It is the product of the factors.
        """
        return math.prod(self.factors.values())

    @property
    def ratio(self) -> float:
        """The approximation ratio for this category alone, which is ``1 / share``."""
        return 1 / self.share


@dataclass(frozen=True)
class Guarantee:
    """The approximation ratio of the whole algorithm on one network, with its parts.

    Attributes:
        categories: The guarantee of each category that a request on this line can fall in.

    >>> print(guarantee(4, 1, 1))
    very short: 16.0 = 1 / (bounded length 0.25 * best class 0.25)
    ratio: 16.0
    """

    categories: Mapping[Category, CategoryGuarantee]

    @property
    def ratio(self) -> float:
        """The most by which the optimum can exceed the expected throughput, as a factor.

        It is the sum of the categories' ratios, and at least 1.
        """
        return max(1.0, sum(category.ratio for category in self.categories.values()))

    def __str__(self) -> str:
        lines = []
        for name, category in self.categories.items():
            factors = " * ".join(f"{step} {share:.3g}" for step, share in category.factors.items())
            lines.append(f"{name}: {category.ratio:,.1f} = 1 / ({factors})")
        return "\n".join([*lines, f"ratio: {self.ratio:,.1f}"])


def guarantee(nodes: int, buffer: int, capacity: int, *, solvers: str = "fast") -> Guarantee:
    """Compute the approximation ratio that the repaired proofs give (Theorems 1, 4 and 5).

    For a given buffer and capacity, the ratio stays below a constant however long the line is.

    Args:
        nodes: The number of nodes.
        buffer: The size B of each buffer.
        capacity: The capacity c of each link.
        solvers: ``"fast"`` or ``"polynomial"``, as given to ``best_of_four``.

    Returns:
        The ratio, with the share that each step of each category keeps.

    Raises:
        InputError: A number is not whole or is out of range, or ``solvers`` is unknown.

    >>> round(guarantee(nodes=64, buffer=2, capacity=2).ratio)
    1516
    >>> round(guarantee(nodes=64, buffer=2, capacity=2, solvers="polynomial").ratio)
    4048
    """
    nodes = whole_number("nodes", nodes, 1)
    buffer = whole_number("buffer", buffer, 1, MAX_CAPACITY)
    capacity = whole_number("capacity", capacity, 1, MAX_CAPACITY)
    variant = one_of(Solvers, "solvers", solvers)
    categories = {}
    taken = 0
    for category in Category:
        longest = min(nodes - 1, math.floor(distance_range(category, nodes, variant)[1]))
        if longest > taken:
            factors = _factors(category, nodes, buffer, capacity, variant)
            categories[category] = CategoryGuarantee(factors)
            taken = longest
    return Guarantee(categories)


def _factors(
    category: Category, nodes: int, buffer: int, capacity: int, solvers: Solvers
) -> dict[str, float]:
    """Return the least share that each step of a category keeps, by the step's name."""
    if category is Category.VERY_SHORT:
        factors = {"bounded length": capacity / (2 * (buffer + capacity)), "best class": 1 / 4}
        if solvers is Solvers.POLYNOMIAL:
            factors["tile"] = 1 / tile_factor(int(distance_range(category, nodes, solvers)[1]))
        return factors
    parameters = Parameters.for_category(
        category, nodes=nodes, buffer=buffer, capacity=capacity, solvers=solvers
    )
    return {
        "capacity scaling": parameters.gamma / max(buffer, capacity),
        "bounded length": 1 / 3,
        "flow share": float(parameters.flow_share),
        "flow accuracy": 1 - float(parameters.epsilon),
        "best class": 1 / 4,
        "filter": filter_survival(parameters),
        "quadrant": quadrant_survival(parameters),
        "side limit": side_survival(parameters),
    }
