"""Lower the bound: improve the prices of the whole timeline, a window at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from pktref.backends.simd import WIDTH
from pktref.methods.priced.bound.coarse_grid import FINEST
from pktref.methods.priced.bound.price_window import PricingTask, WindowPrices, price_window
from pktref.methods.priced.bound.prices import NO_PRICES, GridPrices
from pktref.methods.priced.plan.timeline import Timeline
from pktref.methods.priced.plan.windows import pricing_windows
from pktref.methods.priced.plan.worker_pool import WorkerPool
from pktref.model.arrays import Bools, Float32s, Ints


@dataclass
class _Part:
    """A group of competing requests in one pricing window, which is priced on its own.

    Attributes:
        requests: Their indices in the timeline's traffic.
        stop: The column at which the window ends.
        worth: Their total worth, which is their bound without prices.
        best: The prices with the lowest bound so far.
        latest: The prices from which the next task goes on.
        stalled: Whether the last task ended on the finest grid, and closed almost none of the gap.
    """

    requests: Ints
    stop: int
    worth: int
    best: WindowPrices
    latest: WindowPrices
    stalled: bool = False

    @property
    def guide(self) -> WindowPrices:
        """The prices to route by: the best, or the latest if none has yet lowered the bound.

        Early on, prices can guide routing well and yet prove less than no prices at all.
        """
        return self.best if self.best.block else self.latest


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
                own = self.traffic.take(requests)
                worth, guide = int(own.worth.sum()), start.within(own.rows, window)
                unpriced = WindowPrices(bound=worth, proof=NO_PRICES, guide=guide)
                self.parts.append(_Part(requests, window.stop, worth, unpriced, unpriced))

    def least_lost(self) -> int:
        """Return the weight that every schedule must reject, as the best prices so far prove."""
        return -(sum(part.best.bound - part.worth for part in self.parts) // self.denominator)

    def proof(self) -> GridPrices:
        """Return the prices that prove the best bound so far, for the whole timeline."""
        return GridPrices.join([part.best.proof for part in self.parts])

    def guide(self) -> GridPrices:
        """Return the prices by which to route, for the whole timeline."""
        return GridPrices.join([part.guide.guide for part in self.parts])

    def costs(self) -> Float32s:
        """Return what each request's cheapest route costs at the guide, as a share of its worth."""
        costs = np.zeros(len(self.traffic), np.float32)
        for part in self.parts:
            if part.guide.costs is not None:
                costs[part.requests] = part.guide.costs / self.traffic.worth[part.requests]
        return costs

    def stalled(self) -> bool:
        """Return whether pricing has stalled in every part that still has a gap."""
        return all(part.stalled for part, _ in self._goals())

    def improve(self, steps: float, seconds: float) -> Iterator[None]:
        """Price every part that has a gap, for so many steps or seconds. Yield after each part."""
        goals, workers = self._goals(), self.pool.assumed_size
        total = sum(len(part.requests) for part, _ in goals)
        tasks = (
            self._task(part, enough, steps, seconds * min(1, workers * len(part.requests) / total))
            for part, enough in goals
        )
        for goal, found in zip(goals, self.pool.run(price_window, tasks), strict=True):
            self._update(*goal, *found)
            yield

    def start(self, steps: float, seconds: float) -> Callable[[], None]:
        """Start to price the only part on a worker, and return a function that waits for that."""
        (goal,) = self._goals()
        result = self.pool.start(price_window, self._task(*goal, steps, seconds))
        return lambda: self._update(*goal, *result())

    def _update(self, part: _Part, enough: int, best: WindowPrices, last: WindowPrices) -> None:
        """Record the best and the last prices that a task has found for a part."""
        gain = part.best.bound - best.bound
        part.best, part.latest = best if gain > 0 else part.best, last
        gap = part.best.bound - enough
        part.stalled = last.block == FINEST and abs(gain) < self.traffic.tuning.stall * gap

    def _goals(self) -> list[tuple[_Part, int]]:
        """Return each part that still has a gap, with the bound below which it would have none."""
        # Only the total bound is rounded down to a whole weight, so the parts share that slack.
        slack = (self.denominator - 1) // len(self.parts) + 1
        worth = self.traffic.worth * self.accepted
        return [
            (part, enough)
            for part in self.parts
            if part.best.bound >= (enough := int(worth[part.requests].sum()) + slack)
        ]

    def _task(self, part: _Part, enough: int, steps: float, seconds: float) -> PricingTask:
        """Return the task that prices a part further, until its bound is below ``enough``."""
        tuning, share = self.traffic.tuning, len(part.requests) / len(self.traffic)
        work = tuning.work_per_step * len(part.requests) + share * tuning.free_work / WIDTH
        return PricingTask(
            traffic=self.traffic.take(part.requests).before(part.stop),
            rejected=~self.accepted[part.requests],
            start=replace(part.latest, proof=NO_PRICES, bound=part.worth),
            steps=steps,
            work_per_step=work,
            enough=enough,
            budget=self.pool.budget(seconds),
        )
