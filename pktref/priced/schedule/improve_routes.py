"""Deliver more: improve the routes of the whole timeline, a window at a time."""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pktref.model.arrays import Bools, Ints
from pktref.model.routes import Routes
from pktref.priced.bound.prices import GridPrices
from pktref.priced.plan.timeline import Timeline, Traffic
from pktref.priced.plan.windows import Window
from pktref.priced.plan.worker_pool import TimeBudget, WorkerPool
from pktref.priced.schedule.negotiation import (
    COLUMNS_LEFT,
    DISTANCE,
    ROW,
    WAIT_LIMIT,
    Penalties,
    Routed,
    RoutingGrid,
    routing_grid,
    take_turns,
    toll_of,
)
from pktref.priced.simd import WIDTH

# The surcharge rises between these. A low one finds the better packing, a high one makes it fit.
_FIRST_SURCHARGE, _LAST_SURCHARGE = 0.004, 0.05
# A run of more sweeps than the first starts lower. After the second, the prices' steps shrink.
_LONG_RUN, _SWEEPS_AT_FULL_STEP = 2000, 300
# In this last part of a run it rises tenfold more.
_CLOSING = 0.08
_PERIOD = 256
_PROHIBITIVE = np.float32(1e12)
# Vector operations: of a turn and of a sweep before sweeps are rationed, and between two looks
# at the clock.
_WORK_PER_TURN = 300
_FREE_WORK = 300_000
_WORK_PER_CALL = 2_000_000
_LEAST_SWEEPS = 4
# A fixed effort does not begin sweeps that would take a minute each. A time limit does.
_DEAREST_SWEEP = 5e9

# Turns go roughly by column, which keeps a sweep in the cache.
_SHUFFLED_COLUMNS = 8


@dataclass(frozen=True)
class RoutingTask:
    """Reroute ``free`` around ``fixed`` in about ``sweeps`` sweeps, or in the budget's allowance.

    The requests take their turns in the order given.
    """

    free: Routed
    fixed: Routed
    prices: GridPrices
    sweeps: float
    budget: TimeBudget


def route_window(task: RoutingTask) -> Routes:
    """Routes that overload nothing, and deliver no fewer than those handed in."""
    budget, best, worth_of = task.budget, task.free.routes, task.free.traffic.worth_of
    budget.start()
    if budget.too_late():
        return best
    grid = routing_grid(task.free, task.fixed, task.prices)
    count, work = len(grid.requests), _work_per_turn(grid)
    if count * work > _DEAREST_SWEEP and math.isfinite(task.sweeps):
        return best
    ration = min(1.0, max(_WORK_PER_TURN, _FREE_WORK / count) / work)
    largest_batch = int(_WORK_PER_CALL / work) + 1
    sweeps = _anneal(grid, count * max(_LEAST_SWEEPS, task.sweeps * ration), largest_batch, budget)
    # After few sweeps, one in which every packet looks around would be a large part of the cost.
    _settle(grid, 1 if sweeps > _PERIOD else _PERIOD, largest_batch, budget)
    if grid.room.min() >= 0 and worth_of(grid.accepted) >= worth_of(best.accepted):
        return Routes(grid.accepted, best.first_hop, grid.delays)
    return best


def _anneal(grid: RoutingGrid, turns: float, largest_batch: int, budget: TimeBudget) -> int:
    """Negotiate at a rising surcharge until ``turns`` or time run out. Return the sweeps made."""
    count, began, seconds = len(grid.requests), time.monotonic(), budget.seconds_left()
    batch = min(largest_batch, count if math.isinf(turns) else int(turns) // 100 + 1)
    turn, progress, to_settle, toll = 0, 0.0, 0.0, toll_of(grid)
    while not budget.too_late() and (progress < 1 or turn < count):
        take_turns(grid, _penalties(min(1.0, progress), turn / count, toll), turn, turn + batch)
        spent = time.monotonic() - began
        if turn < count:
            # Settling, like the first sweep, gives every rejected request its turns.
            to_settle = 2 * spent * min(1.0, count / batch)
        turn += batch
        progress = max(turn / turns, spent / max(0.95 * seconds - to_settle, seconds / 2, 1e-9))
        if math.isinf(turns) and progress * batch / turn < 1 / 200:
            batch = min(largest_batch, 2 * batch)
    return turn // count


def _penalties(progress: float, sweeps: float, toll: np.float32) -> Penalties:
    """For a run that has got this far in so many sweeps."""
    shortness = _LONG_RUN * progress / sweeps if sweeps else 1.0
    first = _FIRST_SURCHARGE * max(0.4, min(1.0, shortness) ** 0.5)
    rise = (_LAST_SURCHARGE / first) ** progress * 10 ** max(0.0, 1 - (1 - progress) / _CLOSING)
    surcharge = np.float32(first * rise)
    # Prices that kept pace with the surcharge would swing, and ever finer steps let them settle.
    slower = rise**0.3 * max(1.0, sweeps / _SWEEPS_AT_FULL_STEP) ** 0.5
    return Penalties(surcharge, surcharge, surcharge / np.float32(slower), toll, _PERIOD)


def _work_per_turn(grid: RoutingGrid) -> float:
    distance = grid.requests[:, DISTANCE]
    waits = np.minimum(grid.requests[:, WAIT_LIMIT], grid.requests[:, COLUMNS_LEFT])
    search = (distance + waits) * (np.minimum(distance, waits) // WIDTH + 2)
    return float(search.mean()) + len(grid.price) / WIDTH / len(distance)


def _settle(grid: RoutingGrid, period: int, batch: int, budget: TimeBudget) -> None:
    """Forbid overbooking, then cut the prices until any free route is taken."""
    strict = _penalties(1.0, 0, toll_of(grid))._replace(
        surcharge=_PROHIBITIVE, price_step=np.float32(0), period=period
    )
    count = len(grid.requests)
    # The last sweep may have been cut short, so any column may hold an overload.
    grid.overloaded_rows[:] = (
        0,
        grid.requests[:, ROW].max() + grid.requests[:, DISTANCE].max(),
        0,
        0,
    )
    for factor in (1.0, 0.0, 0.0) if period == 1 else (1.0, 0.0):
        grid.price[np.isfinite(grid.price)] *= factor
        # The first pass only makes room, and leaves the rejected to the next.
        grid.resting_until[:] = ~grid.accepted if factor else 0
        for turn in range(0, count, batch):
            if not budget.too_late():
                take_turns(grid, strict, turn, min(count, turn + batch))


def _surplus(traffic: Traffic, accepted: Bools) -> Bools:
    """Copies of a request, beyond as many as can leave its source in one step."""
    exits = (traffic.line.capacities + traffic.line.buffers)[traffic.source]
    surplus = np.zeros(len(traffic), np.bool_)
    crowded = np.flatnonzero(np.bincount(traffic.column)[traffic.column] > exits)
    fields = traffic.column, traffic.source, traffic.destination, traffic.last, traffic.worth
    order = crowded[np.lexsort([field[crowded] for field in (~accepted, *fields)])]
    places = np.arange(len(order))
    new = np.logical_or.reduce([np.diff(field[order], prepend=-1) != 0 for field in fields])
    surplus[order] = places - np.maximum.accumulate(places * new) >= exits[order]
    return surplus


class ScheduleSearch:
    """``routes`` never overload an edge, and never come to deliver less."""

    def __init__(self, timeline: Timeline, routes: Routes, pool: WorkerPool, seed: int) -> None:
        self.traffic, self.margin = timeline.traffic, timeline.margin
        self.routes, self.pool = routes, pool
        self.rng = np.random.default_rng(seed)
        self.wanted = ~_surplus(self.traffic, routes.accepted)

    def improve(
        self,
        windows: Sequence[Window],
        prices: GridPrices,
        sweeps: float,
        seconds: float,
        workers: int,
    ) -> Iterator[None]:
        """Reroute ``windows``, no two of them neighbours, side by side. Yield after each.

        Every task sees the routes as they were before the first, so the outcome does not depend
        on which ends when.
        """
        before = self.routes.copy()
        last_column = self.traffic.column + before.total_delays()
        in_use = np.maximum.accumulate(last_column)
        parts = self._parts(windows, last_column, workers)
        total = sum(len(part) for part, _ in parts)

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
                yield RoutingTask(
                    Routed(traffic, before.take(part)),
                    Routed(self.traffic.take(fixed), before.take(fixed)),
                    prices.within(rows, columns),
                    sweeps,
                    self.pool.budget(seconds * min(1, workers * len(part) / total)),
                )

        for (part, _), routes in zip(parts, self.pool.run(route_window, tasks()), strict=True):
            worth = self.traffic.worth[part]
            if worth[routes.accepted].sum() >= worth[self.routes.accepted[part]].sum():
                self.routes.put(part, routes)
            yield

    def _parts(
        self, windows: Sequence[Window], last_column: Ints, workers: int
    ) -> list[tuple[Ints, int]]:
        """Each task's requests in the order of their turns, and the column it stays below."""
        parts = []
        for index, window in enumerate(windows):
            wall = window.stop + 2 * self.margin
            if index + 1 < len(windows):
                wall = min(wall, windows[index + 1].start)
            elif window.stop > self.traffic.column[-1]:
                # The last routes may grow from round to round, up to their period's end.
                wall = max(
                    wall, int(last_column.max() + self.traffic.wait_limit.min()) + 2 * self.margin
                )
            # A route that goes through the wall stays as it is.
            for part in self.traffic.unsettled(*window, self.routes.accepted):
                parts.append((part[(last_column[part] < wall) & self.wanted[part]], wall))
        parts, shuffled = [(part, wall) for part, wall in parts if len(part)], []
        for part, wall in parts:
            for _ in range(max(1, workers // len(parts))):
                jitter = _SHUFFLED_COLUMNS * self.rng.random(len(part))
                shuffled.append((part[np.argsort(self.traffic.column[part] + jitter)], wall))
        return shuffled
