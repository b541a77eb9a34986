"""The problem to solve: a line network and its requests."""

from __future__ import annotations

import reprlib
from collections.abc import Collection, Iterable, Mapping, Sequence, Sized
from dataclasses import dataclass, field, replace
from typing import Protocol, SupportsFloat, cast

import numpy as np

from pktref.compat import Uneven, one_number  # noqa: F401 (pickles look for Uneven here)
from pktref.model.arrays import Ints, offsets_of
from pktref.model.errors import InputError, require_type
from pktref.model.limits import ANY_WAIT, NO_DEADLINE, is_missing
from pktref.model.naming import Legend
from pktref.model.network import NEVER, Network, Waiting, require_one_each
from pktref.model.request import Request, Requests

# Each feature beyond the paper's model, with the first version of the file format that holds it.
FEATURES = {
    "deadlines": 2,
    "weights": 2,
    "buffers of 0": 2,
    "buffers of different sizes": 2,
    "links of different capacities": 2,
    "links of capacity 0": 3,
    "delays": 3,
    "changes of capacity": 3,
    "waiting only at the source": 3,
}


class _HasList(Protocol):
    """A numpy array, or one field of a data frame."""

    def tolist(self) -> object: ...
    def __len__(self) -> int: ...


@dataclass(frozen=True, init=False, repr=False)
class Instance:
    """Nodes ``0 .. nodes - 1`` in a row, and the requests to schedule on them.

    An instance is validated when it is made, and never changes. Use ``dataclasses.replace`` to try
    another network.

    Args:
        nodes: The number of nodes. A link leads from each to the next.
        buffer: The packets that a node can store: a number, or one for each node. Where they
            differ, the attribute is the largest, and ``buffers`` has them all.
        capacity: The packets that a link carries in a step: a number, or one for each link. Where
            they differ, the attribute is the largest, and ``capacities`` has them all.
        requests: The (source, destination, release) triples, as a list or as the rows of an array.
            A ``Request`` among them brings its own deadline and weight.
        ids: A label for each request: a text, a whole number or None. Labels may repeat.
        deadlines: For each request, the last step in which it may arrive, or None.
        weights: For each request, what delivering it is worth. The default is 1.
        names: A name for each node, for messages and pictures.
        legend: How the file that was read names stops and times. ``read_instance`` sets it.
        delays: The steps that a link takes to cross: a number, or one for each link. The attribute
            is None if each link takes one.
        changes: Rows (link, from, until, capacity). In the steps from ``from`` to before ``until``,
            the link has that capacity, which may be 0.
        waiting: With ``"source"``, a packet may be stored only before its first hop.

    Raises:
        InputError: A value is malformed or out of range. The message names it.

    >>> instance = Instance(nodes=3, buffer=1, capacity=1, requests=[(0, 1, 0), (0, 2, 5)])
    >>> instance.requests[1]
    Request(source=0, destination=2, release=5)
    >>> Instance(3, [1, 0, 0], [1, 2], [(0, 2, 0)], deadlines=[3], weights=[5]).requests[0]
    Request(source=0, destination=2, release=0, deadline=3, weight=5)
    >>> Instance(3, 2, 1, delays=[4, 1], changes=[(0, 10, 20, 0)])
    Instance(nodes=3, buffer=2, capacity=1, requests=[], delays=[4, 1], changes=[(0, 10, 20, 0)])
    """

    # The network is in a slot of its own, which keeps it out of ``vars()`` and out of pickles.
    __slots__ = ("__dict__", "__weakref__", "_network")

    nodes: int
    buffer: int
    capacity: int
    requests: Sequence[Request]
    ids: tuple[str | int | None, ...] | None = field(repr=False)
    names: tuple[str, ...] | None = field(default=None, repr=False)
    legend: Legend | None = field(default=None, repr=False, compare=False)
    delays: tuple[int, ...] | None = None
    changes: Sequence[tuple[int, int, int, int]] = ()
    waiting: Waiting = "anywhere"

    def __init__(
        self,
        nodes: int,
        buffer: int | Sequence[int] | Ints,
        capacity: int | Sequence[int] | Ints,
        requests: Iterable[Sequence[int]] | Ints = (),
        ids: Iterable[str | int | None] | None = None,
        *,
        deadlines: Iterable[SupportsFloat | None] | None = None,
        weights: Iterable[SupportsFloat] | None = None,
        names: Iterable[str] | None = None,
        legend: Legend | None = None,
        delays: int | Sequence[int] | Ints | None = None,
        changes: Iterable[Sequence[int] | Mapping[str, int]] | Ints = (),
        waiting: Waiting = "anywhere",
    ) -> None:
        rows = Requests(requests, deadlines, weights)
        network = Network(nodes, buffer, capacity, delays, changes, waiting)
        object.__setattr__(self, "_network", network)
        vars(self).update(
            nodes=network.nodes,
            buffer=one_number(network.buffer),
            capacity=one_number(network.capacity),
            requests=rows,
            ids=None if ids is None else _labels(ids, len(rows)),
            names=None if names is None else _names(names, network.nodes),
            legend=legend,
            delays=network.delays,
            changes=network.changes,
            waiting=network.waiting,
        )
        outside = np.flatnonzero(self.destinations >= self.nodes)
        if len(outside):
            raise InputError(
                f"request {outside[0]}: destination {self.destinations[outside[0]]} is out of "
                f"range, as the nodes are 0 to {self.nodes - 1}"
            )

    def __repr__(self) -> str:
        shown = {key: repr(getattr(self, key)) for key in ("nodes", "buffer", "capacity")}
        shown["requests"] = repr(self.requests)
        for key, rows in ("delays", self.delays), ("changes", self.changes):
            if rows:
                shown[key] = repr(list(rows)) if len(rows) <= 10 else f"<{len(rows):,} {key}>"
        if self.waiting != "anywhere":
            shown["waiting"] = repr(self.waiting)
        return f"Instance({', '.join(f'{key}={text}' for key, text in shown.items())})"

    def __getstate__(self) -> dict[str, object]:
        return vars(self)

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        line = self.nodes, self.buffer, self.capacity, self.delays, self.changes, self.waiting
        object.__setattr__(self, "_network", Network(*line))

    @classmethod
    def from_columns(
        cls,
        source: Collection[SupportsFloat] | _HasList,
        destination: Collection[SupportsFloat] | _HasList,
        release: Collection[SupportsFloat] | _HasList,
        *,
        buffer: int | Sequence[int] | Ints,
        capacity: int | Sequence[int] | Ints,
        nodes: int | None = None,
        ids: Iterable[str | int | None] | None = None,
        deadlines: Iterable[SupportsFloat | None] | None = None,
        weights: Iterable[SupportsFloat] | None = None,
    ) -> Instance:
        """Build an instance from three lists, arrays or fields of a data frame.

        Args:
            source: Each request's source.
            destination: Each request's destination.
            release: Each request's release step.
            buffer: The packets that a node can store: a number, or one for each node.
            capacity: The packets that a link carries in a step: a number, or one for each link.
            nodes: The number of nodes. The default is what a list of sizes implies, or else the
                largest destination plus one.
            ids: A label for each request: a text, a whole number or None.
            deadlines: For each request, the last step in which it may arrive, or None.
            weights: For each request, what delivering it is worth.

        Returns:
            The instance, with the requests in the order given.

        Raises:
            InputError: The three differ in length or hold dates, or a value is out of range.

        >>> Instance.from_columns([0, 1], [2, 3], [0, 0], buffer=1, capacity=1).nodes
        4
        """
        fields = (source, destination, release)
        if len({len(values) for values in fields}) > 1:
            sizes = ", ".join(str(len(values)) for values in fields)
            raise InputError(f"source, destination and release differ in length: {sizes}")
        arrays = [np.asarray(x, dtype=None if hasattr(x, "dtype") else object) for x in fields]
        if all(array.dtype.kind == "i" and array.ndim == 1 for array in arrays):
            rows = Requests(np.column_stack(arrays))
        elif any(array.dtype.kind in "mM" for array in arrays):
            raise InputError("a column holds dates or durations: turn them into whole steps first")
        else:
            # Go row by row, since stacking a field of floats would round another's large integers.
            rows = Requests(zip(*(array.tolist() for array in arrays), strict=True))
        if nodes is None:
            nodes = int(rows.table[:, 1].max(initial=1)) + 1
            nodes = len(capacity) + 1 if isinstance(capacity, Sized) else nodes
            nodes = len(buffer) if isinstance(buffer, Sized) else nodes
        return cls(nodes, buffer, capacity, rows, ids, deadlines=deadlines, weights=weights)

    @property
    def sources(self) -> Ints:
        """Every request's source, as a read-only array."""
        return self._requests.table[:, 0]

    @property
    def destinations(self) -> Ints:
        """Every request's destination, as a read-only array."""
        return self._requests.table[:, 1]

    @property
    def releases(self) -> Ints:
        """Every request's release step, as a read-only array."""
        return self._requests.table[:, 2]

    @property
    def deadlines(self) -> Ints:
        """Every request's deadline, as a read-only array. 2**63 - 1 stands for none."""
        return _filled(self._requests.deadlines, NO_DEADLINE, len(self.requests))

    @property
    def weights(self) -> Ints:
        """Every request's weight, as a read-only array."""
        return _filled(self._requests.weights, 1, len(self.requests))

    @property
    def has_deadlines(self) -> bool:
        """Whether any request has a deadline."""
        return self._requests.deadlines is not None

    @property
    def has_weights(self) -> bool:
        """Whether any request has a weight other than 1."""
        return self._requests.weights is not None

    @property
    def distances(self) -> Ints:
        """The number of links that each request must cross."""
        return self.destinations - self.sources

    @property
    def earliest_arrivals(self) -> Ints:
        """The step in which each request reaches its destination, if it is never stored."""
        return self.releases + self.network.travel_time(self.sources, self.destinations)

    @property
    def slacks(self) -> Ints:
        """The steps that each request may wait in all, and still meet its deadline.

        The entry is -1 if the request is late even with no wait. No entry is above 2**60, which
        is that of a request with no deadline.
        """
        earliest = self.earliest_arrivals
        spare: Ints = np.maximum(self.deadlines, earliest - 1) - earliest
        return np.minimum(spare, ANY_WAIT)

    @property
    def first_columns(self) -> Ints:
        """The column of the untilted grid in which each request is released.

        A packet's column is its step, less the travel time from node 0 to the node that it is at.
        """
        return self.network.column(self.sources, self.releases)

    @property
    def last_columns(self) -> Ints:
        """The last column in which each request is on time, or 2**63 - 1 if it has no deadline."""
        columns = self.network.column(self.destinations, self.deadlines)
        return np.where(self.deadlines == NO_DEADLINE, NEVER, columns)

    @property
    def network(self) -> Network:
        """The line without its requests. Its own members are no part of the public interface."""
        return cast("Network", self._network)  # type: ignore[attr-defined]

    @property
    def _requests(self) -> Requests:
        # The field has a wider type, so that ``dataclasses.replace`` takes a list there.
        return cast("Requests", self.requests)

    @property
    def buffers(self) -> Ints:
        """The size of every node's buffer, as a read-only array."""
        return self.network.buffers

    @property
    def capacities(self) -> Ints:
        """Every link's capacity outside its changes, read-only. Entry v is for link v -> v + 1."""
        return self.network.capacities


def features(instance: Instance) -> list[str]:
    """Return the names, from ``FEATURES``, of what the instance uses beyond the paper's model."""
    network = instance.network
    used = (
        instance.has_deadlines,
        instance.has_weights,
        not network.buffers.all(),
        isinstance(network.buffer, tuple),
        isinstance(network.capacity, tuple),
        network.capacity == 0 or not network.capacities.all(),
        network.delays is not None,
        bool(network.changes),
        network.is_nonstop,
    )
    return [name for name, is_used in zip(FEATURES, used, strict=True) if is_used]


def require_features(method: str, supported: Collection[str], instance: Instance) -> None:
    """Raise ``InputError`` if the instance uses a feature that ``method`` does not support."""
    require_type("instance", instance, Instance)
    if beyond := [feature for feature in features(instance) if feature not in supported]:
        raise InputError(
            f"{method} does not cover {' or '.join(beyond)}, which this instance has. "
            "Use the method priced."
        )


def legend_of(instance: Instance) -> Legend:
    """Return the legend that names the instance's nodes and steps, making one if it has none."""
    legend = instance.legend
    if legend is not None and legend.nodes == instance.nodes and legend.names() == instance.names:
        return legend
    # The instance was not read from a file, or its nodes or names have been replaced since.
    made = Legend.of_names(instance.names, instance.nodes, legend.clock if legend else None)
    if legend is not None and legend.nodes == made.nodes:
        return replace(made, timetable=legend.timetable)
    return made


def usable_slacks(instance: Instance) -> Ints:
    """Return ``instance.slacks``, with at most 0 for a request that has no buffer to wait in."""
    room, slack = offsets_of(instance.buffers), instance.slacks
    ends = instance.sources + 1 if instance.network.is_nonstop else instance.destinations
    has_buffer = room[ends] > room[instance.sources]
    return np.where(has_buffer, slack, np.minimum(slack, 0))


def _filled(given: Ints | None, usual: int, count: int) -> Ints:
    """Return ``given``, or if that is None a read-only array of ``count`` times ``usual``."""
    return np.broadcast_to(np.int64(usual), count) if given is None else given


def _names(given: Iterable[object], nodes: int) -> tuple[str, ...]:
    """Validate the names of the nodes, which must be one text for each."""
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise InputError("names must be a list, with a text for each node")
    names = tuple(given)
    require_one_each("names", names, "node", nodes)
    for node, name in enumerate(names):
        if not isinstance(name, str):
            raise InputError(f"the name of node {node} must be text, not {reprlib.repr(name)}")
    return tuple(map(str, names))


def _labels(ids: Iterable[object], count: int) -> tuple[str | int | None, ...] | None:
    """Validate the ids of ``count`` requests, and return a tuple, or None if all are missing."""
    labels: list[str | int | None] = []
    for index, given in enumerate(ids):
        label = given.item() if isinstance(given, np.generic) else given
        # pandas turns a field of whole numbers with a gap into floats.
        if isinstance(label, float) and label.is_integer() and abs(label) < 2**53:
            label = int(label)
        elif not isinstance(label, str) and is_missing(label):
            label = None
        if isinstance(label, bool) or not (label is None or isinstance(label, str | int)):
            raise InputError(f"request {index}: id must be text or a whole number, not {label!r}")
        labels.append(label)
    if len(labels) != count:
        raise InputError(f"there are {len(labels):,} ids for {count:,} requests")
    return tuple(labels) if any(label is not None for label in labels) else None
