"""Shorten a long line, by leaving out most nodes of its quiet stretches.

A stretch is *quiet* if no request starts or ends there, and all its links have one constant
capacity. It is enough to keep one buffer there for each packet that passes, since any wait further
along the stretch can be taken in those.
"""

from __future__ import annotations

import math

import numpy as np

from pktref.check.schedules import with_proved_bound
from pktref.methods.contract import Offer, Settings
from pktref.model.arrays import Bools, Ints, offsets_of
from pktref.model.certificate import Certificate
from pktref.model.instance import Instance
from pktref.model.schedule import Schedule, runs_of, schedule_of_stays


def link_crossings(sources: Ints, destinations: Ints, nodes: int) -> Ints:
    """Return how many of these trips cross the link after each node."""
    starting = np.bincount(sources, minlength=nodes)
    return np.cumsum(starting - np.bincount(destinations, minlength=nodes))


def nodes_that_matter(instance: Instance, also: Ints | None = None, spare: int = 0) -> Bools:
    """Return whether each node must be kept when the quiet stretches are shortened.

    The nodes in ``also`` are kept in any case. Each quiet stretch keeps its first nodes that have a
    buffer: one for each packet that passes, and ``spare`` more.
    """
    buffered, nodes = instance.buffers > 0, instance.nodes
    eventful = np.diff(instance.capacities, prepend=0, append=instance.capacities[-1]) != 0
    eventful[instance.sources] = eventful[instance.destinations] = True
    changed = instance.network.changes.table[:, 0]
    eventful[changed] = eventful[changed + 1] = True
    if also is not None:
        eventful[also] = True
    event = np.maximum.accumulate(np.where(eventful, np.arange(nodes), 0))
    so_far, crossing = (
        np.cumsum(buffered),
        link_crossings(instance.sources, instance.destinations, nodes),
    )
    needed: Bools = eventful | (buffered & (so_far - so_far[event] <= crossing + spare))
    return needed


class ShortLine:
    """The reduction that keeps only the given ``nodes`` of the instance ``whole``.

    Each link of the shorter ``instance`` has the delay of the stretch that it stands for, so all
    releases, deadlines and other steps stay as they are.
    """

    # On the whole line, a packet can wait in a buffer that was left out, and pay nothing.
    keeps_bound = False

    def __init__(self, whole: Instance, nodes: Ints) -> None:
        self._whole, self._nodes, network = whole, nodes, whole.network
        source, destination = np.searchsorted(nodes, [whole.sources, whole.destinations])
        changes = network.changes.table.copy()
        changes[:, 0] = np.searchsorted(nodes, changes[:, 0])
        self.instance = Instance(
            len(nodes),
            network.buffers[nodes].tolist(),
            network.capacities[nodes[:-1]].tolist(),
            np.column_stack((source, destination, whole.releases)),
            deadlines=whole.deadlines,
            weights=whole.weights,
            delays=network.travel_time(nodes[:-1], nodes[1:]).tolist(),
            changes=changes,
            waiting=whole.waiting,
        )

    @classmethod
    def of(cls, whole: Instance, settings: Settings) -> ShortLine | None:
        """Return the reduction, or None unless it applies and leaves under half of the nodes."""
        if not whole.requests or settings.max_length is not None:
            return None
        waits_at = None if settings.start is None else _stays(whole, settings.start)[1]
        # With one to spare, the buffers that stand for a quiet stretch never fill, so get no price.
        nodes = np.flatnonzero(nodes_that_matter(whole, waits_at, spare=1))
        return cls(whole, nodes) if 2 * len(nodes) < whole.nodes else None

    def reduce(self, offer: Offer) -> Offer:
        """Return the same offer on the short line, with the bound that its prices prove there."""
        places = np.full(self._whole.nodes, -1)
        places[self._nodes] = np.arange(len(self._nodes))
        moved = _moved(offer, self._whole, self.instance, places)
        prices = moved.certificate and with_proved_bound(self.instance, moved.certificate)
        return Offer(moved.schedule, prices)

    def restore(self, offer: Offer, stop_time: float = math.inf) -> Offer:
        """Return the same offer on the whole line. That is too quick to need the ``stop_time``."""
        return _moved(offer, self.instance, self._whole, self._nodes)


def _moved(offer: Offer, old: Instance, new: Instance, place: Ints) -> Offer:
    """Return an offer for the instance ``old`` as one for ``new``, by renumbering its nodes.

    Node v becomes ``place[v]``. Where that is -1 the node is left out, and so are its prices.
    """
    schedule, prices = offer.schedule, offer.certificate
    if schedule is not None:
        requests, nodes, lengths = _stays(old, schedule)
        forwards = np.where(runs_of(schedule).accepted, new.distances, 0)
        stays = np.column_stack((requests, place[nodes] - new.sources[requests], lengths))
        schedule = schedule_of_stays(forwards, [stays], lengths.dtype.type)
    if prices is not None:
        lists = []
        for entries in prices.links, prices.buffers:
            kept = entries[(place[entries[:, 0]] >= 0) & (place[entries[:, 0]] < new.nodes - 1)]
            lists.append(np.column_stack((place[kept[:, 0]], kept[:, 1:])))
        prices = Certificate(prices.bound, prices.denominator, *lists)
    return Offer(schedule, prices)


def _stays(instance: Instance, schedule: Schedule) -> tuple[Ints, Ints, Ints]:
    """Return the request, the node and the length of each wait in a schedule."""
    forwards, waits, _ = runs_of(schedule)
    hops, first = np.flatnonzero(waits), offsets_of(forwards)
    requests = np.searchsorted(first, hops, side="right") - 1
    return requests, instance.sources[requests] + hops - first[requests], waits[hops]
