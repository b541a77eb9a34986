"""One part's program: where its flows live on the untilted grid, and their constraints."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from pktref.methods.presolve.independent_parts import Part
from pktref.model.arrays import Ints, offsets_of, ranges


class Flows:
    """One flow for the requests that share a destination and a last column.

    Merged packets forget when they left, so a deadline or a length bound tells flows
    apart. A *strip* is one flow's vertices on one node, from the first column that it can
    reach to its last. The variables are each vertex's forward, each vertex's store, and each
    request's acceptance, in that order. A store out of the last column counts as delivered,
    unless that is the flow's deadline.
    """

    def __init__(self, part: Part) -> None:
        self.part = part
        flow, lowest, destinations, lasts, due = _group_into_flows(part)
        heights = destinations - lowest
        owner = np.repeat(np.arange(len(destinations)), heights)
        strip = offsets_of(heights)[flow] + part.sources - lowest[flow]
        first = lasts[owner]
        np.minimum.at(first, strip, part.columns)
        # A running minimum up each flow. The shift makes it start afresh with the next.
        shift = owner * (int(lasts.max()) + 1)
        self.first: Ints = np.minimum.accumulate(first - shift) + shift
        self.nodes: Ints = ranges(lowest, heights)
        self.widths: Ints = lasts[owner] - self.first + 1
        self.is_top = self.nodes + 1 == destinations[owner]
        self.due = due[owner] > 0

        self.offsets = offsets_of(self.widths)
        self.size = int(self.offsets[-1])
        self.entries: Ints = self.offsets[strip] + part.columns - self.first[strip]

    @cached_property
    def heads(self) -> Ints:
        """The vertex that each forward, then each store, leads to: -1 if it leaves the grid."""
        vertices = np.arange(self.size)
        # The strip above ends in the same column, so its vertices lie its own width further on.
        north = vertices + np.repeat(np.roll(self.widths, -1), self.widths)
        north[np.repeat(self.is_top, self.widths)] = -1
        east = vertices + 1
        east[self.offsets[1:] - 1] = -1
        return np.concatenate([north, east])

    def nonstop_tails(self) -> Ints:
        """For each vertex, the one below it if what comes from there may not be stored, or -1."""
        below = np.full(self.size, -1)
        if self.part.network.is_nonstop:
            north = self.heads[: self.size]
            below[north[north >= 0]] = np.flatnonzero(north >= 0)
        return below

    def values_of(self, routes: Sequence[str | None]) -> Ints:
        """The variables' values for a valid schedule of the part."""
        heads, values = self.heads, np.zeros(2 * self.size + len(routes), dtype=np.int64)
        for index, (vertex, route) in enumerate(zip(self.entries.tolist(), routes, strict=True)):
            values[2 * self.size + index] = route is not None
            for action in route or "":
                edge = vertex if action == "F" else self.size + vertex
                values[edge] += 1
                if (vertex := heads[edge]) < 0:
                    break
        return values

    def routes_of(self, values: ArrayLike) -> list[str | None]:
        """Take integral flows apart into a word for each request, earlier releases going first."""
        # The 0 at the end is what the index -1 finds, for a vertex with no such tail.
        left = np.append(np.rint(values).astype(np.int64), 0)
        heads, below = self.heads, self.nonstop_tails()
        routes: list[str | None] = [None] * len(self.entries)
        for index in np.flatnonzero(left[2 * self.size :]):
            vertex, actions = self.entries[index], []
            while vertex >= 0:
                edge = vertex if left[vertex] > left[below[vertex]] else self.size + vertex
                actions.append("F" if edge == vertex else "S")
                left[edge] -= 1
                vertex = heads[edge]
            routes[index] = "".join(actions)
        return self.part.drained(routes)


def count_strips(part: Part) -> int:
    """The number of strips that a part needs, found without laying them out."""
    if part.waits is not None:
        return 0
    _, lowest, destinations, _, _ = _group_into_flows(part)
    return int((destinations - lowest).sum())


def _group_into_flows(part: Part) -> tuple[Ints, Ints, Ints, Ints, Ints]:
    """Each request's flow, and each flow's lowest source, destination, last column and deadline."""
    keys = np.stack([part.destinations, part.last_columns, part.due])
    (destinations, lasts, due), flow = np.unique(keys, axis=1, return_inverse=True)
    lowest = destinations.copy()
    np.minimum.at(lowest, flow, part.sources)
    return flow, lowest, destinations, lasts, due


class Model:
    """Maximise ``gains @ x`` with ``lower <= A @ x <= upper`` and ``0 <= x <= ceilings``.

    The rows are a balance for each vertex of each flow, then each place's link, then its buffer.
    A *place* is a node and a column that some flow reaches. Where packets wait only at their
    source, the last rows make each vertex forward at least what comes from below.
    """

    def __init__(self, flows: Flows) -> None:
        self.flows = flows
        part, size, requests = flows.part, flows.size, len(flows.entries)
        nodes, columns = np.repeat(flows.nodes, flows.widths), ranges(flows.first, flows.widths)
        span = int(columns.max()) + 1
        places, self.place_of = np.unique(nodes * span + columns, return_inverse=True)
        self.nodes, self.columns = np.divmod(places, span)

        # A limit above the traffic never binds, and a huge one would only cost precision.
        links = part.network.capacities_at(self.nodes, part.origin + self.columns)
        self.sizes = np.concatenate([links, part.network.buffers[self.nodes]])
        self._below = flows.nonstop_tails()
        passing = int((self._below >= 0).sum())
        self.lower = np.repeat([0.0, -math.inf], [size, 2 * len(places) + passing])
        limits = self.sizes.clip(max=requests + 1)
        self.upper = np.concatenate([np.zeros(size), limits, np.zeros(passing)])
        self.gains = np.concatenate([np.zeros(2 * size), part.weights])
        self.variable_limits = np.repeat([math.inf, 1.0], [2 * size, requests])
        self.variable_limits[size + flows.offsets[1:][flows.due] - 1] = 0

    def matrix(self) -> tuple[Ints, Ints, Ints]:
        """The row, the variable and the value of each entry of ``A``."""
        flows, size = self.flows, self.flows.size
        edges, heads = np.arange(2 * size), flows.heads
        inner, passed = heads >= 0, np.flatnonzero(self._below >= 0)
        passing = size + len(self.sizes) + np.arange(len(passed))
        blocks = [
            (edges % size, edges, 1),
            (heads[inner], edges[inner], -1),
            (size + np.concatenate([self.place_of, len(self.nodes) + self.place_of]), edges, 1),
            (flows.entries, 2 * size + np.arange(len(flows.entries)), -1),
            (passing, self._below[passed], 1),
            (passing, passed, -1),
        ]
        return (
            np.concatenate([rows for rows, _, _ in blocks]),
            np.concatenate([variables for _, variables, _ in blocks]),
            np.concatenate([np.full(len(rows), sign) for rows, _, sign in blocks]),
        )
