"""Where no request starts or ends and no link narrows, a long line can be made short.

A buffer for each packet that passes is plenty there: any wait further on can be taken in those.
"""

import numpy as np

from pktref.check import certified_bound
from pktref.model.arrays import Bools, Ints, ranges
from pktref.model.certificate import Certificate, with_bound
from pktref.model.instance import Instance, first_columns, hops_of, network_of
from pktref.model.limits import NO_DEADLINE
from pktref.model.routes import Routes, delayed
from pktref.runtime.method import Offer


def passing(instance: Instance) -> Ints:
    """How many requests cross the link after each node."""
    starting = np.bincount(instance.sources, minlength=instance.nodes)
    return np.cumsum(starting - np.bincount(instance.destinations, minlength=instance.nodes))


def nodes_that_matter(instance: Instance, also: Ints | None = None, spare: int = 0) -> Bools:
    """The nodes to keep. A quiet stretch keeps ``spare`` more buffers than it can need."""
    buffered = instance.buffers > 0
    eventful = np.diff(instance.capacities, prepend=0, append=instance.capacities[-1]) != 0
    eventful[instance.sources] = eventful[instance.destinations] = True
    if also is not None:
        eventful[also] = True
    event = np.maximum.accumulate(np.where(eventful, np.arange(instance.nodes), 0))
    so_far = np.cumsum(buffered)
    needed: Bools = eventful | (so_far - buffered - so_far[event] < passing(instance) + spare)
    return needed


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
