"""Solve a line without its quiet stretches, and put them back into the answer."""

import numpy as np

from pktref.check import certified_bound
from pktref.model.arrays import Ints, ranges
from pktref.model.certificate import Certificate, with_bound
from pktref.model.instance import Instance, first_columns, hops_of, network_of
from pktref.model.limits import NO_DEADLINE
from pktref.model.routes import Routes, delayed
from pktref.runtime.method import Offer


class ShortLine:
    """``instance`` is ``whole`` on its ``nodes`` alone. Every request keeps its column."""

    def __init__(self, whole: Instance, nodes: Ints) -> None:
        self._whole, self._nodes, network = whole, nodes, network_of(whole)
        source, destination = np.searchsorted(nodes, [whole.sources, whole.destinations])
        # Leaving nodes out brings every step forward. This keeps the earliest at 0 or later.
        releases = first_columns(whole) + source
        self._delay = max(0, -int(releases.min()))
        deadlines = network.column(whole.destinations, np.maximum(whole.deadlines, 0)) + destination
        self.instance = Instance(
            len(nodes),
            network.buffers[nodes].tolist(),
            network.capacities[nodes[:-1]].tolist(),
            np.column_stack((source, destination, releases + self._delay)),
            deadlines=np.where(
                whole.deadlines > NO_DEADLINE - whole.nodes, NO_DEADLINE, deadlines + self._delay
            ),
            weights=whole.weights,
        )

    def restored(self, offer: Offer) -> Offer:
        """The same offer for the whole line, with the bound that its prices prove there."""
        assert offer.schedule is not None
        assert offer.certificate is not None
        whole, short = self._whole, self.instance
        routes = Routes.of(offer.schedule, hops_of(short))
        accepted = np.flatnonzero(routes.accepted)
        rows = ranges(short.sources[accepted], routes.distances[accepted])
        delays = np.repeat(routes.take(accepted).delays, np.diff(self._nodes)[rows])
        forwards = np.where(routes.accepted, hops_of(whole), 0)
        links, buffers = map(self._placed, (offer.certificate.links, offer.certificate.buffers))
        prices = Certificate(0, offer.certificate.denominator, links, buffers)
        return Offer(delayed(forwards, delays), with_bound(prices, certified_bound(whole, prices)))

    def _placed(self, entries: Ints) -> Ints:
        row, step, price = entries.T
        nodes, column = self._nodes[row], network_of(self.instance).column(row, step - self._delay)
        placed = np.column_stack((nodes, network_of(self._whole).step(nodes, column), price))
        return placed[placed[:, 1] >= 0]
