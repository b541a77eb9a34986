"""Cut time into busy periods, between which some optimal schedule leaves the line empty.

Take a column that delivers fewer packets than the narrowest link carries. The last packet on the
line that it stores has only those ahead of it, so it can go straight home, which harms no other. So
there is an optimum whose backlog is at most that of one queue, served at that link's rate. Where
links close, only the deadlines end a period.
"""

import numpy as np

from pktref.model.arrays import Ints
from pktref.model.network import Network


def busy_periods(network: Network, columns: Ints, slacks: Ints, waits: Ints) -> tuple[Ints, Ints]:
    """Return the index of each busy period's first request, and the period's last column.

    The arrays have an entry for each request, sorted by its first column in ``columns``. Each
    period is also long enough for a given schedule, in which the requests wait ``waits`` steps.
    """
    rate, places = min(max(network.narrowest, 1), len(columns)), np.arange(len(columns))
    # Any queue empties within a gap this long, and clipping keeps the sums within 64 bits.
    gaps = np.diff(columns, prepend=columns[0]).clip(max=len(columns) // rate + 1)
    served = rate * np.cumsum(gaps)
    backlog = places + 1 - served - rate + np.maximum.accumulate(served - places)
    firsts, ends = periods_of(columns, columns + network.drain_columns(backlog.clip(0)))
    drained = np.repeat(ends, np.diff(firsts, append=len(columns)))
    return periods_of(columns, np.maximum(columns + waits, np.minimum(columns + slacks, drained)))


def periods_of(columns: Ints, lasts: Ints) -> tuple[Ints, Ints]:
    """Merge the spans from ``columns[i]`` to ``lasts[i]``, sorted by start, where they overlap.

    Return the index of the first span in each merged group, and the group's last column.
    """
    reach = np.maximum.accumulate(lasts)
    firsts = np.flatnonzero(np.append(True, columns[1:] > reach[:-1]))
    return firsts, reach[np.append(firsts[1:], len(columns)) - 1]
