"""Deliver more: improve the routes of the whole timeline, a window at a time."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pktref.model.arrays import Ints
from pktref.priced.bound.prices import Prices
from pktref.priced.plan.timeline import Timeline
from pktref.priced.plan.windows import Window
from pktref.priced.plan.worker_pool import Clock, WorkerPool
from pktref.priced.schedule.negotiation import (
    COLUMNS_LEFT,
    DISTANCE,
    PATIENCE,
    Penalties,
    Routed,
    RoutingGrid,
    routing_grid,
    take_turns,
)
from pktref.priced.simd import WIDTH
from pktref.runtime.routes import Routes

_LEGS = 4
_SURCHARGE = 0.02
_PRICE_STEP = 0.5
_PERIOD = 16
_PROHIBITIVE = np.full(2, 1e12, np.float32)
# Vector operations: of a turn and of a sweep before sweeps are rationed, and between two looks
# at the clock.
_WORK_PER_TURN = 300
_FREE_WORK = 300_000
_WORK_PER_CALL = 2_000_000

# Turns go roughly by column, which keeps a sweep in the cache.
_SHUFFLED_COLUMNS = 8


@dataclass(frozen=True)
class RoutingTask:
    """Reroute ``free`` around ``fixed`` in about ``sweeps`` sweeps, or until ``enough`` ticks of
    worth get home.

    The requests take their turns in the order given.
    """

    free: Routed
    fixed: Routed
    prices: Prices
    sweeps: int
    enough: int
    clock: Clock


def route_window(task: RoutingTask) -> Routes:
    """Routes that overload nothing, and deliver no fewer than those handed in."""
    clock, best, worth_of = task.clock, task.free.routes, task.free.traffic.worth_of
    clock.start()
    if clock.too_late():
        return best
    grid = routing_grid(task.free, task.fixed, task.prices)
    count, work = len(grid.requests), _work_per_turn(grid)
    penalties = _penalties(task)
    ration = min(1.0, max(_WORK_PER_TURN, _FREE_WORK / count) / work)
    # Where routes are dear to find, settle only once, and leave most routes as they are.
    legs, period = (_LEGS, 1) if ration > 0.5 else (1, _PERIOD)
    leg = count * (int(task.sweeps * ration) // legs + 1)
    batch = int(_WORK_PER_CALL / work) + 1
    turn, spent = 0, 0.0
    for _ in range(legs):
        end = turn + leg
        # Settling takes about as long as a dozen sweeps, in which most packets sit still.
        while turn < end and (on_time := clock.seconds_left() > 12 * count * spent / (turn + 1)):
            began, until = time.monotonic(), min(end, turn + batch)
            take_turns(grid, penalties, turn, until)
            turn, spent = until, spent + time.monotonic() - began
        settled = _settle(grid, penalties._replace(period=period), batch, clock)
        routes = Routes(settled.accepted, best.first_hop, settled.delays)
        if settled.room.min() >= 0 and worth_of(routes.accepted) >= worth_of(best.accepted):
            best = routes
        if worth_of(best.accepted) >= task.enough or not on_time:
            break
    return best


def _work_per_turn(grid: RoutingGrid) -> float:
    distance = grid.requests[:, DISTANCE]
    waits = np.minimum(grid.requests[:, PATIENCE], grid.requests[:, COLUMNS_LEFT])
    search = (distance + waits) * (np.minimum(distance, waits) // WIDTH + 2)
    return float(search.mean()) + len(grid.price) / WIDTH / len(distance)


def _penalties(task: RoutingTask) -> Penalties:
    """A route's surcharges must stay small beside its worth, 1, so long routes get low ones."""
    traffic = task.free.traffic
    links = float(task.free.routes.distances.mean())
    lengths = np.array([links, links * max(0.1, traffic.line.depth(traffic.rows))])
    surcharge = np.minimum(_SURCHARGE, 0.5 / lengths).astype(np.float32)
    return Penalties(surcharge / 2, surcharge, surcharge * _PRICE_STEP, _PERIOD)


def _settle(grid: RoutingGrid, penalties: Penalties, batch: int, clock: Clock) -> RoutingGrid:
    """A copy with overbooking forbidden, and prices cut until any free route is taken."""
    settled = grid._replace(
        price=grid.price.copy(),
        room=grid.room.copy(),
        cost=np.empty_like(grid.cost),
        accepted=grid.accepted.copy(),
        delays=grid.delays.copy(),
        resting_until=np.zeros_like(grid.resting_until),
    )
    strict = Penalties(penalties.rebate, _PROHIBITIVE, np.zeros(2, np.float32), penalties.period)
    count = len(grid.requests)
    for factor in (1.0, 0.5, 0.3, 0.0, 0.0) if penalties.period == 1 else (1.0, 0.3, 0.0):
        settled.price[np.isfinite(settled.price)] *= factor
        settled.resting_until[:] = 0
        for turn in range(0, count, batch):
            if not clock.too_late():
                take_turns(settled, strict, turn, min(count, turn + batch))
    return settled


class ScheduleSearch:
    """``routes`` never overload an edge, and never come to deliver less."""

    def __init__(self, timeline: Timeline, routes: Routes, pool: WorkerPool, seed: int) -> None:
        self.traffic, self.margin = timeline.traffic, timeline.margin
        self.routes, self.pool = routes, pool
        self.rng = np.random.default_rng(seed)

    def improve(
        self, windows: Sequence[Window], prices: Prices, sweeps: int, shortfall: int, seconds: float
    ) -> Iterator[None]:
        """Reroute ``windows``, no two of them neighbours, side by side. Yield after each.

        ``shortfall`` is the most ticks to be gained. Every task sees the routes as they were
        before the first, so the outcome does not depend on which ends when.
        """
        before = self.routes.copy()
        last_column = self.traffic.column + before.total_delays()
        in_use = np.maximum.accumulate(last_column)
        parts = self._parts(windows, last_column)

        def tasks() -> Iterator[RoutingTask]:
            for part, wall in parts:
                traffic = self.traffic.take(part).before(wall)
                rows = traffic.rows
                columns = int(traffic.column.min()), int(traffic.limit.max())
                near = np.arange(
                    np.searchsorted(in_use, columns[0]),
                    np.searchsorted(self.traffic.column, columns[1]),
                )
                near = near[self.traffic.source[near] < rows.stop]
                near = near[(self.traffic.destination[near] > rows.start) & before.accepted[near]]
                fixed = np.setdiff1d(near, part, assume_unique=True)
                routes = before.take(part)
                yield RoutingTask(
                    Routed(traffic, routes),
                    Routed(self.traffic.take(fixed), before.take(fixed)),
                    prices.within(rows, columns),
                    sweeps,
                    min(int(traffic.worth.sum()), traffic.worth_of(routes.accepted) + shortfall),
                    self.pool.clock(seconds, len(parts)),
                )

        for (part, _), routes in zip(parts, self.pool.run(route_window, tasks()), strict=True):
            worth = self.traffic.worth[part]
            if worth[routes.accepted].sum() >= worth[self.routes.accepted[part]].sum():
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
            for _ in range(self.pool.attempts(len(parts))):
                jitter = _SHUFFLED_COLUMNS * self.rng.random(len(part))
                shuffled.append((part[np.argsort(self.traffic.column[part] + jitter)], wall))
        return shuffled
