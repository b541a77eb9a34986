"""Find the best packet at a node whose whole way is open, for the compiled policies.

Where packets wait only at their source, one that set out towards a closed link would be lost. So
it stays behind, and lets packets of worse rank go first.
"""

from typing import NamedTuple

import numpy as np

from pktref.backends.kernels import lean_kernel
from pktref.methods.open_links import blank_notes, first_open_column
from pktref.model.arrays import Ints
from pktref.model.network import BEFORE_ALL, NEVER, Phases

_EMPTY = 2**63 - 1


class BoardingQueue(NamedTuple):
    """The packets that wait at their source, in a tree whose leaves are in order of destination.

    If one packet's way is closed, so is that of every packet that goes further. The tree finds the
    best of the others without a look at each.

    Attributes:
        tree: The least key below each vertex. The children of vertex i are 2i and 2i + 1, and the
            second half of the array holds the leaves.
        leaves: The number of each packet's leaf.
        first_alike: For each packet, the first leaf of those with its source and destination.
        openings: For each such leaf, the column in which that way was last found to open.
        destinations: Each packet's destination.
        notes: What the searches for open ways have learnt about the line.
    """

    tree: Ints
    leaves: Ints
    first_alike: Ints
    openings: Ints
    destinations: Ints
    notes: Ints


def boarding_queue(sources: Ints, destinations: Ints) -> BoardingQueue:
    """Return an empty queue that has a leaf for each of these packets."""
    ways, count = sources * (destinations.max(initial=0) + 1) + destinations, len(sources)
    order = np.argsort(ways)
    return BoardingQueue(
        tree=np.full(2 * count, _EMPTY),
        leaves=np.argsort(order),
        first_alike=np.searchsorted(ways[order], ways),
        openings=np.full(count, BEFORE_ALL),
        destinations=destinations.copy(),
        notes=blank_notes(int(destinations.max(initial=0))),
    )


@lean_kernel
def set_key(queue: BoardingQueue, packet: int, key: int) -> None:
    """Put a packet in the queue. Its ``key``, modulo the number of leaves, must be ``packet``."""
    tree, vertex = queue.tree, len(queue.leaves) + queue.leaves[packet]
    tree[vertex] = key
    while vertex > 1:
        vertex //= 2
        tree[vertex] = min(tree[2 * vertex], tree[2 * vertex + 1])


@lean_kernel
def take_best(
    queue: BoardingQueue, held_at: Ints, phases: Phases, node: int, column: int
) -> tuple[int, int]:
    """Remove the packet of least key whose way is open, and return it with ``column``.

    If there is none, return -1 and the first column in which there will be one, or NEVER. A packet
    counts only while ``held_at`` says that it is at ``node``.
    """
    end, opening = len(queue.leaves), NEVER
    while True:
        key = _least_before(queue.tree, end)
        if key == _EMPTY:
            return -1, opening
        packet = key % len(queue.leaves)
        if held_at[packet] != node:
            set_key(queue, packet, _EMPTY)
            continue
        end, home = queue.first_alike[packet], queue.destinations[packet]
        if queue.openings[end] < column:
            queue.openings[end] = first_open_column(phases, queue.notes, node, home, column, NEVER)
        opening = queue.openings[end]
        if opening == column:
            set_key(queue, packet, _EMPTY)
            return packet, column


@lean_kernel
def _least_before(tree: Ints, end: int) -> int:
    """Return the least key among the leaves before leaf number ``end``."""
    low, high, least = len(tree) // 2, len(tree) // 2 + end, _EMPTY
    while low < high:
        least = min(least, tree[low]) if low % 2 else least
        least = min(least, tree[high - 1]) if high % 2 else least
        low, high = (low + 1) // 2, high // 2
    return least
