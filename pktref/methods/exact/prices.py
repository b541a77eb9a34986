"""Turn the duals of a part's program into integer prices, and compute the bound they prove."""

import operator
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from pktref.methods.exact.linear_program import Flows, Model
from pktref.model.arrays import Float64s, Ints
from pktref.model.certificate import MAX_DENOMINATOR, Certificate

# Every number from 1 to 16 divides this, so the small fractions of a basic solution stay exact.
_DIVISIBLE = 720_720


def denominator_for(heaviest: int) -> int:
    """Return a large denominator for prices, which keeps the ``heaviest`` weight within 2**31."""
    finest = MAX_DENOMINATOR // heaviest
    return finest if finest < _DIVISIBLE else _DIVISIBLE << (finest // _DIVISIBLE).bit_length() - 1


class PartPrices(NamedTuple):
    """The prices of one part, in units of 1 / denominator.

    Attributes:
        links: A row of node, step and price for each priced link.
        buffers: The same for each priced buffer.
        saving: How far, in those units, the prices bring the bound below the part's total weight.
    """

    links: Ints
    buffers: Ints
    saving: int


def prices_from(model: Model, duals: Float64s, denominator: int) -> PartPrices:
    """Round a model's duals to integer prices, and compute exactly how far they lower the bound.

    Any prices prove a true bound, so rounding is safe. The model must have no length bound.
    """
    part, place = model.flows.part, model.place_of
    worth = part.weights * denominator
    duals = duals[model.flows.size :][: len(model.sizes)]
    prices = np.rint(duals * denominator).clip(0, worth.max()).astype(np.int64)
    prices[model.sizes == 0] = 0
    links, buffers = prices.reshape(2, -1)
    edge_costs = np.where(model.sizes > 0, prices, MAX_DENOMINATOR).reshape(2, -1)[:, place]
    routes = np.minimum(_cheapest_routes(model.flows, *edge_costs), worth)
    # This sum uses Python's integers, since capacities times prices can pass 64 bits.
    capacity_cost = sum(map(operator.mul, model.sizes.tolist(), prices.tolist()))
    steps = part.network.step(model.nodes, part.origin + model.columns)
    return PartPrices(
        links=np.column_stack([model.nodes, steps, links])[links > 0],
        buffers=np.column_stack([model.nodes, steps, buffers])[buffers > 0],
        saving=sum(routes.tolist()) - capacity_cost,
    )


def bound_of(total: int, saving: int, denominator: int) -> int:
    """Return the bound that prices with this ``saving`` prove, if all requests weigh ``total``."""
    return (total * denominator - saving) // denominator


def certificate_of(total: int, priced: Collection[PartPrices], denominator: int) -> Certificate:
    """Return the certificate that joins the parts' prices, which count in 1 / ``denominator``.

    ``total`` is the sum of the weights of all requests that could be on time.
    """
    none = np.empty((0, 3), dtype=np.int64)
    return Certificate(
        bound_of(total, sum(prices.saving for prices in priced), denominator),
        denominator,
        links=np.concatenate([none, *(prices.links for prices in priced)]),
        buffers=np.concatenate([none, *(prices.buffers for prices in priced)]),
    )


def _cheapest_routes(flows: Flows, links: Ints, buffers: Ints) -> Ints:
    """Return the cost of each request's cheapest route, given each vertex's two edge costs.

    After its flow's last column a packet travels free, unless that column is its deadline.
    """
    costs = np.zeros(flows.size, dtype=np.int64)
    passing = np.zeros_like(costs) if flows.part.network.is_nonstop else costs
    for strip in reversed(range(len(flows.widths))):
        begin, end = flows.offsets[strip : strip + 2]
        leaving = links[begin:end].copy()
        if not flows.is_top[strip]:
            above = flows.offsets[strip + 2]
            leaving += passing[above - (end - begin) : above]
        passing[begin:end] = leaving
        # A packet waits for the cheapest column to leave in, or until its strip has ended.
        waited = np.concatenate([[0], np.cumsum(buffers[begin:end])])
        beyond = MAX_DENOMINATOR if flows.due[strip] else 0
        best = np.minimum.accumulate((waited + np.append(leaving, beyond))[::-1])[::-1]
        costs[begin:end] = (best - waited)[:-1]
    return costs[flows.entries]
