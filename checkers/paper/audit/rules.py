"""Checks that several steps share: which requests have paths, their ends, and edge loads.

A parameter ``what`` is a phrase that names the expected requests in a message.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from checkers.input.values import Ints
from checkers.paper.audit.record import Path, Triple, Triples
from checkers.paper.grid import Paths, Point
from checkers.verdict import Violation, overload

# What the audit of one step returns: its violations, and a short summary of what the step did.
Finding: TypeAlias = tuple[list[Violation], str]

TOLERANCE = 1e-9


def blame(kind: str, index: int, fault: str) -> Violation:
    """Return a violation of one request, with the message "request <index> <fault>"."""
    return Violation(kind, f"request {index} {fault}", requests=(index,))


def miscount(kind: str, message: str, found: int, due: int, indices: Iterable[int]) -> Violation:
    """Return a violation for a step that kept ``found`` of these requests, in place of ``due``."""
    return Violation(kind, message, load=found, limit=due, requests=tuple(indices))


def origin(request: Triple) -> Point:
    """Return the vertex of the untilted grid at which a request's path must start."""
    source, _, release = request
    return source, release - source


def class_of(request: Triple, side: int) -> Point:
    """Return the shift of the tiling that puts the request's origin in a SW quadrant."""
    (row, column), half = origin(request), side // 2
    return row // half % 2 * half, column // half % 2 * half


def extras(found: Iterable[int], allowed: Collection[int], what: str) -> list[Violation]:
    """Return a violation for each request index that is in ``found`` but not in ``allowed``."""
    return [blame("extra_request", i, f"is not among {what}") for i in found if i not in allowed]


def missing(found: Collection[int], needed: Iterable[int], what: str) -> list[Violation]:
    """Return a violation for each request index that is in ``needed`` but not in ``found``."""
    absent = (index for index in needed if index not in found)
    return [blame("missing_request", i, f"is left out, but is among {what}") for i in absent]


def extras_and_changes(
    found: Mapping[int, object], allowed: Mapping[int, object], what: str
) -> list[Violation]:
    """Return a violation for each entry of ``found`` that ``allowed`` lacks or has otherwise."""
    changed = (i for i, entry in found.items() if i in allowed and entry != allowed[i])
    fault = f"differs from its entry among {what}"
    return extras(found, allowed, what) + [blame("changed_request", i, fault) for i in changed]


def differences(
    found: Mapping[int, object], expected: Mapping[int, object], what: str
) -> list[Violation]:
    """Return a violation for each request whose entry is missing, extra or not as expected."""
    return missing(found, expected, what) + extras_and_changes(found, expected, what)


def misplaced(paths: Iterable[tuple[int, Path]], requests: Triples) -> Iterator[Violation]:
    """Yield a violation for each path that does not start at its request's origin.

    A path whose index is not in ``requests`` is skipped, since ``extras`` reports it.
    """
    for index, (start, _) in paths:
        if index in requests and start != origin(requests[index]):
            fault = f"starts at {start}, not at its origin {origin(requests[index])}"
            yield blame("wrong_origin", index, fault)


def misrouted(
    paths: Collection[tuple[int, Path]], requests: Triples, max_length: int | None = None
) -> Iterator[Violation]:
    """Yield a violation for each path that starts or ends in the wrong place, or is too long.

    A path must start at its request's origin, and end as soon as it reaches the destination's row.
    A path whose index is not in ``requests`` is skipped.
    """
    yield from misplaced(paths, requests)
    for index, (_, moves) in paths:
        if index not in requests:
            continue
        source, destination, _ = requests[index]
        row = source + moves.count("F")
        if row < destination:
            yield blame("not_delivered", index, f"ends in row {row}, short of row {destination}")
        elif row > destination or moves.endswith("S"):
            yield blame("after_delivery", index, f"goes on after it reaches row {destination}")
        if max_length is not None and len(moves) > max_length:
            yield blame("too_long", index, f"takes {len(moves)} steps, limit {max_length}")


def crowded(paths: Paths, requests: Triples, buffer: int, capacity: int) -> Iterator[Violation]:
    """Yield a violation for each edge that more paths use than its buffer or link can hold."""
    return overloads(list(paths.items()), [1.0] * len(paths), requests, buffer, capacity)


def overloads(
    paths: Sequence[tuple[int, Path]],
    amounts: Sequence[float],
    requests: Triples,
    buffer: float,
    capacity: float,
) -> Iterator[Violation]:
    """Yield a violation for each edge on which the paths' ``amounts`` add up to over its limit.

    Each amount must be from 0 to 1. A path is followed from its request's true origin, wherever it
    claims to start, and is skipped if its index is not in ``requests``.
    """
    known = [i for i, (index, _) in enumerate(paths) if index in requests]
    if len(known) <= min(buffer, capacity):  # No amount is over 1, so no edge can be overloaded.
        return
    owners, routes = [paths[i][0] for i in known], [paths[i][1][1] for i in known]
    sources, _, releases = np.array([requests[index] for index in owners], dtype=np.int64).T
    lengths = np.array([len(route) for route in routes], dtype=np.int64)
    first = np.cumsum(lengths) - lengths
    forwards = np.frombuffer("".join(routes).encode(), dtype=np.uint8) == ord("F")

    # Number the vertices row by row. A move adds 1 or a stride to that number, so a running sum,
    # restarted at each path's origin, gives every vertex of every path.
    rows, columns = close_gaps(sources, lengths), close_gaps(releases - sources, lengths)
    stride = int((columns + lengths).max())
    places = np.concatenate([[0], np.where(forwards, stride, 1)]).cumsum()
    places[:-1] += np.repeat(rows * stride + columns - places[first], lengths)
    edges = 2 * places[:-1] + forwards
    if edges.max(initial=0) > 4 * len(edges):  # Too sparse for a table of every edge.
        edges = np.unique(edges, return_inverse=True)[1]
    loads = np.bincount(edges, np.repeat(np.array(amounts)[known], lengths))
    if loads.max(initial=0) <= min(buffer, capacity) + TOLERANCE:
        return

    # Group the moves on overloaded edges by edge, to name the requests that share each one.
    over = np.flatnonzero(loads[edges] > np.where(forwards, capacity, buffer) + TOLERANCE)
    over = over[np.argsort(edges[over], kind="stable")]
    users = (np.searchsorted(first, over, side="right") - 1).tolist()
    starts = np.flatnonzero(np.diff(edges[over], prepend=-1)).tolist()
    for start, end in pairwise([*starts, len(over)]):
        path = users[start]
        done = int(over[start] - first[path])
        letter, node = routes[path][done], int(sources[path]) + routes[path].count("F", 0, done)
        load, limit = Fraction(loads[edges[over[start]]]), capacity if letter == "F" else buffer
        sharing = sorted({owners[user] for user in users[start:end]})
        yield overload(letter, node, int(releases[path]) + done, load, Fraction(limit), sharing)


def close_gaps(starts: Ints, lengths: Ints) -> Ints:
    """Return new starts for some intervals, moved left until they cover a range from 0 up.

    Intervals that overlap keep their relative positions. This lets an array span grid coordinates
    that lie very far apart.
    """
    order = np.argsort(starts, kind="stable")
    ordered = starts[order]
    covered_until = np.maximum.accumulate(ordered + lengths[order])
    gaps = np.concatenate([ordered[:1], np.maximum(ordered[1:] - covered_until[:-1], 0)])
    moved = np.empty_like(starts)
    moved[order] = ordered - np.cumsum(gaps)
    return moved
