"""Journeys by their moves: a wait is a number, however long it lasts."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from checkers.input.errors import BadInputError
from checkers.input.memory import require_room
from checkers.input.values import Ints

BYTES_PER_FORWARD = 24
# So many stores, a release and all delays together fit 64 bits.
_MOST_STORES = 2**60


@dataclass(frozen=True)
class Journeys:
    """Request r is forwarded ``forwards[r]`` times, and then stored ``tails[r]`` times.

    ``waits`` has, request after request, the number of stores before each forward.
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
        """Where each request's ``waits`` begin."""
        return np.cumsum(self.forwards) - self.forwards

    @cached_property
    def stores(self) -> Ints:
        """Each request's number of them: in Python's integers, if 64 bits might not do."""
        longest = int(self.waits.max(initial=0)) * int(self.forwards.max(initial=0))
        kind = np.int64 if longest + int(self.tails.max(initial=0)) <= _MOST_STORES else object
        stores, moving = self.tails.astype(kind), self.forwards > 0
        stores[moving] += np.add.reduceat(self.waits.astype(kind, copy=False), self.firsts[moving])
        return stores


def journeys_of(words: Sequence[str]) -> Journeys:
    """The same journeys as ``words``, which hold only S and F."""
    forwards = np.array([word.count("F") for word in words], dtype=np.int64)
    needed = 2 * sum(map(len, words)) + BYTES_PER_FORWARD * int(forwards.sum())
    require_room(needed, "checking this schedule's actions")
    # One more F closes each word, and the stores before it are the word's tail.
    letters = np.frombuffer("F".join([*words, ""]).encode(), dtype=np.uint8)
    runs = np.diff(np.flatnonzero(letters == ord("F")), prepend=-1) - 1
    closing = np.cumsum(forwards + 1) - 1
    return Journeys(forwards, np.delete(runs, closing), runs[closing])
