"""The rules that several steps share: whose paths, from where to where, and how many an edge."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from checkers.input.values import Ints
from checkers.paper.audit.record import Path, Triple, Triples
from checkers.paper.grid import Paths, Point
from checkers.verdict import Violation, overload

# A step's violations, and its figures in a phrase.
Finding: TypeAlias = tuple[list[Violation], str]

TOLERANCE = 1e-9


def blame(kind: str, index: int, fault: str) -> Violation:
    return Violation(kind, f"request {index} {fault}", requests=(index,))


def origin(request: Triple) -> Point:
    source, _, release = request
    return source, release - source


def class_of(request: Triple, side: int) -> Point:
    """The shift that puts the request's origin in a SW quadrant."""
    (row, column), half = origin(request), side // 2
    return row // half % 2 * half, column // half % 2 * half


def shifts(side: int) -> list[Point]:
    return [(row, column) for row in (0, side // 2) for column in (0, side // 2)]


def extras(found: Iterable[int], allowed: Collection[int], what: str) -> list[Violation]:
    return [blame("extra_request", i, f"is not among {what}") for i in found if i not in allowed]


def missing(found: Collection[int], needed: Iterable[int], what: str) -> list[Violation]:
    absent = (index for index in needed if index not in found)
    return [blame("missing_request", i, f"is left out, but is among {what}") for i in absent]


def not_within(
    found: Mapping[int, object], allowed: Mapping[int, object], what: str
) -> list[Violation]:
    """What keeps ``found`` from being a part of ``allowed``."""
    changed = (i for i, entry in found.items() if i in allowed and entry != allowed[i])
    fault = f"differs from its entry among {what}"
    return extras(found, allowed, what) + [blame("changed_request", i, fault) for i in changed]


def differences(
    found: Mapping[int, object], expected: Mapping[int, object], what: str
) -> list[Violation]:
    return missing(found, expected, what) + not_within(found, expected, what)


def misplaced(paths: Iterable[tuple[int, Path]], requests: Triples) -> Iterator[Violation]:
    """Each path starts at its origin. One with no request is blamed where it first appears."""
    for index, (start, _) in paths:
        if index in requests and start != origin(requests[index]):
            fault = f"starts at {start}, not at its origin {origin(requests[index])}"
            yield blame("wrong_origin", index, fault)


def misrouted(
    paths: Collection[tuple[int, Path]], requests: Triples, max_length: int | None = None
) -> Iterator[Violation]:
    """Each path goes from its origin until it first meets its row, in at most ``max_length``."""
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
    """The edges that too many whole paths share."""
    return overloads(list(paths.items()), [1.0] * len(paths), requests, buffer, capacity)


def overloads(
    paths: Sequence[tuple[int, Path]],
    amounts: Sequence[float],
    requests: Triples,
    buffer: float,
    capacity: float,
) -> Iterator[Violation]:
    """The edges over their limit. Each path is laid from its request's origin, if it has one."""
    laid = [i for i, (index, _) in enumerate(paths) if index in requests]
    if len(laid) <= min(buffer, capacity):  # No amount is over 1.
        return
    owners, words = [paths[i][0] for i in laid], [paths[i][1][1] for i in laid]
    sources, _, releases = np.array([requests[index] for index in owners], dtype=np.int64).T
    lengths = np.array([len(word) for word in words], dtype=np.int64)
    first = np.cumsum(lengths) - lengths
    forwards = np.frombuffer("".join(words).encode(), dtype=np.uint8) == ord("F")

    # Number the vertices row by row. A running sum, restarted for each path, then walks them all.
    rows, columns = squeezed(sources, lengths), squeezed(releases - sources, lengths)
    stride = int((columns + lengths).max())
    places = np.concatenate([[0], np.where(forwards, stride, 1)]).cumsum()
    places[:-1] += np.repeat(rows * stride + columns - places[first], lengths)
    edges = 2 * places[:-1] + forwards
    if edges.max(initial=0) > 4 * len(edges):  # Too sparse for a table of every edge.
        edges = np.unique(edges, return_inverse=True)[1]
    loads = np.bincount(edges, np.repeat(np.array(amounts)[laid], lengths))
    if loads.max(initial=0) <= min(buffer, capacity) + TOLERANCE:
        return

    over = np.flatnonzero(loads[edges] > np.where(forwards, capacity, buffer) + TOLERANCE)
    over = over[np.argsort(edges[over], kind="stable")]
    users = (np.searchsorted(first, over, side="right") - 1).tolist()
    starts = np.flatnonzero(np.diff(edges[over], prepend=-1)).tolist()
    for start, end in pairwise([*starts, len(over)]):
        path = users[start]
        done = int(over[start] - first[path])
        letter, node = words[path][done], int(sources[path]) + words[path].count("F", 0, done)
        load, limit = Fraction(loads[edges[over[start]]]), capacity if letter == "F" else buffer
        sharing = sorted({owners[user] for user in users[start:end]})
        yield overload(letter, node, int(releases[path]) + done, load, Fraction(limit), sharing)


def squeezed(starts: Ints, lengths: Ints) -> Ints:
    """Where the intervals start, from 0, once every stretch that none covers is cut out."""
    order = np.argsort(starts, kind="stable")
    ordered = starts[order]
    covered_until = np.maximum.accumulate(ordered + lengths[order])
    gaps = np.concatenate([ordered[:1], np.maximum(ordered[1:] - covered_until[:-1], 0)])
    moved = np.empty_like(starts)
    moved[order] = ordered - np.cumsum(gaps)
    return moved
