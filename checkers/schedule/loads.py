"""Replay every packet, and count what each link and buffer holds in each step.

A node in a column is a place. Places are numbered so that a run of forwards, or a run of stores,
takes up consecutive ones. So the work follows the number of runs, however long they are.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from checkers.input.memory import require_room
from checkers.input.network import NEVER
from checkers.input.problem import Problem
from checkers.input.values import Ints, distinct, ranges
from checkers.schedule.journeys import Journeys
from checkers.verdict import Violation, Wording, overload

# Two long waits can overload a buffer in more steps than could ever be listed. Past this many
# places or packets named, and one more for each stay, the rest are only counted.
MAX_PLACES, MAX_NAMED = 10**5, 2 * 10**6
_BYTES_PER_RUN = 128


def overloads(problem: Problem, journeys: Journeys, words: Wording) -> list[Violation]:
    """The overloaded links and buffers, by step and node."""
    network, nodes = problem.network, problem.network.nodes
    columns = network.column(problem.sources, problem.releases)
    ticks, column_of = _release_ticks(columns, journeys.stores + 1)
    span = int((ticks + journeys.stores).max(initial=0)) + 2
    # Places too large for 64 bits are numbered in Python's integers.
    ticks = ticks.astype(np.int64 if span * nodes < 2**62 else object)
    owners, lows, highs, at, waits = _runs(problem, journeys, ticks)
    stays, moves = np.flatnonzero(waits), np.flatnonzero(lows < highs)

    def held(places: Ints) -> tuple[Ints, Ints]:
        return (places // span).astype(np.int64, copy=False), places % span

    def crossed(places: Ints) -> tuple[Ints, Ints]:
        return (places % nodes).astype(np.int64, copy=False), places // nodes

    def buffers(places: Ints) -> Ints:
        return network.buffers[held(places)[0]]

    def capacities(places: Ints) -> Ints:
        links, ticks = crossed(places)
        if not len(network.changes):
            return network.capacities[links]
        steps = np.minimum(network.step(links, column_of(ticks)), NEVER)
        return network.capacities_at(links, steps.astype(np.int64))

    found, leave = [], lows.astype(at.dtype, copy=False) * span + at
    for letter, sizes, decoded, chosen, starts, ends in (
        ("F", capacities, crossed, moves, at * nodes + lows, at * nodes + highs),
        ("S", buffers, held, stays, leave - waits, leave),
    ):
        places, holders, unlisted = _over_limit(starts[chosen], ends[chosen], owners[chosen], sizes)
        there, then = decoded(places)
        facts = there.tolist(), column_of(then).tolist(), sizes(places).tolist(), holders
        for node, column, size, requests in zip(*facts, strict=True):
            step = network.step(node, column)
            found.append(overload(letter, node, step, len(requests), size, requests, words))
        if unlisted:
            found.append(
                Violation(found[-1].kind, f"{unlisted:,} more such overloads are not listed")
            )
    return sorted(found, key=lambda v: (v.step is None, v.step, v.node))


def _runs(problem: Problem, journeys: Journeys, ticks: Ints) -> tuple[Ints, Ints, Ints, Ints, Ints]:
    """Cut the journeys into a wait, which may be of 0, and then forwards over equal links.

    Each run has its owner, its first node and its last, its forwards' tick, and its wait.
    """
    forwards, sources = journeys.forwards, problem.sources
    first, moving = journeys.firsts, np.flatnonzero(forwards)
    # A link that has changes is equal to no other.
    uneven = np.flatnonzero(np.diff(problem.network.capacities))
    changing = problem.network.changes.each_link
    narrowings = distinct(np.concatenate([uneven + 1, changing, changing + 1]))
    low, high = np.searchsorted(narrowings, [sources, sources + forwards])
    require_room(_BYTES_PER_RUN * int((high - low).sum()), "replaying this schedule's moves")
    begins = journeys.waits > 0
    begins[first[moving]] = True
    begins[narrowings[ranges(low, high - low)] + np.repeat(first - sources, high - low)] = True
    hops = np.flatnonzero(begins)
    require_room(_BYTES_PER_RUN * len(hops), "replaying this schedule's moves")
    firsts = np.searchsorted(hops, first)
    owners = np.repeat(np.arange(len(problem)), np.diff(firsts, append=len(hops)))
    lows, waits = hops + (sources - first)[owners], journeys.waits[hops]
    # In 64 bits this sum may wrap round, which leaves its differences exact.
    waited = np.append(0, np.cumsum(waits, dtype=ticks.dtype))
    at = waited[1:] + (ticks - waited[firsts])[owners]
    runs = owners, lows, lows + np.diff(hops, append=len(begins)), at, waits
    # A journey that stops short of home may end in a wait.
    stranded = np.flatnonzero(journeys.tails)
    there = (sources + forwards)[stranded]
    until = (ticks + journeys.stores)[stranded].astype(ticks.dtype)
    tails = stranded, there, there, until, journeys.tails[stranded]
    owners, lows, highs, at, waits = map(np.append, runs, tails)
    return owners, lows, highs, at, waits


def _release_ticks(columns: Ints, widths: Ints) -> tuple[Ints, Callable[[Ints], Ints]]:
    """Each request's first column, counting only those that some packet is in; and the way back.

    Two actions share a tick exactly when they share a column, and there are no more ticks than
    actions and requests: so places stay small, however far apart the releases lie.
    """
    order = np.argsort(columns)
    starts = columns[order] - columns.min(initial=0)
    busy_until = np.maximum.accumulate(starts + widths[order])
    idle_before = np.maximum(starts - np.concatenate([[0], busy_until[:-1]]), 0)
    rising = starts - np.cumsum(idle_before)
    ticks, skipped = np.empty_like(rising), columns[order] - rising
    ticks[order] = rising
    return ticks, lambda tick: tick + skipped[np.searchsorted(rising, tick, "right") - 1]


def _over_limit(
    starts: Ints, ends: Ints, owners: Ints, limits: Callable[[Ints], Ints]
) -> tuple[Ints, list[list[int]], int]:
    """The places that lie in more stretches ``[start, end)`` than their limit, with their owners.

    The limit is the same all along a stretch. Unlisted places are only counted.
    """
    arrivals, departures = np.sort(starts), np.sort(ends)
    # A place is over its limit if it has seen arrival i + limit, and not yet departure i.
    excess = limits(arrivals) + np.arange(len(starts))
    over = np.flatnonzero(
        (excess < len(starts)) & (arrivals.take(excess, mode="clip") < departures)
    )
    if not len(over):
        return arrivals[:0], [], 0
    first, end = arrivals[excess[over]], departures[over]
    first[1:] = np.maximum(first[1:], end[:-1])  # Each place once.
    total = int((end - first).sum())

    room = MAX_PLACES + len(starts) - (np.cumsum(end - first) - (end - first))
    places = ranges(first, np.clip(room, 0, end - first).astype(np.int64))
    loads = np.searchsorted(arrivals, places, "right") - np.searchsorted(
        departures, places, "right"
    )
    places = places[np.cumsum(loads) <= MAX_NAMED + len(starts)]
    low, high = np.searchsorted(places, starts), np.searchsorted(places, ends)
    held, holders = ranges(low, high - low), np.repeat(owners, high - low)
    order = np.lexsort((holders, held))
    edges = pairwise(np.searchsorted(held[order], np.arange(len(places) + 1)).tolist())
    listed = holders[order].tolist()
    return places, [listed[a:b] for a, b in edges], total - len(places)
