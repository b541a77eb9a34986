"""The prices of the whole timeline, improved a window at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pktref.model.arrays import Bools, Ints
from pktref.priced.crew import Crew
from pktref.priced.prices import DENOMINATOR, Prices
from pktref.priced.pricing import Priced, PricingTask, price_window
from pktref.priced.timeline import Timeline
from pktref.priced.windows import pricing_windows

_TEMPERS = (1.0, 0.5, 2.0, 0.25)
# Flows take about 600 bytes a request, and on a cluster they travel with every task.
_MOST_REQUESTS_TO_KEEP_FLOW = 50_000


@dataclass
class _Part:
    requests: Ints
    best: Priced
    latest: Priced
    stalled: bool = False


class Pricer:
    """Prices only those stretches of a window in which ``accepted`` leaves a request out."""

    def __init__(self, timeline: Timeline, accepted: Bools, crew: Crew) -> None:
        self.traffic, self.crew = timeline.traffic, crew
        self.parts = []
        for window in pricing_windows(timeline):
            for requests in self.traffic.unsettled(*window, accepted):
                unpriced = Priced(Prices.join([]), len(requests) * DENOMINATOR)
                self.parts.append(_Part(requests, unpriced, unpriced))

    def least_rejected(self) -> int:
        """How many requests every schedule must reject, as ``proof`` shows."""
        excess = sum(part.best.bound - len(part.requests) * DENOMINATOR for part in self.parts)
        return -(excess // DENOMINATOR)

    def proof(self) -> Prices:
        return Prices.join([part.best.prices for part in self.parts])

    def guide(self) -> Prices:
        """The prices to route by: the best, or where none prove anything yet, the latest."""
        return Prices.join(
            [
                (part.best if len(part.best.prices.row) else part.latest).prices
                for part in self.parts
            ]
        )

    def improve(self, accepted: Bools, steps: int, seconds: float) -> Iterator[None]:
        """Yield after each window."""
        # Only the sum is rounded down, so the parts share the slack below one packet.
        slack = (DENOMINATOR - 1) // len(self.parts)
        goals = [
            (part, enough)
            for part in self.parts
            if part.best.bound
            >= (enough := int(np.count_nonzero(accepted[part.requests])) * DENOMINATOR + slack)
        ]
        tempers = _TEMPERS[: self.crew.attempts(len(goals))]
        tasks = [
            PricingTask(
                self.traffic.take(part.requests),
                part.latest,
                steps // 4 if part.stalled else steps,
                enough,
                temper,
                len(self.traffic) <= _MOST_REQUESTS_TO_KEEP_FLOW,
                self.crew.clock(seconds, len(goals) * len(tempers)),
            )
            for part, enough in goals
            for temper in tempers
        ]
        results = self.crew.run(price_window, tasks)
        for part, enough in goals:
            bests, lasts = zip(*(next(results) for _ in tempers), strict=True)
            best = min(part.best, *bests, key=lambda priced: priced.bound)
            part.latest = min(lasts, key=lambda priced: priced.bound)
            # Once pricing closes next to nothing of the gap, routing is the better use of time.
            moved = abs(part.best.bound - part.latest.bound)
            part.stalled, part.best = 50 * moved < best.bound - enough, best
            yield
