"""Hold prices on the timeline's edges, and convert them to and from a certificate."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pktref.methods.priced.plan.timeline import Timeline
from pktref.model.arrays import Bools, Float32s, Ints, ranges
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


@dataclass(frozen=True)
class BlockPrices:
    """Prices on a grid of blocks, each of which merges some rows and columns of the real grid.

    Attributes:
        rows: The real rows at which the blocks are cut.
        columns: The real columns at which they are cut.
        blocks: The prices of the links that leave each block, and of the buffers that do.
        has_buffer: Whether each real row has a buffer.
    """

    rows: Ints
    columns: Ints
    blocks: GridPrices
    has_buffer: Bools

    @cached_property
    def proof(self) -> GridPrices:
        """The prices as a certificate needs them: on the real edges that leave each block."""
        heights, widths = self._shapes()
        if (heights * widths == 1).all():
            return self.guide
        parts, row, column = [], self.blocks.row, self.blocks.column
        for kind, counts in (LINK, widths), (BUFFER, heights):
            block = np.flatnonzero(self.blocks.price[:, kind])
            inward, block = ranges(0 * block, counts[block]), np.repeat(block, counts[block])
            # Links leave from a block's top row, and buffers from its last column.
            rows = self.rows[row[block] + 1] - 1 - (0 if kind == LINK else inward)
            columns = self.columns[column[block] + 1] - 1 - (inward if kind == LINK else 0)
            price = np.zeros((len(block), 2), np.float32)
            price[:, kind] = self.blocks.price[block, kind]
            price[~self.has_buffer[rows], BUFFER] = 0
            parts.append(GridPrices(rows, columns, price))
        return GridPrices.join(parts)

    @cached_property
    def guide(self) -> GridPrices:
        """The prices spread evenly over all real edges of each block, which suits routing."""
        heights, widths = self._shapes()
        price = self.blocks.price / np.column_stack((heights, widths)).astype(np.float32)
        areas = heights * widths
        across, up = np.divmod(ranges(np.zeros_like(areas), areas), np.repeat(heights, areas))
        rows = np.repeat(self.rows[self.blocks.row], areas) + up
        columns = np.repeat(self.columns[self.blocks.column], areas) + across
        return GridPrices.join([GridPrices(rows, columns, np.repeat(price, areas, axis=0))])

    def _shapes(self) -> tuple[Ints, Ints]:
        """Return the height and the width of each listed block."""
        return np.diff(self.rows)[self.blocks.row], np.diff(self.columns)[self.blocks.column]


class Guide(NamedTuple):
    """What pricing tells routing.

    Attributes:
        prices: The prices by which to route.
        costs: What each request's cheapest route costs at those prices, as a share of its worth.
    """

    prices: GridPrices
    costs: Float32s


NO_PRICES = GridPrices(np.empty(0, np.int64), np.empty(0, np.int64), np.empty((0, 2), np.float32))
