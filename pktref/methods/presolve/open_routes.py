"""Find how soon a lone packet can reach its destination, on a line whose links close."""

import numpy as np

from pktref.backends.kernels import lean_kernel
from pktref.methods.open_links import first_open_column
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
