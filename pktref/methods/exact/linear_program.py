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
    those that are accepted of each *bundle* of equal requests, in that order. A packet that is
    stored out of its flow's last column counts as delivered, since it can be drained, unless that
    column is the flow's deadline.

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
        bundles: The bundle of each request.
        leaders: The first request of each bundle.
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
        keys = np.stack([self.entries, part.weights])
        _, firsts, bundles = np.unique(keys, axis=1, return_index=True, return_inverse=True)
        self.leaders, self.bundles = np.unique(firsts[bundles], return_inverse=True)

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
        heads, ends = self.heads.tolist(), self._strip_ends()
        # The stores are kept as differences, so that a wait takes two entries, however long it is.
        forwarded, stored = [0] * self.size, [0] * (self.size + 1)
        for vertex, route in zip(self.entries.tolist(), routes, strict=True):
            for wait in (route or "").split("F")[:-1]:
                leaves = min(vertex + len(wait), ends[vertex])
                stored[vertex] += 1
                stored[leaves] -= 1
                if leaves == ends[vertex]:
                    break
                forwarded[leaves] += 1
                vertex = heads[leaves]
        accepted = self.bundles[[route is not None for route in routes]]
        counts = np.bincount(accepted, minlength=len(self.leaders))
        return np.concatenate([forwarded, np.cumsum(stored[:-1]), counts])

    def routes_of(self, values: ArrayLike) -> list[str | None]:
        """Decompose an integer solution into a route for each request, or None if it is rejected.

        The ``values`` are rounded first. Requests that are released earlier are forwarded first.
        """
        forwarded, _, accepted = np.split(
            np.rint(values).astype(np.int64), [self.size, 2 * self.size]
        )
        # A packet that may not stop needs the place that it has. The index -1 finds the added 0.
        places = forwarded - np.append(forwarded, 0)[self.nonstop_tails()]
        has_place, left, wanted = bytearray(places > 0), places.tolist(), accepted.tolist()
        heads, ends = self.heads.tolist(), self._strip_ends()
        routes: list[str | None] = []
        for vertex, bundle in zip(self.entries.tolist(), self.bundles.tolist(), strict=True):
            wanted[bundle], route = wanted[bundle] - 1, ""
            while vertex >= 0 and wanted[bundle] >= 0:
                if self.part.network.is_nonstop and route:
                    route, vertex = route + "F", heads[vertex]
                elif (leaves := has_place.find(1, vertex, ends[vertex])) >= 0:
                    left[leaves] -= 1
                    has_place[leaves] = left[leaves] > 0
                    route, vertex = route + "S" * (leaves - vertex) + "F", heads[leaves]
                else:
                    route, vertex = route + "S" * (ends[vertex] - vertex), -1
            routes.append(route or None)
        return self.part.drained(routes)

    def _strip_ends(self) -> list[int]:
        """Return for each vertex the one after the last of its strip."""
        ends: list[int] = np.repeat(self.offsets[1:], self.widths).tolist()
        return ends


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
        self.gains = np.concatenate([np.zeros(2 * size), part.weights[flows.leaders]])
        self.variable_limits = np.append(np.full(2 * size, math.inf), np.bincount(flows.bundles))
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
            (flows.entries[flows.leaders], 2 * size + np.arange(len(flows.leaders)), -1),
            (passing, self._below[passed], 1),
            (passing, passed, -1),
        ]
        return (
            np.concatenate([rows for rows, _, _ in blocks]),
            np.concatenate([variables for _, variables, _ in blocks]),
            np.concatenate([np.full(len(rows), sign) for rows, _, sign in blocks]),
        )
