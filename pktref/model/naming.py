"""Name nodes, links and steps as the log does from which an instance was read."""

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
    """The names that a log gives to the nodes and steps of its instance.

    Attributes:
        stops: The line's stops in the file's order, by name or by number.
        direction: Which way the nodes run along ``stops``. Going ``"down"``, node 0 is the last
            stop. With ``"both"``, the nodes of the way down follow those of the way up.
        clock: The relation of steps to times of day, if the log has those.
        timetable: The vehicles against which the log was read, if any. There is then no ``clock``,
            since a step is a different time at each node: use ``step_at`` and ``time_at``.
    """

    stops: Sequence[str] | range
    direction: Direction | None = None
    clock: Clock | None = None
    timetable: Timetable | None = field(default=None, repr=False)

    @classmethod
    def of_names(cls, names: Sequence[str] | None, nodes: int, clock: Clock | None) -> Legend:
        """Return the legend of a line whose nodes have these ``names``, or are only numbered.

        Names that end in ``(up)`` and ``(down)``, as ``names()`` writes them, give both directions.
        """
        if names is None:
            return cls(range(nodes), None, clock)
        stops = [name.removesuffix(" (up)") for name in names[: nodes // 2]]
        both = cls(tuple(stops), "both", clock)
        return both if both.names() == tuple(names) else cls(tuple(names), None, clock)

    @property
    def nodes(self) -> int:
        """The number of nodes: one for each stop in each direction."""
        return len(self.stops) * (2 if self.direction == "both" else 1)

    @property
    def terms(self) -> Vocabulary:
        """The vocabulary for reports: that of riders with a timetable, and else that of packets."""
        return vocabulary(self.timetable is not None)

    @property
    def renames(self) -> bool:
        """Whether any node goes by something other than its own number."""
        return self.stops != range(self.nodes) or self.direction == "down"

    def names(self) -> tuple[str, ...] | None:
        """Return a name for each node, for ``Instance.names``, or None if numbers are enough.

        Numbers are enough if the stops are numbered from 0, and there is one direction.
        """
        if self.direction == "both":
            return tuple(f"{self.stop(v)} ({self.way(v)})" for v in range(self.nodes))
        return None if self.stops == range(self.nodes) else tuple(map(self.stop, range(self.nodes)))

    def sides(self) -> dict[str, range]:
        """Return the range of nodes of each direction, keyed by what ``way`` calls it."""
        count = len(self.stops)
        if self.direction == "both":
            return {"up": range(count), "down": range(count, 2 * count)}
        return {self.way(0): range(count)}

    def way(self, node: int) -> str:
        """Return the direction of ``node``, ``up`` or ``down``, or "" if the legend has none."""
        if self.direction == "both":
            return "up" if node < len(self.stops) else "down"
        return self.direction or ""

    def stop(self, node: int) -> str:
        """Return the name or number of the stop at ``node``, with no direction and no escapes."""
        return str(self.stops[self.nodes - 1 - node if self.way(node) == "down" else node])

    def node(self, node: int, *, way: bool = True) -> str:
        """Return a node's name for a message, as in ``node 3`` or ``Quay (down)``.

        With ``way=False``, the direction is left out.
        """
        is_number = isinstance(self.stops, range) or self.stop(node).lstrip("-").isdigit()
        name = printable(self.stop(node)) + (self._way_suffix(node) if way else "")
        return f"node {name}" if is_number else name

    def link(self, node: int) -> str:
        """Return the name of the link that leaves ``node``, as in ``link Quay -> Mill``."""
        return printable(f"link {self.stop(node)} -> {self.stop(node + 1)}") + self._way_suffix(
            node
        )

    def step(self, step: int) -> str:
        """Return a step's number, with its time if there is a clock, as in ``480 (08:00)``."""
        time = self.clock and self.clock.time(step)
        return f"{step} ({time})" if time else str(step)

    def step_at(self, node: int, step: int) -> str:
        """Return the name of a step at a node: as ``step`` does, unless there is a timetable.

        With one, it names the vehicle, as in ``14 (bus 12 at 08:14)``.
        """
        if self.timetable is None:
            return self.step(step)
        return f"{step} ({self.timetable.call(step - node, node)})"

    def time_at(self, node: int, step: int) -> str:
        """Return the time of a step at a node, as in ``08:14``, or "" if the log has none."""
        if self.timetable is not None:
            return self.timetable.time(step - node, node)
        return self.clock.time(step) if self.clock else ""

    def _way_suffix(self, node: int) -> str:
        """Return " (up)" or " (down)" to follow a name, or "" if all nodes run up the stops."""
        return f" ({self.way(node)})" if self.direction in ("down", "both") else ""
