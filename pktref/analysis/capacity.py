"""Read and set the capacity of a line's open links, which ``size`` and ``compare`` vary."""

from dataclasses import replace

import numpy as np

from pktref.compat import one_number
from pktref.model.instance import Instance


def with_capacity(instance: Instance, size: int) -> Instance:
    """Return the instance with capacity ``size`` on every link, whenever that link is open."""
    network = instance.network
    if network.is_steady:
        return replace(instance, capacity=size)
    changes = network.changes.table.copy()
    changes[changes[:, 3] > 0, 3] = size
    usual = np.where(network.capacities > 0, size, 0)
    return replace(instance, capacity=usual, changes=changes)  # type: ignore[arg-type]


def open_capacity(instance: Instance) -> int:
    """Return the capacity that the links have while they are open, or 0 if none ever is.

    If there are several such capacities, the answer is the largest, and prints as their range.
    """
    network = instance.network
    if network.is_steady:
        return instance.capacity
    sizes = [size for size in np.unique(network.phases.capacities).tolist() if size]
    return one_number(tuple(sizes) if len(sizes) > 1 else max(sizes, default=0))
