"""Hold the routes of a schedule as counts, so that a wait is one number however long it lasts."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from checkers.input.errors import BadInputError
from checkers.input.memory import require_room
from checkers.input.values import Ints

_BYTES_PER_FORWARD = 24
# Up to this many stores can be added to a release and to all delays within 64 bits.
_MOST_STORES = 2**60


@dataclass(frozen=True)
class Journeys:
    """The routes of all requests, with each run of stores kept as its length.

    Attributes:
        forwards: For each request, its number of forwards.
        waits: For each forward, the number of stores just before it. The forwards of request 0 come
            first, then those of request 1, and so on.
        tails: For each request, the number of stores after its last forward. In a valid route there
            are none.
    """

    forwards: Ints
    waits: Ints
    tails: Ints

    def __post_init__(self) -> None:
        counts = self.forwards, self.waits, self.tails
        if len(self.waits) != self.forwards.sum() or any((count < 0).any() for count in counts):
            raise BadInputError("the waits do not fit the forwards")

    @cached_property
    def firsts(self) -> Ints:
        """For each request, the position in ``waits`` at which its entries begin."""
        return np.cumsum(self.forwards) - self.forwards

    @cached_property
    def stores(self) -> Ints:
        """Each request's total number of stores, in Python's integers if 64 bits might not do."""
        longest = int(self.waits.max(initial=0)) * int(self.forwards.max(initial=0))
        dtype = np.int64 if longest + int(self.tails.max(initial=0)) <= _MOST_STORES else object
        stores, moving = self.tails.astype(dtype), self.forwards > 0
        stores[moving] += np.add.reduceat(self.waits.astype(dtype, copy=False), self.firsts[moving])
        return stores


def journeys_of(routes: Sequence[str]) -> Journeys:
    """Convert routes, which must hold only the letters S and F, to ``Journeys``."""
    forwards = np.array([route.count("F") for route in routes], dtype=np.int64)
    needed = 2 * sum(map(len, routes)) + _BYTES_PER_FORWARD * int(forwards.sum())
    require_room(needed, "checking this schedule's actions")
    # An extra F is put after each route, so the stores before that F are the route's tail.
    letters = np.frombuffer("F".join([*routes, ""]).encode(), dtype=np.uint8)
    runs = np.diff(np.flatnonzero(letters == ord("F")), prepend=-1) - 1
    closing = np.cumsum(forwards + 1) - 1
    return Journeys(forwards, np.delete(runs, closing), runs[closing])
