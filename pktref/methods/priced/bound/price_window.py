"""Price one window, on ever finer grids."""

import math
import time
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pktref.backends.simd import WIDTH
from pktref.methods.priced.bound.coarse_grid import FINEST, Block, CoarseGrid
from pktref.methods.priced.bound.prices import GridPrices
from pktref.methods.priced.bound.primal_dual import initial_state, iterate
from pktref.methods.priced.plan.timeline import Traffic
from pktref.methods.priced.plan.worker_pool import TimeBudget
from pktref.model.arrays import Bools, Float32s, Ints
from pktref.model.machine import require_memory


@dataclass(frozen=True, kw_only=True)
class WindowPrices:
    """The prices of one window, with the state from which pricing can resume.

    Attributes:
        bound: What the prices prove of the worth of the window's requests, in ticks.
        proof: The prices as a certificate needs them, on the edges between blocks.
        guide: The same prices spread over each block's edges, which suits routing better.
        costs: The cost of each request's cheapest route, in ticks.
        block: The block of the grid on which they were found, or None before any pricing.
        steps: The pricing steps that have been taken on that grid.
        coarser_bound: The bound that the grid before it reached, or 0 if there was none.
        admitted: The share of each request that the fractional flow admits.
    """

    bound: int
    proof: GridPrices
    guide: GridPrices
    costs: Float32s | None = None
    block: Block | None = None
    steps: int = 0
    coarser_bound: int = 0
    admitted: Float32s | None = None


@dataclass(frozen=True, kw_only=True)
class PricingTask:
    """The job of improving one window's prices, which is sent to a worker.

    Attributes:
        traffic: The window's requests.
        rejected: Whether the present schedule rejects each of them.
        start: The prices to go on from.
        steps: The task may do the work of this many steps of ``work_per_step``.
        work_per_step: The vector operations that are allowed for a step. On a grid that needs more,
            the task takes fewer steps.
        enough: The task ends once the bound is below this many ticks.
        budget: The time that it may take.
    """

    traffic: Traffic
    rejected: Bools
    start: WindowPrices
    steps: float
    work_per_step: float
    enough: int
    budget: TimeBudget


def price_window(task: PricingTask) -> tuple[WindowPrices, WindowPrices]:
    """Improve a window's prices. Return those with the lowest bound, and those to resume from."""
    task.budget.start()
    if task.budget.too_late():
        return task.start, task.start
    effort = _Effort(task)
    run, best = _Run(effort, _grid(task, task.start), task.start), None
    while run.epoch() >= task.enough and effort.left() > 0:
        if (finer := run.refined()) is not None:
            best, run = _lower(best, finer.start), finer
    found, last = run.prices()
    return _lower(best, found), last


def _lower(one: WindowPrices | None, other: WindowPrices) -> WindowPrices:
    """Return whichever prices prove the lower bound. ``one`` wins a tie, unless it is None."""
    return one if one is not None and one.bound <= other.bound else other


class _Effort:
    """A count of the work that a pricing task has ``done``, and of the ``seconds`` that it took."""

    def __init__(self, task: PricingTask) -> None:
        self.task, self.done, self.seconds = task, 0, 1e-9

    def left(self) -> float:
        """Return the work that the task may still do, and has time for at its speed so far."""
        seconds, work = self.task.budget.seconds_left(), self.task.steps * self.task.work_per_step
        if seconds <= 0:
            return 0
        speed = self.done / self.seconds or math.inf
        return min(work - self.done, seconds * speed)


class _Run:
    """A run of the primal-dual method on one grid, from the prices of ``start``.

    It goes in *epochs*: batches of steps, after each of which the bound is computed. ``long_steps``
    is for a start from a much coarser grid, whose prices have far to move.

    Attributes:
        is_last_grid: Whether no finer grid can follow.
        steps: The steps taken on this grid, those of earlier tasks included.
        epochs: The bound and the prices, in ticks, of the best epoch and of the last.
        gain: How far the last epoch lowered the bound of the one before it.
        finer_work: The work of a step on the finer grid that was last tried, or 0.
    """

    def __init__(
        self, effort: _Effort, grid: CoarseGrid, start: WindowPrices, *, long_steps: bool = False
    ) -> None:
        self.task, self.grid, self.effort = effort.task, grid, effort
        self.tuning = grid.traffic.tuning
        self.is_last_grid = grid.block == FINEST or self.tuning.keep_first_block
        require_memory(
            4 * grid.region.size + 140 * len(grid.sizes),
            "pricing this many destinations over this many steps",
            "Use --method ntg, or merge neighbouring nodes.",
        )
        state = initial_state(grid, grid.block_prices(start.guide), long_steps)
        self.start, self.state, self.steps, self.finer_work = start, state, start.steps, 0
        self.gain = math.inf
        self.epochs: list[tuple[int, Float32s]] = []
        if start.admitted is not None:
            state.admitted[grid.region.bundle] = start.admitted[grid.priced]
        if len(start.guide.row):
            # A flow that does not fit the given prices would destroy them. So the flow takes one
            # step alone, and unless they have far to move, the prices start with short steps.
            state.step[:] *= 1 if long_steps else self.tuning.restart_step
            self._iterate(1, move_prices=False)
            state.last_load[:] = state.load

    def epoch(self) -> int:
        """Take one epoch of pricing steps, and return the bound that it reaches."""
        state, grid, tuning = self.state, self.grid, self.tuning
        before = state.price_sum.copy()
        state.price_sum[:] = 0
        taken = self._iterate(max(tuning.epoch_steps, self.steps // 4), move_prices=True)
        self.steps += taken
        state.price_sum[:] /= np.float32(taken)
        # An average proves more while the prices oscillate, and the last step once they settle.
        choices = map(grid.rounded, (state.price_sum, (state.price_sum + before) / 2, state.price))
        last = min(((grid.bound(ticks), ticks) for ticks in choices), key=lambda x: x[0])
        self.gain = self.epochs[1][0] - last[0] if self.epochs else math.inf
        self.epochs = [min([*self.epochs, last], key=lambda x: x[0]), last]
        return last[0]

    def refined(self) -> "_Run | None":
        """Return a run on a finer grid, or None if it is too soon for one or too little is left."""
        grid, tuning = self.grid, self.tuning
        stalled = 0 <= self.gain < tuning.stall * (self.epochs[1][0] - self.task.enough)
        settled = stalled or self.steps >= tuning.growth * grid.steps_to_settle(grid.block)
        # If this grid gained much on the last, a far finer one does better even in half its steps.
        has_paid = self.start.coarser_bound > (1 + tuning.skip_gain) * self.epochs[0][0]
        may_skip = has_paid and grid.steps_to_settle(FINEST) < tuning.quick_steps
        if self.is_last_grid or not (settled or may_skip):
            return None
        block = next_block = grid.halved(grid.block)
        share, skip_share = (1 / 2, 1 / 2) if has_paid else (1, tuning.skip_reserve)
        if not self._affords(block, share * max(2 * grid.work, self.finer_work)):
            return None
        best = self._window_prices(*self.epochs[0])
        while block != grid.block:
            grid = _grid(self.task, replace(best, block=self._skip_ahead(grid, block, skip_share)))
            # The new grid's real work may be below the estimate, and allow a still finer one.
            block = self._skip_ahead(grid, grid.block, skip_share)
        self.finer_work = grid.work
        if not self._affords(block, share * grid.work):
            return None
        start = replace(best, steps=0, coarser_bound=best.bound)
        return _Run(self.effort, grid, start, long_steps=may_skip or block != next_block)

    def _skip_ahead(self, grid: CoarseGrid, block: Block, share: float) -> Block:
        """Return the finest block, from ``block`` on, whose prices would settle quickly.

        The work that is left must cover ``share`` times the work that they need to settle.
        """
        while block != FINEST:
            further = grid.halved(block)
            is_quick = grid.steps_to_settle(further) < self.tuning.quick_steps
            if not (is_quick and self._affords(further, share * grid.most_work(further))):
                break
            block = further
        return block

    def _affords(self, block: Block, work: float) -> bool:
        """Return whether prices on this block can settle in the work left, at ``work`` a step."""
        return self.effort.left() >= self.grid.steps_to_settle(block) * work

    def prices(self) -> tuple[WindowPrices, WindowPrices]:
        """Return the prices of the best epoch, and those of the last."""
        best = self._window_prices(*self.epochs[0])
        last = best if self.epochs[0] is self.epochs[1] else self._window_prices(*self.epochs[1])
        return best, last

    def _window_prices(self, bound: int, ticks: Float32s) -> WindowPrices:
        """Return an epoch's prices on the real grid, with the state from which to resume."""
        grid, guide = self.grid, self.grid.guide(ticks)
        admitted = np.ones(len(grid.priced), np.float32)
        admitted[grid.priced] = self.state.admitted[grid.region.bundle]
        return WindowPrices(
            bound=bound,
            proof=guide if grid.block == FINEST else grid.proof(ticks),
            guide=guide,
            costs=grid.costs(ticks),
            block=grid.block,
            steps=self.steps,
            coarser_bound=self.start.coarser_bound,
            admitted=admitted,
        )

    def _iterate(self, steps: int, *, move_prices: bool) -> int:
        """Take up to ``steps`` steps, and at least one, while effort is left. Return how many."""
        work = self.grid.work
        batch, taken = self.tuning.free_work // work + 1, 0
        # The work that a coarse grid saves is kept for a finer one. The last grid has no use for
        # savings, so each of its steps is charged in full.
        charge = int(max(work, self.task.work_per_step)) if self.is_last_grid else work
        while not taken or (taken < steps and self.effort.left() > 0):
            began = time.monotonic()
            iterate(self.grid.region, self.state, now := min(batch, steps - taken), move_prices)
            taken, self.effort.done = taken + now, self.effort.done + now * charge
            self.effort.seconds += time.monotonic() - began
        return taken


def _grid(task: PricingTask, start: WindowPrices) -> CoarseGrid:
    """Return the grid for the block of ``start``, with a ceiling above its prices if one helps."""
    traffic, ceiling = task.traffic, None
    block = start.block or _first_block(traffic)
    # A link that closes can hold packets back far below it, so such a line gets no ceiling.
    has_prices = start.block is not None or len(start.guide.row) > 0
    if traffic.tuning.ceiling and has_prices and not traffic.line.varying:
        ceiling = find_ceiling(traffic, start.guide, task.rejected)
    return CoarseGrid(traffic, block, ceiling)


def _first_block(traffic: Traffic) -> Block:
    """Return the block of the first grid on which to price this traffic.

    It leaves so few rows that their destinations fit in one vector, and enough columns to tell
    short waits from long ones. A small window starts on the finest grid.
    """
    rows, columns, tuning = traffic.height, traffic.stop[-1] - traffic.column[0], traffic.tuning
    if tuning.first_block is not None:
        return Block(*tuning.first_block)
    if not tuning.coarse_grids or rows * columns * tuning.quick_steps < tuning.free_work * WIDTH:
        return FINEST
    width = max(1, int(traffic.usual_waits / tuning.blocks_per_wait))
    height = 1 << ((rows - 1) // WIDTH).bit_length()
    return Block(height, min(1 << width.bit_length() - 1, max(height, tuning.least_margin)))


def find_ceiling(traffic: Traffic, guide: GridPrices, rejected: Bools) -> Ints | None:
    """Return for each column the row from which on nothing is priced.

    It lies a little above the nearby prices of ``guide`` and sources of ``rejected`` requests.
    Return None unless that leaves out most of the grid.
    """
    headroom = traffic.tuning.ceiling_headroom
    priced = guide.price.any(axis=1)
    rows = np.concatenate((guide.row[priced], traffic.source[rejected]))
    columns = np.concatenate((guide.column[priced], traffic.column[rejected])) - traffic.column[0]
    highest = np.zeros(traffic.stop[-1] - traffic.column[0] + 1 + 2 * headroom, np.int64)
    np.maximum.at(highest, (columns + headroom).clip(0, len(highest) - 1), rows + 1 + headroom)
    ceiling: Ints = sliding_window_view(highest, 2 * headroom + 1).max(axis=1)
    busy = ceiling[: traffic.column[-1] - traffic.column[0] + 1]
    return ceiling if busy.mean() < (traffic.rows.start + traffic.rows.stop) / 2 else None
