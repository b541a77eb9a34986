"""The four built-in policies, compiled."""

import numpy as np
from numpy.typing import NDArray

from pktref.model.arrays import Bools, Ints
from pktref.model.instance import Instance
from pktref.model.schedule import Schedule
from pktref.runtime.kernels import kernel
from pktref.runtime.method import Offer, Settings, Submit
from pktref.runtime.routes import Routes


def search(instance: Instance, settings: Settings, submit: Submit) -> bool:
    """The policy that ``settings.method`` names, as a method of ``solve``."""
    submit(Offer(schedule_by(settings.method, instance)))
    return True


def schedule_by(policy: str, instance: Instance) -> Schedule:
    """Run ``ntg``, ``ftg``, ``lis`` or ``fifo``, at a cost that ignores idle time."""
    sources, destinations, releases = instance.sources, instance.destinations, instance.releases
    priority = {
        "ntg": destinations,
        "ftg": -destinations,
        "lis": releases,
        "fifo": np.zeros_like(releases),
    }[policy]
    by_rank = np.argsort(priority, kind="stable")
    routes = Routes.rejecting(destinations - sources)
    ranked = np.column_stack((sources, destinations, releases, routes.first_hop[:-1]))[by_rank]
    delivered = np.zeros(len(ranked), np.bool_)
    _serve_nodes(
        np.ascontiguousarray(ranked),
        np.lexsort((ranked[:, 2], ranked[:, 0])),
        instance.buffer,
        instance.capacity,
        policy == "fifo",
        np.empty((5, len(ranked)), np.int64),
        delivered,
        routes.delays,
    )
    routes.accepted[by_rank] = delivered
    return routes.schedule()


@kernel
def _serve_nodes(
    ranked: Ints,
    entering: Ints,
    buffer: int,
    capacity: int,
    arrival_first: bool,
    scratch: Ints,
    delivered: Bools,
    delays: NDArray[np.int32],
) -> None:
    """Play out one node's whole life, then the next: a node depends only on the one before.

    A packet is its row in ``ranked``, and ``entering`` lists them by source and release.
    """
    count = len(ranked)
    held, arriving, arrival, leaving, departure = (
        scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
    )  # fmt: skip
    entered = arrivals = node = 0
    while entered < count or arrivals:
        node = node + 1 if arrivals else ranked[entering[entered], 0]
        arrived = departures = first = end = step = seniority = 0
        while True:
            if first == end:
                step = arrival[arrived] if arrived < arrivals else -1
                if entered < count and ranked[entering[entered], 0] == node:
                    release = ranked[entering[entered], 2]
                    step = release if step < 0 or release < step else step
                if step < 0:
                    break
            old_end = end
            while arrived < arrivals and arrival[arrived] == step:
                held[end] = seniority + arriving[arrived]
                arrived, end = arrived + 1, end + 1
            while entered < count:
                packet = entering[entered]
                if ranked[packet, 0] != node or ranked[packet, 2] != step:
                    break
                held[end] = seniority + packet
                entered, end = entered + 1, end + 1
            if arrival_first:
                seniority += count

            # Shell sort: an insertion for the usual few newcomers, yet quick on a flood.
            stride = 1
            while 9 * stride < end - old_end:
                stride = 3 * stride + 1
            while stride:
                for unsorted in range(old_end, end):
                    key, place = held[unsorted], unsorted
                    while place - stride >= first and held[place - stride] > key:
                        held[place] = held[place - stride]
                        place -= stride
                    held[place] = key
                old_end = first if stride > 1 else old_end
                stride //= 3

            for _ in range(capacity if capacity < end - first else end - first):
                packet = held[first] % count
                first += 1
                hop = node - ranked[packet, 0]
                delays[ranked[packet, 3] + hop] = step - ranked[packet, 2] - hop
                if ranked[packet, 1] == node + 1:
                    delivered[packet] = True
                else:
                    leaving[departures], departure[departures] = packet, step + 1
                    departures += 1
            if end > first + buffer:
                end = first + buffer
            step += 1
        arriving, arrival, leaving, departure = leaving, departure, arriving, arrival
        arrivals = departures
