"""Lower the bound: improve the prices of the whole timeline, a window at a time."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pktref.model.arrays import Bools, Ints
from pktref.model.memory import require_memory
from pktref.priced.bound.coarse_grid import CoarseGrid
from pktref.priced.bound.prices import GridPrices
from pktref.priced.bound.primal_dual import PrimalDualState, damped, initial_state, iterate
from pktref.priced.plan.timeline import Timeline, Traffic
from pktref.priced.plan.windows import pricing_windows
from pktref.priced.plan.worker_pool import TimeBudget, WorkerPool
from pktref.priced.simd import WIDTH, Float32s

_EPOCHS = 4
_DAMPING = 0.7
# Vector operations: that a step may take, and that a core does in a second, roughly. A window
# that needs more is priced on a coarser grid, or only as high up as edges are overloaded.
_WORK_PER_REQUEST = 15
_FREE_WORK = 30_000
_WORK_PER_SECOND = 1e8
_STEPS_TO_SETTLE, _STEPS_PER_ROW, _WIDE_GAP = 400, 12, 0.025
_COARSE_GAP = 0.01
_AMPLE_STEPS, _FAINTEST_PRICE, _HEADROOM = 3200, 0.01, 4

_STEP_RATIOS = (1.0, 0.5, 2.0, 0.25)
# Flows take about 600 bytes a request, and on a cluster they travel with every task.
_MOST_REQUESTS_TO_KEEP_FLOW = 50_000


@dataclass(frozen=True)
class WindowPrices:
    """Prices that prove ``bound`` ticks, the same as a guide to routes, and how they were found."""

    bound: int
    proof: GridPrices
    guide: GridPrices
    scale: int = 0
    flow: tuple[Float32s, Float32s] | None = None
    damping: float = 1.0


@dataclass(frozen=True)
class PricingTask:
    """Go on from the prices so far for about ``steps`` steps or the budget's allowance, or until
    the bound is below ``enough``.

    ``step_ratio`` scales the flow's steps against the prices', so that two attempts differ.
    ``slowing`` says that the last run closed little of the gap.
    """

    traffic: Traffic
    rejected: Bools
    best: WindowPrices
    latest: WindowPrices
    steps: float
    enough: int
    step_ratio: float
    keep_flow: bool
    budget: TimeBudget
    slowing: bool = False


def price_window(task: PricingTask) -> tuple[WindowPrices, WindowPrices]:
    """The prices with the lowest bound, the start included, and the best of the last epoch.

    Early on, prices can guide routing well and yet prove less than no prices at all.
    """
    budget, traffic, start = task.budget, task.traffic, task.latest
    budget.start()
    if budget.too_late():
        return start, start
    work = task.steps * (_WORK_PER_REQUEST * len(traffic) + _FREE_WORK)
    work = min(work, budget.seconds_left() * _WORK_PER_SECOND)
    grid, scale, ceiling = _affordable_grid(task, work)
    earlier = start if start.scale == scale or not task.best.scale else task.best
    state = _initial_state(grid, grid.gathered(earlier.guide), task.step_ratio)
    # Sizes far apart tie distant vertices together, and prices take longer to agree over them.
    depth = traffic.line.depth(traffic.rows) or 1.0
    slowness = max(1.0, depth / 2, 1 / depth / 2) ** 0.4
    steps = min(task.steps * min(30.0, slowness), min(3.0, slowness) * work / _work_per_step(grid))
    catch_up, damping = int(min(steps / 8, 200)) if len(earlier.guide.row) else 0, 1.0
    if earlier.scale > scale:
        # A coarser grid's prices are too far off to be worth fitting a flow to.
        catch_up = 1
    if start.flow is not None and start.scale == scale and ceiling is None:
        (state.forward_share[:], state.admitted[:]), catch_up = start.flow, 1
        state = damped(state, damping := start.damping)
    # A flow that does not fit the prices would wreck them, so they wait for it.
    for _ in range(catch_up):
        if not budget.too_late():
            iterate(grid.region, state, move_prices=False)

    epoch = steps // _EPOCHS + 1 if math.isfinite(task.steps) else math.inf
    epochs: list[tuple[int, Float32s]] = []
    seconds = budget.seconds_left()
    for epochs_left in reversed(range(_EPOCHS)):
        if budget.too_late():
            break
        # The last epoch leaves time to hand its prices in.
        spare = seconds * max(0.04, epochs_left / _EPOCHS) if math.isinf(epoch) else -math.inf
        epochs.append(_run_epoch(grid, state, epoch, budget, spare))
        if epochs[-1][0] < task.enough:
            break
        if len(epochs) > 1 and epochs[-1][0] > epochs[-2][0]:
            # The prices circle round the optimum, and shorter steps close in on it.
            state, damping = damped(state, _DAMPING), max(_DAMPING**3, damping * _DAMPING)
    if not epochs:
        return start, start
    bound, ticks = epochs[-1]
    best = last = WindowPrices(bound, grid.proof(ticks), grid.guide(ticks), scale)
    bound, ticks = min(epochs, key=lambda x: x[0])
    if bound < last.bound:
        best = WindowPrices(bound, grid.proof(ticks), grid.guide(ticks), scale)
    flow = (state.forward_share, state.admitted) if task.keep_flow and ceiling is None else None
    return best, replace(last, flow=flow, damping=damping)


def _run_epoch(
    grid: CoarseGrid, state: PrimalDualState, steps: float, budget: TimeBudget, spare: float
) -> tuple[int, Float32s]:
    """Iterate until ``steps`` are taken or ``spare`` seconds left. Return a bound and its ticks."""
    before, taken = state.price_sum.copy(), 0
    state.price_sum[:] = 0
    while not taken or (taken < steps and budget.seconds_left() > spare):
        iterate(grid.region, state)
        taken += 1
    state.price_sum[:] /= np.float32(taken)
    # Averages are the better while prices swing, the last step once they have settled.
    prices = state.price_sum, (state.price_sum + before) / 2, state.price
    choices = map(grid.rounded, prices)
    return min(((grid.bound(ticks), ticks) for ticks in choices), key=lambda x: x[0])


def _affordable_grid(task: PricingTask, work: float) -> tuple[CoarseGrid, int, Ints | None]:
    """The finest grid on which prices can settle within ``work``, its scale and its ceiling."""
    traffic, best = task.traffic, task.best if task.best.scale else task.latest
    scale = best.scale or _first_scale(traffic)
    grid = CoarseGrid(traffic, scale)
    # Halving the scale doubles the rows, the columns and the destinations.
    whole = scale**3 * (grid.region.size // WIDTH) + scale**2 * len(grid.sizes)
    ceiling = None
    if len(best.guide.row) and work < _AMPLE_STEPS * whole:
        ceiling = _ceiling(traffic, best.guide, task.rejected)
    if ceiling is not None:
        grid = CoarseGrid(traffic, scale, ceiling)
    # A finer grid takes more steps. It is tried with few only while much is to be gained, or
    # once the present one has little more to give.
    eager = task.slowing or best.bound - task.enough > _WIDE_GAP * task.enough
    while scale > 1:
        needed = max(_STEPS_TO_SETTLE, 0 if eager else 2 * _STEPS_PER_ROW * len(grid.rows))
        if work < 2 * needed * _work_per_step(grid):
            break
        finer = CoarseGrid(traffic, scale // 2, ceiling)
        if work < needed * _work_per_step(finer):
            break
        grid, scale = finer, scale // 2
    return grid, scale, ceiling


def _ceiling(traffic: Traffic, guide: GridPrices, rejected: Bools) -> Ints | None:
    """For each column, a row a little above the prices so far and the rejected requests nearby.

    There is none unless it leaves out most of the grid.
    """
    priced = guide.price.max(axis=1) > _FAINTEST_PRICE * traffic.unit
    rows = np.concatenate((guide.row[priced], traffic.source[rejected]))
    columns = np.concatenate((guide.column[priced], traffic.column[rejected])) - traffic.column[0]
    highest = np.zeros(traffic.limit[-1] - traffic.column[0] + 1 + 2 * _HEADROOM, np.int64)
    np.maximum.at(highest, (columns + _HEADROOM).clip(0, len(highest) - 1), rows + 1 + _HEADROOM)
    ceiling: Ints = sliding_window_view(highest, 2 * _HEADROOM + 1).max(axis=1)
    return ceiling if ceiling.mean() < (traffic.rows.start + traffic.rows.stop) / 2 else None


def _initial_state(grid: CoarseGrid, price: Float32s, step_ratio: float) -> PrimalDualState:
    require_memory(
        4 * grid.region.size + 140 * len(grid.sizes),
        "pricing this many destinations over this many steps",
        "Use --method ntg, or merge neighbouring nodes.",
    )
    return initial_state(grid.region, grid.sizes, price, grid.traffic.unit, step_ratio)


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
    slowing: bool = False
    stalled: bool = False

    @property
    def claim(self) -> float:
        """On the effort, beside other parts."""
        return len(self.requests) / (4 if self.stalled else 1)

    def update(self, results: list[tuple[WindowPrices, WindowPrices]], enough: int) -> None:
        bests, lasts = zip(*results, strict=True)
        best = min(self.best, *bests, key=lambda priced: priced.bound)
        self.latest = min(lasts, key=lambda priced: priced.bound)
        moved = abs(self.best.bound - self.latest.bound)
        self.slowing = 5 * moved < best.bound - enough
        # A coarse grid soon has no more to give, but a finer one may.
        self.stalled = self.latest.scale == 1 and 50 * moved < best.bound - enough
        self.best = best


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
                unpriced = WindowPrices(worth, GridPrices.join([]), guide)
                self.parts.append(_Part(requests, window.stop, worth, unpriced, unpriced))

    def least_lost(self) -> int:
        """The weight that every schedule must reject, as ``proof`` shows."""
        return -(sum(part.best.bound - part.worth for part in self.parts) // self.denominator)

    def proof(self) -> GridPrices:
        return GridPrices.join([part.best.proof for part in self.parts])

    def guide(self) -> GridPrices:
        """The prices to route by: the best, or where none prove anything yet, the latest."""
        return GridPrices.join(
            [(part.best if part.best.scale else part.latest).guide for part in self.parts]
        )

    def stalled(self) -> bool:
        """Whether pricing has of late closed next to nothing of the gap."""
        return all(part.stalled for part in self.parts)

    def too_coarse(self) -> bool:
        """Whether much of the gap lies in windows that have been priced only on a coarse grid."""
        gap = sum(
            part.best.bound - enough for part, enough in self._goals() if part.best.scale != 1
        )
        return gap > _COARSE_GAP * int(self.traffic.worth[self.accepted].sum())

    def improve(self, steps: float, seconds: float) -> Iterator[None]:
        """Yield after each window."""
        goals, workers = self._goals(), self.pool.assumed_size
        step_ratios = _STEP_RATIOS[: max(1, workers // max(1, len(goals)))]
        total = len(step_ratios) * sum(part.claim for part, _ in goals)
        tasks = (
            self._task(part, enough, steps, seconds * min(1, workers * part.claim / total), ratio)
            for part, enough in goals
            for ratio in step_ratios
        )
        results = self.pool.run(price_window, tasks)
        for part, enough in goals:
            part.update([next(results) for _ in step_ratios], enough)
            yield

    def start(self, steps: float, seconds: float) -> Callable[[], None]:
        """Begin to improve the only window. The function returned waits for that to end."""
        ((part, enough),) = self._goals()
        result = self.pool.start(price_window, self._task(part, enough, steps, seconds, 1.0))
        return lambda: part.update([result()], enough)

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

    def _task(
        self, part: _Part, enough: int, steps: float, seconds: float, step_ratio: float
    ) -> PricingTask:
        return PricingTask(
            traffic=self.traffic.take(part.requests).before(part.stop),
            rejected=~self.accepted[part.requests],
            best=replace(part.best, proof=GridPrices.join([])),
            latest=part.latest,
            steps=steps * part.claim / len(part.requests),
            enough=enough,
            step_ratio=step_ratio,
            keep_flow=len(self.traffic) <= _MOST_REQUESTS_TO_KEEP_FLOW,
            budget=self.pool.budget(seconds),
            slowing=part.slowing,
        )
