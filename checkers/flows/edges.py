"""Edges of the space-time grid, in real time, and their capacities."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from typing import TypeAlias

from checkers.input.errors import BadInputError
from checkers.input.problem import MAX_CAPACITY, Problem
from checkers.input.values import Number, exact
from checkers.verdict import Violation, overload

# A node, a step, and S for the node's buffer or F for the link that leaves it.
Edge: TypeAlias = tuple[int, int, str]
# The capacity of a node's S edges, or of its F edges.
Limits: TypeAlias = Callable[[int, str], int | Fraction]


def limits_of(
    problem: Problem, buffer: Number | None = None, capacity: Number | None = None
) -> Limits:
    """The problem's capacities, or those given in their place, which may be fractions."""
    own = {"S": problem.buffers, "F": problem.capacities}
    given = {"S": ("buffer", buffer), "F": ("capacity", capacity)}
    replaced = {key: _positive(name, x) for key, (name, x) in given.items() if x is not None}

    def limit(node: int, letter: str) -> int | Fraction:
        # An edge off the line is a fault of its own, and gets the limit of the nearest.
        return replaced.get(letter) or int(own[letter][min(max(node, 0), len(own[letter]) - 1)])

    return limit


def _positive(name: str, value: Number) -> Fraction:
    number = exact(name, value, most=MAX_CAPACITY)
    if number <= 0:
        raise BadInputError(f"{name} must be above 0, not {value}")
    return number


def head(edge: Edge) -> tuple[int, int]:
    """The node and the step that an edge leads to."""
    node, step, letter = edge
    return node + (letter == "F"), step + 1


def walk(node: int, step: int, word: str) -> Iterator[Edge]:
    """The edges of the path that starts at ``node`` in ``step``."""
    for letter in word:
        yield node, step, letter
        node, step = head((node, step, letter))


def overloaded(
    flows: Mapping[int, Mapping[Edge, int | Fraction]],
    limits: Limits,
    tolerance: int | Fraction = 0,
) -> Iterator[Violation]:
    """The edges on which the requests' flows together exceed the capacity."""
    users: dict[Edge, dict[int, int | Fraction]] = defaultdict(dict)
    for request, flow in flows.items():
        for edge, amount in flow.items():
            users[edge][request] = amount
    for (node, step, letter), amounts in sorted(users.items()):
        load = sum(amounts.values())
        if load > limits(node, letter) + tolerance:
            yield overload(letter, node, step, load, limits(node, letter), sorted(amounts))
