"""The problem: a line network and its requests."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Protocol, SupportsFloat

import numpy as np

from pktref.model.arrays import Ints
from pktref.model.errors import InputError
from pktref.model.limits import MAX_CAPACITY, MAX_NODES, whole_number
from pktref.model.request import Request, Requests


class _HasList(Protocol):
    """A numpy array or a data frame's column."""

    def tolist(self) -> object: ...
    def __len__(self) -> int: ...


@dataclass(frozen=True, init=False)
class Instance:
    """Nodes ``0 .. nodes - 1`` in a row, and the requests to schedule on them.

    Each step a link carries at most ``capacity`` packets and a node stores at most ``buffer``.
    ``requests`` takes (source, destination, release) triples, or an array with those three
    columns. ``ids`` labels them, a text, a whole number or None each; labels may repeat.

    >>> instance = Instance(nodes=3, buffer=1, capacity=1, requests=[(0, 1, 0), (0, 2, 5)])
    >>> instance.requests[1]
    Request(source=0, destination=2, release=5)
    """

    nodes: int
    buffer: int
    capacity: int
    requests: Sequence[Request]
    ids: tuple[str | int | None, ...] | None = field(repr=False)

    def __init__(
        self,
        nodes: int,
        buffer: int,
        capacity: int,
        requests: Iterable[Sequence[int]] | Ints = (),
        ids: Iterable[str | int | None] | None = None,
    ) -> None:
        rows = Requests(requests)
        vars(self).update(
            nodes=whole_number("nodes", nodes, 1, MAX_NODES),
            buffer=whole_number("buffer (B)", buffer, 1, MAX_CAPACITY),
            capacity=whole_number("capacity (c)", capacity, 1, MAX_CAPACITY),
            requests=rows,
            ids=None if ids is None else _labels(ids, len(rows)),
        )
        outside = np.flatnonzero(self.destinations >= self.nodes)
        if len(outside):
            raise InputError(
                f"request {outside[0]}: destination {self.destinations[outside[0]]} is out of "
                f"range, as the nodes are 0 to {self.nodes - 1}"
            )

    @classmethod
    def from_columns(
        cls,
        source: Collection[SupportsFloat] | _HasList,
        destination: Collection[SupportsFloat] | _HasList,
        release: Collection[SupportsFloat] | _HasList,
        *,
        buffer: int,
        capacity: int,
        nodes: int | None = None,
        ids: Iterable[str | int | None] | None = None,
    ) -> Instance:
        """Build an instance from three lists, arrays or data frame columns.

        ``nodes`` defaults to the largest destination plus one.

        >>> Instance.from_columns([0, 1], [2, 3], [0, 0], buffer=1, capacity=1).nodes
        4
        """
        columns = (source, destination, release)
        if len({len(column) for column in columns}) > 1:
            sizes = ", ".join(str(len(column)) for column in columns)
            raise InputError(f"source, destination and release differ in length: {sizes}")
        arrays = [np.asarray(c, dtype=None if hasattr(c, "dtype") else object) for c in columns]
        if all(array.dtype.kind == "i" and array.ndim == 1 for array in arrays):
            rows = Requests(np.column_stack(arrays))
        elif any(array.dtype.kind in "mM" for array in arrays):
            raise InputError("a column holds dates or durations: turn them into whole steps first")
        else:
            # Row by row, since one float column would round the large integers of another.
            rows = Requests(zip(*(array.tolist() for array in arrays), strict=True))
        if nodes is None:
            nodes = int(rows.table[:, 1].max(initial=1)) + 1
        return cls(nodes, buffer, capacity, rows, ids)

    @property
    def sources(self) -> Ints:
        """Every request's source, as a read-only array."""
        return self._column(0)

    @property
    def destinations(self) -> Ints:
        """Every request's destination, as a read-only array."""
        return self._column(1)

    @property
    def releases(self) -> Ints:
        """Every request's release step, as a read-only array."""
        return self._column(2)

    def _column(self, index: int) -> Ints:
        return Requests(self.requests).table[:, index]


def _labels(ids: Iterable[object], count: int) -> tuple[str | int | None, ...] | None:
    labels: list[str | int | None] = []
    for index, given in enumerate(ids):
        label = given.item() if isinstance(given, np.generic) else given
        if isinstance(label, bool) or not (label is None or isinstance(label, str | int)):
            raise InputError(f"request {index}: id must be text or a whole number, not {label!r}")
        labels.append(label)
    if len(labels) != count:
        raise InputError(f"there are {len(labels):,} ids for {count:,} requests")
    return tuple(labels) if any(label is not None for label in labels) else None
