"""The options for reading an instance, as one record that every stage of the reading takes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal, Protocol, TypeAlias

from pktref.compat import as_stated
from pktref.files.streams.paths import FilePath
from pktref.files.tables.lengths import Length, length_of
from pktref.model.errors import InputError
from pktref.model.limits import MAX_CAPACITY, MAX_NODES, MAX_RELEASE, whole_number
from pktref.model.naming import Direction
from pktref.model.network import WAITING, Waiting

# One size for the whole line, or one for each node or link.
Sizes: TypeAlias = int | Sequence[int]


class Frame(Protocol):
    """A pandas or polars data frame."""

    @property
    def shape(self) -> tuple[int, int]: ...


@dataclass(kw_only=True)
class ReadOptions:
    """The options of ``read_instance``, which describes them.

    Creating the record checks whatever can be checked without a file.

    Attributes:
        fallback_capacity: The capacity to use if neither ``capacity`` nor the files state one. It
            is for a caller who will vary the capacity afterwards.
    """

    buffer: Sizes | None = None
    capacity: Sizes | None = None
    fallback_capacity: int | None = None
    nodes: int | None = None
    columns: Mapping[str, str] | None = None
    step: Length | None = None
    direction: Direction | None = None
    skip_invalid: bool = False
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    stops: FilePath | Iterable[str | int] | None = None
    max_wait: int | str | timedelta | None = None
    time_unit: str | None = None
    from_: str | float | date | None = None
    until: str | float | date | None = None
    spread: Length | None = None
    table: str | None = None
    wait_at: Waiting | None = None
    changes: FilePath | Frame | None = None
    timetable: FilePath | Frame | None = None

    def __post_init__(self) -> None:
        _require_choice("direction", self.direction, ("up", "down", "both"))
        _require_choice("decimal", self.decimal, (".", ","))
        _require_choice("date order", self.date_order, ("dmy", "mdy"))
        _require_choice("wait at", self.wait_at, WAITING)
        if isinstance(self.max_wait, str | timedelta):
            length_of("--max-wait", self.max_wait, zero=True)
        elif self.max_wait is not None:
            self.max_wait = whole_number("max wait", self.max_wait, 0, MAX_RELEASE // 2)
        if isinstance(buffer := self.buffer, str) and buffer != "unlimited":
            raise InputError(f'buffer (B) must be a whole number or "unlimited", not {buffer!r}')
        self.nodes = None if self.nodes is None else whole_number("nodes", self.nodes, 1, MAX_NODES)
        # MAX_CAPACITY is no limit, as there cannot be that many requests.
        self.buffer = MAX_CAPACITY if isinstance(buffer, str) else _sizes("buffer (B)", buffer)
        self.capacity = _sizes("capacity (c)", self.capacity)


def _sizes(name: str, given: Sizes | None) -> Sizes | None:
    """Return a buffer or capacity option, checked if it is a single number.

    A list can be checked only later, when the length of the line is known.
    """
    stated: Sizes | None = as_stated(given)
    if stated is None or hasattr(stated, "__len__"):
        return stated
    return whole_number(name, given, 0, MAX_CAPACITY)


def _require_choice(name: str, value: str | None, choices: tuple[str, ...]) -> None:
    """Raise ``InputError`` if an option is given, and is none of its ``choices``."""
    if value is not None and value not in choices:
        *others, last = map(repr, choices)
        raise InputError(f"{name} must be {', '.join(others)} or {last}, not {value!r}")
