"""Sort requests by distance into the categories very short, short, medium and long (Section 3)."""

import math
from enum import StrEnum
from itertools import count
from typing import NamedTuple, TypeVar

from pktref.model.errors import InputError
from pktref.model.instance import Instance, require_features
from pktref.model.limits import whole_number
from pktref.model.request import Request

_Choice = TypeVar("_Choice", bound=StrEnum)


class Category(StrEnum):
    """A range of request distances, whose requests the algorithm schedules apart from the others.

    Attributes:
        VERY_SHORT: The distances up to ``Thresholds.very_short``, for the deterministic algorithm.
        SHORT: The further distances up to ``Thresholds.short``.
        MEDIUM: The further distances up to ``Thresholds.medium``.
        LONG: All greater distances.
    """

    VERY_SHORT = "very short"
    SHORT = "short"
    MEDIUM = "medium"
    LONG = "long"


class Solvers(StrEnum):
    """The choice of solvers for the three subproblems: a tile, the fractional flow and a quadrant.

    Attributes:
        FAST: HiGHS, path generation and networkx, in floating point, with numpy's random numbers.
        POLYNOMIAL: The solvers that are proved in Coq, in exact arithmetic, with ``Dice``.
    """

    FAST = "fast"
    POLYNOMIAL = "polynomial"


class Thresholds(NamedTuple):
    """The distances at which one category ends and the next begins, on a line of n nodes.

    Attributes:
        very_short: The upper limit of a very short request's distance, ``3 ln(short)``.
        short: The upper limit of a short request's distance, ``3 ln(medium)``.
        medium: The upper limit of a medium request's distance, ``3 ln(n)``.
    """

    very_short: float
    short: float
    medium: float


def thresholds(nodes: int) -> Thresholds:
    """Compute the distances that separate the four categories (Section 3).

    Args:
        nodes: The number of nodes. A line of one node, for which the logarithms are undefined, gets
            the thresholds of two.

    Returns:
        The three thresholds. They increase from very short to medium, except on lines of up to 4
        nodes, where they decrease.

    Raises:
        InputError: ``nodes`` is not a whole number of at least 1.

    >>> [round(threshold, 2) for threshold in thresholds(64)]
    [6.07, 7.57, 12.48]
    """
    medium = 3 * math.log(max(2, whole_number("nodes", nodes, 1)))
    short = 3 * math.log(medium)
    return Thresholds(3 * math.log(short), short, medium)


def _whole_thresholds(nodes: int) -> Thresholds:
    """Return the thresholds of the polynomial solvers, which are computed in integers alone."""
    medium = _whole_logarithm(max(2, whole_number("nodes", nodes, 1))) - 1
    short = _whole_logarithm(medium) - 1
    return Thresholds(_whole_logarithm(short) - 1, short, medium)


def _whole_logarithm(distance: int) -> int:
    """Return about ``3 ln(distance)``, rounded up and at least 5, using integers alone.

    It is the logarithm to the base 60 / 43, which is just under ``exp(1 / 3)``.
    """
    return next(power for power in count(5) if distance * 43**power <= 60**power)


def distance_range(
    category: Category, nodes: int, solvers: Solvers = Solvers.FAST
) -> tuple[float, float]:
    """Return a category's ``(d_min, d_max)``. Its distances are above d_min and at most d_max."""
    if solvers is Solvers.POLYNOMIAL:
        ends = (0, *_whole_thresholds(nodes), max(2, nodes))
    else:
        ends = (0, *thresholds(nodes), nodes)
    position = list(Category).index(category)
    return ends[position], ends[position + 1]


def categorize(instance: Instance, *, solvers: str = "fast") -> dict[Category, dict[int, Request]]:
    """Split the requests of an instance into the four categories, by distance (Section 3).

    Args:
        instance: The line and its requests.
        solvers: ``"fast"`` for the paper's thresholds, or ``"polynomial"`` for whole-number ones.

    Returns:
        For each category, its requests by index. A request is in the shortest category whose
        threshold its distance does not exceed.

    Raises:
        InputError: The instance goes beyond the paper's model, or ``solvers`` is unknown.

    >>> from pktref import Instance
    >>> instance = Instance(nodes=64, buffer=1, capacity=1, requests=[(0, 40, 0), (0, 7, 0)])
    >>> {str(category): list(members) for category, members in categorize(instance).items()}
    {'very short': [], 'short': [1], 'medium': [], 'long': [0]}
    """
    require_features("the paper", (), instance)
    variant = one_of(Solvers, "solvers", solvers)
    limits = [(each, distance_range(each, instance.nodes, variant)[1]) for each in Category]
    categories: dict[Category, dict[int, Request]] = {category: {} for category in Category}
    for index, request in enumerate(instance.requests):
        first = next(category for category, most in limits if request.distance <= most)
        categories[first][index] = request
    return categories


def one_of(choices: type[_Choice], name: str, value: str) -> _Choice:
    """Return ``value`` as a member of ``choices``, or raise an ``InputError`` that lists them."""
    try:
        return choices(value)
    except ValueError:
        listed = ", ".join(repr(str(choice)) for choice in choices)
        raise InputError(f"{name} must be one of {listed}, not {value!r}") from None
