"""Requests as points of the untilted grid: row = node, column = step - node."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pktref.model.arrays import Bools, Ints


@dataclass(frozen=True)
class Traffic:
    """Requests in column order. A request may use the columns from its own to below ``limit``.

    Those that share a limit form one busy period, which shares no edge with another.
    """

    source: Ints
    destination: Ints
    column: Ints
    limit: Ints
    buffer: int
    capacity: int

    def __len__(self) -> int:
        return len(self.column)

    def take(self, chosen: Ints) -> Traffic:
        return replace(
            self,
            source=self.source[chosen],
            destination=self.destination[chosen],
            column=self.column[chosen],
            limit=self.limit[chosen],
        )

    def unsettled(self, start: int, stop: int, accepted: Bools) -> list[Ints]:
        """The requests of columns ``start`` to below ``stop``, split at each link that none of
        them crosses, less the stretches in which all are accepted."""
        first, end = np.searchsorted(self.column, (start, stop))
        by_source = first + np.argsort(self.source[first:end], kind="stable")
        reach = np.maximum.accumulate(self.destination[by_source])
        cuts = np.flatnonzero(self.source[by_source][1:] >= reach[:-1]) + 1
        return [np.sort(part) for part in np.split(by_source, cuts) if not accepted[part].all()]


def patience(distance: Ints, buffer: int, capacity: int) -> Ints:
    """How many steps of waiting are worth a look, for packets that travel ``distance`` links.

    A full buffer takes B / c steps to clear, and a good route meets one at most nodes.
    """
    return (8 + (1 + 0.75 * distance) * (buffer / capacity)).astype(np.int64)
