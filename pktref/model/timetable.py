"""The timetable of vehicles against which a log of riders was read."""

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
    """The vehicles of a line, and the times at which they call at its stops.

    Vehicle k is column k of the grid, so it is at node v in step k + v. A rider who is stored n
    times takes the vehicle n columns after that of their release. A rider who comes after the last
    vehicle is released in column ``len(vehicles)``.

    Attributes:
        vehicles: Each vehicle's name.
        times: ``times[k, v]`` is when vehicle k leaves node v, or arrives if it ends there. It is
            -1 where the vehicle does not call.
        seats: Each vehicle's number of seats, or -1 if it has the instance's capacity.
        clock: The clock whose steps ``times`` counts, or None if the log's times are plain numbers.
        per_number: With no clock, the units of ``times`` that make 1 in the log's numbers.
        arrivals: ``arrivals[k, v]`` is when vehicle k reaches node v from the one before, or -1.
        came: For each rider, a number that orders the riders by when they came to their stops.
    """

    vehicles: tuple[str, ...]
    times: Ints
    seats: Ints
    clock: Clock | None
    per_number: Fraction
    arrivals: Ints
    came: Ints | None = None

    def __setstate__(self, state: dict[str, object]) -> None:
        # A pickle of release 1.2 has one time for each call.
        vars(self).update({"arrivals": state["times"]} | state)

    @cached_property
    def spans(self) -> Ints:
        """A row for each vehicle, with its first node and its last. It calls at all between."""
        calls = self.times >= 0
        first = calls.argmax(axis=1)
        return np.column_stack([first, first + calls.sum(axis=1) - 1])

    @property
    def leaves(self) -> Bools:
        """For each vehicle and node, whether the vehicle goes on from there."""
        nodes = np.arange(self.times.shape[1])
        return (self.spans[:, :1] <= nodes) & (nodes < self.spans[:, 1:])

    def calls(self, vehicle: int, node: int) -> bool:
        """Return whether there is a vehicle with this number, and it halts at ``node``."""
        return 0 <= vehicle < len(self.vehicles) and bool(self.times[vehicle, node] >= 0)

    def time(self, vehicle: int, node: int) -> str:
        """Return when a vehicle calls at a node, as in ``08:14``, or "" if it does not."""
        return self.moment(int(self.times[vehicle, node])) if self.calls(vehicle, node) else ""

    def arrival(self, vehicle: int, node: int) -> str:
        """Return when a vehicle reaches a node from the one before, or "" if it does not."""
        time = int(self.arrivals[vehicle, node]) if self.calls(vehicle, node) else -1
        return self.moment(time) if time >= 0 else ""

    def moment(self, time: int) -> str:
        """Format a time in the units of ``times``: by the clock, or else as the log's number."""
        if self.clock:
            return self.clock.time(time)
        numerator, denominator = (time / self.per_number).as_integer_ratio()
        return f"{(Decimal(numerator) / denominator).normalize():f}"

    def name(self, vehicle: int) -> str:
        """Return a vehicle's name, safe to print. A bare number becomes ``vehicle 12``."""
        name = self.vehicles[vehicle]
        return f"vehicle {name}" if name.isdigit() else printable(name)

    def call(self, vehicle: int, node: int) -> str:
        """Describe a vehicle's halt at a node, as in ``bus 12 at 08:14``, or ``no vehicle``."""
        if not self.calls(vehicle, node):
            return "no vehicle"
        return f"{self.name(vehicle)} at {self.time(vehicle, node)}"

    def serves(self, sources: Ints, destinations: Ints, first: Ints, last: Ints) -> Bools:
        """Return, for each trip, whether some vehicle with seats runs the whole of it.

        Only the vehicles numbered from the trip's ``first`` to its ``last``, inclusive, count.
        """
        served = np.zeros(len(sources), dtype=bool)
        for start, end in np.unique(self.spans, axis=0):
            alike = np.flatnonzero((self.spans == (start, end)).all(axis=1) & (self.seats != 0))
            in_time = np.searchsorted(alike, first) < np.searchsorted(alike, last, "right")
            served |= in_time & (start <= sources) & (destinations <= end)
        return served
