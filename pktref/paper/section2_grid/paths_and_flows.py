"""The untilted grid, and its paths, packings and flows (Section 2.2, Appendices A and B).

Storing a packet moves it one column east, and forwarding it moves it one row north. Packings and
flows are keyed by the request's index in the instance. They do not know the capacities, so only a
checker can say whether one is feasible.
"""

import reprlib
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from types import MappingProxyType
from typing import Generic, NamedTuple, TypeVar

from pktref.model.errors import InputError
from pktref.model.request import Request

EAST, NORTH = "S", "F"

Amount = TypeVar("Amount", float, Fraction)


class Vertex(NamedTuple):
    """A vertex of the untilted grid, which stands for one node in one time step.

    Attributes:
        row: The node.
        column: The time step less the node. It can be negative.
    """

    row: int
    column: int

    @property
    def step(self) -> int:
        """The time step of this vertex, which is its row plus its column."""
        return self.row + self.column


class Edge(NamedTuple):
    """An edge of the grid, which stands for a buffer or a link in one time step.

    Attributes:
        tail: The vertex that the edge leaves.
        move: ``"S"`` for the store edge, which leads east, or ``"F"`` for the forward edge, which
            leads north.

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
    """A path in the grid, given by its first vertex and its moves.

    Args:
        origin: The first vertex.
        moves: A letter for each edge, which is ``S`` to go east or ``F`` to go north.

    Raises:
        InputError: ``origin`` is not a ``Vertex``, or ``moves`` is not a string of S and F.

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
        """The number of edges on the path."""
        return len(self.moves)

    @property
    def end(self) -> Vertex:
        """The last vertex of the path."""
        forwards = self.moves.count(NORTH)
        return Vertex(self.origin.row + forwards, self.origin.column + self.length - forwards)

    def edges(self) -> list[Edge]:
        """List the edges of the path.

        Returns:
            An edge for each move, in order from the origin.
        """
        return list(map(Edge, self.vertices(), self.moves))

    def vertices(self) -> list[Vertex]:
        """List the vertices that the path visits.

        Returns:
            The vertices in order, including the origin and the end.
        """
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
    """Find the grid vertex that stands for a node in a time step (Appendix A.2).

    Args:
        node: The node of the line.
        step: The time step.

    Returns:
        The vertex in row ``node`` and column ``step - node``.

    >>> untilt(node=2, step=1)
    Vertex(row=2, column=-1)
    """
    return Vertex(node, step - node)


def tilt(vertex: Vertex) -> tuple[int, int]:
    """Find the node and the time step that a grid vertex stands for. This undoes ``untilt``.

    Args:
        vertex: A vertex of the untilted grid.

    Returns:
        The pair ``(node, step)``.

    >>> tilt(Vertex(row=2, column=-1))
    (2, 1)
    """
    return vertex.row, vertex.step


def origin_of(request: Request) -> Vertex:
    """Return the grid vertex of a request's source at its release, where its path must start."""
    return untilt(request.source, request.release)


class Packing(Mapping[int, GridPath]):
    """A read-only mapping from the index of each accepted request to its path, in order of index.

    Args:
        paths: The path of each accepted request, by index. The default is no paths.

    Raises:
        InputError: A value of ``paths`` is not a ``GridPath``.

    >>> from pktref.paper import Vertex
    >>> packing = Packing({4: GridPath(Vertex(0, 0), "F"), 7: GridPath(Vertex(0, 0), "SF")})
    >>> len(packing), packing[7].moves, max(packing.loads().values())
    (2, 'SF', 1)
    """

    def __init__(self, paths: Mapping[int, GridPath] | None = None) -> None:
        self._paths = dict(sorted((paths or {}).items()))
        for index, path in self._paths.items():
            if not isinstance(path, GridPath):
                raise InputError(f"request {index}: a packing holds GridPaths, not {path!r}")

    def loads(self) -> Counter[Edge]:
        """Count the paths that use each edge.

        Returns:
            A counter, in which an unused edge has no entry.
        """
        return Counter(edge for path in self.values() for edge in path.edges())

    def __getitem__(self, index: int) -> GridPath:
        return self._paths[index]

    def __iter__(self) -> Iterator[int]:
        return iter(self._paths)

    def __len__(self) -> int:
        return len(self._paths)

    def __repr__(self) -> str:
        return f"Packing({self._paths})" if len(self) <= 4 else f"<Packing: {len(self):,} paths>"


class Flow(Mapping[int, Mapping[GridPath, Amount]], Generic[Amount]):
    """A read-only multi-commodity flow, in which ``flow[index][path]`` is the amount on a path.

    Paths that carry nothing are left out, and so are requests that then have no path.

    Args:
        paths: For each request's index, the amount on each of its paths, as a float or a
            ``Fraction``.

    Raises:
        InputError: An amount is negative or NaN, or the paths of one request differ in their origin
            or in their last row.

    >>> from pktref.paper import Vertex
    >>> now, later = GridPath(Vertex(0, 0), "F"), GridPath(Vertex(0, 0), "SF")
    >>> Flow({0: {now: Fraction(1, 2), later: Fraction(1, 3)}}).value
    Fraction(5, 6)
    """

    def __init__(self, paths: Mapping[int, Mapping[GridPath, Amount]]) -> None:
        self._paths: dict[int, dict[GridPath, Amount]] = {}
        for index in sorted(paths):
            if not all(amount >= 0 for amount in paths[index].values()):
                raise InputError(f"request {index}: every amount of flow must be at least 0")
            if len({(path.origin, path.end.row) for path in paths[index]}) > 1:
                raise InputError(f"request {index}: its paths differ in origin or in last row")
            if used := {path: amount for path, amount in paths[index].items() if amount}:
                self._paths[index] = used

    @property
    def value(self) -> Amount | int:
        """The throughput of the flow, which is the sum of the amounts on all its paths."""
        return sum(self.amount(index) for index in self)

    def amount(self, index: int) -> Amount | int:
        """Add up the flow of one request.

        Args:
            index: The request's index.

        Returns:
            The share of the request that is delivered, which is 0 if it has no path.
        """
        return sum(self._paths.get(index, {}).values())

    def loads(self, index: int | None = None) -> dict[Edge, Amount]:
        """Add up the flow on each edge.

        Args:
            index: The index of the one request to count. The default is to count them all.

        Returns:
            The amount on each edge that carries any.
        """
        loads: dict[Edge, Amount] = {}
        for paths in self._paths.values() if index is None else [self._paths.get(index, {})]:
            for path, amount in paths.items():
                for edge in path.edges():
                    loads[edge] = loads.get(edge, 0) + amount
        return loads

    def __getitem__(self, index: int) -> Mapping[GridPath, Amount]:
        return MappingProxyType(self._paths[index])

    def __iter__(self) -> Iterator[int]:
        return iter(self._paths)

    def __len__(self) -> int:
        return len(self._paths)

    def __repr__(self) -> str:
        return f"<Flow: {float(self.value):,.6g} from {len(self):,} requests>"


def take_path(units: Counter[Edge], origin: Vertex) -> GridPath:
    """Remove one unit of an integral flow, and return the path that it took from ``origin``.

    ``units`` holds the flow on each edge, and is changed in place. The path goes north where it
    can, and ends at a vertex that no flow leaves. At every other vertex, at least as much must
    leave as enters.
    """
    vertex, moves = origin, []
    while units[edge := Edge(vertex, NORTH)] or units[edge := Edge(vertex, EAST)]:
        units[edge] -= 1
        moves.append(edge.move)
        vertex = edge.head
    return GridPath(origin, "".join(moves))


def plain_paths(paths: Mapping[int, GridPath]) -> dict[int, tuple[tuple[int, int], str]]:
    """Return each path as the tuple ``((row, column), moves)``, which the checkers take."""
    return {index: _plain(path) for index, path in paths.items()}


def plain_amounts(flow: Flow[float]) -> dict[int, dict[tuple[tuple[int, int], str], float]]:
    """Return a flow as dictionaries for the audit, with each path as ``((row, column), moves)``."""
    return {i: {_plain(path): amount for path, amount in flow[i].items()} for i in flow}


def _plain(path: GridPath) -> tuple[tuple[int, int], str]:
    return (path.origin.row, path.origin.column), path.moves
