"""Replay every packet in real time, and count what each link and buffer holds in each step.

A node in a step is a place, numbered ``node * span + tick``. A forward takes up one place, and a
wait a stretch of consecutive ones.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from checkers.input.memory import require_room
from checkers.input.problem import Problem
from checkers.input.values import Ints, ranges
from checkers.schedule.journeys import BYTES_PER_FORWARD, Journeys
from checkers.verdict import Violation, overload

# Two long waits can overload a buffer in more steps than could ever be listed. Past this many
# places or packets named, and one more for each stay, the rest are only counted.
MAX_PLACES, MAX_NAMED = 10**5, 2 * 10**6


def overloads(problem: Problem, journeys: Journeys) -> list[Violation]:
    """The overloaded links and buffers, by step and node."""
    forwards, waits, tails = journeys.forwards, journeys.waits, journeys.tails
    require_room(BYTES_PER_FORWARD * len(waits), "replaying this schedule's moves")
    lengths = journeys.lengths()
    ticks = _release_ticks(problem.releases, lengths)
    span = int((ticks + lengths).max(initial=0)) + 1
    origins = problem.sources * span + ticks

    # The place of each forward: its origin, a node and a tick for each hop, a tick for each wait.
    waited, first = np.append(0, np.cumsum(waits)), np.cumsum(forwards) - forwards
    leaves = ranges(np.zeros_like(forwards), forwards) * (span + 1)
    leaves += np.repeat(origins - waited[first], forwards)
    leaves += waited[1:]
    del waited
    owners = np.repeat(np.arange(len(problem)), forwards)
    clock = problem.releases - ticks
    found = [*_crowds("F", leaves, leaves + 1, owners, problem.capacities, span, clock)]

    stays, stranded = np.flatnonzero(waits), np.flatnonzero(tails)
    ends = np.append(leaves[stays], (origins + forwards * span + lengths)[stranded])
    starts = ends - np.append(waits[stays], tails[stranded])
    found += _crowds(
        "S", starts, ends, np.append(owners[stays], stranded), problem.buffers, span, clock
    )
    return sorted(found, key=lambda v: (v.step is None, v.step, v.node))


def _release_ticks(releases: Ints, lengths: Ints) -> Ints:
    """Each release on a clock that stands still while the network is empty.

    Two actions share a tick exactly when they share a step, and there are no more ticks than
    actions: so a place fits 64 bits, however far apart the releases lie.
    """
    order = np.argsort(releases)
    starts = releases[order]
    busy_until = np.maximum.accumulate(starts + lengths[order])
    idle_before = np.maximum(starts - np.concatenate([[0], busy_until[:-1]]), 0)
    ticks = np.empty_like(releases)
    ticks[order] = starts - np.cumsum(idle_before)
    return ticks


def _crowds(
    letter: str, starts: Ints, ends: Ints, owners: Ints, limits: Ints, span: int, clock: Ints
) -> Iterator[Violation]:
    """The places that lie in more stretches ``[start, end)`` than their node's limit.

    ``clock`` turns the ticks of each owner into steps.
    """
    arrivals, departures = np.sort(starts), np.sort(ends)
    # A place is over its limit if it has seen arrival i + limit, and not yet departure i.
    excess = limits[arrivals // span] + np.arange(len(starts))
    crowded = np.flatnonzero(
        (excess < len(starts)) & (arrivals.take(excess, mode="clip") < departures)
    )
    if not len(crowded):
        return
    first, end = arrivals[excess[crowded]], departures[crowded]
    first[1:] = np.maximum(first[1:], end[:-1])  # Each place once.
    total = int((end - first).sum())

    room = MAX_PLACES + len(starts) - (np.cumsum(end - first) - (end - first))
    places = ranges(first, np.clip(room, 0, end - first))
    loads = np.searchsorted(arrivals, places, "right") - np.searchsorted(
        departures, places, "right"
    )
    places = places[np.cumsum(loads) <= MAX_NAMED + len(starts)]
    low, high = np.searchsorted(places, starts), np.searchsorted(places, ends)
    held, holders = ranges(low, high - low), np.repeat(owners, high - low)
    order = np.lexsort((holders, held))
    edges = pairwise(np.searchsorted(held[order], np.arange(len(places) + 1)).tolist())
    listed = holders[order].tolist()
    for place, (start, stop) in zip(places.tolist(), edges, strict=True):
        (node, tick), requests = divmod(place, span), listed[start:stop]
        step = tick + int(clock[requests[0]])
        yield (last := overload(letter, node, step, stop - start, int(limits[node]), requests))
    if total > len(places):
        yield Violation(last.kind, f"{total - len(places):,} more such overloads are not listed")
