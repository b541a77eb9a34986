"""What reports and plots call things: packets on a line, or riders on a timetable."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Vocabulary:
    """The terms that differ between the two. Each default is the term for packets."""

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
