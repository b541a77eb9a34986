"""The polynomial solver of a quadrant, as ``proofs/Paper/Polynomial/Quadrant.v`` defines it."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from pktref.paper.section2_grid.paths_and_flows import (
    EAST,
    NORTH,
    Edge,
    GridPath,
    Vertex,
    take_path,
)


class _Arc(NamedTuple):
    """A step to ``head``: along ``edge``, which gains a unit, or against it, which loses one."""

    head: Vertex
    edge: Edge
    change: int


def exits_by_augmenting(
    origins: Mapping[int, Vertex], beyond: Vertex, gamma: int
) -> dict[int, GridPath]:
    """As many paths as can lead from the ``origins`` to the row or the column of ``beyond``.

    Each request, by index, looks for one augmenting path. One that finds none would find none
    later, so the flow ends as a maximum. A search in a quadrant of side h takes at most
    ``4 h^2 + 1`` steps, whatever ``gamma`` is.

    >>> exits = exits_by_augmenting(dict.fromkeys(range(3), Vertex(1, 1)), Vertex(2, 2), gamma=1)
    >>> {index: path.moves for index, path in exits.items()}
    {0: 'F', 1: 'S'}
    """
    flow: Counter[Edge] = Counter()
    accepted = []
    for index, origin in sorted(origins.items()):
        if path := _augmenting_path(flow, origin, beyond, gamma):
            accepted.append(index)
            for arc in path:
                flow[arc.edge] += arc.change
    return {index: take_path(flow, origins[index]) for index in accepted}


def _augmenting_path(
    flow: Counter[Edge], origin: Vertex, beyond: Vertex, gamma: int
) -> tuple[_Arc, ...] | None:
    """The first way out of the quadrant that a depth-first search of the residual graph finds."""
    seen: set[Vertex] = set()
    stack: list[tuple[Vertex, tuple[_Arc, ...]]] = [(origin, ())]
    while stack:
        vertex, path = stack.pop()
        if vertex.row == beyond.row or vertex.column == beyond.column:
            return path
        if vertex not in seen:
            seen.add(vertex)
            for arc in reversed(_arcs_from(vertex)):
                if 0 <= flow[arc.edge] + arc.change <= gamma:
                    stack.append((arc.head, (*path, arc)))
    return None


def _arcs_from(vertex: Vertex) -> list[_Arc]:
    """In the order of the search: north, east, south, west."""
    row, column = vertex
    south, west = Vertex(row - 1, column), Vertex(row, column - 1)
    return [
        _Arc(Vertex(row + 1, column), Edge(vertex, NORTH), +1),
        _Arc(Vertex(row, column + 1), Edge(vertex, EAST), +1),
        _Arc(south, Edge(south, NORTH), -1),
        _Arc(west, Edge(west, EAST), -1),
    ]
