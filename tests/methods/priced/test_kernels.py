"""Each kernel against a plain version, on random grids that are wider than a vector or a mask."""

import math
from collections import Counter
from functools import cache

import numpy as np
import pytest

import pktref
from pktref.backends.simd import WIDTH
from pktref.methods.priced.bound.coarse_grid import FINEST, CoarseGrid, CoarseTraffic
from pktref.methods.priced.bound.compute_bound import cheapest_routes
from pktref.methods.priced.bound.prices import BUFFER, LINK, GridPrices
from pktref.methods.priced.bound.scaling import Pace, initial_state, iterate
from pktref.methods.priced.plan.timeline import Timeline
from pktref.methods.priced.plan.worker_pool import TimeBudget
from pktref.methods.priced.routes import Routes
from pktref.methods.priced.schedule import negotiation
from pktref.methods.priced.schedule.first_fit import fit_in_order
from pktref.methods.priced.tuning import Tuning
from pktref.model.limits import NO_DEADLINE


@pytest.fixture(params=range(6))
def traffic(request):
    dice = np.random.default_rng(request.param)
    nodes, count = [5, 24, 70][request.param % 3], 150
    source = dice.integers(nodes - 1, size=count)
    home, release = dice.integers(source + 1, nodes), source + dice.integers(12, size=count)
    due = release + home - source + dice.integers(5, size=count)
    instance = pktref.Instance(
        nodes,
        dice.integers(3, size=nodes).tolist(),
        dice.integers(1, 3, size=nodes - 1).tolist(),
        np.column_stack((source, home, release)),
        deadlines=np.where(dice.random(count) < 0.5 * (request.param > 2), due, NO_DEADLINE),
        weights=dice.integers(1, 5, size=count),
    )
    nothing = Routes.of(pktref.Schedule([None] * count), instance.distances)
    return Timeline.of(instance, nothing, Tuning()).traffic


def trips(traffic):
    last = np.minimum(traffic.last, traffic.stop - 1)
    return np.column_stack((traffic.source, traffic.destination, traffic.column, last)).tolist()


def size_of(traffic, row, kind):
    return (traffic.line.capacities, traffic.line.buffers)[kind][row]


def costs_to_go(home, last, cost):
    @cache
    def to_go(row, column):
        if column > last or row == home:
            return math.inf if column > last else 0
        return min(
            cost(row, column, LINK) + to_go(row + 1, column),
            cost(row, column, BUFFER) + to_go(row, column + 1),
        )

    return to_go


def cheapest(trip, cost):
    source, home, first, last = trip
    return costs_to_go(home, last, cost)(source, first)


def edges(trip, routes, request):
    row, _, first, _ = trip
    column = first
    for waited in routes.waited[routes.first_hop[request] : routes.first_hop[request + 1]]:
        yield from ((row, waiting, BUFFER) for waiting in range(column, first + waited))
        yield row, (column := first + waited), LINK
        row += 1


def priced_edges(grid):
    """Return the index in an edge array of each edge, by its real row, its column and its kind."""
    rows, columns, links = grid.coarse.layout.vertices(grid.region)
    return {
        (row + grid.rows[0], column, kind): link + kind * WIDTH
        for row, column, link in zip(rows, columns, links, strict=True)
        for kind in (LINK, BUFFER)
    }


def test_the_backward_sweep_finds_each_cheapest_route(traffic):
    grid = CoarseGrid(CoarseTraffic(traffic, FINEST))
    ticks, index = np.zeros_like(grid.sizes), priced_edges(grid)
    ticks[[*index.values()]] = np.random.default_rng(0).integers(50, size=len(index))

    def cost(row, column, kind):
        if (row, column, kind) not in index:
            return 0
        return ticks[index[row, column, kind]] if size_of(traffic, row, kind) else math.inf

    costs = grid.of_requests(cheapest_routes(grid.region, ticks, grid.sizes), 0)
    for trip, found, last in zip(trips(traffic), costs, traffic.last, strict=True):
        assert found == cheapest([*trip[:3], min(last, len(grid.columns) + 1)], cost)


def test_the_scaling_method_nears_the_linear_programs_optimum(traffic):
    """The flow's worth and the prices' bound can meet only at the optimum, if the flow fits."""
    grid, tuning = CoarseGrid(CoarseTraffic(traffic, FINEST)), traffic.tuning
    worth = (grid.region.worth / traffic.unit).astype(np.float32)
    state = initial_state(grid.region, grid.sizes, worth, np.zeros_like(grid.sizes), 0.5)
    pace = Pace._make(np.float32([5, 0.5, 0.1, 1e-4, 1e-4, tuning.step_growth, tuning.step_shrink]))
    iterate(grid.region, state, pace, 2000)
    state.price_sum[:] = 0
    iterate(grid.region, state, pace, 500)
    bound = grid.bound(grid.rounded(state.price_sum / 500))
    flow = (state.admitted * grid.region.copies * grid.region.worth).sum()
    assert bound == pytest.approx(flow, rel=0.005)
    assert bound < 0.99 * traffic.worth.sum()


def test_first_fit_gives_each_request_its_earliest_free_route(traffic):
    ranks = np.random.default_rng(0).permutation(len(traffic))
    routes, load, every = fit_in_order((traffic, ranks, TimeBudget())), Counter(), trips(traffic)

    def cost(row, column, kind):
        return kind if load[row, column, kind] < size_of(traffic, row, kind) else math.inf

    for request in np.argsort(ranks):
        waits = cheapest(every[request], cost)
        assert routes.accepted[request] == (waits < math.inf)
        if waits < math.inf:
            route = list(edges(every[request], routes, request))
            assert sum(cost(*edge) for edge in route) == waits
            load.update(route)
    assert 0 < routes.accepted.sum() < len(traffic)


def test_a_turn_takes_the_cheapest_route_that_the_request_can_afford(traffic):
    every, nobody = trips(traffic), np.arange(0)
    routes = fit_in_order((traffic, np.arange(len(traffic)), TimeBudget()))
    routes.accepted[:] = False
    row, column = np.mgrid[traffic.rows, : traffic.stop.max()].reshape(2, -1)
    price = np.random.default_rng(0).random((len(row), 2), np.float32) / (row.max() + 1) + 0.125
    grid = negotiation.routing_grid(
        negotiation.Routed(traffic, routes),
        negotiation.Routed(traffic.take(nobody), routes.take(nobody)),
        GridPrices(row, column, price * np.float32(traffic.unit)),
    )
    grid.requests[:, negotiation.WAIT_LIMIT] = traffic.stop.max()
    zero, fine = np.float32(0), np.float32(0.125)
    penalties = negotiation.Penalties(surcharge=fine, price_step=zero, toll=zero, period=1, rest=1)
    negotiation.take_turns(grid, penalties, 0, len(traffic))

    price = dict(zip(zip(row, column, strict=True), price.tolist(), strict=True))
    taken, load = Routes(grid.accepted, routes.first_hop, grid.waited), Counter()

    def cost(row, column, kind):
        over = load[row, column, kind] - (size := size_of(traffic, row, kind))
        change = fine * (over + 0.5) if over >= 0 else -fine
        return max(0, price[row, column][kind] + change) if size else math.inf

    for request, trip in enumerate(every):
        least = cheapest(trip, cost)
        assert grid.accepted[request] == (least < grid.worth[request])
        if grid.accepted[request]:
            route = list(edges(trip, taken, request))
            assert sum(cost(*edge) for edge in route) == pytest.approx(least, abs=1e-4)
            load.update(route)
    assert 0 < grid.accepted.sum() < len(traffic)
