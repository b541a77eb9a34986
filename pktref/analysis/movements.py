"""Work out where a schedule's packets are in each step, and how full that makes the line."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice, repeat
from typing import NamedTuple, TypeAlias

import numpy as np

from pktref.analysis.wording import PlaceKind
from pktref.check import assert_valid, certified_bound
from pktref.check.schedules import as_stored
from pktref.model.arrays import Bools, Ints, offsets_of, ranges
from pktref.model.certificate import Certificate, with_bound
from pktref.model.errors import InputError
from pktref.model.instance import Instance
from pktref.model.network import Network
from pktref.model.outcomes import arrival_steps
from pktref.model.request import Requests
from pktref.model.result import Result, StoredSchedule
from pktref.model.schedule import Schedule, running_waits, runs_of, schedule_of

AnySchedule: TypeAlias = Result | StoredSchedule | Sequence[str | None]

# Segments are made for about this many hops at a time, which bounds their memory.
MOVES_PER_BATCH = 500_000
_UNREADABLE_END = re.compile("[^SF].*", re.DOTALL)


@dataclass(frozen=True)
class Segments:
    """Hops and stays of packets, as parallel arrays with one entry for each.

    Attributes:
        request: The position of the packet's request.
        node: The node at which the packet is stored, or from which it is forwarded.
        step: The step in which the hop or the stay begins.
        length: The number of steps that a stay lasts. It is 1 for a hop, whatever the link's delay,
            since a hop uses the link's capacity in its first step alone.
        forward: True for a hop, and False for a stay.
    """

    request: Ints
    node: Ints
    step: Ints
    length: Ints
    forward: Bools

    def where(self, keep: Bools | Ints | slice) -> Segments:
        """Return the segments that a mask, an array of indices or a slice selects."""
        return Segments(*(array[keep] for array in vars(self).values()))

    def of_kind(self, kind: PlaceKind) -> Segments:
        """Return only the hops if ``kind`` is ``"link"``, and otherwise only the stays."""
        return self.where(self.forward == (kind == "link"))

    @classmethod
    def joined(cls, parts: Iterable[Segments]) -> Segments:
        """Concatenate any number of batches of segments into one."""
        none = np.empty(0, np.int64)
        arrays = (vars(part).values() for part in [cls(none, none, none, none, none > 0), *parts])
        return cls(*map(np.concatenate, zip(*arrays, strict=True)))


class Movements:
    """The hops and stays that a schedule gives the packets of an instance.

    The schedule may be invalid, so that a plot can show what is wrong with it. Each route is then
    followed as far as it can be read, and no further than the end of the line.

    Attributes:
        instance: The line and its requests.
        schedule: The readable part of the schedule, with exactly one entry for each request.
        accepted: For each request, whether it has any actions.
        ends: For each request, the step in which its actions end.
    """

    def __init__(self, instance: Instance, schedule: AnySchedule) -> None:
        self.instance = instance
        self.schedule = _readable(schedule, len(instance.requests))
        self._runs = runs_of(self.schedule)
        self._first_hop, self._columns = offsets_of(self._runs.forwards), instance.first_columns
        self.accepted = self._runs.accepted
        self.ends = arrival_steps(instance, self.schedule)

    def total_waits(self) -> Ints:
        """Return, for each accepted request, the number of steps for which it is stored."""
        return (self._runs.lengths() - self._runs.forwards)[self.accepted]

    def waits_of(self, index: int) -> list[int]:
        """Return the number of steps for which request ``index`` waits before each of its hops."""
        waits: list[int] = self._runs.waits[slice(*self._first_hop[index : index + 2])].tolist()
        return waits

    def segments(self, steps: range | None = None) -> Iterator[Segments]:
        """Yield all hops and stays in batches, ordered by request and then by step.

        With ``steps``, each is clipped to that range, and those outside it are left out.
        """
        is_chosen, releases = self.accepted, self.instance.releases
        if steps is not None:
            is_chosen = is_chosen & (releases < steps.stop) & (self.ends > steps.start)
        chosen = np.flatnonzero(is_chosen)
        batch_numbers = np.cumsum(self._runs.forwards[chosen] + 1) // MOVES_PER_BATCH
        for batch in np.split(chosen, np.flatnonzero(np.diff(batch_numbers)) + 1):
            segments = self._segments_of(batch)
            if steps is not None:
                first = np.maximum(segments.step, steps.start)
                end = np.minimum(segments.step + segments.length, steps.stop)
                segments = replace(segments, step=first, length=end - first)
            yield segments.where(
                (segments.length > 0) & (segments.node + segments.forward < self.instance.nodes)
            )

    def _segments_of(self, requests: Ints) -> Segments:
        """Return the segments of these requests: for each, stays at even places and hops at odd.

        The last is a stay. Where a packet does not wait, its stay has length 0.
        """
        forwards, waits, tails = self._runs
        hop_waits = waits[ranges(self._first_hop[requests], forwards[requests])]
        counts = 2 * forwards[requests] + 1
        place = ranges(np.zeros_like(counts), counts)
        forward = (place & 1) == 1
        hops, lengths = np.flatnonzero(forward), np.ones_like(place)
        lengths[hops - 1], lengths[np.cumsum(counts) - 1] = hop_waits, tails[requests]
        columns = np.repeat(self._columns[requests], counts)
        columns[hops] += running_waits(schedule_of(forwards[requests], hop_waits))
        columns[hops + 1] = columns[hops]  # A hop keeps its column, and the next stay starts there.
        nodes = np.repeat(self.instance.sources[requests], counts) + place // 2
        return Segments(
            request=np.repeat(requests, counts),
            node=nodes,
            step=self.instance.network.step(nodes.clip(max=self.instance.nodes - 1), columns),
            length=lengths,
            forward=forward,
        )


class Loads(NamedTuple):
    """Spans of steps in which a link or a buffer holds a constant, positive number of packets.

    Attributes:
        node: The node that has the buffer, or that the link leaves.
        step: The first step of the span.
        length: The number of steps in the span.
        load: The number of packets.
        limit: The size of the buffer, or the capacity of the link in the span's first step.
    """

    node: Ints
    step: Ints
    length: Ints
    load: Ints
    limit: Ints


def limits_at(network: Network, kind: PlaceKind, nodes: Ints, steps: Ints) -> Ints:
    """Return the buffer size of each of ``nodes``, or its link's capacity in the matching step."""
    if kind == "buffer":
        return network.buffers[nodes]
    return network.capacities_at(nodes, network.column(nodes, steps))


def usable_prices(network: Network, kind: PlaceKind, certificate: Certificate) -> Ints:
    """Return the certificate's rows (node, step, price) for open links, or for buffers above 0.

    No route uses a closed link or a buffer of 0, so a price there means nothing.
    """
    entries = certificate.links if kind == "link" else certificate.buffers
    return entries[limits_at(network, kind, entries[:, 0], entries[:, 1]) > 0]


def load_profile(network: Network, kind: PlaceKind, segments: Iterable[Segments]) -> Loads:
    """Return the loads that ``segments`` put on the links, or on the buffers, by node and step.

    A link's spans are each one step long, since its capacity may differ in the next.
    """
    parts = [np.empty((3, 0), np.int64)]
    for batch in segments:
        part = batch.of_kind(kind)
        ones = np.ones_like(part.node)
        begins, ends = [part.node, part.step, ones], [part.node, part.step + part.length, -ones]
        parts.append(_net_changes(np.hstack([begins, ends])))
    nodes, steps, changes = _net_changes(np.hstack(parts))
    loads = np.cumsum(changes)
    used = np.flatnonzero(loads)
    limits = limits_at(network, kind, nodes[used], steps[used])
    return Loads(nodes[used], steps[used], steps[used + 1] - steps[used], loads[used], limits)


def _net_changes(events: Ints) -> Ints:
    """Sum the changes of load that fall on the same node and step, and sort them by both.

    The argument and the result each have three rows: nodes, steps and changes.
    """
    nodes, steps, changes = events[:, np.lexsort((events[1], events[0]))]
    first = np.flatnonzero((np.diff(nodes, prepend=-1) != 0) | (np.diff(steps, prepend=-1) != 0))
    return np.array([nodes[first], steps[first], np.add.reduceat(changes, first)])


def reject_all(instance: Instance) -> Schedule:
    """Return the schedule that rejects every request."""
    return schedule_of(np.zeros_like(instance.sources), np.empty(0, np.int64))


def _readable(given: AnySchedule, requests: int) -> Schedule:
    """Return what can be read of a schedule that may be malformed, with ``requests`` entries.

    A route is cut at its first letter that is not S or F. A missing entry is a rejection.
    """
    actions = as_stored(given).actions
    if isinstance(actions, Schedule) and len(actions) == requests:
        return actions
    return Schedule(
        (_UNREADABLE_END.sub("", route) or None) if isinstance(route, str) else None
        for route in islice(chain(actions, repeat(None)), requests)
    )


def checked_prices(
    instance: Instance, schedule: AnySchedule, certificate: Certificate | None
) -> Certificate:
    """Return ``certificate``, or else the schedule's own, with the bound that the checker finds.

    Raises:
        CheckError: The schedule or a certificate fails its check.
        InputError: There is no certificate.
    """
    bound = assert_valid(instance, schedule, certificate=certificate).bound
    prices = certificate or as_stored(schedule).certificate
    if prices is None or bound is None:
        raise InputError(
            "this schedule has no prices: pass certificate=pktref.solve(instance).certificate"
        )
    return with_bound(prices, bound)


def count_unreachable(instance: Instance) -> int:
    """Return the number of requests that cannot arrive in time, even on an empty line."""
    if instance.network.is_steady:
        return int(np.count_nonzero(instance.slacks < 0))
    # With no prices and no weights, the checker's bound counts the requests that have a route.
    unweighted = Requests(instance.requests, weights=np.ones_like(instance.sources))
    return len(unweighted) - certified_bound(replace(instance, requests=unweighted), Certificate(0))
