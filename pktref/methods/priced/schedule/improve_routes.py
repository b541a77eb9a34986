"""Deliver more: improve the routes of the whole timeline, a window at a time."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile

import numpy as np

from pktref.backends.simd import WIDTH
from pktref.methods.priced.bound.prices import GridPrices, Guide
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
# With this period, only packets on overbooked edges look for another route.
_NEVER = 2**62
# Setting up one vertex of the grid takes as long as this much work.
_WORK_TO_SET_UP = 100


@dataclass(frozen=True)
class RoutingTask:
    """The job of rerouting one window's requests, which is sent to a worker.

    Attributes:
        free: The requests to reroute, in the order of their turns, with their present routes.
        fixed: The requests nearby whose routes stay as they are, and take up capacity.
        prices: The prices from which the negotiation starts.
        sweeps: About how many sweeps to make. In a sweep, each request has one turn.
        budget: The time that the task may take.
    """

    free: Routed
    fixed: Routed
    prices: GridPrices
    sweeps: float
    budget: TimeBudget


def route_window(task: RoutingTask) -> Routes:
    """Return routes for the task's free requests, which overload no edge and are worth no less."""
    budget, best, traffic = task.budget, task.free.routes, task.free.traffic
    budget.start()
    if budget.too_late():
        return best
    work, tuning = work_per_sweep(traffic), traffic.tuning
    allowed_work = max(tuning.work_per_turn * len(traffic), tuning.free_work)
    sweeps = task.sweeps * min(1.0, allowed_work / work)
    vertices = traffic.height * int(traffic.stop.max() - traffic.column.min())
    spare = budget.seconds_left() * tuning.work_per_second - _WORK_TO_SET_UP * vertices
    expected = min(sweeps, spare / work)
    # Settling alone can cost two sweeps.
    if expected < 2:
        return best
    if expected > tuning.first_steps and traffic.line.varying:
        # Queues behind closures are hard to foresee, so time to spare goes into longer waits.
        traffic = replace(traffic, wait_limit=2 * traffic.wait_limit)
    grid = routing_grid(Routed(traffic, best), task.fixed, task.prices)
    run = _Annealing(grid, tuning, budget, work)
    made = run.negotiate(sweeps)
    # A sweep in which every packet searches is worth its cost only after a long negotiation.
    run.settle(thorough=made > tuning.reroute_period)
    if grid.room.min() >= 0 and traffic.worth_of(grid.accepted) >= traffic.worth_of(best.accepted):
        return Routes(grid.accepted, best.first_hop, grid.waited)
    return best


class _Annealing:
    """One negotiation, in which the surcharge for overbooking rises until the routes fit.

    ``work`` is the cost of a sweep in which every request searches. The turns are taken in batches,
    between which the clock is read.
    """

    def __init__(self, grid: RoutingGrid, tuning: Tuning, budget: TimeBudget, work: float) -> None:
        self.grid, self.tuning, self.budget = grid, tuning, budget
        self.batch = int(tuning.free_work * len(grid.requests) / work) + 1
        # The cost of a skipped turn, with its share of repricing, as a fraction of a search.
        self.pass_cost = (1 + len(grid.price) / work) / WIDTH
        edges = grid.requests[:, DISTANCE] + grid.requests[:, COLUMNS_LEFT]
        # The surcharge is paid on each edge, so short routes need a higher one than long ones.
        shortness = tuning.usual_hops / float(grid.requests[:, DISTANCE].mean())
        self.first_surcharge = tuning.first_surcharge * max(1.0, shortness)
        self.last_surcharge = tuning.last_surcharge * math.sqrt(min(1.0, shortness))
        # However light a request is, its tolls must not outweigh it.
        self.toll = np.float32(min(tuning.toll, (grid.worth / edges).min() / 2))

    def negotiate(self, sweeps: float) -> int:
        """Let the requests take turns for the work of ``sweeps`` usual sweeps, or until time is up.

        Return the number of sweeps that were made. Some edges may still be overbooked.
        """
        count, tuning = len(self.grid.requests), self.tuning
        began, seconds = time.monotonic(), self.budget.seconds_left()
        turn, searches, progress, to_settle = 0, 0, 0.0, 0.0
        while not self.budget.too_late() and (progress < 1 or turn < count):
            # After the first sweep most turns are skipped, so batches can be longer. They stay a
            # small part of the run, so that the surcharge rises smoothly.
            most = self.batch * (1 if turn < count else WIDTH)
            batch = min(most, max(count, turn // tuning.reroute_period))
            penalties = self._penalties(min(1.0, progress), turn / count)
            searches += take_turns(self.grid, penalties, turn, turn + batch)
            spent = time.monotonic() - began
            if turn < count:
                # Keep time back for settling, which costs about two sweeps like this first one.
                to_settle = 2 * spent
            turn += batch
            work = (searches + turn * self.pass_cost) / (tuning.busy_share * count * sweeps)
            progress = max(work, spent / max(seconds - to_settle, seconds / 2, 1e-9))
        return turn // count

    def settle(self, *, thorough: bool) -> None:
        """Remove all overbooking, and then give each rejected request any route that is free.

        If it is ``thorough``, all packets also move to their shortest free routes, to make room.
        """
        grid, count = self.grid, len(self.grid.requests)
        # At this surcharge, no price counts on an edge with room. Many packets only just afford
        # their routes, and none may now give up a free one.
        strict = Penalties(_PROHIBITIVE, np.float32(0), self.toll, period=_NEVER, rest=0)
        # The last sweep may have been cut short, so any column may hold an overload.
        top = grid.requests[:, ROW].max() + grid.requests[:, DISTANCE].max()
        grid.overloaded_rows[:] = 0, top, 0, 0
        # The first pass only makes room, and leaves the rejected to the next.
        grid.resting_until[:] = ~grid.accepted
        later = [strict._replace(period=1)] * 2 if thorough else [strict]
        for number, penalties in enumerate([strict, *later]):
            for turn in range(0, count, self.batch):
                if number and self.budget.too_late():
                    return
                take_turns(grid, penalties, turn, min(count, turn + self.batch))
            grid.resting_until[:] = 0

    def _penalties(self, progress: float, sweeps: float) -> Penalties:
        """Return the penalties once the share ``progress`` of the run is done, in ``sweeps``."""
        tuning = self.tuning
        closing = max(0.0, 1 - (1 - progress) / tuning.closing_share)
        # In a long run, shorter steps let routes settle, and overbooking dies out sooner.
        slower = math.sqrt(max(1.0, sweeps / tuning.first_steps))
        # A run that will be short, at its pace so far, must end higher, and needs shorter rests.
        haste = math.sqrt(max(1.0, tuning.first_steps * progress / max(sweeps, 1)))
        first, last = self.first_surcharge, self.last_surcharge * haste / slower
        surcharge = np.float32(first * max(1.0, last / first) ** (progress + closing))
        return Penalties(
            surcharge=surcharge,
            price_step=surcharge / np.float32(slower),
            toll=self.toll,
            period=tuning.reroute_period,
            rest=int(tuning.rest / haste),
        )


def surplus_copies(traffic: Traffic, accepted: Bools) -> Bools:
    """Return whether each request is a copy of others, beyond as many as can leave their source.

    No schedule needs those. Of identical requests, the ``accepted`` ones are the last to be
    surplus.
    """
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
    """The search for a better schedule, over the whole timeline.

    Its ``routes`` are edited in place. They never overload an edge, and never lose value.
    """

    def __init__(self, timeline: Timeline, routes: Routes, pool: WorkerPool, seed: int) -> None:
        self.traffic, self.margin = timeline.traffic, timeline.margin
        self.routes, self.pool = routes, pool
        self.rng = np.random.default_rng(seed)

    @cached_property
    def _wanted(self) -> Bools:
        """Whether each request is worth routing, which it is unless it is a surplus copy."""
        return ~surplus_copies(self.traffic, self.routes.accepted)

    def try_first_fit(self, costs: Float32s) -> Iterator[None]:
        """Run first fit from an empty line in a few orders, and keep the best. Yield after each.

        ``costs`` has the price of each request's cheapest route, as a share of its worth.
        """
        budget = self.pool.budget(math.inf)
        tasks = ((self.traffic, ranks, budget) for ranks in fitting_orders(self.traffic, costs))
        for routes in self.pool.run(
            fit_in_order, takewhile(lambda _: not budget.too_late(), tasks)
        ):
            if self.traffic.worth_of(routes.accepted) > self.traffic.worth_of(self.routes.accepted):
                self.routes.put(np.arange(len(self.traffic)), routes)
            yield

    def improve(
        self, windows: list[Window], guide: Guide, sweeps: float, seconds: float, workers: int
    ) -> Iterator[None]:
        """Reroute ``windows``, of which no two are neighbours, in parallel. Yield after each task.

        Every task sees the routes as they were before the first, so the outcome does not depend on
        the order in which they end.
        """
        before = self.routes.copy()
        last_column = self.traffic.column + before.total_waits()
        in_use = np.maximum.accumulate(last_column)
        wanted, tuning = self._wanted, self.traffic.tuning
        # Rough prices can wrongly show a request to be hopeless, so it is left out only for haste.
        work = workers * seconds * tuning.work_per_second
        if math.isinf(work):
            work = sweeps * max(tuning.work_per_turn * len(self.traffic), tuning.free_work)
        if tuning.pruning and work < tuning.race_steps * work_per_sweep(self.traffic):
            wanted = wanted & (before.accepted | (guide.costs < 1 + 2 * tuning.tie_band))
        parts = self._parts(windows, last_column, wanted, workers)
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
                    guide.prices.within(rows, columns),
                    sweeps,
                    self.pool.budget(seconds * min(1, workers * len(part) / total)),
                )

        for (part, _), routes in zip(parts, self.pool.run(route_window, tasks()), strict=True):
            worth = self.traffic.worth[part]
            if worth[routes.accepted].sum() >= worth[self.routes.accepted[part]].sum():
                self.routes.put(part, routes)
            yield

    def _parts(
        self, windows: list[Window], last_column: Ints, wanted: Bools, workers: int
    ) -> list[tuple[Ints, int]]:
        """Return each task's requests in the order of their turns, and the column to stay before.

        ``last_column`` has the column in which each present route ends. Only ``wanted`` requests
        take part. If there are workers to spare, a group of requests gets several tasks, each with
        its own random order.
        """
        parts = []
        for index, window in enumerate(windows):
            stop = window.stop + 2 * self.margin
            if index + 1 < len(windows):
                stop = min(stop, windows[index + 1].start)
            elif window.stop > self.traffic.column[-1]:
                # The last routes may grow from round to round, up to their period's end.
                reach = int(last_column.max() + self.traffic.wait_limit.min())
                stop = max(stop, reach + 2 * self.margin)
            # A route that reaches the stop column stays as it is.
            for part in self.traffic.unsettled(*window, self.routes.accepted):
                parts.append((part[(last_column[part] < stop) & wanted[part]], stop))
        parts, shuffled = [(part, stop) for part, stop in parts if len(part)], []
        for part, stop in parts:
            for _ in range(max(1, workers // len(parts))):
                # Turns go nearly in column order, which keeps a sweep's data in the cache.
                jitter = WIDTH * self.rng.random(len(part))
                shuffled.append((part[np.argsort(self.traffic.column[part] + jitter)], stop))
        return shuffled
