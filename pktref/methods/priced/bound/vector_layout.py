"""Lay out the flows of a window, so that one vector instruction serves sixteen vertices.

Requests share a *flow* if they share a destination and a last column. A flow lives on a rectangle
of the grid, which is cut into *strips* of sixteen rows. Both edges of a vertex lead to the next
*diagonal*, on which row plus column is one more, so the vertices of a diagonal do not depend on one
another. A *chunk* is the sixteen vertices in which a diagonal meets the rows of a strip. A pass
over the grid goes diagonal by diagonal, and visits each strip that crosses each chunk.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pktref.backends.kernels import lean_kernel
from pktref.backends.simd import WIDTH, aligned_copy
from pktref.methods.priced.plan.timeline import Traffic
from pktref.model.arrays import Bools, Float32s, Ints, offsets_of, ranges

# The cost of an edge that may not be used, which is more than any request is worth.
FORBIDDEN = np.float32(2**40)


class Region(NamedTuple):
    """The flows of a window, in the form that the kernels take.

    A *front* holds one diagonal of a pass: a vector for each strip, and one to spare. An *edge
    array* has two vectors for each chunk, for its links and for its buffers. Identical requests
    form one *bundle*. Rows and diagonals count from the region's corner.

    Attributes:
        first_chunk: For each diagonal, the index of its first chunk. Its highest chunk comes first.
        chunk_row: The lowest row of each chunk.
        first_visit: For each chunk, the index of its first entry in ``visits``.
        visits: The index in a front of each strip that crosses each chunk.
        onward: A front with 0 where forwarding delivers a flow, and 1 below that.
        final_costs: A front with each flow's cost to go after its last diagonal, which is
            ``FORBIDDEN`` past its last column, unless it goes free there, and 0 elsewhere.
        nonstop: Whether packets wait only at their source.
        first_bundle: For each diagonal, the index of the first bundle that is released on it.
        slot: The index in a front at which each bundle is released.
        source: The row in which each bundle is released.
        copies: The number of requests in each bundle.
        worth: The worth of one request of each bundle, in ticks.
    """

    first_chunk: Ints
    chunk_row: Ints
    first_visit: Ints
    visits: NDArray[np.uint32]
    onward: Float32s
    final_costs: Float32s
    nonstop: bool
    first_bundle: Ints
    slot: Ints
    source: Ints
    copies: Float32s
    worth: Ints


class Layout:
    """The flows of some traffic and their strips, from which a ``Region`` can be built.

    Each busy period has a *free column*, the first after its releases and deadlines. Nothing is
    priced from there on, so a flow without a deadline goes home through it at no cost. With a
    ``lifetime``, such a flow also goes free once its packets have had that many columns to wait.

    Attributes:
        visits: How many visits one pass makes, which is known before the region is built.
    """

    def __init__(self, traffic: Traffic, lifetime: float | None = None) -> None:
        self._traffic, self._corner = traffic, (traffic.rows.start, int(traffic.column[0]))
        self._source = source = traffic.source - self._corner[0]
        top, column = traffic.destination - 1 - self._corner[0], traffic.column - self._corner[1]
        self._released = source + column
        periods = np.flatnonzero(np.diff(traffic.stop, prepend=-1))
        counts = np.diff(periods, append=len(traffic))

        due, last = traffic.last < traffic.stop, traffic.last - self._corner[1]
        self._starts = column[periods]
        self._free_columns = np.maximum.reduceat(np.where(due, last, column), periods) + 1
        last = np.where(due, last, np.repeat(self._free_columns, counts))
        goes_free = np.zeros_like(due)
        if lifetime is not None:
            shared = max(WIDTH, int(lifetime))
            expires = (column // shared + 2) * shared
            goes_free = ~due & (expires < last)
            last = np.where(goes_free, expires, last)
        # Where packets can drain, none needs a price beyond the diagonal of the last release.
        needed = np.where(due | (not _can_drain(traffic)), top + last, self._released)
        end = np.minimum(top + last, np.repeat(np.maximum.reduceat(needed, periods), counts))

        keys = (2 * last + goes_free) * traffic.height + top
        _, leaders, self._flow = np.unique(keys, return_index=True, return_inverse=True)
        bottom, begin = source[leaders], self._released[leaders]
        np.minimum.at(bottom, self._flow, source)
        np.minimum.at(begin, self._flow, self._released)
        strips = top[leaders] // WIDTH - bottom // WIDTH + 1
        self._row_zero = (offsets_of(strips)[:-1] - bottom // WIDTH) * WIDTH

        # From here on, each array has an entry for each strip.
        own, self._rows = np.repeat(leaders, strips), ranges(bottom // WIDTH, strips) * WIDTH
        self._top, self._last, self._end = top[own], last[own], end[own]
        self._goes_free = goes_free[own]
        lowest = np.maximum(np.repeat(bottom, strips), self._rows)
        highest = np.minimum(self._top, self._rows + WIDTH - 1)
        self._begin = np.maximum(np.repeat(begin, strips), column[own] + lowest)
        self._lengths = (np.minimum(self._end, self._last + highest) + 1 - self._begin).clip(0)
        self.visits = int(self._lengths.sum())

    def build(self) -> tuple[Region, Ints]:
        """Return the region, and the bundle of each request."""
        traffic, span = self._traffic, int(self._last.max()) + WIDTH + 1
        # A chunk's place in a table by strip of rows, and by the column of its lowest vertex.
        places = self._rows // WIDTH * span + self._begin - self._rows
        size = (traffic.height // WIDTH + 1) * span
        ends = np.bincount(places + self._lengths, minlength=size)
        crossing = np.cumsum(np.bincount(places, minlength=size) - ends[:size])
        chunks = np.flatnonzero(crossing)
        rows = chunks // span * WIDTH
        order = np.lexsort((-rows, diagonals := chunks % span + rows))
        chunks, rows, diagonals = chunks[order], rows[order], diagonals[order]
        first_visit = offsets_of(crossing[chunks])
        crossing[chunks], visits = first_visit[:-1], np.empty(self.visits, np.uint32)
        _list_visits(places, self._lengths, crossing, visits)

        slot = self._row_zero[self._flow] + self._source
        fields = np.array([traffic.worth, slot, self._released])
        ranked = np.lexsort(fields)
        is_new = np.diff(fields[:, ranked], prepend=-1).any(axis=0)
        bundle, leaders = np.empty_like(ranked), ranked[is_new]
        bundle[ranked] = np.cumsum(is_new) - 1

        lanes = self._rows[:, None] + np.arange(WIDTH)
        is_late = ~self._goes_free[:, None] & ((self._end + 1 - self._last)[:, None] > lanes)
        every = np.arange(diagonals[-1] + 2)
        return Region(
            first_chunk=np.searchsorted(diagonals, every),
            chunk_row=rows,
            first_visit=first_visit,
            visits=visits,
            onward=aligned_copy(np.pad(lanes < self._top[:, None], ((0, 1), (0, 0)))),
            final_costs=aligned_copy(np.pad(is_late * FORBIDDEN, ((0, 1), (0, 0)))),
            nonstop=traffic.line.nonstop,
            first_bundle=np.searchsorted(self._released[leaders], every),
            slot=slot[leaders],
            source=self._source[leaders],
            copies=np.bincount(bundle).astype(np.float32),
            worth=traffic.worth[leaders],
        ), bundle

    def vertices(self, region: Region) -> tuple[Ints, Ints, Ints]:
        """Return the row and the column of each vertex that may be priced, and its link's index.

        Rows and columns count as the traffic does. The index is into an edge array, in which the
        vertex's buffer comes ``WIDTH`` places later.
        """
        diagonals = np.repeat(np.arange(len(region.first_chunk) - 1), np.diff(region.first_chunk))
        rows = (region.chunk_row[:, None] + np.arange(WIDTH)).ravel()
        columns = np.repeat(diagonals, WIDTH) - rows
        is_priced: Bools = np.zeros(self._free_columns[-1] + 2 * WIDTH, np.bool_)
        is_priced[ranges(self._starts, self._free_columns - self._starts)] = True
        # A column before the first has a negative index, and so finds one of the unpriced last.
        kept = np.flatnonzero(is_priced[columns] & (rows < self._traffic.height))
        links = kept + kept // WIDTH * WIDTH
        return rows[kept] + self._corner[0], columns[kept] + self._corner[1], links


def _can_drain(traffic: Traffic) -> bool:
    """Return whether all links are equal, and packets may wait at every node."""
    line, rows = traffic.line, traffic.rows
    is_uneven = np.ptp(line.capacities[rows]) or line.varying or line.nonstop
    return bool(not is_uneven and line.buffers[rows].all())


@lean_kernel
def _list_visits(places: Ints, lengths: Ints, filled: Ints, visits: NDArray[np.uint32]) -> None:
    """Enter each strip in ``visits``, once for each of the chunks from its place on.

    ``filled`` has for each chunk's place the index of its next empty entry.
    """
    for strip in range(len(places)):
        for place in range(places[strip], places[strip] + lengths[strip]):
            visits[filled[place]] = strip * WIDTH
            filled[place] += 1
