"""Very short, short, medium and long requests (Section 3)."""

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
    """A range of distances, with an algorithm of its own. Shortest first.

    >>> Category("very short") is Category.VERY_SHORT
    True
    """

    VERY_SHORT = "very short"
    SHORT = "short"
    MEDIUM = "medium"
    LONG = "long"


class Solvers(StrEnum):
    """The variant of the algorithm: its three solvers, and with them its arithmetic and dice."""

    FAST = "fast"
    POLYNOMIAL = "polynomial"


class Thresholds(NamedTuple):
    """The greatest distance of each category but the long one.

    >>> round(thresholds(64).medium, 2)
    12.48
    """

    very_short: float
    short: float
    medium: float


def thresholds(nodes: int) -> Thresholds:
    """``3 ln n``, and ``3 ln`` of that twice over. Up to 4 nodes they come out in reverse order.

    A single node, which has no requests and no such logarithms, gets the thresholds of two.

    >>> [round(threshold, 2) for threshold in thresholds(64)]
    [6.07, 7.57, 12.48]
    """
    medium = 3 * math.log(max(2, whole_number("nodes", nodes, 1)))
    short = 3 * math.log(medium)
    return Thresholds(3 * math.log(short), short, medium)


def _whole_thresholds(nodes: int) -> Thresholds:
    """The polynomial variant's, which need no logarithm."""
    medium = _whole_logarithm(max(2, whole_number("nodes", nodes, 1))) - 1
    short = _whole_logarithm(medium) - 1
    return Thresholds(_whole_logarithm(short) - 1, short, medium)


def _whole_logarithm(distance: int) -> int:
    """About ``3 ln distance``, rounded up and at least 5: 60 / 43 is just under ``exp(1 / 3)``."""
    return next(power for power in count(5) if distance * 43**power <= 60**power)


def distance_range(
    category: Category, nodes: int, solvers: Solvers = Solvers.FAST
) -> tuple[float, float]:
    """The paper's ``d_min`` and ``d_max``: a category's distances lie in ``(d_min, d_max]``."""
    if solvers is Solvers.POLYNOMIAL:
        ends = (0, *_whole_thresholds(nodes), max(2, nodes))
    else:
        ends = (0, *thresholds(nodes), nodes)
    position = list(Category).index(category)
    return ends[position], ends[position + 1]


def categorize(instance: Instance, *, solvers: str = "fast") -> dict[Category, dict[int, Request]]:
    """Give each request, under its index, to the first category that takes its distance.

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
    """Return ``value`` as a member of ``choices``, or say which values ``name`` can take."""
    try:
        return choices(value)
    except ValueError:
        listed = ", ".join(repr(str(choice)) for choice in choices)
        raise InputError(f"{name} must be one of {listed}, not {value!r}") from None
