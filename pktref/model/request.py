"""One request, and the array-backed sequence of them that an instance holds."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import repeat
from typing import NamedTuple, overload

import numpy as np

from pktref.compat import BesideTheTuple
from pktref.model.arrays import Ints, read_only
from pktref.model.errors import InputError
from pktref.model.limits import (
    MAX_NODES,
    MAX_RELEASE,
    MAX_REQUESTS,
    NO_DEADLINE,
    is_missing,
    weight_of,
    whole_number,
)


class _Fields(NamedTuple):
    source: int
    destination: int
    release: int


class Request(_Fields):
    """A packet that wants to go from ``source`` to ``destination``, from step ``release`` on.

    It is worth its ``weight``, if it is home by step ``deadline``. Those two are attributes only:
    as a tuple, a request is always a triple.

    >>> request = Request(source=1, destination=4, release=10, deadline=15)
    >>> request.distance, request.deadline, request.weight, tuple(request)
    (3, 15, 1, (1, 4, 10))
    """

    __slots__ = ()
    deadline: int | None = None
    weight: int = 1

    def __new__(
        cls,
        source: int,
        destination: int,
        release: int,
        deadline: int | None = None,
        weight: int = 1,
    ) -> Request:
        source = whole_number("source", source, 0, MAX_NODES - 1)
        destination = whole_number("destination", destination, 0, MAX_NODES - 1)
        release = whole_number("release", release, 0, MAX_RELEASE)
        if destination <= source:
            raise InputError(f"destination {destination} is not after source {source}")
        triple, due, weight = (source, destination, release), _deadline(deadline), _weight(weight)
        plain = (due, weight) == (NO_DEADLINE, 1)
        return cls._make(triple) if plain else _termed(triple, due, weight)

    @property
    def distance(self) -> int:
        """The number of links to cross."""
        return self.destination - self.source


class _Termed(BesideTheTuple, Request):
    """A request with a deadline or a weight."""

    def __reduce__(self) -> tuple[type[Request], tuple[int | None, ...]]:
        return Request, (*self, self.deadline, self.weight)

    def _replace(self, **changes: int) -> Request:  # type: ignore[override]
        return Request(**self._asdict() | changes)


def _termed(triple: Sequence[int], deadline: int, weight: int) -> Request:
    terms = {"deadline": (deadline, NO_DEADLINE), "weight": (weight, 1)}
    given = {name: value for name, (value, usual) in terms.items() if value != usual}
    if not given:
        return Request._make(triple)
    request = _Termed._make(triple)
    vars(request).update(given)
    return request


def _deadline(value: object) -> int:
    if is_missing(value):
        return NO_DEADLINE
    return whole_number("deadline", value, -MAX_RELEASE, NO_DEADLINE)


def _weight(value: object) -> int:
    return 1 if is_missing(value) else weight_of(value)


class Requests(Sequence[Request]):
    """Valid requests in read-only arrays. Deadlines and weights have one only if there are any."""

    deadlines: Ints | None = None
    weights: Ints | None = None

    def __init__(
        self,
        rows: object,
        deadlines: Iterable[object] | None = None,
        weights: Iterable[object] | None = None,
    ) -> None:
        if isinstance(rows, Requests):
            self.table: Ints = rows.table
            self.deadlines, self.weights = rows.deadlines, rows.weights
        else:
            listed = _listed(rows)
            self.table = _table(listed)
            if isinstance(listed, list) and _Termed in set(map(type, listed)):
                if deadlines is None:
                    deadlines = [getattr(row, "deadline", None) for row in listed]
                if weights is None:
                    weights = [getattr(row, "weight", 1) for row in listed]
        if deadlines is not None:
            self.deadlines = self._column("deadlines", deadlines, _deadline, NO_DEADLINE)
        if weights is not None:
            self.weights = self._column("weights", weights, _weight, 1)

    def _column(
        self, name: str, given: Iterable[object], read: Callable[[object], int], usual: int
    ) -> Ints | None:
        if not isinstance(given, Iterable):
            raise InputError(f"{name} must have an entry for each request, not be {given!r}")
        if getattr(getattr(given, "dtype", None), "kind", "") in ("m", "M"):
            raise InputError(f"{name} holds dates or durations: turn them into whole steps first")
        plain = isinstance(given, np.ndarray) and given.dtype == np.int64 and given.ndim == 1
        entries = np.array(given) if plain else np.fromiter(given, object)
        if len(entries) != len(self):
            raise InputError(f"there are {len(entries):,} {name} for {len(self):,} requests")
        # Of plain integers, only the least and the greatest can be out of range.
        suspects = (entries.argmin(), entries.argmax()) if plain and len(self) else range(len(self))
        for index in suspects:
            try:
                entries[index] = read(entries[index])
            except InputError as error:
                raise InputError(f"request {index}: {error}") from None
        values = np.asarray(entries, dtype=np.int64)
        return None if (values == usual).all() else read_only(values)

    def __len__(self) -> int:
        return len(self.table)

    @overload
    def __getitem__(self, index: int) -> Request: ...
    @overload
    def __getitem__(self, index: slice) -> Requests: ...
    def __getitem__(self, index: int | slice) -> Request | Requests:
        due, weights = (None if c is None else c[index] for c in (self.deadlines, self.weights))
        if isinstance(index, slice):
            return Requests(self.table[index], due, weights)
        triple = self.table[index].tolist()
        return _termed(triple, NO_DEADLINE if due is None else int(due), int(weights or 1))

    def __iter__(self) -> Iterator[Request]:
        triples = zip(*self.table.T.tolist(), strict=True)
        if self.deadlines is None and self.weights is None:
            return map(Request._make, triples)
        deadlines = repeat(NO_DEADLINE) if self.deadlines is None else self.deadlines.tolist()
        weights = repeat(1) if self.weights is None else self.weights.tolist()
        return map(_termed, triples, deadlines, weights)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Requests):
            names = "table", "deadlines", "weights"
            return all(np.array_equal(getattr(self, n), getattr(other, n)) for n in names)
        return isinstance(other, list | tuple) and list(self) == list(other)

    def __hash__(self) -> int:
        return hash(tuple(self))

    def __repr__(self) -> str:
        if len(self) > 10:
            return f"<{len(self):,} requests>"
        return repr([r if isinstance(r, _Termed) else tuple(r) for r in self])


def _listed(rows: object) -> Ints | list[Sequence[int]]:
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
    return rows


def _table(rows: Ints | list[Sequence[int]]) -> Ints:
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
