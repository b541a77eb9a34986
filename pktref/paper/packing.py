"""Integral and fractional solutions on the grid (Section 2.2, Appendix B).

Both are keyed by the request's index in the instance. Neither knows the capacities: whether one
is feasible is for a checker to say.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from fractions import Fraction
from types import MappingProxyType
from typing import Generic, TypeVar

from pktref.model.errors import InputError
from pktref.paper.grid import Edge, GridPath

Amount = TypeVar("Amount", float, Fraction)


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
