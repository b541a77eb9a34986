"""One request, and the array-backed sequence of them that an instance holds."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self, overload

import numpy as np

from pktref.model.arrays import Ints, read_only
from pktref.model.errors import InputError
from pktref.model.limits import MAX_NODES, MAX_RELEASE, MAX_REQUESTS, whole_number


class _Fields(NamedTuple):
    source: int
    destination: int
    release: int


class Request(_Fields):
    """A packet that wants to go from ``source`` to ``destination``, from step ``release`` on.

    >>> Request(source=1, destination=4, release=10).distance
    3
    """

    __slots__ = ()

    def __new__(cls, source: int, destination: int, release: int) -> Self:
        source = whole_number("source", source, 0, MAX_NODES - 1)
        destination = whole_number("destination", destination, 0, MAX_NODES - 1)
        release = whole_number("release", release, 0, MAX_RELEASE)
        if destination <= source:
            raise InputError(f"destination {destination} is not after source {source}")
        return super().__new__(cls, source, destination, release)

    @property
    def distance(self) -> int:
        """The number of links to cross."""
        return self.destination - self.source


class Requests(Sequence[Request]):
    """Valid requests in one read-only array, a row each."""

    def __init__(self, rows: object) -> None:
        self.table: Ints = rows.table if isinstance(rows, Requests) else _table(rows)

    def __len__(self) -> int:
        return len(self.table)

    @overload
    def __getitem__(self, index: int) -> Request: ...
    @overload
    def __getitem__(self, index: slice) -> Requests: ...
    def __getitem__(self, index: int | slice) -> Request | Requests:
        if isinstance(index, slice):
            return Requests(self.table[index])
        return Request._make(self.table[index].tolist())

    def __iter__(self) -> Iterator[Request]:
        return map(Request._make, zip(*self.table.T.tolist(), strict=True))

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Requests):
            return np.array_equal(self.table, other.table)
        return isinstance(other, list | tuple) and list(self) == list(other)

    def __hash__(self) -> int:
        return hash(tuple(self))

    def __repr__(self) -> str:
        return repr([tuple(r) for r in self]) if len(self) <= 10 else f"<{len(self):,} requests>"


def _table(rows: object) -> Ints:
    if hasattr(rows, "columns"):
        raise InputError(
            "requests is a data frame: pass its three columns to Instance.from_columns"
        )
    if not isinstance(rows, np.ndarray):
        try:
            rows = list(rows)  # type: ignore[call-overload]
        except TypeError:
            raise InputError("requests must be (source, destination, release) triples") from None
    assert isinstance(rows, np.ndarray | list)
    if isinstance(rows, np.ndarray) and (rows.ndim == 0 or rows.dtype.names):
        raise InputError("an array of requests must have plain rows of three numbers")
    if len(rows) > MAX_REQUESTS:
        raise InputError(f"{len(rows):,} requests are over the limit of {MAX_REQUESTS:,}")
    table = _as_integers(rows)
    if table is None:
        table = np.array([_request(i, row) for i, row in enumerate(rows)], dtype=np.int64)
    table = np.asfortranarray(table.reshape(-1, 3))
    source, destination, release = table.T
    wrong = (source < 0) | (destination <= source) | (destination >= MAX_NODES)
    wrong |= (release < 0) | (release > MAX_RELEASE)
    if wrong.any():
        first = int(wrong.argmax())
        _request(first, table[first].tolist())
    return read_only(table)


def _as_integers(rows: Ints | list[Sequence[int]]) -> Ints | None:
    """The quick way in, for rows that hold plain integers only."""
    if isinstance(rows, np.ndarray):
        plain = rows.dtype.kind == "i" and rows.shape[1:] == (3,)
        return rows.astype(np.int64) if plain else None
    try:
        if all(type(a) is type(b) is type(t) is int for a, b, t in rows):
            return np.array(rows, dtype=np.int64)
    except (TypeError, ValueError, OverflowError):
        pass  # The slow way names the row.
    return None


def _request(index: int, row: object) -> Request:
    fields = row.tolist() if isinstance(row, np.ndarray) else row
    if not isinstance(fields, list | tuple) or len(fields) != 3:
        raise InputError(f"request {index} is not a (source, destination, release) triple")
    try:
        return Request(*fields)
    except InputError as error:
        raise InputError(f"request {index}: {error}") from None
