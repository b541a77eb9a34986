"""The untilted grid, and its paths, packings and flows (Section 2.2, Appendices A and B).

Stores go east, and forwards go north. Packings and flows are keyed by the request's index in the
instance. Neither knows the capacities: whether one is feasible is for a checker to say.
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


class Packing(Mapping[int, GridPath]):
    """One path for each accepted request, read-only and in the order of the requests.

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
        """The number of paths on each edge that has any."""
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
    """A multi-commodity flow as flow paths: ``flow[request][path]`` is a float or a Fraction.

    Paths that carry nothing, and requests left with no path, are not kept.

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
        """The throughput: the sum of all amounts."""
        return sum(self.amount(index) for index in self)

    def amount(self, index: int) -> Amount | int:
        """How much of one request is delivered."""
        return sum(self._paths.get(index, {}).values())

    def loads(self, index: int | None = None) -> dict[Edge, Amount]:
        """The flow on each edge that has any: of one request, or of all."""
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
    """Follow one unit from ``origin`` to where the flow ends, and remove it from ``units``.

    No more flow may enter a vertex than leaves it, unless none leaves.
    """
    vertex, moves = origin, []
    while units[edge := Edge(vertex, NORTH)] or units[edge := Edge(vertex, EAST)]:
        units[edge] -= 1
        moves.append(edge.move)
        vertex = edge.head
    return GridPath(origin, "".join(moves))


def plain_paths(paths: Mapping[int, GridPath]) -> dict[int, tuple[tuple[int, int], str]]:
    """Paths as the checkers take them."""
    return {index: _plain(path) for index, path in paths.items()}


def plain_amounts(flow: Flow[float]) -> dict[int, dict[tuple[tuple[int, int], str], float]]:
    """A flow as the audit takes it."""
    return {i: {_plain(path): amount for path, amount in flow[i].items()} for i in flow}


def _plain(path: GridPath) -> tuple[tuple[int, int], str]:
    return (path.origin.row, path.origin.column), path.moves
