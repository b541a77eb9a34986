"""Read a certificate's price list, refusing all that the format does not allow."""

from dataclasses import dataclass
from itertools import chain

import numpy as np

from checkers.errors import BadInputError
from checkers.values import Ints, integer, shown

# So that the step after a priced one still fits 64 bits.
MAX_STEP = 2**63 - 2


@dataclass(frozen=True)
class Prices:
    """Prices by node and then by column, the step less the node. Forwarding keeps the column.

    Node v's entries are those from ``first[v]`` up to ``first[v + 1]``.
    """

    first: Ints
    columns: Ints
    amounts: Ints

    def columns_between(self, low: int, high: int) -> Ints:
        """The priced columns of nodes ``low`` to ``high - 1``, with repeats."""
        return self.columns[self.first[low] : self.first[high]]

    def row(self, node: int, columns: Ints) -> Ints:
        """The node's price in each of ``columns``, which are sorted and hold its priced ones."""
        own = slice(self.first[node], self.first[node + 1])
        row = np.zeros(len(columns), dtype=np.int64)
        row[np.searchsorted(columns, self.columns[own])] = self.amounts[own]
        return row


def read_prices(name: str, entries: object, nodes: int, denominator: int) -> Prices:
    """Validate ``[node, step, price]`` entries, of which the first ``nodes`` nodes may have any."""
    limits = {"node": nodes - 1, "step": MAX_STEP, "price": denominator}
    if not isinstance(entries, list | tuple | np.ndarray) or getattr(entries, "ndim", 1) == 0:
        raise BadInputError(f"{name} must be a list of [node, step, price], not {shown(entries)}")
    table = _plain_table(entries)
    if table is None or (table < 0).any() or (table > list(limits.values())).any():
        rows = [_entry(f"{name}, entry {i}", entry, limits) for i, entry in enumerate(entries)]
        table = np.array(rows, dtype=np.int64).reshape(-1, 3)

    order = np.lexsort((table[:, 1], table[:, 0]))
    node, step, price = (column[order] for column in table.T)
    twice = np.flatnonzero((node[1:] == node[:-1]) & (step[1:] == step[:-1]))
    if len(twice):
        raise BadInputError(f"{name} prices node {node[twice[0]]}, step {step[twice[0]]} twice")
    return Prices(np.searchsorted(node, np.arange(nodes + 1)), step - node, price)


def _plain_table(entries: list[object] | tuple[object, ...] | Ints) -> Ints | None:
    """The quick way in, for triples of 64-bit integers. All else goes entry by entry."""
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
    fields = entry.tolist() if isinstance(entry, np.ndarray) else entry
    if not isinstance(fields, list | tuple) or len(fields) != len(limits):
        raise BadInputError(f"{place} must be [node, step, price], not {shown(fields)}")
    return [
        integer(f"{place}: {field}", value, 0, most)
        for (field, most), value in zip(limits.items(), fields, strict=True)
    ]
