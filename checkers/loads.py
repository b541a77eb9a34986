"""Replay every packet in real time, and count what each link and buffer holds in each step."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from checkers.problem import Problem
from checkers.values import Ints, distinct
from checkers.verdict import Violation, overload


def overloads(problem: Problem, journeys: Sequence[str]) -> list[Violation]:
    """Every overloaded link and buffer, by step and node. A journey holds only S and F."""
    lengths = np.array([len(journey) for journey in journeys], dtype=np.int64)
    first_action = np.cumsum(lengths) - lengths
    forwards = np.frombuffer("".join(journeys).encode(), dtype=np.uint8) == ord("F")

    # Each action happens at a place, numbered tick * nodes + node. An action adds a tick, and a
    # forward also adds a node; so a running sum, restarted for each packet, replays them all.
    moves = np.concatenate([[0], forwards], dtype=np.int64)
    moves[1:] += problem.nodes
    places = np.cumsum(moves, out=moves)
    starts = _release_ticks(problem.releases, lengths) * problem.nodes + problem.sources
    places[:-1] += np.repeat(starts - places[first_action], lengths)
    places = places[:-1]

    found = []
    for letter, limit in ("F", problem.capacity), ("S", problem.buffer):
        for actions in _crowds(places, forwards if letter == "F" else ~forwards, limit):
            requests = np.searchsorted(first_action, actions, side="right") - 1
            node = int(places[actions[0]] % problem.nodes)
            step = int(problem.releases[requests[0]] + (actions[0] - first_action[requests[0]]))
            violation = overload(letter, node, step, len(requests), limit, requests.tolist())
            found.append((step, node, violation))
    return [violation for _, _, violation in sorted(found, key=lambda entry: entry[:2])]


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


def _crowds(places: Ints, counted: NDArray[np.bool_], limit: int) -> Iterator[Ints]:
    """For each place with more than ``limit`` of the counted actions, those actions."""
    ordered = places[counted]
    ordered.sort()
    # In sorted order, a place that occurs more than limit times is still there limit further on.
    crowded = distinct(ordered[limit:][ordered[limit:] == ordered[:-limit]])
    if len(crowded):
        nearest = crowded.take(np.searchsorted(crowded, places), mode="clip")
        actions = np.flatnonzero(counted & (places == nearest))
        actions = actions[np.argsort(places[actions], kind="stable")]
        edges = [*np.searchsorted(places[actions], crowded).tolist(), len(actions)]
        yield from (actions[start:end] for start, end in pairwise(edges))
