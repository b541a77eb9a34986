"""An online algorithm with admission control, for ``--method examples/admission.py:Booking``."""

from collections import Counter

from pktref.online import Packet, View


class Booking:
    """Admit a new packet only if its whole way can be booked, and then never drop it.

    It waits at its source until its links are free in a row. This assumes that each link takes
    one step, and keeps its capacity.
    """

    def __init__(self) -> None:
        self.departure: dict[int, int] = {}
        self.links: Counter[tuple[int, int]] = Counter()  # Bookings, by node and step.
        self.buffers: Counter[tuple[int, int]] = Counter()

    def decide(self, view: View) -> tuple[list[Packet], list[Packet]]:
        packets = [packet for own in view.held.values() for packet in own]
        new = [packet for packet in packets if packet.release == view.step]
        for packet in sorted(new, key=lambda packet: packet.destination - packet.source):
            self.book(packet, view)
        admitted = [packet for packet in packets if packet.index in self.departure]
        forward = [packet for packet in admitted if self.departure[packet.index] <= view.step]
        store = [packet for packet in admitted if self.departure[packet.index] > view.step]
        return forward, store

    def book(self, packet: Packet, view: View) -> None:
        source, step = packet.source, view.step
        while True:
            way = [(node, step + node - source) for node in range(source, packet.destination)]
            if all(self.links[node, when] < view.capacities[node] for node, when in way):
                break
            if self.buffers[source, step] == view.buffers[source]:
                return
            step += 1
        self.departure[packet.index] = step
        self.links.update(way)
        self.buffers.update((source, when) for when in range(view.step, step))


def nearest_to_go(packet: Packet) -> int:
    """A ranking: the same as the built-in ``ntg``."""
    return packet.destination
