"""The names and the tables that every report shares."""

from collections.abc import Mapping, Sequence
from typing import Literal, TypeAlias

from pktref.model.limits import MAX_CAPACITY, MAX_NODES
from pktref.model.naming import Legend
from pktref.text.phrases import counted, printable

PlaceKind: TypeAlias = Literal["link", "buffer"]
_Ids: TypeAlias = Sequence[str | int | None] | Mapping[int, str | int | None]

NAMES_SHOWN = 6

# For a report that was made with no instance at hand.
NUMBERS = Legend(range(MAX_NODES))


def place(legend: Legend, kind: PlaceKind, node: int) -> str:
    return legend.link(node) if kind == "link" else f"buffer of {legend.node(node)}"


def in_own_words(legend: Legend, kind: PlaceKind, node: int, **steps: int) -> dict[str, str]:
    """What a report's JSON adds to a node and its steps, if the log has other words for them."""
    words = {"place": place(legend, kind, node)} if legend.renames else {}
    times = {name: legend.time_at(node, step) for name, step in steps.items()}
    return words | (times if legend.clock or legend.timetable else {})


def size_in_words(size: int) -> str:
    """The largest size is what ``-B unlimited`` stands for."""
    return "unlimited" if size == MAX_CAPACITY else str(size)


def unreachable_in_words(legend: Legend, unreachable: int, late: int) -> list[str]:
    """Why so many requests have no route. Of them, ``late`` need no closed link to explain it."""
    if legend.timetable is not None:
        return [f"no vehicle reaches {counted(unreachable, 'rider')} in time"] * bool(unreachable)
    closed = unreachable - late
    causes = {
        f"{counted(late, 'request')} would be late even with no wait": late,
        f"closed links leave {counted(closed, 'request')} no open route in time": closed,
    }
    return [cause for cause, count in causes.items() if count]


def request_name(index: int, label: str | int | None) -> str:
    """A request's position, which is never ambiguous, and its id if it has one."""
    return str(index) if label is None else f"{index} ({printable(str(label))})"


def request_names(indices: Sequence[int], ids: _Ids | None) -> str:
    """The first few of some requests, and the number of the others."""
    names = ", ".join(request_name(i, ids[i] if ids else None) for i in indices[:NAMES_SHOWN])
    hidden = len(indices) - NAMES_SHOWN
    return f"{names} and {hidden:,} more" if hidden > 0 else names
