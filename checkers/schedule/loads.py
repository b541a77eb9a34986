"""Replay every packet, and count what each link and buffer holds in each step.

A node in a column is a place. Places are numbered so that a run of forwards, or a run of stores,
takes up consecutive ones. So the work follows the number of runs, however long they are.
"""

from itertools import pairwise

import numpy as np

from checkers.input.memory import require_room
from checkers.input.problem import Problem
from checkers.input.values import Ints, ranges
from checkers.schedule.journeys import Journeys
from checkers.verdict import Violation, Wording, overload

# Two long waits can overload a buffer in more steps than could ever be listed. Past this many
# places or packets named, and one more for each stay, the rest are only counted.
MAX_PLACES, MAX_NAMED = 10**5, 2 * 10**6
_BYTES_PER_RUN = 128


def overloads(problem: Problem, journeys: Journeys, words: Wording) -> list[Violation]:
    """The overloaded links and buffers, by step and node."""
    network, forwards, stores = problem.network, journeys.forwards, journeys.lengths()
    stores -= forwards
    columns = network.column(problem.sources, problem.releases)
    ticks = _release_ticks(columns, stores + 1)
    span, nodes = int((ticks + stores).max(initial=0)) + 2, network.nodes
    owners, lows, highs, at, waits = _runs(problem, journeys, ticks)
    stays, moves = np.flatnonzero(waits), np.flatnonzero(lows < highs)

    def held(places: Ints) -> tuple[Ints, Ints]:
        return np.divmod(places, span)

    def crossed(places: Ints) -> tuple[Ints, Ints]:
        return places % nodes, places // nodes

    found, leave = [], lows * span + at
    for letter, sizes, decoded, chosen, starts, ends in (
        ("F", network.capacities, crossed, moves, at * nodes + lows, at * nodes + highs),
        ("S", network.buffers, held, stays, leave - waits, leave),
    ):
        limits = sizes[decoded(np.sort(starts[chosen]))[0]]
        places, holders, unlisted = _over_limit(
            starts[chosen], ends[chosen], owners[chosen], limits
        )
        for node, tick, requests in zip(
            *(x.tolist() for x in decoded(places)), holders, strict=True
        ):
            step = network.step(node, tick + int(columns[requests[0]] - ticks[requests[0]]))
            size = int(sizes[node])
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
    first, moving = np.cumsum(forwards) - forwards, np.flatnonzero(forwards)
    narrowings = np.flatnonzero(np.diff(problem.network.capacities)) + 1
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
    waited = np.append(0, np.cumsum(waits))
    at = waited[1:] + (ticks - waited[firsts])[owners]
    runs = owners, lows, lows + np.diff(hops, append=len(begins)), at, waits
    # A journey that stops short of home may end in a wait.
    stranded = np.flatnonzero(journeys.tails)
    there, until = (sources + forwards)[stranded], (ticks + journeys.lengths() - forwards)[stranded]
    tails = stranded, there, there, until, journeys.tails[stranded]
    owners, lows, highs, at, waits = map(np.append, runs, tails)
    return owners, lows, highs, at, waits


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
    starts: Ints, ends: Ints, owners: Ints, limits: Ints
) -> tuple[Ints, list[list[int]], int]:
    """The places that lie in more stretches ``[start, end)`` than their limit, with their owners.

    ``limits`` has that of each start, in ascending order. Unlisted places are only counted.
    """
    arrivals, departures = np.sort(starts), np.sort(ends)
    # A place is over its limit if it has seen arrival i + limit, and not yet departure i.
    excess = limits + np.arange(len(starts))
    over = np.flatnonzero(
        (excess < len(starts)) & (arrivals.take(excess, mode="clip") < departures)
    )
    if not len(over):
        return over, [], 0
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
    return places, [listed[a:b] for a, b in edges], total - len(places)
