"""Cut requests, in order of column, wherever the line is sure to have emptied.

A packet at ``node`` in ``step`` is in column ``step - node``. Once no more are released, as
many stored packets as the narrowest link carries can go straight home in one column, while the
others stay.
"""

import numpy as np

from pktref.model.arrays import Ints
from pktref.model.instance import Instance


def by_column(instance: Instance) -> tuple[Ints, Ints]:
    """Each request's release column, and the requests in that order."""
    columns = instance.releases - instance.sources
    return columns, np.argsort(columns, kind="stable")


def drain_columns(instance: Instance, packets: int) -> int:
    """How many columns it takes, at most, to deliver whatever is stored of so many packets."""
    room = min(packets, int(instance.buffers[:-1].clip(max=packets).sum()))
    return -(-room // int(instance.capacities.min()))
