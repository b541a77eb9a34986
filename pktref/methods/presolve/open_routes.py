"""Find how soon a lone packet can reach its destination, on a line whose links close."""

import math

import numpy as np

from pktref.backends.kernels import lean_kernel, run_until
from pktref.methods.open_links import blank_notes, first_open_column
from pktref.model.arrays import Bools, Ints
from pktref.model.network import NEVER, Network, Phases


def earliest_columns(
    network: Network, sources: Ints, destinations: Ints, columns: Ints, stop_time: float = math.inf
) -> Ints:
    """Return the first column in which each packet could arrive, if it had the line to itself.

    The packets start in ``columns``. The entry is NEVER for one that closures shut out for good.
    ``TimeoutError`` is raised if the ``stop_time`` comes first.
    """
    # In order of time, each search can use the notes of those before it.
    order, found = np.argsort(columns, kind="stable"), np.empty_like(columns)
    trips = np.column_stack((sources, destinations, columns))
    line = network.phases, blank_notes(network.nodes), network.buffers > 0, network.is_nonstop
    run_until(stop_time, _find_earliest, *line, trips, order, found)
    return found


@lean_kernel
def _find_earliest(
    halt: Bools,
    phases: Phases,
    notes: Ints,
    buffered: Bools,
    nonstop: bool,
    trips: Ints,
    order: Ints,
    found: Ints,
) -> None:
    """Write each trip's earliest column of arrival to ``found``, taking them in this ``order``.

    A packet leaves each node where it may wait as soon as all links are open up to the next such
    node. ``buffered`` says which nodes have a buffer.
    """
    for trip in order:
        node, home, column = trips[trip]
        while node < home and column < NEVER and not halt[0]:
            end = node + 1
            while end < home and (nonstop or not buffered[end]):
                end += 1
            stop = NEVER if buffered[node] else column + 1
            node, column = end, first_open_column(phases, notes, node, end, column, stop)
        found[trip] = column
