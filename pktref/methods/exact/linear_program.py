"""Build the linear program of one part of an instance: its flows on the grid, and their limits."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from pktref.methods.presolve.independent_parts import Part
from pktref.model.arrays import Ints, offsets_of, ranges


class Flows:
    """The variables of one part's program: flows on the untilted grid, and accepted requests.

    Requests share a flow if they share a destination and a last column. Packets in one flow cannot
    be told apart, so different deadlines or length bounds need different flows. A *strip* is one
    flow's vertices at one node, from the first column that the flow can reach there to its last.
    Vertices are numbered by flow, then by node, then by column.

    The variables are the packets that each vertex forwards, those that each vertex stores, and
    whether each request is accepted, in that order. A packet that is stored out of its flow's last
    column counts as delivered, since it can be drained, unless that column is the flow's deadline.

    Attributes:
        part: The requests.
        first: Each strip's first column.
        nodes: Each strip's node.
        widths: Each strip's number of vertices.
        is_top: Whether each strip's link leads to the flow's destination.
        due: Whether each strip's last column is a deadline.
        offsets: The number of each strip's first vertex, and at the end ``size``.
        size: The number of vertices.
        entries: The vertex at which each request is released.
    """

    def __init__(self, part: Part) -> None:
        self.part = part
        flow, lowest, destinations, lasts, due = _group_into_flows(part)
        heights = destinations - lowest
        owner = np.repeat(np.arange(len(destinations)), heights)
        strip = offsets_of(heights)[flow] + part.sources - lowest[flow]
        first = lasts[owner]
        np.minimum.at(first, strip, part.columns)
        # A flow reaches a node no later than it reaches the node below, so this is a running
        # minimum up each flow. The shift makes the minimum start afresh with the next flow.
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
        """The vertex that each forward edge, then each store edge, leads to, or -1 if none."""
        vertices = np.arange(self.size)
        # The strip above ends in the same column, so its vertices lie its own width further on.
        north = vertices + np.repeat(np.roll(self.widths, -1), self.widths)
        north[np.repeat(self.is_top, self.widths)] = -1
        east = vertices + 1
        east[self.offsets[1:] - 1] = -1
        return np.concatenate([north, east])

    def nonstop_tails(self) -> Ints:
        """Return for each vertex the one below it, if packets from there may not be stored.

        That is so where packets wait only at their source. Every other entry is -1.
        """
        below = np.full(self.size, -1)
        if self.part.network.is_nonstop:
            north = self.heads[: self.size]
            below[north[north >= 0]] = np.flatnonzero(north >= 0)
        return below

    def values_of(self, routes: Sequence[str | None]) -> Ints:
        """Return the values of the variables that describe these valid routes of the part."""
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
        """Decompose an integer solution into a route for each request, or None if it is rejected.

        The ``values`` are rounded first. Requests that are released earlier are forwarded first.
        """
        # A vertex with no nonstop tail has the index -1, which finds the 0 appended here.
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
    """Return how many strips ``Flows(part)`` would have, or 0 if the part needs no program."""
    if part.waits is not None:
        return 0
    _, lowest, destinations, _, _ = _group_into_flows(part)
    return int((destinations - lowest).sum())


def _group_into_flows(part: Part) -> tuple[Ints, Ints, Ints, Ints, Ints]:
    """Return the flow of each request, and four arrays with an entry for each flow.

    Those hold its lowest source, its destination, its last column and whether that is a deadline.
    """
    keys = np.stack([part.destinations, part.last_columns, part.due])
    (destinations, lasts, due), flow = np.unique(keys, axis=1, return_inverse=True)
    lowest = destinations.copy()
    np.minimum.at(lowest, flow, part.sources)
    return flow, lowest, destinations, lasts, due


class Model:
    """The program of one part: maximise ``gains @ x``, with ``lower <= A @ x <= upper``.

    A *place* is a node and a column that some flow reaches. The rows of ``A`` conserve flow at each
    vertex, then limit each place's link, and then each place's buffer. Where packets wait only at
    their source, further rows make each vertex forward at least what arrives from below.

    Attributes:
        flows: The layout of the variables ``x``, each of which is at least 0.
        place_of: The place of each vertex.
        nodes: The node of each place.
        columns: The column of each place, counted from the part's origin.
        sizes: The capacity of each place's link, and then the size of each place's buffer.
        variable_limits: The upper limit of each variable.
    """

    def __init__(self, flows: Flows) -> None:
        self.flows = flows
        part, size, requests = flows.part, flows.size, len(flows.entries)
        nodes, columns = np.repeat(flows.nodes, flows.widths), ranges(flows.first, flows.widths)
        span = int(columns.max()) + 1
        places, self.place_of = np.unique(nodes * span + columns, return_inverse=True)
        self.nodes, self.columns = np.divmod(places, span)

        # A limit above the number of requests never binds, and a huge one would cost precision.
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
        """Return the row, the variable and the value of each nonzero entry of ``A``."""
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
