"""Price one window: relax its traffic as far as the effort demands, and run the scaling method."""

import math
from dataclasses import dataclass, replace
from operator import itemgetter

import numpy as np

from pktref.methods.priced.bound.coarse_grid import CoarseGrid, Coarseness, CoarseTraffic
from pktref.methods.priced.bound.compute_bound import cheapest_routes
from pktref.methods.priced.bound.prices import NO_PRICES, BlockPrices, GridPrices
from pktref.methods.priced.bound.relaxations import Ladder, Order
from pktref.methods.priced.bound.scaling import Pace, initial_state, iterate, move_shares
from pktref.methods.priced.plan.timeline import Traffic
from pktref.methods.priced.plan.worker_pool import TimeBudget
from pktref.model.arrays import Float32s
from pktref.model.machine import available_memory, require_memory

# The most memory that a grid takes for each unit of its work, while it is built or priced.
_BYTES_PER_WORK = 250


@dataclass(frozen=True, kw_only=True)
class WindowPrices:
    """The prices of one window, with what else pricing has learnt of its requests.

    Attributes:
        bound: What the prices prove of the worth of the window's requests, in ticks.
        prices: The prices, on the grid of blocks on which they were found.
        coarseness: How far the traffic was relaxed.
        costs: The cost of each request's cheapest route there, in ticks.
        admitted: The share of each request that the fractional flow admits.
    """

    bound: int
    prices: BlockPrices
    coarseness: Coarseness
    costs: Float32s
    admitted: Float32s


@dataclass(frozen=True, kw_only=True)
class PricingTask:
    """The job of finding prices for one window, which is sent to a worker.

    Attributes:
        traffic: The window's requests.
        order: The order in which to relax them.
        prices: The prices to start from.
        bound: The bound that they prove, if that is known.
        admitted: The share of each request that was admitted at those prices, if that is known.
        work: The work that the task may do. Under a time limit it is only an estimate.
        step_work: The traffic is relaxed until one step takes at most this much work.
        steps: The task takes no more steps than this on any grid.
        enough: The task ends once the bound is below this many ticks.
        budget: The time that it may take.
    """

    traffic: Traffic
    order: Order
    prices: GridPrices
    bound: float = math.inf
    admitted: Float32s | None = None
    work: float
    step_work: float
    steps: float
    enough: int
    budget: TimeBudget


def price_window(task: PricingTask) -> WindowPrices | None:
    """Return the prices with the lowest bound that the task finds, or None if it is too late.

    Prices move slowly along long routes, so a much coarser grid takes them most of the way first.
    """
    task.budget.start()
    if task.budget.too_late():
        return None
    tuning, ladder, best = task.traffic.tuning, Ladder(task.traffic, task.order), None
    # Other workers need memory too.
    fits = available_memory() / _BYTES_PER_WORK / 4
    final, work = ladder.finest_within(min(task.step_work, fits))
    require_memory(_BYTES_PER_WORK * work, "pricing so many nodes and steps", "Split the trace.")
    paid_for = min(task.steps, task.work / work)
    # Under a time limit, the work is only an estimate, and the clock ends the last run.
    runs = [(final, paid_for if math.isinf(task.budget.allowance) else task.steps)]
    first, first_work = ladder.finest_within(work / tuning.coarse_start)
    if tuning.coarse_grids and 2 * first_work < work:
        runs.insert(0, (first, min(paid_for, tuning.first_steps)))
    for coarseness, steps in runs:
        if task.budget.seconds_left() <= 0:
            break
        if best is not None and best.bound < task.bound:
            task = replace(task, prices=best.prices.proof, bound=best.bound, admitted=best.admitted)
        is_far = tuning.near_start * task.enough < task.bound < math.inf
        start = replace(task, prices=NO_PRICES, admitted=None) if is_far else task
        run = _Run(start, CoarseGrid(CoarseTraffic(task.traffic, coarseness)))
        while run.bound >= task.enough and run.steps < steps and task.budget.seconds_left() > 0:
            run.epoch(min(max(tuning.epoch_steps, run.steps // 4), steps - run.steps))
        if run.steps and (best is None or run.bound < best.bound):
            best = run.result()
    return best


class _Run:
    """A run of the scaling method on one grid. It goes in *epochs*, each of which ends in a bound.

    Attributes:
        steps: The steps taken so far.
        ticks: The prices with the lowest bound so far.
        bound: That bound.
        last_sum: The sum of the prices over the last epoch.
        last_steps: The steps of that epoch.
    """

    def __init__(self, task: PricingTask, grid: CoarseGrid) -> None:
        self.grid, self.budget, self.tuning = grid, task.budget, (tuning := task.traffic.tuning)
        self.steps, self.last_steps, self.bound = 0, 0, 2**63
        self.ticks, self.last_sum = np.zeros((2, len(grid.sizes)), np.float32)
        # Optimism and least shares add up along a route, so long routes get less of them.
        length = max(1, grid.coarse.route_edges / tuning.usual_edges)
        self.pace = Pace(
            sharpness=np.float32(0.5 / tuning.temperature),
            longest_step=np.float32(tuning.price_step),
            optimism=np.float32(tuning.optimism / length),
            least_share=np.float32(tuning.least_share / length),
            least_admitted=np.float32(tuning.least_share),
            step_growth=np.float32(tuning.step_growth),
            step_shrink=np.float32(tuning.step_shrink),
        )
        worth = (grid.region.worth / task.traffic.unit).astype(np.float32)
        is_resumed, price = len(task.prices.row) > 0, grid.edge_prices(task.prices)
        step = tuning.price_step * (tuning.restart_step if is_resumed else 1)
        self.state = initial_state(grid.region, grid.sizes, worth, price, step)
        # A flow that does not fit the given prices would destroy them, so it moves alone at first.
        for _ in range(3 if is_resumed else 0):
            move_shares(grid.region, self.state, self.pace)
        if task.admitted is not None:
            self.state.admitted[:] = grid.of_bundles(task.admitted)

    def epoch(self, steps: float) -> None:
        """Take about so many steps, or fewer if time runs out, and keep the prices if they gain."""
        grid, state, tuning, taken = self.grid, self.state, self.tuning, 0
        batch = min(tuning.epoch_steps, tuning.free_work // grid.coarse.work + 1)
        while not taken or (taken < steps and self.budget.seconds_left() > 0):
            iterate(grid.region, state, self.pace, batch)
            taken, self.steps = taken + batch, self.steps + batch
        # The prices oscillate, so an average over this epoch, or the last two, proves the most.
        sums = (state.price_sum, taken), (state.price_sum + self.last_sum, taken + self.last_steps)
        averages = (grid.rounded(total / np.float32(count)) for total, count in sums)
        bound, ticks = min(((grid.bound(each), each) for each in averages), key=itemgetter(0))
        if bound < self.bound:
            self.bound, self.ticks = bound, ticks
        elif self.steps > tuning.first_steps:
            # Prices that have had time to settle, and yet get worse, swing too far.
            self.pace = self.pace._replace(longest_step=self.pace.longest_step / np.float32(2))
        self.last_sum[:], self.last_steps, state.price_sum[:] = state.price_sum, taken, 0

    def result(self) -> WindowPrices:
        """Return the best prices."""
        grid = self.grid
        return WindowPrices(
            bound=self.bound,
            prices=grid.block_prices(self.ticks),
            coarseness=grid.coarse.coarseness,
            costs=grid.of_requests(cheapest_routes(grid.region, self.ticks, grid.sizes), 0),
            admitted=grid.of_requests(self.state.admitted, 1),
        )
