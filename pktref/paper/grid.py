"""The untilted space-time grid (Section 2.2, Appendix A): stores go east, forwards go north."""

from __future__ import annotations

import reprlib
from dataclasses import dataclass
from typing import NamedTuple

from pktref.model.errors import InputError
from pktref.model.request import Request

EAST, NORTH = "S", "F"


class Vertex(NamedTuple):
    """Node ``row`` in step ``row + column``. Columns can be negative.

    >>> Vertex(row=2, column=-1).step
    1
    """

    row: int
    column: int

    @property
    def step(self) -> int:
        """The real time of this vertex."""
        return self.row + self.column


class Edge(NamedTuple):
    """The store edge (``move`` is ``S``) or the forward edge (``F``) out of ``tail``.

    >>> Edge(Vertex(2, -1), "F").head
    Vertex(row=3, column=-1)
    """

    tail: Vertex
    move: str

    @property
    def head(self) -> Vertex:
        """The vertex that the edge leads to."""
        row, column = self.tail
        return Vertex(row + 1, column) if self.move == NORTH else Vertex(row, column + 1)


@dataclass(frozen=True, order=True, slots=True)
class GridPath:
    """A path from ``origin``, with a letter for each edge: ``S`` east, ``F`` north.

    >>> path = GridPath(Vertex(1, 0), "SFF")
    >>> path.length, path.end
    (3, Vertex(row=3, column=1))
    """

    origin: Vertex
    moves: str

    def __post_init__(self) -> None:
        if not isinstance(self.origin, Vertex):
            raise InputError(f"a path's origin must be a Vertex, not {reprlib.repr(self.origin)}")
        if not isinstance(self.moves, str) or self.moves.strip("SF"):
            raise InputError(f"a path's moves must be S and F, not {reprlib.repr(self.moves)}")

    @property
    def length(self) -> int:
        """The number of edges."""
        return len(self.moves)

    @property
    def end(self) -> Vertex:
        """The last vertex."""
        forwards = self.moves.count(NORTH)
        return Vertex(self.origin.row + forwards, self.origin.column + self.length - forwards)

    def edges(self) -> list[Edge]:
        """The edges, in order."""
        return list(map(Edge, self.vertices(), self.moves))

    def vertices(self) -> list[Vertex]:
        """The vertices, in order, both ends included."""
        row, column = self.origin
        visited = [self.origin]
        for move in self.moves:
            if move == NORTH:
                row += 1
            else:
                column += 1
            visited.append(Vertex(row, column))
        return visited


def untilt(node: int, step: int) -> Vertex:
    """The grid vertex of a node in a time step (Appendix A.2).

    >>> untilt(node=2, step=1)
    Vertex(row=2, column=-1)
    """
    return Vertex(node, step - node)


def tilt(vertex: Vertex) -> tuple[int, int]:
    """The node and the time step of a grid vertex: the inverse of ``untilt``.

    >>> tilt(Vertex(row=2, column=-1))
    (2, 1)
    """
    return vertex.row, vertex.step


def origin_of(request: Request) -> Vertex:
    """Where the request's path starts."""
    return untilt(request.source, request.release)
