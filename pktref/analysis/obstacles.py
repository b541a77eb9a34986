"""Find one request's earliest free route, or the full and closed edges that cut it off.

The search goes node by node, and keeps the columns that the packet can reach as ranges. So a long
wait or a long closure costs no more than a short one.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from pktref.analysis.movements import Movements, Segments, load_profile
from pktref.analysis.wording import PLACE_KINDS, PlaceKind
from pktref.model.arrays import Ints
from pktref.model.network import BEFORE_ALL, NEVER

# Sorted, disjoint ranges of columns, each as (start, stop) with the stop left out. A stop of NEVER
# means that the range has no end.
_Spans: TypeAlias = list[tuple[int, int]]


@dataclass(frozen=True)
class Blocker:
    """A link or a buffer that has no room for a request.

    Attributes:
        kind: ``"link"`` or ``"buffer"``.
        node: The node that has the buffer, or that the link leaves.
        step: The first step in which it blocks the request.
        holders: The positions of the requests that fill it in that step. There are none if it is a
            closed link or a buffer of 0.
        steps: The number of steps for which it blocks the request, or None if it does for ever.

    >>> import pktref, pktref.report
    >>> instance = pktref.Instance(nodes=2, buffer=1, capacity=1, requests=[(0, 1, 0)] * 3)
    >>> pktref.report.explain_request(instance, ["F", "SF", None], 2).blockers[0]
    Blocker(kind='link', node=0, step=0, holders=(0,))
    """

    kind: PlaceKind
    node: int
    step: int
    holders: tuple[int, ...]
    steps: int | None = field(default=1, repr=False)


def route_or_cut(movements: Movements, index: int) -> list[int] | tuple[Blocker, ...]:
    """Return the earliest route that is free for request ``index``, or else what blocks it.

    A route is a list of the waits before each hop. Otherwise the answer is a tuple of blockers,
    such that every route that meets the deadline and the waiting rule crosses one of them. The
    tuple is empty if the request is late even with no wait.
    """
    instance, network = movements.instance, movements.instance.network
    source, destination, _ = instance.requests[index]
    first, last = int(instance.first_columns[index]), int(instance.last_columns[index])
    end = min(last + 1, NEVER)
    if end <= first:
        return ()
    edges = _Edges(movements, index)
    # For each node in turn, the columns in which the packet can enter it, and can be there.
    entries, reached = [[(first, first + 1)]], []
    cut: list[tuple[PlaceKind, int, int, int]] = []
    for node in range(source, destination):
        here = entries[-1]
        if node == source or not network.is_nonstop:
            here = _after_waiting(here, edges.no_room("buffer", node), end)
            cut += [("buffer", node, stop - 1, stop) for _, stop in here if stop < end]
        reached.append(here)
        entries.append(_without(here, edges.no_room("link", node)))
        if not entries[-1]:
            break
    else:
        return _trace_back(entries)
    for node, (here, beyond) in enumerate(pairwise([*reached, []]), source):
        # A full edge is no obstacle if the packet can get to its far end by another way.
        stopped = _without(here, beyond)
        cut += [("link", node, *span) for span in _within(edges.no_room("link", node), stopped)]
    blockers = [edges.blocker(*edge) for edge in cut]
    return tuple(sorted(blockers, key=lambda b: (b.step, b.node, b.kind != "link")))


def _overlapping(spans: _Spans, start: int, stop: int) -> _Spans:
    """Return the spans that share a column with ``range(start, stop)``, unclipped."""
    low = bisect_right(spans, start, key=lambda span: span[1])
    return spans[low : bisect_left(spans, stop, key=lambda span: span[0])]


def _within(spans: _Spans, bounds: _Spans) -> Iterator[tuple[int, int]]:
    """Yield the parts of ``spans`` that lie inside ``bounds``."""
    for start, stop in bounds:
        yield from ((max(a, start), min(b, stop)) for a, b in _overlapping(spans, start, stop))


def _without(spans: _Spans, holes: _Spans) -> _Spans:
    """Return the parts of ``spans`` that lie outside ``holes``."""
    left = []
    for start, stop in spans:
        ends = [start, *(end for hole in _overlapping(holes, start, stop) for end in hole), stop]
        left += [(a, b) for a, b in zip(ends[::2], ends[1::2], strict=True) if a < b]
    return left


def _after_waiting(entries: _Spans, full: _Spans, end: int) -> _Spans:
    """Return the columns before ``end`` that a packet can reach by waiting at one node.

    It enters the node in a column of ``entries``, and cannot wait past one in which the buffer is
    ``full``.
    """
    spans: _Spans = []
    for start, stop in entries:
        at = bisect_right(full, stop - 1, key=lambda span: span[1])
        until = min(end, max(stop, full[at][0] + 1)) if at < len(full) else end
        spans.append((spans.pop()[0] if spans and spans[-1][1] >= start else start, until))
    return spans


def _trace_back(entries: list[_Spans]) -> list[int]:
    """Return the waits of an earliest route, from the columns in which it can enter each node."""
    column, waits = entries[-1][0][0], []
    for entered in reversed(entries[:-1]):
        # Any wait that ends in this column covers the latest entry up to it, so that one is free.
        entry = min(column, _overlapping(entered, BEFORE_ALL, column + 1)[-1][1] - 1)
        waits.append(column - entry)
        column = entry
    return waits[::-1]


class _Edges:
    """The links and buffers on one request's way, from its release to its deadline.

    Attributes:
        users: For links and for buffers, the hops or stays that use them, sorted by node.
        full: For links and for buffers, where they are full, as three rows: the node, the first
            column, and the column after the last.
    """

    def __init__(self, movements: Movements, index: int) -> None:
        instance = movements.instance
        self.network = network = instance.network
        source, destination, release = instance.requests[index]
        parts = [
            part.where((part.node >= source) & (part.node < destination))
            for part in movements.segments(range(release, int(instance.deadlines[index])))
        ]
        self.users: dict[PlaceKind, Segments] = {}
        self.full: dict[PlaceKind, Ints] = {}
        for kind in PLACE_KINDS:
            users = Segments.joined(part.of_kind(kind) for part in parts)
            loads = load_profile(network, kind, parts)
            self.users[kind] = users.where(np.argsort(users.node, kind="stable"))
            starts = network.column(loads.node, loads.step)
            spans = np.array([loads.node, starts, starts + loads.length])
            self.full[kind] = np.ascontiguousarray(spans[:, loads.load >= loads.limit])

    def no_room(self, kind: PlaceKind, node: int) -> _Spans:
        """Return the columns in which the node's link or buffer is full, closed or of size 0."""
        if kind == "buffer" and not self.network.buffers[node]:
            return [(BEFORE_ALL, NEVER)]
        nodes, starts, stops = self.full[kind]
        own = slice(nodes.searchsorted(node), nodes.searchsorted(node + 1))
        spans = list(zip(starts[own].tolist(), stops[own].tolist(), strict=True))
        if kind == "buffer" or self.network.is_steady:
            return spans
        phases = self.network.phases
        own = slice(phases.first[node], phases.first[node + 1])
        periods = pairwise([*phases.starts[own].tolist(), NEVER])
        sizes = phases.capacities[own].tolist()
        return sorted(spans + [span for span, size in zip(periods, sizes, strict=True) if not size])

    def blocker(self, kind: PlaceKind, node: int, start: int, stop: int) -> Blocker:
        """Return the ``Blocker`` for an edge with no room in the columns ``range(start, stop)``."""
        step, users = self.network.step(node, start), self.users[kind]
        own = users.where(slice(*users.node.searchsorted([node, node + 1])))
        holders = own.request[(own.step <= step) & (step - own.step < own.length)]
        steps = None if stop == NEVER else stop - start
        return Blocker(kind, node, step, tuple(holders.tolist()), steps)
