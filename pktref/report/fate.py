"""What became of one request: its route, or the full links and buffers that cut it off."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from itertools import count

import numpy as np

from checkers.input.values import printable
from pktref.check import assert_valid
from pktref.files.messages import counted
from pktref.model.errors import InputError
from pktref.model.instance import Instance, legend_of, network_of
from pktref.model.legend import Legend
from pktref.model.limits import whole_number
from pktref.model.request import Request
from pktref.report.movements import AnySchedule, Movements
from pktref.report.wording import NUMBERS, PlaceKind, in_own_words, place, request_name, table

_COLUMNS_PER_WINDOW = 256

# The requests that fill each full link and buffer of one column, by kind and node.
_Column = dict[tuple[PlaceKind, int], list[int]]

_BLOCKERS_SHOWN = 20
_NAMES_SHOWN = 6


@dataclass(frozen=True)
class Blocker:
    """A link (from ``node``) or a buffer that is full in ``step``, and the requests that fill it.

    >>> import pktref, pktref.report
    >>> instance = pktref.Instance(nodes=2, buffer=1, capacity=1, requests=[(0, 1, 0)] * 3)
    >>> pktref.report.explain_request(instance, ["F", "SF", None], 2).blockers[0]
    Blocker(kind='link', node=0, step=0, holders=(0,))
    """

    kind: PlaceKind
    node: int
    step: int
    holders: tuple[int, ...]


def route_or_cut(movements: Movements, request: Request) -> str | tuple[Blocker, ...]:
    """The earliest free route or, if there is none, the full edges around all that it can reach.

    A deadline ends the search, so routes that would be late need cross none of those edges.
    """
    columns, network = _full_edges(movements, request), network_of(movements.instance)
    due = request.deadline
    last = math.inf if due is None else network.column(request.destination, due)
    entries: list[set[int]] = [{request.source}]
    cut: list[Blocker] = []
    stopped: list[Blocker] = []
    for column in count(network.column(request.source, request.release)):
        if column > last:
            stopped = []
        if column > last or not entries[-1]:
            break
        full = next(columns)
        reached = _climb(entries[-1], full, request.destination)
        if request.destination in reached:
            return _trace_back(entries, request.destination)
        # A full edge is no obstacle if the packet can get to its far end by another way.
        cut += [blocker for blocker in stopped if blocker.node not in reached]
        met = [
            Blocker(kind, node, network.step(node, column), tuple(holders))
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


def _full_edges(movements: Movements, request: Request) -> Iterator[_Column]:
    """Column after column from the request's own, on the nodes that it must cross."""
    source, destination, release = request
    network = network_of(movements.instance)
    buffers, capacities = network.buffers, network.capacities
    bufferless = (source + np.flatnonzero(buffers[source:destination] == 0)).tolist()
    for first in count(network.column(source, release), _COLUMNS_PER_WINDOW):
        keys, holders = [], []
        end = network.step(destination, first + _COLUMNS_PER_WINDOW)
        for moves in movements.moves(range(network.step(source, first), end)):
            column = network.column(moves.node, moves.step) - first
            keep = (moves.node >= source) & (moves.node < destination)
            keep &= (column >= 0) & (column < _COLUMNS_PER_WINDOW)
            keys.append(((column * destination + moves.node) * 2 + moves.forward)[keep])
            holders.append(moves.request[keep])
        key, holder = np.concatenate(keys), np.concatenate(holders)
        edges, edge_of_move, loads = np.unique(key, return_inverse=True, return_counts=True)
        nodes = edges // 2 % destination
        is_full = (loads >= np.where(edges % 2, capacities[nodes], buffers[nodes]))[edge_of_move]
        window: list[_Column] = [defaultdict(list) for _ in range(_COLUMNS_PER_WINDOW)]
        for edge, index in zip(key[is_full].tolist(), holder[is_full].tolist(), strict=True):
            offset, node = divmod(edge // 2, destination)
            window[offset]["link" if edge % 2 else "buffer", node].append(index)
        yield from (full | {("buffer", node): [] for node in bufferless} for full in window)


@dataclass(frozen=True)
class Fate:
    """One request under a valid schedule. ``str()`` gives it in words.

    ``route`` is the actions of an accepted request. For a rejected one it is the earliest route
    that is still free; if there is none it is None, and every route crosses one of ``blockers``
    or misses the deadline. A buffer of 0 blocks with no holders.
    ``ids`` has the id of each request mentioned, by position.

    >>> import pktref, pktref.report
    >>> instance = pktref.Instance(nodes=2, buffer=1, capacity=1, requests=[(0, 1, 0)] * 2)
    >>> fate = pktref.report.explain_request(instance, ["F", None], 1)
    >>> fate.accepted, fate.route, fate.blockers
    (False, 'SF', ())
    """

    index: int
    request: Request
    accepted: bool
    route: str | None
    blockers: tuple[Blocker, ...]
    ids: Mapping[int, str | int | None] = field(hash=False)
    legend: Legend = field(default=NUMBERS, repr=False, compare=False)

    def as_dict(self) -> dict[str, object]:
        """The same facts, ready for ``json.dumps``."""
        return {
            "request": self.index,
            "id": self.ids[self.index],
            **self.request._asdict(),
            "accepted": self.accepted,
            "route": self.route,
            "blockers": [
                asdict(b)
                | {"holders": list(b.holders), "holder_ids": [self.ids[i] for i in b.holders]}
                | in_own_words(self.legend, b.kind, b.node, time=b.step)
                for b in self.blockers
            ],
        }

    def __str__(self) -> str:
        (source, destination, release), words = self.request, self.legend
        facts = [
            f"request {request_name(self.index, self.ids[self.index])}",
            f"from {words.node(source, way=False)} to {words.node(destination)}",
            f"released in step {words.step(release)}",
        ]
        if self.request.deadline is not None:
            facts.append(f"due in step {words.step(self.request.deadline)}")
        if self.request.weight != 1:
            facts.append(f"of weight {self.request.weight:,}")
        opening = f"{printable(', '.join(facts))}: {'delivered' if self.accepted else 'rejected'}"
        if self.route is None:
            return f"{opening}\n{self._cut_in_words()}"
        journey = (
            f"{self.route} waits {counted(self.route.count('S'), 'step')} "
            f"and arrives in step {words.step(release + len(self.route))}."
        )
        lead = "Its route" if self.accepted else "Nothing blocks it: the free route"
        return f"{opening}\n{lead} {journey}"

    def _cut_in_words(self) -> str:
        step, request = self.legend.step, self.request
        if not self.blockers:
            soonest = step(request.release + request.distance)
            return f"No schedule meets its deadline: with no wait, it arrives in step {soonest}."
        rows = [
            [step(b.step), place(self.legend, b.kind, b.node), self._names(b.holders)]
            for b in self.blockers[:_BLOCKERS_SHOWN]
        ]
        late = "" if request.deadline is None else "misses its deadline or "
        lines = [
            f"While the other packets keep their routes, each of its routes {late}meets one of "
            "these:",
            "",
            table(["step", "full", "held by requests"], rows, "><<"),
        ]
        if hidden := len(self.blockers) - len(rows):
            lines.append(
                f"and {hidden:,} more, up to step {step(self.blockers[-1].step)}: see the JSON"
            )
        return "\n".join(lines)

    def _names(self, requests: tuple[int, ...]) -> str:
        names = ", ".join(request_name(i, self.ids[i]) for i in requests[:_NAMES_SHOWN])
        names = names or "none: it has no room"
        hidden = len(requests) - _NAMES_SHOWN
        return f"{names} and {hidden:,} more" if hidden > 0 else names


def explain_request(
    instance: Instance,
    schedule: AnySchedule,
    index: int | None = None,
    *,
    id: str | int | None = None,
) -> Fate:
    """Say what blocks one request, given by its position from 0 or by its ``id``.

    The answer is about this schedule: another may deliver the request in the place of some
    other. Raises CheckError if the schedule is not valid.

    >>> import pktref
    >>> instance = pktref.Instance(nodes=2, buffer=1, capacity=1, requests=[(0, 1, 0)] * 3)
    >>> print(explain_request(instance, ["F", "SF", None], 2))
    request 2, from node 0 to node 1, released in step 0: rejected
    While the other packets keep their routes, each of its routes meets one of these:
    <BLANKLINE>
    step  full              held by requests
       0  link 0 -> 1       0
       0  buffer of node 0  1
    """
    index = find_request(instance, index, id)
    assert_valid(instance, schedule)
    movements = Movements(instance, schedule)
    request, actions = instance.requests[index], movements.schedule[index]
    found = actions or route_or_cut(movements, request)
    route, blockers = (found, ()) if isinstance(found, str) else (None, found)
    mentioned = [index, *(holder for blocker in blockers for holder in blocker.holders)]
    ids = {i: instance.ids[i] if instance.ids else None for i in mentioned}
    return Fate(index, request, actions is not None, route, blockers, ids, legend_of(instance))


def find_request(instance: Instance, index: int | None, label: str | int | None) -> int:
    """The position of the one request that ``index`` or ``label`` names."""
    if (index is None) == (label is None):
        raise InputError("name the request either by its position or by its id")
    if not instance.requests:
        raise InputError("the instance has no requests")
    if label is None:
        return whole_number("the request's position", index, 0, len(instance.requests) - 1)
    if instance.ids is None:
        raise InputError("the requests have no ids: name the request by its position, from 0")
    wanted = str(label)
    found = [i for i, own in enumerate(instance.ids) if own is not None and str(own) == wanted]
    if not found:
        raise InputError(f"no request has the id {label!r}")
    if len(found) > 1:
        shown = ", ".join(map(str, found[:_NAMES_SHOWN])) + ", ..." * (len(found) > _NAMES_SHOWN)
        raise InputError(
            f"{len(found):,} requests have the id {label!r}: name one by its position ({shown})"
        )
    return found[0]
