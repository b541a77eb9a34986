"""The terms that reports and plots use, for packets on a line or for riders on a timetable."""

from typing import NamedTuple


class Vocabulary(NamedTuple):
    """The terms that differ between packets and riders. Each default is the term for packets.

    Attributes:
        request: The noun for one request.
        packets: The plural noun for what is carried.
        node: The noun for one node.
        step: The noun for one step of time.
        capacity_heading: The heading of the capacities in a table.
        buffer_axis: The label of an axis of buffer sizes.
        capacity_axis: The label of an axis of capacities.
        waits: The caption of the statistics on waiting.
        closed_link: The entry in a plot's key for a link of capacity 0.
        full_link: The heading for how often a link is full.
        changed_capacities: The phrase for the capacities that differ from a link's usual one.
        heat_map_panels: The labels of the heat map's panels of requests, links and buffers. A
            ``{}`` stands for the noun for a node.
    """

    request: str = "request"
    packets: str = "packets"
    node: str = "node"
    step: str = "step"
    capacity_heading: str = "c"
    buffer_axis: str = "buffer size B"
    capacity_axis: str = "link capacity c"
    waits: str = "steps waited by a delivered packet"
    closed_link: str = "link closed"
    full_link: str = "steps full"
    changed_capacities: str = "the capacities of changes"
    heat_map_panels: tuple[str, ...] = ("requests\nper step", "link from {}", "buffer of {}")


_RIDERS = Vocabulary(
    request="rider",
    packets="riders",
    node="stop",
    step="vehicle",
    capacity_heading="seats",
    buffer_axis="waiting room B",
    capacity_axis="seats c",
    waits="vehicles let go by a rider",
    closed_link="does not run",
    full_link="vehicles full",
    changed_capacities="vehicles' own seats",
    heat_map_panels=("riders who\ncome for it", "aboard from stop", "left waiting at stop"),
)


def vocabulary(has_timetable: bool) -> Vocabulary:
    """Return the terms for riders if a log was read against a timetable, and else for packets."""
    return _RIDERS if has_timetable else Vocabulary()
