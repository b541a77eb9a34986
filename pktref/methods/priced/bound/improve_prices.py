"""Lower the bound: improve the prices of the whole timeline, a window at a time."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import repeat

import numpy as np

from pktref.backends.simd import WIDTH
from pktref.methods.priced.bound.coarse_grid import FINEST
from pktref.methods.priced.bound.price_window import PricingTask, WindowPrices, price_window
from pktref.methods.priced.bound.prices import GridPrices, Guide
from pktref.methods.priced.bound.relaxations import ORDERS, Order, step_work
from pktref.methods.priced.plan.timeline import Timeline, Traffic
from pktref.methods.priced.plan.windows import pricing_windows
from pktref.methods.priced.plan.worker_pool import WorkerPool
from pktref.model.arrays import Bools, Ints


@dataclass(eq=False)
class _Part:
    """A group of competing requests in one pricing window, which is priced on its own.

    Attributes:
        requests: Their indices in the timeline's traffic.
        traffic: Those requests, confined to the window.
        given: The prices that the run was started with.
        best: The prices with the lowest bound so far. Early on, they can guide routing well and
            yet prove less than no prices at all.
        order: The order of relaxation that won the last race.
        is_affordable: Whether the present round can price the real traffic.
        enough: The bound below which the part would have no gap.
        stalled: Whether the last task priced the real traffic, and closed almost none of the gap.
    """

    requests: Ints
    traffic: Traffic
    given: GridPrices
    best: WindowPrices | None = None
    order: Order = ORDERS[0]
    is_affordable: bool = False
    enough: int = 0
    stalled: bool = False

    @property
    def saving(self) -> int:
        """How far the best prices lower the bound below the worth of all requests, in ticks."""
        return max(0, int(self.traffic.worth.sum()) - self.best.bound) if self.best else 0

    @cached_property
    def finest_work(self) -> int:
        """The work of one pricing step on the real traffic."""
        return step_work(self.traffic, FINEST)

    def keep(self, found: WindowPrices | None) -> None:
        """Take the prices that a task has found, if they are the best so far."""
        if found and (self.best is None or found.bound < self.best.bound):
            self.best = found

    def update(self, found: WindowPrices | None) -> None:
        """Keep the result of a whole round of pricing, and note whether it has stalled."""
        if found and self.best:
            little = self.traffic.tuning.stall * (found.bound - self.enough)
            change = abs(self.best.bound - found.bound)
            self.stalled = found.coarseness == FINEST and change < little
        self.keep(found)


class BoundSearch:
    """The search for prices that prove a low bound, over the whole timeline.

    It prices only those groups of requests in which ``accepted`` leaves one out. The router keeps
    that array up to date, so pricing can stop once it has proved a group's routes optimal.
    """

    def __init__(
        self, timeline: Timeline, accepted: Bools, start: GridPrices, pool: WorkerPool
    ) -> None:
        self.traffic, self.denominator, self.pool = timeline.traffic, timeline.denominator, pool
        self.accepted, self.parts = accepted, []
        for window in pricing_windows(timeline):
            for requests in self.traffic.unsettled(*window, accepted):
                own = self.traffic.take(requests).before(window.stop)
                self.parts.append(_Part(requests, own, start.within(own.rows, window)))

    def least_lost(self) -> int:
        """Return the weight that every schedule must reject, as the best prices so far prove."""
        return -(-sum(part.saving for part in self.parts) // self.denominator)

    def proof(self) -> GridPrices:
        """Return the prices that prove the best bound so far, for the whole timeline."""
        return GridPrices.join([p.best.prices.proof for p in self.parts if p.best and p.saving])

    def guide(self) -> Guide:
        """Return what the best prices so far tell routing, for the whole timeline."""
        costs = np.zeros(len(self.traffic), np.float32)
        for part in self.parts:
            if part.best is not None:
                costs[part.requests] = part.best.costs / part.traffic.worth
        prices = [part.best.prices.guide if part.best else part.given for part in self.parts]
        return Guide(GridPrices.join(prices), costs)

    def stalled(self) -> bool:
        """Return whether pricing has stalled in every part that still has a gap."""
        return all(part.stalled for part in self._open_parts())

    def race(self, steps: float, seconds: float) -> Iterator[None]:
        """Choose each part's order of relaxation, for a round of so many steps or seconds.

        Every order gets a small share of that effort, and the lowest bound wins. A part that the
        round can price as it is needs only rough prices, if it has none. Yield after each task.
        """
        tuning, parts = self.traffic.tuning, self._open_parts()
        entries: list[tuple[_Part, Order]] = []
        for part, own_seconds in zip(parts, self._shares(parts, seconds), strict=True):
            work = self._work(part, steps, tuning.pricing_share * own_seconds)
            part.is_affordable = part.finest_work * tuning.first_steps <= work
            if not (part.is_affordable and part.best):
                is_cheap = part.finest_work * tuning.race_steps <= tuning.guide_share * work
                orders = ORDERS if tuning.racing and not is_cheap else ORDERS[:1]
                entries += [(part, order) for order in orders]
        shares = self._shares([part for part, _ in entries], tuning.guide_share * seconds)
        tasks = (
            self._racing_task(*entry, tuning.guide_share * steps, own_seconds)
            for entry, own_seconds in zip(entries, shares, strict=True)
        )
        lowest: dict[_Part, int] = {}
        for (part, order), found in zip(entries, self.pool.run(price_window, tasks), strict=True):
            if found and found.bound < lowest.get(part, math.inf):
                part.order, lowest[part] = order, found.bound
            part.keep(found)
            yield

    def improve(self, steps: float, seconds: float) -> Iterator[None]:
        """Price every part that has a gap, for so many steps or seconds. Yield after each part."""
        parts = self._open_parts()
        tasks = map(self._task, parts, repeat(steps), self._shares(parts, seconds))
        for part, found in zip(parts, self.pool.run(price_window, tasks), strict=True):
            part.update(found)
            yield

    def start(self, steps: float, seconds: float) -> Callable[[], None]:
        """Start to price the only part on a worker, and return a function that waits for that."""
        (part,) = self._open_parts()
        result = self.pool.start(price_window, self._task(part, steps, seconds))
        return lambda: part.update(result())

    def _shares(self, parts: list[_Part], seconds: float) -> list[float]:
        """Return the seconds that each part may take, if all workers have so many."""
        total = sum(len(part.requests) for part in parts) / self.pool.assumed_size
        return [seconds * min(1, len(part.requests) / total) for part in parts]

    def _open_parts(self) -> list[_Part]:
        """Return the parts that still have a gap."""
        # Only the total bound is rounded down to a whole weight, so the parts share that slack.
        slack = (self.denominator - 1) // len(self.parts) + 1
        for part in self.parts:
            part.enough = part.traffic.worth_of(self.accepted[part.requests]) + slack
        return [p for p in self.parts if p.traffic.worth.sum() - p.saving >= p.enough]

    def _work(self, part: _Part, steps: float, seconds: float) -> float:
        """Return the work that a part may do in so many steps or seconds."""
        tuning, share = self.traffic.tuning, len(part.requests) / len(self.traffic)
        work = tuning.work_per_step * len(part.requests) + share * tuning.free_work / WIDTH
        return min(steps * work, seconds * tuning.pricing_speed)

    def _task(self, part: _Part, steps: float, seconds: float) -> PricingTask:
        """Return the task that prices a part for so many steps or seconds, from its best prices."""
        tuning, work = self.traffic.tuning, self._work(part, steps, seconds)
        best, allowed = part.best if tuning.warm_starts else None, work / tuning.first_steps
        # The last relaxation to go costs the bound the most, so it goes even at half the steps.
        is_real = part.is_affordable or part.finest_work <= 2 * allowed
        return PricingTask(
            traffic=part.traffic,
            order=part.order,
            prices=best.prices.proof if best else part.given,
            bound=best.bound if best else math.inf,
            admitted=best.admitted if best else None,
            work=work,
            step_work=part.finest_work if is_real else allowed,
            steps=steps,
            enough=part.enough,
            budget=self.pool.budget(seconds),
        )

    def _racing_task(self, part: _Part, order: Order, steps: float, seconds: float) -> PricingTask:
        """Return the task that tries one order on a part, afresh so that no order has a lead."""
        least_steps, work = self.traffic.tuning.race_steps, self._work(part, steps, seconds)
        return PricingTask(
            traffic=part.traffic,
            order=order,
            prices=part.given,
            work=work,
            step_work=work / least_steps,
            steps=max(steps, least_steps),
            enough=part.enough,
            budget=self.pool.budget(seconds),
        )
