"""Journeys by their moves: a wait is a number, however long it lasts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from checkers.input.errors import BadInputError
from checkers.input.memory import require_room
from checkers.input.values import Ints

BYTES_PER_FORWARD = 24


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
        # In floats, which cannot overflow. It keeps every later sum within 64 bits.
        if sum(count.sum(dtype=np.float64) for count in counts) > 2**42:
            raise BadInputError("the journeys are too long: over 2^42 actions in all")

    def lengths(self) -> Ints:
        """Each request's number of actions."""
        lengths, moving = self.forwards + self.tails, self.forwards > 0
        first = np.cumsum(self.forwards) - self.forwards
        lengths[moving] += np.add.reduceat(self.waits, first[moving])
        return lengths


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
