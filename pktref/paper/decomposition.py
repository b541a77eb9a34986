"""Take an integral flow apart into paths."""

from collections import Counter

from pktref.paper.grid import EAST, NORTH, Edge, GridPath, Vertex


def take_path(units: Counter[Edge], origin: Vertex) -> GridPath:
    """Follow one unit from ``origin`` to where the flow ends, and remove it from ``units``.

    No more flow may enter a vertex than leaves it, unless none leaves.
    """
    vertex, moves = origin, []
    while units[edge := Edge(vertex, NORTH)] or units[edge := Edge(vertex, EAST)]:
        units[edge] -= 1
        moves.append(edge.move)
        vertex = edge.head
    return GridPath(origin, "".join(moves))
