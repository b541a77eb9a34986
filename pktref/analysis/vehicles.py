"""Work out how full each vehicle of a timetable runs, and which riders a full one passes."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pktref.analysis.movements import Movements
from pktref.analysis.obstacles import Blocker
from pktref.model.arrays import Float64s, Ints
from pktref.model.outcomes import vehicles_taken
from pktref.model.timetable import Timetable


@dataclass(frozen=True)
class Vehicle:
    """One vehicle of a timetable, and how a schedule fills it.

    Attributes:
        name: Its name in the timetable.
        leaves: The time at which it leaves its first stop.
        riders: The number of riders that it carries in all.
        load: The number of riders aboard where it is fullest.
        seats: The number of seats that it has there.
        node: The first stop that it leaves that full.
        passed: The position of each rider who waits for it while it is full on some part of their
            way.
    """

    name: str
    leaves: str
    riders: int
    load: int
    seats: int
    node: int
    passed: tuple[int, ...]


class Rides:
    """The riders that a schedule puts on each vehicle of a timetable.

    Attributes:
        seats: The number of seats, indexed by vehicle and link. It is 0 where one does not run.
        loads: The number of riders aboard, indexed likewise.
        full: Whether the vehicle runs there with every seat taken, indexed likewise.
        taken: For each rider, the number of their vehicle, or -1 if they are rejected.
        first: For each rider, the number of the first vehicle that they come in time for.
    """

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
        self._left_behind = np.flatnonzero(self.first <= self._last)

    def passed(self, vehicle: int, among: Ints | None = None) -> Ints:
        """Return the waiting riders whom ``vehicle`` would take all the way if it were not full.

        If ``among`` is given, only those riders are considered.
        """
        riders = self._left_behind if among is None else among
        riders = riders[(self.first[riders] <= vehicle) & (vehicle <= self._last[riders])]
        sources, destinations = self.instance.sources[riders], self.instance.destinations[riders]
        full, closed = (
            np.r_[0, np.cumsum(links)] for links in (self.full[vehicle], self.seats[vehicle] == 0)
        )
        runs_there = closed[destinations] == closed[sources]
        passed: Ints = riders[runs_there & (full[destinations] > full[sources])]
        return passed

    def passing(self, rider: int) -> Iterator[Blocker]:
        """Yield, for each vehicle that passes ``rider``, the first full link on the rider's way."""
        sources, destinations = self.instance.sources, self.instance.destinations
        way = slice(sources[rider], destinations[rider])
        for vehicle in np.flatnonzero(self.full[:, way].any(axis=1)).tolist():
            if len(self.passed(vehicle, np.array([rider]))):
                link = int(way.start + self.full[vehicle, way].argmax())
                aboard = (self.taken == vehicle) & (sources <= link) & (link < destinations)
                yield Blocker("link", link, vehicle + link, tuple(np.flatnonzero(aboard).tolist()))

    def let_go(self) -> Ints:
        """Return, for each carried rider, how many vehicles leave their stop before theirs."""
        carried, gone = self.taken >= 0, np.cumsum(self.timetable.leaves, axis=0)
        stops = self.instance.sources[carried]
        counts: Ints = gone[self.taken[carried], stops] - gone[self.first[carried], stops]
        return counts

    def shares(self) -> Float64s:
        """Return the share of seats taken, by vehicle and link, or 0 where there are none."""
        return self.loads / np.where(self.seats > 0, self.seats, np.inf)

    def vehicles(self) -> Iterator[Vehicle]:
        """Yield a summary of each vehicle, in the timetable's order."""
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
