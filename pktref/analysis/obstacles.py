"""One request's earliest free route, or the full and closed edges that cut it off.

The search goes node by node, and holds the columns that the packet can reach as spans. So a long
wait or a long closure costs no more than a short one.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from pktref.analysis.movements import Movements, Segments, load_profile
from pktref.analysis.wording import PlaceKind
from pktref.model.arrays import Ints
from pktref.model.network import BEFORE_ALL, NEVER

# Columns from the first of each pair to before the second, in order. NEVER stands for no end.
_Spans: TypeAlias = list[tuple[int, int]]


@dataclass(frozen=True)
class Blocker:
    """A link (from ``node``) or a buffer that is full in ``step``, and the requests that fill it.

    With no ``holders`` it is a buffer of 0, or a closed link. That may block for several ``steps``
    from ``step`` on, or with None for ever.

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
    """The wait before each hop of the earliest free route, or the edges around all it can reach.

    A deadline ends the search, so routes that would be late need cross none of those edges.
    """
    instance, network = movements.instance, movements.instance.network
    source, destination, _ = instance.requests[index]
    first, last = int(instance.first_columns[index]), int(instance.last_columns[index])
    end = min(last + 1, NEVER)
    if end <= first:
        return ()
    edges = _Edges(movements, index)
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
    low = bisect_right(spans, start, key=lambda span: span[1])
    return spans[low : bisect_left(spans, stop, key=lambda span: span[0])]


def _within(spans: _Spans, bounds: _Spans) -> Iterator[tuple[int, int]]:
    for start, stop in bounds:
        yield from ((max(a, start), min(b, stop)) for a, b in _overlapping(spans, start, stop))


def _without(spans: _Spans, holes: _Spans) -> _Spans:
    left = []
    for start, stop in spans:
        ends = [start, *(end for hole in _overlapping(holes, start, stop) for end in hole), stop]
        left += [(a, b) for a, b in zip(ends[::2], ends[1::2], strict=True) if a < b]
    return left


def _after_waiting(entries: _Spans, full: _Spans, end: int) -> _Spans:
    """A packet can stay up to the first column in which the buffer is full."""
    spans: _Spans = []
    for start, stop in entries:
        at = bisect_right(full, stop - 1, key=lambda span: span[1])
        until = min(end, max(stop, full[at][0] + 1)) if at < len(full) else end
        spans.append((spans.pop()[0] if spans and spans[-1][1] >= start else start, until))
    return spans


def _trace_back(entries: list[_Spans]) -> list[int]:
    column, waits = entries[-1][0][0], []
    for entered in reversed(entries[:-1]):
        # Whatever waited until this column passed the last entry before it.
        entry = min(column, _overlapping(entered, BEFORE_ALL, column + 1)[-1][1] - 1)
        waits.append(column - entry)
        column = entry
    return waits[::-1]


class _Edges:
    """The links and buffers on one request's way, from its release to its deadline."""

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
        for kind in ("link", "buffer"):
            own = [part.where(part.forward == (kind == "link")) for part in parts]
            users, loads = Segments.joined(own), load_profile(own)
            self.users[kind] = users.where(np.argsort(users.node, kind="stable"))
            starts = network.column(loads.node, loads.step)
            spans = np.array([loads.node, starts, starts + loads.length])
            self.full[kind] = np.ascontiguousarray(
                spans[:, loads.load >= loads.limits(network, kind)]
            )

    def no_room(self, kind: PlaceKind, node: int) -> _Spans:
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
        step, users = self.network.step(node, start), self.users[kind]
        own = users.where(slice(*users.node.searchsorted([node, node + 1])))
        holders = own.request[(own.step <= step) & (step - own.step < own.length)]
        steps = None if stop == NEVER else stop - start
        return Blocker(kind, node, step, tuple(holders.tolist()), steps)
