"""The routes of the whole timeline, improved a window at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from pktref.model.arrays import Ints
from pktref.priced.crew import Crew
from pktref.priced.market import Routed
from pktref.priced.prices import Prices
from pktref.priced.routing import RoutingTask, route_window
from pktref.priced.timeline import Timeline
from pktref.priced.windows import Window
from pktref.runtime.routes import Routes

# Turns go roughly by column, which keeps a sweep in the cache.
_SHUFFLED_COLUMNS = 8


class Router:
    """``routes`` never overload an edge, and never come to deliver less."""

    def __init__(self, timeline: Timeline, routes: Routes, crew: Crew, seed: int) -> None:
        self.traffic, self.margin = timeline.traffic, timeline.margin
        self.routes, self.crew = routes, crew
        self.rng = np.random.default_rng(seed)

    def improve(
        self, windows: Sequence[Window], prices: Prices, sweeps: int, shortfall: int, seconds: float
    ) -> Iterator[None]:
        """Reroute ``windows``, no two of them neighbours, side by side. Yield after each.

        ``shortfall`` is the most that can be gained. Every task sees the routes as they were
        before the first, so the outcome does not depend on which ends when.
        """
        before = self.routes.copy()
        last_column = self.traffic.column + before.total_delays()
        in_use = np.maximum.accumulate(last_column)
        parts = self._parts(windows, last_column)

        def tasks() -> Iterator[RoutingTask]:
            for part, wall in parts:
                traffic = self.traffic.take(part)
                traffic = replace(traffic, limit=np.minimum(traffic.limit, wall))
                rows = int(traffic.source.min()), int(traffic.destination.max())
                columns = int(traffic.column.min()), int(traffic.limit.max())
                near = np.arange(
                    np.searchsorted(in_use, columns[0]),
                    np.searchsorted(self.traffic.column, columns[1]),
                )
                near = near[self.traffic.source[near] < rows[1]]
                near = near[(self.traffic.destination[near] > rows[0]) & before.accepted[near]]
                fixed = np.setdiff1d(near, part, assume_unique=True)
                routes = before.take(part)
                yield RoutingTask(
                    Routed(traffic, routes),
                    Routed(self.traffic.take(fixed), before.take(fixed)),
                    prices.within(rows, columns),
                    sweeps,
                    min(len(part), routes.throughput + shortfall),
                    self.crew.clock(seconds, len(parts)),
                )

        for (part, _), routes in zip(parts, self.crew.run(route_window, tasks()), strict=True):
            if routes.throughput >= np.count_nonzero(self.routes.accepted[part]):
                self.routes.put(part, routes)
            yield

    def _parts(self, windows: Sequence[Window], last_column: Ints) -> list[tuple[Ints, int]]:
        """Each task's requests in the order of their turns, and the column it stays below."""
        parts = []
        for index, window in enumerate(windows):
            wall = window.stop + 2 * self.margin
            if index + 1 < len(windows):
                wall = min(wall, windows[index + 1].start)
            elif window.stop > self.traffic.column[-1]:
                wall = int(self.traffic.limit[-1])
            # A route that goes through the wall stays as it is.
            for part in self.traffic.unsettled(*window, self.routes.accepted):
                parts.append((part[last_column[part] < wall], wall))
        shuffled = []
        for part, wall in parts:
            for _ in range(self.crew.attempts(len(parts))):
                jitter = _SHUFFLED_COLUMNS * self.rng.random(len(part))
                shuffled.append((part[np.argsort(self.traffic.column[part] + jitter)], wall))
        return shuffled
