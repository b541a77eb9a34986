"""A schedule in the form that kernels edit: how long each packet waits before each link."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pktref.model.arrays import Bools, Ints, offsets_of, ranges
from pktref.model.memory import require_memory
from pktref.model.schedule import Schedule, runs_of, schedule_of

_ADVICE = "Split the trace, or lower the buffer size."


@dataclass(frozen=True)
class Routes:
    """Request ``i`` has waited ``delays[first_hop[i] + h]`` steps in all when it crosses its
    link number ``h``. Rejected requests keep their room, so a route changes in place."""

    accepted: Bools
    first_hop: Ints
    delays: NDArray[np.int32]

    @classmethod
    def of(cls, schedule: Schedule, distances: Ints) -> Routes:
        """The routes of a valid schedule."""
        first_hop, (forwards, waits, _) = offsets_of(distances), runs_of(schedule)
        require_memory(48 * int(first_hop[-1]), "routing these requests", _ADVICE)
        delays, waited = np.zeros(first_hop[-1], np.int32), offsets_of(waits.astype(np.int64))
        own = waited[1:] - np.repeat(waited[offsets_of(forwards)[:-1]], forwards)
        delays[np.repeat(forwards > 0, distances)] = own
        return cls(forwards > 0, first_hop, delays)

    @property
    def distances(self) -> Ints:
        return np.diff(self.first_hop)

    def total_delays(self) -> Ints:
        """The steps that each request waits in all: 0 if it is rejected."""
        return np.where(self.accepted, self.delays[self.first_hop[1:] - 1], 0).astype(np.int64)

    def copy(self) -> Routes:
        return Routes(self.accepted.copy(), self.first_hop, self.delays.copy())

    def take(self, requests: Ints) -> Routes:
        """A copy of the routes of ``requests``."""
        starts = self.first_hop[requests]
        distances = self.first_hop[requests + 1] - starts
        delays = self.delays[ranges(starts, distances)]
        return Routes(self.accepted[requests], offsets_of(distances), delays)

    def put(self, requests: Ints, routes: Routes) -> None:
        """The inverse of ``take``."""
        # In this order, Ctrl-C between two lines still leaves routes that overload nothing.
        self.accepted[requests] = False
        self.delays[ranges(self.first_hop[requests], routes.distances)] = routes.delays
        self.accepted[requests] = routes.accepted

    def schedule(self) -> Schedule:
        forwards = np.where(self.accepted, self.distances, 0)
        return delayed(forwards, self.delays[np.repeat(self.accepted, self.distances)])


def delayed(forwards: Ints, delays: NDArray[np.int32]) -> Schedule:
    """The schedule whose packets have waited ``delays`` in all, at each of their ``forwards``."""
    waits, first = np.diff(delays, prepend=np.int32(0)), offsets_of(forwards)[:-1][forwards > 0]
    waits[first] = delays[first]
    return schedule_of(forwards, waits)
