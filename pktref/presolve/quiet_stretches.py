"""Where no request starts or ends and no link narrows, a long line can be made short.

A buffer for each packet that passes is plenty there: any wait further on can be taken in those.
"""

import numpy as np

from pktref.model.arrays import Bools, Ints
from pktref.model.instance import Instance


def passing(instance: Instance) -> Ints:
    """How many requests cross the link after each node."""
    starting = np.bincount(instance.sources, minlength=instance.nodes)
    return np.cumsum(starting - np.bincount(instance.destinations, minlength=instance.nodes))


def nodes_that_matter(instance: Instance, also: Ints | None = None, spare: int = 0) -> Bools:
    """The nodes to keep. A quiet stretch keeps ``spare`` more buffers than it can need."""
    buffered = instance.buffers > 0
    eventful = np.diff(instance.capacities, prepend=0, append=instance.capacities[-1]) != 0
    eventful[instance.sources] = eventful[instance.destinations] = True
    if also is not None:
        eventful[also] = True
    event = np.maximum.accumulate(np.where(eventful, np.arange(instance.nodes), 0))
    so_far = np.cumsum(buffered)
    needed: Bools = eventful | (so_far - buffered - so_far[event] < passing(instance) + spare)
    return needed
