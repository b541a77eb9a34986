"""What a report reads off a schedule: where its packets are in each step, and its prices."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice, pairwise, repeat, starmap
from typing import TypeAlias

import numpy as np

from pktref.check import assert_valid
from pktref.model.arrays import Bools, Ints, offsets_of, ranges
from pktref.model.certificate import Certificate, with_bound
from pktref.model.errors import InputError
from pktref.model.instance import Instance, first_columns, network_of
from pktref.model.outcomes import arrival_steps
from pktref.model.result import Result, StoredSchedule
from pktref.model.schedule import Schedule, runs_of

AnySchedule: TypeAlias = Result | StoredSchedule | Sequence[str | None]

_MOVES_PER_BATCH = 500_000
_UNREADABLE_END = re.compile("[^SF].*", re.DOTALL)


@dataclass(frozen=True)
class Segments:
    """Packet ``request`` is forwarded from ``node`` in ``step``, or stored for ``length`` steps."""

    request: Ints
    node: Ints
    step: Ints
    length: Ints
    forward: Bools

    def where(self, keep: Bools | Ints | slice) -> Segments:
        return Segments(*(column[keep] for column in vars(self).values()))


class Movements:
    """A schedule laid over its instance. Of an invalid one, as much as can be followed."""

    def __init__(self, instance: Instance, schedule: AnySchedule) -> None:
        self.instance = instance
        self.schedule = _readable(schedule, len(instance.requests))
        self._runs = runs_of(self.schedule)
        self._first_hop, self._columns = offsets_of(self._runs.forwards), first_columns(instance)
        self.lengths = self._runs.lengths()
        self.accepted: Bools = self.lengths > 0
        self.ends: Ints = arrival_steps(instance, self.schedule)

    def waits(self) -> Ints:
        """How long each accepted request is stored in all."""
        return (self.lengths - self._runs.forwards)[self.accepted]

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

    def moves(self, steps: range | None = None) -> Iterator[Segments]:
        """The same, as segments of one step each."""
        for segments in self.segments(steps):
            for part in map(segments.where, _batches(segments.length)):
                moves = part.where(np.repeat(np.arange(len(part.step)), part.length))
                steps_made = ranges(part.step, part.length)
                yield replace(moves, step=steps_made, length=np.ones_like(steps_made))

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
            step=network_of(self.instance).step(nodes, columns),
            length=lengths,
            forward=forward,
        )


def load_profile(segments: Iterable[Segments]) -> tuple[Ints, Ints, Ints]:
    """Each period in which a node has the same number of ``segments``: node, load, steps."""
    parts = list(segments)
    node, first, length = (
        np.concatenate([np.empty(0, np.int64), *(getattr(part, name) for part in parts)])
        for name in ("node", "step", "length")
    )
    nodes, steps = np.r_[node, node], np.r_[first + length, first]
    order = np.lexsort((steps, nodes))
    loads = np.cumsum(np.where(order < len(node), -1, 1))[:-1]
    return nodes[order][:-1], loads, np.diff(steps[order]) * (loads > 0)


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
