"""The one capacity that ``size`` and ``compare`` vary, on a line whose links may open and close."""

from dataclasses import replace

import numpy as np

from pktref.compat import one_number
from pktref.model.instance import Instance


def with_capacity(instance: Instance, size: int) -> Instance:
    """``size`` in the place of every capacity above 0, usual or changed."""
    network = instance.network
    if network.is_steady:
        return replace(instance, capacity=size)
    changes = network.changes.table.copy()
    changes[changes[:, 3] > 0, 3] = size
    usual = np.where(network.capacities > 0, size, 0)
    return replace(instance, capacity=usual, changes=changes)  # type: ignore[arg-type]


def open_capacity(instance: Instance) -> int:
    """The capacity of an open link, as ``Instance.capacity`` gives it if there are several."""
    network = instance.network
    if network.is_steady:
        return instance.capacity
    sizes = [size for size in np.unique(network.phases.capacities).tolist() if size]
    return one_number(tuple(sizes) if len(sizes) > 1 else max(sizes, default=0))
