"""Run a policy given as a Python function."""

from collections import defaultdict
from collections.abc import Callable
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from pktref.model.errors import InputError
from pktref.model.instance import Instance, network_of
from pktref.model.limits import is_missing
from pktref.model.schedule import Schedule, schedule_of


class _PacketFields(NamedTuple):
    index: int  # type: ignore[assignment]  # It hides tuple.index, which a packet has no use for.
    source: int
    destination: int
    release: int
    node: int
    arrival: int
    step: int


class Packet(_PacketFields):
    """What a node knows of a packet that it holds in ``step``.

    ``index`` is the request's position in the input, and ``arrival`` the step in which the
    packet reached ``node``, or was released there. ``deadline`` and ``weight`` are the request's.
    As there, they are attributes, and no part of the tuple.

    >>> packet = Packet(index=0, source=1, destination=5, release=0, node=3, arrival=2, step=4)
    >>> packet.destination - packet.node, packet.deadline, packet.weight
    (2, None, 1)
    """

    deadline: int | None = None
    weight: int = 1


def run_policy(instance: Instance, rank: Callable[[Packet], float | tuple[float, ...]]) -> Schedule:
    """Let each node forward its c packets of lowest ``rank``, store the next B and drop the rest.

    A packet that could no longer make its deadline is dropped, and takes no room. Ties go to the
    request that comes first in the input. ``rank`` is called once for each packet and step. The
    schedule is not checked.

    >>> instance = Instance(nodes=3, buffer=1, capacity=1, requests=[(0, 2, 0), (0, 1, 0)])
    >>> run_policy(instance, lambda packet: packet.destination)
    Schedule(['SFF', 'F'])
    """
    requests = list(instance.requests)
    network = network_of(instance)
    buffers, capacities = network.buffers.tolist(), network.capacities.tolist()

    def placed(index: int, node: int, arrival: int, step: int) -> list[Packet]:
        """The packet, unless it is home or too late."""
        request = requests[index]
        to_go = network.travel_time(node, request.destination)
        if not to_go or (request.deadline is not None and step + to_go > request.deadline):
            return []
        packet = Packet(index, *request, node, arrival, step)
        packet.deadline, packet.weight = request.deadline, request.weight
        return [packet]

    unreleased = [p for i, (a, _, t) in enumerate(requests) for p in placed(i, a, t, t)]
    unreleased.sort(key=lambda packet: -packet.release)
    waits: list[list[int]] = [[] for _ in requests]
    travelling: list[Packet] = []
    while travelling or unreleased:
        step = travelling[0].step if travelling else unreleased[-1].release
        while unreleased and unreleased[-1].release == step:
            travelling.append(unreleased.pop())
        held = defaultdict(list)
        for packet in travelling:
            held[packet.node].append(packet)
        travelling = []
        for node, packets in held.items():
            packets.sort(key=lambda packet: (_rank_of(packet, rank), packet.index))
            for packet in packets[: capacities[node]]:
                waits[packet.index].append(step - packet.arrival)
                travelling += placed(packet.index, node + 1, step + 1, step + 1)
            others = packets[capacities[node] :]
            stored = [p for q in others for p in placed(q.index, node, q.arrival, step + 1)]
            travelling += stored[: buffers[node]]
    waits = [own * (len(own) == r.distance) for own, r in zip(waits, requests, strict=True)]
    forwards = np.array([len(own) for own in waits], np.int64)
    return schedule_of(forwards, np.fromiter(chain.from_iterable(waits), np.int64))


def _rank_of(packet: Packet, rank: Callable[[Packet], object]) -> Any:
    """None or NaN has no place in an order, and would sort the packets by chance."""
    found = rank(packet)
    if any(map(is_missing, found if isinstance(found, tuple | list) else [found])):
        raise InputError(
            f"the rank of request {packet.index} at node {packet.node} in step {packet.step} is "
            f"{found!r}. Return numbers, such as math.inf for a packet with no deadline."
        )
    return found
