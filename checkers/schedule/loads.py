"""Replay every packet, and count what each link and buffer holds in each step.

A node in a column is a place, numbered ``node * span + tick``. A forward takes up one place, and a
wait a stretch of consecutive ones.
"""

from itertools import pairwise

import numpy as np

from checkers.input.memory import require_room
from checkers.input.problem import Problem
from checkers.input.values import Ints, ranges
from checkers.schedule.journeys import BYTES_PER_FORWARD, Journeys
from checkers.verdict import Violation, Wording, overload

# Two long waits can overload a buffer in more steps than could ever be listed. Past this many
# places or packets named, and one more for each stay, the rest are only counted.
MAX_PLACES, MAX_NAMED = 10**5, 2 * 10**6


def overloads(problem: Problem, journeys: Journeys, words: Wording) -> list[Violation]:
    """The overloaded links and buffers, by step and node."""
    forwards, waits, tails = journeys.forwards, journeys.waits, journeys.tails
    require_room(BYTES_PER_FORWARD * len(waits), "replaying this schedule's moves")
    network, stores = problem.network, journeys.lengths() - forwards
    columns = network.column(problem.sources, problem.releases)
    ticks = _release_ticks(columns, stores + 1)
    span = int((ticks + stores).max(initial=0)) + 2
    origins = problem.sources * span + ticks

    # The place of each forward: its origin, a node for each hop, and a tick for each wait.
    waited, first = np.append(0, np.cumsum(waits)), np.cumsum(forwards) - forwards
    leaves = ranges(np.zeros_like(forwards), forwards) * span
    leaves += np.repeat(origins - waited[first], forwards)
    leaves += waited[1:]
    del waited
    owners = np.repeat(np.arange(len(problem)), forwards)
    stays, stranded = np.flatnonzero(waits), np.flatnonzero(tails)
    ends = np.append(leaves[stays], (origins + forwards * span + stores)[stranded])
    starts = ends - np.append(waits[stays], tails[stranded])

    found = []
    for letter, sizes, begin, end, holders in (
        ("F", network.capacities, leaves, leaves + 1, owners),
        ("S", network.buffers, starts, ends, np.append(owners[stays], stranded)),
    ):
        listed, unlisted = _over_limit(begin, end, holders, sizes, span)
        for node, tick, requests in listed:
            step = network.step(node, tick + int(columns[requests[0]] - ticks[requests[0]]))
            size = int(sizes[node])
            found.append(overload(letter, node, step, len(requests), size, requests, words))
        if unlisted:
            found.append(
                Violation(found[-1].kind, f"{unlisted:,} more such overloads are not listed")
            )
    return sorted(found, key=lambda v: (v.step is None, v.step, v.node))


def _release_ticks(columns: Ints, widths: Ints) -> Ints:
    """Each request's first column, counting only the columns that some packet is in.

    Two actions share a tick exactly when they share a column, and there are no more ticks than
    actions and requests: so a place fits 64 bits, however far apart the releases lie.
    """
    order = np.argsort(columns)
    starts = columns[order] - columns.min(initial=0)
    busy_until = np.maximum.accumulate(starts + widths[order])
    idle_before = np.maximum(starts - np.concatenate([[0], busy_until[:-1]]), 0)
    ticks = np.empty_like(columns)
    ticks[order] = starts - np.cumsum(idle_before)
    return ticks


def _over_limit(
    starts: Ints, ends: Ints, owners: Ints, limits: Ints, span: int
) -> tuple[list[tuple[int, int, list[int]]], int]:
    """The places that lie in more stretches ``[start, end)`` than their node's limit.

    Those listed come as a node, a tick and the owners. The others are only counted.
    """
    arrivals, departures = np.sort(starts), np.sort(ends)
    # A place is over its limit if it has seen arrival i + limit, and not yet departure i.
    excess = limits[arrivals // span] + np.arange(len(starts))
    over = np.flatnonzero(
        (excess < len(starts)) & (arrivals.take(excess, mode="clip") < departures)
    )
    if not len(over):
        return [], 0
    first, end = arrivals[excess[over]], departures[over]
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
    named = zip(places.tolist(), edges, strict=True)
    return [(*divmod(place, span), listed[a:b]) for place, (a, b) in named], total - len(places)
