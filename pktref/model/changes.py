"""Changes of capacity: the spans of steps in which a link's capacity is not its usual one."""

from __future__ import annotations

import reprlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TypeAlias, overload

import numpy as np

from pktref.model.arrays import Ints, ReadOnlyArrays, read_only
from pktref.model.errors import InputError
from pktref.model.limits import MAX_CAPACITY, MAX_CHANGES, MAX_NODES, MAX_RELEASE, whole_number

# The fields of a change are ``KEYS``, and ``_MOST`` has the limit on each.
Change: TypeAlias = tuple[int, int, int, int]
KEYS = ("link", "from", "until", "capacity")
_MOST = (MAX_NODES, MAX_RELEASE, MAX_RELEASE, MAX_CAPACITY)


class Changes(Sequence[Change], ReadOnlyArrays):
    """A line's validated changes, as a sequence of tuples (link, from, until, capacity).

    They are kept in the read-only array ``table``, sorted by link and then by time.
    """

    def __init__(self, table: Ints) -> None:
        self.table = read_only(table)

    def __len__(self) -> int:
        return len(self.table)

    @overload
    def __getitem__(self, index: int) -> Change: ...
    @overload
    def __getitem__(self, index: slice) -> tuple[Change, ...]: ...
    def __getitem__(self, index: int | slice) -> Change | tuple[Change, ...]:
        if isinstance(index, slice):
            return tuple(Changes(self.table[index]))
        link, start, until, capacity = self.table[index].tolist()
        return link, start, until, capacity

    def __iter__(self) -> Iterator[Change]:
        return zip(*self.table.T.tolist(), strict=True)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Changes):
            return np.array_equal(self.table, other.table)
        return isinstance(other, list | tuple) and list(self) == list(other)

    def __hash__(self) -> int:
        return hash(tuple(self))

    def __repr__(self) -> str:
        return f"<{len(self):,} changes>" if len(self) > 10 else repr(list(self))


def valid_changes(given: object, links: int) -> Changes:
    """Validate changes given as tuples, mappings or an array, for a line of so many ``links``.

    Raises:
        InputError: A change is malformed or out of range, or two of one link overlap.
    """
    if isinstance(given, Changes) and (given.table[:, 0] < links).all():
        return given
    table = _table(() if given is None else given)
    link, start, until, _ = table.T
    if len(wrong := np.flatnonzero(link >= links)):
        raise InputError(
            f"change {wrong[0]}: link {link[wrong[0]]} is out of range, as the line has "
            f"{links:,} links, numbered from 0"
        )
    if len(wrong := np.flatnonzero(until <= start)):
        raise InputError(
            f"change {wrong[0]}: until {until[wrong[0]]} is not after from {start[wrong[0]]}"
        )
    if (pair := first_overlap(table)) is not None:
        one, other = (f"{i} (from {start[i]} until {until[i]})" for i in pair)
        raise InputError(f"changes {one} and {other} of link {link[pair[0]]} overlap")
    return Changes(table[np.lexsort((start, link))])


def first_overlap(table: Ints) -> tuple[int, int] | None:
    """Return the positions of two rows that change one link in the same step, or else None."""
    order = np.lexsort((table[:, 1], table[:, 0]))
    link, start, until, _ = table[order].T
    clashes = np.flatnonzero((link[1:] == link[:-1]) & (start[1:] < until[:-1]))
    return (int(order[clashes[0]]), int(order[clashes[0] + 1])) if len(clashes) else None


def _table(given: object) -> Ints:
    """Return the given changes as an array with a row each, once every number is in range."""
    if isinstance(given, str | bytes | Mapping) or not isinstance(given, Iterable):
        raise InputError(
            f"changes must be a list of ({', '.join(KEYS)}), not {reprlib.repr(given)}"
        )
    rows = given if isinstance(given, np.ndarray) and given.ndim == 2 else list(given)
    if len(rows) > MAX_CHANGES:
        raise InputError(f"{len(rows):,} changes are over the limit of {MAX_CHANGES:,}")
    is_plain = isinstance(rows, np.ndarray) and rows.dtype == np.int64 and rows.shape[1] == 4
    if is_plain and ((np.asarray(rows) >= 0) & (np.asarray(rows) <= _MOST)).all():
        return np.asarray(rows)
    return np.array([_row(i, row) for i, row in enumerate(rows)], np.int64).reshape(-1, 4)


def _row(index: int, row: object) -> list[int]:
    """Validate change number ``index``, a sequence or a mapping, and return its four numbers."""
    if isinstance(row, Mapping) and row.keys() == set(KEYS):
        row = [row[key] for key in KEYS]
    if not isinstance(row, list | tuple | np.ndarray) or len(row) != len(KEYS):
        raise InputError(
            f"change {index} must have exactly {', '.join(KEYS)}, not be {reprlib.repr(row)}"
        )
    return [
        value
        if type(value) is int and 0 <= value <= most
        else whole_number(f"change {index}: {key}", value, 0, most)
        for key, value, most in zip(KEYS, row, _MOST, strict=True)
    ]
