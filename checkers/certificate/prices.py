"""Read and search a certificate's lists of prices, refusing all that the format does not allow."""

from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from operator import mul

import numpy as np

from checkers.input.errors import BadInputError
from checkers.input.memory import require_room
from checkers.input.network import Network
from checkers.input.values import Ints, integer, shown

# With this limit, the step after a priced one still fits 64 bits.
MAX_STEP = 2**63 - 2
# With this limit on each list, all prices together stay below 2^61.
MAX_ENTRIES = 2**29 - 1
_BYTES_PER_ENTRY = 100


@dataclass(frozen=True)
class PriceList:
    """The positive prices of the links, or of the buffers, sorted by node and then by column.

    The link or the buffer of ``nodes[i]`` costs ``amounts[i]`` in column ``columns[i]``.
    """

    nodes: Ints
    columns: Ints
    amounts: Ints

    def total(self, sizes: Ints) -> int:
        """Return the sum of each price times its entry of ``sizes``, with no risk of overflow."""
        runs = np.flatnonzero(np.diff(sizes, prepend=-1))
        return sum(map(mul, sizes[runs].tolist(), np.add.reduceat(self.amounts, runs).tolist()))

    def within(self, low: int, high: int, starts: Ints, ends: Ints) -> "PriceList":
        """Return the prices of nodes ``low`` to ``high - 1`` in any of some intervals of columns.

        Interval i is from ``starts[i]`` to ``ends[i]``, inclusive.
        """
        order, columns = self._by_column
        first, last = np.searchsorted(self.nodes, [low, high])
        left, right = np.searchsorted(columns, [starts.min(), ends.max() + 1])
        # Start from the prices of these nodes, or of these columns if those are far fewer.
        by_node = last - first < 4 * (right - left)
        near = np.arange(first, last) if by_node else np.sort(order[left:right])
        near = near[(first <= near) & (near < last)]
        # A column lies in some interval if more have begun by then than have ended before it.
        begun = np.searchsorted(np.sort(starts), self.columns[near], side="right")
        near = near[begun > np.searchsorted(np.sort(ends), self.columns[near])]
        return PriceList(self.nodes[near], self.columns[near], self.amounts[near])

    def columns_between(self, low: int, high: int) -> Ints:
        """Return the column of each price of nodes ``low`` to ``high - 1``, with repeats."""
        return self.columns[slice(*self.nodes.searchsorted([low, high]))]

    def row(self, node: int, columns: Ints) -> Ints:
        """Return the price at ``node`` in each of ``columns``, or 0 where it has none.

        ``columns`` must be sorted, and include every column in which the node has a price.
        """
        own = slice(self.nodes.searchsorted(node), self.nodes.searchsorted(node + 1))
        row = np.zeros(len(columns), dtype=np.int64)
        row[columns.searchsorted(self.columns[own])] = self.amounts[own]
        return row

    @cached_property
    def _by_column(self) -> tuple[Ints, Ints]:
        """The order that sorts the prices by column, and their columns in that order."""
        order = np.argsort(self.columns)
        return order, self.columns[order]


def read_prices(name: str, entries: object, network: Network, highest: int) -> PriceList:
    """Validate the ``[node, step, price]`` entries of the list ``"links"`` or ``"buffers"``.

    No price may exceed ``highest``, and no node and step may occur twice. Prices of 0 are dropped.
    """
    nodes = network.nodes - 1 if name == "links" else network.nodes
    limits = {"node": nodes - 1, "step": MAX_STEP, "price": highest}
    if not isinstance(entries, list | tuple | np.ndarray) or getattr(entries, "ndim", 1) == 0:
        raise BadInputError(f"{name} must be a list of [node, step, price], not {shown(entries)}")
    if len(entries) > MAX_ENTRIES:
        raise BadInputError(f"{name} has over {MAX_ENTRIES:,} entries")
    require_room(_BYTES_PER_ENTRY * len(entries), f"checking the prices of the {name}")
    table = _plain_table(entries)
    if table is None or (table < 0).any() or (table > list(limits.values())).any():
        rows = [_entry(f"{name}, entry {i}", entry, limits) for i, entry in enumerate(entries)]
        table = np.array(rows, dtype=np.int64).reshape(-1, 3)

    order = np.lexsort((table[:, 1], table[:, 0]))
    node, step, price = (field[order] for field in table.T)
    twice = np.flatnonzero((node[1:] == node[:-1]) & (step[1:] == step[:-1]))
    if len(twice):
        raise BadInputError(f"{name} prices node {node[twice[0]]}, step {step[twice[0]]} twice")
    return PriceList(node[price > 0], network.column(node, step)[price > 0], price[price > 0])


def _plain_table(entries: list[object] | tuple[object, ...] | Ints) -> Ints | None:
    """Convert the entries to an array at once if all are triples of 64-bit integers.

    Otherwise return None, and the caller validates them one by one.
    """
    if isinstance(entries, np.ndarray):
        plain = entries.dtype == np.int64 and entries.shape[1:] == (3,)
        return np.asarray(entries) if plain else None
    triples = [entry for entry in entries if type(entry) is list and len(entry) == 3]
    if len(triples) < len(entries) or set(map(type, chain.from_iterable(triples))) != {int}:
        return None
    try:
        return np.fromiter(chain.from_iterable(triples), dtype=np.int64).reshape(-1, 3)
    except OverflowError:
        return None


def _entry(place: str, entry: object, limits: dict[str, int]) -> list[int]:
    """Validate one ``[node, step, price]`` against ``limits``. Messages call it ``place``."""
    fields = entry.tolist() if isinstance(entry, np.ndarray) else entry
    if not isinstance(fields, list | tuple) or len(fields) != len(limits):
        raise BadInputError(f"{place} must be [node, step, price], not {shown(fields)}")
    return [
        integer(f"{place}: {field}", value, 0, most)
        for (field, most), value in zip(limits.items(), fields, strict=True)
    ]
