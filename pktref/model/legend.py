"""Nodes and steps in the words of the log that they came from."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from typing import Literal, TypeAlias

from checkers.verdict import Wording

Direction: TypeAlias = Literal["up", "down", "both"]

SECOND = 10**9
DAY = 86_400 * SECOND


@dataclass(frozen=True)
class Clock:
    """Steps of ``step`` nanoseconds, from the midnight that begins ``day``, if there is a date.

    ``dated`` is whether the log spans several days, so that a time needs its date.
    """

    step: Fraction
    day: date | None = None
    dated: bool = False

    def time(self, step: int) -> str:
        """When a step begins, as finely as steps differ."""
        days, clock = divmod(int(step * self.step), DAY)
        seconds, fraction = divmod(clock, SECOND)
        hours = seconds // 3600 + (0 if self.day else 24 * days)
        text = f"{hours:02}:{seconds // 60 % 60:02}"
        if self.step % (60 * SECOND):
            digits = next(n for n in (0, 3, 6, 9) if n == 9 or not self.step % 10 ** (9 - n))
            text += f":{seconds % 60:02}" + f".{fraction:09}"[: digits + 1] * bool(digits)
        if self.day is None or not (self.dated or days):
            return text
        ordinal = self.day.toordinal() + days
        return f"{date.fromordinal(ordinal)} {text}" if 0 < ordinal <= date.max.toordinal() else ""


@dataclass(frozen=True)
class Legend(Wording):
    """A line's ``stops`` in the file's order, by name or number, and which way the nodes run.

    Going down, node 0 is the last stop. With both directions, the way down follows the way up.
    """

    stops: Sequence[str] | range
    direction: Direction | None = None
    clock: Clock | None = None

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
        return word + self.stop(node) + (self._going(node) if way else "")

    def link(self, node: int) -> str:
        return f"link {self.stop(node)} -> {self.stop(node + 1)}{self._going(node)}"

    def step(self, step: int) -> str:
        """As in ``480``, or ``480 (08:00)``."""
        time = self.clock and self.clock.time(step)
        return f"{step} ({time})" if time else str(step)

    def _going(self, node: int) -> str:
        return f" ({self.way(node)})" if self.direction in ("down", "both") else ""
