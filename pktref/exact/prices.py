"""Turn a part's duals into integer prices, and work out exactly what they prove."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from pktref.exact.linear_program import Flows, Model
from pktref.model.arrays import Ints
from pktref.model.certificate import Certificate
from pktref.runtime.highs import Floats

# A multiple of 1 to 16, so that the small fractions of a basic solution round to themselves.
DENOMINATOR = 720_720 * 2**11


@dataclass(frozen=True)
class Prices:
    """Rows of node, step and price. They take ``saving / DENOMINATOR`` off the request count."""

    links: Ints
    buffers: Ints
    saving: int


def prices_from(model: Model, duals: Floats) -> Prices:
    """Round the duals of a model with no length bound. Any prices prove a true bound."""
    part = model.flows.part
    of_limits = duals[model.flows.size :].reshape(2, -1)
    links, buffers = np.rint(of_limits.clip(0, 1) * DENOMINATOR).astype(np.int64)
    routes = _cheapest_routes(model.flows, links[model.place_of], buffers[model.place_of])
    # Python's integers, since a capacity times a sum of prices can pass 64 bits.
    rent = part.capacity * sum(links.tolist()) + part.buffer * sum(buffers.tolist())
    steps = part.origin + model.columns + model.nodes
    return Prices(
        links=np.column_stack([model.nodes, steps, links])[links > 0],
        buffers=np.column_stack([model.nodes, steps, buffers])[buffers > 0],
        saving=sum(routes.tolist()) - rent,
    )


def bound_of(requests: int, saving: int) -> int:
    """What prices with this total saving prove."""
    return (requests * DENOMINATOR - saving) // DENOMINATOR


def certificate_of(requests: int, priced: Collection[Prices]) -> Certificate:
    """Join the prices of parts, which lie in different columns with a free one after each."""
    none = np.empty((0, 3), dtype=np.int64)
    return Certificate(
        bound_of(requests, sum(prices.saving for prices in priced)),
        DENOMINATOR,
        links=np.concatenate([none, *(prices.links for prices in priced)]),
        buffers=np.concatenate([none, *(prices.buffers for prices in priced)]),
    )


def _cheapest_routes(flows: Flows, links: Ints, buffers: Ints) -> Ints:
    """Each request's cheapest route, capped at one packet's worth. Past the grid all is free."""
    costs = np.zeros(flows.size, dtype=np.int64)
    for strip in reversed(range(len(flows.widths))):
        begin, end = flows.offsets[strip : strip + 2]
        leaving = links[begin:end].copy()
        if not flows.is_top[strip]:
            above = flows.offsets[strip + 2]
            leaving += costs[above - (end - begin) : above]
        # Wait until the best column to leave in, or until the grid has ended.
        waited = np.concatenate([[0], np.cumsum(buffers[begin:end])])
        best = np.minimum.accumulate((waited + np.append(leaving, 0))[::-1])[::-1]
        costs[begin:end] = (best - waited)[:-1]
    return costs[flows.entries].clip(max=DENOMINATOR)
