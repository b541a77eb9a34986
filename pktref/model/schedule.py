"""A schedule: the actions of each request, kept with every wait as one number."""

from __future__ import annotations

import reprlib
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias, overload

import numpy as np
from numpy.typing import NDArray

from pktref.compat import actions_in
from pktref.model.arrays import Bools, Ints, offsets_of, read_only
from pktref.model.errors import InputError
from pktref.model.limits import is_missing
from pktref.model.machine import require_memory

STORE, FORWARD = b"SF"
# Actions are spelled out about this many at a time, which bounds the memory that it takes.
_LETTERS_PER_BATCH = 2**22
_State: TypeAlias = dict[str, Any]
# Waits are kept in 32 bits where they fit, since a large schedule has one for every hop.
Waits: TypeAlias = NDArray[np.signedinteger]


class Runs(NamedTuple):
    """The routes of all requests, with each run of stores kept as its length.

    Attributes:
        forwards: For each request, its number of forwards.
        waits: For each forward, the number of stores just before it. The forwards of request 0 come
            first, then those of request 1, and so on.
        tails: For each request, the number of stores after its last forward. In a valid route there
            are none.
    """

    forwards: Ints
    waits: Waits
    tails: Ints

    @property
    def accepted(self) -> Bools:
        """For each request, whether it has any actions."""
        return self.forwards + self.tails > 0

    def lengths(self) -> Ints:
        """Return each request's number of actions."""
        lengths, moving = self.forwards + self.tails, self.forwards > 0
        first = offsets_of(self.forwards)[:-1][moving]
        lengths[moving] += np.add.reduceat(self.waits, first, dtype=np.int64)
        return lengths

    def letters(self) -> int:
        """Return the number of actions of all requests together, which may exceed 64 bits."""
        high, low = np.divmod(self.lengths(), 2**32)
        return int(high.sum()) * 2**32 + int(low.sum())


class Schedule(Sequence[str | None]):
    """For each request in input order, its actions (``S`` store, ``F`` forward) or None.

    It reads like a list. Only the letters are validated here: whether the schedule fits an instance
    is for ``pktref.check`` to say.

    Args:
        actions: For each request, a string of ``S`` and ``F``. None, or a missing value of pandas
            or numpy, rejects the request.

    Raises:
        InputError: An entry is empty, is not text, or has another letter.
        NoAnswerError: The schedule would not fit in memory.

    >>> schedule = Schedule(["F", "SF", None])
    >>> schedule.throughput, schedule[1]
    (2, 'SF')
    """

    def __init__(self, actions: Iterable[str | None]) -> None:
        routes = []
        for index, route in enumerate(actions):
            if (
                isinstance(route, str)
                and route
                and route.count("S") + route.count("F") == len(route)
            ):
                routes.append(route)
            elif is_missing(route):
                routes.append("")
            else:
                raise InputError(
                    f"request {index}: actions must be None or the letters S and F, "
                    f"not {reprlib.repr(route)}"
                )
        forwards = np.array([route.count("F") for route in routes], dtype=np.int64)
        needed = 2 * sum(map(len, routes)) + 24 * int(forwards.sum())
        require_memory(needed, "holding this schedule", "Split the trace by time.")
        # With an F after each route, every run of stores ends in one.
        letters = np.frombuffer("F".join([*routes, ""]).encode(), np.uint8)
        runs = np.diff(np.flatnonzero(letters == FORWARD), prepend=-1) - 1
        added = np.cumsum(forwards + 1) - 1
        self._set_runs(Runs(forwards, np.delete(runs, added), runs[added]))

    def _set_runs(self, runs: Runs) -> None:
        """Keep ``runs`` as the schedule's contents, read-only and in 32 bits where they fit."""
        narrow = runs.waits.max(initial=0) < 2**31
        waits: Waits = np.asarray(runs.waits, np.int32 if narrow else np.int64)
        self._runs = Runs(read_only(runs.forwards), read_only(waits), read_only(runs.tails))
        self._first = offsets_of(runs.forwards)

    def __setstate__(self, state: _State) -> None:
        self._set_runs(state.get("_runs") or Schedule(actions_in(state))._runs)

    @property
    def actions(self) -> tuple[str | None, ...]:
        """Each request's actions, or None if it is rejected, as a plain tuple."""
        return tuple(self)

    @property
    def throughput(self) -> int:
        """The number of accepted requests."""
        return int(np.count_nonzero(self._runs.accepted))

    def __len__(self) -> int:
        return len(self._runs.forwards)

    @overload
    def __getitem__(self, index: int) -> str | None: ...
    @overload
    def __getitem__(self, index: slice) -> Schedule: ...
    def __getitem__(self, index: int | slice) -> str | Schedule | None:
        if isinstance(index, slice):
            return Schedule(self.actions[index])
        index = range(len(self))[index]
        waits = self._runs.waits[self._first[index] : self._first[index + 1]].tolist()
        if (letters := sum(waits)) > _LETTERS_PER_BATCH:
            _require_room_for(letters)
        return "F".join("S" * wait for wait in [*waits, int(self._runs.tails[index])]) or None

    def __iter__(self) -> Iterator[str | None]:
        _, waits, tails = self._runs
        starts = offsets_of(self._runs.lengths())
        cuts = np.flatnonzero(np.diff(starts[:-1] // _LETTERS_PER_BATCH, prepend=-1)).tolist()
        for first, end in pairwise([*cuts, len(self)]):
            offsets, hops = starts[first : end + 1] - starts[first], self._first[first : end + 1]
            _require_room_for(int(offsets[-1]))
            # The batch's text alternates between runs of F and runs of S. Each run of S is a wait
            # before a hop, or a tail. ``after`` is the number of forwards that come before it.
            own, ends = waits[hops[0] : hops[-1]], hops[1:] - hops[0]
            stays, stranded = np.flatnonzero(own), np.flatnonzero(tails[first:end])
            order = np.argsort(after := np.append(ends[stranded], stays), kind="stable")
            runs = np.zeros((len(order) + 1, 2), np.int64)
            runs[:, 0] = np.diff(after[order], prepend=0, append=len(own))
            runs[:-1, 1] = np.append(tails[first:end][stranded], own[stays])[order]
            letters = np.tile(np.array([FORWARD, STORE], np.uint8), len(runs))
            text = np.repeat(letters, runs.ravel()).tobytes().decode()
            yield from (text[start:stop] or None for start, stop in pairwise(offsets.tolist()))

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Schedule):
            return all(map(np.array_equal, self._runs, other._runs))
        return isinstance(other, list | tuple) and self.actions == tuple(other)

    def __hash__(self) -> int:
        return hash(self.actions)

    def __repr__(self) -> str:
        if len(self) <= 10 and self._runs.letters() <= _LETTERS_PER_BATCH:
            return f"Schedule({list(self)!r})"
        return f"<Schedule: {self.throughput:,} of {len(self):,} accepted>"


def _require_room_for(letters: int) -> None:
    """Raise ``NoAnswerError`` if so many actions would not fit in memory as text."""
    advice = "Each step of a wait is a letter: set deadlines, or use a longer step."
    require_memory(3 * letters, "spelling out these actions", advice)


def runs_of(schedule: Schedule) -> Runs:
    """Return the arrays in which a schedule is kept, without spelling out its letters."""
    return schedule._runs


def schedule_of(forwards: Ints, waits: Waits) -> Schedule:
    """Return the schedule with these ``forwards`` and ``waits``, as ``Runs`` defines them."""
    schedule = Schedule(())
    schedule._set_runs(Runs(forwards, waits, np.zeros_like(forwards)))
    return schedule


def value_of(schedule: Schedule, weights: Ints | None) -> int:
    """Return the total weight of the accepted requests, or their number if ``weights`` is None."""
    return schedule.throughput if weights is None else int(weights[schedule._runs.accepted].sum())


def schedule_of_stays(forwards: Ints, stays: Iterable[Waits], dtype: type) -> Schedule:
    """Return the schedule whose packets make so many ``forwards``, and wait only as listed.

    ``stays`` yields batches. Each has a row for every wait: the request, the number of hops that
    it has made, and the wait's length. Those of a request with no forwards are left out.
    """
    require_memory(16 * int(forwards.sum()), "a schedule of so many moves", "Split the trace.")
    first_hops = offsets_of(forwards)
    waits: Waits = np.zeros(first_hops[-1], dtype)
    for batch in stays:
        requests, hops, lengths = batch[forwards[batch[:, 0]] > 0].T
        waits[first_hops[requests] + hops] = lengths
    return schedule_of(forwards, waits)


def running_waits(schedule: Schedule, dtype: type = np.int64) -> Waits:
    """Return, for each hop of each request in turn, how long the packet has waited so far.

    Added to the request's first column, that gives the column in which the hop is made.
    """
    forwards, waits, _ = schedule._runs
    # The sum runs on from one request to the next. It may wrap round, as only differences count.
    totals: Waits = np.cumsum(waits, dtype=dtype)
    first = offsets_of(forwards)[:-1][forwards > 0]
    totals -= np.repeat((totals[first] - waits[first]).astype(dtype), forwards[forwards > 0])
    return totals


def schedule_of_running_waits(forwards: Ints, totals: Waits) -> Schedule:
    """Return the schedule that has so many ``forwards``, and these ``running_waits``."""
    waits = np.diff(totals, prepend=totals.dtype.type(0))
    first = offsets_of(forwards)[:-1][forwards > 0]
    waits[first] = totals[first]
    return schedule_of(forwards, waits)
