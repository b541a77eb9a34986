"""How soon a packet can be home on an empty line, when links close."""

import numpy as np

from pktref.backends.kernels import lean_kernel
from pktref.model.arrays import Bools, Ints
from pktref.model.network import NEVER, Network, Phases


def earliest_columns(network: Network, sources: Ints, destinations: Ints, columns: Ints) -> Ints:
    """The first column in which a packet that starts in ``columns`` can be home, or NEVER."""
    order, found = np.lexsort((columns, destinations, sources)), np.empty_like(columns)
    trips = np.column_stack((sources, destinations, columns))
    _find_earliest(network.phases, network.buffers > 0, network.is_nonstop, trips, order, found)
    return found


@lean_kernel
def phase_at(phases: Phases, link: int, column: int) -> int:
    low, high = phases.first[link], phases.first[link + 1]
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if phases.starts[middle] <= column else (low, middle)
    return int(low)


@lean_kernel
def phase_end(phases: Phases, link: int, phase: int) -> int:
    return int(phases.starts[phase + 1]) if phase + 1 < phases.first[link + 1] else NEVER


@lean_kernel
def _find_earliest(
    phases: Phases, buffered: Bools, nonstop: bool, trips: Ints, order: Ints, found: Ints
) -> None:
    """From each node where it may wait, a packet leaves once all is open up to the next such."""
    before, left = -1, 0
    for trip in order:
        source, home, column = trips[trip]
        # Where links are seldom open together the search is long, so like trips share it.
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
    """The first column from here, and before ``stop``, with all these links open. Or NEVER."""
    link, in_a_row = low, 0
    while in_a_row < high - low and column < stop:
        phase = phase_at(phases, link, column)
        if not phases.capacities[phase]:
            column, in_a_row = phase_end(phases, link, phase), 0
        link, in_a_row = link + 1 if link + 1 < high else low, in_a_row + 1
    return column if column < stop else NEVER
