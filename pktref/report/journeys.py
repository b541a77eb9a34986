"""Where a schedule's packets are in each step, worked out in batches of bounded size."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice, pairwise, repeat
from typing import TypeAlias

import numpy as np

from pktref.model.arrays import Bools, Ints, offsets_of, ranges
from pktref.model.instance import Instance
from pktref.model.result import Result
from pktref.model.schedule import FORWARD, Schedule, letters_of
from pktref.model.stored import StoredSchedule

AnySchedule: TypeAlias = Result | StoredSchedule | Sequence[str | None]

_MOVES_PER_BATCH = 500_000
_UNREADABLE_END = re.compile("[^SF].*", re.DOTALL)


@dataclass(frozen=True)
class Moves:
    """Packet ``request`` is at ``node`` in ``step``, and is forwarded or else stored."""

    request: Ints
    node: Ints
    step: Ints
    forward: Bools

    def where(self, keep: Bools) -> Moves:
        return Moves(self.request[keep], self.node[keep], self.step[keep], self.forward[keep])


class Journeys:
    """A schedule laid over its instance. Of an invalid one, as much as can be followed."""

    def __init__(self, instance: Instance, schedule: AnySchedule) -> None:
        self.instance = instance
        self.schedule = _readable(schedule, len(instance.requests))
        self._letters, self.lengths = letters_of(self.schedule)
        self._offsets = offsets_of(self.lengths)
        self.accepted: Bools = self.lengths > 0
        self.ends: Ints = instance.releases + self.lengths

    def during(self, steps: range | None) -> Ints:
        """The accepted requests that are under way in any of ``steps``."""
        if steps is None:
            return np.flatnonzero(self.accepted)
        overlaps = (self.instance.releases < steps.stop) & (self.ends > steps.start)
        return np.flatnonzero(self.accepted & overlaps)

    def moves(self, steps: range | None = None) -> Iterator[Moves]:
        """Every move made on the line in ``steps``, in order of request and then of step."""
        chosen = self.during(steps)
        batch = np.cumsum(self.lengths[chosen]) // _MOVES_PER_BATCH
        cuts = [0, *(np.flatnonzero(np.diff(batch)) + 1).tolist(), len(chosen)]
        for first, last in pairwise(cuts):
            moves = self._moves_of(chosen[first:last])
            keep = moves.node + moves.forward < self.instance.nodes
            if steps is not None:
                keep &= (moves.step >= steps.start) & (moves.step < steps.stop)
            yield moves.where(keep)

    def _moves_of(self, requests: Ints) -> Moves:
        lengths = self.lengths[requests]
        forward = self._letters[ranges(self._offsets[requests], lengths)] == FORWARD
        hops = offsets_of(forward.astype(np.int64))
        shift = self.instance.sources[requests] - hops[offsets_of(lengths)[:-1]]
        return Moves(
            request=np.repeat(requests, lengths),
            node=np.repeat(shift, lengths) + hops[:-1],
            step=ranges(self.instance.releases[requests], lengths),
            forward=forward,
        )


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
