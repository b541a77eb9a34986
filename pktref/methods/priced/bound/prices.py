"""Hold prices on the timeline's edges, and convert them to and from a certificate."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pktref.methods.priced.plan.timeline import Timeline
from pktref.model.arrays import Float32s, Ints
from pktref.model.certificate import Certificate

LINK, BUFFER = 0, 1


@dataclass(frozen=True)
class GridPrices:
    """A sparse list of prices on the timeline's edges, sorted by column.

    Attributes:
        row: The row of each listed vertex.
        column: The column of each listed vertex.
        price: The prices of its link and of its buffer, in ticks. Those that prove a bound are
            whole numbers.
    """

    row: Ints
    column: Ints
    price: Float32s

    @classmethod
    def join(cls, parts: Sequence[GridPrices]) -> GridPrices:
        """Return the prices of all ``parts`` in one sorted list. No two may price the same edge."""
        parts = [NO_PRICES, *parts]
        row = np.concatenate([part.row for part in parts])
        column = np.concatenate([part.column for part in parts])
        price = np.concatenate([part.price for part in parts])
        if (column[1:] >= column[:-1]).all():
            return cls(row, column, price)
        order = np.argsort(column, kind="stable")
        return cls(row[order], column[order], price[order])

    @classmethod
    def of(cls, certificate: Certificate, timeline: Timeline) -> GridPrices:
        """Return a certificate's prices, on those of its edges that the timeline has."""
        parts = []
        for kind, entries in enumerate((certificate.links, certificate.buffers)):
            columns, known = timeline.columns(rows := entries[:, 0], entries[:, 1])
            price = np.zeros((np.count_nonzero(known), 2), np.float32)
            price[:, kind] = entries[known, 2] * (timeline.denominator / certificate.denominator)
            parts.append(cls(rows[known], columns[known], price))
        return cls.join(parts)

    def within(self, rows: slice, columns: tuple[int, int]) -> GridPrices:
        """Return the prices in these rows, and from ``columns[0]`` to below ``columns[1]``."""
        first, end = np.searchsorted(self.column, columns)
        row = self.row[first:end]
        chosen = first + np.flatnonzero((rows.start <= row) & (row < rows.stop))
        return GridPrices(self.row[chosen], self.column[chosen], self.price[chosen])

    def certificate(self, bound: int, timeline: Timeline) -> Certificate:
        """Return the certificate that claims ``bound`` with these prices."""
        nodes, steps = self.row, timeline.steps(self.row, self.column)
        entries = []
        for kind in (LINK, BUFFER):
            ticks = self.price[:, kind].astype(np.int64)
            # A coarse grid's blocks can reach back before step 0, where no packet is.
            priced = np.flatnonzero((ticks > 0) & (steps >= 0))
            entries.append(np.column_stack((nodes[priced], steps[priced], ticks[priced])))
        return Certificate(bound, timeline.denominator, *entries)


NO_PRICES = GridPrices(np.empty(0, np.int64), np.empty(0, np.int64), np.empty((0, 2), np.float32))
