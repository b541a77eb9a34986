"""What happens to each request."""

from __future__ import annotations

import reprlib
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import overload

import numpy as np
from numpy.typing import NDArray

from pktref.model.arrays import Ints, offsets_of, read_only
from pktref.model.errors import InputError

STORE, FORWARD = b"SF"


class Schedule(Sequence[str | None]):
    """For each request in input order, its actions (``S`` store, ``F`` forward) or None.

    Only the letters are validated here. Whether the schedule fits an instance is for
    ``pktref.check`` to say.

    >>> schedule = Schedule(["F", "SF", None])
    >>> schedule.throughput, schedule[1]
    (2, 'SF')
    """

    def __init__(self, actions: Iterable[str | None]) -> None:
        words = []
        for index, word in enumerate(actions):
            if word is not None and (not isinstance(word, str) or not word or word.strip("SF")):
                raise InputError(
                    f"request {index}: actions must be None or the letters S and F, "
                    f"not {reprlib.repr(word)}"
                )
            words.append(word or "")
        self._letters = "".join(words)
        self._offsets = read_only(offsets_of(np.fromiter(map(len, words), np.int64, len(words))))

    @property
    def actions(self) -> tuple[str | None, ...]:
        """The entries as a plain tuple."""
        return tuple(self)

    @property
    def throughput(self) -> int:
        """The number of accepted requests."""
        return int(np.count_nonzero(np.diff(self._offsets)))

    def __len__(self) -> int:
        return len(self._offsets) - 1

    @overload
    def __getitem__(self, index: int) -> str | None: ...
    @overload
    def __getitem__(self, index: slice) -> Schedule: ...
    def __getitem__(self, index: int | slice) -> str | Schedule | None:
        if isinstance(index, slice):
            return Schedule(self.actions[index])
        index = range(len(self))[index]
        return self._letters[self._offsets[index] : self._offsets[index + 1]] or None

    def __iter__(self) -> Iterator[str | None]:
        letters = self._letters
        return (letters[start:end] or None for start, end in pairwise(self._offsets.tolist()))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Schedule | list | tuple) and self.actions == tuple(other)

    def __hash__(self) -> int:
        return hash(self.actions)

    def __repr__(self) -> str:
        if len(self) <= 10:
            return f"Schedule({list(self)!r})"
        return f"<Schedule: {self.throughput:,} of {len(self):,} accepted>"


def letters_of(schedule: Schedule) -> tuple[NDArray[np.uint8], Ints]:
    """All the letters in one array, and each request's count of them: 0 if it is rejected."""
    return np.frombuffer(schedule._letters.encode(), np.uint8), np.diff(schedule._offsets)


def schedule_of(letters: NDArray[np.uint8], lengths: Ints) -> Schedule:
    """The inverse of ``letters_of``, with no Python object made per request."""
    schedule = Schedule(())
    schedule._letters = letters.tobytes().decode("ascii")
    schedule._offsets = read_only(offsets_of(lengths))
    return schedule
