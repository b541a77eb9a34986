"""Deliver more: improve the routes of the whole timeline, a window at a time."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile

import numpy as np

from pktref.backends.simd import WIDTH
from pktref.methods.priced.bound.prices import GridPrices
from pktref.methods.priced.plan.timeline import Timeline, Traffic
from pktref.methods.priced.plan.windows import Window
from pktref.methods.priced.plan.worker_pool import TimeBudget, WorkerPool
from pktref.methods.priced.routes import Routes
from pktref.methods.priced.schedule.first_fit import fit_in_order, fitting_orders
from pktref.methods.priced.schedule.negotiation import (
    COLUMNS_LEFT,
    DISTANCE,
    ROW,
    Penalties,
    Routed,
    RoutingGrid,
    routing_grid,
    take_turns,
    work_per_sweep,
)
from pktref.methods.priced.tuning import Tuning
from pktref.model.arrays import Bools, Float32s, Ints

_PROHIBITIVE = np.float32(1e12)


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
    budget, best, traffic = task.budget, task.free.routes, task.free.traffic
    budget.start()
    if budget.too_late():
        return best
    work, tuning = work_per_sweep(traffic), traffic.tuning
    allowed_work = max(tuning.work_per_turn * len(traffic), tuning.free_work)
    sweeps = task.sweeps * min(1.0, allowed_work / work)
    # A run gains nothing unless the rejected get a second turn.
    if min(sweeps, budget.seconds_left() * tuning.work_per_second / work) < tuning.rest:
        return best
    grid = routing_grid(task.free, task.fixed, task.prices)
    run = _Annealing(grid, tuning, budget, work)
    made = run.negotiate(sweeps)
    # After few sweeps, one in which every packet looks around would be a large part of the cost.
    run.settle(1 if made > tuning.reroute_period else tuning.reroute_period)
    if grid.room.min() >= 0 and traffic.worth_of(grid.accepted) >= traffic.worth_of(best.accepted):
        return Routes(grid.accepted, best.first_hop, grid.waited)
    return best


class _Annealing:
    """Negotiation at a rising surcharge, in batches of turns between two looks at the clock."""

    def __init__(self, grid: RoutingGrid, tuning: Tuning, budget: TimeBudget, work: float) -> None:
        self.grid, self.tuning, self.budget = grid, tuning, budget
        self.batch = int(tuning.free_work * len(grid.requests) / work) + 1
        # In searches: a turn that is passed, and its part of repricing the grid.
        self.pass_cost = (1 + len(grid.price) / work) / WIDTH
        edges = grid.requests[:, DISTANCE] + grid.requests[:, COLUMNS_LEFT]
        # A surcharge is on each edge. A short route feels little of it, and a long one a lot.
        shortness = tuning.usual_hops / float(grid.requests[:, DISTANCE].mean())
        self.first_surcharge = tuning.first_surcharge * max(1.0, shortness)
        self.last_surcharge = tuning.last_surcharge * math.sqrt(min(1.0, shortness))
        # However light a request is, its tolls must not outweigh it.
        self.toll = np.float32(min(tuning.toll, (grid.worth / edges).min() / 2))

    def negotiate(self, sweeps: float) -> int:
        """Until the work of so many usual ``sweeps`` is done, or time is up. Return those made."""
        count, tuning = len(self.grid.requests), self.tuning
        began, seconds = time.monotonic(), self.budget.seconds_left()
        turn, searches, progress, to_settle = 0, 0, 0.0, 0.0
        while not self.budget.too_late() and (progress < 1 or turn < count):
            # Most turns after the first sweep are passed, and the surcharge must rise smoothly.
            most = self.batch * (1 if turn < count else WIDTH)
            batch = min(most, max(count, turn // tuning.reroute_period))
            penalties = self._penalties(min(1.0, progress), turn / count)
            searches += take_turns(self.grid, penalties, turn, turn + batch)
            spent = time.monotonic() - began
            if turn < count:
                # Settling, like the first sweep, gives every rejected request its turns.
                to_settle = 2 * spent
            turn += batch
            work = (searches + turn * self.pass_cost) / (tuning.busy_share * count * sweeps)
            progress = max(work, spent / max(seconds - to_settle, seconds / 2, 1e-9))
        return turn // count

    def settle(self, period: int) -> None:
        """Forbid overbooking, then cut the prices until any free route is taken."""
        grid, count = self.grid, len(self.grid.requests)
        strict = self._penalties(1.0, 0)._replace(
            surcharge=_PROHIBITIVE, price_step=np.float32(0), period=period
        )
        # The last sweep may have been cut short, so any column may hold an overload.
        top = grid.requests[:, ROW].max() + grid.requests[:, DISTANCE].max()
        grid.overloaded_rows[:] = 0, top, 0, 0
        for factor in (1.0, 0.0, 0.0) if period == 1 else (1.0, 0.0):
            grid.price[np.isfinite(grid.price)] *= factor
            # The first pass only makes room, and leaves the rejected to the next.
            grid.resting_until[:] = ~grid.accepted if factor else 0
            for turn in range(0, count, self.batch):
                if factor or not self.budget.too_late():
                    take_turns(grid, strict, turn, min(count, turn + self.batch))

    def _penalties(self, progress: float, sweeps: float) -> Penalties:
        """For a run that has got this far in so many sweeps."""
        tuning = self.tuning
        closing = max(0.0, 1 - (1 - progress) / tuning.closing_share)
        # In a long run, shorter steps let routes settle, and overbooking dies out sooner.
        slower = math.sqrt(max(1.0, sweeps / tuning.first_steps))
        # One that will be short, at its pace so far, must press harder, and rest less.
        haste = math.sqrt(max(1.0, tuning.first_steps * progress / max(sweeps, 1)))
        first = self.first_surcharge * haste
        rise = max(1.0, self.last_surcharge / slower / first) ** (progress + closing)
        surcharge = np.float32(first * rise)
        return Penalties(
            rebate=surcharge,
            surcharge=surcharge,
            price_step=surcharge / np.float32(slower),
            toll=self.toll,
            period=tuning.reroute_period,
            rest=int(tuning.rest / haste),
        )


def surplus_copies(traffic: Traffic, accepted: Bools) -> Bools:
    """Copies of a request, beyond as many as can leave its source in one step."""
    line = traffic.line
    exits = line.links(traffic.source, traffic.column) + line.buffers[traffic.source]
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

    @cached_property
    def _wanted(self) -> Bools:
        return ~surplus_copies(self.traffic, self.routes.accepted)

    def try_first_fit(self, costs: Float32s) -> Iterator[None]:
        """Try first fit in a few orders, by ``costs`` as shares of worth. Yield after each."""
        tasks = ((self.traffic, ranks) for ranks in fitting_orders(self.traffic, costs))
        in_time = takewhile(lambda _: self.pool.seconds_left() > 0, tasks)
        for routes in self.pool.run(fit_in_order, in_time):
            if self.traffic.worth_of(routes.accepted) > self.traffic.worth_of(self.routes.accepted):
                self.routes.put(np.arange(len(self.traffic)), routes)
            yield

    def improve(
        self, windows: list[Window], prices: GridPrices, sweeps: float, seconds: float, workers: int
    ) -> Iterator[None]:
        """Reroute ``windows``, no two of them neighbours, side by side. Yield after each.

        Every task sees the routes as they were before the first, so the outcome does not depend
        on which ends when.
        """
        before = self.routes.copy()
        last_column = self.traffic.column + before.total_waits()
        in_use = np.maximum.accumulate(last_column)
        parts = self._parts(windows, last_column, workers)
        total = sum(len(part) for part, _ in parts)

        def tasks() -> Iterator[RoutingTask]:
            for part, stop in parts:
                traffic = self.traffic.take(part).before(stop)
                rows = traffic.rows
                columns = int(traffic.column.min()), int(traffic.stop.max())
                first = np.searchsorted(in_use, columns[0])
                near = np.arange(first, np.searchsorted(self.traffic.column, columns[1]))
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
        self, windows: list[Window], last_column: Ints, workers: int
    ) -> list[tuple[Ints, int]]:
        """Each task's requests in the order of their turns, and the column it stays below."""
        parts = []
        for index, window in enumerate(windows):
            stop = window.stop + 2 * self.margin
            if index + 1 < len(windows):
                stop = min(stop, windows[index + 1].start)
            elif window.stop > self.traffic.column[-1]:
                # The last routes may grow from round to round, up to their period's end.
                reach = int(last_column.max() + self.traffic.wait_limit.min())
                stop = max(stop, reach + 2 * self.margin)
            # A route that goes through the wall stays as it is.
            for part in self.traffic.unsettled(*window, self.routes.accepted):
                parts.append((part[(last_column[part] < stop) & self._wanted[part]], stop))
        parts, shuffled = [(part, stop) for part, stop in parts if len(part)], []
        for part, stop in parts:
            for _ in range(max(1, workers // len(parts))):
                # Turns go nearly by column, which keeps a sweep in the cache.
                jitter = WIDTH * self.rng.random(len(part))
                shuffled.append((part[np.argsort(self.traffic.column[part] + jitter)], stop))
        return shuffled
