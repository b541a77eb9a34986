"""Run a policy given as a Python function."""

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

from pktref.model.instance import Instance
from pktref.model.schedule import Schedule


class Packet(NamedTuple):
    """What a node knows of a packet that it holds in ``step``.

    ``index`` is the request's position in the input, and ``arrival`` the step in which the
    packet reached ``node``, or was released there.

    >>> packet = Packet(index=0, source=1, destination=5, release=0, node=3, arrival=2, step=4)
    >>> packet.destination - packet.node
    2
    """

    index: int  # type: ignore[assignment]  # It hides tuple.index, which a packet has no use for.
    source: int
    destination: int
    release: int
    node: int
    arrival: int
    step: int


def run_policy(instance: Instance, rank: Callable[[Packet], float | tuple[float, ...]]) -> Schedule:
    """Let each node forward its c packets of lowest ``rank``, store the next B and drop the rest.

    Ties go to the request that comes first in the input. ``rank`` is called once for each packet
    and step. The schedule is not checked.

    >>> instance = Instance(nodes=3, buffer=1, capacity=1, requests=[(0, 2, 0), (0, 1, 0)])
    >>> run_policy(instance, lambda packet: packet.destination)
    Schedule(['SFF', 'F'])
    """
    unreleased = [Packet(i, a, b, t, a, t, t) for i, (a, b, t) in enumerate(instance.requests)]
    unreleased.sort(key=lambda packet: -packet.release)
    actions: list[list[str]] = [[] for _ in unreleased]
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
            packets.sort(key=lambda packet: (rank(packet), packet.index))
            for place, packet in enumerate(packets):
                if place < instance.capacity:
                    actions[packet.index].append("F")
                    if node + 1 < packet.destination:
                        moved = packet._replace(node=node + 1, arrival=step + 1, step=step + 1)
                        travelling.append(moved)
                elif place < instance.capacity + instance.buffer:
                    actions[packet.index].append("S")
                    travelling.append(packet._replace(step=step + 1))
                else:
                    actions[packet.index].clear()
    return Schedule("".join(letters) or None for letters in actions)
