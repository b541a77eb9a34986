"""Lower the bound: improve the prices of the whole timeline, a window at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pktref.model.arrays import Bools, Ints
from pktref.model.memory import require_memory
from pktref.priced.bound.compute_bound import rounded, scaled_bound
from pktref.priced.bound.prices import DENOMINATOR, Prices
from pktref.priced.bound.primal_dual import iterate, relaxation_of
from pktref.priced.bound.vector_layout import cell_count, flow_count, gather, region_of, spread
from pktref.priced.plan.timeline import Timeline, Traffic
from pktref.priced.plan.windows import pricing_windows
from pktref.priced.plan.worker_pool import Clock, WorkerPool
from pktref.priced.simd import WIDTH, Floats

_LEGS = 4
# Vector operations that a step may take, before steps are rationed.
_WORK_PER_REQUEST = 60
_FREE_WORK = 100_000

_STEP_RATIOS = (1.0, 0.5, 2.0, 0.25)
# Flows take about 600 bytes a request, and on a cluster they travel with every task.
_MOST_REQUESTS_TO_KEEP_FLOW = 50_000


@dataclass(frozen=True)
class WindowPrices:
    """Prices for a window, ``DENOMINATOR`` times the bound that they prove, and their flow."""

    prices: Prices
    bound: int
    flow: tuple[Floats, Floats] | None = None


@dataclass(frozen=True)
class PricingTask:
    """Go on from ``start`` for about ``steps`` steps, or until the bound is below ``enough``.

    ``step_ratio`` scales the flow's steps against the prices', so that two attempts differ.
    """

    traffic: Traffic
    start: WindowPrices
    steps: int
    enough: int
    step_ratio: float
    keep_flow: bool
    clock: Clock


def price_window(task: PricingTask) -> tuple[WindowPrices, WindowPrices]:
    """The prices with the lowest bound, the start included, and the best of the last leg.

    Early on, prices can guide routing well and yet prove less than no prices at all.
    """
    clock, traffic = task.clock, task.traffic
    clock.start()
    if clock.too_late():
        return task.start, task.start
    region = region_of(traffic)
    require_memory(
        4 * flow_count(region) + 140 * cell_count(region),
        "pricing this many destinations over this many steps",
        "Use --method ntg, or merge neighbouring nodes.",
    )
    price = spread(task.start.prices, region)
    state = relaxation_of(region, price, traffic.buffer, traffic.capacity, task.step_ratio)
    affordable = (_WORK_PER_REQUEST * len(traffic) + _FREE_WORK) * WIDTH / flow_count(region)
    # Deep buffers tie distant columns together, and prices take longer to agree over them.
    depth = min(3.0, max(1.0, traffic.buffer / traffic.capacity / 2) ** 0.4)
    leg = int(task.steps * depth * min(1.0, max(0.25, affordable))) // _LEGS + 1

    catch_up = min(leg // 2, 200) if price.any() else 0
    if task.start.flow is not None:
        (state.forward_share[:], state.admitted[:]), catch_up = task.start.flow, 1
    # A flow that does not fit the prices would wreck them, so they wait for it.
    for _ in range(catch_up):
        if clock.seconds_left() > 0:
            iterate(region, state, move_prices=False)
    best = last = task.start
    for _ in range(_LEGS):
        state.price_sum[:] = 0
        taken = 0
        while taken < leg and best.bound >= task.enough and clock.seconds_left() > 0:
            iterate(region, state)
            taken += 1
        if not taken:
            break
        # The average is the better early on, the last step once the method has settled.
        choices = [rounded(state.price_sum / np.float32(taken)), rounded(state.price)]
        bounds = [
            scaled_bound(region, price, traffic.buffer, traffic.capacity) for price in choices
        ]
        last = WindowPrices(gather(choices[bounds.index(min(bounds))], region), min(bounds))
        best = last if last.bound < best.bound else best
    flow = (
        (state.forward_share, state.admitted) if task.keep_flow and last is not task.start else None
    )
    return best, replace(last, flow=flow)


@dataclass
class _Part:
    requests: Ints
    best: WindowPrices
    latest: WindowPrices
    stalled: bool = False


class BoundSearch:
    """Prices only those stretches of a window in which ``accepted`` leaves a request out."""

    def __init__(self, timeline: Timeline, accepted: Bools, pool: WorkerPool) -> None:
        self.traffic, self.pool = timeline.traffic, pool
        self.parts = []
        for window in pricing_windows(timeline):
            for requests in self.traffic.unsettled(*window, accepted):
                unpriced = WindowPrices(Prices.join([]), len(requests) * DENOMINATOR)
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
        step_ratios = _STEP_RATIOS[: self.pool.attempts(len(goals))]
        tasks = [
            PricingTask(
                self.traffic.take(part.requests),
                part.latest,
                steps // 4 if part.stalled else steps,
                enough,
                step_ratio,
                len(self.traffic) <= _MOST_REQUESTS_TO_KEEP_FLOW,
                self.pool.clock(seconds, len(goals) * len(step_ratios)),
            )
            for part, enough in goals
            for step_ratio in step_ratios
        ]
        results = self.pool.run(price_window, tasks)
        for part, enough in goals:
            bests, lasts = zip(*(next(results) for _ in step_ratios), strict=True)
            best = min(part.best, *bests, key=lambda priced: priced.bound)
            part.latest = min(lasts, key=lambda priced: priced.bound)
            # Once pricing closes next to nothing of the gap, routing is the better use of time.
            moved = abs(part.best.bound - part.latest.bound)
            part.stalled, part.best = 50 * moved < best.bound - enough, best
            yield
