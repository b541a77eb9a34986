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
    """An arc of the residual graph, which leads along a grid edge or back against it.

    Attributes:
        head: The vertex that the arc leads to.
        edge: The grid edge whose flow changes if the arc is used.
        change: 1 along that edge, and -1 against it.
    """

    head: Vertex
    edge: Edge
    change: int


def exits_by_augmenting(
    origins: Mapping[int, Vertex], beyond: Vertex, gamma: int
) -> dict[int, GridPath]:
    """Return paths out of a quadrant for as many of the ``origins`` as possible.

    ``beyond`` is the vertex diagonally outside the quadrant's north-east corner, so a path ends in
    its row or its column. No edge carries more than ``gamma`` paths.

    Each request, in order of index, searches for one augmenting path. A request that finds none
    would find none later either, so the final flow is a maximum flow. In a quadrant of side h, one
    search takes at most ``4 h^2 + 1`` steps, whatever ``gamma`` is.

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
    """Return a path out of the quadrant in the residual graph, found depth first, or None."""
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
    """Return the four arcs out of a vertex, in the order of search: north, east, south and west."""
    row, column = vertex
    south, west = Vertex(row - 1, column), Vertex(row, column - 1)
    return [
        _Arc(Vertex(row + 1, column), Edge(vertex, NORTH), +1),
        _Arc(Vertex(row, column + 1), Edge(vertex, EAST), +1),
        _Arc(south, Edge(south, NORTH), -1),
        _Arc(west, Edge(west, EAST), -1),
    ]
