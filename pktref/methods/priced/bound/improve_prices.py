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
    requests: Ints
    stop: int
    worth: int
    best: WindowPrices
    latest: WindowPrices
    stalled: bool = False

    @property
    def guide(self) -> WindowPrices:
        """Early on, prices can guide routing well and yet prove less than no prices at all."""
        return self.best if self.best.block else self.latest


class BoundSearch:
    """Prices only those stretches of a window in which ``accepted`` leaves a request out.

    The router keeps ``accepted`` up to date.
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
        """The weight that every schedule must reject, as ``proof`` shows."""
        return -(sum(part.best.bound - part.worth for part in self.parts) // self.denominator)

    def proof(self) -> GridPrices:
        return GridPrices.join([part.best.proof for part in self.parts])

    def guide(self) -> GridPrices:
        """The prices to route by."""
        return GridPrices.join([part.guide.guide for part in self.parts])

    def costs(self) -> Float32s:
        """Of each request's cheapest route at those prices, as a share of its worth."""
        costs = np.zeros(len(self.traffic), np.float32)
        for part in self.parts:
            if part.guide.costs is not None:
                costs[part.requests] = part.guide.costs / self.traffic.worth[part.requests]
        return costs

    def stalled(self) -> bool:
        """Whether the finest grid has of late closed next to nothing of the gap."""
        return all(part.stalled for part, _ in self._goals())

    def improve(self, steps: float, seconds: float) -> Iterator[None]:
        """Yield after each window."""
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
        """Begin to improve the only window. The function returned waits for that to end."""
        (goal,) = self._goals()
        result = self.pool.start(price_window, self._task(*goal, steps, seconds))
        return lambda: self._update(*goal, *result())

    def _update(self, part: _Part, enough: int, best: WindowPrices, last: WindowPrices) -> None:
        gain = part.best.bound - best.bound
        part.best, part.latest = best if gain > 0 else part.best, last
        gap = part.best.bound - enough
        part.stalled = last.block == FINEST and abs(gain) < self.traffic.tuning.stall * gap

    def _goals(self) -> list[tuple[_Part, int]]:
        """The parts that do not yet prove ``accepted`` optimal, and the bound that would."""
        # Only the sum is rounded down, so the parts share the slack below a weight of 1.
        slack = (self.denominator - 1) // len(self.parts) + 1
        worth = self.traffic.worth * self.accepted
        return [
            (part, enough)
            for part in self.parts
            if part.best.bound >= (enough := int(worth[part.requests].sum()) + slack)
        ]

    def _task(self, part: _Part, enough: int, steps: float, seconds: float) -> PricingTask:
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
