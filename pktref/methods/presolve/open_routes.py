"""Find how soon a lone packet can reach its destination, on a line whose links close."""

import numpy as np

from pktref.backends.kernels import lean_kernel
from pktref.model.arrays import Bools, Ints
from pktref.model.network import NEVER, Network, Phases


def earliest_columns(network: Network, sources: Ints, destinations: Ints, columns: Ints) -> Ints:
    """Return the first column in which each packet could arrive, if it had the line to itself.

    The packets start in ``columns``. The entry is NEVER for one that closures shut out for good.
    """
    order, found = np.lexsort((columns, destinations, sources)), np.empty_like(columns)
    trips = np.column_stack((sources, destinations, columns))
    _find_earliest(network.phases, network.buffers > 0, network.is_nonstop, trips, order, found)
    return found


@lean_kernel
def phase_at(phases: Phases, link: int, column: int) -> int:
    """Return the index of the link's phase, or span of constant capacity, at this column."""
    low, high = phases.first[link], phases.first[link + 1]
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if phases.starts[middle] <= column else (low, middle)
    return int(low)


@lean_kernel
def phase_end(phases: Phases, link: int, phase: int) -> int:
    """Return the column in which the link's next phase starts, or NEVER if this is its last."""
    return int(phases.starts[phase + 1]) if phase + 1 < phases.first[link + 1] else NEVER


@lean_kernel
def _find_earliest(
    phases: Phases, buffered: Bools, nonstop: bool, trips: Ints, order: Ints, found: Ints
) -> None:
    """Write each trip's earliest column of arrival to ``found``, taking them in this ``order``.

    A packet leaves each node where it may wait as soon as all links are open up to the next such
    node. ``buffered`` says which nodes have a buffer.
    """
    before, left = -1, 0
    for trip in order:
        source, home, column = trips[trip]
        # The search is long where links are seldom open together, so a trip reuses the answer of
        # the one before it if it can leave the same source at the same time.
        alike = before >= 0 and trips[before, 0] == source and trips[before, 1] == home
        if alike and buffered[source] and column <= left:
            found[trip] = found[before]
            continue
        node = source
        while node < home and column < NEVER:
            end = node + 1
            while end < home and (nonstop or not buffered[end]):
                end += 1
            stop = NEVER if buffered[node] else column + 1
            column = first_open_column(phases, node, end, column, stop)
            left, node = column if node == source else left, end
        found[trip], before = column, trip


@lean_kernel
def first_open_column(phases: Phases, low: int, high: int, column: int, stop: int) -> int:
    """Return the first column in which all links from ``low`` to below ``high`` are open.

    Only those from ``column`` to below ``stop`` are tried. Return NEVER if none of them will do.
    """
    link, in_a_row = low, 0
    while in_a_row < high - low and column < stop:
        phase = phase_at(phases, link, column)
        if not phases.capacities[phase]:
            column, in_a_row = phase_end(phases, link, phase), 0
        link, in_a_row = link + 1 if link + 1 < high else low, in_a_row + 1
    return column if column < stop else NEVER
