"""Each kernel against a plain version, on random grids that are wider than a vector or a mask."""

import math
from collections import Counter
from functools import cache

import numpy as np
import pytest

import pktref
from pktref.methods.priced.bound.coarse_grid import Block, CoarseGrid
from pktref.methods.priced.bound.prices import BUFFER, LINK, GridPrices
from pktref.methods.priced.bound.primal_dual import initial_state, iterate
from pktref.methods.priced.bound.vector_layout import vertices
from pktref.methods.priced.plan.timeline import Timeline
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


def test_the_backward_sweep_finds_each_cheapest_route(traffic):
    grid = CoarseGrid(traffic, Block(1, 1))
    ticks = np.random.default_rng(0).integers(50, size=grid.sizes.shape).astype(np.float32)
    price = dict(zip(zip(*vertices(grid.region), strict=True), ticks.tolist(), strict=True))

    def cost(row, column, kind):
        here = price.get((row - grid.rows[0], column))
        return 0 if here is None else here[kind] if size_of(traffic, row, kind) else math.inf

    for trip, found, last in zip(trips(traffic), grid.costs(ticks), traffic.last, strict=True):
        assert found == cheapest([*trip[:3], min(last, len(grid.columns) + 1)], cost)


def test_a_long_step_sends_each_request_the_cheapest_way_and_prices_the_overload(traffic):
    """Whole prices keep the sums exact. Where two ways tie, the flow stays split evenly."""
    grid = CoarseGrid(traffic, Block(1, 1))
    before = np.random.default_rng(0).integers(20, size=grid.sizes.shape).astype(np.float32)
    state, long = initial_state(grid, before), np.float32(4)
    state = state._replace(share_step=long, admission_step=long, optimism=np.float32(1))
    state = state._replace(highest_price=np.float32(1e6), copies=grid.region.copies)
    state.forward_share[:], state.price[:] = 0.5, before.ravel()
    state.worth[:] = worth = 20
    iterate(grid.region, state, 1, True)

    places = list(zip(*vertices(grid.region), strict=True))
    price = dict(zip(places, before.tolist(), strict=True))
    loads, admitted = {place: [0.0, 0.0] for place in places}, 0

    def cost(row, column, kind):
        return price.get((row, column), (0, 0))[kind]

    for (source, home, first, _), last in zip(trips(traffic), traffic.last, strict=True):
        source, home = source - grid.rows[0], home - grid.rows[0]
        to_go = costs_to_go(home, min(last, len(grid.columns) + 1), cost)
        held = Counter({(source, first): to_go(source, first) < worth})
        admitted += held[source, first]
        for row, column in places:
            if row < home and (here := held[row, column]):
                going = cost(row, column, LINK) + to_go(row + 1, column)
                share = (
                    1 + np.sign(cost(row, column, BUFFER) + to_go(row, column + 1) - going)
                ) / 2
                loads[row, column] += here * np.array([share, 1 - share])
                held.update(
                    {(row + 1, column): here * share, (row, column + 1): here * (1 - share)}
                )
    expected = np.ravel([*loads.values()])
    assert 0 < admitted < len(traffic)
    assert state.load == pytest.approx(expected, abs=1e-4)
    moved = before.ravel() + state.largest_step * (2 * expected - state.capacity)
    assert state.price == pytest.approx(moved.clip(0), abs=1e-4)


def test_first_fit_gives_each_request_its_earliest_free_route(traffic):
    ranks = np.random.default_rng(0).permutation(len(traffic))
    routes, load, every = fit_in_order((traffic, ranks)), Counter(), trips(traffic)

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
    routes = fit_in_order((traffic, np.arange(len(traffic))))
    routes.accepted[:] = False
    row, column = np.mgrid[traffic.rows, : traffic.stop.max()].reshape(2, -1)
    price = np.random.default_rng(0).random((len(row), 2), np.float32) / (row.max() + 1)
    grid = negotiation.routing_grid(
        negotiation.Routed(traffic, routes),
        negotiation.Routed(traffic.take(nobody), routes.take(nobody)),
        GridPrices(row, column, price * np.float32(traffic.unit)),
    )
    grid.requests[:, negotiation.WAIT_LIMIT] = traffic.stop.max()
    zero, fine = np.float32(0), np.float32(0.125)
    penalties = negotiation.Penalties(
        rebate=np.float32(1e-9), surcharge=fine, price_step=zero, toll=zero, period=1, rest=1
    )
    negotiation.take_turns(grid, penalties, 0, len(traffic))

    price = dict(zip(zip(row, column, strict=True), price.tolist(), strict=True))
    taken, load = Routes(grid.accepted, routes.first_hop, grid.waited), Counter()

    def cost(row, column, kind):
        over = load[row, column, kind] - (size := size_of(traffic, row, kind))
        return price[row, column][kind] + fine * (over + 0.5) * (over >= 0) if size else math.inf

    for request, trip in enumerate(every):
        least = cheapest(trip, cost)
        assert grid.accepted[request] == (least < grid.worth[request])
        if grid.accepted[request]:
            route = list(edges(trip, taken, request))
            assert sum(cost(*edge) for edge in route) == pytest.approx(least, abs=1e-4)
            load.update(route)
    assert 0 < grid.accepted.sum() < len(traffic)
