"""The vehicles against which a log was read."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

import numpy as np

from pktref.model.arrays import Bools, Ints
from pktref.model.clock import Clock
from pktref.text.phrases import printable


@dataclass(frozen=True, eq=False)
class Timetable:
    """Vehicle k, called ``vehicles[k]``, is column k of the grid: it is at node v in step k + v.

    ``times[k, v]`` is when it leaves node v, or arrives if it ends there, and -1 where it does not
    call. They count the steps of ``clock``, or with no clock ``per_number`` make one of the log's.
    ``seats[k]`` is -1 for a vehicle that has the instance's capacity.

    A rider who is stored n times takes the vehicle n columns after that of their release.
    A rider who comes after the last vehicle is released in column ``len(vehicles)``.
    """

    vehicles: tuple[str, ...]
    times: Ints
    seats: Ints
    clock: Clock | None
    per_number: Fraction = Fraction(10**9)

    @cached_property
    def spans(self) -> Ints:
        """A row for each vehicle: its first node and its last. It calls at all between."""
        calls = self.times >= 0
        first = calls.argmax(axis=1)
        return np.column_stack([first, first + calls.sum(axis=1) - 1])

    def calls(self, vehicle: int, node: int) -> bool:
        """Whether there is such a vehicle, and it halts at the node."""
        return 0 <= vehicle < len(self.vehicles) and bool(self.times[vehicle, node] >= 0)

    def time(self, vehicle: int, node: int) -> str:
        """As in ``08:14``, or the log's plain number. Empty if the vehicle does not call there."""
        return self.moment(int(self.times[vehicle, node])) if self.calls(vehicle, node) else ""

    def moment(self, time: int) -> str:
        """Any time in the measure of ``times``, in words."""
        if self.clock:
            return self.clock.time(time)
        over, under = (time / self.per_number).as_integer_ratio()
        return f"{(Decimal(over) / under).normalize():f}"

    def name(self, vehicle: int) -> str:
        """Safe to print, as in ``bus 12``. A bare number becomes ``vehicle 12``."""
        return "vehicle " * self.vehicles[vehicle].isdigit() + printable(self.vehicles[vehicle])

    def call(self, vehicle: int, node: int) -> str:
        """As in ``bus 12 at 08:14``, or ``no vehicle`` if that column has none at the node."""
        if not self.calls(vehicle, node):
            return "no vehicle"
        return f"{self.name(vehicle)} at {self.time(vehicle, node)}"

    def serves(self, sources: Ints, destinations: Ints, first: Ints, last: Ints) -> Bools:
        """For each trip, whether a vehicle from ``first`` to ``last`` runs all of it with seats."""
        served = np.zeros(len(sources), dtype=bool)
        for start, end in np.unique(self.spans, axis=0):
            alike = np.flatnonzero((self.spans == (start, end)).all(axis=1) & (self.seats != 0))
            in_time = np.searchsorted(alike, first) < np.searchsorted(alike, last, "right")
            served |= in_time & (start <= sources) & (destinations <= end)
        return served
