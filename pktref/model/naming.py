"""Nodes and steps in the words of the log that they came from."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from pktref.model.clock import Clock
from pktref.model.timetable import Timetable
from pktref.text.phrases import printable
from pktref.text.vocabulary import Vocabulary, vocabulary

Direction: TypeAlias = Literal["up", "down", "both"]


@dataclass(frozen=True)
class Legend:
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
    def terms(self) -> Vocabulary:
        """What to call requests, nodes and steps: in terms of packets, or of riders."""
        return vocabulary(self.timetable is not None)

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
