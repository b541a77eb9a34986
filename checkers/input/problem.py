"""An instance as the checkers see it. Its limits keep their arithmetic within 64 bits."""

from collections.abc import Sequence

import numpy as np

from checkers.input.errors import BadInputError
from checkers.input.network import NEVER, Network
from checkers.input.values import Ints, integers

MAX_RELEASE = 2**62
MAX_WEIGHT = 10**6


class Problem:
    """A network and its validated requests, which are kept as one array for each field.

    A request with no deadline has the deadline ``NEVER``. The default weight is 1.
    """

    def __init__(
        self,
        network: Network,
        sources: Sequence[object] | Ints,
        destinations: Sequence[object] | Ints,
        releases: Sequence[object] | Ints,
        deadlines: Sequence[object] | Ints | None = None,
        weights: Sequence[object] | Ints | None = None,
    ) -> None:
        self.network = network
        self.sources = integers("request {}: source", sources, 0, network.nodes - 1)
        self.destinations = integers("request {}: destination", destinations, 0, network.nodes - 1)
        self.releases = integers("request {}: release", releases, 0, MAX_RELEASE)
        self.deadlines: Ints = np.broadcast_to(np.int64(NEVER), len(self))
        self.weights: Ints = np.broadcast_to(np.int64(1), len(self))
        if deadlines is not None:
            self.deadlines = integers("request {}: deadline", deadlines, -MAX_RELEASE, NEVER)
        if weights is not None:
            self.weights = integers("request {}: weight", weights, 1, MAX_WEIGHT)
        others = self.destinations, self.releases, self.deadlines, self.weights
        if any(len(field) != len(self) for field in others):
            raise BadInputError("the requests' columns differ in length")
        if len(backwards := np.flatnonzero(self.destinations <= self.sources)):
            first = backwards[0]
            raise BadInputError(
                f"request {first}: destination {self.destinations[first]} "
                f"is not after source {self.sources[first]}"
            )

    def __len__(self) -> int:
        return len(self.sources)

    @property
    def hops(self) -> Ints:
        """The number of links that each request must cross."""
        return self.destinations - self.sources

    def request(self, index: int) -> tuple[int, int, int]:
        """Return one request's source, destination and release, as Python integers."""
        return int(self.sources[index]), int(self.destinations[index]), int(self.releases[index])

    def requests(self) -> list[tuple[int, int, int]]:
        """Return every request's source, destination and release, as Python integers."""
        fields = self.sources.tolist(), self.destinations.tolist(), self.releases.tolist()
        return list(zip(*fields, strict=True))

    def paper_network(self) -> tuple[int, int]:
        """Return the buffer size B and the link capacity c, which the paper takes to be uniform.

        Raises:
            BadInputError: The problem uses something that the paper's model does not have.
        """
        network = self.network
        buffers, capacities = network.buffers, network.capacities
        beyond = {
            "delays": network.has_delays,
            "changes": len(network.changes) > 0,
            "closed links": not capacities.all(),
            "waiting only at the source": not network.waits_midway,
        }
        if used := [name for name, is_used in beyond.items() if is_used]:
            raise BadInputError(f"the paper does not cover {' or '.join(used)}")
        buffer, capacity = int(buffers[0]), int(capacities.max(initial=1))
        is_uniform = (buffers == buffer).all() and (capacities == capacity).all()
        has_only_triples = (self.deadlines == NEVER).all() and (self.weights == 1).all()
        if not (is_uniform and buffer > 0 and has_only_triples):
            raise BadInputError(
                "the paper covers one B and one c, both at least 1, with no deadlines or weights"
            )
        return buffer, capacity
