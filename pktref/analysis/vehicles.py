"""A schedule against a timetable: how full each vehicle runs, and whom a full one passes."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pktref.analysis.movements import Movements
from pktref.analysis.obstacles import Blocker
from pktref.model.arrays import Ints
from pktref.model.outcomes import vehicles_taken
from pktref.model.timetable import Timetable


@dataclass(frozen=True)
class Vehicle:
    """A vehicle that sets out at the time ``leaves``, and takes ``riders`` in all.

    It is fullest from the stop ``node``, with ``load`` riders in its ``seats``. ``passed`` has the
    position of each rider who waits for it while it is full on some part of their way.

    >>> Vehicle("bus 7", "08:00", riders=41, load=30, seats=30, node=2, passed=(17, 18)).passed
    (17, 18)
    """

    name: str
    leaves: str
    riders: int
    load: int
    seats: int
    node: int
    passed: tuple[int, ...]


class Rides:
    """``loads`` and ``seats`` have a row for each vehicle, and a column for each link."""

    def __init__(self, movements: Movements, timetable: Timetable) -> None:
        self.instance = instance = movements.instance
        self.timetable, count = timetable, len(timetable.vehicles)
        links, vehicles = np.arange(instance.nodes - 1), np.arange(count)
        self.seats = instance.network.capacities_at(links, vehicles[:, None])
        self.loads = np.zeros(self.seats.shape, np.int64)
        for moves in movements.segments():
            vehicle = moves.step - moves.node
            aboard = moves.forward & (vehicle >= 0) & (vehicle < count)
            np.add.at(self.loads, (vehicle[aboard], moves.node[aboard]), 1)
        self.full = (self.loads >= self.seats) & (self.seats > 0)
        self.taken = vehicles_taken(instance, movements.schedule)
        # The first and the last vehicle that each rider sees leave without them.
        self.first = instance.first_columns
        self._last = np.where(movements.accepted, self.taken - 1, instance.last_columns)
        self._left = np.flatnonzero(self.first <= self._last)

    def passed(self, vehicle: int, among: Ints | None = None) -> Ints:
        """The riders whom the vehicle would take all the way, but for being full."""
        riders = self._left if among is None else among
        riders = riders[(self.first[riders] <= vehicle) & (vehicle <= self._last[riders])]
        sources, destinations = self.instance.sources[riders], self.instance.destinations[riders]
        full, closed = (
            np.r_[0, np.cumsum(links)] for links in (self.full[vehicle], self.seats[vehicle] == 0)
        )
        runs_there = closed[destinations] == closed[sources]
        passed: Ints = riders[runs_there & (full[destinations] > full[sources])]
        return passed

    def passing(self, rider: int) -> Iterator[Blocker]:
        """For each vehicle that passes a rider, the first link of their way on which it is full."""
        sources, destinations = self.instance.sources, self.instance.destinations
        way = slice(sources[rider], destinations[rider])
        for vehicle in np.flatnonzero(self.full[:, way].any(axis=1)).tolist():
            if len(self.passed(vehicle, np.array([rider]))):
                link = int(way.start + self.full[vehicle, way].argmax())
                aboard = (self.taken == vehicle) & (sources <= link) & (link < destinations)
                yield Blocker("link", link, vehicle + link, tuple(np.flatnonzero(aboard).tolist()))

    def shares(self) -> NDArray[np.float64]:
        """The part of the seats that is taken: 0 where the vehicle does not run."""
        return self.loads / np.where(self.seats > 0, self.seats, np.inf)

    def vehicles(self) -> Iterator[Vehicle]:
        timetable = self.timetable
        riders = np.bincount(self.taken[self.taken >= 0], minlength=len(self.seats)).tolist()
        fullest = np.where(self.seats > 0, self.shares(), -1).argmax(axis=1).tolist()
        for number, (name, link) in enumerate(zip(timetable.vehicles, fullest, strict=True)):
            yield Vehicle(
                name,
                leaves=timetable.time(number, int(timetable.spans[number, 0])),
                riders=riders[number],
                load=int(self.loads[number, link]),
                seats=int(self.seats[number, link]),
                node=link,
                passed=tuple(self.passed(number).tolist()) if self.full[number].any() else (),
            )
