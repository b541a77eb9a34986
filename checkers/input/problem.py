"""An instance as the checkers see it. Its limits are what keeps their arithmetic in 64 bits."""

from collections.abc import Sequence

import numpy as np

from checkers.input.errors import BadInputError
from checkers.input.values import Ints, integer

MAX_NODES = 10**6
MAX_CAPACITY = 10**9
MAX_RELEASE = 2**62
MAX_WEIGHT = 10**6
# The deadline of a request that has none. No journey that can be written down lasts until then.
NEVER = 2**63 - 1


class Problem:
    """A line network, and its requests as columns.

    ``buffer`` and ``capacity`` are one number for the whole line, or one for each node and link.
    """

    def __init__(
        self,
        nodes: object,
        buffer: object,
        capacity: object,
        sources: Sequence[object] | Ints,
        destinations: Sequence[object] | Ints,
        releases: Sequence[object] | Ints,
        deadlines: Sequence[object] | Ints | None = None,
        weights: Sequence[object] | Ints | None = None,
    ) -> None:
        self.nodes = integer("nodes", nodes, 1, MAX_NODES)
        self.buffers = _sizes("buffer", buffer, "node", self.nodes, 0)
        self.capacities = _sizes("capacity", capacity, "link", self.nodes - 1, 1)
        self.sources = _column("request {}: source", sources, 0, self.nodes - 1)
        self.destinations = _column("request {}: destination", destinations, 0, self.nodes - 1)
        self.releases = _column("request {}: release", releases, 0, MAX_RELEASE)
        self.deadlines: Ints = np.broadcast_to(np.int64(NEVER), len(self))
        self.weights: Ints = np.broadcast_to(np.int64(1), len(self))
        if deadlines is not None:
            self.deadlines = _column("request {}: deadline", deadlines, -MAX_RELEASE, NEVER)
        if weights is not None:
            self.weights = _column("request {}: weight", weights, 1, MAX_WEIGHT)
        others = self.destinations, self.releases, self.deadlines, self.weights
        if any(len(column) != len(self) for column in others):
            raise BadInputError("the requests' columns differ in length")
        backwards = np.flatnonzero(self.destinations <= self.sources)
        if len(backwards):
            first = backwards[0]
            raise BadInputError(
                f"request {first}: destination {self.destinations[first]} "
                f"is not after source {self.sources[first]}"
            )

    def __len__(self) -> int:
        return len(self.sources)

    def requests(self) -> list[tuple[int, int, int]]:
        """Each request's source, destination and release, as Python integers."""
        columns = self.sources.tolist(), self.destinations.tolist(), self.releases.tolist()
        return list(zip(*columns, strict=True))

    def paper_network(self) -> tuple[int, int]:
        """B and c, of a problem that the paper covers. Any other is refused."""
        buffer, capacity = int(self.buffers[0]), int(self.capacities.max(initial=1))
        even = (self.buffers == buffer).all() and (self.capacities == capacity).all()
        if not (even and buffer and (self.deadlines == NEVER).all() and (self.weights == 1).all()):
            raise BadInputError(
                "the paper covers one B and one c, both at least 1, with no deadlines or weights"
            )
        return buffer, capacity


def _sizes(name: str, given: object, place: str, count: int, least: int) -> Ints:
    if not isinstance(given, list | np.ndarray):
        size = integer(name, given, least, MAX_CAPACITY)
        return np.broadcast_to(np.int64(size), max(count, 1))
    if len(given) != count:
        raise BadInputError(f"{name} has {len(given)} entries, for {count} {place}s")
    return _column(f"{name} of {place} {{}}", given, least, MAX_CAPACITY)


def _column(name: str, values: Sequence[object] | Ints, least: int, most: int) -> Ints:
    if isinstance(values, np.ndarray):
        plain = values.dtype == np.int64 and values.ndim == 1
        if plain and ((values >= least) & (values <= most)).all():
            return values
    elif all(type(value) is int and least <= value <= most for value in values):
        return np.array(values, dtype=np.int64)
    checked = [integer(name.format(i), value, least, most) for i, value in enumerate(values)]
    return np.array(checked, dtype=np.int64)
