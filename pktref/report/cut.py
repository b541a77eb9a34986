"""Search the room that a schedule leaves for one more packet: a free route, or else a cut.

The search runs on the untilted grid, whose column is ``step - node``: forwarding stays in a
column, and storing moves on to the next. It needs no horizon, because a column without a full
link lets the packet through, and only finitely many columns have one.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np

from pktref.model.request import Request
from pktref.report.journeys import Journeys
from pktref.report.wording import Kind

_COLUMNS_PER_WINDOW = 256

# The requests that fill each full link and buffer of one column, by kind and node.
_Column = dict[tuple[Kind, int], list[int]]


@dataclass(frozen=True)
class Blocker:
    """A link (from ``node``) or a buffer that is full in ``step``, and the requests that fill it.

    >>> import pktref, pktref.report
    >>> instance = pktref.Instance(nodes=2, buffer=1, capacity=1, requests=[(0, 1, 0)] * 3)
    >>> pktref.report.explain_request(instance, ["F", "SF", None], 2).blockers[0]
    Blocker(kind='link', node=0, step=0, holders=(0,))
    """

    kind: Kind
    node: int
    step: int
    holders: tuple[int, ...]


def route_or_cut(journeys: Journeys, request: Request) -> str | tuple[Blocker, ...]:
    """The earliest free route or, if there is none, the full edges around all that it can reach."""
    columns = _full_edges(journeys, request)
    entries: list[set[int]] = [{request.source}]
    cut: list[Blocker] = []
    stopped: list[Blocker] = []
    for column in count(request.release - request.source):
        if not entries[-1]:
            break
        full = next(columns)
        reached = _climb(entries[-1], full, request.destination)
        if request.destination in reached:
            return _trace_back(entries, request.destination)
        # A full edge is no obstacle if the packet can get to its far end by another way.
        cut += [blocker for blocker in stopped if blocker.node not in reached]
        met = [
            Blocker(kind, node, column + node, tuple(holders))
            for (kind, node), holders in full.items()
            if node in reached
        ]
        cut += [b for b in met if b.kind == "link" and b.node + 1 not in reached]
        stopped = [blocker for blocker in met if blocker.kind == "buffer"]
        entries.append(reached - {blocker.node for blocker in stopped})
    return tuple(sorted(cut + stopped, key=lambda b: (b.step, b.node, b.kind != "link")))


def _climb(entries: set[int], full: _Column, destination: int) -> set[int]:
    reached = set(entries)
    for node in entries:
        while node < destination and ("link", node) not in full and node + 1 not in reached:
            node += 1
            reached.add(node)
    return reached


def _trace_back(entries: list[set[int]], node: int) -> str:
    climbs = []
    for entered in reversed(entries):
        # Whatever reached the node passed the nearest entry below it.
        start = max(entry for entry in entered if entry <= node)
        climbs.append("F" * (node - start))
        node = start
    return "S".join(reversed(climbs))


def _full_edges(journeys: Journeys, request: Request) -> Iterator[_Column]:
    """Column after column from the request's own, on the nodes that it must cross."""
    source, destination, release = request
    limits = np.array([journeys.instance.buffer, journeys.instance.capacity])
    for first in count(release - source, _COLUMNS_PER_WINDOW):
        keys, holders = [], []
        for moves in journeys.moves(
            range(first + source, first + _COLUMNS_PER_WINDOW + destination)
        ):
            column = moves.step - moves.node - first
            keep = (moves.node >= source) & (moves.node < destination)
            keep &= (column >= 0) & (column < _COLUMNS_PER_WINDOW)
            keys.append(((column * destination + moves.node) * 2 + moves.forward)[keep])
            holders.append(moves.request[keep])
        key, holder = np.concatenate(keys), np.concatenate(holders)
        edges, edge_of_move, loads = np.unique(key, return_inverse=True, return_counts=True)
        is_full = (loads >= limits[edges % 2])[edge_of_move]
        window: list[_Column] = [defaultdict(list) for _ in range(_COLUMNS_PER_WINDOW)]
        for edge, index in zip(key[is_full].tolist(), holder[is_full].tolist(), strict=True):
            offset, node = divmod(edge // 2, destination)
            window[offset]["link" if edge % 2 else "buffer", node].append(index)
        yield from window
