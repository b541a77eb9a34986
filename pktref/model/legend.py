"""Nodes and steps in the words of the log that they came from."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta, tzinfo
from fractions import Fraction
from typing import Literal, TypeAlias

from checkers.input.values import printable
from checkers.verdict import Wording
from pktref.model.timetable import Timetable

Direction: TypeAlias = Literal["up", "down", "both"]

SECOND = 10**9
DAY = 86_400 * SECOND
UNIX_DAY = date(1970, 1, 1).toordinal()
_LAST_SECOND = (date.max.toordinal() - 2 - UNIX_DAY) * 86_400


@dataclass(frozen=True)
class Clock:
    """Steps of ``step`` nanoseconds, from the midnight that begins ``day``, if there is a date.

    ``dated`` is whether the log spans several days, so that a time needs its date.
    That midnight has an ``offset`` from UTC. Later ones follow from the ``zone``, or else from the
    ``periods`` in which the log shows an offset: a first step, a last step and the offset.
    """

    step: Fraction
    day: date | None = None
    dated: bool = False
    offset: int = 0
    zone: tzinfo | None = None
    periods: tuple[tuple[int, int, int], ...] = ()

    def time(self, step: int) -> str:
        """When a step begins, as finely as steps differ, and with the offset if that may be new."""
        offset, is_known = self._offset_in(step)
        days, clock = divmod(int(step * self.step) + offset - self.offset, DAY)
        seconds, fraction = divmod(clock, SECOND)
        hours = seconds // 3600 + (0 if self.day else 24 * days)
        text = f"{hours:02}:{seconds // 60 % 60:02}"
        if self.step % (60 * SECOND):
            digits = next(n for n in (0, 3, 6, 9) if n == 9 or not self.step % 10 ** (9 - n))
            text += f":{seconds % 60:02}" + f".{fraction:09}"[: digits + 1] * bool(digits)
        if offset != self.offset or not is_known:
            minutes = abs(offset) // (60 * SECOND)
            text += f"{'-' if offset < 0 else '+'}{minutes // 60:02}:{minutes % 60:02}"
        if self.day is None or not (self.dated or days):
            return text
        ordinal = self.day.toordinal() + days
        return f"{date.fromordinal(ordinal)} {text}" if 0 < ordinal <= date.max.toordinal() else ""

    def _offset_in(self, step: int) -> tuple[int, bool]:
        if self.zone is not None and self.day is not None:
            since_1970 = (self.day.toordinal() - UNIX_DAY) * DAY - self.offset
            return offset_at(self.zone, (since_1970 + int(step * self.step)) // SECOND), True
        index = bisect_right(self.periods, step, key=lambda period: period[0])
        if not index:
            return self.offset, True
        _, last, offset = self.periods[index - 1]
        return offset, step <= last or index == len(self.periods)


def offset_at(zone: tzinfo, unix_seconds: int) -> int:
    """In nanoseconds. A time at the calendar's very end gets the offset of two days before."""
    seconds = min(max(unix_seconds, (3 - UNIX_DAY) * 86_400), _LAST_SECOND)
    found = (datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=seconds)).astimezone(zone)
    return (found.utcoffset() or timedelta()) // timedelta(seconds=1) * SECOND


@dataclass(frozen=True)
class Legend(Wording):
    """A line's ``stops`` in the file's order, by name or number, and which way the nodes run.

    Going down, node 0 is the last stop. With both directions, the way down follows the way up.
    A log that was read against a ``timetable`` has no ``clock``, since a step is then a different
    time at each node: use ``step_at`` and ``time_at``.
    """

    stops: Sequence[str] | range
    direction: Direction | None = None
    clock: Clock | None = None
    timetable: Timetable | None = field(default=None, repr=False)

    @classmethod
    def of_names(cls, names: Sequence[str] | None, nodes: int, clock: Clock | None) -> Legend:
        """The inverse of ``names``."""
        if names is None:
            return cls(range(nodes), None, clock)
        stops = [name.removesuffix(" (up)") for name in names[: nodes // 2]]
        both = cls(tuple(stops), "both", clock)
        return both if both.names() == tuple(names) else cls(tuple(names), None, clock)

    @property
    def nodes(self) -> int:
        return len(self.stops) * (2 if self.direction == "both" else 1)

    @property
    def renames(self) -> bool:
        """Whether any node goes by something other than its own number."""
        return self.stops != range(self.nodes) or self.direction == "down"

    def names(self) -> tuple[str, ...] | None:
        """The instance's ``names``. Stops numbered from 0, in one direction, need none."""
        if self.direction == "both":
            return tuple(f"{self.stop(v)} ({self.way(v)})" for v in range(self.nodes))
        return None if self.stops == range(self.nodes) else tuple(map(self.stop, range(self.nodes)))

    def sides(self) -> dict[str, range]:
        """The nodes of each direction."""
        count = len(self.stops)
        if self.direction == "both":
            return {"up": range(count), "down": range(count, 2 * count)}
        return {self.way(0): range(count)}

    def way(self, node: int) -> str:
        """``up`` or ``down``, or nothing if the log has one direction only."""
        if self.direction == "both":
            return "up" if node < len(self.stops) else "down"
        return self.direction or ""

    def stop(self, node: int) -> str:
        """A node's bare name or number."""
        return str(self.stops[self.nodes - 1 - node if self.way(node) == "down" else node])

    def node(self, node: int, *, way: bool = True) -> str:
        """As in ``node 3``, or ``Quay (down)``."""
        word = "node " * (isinstance(self.stops, range) or self.stop(node).lstrip("-").isdigit())
        return word + printable(self.stop(node)) + (self._going(node) if way else "")

    def link(self, node: int) -> str:
        return printable(f"link {self.stop(node)} -> {self.stop(node + 1)}{self._going(node)}")

    def step(self, step: int) -> str:
        """As in ``480``, or ``480 (08:00)``."""
        time = self.clock and self.clock.time(step)
        return f"{step} ({time})" if time else str(step)

    def step_at(self, node: int, step: int) -> str:
        """As ``step``, or against a timetable as in ``14 (bus 12 at 08:14)``."""
        if self.timetable is None:
            return self.step(step)
        return f"{step} ({self.timetable.call(step - node, node)})"

    def time_at(self, node: int, step: int) -> str:
        """The bare time, as in ``08:14``. Empty if the log has none for that node and step."""
        if self.timetable is not None:
            return self.timetable.time(step - node, node)
        return self.clock.time(step) if self.clock else ""

    def _going(self, node: int) -> str:
        return f" ({self.way(node)})" if self.direction in ("down", "both") else ""
