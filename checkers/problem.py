"""An instance as the checkers see it. Its limits are what keeps their arithmetic in 64 bits."""

from collections.abc import Sequence

import numpy as np

from checkers.errors import BadInputError
from checkers.values import Ints, integer

MAX_NODES = 10**6
MAX_CAPACITY = 10**9
MAX_RELEASE = 2**62


class Problem:
    """A line network, and its requests as three columns."""

    def __init__(
        self,
        nodes: object,
        buffer: object,
        capacity: object,
        sources: Sequence[object] | Ints,
        destinations: Sequence[object] | Ints,
        releases: Sequence[object] | Ints,
    ) -> None:
        self.nodes = integer("nodes", nodes, 1, MAX_NODES)
        self.buffer = integer("buffer", buffer, 1, MAX_CAPACITY)
        self.capacity = integer("capacity", capacity, 1, MAX_CAPACITY)
        self.sources = _column("source", sources, self.nodes - 1)
        self.destinations = _column("destination", destinations, self.nodes - 1)
        self.releases = _column("release", releases, MAX_RELEASE)
        if not len(self.sources) == len(self.destinations) == len(self.releases):
            raise BadInputError("sources, destinations and releases differ in length")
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


def _column(name: str, values: Sequence[object] | Ints, most: int) -> Ints:
    if isinstance(values, np.ndarray):
        plain = values.dtype == np.int64 and values.ndim == 1
        if plain and ((values >= 0) & (values <= most)).all():
            return values
    elif all(type(value) is int and 0 <= value <= most for value in values):
        return np.array(values, dtype=np.int64)
    checked = [integer(f"request {i}: {name}", value, 0, most) for i, value in enumerate(values)]
    return np.array(checked, dtype=np.int64)
