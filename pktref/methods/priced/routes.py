"""A schedule in the form that kernels edit: how long each packet has waited at each link."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from pktref.backends.kernels import lean_kernel
from pktref.model.arrays import Bools, Ints, offsets_of
from pktref.model.machine import require_memory
from pktref.model.schedule import Schedule, running_waits, runs_of, schedule_of_running_waits

Int32s: TypeAlias = NDArray[np.int32]


@dataclass(frozen=True)
class Routes:
    """A route for each request, in flat arrays that can be edited in place.

    Attributes:
        accepted: Whether each request is delivered.
        first_hop: Where each request's entries start in ``waited``, and at the end their number. A
            rejected request has entries too, which mean nothing, so no route ever has to move.
        waited: Request ``i`` has waited ``waited[first_hop[i] + h]`` steps in all when it makes its
            hop number ``h``.
    """

    accepted: Bools
    first_hop: Ints
    waited: Int32s

    @classmethod
    def of(cls, schedule: Schedule, distances: Ints) -> Routes:
        """Return the routes of a valid schedule, whose requests cross ``distances`` links each."""
        first_hop, accepted = offsets_of(distances), runs_of(schedule).forwards > 0
        advice = "Split the trace, or lower the buffer size."
        require_memory(32 * int(first_hop[-1]), "routing these requests", advice)
        waited = np.zeros(first_hop[-1], np.int32)
        waited[np.repeat(accepted, distances)] = running_waits(schedule, np.int32)
        return cls(accepted, first_hop, waited)

    @property
    def distances(self) -> Ints:
        """The number of links that each request has to cross."""
        return np.diff(self.first_hop)

    def total_waits(self) -> Ints:
        """Return the steps that each request waits in all, which is 0 if it is rejected."""
        return np.where(self.accepted, self.waited[self.first_hop[1:] - 1], 0).astype(np.int64)

    def copy(self) -> Routes:
        return Routes(self.accepted.copy(), self.first_hop, self.waited.copy())

    def take(self, requests: Ints) -> Routes:
        """Return a copy of the routes of the requests with these indices."""
        first_hop = offsets_of(self.first_hop[requests + 1] - self.first_hop[requests])
        own = Routes(self.accepted[requests], first_hop, np.empty(first_hop[-1], np.int32))
        _copy(self.waited, self.first_hop[requests], own.waited, first_hop[:-1], own.distances)
        return own

    def put(self, requests: Ints, routes: Routes) -> None:
        """Overwrite the routes of the requests with these indices by ``routes``."""
        # In this order, Ctrl-C between two lines still leaves routes that overload nothing.
        self.accepted[requests] = False
        places = self.first_hop[requests]
        _copy(routes.waited, routes.first_hop[:-1], self.waited, places, routes.distances)
        self.accepted[requests] = routes.accepted

    def schedule(self) -> Schedule:
        """Return these routes as a ``Schedule``."""
        waited = self.waited[np.repeat(self.accepted, self.distances)]
        return schedule_of_running_waits(self.distances * self.accepted, waited)


@lean_kernel
def _copy(given: Int32s, starts: Ints, target: Int32s, places: Ints, lengths: Ints) -> None:
    """Copy ``lengths[i]`` entries from ``given[starts[i]:]`` to ``target[places[i]:]``."""
    for index in range(len(lengths)):
        start, place = starts[index], places[index]
        for hop in range(lengths[index]):
            target[np.uint64(place + hop)] = given[np.uint64(start + hop)]
