"""Name links, buffers, sizes and requests in the same way in every report."""

from collections.abc import Mapping, Sequence
from typing import Literal, TypeAlias

from pktref.model.limits import MAX_CAPACITY, MAX_NODES
from pktref.model.naming import Legend
from pktref.text.phrases import counted, printable

PlaceKind: TypeAlias = Literal["link", "buffer"]
PLACE_KINDS: tuple[PlaceKind, ...] = ("link", "buffer")
_Ids: TypeAlias = Sequence[str | int | None] | Mapping[int, str | int | None]

NAMES_SHOWN = 6

# The default legend of a report, which calls every node and step by its number.
PLAIN_LEGEND = Legend(range(MAX_NODES))


def place_name(legend: Legend, kind: PlaceKind, node: int) -> str:
    """Return the name of a node's outgoing link or of its buffer, as in ``link 3 -> 4``."""
    return legend.link(node) if kind == "link" else f"buffer of {legend.node(node)}"


def log_names(legend: Legend, kind: PlaceKind, node: int, **steps: int) -> dict[str, str]:
    """Return the extra JSON fields that name a link or buffer, and its steps, as the log does.

    There is a field ``place`` if the log has its own names for nodes. If the log has times, each
    keyword of ``steps`` becomes a field that holds the time of that step.
    """
    place = {"place": place_name(legend, kind, node)} if legend.renames else {}
    times = {name: legend.time_at(node, step) for name, step in steps.items()}
    return place | (times if legend.clock or legend.timetable else {})


def size_in_words(size: int) -> str:
    """Return a size as text. The largest size reads ``unlimited``, as it does in ``-B``."""
    return "unlimited" if size == MAX_CAPACITY else str(size)


def unreachable_in_words(legend: Legend, unreachable: int, late: int) -> list[str]:
    """Return a clause for each reason why requests cannot be delivered even on an empty line.

    ``unreachable`` counts all such requests, and ``late`` those of them that would miss their
    deadline even if no link were closed.
    """
    if legend.timetable is not None:
        riders = counted(unreachable, "rider")
        return [f"no vehicle reaches {riders} in time"] if unreachable else []
    closed = unreachable - late
    causes = {
        f"{counted(late, 'request')} would be late even with no wait": late,
        f"closed links leave {counted(closed, 'request')} no open route in time": closed,
    }
    return [cause for cause, count in causes.items() if count]


def request_name(index: int, label: str | int | None) -> str:
    """Return a request's position, followed by its id if it has one, as in ``7 (parcel-b)``."""
    return str(index) if label is None else f"{index} ({printable(str(label))})"


def request_names(indices: Sequence[int], ids: _Ids | None, most: int = NAMES_SHOWN) -> str:
    """Return the names of the first ``most`` of these requests, and a count of the others."""
    names = ", ".join(request_name(i, ids[i] if ids else None) for i in indices[:most])
    hidden = len(indices) - most
    return f"{names} and {hidden:,} more" if hidden > 0 else names
