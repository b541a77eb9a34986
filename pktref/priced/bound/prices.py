"""Prices on the timeline's edges, and the certificate that states them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pktref.model.arrays import Ints
from pktref.model.certificate import Certificate
from pktref.priced.plan.timeline import Timeline
from pktref.priced.simd import Floats

# Sums of such fractions are exact in float32 up to 16, and a route dearer than 1 is not taken.
DENOMINATOR = 2**20
LINK, BUFFER = 0, 1


@dataclass(frozen=True)
class Prices:
    """``price[i]`` is for the link and the buffer at ``(row[i], column[i])``, in column order."""

    row: Ints
    column: Ints
    price: Floats

    @classmethod
    def join(cls, parts: Sequence[Prices]) -> Prices:
        """The union of ``parts``, which share no vertex."""
        row = np.concatenate([np.empty(0, np.int64), *(part.row for part in parts)])
        column = np.concatenate([np.empty(0, np.int64), *(part.column for part in parts)])
        price = np.concatenate([np.empty((0, 2), np.float32), *(part.price for part in parts)])
        order = np.argsort(column, kind="stable")
        return cls(row[order], column[order], price[order])

    def within(self, rows: tuple[int, int], columns: tuple[int, int]) -> Prices:
        """The prices in two half-open ranges."""
        first, end = np.searchsorted(self.column, columns)
        row = self.row[first:end]
        chosen = first + np.flatnonzero((rows[0] <= row) & (row < rows[1]))
        return Prices(self.row[chosen], self.column[chosen], self.price[chosen])

    def certificate(self, bound: int, timeline: Timeline) -> Certificate:
        steps = timeline.steps(self.row, self.column)
        entries = []
        for kind in (LINK, BUFFER):
            numerators = (self.price[:, kind] * DENOMINATOR).astype(np.int64)
            priced = np.flatnonzero(numerators)
            entries.append(np.column_stack((self.row[priced], steps[priced], numerators[priced])))
        return Certificate(bound, DENOMINATOR, *entries)
