"""The program of one part, as arrays: flow conservation, and a limit on each link and buffer."""

from __future__ import annotations

import math

import numpy as np

from pktref.exact.flows import Flows
from pktref.model.arrays import Ints


class Model:
    """Maximise ``gains @ x`` with ``lower <= A @ x <= upper`` and ``0 <= x <= ceilings``.

    The rows are a balance for each vertex of each flow, then each place's link, then its buffer.
    A *place* is a node and a column that some flow reaches.
    """

    def __init__(self, flows: Flows) -> None:
        self.flows = flows
        part, size, requests = flows.part, flows.size, len(flows.entries)
        nodes, columns = flows.places()
        span = int(columns.max()) + 1
        places, self.place_of = np.unique(nodes * span + columns, return_inverse=True)
        self.nodes, self.columns = np.divmod(places, span)

        # A limit above the traffic never binds, and a huge one would only cost precision.
        limits = np.minimum([part.capacity, part.buffer], requests + 1)
        self.lower = np.repeat([0.0, -math.inf], [size, 2 * len(places)])
        self.upper = np.concatenate([np.zeros(size), np.repeat(limits, len(places))])
        self.gains = np.repeat([0.0, 1.0], [2 * size, requests])
        self.ceilings = np.repeat([math.inf, 1.0], [2 * size, requests])
        if part.last_columns is not None:
            self.ceilings[size + flows.offsets[1:] - 1] = 0

    def matrix(self) -> tuple[Ints, Ints, Ints]:
        """The row, the variable and the value of each entry of ``A``."""
        flows, size = self.flows, self.flows.size
        edges, heads = np.arange(2 * size), flows.heads()
        inner = heads >= 0
        blocks = [
            (edges % size, edges, 1),
            (heads[inner], edges[inner], -1),
            (size + np.concatenate([self.place_of, len(self.nodes) + self.place_of]), edges, 1),
            (flows.entries, 2 * size + np.arange(len(flows.entries)), -1),
        ]
        return (
            np.concatenate([rows for rows, _, _ in blocks]),
            np.concatenate([variables for _, variables, _ in blocks]),
            np.concatenate([np.full(len(rows), sign) for rows, _, sign in blocks]),
        )
