"""One request, and the array-backed sequence of them that an instance holds."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import repeat
from typing import NamedTuple, overload

import numpy as np

from pktref.model.arrays import Ints, ReadOnlyArrays, read_only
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

    As a tuple, a request is always those three. The deadline and the weight are attributes only.

    Args:
        source: The node at which the packet starts.
        destination: The node that it must reach, which lies after the source.
        release: The first step in which it may leave.
        deadline: The last step in which it may arrive, or None if it has no deadline.
        weight: What delivering it is worth, from 1 to 1,000,000.

    Raises:
        InputError: A number is not whole, or is out of range.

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
        return cls._make(triple) if plain else _make_request(triple, due, weight)

    @property
    def distance(self) -> int:
        """The number of links to cross."""
        return self.destination - self.source

    def _replace(self, **changes: int | None) -> Request:
        """Return a validated request with these fields changed, the deadline and weight too."""
        if unknown := changes.keys() - {*self._fields, "deadline", "weight"}:
            raise InputError(f"a request has no field {min(unknown)!r}")
        return Request(**self._asdict() | changes)  # type: ignore[arg-type]

    __replace__ = _replace  # This is what ``copy.replace`` calls.


class _ExtendedRequest(Request):
    """A request that has a deadline, or a weight other than 1.

    A request must unpack as a triple, so those two are kept in the instance's dictionary. The
    tuple's own methods would ignore them, and are overridden here.
    """

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a request cannot be changed")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _ExtendedRequest) and self._asdict() == other._asdict()

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash((*self, *vars(self).values()))

    def __repr__(self) -> str:
        return f"Request({', '.join(f'{key}={value}' for key, value in self._asdict().items())})"

    def __reduce__(self) -> tuple[type[Request], tuple[int | None, ...]]:
        return Request, (*self, self.deadline, self.weight)

    def _asdict(self) -> dict[str, int]:
        return super()._asdict() | vars(self)


def _make_request(triple: Sequence[int], deadline: int, weight: int) -> Request:
    """Build a request from values that are already valid. ``NO_DEADLINE`` stands for none."""
    extras = {"deadline": (deadline, NO_DEADLINE), "weight": (weight, 1)}
    given = {name: value for name, (value, usual) in extras.items() if value != usual}
    if not given:
        return Request._make(triple)
    request = _ExtendedRequest._make(triple)
    vars(request).update(given)
    return request


def _deadline(value: object) -> int:
    """Validate a deadline. A missing value becomes ``NO_DEADLINE``."""
    if is_missing(value):
        return NO_DEADLINE
    return whole_number("deadline", value, -MAX_RELEASE, NO_DEADLINE)


def _weight(value: object) -> int:
    """Validate a weight. A missing value becomes 1."""
    return 1 if is_missing(value) else weight_of(value)


class Requests(Sequence[Request], ReadOnlyArrays):
    """A sequence of validated requests, which are kept in read-only arrays.

    ``deadlines`` and ``weights``, if they are passed, replace those that ``rows`` has.

    Attributes:
        table: A row (source, destination, release) for each request.
        deadlines: Each request's deadline or ``NO_DEADLINE``, or None if no request has one.
        weights: Each request's weight, or None if all are 1.
    """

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
            if isinstance(listed, list) and _ExtendedRequest in set(map(type, listed)):
                if deadlines is None:
                    deadlines = [getattr(row, "deadline", None) for row in listed]
                if weights is None:
                    weights = [getattr(row, "weight", 1) for row in listed]
        if deadlines is not None:
            self.deadlines = self._field("deadlines", deadlines, _deadline, NO_DEADLINE)
        if weights is not None:
            self.weights = self._field("weights", weights, _weight, 1)

    def _field(
        self, name: str, given: Iterable[object], read: Callable[[object], int], usual: int
    ) -> Ints | None:
        """Validate the deadlines or the weights, of which ``read`` validates a single one.

        Return them as a read-only array, or None if every entry is the default, ``usual``.
        """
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
        due, weights = (None if x is None else x[index] for x in (self.deadlines, self.weights))
        if isinstance(index, slice):
            return Requests(self.table[index], due, weights)
        triple = self.table[index].tolist()
        return _make_request(triple, NO_DEADLINE if due is None else int(due), int(weights or 1))

    def __iter__(self) -> Iterator[Request]:
        triples = zip(*self.table.T.tolist(), strict=True)
        if self.deadlines is None and self.weights is None:
            return map(Request._make, triples)
        deadlines = repeat(NO_DEADLINE) if self.deadlines is None else self.deadlines.tolist()
        weights = repeat(1) if self.weights is None else self.weights.tolist()
        return map(_make_request, triples, deadlines, weights)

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
        return repr([r if isinstance(r, _ExtendedRequest) else tuple(r) for r in self])


def _listed(rows: object) -> Ints | list[Sequence[int]]:
    """Return the rows of requests as an array or a list. Refuse a data frame or a non-iterable."""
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
    """Validate the (source, destination, release) rows, and return them as a read-only array."""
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
    """Convert the rows to an array at once if all are triples of plain integers, or return None."""
    if isinstance(rows, np.ndarray):
        plain = rows.dtype.kind == "i" and rows.shape[1:] == (3,)
        return rows.astype(np.int64) if plain else None
    try:
        if all(type(a) is type(b) is type(t) is int for a, b, t in rows):
            return np.array(rows, dtype=np.int64)
    except (TypeError, ValueError, OverflowError):
        pass  # The caller then goes row by row, which names the row at fault.
    return None


def _request(index: int, row: object) -> Request:
    """Validate row number ``index`` as a request, and name that row in any error."""
    fields = row.tolist() if isinstance(row, np.ndarray) else row
    if not isinstance(fields, list | tuple) or len(fields) != 3:
        raise InputError(f"request {index} is not a (source, destination, release) triple")
    try:
        return Request(*fields)
    except InputError as error:
        raise InputError(f"request {index}: {error}") from None
