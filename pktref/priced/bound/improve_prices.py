"""Lower the bound: improve the prices of the whole timeline, a window at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pktref.model.arrays import Bools, Ints
from pktref.model.memory import require_memory
from pktref.priced.bound.coarse_grid import CoarseGrid
from pktref.priced.bound.prices import Prices
from pktref.priced.bound.primal_dual import iterate, relaxation_of
from pktref.priced.plan.timeline import Timeline, Traffic
from pktref.priced.plan.windows import pricing_windows
from pktref.priced.plan.worker_pool import Clock, WorkerPool
from pktref.priced.simd import WIDTH, Floats

_LEGS = 4
# Vector operations that a step may take. A window that needs more is priced on a coarser grid.
_WORK_PER_REQUEST = 15
_FREE_WORK = 30_000
_STEPS_TO_SETTLE = 400

_STEP_RATIOS = (1.0, 0.5, 2.0, 0.25)
# Flows take about 600 bytes a request, and on a cluster they travel with every task.
_MOST_REQUESTS_TO_KEEP_FLOW = 50_000


@dataclass(frozen=True)
class WindowPrices:
    """Prices that prove ``bound`` ticks, the same as a guide to routes, and their flow."""

    bound: int
    proof: Prices
    guide: Prices
    scale: int = 0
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
    clock, traffic, start = task.clock, task.traffic, task.start
    clock.start()
    if clock.too_late():
        return start, start
    work = task.steps * (_WORK_PER_REQUEST * len(traffic) + _FREE_WORK)
    scale = start.scale or _first_scale(traffic)
    grid = CoarseGrid(traffic, scale)
    while scale > 1 and work > 8 * _STEPS_TO_SETTLE * _work_per_step(grid):
        grid = CoarseGrid(traffic, scale := scale // 2)
    region = grid.region
    require_memory(
        4 * region.size + 140 * len(grid.sizes),
        "pricing this many destinations over this many steps",
        "Use --method ntg, or merge neighbouring nodes.",
    )
    price = grid.gathered(start.guide)
    state = relaxation_of(region, grid.sizes, price, traffic.unit, task.step_ratio)
    # Deep buffers tie distant columns together, and prices take longer to agree over them.
    depth = min(3.0, max(1.0, traffic.line.depth(traffic.rows) / 2) ** 0.4)
    leg = int(depth * min(task.steps, work / _work_per_step(grid))) // _LEGS + 1

    catch_up = min(leg // 2, 200) if price.any() else 0
    if start.flow is not None and start.scale == scale:
        (state.forward_share[:], state.admitted[:]), catch_up = start.flow, 1
    # A flow that does not fit the prices would wreck them, so they wait for it.
    for _ in range(catch_up):
        if clock.seconds_left() > 0:
            iterate(region, state, move_prices=False)
    legs: list[tuple[int, Floats]] = []
    for _ in range(_LEGS):
        state.price_sum[:] = 0
        taken = 0
        while taken < leg and clock.seconds_left() > 0:
            iterate(region, state)
            taken += 1
        if not taken:
            break
        # The average is the better early on, the last step once the method has settled.
        choices = grid.rounded(state.price_sum / np.float32(taken)), grid.rounded(state.price)
        legs.append(min(((grid.bound(ticks), ticks) for ticks in choices), key=lambda x: x[0]))
        if legs[-1][0] < task.enough:
            break
    if not legs:
        return start, start
    bound, ticks = legs[-1]
    best = last = WindowPrices(bound, grid.proof(ticks), grid.guide(ticks), scale)
    bound, ticks = min(legs, key=lambda x: x[0])
    if bound < last.bound:
        best = WindowPrices(bound, grid.proof(ticks), grid.guide(ticks), scale)
    flow = (state.forward_share, state.admitted) if task.keep_flow else None
    return best, replace(last, flow=flow)


def _first_scale(traffic: Traffic) -> int:
    """A scale at which the grid is sure to be small."""
    rows = traffic.rows.stop - traffic.rows.start
    return int(2 ** max(0, (rows - 1).bit_length() - 5))


def _work_per_step(grid: CoarseGrid) -> int:
    return grid.region.size // WIDTH + len(grid.sizes)


@dataclass
class _Part:
    requests: Ints
    stop: int
    worth: int
    best: WindowPrices
    latest: WindowPrices
    stalled: bool = False


class BoundSearch:
    """Prices only those stretches of a window in which ``accepted`` leaves a request out."""

    def __init__(
        self, timeline: Timeline, accepted: Bools, start: Prices, pool: WorkerPool
    ) -> None:
        self.traffic, self.denominator, self.pool = timeline.traffic, timeline.denominator, pool
        self.parts = []
        for window in pricing_windows(timeline):
            for requests in self.traffic.unsettled(*window, accepted):
                own = self.traffic.take(requests)
                worth, guide = int(own.worth.sum()), start.within(own.rows, window)
                unpriced = WindowPrices(worth, Prices.join([]), guide)
                self.parts.append(_Part(requests, window.stop, worth, unpriced, unpriced))

    def least_lost(self) -> int:
        """The weight that every schedule must reject, as ``proof`` shows."""
        return -(sum(part.best.bound - part.worth for part in self.parts) // self.denominator)

    def proof(self) -> Prices:
        return Prices.join([part.best.proof for part in self.parts])

    def guide(self) -> Prices:
        """The prices to route by: the best, or where none prove anything yet, the latest."""
        return Prices.join(
            [(part.best if part.best.scale else part.latest).guide for part in self.parts]
        )

    def improve(self, accepted: Bools, steps: int, seconds: float) -> Iterator[None]:
        """Yield after each window."""
        # Only the sum is rounded down, so the parts share the slack below a weight of 1.
        slack = (self.denominator - 1) // len(self.parts) + 1
        worth = self.traffic.worth * accepted
        goals = [
            (part, enough)
            for part in self.parts
            if part.best.bound >= (enough := int(worth[part.requests].sum()) + slack)
        ]
        step_ratios = _STEP_RATIOS[: self.pool.attempts(len(goals))]
        tasks = (
            PricingTask(
                self.traffic.take(part.requests).before(part.stop),
                part.latest,
                steps // 4 if part.stalled else steps,
                enough,
                step_ratio,
                len(self.traffic) <= _MOST_REQUESTS_TO_KEEP_FLOW,
                self.pool.clock(seconds, len(goals) * len(step_ratios)),
            )
            for part, enough in goals
            for step_ratio in step_ratios
        )
        results = self.pool.run(price_window, tasks)
        for part, enough in goals:
            bests, lasts = zip(*(next(results) for _ in step_ratios), strict=True)
            best = min(part.best, *bests, key=lambda priced: priced.bound)
            part.latest = min(lasts, key=lambda priced: priced.bound)
            # Once pricing closes next to nothing of the gap, routing is the better use of time.
            moved = abs(part.best.bound - part.latest.bound)
            part.stalled, part.best = 50 * moved < best.bound - enough, best
            yield
