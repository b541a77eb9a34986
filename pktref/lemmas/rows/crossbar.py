"""Claim 2, on every input of some small grids."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from pktref.check import check_packing
from pktref.lemmas.definitions import plain_paths, points_on
from pktref.lemmas.trial import RefutedError, Trial, require, require_none, statement
from pktref.paper import (
    Edge,
    Entry,
    RoutingError,
    Vertex,
    route_crossbar,
)

# Rows, columns, capacity.
_GRIDS = [(1, 1, 1), (1, 1, 3), (1, 2, 2), (2, 1, 2), (2, 3, 1), (3, 3, 1), (2, 2, 2)]
_LARGER_GRIDS = [(4, 3, 1), (4, 4, 1), (5, 5, 1), (2, 3, 2), (3, 3, 2), (2, 2, 3)]


class Arrivals(NamedTuple):
    """For each edge into the grid, a letter a path: F must leave north, S east."""

    capacity: int
    from_west: tuple[str, ...]
    from_south: tuple[str, ...]


@statement(
    "crossbar",
    where="Claim 2",
    claim="Paths can cross a grid exactly when the north and the east side each hold their count.",
    functions=("route_crossbar",),
    event="a side was exactly full",
)
def exactly_when_counts_fit(trial: Trial) -> None:
    for grid in _GRIDS + _LARGER_GRIDS if trial.thorough else _GRIDS:
        trial.each(_every_input(*grid), _route)


def _every_input(rows: int, columns: int, capacity: int) -> Iterator[Arrivals]:
    words = ["F" * f + "S" * s for f in range(capacity + 1) for s in range(capacity + 1 - f)]
    for chosen in product(words, repeat=rows + columns):
        yield Arrivals(capacity, chosen[:rows], chosen[rows:])


def _route(trial: Trial, case: Arrivals) -> bool:
    capacity, rows, columns = case.capacity, len(case.from_west), len(case.from_south)
    edges = [Edge(Vertex(row, -1), "S") for row in range(rows)]
    edges += [Edge(Vertex(-1, column), "F") for column in range(columns)]
    arriving = zip(edges, case.from_west + case.from_south, strict=True)
    entries = [Entry(edge, leaves) for edge, word in arriving for leaves in word]
    north = sum(entry.leaves == "F" for entry in entries)
    fullest = max(north / (capacity * columns), (len(entries) - north) / (capacity * rows))
    try:
        paths = route_crossbar(
            dict(enumerate(entries)), rows=rows, columns=columns, capacity=capacity
        )
    except RoutingError as error:
        if fullest <= 1:
            raise RefutedError(f"the counts fit, yet routing fails: {error}") from None
        return False
    trial.at_most("paths / capacity of the fuller side, where routing succeeds", fullest, 1)
    require_none(check_packing(plain_paths(paths), buffer=capacity, capacity=capacity).violations)
    for index, ((tail, _), leaves) in enumerate(entries):
        points = points_on(paths[index])
        inside = [row < rows and column < columns for row, column in points]
        require(
            points[0] == (max(0, tail.row), max(0, tail.column))
            and inside[-2:] == [True, False]
            and paths[index].moves[-1] == leaves,
            f"{paths[index]} does not lead from {tail} out by {leaves}",
        )
    return fullest == 1
