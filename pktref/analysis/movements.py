"""What a report reads off a schedule: where its packets are in each step, and its prices."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice, pairwise, repeat, starmap
from typing import NamedTuple, TypeAlias

import numpy as np

from pktref.analysis.wording import PlaceKind
from pktref.check import assert_valid, certified_bound
from pktref.model.arrays import Bools, Ints, offsets_of, ranges
from pktref.model.certificate import Certificate, with_bound
from pktref.model.errors import InputError
from pktref.model.instance import Instance
from pktref.model.network import Network
from pktref.model.outcomes import arrival_steps
from pktref.model.request import Requests
from pktref.model.result import Result, StoredSchedule
from pktref.model.schedule import Schedule, runs_of, schedule_of

AnySchedule: TypeAlias = Result | StoredSchedule | Sequence[str | None]

_MOVES_PER_BATCH = 500_000
_UNREADABLE_END = re.compile("[^SF].*", re.DOTALL)


@dataclass(frozen=True)
class Segments:
    """Packet ``request`` is forwarded from ``node`` in ``step``, or stored for ``length`` steps.

    A hop has length 1, whatever its delay: it takes up the link in that step alone.
    """

    request: Ints
    node: Ints
    step: Ints
    length: Ints
    forward: Bools

    def where(self, keep: Bools | Ints | slice) -> Segments:
        return Segments(*(column[keep] for column in vars(self).values()))

    @classmethod
    def joined(cls, parts: Iterable[Segments]) -> Segments:
        none = np.empty(0, np.int64)
        columns = (vars(part).values() for part in [cls(none, none, none, none, none > 0), *parts])
        return cls(*map(np.concatenate, zip(*columns, strict=True)))


class Movements:
    """A schedule laid over its instance. Of an invalid one, as much as can be followed."""

    def __init__(self, instance: Instance, schedule: AnySchedule) -> None:
        self.instance = instance
        self.schedule = _readable(schedule, len(instance.requests))
        self._runs = runs_of(self.schedule)
        self._first_hop, self._columns = offsets_of(self._runs.forwards), instance.first_columns
        self.lengths = self._runs.lengths()
        self.accepted: Bools = self.lengths > 0
        self.ends: Ints = arrival_steps(instance, self.schedule)

    def waits(self) -> Ints:
        """How long each accepted request is stored in all."""
        return (self.lengths - self._runs.forwards)[self.accepted]

    def waits_of(self, index: int) -> list[int]:
        """How long a request is stored before each of its hops."""
        waits: list[int] = self._runs.waits[slice(*self._first_hop[index : index + 2])].tolist()
        return waits

    def during(self, steps: range | None) -> Ints:
        """The accepted requests that are under way in any of ``steps``."""
        if steps is None:
            return np.flatnonzero(self.accepted)
        overlaps = (self.instance.releases < steps.stop) & (self.ends > steps.start)
        return np.flatnonzero(self.accepted & overlaps)

    def segments(self, steps: range | None = None) -> Iterator[Segments]:
        """Every hop and every stay on the line, cut to ``steps``, by request and then by step."""
        chosen = self.during(steps)
        for batch in _batches(self._runs.forwards[chosen] + 1):
            segments = self._segments_of(chosen[batch])
            if steps is not None:
                first = np.maximum(segments.step, steps.start)
                end = np.minimum(segments.step + segments.length, steps.stop)
                segments = replace(segments, step=first, length=end - first)
            yield segments.where(
                (segments.length > 0) & (segments.node + segments.forward < self.instance.nodes)
            )

    def _segments_of(self, requests: Ints) -> Segments:
        forwards, waits, tails = self._runs
        counts = 2 * forwards[requests] + 1
        place = ranges(np.zeros_like(counts), counts)  # Stays are even, and hops odd.
        first, forward = offsets_of(counts), place % 2 == 1
        lengths, before_a_hop = np.ones_like(place), np.roll(forward, -1)
        lengths[before_a_hop] = waits[ranges(self._first_hop[requests], forwards[requests])]
        lengths[first[1:] - 1] = tails[requests]
        stored = offsets_of(lengths * ~forward)
        columns = np.repeat(self._columns[requests] - stored[first[:-1]], counts) + stored[:-1]
        nodes = np.repeat(self.instance.sources[requests], counts) + place // 2
        return Segments(
            request=np.repeat(requests, counts),
            node=nodes,
            step=self.instance.network.step(nodes.clip(max=self.instance.nodes - 1), columns),
            length=lengths,
            forward=forward,
        )


class Loads(NamedTuple):
    """The link or buffer of ``node`` has ``load`` packets for ``length`` steps from ``step``."""

    node: Ints
    step: Ints
    length: Ints
    load: Ints

    def limits(self, network: Network, kind: PlaceKind) -> Ints:
        return limits_at(network, kind, self.node, self.step)


def limits_at(network: Network, kind: PlaceKind, nodes: Ints, steps: Ints) -> Ints:
    """How many packets each of these links or buffers takes in its step."""
    if kind == "buffer":
        return network.buffers[nodes]
    return network.capacities_at(nodes, network.column(nodes, steps))


def load_profile(segments: Iterable[Segments]) -> Loads:
    """The loads above 0, by node and step, of only stays or only hops. A link's last one step."""
    parts = [np.empty((3, 0), np.int64)]
    for part in segments:
        ones = np.ones_like(part.node)
        begins, ends = [part.node, part.step, ones], [part.node, part.step + part.length, -ones]
        parts.append(_net_changes(np.hstack([begins, ends])))
    nodes, steps, changes = _net_changes(np.hstack(parts))
    loads = np.cumsum(changes)
    used = np.flatnonzero(loads)
    return Loads(nodes[used], steps[used], steps[used + 1] - steps[used], loads[used])


def _net_changes(events: Ints) -> Ints:
    """Columns of node, step and change of load, in order, with one for each node and step."""
    nodes, steps, changes = events[:, np.lexsort((events[1], events[0]))]
    first = np.flatnonzero((np.diff(nodes, prepend=-1) != 0) | (np.diff(steps, prepend=-1) != 0))
    return np.array([nodes[first], steps[first], np.add.reduceat(changes, first)])


def nobody(instance: Instance) -> Schedule:
    """The schedule that rejects every request."""
    return schedule_of(np.zeros_like(instance.sources), np.empty(0, np.int64))


def _batches(sizes: Ints) -> Iterator[slice]:
    cuts = np.flatnonzero(np.diff(np.cumsum(sizes) // _MOVES_PER_BATCH)) + 1
    return starmap(slice, pairwise([0, *cuts.tolist(), len(sizes)]))


def _readable(given: AnySchedule, requests: int) -> Schedule:
    actions: Sequence[str | None]
    if isinstance(given, Result):
        actions = given.schedule
    else:
        actions = given.actions if isinstance(given, StoredSchedule) else given
    if isinstance(actions, Schedule) and len(actions) == requests:
        return actions
    return Schedule(
        (_UNREADABLE_END.sub("", word) or None) if isinstance(word, str) else None
        for word in islice(chain(actions, repeat(None)), requests)
    )


def checked_prices(
    instance: Instance, schedule: AnySchedule, certificate: Certificate | None
) -> Certificate:
    """``certificate``, or else the schedule's own, with the bound that the checker recomputes."""
    bound = assert_valid(instance, schedule, certificate=certificate).bound
    own = schedule.certificate if isinstance(schedule, Result | StoredSchedule) else None
    prices = certificate or own
    if prices is None or bound is None:
        raise InputError(
            "this schedule has no prices: pass certificate=pktref.solve(instance).certificate"
        )
    return with_bound(prices, bound)


def count_unreachable(instance: Instance) -> int:
    """How many requests have no open route in time, even on an empty line."""
    if instance.network.is_steady:
        return int(np.count_nonzero(instance.slacks < 0))
    # With no prices and no weights, the checker's bound counts the requests that have a route.
    unweighted = Requests(instance.requests, weights=np.ones_like(instance.sources))
    return len(unweighted) - certified_bound(replace(instance, requests=unweighted), Certificate(0))
