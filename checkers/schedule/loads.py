"""Find the links and buffers that a schedule overloads.

A *tick* is a column, renumbered so as to skip the columns that no packet is in. A *place* is one
link or one buffer in one tick. Links are numbered ``tick * nodes + link``, and buffers ``node *
span + tick``, where ``span`` exceeds every tick. So successive forwards take up a range of
consecutive places, and so do successive stores. The work follows the number of those ranges,
however long they are.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from checkers.input.memory import require_room
from checkers.input.network import NEVER
from checkers.input.problem import Problem
from checkers.input.values import Ints, distinct, ranges
from checkers.schedule.journeys import Journeys
from checkers.verdict import Legend, Violation, overload

# Two long waits can overload a buffer in more steps than could ever be listed. So a report lists
# at most this many places and names this many packets, plus one for each run. It counts the rest.
MAX_PLACES, MAX_NAMED = 10**5, 2 * 10**6
_BYTES_PER_RUN = 128


def overloads(problem: Problem, journeys: Journeys, legend: Legend) -> list[Violation]:
    """Return a violation for each link or buffer in each step in which it holds too much.

    The violations are sorted by step and node. If they are too many, the last ones count the rest.
    """
    network, nodes = problem.network, problem.network.nodes
    columns = network.column(problem.sources, problem.releases)
    release_ticks, column_of = _release_ticks(columns, journeys.stores + 1)
    span = int((release_ticks + journeys.stores).max(initial=0)) + 2
    # Places too large for 64 bits are numbered in Python's integers.
    release_ticks = release_ticks.astype(np.int64 if span * nodes < 2**62 else object)
    owners, lows, highs, ticks, waits = _runs(problem, journeys, release_ticks)
    stays, moves = np.flatnonzero(waits), np.flatnonzero(lows < highs)

    def node_and_tick(places: Ints) -> tuple[Ints, Ints]:
        return (places // span).astype(np.int64, copy=False), places % span

    def link_and_tick(places: Ints) -> tuple[Ints, Ints]:
        return (places % nodes).astype(np.int64, copy=False), places // nodes

    def buffers(places: Ints) -> Ints:
        return network.buffers[node_and_tick(places)[0]]

    def capacities(places: Ints) -> Ints:
        links, link_ticks = link_and_tick(places)
        if not len(network.changes):
            return network.capacities[links]
        steps = np.minimum(network.step(links, column_of(link_ticks)), NEVER)
        return network.capacities_at(links, steps.astype(np.int64))

    found, wait_ends = [], lows.astype(ticks.dtype, copy=False) * span + ticks
    for letter, sizes, decode, chosen, starts, ends in (
        ("F", capacities, link_and_tick, moves, ticks * nodes + lows, ticks * nodes + highs),
        ("S", buffers, node_and_tick, stays, wait_ends - waits, wait_ends),
    ):
        places, holders, unlisted = over_limit(starts[chosen], ends[chosen], owners[chosen], sizes)
        where, when = decode(places)
        facts = where.tolist(), column_of(when).tolist(), sizes(places).tolist(), holders
        for node, column, size, requests in zip(*facts, strict=True):
            step = network.step(node, column)
            found.append(overload(letter, node, step, len(requests), size, requests, legend))
        if unlisted:
            message = f"{unlisted:,} more such overloads are not listed"
            found.append(Violation(found[-1].kind, message))
    return sorted(found, key=lambda v: (v.step is None, v.step, v.node))


def _runs(problem: Problem, journeys: Journeys, release_ticks: Ints) -> tuple[Ints, ...]:
    """Cut the journeys into runs: a wait, possibly of 0, then forwards over links of one capacity.

    Returns:
        Five arrays with an entry for each run: its request, the node at which it waits, the node at
        which it ends, the tick of its forwards, and the length of its wait.
    """
    forwards, sources, first_hops = journeys.forwards, problem.sources, journeys.firsts
    # The nodes at which the capacity may differ from that of the link before. A link that has
    # changes is taken to differ from both of its neighbours.
    uneven = np.flatnonzero(np.diff(problem.network.capacities))
    changing = problem.network.changes.each_link
    borders = distinct(np.concatenate([uneven + 1, changing, changing + 1]))
    low, high = np.searchsorted(borders, [sources, sources + forwards])
    require_room(_BYTES_PER_RUN * int((high - low).sum()), "replaying this schedule's moves")

    # A hop begins a run if it follows a wait, is its request's first, or leaves such a node.
    begins = journeys.waits > 0
    begins[first_hops[forwards > 0]] = True
    begins[borders[ranges(low, high - low)] + np.repeat(first_hops - sources, high - low)] = True
    hops = np.flatnonzero(begins)
    require_room(_BYTES_PER_RUN * len(hops), "replaying this schedule's moves")
    first_runs = np.searchsorted(hops, first_hops)
    owners = np.repeat(np.arange(len(problem)), np.diff(first_runs, append=len(hops)))
    lows, waits = hops + (sources - first_hops)[owners], journeys.waits[hops]
    # In 64 bits this sum may wrap round, which leaves its differences exact.
    waited = np.append(0, np.cumsum(waits, dtype=release_ticks.dtype))
    ticks = waited[1:] + (release_ticks - waited[first_runs])[owners]
    runs = owners, lows, lows + np.diff(hops, append=len(begins)), ticks, waits

    # A journey that stops short of its destination may end in a wait: a run with no forwards.
    stranded = np.flatnonzero(journeys.tails)
    last_nodes = (sources + forwards)[stranded]
    last_ticks = (release_ticks + journeys.stores)[stranded].astype(release_ticks.dtype)
    tails = stranded, last_nodes, last_nodes, last_ticks, journeys.tails[stranded]
    return tuple(map(np.append, runs, tails))


def _release_ticks(columns: Ints, widths: Ints) -> tuple[Ints, Callable[[Ints], Ints]]:
    """Return the tick of each request's release, and a function from ticks back to columns.

    Request i takes up ``widths[i]`` columns from ``columns[i]`` on. Two actions share a tick
    exactly when they share a column, and there are no more ticks than actions and requests. So the
    numbers of places stay small, however far apart the releases lie.
    """
    order = np.argsort(columns)
    starts = columns[order] - columns.min(initial=0)
    busy_until = np.maximum.accumulate(starts + widths[order])
    idle_before = np.maximum(starts - np.concatenate([[0], busy_until[:-1]]), 0)
    sorted_ticks = starts - np.cumsum(idle_before)
    ticks, skipped = np.empty_like(sorted_ticks), columns[order] - sorted_ticks
    ticks[order] = sorted_ticks
    return ticks, lambda tick: tick + skipped[np.searchsorted(sorted_ticks, tick, "right") - 1]


def over_limit(
    starts: Ints, ends: Ints, owners: Ints, limits: Callable[[Ints], Ints]
) -> tuple[Ints, list[list[int]], int]:
    """Find the places that lie in more of the stretches ``[start, end)`` than their limit allows.

    ``limits`` gives the limit of any places, which must be the same all along a stretch.

    Returns:
        The places over their limit, for each the sorted ``owners`` of the stretches in which it
        lies, and the number of further such places that were too many to list.
    """
    arrivals, departures = np.sort(starts), np.sort(ends)
    # With limit L, the places from arrival i + L to before departure i lie in over L stretches.
    excess = limits(arrivals) + np.arange(len(starts))
    is_over = (excess < len(starts)) & (arrivals.take(excess, mode="clip") < departures)
    if not is_over.any():
        return arrivals[:0], [], 0
    first, end = arrivals[excess[is_over]], departures[is_over]
    first[1:] = np.maximum(first[1:], end[:-1])  # These ranges overlap, and a place counts once.
    counts = end - first

    # Keep as many of those places as a report may list.
    allowed = MAX_PLACES + len(starts) - (np.cumsum(counts) - counts)
    places = ranges(first, np.clip(allowed, 0, counts).astype(np.int64))
    arrived, departed = (np.searchsorted(x, places, "right") for x in (arrivals, departures))
    places = places[np.cumsum(arrived - departed) <= MAX_NAMED + len(starts)]

    # Pair each stretch's owner with each listed place in it, and group the pairs by place.
    low, high = np.searchsorted(places, starts), np.searchsorted(places, ends)
    held, holders = ranges(low, high - low), np.repeat(owners, high - low)
    order = np.lexsort((holders, held))
    groups = pairwise(np.searchsorted(held[order], np.arange(len(places) + 1)).tolist())
    listed = holders[order].tolist()
    return places, [listed[a:b] for a, b in groups], int(counts.sum()) - len(places)
